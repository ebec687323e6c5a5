/* Finds a design's reachable states breadth first, evaluating the events for a block of states at a
 * time. */
#include "solve/exact/chain.h"
#include "model/operators.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_ASKING = 4096, MANY_REAL_VALUES = 1000 };
/* A held state that moves by this much has been cleared, or copied. */
static const double LONGEST_STEP = 1e6;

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
    Scope scope;
    Chain chain;
    size_t width, count, room, most; /* of the states */
    size_t next_asking;
    double *states, *next, *memory;
    Arena *owner; /* of the states and their index */
    uint32_t *parents;
    uint32_t *index; /* twice `room` slots, each 1 more than a state or 0 */
    size_t first, rows;
    LIST(Found) found;
    double transitions;
    /* For each held state: how far the event at hand moved it; how far it had gone on the first
     * way to each state of the chain; and whether that was otherwise on another way. */
    double *moves;
    LIST(double) distances;
    bool *wanders;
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
    const uint32_t *parents = explorer->parents;
    explorer->owner = arena_child(explorer->meter->arena);
    explorer->room = larger(4 * explorer->room, TAPE_ROWS);
    explorer->states = NEW(explorer->owner, double, explorer->room * explorer->width);
    explorer->index = NEW(explorer->owner, uint32_t, 2 * explorer->room);
    explorer->parents = NEW(explorer->owner, uint32_t, explorer->room);
    if (states) {
        memcpy(explorer->states, states, explorer->count * explorer->width * sizeof *states);
        memcpy(explorer->parents, parents, explorer->count * sizeof *parents);
    }
    for (uint32_t i = 0; i < explorer->count; i++)
        *slot_for(explorer, explorer->states + i * explorer->width) = i + 1;
    arena_free(before);
}

static size_t count_values(const Explorer *explorer, size_t state) {
    Arena *scratch = arena_child(explorer->meter->arena);
    double *values = NEW(scratch, double, explorer->count);
    for (size_t i = 0; i < explorer->count; i++)
        values[i] = explorer->states[i * explorer->width + state];
    size_t count = sort_distinct(values, explorer->count);
    arena_free(scratch);
    return count;
}

static _Noreturn void fail_as_too_large(const Explorer *explorer) {
    Arena *arena = explorer->meter->arena;
    const Model *model = explorer->blueprint->model;
    const char *limit = show_count(arena, (double)explorer->count);
    /* Work on a budget has no use for the reason. */
    for (size_t s = 0; s < model->states.count && explorer->meter->allowed == 0; s++) {
        size_t values = model->states.at[s].low ? 0 : count_values(explorer, s);
        if (values > smaller(MANY_REAL_VALUES, explorer->count / 2))
            fail(arena, STDCLOCK_LIMIT,
                 "the real state '%s' takes %s values in the chain's first %s states, and only "
                 "whole states can be cut off",
                 model->states.at[s].name, show_count(arena, (double)values), limit);
    }
    fail(arena, STDCLOCK_LIMIT, "the chain has over the limit of %s states (--max-states)", limit);
}

static bool has_seen_enough(Explorer *explorer) {
    const Scope *scope = &explorer->scope;
    if (!scope->is_enough || explorer->chain.is_unfinished) return explorer->chain.is_unfinished;
    if (explorer->count != explorer->next_asking && explorer->count != explorer->most) return false;
    explorer->next_asking *= 2;
    Explored explored = {explorer->count, explorer->width, explorer->states, explorer->parents};
    return explorer->chain.is_unfinished = scope->is_enough(scope->data, explored);
}

static uint32_t number_of_next(Explorer *explorer, size_t from) {
    if (explorer->count == explorer->room) make_room(explorer);
    uint32_t *slot = slot_for(explorer, explorer->next);
    if (*slot) return *slot - 1;
    if (has_seen_enough(explorer)) return (uint32_t)from;
    if (explorer->count == explorer->most) fail_as_too_large(explorer);
    memcpy(explorer->states + explorer->count * explorer->width, explorer->next,
           explorer->width * sizeof(double));
    explorer->parents[explorer->count] = (uint32_t)from;
    *slot = (uint32_t)++explorer->count;
    return *slot - 1;
}

double level_of(const Extent *extents, const double *values, size_t width) {
    double level = 0;
    for (size_t s = 0; s < width; s++) {
        double depth = depth_in(extents[s], values[s]);
        if (depth > 0) level += depth / extents[s].reach;
    }
    return level;
}

static void put_back_held(Explorer *explorer) {
    const Scope *scope = &explorer->scope;
    for (size_t h = 0; h < scope->held.count; h++) {
        Held held = scope->held.at[h];
        double own = held.direction * (explorer->next[held.state] - scope->start[held.state]);
        explorer->moves[h] = scope->held_together && h > 0 ? explorer->moves[0] : own;
        if (fabs(own) > LONGEST_STEP)
            fail(explorer->meter->arena, STDCLOCK_LIMIT, "a held state does not move by steps");
        explorer->next[held.state] -= held.direction * explorer->moves[h];
    }
}

static void record_moves(Explorer *explorer, Growing *layer, size_t from, Transition transition) {
    size_t count = explorer->scope.held.count;
    bool is_new = transition.to * count == explorer->distances.count;
    double *flows = layer->rewards.at + (from + 1) * explorer->chain.totals - 2 * count;
    for (size_t h = 0; h < count; h++) {
        double move = explorer->moves[h];
        double distance = explorer->distances.at[from * count + h] + move;
        flows[2 * h + (move < 0)] += transition.rate * fabs(move);
        if (is_new) PUSH(explorer->meter->arena, explorer->distances, distance);
        explorer->wanders[h] |= explorer->distances.at[transition.to * count + h] != distance;
    }
}

static void go_to_next(Explorer *explorer, Growing *layer, uint32_t row, double rate) {
    Arena *arena = explorer->meter->arena;
    const Scope *scope = &explorer->scope;
    size_t from = explorer->first + row, width = explorer->width;
    put_back_held(explorer);
    if (scope->extents && level_of(scope->extents, explorer->next, width) > 1) {
        double *values = memcpy(NEW(arena, double, width), explorer->next, width * sizeof *values);
        PUSH(arena, explorer->chain.exits,
             {(uint32_t)from, (uint32_t)explorer->design.slice, rate, values});
        return;
    }
    Transition transition = {number_of_next(explorer, from), rate};
    if (scope->held.count) record_moves(explorer, layer, from, transition);
    if (transition.to != from) PUSH(arena, explorer->found, {row, transition});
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
    for (size_t c = 0; c < checks.count && !explorer->scope.start; c++, root += 4)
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
                layer->rewards.at[from * explorer->chain.totals + target] += rate * value;
                break;
            }
        }
        check_row(explorer, tape, root, effect->checks, row);
        go_to_next(explorer, layer, row, rate);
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
        for (size_t t = totals; t < explorer->chain.totals; t++) PUSH(arena, layer->rewards, 0);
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

double *chain_start(Arena *arena, Subject subject) {
    const Blueprint *blueprint = subject.blueprint;
    size_t count = blueprint->model->states.count + 1;
    Arena *scratch = arena_child(arena);
    double *values = NEW(arena, double, count);
    double *memory = NEW(scratch, double, tape_room(blueprint->start));
    DesignRows design = {{subject.designs, &(uint32_t){(uint32_t)subject.design}, 1}};
    tape_run(blueprint->start, memory, 1, read_design, &design);
    for (size_t s = 0; s < count; s++) values[s] = *tape_result(blueprint->start, memory, s) + 0.0;
    arena_free(scratch);
    return values;
}

/* False if the scope ends the search. */
static bool explore(Explorer *explorer, Growing *layers) {
    const size_t *same_as = explorer->blueprint->same_as;
    for (; explorer->first < explorer->count; explorer->first += explorer->rows) {
        explorer->rows = smaller(TAPE_ROWS, explorer->count - explorer->first);
        for (size_t slice = 0; slice < explorer->chain.slices; slice++) {
            explorer->design.slice = slice;
            if (same_as[slice] == slice) explore_block(explorer, &layers[slice]);
            if (explorer->chain.is_unfinished) return false;
        }
    }
    return true;
}

static bool all_wander(const Explorer *explorer) {
    for (size_t h = 0; h < explorer->scope.held.count; h++)
        if (!explorer->wanders[h]) return false;
    return true;
}

static Layer finish_layer(Arena *arena, size_t states, const Growing *layer) {
    const Transition *transitions =
        layer->transitions.at ? layer->transitions.at : NEW(arena, Transition, 1);
    return (Layer){{states, layer->starts.at, transitions}, layer->rewards.at, layer->stopped.at};
}

Chain chain_build(Meter *meter, Subject subject, Scope scope) {
    Arena *arena = meter->arena;
    const Blueprint *blueprint = subject.blueprint;
    const Model *model = blueprint->model;
    size_t width = model->states.count;
    Explorer explorer = {meter,
                         blueprint,
                         {{subject.designs, &(uint32_t){(uint32_t)subject.design}, 1}},
                         scope,
                         .width = width,
                         .most = blueprint->most_states,
                         .next_asking = FIRST_ASKING,
                         .next = chain_start(arena, subject),
                         .memory = NEW(arena, double, blueprint->room),
                         .moves = NEW(arena, double, scope.held.count),
                         .wanders = NEW(arena, bool, scope.held.count)};
    if (scope.most_states) explorer.most = smaller(explorer.most, scope.most_states);
    if (scope.start) memcpy(explorer.next, scope.start, width * sizeof *scope.start);
    Chain *chain = &explorer.chain;
    chain->horizon = explorer.next[width];
    chain->totals = model->totals.count + 2 * scope.held.count;
    EACH (slice, model->slices) chain->slices += slice->start < chain->horizon;
    Growing *layers = NEW(arena, Growing, chain->slices);
    for (size_t s = 0; s < chain->slices; s++) PUSH(arena, layers[s].starts, 0);
    number_of_next(&explorer, 0);
    for (size_t h = 0; h < scope.held.count; h++) PUSH(arena, explorer.distances, 0);

    bool is_finished = explore(&explorer, layers);
    if (scope.extents) chain->values = explorer.states;
    else arena_free(explorer.owner);
    if (!is_finished) return *chain;
    chain->states = explorer.count;
    chain->held_wander = all_wander(&explorer);
    chain->layers = NEW(arena, Layer, chain->slices);
    for (size_t s = 0; s < chain->slices; s++)
        chain->layers[s] = finish_layer(arena, chain->states, &layers[blueprint->same_as[s]]);
    return *chain;
}
