/* Turns a Markov model into the arms of a Standard Clock. */
#include "lower/clock/program.h"

#include <math.h>

#include "model/walk.h"
#include "base/random/random.h"

typedef struct {
    Program *program;
    Analysis *analysis;
    Arena *arena;
    Graph *graph;
    Ledger *ledger;
    bool keep_checks;
    Expr running; /* whether the lane takes part in this tick's event */
} Lowering;

/* A tick count is an unbiased stand-in for time only in a measure that is linear in the totals of time. */
static bool needs_real_times(const Model *model, Arena *arena) {
    EACH (event, model->events)
        if (effect_uses(&event->effect, USES_TIME)) return true;
    if (!model_terminates(model)) return false;
    Map timed = map_new(arena);
    EACH (measure, model->measures) {
        Exprs nodes = walk(arena, &measure->value, 1);
        EACH (node, nodes) {
            Expr e = *node;
            bool a = e->a && note_of(&timed, e->a), b = e->b && note_of(&timed, e->b),
                 c = e->c && note_of(&timed, e->c);
            bool linear = e->op == OP_ADD || e->op == OP_SUBTRACT || (e->op == OP_MULTIPLY && !(a && b)) ||
                          (e->op == OP_DIVIDE && !b) || (e->op == OP_SELECT && !a);
            if ((a || b || c) && !linear) return true;
            if (a || b || c ||
                (e->op == OP_TOTAL && (e->index ? model->totals.at[e->index].kind == TOTAL_INTEGRAL : !!model->stop)))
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
        if (!lowering->keep_checks && !check_may_fail(lowering->analysis, check, given)) continue;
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
    Program *program = lowering->program;
    if (is_value(fault, 0)) return;
    if (program->fault_sum == NO_SUM) {
        program->fault_sum = (ptrdiff_t)program->sums.count;
        PUSH(lowering->arena, program->sums, {"faults", true, between(0, 2), {0}});
    }
    PUSH(lowering->arena, step->increments, {(size_t)program->fault_sum, fault});
}

static void lower_watch(Lowering *lowering) {
    Program *program = lowering->program;
    Graph *graph = lowering->graph;
    const Model *model = program->model;
    Step *step = &program->watch.step;
    Expr running = graph->one, fault = graph->zero;
    program->watch.name = "every tick";
    if (model->stop) {
        Expr flag = leaf(graph, OP_STATE, TYPE_BOOLEAN, program->states.count);
        range_set(&lowering->analysis->ranges, flag, between(0, 1));
        fault = add_checks(lowering, step, model->stop_checks, flag);
        running = both(graph, flag, negation(graph, integerise(lowering->analysis, model->stop)));
        PUSH(lowering->arena, step->updates, {program->states.count, running});
        PUSH(lowering->arena, program->states, {"running", flag, graph->zero, graph->one, graph->one, between(0, 1)});
    }
    count_faults(lowering, step, either(graph, fault, add_checks(lowering, step, model->invariants, running)));
    ledger_add(lowering->ledger, SIZE_MAX, 0, running, graph->one);
    for (size_t t = 0; t < model->totals.count; t++)
        if (model->totals.at[t].kind == TOTAL_INTEGRAL)
            ledger_add(lowering->ledger, SIZE_MAX, t, running, integerise(lowering->analysis, model->totals.at[t].of));
    lowering->running = running;
}

static void lower_arm(Lowering *lowering, size_t event_number, Thinned thinned) {
    Program *program = lowering->program;
    Analysis *analysis = lowering->analysis;
    Graph *graph = lowering->graph;
    const Event *event = &program->model->events.at[event_number];
    Arm arm = {.name = event->name, .weight = thinned.weight, .event = event_number};
    Expr fires = both(graph, integerise(analysis, both(graph, thinned.accepts, event->guard)), lowering->running);
    Expr fault = add_checks(lowering, &arm.step, event->effect.checks, fires),
         acts = both(graph, fires, negation(graph, fault));
    count_faults(lowering, &arm.step, fault);
    EACH (update, event->effect.updates) {
        Expr old = program->states.at[update->state].leaf,
             value = choice(graph, acts, integerise(analysis, update->value), old);
        if (value != old) PUSH(lowering->arena, arm.step.updates, {update->state, value});
    }
    EACH (store, event->effect.stores)
        PUSH(lowering->arena, arm.step.stores,
             {store->first, store->count, both(graph, acts, integerise(analysis, store->when)),
              integerise(analysis, store->index), integerise(analysis, store->value)});
    EACH (addition, event->effect.additions)
        ledger_add(lowering->ledger, program->arms.count, addition->total,
                   both(graph, fires, integerise(analysis, addition->when)), integerise(analysis, addition->amount));
    PUSH(lowering->arena, program->arms, arm);
}

Exprs step_roots(Arena *arena, const Step *step) {
    Exprs roots = {0};
    EACH (update, step->updates) PUSH(arena, roots, update->value);
    EACH (store, step->stores) {
        PUSH(arena, roots, store->when);
        PUSH(arena, roots, store->index);
        PUSH(arena, roots, store->value);
    }
    EACH (increment, step->increments) PUSH(arena, roots, increment->amount);
    return roots;
}

static double slice_share(const Model *model, size_t s) {
    return model->periods.count ? (model->slices.at[s].end - model->slices.at[s].start) / model_cycle(model) : 1;
}

double program_frequency(const Program *program, size_t arm) {
    double weight = 0;
    for (size_t s = 0; arm && s < program->model->slices.count; s++) {
        const double *shares = program->shares + s * program->arms.count;
        weight += slice_share(program->model, s) * (shares[arm] - shares[arm - 1]);
    }
    return weight > 0 ? weight / program->mean_rate : 0;
}

double program_lane_cost(const Program *program) {
    double width = program->real_times ? 16 : 1;
    EACH (state, program->model->states)
        width = fmax(width, !state->low ? 16 : interval_reach(state->range) > 32767 ? 4 : 1);
    return program->cost * width;
}

static void read_periods(void *first_slice, Expr leaf, const double *index, size_t rows, double *out) {
    (void)index;
    for (size_t i = 0; i < rows; i++) out[i] = ((const Slice *)first_slice)[i].values[leaf->index];
}

static void weigh_arms(Program *program, Arena *arena) {
    const Model *model = program->model;
    size_t arms = program->arms.count;
    Exprs weights = {0};
    EACH (arm, program->arms) PUSH(arena, weights, arm->weight);
    Tape *tape = tape_new(arena, weights.at, arms);
    double *memory = NEW(arena, double, tape_room(tape));
    program->shares = NEW(program->analysis->arena, double, model->slices.count *arms);
    for (size_t s = 0; s < model->slices.count; s++) {
        if (s % TAPE_ROWS == 0)
            tape_run(tape, memory, smaller(TAPE_ROWS, model->slices.count - s), read_periods, &model->slices.at[s]);
        double rate = 0;
        for (size_t a = 0; a < arms; a++)
            program->shares[s * arms + a] = rate += tape_result(tape, memory, a)[s % TAPE_ROWS];
        if (!isfinite(rate))
            fail(arena, STDCLOCK_BAD_MODEL, "%s: the rates add up to more than a number can hold", model->name);
        program->mean_rate += slice_share(model, s) * rate;
    }
}

static size_t effect_cost(Arena *arena, const Event *event) {
    Exprs roots = {0};
    PUSH(arena, roots, event->guard);
    PUSH(arena, roots, event->rate);
    EACH (update, event->effect.updates) PUSH(arena, roots, update->value);
    EACH (store, event->effect.stores) PUSH(arena, roots, store->value);
    return walk(arena, roots.at, roots.count).count + event->effect.additions.count;
}

/* From the model and not from the steps, so that the stream is the same whichever checks are kept. */
static void estimate_cost(Program *program, Arena *arena) {
    const Model *model = program->model;
    Exprs watched = {0};
    PUSH(arena, watched, model->stop ? model->stop : model->graph->one);
    EACH (total, model->totals)
        if (total->kind == TOTAL_INTEGRAL) PUSH(arena, watched, total->of);
    program->cost = (double)(walk(arena, watched.at, watched.count).count + 2 * (watched.count - 1));
    for (size_t a = 1; a < program->arms.count; a++)
        program->cost +=
            program_frequency(program, a) * (double)effect_cost(arena, &model->events.at[program->arms.at[a].event]);
    /* Short enough that one work-item's segment stays far below a display driver's time limit. */
    program->segment_ticks = fmax(256, fmin(0x1p15, floor(0x1p22 / program->cost)));
}

Program *program_new(Analysis *analysis, bool keep_checks) {
    Arena *arena = analysis->arena, *scratch = arena_child(arena);
    const Model *model = analysis->model;
    Program *program = NEW(arena, Program, 1);
    *program = (Program){analysis, model, .fault_sum = NO_SUM, .real_times = needs_real_times(model, scratch)};
    EACH (state, model->states) PUSH(arena, program->states, *state);
    range_set(&analysis->ranges, leaf(model->graph, OP_SPAN, TYPE_INTEGER, 0),
              between(0, ceil(LARGEST_EXPONENTIAL * SPAN_UNITS)));
    Lowering lowering = {program, analysis, arena, model->graph, ledger_new(program), keep_checks, NULL};
    lower_watch(&lowering);
    PUSH(arena, program->arms, {.name = "the end of a segment", .weight = model->graph->zero});
    for (size_t e = 0; e < model->events.count; e++) {
        Thinning arms = thin(analysis, &model->events.at[e]);
        EACH (thinned, arms) lower_arm(&lowering, e, *thinned);
    }
    ledger_close(lowering.ledger);
    hoist(program);
    weigh_arms(program, scratch);
    estimate_cost(program, scratch);
    arena_free(scratch);
    return program;
}
