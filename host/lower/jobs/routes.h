/* What the files of this folder share: all that a job may do, as expressions over its draws, the
 * design, and what it meets at each station. */
#pragma once

#include "lower/jobs/network.h"

/* Sets of stations and of resources are bits of a word. */
enum { MOST_RESOURCES = 63 };

/* What a job meets at a station. Each is a leaf. */
typedef enum {
    MET_WAY,     /* the number of the way by which it came */
    MET_ARRIVAL, /* at station 0 that is the leaf `now` */
    MET_SERVER,  /* the earliest free time */
    MET_OPENING, /* when a server of a rota is to be had */
    MET_PLACE,   /* when a place in the queue is free */
    MET_RELEASE, /* when it gives the server back */
    MET_TRACE,   /* the next row of the first trace, and so on */
    MET_KINDS = MET_TRACE + 64
} Met;

/* Of two jobs that come at one instant, the one of lower rank goes first. That is the time at which
 * its hold began. Those that gave up follow, and then those that have just begun. */
#define RANKS_OF_PATIENCE 0x1p600
#define RANK_OF_BEGINNING 0x1p1000

/* How the jobs' present time may coincide with another's. */
typedef struct {
    /* The stations from whose instants it is reached by fixed times alone. Two jobs can tie only
     * if they have one in common. */
    uint64_t anchors;
    /* Of the time that ends now: bounds, which are crossed if equal lengths are impossible, or as
     * seldom as two rows that are drawn from a log are equal. */
    Interval lengths;
    int holds; /* since they came to the station; UNEVEN if that varies */
    /* Whether two whose last times began and ended together may not be in the order of arrival. */
    bool is_shuffled;
    /* Whether they may have begun or given up at this instant, and so follow all holds that end.
     * A time of 0 leaves them in that turn, though it gives them the rank of a hold. */
    bool is_late, is_misranked;
} Coincidence;

enum { UNEVEN = -1 };

/* The jobs that are at one passage during their visit to one station. */
typedef struct {
    size_t station;
    Moment moment;
    uint64_t held; /* resources */
    size_t used;   /* the resource that was last seized */
    Expr position; /* by which it was named; may be NULL */
    Expr when;     /* whether a job that visits the station is one of them */
    Expr now, rank;
    Expr *locals;
    Coincidence ties;
    bool has_just_left; /* the station's server, after a time that is continuous */
} Traveller;

typedef LIST(Traveller) Travellers;

/* Something that happens during a visit. */
typedef struct {
    Expr when, time;
    Moment moment;
} Occasion;

typedef struct {
    Occasion at;
    Account account; /* of a quantile, the total stands for its histogram */
    Expr amount;
    double sign;
} Note;

typedef struct {
    Occasion at;
    Check check;
} Hazard;

/* A station as the routes find it. */
typedef struct {
    const char *name;
    Place place;
    const Resource *resource; /* NULL if it has no queue */
    Travellers ways;          /* as they leave the stations before it; at station 0, the origins */
    LIST(Note) notes;
    LIST(Hazard) hazards;
    Traveller release, vacation; /* of a server and of a place; `when` is NULL if there is none */
    Exprs trace_takers;          /* for each trace, whether a job takes a row */
    Expr priority;
    bool may_turn_away; /* at the instant of arrival */
    bool has_fixed_times, has_zero_times;
    double visits;
} Halt;

typedef struct {
    Arena *arena;
    Graph *graph;
    Analysis *analysis;
    const Model *model;
    bool has_ties;
    Ranges ranges;
    bool *is_tracked; /* of each state: whether anything looks at it */
    LIST(Halt) halts;
    size_t *halt_of;      /* each resource, or 0 */
    LIST(size_t) origins; /* the event of each way into station 0 */
    LIST(size_t) order;   /* of the halts: each after those that feed it */
    const char *obstacle; /* the first that was met */
    Place obstacle_place;
} Routes;

/* routes.c */
Routes *routes_new(Analysis *analysis);

/* travellers.c */
Expr met_leaf(const Routes *routes, size_t station, size_t met);
Interval range_on_route(const void *routes, Expr leaf);
/* Whether a job came to the station by a way from `first` up to `end`. */
Expr came_by(const Routes *routes, size_t station, size_t first, size_t end);
/* An expression of the model, as those jobs compute it. Accepts NULL. */
Expr seen_by(const Routes *routes, const Traveller *traveller, Expr e);
/* When a time that they begin ends. */
Expr end_for(Routes *routes, const Traveller *traveller, Expr length, bool is_continuous);
/* `selector ? a : b`, with what the two have in common outside the choice. */
Expr blend(Graph *graph, Expr selector, Expr a, Expr b);
/* Adds other jobs of the same station, with so many locals. Returns what is true of the newcomers
 * and false of the rest. */
Expr travellers_join(const Routes *routes, Traveller *into, const Traveller *more, size_t locals);

/* coincidences.c */
Coincidence ties_at_beginning(bool may_tie);
/* Of jobs that come together: at a passage, or with `is_arrival` at a station. */
Coincidence ties_joined(Coincidence a, Coincidence b, bool is_arrival);
bool may_take_no_time(Routes *routes, const Lifetime *time, Expr length);
Coincidence ties_after(Routes *routes, Coincidence before, const Lifetime *time, Expr length);
/* Obstructs where the order of two jobs at one instant could differ from a calendar's. */
void look_at_ties(Routes *routes, const Halt *halt);

/* obstacles.c */
void obstruct(Routes *routes, Place place, const char *pattern, ...) PRINTF_LIKE(3);
/* What can be seen before the routes are followed, and what only afterwards. */
void look_at_declarations(Routes *routes);
void look_at_routes(Routes *routes);
/* Whether the design limits the number, as that of servers. */
bool is_limited(const Routes *routes, Expr number);

/* fields.c */

/* The ways from one station to another, taken together. */
typedef struct {
    size_t from;       /* a halt; at station 0, an origin */
    Traveller jobs;    /* all of them */
    LIST(size_t) ways; /* their numbers */
    Expr way;          /* which a job takes */
    Rewriter upstream; /* gives an expression in the terms of `from` */
    Exprs inputs;      /* of the station, in those terms */
} Inlet;

/* Turns the expressions of one station into ones over its columns. */
typedef struct {
    Routes *routes;
    Program *program;
    StationCode code;
    size_t halt;
    LIST(Inlet) inlets;
    Expr met[MET_KINDS]; /* the columns that stand for those */
    Expr rank;
    Rewriter cutter;
    Map is_own, inputs, outputs;
} Fields;

/* Adds the first columns of the station. */
Fields *fields_new(Routes *routes, Program *program, size_t halt);
Expr add_station_column(Fields *fields, ColumnRole role, const char *name, Expr start);
Expr over_fields(Fields *fields, Expr e);
/* Where the host finds that value of each job. It may add a statement to `step`. */
Field field_for(Fields *fields, Step *step, Expr e);
