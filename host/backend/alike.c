/* Each task sorts some lanes into classes by hashing, runs the first of each class, and copies what
 * that did to the others. */
#include "backend/alike.h"

#include <assert.h>
#include <string.h>

#include "base/simd.h"

enum {
    LANES_IN_A_TASK = 1 << 15,
    MOST_CLASSES = 1 << 13,
    TABLE_BITS = 15,
    FEWEST_LANES = 2048,
    MOST_WORDS = 256,  /* of a lane */
    FEWEST_TICKS = 64, /* of a mean segment; sorting a lane costs about as much as so many */
    LONGEST_REST = 64,
};

typedef struct {
    uint32_t *hashes;         /* of each lane */
    uint16_t *class_of;       /* each lane */
    uint16_t *table;          /* 1 more than a class, or 0 */
    uint32_t *firsts;         /* the first lane of each class */
    const uint32_t **columns; /* that the segment reads: its states, then its parameters */
    uint32_t *read, *written; /* of the classes: those columns; and the sums */
    size_t sorted, shared;    /* segments of this block */
} Workspace;

struct Alike {
    Pool *pool;
    const Program *program;
    const Kernel *kernel;
    Lanes lanes;
    uint32_t *widths, *places; /* of each parameter: its words, and where the classes have it */
    size_t words;              /* that a segment reads of a lane */
    Workspace *workspaces;
    size_t rest, resting; /* blocks to leave to the caller, and those left of them */

    TickFunction *function;
    const TickBlock *block;
    size_t parts; /* of the lanes */
};

Alike *alike_new(Arena *arena, Pool *pool, const Program *program, const Kernel *kernel,
                 const Lanes *lanes) {
    bool has_periods = false;
    for (size_t c = program->parameters; c < lanes->column_count; c++)
        has_periods |= lanes->columns[c] != lanes->columns[c - program->parameters];
    size_t most_words = program->state_words + 2 * program->parameters + program->sum_words;
    if (!has_periods || lanes->count < FEWEST_LANES || most_words > MOST_WORDS) return NULL;
    Alike *alike = NEW(arena, Alike, 1);
    *alike = (Alike){pool,
                     program,
                     kernel,
                     *lanes,
                     NEW(arena, uint32_t, program->parameters),
                     NEW(arena, uint32_t, program->parameters),
                     program->state_words,
                     NEW(arena, Workspace, pool_threads(pool))};
    EACH (column, program->columns)
        if (column->role == COLUMN_PARAMETER)
            alike->widths[column->cell.column] = cell_words(column->cell.kind);
    for (size_t p = 0; p < program->parameters; alike->words += alike->widths[p++])
        alike->places[p] = (uint32_t)alike->words;
    for (size_t w = 0; w < pool_threads(pool); w++)
        alike->workspaces[w] = (Workspace){NEW(arena, uint32_t, LANES_IN_A_TASK),
                                           NEW(arena, uint16_t, LANES_IN_A_TASK),
                                           NEW(arena, uint16_t, 1 << TABLE_BITS),
                                           NEW(arena, uint32_t, MOST_CLASSES),
                                           NEW(arena, const uint32_t *, alike->words),
                                           NEW(arena, uint32_t, alike->words * MOST_CLASSES),
                                           NEW(arena, uint32_t, program->sum_words * MOST_CLASSES)};
    return alike;
}

static void list_columns(const Alike *alike, Workspace *space, const SegmentPlace *segment,
                         size_t lane) {
    const Lanes *lanes = &alike->lanes;
    const uint32_t **column = space->columns;
    for (size_t w = 0; w < alike->program->state_words; w++)
        *column++ = lanes->states + segment->from + w * lanes->stride + lane;
    for (size_t p = 0; p < alike->program->parameters; p++)
        for (size_t w = 0; w < alike->widths[p]; w++)
            *column++ = lanes->parameters +
                        (lanes->columns[segment->columns + p] + w) * lanes->stride + lane;
}

VECTORISED static void mix_in(uint32_t *restrict hashes, const uint32_t *restrict words,
                              size_t count) {
    for (size_t l = 0; l < count; l++)
        hashes[l] = ((hashes[l] ^ hashes[l] >> 15) + words[l]) * 0x9e3779b1u;
}

static bool are_alike(const Workspace *space, size_t words, size_t one, size_t other) {
    uint32_t differences = 0;
    for (size_t w = 0; w < words; w++)
        differences |= space->columns[w][one] ^ space->columns[w][other];
    return !differences;
}

/* Returns the number of classes, or 0 if there are too many to gain from. */
static size_t classify(const Alike *alike, Workspace *space, size_t count) {
    size_t classes = 0, most = smaller(MOST_CLASSES, count / 2);
    memset(space->hashes, 0, count * sizeof *space->hashes);
    memset(space->table, 0, sizeof *space->table << TABLE_BITS);
    for (size_t w = 0; w < alike->words; w++) mix_in(space->hashes, space->columns[w], count);
    for (uint32_t l = 0; l < count; l++) {
        size_t at = space->hashes[l] >> (32 - TABLE_BITS);
        while (space->table[at] &&
               !are_alike(space, alike->words, space->firsts[space->table[at] - 1], l))
            at = (at + 1) % (1 << TABLE_BITS);
        if (!space->table[at]) {
            if (classes == most) return 0;
            space->firsts[classes++] = l;
            space->table[at] = (uint16_t)classes;
        }
        space->class_of[l] = (uint16_t)(space->table[at] - 1);
    }
    return classes;
}

static void run_tiles_of(const Alike *alike, const SegmentPlace *segment, const Lanes *lanes,
                         uint32_t *sums, size_t first, size_t end) {
    const Kernel *kernel = alike->kernel;
    for (size_t lane = first; lane < end; lane += kernel->tile)
        alike->function(alike->block->ticks, segment, 1, lanes->columns, lanes->parameters,
                        lanes->states, sums, kernel->data, lanes->stride, lane,
                        (int)smaller(kernel->tile, end - lane));
}

static void hand_out(const Workspace *space, const uint32_t *from, size_t from_stride, uint32_t *to,
                     size_t to_stride, size_t words, size_t count) {
    for (size_t w = 0; w < words; w++, from += from_stride, to += to_stride)
        for (size_t l = 0; l < count; l++) to[l] = from[space->class_of[l]];
}

static void run_segment(const Alike *alike, Workspace *space, const SegmentPlace *segment,
                        size_t first, size_t end) {
    const Lanes *lanes = &alike->lanes;
    list_columns(alike, space, segment, first);
    size_t classes = classify(alike, space, end - first);
    size_t stride = round_up(classes, alike->kernel->granule);
    space->sorted++;
    if (!classes || stride > MOST_CLASSES) {
        run_tiles_of(alike, segment, lanes, alike->block->sums, first, end);
        return;
    }
    space->shared++;
    for (size_t w = 0; w < alike->words; w++)
        for (size_t c = 0; c < stride; c++)
            space->read[w * stride + c] = space->columns[w][space->firsts[smaller(c, classes - 1)]];
    Lanes few = {classes, stride, space->read, .columns = alike->places, .states = space->read};
    run_tiles_of(alike, &(SegmentPlace){segment->tick, segment->ticks}, &few, space->written, 0,
                 stride);
    hand_out(space, space->read, stride, lanes->states + segment->to + first, lanes->stride,
             alike->program->state_words, end - first);
    hand_out(space, space->written, stride, alike->block->sums + segment->sums + first,
             lanes->stride, alike->program->sum_words, end - first);
}

static void run_part(void *data, size_t task, size_t worker) {
    const Alike *alike = data;
    size_t granule = alike->kernel->granule, granules = alike->lanes.stride / granule;
    size_t part = task % alike->parts;
    Strand strand = alike->block->strands[task / alike->parts];
    for (uint32_t s = strand.first; s < strand.first + strand.count; s++)
        run_segment(alike, &alike->workspaces[worker], &alike->block->segments[s],
                    part * granules / alike->parts * granule,
                    (part + 1) * granules / alike->parts * granule);
}

bool alike_run(Alike *alike, TickFunction *function, const TickBlock *block) {
    assert(block->strand_count > 0);
    size_t segments = 0, threads = pool_threads(alike->pool), stride = alike->lanes.stride;
    for (size_t s = 0; s < block->strand_count; s++) segments += block->strands[s].count;
    double ticks = ticks_in_block(block);
    if (ticks < FEWEST_TICKS * (double)segments) return false;
    if (alike->resting) {
        alike->resting--;
        return false;
    }
    alike->function = function;
    alike->block = block;
    alike->parts = larger(divide_up(stride, LANES_IN_A_TASK),
                          smaller(divide_up(threads, block->strand_count), stride / FEWEST_LANES));
    pool_run(alike->pool, block->strand_count * alike->parts,
             5 * (double)(segments * stride) + 20 * ticks, run_part, alike);
    size_t sorted = 0, shared = 0;
    for (Workspace *space = alike->workspaces; space < alike->workspaces + threads; space++) {
        sorted += space->sorted;
        shared += space->shared;
        space->sorted = space->shared = 0;
    }
    alike->resting = alike->rest =
        4 * shared < sorted ? smaller(2 * alike->rest + 1, LONGEST_REST) : 0;
    return true;
}
