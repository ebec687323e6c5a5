/* Turns a model into the arms of a Standard Clock. */
#include "lower/clock/clock.h"

#include <assert.h>
#include <math.h>

typedef struct {
    Clock *clock;
    Analysis *analysis;
    Arena *arena;
    Graph *graph;
    SumBuilder *sums;
    ClockStyle style;
    Expr running; /* whether the lane takes part in this tick's event */
} Lowering;

/* A tick count is an unbiased stand-in for time only in a measure that is linear in the totals of
 * time. */
static bool needs_real_times(const Model *model, Arena *arena) {
    EACH (event, model->events)
        if (step_uses(&event->effect, USES_TIME)) return true;
    if (!model_terminates(model)) return false;
    Map timed = map_new(arena);
    EACH (measure, model->measures) {
        Exprs nodes = walk(arena, &measure->value, 1);
        EACH (node, nodes) {
            Expr e = *node;
            bool a = e->a && note_of(&timed, e->a), b = e->b && note_of(&timed, e->b),
                 c = e->c && note_of(&timed, e->c);
            bool linear = e->op == OP_ADD || e->op == OP_SUBTRACT ||
                          (e->op == OP_MULTIPLY && !(a && b)) || (e->op == OP_DIVIDE && !b) ||
                          (e->op == OP_SELECT && !a);
            if ((a || b || c) && !linear) return true;
            if (a || b || c ||
                (e->op == OP_TOTAL &&
                 (e->index ? model->totals.at[e->index].kind == TOTAL_INTEGRAL : !!model->stop)))
                note(&timed, e);
        }
    }
    return false;
}

/* Adds the checks that can fail to the step, and returns the condition that one does. */
static Expr add_checks(Lowering *lowering, Step *step, Checks checks, Expr given) {
    Graph *graph = lowering->graph;
    Exprs faults = {0};
    Map seen = map_new(lowering->arena);
    PUSH(lowering->arena, faults, graph->zero);
    EACH (check, checks) {
        if (note(&seen, check->fails)->index++) continue;
        if (!lowering->style.is_literal && !check_may_fail(lowering->analysis, check, given))
            continue;
        Check kept = *check;
        kept.fails = both(graph, given, integerise(lowering->analysis, check->fails));
        kept.value = integerise(lowering->analysis, check->value);
        if (is_value(kept.fails, 0)) continue;
        PUSH(lowering->arena, step->checks, kept);
        PUSH(lowering->arena, faults, kept.fails);
    }
    return reduce(graph, OP_OR, faults.at, faults.count);
}

static void count_faults(Lowering *lowering, Step *step, Expr fault) {
    Clock *clock = lowering->clock;
    if (is_value(fault, 0)) return;
    /* One tick can fail in `before` and in its arm. */
    if (clock->faults == NO_COLUMN) clock->faults = add_sum_column(clock, "faults", between(0, 2));
    PUSH(lowering->arena, step->statements, statement_add((size_t)clock->faults, NULL, fault));
}

/* An arm that runs after this step reads the new "running" flag, and one that runs at once with it
 * the old. Both give the same, since the arm tests `stop when` itself. */
static void lower_every_tick(Lowering *lowering) {
    Clock *clock = lowering->clock;
    Graph *graph = lowering->graph;
    const Model *model = clock->model;
    Step step = {0};
    Expr running = graph->one, fault = graph->zero;
    if (model->stop) {
        Column column = {"running", COLUMN_STATE, between(0, 1), graph->one, graph->one};
        Expr flag = program_add_column(clock->program, TYPE_BOOLEAN, column);
        clock->running = flag->index;
        range_set(&lowering->analysis->ranges, flag, between(0, 1));
        fault = add_checks(lowering, &step, model->stop_checks, flag);
        running = both(graph, flag, negation(graph, integerise(lowering->analysis, model->stop)));
        PUSH(lowering->arena, step.statements, statement_set(flag->index, running));
    }
    Expr broken = add_checks(lowering, &step, model->invariants, running);
    EACH (aged, clock->ages.events) {
        const Event *event = &model->events.at[aged->event];
        Expr enabled = both(graph, running, integerise(lowering->analysis, event->guard));
        broken =
            either(graph, broken, add_checks(lowering, &step, event->lifetime->checks, enabled));
    }
    count_faults(lowering, &step, either(graph, fault, broken));
    sums_add(lowering->sums, EVERY_TICK, 0, running, graph->one);
    for (size_t t = 0; t < model->totals.count; t++) {
        if (model->totals.at[t].kind != TOTAL_INTEGRAL) continue;
        Expr level = integerise(lowering->analysis, model->totals.at[t].of);
        sums_add(lowering->sums, EVERY_TICK, t, running, level);
    }
    lowering->running = running;
    PUSH(lowering->arena, clock->program->before, program_add_step(clock->program, step, true));
}

static void add_arm(Lowering *lowering, const char *name, TickKind kind, Step step) {
    Program *program = lowering->clock->program;
    Arm arm = {.name = name};
    PUSH(lowering->arena, arm.routine, program_add_step(program, step, true));
    PUSH(lowering->arena, program->arms, arm);
    PUSH(lowering->arena, lowering->clock->kinds, kind);
}

/* `own` is NULL unless the event is thinned by age. */
static void lower_arm(Lowering *lowering, size_t event_number, Thinned thinned, Aged *own) {
    Clock *clock = lowering->clock;
    Analysis *analysis = lowering->analysis;
    Graph *graph = lowering->graph;
    const Event *event = &clock->model->events.at[event_number];
    Step step = {0};
    Expr accepted = integerise(analysis, both(graph, thinned.accepts, event->guard));
    Expr fires = both(graph, accepted, lowering->running);
    Expr fault = add_checks(lowering, &step, event->effect.checks, fires);
    Expr acts = both(graph, fires, negation(graph, fault));
    count_faults(lowering, &step, fault);

    Step effect = step_copy(lowering->arena, &(Step){event->effect.statements});
    Parts parts = step_parts(lowering->arena, &effect, false);
    EACH (part, parts) **part = integerise(analysis, **part);
    EACH (statement, effect.statements) {
        if (statement->kind == STATEMENT_ADD) {
            Expr when = both(graph, fires, statement->when);
            sums_add(lowering->sums, clock->kinds.count, statement->target, when, statement->value);
            continue;
        }
        Expr old = column_leaf(clock->program, statement->target);
        Statement guarded = statement_only_if(graph, *statement, acts, old);
        if (guarded.index || guarded.value != old) PUSH(lowering->arena, step.statements, guarded);
    }
    TickKind kind = {event_number, thinned.weight};
    if (own) add_restart(clock, &kind, &step, own, thinned.accepts);
    EACH (number, clock->ages.affected[event_number]) {
        Aged *aged = &clock->ages.events.at[*number];
        add_restart(clock, &kind, &step, aged, restarts_after(analysis, aged, event));
    }
    add_arm(lowering, event->name, kind, step);
}

static void add_closing_arm(Lowering *lowering) {
    TickKind kind = {.weight = lowering->graph->zero};
    Step step = {0};
    EACH (aged, lowering->clock->ages.events) {
        Expr where = restarts_with_period(lowering->analysis, aged);
        add_restart(lowering->clock, &kind, &step, aged, where);
    }
    add_arm(lowering, "the end of a segment", kind, step);
}

static void lower_events(Lowering *lowering) {
    Clock *clock = lowering->clock;
    Aged *aged = clock->ages.events.at;
    for (size_t e = 0; e < clock->model->events.count; e++) {
        const Event *event = &clock->model->events.at[e];
        if (event->opens_period) {
            clock->opening_arm = clock->kinds.count;
            lower_arm(lowering, e, (Thinned){lowering->graph->zero, lowering->graph->one}, NULL);
            continue;
        }
        if (event->rate) {
            Thinning arms = thin(lowering->analysis, event, lowering->style.splits_rates);
            EACH (thinned, arms) lower_arm(lowering, e, *thinned, NULL);
            continue;
        }
        assert(aged && aged->event == e);
        aged->arm = clock->kinds.count;
        lower_arm(lowering, e, (Thinned){lowering->graph->zero, lifetime_ends(clock, aged)}, aged);
        aged++;
    }
}

double clock_lane_cost(const Clock *clock) {
    double width = clock->real_times ? 16 : 1;
    EACH (state, clock->model->states)
        width = fmax(width, !state->low ? 16 : interval_reach(state->range) > 32767 ? 4 : 1);
    return clock->cost * width;
}

static double slice_share(const Model *model, size_t s) {
    const Slice *slice = &model->slices.at[s];
    return model->periods.count ? (slice->end - slice->start) / model_cycle(model) : 1;
}

static double mean_arm_rate(const Clock *clock, size_t arm) {
    double weight = clock->kinds.at[arm].own_rate;
    for (size_t s = 0; s < clock->model->slices.count; s++) {
        const double *shares = clock->shares + s * clock->kinds.count;
        weight += slice_share(clock->model, s) * (shares[arm] - shares[arm - 1]);
    }
    return weight;
}

/* Observations add little to the variance of a time average if they come as often as the fastest
 * event, and about once in the spread of each lifetime. A replication may have few events, and so
 * gets twice as many. */
static double choose_observation_rate(const Clock *clock) {
    if (clock->real_times) return clock->mean_rate / TICKS_TO_A_FILLER;
    if (!tick_step(clock, OBSERVING_ARM)->statements.count) return 0;
    double rate = 0;
    EACH (aged, clock->ages.events) rate = fmax(rate, aged->most_rate);
    for (size_t a = 1; a < clock->kinds.count; a++) rate = fmax(rate, mean_arm_rate(clock, a));
    return model_terminates(clock->model) ? 2 * rate : rate;
}

static void weigh_aged_arms(Clock *clock) {
    EACH (aged, clock->ages.events) {
        clock->aged_rate += aged->most_rate;
        clock->mean_rate += clock->kinds.at[aged->arm].own_rate = aged_tick_rate(aged);
    }
    if (clock->opening_arm) {
        double changes = (double)clock->model->slices.count / model_cycle(clock->model);
        clock->mean_rate += clock->kinds.at[clock->opening_arm].own_rate = changes;
    }
    clock->observation_rate = choose_observation_rate(clock);
    clock->mean_rate += clock->kinds.at[OBSERVING_ARM].own_rate = clock->observation_rate;
}

static void read_periods(void *first_slice, Expr leaf, const double *index, size_t rows,
                         double *out) {
    (void)index;
    for (size_t i = 0; i < rows; i++) out[i] = ((const Slice *)first_slice)[i].values[leaf->index];
}

static void weigh_arms(Clock *clock, Arena *arena) {
    const Model *model = clock->model;
    size_t arms = clock->kinds.count, slices = model->slices.count;
    Exprs weights = {0};
    EACH (kind, clock->kinds) PUSH(arena, weights, kind->weight);
    Tape *tape = tape_new(arena, weights.at, arms);
    double *memory = NEW(arena, double, tape_room(tape));
    clock->shares = NEW(clock->analysis->arena, double, (slices * arms));
    for (size_t s = 0; s < slices; s++) {
        if (s % TAPE_ROWS == 0)
            tape_run(tape, memory, smaller(TAPE_ROWS, slices - s), read_periods,
                     &model->slices.at[s]);
        double rate = 0;
        for (size_t a = 0; a < arms; a++) {
            rate += tape_result(tape, memory, a)[s % TAPE_ROWS];
            clock->shares[s * arms + a] = rate;
        }
        if (!isfinite(rate))
            fail(arena, STDCLOCK_BAD_MODEL, "%s: the rates add up to more than a number can hold",
                 model->name);
        clock->mean_rate += slice_share(model, s) * rate;
    }
    if (clock->has_ages) weigh_aged_arms(clock);
    for (size_t a = 1; a < arms; a++) {
        double rate = mean_arm_rate(clock, a);
        Arm *all = clock->program->arms.at;
        all[a].share = rate > 0 ? rate / clock->mean_rate : 0;
        for (size_t c = 0; c < clock->kinds.at[a].cases; c++)
            all[clock->kinds.at[a].first_case + c].share *= all[a].share;
    }
}

static size_t event_cost(Arena *arena, const Event *event) {
    Exprs roots = {0};
    size_t additions = 0;
    PUSH(arena, roots, event->guard);
    if (event->rate) PUSH(arena, roots, event->rate);
    EACH (statement, event->effect.statements) {
        if (statement->kind == STATEMENT_ADD) additions++;
        else PUSH(arena, roots, statement->value);
    }
    return walk(arena, roots.at, roots.count).count + additions;
}

/* From the model and not from the steps, so that the stream is the same whichever checks
 * are kept. */
static void estimate_cost(Clock *clock, Arena *arena) {
    const Model *model = clock->model;
    Exprs watched = {0};
    PUSH(arena, watched, model->stop ? model->stop : model->graph->one);
    EACH (total, model->totals)
        if (total->kind == TOTAL_INTEGRAL) PUSH(arena, watched, total->of);
    clock->cost = (double)(walk(arena, watched.at, watched.count).count + 2 * (watched.count - 1));
    const Arm *arms = clock->program->arms.at;
    if (is_observed(clock) && !model->stop) clock->cost *= arms[OBSERVING_ARM].share;
    for (size_t a = 1 + clock->has_ages; a < clock->kinds.count; a++) {
        const TickKind *kind = &clock->kinds.at[a];
        double cost = (double)event_cost(arena, &model->events.at[kind->event]);
        clock->cost += arms[a].share * (cost + kind->restart_cost);
    }
    if (clock->has_ages) clock->look_ahead_cost = look_ahead_cost(clock);
    /* Short enough that one work-item's segment stays far below a display driver's time limit. */
    clock->segment_ticks = fmax(256, fmin(0x1p15, floor(0x1p22 / clock->cost)));
}

Clock *clock_new(Analysis *analysis, ClockStyle style) {
    Arena *arena = analysis->arena, *scratch = arena_child(arena);
    const Model *model = analysis->model;
    Graph *graph = model->graph;
    Clock *clock = NEW(arena, Clock, 1);
    *clock = (Clock){program_new(arena, graph, SCHEDULE_TICKS),
                     analysis,
                     model,
                     .faults = NO_COLUMN,
                     .running = NO_COLUMN,
                     .real_times = needs_real_times(model, scratch)};
    EACH (state, model->states) {
        Column column = {state->name, COLUMN_STATE, state->range, state->start, state->high};
        program_add_column(clock->program, state->leaf->type, column);
    }
    if (find_ages(analysis, &clock->ages, &(Place){0})) assert(!"the clock has no obstacle");
    EACH (event, model->events) clock->has_ages |= event->lifetime || event->opens_period;
    add_slot_columns(clock);
    Interval spans = between(0, ceil(LARGEST_EXPONENTIAL * SPAN_UNITS));
    range_set(&analysis->ranges, leaf(graph, OP_SPAN, TYPE_INTEGER, 0), spans);

    Lowering lowering = {clock, analysis, arena, graph, sums_begin(clock), style, NULL};
    lower_every_tick(&lowering);
    add_closing_arm(&lowering);
    if (clock->has_ages)
        add_arm(&lowering, "an observation", (TickKind){.weight = graph->zero}, (Step){0});
    lower_events(&lowering);
    sums_finish(lowering.sums);
    if (!style.is_literal && !style.is_only_costed) {
        split_into_cases(clock);
        drop_needless_resets(clock);
    }
    hoist(clock);
    list_slot_operands(clock);
    weigh_arms(clock, scratch);
    estimate_cost(clock, scratch);
    arena_free(scratch);
    return clock;
}
