/* The `reference` back end's schedules. Two of them also replay a fault that any back end met. */
#pragma once

#include "backend/backend.h"
#include "backend/interpreter.h"

Backend *reference_on_ticks(Arena *arena, const BackendRequest *request);
Backend *reference_on_timers(Arena *arena, const BackendRequest *request);
Backend *reference_on_visits(Arena *arena, const BackendRequest *request);

/* The first check that fails for one lane in some consecutive segments, and where. The state that
 * they started from must be current on the host. The check is NULL if none fails. */
typedef struct {
    Fault fault;
    size_t segment; /* among those */
    uint32_t tick;
} TickFault;

TickFault replay_ticks(Arena *arena, const Program *program, const Lanes *lanes,
                       const uint32_t *ticks, const SegmentPlace *segments, size_t count,
                       size_t lane);
/* The same for the lane at which a tile stopped. */
Fault replay_timers(Arena *arena, const Program *program, const TimerBlock *block,
                    const Tile *tile);
