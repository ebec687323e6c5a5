/* Looks at one state at a time, with the events that change it. */
#include "model/analysis/memory.h"

#include <math.h>
#include <stdlib.h>

#include "base/limits.h"
#include "model/walk.h"

/* These keep the proofs few in a large model. */
enum {
    MOST_HOLDERS = 64,
    MOST_RIVALS = 8,
    MOST_CUT_STATES = 256,
    MOST_CUTS = 8,
    MOST_CUTTERS = 32
};

/* An event that changes a state. */
typedef struct {
    const Event *event;
    const Statement *statement;
    Expr pace;     /* its slowest */
    double lowest; /* of that, above 0, in any design */
} Writer;

typedef LIST(Writer) Writers;

bool is_unbounded(const State *state) { return state->low && state->range.high >= LIMIT_INTEGER; }

static int fastest_first(const void *a, const void *b) {
    const Writer *x = a, *y = b;
    if (x->lowest != y->lowest) return x->lowest > y->lowest ? -1 : 1;
    if (x->event != y->event) return x->event < y->event ? -1 : 1;
    return (x->statement > y->statement) - (x->statement < y->statement);
}

/* An array that is stored to counts as its first element. */
static Writers *find_writers(Analysis *analysis, Sizer *sizer, Writers *all) {
    const Model *model = analysis->model;
    Writers *writers = NEW(analysis->arena, Writers, model->states.count);
    EACH (event, model->events) {
        Expr pace = slowest_pace_of(sizer, event);
        Interval range = range_of(&analysis->ranges, pace);
        EACH (statement, event->effect.statements) {
            if (statement->kind == STATEMENT_ADD || !(range.high > 0)) continue;
            Writer writer = {event, statement, pace, range.low > 0 ? range.low : range.high};
            PUSH(analysis->arena, writers[statement->target], writer);
            PUSH(analysis->arena, *all, writer);
        }
    }
    for (Writers *own = writers; own < writers + model->states.count; own++)
        if (own->count) qsort(own->at, own->count, sizeof *own->at, fastest_first);
    if (all->count) qsort(all->at, all->count, sizeof *all->at, fastest_first);
    return writers;
}

static const State *state_of(const Analysis *analysis, const Writer *writer) {
    return &analysis->model->states.at[writer->statement->target];
}

static bool is_plain(const Analysis *analysis, const Writer *writer) {
    return writer->statement->kind == STATEMENT_SET && state_of(analysis, writer)->low;
}

/* A condition that holds wherever the rate is above 0, in a form that the prover can read. */
static Expr where_positive(Graph *graph, Expr rate, int depth) {
    if (!(rate->uses & USES_STATE) && !is_constant(rate)) return graph->one;
    if (is_whole(rate) || is_constant(rate)) return truth(graph, rate);
    if (depth == 0) return graph->one;
    if (rate->op == OP_DIVIDE) return where_positive(graph, rate->a, depth - 1);
    if (rate->op == OP_MULTIPLY)
        return both(graph, where_positive(graph, rate->a, depth - 1),
                    where_positive(graph, rate->b, depth - 1));
    if (rate->op != OP_SELECT) return graph->one;
    return choice(graph, rate->a, where_positive(graph, rate->b, depth - 1),
                  where_positive(graph, rate->c, depth - 1));
}

/* Where the writer is enabled and would change its state. */
static Expr acts(const Analysis *analysis, const Writer *writer) {
    enum { DEEPEST_RATE = 6 };
    Graph *graph = analysis->graph;
    const Event *event = writer->event;
    Expr enabled = event->guard;
    if (event->rate)
        enabled = both(graph, enabled, where_positive(graph, event->rate, DEEPEST_RATE));
    if (!is_plain(analysis, writer)) return enabled;
    Expr same = equal(graph, writer->statement->value, state_of(analysis, writer)->leaf);
    return both(graph, enabled, negation(graph, same));
}

/* The mean time for which a state, away from its start, waits for this writer. A failure that can
 * only leave the start holds nothing, and nor does a slow server while arrivals move its queue. */
static Expr stay_for(Analysis *analysis, const Writer *writer, Writers rivals) {
    Graph *graph = analysis->graph;
    const State *state = state_of(analysis, writer);
    Expr waits = acts(analysis, writer), fastest_rival = graph->zero;
    if (is_plain(analysis, writer))
        waits = both(graph, waits, negation(graph, equal(graph, state->leaf, state->start)));
    if (!may_hold(analysis, waits)) return graph->zero;
    for (const Writer *rival = rivals.at; rival < rivals.at + smaller(rivals.count, MOST_RIVALS);
         rival++)
        if (rival->event != writer->event &&
            may_hold(analysis, both(graph, waits, acts(analysis, rival))))
            fastest_rival = greater_of(graph, fastest_rival, rival->pace);
    return choice(graph, less(graph, graph->zero, writer->pace),
                  over(graph, graph->one, plus(graph, writer->pace, fastest_rival)), graph->zero);
}

/* A rare event that moves a state far takes as many other events to undo. */
static Expr surge_by(Sizer *sizer, const Writer *writer, double event_rate) {
    enum { LEAST_SURGE = 8 };
    Graph *graph = sizer->graph;
    Expr time = over(graph, change_by(sizer, writer->statement), constant(graph, event_rate));
    Expr share_of_time = times(graph, time, pace_of(sizer, writer->event));
    Expr is_far = at_most(graph, constant(graph, LEAST_SURGE), change_by(sizer, writer->statement));
    return choice(graph, both(graph, is_far, less(graph, share_of_time, graph->one)), time,
                  graph->zero);
}

/* A lifetime that is now and then far longer than usual is an outage too. */
static Expr long_lifetime(Sizer *sizer, const Writer *writer) {
    enum { FAR_LONGER = 20 };
    Graph *graph = sizer->graph;
    const Lifetime *lifetime = writer->event->lifetime;
    if (!lifetime || lifetime->data || lifetime->branches.count == 1) return graph->zero;
    if (!uses_only(lifetime->value, USES_DESIGN | USES_DRAW)) return graph->zero;
    Expr longest = inverse_of(graph, writer->pace);
    Expr in_usual_ones = times(graph, longest, pace_of(sizer, writer->event));
    return choice(graph, less(graph, constant(graph, FAR_LONGER), in_usual_ones), longest,
                  graph->zero);
}

/* Whether the writer may take its state across a cut just above `value`, up or down. */
static bool may_cross(Analysis *analysis, const Writer *writer, double value, bool upwards) {
    Graph *graph = analysis->graph;
    Expr cut = constant(graph, value);
    Expr old = state_of(analysis, writer)->leaf, new = writer->statement->value;
    Expr lower = upwards ? old : new, higher = upwards ? new : old;
    Expr crosses = both(graph, at_most(graph, lower, cut), less(graph, cut, higher));
    return may_hold(analysis, both(graph, acts(analysis, writer), crosses));
}

/* Adds the writers that cross the cut away from the start, if none crosses back. */
static void try_cut(Analysis *analysis, Writers writers, double value, Writers *one_way) {
    Interval start = range_of(&analysis->ranges, state_of(analysis, writers.at)->start);
    bool upwards = start.low <= value;
    EACH (writer, writers)
        if (!is_plain(analysis, writer) || may_cross(analysis, writer, value, !upwards)) return;
    EACH (writer, writers)
        if (may_cross(analysis, writer, value, upwards)) PUSH(analysis->arena, *one_way, *writer);
}

/* Whether `e` depends on nothing but the design and this state. */
static bool reads_only(Arena *arena, Expr e, const State *state) {
    Exprs nodes = walk(arena, &e, 1);
    EACH (node, nodes)
        if (!is_computed(*node) && !uses_only(*node, USES_DESIGN) && *node != state->leaf)
            return false;
    return true;
}

/* Whether the event does the same whenever it comes. */
static bool is_predictable(Analysis *analysis, const Event *event) {
    EACH_OF (STATEMENT_SET, set, event->effect.statements)
        if (!reads_only(analysis->arena, set->value, &analysis->model->states.at[set->target]))
            return false;
    return true;
}

/* Whether some writer may bring the state to this value, and none can take it away. */
static bool is_trap(Analysis *analysis, Writers writers, double value) {
    Graph *graph = analysis->graph;
    Expr trap = constant(graph, value);
    Expr is_there = equal(graph, state_of(analysis, writers.at)->leaf, trap);
    EACH (writer, writers)
        if (!is_plain(analysis, writer) ||
            may_hold(analysis, both(graph, acts(analysis, writer), is_there)))
            return false;
    EACH (writer, writers) {
        Expr enters = equal(graph, writer->statement->value, trap);
        if (may_hold(analysis, both(graph, acts(analysis, writer), enters))) return true;
    }
    return false;
}

/* The values of a phase have no order, so no cut need part two in which it can end. */
static bool has_two_traps(Analysis *analysis, Writers writers) {
    Interval range = state_of(analysis, writers.at)->range;
    int traps = 0;
    for (int step = 0; step <= fmin(range.high - range.low, MOST_CUTS) && traps < 2; step++)
        traps += is_trap(analysis, writers, range.low + step);
    return traps == 2;
}

static void find_one_way_changes(Analysis *analysis, const Writers *writers, Memory *memory) {
    const Model *model = analysis->model;
    Graph *graph = analysis->graph;
    Writers one_way = {0};
    for (size_t s = 0; s < smaller(model->states.count, MOST_CUT_STATES); s++) {
        const State *state = &model->states.at[s];
        if (!state->low || !writers[s].count || writers[s].count > MOST_CUTTERS) continue;
        if (memory->is_tally[s] || state->kind != STATE_DECLARED) continue;
        double width = state->range.high - state->range.low;
        if (!memory->fork && !is_wide(state) && has_two_traps(analysis, writers[s]))
            memory->fork = state;
        for (int cut = 0; cut < fmin(width, is_wide(state) ? 1 : MOST_CUTS); cut++)
            try_cut(analysis, writers[s], state->range.low + cut, &one_way);
        if (width > MOST_CUTS && !is_unbounded(state))
            try_cut(analysis, writers[s], state->range.high - 1, &one_way);
    }
    EACH (writer, one_way) {
        memory->lapse = greater_of(graph, memory->lapse, inverse_of(graph, writer->pace));
        if (!memory->fork &&
            (writer->event != one_way.at->event || !is_predictable(analysis, writer->event)))
            memory->fork = state_of(analysis, writer);
    }
}

static void find_tallies(Analysis *analysis, const Writers *writers, bool *is_tally) {
    const Model *model = analysis->model;
    for (size_t s = 0; s < model->states.count; s++) {
        const State *state = &model->states.at[s];
        is_tally[s] = is_unbounded(state) && writers[s].count && state->kind == STATE_DECLARED;
        EACH (writer, writers[s])
            is_tally[s] =
                is_tally[s] && is_plain(analysis, writer) &&
                !may_hold(analysis, less(analysis->graph, writer->statement->value, state->leaf));
    }
    /* A level that reads two of them is their difference, as with arrivals less departures. */
    bool *is_read = NEW(analysis->arena, bool, model->states.count);
    EACH (total, model->totals) {
        Exprs read = total->of ? leaves_of(analysis->arena, total->of, OP_STATE) : (Exprs){0};
        size_t tallies = 0;
        EACH (state, read) tallies += is_tally[(*state)->index];
        EACH (state, read) is_read[(*state)->index] |= tallies == 1;
    }
    for (size_t s = 0; s < model->states.count; s++) is_tally[s] &= !is_read[s];
}

/* Whether an event may take away much of a very long queue at once. */
static bool may_be_cleared(Analysis *analysis, Writers writers) {
    const double very_long = LIMIT_INTEGER / 2;
    EACH (writer, writers) {
        Expr next =
            substitute(analysis->graph, writer->statement->value, state_of(analysis, writer)->leaf,
                       constant(analysis->graph, floor(very_long)));
        if (is_plain(analysis, writer) && range_of(&analysis->ranges, next).low < 0.99 * very_long)
            return true;
    }
    return false;
}

/* The share of time that a state spends at its rarest value, if it moves at rates that nothing else
 * decides: each step there is taken at the slowest rate, and undone at the fastest. Otherwise 0. */
static Expr share_at_rarest(Analysis *analysis, Sizer *sizer, Writers writers) {
    Graph *graph = analysis->graph;
    const State *state = state_of(analysis, writers.at);
    if (writers.count > MOST_RIVALS || is_wide(state)) return graph->zero;
    Expr slowest = writers.at->pace, fastest = graph->zero;
    EACH (writer, writers) {
        if (!is_plain(analysis, writer) ||
            !reads_only(analysis->arena, acts(analysis, writer), state))
            return graph->zero;
        slowest = lesser_of(graph, slowest, writer->pace);
        fastest = greater_of(graph, fastest, pace_of(sizer, writer->event));
    }
    Expr odds = times(graph, slowest, inverse_of(graph, plus(graph, slowest, fastest)));
    return binary(graph, OP_POW, odds, minus(graph, state->high, state->low));
}

/* The share of time for which some job is in one service, if that is little. Services that are
 * often under way come together often enough. */
static Expr share_in_service(Analysis *analysis, Writers writers, Expr stay) {
    static const double SELDOM = 0.05;
    Graph *graph = analysis->graph;
    Expr share = graph->zero;
    EACH (writer, writers) {
        Expr from_none = substitute(graph, writer->statement->value,
                                    state_of(analysis, writer)->leaf, graph->zero);
        if (is_value(from_none, 1)) share = plus(graph, share, times(graph, writer->pace, stay));
    }
    return choice(graph, less(graph, share, constant(graph, SELDOM)), share, graph->one);
}

/* 0 in the designs in which no writer can move the state from its start. */
static Expr may_leave_start(Analysis *analysis, Sizer *sizer, Writers writers) {
    Graph *graph = analysis->graph;
    Expr ways = graph->zero;
    EACH (writer, writers) {
        if (writers.count > MOST_RIVALS || !is_plain(analysis, writer)) return graph->one;
        const State *state = state_of(analysis, writer);
        Expr enabled = substitute(graph, writer->event->guard, state->leaf, state->start);
        Expr next = substitute(graph, writer->statement->value, state->leaf, state->start);
        Expr moves = size_of(sizer, minus(graph, next, state->start));
        Expr comes = writer->event->rate ? size_of(sizer, writer->event->rate) : graph->one;
        ways = plus(graph, ways, times(graph, size_of(sizer, enabled), times(graph, moves, comes)));
    }
    return less(graph, graph->zero, ways);
}

static void find_holds(Analysis *analysis, Sizer *sizer, const Writers *writers, Writers all,
                       double event_rate, Memory *memory) {
    /* A stay this much shorter than the longest is no hold. */
    enum { MUCH_SHORTER = 16 };
    Graph *graph = analysis->graph;
    size_t states = analysis->model->states.count;
    Expr *stays = NEW(analysis->arena, Expr, states), sudden = graph->zero;
    for (size_t i = all.count - smaller(all.count, MOST_HOLDERS); i < all.count; i++) {
        const Writer *writer = &all.at[i];
        size_t state = writer->statement->target;
        memory->slowest = greater_of(graph, memory->slowest, inverse_of(graph, writer->pace));
        /* A queue is held only by a service, which the sketch of jobs gives a state of its own. */
        if (state_of(analysis, writer)->kind == STATE_OF_JOBS ||
            state_of(analysis, writer)->kind == STATE_CROWD)
            continue;
        Expr stay = times(graph, stay_for(analysis, writer, writers[state]),
                          may_leave_start(analysis, sizer, writers[state]));
        stays[state] = stays[state] ? greater_of(graph, stays[state], stay) : stay;
        sudden = greater_of(graph, sudden, long_lifetime(sizer, writer));
        if (is_plain(analysis, writer))
            sudden = greater_of(graph, sudden, surge_by(sizer, writer, event_rate));
        memory->hold = greater_of(graph, memory->hold, stay);
    }
    memory->hold = greater_of(graph, memory->hold, sudden);
    Expr least = over(graph, memory->hold, constant(graph, MUCH_SHORTER));
    memory->rarest_share = at_most(graph, sudden, least);
    for (size_t s = 0; s < states; s++) {
        if (!stays[s]) continue;
        Expr share = analysis->model->states.at[s].kind == STATE_HIDDEN
                         ? share_in_service(analysis, writers[s], stays[s])
                         : share_at_rarest(analysis, sizer, writers[s]);
        share = choice(graph, less(graph, least, stays[s]), share, graph->one);
        memory->rarest_share = times(graph, memory->rarest_share, share);
    }
}

Memory memory_of(Analysis *analysis, Sizer *sizer, double event_rate) {
    const Model *model = analysis->model;
    Graph *graph = analysis->graph;
    Memory memory = {.hold = graph->zero,
                     .lapse = graph->zero,
                     .slowest = graph->zero,
                     .paces = NEW(analysis->arena, Expr, model->states.count),
                     .is_tally = NEW(analysis->arena, bool, model->states.count),
                     .may_run_away = NEW(analysis->arena, bool, model->states.count),
                     .is_bounded = true,
                     .starts_empty = true};
    Writers all = {0}, *writers = find_writers(analysis, sizer, &all);
    find_tallies(analysis, writers, memory.is_tally);
    find_holds(analysis, sizer, writers, all, event_rate, &memory);
    for (size_t s = 0; s < model->states.count; s++) {
        const State *state = &model->states.at[s];
        memory.paces[s] = graph->zero;
        for (size_t i = 0; i < smaller(writers[s].count, MOST_RIVALS); i++)
            memory.paces[s] =
                greater_of(graph, memory.paces[s], pace_of(sizer, writers[s].at[i].event));
        memory.may_run_away[s] =
            is_unbounded(state) && !memory.is_tally[s] && !may_be_cleared(analysis, writers[s]);
        memory.is_bounded &= !is_unbounded(state) || memory.is_tally[s];
        memory.starts_empty &= !is_wide(state) || state->start == state->low;
    }
    if (!model_terminates(model)) find_one_way_changes(analysis, writers, &memory);
    return memory;
}
