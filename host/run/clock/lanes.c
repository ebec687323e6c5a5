/* Computes what the lanes of a group start with, and what depends on their designs and
 * the period. */
#include "run/clock/clock_engine.h"

size_t count_distinct_slices(Arena *arena, const Model *model, Expr e) {
    const size_t *same_as = distinct_slices(arena, model, e);
    size_t count = 0;
    for (size_t s = 0; s < model->slices.count; s++) count += same_as[s] == s;
    return count;
}

size_t parameter_words(Arena *arena, const Clock *clock) {
    size_t words = 0;
    EACH (column, clock->program->columns)
        if (column->role == COLUMN_PARAMETER)
            words += cell_words(column->cell.kind) *
                     count_distinct_slices(arena, clock->model, column->start);
    return words;
}

typedef struct {
    const Tape *tape;
    double **memory;
    DesignRows rows;
    const Cell *cells;
    size_t count, stride;
    uint32_t *words;
} Filling;

enum { FILLED_AT_ONCE = 8 * TAPE_ROWS };

static void fill_some(void *data, size_t task, size_t worker) {
    const Filling *filling = data;
    DesignRows at = filling->rows;
    for (at.first = task * FILLED_AT_ONCE;
         at.first < smaller(filling->stride, (task + 1) * FILLED_AT_ONCE); at.first += TAPE_ROWS) {
        size_t rows = smaller(TAPE_ROWS, filling->stride - at.first);
        tape_run(filling->tape, filling->memory[worker], rows, read_design, &at);
        for (size_t i = 0; i < filling->count; i++)
            cells_write(filling->cells[i], filling->words + at.first, filling->stride, rows,
                        tape_result(filling->tape, filling->memory[worker], i));
    }
}

static void fill_columns(Arena *arena, Pool *pool, Exprs values, Filling filling) {
    Arena *scratch = arena_child(arena);
    filling.tape = tape_new(scratch, values.at, filling.count = values.count);
    filling.memory = tape_memories(scratch, filling.tape, pool_threads(pool));
    pool_run(pool, divide_up(filling.stride, FILLED_AT_ONCE),
             (double)(filling.stride * tape_length(filling.tape)), fill_some, &filling);
    arena_free(scratch);
}

static void fill_starts(Arena *arena, const ClockEngine *engine, Group group, const Lanes *lanes) {
    Exprs starts = {0};
    LIST(Cell) cells = {0};
    EACH (column, engine->clock->program->columns) {
        if (column->role != COLUMN_STATE) continue;
        PUSH(arena, starts, column->start);
        PUSH(arena, cells, column->cell);
    }
    Filling filling = {
        .rows = {group, 0, 0}, .cells = cells.at, .stride = lanes->stride, .words = lanes->states};
    fill_columns(arena, engine->engine.job->pool, starts, filling);
}

/* Slices in which a parameter is the same share its words. */
static void fill_parameters(Arena *arena, const ClockEngine *engine, Group group, Lanes *lanes) {
    const Program *program = engine->clock->program;
    const Model *model = engine->clock->model;
    size_t count = program->parameters;
    uint32_t *words = NEW(arena, uint32_t, lanes->parameter_words),
             *places = NEW(arena, uint32_t, lanes->column_count), used = 0;
    const Column **parameters = NEW(arena, const Column *, count);
    const size_t **same_as = NEW(arena, const size_t *, count);
    EACH (column, program->columns) {
        if (column->role != COLUMN_PARAMETER) continue;
        parameters[column->cell.column] = column;
        same_as[column->cell.column] = distinct_slices(arena, model, column->start);
    }
    Cell *cells = NEW(arena, Cell, count);
    Exprs values = {0};
    for (size_t s = 0; s < model->slices.count; s++) {
        values.count = 0;
        for (size_t p = 0; p < count; p++) {
            places[s * count + p] = same_as[p][s] == s ? used : places[same_as[p][s] * count + p];
            if (same_as[p][s] != s) continue;
            cells[values.count] = cell_append(&used, parameters[p]->cell.kind);
            PUSH(arena, values, parameters[p]->start);
        }
        Filling filling = {
            .rows = {group, 0, s}, .cells = cells, .stride = lanes->stride, .words = words};
        if (values.count) fill_columns(arena, engine->engine.job->pool, values, filling);
    }
    lanes->parameters = words;
    lanes->columns = places;
}

Lanes clock_lanes(Arena *arena, const ClockEngine *engine, Group group, size_t sets) {
    const Clock *clock = engine->clock;
    const Backend *backend = engine->engine.backend;
    size_t stride = round_up(group.count, backend->granule);
    Lanes lanes = {group.count, stride, .parameter_words = engine->parameter_words * stride,
                   .column_count = clock->model->slices.count * clock->program->parameters,
                   .state_words = sets * clock->program->state_words * stride};
    if (larger(lanes.parameter_words, lanes.state_words) > backend->largest_words)
        fail(arena, STDCLOCK_LIMIT, "the model's state does not fit the memory of the %s back end",
             backend->name);
    lanes.states = NEW(arena, uint32_t, lanes.state_words);
    fill_starts(arena, engine, group, &lanes);
    fill_parameters(arena, engine, group, &lanes);
    return lanes;
}

/* The padding differs between back ends, so it is left out, and filled with the last lane. */
void serialise_lanes(const Lanes *lanes, uint32_t *words, size_t columns, Archive *archive) {
    for (size_t c = 0; c < columns; c++, words += lanes->stride) {
        KEEP_ALL_OF(archive, words, lanes->count);
        for (size_t lane = lanes->count; archive->loading && lane < lanes->stride; lane++)
            words[lane] = words[lane - 1];
    }
}
