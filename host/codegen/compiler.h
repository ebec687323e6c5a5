/* Turns generated C into a function of this process, through the system's compiler and the kernel
 * cache. */
#pragma once

#include "base/progress.h"
#include "codegen/kernel.h"

typedef void AnyFunction(void);

/* The compiler's path, or NULL: $STDCLOCK_CC if it is set, and otherwise $CC, cc, gcc or clang on
 * the PATH. */
const char *find_compiler(Arena *arena);
/* The kernel's entry point, newly compiled. It stays loaded until the arena is freed. There must be
 * a compiler. */
AnyFunction *compile_kernel(Arena *arena, const Kernel *kernel, Progress progress);
/* The same from the cache, or NULL. */
AnyFunction *cached_kernel(Arena *arena, const Kernel *kernel);
/* This CPU's model, for people. */
const char *cpu_name(Arena *arena);
