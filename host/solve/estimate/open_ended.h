/* The parts of a model that may never stop: PRISM's properties without a time bound. */
#pragma once

#include "solve/estimate/estimate.h"

/* Takes the value from each design whose expected reward is infinite, or may be. */
void rule_out_infinite(Job *job, Estimates *estimates);
/* The estimates if the chains show the reward to be infinite in every design, so that there is
 * nothing to simulate. Else NULL. */
Estimates *all_infinite(Job *job);
/* For each design, a bound on the share of replications that the cap cuts off; 0 if none was. */
double *shares_cut_off(Arena *arena, const Estimates *estimates);
/* Warns of replications that the cap cut off. */
void warn_of_cap(Job *job, const Estimates *estimates);
