/* The one checked form of a model, from which every method runs.
 *
 * Arrays, loops, formulas and branches are gone. An event is a set of expressions over the state
 * before it. */
#pragma once

#include "model/interval.h"
#include "model/jobs/jobs.h"
#include "model/query.h"

/* The values of a design variable: a list, or `count` whole numbers `step` apart. */
typedef struct {
    const double *values;
    double first, step;
    size_t count;
} Domain;

typedef struct {
    const char *name;  /* "buffer[2]" */
    const char *array; /* "buffer"; the row "q[1]" for "q[1,2]"; or NULL */
    Domain domain;
    Interval range;
    Expr leaf;
} Variable;

typedef enum {
    STATE_DECLARED,
    STATE_OF_JOBS, /* such as "desk.busy" */
    STATE_CROWD,   /* all jobs together; a warning may name it, but no model can read it */
    STATE_HIDDEN,
} StateKind;

typedef struct {
    const char *name;
    Expr leaf;
    Expr low, high; /* NULL for a real */
    Expr start;
    Interval range; /* over every combination of design values */
    StateKind kind;
    Expr is_running; /* of a lifetime's phase: its event's guard; else NULL */
} State;

/* With probability `weight`, a lifetime is the sum of `stages` exponential times of rate `rate`. */
typedef struct {
    Expr weight, stages, rate;
} PhaseBranch;

typedef enum { LIFETIME_RANDOM, LIFETIME_TRACE, LIFETIME_TIMESTAMPS } LifetimeKind;

/* The laws whose hazard rate may have a bound. */
typedef enum { FAMILY_NONE, FAMILY_GAMMA, FAMILY_LOGNORMAL, FAMILY_WEIBULL } LawFamily;

struct Lifetime {
    LifetimeKind kind;
    const char *law;
    Expr value; /* for LIFETIME_RANDOM; its random leaves are numbered apart from the effect's */
    const Table *data; /* for the others */
    size_t draws;
    Checks checks;
    Exprs middles;              /* the law's mean is the mean of these; empty if it is not known */
    LIST(PhaseBranch) branches; /* empty unless the law is made of exponential phases */
    LawFamily family;
    /* With a family. A lognormal law's shape is its sd over its mean, and a Weibull law's mean is
     * right only for shape 1. */
    Expr shape, mean;
    bool is_once;       /* whether its timestamps are only some firings at time 0 */
    bool is_continuous; /* whether it almost never takes any one value */
};

typedef struct {
    const char *name; /* "serve[2]" */
    Place place;
    Expr guard;
    Expr rate;                /* NULL for an `after` event */
    const Lifetime *lifetime; /* NULL for a `rate` event */
    Step effect;              /* it sets and stores states, and adds to totals */
    size_t draws;             /* the effect's random leaves are numbered below this */
    Starts starts;            /* which read the state from before the effect */
    bool is_source;           /* whether it was declared as a process, and only starts its jobs */
    bool is_counted;          /* whether it ends a time for any one of a number of like jobs */
    bool opens_period;        /* whether it comes as each period begins, in place of its rate */
} Event;

typedef struct {
    const char *name;
    double first; /* its value during lengths[0] */
    const double *lengths;
    size_t count;
    Place place;
} Period;

/* A stretch of the periods' common cycle in which none of them changes. */
typedef struct {
    double start, end;
    const double *values; /* of each period */
} Slice;

typedef enum {
    TOTAL_ELAPSED,
    TOTAL_COUNTER,
    TOTAL_FIRINGS,
    TOTAL_INTEGRAL,
    TOTAL_FINAL,
    /* What is added to it is kept in a histogram, from which the host sets it: to the quantile, or
     * in a long run to that times the elapsed time. */
    TOTAL_QUANTILE,
} TotalKind;

/* What a simulation reports, and measures are computed from. Total 0 is the elapsed time. */
typedef struct {
    TotalKind kind;
    const char *name;
    Expr of; /* what is integrated, or taken at the end */
    /* If a measure has no value while a tally is empty, and this total shows that: the tally, and
     * where the measure reads it. Else NULL. */
    const char *tally;
    Place place;
    double share;     /* of a quantile */
    size_t histogram; /* which the quantiles of one tally share */
} Total;

typedef struct {
    const char *name;
    Expr value;    /* over totals and design variables */
    size_t number; /* in a part: its slot among the estimates of the whole model */
    /* The rest are of a PRISM property, in the whole model. */
    Expr formula;      /* at the start, so over queries and design variables */
    bool is_estimated; /* whether a part has it as a measure; if not, its formula gives it */
    bool is_verdict;   /* whether it is 1 for true, 0 for false, and undefined for undecided */
} Measure;

typedef struct {
    size_t measure;
    bool upper, strict;
    Expr bound; /* over design variables */
} Limit;

typedef struct {
    Expr holds;
    Place place;
} Requirement;

typedef struct Model Model;
struct Model {
    Graph *graph;
    const char *name;
    LIST(Variable) variables;
    LIST(Requirement) requirements;
    LIST(State) states;
    LIST(Event) events;
    LIST(Period) periods;
    LIST(Slice) slices; /* without periods, one that never ends */
    LIST(Total) totals;
    LIST(Measure) measures;
    Checks design_checks; /* hold for each design */
    Checks invariants;    /* hold in each state that a running design reaches */
    Checks stop_checks;   /* hold wherever `stop` is evaluated */
    Expr horizon, stop;   /* NULL if absent */
    Place stop_place;
    bool has_warmup;
    double warmup;
    Place warmup_place;
    size_t histograms;
    Strings tallies; /* the names of those that were declared, which are now totals */
    Jobs *jobs;      /* NULL if it has no process or resource */
    /* With jobs: a model with the same states and totals whose events roughly do what they do. It
     * is never run, and serves the analyses that read events. */
    const Model *sketch;
    bool has_objective, maximize;
    size_t objective;
    LIST(Limit) limits;
    Strings warnings;
    Strings logs;       /* the files that it read */
    Strings log_notes;  /* how it read each of their columns */
    uint64_t logs_hash; /* of the numbers that it read from files */
    /* Measures that need different kinds of run are estimated by parts, which have the same design
     * variables. */
    LIST(Model *) parts;
    bool is_part;
    const Queries *queries; /* of a PRISM model; else NULL */
    /* A part that may never stop. Its last two measures are its own: whether it was still going at
     * its cap, and whether it missed a goal without which its value is infinite. */
    bool open_ended;
    /* Such a part that gathers a reward for ever. In place of a missed goal, it says whether it was
     * still earning at its end. */
    bool has_no_goal;
};

static inline double domain_value(const Domain *domain, size_t code) {
    return domain->values ? domain->values[code] : domain->first + domain->step * (double)code;
}

/* The horizon of a part whose time bound is 0. */
#define INSTANT_HORIZON 1e-200

/* Those of an open-ended part, after the measure of its property. */
enum { MEASURE_UNDECIDED = 1, MEASURE_UNREACHED, OWN_MEASURES = 2 };

/* How many of the first measures the user asked for. */
static inline size_t model_shown_measures(const Model *model) {
    return model->measures.count - (model->open_ended ? OWN_MEASURES : 0);
}

static inline const Model *model_sketch(const Model *model) {
    return model->sketch ? model->sketch : model;
}

static inline const char *event_noun(const Event *event) {
    return event->is_source || event->is_counted ? "process" : "event";
}

static inline bool fires_once(const Event *event) {
    return event->lifetime && event->lifetime->is_once;
}

static inline bool model_terminates(const Model *model) { return model->horizon || model->stop; }

/* Infinite without periods. */
static inline double model_cycle(const Model *model) {
    return model->slices.at[model->slices.count - 1].end;
}

/* Completes a model that a language has filled in: drops totals that no measure reads, and cuts the
 * slices. */
void model_finish(Model *model);
/* The slice that holds `time`, and the time at which it ends. A time within rounding of an end is
 * past it. */
size_t model_slice_at(const Model *model, double time, double *end);
/* The inverse of its mean, or NULL if that is not known. */
Expr lifetime_rate(Graph *graph, const Lifetime *lifetime);
/* The sum of a trace, or the last of some timestamps. */
double lifetime_log_span(const Lifetime *lifetime);
/* Bounds on a leaf or load that hold for every combination of design values. */
Interval model_leaf_range(const void *model, Expr leaf);
/* 1 in a state from which some event can lead to another. */
Expr model_can_move(const Model *model);
/* A mark for each state, of a model with jobs. */
bool *states_changed_by_jobs(Arena *arena, const Model *model);
/* A copy whose events may be changed, and to which states and invariants may be added. */
Model *model_copy(Arena *arena, const Model *original);
/* Makes invariants of those of the query's checks that read no other query. */
void add_query_checks(Model *model, const Query *query);
/* Makes the event's effect do nothing unless `acts` holds. */
void event_restrict(const Model *model, Event *event, Expr acts);
