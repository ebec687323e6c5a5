/* The interface between a simulation method and the statistics: "run these designs this much further". */
#pragma once

#include "run/job.h"

typedef struct Engine Engine;
typedef struct Paths Paths;

/* Several replications of one group of designs. Row `path * group.count + lane` is one design in one of them. */
struct Paths {
    Engine *engine;
    Group group;
    size_t count; /* of paths since the last restart */
    /* Returns to time 0 with replications `first` to `first + count - 1`. */
    void (*restart)(Paths *paths, uint32_t first, size_t count);
    /* Runs on to `until`, or without end until every row has stopped, and adds to totals[total][row]. */
    void (*advance)(Paths *paths, double until, double *const *totals);
    /* Lets `read_state` see the present state. May be NULL. */
    void (*publish)(Paths *paths);
    /* Describes the paths, between two steps of `advance`. Once loaded, `advance` to the same time goes on from there.
     */
    void (*describe)(Paths *paths, Archive *archive);
    /* Any thread may call this. */
    void (*read_state)(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes, double *out);
};

/* A method, prepared for the designs of one job. */
struct Engine {
    Job *job;
    const Model *model; /* the job's, or one with more states that behaves the same */
    const char *method, *title, *backend;
    /* The defaults follow from these three, so they may not depend on the machine, the back end or the threads. */
    double event_rate;  /* ticks or events of one design in a unit of model time */
    double rarest_rate; /* of the kind that is offered least often */
    double event_cost;  /* in operations of a narrow lane */
    size_t device;      /* if the back end is "opencl" */
    bool deterministic;
    double events;     /* that a calendar has fired so far */
    double log_length; /* the model time that its logs cover, or 0 */
    /* With ASA: the nominal design, and for each design the model time that it got and that the nominal had. */
    const char *nominal;
    double *followed, *offered;
    uint32_t *spent;    /* with logs: for each design, 1 more than the event whose trace it used up */
    volatile int *part; /* if set, where a profiled calendar says what it is doing */

    const bool *shared;           /* totals that are the same in all lanes, and have one value for each path */
    size_t granule, wanted_lanes; /* a group is best a multiple of the one, and at least the other */
    size_t lane_bytes, row_bytes; /* memory for each design, and more for each of its paths */
    size_t most_lanes;
    /* Room for `paths` replications, until the arena is freed. */
    Paths *(*open)(Engine *engine, Arena *arena, Group group, size_t paths);
    /* Adds the method's own warnings about what it has run. May be NULL. */
    void (*advise)(Engine *engine);
    /* Describes what those warnings rest on, apart from the arrays above. May be NULL. */
    void (*describe)(Engine *engine, Archive *archive);
};

typedef struct {
    const char *name, *title;
    const char *reason; /* why it applies, when it does */
    /* The same designs in the form of the model that the method runs. May be NULL. */
    const Designs *(*recast)(Arena *arena, const Designs *designs);
    /* Why the method cannot run the model, or NULL. */
    const char *(*obstacle)(Analysis *analysis, Place *place);
    Engine *(*open)(Job *job, Arena *arena, Analysis *analysis);
} Method;

extern const Method STANDARD_CLOCK, AUGMENTED_SYSTEM, TIME_WARPING, BRUTE_FORCE;

/* The pilot runs have replications of their own, so that what they decide is independent of the results. */
#define PILOT_REPLICATION 0xfff00000u

/* How often events really fire, from a short run of a few designs. */
typedef struct {
    double event_rate;
    double *rates; /* of each event */
} Census;
Census take_census(Job *job, Arena *arena, Analysis *analysis);
/* Of one event in a calendar, in operations of a narrow lane. */
double calendar_event_cost(const Model *model);

/* Why the method cannot run these designs, or NULL. `*analysis` is then what it opens with. */
const char *method_obstacle(Arena *arena, const Method *method, const Designs *designs, Analysis **analysis,
                            Place *place);
/* The one that `auto` takes, and why. It rests on counts and not on timings, so that it is the same everywhere. */
const Method *method_for(Job *job, Arena *arena, const Designs *designs, const char **why);

/* NULL past the last. */
const Method *method_at(size_t number);
/* The method that the options name, or the one that suits the model best. Fails if it is not valid. */
Engine *engine_open(Job *job, Arena *arena, const Designs *designs);

/* A Reader's data for design, period and state leaves, over the rows of some paths. */
typedef struct {
    const Paths *paths;
    size_t first, slice;
    const double *slices; /* if not NULL, each row's own */
} PathRows;

void read_path(void *rows, Expr leaf, const double *index, size_t count, double *out);
/* Marks the lanes of one path in which no event can change the state again. The state must be published. */
bool *find_stuck(Arena *arena, const Paths *paths, size_t path);
_Noreturn void fail_endless(const Paths *paths, size_t lane, const char *why);
