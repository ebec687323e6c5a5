/* Range analysis: bounds on any expression, remembered once found. */
#pragma once

#include "model/model.h"

typedef struct {
    Interval (*of_leaf)(const void *owner, Expr leaf); /* of a load too */
    const void *owner;
    Map known;
    /* Optional: exact bounds for an expression over designs and periods, asked for when arithmetic
     * gives none. */
    Interval (*survey)(const void *data, Expr e);
    const void *data;
} Ranges;

static inline Ranges ranges_new(Arena *arena, const Model *model) {
    return (Ranges){model_leaf_range, model, map_new(arena), NULL, NULL};
}

Interval range_of(Ranges *ranges, Expr e);
/* Records bounds that the caller knows to hold in every valid state. */
void range_set(Ranges *ranges, Expr e, Interval range);
