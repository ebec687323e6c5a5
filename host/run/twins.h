/* Twins are designs that differ only in variables which nothing but the measures read, such as a
 * price. With any method they take one lane. */
#pragma once

#include "base/partition.h"
#include "run/engine.h"

/* The variables on which a design's path depends. */
VariableNumbers simulated_variables(Arena *arena, const Model *model);
/* The classes of the designs that agree on those variables. */
Partition agreeing_on(Arena *arena, Group group, VariableNumbers variables);
/* From now on its paths simulate only one of the designs that agree on the variables. */
void share_among_twins(Engine *engine, VariableNumbers simulated);
