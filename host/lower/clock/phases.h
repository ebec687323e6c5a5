/* Lifetimes that are made of exponential phases, as Markov events. */
#pragma once

#include "model/space/designs.h"

/* The same designs of a model that behaves the same, in which each such lifetime is a rate. With
 * `plain`, only exponential lifetimes are; they need no new state. Returns `designs` if there is
 * nothing to change. */
const Designs *expand_phases(Arena *arena, const Designs *designs, bool plain);
