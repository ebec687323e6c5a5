/* One path of a pilot run, which goes on until its designs have settled. */
#pragma once

#include "solve/estimate/warmup.h"

/* What is recorded in each batch: a total, or a state at the batch's end. */
typedef struct {
    bool is_total;
    size_t number;
    double *values; /* for each lane, its batches */
} Series;

typedef struct {
    Arena *arena;
    const Traits *traits;
    Paths *paths;
    size_t lanes, batches;
    double **totals, *states;
    LIST(Series) series;
    double batch, first_batch;
    /* Of each lane, on the present path. */
    double *warmups;
    uint32_t *runaways;
} Pilot;

/* `traits` may be NULL. */
Pilot pilot_new(Arena *arena, Engine *engine, const Traits *traits, Group sample, size_t batches,
                double first_batch);
/* Sets the warm-ups and the runaways, within a time of `longest` unless the first batches need
 * more. */
void pilot_run(Pilot *pilot, uint32_t path, double longest);
