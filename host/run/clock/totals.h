/* Adds the sums of a block to the totals, in an order that depends on no thread or device. */
#pragma once

#include "run/clock/block.h"

/* A contribution's factor in one slice: a value for each lane, or one for all. */
typedef struct {
    const double *each;
    double all;
    size_t place; /* of those values, among all such */
} Factor;

/* Where a check failed. They compare in the order of these fields. */
typedef struct {
    size_t round, path, lane; /* within the block */
} FaultPlace;

#define NO_FAULT ((FaultPlace){SIZE_MAX})

typedef struct {
    Arena *arena;
    const ClockEngine *engine;
    Backend *backend;
    const Lanes *lanes;
    Factor *factors;          /* of each slice, then each contribution */
    size_t factor_count;      /* of the values that differ between lanes */
    FaultPlace *first_faults; /* working memory, for each worker */
    double *const *values;    /* the caller's */
    size_t paths;             /* that those are in use for */

    /* If a device gathers them. */
    size_t *row_of; /* each total that it holds, or NULL if it gathers none */
    size_t rows;
    bool is_on_device; /* whether the caller's are out of date */
    Buffer terms, starts;
} Totals;

/* The back end must have the lanes. `room` is the most paths. */
Totals totals_new(Arena *arena, const ClockEngine *engine, Group group, const Lanes *lanes,
                  size_t room);
/* Adds the rounds from `first` up to `end`. Returns the first fault in them, or NO_FAULT. */
FaultPlace totals_add(Totals *totals, const Block *block, size_t first, size_t end);
/* Brings the caller's up to date. */
void totals_collect(Totals *totals);

/* gathering.c: on a device. */

void gathering_open(Totals *totals, size_t room);
/* Of the segments from `first` up to `end`. Returns whether any check failed. */
bool gather_on_device(Totals *totals, const Block *block, size_t first, size_t end);

/* Whether the contribution adds nothing in this slice. */
static inline bool is_void(const Factor *factor) { return !factor->each && factor->all == 0; }
