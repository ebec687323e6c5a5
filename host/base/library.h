/* Libraries that are loaded when they are first needed, so that other runs start no slower. */
#pragma once

#include "base/arena.h"

/* Stores at `function` the address of `name`, from the first of `files` (which end with NULL) that
 * has it. `package` tells the user what to install otherwise. The library stays loaded, since it
 * may have started threads. */
void library_find(Arena *arena, const char *const *files, const char *package, const char *name,
                  void *function);
