/* Runs only one of the lanes that are alike for a segment.
 *
 * With a rota, the designs that agree on one period have the same parameters in it, and soon reach
 * the same few states. Such lanes end the segment alike, and with the same sums. */
#pragma once

#include "backend/backend.h"

/* A compiled kernel on ticks; kernels/tick_entry.h has it. */
typedef void TickFunction(const uint32_t *ticks, const SegmentPlace *first, uint32_t segments,
                          const uint32_t *columns, const uint32_t *parameters, uint32_t *states,
                          uint32_t *sums, const uint32_t *data, size_t stride, size_t lane,
                          int lanes);

typedef struct Alike Alike;

/* NULL if these lanes are unlikely to be alike. */
Alike *alike_new(Arena *arena, Pool *pool, const Program *program, const Kernel *kernel,
                 const Lanes *lanes);
/* False if it has lately found too few alike, and so leaves the block to the caller. */
bool alike_run(Alike *alike, TickFunction *function, const TickBlock *block);
