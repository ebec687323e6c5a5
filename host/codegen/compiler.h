/* Turns generated C into a function of this process, through the system's compiler and the kernel cache. */
#pragma once

#include "base/arena.h"

typedef void AnyFunction(void);

/* The compiler's path, or NULL: $STDCLOCK_CC if it is set, and otherwise $CC, cc, gcc or clang on the PATH. */
const char *find_compiler(Arena *arena);
/* The function stays loaded until the arena is freed. Source with its own vector types needs no vectoriser, and
 * compiles in half the time. */
AnyFunction *compile_function(Arena *arena, const char *source, const char *name, bool has_own_vectors);
/* This CPU's model, for people. */
const char *cpu_name(Arena *arena);
