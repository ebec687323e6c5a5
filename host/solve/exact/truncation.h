/* A design whose chain has no bound. */
#pragma once

#include "solve/exact/answer.h"
#include "solve/exact/outlook.h"

/* Fills in the answer and its cut, once `seems_endless` has held. The cut becomes NULL if the chain
 * turns out to have an end. `tolerance` is the relative error allowed in each total. */
void solve_by_truncation(Prospect *prospect, double tolerance, Answer *answer);
