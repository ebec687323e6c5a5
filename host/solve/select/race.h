/* The state of the default procedure, which its files share. */
#pragma once

#include "solve/select/trials.h"

enum { FIRST_STAGE_TICKS = 6400 };

/* How a design stands to the limits. */
typedef enum { OPEN, MEETS, BREAKS, NEAR } Standing;

/* Why a race that has ended gives no guarantee. */
typedef enum {
    OBSTACLE_NONE,
    OBSTACLE_UNSETTLED,    /* a design that may be the best has not settled */
    OBSTACLE_TOO_RARE,     /* an outcome that could change the choice is too rare to measure */
    OBSTACLE_CONTRADICTED, /* fresh data disagreed with what earlier stages showed */
    OBSTACLE_ALL_UNSTABLE,
    OBSTACLE_CUT_OFF, /* a reward that may be the best is infinite, or was cut off at the cap */
} Obstacle;

typedef struct {
    Trials *trials;
    double risk;
    Group group;       /* the survivors; the leader is first */
    uint8_t *standing; /* of each */
    bool *has_led;     /* of each: whether others may have been dropped on its word */
    size_t stage, opened_for, restarts;
    double length;  /* of the next stage */
    double *scales; /* the size of each measure in the first stage */
    bool is_screened;
    Warmups pilot;           /* the last one */
    double pilot_allowed;    /* how long it might run */
    double pilot_operations; /* what it cost, if it was run for this stage */
    /* What the last whole stage found. */
    Arena *arena;
    Estimates *estimates; /* of the survivors */
    double *bounds;       /* for each, by how much it may beat the leader */
    double reached, nearness;
    double
        benchmark; /* the highest lower bound that a leader has had, as an objective to maximise */
    double last_length, leader_margin;
    size_t unsettled; /* 1 more than a design that may be the best and has not settled, or 0 */
    bool has_leader, done, is_confirmed;
    bool was_cut_off; /* in any stage */
    Obstacle obstacle;
    Obstacle impasse; /* one that ends the race only if there is no --time-limit */
} Race;

/* stage.c: from a run of the survivors, which is in `estimates`, drops those that it can and sets
 * the next length. */
void judge_stage(Race *race);
double stage_operations(const Race *race, double length);
/* The estimates' own checks: whether design i has stopped growing, and its batches of the compared
 * measures are not plainly correlated. */
bool passes_checks(const Trials *trials, const Estimates *estimates, size_t i);
/* A stage can end the race only if it was long enough to offer each kind of event many times. */
double shortest_last_stage(const Trials *trials);

/* settling.c: which designs a stage is long enough for. */
/* Whether the survivors are so few that a pilot runs them all. */
bool is_each_piloted(const Race *race);
/* Runs a pilot if the last one does not serve, and sets the stage's length and warm-up. */
void plan_stage(Race *race);
/* For each survivor, whether the pilot vouches for it, given which pass their own checks. Among
 * many designs, those checks suffice if they caught every design of the pilot that is too slow. */
bool *find_settled(const Race *race, const bool *passes);
/* The shortest run that suits the designs that settled in the pilot, and is cut into 32 batches. */
double shortest_suited(const Race *race);
/* Runs a pilot of the designs at these positions, and corrects `settled` for them. */
void vet_leaders(const Race *race, const uint32_t *positions, size_t count, bool *settled);

/* confirmation.c: solves the choice, or runs it alone on fresh data, and sets `is_confirmed` or
 * `obstacle`. */
void confirm_choice(Race *race);

/* verdict.c: fills the results. */
void report_race(const Race *race);
