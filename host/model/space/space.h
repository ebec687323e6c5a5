/* The design space: counting it, listing it and sampling from it. */
#pragma once

#include "base/random/random.h"
#include "model/space/designs.h"

typedef struct Space Space;

Space *space_new(Arena *arena, const Model *model);
/* The number of designs. `*exact` is false if it had to be estimated. */
double space_count(Space *space, bool *exact);
/* Every design, in order: the last variable changes fastest. None is an error. */
Designs *space_list(Arena *arena, Space *space);
/* Distinct designs drawn uniformly, in the order of the space. All of them if there are no more
 * than `count`. */
Designs *space_sample(Arena *arena, Space *space, size_t count, uint64_t seed);
/* One design drawn uniformly. */
void space_draw(Space *space, Dice *dice, uint32_t *codes);
bool space_contains(Space *space, const uint32_t *codes);
