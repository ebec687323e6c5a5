/* The parts of a model that may never stop: PRISM's properties without a time bound. */
#pragma once

#include "solve/estimate/estimate.h"

/* Takes the value from each design whose expected reward is infinite, or may be; and marks
 * those whose value the cap has left open. */
void rule_out_infinite(Job *job, Estimates *estimates);
/* The estimates if the chains show the reward to be infinite in every design, so that there is
 * nothing to simulate. Else NULL. */
Estimates *all_infinite(Job *job);
/* For each design, a bound on the share of replications whose outcome the cap leaves
 * open; 0 if there was none. */
double *shares_cut_off(Job *job, Arena *arena, const Estimates *estimates);
/* Warns of those shares, and takes the value from a reward that they might have added to. */
void allow_for_cap(Job *job, Estimates *estimates, const double *shares);
