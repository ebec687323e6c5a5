/* A job that joins a long queue is served in some later interval of the run, and that is known as
 * soon as it arrives. So a tile gathers sums for several intervals at once, and keeps no queue. */
#include <stdlib.h>
#include <string.h>

#include "run/jobs/jobs_engine.h"

static size_t sums_in_interval(const Station *station) {
    return station->readings.count * VISIT_LANES;
}

static size_t histograms_in_interval(const Station *station) {
    return station->samplings.count * VISIT_LANES;
}

/* It is nearly always the first or the next, so the search widens from there. */
size_t interval_from(const JobPaths *run, size_t first, double time) {
    size_t past = run->paths.schedule.count, low = first, high = first;
    for (size_t step = 1; high < past && !(time <= interval_end(run, high)); step *= 2) {
        low = high + 1;
        high = smaller(high + step, past);
    }
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (time <= interval_end(run, middle)) high = middle;
        else low = middle + 1;
    }
    return low;
}

/* NULL if memory is exhausted. */
static void *extended(void *items, size_t bytes, size_t wanted) {
    char *more = realloc(items, larger(wanted, 1));
    if (more) memset(more + bytes, 0, wanted - bytes);
    return more;
}

bool ledger_reach(const JobPaths *run, Ledger *ledger, const Station *station, size_t interval) {
    size_t needed = interval - run->interval + 1;
    if (needed > ledger->room) {
        size_t room = needed + needed / 2;
        size_t bytes = sums_in_interval(station) * sizeof(double);
        double *sums = extended(ledger->sums, ledger->room * bytes, room * bytes);
        if (!sums) return false;
        ledger->sums = sums;
        bytes = histograms_in_interval(station) * sizeof(Histogram);
        Histogram *histograms = extended(ledger->histograms, ledger->room * bytes, room * bytes);
        if (!histograms) return false;
        ledger->histograms = histograms;
        ledger->room = room;
    }
    ledger->used = larger(ledger->used, needed);
    return true;
}

void ledger_turn(Ledger *ledger, const Station *station) {
    if (!ledger->used) return;
    size_t later = --ledger->used, sums = sums_in_interval(station);
    memmove(ledger->sums, ledger->sums + sums, later * sums * sizeof(double));
    memset(ledger->sums + later * sums, 0, sums * sizeof(double));
    /* The first interval's histograms go to the back, and keep their memory. */
    size_t count = histograms_in_interval(station);
    for (size_t h = 0; h < count; h++) {
        Histogram first = ledger->histograms[h];
        histogram_clear(&first);
        for (size_t i = 0; i < later; i++)
            ledger->histograms[i * count + h] = ledger->histograms[(i + 1) * count + h];
        ledger->histograms[later * count + h] = first;
    }
}

void ledger_clear(Ledger *ledger, const Station *station) {
    if (!ledger->used) return;
    memset(ledger->sums, 0, ledger->used * sums_in_interval(station) * sizeof(double));
    for (size_t h = 0; h < ledger->used * histograms_in_interval(station); h++)
        histogram_clear(&ledger->histograms[h]);
    ledger->used = 0;
}

void ledger_free(Ledger *ledger, const Station *station) {
    for (size_t h = 0; h < ledger->room * histograms_in_interval(station); h++)
        histogram_free(&ledger->histograms[h]);
    free(ledger->histograms);
    free(ledger->sums);
}

void ledger_serialise(const JobPaths *run, Ledger *ledger, const Station *station,
                      Archive *archive) {
    size_t used = ledger->used;
    KEEP(archive, used);
    if (!used) return;
    if (!ledger_reach(run, ledger, station, run->interval + used - 1))
        fail(archive->bytes.arena, STDCLOCK_NO_MEMORY, "out of memory");
    KEEP_ALL_OF(archive, ledger->sums, used * sums_in_interval(station));
    for (size_t h = 0; h < used * histograms_in_interval(station); h++)
        histogram_serialise(&ledger->histograms[h], archive);
}
