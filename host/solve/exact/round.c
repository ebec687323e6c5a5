/* A replication that passes the cut ends there, as in the finite state projection of Munsky and
 * Khammash (2006). In the long run, events that would pass it are ignored. */
#include "solve/exact/round.h"

#include "solve/exact/scouting.h"
#include "solve/exact/tails.h"

#include <string.h>

enum { MOST_PROOFS = 64 };
/* A measure may join several totals, so each gets this share of the tolerance. */
static const double TOTAL_SHARE = 0.25;
/* With a larger relative error than this, the estimate of it is not to be trusted either. */
static const double WORST_ERROR = 0.01;
static const double SAFETY_FACTOR = 10, LEAST_SHARE_OF_CHANGE = 0.01;

typedef struct {
    const Prospect *prospect;
    Round *round;
} Attempt;

static void build(void *data) {
    Attempt *own = data;
    const Prospect *prospect = own->prospect;
    own->round->chain =
        chain_build(prospect->meter, prospect->subject, (Scope){own->round->extents});
}

static bool agree_where_not_cut(const Prospect *prospect, const double *a, const double *b) {
    for (size_t s = 0; s < model_of(prospect)->states.count; s++)
        if (a[s] != b[s] && !is_cut(prospect->extents[s])) return false;
    return true;
}

/* Where a replication can no longer stop, passing the cut changes nothing, and no cut is far enough
 * out to keep it from doing so. */
static void drop_idle_exits(const Prospect *prospect, Chain *chain) {
    const double *tried[MOST_PROOFS];
    bool is_idle[MOST_PROOFS];
    size_t proofs = 0, kept = 0;
    EACH (exit, chain->exits) {
        const double *values = chain->values + exit->from * model_of(prospect)->states.count;
        size_t p = 0;
        while (p < proofs && !agree_where_not_cut(prospect, tried[p], values)) p++;
        if (p == proofs && proofs < MOST_PROOFS) {
            tried[p] = values;
            is_idle[proofs++] = can_never_stop(prospect, values);
        }
        if (p == proofs || !is_idle[p]) chain->exits.at[kept++] = *exit;
    }
    chain->exits.count = kept;
}

static void solve(void *data) {
    Attempt *own = data;
    Round *round = own->round;
    const Model *model = model_of(own->prospect);
    if (model->stop && !model->has_no_goal && isinf(round->chain.horizon))
        drop_idle_exits(own->prospect, &round->chain);
    if (model_terminates(model)) exit_to_outside(round->arena, &round->chain);
    else open_traps(round->arena, &round->chain, round->extents, model->states.count);
    round->course = solve_chain(own->prospect->meter, model, &round->chain);
    round->edge = edge_of(round->arena, &round->course, round->extents);
    round->is_unseen = find_unseen(round->arena, own->prospect, &round->chain);
}

Round *solve_round(const Prospect *prospect, double allowed, bool *is_out_of_work) {
    Meter *meter = prospect->meter;
    Arena *arena = arena_child(meter->arena);
    size_t width = model_of(prospect)->states.count;
    Attempt own = {prospect, NEW(arena, Round, 1)};
    own.round->arena = arena;
    own.round->extents =
        memcpy(NEW(arena, Extent, width), prospect->extents, width * sizeof(Extent));
    if (within_limits(meter, arena, build, &own)) {
        if (allowed < meter_left(meter)) meter->allowed = meter->work + allowed;
        bool is_solved = within_limits(meter, arena, solve, &own);
        meter->allowed = 0;
        if (is_solved) return own.round;
        *is_out_of_work = true;
    }
    arena_free(arena);
    return NULL;
}

bool are_comparable(const Round *inner, const Round *outer) {
    for (size_t s = 0; s < outer->course.model->states.count; s++) {
        double step = outer->extents[s].reach / inner->extents[s].reach;
        if (is_cut(outer->extents[s]) && step < FULL_STEP - 1e-9) return false;
    }
    return true;
}

static double shrinkage(double before, double after) { return after == 0 ? 0 : after / before; }

/* A total's error shrinks about as what is at the edge does. If that is by the factor r, the error
 * that is left is the last change times r / (1 - r). */
static double error_by_change(const Round *inner, const Round *outer, size_t total) {
    double change = fabs(outer->course.totals[total] - inner->course.totals[total]);
    double factor = fmax(shrinkage(inner->edge.lost, outer->edge.lost),
                         shrinkage(inner->edge.gains[total], outer->edge.gains[total]));
    if (!(factor < 1)) return INFINITY;
    return change * fmax(SAFETY_FACTOR * factor / (1 - factor), LEAST_SHARE_OF_CHANGE);
}

static void find_errors(const Round *inner, const Round *outer, double *errors) {
    fill(errors, outer->chain.totals, 0);
    if (!outer->chain.exits.count) return;
    Arena *scratch = arena_child(outer->arena);
    const double *tails =
        inner && are_comparable(inner, outer) ? weigh_tails(scratch, inner, outer) : NULL;
    for (size_t t = 0; t < outer->chain.totals; t++)
        if (isfinite(outer->course.totals[t]))
            errors[t] = tails ? fmax(tails[t], error_by_change(inner, outer, t)) : INFINITY;
    arena_free(scratch);
}

/* What an error is relative to. Gains and losses may cancel to 0, so then it is the losses. */
static double size_of_total(const Round *round, size_t total) {
    const Chain *chain = &round->chain;
    const Course *course = &round->course;
    double losses = 0, time = 0;
    for (size_t i = 0; i < chain->states; i++) {
        double reward = chain->layers->rewards[i * chain->totals + total];
        if (reward < 0) losses -= course->occupancy[i] * reward;
        time += course->occupancy[i];
    }
    if (is_final(course->model, total)) losses /= time;
    return fmax(fabs(course->totals[total]), losses);
}

static void describe_cut(const Prospect *prospect, const Round *round, Cut *cut) {
    const Model *model = model_of(prospect);
    double deepest = -1;
    cut->lost = round->edge.lost;
    cut->marks = 0;
    for (size_t s = 0; s < model->states.count; s++) {
        const State *state = &model->states.at[s];
        if (!is_cut(round->extents[s])) continue;
        /* The others follow from these, in names that the user knows. */
        bool is_named = state->kind == STATE_DECLARED || state->kind == STATE_OF_JOBS;
        double depth = is_named ? round->edge.depths[s] : 0;
        if (depth > deepest) cut->growing = state->name;
        deepest = fmax(deepest, depth);
        if (is_named && cut->marks++ < MOST_MARKS)
            cut->farthest[cut->marks - 1] =
                (Mark){state->name, farthest(prospect, &round->chain, s)};
    }
}

bool take_answer(const Prospect *prospect, const Round *inner, const Round *outer, double tolerance,
                 Answer *answer) {
    Cut *cut = answer->cut;
    double worst = fmax(WORST_ERROR, tolerance);
    bool is_settled = outer->edge.lost <= tolerance;
    cut->error = 0;
    cut->has_unseen = false;
    find_errors(inner, outer, answer->errors);
    for (size_t t = 0; t < outer->chain.totals; t++) {
        double value = outer->course.totals[t], error = answer->errors[t];
        double relative = error == 0 ? 0 : error / size_of_total(outer, t);
        bool is_known = relative <= worst && outer->edge.lost <= worst;
        is_settled &= relative <= TOTAL_SHARE * tolerance;
        if (is_known) cut->error = fmax(cut->error, relative);
        cut->has_unseen |= outer->is_unseen[t];
        cut->has_overflow |= inner && isfinite(inner->course.totals[t]) && !isfinite(value);
        answer->totals[t] = is_known ? value : NAN;
        answer->errors[t] = is_known && !outer->is_unseen[t] ? error : NAN;
    }
    describe_cut(prospect, outer, cut);
    answer->states = outer->chain.states - outer->chain.has_outside;
    return is_settled;
}
