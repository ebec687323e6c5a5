/* Tight bounds on expressions, and the checks that they make needless. */
#include "model/analysis/analysis.h"

#include <math.h>

#include "model/walk.h"

Analysis *analysis_new(Arena *arena, const Designs *designs) {
    const Model *model = designs->model;
    Analysis *analysis = NEW(arena, Analysis, 1);
    *analysis =
        (Analysis){arena, model->graph, model, designs, ranges_new(arena, model), map_new(arena)};
    analysis->ranges.survey = designs_survey;
    analysis->ranges.data = designs;
    return analysis;
}

/* The furthest value from `inner` towards `outer` that `e` may reach. */
static double reach(Analysis *analysis, Expr e, Expr given, double inner, double outer) {
    Graph *graph = analysis->graph;
    double direction = outer > inner ? 1 : -1;
    for (int trial = 0; inner != outer; trial++) {
        double middle = trial < 2 ? outer : inner + direction * ceil(fabs(outer - inner) / 2);
        Expr bound = constant(graph, middle),
             reached = direction > 0 ? at_most(graph, bound, e) : at_most(graph, e, bound);
        if (may_hold(analysis, both(graph, reached, given))) inner = middle;
        else outer = middle - direction;
    }
    return outer;
}

static Interval bounds(Analysis *analysis, Expr e, Expr given, int *budget) {
    Graph *graph = analysis->graph;
    if (!e) return between(0, 0);
    Interval range = range_of(&analysis->ranges, e);
    if (e->uses && uses_only(e, USES_SETTING)) return designs_survey(analysis->designs, e);
    if (!(e->uses & USES_STATE) || e->type == TYPE_BOOLEAN || --*budget < 0) return range;
    bool linear = e->op == OP_ADD || e->op == OP_SUBTRACT || e->op == OP_MIN || e->op == OP_MAX ||
                  e->op == OP_SELECT;
    if (is_computed(e) && !(linear && is_whole(e))) {
        bool selects = e->op == OP_SELECT;
        Interval a = bounds(analysis, e->a, given, budget);
        Interval b = bounds(analysis, e->b, selects ? both(graph, given, e->a) : given, budget);
        range = interval_apply(e, a, b,
                               bounds(analysis, e->c,
                                      selects ? both(graph, given, negation(graph, e->a)) : given,
                                      budget));
    }
    if (!is_whole(e) || range.undefined || interval_reach(range) > 0x1p39) return range;
    range.high = reach(analysis, e, given, range.low, range.high);
    range.low = reach(analysis, e, given, range.high, range.low);
    return range;
}

Interval range_given(Analysis *analysis, Expr e, Expr given) {
    int budget = 64;
    return bounds(analysis, e, given, &budget);
}

bool check_may_fail(Analysis *analysis, const Check *check, Expr given) {
    Graph *graph = analysis->graph;
    if (!may_hold(analysis, both(graph, integerise(analysis, check->fails), given))) return false;
    if (uses_only(check->fails, USES_SETTING))
        return designs_survey(analysis->designs, check->fails).high != 0;
    if (!check->value || is_whole(check->value) || is_constant(check->value)) return true;
    /* A real value is bounded by arithmetic on its integer parts, under the conditions that do not
     * mention it. */
    Arena *scratch = arena_child(analysis->arena);
    Exprs parts = {0};
    flatten(scratch, check->fails, OP_AND, &parts);
    Expr last = parts.at[--parts.count];
    EACH (part, parts) given = both(graph, given, integerise(analysis, *part));
    Ranges narrowed = analysis->ranges;
    narrowed.known = map_new(scratch);
    range_set(&narrowed, check->value, range_given(analysis, check->value, given));
    bool possible = range_of(&narrowed, last).high != 0;
    arena_free(scratch);
    return possible;
}
