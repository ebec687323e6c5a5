/* Makes the ticks of a segment: the arm of each, then the operands that its lanes read. */
#include "run/clock/ticks.h"

#include <math.h>
#include <string.h>

#include "model/walk.h"
#include "run/clock/arms.h"
#include "run/clock/ends.h"

typedef struct {
    ArmChooser arms;
    double *spans, *times, *memory, *offered;
    /* With ages. */
    uint32_t *poisson_arms;
    Ends *pending;
} Workspace;

struct TickStream {
    const Clock *clock;
    uint64_t seed;
    Tape **tapes; /* of each arm's operands, and last those of every tick; NULL if there are none */
    bool has_operands;
    Workspace *workspaces;
    size_t workers;
};

/* The one past the last arm is that of every tick. */
static const TickKind *kind_at(const Clock *clock, size_t a) {
    return a < clock->kinds.count ? &clock->kinds.at[a] : &clock->every_tick;
}

/* Slots are written as the ticks are merged, and need no tape. */
static bool is_slot(const Operand *operand) { return operand->value->op == OP_SLOT; }

TickStream *ticks_new(Arena *arena, const Clock *clock, uint64_t seed, size_t workers) {
    size_t arms = clock->kinds.count, room = 0;
    TickStream *stream = NEW(arena, TickStream, 1);
    *stream = (TickStream){
        clock, seed, NEW(arena, Tape *, arms + 1), false, NEW(arena, Workspace, workers), workers};
    for (size_t a = 0; a <= arms; a++) {
        Exprs values = {0};
        const TickKind *kind = kind_at(clock, a);
        const Operand *operands = clock->program->operands.at;
        for (size_t o = kind->first_operand; o < kind->first_operand + kind->operands; o++)
            if (!is_slot(&operands[o])) PUSH(arena, values, operands[o].value);
        if (!values.count) continue;
        stream->tapes[a] = tape_new(arena, values.at, values.count);
        stream->has_operands = true;
        room = larger(room, tape_room(stream->tapes[a]));
    }
    size_t timed = clock->real_times || clock->has_ages ? MOST_SEGMENT_TICKS : 0;
    for (Workspace *space = stream->workspaces; space < stream->workspaces + workers; space++) {
        space->arms = arms_new(arena, clock, stream->has_operands);
        space->offered = NEW(arena, double, arms + 8);
        space->spans = NEW(arena, double, timed);
        space->times = NEW(arena, double, timed);
        space->memory = NEW(arena, double, room);
        if (!clock->has_ages) continue;
        space->poisson_arms = NEW(arena, uint32_t, MOST_SEGMENT_TICKS);
        space->pending = ends_new(arena, clock, seed);
    }
    return stream;
}

/* The ends that are pending, and far more new ones than a Poisson number of their mean gives. */
double room_for_ages(const Clock *clock, double length) {
    if (!clock->has_ages) return 0;
    return (double)clock->ages.slots + 64 +
           length * (2 * clock->aged_rate + clock->observation_rate);
}

/* The cap is over a hundred standard deviations above the mean of the longest segment. */
void ticks_count(const TickStream *stream, Segment *segment) {
    double mean = clock_rate(stream->clock, segment->slice) * segment->length;
    segment->ticks =
        1 + (uint32_t)smaller(
                random_poisson(segment_sequence(stream->seed, segment, USE_TICK_COUNT), mean),
                MOST_SEGMENT_TICKS - 1);
    double room = segment->ticks + room_for_ages(stream->clock, segment->length);
    segment->room = (uint32_t)fmin(room, MOST_SEGMENT_TICKS);
}

/* No state that a lane passes through lasts no time. */
static double whole_span(double mean_ticks) {
    double units = mean_ticks * SPAN_UNITS;
    return (double)(int32_t)(units + 0.5) + (units < 0.5);
}

/* Given their number, the ticks are uniform in the segment: exponential gaps, scaled to fill it. */
static double make_times(const TickStream *stream, Workspace *space, const Segment *segment) {
    double *spans = space->spans, sum = 0, units = 0;
    random_exponential(segment_sequence(stream->seed, segment, USE_TICK_TIME), 0, segment->ticks,
                       spans);
    for (size_t k = 0; k < segment->ticks; k++) {
        space->times[k] = sum += spans[k];
        units += spans[k] = whole_span(spans[k]);
    }
    double scale = segment->length / sum;
    for (size_t k = 0; k < segment->ticks; k++)
        space->times[k] = segment->start + space->times[k] * scale;
    return units;
}

/* Two observations are less than two of their parts apart, which bounds the spans. */
static double measure_spans(const Clock *clock, const Segment *segment, double *spans) {
    double mean_ticks = TICKS_TO_A_FILLER * (double)count_observations(clock, segment);
    double rate = mean_ticks / segment->length, before = segment->start, units = 0;
    for (size_t k = 0; k < segment->ticks; before = segment->times[k++])
        units += spans[k] = whole_span(fmax(segment->times[k] - before, 0) * rate);
    return units;
}

/* Each returns the units of time that the ticks stand for. */

static double make_poisson_ticks(const TickStream *stream, Workspace *space, Segment *segment,
                                 uint32_t *words) {
    arms_choose(&space->arms, stream->seed, segment, words, stream->clock->program->tick_words);
    return stream->clock->real_times ? make_times(stream, space, segment) : segment->ticks;
}

static double make_aged_ticks(const TickStream *stream, Workspace *space, Segment *segment,
                              uint32_t *words) {
    const Clock *clock = stream->clock;
    arms_choose(&space->arms, stream->seed, segment, space->poisson_arms, 1);
    make_times(stream, space, segment);
    PoissonTicks poisson = {space->poisson_arms, space->times, segment->ticks - 1};
    merge_ticks(space->pending, segment, poisson, words);
    memset(space->arms.counts, 0, clock->kinds.count * sizeof *space->arms.counts);
    for (size_t k = 0; k < segment->ticks; k++)
        space->arms.counts[words[k * clock->program->tick_words]]++;
    if (clock->real_times) return measure_spans(clock, segment, space->spans);
    return fmax(space->arms.counts[OBSERVING_ARM], 1);
}

typedef struct {
    const TickStream *stream;
    const Workspace *space;
    const Segment *segment;
    uint32_t arm;
    size_t first;
    const uint32_t *positions;
} OperandRows;

static void read_tick(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    (void)index;
    const OperandRows *at = data;
    if (leaf->op == OP_PERIOD) {
        fill(out, rows,
             at->stream->clock->model->slices.at[at->segment->slice].values[leaf->index]);
    } else if (leaf->op == OP_NOW || leaf->op == OP_SPAN) {
        const double *times = at->segment->times ? at->segment->times : at->space->times;
        const double *from = leaf->op == OP_NOW ? times : at->space->spans;
        for (size_t i = 0; i < rows; i++) out[i] = from[at->positions[i]];
    } else {
        Sequence sequence = segment_sequence(at->stream->seed, at->segment, USE_DRAW);
        sequence.owner = at->arm;
        sequence.draw = leaf->index;
        draw_leaf(leaf, sequence, at->first, rows, out);
    }
}

static void scatter(Cell cell, const double *restrict values, const uint32_t *restrict positions,
                    size_t rows, uint32_t *restrict words, size_t width) {
    uint32_t column[2 * TAPE_ROWS];
    cells_write((Cell){cell.kind, 0}, column, TAPE_ROWS, rows, values);
    for (size_t w = 0; w < cell_words(cell.kind); w++)
        for (size_t i = 0; i < rows; i++)
            words[positions[i] * width + cell.column + w] = column[w * TAPE_ROWS + i];
}

static void make_operands(const TickStream *stream, Workspace *space, const Segment *segment,
                          uint32_t *words) {
    const Program *program = stream->clock->program;
    size_t arms = stream->clock->kinds.count, width = program->tick_words;
    arms_sort(&space->arms, words, width, segment->ticks);
    for (uint32_t a = 0, start = 0; a <= arms; start += space->arms.counts[a++]) {
        const TickKind *kind = kind_at(stream->clock, a);
        size_t count = a < arms ? space->arms.counts[a] : segment->ticks;
        const uint32_t *positions = space->arms.sorted + (a < arms ? start : 0);
        for (size_t first = 0; stream->tapes[a] && first < count; first += TAPE_ROWS) {
            size_t rows = smaller(TAPE_ROWS, count - first);
            tape_run(stream->tapes[a], space->memory, rows, read_tick,
                     &(OperandRows){stream, space, segment, a, first, positions + first});
            for (size_t o = 0, result = 0; o < kind->operands; o++) {
                const Operand *operand = &program->operands.at[kind->first_operand + o];
                if (is_slot(operand)) continue;
                scatter(operand->cell, tape_result(stream->tapes[a], space->memory, result++),
                        positions + first, rows, words, width);
            }
        }
    }
}

void ticks_make(const TickStream *stream, size_t worker, Segment *segment, uint32_t *words,
                double *counted) {
    const Clock *clock = stream->clock;
    Workspace *space = &stream->workspaces[worker];
    double units =
        (clock->has_ages ? make_aged_ticks : make_poisson_ticks)(stream, space, segment, words);
    for (size_t a = 0; a < clock->kinds.count; a++) space->offered[a] += space->arms.counts[a];
    segment->unit = segment->length / units;
    if (stream->has_operands) make_operands(stream, space, segment, words);
    fill(counted, clock->sums.count, 0);
    EACH (addition, clock->every_tick.counted)
        counted[addition->target] += addition->value->value * units;
    for (size_t a = 0; a < clock->kinds.count; a++)
        EACH (addition, clock->kinds.at[a].counted)
            counted[addition->target] += addition->value->value * space->arms.counts[a];
}

double ticks_offered(const TickStream *stream, size_t arm) {
    double count = 0;
    for (size_t w = 0; w < stream->workers; w++) count += stream->workspaces[w].offered[arm];
    return count;
}

void ticks_note_offered(TickStream *stream, size_t arm) { stream->workspaces->offered[arm]++; }
