/* `speedup`: each method against brute force, beside the predictions of Cassandras and Gong (1997),
 * section 2.5. */
#pragma once

#include "run/job.h"
#include "solve/results.h"

/* The job must have its designs. */
void measure_speedup(Job *job, Results *results);
