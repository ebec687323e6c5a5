/* Moves the cut of a chain with no bound out, until the totals settle or the design proves
 * unstable. */
#include "solve/exact/truncation.h"

#include "solve/exact/round.h"
#include "solve/exact/scouting.h"

/* Shares of time in the outer half. At a load of 1 it is a half, or a quarter until a stop. */
static const double OFTEN_OUT = 0.1, MOSTLY_OUT = 0.2;
static const double NEXT_TO_NONE = 1e-15, HARDLY_LESS = 0.9;
/* Before both of these, a stable design may well keep to the cut. */
static const double MANY_STATES = 1e5, GREAT_DEPTH = 100;
/* A round that takes this many times the work so far, and this much, has met a chain too hard. */
static const double MOST_WORK_FACTOR = 20, LEAST_ROUND_WORK = 3e10;

typedef struct {
    Prospect *prospect;
    double tolerance;
    Answer *answer;
    Round *inner, *outer; /* the last two that were solved, or NULL */
    Landmarks *landmarks; /* of each state, once they have been passed */
    bool has_sought_unseen;
    Trend trend;
} Truncation;

static size_t width_of(const Truncation *truncation) {
    return model_of(truncation->prospect)->states.count;
}

static void drop_inner(Truncation *truncation) {
    if (truncation->inner) arena_free(truncation->inner->arena);
    truncation->inner = NULL;
}

/* False if it passes a limit. */
static bool solve_next(Truncation *truncation) {
    double work = truncation->prospect->meter->work;
    double allowed = truncation->outer ? fmax(LEAST_ROUND_WORK, MOST_WORK_FACTOR * work) : INFINITY;
    Round *next =
        solve_round(truncation->prospect, allowed, &truncation->answer->cut->is_out_of_work);
    if (!next) return false;
    drop_inner(truncation);
    truncation->inner = truncation->outer;
    truncation->outer = next;
    return true;
}

static bool answer_from_rounds(Truncation *truncation) {
    return take_answer(truncation->prospect, truncation->inner, truncation->outer,
                       truncation->tolerance, truncation->answer);
}

/* Does each of its searches once. Returns whether the cut moved. */
static bool look_ahead(Truncation *truncation, bool is_settled) {
    const Prospect *prospect = truncation->prospect;
    const Round *round = truncation->outer;
    if (!truncation->landmarks) {
        truncation->landmarks = find_landmarks(prospect, isinf(round->chain.horizon));
        if (pass_landmarks(prospect, &round->chain, truncation->landmarks,
                           &truncation->answer->cut->unreached))
            return true;
    }
    if (!is_settled || truncation->has_sought_unseen) return false;
    truncation->has_sought_unseen = true;
    return seek_unseen(prospect, round->is_unseen);
}

/* A drift far out says nothing if something on the way there may bar it. */
static bool escapes(Truncation *truncation) {
    const Prospect *prospect = truncation->prospect;
    const Round *round = truncation->outer;
    Cut *cut = truncation->answer->cut;
    if (!isinf(round->chain.horizon) || cut->unreached.name) return false;
    truncation->trend = find_trend(prospect, &round->chain, round->edge);
    if (truncation->trend == TREND_ESCAPES) return true;
    for (size_t s = 0; s < width_of(truncation); s++) {
        if (!truncation->landmarks[s].turns_outwards) continue;
        if (find_own_trend(prospect, &round->chain, round->edge, s) != TREND_ESCAPES) continue;
        cut->growing = model_of(prospect)->states.at[s].name;
        return true;
    }
    return false;
}

static bool keeps_to_the_cut(const Truncation *truncation) {
    const Round *inner = truncation->inner, *outer = truncation->outer;
    double deepest = 0;
    for (size_t s = 0; s < width_of(truncation); s++)
        deepest = fmax(deepest, outer->edge.depths[s]);
    return inner && (double)outer->chain.states > MANY_STATES && deepest > GREAT_DEPTH &&
           outer->edge.outer > fmax(MOSTLY_OUT, HARDLY_LESS * inner->edge.outer);
}

/* However little is at the cut, a phase that is never left may be what puts it there. */
static bool has_stalled(const Truncation *truncation) {
    const Round *inner = truncation->inner, *outer = truncation->outer;
    return inner && isinf(outer->chain.horizon) && are_comparable(inner, outer) &&
           outer->edge.lost > HARDLY_LESS * inner->edge.lost;
}

/* Takes the last round as the answer. Unless that gives a verdict, it moves the cut out. */
static Verdict judge_round(Truncation *truncation) {
    const Round *round = truncation->outer;
    bool is_settled = answer_from_rounds(truncation);
    if (!round->chain.exits.count) return CUT_SETTLED;
    bool is_suspect = isinf(round->chain.horizon) && round->edge.outer > OFTEN_OUT;
    if (is_settled || is_suspect || has_stalled(truncation)) {
        if (look_ahead(truncation, is_settled)) return CUT_UNSETTLED;
        if (escapes(truncation)) return CUT_UNSTABLE;
    }
    if (is_settled) return CUT_SETTLED;
    if (is_suspect && truncation->trend == TREND_UNKNOWN && keeps_to_the_cut(truncation))
        return CUT_SEEMS_UNSTABLE;
    /* A cut that has just come past nearly all of the chain needs only one to compare with. */
    if (truncation->inner && truncation->inner->edge.lost > OFTEN_OUT &&
        round->edge.lost < NEXT_TO_NONE) {
        scale_reaches(truncation->prospect, FULL_STEP);
        return CUT_UNSETTLED;
    }
    /* Until the end is near, no room is spent on comparing one round with the next. */
    double least = round->edge.lost < 100 * truncation->tolerance ? FULL_STEP : 1;
    extend(truncation->prospect->extents, width_of(truncation), round->edge.depths, least);
    return CUT_UNSETTLED;
}

/* A limit has come first. The last round can still get its errors, from a smaller one, and its
 * warning of what lies beyond. */
static void make_do(Truncation *truncation) {
    const Prospect *prospect = truncation->prospect;
    const Round *round = truncation->outer;
    for (size_t s = 0; s < width_of(truncation); s++) prospect->extents[s] = round->extents[s];
    name_unreached(prospect, &round->chain, find_landmarks(prospect, isinf(round->chain.horizon)),
                   &truncation->answer->cut->unreached);
    if (truncation->inner && are_comparable(truncation->inner, round)) return;
    drop_inner(truncation);
    scale_reaches(prospect, 1 / FULL_STEP);
    truncation->inner = solve_round(prospect, INFINITY, &(bool){false});
    answer_from_rounds(truncation);
}

void solve_by_truncation(Prospect *prospect, double tolerance, Answer *answer) {
    Truncation truncation = {prospect, tolerance, answer};
    Cut *cut = answer->cut;
    const char *overloaded = prospect->outlook->overloaded[prospect->subject.design];
    *cut = (Cut){overloaded ? CUT_UNSTABLE : CUT_UNSETTLED, .growing = overloaded};
    answer->states = 0;
    if (overloaded) return;
    choose_first_cut(prospect);
    while (cut->verdict == CUT_UNSETTLED && solve_next(&truncation))
        cut->verdict = judge_round(&truncation);
    if (!truncation.outer) fail_again(prospect->meter->arena);
    if (cut->verdict == CUT_UNSETTLED) make_do(&truncation);
    if (!truncation.outer->chain.exits.count) answer->cut = NULL;
    drop_inner(&truncation);
    arena_free(truncation.outer->arena);
}
