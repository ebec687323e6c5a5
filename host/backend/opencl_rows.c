/* Packs the ticks of a block into the rows that a GPU's kernel reads, and finds the rows of each
 * segment that is to run. */
#include <string.h>

#include "backend/opencl_ticks.h"

typedef struct {
    const RowPlan *plan;
    const TickBlock *block;
    PackedBlock *packed;
} Packing;

static void pack_segment(void *data, size_t task, size_t worker) {
    (void)worker;
    const Packing *packing = data;
    SegmentPlace place = packing->block->segments[task];
    uint32_t rows = rows_pack(packing->plan, packing->block->ticks + place.tick, place.ticks,
                              packing->packed->rows + place.tick);
    packing->packed->segments[task] =
        (PackedSegment){place.tick + place.ticks, place.ticks, 0, rows};
}

const uint32_t *pack_block(Launcher *launcher, const TickBlock *block, size_t *words) {
    Arena *arena = launcher->opencl.buffers;
    PackedBlock *packed = &launcher->held.packed[block->side];
    packed->rows = buffer_provide(arena, &launcher->held.rows, block->tick_words, sizeof(uint32_t));
    packed->segments =
        buffer_provide(arena, &packed->memory, block->segment_count, sizeof(PackedSegment));
    packed->count = block->segment_count;
    pool_run(launcher->opencl.pool, block->segment_count, 2 * (double)block->tick_words,
             pack_segment, &(Packing){&launcher->opencl.kernel.rows, block, packed});
    uint32_t used = 0;
    for (size_t s = 0; s < block->segment_count; s++) {
        PackedSegment *segment = &packed->segments[s];
        memmove(packed->rows + used, packed->rows + block->segments[s].tick,
                segment->rows * sizeof(uint32_t));
        segment->end_of_rows = used += segment->rows;
    }
    *words = used;
    return packed->rows;
}

static const PackedSegment *segment_that_ends_at(const PackedBlock *packed, uint32_t end) {
    size_t low = 0;
    for (size_t high = packed->count - 1; low < high;) {
        size_t middle = (low + high) / 2;
        if (packed->segments[middle].end_of_ticks < end) low = middle + 1;
        else high = middle;
    }
    return &packed->segments[low];
}

/* Only a lead-in takes part of a segment. It is a guess, so about that part of the rows will do. */
const SegmentPlace *places_in_rows(Launcher *launcher, const TickBlock *block) {
    SegmentPlace *places = buffer_provide(launcher->opencl.buffers, &launcher->held.row_places,
                                          block->segment_count, sizeof *places);
    for (size_t s = 0; s < block->segment_count; s++) {
        SegmentPlace *place = &places[s];
        *place = block->segments[s];
        const PackedSegment *segment =
            segment_that_ends_at(&launcher->held.packed[block->side], place->tick + place->ticks);
        place->ticks = (uint32_t)((uint64_t)segment->rows * place->ticks / segment->ticks);
        place->tick = segment->end_of_rows - place->ticks;
    }
    return places;
}
