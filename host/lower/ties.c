/* Times that may coincide. Only where they may are they kept to their decimals, which costs a
 * division each. */
#include "lower/ties.h"

#include "model/operators.h"

enum { MOST_COMPARED = 16 };

static bool is_fixed(const Lifetime *time) {
    return time && !time->is_continuous && !time->is_once &&
           !(time->value && is_value(time->value, 0));
}

/* Whether an instant matters other than beside another fixed lifetime. */
static bool has_calendar_dates(const Model *model) {
    bool is_random = false;
    EACH (event, model->events) {
        if (step_uses(&event->effect, USES_TIME)) return true;
        is_random |= event->rate || event->lifetime->is_continuous;
    }
    return !is_random || model->jobs || model->horizon || model->periods.count || model->has_warmup;
}

static bool may_be_due_together(Analysis *analysis, const Event *a, const Event *b) {
    return a->lifetime->data || b->lifetime->data ||
           may_hold(analysis, both(analysis->graph, a->guard, b->guard));
}

bool may_have_ties(Analysis *analysis) {
    const Model *model = analysis->model;
    for (size_t p = 0; model->jobs && p < model->jobs->passages.count; p++)
        if (is_fixed(model->jobs->passages.at[p].time)) return true;
    const Event *fixed[MOST_COMPARED];
    size_t count = 0;
    EACH (event, model->events) {
        if (!is_fixed(event->lifetime)) continue;
        if (count == MOST_COMPARED) return true;
        for (size_t i = 0; i < count; i++)
            if (may_be_due_together(analysis, fixed[i], event)) return true;
        fixed[count++] = event;
    }
    return count && has_calendar_dates(model);
}

Expr to_decimals(Graph *graph, Expr now, Expr value) {
    if (is_whole(value) || is_constant(value)) return value;
    Expr size = binary(graph, OP_MAX, value, minus(graph, graph->zero, value));
    return binary(graph, OP_DECIMAL, value, binary(graph, OP_MAX, size, now));
}

/* So a wait from 0.1 to 0.4 is 0.3, and `now >= came + 0.3` holds after it. */
Expr rule_for_ties(Rewriter *rewriter, Expr now, Expr e) {
    Graph *graph = rewriter->graph;
    if (!(e->uses & USES_TIME) || e->uses & USES_DRAW || !e->b) return NULL;
    bool is_sum = e->op == OP_ADD || e->op == OP_SUBTRACT;
    if (e->op == OP_SUBTRACT && e->a->op == OP_NOW)
        return binary(graph, OP_DECIMAL, rewrite_operands(rewriter, e), rewrite(rewriter, e->a));
    if (is_sum ||
        (e->op == OP_DIVIDE && e->a->op == OP_NOW && is_constant(e->b) && e->b->value < 1))
        return to_decimals(graph, now, rewrite_operands(rewriter, e));
    if (!OPERATORS[e->op].compares || (e->a->op != OP_NOW && e->b->op != OP_NOW)) return NULL;
    Expr a = to_decimals(graph, now, rewrite(rewriter, e->a));
    return binary(graph, e->op, a, to_decimals(graph, now, rewrite(rewriter, e->b)));
}

Expr tied_end(Graph *graph, Expr now, Expr length, bool is_continuous) {
    Expr end = plus(graph, now, length);
    if (is_continuous) return binary(graph, OP_MAX, unary(graph, OP_ON_GRID, end), now);
    return choice(graph, less(graph, graph->zero, length), binary(graph, OP_DECIMAL, end, end),
                  now);
}
