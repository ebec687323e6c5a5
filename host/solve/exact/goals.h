/* Whether a goal is sure to be reached, which no number of replications can show. */
#pragma once

#include "run/job.h"
#include "solve/exact/chain.h"

/* Of a glance at the chains of all designs, which is a tenth of a second's work or so. */
enum { GLANCE_STATES = 200000, GLANCE_STATES_EACH = 50000, GLANCE_OPERATIONS = 200000000 };

typedef void ChainVisitor(void *data, Meter *meter, size_t position, const Chain *chain);
/* Visits the chains of the group in order, until one is too large or breaks a check, or the little
 * work that is allowed has been done. */
void glance_at_chains(Job *job, Group group, ChainVisitor *visit, void *data);

typedef enum { GOAL_UNKNOWN, GOAL_SURE, GOAL_MAY_BE_MISSED } GoalFate;

/* For each design of the group, as far as their chains are small. `missed` is the final total that
 * is 1 away from the goal. */
GoalFate *find_goal_fates(Job *job, Arena *arena, Group group, size_t missed);
