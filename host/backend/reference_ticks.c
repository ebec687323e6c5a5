/* The interpreter on the schedule of ticks. */
#include "backend/reference.h"
#include "model/tape.h"

typedef struct {
    Backend backend;
    const Program *program;
    const Script *script;
    Pool *pool;
    size_t tile;
    Frame *frames; /* of each worker */
    Lanes lanes;
    const TickBlock *block;
} Reference;

/* The frame keeps the states from one segment of a path to the next. */
static void begin_segment(const Frame *frame, const Lanes *lanes, const SegmentPlace *segment,
                          size_t lane, bool is_first) {
    double *values = frame->columns;
    EACH (column, frame->program->columns) {
        Cell cell = column->cell;
        if (column->role == COLUMN_SUM) {
            fill(values, frame->lanes, 0);
        } else if (column->role == COLUMN_PARAMETER) {
            cell.column = lanes->columns[segment->columns + cell.column];
            cells_read(cell, lanes->parameters + lane, lanes->stride, frame->lanes, values);
        } else if (is_first) {
            cells_read(cell, lanes->states + segment->from + lane, lanes->stride, frame->lanes,
                       values);
        }
        values += frame->column_gap;
    }
}

static void write_columns(const Frame *frame, ColumnRole role, uint32_t *words, size_t stride) {
    for (size_t c = 0; c < frame->program->columns.count; c++) {
        const Column *column = &frame->program->columns.at[c];
        if (column->role == role)
            cells_write(column->cell, words, stride, frame->lanes,
                        frame->columns + c * frame->column_gap);
    }
}

static const Check *take_tick(const Script *script, const Frame *frame, bool stops) {
    const Program *program = frame->program;
    const Check *failed = interpret_step(script, program->before.at->step, frame, stops);
    return failed ? failed
                  : interpret_step(script, program->arms.at[*frame->tick].routine.at->step, frame,
                                   stops);
}

/* A kernel may take the lanes over, and it runs the padding too. So that gets a valid state. */
static void pad_states(const Reference *reference, uint32_t *words) {
    const Lanes *lanes = &reference->lanes;
    for (size_t w = 0; w < reference->program->state_words; w++, words += lanes->stride)
        for (size_t lane = lanes->count; lane < lanes->stride; lane++)
            words[lane] = words[lane - 1];
}

static void run_tile(void *data, size_t task, size_t worker) {
    const Reference *reference = data;
    const TickBlock *block = reference->block;
    const Lanes *lanes = &reference->lanes;
    size_t tiles = divide_up(lanes->count, reference->tile), lane = task % tiles * reference->tile;
    Strand strand = block->strands[task / tiles];
    const SegmentPlace *first = block->segments + strand.first, *end = first + strand.count;
    Frame frame = reference->frames[worker];
    frame.lanes = smaller(reference->tile, lanes->count - lane);
    for (const SegmentPlace *segment = first; segment < end; segment++) {
        begin_segment(&frame, lanes, segment, lane, segment == first);
        frame.tick = block->ticks + segment->tick;
        for (uint32_t k = 0; k < segment->ticks; k++, frame.tick += frame.program->tick_words)
            take_tick(reference->script, &frame, false);
        write_columns(&frame, COLUMN_SUM, block->sums + segment->sums + lane, lanes->stride);
        if (segment + 1 < end && segment[1].to == segment->to) continue;
        write_columns(&frame, COLUMN_STATE, lanes->states + segment->to + lane, lanes->stride);
        if (lane + frame.lanes == lanes->count) pad_states(reference, lanes->states + segment->to);
    }
}

static void load_lanes(Backend *backend, Arena *arena, const Lanes *lanes) {
    (void)arena;
    ((Reference *)backend)->lanes = *lanes;
}

static void run_ticks(Backend *backend, const TickBlock *block) {
    Reference *reference = (Reference *)backend;
    reference->block = block;
    size_t lanes = reference->lanes.count;
    pool_run(reference->pool, block->strand_count * divide_up(lanes, reference->tile),
             ticks_in_block(block) * (50 + (double)lanes), run_tile, reference);
}

Backend *reference_on_ticks(Arena *arena, const BackendRequest *request) {
    enum { MOST_DOUBLES = 1 << 22 };
    const Program *program = request->program;
    size_t fitting = MOST_DOUBLES / larger(program->columns.count, 1);
    size_t tile = larger(1, smaller(smaller(TAPE_ROWS, request->kernel.designs), fitting));
    size_t workers = pool_threads(request->pool);
    Reference *reference = NEW(arena, Reference, 1);
    *reference = (Reference){{.load = load_lanes, .run_ticks = run_ticks},
                             program,
                             script_new(arena, program, tile),
                             request->pool,
                             tile,
                             .frames = NEW(arena, Frame, workers)};
    for (size_t w = 0; w < workers; w++)
        reference->frames[w] = frame_for_tile(arena, program, reference->script, tile);
    return &reference->backend;
}

TickFault replay_ticks(Arena *arena, const Program *program, const Lanes *lanes,
                       const uint32_t *ticks, const SegmentPlace *segments, size_t count,
                       size_t lane) {
    const Script *script = script_new(arena, program, 1);
    Frame frame = frame_for_tile(arena, program, script, 1);
    for (size_t s = 0; s < count; s++) {
        const SegmentPlace *segment = &segments[s];
        begin_segment(&frame, lanes, segment, lane, s == 0);
        frame.tick = ticks + segment->tick;
        for (uint32_t k = 0; k < segment->ticks; k++, frame.tick += program->tick_words) {
            const Check *failed = take_tick(script, &frame, true);
            if (failed) return (TickFault){fault_in(arena, frame, failed), s, k};
        }
    }
    return (TickFault){0};
}
