/* Completes the jobs of a model whose totals are final. */
#pragma once

#include "model/model.h"

/* Drops the passages and locals that serve nothing, and bounds the queues of finite populations. */
void finish_jobs(Model *model, Arena *scratch);
/* The most jobs that each process ever begins, which is infinite unless all begin at time 0. */
double *count_populations(const Model *model, Arena *arena);
/* Narrows the model's states, given the most jobs that each process has at once. */
void bound_queues(Model *model, const Jobs *jobs, const double *populations, Arena *scratch);
