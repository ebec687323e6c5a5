/* Sets up the Standard Clock: the program, a back end for it, and the columns of a group's lanes. */
#include <math.h>
#include <string.h>

#include "lower/clock/phases.h"
#include "run/clocked.h"

/* Below this many lane operations, finding and waking a GPU costs more than it saves. */
static const double WORTH_A_GPU = 2e11;
enum { FEWEST_GPU_LANES = 8192 };

typedef struct {
    Clock *clock;
    Arena *arena;
    Analysis *analysis;
    const BackendKind *kind;
    size_t device;
} Opening;

/* How long segments will be, which decides whether bit-slicing repays its transposes. */
static double expected_segment(const Job *job, const Program *program) {
    const Model *model = program->model;
    double length = model_cycle(model) / (double)model->slices.count;
    if (model->horizon) length = fmin(length, designs_survey(program->analysis->designs, model->horizon).high);
    else if (!model->stop && !isnan(job->options->time)) length = fmin(length, job->options->time / 32);
    return fmin(model->stop ? 256 : program->segment_ticks, length * program->mean_rate + 1);
}

static void open_backend(void *data) {
    Opening *opening = data;
    Clock *clock = opening->clock;
    const Job *job = clock->engine.job;
    if (!clock->program || opening->kind->keeps_checks)
        clock->program = program_new(opening->analysis, opening->kind->keeps_checks);
    KernelRequest wanted = {TARGET_C, job->options->lanes, opening->analysis->designs->count,
                            expected_segment(job, clock->program)};
    clock->backend = opening->kind->open(
        opening->arena, &(BackendRequest){clock->program, job->pool, wanted, opening->device, job->options->gpu_shape});
}

static bool gpu_would_pay(const Job *job, const Program *program) {
    double designs = (double)program->analysis->designs->count, time = job->options->time,
           repeats = fmax(job->options->replications, 1);
    if (designs < FEWEST_GPU_LANES || model_terminates(program->model)) return false;
    return isnan(time) || designs * time * repeats * program->mean_rate * program->cost > WORTH_A_GPU;
}

static void choose_backend(Opening *opening) {
    Clock *clock = opening->clock;
    Job *job = clock->engine.job;
    const Options *options = job->options;
    bool has_device = !isnan(options->device);
    if (options->backend || has_device) {
        opening->kind = options->backend ? backend_named(options->backend) : &OPENCL_BACKEND;
        if (has_device) opening->device = (size_t)options->device;
        else if (opening->kind == &OPENCL_BACKEND && !opencl_find_gpu(opening->arena, &opening->device))
            opening->device = 0;
        open_backend(opening);
        return;
    }
    clock->program = program_new(opening->analysis, false);
    opening->kind = &OPENCL_BACKEND;
    if (gpu_would_pay(job, clock->program) && gpu_is_possible() && opencl_find_gpu(opening->arena, &opening->device) &&
        attempt(opening->arena, open_backend, opening))
        return;
    opening->kind = &SIMD_BACKEND;
    if (attempt(opening->arena, open_backend, opening)) return;
    const char *why = format(opening->arena, "%s", arena_failure(opening->arena)->message);
    opening->kind = &OPENCL_BACKEND;
    if (!opencl_find_gpu(opening->arena, &opening->device)) opening->device = 0;
    if (!attempt(opening->arena, open_backend, opening)) {
        opening->kind = &REFERENCE_BACKEND;
        open_backend(opening);
    }
    job_warn(job, "using the %s back end%s, because %s", opening->kind->name,
             opening->kind->keeps_checks ? ", which is far slower" : "", why);
}

static size_t distinct_count(Arena *arena, const Model *model, Expr e) {
    const size_t *same_as = distinct_slices(arena, model, e);
    size_t count = 0;
    for (size_t s = 0; s < model->slices.count; s++) count += same_as[s] == s;
    return count;
}

static size_t parameter_columns(Arena *arena, const Program *program) {
    size_t columns = 0;
    EACH (parameter, program->parameters)
        columns += cell_words(parameter->cell.kind) * distinct_count(arena, program->model, parameter->value);
    return columns;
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
    for (at.first = task * FILLED_AT_ONCE; at.first < smaller(filling->stride, (task + 1) * FILLED_AT_ONCE);
         at.first += TAPE_ROWS) {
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
    pool_run(pool, divide_up(filling.stride, FILLED_AT_ONCE), (double)(filling.stride * tape_length(filling.tape)),
             fill_some, &filling);
    arena_free(scratch);
}

Lanes clock_lanes(Arena *arena, const Clock *clock, Group group, size_t sets) {
    const Program *program = clock->program;
    const Model *model = program->model;
    Pool *pool = clock->engine.job->pool;
    size_t stride = round_up(group.count, clock->backend->granule), count = program->parameters.count;
    Lanes lanes = {group.count, stride, .parameter_words = parameter_columns(arena, program) * stride,
                   .column_count = model->slices.count * count, .state_words = sets * program->state_columns * stride};
    if (larger(lanes.parameter_words, lanes.state_words) > clock->backend->largest_words)
        fail(arena, STDCLOCK_LIMIT, "the model's state does not fit the memory of the %s back end",
             clock->backend->name);
    uint32_t *parameters = NEW(arena, uint32_t, lanes.parameter_words),
             *columns = NEW(arena, uint32_t, lanes.column_count), used = 0;
    lanes.parameters = parameters;
    lanes.columns = columns;
    lanes.states = NEW(arena, uint32_t, lanes.state_words);
    Exprs values = {0};
    EACH (state, program->states) PUSH(arena, values, state->start);
    fill_columns(
        arena, pool, values,
        (Filling){.rows = {group, 0, 0}, .cells = program->state_cells, .stride = stride, .words = lanes.states});

    const size_t **same_as = NEW(arena, const size_t *, count);
    Cell *cells = NEW(arena, Cell, count);
    for (size_t s = 0; s < model->slices.count; s++) {
        values.count = 0;
        for (size_t p = 0; p < count; p++) {
            const Hoisted *parameter = &program->parameters.at[p];
            if (!s) same_as[p] = distinct_slices(arena, model, parameter->value);
            columns[s * count + p] = same_as[p][s] == s ? used : columns[same_as[p][s] * count + p];
            if (same_as[p][s] != s) continue;
            cells[values.count] = cell_append(&used, parameter->cell.kind);
            PUSH(arena, values, parameter->value);
        }
        if (values.count)
            fill_columns(arena, pool, values,
                         (Filling){.rows = {group, 0, s}, .cells = cells, .stride = stride, .words = parameters});
    }
    return lanes;
}

const Factor *clock_factors(Arena *arena, const Program *program, Group group) {
    size_t feeds = program->feeds.count;
    Factor *factors = NEW(arena, Factor, program->model->slices.count * feeds);
    for (size_t f = 0; f < feeds; f++) {
        Expr e = program->feeds.at[f].factor;
        const size_t *same_as = distinct_slices(arena, program->model, e);
        for (size_t s = 0; s < program->model->slices.count; s++) {
            Factor *factor = &factors[s * feeds + f];
            if (same_as[s] != s) *factor = factors[same_as[s] * feeds + f];
            else if (e->uses & USES_DESIGN) factor->each = group_values(arena, group, s, e);
            else factor->all = is_constant(e) ? e->value : *group_values(arena, (Group){group.designs, NULL, 1}, s, e);
        }
    }
    return factors;
}

static void advise(Engine *engine) {
    const Clock *clock = (Clock *)engine;
    const Program *program = clock->program;
    size_t unseen = 0;
    const char *first = NULL;
    for (size_t a = 1; a < program->arms.count; a++)
        if (stream_offered(clock->stream, a) == 0 && program_frequency(program, a) > 0 && !unseen++)
            first = program->arms.at[a].name;
    if (unseen)
        job_warn(engine->job,
                 "event '%s'%s never came up, being too rare for a run this short; the intervals leave out its effect",
                 first, unseen > 1 ? format(engine->job->arena, " (and %zu more)", unseen - 1) : "");
}

static void describe(Engine *engine, Archive *archive) {
    const Clock *clock = (Clock *)engine;
    for (size_t a = 1; a < clock->program->arms.count; a++) {
        bool offered = stream_offered(clock->stream, a) > 0;
        KEEP(archive, offered);
        if (offered && archive->loading) stream_note_offered(clock->stream, a);
    }
}

static Engine *open_clock(Job *job, Arena *arena, Analysis *analysis) {
    Clock *clock = NEW(arena, Clock, 1);
    Engine *engine = &clock->engine;
    *engine = (Engine){job, analysis->model, .open = clock_open_paths, .advise = advise, .describe = describe};
    Opening opening = {clock, arena, analysis, NULL, 0};
    choose_backend(&opening);
    engine->device = opening.device;
    const Program *program = clock->program;
    clock->stream = stream_new(arena, program, job->options->seed, pool_threads(job->pool));
    engine->backend = clock->backend->name;
    engine->event_rate = engine->rarest_rate = program->mean_rate;
    for (size_t a = 1; a < program->arms.count; a++)
        if (program_frequency(program, a) > 0)
            engine->rarest_rate = fmin(engine->rarest_rate, program_frequency(program, a) * program->mean_rate);
    engine->event_cost = program_lane_cost(program);
    engine->granule = clock->backend->granule;
    engine->wanted_lanes = clock->backend->wanted_lanes;
    size_t columns = parameter_columns(arena, program);
    engine->lane_bytes = 4 * (columns + program->state_columns);
    engine->row_bytes = 4 * (2 * (size_t)program->state_columns + program->sum_columns);
    engine->most_lanes = clock->backend->largest_words /
                         larger(1, larger(columns, 3 * (size_t)program->state_columns + program->sum_columns));
    bool *shared = NEW(arena, bool, program->model->totals.count);
    for (size_t t = 0; t < program->model->totals.count; t++)
        shared[t] = program->model->totals.at[t].kind != TOTAL_FINAL;
    EACH (feed, program->feeds) {
        bool by_design = feed->factor->uses & USES_DESIGN;
        shared[feed->total] &= !by_design && !program->sums.at[feed->sum].in_lanes;
        engine->lane_bytes += by_design ? 8 * distinct_count(arena, program->model, feed->factor) : 0;
    }
    engine->shared = shared;
    return engine;
}

static const Designs *as_phases(Arena *arena, const Designs *designs) { return expand_phases(arena, designs, false); }

const Method STANDARD_CLOCK = {
    "sc",      "the Standard Clock", "every time is exponential, or made of exponential phases, at a bounded rate",
    as_phases, clock_obstacle,       open_clock};
