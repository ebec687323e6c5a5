/* Programs that no model lowers to yet, built by hand: every back end must run any program. */
#include "support/support.h"

#include "backend/backend.h"

enum { TIMERS = 40, BINS = 5, LANES = 3 };
static const double END = 100;

static Expr add_columns(Program *program, size_t count, Type type, Column column) {
    size_t first = program->columns.count;
    for (size_t i = 0; i < count; i++) program_add_column(program, type, column);
    if (count > 1) program_join_array(program, first, count);
    return column_leaf(program, first);
}

static Routine routine_of(Program *program, Statement *statements, size_t count, bool for_tile) {
    Routine routine = {0};
    PUSH(program->arena, routine,
         program_add_step(program, step_copy(program->arena, &(Step){{statements, count}}),
                          for_tile));
    return routine;
}

/* One arm has a whole array of timers. Timer i is due every i + gap, and each time it adds 1 to its
 * own count and the time to the bin i mod BINS of a histogram. */
typedef struct {
    Program *program;
    size_t gap, counts, histogram;
} Metronomes;

static Metronomes metronomes(void) {
    Graph *graph = graph_new(test_arena());
    Program *program = program_new(test_arena(), graph, SCHEDULE_TIMERS);
    Column real = {"real", COLUMN_STATE, interval_of_anything()},
           whole = {"whole", COLUMN_STATE, between(0, 1000)};
    Expr gap = add_columns(program, 1, TYPE_INTEGER, whole),
         counts = add_columns(program, TIMERS, TYPE_INTEGER, whole);
    Expr histogram =
        add_columns(program, BINS, TYPE_REAL, (Column){"bin", COLUMN_SUM, interval_of_anything()});
    Timers *timers = &program->timers;
    timers->count = TIMERS;
    timers->first = add_columns(program, TIMERS, TYPE_REAL, real)->index;
    timers->now = add_columns(program, 1, TYPE_REAL, real)->index;
    timers->turns = add_columns(program, 1, TYPE_REAL, real)->index;
    timers->running = add_columns(program, 1, TYPE_INTEGER, whole)->index;
    timers->instant = add_columns(program, 1, TYPE_INTEGER, whole)->index;

    Expr time = leaf(graph, OP_NOW, TYPE_REAL, 0), timer = leaf(graph, OP_TIMER, TYPE_INTEGER, 0);
    Expr count = load(graph, TYPE_INTEGER, counts->index, TIMERS, timer);
    Statement firing[] = {
        {STATEMENT_STORE, timers->first, TIMERS, graph->one, timer,
         plus(graph, time, plus(graph, timer, gap))},
        {STATEMENT_STORE, counts->index, TIMERS, graph->one, timer, plus(graph, count, graph->one)},
        {STATEMENT_ADD, histogram->index, BINS, NULL,
         binary(graph, OP_MOD, timer, constant(graph, BINS)), time},
        statement_add(timers->turns, NULL, graph->one)};
    program->before =
        routine_of(program, (Statement[]){statement_set(timers->now, time)}, 1, false);
    PUSH(program->arena, program->arms,
         {"beat", routine_of(program, firing, LENGTH(firing), false), .timers = TIMERS});
    return (Metronomes){program, gap->index, counts->index, histogram->index};
}

static void begin_epoch(Lifetimes *stream, Tile *tile, size_t worker) {
    (void)stream, (void)worker;
    tile->begun = true;
    tile->end = tile->limit = END;
}

static void end_epoch(Lifetimes *stream, Tile *tile) {
    (void)stream;
    tile->status = TILE_DONE;
}

static CallOutcome tend(Lifetimes *stream, Tile *tile, size_t lane, CallOutcome outcome) {
    (void)stream, (void)tile, (void)lane;
    return outcome;
}

static void expect_beats(const Metronomes *made, const double *record, int gap) {
    double bins[BINS] = {0};
    for (int timer = 0; timer < TIMERS; timer++) {
        int beats = 0;
        for (int time = 0; time <= END; time += timer + gap, beats++) bins[timer % BINS] += time;
        cr_expect_eq(record[made->counts + (size_t)timer], beats);
    }
    for (size_t bin = 0; bin < BINS; bin++) cr_expect_eq(record[made->histogram + bin], bins[bin]);
}

typedef struct {
    const BackendKind *kind;
    bool rolled, gpu_shape;
} Way;

static const Way WAYS[] = {
    {&REFERENCE_BACKEND}, {&SIMD_BACKEND}, {&SIMD_BACKEND, true}, {&OPENCL_BACKEND, false, true}};

static Backend *open_way(Arena *arena, const Program *program, Way way) {
    BackendRequest request = {program, pool_new(arena, 1),
                              .kernel = {.designs = LANES, .rolled = way.rolled},
                              .gpu_shape = way.gpu_shape};
    return way.kind->open(arena, &request);
}

Test(program, an_array_of_timers_with_indexed_columns_and_a_histogram) {
    Metronomes made = metronomes();
    size_t width = made.program->columns.count;
    for (size_t w = 0; w < LENGTH(WAYS); w++) {
        Arena *arena = arena_child(test_arena());
        Backend *backend = open_way(arena, made.program, WAYS[w]);
        Tile tile = {NEW(arena, double, (LANES * width)), .lanes = LANES};
        for (size_t lane = 0; lane < LANES; lane++) {
            tile.records[lane * width + made.gap] = (double)lane + 1;
            tile.records[lane * width + made.program->timers.running] = 1;
        }
        TimerBlock block = {&tile, 1, &(Lifetimes){begin_epoch, end_epoch, NULL, tend},
                            .budget = 100, .standstill = 1000};
        while (tile.status == TILE_GOING) backend->run_timers(backend, &block);
        cr_assert_eq(tile.status, TILE_DONE);
        for (int lane = 0; lane < LANES; lane++)
            expect_beats(&made, tile.records + (size_t)lane * width, lane + 1);
        arena_free(arena);
    }
}

/* Each tick steps a lane's state round the bins, and counts the bin that it leaves. */
Test(program, a_histogram_on_ticks) {
    enum { TICKS = 1003 };
    Graph *graph = graph_new(test_arena());
    Program *program = program_new(test_arena(), graph, SCHEDULE_TICKS);
    Expr at =
        add_columns(program, 1, TYPE_INTEGER, (Column){"at", COLUMN_STATE, between(0, BINS - 1)});
    Column bin = {"bin", COLUMN_SUM, between(0, MOST_SEGMENT_TICKS), .step = between(0, 1)};
    Statement tick[] = {{STATEMENT_ADD, add_columns(program, BINS, TYPE_INTEGER, bin)->index, BINS,
                         NULL, at, graph->one},
                        statement_set(at->index, binary(graph, OP_MOD, plus(graph, at, graph->one),
                                                        constant(graph, BINS)))};
    program->before = routine_of(program, NULL, 0, true);
    PUSH(program->arena, program->arms,
         {"step", routine_of(program, tick, LENGTH(tick), true), .share = 1});
    program->tick_words = 1;
    program_lay_out_cells(program);
    for (size_t w = 0; w < LENGTH(WAYS); w++) {
        Arena *arena = arena_child(test_arena());
        Backend *backend = open_way(arena, program, WAYS[w]);
        size_t stride = round_up(LANES, backend->granule);
        Lanes lanes = {LANES, stride, .states = NEW(arena, uint32_t, 2 * stride),
                       .state_words = 2 * stride};
        for (uint32_t lane = 0; lane < LANES; lane++) lanes.states[lane] = lane;
        SegmentPlace segment = {.ticks = TICKS, .to = (uint32_t)stride};
        TickBlock block = {
            NEW(arena, uint32_t, TICKS),           TICKS,        &segment, 1, &(Strand){0, 1}, 1,
            NEW(arena, uint32_t, (BINS * stride)), BINS * stride};
        backend->load(backend, arena, &lanes);
        if (backend->remote) backend->remote->send(backend, &block);
        backend->run_ticks(backend, &block);
        if (backend->remote) backend->remote->fetch_sums(backend, &block);
        for (size_t lane = 0; lane < LANES; lane++)
            for (size_t b = 0; b < BINS; b++)
                cr_expect_eq(block.sums[b * stride + lane],
                             TICKS / BINS + ((b + BINS - lane) % BINS < TICKS % BINS));
        arena_free(arena);
    }
}
