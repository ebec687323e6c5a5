/* What lies beyond a cut, judged for each phase of the chain apart. */
#pragma once

#include "solve/exact/round.h"

/* An estimate of the error in each total of the outer round. The rounds must be comparable. */
double *weigh_tails(Arena *arena, const Round *inner, const Round *outer);
