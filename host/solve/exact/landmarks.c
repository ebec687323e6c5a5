/* Where the model changes as one state goes out, found by evaluating it at a ladder of depths. */
#include "model/operators.h"
#include "solve/exact/outlook.h"

/* The last rung is then near FAR_OUT. */
static const double RUNG_FACTOR = 1.064;

/* One state at depths that rise by a few per cent a row, and the others at their start. */
typedef struct {
    DesignRows design;
    const double *start;
    size_t state;
    double direction;
    double depths[TAPE_ROWS];
    double most; /* the greatest depth that a chain could hold */
    double *memory;
} Ladder;

static void read_ladder(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    Ladder *ladder = data;
    if (!(leaf->uses & USES_STATE)) {
        read_design(&ladder->design, leaf, index, 1, out);
        fill(out, rows, *out);
        return;
    }
    for (size_t i = 0; i < rows; i++) {
        size_t state = leaf->index + (leaf->op == OP_LOAD ? clamp_index(index[i], leaf->count) : 0);
        out[i] = ladder->start[state];
        if (state == ladder->state) out[i] += ladder->direction * ladder->depths[i];
    }
}

static int sign_of(double value) { return (value > 0) - (value < 0); }

static void climb(Meter *meter, Ladder *ladder, const Tape *tape) {
    tape_run(tape, ladder->memory, TAPE_ROWS, read_ladder, ladder);
    meter_add(meter, (double)(TAPE_ROWS * tape_length(tape)));
}

static void add_landmark(const Ladder *ladder, size_t rung, Landmarks *found) {
    double depth = ladder->depths[rung];
    if (depth <= ladder->most) found->within = fmax(found->within, depth);
    else if (found->beyond == 0 || depth < found->beyond) found->beyond = depth;
}

static void find_changes(const Prospect *prospect, Ladder *ladder, Landmarks *found) {
    const Tape *tape = prospect->outlook->comparisons;
    climb(prospect->meter, ladder, tape);
    for (size_t root = 0; root < tape_roots(tape); root++) {
        const double *differences = tape_result(tape, ladder->memory, root);
        for (size_t i = 1; i < TAPE_ROWS; i++)
            if (sign_of(differences[i]) != sign_of(differences[i - 1]))
                add_landmark(ladder, i, found);
    }
}

/* The first place of rest is found by moving the cut out. A second one, behind a stretch where the
 * state is drawn back, would not be. */
static void find_second_rests(const Prospect *prospect, Ladder *ladder, Landmarks *found) {
    const Tape *tape = prospect->outlook->drifts;
    climb(prospect->meter, ladder, tape);
    const double *drifts = tape_result(tape, ladder->memory, ladder->state);
    bool was_drawn_back = false, has_turned = false;
    for (size_t i = 0; i < TAPE_ROWS; i++) {
        double outwards = ladder->direction * drifts[i];
        if (outwards < 0) {
            if (has_turned) add_landmark(ladder, i, found);
            was_drawn_back = true;
            has_turned = false;
        } else if (outwards > 0) {
            has_turned = was_drawn_back;
        }
    }
    found->turns_outwards |= has_turned;
}

static void search_slices(const Prospect *prospect, Ladder *ladder, bool is_endless,
                          Landmarks *found) {
    for (size_t slice = 0; slice < model_of(prospect)->slices.count; slice++) {
        if (prospect->subject.blueprint->same_as[slice] != slice) continue;
        ladder->design.slice = slice;
        find_changes(prospect, ladder, found);
        if (is_endless && !prospect->outlook->has_remainders)
            find_second_rests(prospect, ladder, found);
    }
}

Landmarks *find_landmarks(const Prospect *prospect, bool is_endless) {
    Subject subject = prospect->subject;
    const Outlook *outlook = prospect->outlook;
    size_t width = model_of(prospect)->states.count;
    Landmarks *found = NEW(prospect->meter->arena, Landmarks, width);
    Arena *scratch = arena_child(prospect->meter->arena);
    size_t room = larger(tape_room(outlook->comparisons), tape_room(outlook->drifts));
    Ladder ladder = {{{subject.designs, &(uint32_t){(uint32_t)subject.design}, 1}},
                     chain_start(scratch, subject),
                     .most = (double)subject.blueprint->most_states / 4,
                     .memory = NEW(scratch, double, room)};
    for (size_t i = 1; i < TAPE_ROWS; i++)
        ladder.depths[i] = ceil(RUNG_FACTOR * ladder.depths[i - 1] + 0.1);
    for (size_t s = 0; s < width; s++) {
        Extent extent = prospect->extents[s];
        ladder.state = s;
        ladder.direction = 1;
        if (isfinite(extent.high)) search_slices(prospect, &ladder, is_endless, &found[s]);
        ladder.direction = -1;
        if (isfinite(extent.low)) search_slices(prospect, &ladder, is_endless, &found[s]);
    }
    arena_free(scratch);
    return found;
}
