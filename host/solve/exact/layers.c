/* Matrices made from a chain's layers: all slices in one, and layers with their exits. */
#include "solve/exact/chain.h"

#include <string.h>

Matrix merged_layers(Arena *arena, const Chain *chain, double *const *weights) {
    size_t n = chain->states;
    uint32_t *starts = NEW(arena, uint32_t, n + 1), *places = NEW(arena, uint32_t, n);
    LIST(Transition) merged = {NEW(arena, Transition, 1), 0, 1};
    for (size_t i = 0; i < n; i++) {
        for (size_t s = 0; s < chain->slices; s++) {
            Matrix matrix = chain->layers[s].matrix;
            for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++) {
                uint32_t j = matrix.transitions[t].to;
                double rate = matrix.transitions[t].rate * (weights ? weights[s][i] : 1);
                if (rate == 0) continue;
                /* A place is 1 more than where the last transition to that state is. */
                if (places[j] <= starts[i]) {
                    PUSH(arena, merged, {j, 0});
                    places[j] = (uint32_t)merged.count;
                }
                merged.at[places[j] - 1].rate += rate;
            }
        }
        starts[i + 1] = (uint32_t)merged.count;
    }
    return (Matrix){n, starts, merged.at};
}

/* The slice's matrix, with `states` in all, in which the exits of some states lead to `to`. */
static Matrix with_exits(Arena *arena, const Chain *chain, size_t slice, const bool *only,
                         uint32_t to, size_t states) {
    Matrix old = chain->layers[slice].matrix;
    double *rates = NEW(arena, double, old.states);
    EACH (exit, chain->exits)
        if (exit->slice == slice && (!only || only[exit->from])) rates[exit->from] += exit->rate;
    uint32_t *starts = NEW(arena, uint32_t, states + 1), used = 0;
    Transition *transitions = NEW(arena, Transition, old.starts[old.states] + chain->exits.count);
    for (size_t i = 0; i < old.states; i++) {
        for (size_t t = old.starts[i]; t < old.starts[i + 1]; t++)
            transitions[used++] = old.transitions[t];
        if (rates[i] > 0) transitions[used++] = (Transition){to, rates[i]};
        starts[i + 1] = used;
    }
    starts[states] = used;
    return (Matrix){states, starts, transitions};
}

/* Slices with the same periods share a layer. */
static size_t first_like(const Chain *chain, size_t slice) {
    size_t first = 0;
    while (chain->layers[first].matrix.starts != chain->layers[slice].matrix.starts) first++;
    return first;
}

void exit_to_outside(Arena *arena, Chain *chain) {
    size_t n = chain->states;
    Layer *layers = NEW(arena, Layer, chain->slices);
    for (size_t s = 0; s < chain->slices; s++) {
        size_t first = first_like(chain, s);
        layers[s] = layers[first];
        if (first < s) continue;
        double *rewards = NEW(arena, double, (n + 1) * chain->totals);
        bool *stopped = NEW(arena, bool, n + 1);
        memcpy(rewards, chain->layers[s].rewards, n * chain->totals * sizeof *rewards);
        memcpy(stopped, chain->layers[s].stopped, n * sizeof *stopped);
        stopped[n] = true;
        layers[s] =
            (Layer){with_exits(arena, chain, s, NULL, (uint32_t)n, n + 1), rewards, stopped};
    }
    chain->layers = layers;
    chain->states = n + 1;
    chain->has_outside = true;
}

/* A trap is a closed class with exits that lies wholly in the outer half, as when a server cannot
 * pass a job on past the cut, and will serve no other first. NULL if there is none. */
static bool *find_traps(Arena *arena, const Chain *chain, const Extent *extents, size_t width) {
    size_t count, n = chain->states;
    Matrix all = chain->slices > 1 ? merged_layers(arena, chain, NULL) : chain->layers->matrix;
    const uint32_t *classes = closed_classes(arena, all, &count);
    bool *is_trap = NEW(arena, bool, count + 1), *is_trapped = NEW(arena, bool, n);
    EACH (exit, chain->exits) is_trap[classes[exit->from]] = classes[exit->from] > 0;
    for (size_t i = 0; i < n; i++)
        if (level_of(extents, chain->values + i * width, width) <= 0.5) is_trap[classes[i]] = false;
    for (size_t i = 0; i < n; i++) is_trapped[i] = is_trap[classes[i]];
    /* A new start would be a new chance of ending in another closed class. */
    for (size_t c = 1; c <= count; c++)
        if (!is_trap[c]) return NULL;
    return is_trapped;
}

void open_traps(Arena *arena, Chain *chain, const Extent *extents, size_t width) {
    const bool *is_trapped = find_traps(arena, chain, extents, width);
    if (!is_trapped) return;
    chain->is_trapped = is_trapped;
    Layer *layers = NEW(arena, Layer, chain->slices);
    for (size_t s = 0; s < chain->slices; s++) {
        size_t first = first_like(chain, s);
        layers[s] = chain->layers[s];
        layers[s].matrix = first < s ? layers[first].matrix
                                     : with_exits(arena, chain, s, is_trapped, 0, chain->states);
    }
    chain->layers = layers;
}
