/* The engine of a stream of jobs, as the files of this folder share it. */
#pragma once

#include "run/engine.h"
#include "run/jobs/queues.h"
#include "run/jobs/seating.h"

typedef struct {
    Engine engine;
    const Network *network;
    double block;     /* the longest, in model time */
    double job_rate;  /* the most at which jobs begin, roughly */
    size_t most_rows; /* of one origin in a block */
} JobsEngine;

/* Where one event has got to, for one class of designs. */
typedef struct {
    double time; /* of its next firing; undefined before the first is drawn */
    uint64_t firings;
} Cursor;

/* What one tile has gathered for the interval in hand and for later ones. The memory is not an
 * arena's. */
typedef struct {
    double *sums;          /* for each interval, reading and lane */
    Histogram *histograms; /* for each interval, sampling and lane */
    size_t used, room;     /* intervals */
} Ledger;

/* One station in one path. */
typedef struct {
    double *state;
    Ledger *ledgers;  /* of each tile */
    JobQueue *queues; /* for each seat and outlet */
    /* For each account and seat: what the last interval brought; or of changes, all so far. */
    double *closed;
    bool *is_overloaded; /* of each seat */
} StationPath;

typedef struct {
    Cursor *cursors;   /* for each class of designs and event */
    JobQueue *origins; /* for each class and origin */
    StationPath *stations;
} JobPath;

/* The earliest thing that went wrong on one thread. */
typedef struct {
    Trouble trouble;
    Fault fault;
} Mishap;

typedef struct Arrivals Arrivals;
typedef struct Desk Desk;

/* Where a station keeps its part of a total, or of the changes of a state. */
typedef struct {
    size_t station, account;
} Booking;

typedef LIST(Booking) Bookings;

typedef struct {
    Paths paths;
    const JobsEngine *engine;
    const Network *network;
    Sharers sharers;
    Seating *seatings;
    JobPath *each;
    size_t room; /* for paths */

    double time, block_end;
    size_t interval; /* in hand: it ends at that stop of the schedule */
    LIST(double) limits;
    bool *follows;  /* whether each station takes its jobs straight from the one before */
    size_t station; /* in hand, while threads share its bundles */
    double *const *totals;

    Arrivals *arrivals;
    Desk **desks;    /* of each worker */
    Mishap *mishaps; /* likewise */
    Bookings *bookings[ACCOUNT_KINDS];
    Tape **levels; /* of each total that is a time average */
    double **level_memory;
    const uint32_t *sampled; /* a design of each class that has histograms */
} JobPaths;

static inline RecordForm form_at(const Network *network, size_t station) {
    return (RecordForm){network->stations.at[station].code->inputs, network->has_ties};
}

/* An interval has the times above its start, and up to its end. */
static inline double interval_start(const JobPaths *run, size_t interval) {
    return run->limits.at[interval];
}

static inline double interval_end(const JobPaths *run, size_t interval) {
    return run->limits.at[interval + 1];
}

static inline double last_time(const JobPaths *run) {
    return run->limits.at[run->limits.count - 1];
}

/* paths.c */
Paths *jobs_open_paths(Engine *engine, Arena *arena, Group group, size_t paths);
/* `design` is a position in the group. */
void note_mishap(const JobPaths *run, size_t worker, Mishap mishap);

/* arrivals.c */
Arrivals *arrivals_new(Arena *arena, const JobPaths *run);
/* Fills the origins' queues of one class of designs, up to the end of the block. */
void make_arrivals(const JobPaths *run, size_t path, size_t class_number, size_t worker);

/* desk.c */
Desk *desk_new(Arena *arena, const JobPaths *run, size_t worker);
/* How many bundles it takes at once. */
size_t desk_places(const Desk *desk);
/* Takes bundles of one station through the jobs that are ready for them. They are numbered through
 * all paths. */
void run_bundles(Desk *desk, size_t station, size_t first, size_t count);

/* ledgers.c */
/* The interval from `first` on that holds the time, or the number of intervals. */
size_t interval_from(const JobPaths *run, size_t first, double time);
/* False if memory is exhausted. */
bool ledger_reach(const JobPaths *run, Ledger *ledger, const Station *station, size_t interval);
/* Drops the interval in hand. */
void ledger_turn(Ledger *ledger, const Station *station);
void ledger_clear(Ledger *ledger, const Station *station);
void ledger_free(Ledger *ledger, const Station *station);
void ledger_serialise(const JobPaths *run, Ledger *ledger, const Station *station,
                      Archive *archive);

/* sums.c */

/* One tile's sums. Those of each lane's present intervals are in its kept columns, and the rest
 * are in its ledger. */
typedef struct {
    const JobPaths *run;
    const Station *station;
    Ledger *ledger;
} Books;

/* For each moment and lane. */
typedef size_t Intervals[MOMENTS][VISIT_LANES];

void present_intervals(const Books *books, const double *kept, Intervals intervals);
/* Whether the sums of a call in that form all belong to those. `arrivals` has each lane's latest.
 */
bool sums_fit(const Books *books, const double *kept, const double *arrivals, unsigned form);
/* Puts them in the ledger. False if memory is exhausted. */
bool sums_settle(const Books *books, double *kept);
/* Once they are settled: goes on with these intervals. Past the last, sums count for nothing. */
void sums_aim(const Books *books, double *kept, Intervals intervals);

/* totals.c */
void open_totals(JobPaths *run);
/* Adds the interval in hand to the designs' totals and histograms. */
void close_interval(JobPaths *run);
void read_job_state(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes,
                    double *out);
