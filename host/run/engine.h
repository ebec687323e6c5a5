/* The interface between the simulation methods and the statistics. An engine is a method, prepared
 * for some designs on some back end. */
#pragma once

#include "backend/backend.h"
#include "model/analysis/analysis.h"
#include "run/job.h"
#include "run/paths.h"

typedef struct Method Method;

/* The two forms of time warping. */
typedef enum { WARP_AUTO, WARP_ONLINE, WARP_OFFLINE } Warp;

typedef LIST(size_t) VariableNumbers;

/* How often events really fire. */
typedef struct {
    double all;
    double *each; /* event */
} EventRates;

typedef struct {
    const Designs *designs;
    const Method *method;       /* NULL for the one that suits the model */
    const BackendKind *backend; /* NULL for the one that suits the machine */
    double device;              /* undefined for the largest GPU, or else the first device */
    const char *nominal;        /* may be NULL */
    Warp warp;
    volatile int *part;    /* if set, a calendar says there what it is doing */
    Witness *witness;      /* if set, the reference back end tells it of all that happens */
    EventRates rates;      /* if choosing the method has measured them; else `each` is NULL */
    bool runs_twins;       /* whether each design gets a lane, even if another has the same path */
    bool is_for_finalists; /* whether they are a few, which will run for long */
    size_t lanes;          /* that the designs need, if that is known; else 0 */
} EngineRequest;

/* A further column of the results, and the member of the JSON and the sentence that go with it. */
typedef struct {
    const char *column;
    const double *values;
    const char *fact, *text;
    const char *note;
} Addendum;

/* A run that is to come. */
typedef struct {
    size_t lanes;
    double replications, ticks; /* those of one, with its warm-up */
} Workload;

struct Engine {
    Job *job;
    const Method *method;
    const Designs *designs;
    const Model *model;      /* theirs, or one with more states that behaves the same */
    Backend *backend;        /* of the run in hand */
    const Backend *reported; /* the one that the results name, if that may be another */
    /* The defaults follow from these three, so they may not depend on the machine, the back end or
     * the threads. */
    double event_rate;  /* ticks or events of one design in a unit of model time */
    double idle_rate;   /* of those, the ticks that only serve thinning by age */
    double rarest_rate; /* of the kind that is offered least often */
    double event_cost;  /* in operations of a narrow lane */
    double stream_cost; /* the host's, for each of them, which all designs share */
    double lone_cost;   /* if above 0: that of a design among a few, which share less */
    bool deterministic;
    double events;     /* that a calendar has fired so far */
    double log_length; /* the model time that its logs cover, or 0 */

    const bool
        *shared; /* totals that are the same in all lanes, and have one value for each path */
    size_t granule,
        wanted_lanes; /* a group is best a multiple of the one, and at least the other */
    size_t lane_bytes, row_bytes; /* memory for each design, and more for each of its paths */
    size_t path_bytes;            /* and for each path, whatever its designs */
    double job_bytes;             /* and for each job that a row holds */
    size_t most_lanes;
    bool shares_time; /* whether ranks can each take some pieces of one path */
    /* Designs share the more work, the more of the first of these variables they agree on. */
    VariableNumbers kinship;
    /* Room for `paths` replications, until the arena is freed. */
    Paths *(*open)(Engine *engine, Arena *arena, Group group, size_t paths);
    /* The method's own, if `open` gives one lane to all designs that agree on all of those. */
    Paths *(*open_each)(Engine *engine, Arena *arena, Group group, size_t paths);

    /* The rest may be NULL. */
    /* Takes the back end that suits a run, and sets the sizes above for it. No lanes end that. */
    void (*expect)(Engine *engine, Workload work);
    /* Adds the method's own warnings about what it has run. */
    void (*advise)(Engine *engine);
    /* What it has to say of the group's designs. */
    Addendum (*addendum)(const Engine *engine, Arena *arena, Group group);
    /* Save or load what those rest on: of one design, and of all. */
    void (*serialise_design)(Engine *engine, size_t design, Archive *archive);
    void (*serialise)(Engine *engine, Archive *archive);
};

/* What designs share, which decides how their cost grows with their number. */
typedef enum {
    SHARES_NOTHING,
    SHARES_VARIATES,
    SHARES_EVENTS, /* of a nominal design; the others are at times suspended */
    SHARES_TICKS,  /* whose rate is that of the fastest design; lanes refuse some */
    SHARES_JOBS,   /* and each station, where all that leads to it is the same */
} Sharing;

struct Method {
    const char *name, *title;
    const char *reason; /* why it applies, when it does */
    const char *effort; /* what its work is counted in */
    Sharing sharing;
    /* The same designs, whose jobs have been turned into counts, in the form of the model that the
     * method runs. May be NULL. */
    const Designs *(*recast)(Arena *arena, const Designs *designs);
    /* Why the method cannot run the model, or NULL. May itself be NULL. */
    const char *(*obstacle)(Analysis *analysis, Place *place);
    Engine *(*open)(Job *job, Arena *arena, Analysis *analysis, const EngineRequest *request);
};

extern const Method STANDARD_CLOCK, JOB_STREAM, AUGMENTED_SYSTEM, TIME_WARPING, BRUTE_FORCE;

/* The pilot runs have replications of their own, so that what they decide is independent of the
 * results. */
#define PILOT_REPLICATION 0xfff00000u

static inline void engine_expect(Engine *engine, size_t lanes, double replications, double ticks) {
    if (engine->expect) engine->expect(engine, (Workload){lanes, replications, ticks});
}

/* Room for the totals of so many paths. */
double **new_totals(Arena *arena, const Engine *engine, size_t lanes, size_t paths);

/* choice.c */

/* NULL past the last. */
const Method *method_at(size_t number);
/* Why the method cannot run these designs, or NULL. `*analysis` is then what it opens with. */
const char *method_obstacle(Arena *arena, const Method *method, const Designs *designs,
                            Analysis **analysis, Place *place);
/* The one that `auto` takes, and why. It rests on counts and not on timings, so that it is the same
 * everywhere. */
const Method *method_for(Job *job, Arena *arena, const Designs *designs, const char **why);

/* What the job's options ask for, for the job's designs. */
EngineRequest engine_request(const Job *job);
/* Fails if the method is not valid. */
Engine *engine_open(Job *job, Arena *arena, EngineRequest request);
/* Opens the engine that the options ask for, and warns of those that do not apply to it. */
Engine *engine_of_job(Job *job, Arena *arena);

/* placement.c */

/* Whether the program should keep the checks that are proved needless. */
bool wants_every_check(const EngineRequest *request);
/* Gives the engine a back end, which under `auto` is on the CPU if that can be. The caller fills in
 * what depends on its method, and gets the whole request back. */
BackendRequest place_engine(Engine *engine, Arena *arena, const EngineRequest *request,
                            BackendRequest wanted);
/* Opens one more. Returns why it cannot serve, or NULL. */
const char *try_backend(Arena *arena, const BackendKind *kind, BackendRequest request,
                        Backend **backend);
void warn_of_fallback(Job *job, const BackendKind *taken, const char *why);
/* Warns of the options about back ends and kernels that the engine could not follow. */
void warn_of_placement(const Engine *engine, Warp warp);

/* calendar/ */

/* From a short run of a few of the first `count` designs. */
EventRates measure_event_rates(Job *job, Arena *arena, Analysis *analysis, size_t count);
/* Fills in the engine's rates and the length of its log. */
void adopt_rates(Engine *engine, EventRates rates);
/* Of one event in a calendar, in operations of a narrow lane. */
double calendar_event_cost(const Model *model);

/* jobs/ */

/* Of all designs for a unit of model time, in the same operations. It must apply. */
double job_stream_cost(Analysis *analysis, EventRates rates);
