/* The exact values of one design, where they cost little, to check a simulation against. They show
 * what no run can: behaviour that it never met, and that the model's rates gave no hint of. */
#pragma once

#include "solve/estimate/estimate.h"

/* For each measure, undefined where it cannot be had so; or NULL if none can. `operations` is what
 * the simulation cost, of which this takes a small share. */
double *second_opinion(Job *job, Arena *arena, size_t design, const Plan *plan, double operations);
/* Warns, and returns false, if the estimates at `position` are far outside their intervals. */
bool check_against_exact(Engine *engine, const Estimates *estimates, size_t position,
                         const Plan *plan);
