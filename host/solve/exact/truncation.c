/* Cuts a chain that has no bound, and moves the cut out until the totals settle.
 *
 * A replication that passes the cut ends there, as in the finite state projection of Munsky and
 * Khammash (2006). In the long run, events that would pass it are ignored. */
#include "solve/exact/truncation.h"

#include "solve/exact/edge.h"

#include <string.h>

enum { FIRST_REACH = 16, MOST_FIRST_STATES = 20000, MOST_SCOUTED = 200000, MANY_STATES = 100000 };
/* Two cuts show an error only if every state has this much more room in the second. */
static const double FULL_STEP = 1.25;
/* A measure may join several totals, so each gets this share of the tolerance. */
static const double TOTAL_SHARE = 0.25;
/* With a larger relative error than this, the estimate of it is not to be trusted either. */
static const double WORST_ERROR = 0.01;
/* Shares of time in the outer half. At a load of 1 it is a half, or a quarter until a stop. */
static const double OFTEN_OUT = 0.1, MOSTLY_OUT = 0.2;
/* A round that takes this many times the work so far, and this much, has met a chain too hard. */
static const double MOST_WORK_FACTOR = 20, LEAST_ROUND_WORK = 3e10;

typedef struct {
    Prospect *prospect;
    Meter *meter;
    const Model *model;
    size_t width;
    Extent *extents;
    double tolerance;
    Answer *answer;

    Arena *arena; /* of the last chain, and of the three members after it */
    Chain chain;
    Course course;
    Edge edge;

    /* Of the last round that was solved. */
    double *totals, *gains;
    double lost, outer;
    double step; /* the least factor by which a reach has grown since */

    Landmarks *landmarks; /* of each state */
    bool *is_unseen;      /* of each total */
    bool has_passed_landmarks, has_sought_unseen;
    Trend trend;
} Growth;

static void build(void *data) {
    Growth *growth = data;
    growth->chain = chain_build(growth->meter, growth->prospect->subject, (Scope){growth->extents});
}

static void scale_reaches(Growth *growth, double factor) {
    for (size_t s = 0; s < growth->width; s++) growth->extents[s].reach *= factor;
    growth->step *= factor;
}

static Extent *copy_extents(const Growth *growth, Extent *to, const Extent *from) {
    return memcpy(to, from, growth->width * sizeof *from);
}

/* The value of the state at its greatest depth. */
static double farthest(const Growth *growth, const Chain *chain, size_t state) {
    Extent extent = growth->extents[state];
    double found = chain->values[state];
    for (size_t i = 1; i < chain->states - chain->has_outside; i++) {
        double value = chain->values[i * growth->width + state];
        if (depth_in(extent, value) > depth_in(extent, found)) found = value;
    }
    return found;
}

static bool is_rewarded(const Chain *chain, size_t total) {
    for (size_t s = 0; s < chain->slices; s++)
        for (size_t i = 0; i < chain->states; i++)
            if (chain->layers[s].rewards[i * chain->totals + total] != 0) return true;
    return false;
}

/* Looks at the states within the present cut, without solving. */
typedef struct {
    Growth *growth;
    size_t most_states;
    double *depths; /* the greatest of each state */
    bool *is_rewarded;
} Scout;

static void look(void *data) {
    Scout *scout = data;
    Growth *growth = scout->growth;
    Chain chain = chain_build(growth->meter, growth->prospect->subject,
                              (Scope){growth->extents, scout->most_states});
    for (size_t s = 0; s < growth->width; s++)
        if (is_cut(growth->extents[s]))
            scout->depths[s] = depth_in(growth->extents[s], farthest(growth, &chain, s));
    for (size_t t = 0; t < chain.totals; t++) scout->is_rewarded[t] = is_rewarded(&chain, t);
    /* Nothing lies beyond a chain with no exits. */
    if (!chain.exits.count) fill(scout->depths, growth->width, INFINITY);
}

static Scout scout_new(Growth *growth, size_t most_states) {
    Arena *arena = growth->meter->arena;
    return (Scout){growth, most_states, NEW(arena, double, growth->width),
                   NEW(arena, bool, growth->model->totals.count)};
}

/* False if the states are too many. */
static bool send(Scout *scout) {
    Meter *meter = scout->growth->meter;
    Arena *scratch = arena_child(meter->arena);
    bool fits = within_limits(meter, scratch, look, scout);
    arena_free(scratch);
    return fits;
}

static void note_unreached(Growth *growth, size_t state, double depth) {
    Extent extent = growth->extents[state];
    double value = isfinite(extent.high) ? extent.high + depth : extent.low - depth;
    growth->answer->cut->unreached = (Mark){growth->model->states.at[state].name, value};
}

/* A state that has not passed its last landmark, and still gets deeper; or the width. */
static size_t short_of_landmark(const Growth *growth, const double *depths, const double *before) {
    size_t s = 0;
    while (s < growth->width &&
           (depths[s] >= growth->landmarks[s].within || depths[s] <= before[s]))
        s++;
    return s;
}

/* Totals can settle before the cut has come to where a rate or a reward changes. So it is moved
 * past all such places, if the states allow. Returns whether it moved. */
static bool pass_landmarks(Growth *growth) {
    growth->has_passed_landmarks = true;
    Arena *arena = growth->meter->arena;
    double *before = NEW(arena, double, growth->width);
    Scout scout = scout_new(growth, growth->prospect->subject.blueprint->most_states / 2 + 1);
    for (size_t s = 0; s < growth->width; s++) {
        if (!is_cut(growth->extents[s])) continue;
        growth->landmarks[s] = find_landmarks(growth->prospect, s);
        if (growth->landmarks[s].beyond > 0) note_unreached(growth, s, growth->landmarks[s].beyond);
        scout.depths[s] = depth_in(growth->extents[s], farthest(growth, &growth->chain, s));
        before[s] = -1;
    }
    size_t state = short_of_landmark(growth, scout.depths, before);
    if (state == growth->width) return false;

    const Extent *old = copy_extents(growth, NEW(arena, Extent, growth->width), growth->extents);
    for (size_t s = 0; s < growth->width; s++)
        growth->extents[s].reach = fmax(growth->extents[s].reach, growth->landmarks[s].within);
    scale_reaches(growth, FULL_STEP);
    while (send(&scout)) {
        state = short_of_landmark(growth, scout.depths, before);
        if (state == growth->width) return true;
        memcpy(before, scout.depths, growth->width * sizeof *before);
        scale_reaches(growth, FULL_STEP);
    }
    note_unreached(growth, state, growth->landmarks[state].within);
    copy_extents(growth, growth->extents, old);
    growth->step = 1;
    return false;
}

static size_t count_unseen(Growth *growth) {
    size_t count = 0;
    for (size_t t = 0; t < growth->model->totals.count; t++) {
        growth->is_unseen[t] = growth->chain.exits.count && !is_rewarded(&growth->chain, t) &&
                               !is_always_zero(growth->prospect, t);
        count += growth->is_unseen[t];
    }
    return count;
}

/* Moves the cut out to where the totals that are still 0 gain something, as far as a small search
 * finds such states. Returns whether it moved. */
static bool seek_unseen(Growth *growth) {
    growth->has_sought_unseen = true;
    size_t unseen = count_unseen(growth);
    Extent *best = NEW(growth->meter->arena, Extent, growth->width);
    copy_extents(growth, best, growth->extents);
    double best_step = 1;
    Scout scout = scout_new(growth, MOST_SCOUTED);
    while (unseen && growth->step < FAR_OUT) {
        scale_reaches(growth, FULL_STEP);
        if (!send(&scout)) break;
        size_t left = 0;
        for (size_t t = 0; t < growth->model->totals.count; t++)
            left += growth->is_unseen[t] && !scout.is_rewarded[t];
        if (left == unseen) continue;
        unseen = left;
        best_step = growth->step;
        copy_extents(growth, best, growth->extents);
    }
    copy_extents(growth, growth->extents, best);
    growth->step = best_step;
    return best_step > 1;
}

static void solve(void *data) {
    Growth *growth = data;
    Arena *arena = growth->meter->arena;
    if (model_terminates(growth->model)) exit_to_outside(arena, &growth->chain);
    else open_traps(arena, &growth->chain, growth->extents, growth->width);
    growth->course = solve_chain(growth->meter, growth->model, &growth->chain);
    growth->edge = edge_of(arena, &growth->course, growth->extents);
}

static bool build_anew(Growth *growth) {
    arena_free(growth->arena);
    growth->arena = arena_child(growth->meter->arena);
    return within_limits(growth->meter, growth->arena, build, growth);
}

static bool solve_round(Growth *growth) {
    Meter *meter = growth->meter;
    double allowed = fmax(LEAST_ROUND_WORK, MOST_WORK_FACTOR * meter->work);
    if (growth->answer->states) meter->allowed = meter->work + fmin(allowed, meter_left(meter));
    bool is_solved = within_limits(meter, growth->arena, solve, growth);
    meter->allowed = 0;
    growth->answer->cut->is_out_of_work = !is_solved;
    return is_solved;
}

static double shrinkage(double before, double after) { return after == 0 ? 0 : after / before; }

/* A total's error shrinks about as what is at the edge does. If that is by the factor r, the error
 * that is left is the last change times r / (1 - r). It is taken ten times over, and never as less
 * than a hundredth of the change. */
static double error_of(const Growth *growth, size_t total) {
    double value = growth->course.totals[total];
    if (!growth->chain.exits.count || !isfinite(value)) return 0;
    if (!growth->answer->states || growth->step < FULL_STEP) return INFINITY;
    double change = fabs(value - growth->totals[total]);
    double factor = fmax(shrinkage(growth->lost, growth->edge.lost),
                         shrinkage(growth->gains[total], growth->edge.gains[total]));
    if (change == 0 && growth->edge.lost <= growth->tolerance && factor < 1) return 0;
    return factor < 1 ? change * fmax(10 * factor / (1 - factor), 0.01) : INFINITY;
}

/* What an error is relative to. Gains and losses may cancel to 0, so then it is the losses. */
static double size_of_total(const Growth *growth, size_t total) {
    const Chain *chain = &growth->chain;
    double losses = 0, time = 0;
    for (size_t i = 0; i < chain->states; i++) {
        double reward = chain->layers->rewards[i * chain->totals + total];
        if (reward < 0) losses -= growth->course.occupancy[i] * reward;
        time += growth->course.occupancy[i];
    }
    if (is_final(growth->model, total)) losses /= time;
    return fmax(fabs(growth->course.totals[total]), losses);
}

static void describe_cut(Growth *growth) {
    Cut *cut = growth->answer->cut;
    double deepest = -1;
    cut->lost = growth->edge.lost;
    cut->marks = 0;
    for (size_t s = 0; s < growth->width; s++) {
        const State *state = &growth->model->states.at[s];
        if (!is_cut(growth->extents[s])) continue;
        /* The others follow from these, in names that the user knows. */
        bool is_named = state->kind == STATE_DECLARED || state->kind == STATE_OF_JOBS;
        double depth = is_named ? growth->edge.depths[s] : 0;
        if (depth > deepest) cut->growing = state->name;
        deepest = fmax(deepest, depth);
        if (is_named && cut->marks++ < MOST_MARKS)
            cut->farthest[cut->marks - 1] =
                (Mark){state->name, farthest(growth, &growth->chain, s)};
    }
}

/* Makes this round the answer. Returns whether it is within the tolerance. */
static bool keep_round(Growth *growth) {
    Answer *answer = growth->answer;
    bool is_settled = growth->edge.lost <= growth->tolerance;
    answer->cut->error = 0;
    answer->cut->has_unseen = count_unseen(growth) > 0;
    for (size_t t = 0; t < growth->model->totals.count; t++) {
        double error = error_of(growth, t);
        double relative = error > 0 ? error / size_of_total(growth, t) : 0;
        bool is_known = relative <= fmax(WORST_ERROR, growth->tolerance) &&
                        growth->edge.lost <= fmax(WORST_ERROR, growth->tolerance);
        is_settled &= relative <= TOTAL_SHARE * growth->tolerance;
        if (is_known) answer->cut->error = fmax(answer->cut->error, relative);
        answer->totals[t] = is_known ? growth->course.totals[t] : NAN;
        answer->errors[t] = is_known && !growth->is_unseen[t] ? error : NAN;
        growth->totals[t] = growth->course.totals[t];
        growth->gains[t] = growth->edge.gains[t];
    }
    describe_cut(growth);
    answer->states = growth->chain.states - growth->chain.has_outside;
    growth->lost = growth->edge.lost;
    growth->step = 1;
    return is_settled;
}

static bool end_as(Growth *growth, Verdict verdict) {
    growth->answer->cut->verdict = verdict;
    for (size_t t = 0; is_unstable(verdict) && t < growth->model->totals.count; t++)
        growth->answer->totals[t] = growth->answer->errors[t] = NAN;
    return false;
}

/* A drift far out says nothing if something on the way there may bar it. */
static bool escapes(Growth *growth) {
    if (!isinf(growth->chain.horizon) || growth->answer->cut->unreached.name) return false;
    growth->trend = find_trend(growth->prospect, &growth->chain, growth->edge);
    return growth->trend == TREND_ESCAPES;
}

/* Keeps the round, and moves the cut. Returns false when there is a verdict. */
static bool go_on(Growth *growth) {
    Edge edge = growth->edge;
    bool is_settled = keep_round(growth);
    bool is_stuck = edge.outer > MOSTLY_OUT && edge.outer > 0.9 * growth->outer;
    growth->outer = edge.outer;
    if (!growth->chain.exits.count) return end_as(growth, CUT_SETTLED);
    bool is_suspect = isinf(growth->chain.horizon) && edge.outer > OFTEN_OUT;
    if (is_settled || is_suspect) {
        if (!growth->has_passed_landmarks && pass_landmarks(growth)) return true;
        if (is_settled && !growth->has_sought_unseen && seek_unseen(growth)) return true;
        if (escapes(growth)) return end_as(growth, CUT_UNSTABLE);
    }
    if (is_settled) return end_as(growth, CUT_SETTLED);
    if (is_suspect && is_stuck && growth->trend == TREND_UNKNOWN &&
        growth->chain.states > MANY_STATES)
        return end_as(growth, CUT_SEEMS_UNSTABLE);
    /* Until the end is near, no room is spent on comparing one round with the next. */
    double least = edge.lost < 100 * growth->tolerance ? FULL_STEP : 1;
    growth->step = extend(growth->extents, growth->width, edge.depths, least);
    return true;
}

/* With many queues, even a short reach for each is many states. */
static void choose_first_cut(Growth *growth) {
    Scout scout = scout_new(growth, MOST_FIRST_STATES);
    for (size_t s = 0; s < growth->width; s++) growth->extents[s].reach = FIRST_REACH;
    while (growth->extents->reach > 4 && !send(&scout)) scale_reaches(growth, 0.5);
}

void solve_by_truncation(Prospect *prospect, double tolerance, Answer *answer) {
    Meter *meter = prospect->meter;
    const Model *model = prospect->subject.blueprint->model;
    size_t totals = model->totals.count;
    Growth growth = {prospect,
                     meter,
                     model,
                     model->states.count,
                     prospect->extents,
                     tolerance,
                     answer,
                     .totals = NEW(meter->arena, double, totals),
                     .gains = NEW(meter->arena, double, totals),
                     .landmarks = NEW(meter->arena, Landmarks, model->states.count),
                     .is_unseen = NEW(meter->arena, bool, totals)};
    answer->states = 0;
    *answer->cut =
        (Cut){CUT_UNSETTLED, .growing = prospect->outlook->overloaded[prospect->subject.design]};
    if (answer->cut->growing) {
        end_as(&growth, CUT_UNSTABLE);
        return;
    }
    choose_first_cut(&growth);
    while (build_anew(&growth) && solve_round(&growth) && go_on(&growth)) {
    }
    if (!answer->states) fail_again(meter->arena);
}
