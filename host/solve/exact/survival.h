/* A chain over a time that very few replications last through. */
#pragma once

#include "solve/exact/chain.h"

/* The solvers take smaller chances for 0. */
#define LEAST_SURVIVAL 1e-200

/* As `evolve`, but the chances of not having stopped keep their digits however small they get. The
 * times in stopped states mean nothing. */
void evolve_survivors(Meter *meter, const Layer *layer, double length, double *chances,
                      double *times);
