/* The totals on a device, which keeps those that differ between lanes until the paths stop. The
 * host only lists the terms of each. */
#include <string.h>

#include "run/clock/totals.h"

static const double *factors_in_a_row(Arena *arena, const Totals *totals) {
    const Clock *clock = totals->engine->clock;
    double *all = NEW(arena, double, totals->factor_count);
    size_t count = clock->contributions.count, copied = 0;
    for (size_t c = 0; c < count; c++)
        for (size_t s = 0; s < clock->model->slices.count; s++) {
            const Factor *factor = &totals->factors[s * count + c];
            if (!factor->each || factor->place < copied) continue;
            memcpy(all + copied, factor->each, totals->lanes->count * sizeof *all);
            copied += totals->lanes->count;
        }
    return all;
}

void gathering_open(Totals *totals, size_t room) {
    const Engine *engine = &totals->engine->engine;
    const Remote *remote = totals->backend->remote;
    if (!remote || !remote->gather) return;
    size_t *row_of = NEW(totals->arena, size_t, engine->model->totals.count);
    for (size_t t = 0; t < engine->model->totals.count; t++) {
        bool is_own = !engine->shared[t] && engine->model->totals.at[t].kind != TOTAL_FINAL;
        row_of[t] = is_own ? totals->rows++ : SIZE_MAX;
    }
    size_t count = totals->rows * room * totals->lanes->count;
    if (2 * larger(count, totals->factor_count) > totals->backend->largest_words) return;
    totals->row_of = row_of;
    Arena *scratch = arena_child(totals->arena);
    remote->hold_totals(totals->backend, totals->arena, factors_in_a_row(scratch, totals),
                        totals->factor_count, count);
    arena_free(scratch);
}

/* The device has each row's totals as the host has them. */
static size_t place_of_row(const Totals *totals, size_t row) {
    return row * totals->paths * totals->lanes->count;
}

static bool is_all_zero(const double *values, size_t count) {
    return !bits_of_real(*values) && !memcmp(values, values + 1, (count - 1) * sizeof *values);
}

static void send_totals(Totals *totals) {
    size_t count = totals->paths * totals->lanes->count;
    for (size_t t = 0; t < totals->engine->engine.model->totals.count; t++) {
        if (totals->row_of[t] == SIZE_MAX) continue;
        const double *values = is_all_zero(totals->values[t], count) ? NULL : totals->values[t];
        totals->backend->remote->put_totals(totals->backend,
                                            place_of_row(totals, totals->row_of[t]), count, values);
    }
    totals->is_on_device = true;
}

void totals_collect(Totals *totals) {
    if (!totals->is_on_device) return;
    for (size_t t = 0; t < totals->engine->engine.model->totals.count; t++)
        if (totals->row_of[t] != SIZE_MAX)
            totals->backend->remote->get_totals(
                totals->backend, place_of_row(totals, totals->row_of[t]),
                totals->paths * totals->lanes->count, totals->values[t]);
    totals->is_on_device = false;
}

static Term term_of_column(const Totals *totals, const SegmentPlace *place, ptrdiff_t column) {
    static const uint32_t KINDS[] = {
        [CELL_INT32] = TERM_INT32, [CELL_INT64] = TERM_INT64, [CELL_REAL] = TERM_REAL};
    Cell cell = totals->engine->clock->program->columns.at[column].cell;
    return (Term){.sums = (uint32_t)(place->sums + cell.column * totals->lanes->stride),
                  .kind = KINDS[cell.kind]};
}

/* Calls for the terms of one segment twice: without `terms` it only counts each row's. The row
 * past the totals' is that of the faults. */
static void list_terms(const Totals *totals, const Block *block, size_t number, uint32_t *next,
                       Term *terms) {
    const Clock *clock = totals->engine->clock;
    const Segment *segment = &block->segments[number];
    const Factor *factor = &totals->factors[segment->slice * clock->contributions.count];
    for (size_t c = 0; c < clock->contributions.count; c++, factor++) {
        const Contribution *contribution = &clock->contributions.at[c];
        size_t row = totals->row_of[contribution->total];
        if (row == SIZE_MAX || is_void(factor)) continue;
        ptrdiff_t column = clock->sums.at[contribution->sum];
        Term term = {.kind = TERM_COUNTED,
                     .counted = block->counted[number * clock->sums.count + contribution->sum]};
        if (column != NO_COLUMN) term = term_of_column(totals, &block->places[number], column);
        term.factor = factor->all;
        term.factors = factor->each ? (uint32_t)factor->place : NO_FACTORS;
        term.unit = contribution->timed ? segment->unit : 1;
        if (terms) terms[next[row]] = term;
        next[row]++;
    }
    if (clock->faults == NO_COLUMN) return;
    if (terms)
        terms[next[totals->rows]] = term_of_column(totals, &block->places[number], clock->faults);
    next[totals->rows]++;
}

static void list_all_terms(const Totals *totals, const Block *block, size_t first, size_t end,
                           uint32_t *next, Term *terms) {
    for (size_t path = 0; path < block->path_count; path++, next += totals->rows + 1)
        for (size_t s = first; s < end; s++)
            list_terms(totals, block, path * block->cuts.count + s, next, terms);
}

bool gather_on_device(Totals *totals, const Block *block, size_t first, size_t end) {
    if (!totals->is_on_device) send_totals(totals);
    size_t rows = totals->rows + 1, count = block->path_count * rows;
    TermList *lists =
        buffer_provide(totals->arena, &totals->starts, count, sizeof *lists + sizeof(uint32_t));
    uint32_t *next = memset(lists + count, 0, count * sizeof *next), used = 0;
    list_all_terms(totals, block, first, end, next, NULL);
    for (size_t i = 0; i < count; i++) {
        size_t place =
            place_of_row(totals, i % rows) + block->paths[i / rows] * totals->lanes->count;
        lists[i] = (TermList){used, next[i], i % rows < totals->rows ? (uint32_t)place : OF_FAULTS};
        next[i] = used;
        used += lists[i].count;
    }
    Term *terms = buffer_provide(totals->arena, &totals->terms, used, sizeof *terms);
    list_all_terms(totals, block, first, end, next, terms);
    return totals->backend->remote->gather(totals->backend,
                                           &(TermTable){lists, count, terms, used});
}
