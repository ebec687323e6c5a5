/* Single designs that an option names. */
#pragma once

#include "model/space/designs.h"

/* Each variable at the highest, or the lowest, value that it has in the list. */
void corner_design(const Designs *designs, bool highest, uint32_t *codes);
/* Changes the variables that `text` gives, which is written as for --set. */
void name_design(Arena *arena, const Model *model, const char *option, const char *text,
                 uint32_t *codes);
