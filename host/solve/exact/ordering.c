/* Nested dissection (George, 1973). One level of a breadth-first search cuts a piece of the chain
 * in two. It is eliminated after both halves, which are ordered in the same way. */
#include "solve/exact/ordering.h"

#include <string.h>

enum { SMALL_PIECE = 4, LEAST_HUB = 32 };
static const double WORK_PER_VISIT = 4;

Neighbours neighbours_of(Arena *arena, Matrix matrix) {
    size_t n = matrix.states;
    uint32_t *starts = NEW(arena, uint32_t, n + 2);
    uint32_t *at = NEW(arena, uint32_t, 2 * (size_t)matrix.starts[n]);
    for (size_t i = 0; i < n; i++)
        for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++) {
            starts[i + 2]++;
            starts[matrix.transitions[t].to + 2]++;
        }
    for (size_t i = 2; i < n + 2; i++) starts[i] += starts[i - 1];
    for (uint32_t i = 0; i < n; i++)
        for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++) {
            uint32_t j = matrix.transitions[t].to;
            at[starts[i + 1]++] = j;
            at[starts[j + 1]++] = i;
        }
    return (Neighbours){n, starts, at};
}

/* A stretch of the order. */
typedef struct {
    size_t first, count;
} Piece;

typedef struct {
    Meter *meter;
    Arena *arena;
    Neighbours neighbours;
    uint32_t *order, *queue, *levels;
    bool *is_open; /* of each state: it is in the piece at hand, and no search has met it */
    LIST(Piece) pending;
} Dissection;

static void open_piece(Dissection *dissection, Piece piece) {
    for (size_t k = 0; k < piece.count; k++)
        dissection->is_open[dissection->order[piece.first + k]] = true;
}

/* Lists the open states that are joined to `root`, nearest first, and returns how many. */
static size_t search(Dissection *dissection, uint32_t root, uint32_t *queue) {
    Neighbours neighbours = dissection->neighbours;
    size_t count = 0, visits = 0;
    queue[count++] = root;
    dissection->is_open[root] = false;
    dissection->levels[root] = 0;
    for (size_t k = 0; k < count; k++) {
        uint32_t i = queue[k];
        for (size_t t = neighbours.starts[i]; t < neighbours.starts[i + 1]; t++, visits++) {
            uint32_t j = neighbours.at[t];
            if (!dissection->is_open[j]) continue;
            dissection->is_open[j] = false;
            dissection->levels[j] = dissection->levels[i] + 1;
            queue[count++] = j;
        }
    }
    meter_add(dissection->meter, WORK_PER_VISIT * (double)visits);
    return count;
}

/* Sorts the piece into its connected parts, each in the order of a search, and leaves those to be
 * cut. */
static void add_parts(Dissection *dissection, Piece piece) {
    uint32_t *states = dissection->order + piece.first;
    open_piece(dissection, piece);
    for (size_t k = 0, done = 0; k < piece.count; k++) {
        if (!dissection->is_open[states[k]]) continue;
        size_t count = search(dissection, states[k], dissection->queue + done);
        if (count > SMALL_PIECE)
            PUSH(dissection->arena, dissection->pending, {piece.first + done, count});
        done += count;
    }
    memcpy(states, dissection->queue, piece.count * sizeof *states);
}

/* The stretch of the queue with the level that is smallest for what it keeps apart. It is empty if
 * no level has states on both sides. */
static Piece best_level(const Dissection *dissection, size_t count) {
    const uint32_t *queue = dissection->queue, *levels = dissection->levels;
    Piece best = {0};
    double most = 0;
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && levels[queue[end]] == levels[queue[first]]) end++;
        double merit = (double)first * (double)(count - end) / (double)(end - first);
        if (merit <= most) continue;
        most = merit;
        best = (Piece){first, end - first};
    }
    return best;
}

static void cut_piece(Dissection *dissection, Piece piece) {
    uint32_t *states = dissection->order + piece.first, *queue = dissection->queue;
    /* The state that the last search met last lies at an end, from where levels are narrow. */
    open_piece(dissection, piece);
    search(dissection, states[piece.count - 1], queue);
    Piece level = best_level(dissection, piece.count);
    if (!level.count) return;
    size_t before = level.first, after = piece.count - before - level.count;
    memcpy(states, queue, before * sizeof *states);
    memcpy(states + before, queue + before + level.count, after * sizeof *states);
    memcpy(states + before + after, queue + before, level.count * sizeof *states);
    add_parts(dissection, (Piece){piece.first, before + after});
}

uint32_t *elimination_order(Meter *meter, Arena *arena, Neighbours neighbours) {
    size_t n = neighbours.states, ordinary = 0, last = n;
    uint32_t *order = NEW(arena, uint32_t, n);
    Arena *scratch = arena_child(arena);
    Dissection dissection = {meter,
                             scratch,
                             neighbours,
                             order,
                             NEW(scratch, uint32_t, n),
                             NEW(scratch, uint32_t, n),
                             NEW(scratch, bool, n)};
    /* A hub, such as the state after a reset, would put all others in one level. */
    double hub_degree = LEAST_HUB + 4 * (double)neighbours.starts[n] / (double)n;
    for (uint32_t i = 0; i < n; i++) {
        bool is_hub = neighbours.starts[i + 1] - neighbours.starts[i] > hub_degree;
        order[i == 0 || is_hub ? --last : ordinary++] = i;
    }
    add_parts(&dissection, (Piece){0, ordinary});
    while (dissection.pending.count)
        cut_piece(&dissection, dissection.pending.at[--dissection.pending.count]);
    arena_free(scratch);
    return order;
}
