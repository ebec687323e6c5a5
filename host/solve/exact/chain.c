/* Finds a design's reachable states breadth first, evaluating the events for a block of states at a
 * time. */
#include "solve/exact/chain.h"
#include "lower/clock/phases.h"
#include "lower/counts/counts.h"
#include "model/operators.h"
#include "model/walk.h"

#include <math.h>
#include <string.h>

static const double MOST_NUMBERS = 2e8; /* of all states, or all transitions */

static void push_checks(Arena *arena, Exprs *roots, Checks checks) {
    EACH (check, checks) {
        const Expr parts[] = {check->fails, check->value, check->low, check->high};
        for (size_t i = 0; i < LENGTH(parts); i++)
            PUSH(arena, *roots, parts[i] ? parts[i] : check->fails);
    }
}

static Tape *add_tape(Arena *arena, Blueprint *blueprint, Exprs *roots) {
    Tape *tape = tape_new(arena, roots->at, roots->count);
    blueprint->room = larger(blueprint->room, tape_room(tape));
    roots->count = 0;
    return tape;
}

static void check_markov(Arena *arena, const Model *model) {
    EACH (event, model->events) {
        if (event->lifetime)
            fail_at(arena, event->place,
                    "'exact' needs a Markov model, and %s '%s' has a lifetime from %s(), which "
                    "is not made of "
                    "exponential phases with fixed rates; use 'stdclock run'",
                    event_noun(event), event->name, event->lifetime->law);
        if (step_uses(&event->effect, USES_TIME))
            fail_at(arena, event->place,
                    "'exact' needs a Markov model, and %s '%s' reads 'now'; use 'stdclock run'",
                    event_noun(event), event->name);
    }
}

const Blueprint *blueprint_new(Arena *arena, const Designs *designs, size_t most_states) {
    const char *why;
    Place place;
    designs = as_counts(arena, designs, false, &why, &place);
    if (!designs)
        fail_at(arena, place, "'exact' cannot solve this model: %s; use 'stdclock run'", why);
    const Model *model = expand_phases(arena, designs, false)->model;
    check_markov(arena, model);
    model = without_draws(arena, model);
    Graph *graph = model->graph;
    Blueprint *blueprint = NEW(arena, Blueprint, 1);
    *blueprint = (Blueprint){
        model, .events = NEW(arena, Tape *, model->events.count),
        .most_states =
            smaller(most_states,
                    (size_t)MOST_NUMBERS / larger(model->states.count + model->totals.count, 1))};
    Exprs roots = {0};
    PUSH(arena, roots, model->stop ? model->stop : graph->zero);
    EACH (total, model->totals)
        PUSH(arena, roots,
             total->of                      ? total->of
             : total->kind == TOTAL_ELAPSED ? graph->one
                                            : graph->zero);
    push_checks(arena, &roots, model->stop_checks);
    push_checks(arena, &roots, model->invariants);
    blueprint->state = add_tape(arena, blueprint, &roots);
    for (size_t e = 0; e < model->events.count; e++) {
        const Event *event = &model->events.at[e];
        PUSH(arena, roots, choice(graph, event->guard, event->rate, graph->zero));
        Exprs parts = step_roots(arena, &(Step){event->effect.statements});
        EACH (part, parts) PUSH(arena, roots, *part);
        push_checks(arena, &roots, event->effect.checks);
        blueprint->events[e] = add_tape(arena, blueprint, &roots);
    }
    EACH (state, model->states) PUSH(arena, roots, state->start);
    PUSH(arena, roots, model->horizon ? model->horizon : constant(graph, INFINITY));
    blueprint->start = add_tape(arena, blueprint, &roots);
    Expr periods = graph->zero;
    for (size_t p = 0; p < model->periods.count; p++)
        periods = plus(graph, periods, leaf(graph, OP_PERIOD, TYPE_INTEGER, p));
    blueprint->same_as = distinct_slices(arena, model, periods);
    return blueprint;
}

typedef struct {
    uint32_t row;
    Transition transition;
} Found;

typedef struct {
    LIST(uint32_t) starts;
    LIST(Transition) transitions;
    LIST(double) rewards;
    LIST(bool) stopped;
} Growing;

typedef struct {
    Meter *meter;
    const Blueprint *blueprint;
    DesignRows design;
    size_t width, count, room; /* of the states */
    double *states, *next, *memory;
    Arena *owner;    /* of the states and their index */
    uint32_t *index; /* twice `room` slots, each 1 more than a state or 0 */
    size_t first, rows;
    LIST(Found) found;
    double transitions;
} Explorer;

static uint32_t *slot_for(const Explorer *explorer, const double *state) {
    size_t bytes = explorer->width * sizeof *state, mask = 2 * explorer->room - 1,
           at = hash_bytes(state, bytes, 0) & mask;
    while (explorer->index[at] &&
           memcmp(explorer->states + (explorer->index[at] - 1) * explorer->width, state, bytes) !=
               0)
        at = (at + 1) & mask;
    return &explorer->index[at];
}

static void make_room(Explorer *explorer) {
    Arena *before = explorer->owner;
    const double *states = explorer->states;
    explorer->owner = arena_child(explorer->meter->arena);
    explorer->room = larger(4 * explorer->room, TAPE_ROWS);
    explorer->states = NEW(explorer->owner, double, explorer->room * explorer->width);
    explorer->index = NEW(explorer->owner, uint32_t, 2 * explorer->room);
    if (states)
        memcpy(explorer->states, states, explorer->count * explorer->width * sizeof *states);
    for (uint32_t i = 0; i < explorer->count; i++)
        *slot_for(explorer, explorer->states + i * explorer->width) = i + 1;
    arena_free(before);
}

static uint32_t number_of_next(Explorer *explorer) {
    if (explorer->count == explorer->room) make_room(explorer);
    uint32_t *slot = slot_for(explorer, explorer->next);
    if (*slot) return *slot - 1;
    if (explorer->count == explorer->blueprint->most_states)
        fail(explorer->meter->arena, STDCLOCK_LIMIT,
             "the chain has over the limit of %s states (--max-states)",
             show_count(explorer->meter->arena, (double)explorer->count));
    memcpy(explorer->states + explorer->count * explorer->width, explorer->next,
           explorer->width * sizeof(double));
    *slot = (uint32_t)++explorer->count;
    return *slot - 1;
}

static void read_rows(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    Explorer *explorer = data;
    if (!(leaf->uses & USES_STATE)) {
        read_design(&explorer->design, leaf, index, 1, out);
        fill(out, rows, *out);
        return;
    }
    const double *states = explorer->states + explorer->first * explorer->width + leaf->index;
    for (size_t i = 0; i < rows; i++)
        out[i] = states[i * explorer->width +
                        (leaf->op == OP_LOAD ? clamp_index(index[i], leaf->count) : 0)];
}

static double result(const Explorer *explorer, const Tape *tape, size_t root, size_t row) {
    return tape_result(tape, explorer->memory, root)[row];
}

static void check_row(const Explorer *explorer, const Tape *tape, size_t root, Checks checks,
                      size_t row) {
    for (size_t c = 0; c < checks.count; c++, root += 4)
        if (result(explorer, tape, root, row) != 0) {
            double values[] = {result(explorer, tape, root + 1, row),
                               result(explorer, tape, root + 2, row),
                               result(explorer, tape, root + 3, row)};
            fail_check(explorer->meter->arena, explorer->design.group.designs,
                       group_design(explorer->design.group, 0), NAN, &checks.at[c], values);
        }
}

static void follow_event(Explorer *explorer, size_t e, Growing *layer) {
    const Model *model = explorer->blueprint->model;
    const Step *effect = &model->events.at[e].effect;
    const Tape *tape = explorer->blueprint->events[e];
    tape_run(tape, explorer->memory, explorer->rows, read_rows, explorer);
    for (uint32_t row = 0; row < explorer->rows; row++) {
        size_t from = explorer->first + row, root = 1;
        double rate = result(explorer, tape, 0, row);
        if (!(rate > 0) || layer->stopped.at[from]) continue;
        memcpy(explorer->next, explorer->states + from * explorer->width,
               explorer->width * sizeof(double));
        EACH (statement, effect->statements) {
            bool acts = !statement->when || result(explorer, tape, root++, row) != 0;
            double index = statement->index ? result(explorer, tape, root++, row) : 0;
            double value = result(explorer, tape, root++, row);
            size_t target = statement->target + clamp_index(index, statement->count);
            if (!acts) continue;
            switch (statement->kind) {
            case STATEMENT_SET:
            case STATEMENT_STORE: explorer->next[target] = value + 0.0; break;
            case STATEMENT_ADD:
                layer->rewards.at[from * model->totals.count + target] += rate * value;
                break;
            }
        }
        check_row(explorer, tape, root, effect->checks, row);
        uint32_t to = number_of_next(explorer);
        if (to != from) PUSH(explorer->meter->arena, explorer->found, {row, {to, rate}});
    }
    meter_add(explorer->meter, (double)(explorer->rows * (tape_length(tape) + 50)));
}

static void explore_block(Explorer *explorer, Growing *layer) {
    Arena *arena = explorer->meter->arena;
    const Model *model = explorer->blueprint->model;
    const Tape *tape = explorer->blueprint->state;
    size_t totals = model->totals.count;
    tape_run(tape, explorer->memory, explorer->rows, read_rows, explorer);
    for (size_t row = 0; row < explorer->rows; row++) {
        bool stopped = result(explorer, tape, 0, row) != 0;
        check_row(explorer, tape, 1 + totals, model->stop_checks, row);
        if (!stopped)
            check_row(explorer, tape, 1 + totals + 4 * model->stop_checks.count, model->invariants,
                      row);
        PUSH(arena, layer->stopped, stopped);
        for (size_t t = 0; t < totals; t++)
            PUSH(arena, layer->rewards,
                 stopped && model->totals.at[t].kind != TOTAL_FINAL
                     ? 0
                     : result(explorer, tape, 1 + t, row));
    }
    explorer->found.count = 0;
    for (size_t e = 0; e < model->events.count; e++) follow_event(explorer, e, layer);
    if ((explorer->transitions += (double)explorer->found.count) > MOST_NUMBERS / 4)
        fail(arena, STDCLOCK_LIMIT, "the chain has over the limit of %s transitions",
             show_count(arena, MOST_NUMBERS / 4));
    uint32_t places[TAPE_ROWS + 1] = {(uint32_t)layer->transitions.count};
    EACH (found, explorer->found) {
        places[found->row + 1]++;
        PUSH(arena, layer->transitions, {0});
    }
    for (size_t row = 0; row < explorer->rows; row++)
        PUSH(arena, layer->starts, places[row + 1] += places[row]);
    EACH (found, explorer->found) layer->transitions.at[places[found->row]++] = found->transition;
}

Chain chain_build(Meter *meter, const Blueprint *blueprint, const Designs *designs, size_t design) {
    Arena *arena = meter->arena;
    const Model *model = blueprint->model;
    size_t width = model->states.count, slices = 0;
    Explorer explorer = {meter,
                         blueprint,
                         {{designs, &(uint32_t){(uint32_t)design}, 1}},
                         width,
                         .next = NEW(arena, double, width),
                         .memory = NEW(arena, double, blueprint->room)};
    tape_run(blueprint->start, explorer.memory, 1, read_rows, &explorer);
    for (size_t s = 0; s < width; s++)
        explorer.next[s] = result(&explorer, blueprint->start, s, 0) + 0.0;
    Chain chain = {.horizon = result(&explorer, blueprint->start, width, 0)};
    while (slices < model->slices.count && model->slices.at[slices].start < chain.horizon) slices++;
    Growing *layers = NEW(arena, Growing, slices);
    for (size_t s = 0; s < slices; s++) PUSH(arena, layers[s].starts, 0);
    number_of_next(&explorer);
    for (; explorer.first < explorer.count; explorer.first += explorer.rows) {
        explorer.rows = smaller(TAPE_ROWS, explorer.count - explorer.first);
        for (explorer.design.slice = 0; explorer.design.slice < slices; explorer.design.slice++)
            if (blueprint->same_as[explorer.design.slice] == explorer.design.slice)
                explore_block(&explorer, &layers[explorer.design.slice]);
    }
    arena_free(explorer.owner);
    chain.states = explorer.count;
    chain.layers = NEW(arena, Layer, slices);
    for (size_t s = 0; s < slices; s++) {
        const Growing *layer = &layers[blueprint->same_as[s]];
        chain.layers[s] =
            (Layer){{chain.states, layer->starts.at,
                     layer->transitions.at ? layer->transitions.at : NEW(arena, Transition, 1)},
                    layer->rewards.at,
                    layer->stopped.at};
    }
    return chain;
}
