/* Paths: several replications of one group of designs, which the driver takes forward in time. */
#pragma once

#include "backend/interpreter.h"
#include "base/archive.h"
#include "base/histogram.h"
#include "base/partition.h"
#include "model/space/designs.h"

typedef struct Engine Engine;
typedef struct PathsKind PathsKind;

/* Row `path * group.count + lane` is one design in one replication. */
typedef struct {
    const PathsKind *kind;
    Engine *engine;
    Arena *arena;
    Group group;
    size_t count;               /* of paths since the last restart */
    uint32_t first_replication; /* that of path 0 */
    /* The model's, for each row. They gather until the caller clears them. May be NULL. */
    Histogram *histograms;
    Partition alike;       /* if it has classes, a path has histograms only for each of those */
    LIST(double) stops;    /* for a trace: the times that they were advanced to since the restart */
    LIST(double) schedule; /* the times that they may be advanced to, in ascending order */
    double sure_until;     /* they will get this far, unless the command fails */
} Paths;

/* Before a restart or a load: names each time that they will be advanced to, in order. They need
 * not get to the last. A stream of jobs reckons what a job does long before the clock gets there,
 * and so must know to which interval that belongs. */
void paths_foresee(Paths *paths, const double *stops, size_t count);
/* For paths that stand in for others. */
void paths_foresee_as(Paths *paths, const Paths *others);
/* Returns to time 0 with replications `first` to `first + count - 1`. */
void paths_restart(Paths *paths, uint32_t first, size_t count);
/* The driver. Runs on to `until`, or without end until every row has stopped, and adds to
 * totals[total][row]. */
void paths_advance(Paths *paths, double until, double *const *totals);
Histogram *paths_histograms(const Paths *paths, size_t path, size_t lane);
void paths_clear_histograms(Paths *paths);
/* Lets `paths_read_state` see the present state. */
void paths_publish(Paths *paths);
/* Any thread may call this. */
void paths_read_state(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes,
                      double *out);
/* Saves or loads the paths, between two blocks. Once they are loaded, advancing to the same time
 * goes on from there. */
void paths_serialise(Paths *paths, Archive *archive);

/* A Reader's data for design, period and state leaves, over the rows of some paths. */
typedef struct {
    const Paths *paths;
    size_t first, slice;
    const double *slices; /* if not NULL, each row's own */
} PathRows;

void read_path(void *rows, Expr leaf, const double *index, size_t count, double *out);
/* Whether the row has passed the limit on jobs. Its totals then mean nothing. */
bool is_overloaded(const Paths *paths, size_t path, size_t lane);
/* Marks the lanes of one path in which no event can change the state again. The state must be
 * published. */
bool *find_stuck(Arena *arena, const Paths *paths, size_t path);

/* What follows is what the driver asks of each kind of stream. */

typedef enum {
    TROUBLE_NONE,
    TROUBLE_FAULT,      /* a check failed */
    TROUBLE_STANDSTILL, /* events keep firing at one instant */
    TROUBLE_RUNAWAY,    /* time no longer gets anywhere */
    TROUBLE_NO_MEMORY,
} TroubleKind;

typedef struct {
    TroubleKind kind;
    const Designs *designs;
    size_t design;
    double time;
    size_t event; /* of a standstill */
    size_t path;
} Trouble;

typedef struct {
    bool has_arrived;
    bool is_whole;   /* whether all paths are at a point where they can be saved */
    double progress; /* in designs times model time */
    double turns;    /* of one design, summed over the paths; a guess will do */
    Trouble trouble;
} BlockOutcome;

/* How a lane of a path without a horizon is doing. */
typedef enum { LANE_STOPPED, LANE_GOING, LANE_IDLE, LANE_OVERDUE } LaneFate;

/* One path that is still going. */
typedef struct {
    size_t path;
    double time;
    bool may_be_stuck; /* whether it is worth asking if no event can change its state */
    LaneFate *fates;   /* of each lane of the group; all start as stopped */
} Straggler;

struct PathsKind {
    void (*restart)(Paths *paths);
    /* Prepares to run to `until`. Returns the model time that is left, which is 0 if the paths are
     * there. */
    double (*aim)(Paths *paths, double until, double *const *totals);
    /* Makes the next part of the stream, and has the back end run it. */
    BlockOutcome (*run_block)(Paths *paths);
    /* Finds the check that failed in the last block, and may make the time more exact. */
    Fault (*replay)(Paths *paths, Trouble *trouble);
    void (*find_straggler)(Paths *paths, Straggler *straggler);
    /* Once they have arrived: adds to the totals what is not there yet. May be NULL. */
    void (*collect)(Paths *paths);
    void (*publish)(Paths *paths); /* may be NULL */
    void (*read_state)(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes,
                       double *out);
    void (*serialise)(Paths *paths, Archive *archive);
};
