/* What the files of this folder share. */
#pragma once

#include "model/analysis/analysis.h"

enum { MOST_SITES = 192, MOST_HELD = 8 };

/* A job, as far as its future depends on it. Unused fields are 0, so that bytes compare. */
typedef struct {
    size_t passage;  /* where it goes on; in a queue, where it asked */
    size_t resource; /* 1 more than the one that it uses or asks for */
    double priority;
    size_t held_count, held[MOST_HELD]; /* what it has seized, oldest first */
    Expr *locals;
} Figure;

/* In the order in which a resource serves those of equal priority. */
typedef enum { SITE_HOLDING, SITE_INTERRUPTED, SITE_WAITING } SiteKind;

/* A time that is thinned by its age, as a Lifetime has it. */
typedef struct {
    const char *law;
    LawFamily family;
    Expr shape, mean;
} AgedTime;

/* A place where like jobs rest. */
typedef struct {
    SiteKind kind;
    Figure job;
    Expr rate;   /* at which each job's phase or patience ends; NULL if it has none */
    Expr stages; /* that are left, this one included */
    Place place;
    size_t state;
    bool is_alias;            /* whether that is a resource's own `busy` or `waiting` */
    AgedTime time;            /* in place of a rate */
    size_t first_unit, units; /* the states of its units, if it has several */
} Site;

static inline bool is_aged(const Site *site) { return site->time.family != FAMILY_NONE; }

typedef struct {
    Arena *arena;
    Graph *graph;
    const Model *original;
    const Jobs *jobs;
    Analysis *analysis; /* of the original */
    Model *model;       /* the one being made */
    Analysis *facts;    /* of that */
    LIST(Site) sites;
    bool by_age;    /* whether a time may be thinned by its age */
    bool has_ages;  /* whether jobs start such times, so that it matters just when they move */
    bool is_placed; /* whether the sites have their states, so that there may be no more */
    size_t steps, operations; /* in all; in the events so far */
    const char *why;
    Place place;
} Counting;

static inline bool is_thinned_by_age(const Counting *counting, const Lifetime *time) {
    return counting->by_age && time->family != FAMILY_NONE && !time->branches.count;
}

/* A job that will run at this instant if the condition holds. */
typedef struct {
    Expr when;
    Figure job;
} Ready;

/* All that happens at one instant, as expressions over the state before it. */
typedef struct {
    Counting *counting;
    Arena *arena;
    Expr *values; /* of each state, so far */
    Expr path;    /* the condition under which the present job runs */
    Step effect;  /* its additions and checks */
    LIST(Ready) ready;
    size_t draws, steps;
    bool is_opening; /* whether it is time 0 */
} Instant;

/* Two ways, after which each state has the value of the one that was taken. */
typedef struct {
    Instant *instant;
    Expr condition, outer;
    Expr *before, *then;
    size_t draws; /* of the other way; only one is taken, so both use the same random numbers */
} Split;

/* sites.c */
/* Leaves for `as_counts`. */
_Noreturn void give_up(Counting *counting, Place place, const char *why);
/* Its number. The site is added if it is new. */
size_t site_number(Counting *counting, Site site);
/* The sites of a resource's queue, the first to be served first; or those of its jobs in service,
 * the first to be interrupted first. */
typedef LIST(size_t) SiteNumbers;
SiteNumbers sites_in_queue(Counting *counting, Arena *arena, size_t resource);
SiteNumbers sites_in_service(Counting *counting, Arena *arena, size_t resource);
/* Once all sites are known: gives them as few states as will do, and bounds those. */
void place_sites(Counting *counting);
/* Gives up if jobs may wait for each other in a ring. */
void refuse_rings(Counting *counting);

/* instant.c */
Instant instant_new(Counting *counting, Arena *arena);
/* An expression of the model, over the values so far. */
Expr at_present(Instant *instant, Expr e);
void add_to(Instant *instant, size_t state, Expr amount);
void add_to_site(Instant *instant, size_t site, Expr amount);
/* Use these three in turn. The first two say whether their way can be taken. */
bool split_if(Split *split, Instant *instant, Expr condition);
bool split_else(Split *split);
void split_end(Split *split);
/* Applies the passage's step, and returns it with its expressions over the values before that. */
Passage apply_step(Instant *instant, const Passage *passage, Figure *job);

/* figures.c */
/* Runs the job until it rests or ends. */
void run_figure(Instant *instant, Figure job);
/* Runs the jobs that are ready, and those that they make so. */
void run_ready(Instant *instant);
/* What an event does, with the jobs that it starts made ready. */
void fire(Instant *instant, const Event *event);
/* The job neither uses nor asks for its resource any more, and goes on at the passage. */
void leave_resource(Instant *instant, Figure job, size_t passage);
void rest_in_queue(Instant *instant, Figure job, const Passage *request);
/* One job of the site ends its phase or gives up. */
void end_phase(Instant *instant, size_t site);

/* units.c */
/* Once the sites have their bounds. */
void add_units(Counting *counting);
void occupy_unit(Instant *instant, const Site *site);
void occupy_units(Instant *instant, const Site *site, Expr count);
/* The job of one unit ends its time. Returns the event, as yet without an effect. */
Event end_unit(Instant *instant, size_t site, size_t unit);

/* servers.c */
void ask_for_server(Instant *instant, Figure job, const Passage *request);
void give_back(Instant *instant, size_t resource);
/* Moves jobs wherever the servers differ from what they were with the values `before`. */
void follow_servers(Instant *instant, Expr *before);
/* Serves the jobs that a change of period has brought servers for. Returns how many there are. */
Expr catch_up(Instant *instant);
