/* Lays out the memory of a block, and has the threads make its ticks. */
#include "run/clock/block.h"

#include <string.h>

enum { SEGMENTS, PLACES, COUNTED, ENDS, TIMES, TICKS, SUMS };

static void *provide(Block *block, size_t which, size_t count, size_t size) {
    return buffer_provide(block->arena, &block->memory[which], count, size);
}

static void lay_out_ages(Block *block) {
    const Clock *clock = block->engine->clock;
    size_t width = clock->program->tick_words, slots = clock->ages.slots;
    double *times = provide(block, TIMES, block->work.tick_words / width, sizeof *times);
    double *ends = block->ends =
        provide(block, ENDS, block->path_count * block->rounds.count * slots, sizeof *ends);
    for (size_t path = 0, i = 0; path < block->path_count; path++)
        EACH (round, block->rounds) {
            for (size_t s = round->first; s < round->end; s++, i++) {
                block->segments[i].times = times + block->places[i].tick / width;
                block->segments[i].ends = ends;
            }
            ends += slots;
        }
}

void block_lay_out(Block *block, uint32_t first_replication) {
    const Clock *clock = block->engine->clock;
    const Program *program = clock->program;
    size_t count = block->path_count * block->cuts.count, tick_words = 0;
    size_t sum_words = program->sum_words * block->lanes->stride;
    block->segments = provide(block, SEGMENTS, count, sizeof(Segment));
    block->places = provide(block, PLACES, count, sizeof(SegmentPlace));
    block->counted = provide(block, COUNTED, count * clock->sums.count, sizeof(double));
    for (size_t i = 0; i < count; i++) {
        Segment *segment = &block->segments[i];
        *segment = block->cuts.at[i % block->cuts.count];
        segment->replication = first_replication + block->paths[i / block->cuts.count];
        ticks_count(block->engine->stream, segment);
        block->places[i] =
            (SegmentPlace){.tick = (uint32_t)tick_words,
                           .ticks = segment->ticks,
                           .columns = (uint32_t)(segment->slice * program->parameters),
                           .sums = (uint32_t)(i * sum_words)};
        tick_words += (size_t)segment->room * program->tick_words;
    }
    block->work = (TickBlock){provide(block, TICKS, tick_words, sizeof(uint32_t)),
                              tick_words,
                              block->places,
                              count,
                              .sums = provide(block, SUMS, count * sum_words, sizeof(uint32_t)),
                              .sum_words = count * sum_words,
                              .side = block->work.side};
    if (clock->has_ages) lay_out_ages(block);
}

typedef struct {
    Block *block;
    size_t first, end;
    size_t in_a_task; /* segments of one path */
    double *ends;
} Making;

static void make_segments(void *data, size_t task, size_t worker) {
    const Making *making = data;
    Block *block = making->block;
    const Clock *clock = block->engine->clock;
    size_t tasks = divide_up(making->end - making->first, making->in_a_task), path = task / tasks;
    size_t first = making->first + task % tasks * making->in_a_task;
    size_t slot_bytes = clock->ages.slots * sizeof(double);
    double *own = clock->has_ages ? making->ends + block->paths[path] * clock->ages.slots : NULL;
    const double *ends = own;
    for (size_t s = first; s < smaller(first + making->in_a_task, making->end); s++) {
        size_t i = path * block->cuts.count + s;
        Segment *segment = &block->segments[i];
        if (own && segment->ends != ends) ends = memcpy(segment->ends, ends, slot_bytes);
        ticks_make(block->engine->stream, worker, segment,
                   (uint32_t *)block->memory[TICKS].at + block->places[i].tick,
                   block->counted + i * clock->sums.count);
    }
    if (own) memcpy(own, ends, slot_bytes);
}

/* Takes out the room that the segments did not fill. */
static void close_up_ticks(Block *block) {
    const Clock *clock = block->engine->clock;
    uint32_t *words = block->memory[TICKS].at, used = 0;
    for (size_t i = 0; i < block->path_count * block->cuts.count; i++) {
        const Segment *segment = &block->segments[i];
        SegmentPlace *place = &block->places[i];
        if (segment->has_overflowed)
            fail(block->arena, STDCLOCK_LIMIT,
                 "%s: near time %.4g more lifetimes end than the Standard Clock has room for; use "
                 "another --seed, or --method twa",
                 clock->model->name, segment->start);
        uint32_t length = segment->ticks * clock->program->tick_words;
        memmove(words + used, words + place->tick, length * sizeof *words);
        place->tick = used;
        place->ticks = segment->ticks;
        used += length;
    }
    block->work.tick_words = used;
}

void block_make(Block *block, size_t first, size_t end, double *ends) {
    bool has_ages = block->engine->clock->has_ages;
    /* With ages each segment goes on from the slots of the last. */
    size_t in_a_task = divide_up(block->cuts.count, has_ages ? 1 : block->rounds.count);
    double share = (double)(end - first) / (double)block->cuts.count;
    double nanoseconds = 2 * (double)block->work.tick_words * share +
                         200 * (double)(block->path_count * (end - first));
    pool_run(block->engine->engine.job->pool, block->path_count * divide_up(end - first, in_a_task),
             nanoseconds, make_segments, &(Making){block, first, end, in_a_task, ends});
    if (has_ages) close_up_ticks(block);
}
