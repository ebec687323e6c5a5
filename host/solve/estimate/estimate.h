/* From a method's totals to estimates with intervals, and to the warnings that go with them. */
#pragma once

#include "solve/estimate/warmup.h"

enum {
    BATCHES = 32,
    TICKS_TO_START = 200, /* what a replication costs before its first event */
    KERNEL_LANES = 512, /* a kernel made for many designs takes as long for a few as for so many */
};

typedef struct {
    double time, warmup; /* of a long run */
    size_t replications;
    uint32_t first_replication;
    double confidence;
    double ticks;         /* expected in one replication of one design */
    const Traits *traits; /* NULL under the first rules; it lasts as long as the engine */
    double memory;        /* the time over which the slowest design that settles is correlated */
    Warmups pilot;        /* may have no designs */
    /* Designs of the pilot for which the run or its warm-up is too short, and one of them. */
    size_t too_slow, slow_design;
    bool is_warmup_short; /* whether it is the warm-up */
    /* Whether only the first rank needs all estimates. The others then get only their own. */
    bool is_for_first_rank;
    bool is_unpaired; /* of a long run: whether errors will do in place of pulls */
} Plan;

enum {
    DOUBT_UNSEEN = 1,     /* much of its interval is for what never happened or never varied */
    DOUBT_SLOW = 2,       /* its batches are correlated beyond what chance gives one design */
    DOUBT_VERY_SLOW = 4,  /* and beyond what chance gives any of thousands */
    DOUBT_INCOMPLETE = 8, /* it was undefined in some replications */
    DOUBT_SKEWED = 16,    /* a few of its batches or replications hold most of its spread */
    DOUBT_INFINITE = 32,  /* it has no value because it is infinite, or may be */
    DOUBT_RARE = 64,      /* the model allows an outcome that would move it, and has seldom come */
    DOUBT_CUT_OFF = 128, /* it is a reward that some replications were still gathering at the cap */
};

/* Each array has an element for each design of the group. */
typedef struct {
    double *mean, *half_width;
    uint8_t *doubts;
    /* Only if asked for: each batch's pull on the mean, `batches` for each design. Their squares
     * sum to the variance of the mean, and those of the differences between two designs to the
     * variance of their difference. */
    float *pulls;
    double *errors; /* the root of that sum, if the plan is unpaired; there are then no pulls */
    /* With either: how far one more rare event, or one odd replication, would move the mean. */
    float *grain;
    uint32_t *left_out; /* replications in which it was undefined */
} MeasureEstimates;

static inline bool is_surely_infinite(const MeasureEstimates *measure, size_t position) {
    return (measure->doubts[position] & (DOUBT_INFINITE | DOUBT_CUT_OFF)) == DOUBT_INFINITE;
}

typedef struct {
    Group group;
    MeasureEstimates *measures;
    size_t batches;
    bool *stuck;       /* whether a design of a long run has stopped moving */
    uint32_t *growing; /* 1 more than a state that keeps growing in it, or 0 */
    bool *unstable;    /* whether that will never end */
    bool *unseen;      /* for each total, whether it never varied in some design */
    size_t not_run;    /* the last so many designs are only listed */
} Estimates;

/* Fills in what the lengths leave open, from the model's rates and from pilot runs. */
Plan plan_run(Engine *engine, const Traits *traits, Group group, Lengths given);
/* Whether it takes more replications, and not longer ones, to narrow the intervals. */
bool grows_by_replications(const Engine *engine, const Plan *plan);
/* What a tick or event of so many designs costs, in operations of a narrow lane. */
double tick_operations(const Engine *engine, size_t designs);
/* The lanes that a run of so many designs costs, on an engine that was opened for `opened_for`. */
size_t lanes_paid_for(const Engine *engine, size_t designs, size_t opened_for);
/* `pulls`, if not NULL, says for which measures to keep them. */
Estimates *estimate(Arena *arena, Engine *engine, Group group, const Plan *plan, const bool *pulls);
Estimates *estimates_new(Arena *arena, const Model *model, Group group);
/* Saves or loads those at some positions, or without `positions` the first `count`, and what the
 * engine knows of them. */
void serialise_estimates(Engine *engine, Estimates *estimates, const uint32_t *positions,
                         size_t count, Archive *archive);
/* The estimates of the designs at some positions, or without them of the first `count`. They have
 * no pulls. */
Estimates *estimates_of(Arena *arena, const Estimates *estimates, const uint32_t *positions,
                        size_t count);
/* Copies all of `from` to some positions, or without them to the first. */
void estimates_put(Estimates *into, const uint32_t *positions, const Estimates *from);
/* Whether the design passed the limit on jobs. It is then unstable, and has no values. */
bool was_overloaded(const Estimates *estimates, size_t position);
static inline const char *instability_of(const Estimates *estimates, size_t position) {
    return was_overloaded(estimates, position) ? "overloaded" : "unstable";
}

/* Keeps the rows that the engine holds at once few enough for the jobs that so many events can
 * leave in each. */
void limit_rows(Engine *engine, double events);
/* Adds warnings about the estimates. `leader` is the design that comes first. */
void advise(Engine *engine, const Estimates *estimates, const Plan *plan, size_t leader);
/* The times at which a replication of a long run stops. Step 0 is its warm-up; then each part has
 * `looks` steps. */
typedef struct {
    const Model *model;
    const Plan *plan;
    size_t parts, looks;
    double cycles; /* of the periods, or 0 */
} Schedule;

Schedule schedule_of(const Model *model, const Plan *plan);
double end_of_step(const Schedule *schedule, size_t step);

/* The nearest of 1, 2 and 5 times a power of ten. */
double round_figure(double value);

/* What follows is shared by the files of this folder. */

/* Some designs of the estimates' group, simulated together. Lane i is the group's `positions[i]`.
 */
typedef struct {
    Engine *engine;
    const Plan *plan;
    Group group;
    const uint32_t *positions;
    Estimates *estimates;
    uint64_t tag; /* in a checkpoint */
} Share;

void estimate_long_run(Arena *arena, const Share *share);
void estimate_replications(Arena *arena, const Share *share, double horizon);

/* The first marks the designs that have passed the limit on jobs in these paths. The second takes
 * away the values of those, once the share is done. */
void mark_overloaded(const Share *share, const Paths *paths);
void blank_overloaded(const Share *share);
/* Marks as unseen the totals which show that a tally stayed empty. */
void note_empty_tallies(const Share *share, double *const *totals, size_t paths);
/* Marks the designs that their rates or the pilot show to be unstable. */
void mark_unstable(Arena *arena, const Plan *plan, Estimates *estimates);

enum { SHARE_BYTES = 96 << 20 };
/* How many totals differ between lanes. */
size_t own_totals(const Engine *engine);
void serialise_totals(const Engine *engine, double *const *totals, size_t lanes, size_t paths,
                      Archive *archive);
/* How many replications of the group to hold at once. */
size_t paths_at_once(const Engine *engine, Group group, size_t replications);
void clear_totals(const Engine *engine, double *const *totals, size_t lanes, size_t paths);
/* Sets the totals of kind TOTAL_FINAL from the present state. `end` is when the paths end unless
 * they stop. */
void take_finals(Arena *arena, Paths *paths, double *const *totals, double end);
/* Whether chance has a part in the total. */
bool is_random(const Engine *engine, size_t total);
/* Whether the run replays a log with nothing random, so that its values are exact. */
static inline bool is_plain_replay(const Engine *engine) {
    return engine->deterministic && engine->log_length > 0;
}
Tape *measures_tape(Arena *arena, const Model *model);

/* Whether the ranges of the states prove, in the design at `position`, that the measure's totals
 * which never varied cannot vary. */
bool is_settled_in(Job *job, const Estimates *estimates, size_t measure, size_t position);

/* The positions in the group, in the order that makes the Standard Clock fastest. */
uint32_t *lane_order(Arena *arena, const Engine *engine, Group group);
