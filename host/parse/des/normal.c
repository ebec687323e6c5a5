/* The normal law. Between bounds it is drawn by inversion, and written so that all but the last few
 * operations depend only on the parameters, and are done once if those are fixed. */
#include <float.h>
#include <math.h>

#include "model/operators.h"
#include "parse/des/law.h"

enum { MEAN, SD, MIN, MAX }; /* the arguments */

typedef struct {
    Expr at;    /* infinite if there is none */
    Expr z;     /* in standard deviations from the mean */
    Expr mills; /* the tail beyond |z| over the density there */
} Bound;

typedef struct {
    Builder *builder;
    Graph *graph;
    Expr mean, sd;
    Bound low, high;
    Expr is_above; /* whether both bounds are above the mean */
} Normal;

/* A variate, and the mean of its law. */
typedef struct {
    Expr value, mean;
} Drawn;

static Expr opposite(Graph *graph, Expr x) { return minus(graph, graph->zero, x); }
static Expr magnitude(Graph *graph, Expr x) { return binary(graph, OP_MAX, x, opposite(graph, x)); }
static bool is_absent(Expr bound) { return is_constant(bound) && isinf(bound->value); }

/* exp(-x y / 2) */
static Expr decay(Graph *graph, Expr x, Expr y) {
    return unary(graph, OP_EXP, times(graph, times(graph, x, y), constant(graph, -0.5)));
}

static Expr density(Graph *graph, Bound bound) {
    return times(graph, decay(graph, bound.z, bound.z), constant(graph, 1 / sqrt(2 * M_PI)));
}

/* `x`, kept between the ends against rounding. An end that it cannot pass costs nothing. */
static Expr within(const Normal *law, Expr x, Expr low, Expr high) {
    Ranges *ranges = &law->builder->ranges;
    Interval range = range_of(ranges, x);
    bool may_be_below = range.undefined || range.low < range_of(ranges, low).high;
    if (may_be_below && !is_absent(low)) x = binary(law->graph, OP_MAX, x, low);
    return range.high > range_of(ranges, high).low ? binary(law->graph, OP_MIN, x, high) : x;
}

static Bound bound_at(const Normal *law, Expr at) {
    Graph *graph = law->graph;
    Expr z = is_absent(at) ? at : over(graph, minus(graph, at, law->mean), law->sd);
    return (Bound){at, z, unary(graph, OP_MILLS, magnitude(graph, z))};
}

/* The chance of a value below the bound. If both bounds are above the mean it is that of a value
 * above, since a chance near 1 would have lost its digits. */
static Expr chance_at(const Normal *law, Bound bound) {
    Graph *graph = law->graph;
    Expr tail = times(graph, density(graph, bound), bound.mills);
    Expr is_tail = either(graph, law->is_above, less(graph, bound.z, graph->zero));
    return choice(graph, is_tail, tail, minus(graph, graph->one, tail));
}

static Drawn by_quantile(const Normal *law, Expr u) {
    Graph *graph = law->graph;
    Expr first = chance_at(law, law->low), width = minus(graph, chance_at(law, law->high), first);
    Expr p = within(law, plus(graph, first, times(graph, u, width)), constant(graph, DBL_MIN),
                    constant(graph, 1 - 0x1p-53));
    Expr scale =
        times(graph, law->sd, choice(graph, law->is_above, constant(graph, -1), graph->one));
    Expr shift =
        over(graph, minus(graph, density(graph, law->low), density(graph, law->high)), width);
    return (Drawn){plus(graph, law->mean, times(graph, unary(graph, OP_NORMAL_QUANTILE, p), scale)),
                   plus(graph, law->mean, times(graph, shift, scale))};
}

/* Far in a tail the chances are too small for doubles. Only their ratios are used, and the value is
 * measured from the nearer bound, which is `edge` standard deviations from the mean. */
static Drawn by_excess(const Normal *law, Expr u, Expr edge) {
    Graph *graph = law->graph;
    Bound low = law->low, high = law->high;
    Expr up = is_absent(high.at) ? graph->one : law->is_above;
    /* The density and the tail at the farther bound, over those at the nearer. */
    Expr fall = is_absent(low.at) || is_absent(high.at)
                    ? graph->zero
                    : decay(graph, minus(graph, high.z, low.z),
                            magnitude(graph, plus(graph, low.z, high.z)));
    Expr mills = choice(graph, up, low.mills, high.mills);
    Expr beyond = over(graph, times(graph, fall, choice(graph, up, high.mills, low.mills)), mills);
    Expr inside = minus(graph, graph->one, beyond);

    Expr outward = choice(graph, up, u, minus(graph, graph->one, u));
    Expr chance = minus(graph, graph->one, times(graph, outward, inside));
    Expr excess = binary(graph, OP_NORMAL_EXCESS, edge, chance);
    Expr mean_z = over(graph, minus(graph, graph->one, fall), times(graph, mills, inside));

    Expr start = choice(graph, up, low.at, high.at);
    Expr scale = times(graph, law->sd, choice(graph, up, graph->one, constant(graph, -1)));
    return (Drawn){plus(graph, start, times(graph, excess, scale)),
                   plus(graph, start, times(graph, minus(graph, mean_z, edge), scale))};
}

static Drawn either_of(Graph *graph, Expr condition, Drawn then, Drawn otherwise) {
    return (Drawn){choice(graph, condition, then.value, otherwise.value),
                   choice(graph, condition, then.mean, otherwise.mean)};
}

/* less(a, b), or 0 if their ranges rule that out. */
static Expr less_if_possible(const Normal *law, Expr a, Expr b) {
    Expr holds = less(law->graph, a, b);
    return range_of(&law->builder->ranges, holds).high ? holds : law->graph->zero;
}

static Expr truncated(Call *call, Expr mean, Expr sd, Expr low, Expr high) {
    Graph *graph = call->graph;
    Normal law = {call->builder, graph, mean, sd};
    law.low = bound_at(&law, low);
    law.high = bound_at(&law, high);
    law.is_above = less_if_possible(&law, graph->zero, law.low.z);
    Expr u = variate(call, OP_UNIFORM);
    Expr edge = binary(graph, OP_MAX, law.low.z, opposite(graph, law.high.z));
    Expr is_far = less_if_possible(&law, constant(graph, FAR_NORMAL), edge);
    Drawn drawn = by_quantile(&law, u);
    drawn = either_of(graph, is_far, by_excess(&law, u, edge), drawn);
    /* As the deviation falls to 0, the law closes on the allowed value that is nearest the mean. */
    drawn = either_of(graph, less_if_possible(&law, sd, constant(graph, DBL_MIN)),
                      (Drawn){mean, mean}, drawn);
    middle(call, within(&law, drawn.mean, low, high));
    return within(&law, drawn.value, low, high);
}

Expr normal_law(Call *call) {
    Graph *graph = call->graph;
    Expr infinity = constant(graph, INFINITY), low = constant(graph, -INFINITY), high = infinity;
    Expr mean = value_of(call, MEAN);
    insist(call, MEAN, less(graph, magnitude(graph, mean), infinity), mean, "finite");
    Expr sd = not_negative(call, SD);
    note_spread(call, sd);
    if (call->given[MIN]) {
        low = least_value(call, MIN);
        insist(call, MIN, less(graph, low, infinity), low, "below inf");
    }
    if (call->given[MAX]) {
        high = value_of(call, MAX);
        insist(call, MAX, less(graph, opposite(graph, infinity), high), high, "above -inf");
        insist(call, MAX, at_most(graph, low, high), high, "at least 'min'");
    }
    Expr value = is_absent(low) && is_absent(high)
                     ? plus(graph, middle(call, mean), times(graph, variate(call, OP_NORMAL), sd))
                     : truncated(call, mean, sd, low, high);
    if (call->is_lifetime && !call->given[MIN])
        add_check(
            call->builder,
            (Check){less(graph, value, graph->zero), call->node->place,
                    "normal() needs 'min = 0' to keep a lifetime from being negative; it drew",
                    .value = value});
    return value;
}
