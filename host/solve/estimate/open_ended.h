/* The parts of a model that may never stop: PRISM's properties without a time bound. */
#pragma once

#include "solve/estimate/estimate.h"

/* Takes the value from each design whose expected reward is infinite, or may be. */
void rule_out_infinite(Job *job, Estimates *estimates);
/* Warns of replications that the cap cut off. */
void warn_of_cap(Job *job, const Estimates *estimates);
