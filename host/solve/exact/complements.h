/* 1 less a chance, solved for itself. */
#pragma once

#include "model/model.h"

/* Gives each "1 - final(x)" or "1 - average(x)" in the measures a total of its own, of 1 - x. The
 * model must be the caller's own copy, but may share its lists. */
void total_complements(Arena *arena, Model *model);
