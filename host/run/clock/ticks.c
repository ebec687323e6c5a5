/* Makes the ticks of a segment: the arm of each, then the operands that its lanes read. */
#include "run/clock/ticks.h"

#include <math.h>
#include <string.h>

#include "base/simd.h"
#include "model/operators.h"
#include "model/walk.h"
#include "run/clock/ends.h"

/* A tick's uniform number is drawn in two parts. Its first 16 bits nearly always settle the arm,
 * through a guide table; only a tick in a cell that two arms share draws the rest. */
enum { GUIDE_BITS = 12, SHARED_CELL = UINT16_MAX, STRIDE = 1024, FEW_ARMS = 24 };

typedef struct {
    uint16_t guide[1 << GUIDE_BITS];
    size_t guided_slice;     /* from 1; 0 for none */
    uint32_t *counts, *next; /* of each arm's ticks */
    uint32_t *sorted;        /* positions of the ticks, arm after arm */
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
        space->counts = NEW(arena, uint32_t, arms + 16);
        space->next = NEW(arena, uint32_t, arms + 16);
        space->offered = NEW(arena, double, arms + 8);
        space->sorted = NEW(arena, uint32_t, stream->has_operands ? MOST_SEGMENT_TICKS + 1 : 0);
        space->spans = NEW(arena, double, timed);
        space->times = NEW(arena, double, timed);
        space->memory = NEW(arena, double, room);
        if (!clock->has_ages) continue;
        space->poisson_arms = NEW(arena, uint32_t, MOST_SEGMENT_TICKS);
        space->pending = ends_new(arena, clock, seed);
    }
    return stream;
}

static Sequence sequence_of(const TickStream *stream, const Segment *segment, Use use) {
    return (Sequence){stream->seed, segment->replication, segment->number, use, 0, 0};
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
        1 + (uint32_t)smaller(random_poisson(sequence_of(stream, segment, USE_TICK_COUNT), mean),
                              MOST_SEGMENT_TICKS - 1);
    double room = segment->ticks + room_for_ages(stream->clock, segment->length);
    segment->room = (uint32_t)fmin(room, MOST_SEGMENT_TICKS);
}

static uint32_t arm_at(const double *shares, size_t arms, double u) {
    double rate = shares[arms - 1];
    return (uint32_t)rank_among(shares, arms, fmin(u * rate, rate * (1 - 0x1p-53)));
}

static void make_guide(Workspace *space, const double *shares, size_t arms) {
    size_t cells = LENGTH(space->guide);
    double width = shares[arms - 1] / (double)cells;
    for (size_t cell = 0, arm = 0; cell < cells; cell++) {
        while (arm + 1 < arms && shares[arm] <= (double)cell * width) arm++;
        space->guide[cell] = (double)(cell + 1) * width < shares[arm] && arm < SHARED_CELL
                                 ? (uint16_t)arm
                                 : SHARED_CELL;
    }
}

static void look_up(const uint16_t *restrict guide, const uint16_t *restrict leading, size_t count,
                    uint16_t *restrict arms) {
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) arms[i] = guide[leading[i] >> (16 - GUIDE_BITS)];
}

VECTORISED static uint32_t count_equal(const uint16_t *values, size_t count, uint16_t wanted) {
    uint16_t found = 0;
    for (size_t i = 0; i < count; i++) found += values[i] == wanted;
    return found;
}

VECTORISED static void write_arms(const uint16_t *restrict arms, size_t count,
                                  uint32_t *restrict words, size_t width) {
    if (width == 1)
        for (size_t i = 0; i < count; i++) words[i] = arms[i];
    else
        for (size_t i = 0; i < count; i++) words[i * width] = arms[i];
}

/* The first of the ticks from `i` on that the guide may not have settled, or `count`. */
static size_t next_unsettled(const uint16_t *arms, size_t i, size_t count) {
    const char *found = i < count ? memchr(arms + i, UINT8_MAX, (count - i) * sizeof *arms) : NULL;
    return found ? (size_t)(found - (const char *)arms) / sizeof *arms : count;
}

static void count_arms(uint32_t *restrict counts, size_t arms, const uint16_t *guided,
                       size_t count) {
    if (arms <= FEW_ARMS)
        for (size_t a = 0; a < arms; a++) counts[a] += count_equal(guided, count, (uint16_t)a);
    else
        for (size_t i = 0; i < count; i++)
            if (guided[i] != SHARED_CELL) counts[guided[i]]++;
}

static void choose_arms(const TickStream *stream, Workspace *space, const Segment *segment,
                        uint32_t *words, size_t width) {
    size_t arms = stream->clock->kinds.count, count = segment->ticks - 1;
    const double *shares = stream->clock->shares + segment->slice * arms;
    /* Building a guide pays only for a long segment. Without one, the first bits are looked up
     * directly. */
    if (space->guided_slice != segment->slice + 1 &&
        (count > 500 || stream->clock->model->slices.count == 1)) {
        make_guide(space, shares, arms);
        space->guided_slice = segment->slice + 1;
    }
    const uint16_t *guide = space->guided_slice == segment->slice + 1 ? space->guide : NULL;
    Dice ties = {.sequence = sequence_of(stream, segment, USE_TICK_TIE)};
    uint32_t *counts = memset(space->counts, 0, arms * sizeof *counts);
    for (size_t first = 0; first < count; first += STRIDE) {
        size_t some = smaller(STRIDE, count - first);
        union {
            uint32_t words[STRIDE / 2];
            uint16_t leading[STRIDE];
        } bits;
        uint16_t guided[STRIDE];
        random_words(sequence_of(stream, segment, USE_TICK_EVENT), first / 8, divide_up(some, 8),
                     bits.words);
        if (!guide) memset(guided, UINT8_MAX, some * sizeof *guided);
        else look_up(guide, bits.leading, some, guided);
        write_arms(guided, some, words + first * width, width);
        count_arms(counts, arms, guided, some);
        for (size_t i = next_unsettled(guided, 0, some); i < some;
             i = next_unsettled(guided, i + 1, some)) {
            if (guided[i] != SHARED_CELL) continue;
            uint32_t arm = arm_at(shares, arms, bits.leading[i] * 0x1p-16);
            if (arm != arm_at(shares, arms, (bits.leading[i] + 1) * 0x1p-16))
                arm = arm_at(shares, arms, (bits.leading[i] + dice_roll(&ties)) * 0x1p-16);
            words[(first + i) * width] = arm;
            counts[arm]++;
        }
    }
    words[count * width] = CLOSING_ARM;
    counts[CLOSING_ARM]++;
}

/* No state that a lane passes through lasts no time. */
static double whole_span(double mean_ticks) {
    double units = mean_ticks * SPAN_UNITS;
    return (double)(int32_t)(units + 0.5) + (units < 0.5);
}

/* Given their number, the ticks are uniform in the segment: exponential gaps, scaled to fill it. */
static double make_times(const TickStream *stream, Workspace *space, const Segment *segment) {
    double *spans = space->spans, sum = 0, units = 0;
    random_exponential(sequence_of(stream, segment, USE_TICK_TIME), 0, segment->ticks, spans);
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
    choose_arms(stream, space, segment, words, stream->clock->program->tick_words);
    return stream->clock->real_times ? make_times(stream, space, segment) : segment->ticks;
}

static double make_aged_ticks(const TickStream *stream, Workspace *space, Segment *segment,
                              uint32_t *words) {
    const Clock *clock = stream->clock;
    choose_arms(stream, space, segment, space->poisson_arms, 1);
    make_times(stream, space, segment);
    PoissonTicks poisson = {space->poisson_arms, space->times, segment->ticks - 1};
    merge_ticks(space->pending, segment, poisson, words);
    memset(space->counts, 0, clock->kinds.count * sizeof *space->counts);
    for (size_t k = 0; k < segment->ticks; k++)
        space->counts[words[k * clock->program->tick_words]]++;
    if (clock->real_times) return measure_spans(clock, segment, space->spans);
    return fmax(space->counts[OBSERVING_ARM], 1);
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
        Sequence sequence = sequence_of(at->stream, at->segment, USE_DRAW);
        sequence.owner = at->arm;
        sequence.draw = leaf->index;
        draw_leaf(leaf, sequence, at->first, rows, out);
    }
}

/* Sorts the ticks of four arms, whose next places are the quarters of one register. In memory each
 * count would wait for the last store, which takes some processors five times as long. */
static inline void sort_four_arms(const uint32_t *next, uint32_t first,
                                  const uint32_t *restrict words, size_t width, uint32_t ticks,
                                  uint32_t *restrict sorted) {
    uint64_t places = 0;
    for (int a = 0; a < 4; a++) places |= (uint64_t)next[first + a] << 16 * a;
    for (uint32_t k = 0; k < ticks; k++) {
        uint32_t own = words[k * width] - first, shift = own % 4 * 16, is_own = own < 4;
        /* Other arms' ticks go to the place past the last. */
        sorted[(uint16_t)(places >> shift | (is_own - 1))] = k;
        places += (uint64_t)is_own << shift;
    }
}

VECTORISED static void sort_by_arm(Workspace *space, size_t arms, const uint32_t *restrict words,
                                   size_t width, uint32_t ticks) {
    enum { FEW_TO_SORT = 13 };
    uint32_t *restrict next = space->next, *restrict sorted = space->sorted;
    for (uint32_t a = 0, end = 0; a < arms; end += space->counts[a++]) next[a] = end;
    /* The last tick is the one closing tick. */
    sorted[next[CLOSING_ARM]] = --ticks;
    if (arms <= FEW_TO_SORT)
        for (uint32_t a = 1; a < arms; a += 4) sort_four_arms(next, a, words, width, ticks, sorted);
    else
        for (uint32_t k = 0; k < ticks; k++) sorted[next[words[k * width]]++] = k;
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
    sort_by_arm(space, arms, words, width, segment->ticks);
    for (uint32_t a = 0, start = 0; a <= arms; start += space->counts[a++]) {
        const TickKind *kind = kind_at(stream->clock, a);
        size_t count = a < arms ? space->counts[a] : segment->ticks;
        const uint32_t *positions = space->sorted + (a < arms ? start : 0);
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
    for (size_t a = 0; a < clock->kinds.count; a++) space->offered[a] += space->counts[a];
    segment->unit = segment->length / units;
    if (stream->has_operands) make_operands(stream, space, segment, words);
    fill(counted, clock->sums.count, 0);
    EACH (addition, clock->every_tick.counted)
        counted[addition->target] += addition->value->value * units;
    for (size_t a = 0; a < clock->kinds.count; a++)
        EACH (addition, clock->kinds.at[a].counted)
            counted[addition->target] += addition->value->value * space->counts[a];
}

double ticks_offered(const TickStream *stream, size_t arm) {
    double count = 0;
    for (size_t w = 0; w < stream->workers; w++) count += stream->workspaces[w].offered[arm];
    return count;
}

void ticks_note_offered(TickStream *stream, size_t arm) { stream->workspaces->offered[arm]++; }
