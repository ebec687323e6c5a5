/* Turns the sizes of a model's rates and amounts into the step that a rare outcome gives to each
 * total. docs/statistics.md has the reasoning. */
#include "solve/estimate/traits.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "model/walk.h"

/* An event with this share of all is routine: the amounts that it adds have been seen, so a state
 * in them counts only for a few jumps. */
static const double ROUTINE_SHARE = 0.01, ROUTINE_REACH = 8;
/* No bound allows for fewer unseen events than this, so one that is expected less often counts in
 * proportion. */
static const double FEWEST_ALLOWED = 3;
/* What piles up during a hold grows as its square, so the long holds count most. */
static const double PILE_FACTOR = 4;
/* A law has a heavy tail if the longest of its lifetimes is so many times that of an exponential.
 */
static const double HEAVY_TAIL = 8;
/* A hold that is expected so often has been seen, and the batches show what it does. */
static const double OFTEN = 50;
/* In a stay of fewer ticks, too little piles up to tell from an ordinary burst. */
static const double FEWEST_PILING_TICKS = 64;
enum { MOST_FLIPS = 16, SURVEYED_DESIGNS = 64 };

typedef struct {
    Arena *arena;
    const Model *model;
    Graph *graph;
    Sizer *full, *routine;
    const Memory *memory;
    Expr event_rate, exposure, span;
    Expr hold;           /* the longest stay in an unusual state that may not have been seen */
    Expr outage;         /* the same, if it is long enough for events to pile up */
    Expr piling;         /* for how long they do so, on the average that matters to a level */
    double widest_range; /* of any state; a real one has no bound */
    Exprs *candidates;   /* for each total and kind of step; the greatest counts */
} Pricing;

static void offer(Pricing *pricing, size_t total, StepKind kind, Expr step) {
    PUSH(pricing->arena, pricing->candidates[total * STEP_KINDS + kind], step);
}

/* A walk with steps at this rate touches a boundary so many times in one visit, if it has the
 * room. */
static Expr burst_at(const Pricing *pricing, Expr pace) {
    Graph *graph = pricing->graph;
    Expr touches = unary(graph, OP_SQRT, times(graph, plus(graph, pace, pace), pricing->span));
    return lesser_of(graph, touches, constant(graph, pricing->widest_range));
}

/* A path that settles in another class stays there for its whole replication. */
static Expr time_in_other_class(const Pricing *pricing) {
    Graph *graph = pricing->graph;
    return pricing->memory->fork ? leaf(graph, OP_TOTAL, TYPE_REAL, 0) : graph->zero;
}

static bool follows_state(const Event *event, const Statement *addition) {
    Expr timing = event->rate ? event->rate : event->lifetime->value;
    unsigned uses = event->guard->uses | addition->value->uses | (timing ? timing->uses : 0);
    return (uses | (addition->when ? addition->when->uses : 0)) & USES_STATE;
}

static void price_addition(Pricing *pricing, const Event *event, const Statement *addition) {
    Graph *graph = pricing->graph;
    Expr pace = pace_of(pricing->full, event);
    pace = choice(graph, less(graph, graph->zero, pace), pace, pricing->event_rate);
    Expr when = both(graph, event->guard, addition->when ? addition->when : graph->one);
    Expr amount = size_of(pricing->full, addition->value);
    if (!(when->uses & USES_DRAW)) {
        Expr seldom = times(graph, pricing->event_rate, constant(graph, ROUTINE_SHARE));
        amount = choice(graph, less(graph, pace, seldom), amount,
                        size_of(pricing->routine, addition->value));
    }
    amount = times(graph, amount, size_of(pricing->full, when));
    pace = lesser_of(graph, pace, pricing->event_rate);
    Expr expected = over(graph, times(graph, pace_of(pricing->full, event), pricing->exposure),
                         constant(graph, FEWEST_ALLOWED));
    bool is_bounded = event->rate && uses_only(event->rate, USES_SETTING);
    offer(pricing, addition->target, STEP_SINGLE,
          is_bounded ? times(graph, amount, lesser_of(graph, expected, graph->one)) : amount);
    if (!follows_state(event, addition)) return;
    Expr hold = greater_of(graph, pricing->outage, time_in_other_class(pricing));
    /* What comes by a draw comes seldom, or has been seen. */
    if ((when->uses | addition->value->uses) & USES_DRAW) {
        if (when->uses & USES_DRAW) return;
        amount = lesser_of(graph, amount, least_of(pricing->full, addition->value));
    }
    offer(pricing, addition->target, STEP_HELD, times(graph, amount, times(graph, pace, hold)));
    offer(pricing, addition->target, STEP_BURST, times(graph, amount, burst_at(pricing, pace)));
}

/* The highest rate at which the level's states change. */
static Expr pace_of_level(const Pricing *pricing, Expr level) {
    Graph *graph = pricing->graph;
    Exprs nodes = walk(pricing->arena, &level, 1), paces = {0};
    PUSH(pricing->arena, paces, graph->zero);
    EACH (node, nodes)
        if ((*node)->op == OP_STATE || (*node)->op == OP_LOAD)
            PUSH(pricing->arena, paces, pricing->memory->paces[(*node)->index]);
    return reduce(graph, OP_MAX, paces.at, paces.count);
}

/* A level moves by jumps. During a hold they may pile up, as a queue does behind a broken server.
 */
static void price_level(Pricing *pricing, size_t total) {
    Graph *graph = pricing->graph;
    Expr level = pricing->model->totals.at[total].of;
    Expr jump = jump_of(pricing->full, level), width = width_of(pricing->full, level);
    Expr fastest = pace_of_level(pricing, level),
         pace = lesser_of(graph, fastest, pricing->event_rate);
    Expr piled =
        times(graph, jump, greater_of(graph, times(graph, pace, pricing->piling), graph->one));
    piled = lesser_of(graph, piled, width);
    Expr burst = times(graph, jump, burst_at(pricing, pace));
    if (pricing->model->totals.at[total].kind == TOTAL_FINAL) {
        offer(pricing, total, STEP_SINGLE, jump);
        offer(pricing, total, STEP_HELD, piled);
        offer(pricing, total, STEP_BURST, lesser_of(graph, burst, width));
        return;
    }
    offer(pricing, total, STEP_SINGLE,
          times(graph, jump, inverse_of(graph, greater_of(graph, fastest, pricing->event_rate))));
    offer(pricing, total, STEP_HELD, times(graph, piled, pricing->hold));
    offer(pricing, total, STEP_HELD, times(graph, jump, time_in_other_class(pricing)));
    offer(pricing, total, STEP_BURST, times(graph, burst, inverse_of(graph, fastest)));
}

static Expr unseen_hold(const Pricing *pricing) {
    Graph *graph = pricing->graph;
    Expr hold = pricing->memory->hold;
    Expr time_held = times(graph, pricing->exposure, pricing->memory->rarest_share);
    Expr is_seen = less(graph, times(graph, hold, constant(graph, OFTEN)), time_held);
    return choice(graph, is_seen, graph->zero, hold);
}

/* Each draw at the value that one in e^logarithm exceeds. */
static Expr to_largest(Rewriter *rewriter, Expr e) {
    Graph *graph = rewriter->graph;
    Expr logarithm = rewriter->data;
    if (e->op == OP_EXPONENTIAL) return logarithm;
    if (e->op != OP_NORMAL) return NULL;
    /* Within 0.1 of the normal quantile, for chances from 1e-3 to 1e-9. */
    Expr square = minus(graph, plus(graph, logarithm, logarithm), constant(graph, 4.8));
    return unary(graph, OP_SQRT, greater_of(graph, square, graph->zero));
}

/* The longest lifetime that a run is likely to draw, where its law has a heavy tail. */
static Expr tail_of(const Pricing *pricing, const Event *event) {
    Graph *graph = pricing->graph;
    Expr pace = pace_of(pricing->full, event);
    Expr draws = greater_of(graph, times(graph, pace, pricing->exposure), constant(graph, M_E));
    Expr logarithm = unary(graph, OP_LOG, draws);
    Rewriter rewriter = rewriter_new(pricing->arena, graph, to_largest, (void *)logarithm);
    Expr longest = rewrite(&rewriter, event->lifetime->value);
    if (longest->uses & (USES_DRAW | USES_STATE | USES_PERIOD | USES_TIME)) return graph->zero;
    Expr usual = times(graph, logarithm, constant(graph, HEAVY_TAIL));
    return choice(graph, less(graph, usual, times(graph, longest, pace)), longest, graph->zero);
}

/* One long lifetime holds up little if others like it run beside it. */
static Expr longest_tail(const Pricing *pricing) {
    Map users = map_new(pricing->arena), seen = map_new(pricing->arena);
    LIST(const Event *) timed = {0}; /* one for each lifetime, which a sketch uses several times */
    EACH (event, pricing->model->events) {
        const Lifetime *lifetime = event->lifetime;
        if (!lifetime || !lifetime->value ||
            map_put(&seen, &lifetime, sizeof(const Lifetime *))->index++)
            continue;
        note(&users, lifetime->value)->index++;
        if (!lifetime->branches.count) PUSH(pricing->arena, timed, event);
    }
    Exprs tails = {0};
    PUSH(pricing->arena, tails, pricing->graph->zero);
    EACH (event, timed)
        if (note_of(&users, (*event)->lifetime->value)->index == 1)
            PUSH(pricing->arena, tails, tail_of(pricing, *event));
    return reduce(pricing->graph, OP_MAX, tails.at, tails.count);
}

static Tape *steps_tape(Arena *arena, Pricing *pricing) {
    const Model *model = pricing->model;
    size_t count = model->totals.count * STEP_KINDS;
    pricing->candidates = NEW(pricing->arena, Exprs, count);
    EACH (event, model->events)
        EACH_OF (STATEMENT_ADD, addition, event->effect.statements)
            if (model->totals.at[addition->target].kind != TOTAL_QUANTILE)
                price_addition(pricing, event, addition);
    for (size_t t = 0; t < model->totals.count; t++)
        if (model->totals.at[t].of) price_level(pricing, t);
    Expr *roots = NEW(pricing->arena, Expr, count);
    for (size_t i = 0; i < count; i++) {
        Exprs *steps = &pricing->candidates[i];
        PUSH(pricing->arena, *steps, i % STEP_KINDS ? roots[i - 1] : pricing->graph->zero);
        roots[i] = reduce(pricing->graph, OP_MAX, steps->at, steps->count);
    }
    return tape_new(arena, roots, count);
}

/* A penalty such as 1000 * (late > 5) does not move with a small step of its total. */
static Expr largest_flip(Arena *arena, Graph *graph, Expr measure, bool *bends) {
    Exprs nodes = walk(arena, &measure, 1);
    Expr largest = graph->zero;
    size_t flips = 0;
    EACH (node, nodes) {
        Expr e = *node;
        if (!(e->uses & USES_TOTAL)) continue;
        *bends |= e->op == OP_MIN || e->op == OP_MAX;
        bool compares = e->op == OP_LESS || e->op == OP_AT_MOST || e->op == OP_EQUAL;
        if (!compares || flips++ >= MOST_FLIPS) continue;
        Expr flipped = substitute(graph, measure, e, negation(graph, e));
        Expr shift =
            greater_of(graph, minus(graph, flipped, measure), minus(graph, measure, flipped));
        Expr counts =
            both(graph, less(graph, largest, shift), less(graph, shift, constant(graph, INFINITY)));
        largest = choice(graph, counts, shift, largest);
    }
    return largest;
}

typedef struct {
    const Model *model;
    double time;
} Gathering;

/* Gives each total that gathers its own arbitrary rate, over so long a time. */
static Expr to_gathered(Rewriter *rewriter, Expr e) {
    const Gathering *gathering = rewriter->data;
    if (e->op != OP_TOTAL) return NULL;
    bool gathers = gathering->model->totals.at[e->index].kind != TOTAL_FINAL;
    return constant(rewriter->graph, (gathers ? gathering->time : 1) / (1 + sqrt(e->index)));
}

static bool any_grows_with_time(Arena *arena, const Designs *designs, const Model *model) {
    Graph *graph = model->graph;
    Rewriter once = rewriter_new(arena, graph, to_gathered, &(Gathering){model, 1024});
    Rewriter twice = rewriter_new(arena, graph, to_gathered, &(Gathering){model, 2048});
    EACH (measure, model->measures) {
        Expr change = minus(graph, rewrite(&twice, measure->value), rewrite(&once, measure->value));
        if (greatest_in(arena, group_of_all(designs), times(graph, change, change)) > 0)
            return true;
    }
    return false;
}

/* Where logs start all jobs, a later horizon adds no work. Otherwise it has no bound. */
static double span_of_arrivals(const Model *model) {
    double span = 0;
    EACH (event, model->events) {
        if (!event->lifetime || event->lifetime->kind != LIFETIME_TIMESTAMPS) return DBL_MAX;
        span = fmax(span, lifetime_log_span(event->lifetime));
    }
    return span > 0 ? span : DBL_MAX;
}

const Traits *traits_of(Arena *arena, const Engine *engine) {
    if (engine->job->keeps_first_rules) return NULL;
    const Model *model = model_sketch(engine->job->model);
    Designs *designs = memcpy(NEW(arena, Designs, 1), engine->job->designs, sizeof *designs);
    designs->model = model;
    Graph *graph = model->graph;
    Arena *scratch = arena_child(arena);
    Traits *traits = NEW(arena, Traits, 1);
    double event_rate = engine->event_rate > 0 ? engine->event_rate - engine->idle_rate : 1;
    double arrivals = model_terminates(model) ? span_of_arrivals(engine->job->model) : DBL_MAX;
    double moment = fmin(1 / event_rate, arrivals);
    Pricing pricing = {scratch,
                       model,
                       graph,
                       sizer_new(scratch, model, INFINITY, moment),
                       sizer_new(scratch, model, ROUTINE_REACH, moment),
                       &traits->memory};
    traits->memory = memory_of(analysis_new(arena, designs), pricing.full, event_rate);
    /* A log has no long run, and without chance there is only one path. */
    if (engine->deterministic || engine->log_length > 0) traits->memory.fork = NULL;
    Expr time = leaf(graph, OP_TOTAL, TYPE_REAL, 0);
    EACH (state, model->states)
        pricing.widest_range = fmax(
            pricing.widest_range, state->low ? state->range.high - state->range.low + 1 : DBL_MAX);
    pricing.event_rate = constant(graph, event_rate);
    pricing.exposure = times(graph, time, leaf(graph, OP_OPERAND, TYPE_REAL, OPERAND_REPLICATIONS));
    Expr hold = unseen_hold(&pricing), tail = longest_tail(&pricing);
    Expr is_long = less(graph, constant(graph, FEWEST_PILING_TICKS / event_rate), hold);
    Expr outage = choice(graph, is_long, hold, graph->zero);
    Expr piling = times(graph, outage, constant(graph, PILE_FACTOR));
    pricing.outage = lesser_of(graph, greater_of(graph, outage, tail), time);
    pricing.hold = lesser_of(graph, greater_of(graph, hold, tail), time);
    pricing.piling = lesser_of(graph, greater_of(graph, piling, tail), time);
    pricing.span = model_terminates(model) ? lesser_of(graph, time, constant(graph, arrivals))
                                           : leaf(graph, OP_OPERAND, TYPE_REAL, OPERAND_MEMORY);
    traits->steps = steps_tape(arena, &pricing);
    traits->grows_with_time =
        !model_terminates(model) && any_grows_with_time(scratch, engine->job->designs, model);
    Exprs flips = {0};
    EACH (measure, model->measures)
        PUSH(scratch, flips,
             model_terminates(model) ? largest_flip(scratch, graph, measure->value, &traits->bends)
                                     : graph->zero);
    traits->flips = tape_new(arena, flips.at, flips.count);
    arena_free(scratch);
    return traits;
}

double greatest_in(Arena *arena, Group group, Expr e) {
    Arena *scratch = arena_child(arena);
    group = spread_sample(scratch, group, SURVEYED_DESIGNS);
    const double *values = group_values(scratch, group, 0, e);
    double greatest = 0;
    for (size_t i = 0; i < group.count; i++)
        if (isfinite(values[i])) greatest = fmax(greatest, values[i]);
    arena_free(scratch);
    return greatest;
}
