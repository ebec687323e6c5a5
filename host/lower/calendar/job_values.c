/* The locals and the draws of the job that runs, over the columns of a calendar. */
#include "lower/calendar/calendar.h"

#include <math.h>

static Expr local_of_job(const Calendar *calendar, Expr local) {
    Graph *graph = calendar->program->graph;
    Expr column = calendar->locals[calendar->slots[local->index]];
    if (local->type == TYPE_BOOLEAN) return less(graph, graph->zero, column);
    return is_whole(local) ? unary(graph, OP_FLOOR, column) : column;
}

static Expr draw_of_job(const Calendar *calendar, Expr random) {
    Graph *graph = calendar->program->graph;
    Op op = random->op == OP_NORMAL    ? OP_JOB_NORMAL
            : random->op == OP_UNIFORM ? OP_JOB_UNIFORM
                                       : OP_JOB_EXPONENTIAL;
    return binary(graph, op, calendar->locals[0], constant(graph, random->index + 1));
}

/* Only the normal law between bounds has this node. Its operand runs evenly from one chance to
 * another as a uniform number does from 0 to 1. */
static Expr normal_within(Rewriter *rewriter, const Calendar *calendar, Expr quantile) {
    Graph *graph = rewriter->graph;
    Exprs uniforms = leaves_of(rewriter->done.arena, quantile, OP_UNIFORM);
    if (uniforms.count != 1) return NULL;
    Expr first = substitute(graph, quantile, uniforms.at[0], graph->zero);
    Expr last = substitute(graph, quantile, uniforms.at[0], graph->one);
    if (!uses_only(first, USES_SETTING) || !uses_only(last, USES_SETTING)) return NULL;
    Expr low = rewrite(rewriter, binary(graph, OP_MIN, first, last));
    Expr high = rewrite(rewriter, binary(graph, OP_MAX, first, last));
    Expr tried = binary(graph, OP_JOB_NORMAL, calendar->locals[0],
                        constant(graph, -1.0 - uniforms.at[0]->index));
    Expr fits = both(graph, less(graph, low, tried), less(graph, tried, high));
    return binary(graph, OP_JOB_NORMAL_WITHIN, choice(graph, fits, tried, constant(graph, NAN)),
                  rewrite(rewriter, quantile->a));
}

Expr rule_for_jobs(Rewriter *rewriter, const Calendar *calendar, Expr e) {
    if (e->op == OP_LOCAL) return local_of_job(calendar, e);
    if (is_leaf(e) && e->uses == USES_DRAW) return draw_of_job(calendar, e);
    /* That of a lognormal or Weibull variate, which a user never sees exactly. */
    if (e->op == OP_EXP && e->uses & USES_DRAW && !is_whole(e->a))
        return unary(rewriter->graph, OP_JOB_EXP, rewrite(rewriter, e->a));
    if (e->op == OP_NORMAL_QUANTILE) return normal_within(rewriter, calendar, e);
    if (e->op != OP_GAMMA) return NULL;
    Expr uniform = rewrite(rewriter, e->a);
    return binary(rewriter->graph, OP_JOB_GAMMA, uniform, rewrite(rewriter, e->b));
}
