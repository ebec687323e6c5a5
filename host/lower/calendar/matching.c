/* Augmented system analysis: the moves by which designs follow the events of a nominal one.
 *
 * A design is suspended, and its clock stands still, while the nominal does not offer each of its exponential events
 * at its own rate or more; an event offered too often is thinned. A lifetime of any other law has an age, so a design
 * can take it only from its start, and may not be suspended until it ends. One that would be stops the run. */
#include "base/limits.h"
#include "lower/calendar/calendar.h"
#include "call.h"
#include "model/walk.h"

#include <math.h>

/* Levels and amounts up to these are added up in integers. */
static const double LARGEST_LEVEL = 0x1p14, LARGEST_AMOUNT = 0x1p22;

/* Whether designs would notice that their clocks differ from the nominal's. */
static const char *reads_clock(const Model *model) {
    EACH (event, model->events)
        if (effect_uses(&event->effect, USES_TIME)) return "the model reads 'now'";
    return model->horizon ? "the model has a horizon" : model->periods.count ? "the model has periods" : NULL;
}

static bool has_load(Arena *arena, Expr e) { return e && leaves_of(arena, e, OP_LOAD).count; }

static const char *event_obstacle(Analysis *analysis, const Event *event, const Event *other_aged) {
    Arena *arena = analysis->arena;
    const char *clock = reads_clock(analysis->model);
    if (event->lifetime && event->lifetime->kind != LIFETIME_RANDOM)
        return "replays a log, of which a suspended design would skip a part";
    if (event->lifetime && (event->lifetime->value->uses & (USES_DESIGN | USES_STATE)))
        return "is not exponential, and its lifetime differs between designs or states";
    if (event->lifetime && other_aged && !(is_constant(event->guard) && is_constant(other_aged->guard)))
        return format(
            arena, "is not exponential, and neither is '%s'; with more than one such event all must be always enabled",
            other_aged->name);
    if (clock && ((event->guard->uses | (event->rate ? event->rate->uses : 0)) & (USES_DESIGN | USES_STATE)))
        return format(arena, "can suspend a design, which would then fall behind in time, and %s", clock);
    if (analysis->model->stop) return "is not offered once the nominal design has stopped";
    return has_load(arena, event->guard) || has_load(arena, event->rate)
               ? "reads a long array at a run-time index in its guard or rate"
               : NULL;
}

const char *matching_obstacle(Analysis *analysis, Place *place) {
    const Event *aged = NULL;
    EACH (event, analysis->model->events) {
        const char *why = event_obstacle(analysis, event, aged);
        *place = event->place;
        if (why) return format(analysis->arena, "event '%s' %s", event->name, why);
        if (event->lifetime) aged = event;
    }
    return NULL;
}

static Expr to_nominal(Rewriter *rewriter, Expr e) {
    return e->op == OP_STATE ? leaf(rewriter->graph, OP_PARAMETER, e->type, e->index) : NULL;
}

static Expr nominal(Calendar *calendar, Expr e) {
    Rewriter rewriter = rewriter_new(calendar->arena, calendar->graph, to_nominal, NULL);
    return rewrite(&rewriter, e);
}

typedef struct {
    Calendar *calendar;
    Matching *matching;
    size_t *tally_of; /* each total's slot */
    Expr active;
} Matcher;

/* Records the first check of the move that fails, and returns the condition that none has. */
static Expr record_faults(Matcher *matcher, Move *move, Checks checks) {
    Calendar *calendar = matcher->calendar;
    Matching *matching = matcher->matching;
    Graph *graph = calendar->graph;
    Expr fault = slot_leaf(calendar, matching->fault), value = slot_leaf(calendar, matching->fault_value),
         sound = graph->one;
    EACH (check, checks) {
        PUSH(calendar->arena, matching->faults, *check);
        Expr first = both(graph, sound, check->fails);
        fault = choice(graph, first, constant(graph, (double)matching->faults.count), fault);
        if (check->value) value = choice(graph, first, check->value, value);
        sound = both(graph, sound, negation(graph, check->fails));
    }
    add_update(calendar, move, matching->fault, fault);
    add_update(calendar, move, matching->fault_value, value);
    return sound;
}

static Expr own_rate(Calendar *calendar, size_t e) {
    const Event *event = &calendar->model->events.at[e];
    return over_slots(calendar, choice(calendar->graph, event->guard, event->rate, calendar->graph->zero), e, USE_DRAW);
}

static bool is_thinned(const Event *event) { return event->rate && (event->rate->uses & (USES_DESIGN | USES_STATE)); }

static Expr guard_of(Calendar *calendar, size_t e) {
    return over_slots(calendar, calendar->model->events.at[e].guard, e, USE_DRAW);
}

static void build_follow(Matcher *matcher, size_t e, Expr begun) {
    Calendar *calendar = matcher->calendar;
    Graph *graph = calendar->graph;
    const Event *event = &calendar->model->events.at[e];
    Move *move = &matcher->matching->follow[e], checked = {0};
    Expr fires = both(graph, matcher->active, guard_of(calendar, e));
    if (is_thinned(event)) {
        Expr uniform = over_slots(calendar, leaf(graph, OP_UNIFORM, TYPE_REAL, event->effect.draws), e, USE_DRAW),
             rate = own_rate(calendar, e);
        fires = both(graph, fires, less(graph, times(graph, uniform, nominal(calendar, rate)), rate));
    }
    add_checks(calendar, &checked, event->effect.checks,
               integerise(calendar->analysis, event->rate
                                                  ? both(graph, event->guard, less(graph, graph->zero, event->rate))
                                                  : event->guard),
               fires, e, USE_DRAW);
    fires = both(graph, fires, record_faults(matcher, move, checked.checks));
    add_effect(calendar, move, e, fires);
    if (begun) add_update(calendar, move, begun->index, graph->zero);
    Expr *sums = NEW(calendar->arena, Expr, calendar->model->totals.count);
    EACH (addition, event->effect.additions) {
        Expr amount = choice(graph, both(graph, fires, over_slots(calendar, addition->when, e, USE_DRAW)),
                             over_slots(calendar, addition->amount, e, USE_DRAW), graph->zero);
        sums[addition->total] = plus(graph,
                                     sums[addition->total] ? sums[addition->total]
                                                           : slot_leaf(calendar, matcher->tally_of[addition->total]),
                                     amount);
    }
    for (size_t t = 0; t < calendar->model->totals.count; t++)
        if (sums[t]) add_update(calendar, move, matcher->tally_of[t], sums[t]);
    /* Where `now` is read no design is ever suspended, so it is the nominal's. */
    if (!effect_uses(&event->effect, USES_TIME)) return;
    Expr now = slot_leaf(calendar, calendar->now), shared = nominal(calendar, now);
    EACH (update, move->updates) update->value = substitute(graph, update->value, now, shared);
    EACH (store, move->stores) {
        Expr *parts[] = {&store->when, &store->index, &store->value};
        for (size_t i = 0; i < LENGTH(parts); i++) *parts[i] = substitute(graph, *parts[i], now, shared);
    }
}

static double reach_if_whole(Calendar *calendar, Expr e) {
    Interval range = range_of(&calendar->analysis->ranges, e);
    return is_whole(e) && !range.undefined ? interval_reach(range) : INFINITY;
}

static void add_tallies(Matcher *matcher) {
    Calendar *calendar = matcher->calendar;
    const Model *model = calendar->model;
    double *steps = NEW(calendar->arena, double, model->totals.count), highest = 1;
    EACH (event, model->events)
        EACH (addition, event->effect.additions) steps[addition->total] += reach_if_whole(calendar, addition->amount);
    for (size_t t = 0; t < model->totals.count; t++) {
        const Total *total = &model->totals.at[t];
        bool timed = total->kind == TOTAL_ELAPSED || total->kind == TOTAL_INTEGRAL;
        double reach = total->kind == TOTAL_INTEGRAL ? reach_if_whole(calendar, total->of) : steps[t];
        matcher->tally_of[t] = calendar->totals + t;
        if (total->kind == TOTAL_FINAL || reach > (timed ? LARGEST_LEVEL : LARGEST_AMOUNT)) continue;
        if (timed) highest = fmax(highest, reach);
        reach = timed ? 0x1p30 - 1 : fmax(reach, 1) * FOLLOWING_RUN;
        matcher->tally_of[t] =
            add_slot(calendar, total->name, TYPE_INTEGER, between(-reach, reach), calendar->graph->zero);
        PUSH(calendar->arena, matcher->matching->tallies, {matcher->tally_of[t], t});
    }
    matcher->matching->longest_span = (int)((0x1p30 - 1) / highest);
    range_set(&calendar->ranges, leaf(calendar->graph, OP_SPAN, TYPE_INTEGER, 0),
              between(0, matcher->matching->longest_span));
}

static void build_watch(Matcher *matcher, const Expr *begun) {
    Calendar *calendar = matcher->calendar;
    Matching *matching = matcher->matching;
    Graph *graph = calendar->graph;
    const Model *model = calendar->model;
    Move checked = {0};
    bool fallible = matching->faults.count;
    EACH (check, model->invariants) fallible |= check_may_fail(calendar->analysis, check, graph->one);
    EACH (event, model->events) fallible |= event->lifetime != NULL;
    Expr sound = fallible ? equal(graph, slot_leaf(calendar, matching->fault), graph->zero) : graph->one,
         active = graph->one;
    add_checks(calendar, &checked, model->invariants, graph->one, sound, 0, USE_DRAW);
    for (size_t e = 0; e < model->events.count; e++) {
        Expr guard = guard_of(calendar, e), offered = nominal(calendar, guard);
        if (begun[e])
            offered = either(graph, both(graph, begun[e], offered),
                             nominal(calendar, slot_leaf(calendar, calendar->fresh[e])));
        matching->covered[e] = is_thinned(&model->events.at[e])
                                   ? at_most(graph, own_rate(calendar, e), nominal(calendar, own_rate(calendar, e)))
                                   : either(graph, negation(graph, guard), offered);
        active = both(graph, active, matching->covered[e]);
    }
    for (size_t e = 0; e < model->events.count; e++) {
        if (!begun[e]) continue;
        const Event *event = &model->events.at[e];
        Expr guard = guard_of(calendar, e),
             cut = either(graph, negation(graph, active), nominal(calendar, slot_leaf(calendar, calendar->fresh[e])));
        PUSH(calendar->arena, checked.checks,
             {both(graph, both(graph, sound, both(graph, begun[e], guard)), cut), event->place,
              format(calendar->arena,
                     "ASA cannot follow this nominal design: it would cut short a lifetime of event '%s', which is not "
                     "exponential; try another --nominal, or --method twa",
                     event->name)});
        add_update(calendar, &matching->watch, begun[e]->index, both(graph, guard, active));
    }
    active = both(graph, both(graph, active, sound), record_faults(matcher, &matching->watch, checked.checks));
    add_update(calendar, &matching->watch, matcher->active->index, active);
    Expr span = choice(graph, active, leaf(graph, OP_SPAN, TYPE_INTEGER, 0), graph->zero);
    for (size_t t = 0; t < model->totals.count; t++) {
        if (t && model->totals.at[t].kind != TOTAL_INTEGRAL) continue;
        Expr level = t ? over_slots(calendar, model->totals.at[t].of, 0, USE_DRAW) : graph->one,
             area = times(graph, span, level);
        if (!is_whole(level)) area = choice(graph, less(graph, graph->zero, span), area, graph->zero);
        add_update(calendar, &matching->watch, matcher->tally_of[t],
                   plus(graph, slot_leaf(calendar, matcher->tally_of[t]), area));
    }
}

Matching *matching_new(Calendar *calendar) {
    Arena *arena = calendar->arena;
    const Model *model = calendar->model;
    Expr zero = calendar->graph->zero, *begun = NEW(arena, Expr, model->events.count);
    Matching *matching = NEW(arena, Matching, 1);
    matching->follow = NEW(arena, Move, model->events.count);
    matching->covered = NEW(arena, Expr, model->events.count);
    matching->fault = add_slot(calendar, "fault", TYPE_INTEGER, between(0, LIMIT_INTEGER), zero);
    matching->fault_value = add_slot(calendar, "the value at fault", TYPE_REAL, interval_of_anything(), zero);
    Matcher matcher = {calendar, matching, NEW(arena, size_t, model->totals.count),
                       slot_leaf(calendar, add_slot(calendar, "active", TYPE_BOOLEAN, between(0, 1), zero))};
    add_tallies(&matcher);
    for (size_t e = 0; e < model->events.count; e++) {
        if (calendar->fresh[e])
            begun[e] = slot_leaf(calendar,
                                 add_slot(calendar, "whether a lifetime has begun", TYPE_BOOLEAN, between(0, 1), zero));
        build_follow(&matcher, e, begun[e]);
    }
    build_watch(&matcher, begun);
    return matching;
}
