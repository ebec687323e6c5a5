/* How often jobs come to each passage, and how much they ask of each resource, from the text of the
 * model alone. The expressions are over designs and periods. */
#pragma once

#include "model/model.h"

typedef struct Demand {
    Expr *flows; /* a guess at the jobs that enter each passage in a unit of time; 0 if there is
                    none */
    /* A lower bound on the servers of each resource that would be busy, on average, if no queue
     * grew without end. */
    Expr *loads;
    bool *is_random; /* whether chance has a part in the work that each is brought */
} Demand;

const Demand *demand_of(Arena *arena, const Model *model);
