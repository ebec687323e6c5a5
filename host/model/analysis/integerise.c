/* Moves the real arithmetic of a comparison to the host, leaving lanes a cut-off on an integer or
 * on a rank. */
#include <math.h>

#include "model/analysis/analysis.h"
#include "model/operators.h"
#include "model/walk.h"

enum { MOST_TABULATED = 8192, MOST_CASES = 32 };

/* "`lane` is above `bar`", or below it; and whether equality counts. */
typedef struct {
    Expr bar;
    bool above, or_equal;
} Test;

static bool is_for_host(Expr e) {
    return uses_only(e, USES_SETTING) || uses_only(e, USES_TICK | USES_PERIOD);
}

static Expr as_written(Graph *graph, Expr lane, Test test) {
    Op op = test.or_equal ? OP_AT_MOST : OP_LESS;
    return test.above ? binary(graph, op, test.bar, lane) : binary(graph, op, lane, test.bar);
}

static Expr floor_of(Graph *graph, Expr e, bool up) {
    return up ? minus(graph, graph->zero, unary(graph, OP_FLOOR, minus(graph, graph->zero, e)))
              : unary(graph, OP_FLOOR, e);
}

static Expr cut_integer(Analysis *analysis, Expr lane, Test test) {
    Graph *graph = analysis->graph;
    Interval range = range_of(&analysis->ranges, lane), bar = range_of(&analysis->ranges, test.bar);
    if (!interval_is_finite(range)) return NULL;
    if (bar.low < range.low - 1)
        test.bar = binary(graph, OP_MAX, test.bar, constant(graph, range.low - 1));
    if (bar.high > range.high + 1)
        test.bar = binary(graph, OP_MIN, test.bar, constant(graph, range.high + 1));
    test.bar = floor_of(graph, test.bar, test.above == test.or_equal);
    return as_written(graph, lane, test);
}

/* The test on a value, given its position among ascending values. Only for "above" and its
 * negation. */
static Expr cut_position(Graph *graph, Expr position, const Table *ascending, Test test) {
    if (test.above == test.or_equal) return NULL;
    Expr below = less(graph, position, lookup(graph, OP_RANK, ascending, test.bar));
    return test.above ? negation(graph, below) : below;
}

/* The one integer of which `e` is a function, or NULL. */
static Expr sole_argument(Arena *arena, Expr e) {
    Expr at = e;
    while (at->a && (!is_whole(at) || at->op == OP_TABLE) && at->op != OP_LOAD) {
        Expr varying = NULL, operands[] = {at->a, at->b, at->c};
        for (size_t i = 0; i < 3; i++)
            if (operands[i] && operands[i]->uses)
                varying = varying && varying != operands[i] ? at : operands[i];
        if (!varying || varying == at) break;
        at = varying;
    }
    if (is_whole(at)) return at;
    Exprs states = leaves_of(arena, e, OP_STATE);
    bool alone = e->uses == USES_STATE && states.count == 1 && !leaves_of(arena, e, OP_LOAD).count;
    return alone && is_whole(states.at[0]) ? states.at[0] : NULL;
}

static void read_argument(void *first, Expr leaf, const double *index, size_t rows, double *out) {
    (void)leaf, (void)index;
    for (size_t i = 0; i < rows; i++) out[i] = *(double *)first + (double)i;
}

static Expr cut_function(Analysis *analysis, Expr lane, Test test) {
    Graph *graph = analysis->graph;
    Arena *arena = analysis->arena;
    Expr argument = sole_argument(arena, lane);
    Interval range = argument ? range_of(&analysis->ranges, argument) : interval_of_anything();
    if (range.undefined || !(range.high - range.low < MOST_TABULATED)) return NULL;
    size_t count = (size_t)(range.high - range.low) + 1;
    Expr function =
        substitute(graph, lane, argument, leaf(graph, OP_STATE, TYPE_INTEGER, UINT32_MAX));
    Tape *tape = tape_new(arena, &function, 1);
    double *memory = NEW(arena, double, tape_room(tape)), *values = NEW(arena, double, count),
           *sorted = NEW(arena, double, count);
    bool rises = true, falls = true;
    for (size_t i = 0; i < count; i++) {
        if (i % TAPE_ROWS == 0)
            tape_run(tape, memory, smaller(TAPE_ROWS, count - i), read_argument,
                     &(double){range.low + (double)i});
        sorted[count - 1 - i] = values[i] = tape_result(tape, memory, 0)[i % TAPE_ROWS];
        if (isnan(values[i])) return NULL;
        rises &= !i || values[i] >= values[i - 1];
        falls &= !i || values[i] <= values[i - 1];
    }
    Expr position = minus(graph, argument, constant(graph, range.low));
    if (rises) return cut_position(graph, position, graph_table(graph, values, count), test);
    if (falls)
        return cut_position(graph, minus(graph, constant(graph, range.high), argument),
                            graph_table(graph, sorted, count), test);
    const Table *distinct = graph_table(graph, sorted, sort_distinct(sorted, count));
    for (size_t i = 0; i < count; i++)
        values[i] = (double)rank_among(distinct->values, distinct->count, values[i]) - 1;
    return cut_position(graph, lookup(graph, OP_TABLE, graph_table(graph, values, count), position),
                        distinct, test);
}

/* u < x / y for integer weights is floor(u 2^k) y < x 2^k, which rounds no probability by over
 * 2^-20 of itself. */
static Expr cut_fraction(Analysis *analysis, Expr lane, Test test) {
    Graph *graph = analysis->graph;
    if (test.bar->op != OP_UNIFORM || !test.above || !is_whole(lane->a) || !is_whole(lane->b))
        return NULL;
    Interval x = range_of(&analysis->ranges, lane->a), y = range_of(&analysis->ranges, lane->b);
    if (!(fmax(interval_reach(x), interval_reach(y)) <= 0x1p16)) return NULL;
    if (y.low < 0 && range_given(analysis, lane->b, graph->one).low < 0) return NULL;
    Expr scale = constant(graph, 0x1p36),
         cut = unary(graph, OP_FLOOR, times(graph, test.bar, scale));
    return less(graph, times(graph, cut, lane->b), times(graph, lane->a, scale));
}

static Expr cut(Analysis *analysis, Expr lane, Test test, int *cases);

/* Undoes the last operation of `lane` on the bar. Rounding may move a boundary by its last bit,
 * which changes nothing that can be seen when the bar is random, or is 0. */
static Expr cut_inverse(Analysis *analysis, Expr lane, Test test, int *cases) {
    Graph *graph = analysis->graph;
    if (!(test.bar->uses & USES_DRAW) && !is_value(test.bar, 0)) return NULL;
    bool known = lane->b && is_constant(lane->b) && isfinite(lane->b->value) && lane->b->value != 0;
    if (known && (lane->op == OP_MULTIPLY || lane->op == OP_DIVIDE)) {
        Expr bar =
            binary(graph, lane->op == OP_DIVIDE ? OP_MULTIPLY : OP_DIVIDE, test.bar, lane->b);
        return cut(analysis, lane->a,
                   (Test){bar, test.above == (lane->b->value > 0), test.or_equal}, cases);
    }
    if (known && lane->op == OP_ADD)
        return cut(analysis, lane->a,
                   (Test){minus(graph, test.bar, lane->b), test.above, test.or_equal}, cases);
    if (lane->op != OP_DIVIDE) return NULL;
    if (is_constant(lane->a) && lane->a->value > 0 &&
        range_of(&analysis->ranges, lane->b).low > 0 &&
        range_of(&analysis->ranges, test.bar).low > 0)
        return cut(analysis, lane->b,
                   (Test){over(graph, lane->a, test.bar), !test.above, test.or_equal}, cases);
    return cut_fraction(analysis, lane, test);
}

/* NULL if the lanes would still need real numbers. */
static Expr cut(Analysis *analysis, Expr lane, Test test, int *cases) {
    Graph *graph = analysis->graph;
    if (range_of(&analysis->ranges, test.bar).undefined || --*cases < 0) return NULL;
    // NOLINTNEXTLINE(clang-analyzer-core.*): an operation has its operands
    if (!((lane->uses | test.bar->uses) & USES_STATE) && is_for_host(as_written(graph, lane, test)))
        return as_written(graph, lane, test);
    if (is_whole(lane)) return cut_integer(analysis, lane, test);
    if (uses_only(lane, USES_SETTING)) {
        const Table *distinct = designs_distinct(analysis->designs, lane);
        if (!distinct) return NULL;
        Expr position = minus(graph, lookup(graph, OP_RANK, distinct, lane), graph->one);
        Expr result = cut_position(graph, position, distinct, test);
        return result && range_of(&analysis->ranges, lane).undefined
                   ? both(graph, result, equal(graph, lane, lane))
                   : result;
    }
    Expr result = cut_inverse(analysis, lane, test, cases);
    if (!result) result = cut_function(analysis, lane, test);
    bool extreme = (lane->op == OP_MIN || lane->op == OP_MAX) &&
                   !range_of(&analysis->ranges, lane->a).undefined &&
                   !range_of(&analysis->ranges, lane->b).undefined;
    if (result || (lane->op != OP_SELECT && !extreme)) return result;
    Expr x = cut(analysis, extreme ? lane->a : lane->b, test, cases),
         y = cut(analysis, extreme ? lane->b : lane->c, test, cases);
    if (!x || !y) return NULL;
    return extreme ? binary(graph, (lane->op == OP_MIN) == test.above ? OP_AND : OP_OR, x, y)
                   : choice(graph, lane->a, x, y);
}

static Expr rule(Rewriter *rewriter, Expr e) {
    Analysis *analysis = rewriter->data;
    if (is_for_host(e)) return e;
    e = rewrite_operands(rewriter, e);
    if (e->type == TYPE_BOOLEAN) {
        Interval range = range_of(&analysis->ranges, e);
        if (range.low == range.high) return constant(analysis->graph, range.low);
    }
    if ((e->op != OP_LESS && e->op != OP_AT_MOST) || (is_whole(e->a) && is_whole(e->b))) return e;
    bool above = is_for_host(e->a) && !(is_for_host(e->b) && (e->b->uses & USES_TICK));
    if (!above && !is_for_host(e->b)) return e;
    int cases = MOST_CASES;
    Expr result = cut(analysis, above ? e->b : e->a,
                      (Test){above ? e->a : e->b, above, e->op == OP_AT_MOST}, &cases);
    return result ? result : e;
}

Expr integerise(Analysis *analysis, Expr e) {
    Rewriter rewriter = {analysis->graph, rule, analysis, analysis->comparisons};
    e = rewrite(&rewriter, e);
    analysis->comparisons = rewriter.done;
    return e;
}
