/* Proves conditions impossible, by splitting cases and eliminating variables from linear
 * inequalities (Fourier-Motzkin). Whatever does not fit is dropped, which can only lose a proof. */
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "model/analysis/analysis.h"
#include "model/linear.h"
#include "model/walk.h"

enum { MOST_ATOMS = 24, MOST_ROWS = 128, MOST_SPLITS = 100, MOST_GOALS = 400 };

/* sum of factors[i] * atom i, plus offset, is at least 0. */
typedef struct {
    double factors[MOST_ATOMS], offset;
    double fingerprint; /* of a kept row's factors, which spares most comparisons of them */
} Row;

typedef struct Goal {
    Expr e;
    bool holds;
    const struct Goal *next;
} Goal;

typedef struct {
    Analysis *analysis;
    Arena *arena;
    Expr atoms[MOST_ATOMS];
    Row rows[MOST_ROWS], work[2][MOST_ROWS];
    int splits, goals;
} Prover;

/* What one case has assumed. Copying it opens another. */
typedef struct {
    size_t atoms, rows;
    const Goal *pending, *forks;
} Case;

static const Goal *cons(Prover *prover, Expr e, bool holds, const Goal *next) {
    Goal *goal = NEW(prover->arena, Goal, 1);
    *goal = (Goal){e, holds, next};
    return goal;
}

static void add_row(Prover *prover, Case *state, const Row *row) {
    if (state->rows < MOST_ROWS) prover->rows[state->rows++] = *row;
}

/* What is known of an atom besides its range, or NULL. */
static Expr definition(Prover *prover, Expr e) {
    Graph *graph = prover->analysis->graph;
    const Model *model = prover->analysis->model;
    /* A method may add states of its own, which have only a range. */
    if (e->op == OP_STATE && e->type == TYPE_INTEGER && e->index < model->states.count) {
        const State *state = &model->states.at[e->index];
        return both(graph, is_constant(state->low) ? graph->one : at_most(graph, state->low, e),
                    is_constant(state->high) ? graph->one : at_most(graph, e, state->high));
    }
    if (e->op == OP_SELECT && e->type != TYPE_BOOLEAN)
        return either(graph, both(graph, e->a, equal(graph, e, e->b)),
                      both(graph, negation(graph, e->a), equal(graph, e, e->c)));
    if (e->op == OP_MIN)
        return both(graph, both(graph, at_most(graph, e, e->a), at_most(graph, e, e->b)),
                    either(graph, at_most(graph, e->a, e), at_most(graph, e->b, e)));
    if (e->op == OP_MAX)
        return both(graph, both(graph, at_most(graph, e->a, e), at_most(graph, e->b, e)),
                    either(graph, at_most(graph, e, e->a), at_most(graph, e, e->b)));
    if (e->type == TYPE_BOOLEAN && is_computed(e) && !e->table) {
        Expr set = less(graph, graph->zero, e);
        return either(graph, both(graph, set, e),
                      both(graph, negation(graph, set), negation(graph, e)));
    }
    return NULL;
}

static size_t atom_number(Prover *prover, Case *state, Expr e, bool define) {
    size_t i = 0;
    while (i < state->atoms && prover->atoms[i] != e) i++;
    if (i < state->atoms || i == MOST_ATOMS) return i;
    Interval range = range_of(&prover->analysis->ranges, e);
    if (!is_whole(e) || range.undefined || interval_reach(range) > 0x1p40) return MOST_ATOMS;
    prover->atoms[state->atoms++] = e;
    Row above = {.offset = -range.low}, below = {.offset = range.high};
    above.factors[i] = 1;
    below.factors[i] = -1;
    add_row(prover, state, &above);
    add_row(prover, state, &below);
    Expr known = define ? definition(prover, e) : NULL;
    if (known) state->pending = cons(prover, known, true, state->pending);
    return i;
}

/* Assumes a >= b + gap. */
static void assume_gap(Prover *prover, Case *state, Expr a, Expr b, double gap, bool define) {
    Linear form = {.offset = -gap};
    linear_add(prover->arena, &form, a, 1);
    linear_add(prover->arena, &form, b, -1);
    Row row = {.offset = form.offset};
    if (!(fabs(form.offset) < 0x1p50)) return;
    EACH (term, form.terms) {
        if (term->factor == 0) continue;
        size_t i = atom_number(prover, state, term->atom, define);
        if (i == MOST_ATOMS || fabs(term->factor) > 0x1p12) return;
        row.factors[i] = term->factor;
    }
    add_row(prover, state, &row);
}

/* Not hash_bytes, whose mixing costs as much as the comparisons that this spares. */
static double fingerprint_of(const Row *row, size_t atoms) {
    double fingerprint = 0;
    for (size_t i = 0; i < atoms; i++) fingerprint = 1.1 * fingerprint + row->factors[i];
    return fingerprint;
}

/* False if the row cannot hold. Otherwise keeps it, unless it says nothing new or is too large to
 * be exact. */
static bool keep_row(Row *rows, size_t *count, const Row *row, size_t atoms) {
    double largest = 0;
    for (size_t i = 0; i < atoms; i++)
        largest = fabs(row->factors[i]) > largest ? fabs(row->factors[i]) : largest;
    if (largest == 0) return row->offset >= 0;
    if (largest > 0x1p12 || fabs(row->offset) > 0x1p39) return true;
    double fingerprint = fingerprint_of(row, atoms);
    for (size_t r = 0; r < *count; r++) {
        if (rows[r].fingerprint != fingerprint) continue;
        size_t i = 0;
        while (i < atoms && rows[r].factors[i] == row->factors[i]) i++;
        if (i < atoms) continue;
        rows[r].offset = fmin(rows[r].offset, row->offset);
        return true;
    }
    if (*count == MOST_ROWS) return true;
    rows[*count] = *row;
    rows[(*count)++].fingerprint = fingerprint;
    return true;
}

static bool is_feasible(Prover *prover, const Case *state) {
    size_t count = 0, atoms = state->atoms;
    Row *rows = prover->work[0], *next = prover->work[1];
    for (size_t r = 0; r < state->rows; r++)
        if (!keep_row(rows, &count, &prover->rows[r], atoms)) return false;
    while (atoms--) {
        size_t kept = 0;
        for (size_t p = 0; p < count; p++) {
            double up = rows[p].factors[atoms];
            if (up == 0) keep_row(next, &kept, &rows[p], atoms);
            for (size_t q = 0; up > 0 && q < count; q++) {
                double down = -rows[q].factors[atoms];
                if (down <= 0) continue;
                Row sum;
                sum.offset = down * rows[p].offset + up * rows[q].offset;
                for (size_t i = 0; i < atoms; i++)
                    sum.factors[i] = down * rows[p].factors[i] + up * rows[q].factors[i];
                if (!keep_row(next, &kept, &sum, atoms)) return false;
            }
        }
        Row *spare = rows;
        rows = next, next = spare, count = kept;
    }
    return true;
}

/* False if the goal plainly cannot be met. */
static bool assume(Prover *prover, Case *state, Expr e, bool holds) {
    Graph *graph = prover->analysis->graph;
    Interval range = range_of(&prover->analysis->ranges, e);
    if (range.low == range.high) return (range.low != 0) == holds;
    bool compares = (e->op == OP_LESS || e->op == OP_EQUAL) && is_whole(e->a) && is_whole(e->b);
    if (e->op == OP_NOT) {
        state->pending = cons(prover, e->a, !holds, state->pending);
    } else if (e->op == (holds ? OP_AND : OP_OR)) {
        state->pending = cons(prover, e->a, holds, cons(prover, e->b, holds, state->pending));
    } else if (e->op == OP_AND || e->op == OP_OR || (compares && e->op == OP_EQUAL && !holds)) {
        state->forks = cons(prover, e, holds, state->forks);
    } else if (!compares) {
        assume_gap(prover, state, holds ? e : graph->zero, holds ? graph->zero : e, holds, false);
    } else if (e->op == OP_EQUAL) {
        assume_gap(prover, state, e->a, e->b, 0, true);
        assume_gap(prover, state, e->b, e->a, 0, true);
    } else {
        assume_gap(prover, state, holds ? e->b : e->a, holds ? e->a : e->b, holds, true);
    }
    return true;
}

static bool may_be_met(Prover *prover, Case state) {
    Graph *graph = prover->analysis->graph;
    for (const Goal *goal; (goal = state.pending) && prover->goals++ < MOST_GOALS;) {
        state.pending = goal->next;
        if (!assume(prover, &state, goal->e, goal->holds)) return false;
    }
    if (!is_feasible(prover, &state)) return false;
    if (!state.forks || state.pending || prover->splits++ > MOST_SPLITS) return true;
    /* The oldest fork is nearest to what was asked. */
    const Goal *fork = state.forks, *others = NULL;
    for (; fork->next; fork = fork->next) others = cons(prover, fork->e, fork->holds, others);
    for (state.forks = NULL; others; others = others->next)
        state.forks = cons(prover, others->e, others->holds, state.forks);
    Expr e = fork->e;
    for (int side = 0; side < 2; side++) {
        Expr a = side ? e->b : e->a, b = side ? e->a : e->b;
        state.pending = e->op == OP_EQUAL ? cons(prover, less(graph, a, b), true, NULL)
                                          : cons(prover, a, fork->holds, NULL);
        if (may_be_met(prover, state)) return true;
    }
    return false;
}

bool may_hold(Analysis *analysis, Expr condition) {
    if (range_of(&analysis->ranges, condition).high == 0) return false;
    Prover prover;
    prover.analysis = analysis;
    prover.arena = arena_child(analysis->arena);
    prover.splits = prover.goals = 0;
    bool result = may_be_met(&prover, (Case){.pending = cons(&prover, condition, true, NULL)});
    arena_free(prover.arena);
    return result;
}
