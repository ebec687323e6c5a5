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
    for (Moment m = 0; m < MOMENTS; m++) {
        if (!station->has_moment[m]) continue;
        const double *latest = m == MOMENT_ARRIVAL ? arrivals : column_in(kept, station->latest[m]);
        const double *high = column_in(kept, station->high[m]);
        for (size_t l = 0; l < VISIT_LANES; l++) beyond |= (latest[l] > high[l]) & (high[l] < end);
    }
    return !beyond;
}

static double *entry_of(const Books *books, size_t interval, const Reading *reading, size_t lane) {
    const Station *station = books->station;
    size_t row = (interval - books->run->interval) * station->readings.count +
                 (size_t)(reading - station->readings.at);
    return &books->ledger->sums[row * VISIT_LANES + lane];
}

bool sums_settle(const Books *books, double *kept) {
    size_t past = books->run->paths.schedule.count, furthest = books->run->interval;
    Intervals intervals;
    present_intervals(books, kept, intervals);
    for (Moment m = 0; m < MOMENTS; m++)
        for (size_t l = 0; l < VISIT_LANES; l++)
            furthest = larger(furthest, intervals[m][l] < past ? intervals[m][l] : 0);
    if (!ledger_reach(books->run, books->ledger, books->station, furthest)) return false;
    EACH (reading, books->station->readings) {
        const double *whole = column_in(kept, reading->places[VISIT_WHOLE]);
        const double *limited = column_in(kept, reading->places[VISIT_LIMITED]);
        for (size_t l = 0; l < VISIT_LANES; l++) {
            if (intervals[reading->moment][l] == past) continue;
            double *entry = entry_of(books, intervals[reading->moment][l], reading, l);
            *entry = reading->is_count ? *entry + whole[l] + limited[l] : whole[l];
        }
    }
    EACH (reading, books->station->readings)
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
    EACH (reading, station->readings)
        for (size_t l = 0; !reading->is_count && l < VISIT_LANES; l++) {
            size_t interval = intervals[reading->moment][l];
            bool is_begun = interval < run->interval + books->ledger->used;
            column_in(kept, *reading->places)[l] =
                is_begun ? *entry_of(books, interval, reading, l) : 0;
        }
}
