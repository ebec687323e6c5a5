/* Each rule keeps what depends only on the design as it is, and falls back on interval arithmetic
 * for the rest. */
#include "model/analysis/sizes.h"

#include <float.h>
#include <math.h>

#include "model/operators.h"
#include "model/walk.h"

/* About one draw in twenty or forty is larger. */
static const double HIGH_EXPONENTIAL = 3, HIGH_NORMAL = 2;
/* A range wider than the first stands for "no bound", and counts as the second. */
static const double WIDEST_MEANT = 1e4, UNBOUNDED_WIDTH = 100;

static Interval likely_range(const void *owner, Expr leaf) {
    const Sizer *sizer = owner;
    if (leaf->op == OP_EXPONENTIAL) return between(0, HIGH_EXPONENTIAL);
    if (leaf->op == OP_NORMAL) return between(-HIGH_NORMAL, HIGH_NORMAL);
    Interval range = model_leaf_range(sizer->model, leaf);
    if (leaf->op == OP_NOW || (leaf->uses & USES_STATE && !is_whole(leaf))) return between(0, 0);
    if (!(leaf->uses & USES_STATE)) return range;
    double width = range.high - range.low;
    double low = fmax(range.low, -WIDEST_MEANT);
    return between(low, low + fmin(width > WIDEST_MEANT ? UNBOUNDED_WIDTH : width, sizer->reach));
}

Sizer *sizer_new(Arena *arena, const Model *model, double reach, double moment) {
    Sizer *sizer = NEW(arena, Sizer, 1);
    *sizer = (Sizer){model,
                     model->graph,
                     reach,
                     moment,
                     {likely_range, sizer, map_new(arena)},
                     ranges_new(arena, model),
                     map_new(arena),
                     map_new(arena),
                     map_new(arena),
                     map_new(arena)};
    return sizer;
}

Expr inverse_of(Graph *graph, Expr e) {
    return choice(graph, less(graph, graph->zero, e), over(graph, graph->one, e), graph->zero);
}

static Expr known_or_zero(const Sizer *sizer, double value) {
    return constant(sizer->graph, isfinite(value) ? value : 0);
}

static bool is_fixed(Expr e) { return uses_only(e, USES_DESIGN); }

static Expr remembered(Sizer *sizer, Map *known, Expr e, Expr (*rule)(Sizer *, Expr)) {
    const MapValue *found = note_of(known, e);
    if (found) return found->pointer;
    Expr answer = rule(sizer, e);
    note(known, e)->pointer = (void *)answer;
    return answer;
}

/* One of a choice's two branches where the design decides, and otherwise `join` of both. */
static Expr of_branches(Sizer *sizer, Expr e, Expr (*of)(Sizer *, Expr), Op join) {
    Expr then = of(sizer, e->b), otherwise = of(sizer, e->c);
    return is_fixed(e->a) ? choice(sizer->graph, e->a, then, otherwise)
                          : binary(sizer->graph, join, then, otherwise);
}

static bool is_not_negative(Sizer *sizer, Expr e) { return range_of(&sizer->likely, e).low >= 0; }

static Expr state_jump(Sizer *sizer, size_t state);

/* Of max(x - threshold, 0), where x is real. Beyond a far threshold the excess is about that of a
 * high x, or a quarter of the threshold where the tail is heavy. NULL for any other expression. */
static Expr size_of_excess(Sizer *sizer, Expr e) {
    Graph *graph = sizer->graph;
    if (e->op != OP_MAX || is_whole(e) || (!is_value(e->a, 0) && !is_value(e->b, 0))) return NULL;
    Expr gap = is_value(e->a, 0) ? e->b : e->a;
    if (gap->op != OP_ADD && gap->op != OP_SUBTRACT) return NULL;
    if (!is_fixed(gap->a) && !is_fixed(gap->b)) return NULL;
    Expr x = is_fixed(gap->a) ? gap->b : gap->a, threshold = is_fixed(gap->a) ? gap->a : gap->b;
    Expr size =
        plus(graph, size_of(sizer, x), over(graph, size_of(sizer, threshold), constant(graph, 4)));
    if (gap->op != OP_SUBTRACT || threshold != gap->b) return size;
    Expr highest = constant(graph, fmin(range_of(&sizer->possible, x).high, DBL_MAX));
    return lesser_of(graph, size, greater_of(graph, minus(graph, highest, threshold), graph->zero));
}

static Expr to_middle(Rewriter *rewriter, Expr e) {
    Graph *graph = rewriter->graph;
    if (e->op == OP_GAMMA || e->op == OP_POISSON) return e->b;
    if (e->op == OP_GAMMA_LOG) return unary(graph, OP_LOG, e->b);
    if (e->op == OP_UNIFORM) return constant(graph, 0.5);
    if (e->op == OP_EXPONENTIAL) return graph->one;
    return e->op == OP_NORMAL ? graph->zero : NULL;
}

/* `e` with each draw at a usual value. */
static Expr middle_of(Sizer *sizer, Expr e) {
    Rewriter rewriter = rewriter_new(sizer->sizes.arena, sizer->graph, to_middle, NULL);
    return rewrite(&rewriter, e);
}

/* Of a gamma or Poisson variate, whose parameter is both its mean and its variance. */
static Expr high_value_of(Sizer *sizer, Expr parameter) {
    Graph *graph = sizer->graph;
    Expr mean = size_of(sizer, parameter), deviation = unary(graph, OP_SQRT, mean);
    return plus(graph, mean, times(graph, constant(graph, HIGH_NORMAL), deviation));
}

/* The ranges of these reach far beyond their usual values. NULL for any other expression. */
static Expr size_of_variate(Sizer *sizer, Expr e) {
    Graph *graph = sizer->graph;
    if (e->op == OP_GAMMA) return high_value_of(sizer, e->b);
    if (e->op == OP_POISSON) return greater_of(graph, high_value_of(sizer, e->b), graph->one);
    if (e->op == OP_PROPORTION && e->a->op == OP_GAMMA_LOG && e->b->op == OP_GAMMA_LOG) {
        Expr part = high_value_of(sizer, e->a->b);
        return over(graph, part, plus(graph, part, least_of(sizer, e->b->b)));
    }
    if (e->op == OP_NORMAL_EXCESS) return constant(graph, HIGH_EXPONENTIAL / FAR_NORMAL);
    if (e->op != OP_NORMAL_QUANTILE) return NULL;
    /* Bounds in a tail move the whole law there. */
    Expr median = middle_of(sizer, e), high = constant(graph, HIGH_NORMAL);
    return is_fixed(median) ? greater_of(graph, size_of(sizer, median), high) : high;
}

static Expr find_size(Sizer *sizer, Expr e) {
    Graph *graph = sizer->graph;
    if (is_fixed(e)) return greater_of(graph, e, minus(graph, graph->zero, e));
    if (e->op == OP_AND || e->op == OP_MULTIPLY)
        return times(graph, size_of(sizer, e->a), size_of(sizer, e->b));
    /* A rare condition may lie beyond the likely ranges. */
    if (e->type == TYPE_BOOLEAN) return graph->one;
    if (e->op == OP_NOW) return constant(graph, sizer->moment);
    if (e->uses & USES_STATE && !is_computed(e) && !is_whole(e)) return state_jump(sizer, e->index);
    Expr excess = size_of_excess(sizer, e);
    if (excess) return excess;
    if ((e->op == OP_SUBTRACT || e->op == OP_MAX) && !is_whole(e))
        return greater_of(graph, size_of(sizer, e->a), size_of(sizer, e->b));
    if (e->op == OP_SELECT) return of_branches(sizer, e, size_of, OP_MAX);
    if (e->op == OP_ADD) return plus(graph, size_of(sizer, e->a), size_of(sizer, e->b));
    if (e->op == OP_DIVIDE && !(e->b->uses & USES_DRAW))
        return times(graph, size_of(sizer, e->a), inverse_of(graph, least_of(sizer, e->b)));
    if (e->op == OP_MIN && (is_not_negative(sizer, e) || e->uses & USES_TIME))
        return lesser_of(graph, size_of(sizer, e->a), size_of(sizer, e->b));
    Expr variate = size_of_variate(sizer, e);
    if (variate) return variate;
    Expr reach = known_or_zero(sizer, interval_reach(range_of(&sizer->likely, e)));
    /* So may the bend of max(q - 200, 0). */
    return is_whole(e) ? greater_of(graph, reach, graph->one) : reach;
}

Expr size_of(Sizer *sizer, Expr e) { return remembered(sizer, &sizer->sizes, e, find_size); }

static Expr least_in_table(const Sizer *sizer, const Table *table) {
    double least = INFINITY;
    for (size_t i = 0; i < table->count; i++)
        if (table->values[i] > 0) least = fmin(least, table->values[i]);
    return known_or_zero(sizer, least);
}

static Expr lesser_above_zero(Graph *graph, Expr a, Expr b) {
    Expr lesser = lesser_of(graph, a, b);
    return choice(graph, less(graph, graph->zero, lesser), lesser, greater_of(graph, a, b));
}

static Expr find_least(Sizer *sizer, Expr e) {
    Graph *graph = sizer->graph;
    if (is_fixed(e)) return size_of(sizer, e);
    if (e->op == OP_TABLE) return least_in_table(sizer, e->table);
    if (e->op == OP_MULTIPLY) return times(graph, least_of(sizer, e->a), least_of(sizer, e->b));
    if (e->op == OP_DIVIDE)
        return times(graph, least_of(sizer, e->a), inverse_of(graph, size_of(sizer, e->b)));
    if (e->op == OP_SELECT && is_fixed(e->a)) return of_branches(sizer, e, least_of, OP_MIN);
    if (e->op == OP_SELECT)
        return lesser_above_zero(graph, least_of(sizer, e->b), least_of(sizer, e->c));
    double low = range_of(&sizer->likely, e).low;
    if (low > 0 || is_whole(e)) return known_or_zero(sizer, is_whole(e) ? fmax(low, 1) : low);
    if (e->op == OP_ADD || e->op == OP_SUBTRACT || e->op == OP_MIN || e->op == OP_MAX)
        return lesser_above_zero(graph, least_of(sizer, e->a), least_of(sizer, e->b));
    return graph->zero;
}

Expr least_of(Sizer *sizer, Expr e) { return remembered(sizer, &sizer->leasts, e, find_least); }

static Expr find_width(Sizer *sizer, Expr e) {
    Graph *graph = sizer->graph;
    Interval range = range_of(&sizer->possible, e);
    Expr widest = constant(graph, fmin(range.high - range.low, DBL_MAX));
    if (is_fixed(e)) return graph->zero;
    if (e->op == OP_STATE && is_whole(e)) {
        const State *state = &sizer->model->states.at[e->index];
        return minus(graph, state->high, state->low);
    }
    if (e->op == OP_ADD || e->op == OP_SUBTRACT || e->op == OP_MIN || e->op == OP_MAX)
        return lesser_of(graph, plus(graph, width_of(sizer, e->a), width_of(sizer, e->b)), widest);
    return widest;
}

Expr width_of(Sizer *sizer, Expr e) { return remembered(sizer, &sizer->widths, e, find_width); }

/* Whether `e` is the state's old value, moved or held within bounds. */
static bool continues(Expr e, const Statement *statement, int depth) {
    if (e->op == OP_STATE || e->op == OP_LOAD)
        return e->index - statement->target < statement->count;
    if (depth == 0 || !(e->uses & USES_STATE)) return false;
    if (e->op == OP_SELECT) return continues(e->c, statement, depth - 1);
    if (e->op == OP_SUBTRACT || e->op == OP_MOD) return continues(e->a, statement, depth - 1);
    bool is_symmetric = e->op == OP_ADD || e->op == OP_MIN || e->op == OP_MAX;
    return is_symmetric &&
           (continues(e->a, statement, depth - 1) || continues(e->b, statement, depth - 1));
}

enum { DEEPEST_CHANGE = 8 };

static Expr change_to(Sizer *sizer, Expr e, const Statement *statement, int depth) {
    Graph *graph = sizer->graph;
    if (e->op == OP_SELECT && depth > 0) {
        Expr then = change_to(sizer, e->b, statement, depth - 1);
        Expr otherwise = change_to(sizer, e->c, statement, depth - 1);
        if (is_fixed(e->a)) return choice(graph, e->a, then, otherwise);
        return greater_of(graph, times(graph, size_of(sizer, e->a), then), otherwise);
    }
    if (!continues(e, statement, depth)) return size_of(sizer, e);
    if (!is_computed(e)) return graph->zero;
    bool is_first = continues(e->a, statement, depth - 1);
    Expr so_far = change_to(sizer, is_first ? e->a : e->b, statement, depth - 1);
    bool moves = e->op == OP_ADD || e->op == OP_SUBTRACT;
    return moves ? plus(graph, so_far, size_of(sizer, is_first ? e->b : e->a)) : so_far;
}

Expr change_by(Sizer *sizer, const Statement *statement) {
    return change_to(sizer, statement->value, statement, DEEPEST_CHANGE);
}

static Expr state_jump(Sizer *sizer, size_t state) {
    const Model *model = sizer->model;
    if (sizer->state_jumps) return sizer->state_jumps[state];
    Expr *jumps = sizer->state_jumps = NEW(sizer->jumps.arena, Expr, model->states.count);
    for (size_t s = 0; s < model->states.count; s++)
        jumps[s] = model->states.at[s].low ? sizer->graph->one : sizer->graph->zero;
    EACH (event, model->events)
        EACH (statement, event->effect.statements)
            if (statement->kind != STATEMENT_ADD) {
                Expr change = change_by(sizer, statement);
                jumps[statement->target] =
                    greater_of(sizer->graph, jumps[statement->target], change);
            }
    return jumps[state];
}

static Expr find_jump(Sizer *sizer, Expr e) {
    Graph *graph = sizer->graph;
    if (!(e->uses & USES_STATE)) return graph->zero;
    if (e->type == TYPE_BOOLEAN) return size_of(sizer, e);
    if (!is_computed(e)) return state_jump(sizer, e->index);
    if (e->op == OP_ADD || e->op == OP_SUBTRACT || e->op == OP_MIN || e->op == OP_MAX)
        return greater_of(graph, jump_of(sizer, e->a), jump_of(sizer, e->b));
    if (e->op == OP_MULTIPLY)
        return plus(graph, times(graph, jump_of(sizer, e->a), size_of(sizer, e->b)),
                    times(graph, size_of(sizer, e->a), jump_of(sizer, e->b)));
    if (e->op == OP_DIVIDE && !(e->b->uses & USES_STATE))
        return times(graph, jump_of(sizer, e->a), inverse_of(graph, least_of(sizer, e->b)));
    if (e->op == OP_SELECT && !(e->a->uses & USES_STATE))
        return of_branches(sizer, e, jump_of, OP_MAX);
    return size_of(sizer, e);
}

Expr jump_of(Sizer *sizer, Expr e) { return remembered(sizer, &sizer->jumps, e, find_jump); }

static Expr pace_of_log(const Sizer *sizer, const Lifetime *lifetime) {
    return known_or_zero(sizer, (double)lifetime->data->count / lifetime_log_span(lifetime));
}

Expr mean_rate_of(Graph *graph, const Event *event) {
    return event->rate ? event->rate : lifetime_rate(graph, event->lifetime);
}

Expr pace_of(Sizer *sizer, const Event *event) {
    Expr rate = mean_rate_of(sizer->graph, event);
    if (rate) return size_of(sizer, rate);
    if (event->lifetime->data) return pace_of_log(sizer, event->lifetime);
    return inverse_of(sizer->graph, least_of(sizer, middle_of(sizer, event->lifetime->value)));
}

Expr slowest_pace_of(Sizer *sizer, const Event *event) {
    const Lifetime *lifetime = event->lifetime;
    if (event->rate || lifetime->branches.count == 1)
        return least_of(sizer, mean_rate_of(sizer->graph, event));
    if (lifetime->data) return pace_of_log(sizer, lifetime);
    return inverse_of(sizer->graph, size_of(sizer, lifetime->value));
}
