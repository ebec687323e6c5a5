/* Takes the tiles of a program on timers through their epochs, on the CPU's threads. */
#pragma once

#include "backend/backend.h"
#include "backend/windows.h"

typedef CallOutcome CallFunction(Call *call);

typedef struct {
    const Program *program;
    Pool *pool;
    Windows **windows; /* of each worker */
    bool stored;
    volatile int *part;

    /* The back end fills these in. */
    CallOutcome (*run)(void *data, Call *call, size_t worker); /* one lane, with any followers */
    void *data;
    CallFunction *lockstep; /* may be NULL */
    const uint32_t *kernel_data;
} TileRunner;

TileRunner tile_runner_new(Arena *arena, const BackendRequest *request);
void run_tiles(const TileRunner *runner, const TimerBlock *block);
size_t lanes_in_cpu_tile(const BackendRequest *request);

/* What any back end needs. */

/* The record of the lane with timers that is next to finish the epoch. */
static inline double *tile_record(const Program *program, const Tile *tile) {
    return tile->leader ? tile->leader : tile->records + tile->lane * program->columns.count;
}

static inline long *tile_store(const Tile *tile, size_t lane) {
    return tile->stores ? tile->stores[lane] : NULL;
}

/* Notes how a call of that lane ended. True if it finished, and the tile has moved on to
 * the next. */
bool tile_note_outcome(const Program *program, Tile *tile, CallOutcome outcome, int timer);
