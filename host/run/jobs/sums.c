/* Moves a tile's sums between its kept columns and its ledger. Nearly all calls lie within one
 * interval for each lane and moment, and need none of that. */
#include <math.h>

#include "run/jobs/jobs_engine.h"

static double *column_in(const double *kept, size_t place) {
    return (double *)kept + place * VISIT_LANES;
}

void present_intervals(const Books *books, const double *kept, Intervals intervals) {
    const Station *station = books->station;
    for (Moment m = 0; m < MOMENTS; m++)
        for (size_t l = 0; l < VISIT_LANES; l++)
            intervals[m][l] = station->has_moment[m]
                                  ? (size_t)(int)column_in(kept, station->interval[m])[l]
                                  : books->run->paths.schedule.count;
}

/* A call between limits leaves out what comes after the end of the run, which is right. */
bool sums_fit(const Books *books, const double *kept, const double *arrivals, unsigned form) {
    const Station *station = books->station;
    double end = form == VISIT_LIMITED ? last_time(books->run) : INFINITY;
    int beyond = 0;
    if (books->run->network->is_one_interval) return true;
    for (Moment m = 0; m < MOMENTS; m++) {
        if (!station->has_moment[m]) continue;
        const double *latest = m == MOMENT_ARRIVAL ? arrivals : column_in(kept, station->latest[m]);
        const double *high = column_in(kept, station->high[m]);
        for (size_t l = 0; l < VISIT_LANES; l++) beyond |= (latest[l] > high[l]) & (high[l] < end);
    }
    return !beyond;
}

/* Where each lane's first reading is in the ledger, or NULL. */
static void find_entries(const Books *books, const size_t *intervals, double **entries) {
    size_t first = books->run->interval, size = books->station->readings.count * VISIT_LANES;
    for (size_t l = 0; l < VISIT_LANES; l++)
        entries[l] = intervals[l] - first < books->ledger->used
                         ? books->ledger->sums + (intervals[l] - first) * size + l
                         : NULL;
}

bool sums_settle(const Books *books, double *kept) {
    const Station *station = books->station;
    size_t past = books->run->paths.schedule.count, furthest = books->run->interval;
    Intervals intervals;
    double *entries[MOMENTS][VISIT_LANES];
    present_intervals(books, kept, intervals);
    for (Moment m = 0; m < MOMENTS; m++)
        for (size_t l = 0; l < VISIT_LANES; l++)
            furthest = larger(furthest, intervals[m][l] < past ? intervals[m][l] : 0);
    if (!ledger_reach(books->run, books->ledger, station, furthest)) return false;
    for (Moment m = 0; m < MOMENTS; m++) find_entries(books, intervals[m], entries[m]);
    for (size_t r = 0; r < station->readings.count; r++) {
        Reading reading = station->readings.at[r];
        const double *whole = column_in(kept, reading.places[VISIT_WHOLE]);
        const double *limited = column_in(kept, reading.places[VISIT_LIMITED]);
        for (size_t l = 0; l < VISIT_LANES; l++) {
            double *entry = entries[reading.moment][l];
            if (entry && reading.is_count) entry[r * VISIT_LANES] += whole[l] + limited[l];
            else if (entry) entry[r * VISIT_LANES] = whole[l];
        }
    }
    EACH (reading, station->readings)
        for (size_t form = 0; reading->is_count && form < VISIT_FORMS; form++)
            fill(column_in(kept, reading->places[form]), VISIT_LANES, 0);
    return true;
}

void sums_aim(const Books *books, double *kept, Intervals intervals) {
    const JobPaths *run = books->run;
    const Station *station = books->station;
    size_t past = run->paths.schedule.count;
    for (Moment m = 0; m < MOMENTS; m++)
        for (size_t l = 0; station->has_moment[m] && l < VISIT_LANES; l++) {
            size_t interval = intervals[m][l];
            column_in(kept, station->interval[m])[l] = (double)(int)interval;
            column_in(kept, station->low[m])[l] = interval_start(run, interval);
            column_in(kept, station->high[m])[l] =
                interval < past ? interval_end(run, interval) : INFINITY;
        }
    for (size_t r = 0; r < station->readings.count; r++) {
        const Reading *reading = &station->readings.at[r];
        if (reading->is_count) continue;
        double *entries[VISIT_LANES], *sums = column_in(kept, *reading->places);
        find_entries(books, intervals[reading->moment], entries);
        for (size_t l = 0; l < VISIT_LANES; l++)
            sums[l] = entries[l] ? entries[l][r * VISIT_LANES] : 0;
    }
}
