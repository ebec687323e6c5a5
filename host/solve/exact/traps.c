/* Follows the chance of being in an open state: one from which the measure may still change. */
#include "solve/exact/traps.h"

#include "model/walk.h"
#include "solve/exact/backward.h"
#include "solve/exact/goals.h"

#include <math.h>

/* The last slice is the one after a lower time bound, if there is one. */
static const Layer *last_layer(const Chain *chain) { return &chain->layers[chain->slices - 1]; }

static bool has_trap(Arena *arena, const Chain *chain) {
    const Layer *layer = last_layer(chain);
    Matrix into = reverse_transitions(arena, layer->matrix);
    const bool *may_stop = states_leading_to(arena, into, layer->stopped, NULL);
    for (size_t i = 0; i < chain->states; i++)
        if (!may_stop[i]) return true;
    return false;
}

/* The states that add to a total of the measure, or give it a final value. */
static bool *gaining_states(Arena *arena, const Model *part, const Chain *chain) {
    const double *rewards = last_layer(chain)->rewards;
    bool *gains = NEW(arena, bool, chain->states);
    Exprs totals = leaves_of(arena, part->measures.at[0].value, OP_TOTAL);
    EACH (total, totals)
        for (size_t i = 0; i < chain->states; i++)
            gains[i] |= rewards[i * chain->totals + (*total)->index] != 0;
    return gains;
}

static bool *open_states(Arena *arena, const Model *part, const Chain *chain) {
    const Layer *layer = last_layer(chain);
    bool *is_open = NEW(arena, bool, chain->states);
    if (!has_trap(arena, chain)) {
        for (size_t i = 0; i < chain->states; i++) is_open[i] = !layer->stopped[i];
        return is_open;
    }
    /* Any trap makes a reward until a goal infinite. */
    bool needs_goal = !is_value(part->measures.at[MEASURE_UNREACHED].value, 0);
    if (needs_goal && !part->has_no_goal) return is_open;
    Matrix into = reverse_transitions(arena, layer->matrix);
    const bool *may_gain = states_leading_to(arena, into, gaining_states(arena, part, chain), NULL);
    for (size_t i = 0; i < chain->states; i++) is_open[i] = may_gain[i] && !layer->stopped[i];
    return is_open;
}

typedef struct {
    double time;
    double open; /* the chance, at that time */
} Settling;

/* By ever longer steps, up to the cap or until the outcome is hardly open. */
static Settling follow_open_states(Meter *meter, const Model *part, const Chain *chain) {
    Arena *arena = meter->arena;
    size_t n = chain->states;
    double *chances = NEW(arena, double, n), *times = NEW(arena, double, n);
    Settling at = {chain->slices > 1 ? part->slices.at[0].end : 0};
    chances[0] = 1;
    if (at.time > 0) {
        evolve(meter, chain->layers->matrix, at.time, chances, times);
        for (size_t i = 0; i < n; i++)
            if (chain->layers->stopped[i]) chances[i] = 0;
    }
    const bool *is_open = open_states(arena, part, chain);
    Matrix matrix = halted_outside(arena, last_layer(chain)->matrix, is_open);
    double fastest = rates_of(last_layer(chain)->matrix).fastest;
    double step = fastest > 0 ? 1 / fastest : 1;
    do {
        double end = fmin(at.time + step, chain->horizon);
        if (end > at.time) evolve(meter, matrix, end - at.time, chances, times);
        at = (Settling){end};
        for (size_t i = 0; i < n; i++)
            if (is_open[i]) at.open += chances[i];
        step *= 2;
    } while (at.open > HARDLY_OPEN && at.time < chain->horizon);
    return at;
}

typedef struct {
    const Model *part;
    bool has_trap;
    Settling *settling; /* of each design */
} Findings;

static void seek_trap(void *data, Meter *meter, size_t design, const Chain *chain) {
    (void)design;
    Findings *findings = data;
    findings->has_trap |= has_trap(meter->arena, chain);
}

static void note_settling(void *data, Meter *meter, size_t design, const Chain *chain) {
    Findings *findings = data;
    findings->settling[design] = follow_open_states(meter, findings->part, chain);
}

static const Settling *settling_of_designs(Job *job, Arena *arena, Group group) {
    size_t count = group.count;
    Findings findings = {job->model, .settling = NEW(arena, Settling, count)};
    for (size_t d = 0; d < count; d++) findings.settling[d].open = 1;
    /* A search runs too many lists to ask of each. */
    if (!group.designs->open) glance_at_chains(job, group, note_settling, &findings);
    return findings.settling;
}

double *chances_open_at_cap(Job *job, Arena *arena, Group group) {
    const Settling *settling = settling_of_designs(job, arena, group);
    double *chances = NEW(arena, double, group.count);
    for (size_t d = 0; d < group.count; d++) chances[d] = fmin(settling[d].open, 1);
    return chances;
}

double time_to_settle(Job *job) {
    Findings findings = {job->model};
    glance_at_chains(job, group_of_all(job->designs), seek_trap, &findings);
    if (!findings.has_trap) return INFINITY;
    Arena *scratch = arena_child(job->arena);
    const Settling *settling = settling_of_designs(job, scratch, group_of_all(job->designs));
    double latest = 0;
    for (size_t d = 0; d < job->designs->count; d++)
        latest = fmax(latest, settling[d].open > HARDLY_OPEN ? INFINITY : settling[d].time);
    arena_free(scratch);
    return latest;
}
