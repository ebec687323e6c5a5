/* A model with jobs as one of events alone, whose states count the jobs at each place where they
 * rest. That is the same process whenever all times are made of exponential phases, and jobs that
 * rest at one place are alike in all that lies ahead of them. Jobs in a time of another law are
 * kept apart, by their units. */
#pragma once

#include "model/space/designs.h"

/* The same designs in that form, which also has no `once`. Its first states are the model's own.
 * Where there is no such form it returns NULL, and says why and where. With `by_age`, the method
 * can thin lifetimes by their age, so jobs may have such times too. */
const Designs *as_counts(Arena *arena, const Designs *designs, bool by_age, const char **why,
                         Place *place);
