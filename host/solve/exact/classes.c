/* Chains with transient states and several closed classes. */
#include "solve/exact/matrix.h"

#include <string.h>

/* Beyond this, the chances of the ways out are too small for a number. */
static const double LONGEST_PASSAGE = 1e240;

/* Tarjan's strongly connected components, with its own stack. A component is closed if nothing
 * leaves it. */
uint32_t *closed_classes(Arena *arena, Matrix matrix, size_t *count) {
    size_t n = matrix.states, depth = 0, held = 0;
    uint32_t *classes = NEW(arena, uint32_t, n), visited = 0;
    Arena *scratch = arena_child(arena);
    uint32_t *number = NEW(scratch, uint32_t, n), *lowest = NEW(scratch, uint32_t, n),
             *next = NEW(scratch, uint32_t, n), *path = NEW(scratch, uint32_t, n),
             *pending = NEW(scratch, uint32_t, n);
    bool *placed = NEW(scratch, bool, n), *leaks = NEW(scratch, bool, n);
    *count = 0;
    for (uint32_t root = 0; root < n; root++) {
        if (!number[root]) path[depth++] = root;
        while (depth) {
            uint32_t i = path[depth - 1];
            if (!number[i])
                number[i] = lowest[i] = ++visited, next[i] = matrix.starts[i], pending[held++] = i;
            if (next[i] < matrix.starts[i + 1]) {
                uint32_t j = matrix.transitions[next[i]].to;
                if (!number[j]) path[depth++] = j;
                else if (placed[j]) leaks[i] = true, next[i]++;
                else lowest[i] = lowest[j] < lowest[i] ? lowest[j] : lowest[i], next[i]++;
                continue;
            }
            depth--;
            if (lowest[i] != number[i]) continue;
            size_t end = held;
            bool open = false;
            do {
                open |= leaks[pending[--held]];
            } while (pending[held] != i);
            *count += !open;
            for (size_t k = held; k < end; k++)
                placed[pending[k]] = true, classes[pending[k]] = open ? 0 : (uint32_t)*count;
        }
    }
    arena_free(scratch);
    return classes;
}

/* The chain among some states, in their order. State 0 is one more if `sources` is given: all that
 * leaves goes to it, and it leads back to each state at that rate. */
static Matrix among(Arena *arena, Matrix matrix, const uint32_t *members, size_t count,
                    uint32_t *places, const double *sources) {
    size_t extra = sources != NULL, size = extra * count, used = 0;
    for (size_t k = 0; k < count; k++)
        places[members[k]] = (uint32_t)(k + extra),
        size += matrix.starts[members[k] + 1] - matrix.starts[members[k]];
    uint32_t *starts = NEW(arena, uint32_t, count + 2);
    Transition *transitions = NEW(arena, Transition, size);
    for (size_t k = 0; sources && k < count; k++)
        if (sources[members[k]] > 0)
            transitions[used++] = (Transition){(uint32_t)k + 1, sources[members[k]]};
    for (size_t k = 0; k < count; k++) {
        starts[k + extra] = (uint32_t)used;
        for (size_t t = matrix.starts[members[k]]; t < matrix.starts[members[k] + 1]; t++)
            transitions[used++] =
                (Transition){places[matrix.transitions[t].to], matrix.transitions[t].rate};
    }
    starts[count + extra] = (uint32_t)used;
    return (Matrix){count + extra, starts, transitions};
}

/* If the chain starts over whenever it is absorbed, its stationary chances go as the times of one
 * passage. */
void absorb(Meter *meter, Matrix matrix, const uint32_t *classes, double *chances, double *times) {
    Arena *arena = meter->arena;
    uint32_t *members = NEW(arena, uint32_t, matrix.states);
    size_t count = 0;
    double moving = 0;
    for (uint32_t i = 0; i < matrix.states; i++)
        if (!classes[i]) members[count++] = i, moving += chances[i];
    if (moving == 0) return;
    const double *shares = stationary(
        meter, among(arena, matrix, members, count, NEW(arena, uint32_t, matrix.states), chances));
    /* The times sum to about 1 / shares[0]. */
    if (!(shares[0] * LONGEST_PASSAGE > 1))
        fail(arena, STDCLOCK_LIMIT,
             "the chain takes a mean time of over %.0e to come to its end, which is too long to "
             "compute",
             LONGEST_PASSAGE);
    for (size_t k = 0; k < count; k++) {
        size_t i = members[k];
        double time = shares[k + 1] / shares[0];
        times[i] += time;
        chances[i] = 0;
        for (const Transition *at = matrix.transitions + matrix.starts[i];
             at < matrix.transitions + matrix.starts[i + 1]; at++)
            if (classes[at->to]) chances[at->to] += time * at->rate;
    }
}

void settle_down(Meter *meter, Matrix matrix, double *chances) {
    Arena *arena = meter->arena;
    size_t count, n = matrix.states;
    const uint32_t *classes = closed_classes(arena, matrix, &count);
    if (count > 1) absorb(meter, matrix, classes, chances, NEW(arena, double, n));
    uint32_t *ends = NEW(arena, uint32_t, count + 2), *sorted = NEW(arena, uint32_t, n),
             *places = NEW(arena, uint32_t, n);
    for (size_t i = 0; i < n; i++) ends[classes[i] + 1]++;
    for (size_t c = 1; c <= count; c++) ends[c] += ends[c - 1];
    for (uint32_t i = 0; i < n; i++) sorted[ends[classes[i]]++] = i;
    for (size_t k = 0; k < ends[0]; k++) chances[sorted[k]] = 0;
    for (size_t c = 1; c <= count; c++) {
        const uint32_t *members = sorted + ends[c - 1];
        size_t size = ends[c] - ends[c - 1];
        double weight = count == 1;
        for (size_t k = 0; count > 1 && k < size; k++) weight += chances[members[k]];
        const double *shares =
            size > 1 ? stationary(meter, among(arena, matrix, members, size, places, NULL))
                     : &(double){1};
        for (size_t k = 0; k < size; k++) chances[members[k]] = weight * shares[k];
    }
}
