/* The totals on the host. Each task has some lanes of one path, and takes their segments in
 * order. */
#include "run/clock/totals.h"

#include "base/simd.h"

enum { LANES_IN_A_TASK = 4096 };

static void find_factors(Totals *totals, Group group) {
    const Clock *clock = totals->engine->clock;
    Arena *arena = totals->arena;
    size_t count = clock->contributions.count;
    Factor *factors = totals->factors = NEW(arena, Factor, clock->model->slices.count * count);
    for (size_t f = 0; f < count; f++) {
        Expr e = clock->contributions.at[f].factor;
        const size_t *same_as = distinct_slices(arena, clock->model, e);
        for (size_t s = 0; s < clock->model->slices.count; s++) {
            Factor *factor = &factors[s * count + f];
            if (same_as[s] != s) {
                *factor = factors[same_as[s] * count + f];
            } else if (e->uses & USES_DESIGN) {
                *factor = (Factor){group_values(arena, group, s, e), .place = totals->factor_count};
                totals->factor_count += group.count;
            } else {
                factor->all = is_constant(e)
                                  ? e->value
                                  : *group_values(arena, (Group){group.designs, NULL, 1}, s, e);
            }
        }
    }
}

Totals totals_new(Arena *arena, const ClockEngine *engine, Group group, const Lanes *lanes,
                  size_t room) {
    Totals totals = {arena, engine, engine->engine.backend, lanes,
                     .first_faults =
                         NEW(arena, FaultPlace, pool_threads(engine->engine.job->pool))};
    find_factors(&totals, group);
    gathering_open(&totals, room);
    return totals;
}

/* A factor may be undefined where nothing was counted. kernels/gather.cl does the same. */
VECTORISED static void add_scaled(double *restrict totals, const double *restrict sums,
                                  const double *restrict factors, double all, double unit,
                                  size_t rows) {
    for (size_t i = 0; i < rows; i++) {
        double amount = sums[i] * ((factors ? factors[i] : all) * unit);
        totals[i] += sums[i] != 0 ? amount : 0;
    }
}

typedef struct {
    const Totals *totals;
    const Block *block;
    size_t first, end; /* rounds */
    size_t lanes;      /* that it looks at */
    bool only_shared, finds_faults;
} Adding;

static void add_segment(const Adding *adding, size_t number, size_t lane, size_t rows) {
    const Totals *totals = adding->totals;
    const Block *block = adding->block;
    const Clock *clock = totals->engine->clock;
    const Segment *segment = &block->segments[number];
    const uint32_t *words = block->work.sums + block->places[number].sums + lane;
    const Factor *factor = &totals->factors[segment->slice * clock->contributions.count];
    size_t path = block->paths[number / block->cuts.count];
    double sums[TAPE_ROWS];
    for (size_t c = 0; c < clock->contributions.count; c++, factor++) {
        const Contribution *contribution = &clock->contributions.at[c];
        bool shared = totals->engine->engine.shared[contribution->total];
        if ((shared ? lane > 0 : adding->only_shared) || is_void(factor)) continue;
        size_t count = shared ? 1 : rows;
        ptrdiff_t column = clock->sums.at[contribution->sum];
        if (column == NO_COLUMN)
            fill(sums, count, block->counted[number * clock->sums.count + contribution->sum]);
        else
            cells_read(clock->program->columns.at[column].cell, words, totals->lanes->stride, count,
                       sums);
        double *values = totals->values[contribution->total] +
                         (shared ? path : path * totals->lanes->count + lane);
        add_scaled(values, sums, factor->each ? factor->each + lane : NULL, factor->all,
                   contribution->timed ? segment->unit : 1, count);
    }
}

static FaultPlace earlier(FaultPlace a, FaultPlace b) {
    if (a.round != b.round) return a.round < b.round ? a : b;
    if (a.path != b.path) return a.path < b.path ? a : b;
    return a.lane < b.lane ? a : b;
}

/* Among the lanes from that of `place` on. */
static FaultPlace find_fault(const Adding *adding, size_t number, FaultPlace place, size_t rows) {
    const Clock *clock = adding->totals->engine->clock;
    size_t cell = clock->program->columns.at[clock->faults].cell.column;
    const uint32_t *faults = adding->block->work.sums + adding->block->places[number].sums +
                             cell * adding->totals->lanes->stride;
    for (size_t end = place.lane + rows; place.lane < end; place.lane++)
        if (faults[place.lane]) return place;
    return NO_FAULT;
}

static void add_some(void *data, size_t task, size_t worker) {
    const Adding *adding = data;
    const Block *block = adding->block;
    size_t tasks_per_path = divide_up(adding->lanes, LANES_IN_A_TASK), path = task / tasks_per_path;
    size_t first = task % tasks_per_path * LANES_IN_A_TASK;
    size_t end = smaller(first + LANES_IN_A_TASK, adding->lanes);
    FaultPlace *fault = &adding->totals->first_faults[worker];
    for (size_t lane = first; lane < end; lane += TAPE_ROWS) {
        size_t rows = smaller(TAPE_ROWS, end - lane);
        for (size_t round = adding->first; round < adding->end; round++)
            for (size_t s = block->rounds.at[round].first; s < block->rounds.at[round].end; s++) {
                size_t number = path * block->cuts.count + s;
                add_segment(adding, number, lane, rows);
                if (!adding->finds_faults) continue;
                FaultPlace place = {round, path, lane};
                *fault = earlier(*fault, find_fault(adding, number, place, rows));
            }
    }
}

FaultPlace totals_add(Totals *totals, const Block *block, size_t first, size_t end) {
    const Clock *clock = totals->engine->clock;
    Pool *pool = totals->engine->engine.job->pool;
    size_t first_segment = block->rounds.at[first].first;
    size_t end_segment = block->rounds.at[end - 1].end;
    Adding adding = {totals,
                     block,
                     first,
                     end,
                     totals->lanes->count,
                     totals->row_of != NULL,
                     clock->faults != NO_COLUMN};
    if (totals->row_of) {
        adding.finds_faults = gather_on_device(totals, block, first_segment, end_segment);
        if (adding.finds_faults) totals->backend->remote->fetch_sums(totals->backend, &block->work);
        else adding.lanes = 1;
    }
    size_t additions =
        block->path_count * (end_segment - first_segment) * clock->contributions.count;
    for (size_t w = 0; w < pool_threads(pool); w++) totals->first_faults[w] = NO_FAULT;
    pool_run(pool, block->path_count * divide_up(adding.lanes, LANES_IN_A_TASK),
             (double)additions * (20 + (double)adding.lanes), add_some, &adding);
    FaultPlace fault = NO_FAULT;
    for (size_t w = 0; w < pool_threads(pool); w++) fault = earlier(fault, totals->first_faults[w]);
    return fault;
}
