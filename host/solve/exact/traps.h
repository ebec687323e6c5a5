/* A trap is a state from which a replication never stops. One that is caught there meets any cap,
 * though its outcome may long have been known. */
#pragma once

#include "run/job.h"

/* So small a chance that an outcome is still open counts as none. */
#define HARDLY_OPEN 1e-9

/* Both are for the open-ended part that the job has entered, and look only at small chains. */

/* For each design of the group, at most the chance that the outcome is still open at the cap; 1 if
 * that is unknown. */
double *chances_open_at_cap(Job *job, Arena *arena, Group group);
/* If some design has a trap: a time by which the outcome is hardly open in any. Infinite if there
 * is no trap, or no such time is known before the cap. */
double time_to_settle(Job *job);
