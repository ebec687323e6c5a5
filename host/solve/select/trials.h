/* What every selection procedure works through: "run these designs this much further".
 *
 * A length is model time in the long run, and a number of replications for a model that ends or
 * replays a log. Each run has replications of its own, so it is independent of all that was decided
 * before it. */
#pragma once

#include "model/space/space.h"
#include "run/checkpoint.h"
#include "solve/estimate/warmup.h"
#include "solve/results.h"
#include "solve/select/bounds.h"

typedef struct {
    uint32_t design, state; /* that grows */
} Unstable;

typedef struct {
    Job *job;
    Arena *arena; /* of the engine, and all that the results do not need */
    Results *results;
    Engine *engine;
    const Model *model;
    const Traits *traits; /* NULL under the first rules */
    Space *space;
    double sign;       /* makes the objective one to maximise */
    double unit_ticks; /* in one unit of length */
    double warmup, memory, delta;
    Warmups pilot;           /* that chose the warm-up */
    LIST(Unstable) unstable; /* the designs that were set aside */
    Group hopefuls;          /* if not empty, the designs to look at if time runs out early */
    bool *compared;          /* the measures that the objective and its limits read */
    uint32_t replication;
    bool is_open, by_replications, is_guaranteed;
    bool is_delta_of_leader; /* whether a default delta is a share of the leader's objective */
    double ticks, runs;      /* spent so far, over all designs */
    double counted;          /* the job's work when `ticks` last grew */
    const char *stopped;     /* why the procedure was cut short, or NULL */
    Plan plan;               /* of the last run */
} Trials;

typedef struct {
    const char *name;
    bool lists;        /* whether it needs the list of designs */
    const char *knobs; /* what --tune may set, between spaces */
    void (*run)(Trials *trials);
    bool takes_delta, takes_budget;
} Procedure;

extern const Procedure ELIMINATION, ORDINAL, SCBA, OCBA, KIM_NELSON, STOCHASTIC_COMPARISON,
    GENERALISED_COMPARISON, DESCENT, SURROGATE;

/* The one that the options name. */
const Procedure *procedure_for(const Job *job);
/* `best`. The job must have its designs, if the procedure lists them. */
void choose_best(Job *job, Results *results);

/* Opens the engine for the job's designs. */
void trials_open(Trials *trials);
/* The same without compiling or a pilot, for when time is up. */
void trials_open_at_once(Trials *trials);
/* Changes to another engine for the same model. */
void trials_use_engine(Trials *trials, Engine *engine);
/* The job's designs, without those that are known to be unstable or that their rates prove so. */
Group trials_stable(Trials *trials);
/* Sets aside the designs that these estimates show to be unstable. */
void trials_set_aside(Trials *trials, const Estimates *estimates);
/* A length of about so many ticks; --time or --reps, if `overridable` and given. */
double trials_length(const Trials *trials, double ticks, bool overridable);
/* Chooses the warm-up for these designs, unless --warmup gives it. */
void trials_settle(Trials *trials, Group group);
/* Its parts: how long a pilot may usually run; the pilot, which a checkpoint keeps if it `is_step`;
 * and the warm-up, given what is wanted and what the slowest design that settles needs. */
double trials_usual_pilot(const Trials *trials);
Warmups trials_pilot(Trials *trials, Group group, double longest, bool is_step);
void trials_set_warmup(Trials *trials, double wanted, double needed);
/* With pulls and grains for the compared measures. */
Estimates *trials_run(Trials *trials, Arena *arena, Group group, double length);
/* The same, but with the last two purposes only the first rank gets all estimates. Screening pairs
 * no designs, and so has errors in place of pulls. */
typedef enum { FOR_ALL_RANKS, FOR_JUDGING, FOR_SCREENING } Purpose;
Estimates *trials_run_for(Trials *trials, Arena *arena, Group group, double length,
                          Purpose purpose);
/* The objective, as one to maximise, in `count` single replications: a row of the designs for each.
 * One in the long run lasts `length` after its warm-up. An undefined value is an error. */
double *trials_observe(Trials *trials, Arena *arena, Group group, size_t count, double length);
/* The length of one such observation. */
double trials_observation(const Trials *trials);
/* Runs `work`, and returns false if Ctrl-C or the time limit stopped it. Only call it once there is
 * a result to give. */
bool trials_attempt(Trials *trials, void (*work)(void *), void *data);
/* The same, even if it was stopped before. */
bool trials_try(Trials *trials, void (*work)(void *), void *data);

void serialise_effort(Trials *trials, Archive *archive);
/* Describes what has been spent, and the survivors, for a checkpoint. Loaded ones are
 * in `arena`. */
void serialise_trials(Trials *trials, Group *group, Arena *arena, Archive *archive);

/* How far the estimates of one design break the limits, as a share of them; 0 if they meet all. */
double *trials_violations(Arena *arena, const Trials *trials, const Estimates *estimates);
/* Whether design i is better than j: first by the limits, then by the objective. Undefined is
 * worst. */
bool is_better(const Trials *trials, const Estimates *estimates, const double *violations, size_t i,
               size_t j);
size_t best_position(const Trials *trials, const Estimates *estimates, const double *violations);
/* Positions, highest value first; undefined ones last. */
uint32_t *order_by(Arena *arena, const double *values, size_t count);

/* The value that --tune gives, or `usual`. It must lie between `low` and `high`, and be whole if
 * `usual` and `low` are. */
double trials_knob(const Trials *trials, const char *name, double usual, double low, double high);
void refuse_limits(const Trials *trials);

/* Sets `delta`, if --delta does not, from estimates of the objective; and says so. */
void trials_choose_delta(Trials *trials, double leader, double doubt, double typical);
void trials_note_delta(const Trials *trials);

/* conclusion.c */
/* Fills the results with the designs at these positions, or without them the first `count`. The
 * first is the choice; the others are ranked. */
void trials_report(Trials *trials, const Estimates *estimates, const uint32_t *positions,
                   size_t count);
/* The same for designs whose estimates come from a last run, made for the purpose. */
const Estimates *trials_conclude(Trials *trials, Group group, double length);
/* Says that the named design has no guarantee. `why` goes on to say what to do. */
void trials_withhold(Trials *trials, const char *name, const char *why);
const char *trials_why_stopped(const Trials *trials);
/* These fill the results from a short run: if no design is stable, and if the time limit came
 * before the procedure had anything to give. */
void report_all_unstable(Trials *trials);
void report_too_soon(Trials *trials);

/* elimination.c: the designs that cannot be ruled out, once at most `most` are left. It errs with
 * chance `risk`, unless it clears `is_sure`. */
Group eliminate_down_to(Trials *trials, Group group, size_t most, double risk, bool *is_sure);
/* screening.c: drops the designs that short runs show to be far from the best, while a warm-up of
 * all costs too much. The warm-up must have been chosen. */
enum { FEWEST_SCREENED = 4096 };
Group screen(Trials *trials, Group group, double risk);
