/* Each task has some lanes of one path, and takes their segments in order. */
#include "run/clock/totals.h"

#include "base/simd.h"

enum { LANES_IN_A_TASK = 4096 };

/* A factor may be undefined where nothing was counted. */
VECTORISED static void add_scaled(double *restrict totals, const double *restrict sums,
                                  const double *restrict factors, double all, double unit,
                                  size_t rows) {
    for (size_t i = 0; i < rows; i++) {
        double amount = sums[i] * ((factors ? factors[i] : all) * unit);
        totals[i] += sums[i] != 0 ? amount : 0;
    }
}

static void add_segment(const BlockSums *at, size_t number, size_t lane, size_t rows) {
    const Clock *clock = at->engine->clock;
    const Segment *segment = &at->segments[number];
    const uint32_t *words = at->block->sums + at->block->segments[number].sums + lane;
    const Factor *factor = &at->factors[segment->slice * clock->contributions.count];
    size_t path = at->paths[number / at->block->segments_per_path];
    double sums[TAPE_ROWS];
    for (size_t c = 0; c < clock->contributions.count; c++, factor++) {
        const Contribution *contribution = &clock->contributions.at[c];
        bool shared = at->engine->engine.shared[contribution->total];
        if ((shared && lane) || (!factor->each && factor->all == 0)) continue;
        size_t count = shared ? 1 : rows;
        ptrdiff_t column = clock->sums.at[contribution->sum];
        if (column == NO_COLUMN)
            fill(sums, count, at->counted[number * clock->sums.count + contribution->sum]);
        else
            cells_read(clock->program->columns.at[column].cell, words, at->lanes->stride, count,
                       sums);
        double *totals =
            at->totals[contribution->total] + (shared ? path : path * at->lanes->count + lane);
        add_scaled(totals, sums, factor->each ? factor->each + lane : NULL, factor->all,
                   contribution->timed ? segment->unit : 1, count);
    }
}

/* The first of the lanes in which a check failed during the segment, or NO_FAULT. */
static size_t first_faulty_lane(const BlockSums *at, size_t number, size_t lane, size_t rows) {
    const Clock *clock = at->engine->clock;
    if (clock->faults == NO_COLUMN) return NO_FAULT;
    size_t cell = clock->program->columns.at[clock->faults].cell.column;
    const uint32_t *faults =
        at->block->sums + at->block->segments[number].sums + cell * at->lanes->stride;
    for (size_t l = lane; l < lane + rows; l++)
        if (faults[l]) return l;
    return NO_FAULT;
}

static void add_some(void *data, size_t task, size_t worker) {
    const BlockSums *at = data;
    size_t lanes = at->lanes->count, segments = at->block->segments_per_path;
    size_t tasks_per_path = divide_up(lanes, LANES_IN_A_TASK), path = task / tasks_per_path;
    size_t first = task % tasks_per_path * LANES_IN_A_TASK,
           end = smaller(first + LANES_IN_A_TASK, lanes);
    for (size_t lane = first; lane < end; lane += TAPE_ROWS) {
        size_t rows = smaller(TAPE_ROWS, end - lane);
        for (size_t number = path * segments; number < (path + 1) * segments; number++) {
            add_segment(at, number, lane, rows);
            size_t faulty = first_faulty_lane(at, number, lane, rows);
            if (faulty != NO_FAULT)
                at->first_faults[worker] = smaller(at->first_faults[worker], path * lanes + faulty);
        }
    }
}

size_t add_to_totals(const BlockSums *sums) {
    Pool *pool = sums->engine->engine.job->pool;
    const TickBlock *block = sums->block;
    size_t lanes = sums->lanes->count, fault = NO_FAULT;
    size_t additions =
        block->paths * block->segments_per_path * sums->engine->clock->contributions.count;
    for (size_t w = 0; w < pool_threads(pool); w++) sums->first_faults[w] = NO_FAULT;
    pool_run(pool, block->paths * divide_up(lanes, LANES_IN_A_TASK),
             (double)additions * (20 + (double)lanes), add_some, (void *)sums);
    for (size_t w = 0; w < pool_threads(pool); w++) fault = smaller(fault, sums->first_faults[w]);
    return fault;
}
