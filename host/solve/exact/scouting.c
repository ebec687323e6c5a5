/* Builds chains within trial cuts, to see how deep they go and which totals gain in them. */
#include "solve/exact/scouting.h"

#include <string.h>

enum { FIRST_REACH = 16, LEAST_REACH = 4, MOST_FIRST_STATES = 20000, MOST_SCOUTED = 200000 };

static size_t width_of(const Prospect *prospect) { return model_of(prospect)->states.count; }

void scale_reaches(const Prospect *prospect, double factor) {
    for (size_t s = 0; s < width_of(prospect); s++) prospect->extents[s].reach *= factor;
}

double farthest(const Prospect *prospect, const Chain *chain, size_t state) {
    Extent extent = prospect->extents[state];
    double found = chain->values[state];
    for (size_t i = 1; i < chain->states - chain->has_outside; i++) {
        double value = chain->values[i * width_of(prospect) + state];
        if (depth_in(extent, value) > depth_in(extent, found)) found = value;
    }
    return found;
}

static void find_depths(const Prospect *prospect, const Chain *chain, double *depths) {
    for (size_t s = 0; s < width_of(prospect); s++)
        if (is_cut(prospect->extents[s]))
            depths[s] = depth_in(prospect->extents[s], farthest(prospect, chain, s));
}

static bool is_rewarded(const Chain *chain, size_t total) {
    for (size_t s = 0; s < chain->slices; s++)
        for (size_t i = 0; i < chain->states; i++)
            if (chain->layers[s].rewards[i * chain->totals + total] != 0) return true;
    return false;
}

typedef struct {
    const Prospect *prospect;
    size_t most_states;
    double *depths; /* the greatest of each state */
    bool *is_rewarded;
    bool is_whole; /* whether nothing lies beyond the cut */
} Scout;

static Scout scout_new(const Prospect *prospect, size_t most_states) {
    Arena *arena = prospect->meter->arena;
    return (Scout){prospect, most_states, NEW(arena, double, width_of(prospect)),
                   NEW(arena, bool, model_of(prospect)->totals.count)};
}

static void look(void *data) {
    Scout *scout = data;
    const Prospect *prospect = scout->prospect;
    Scope scope = {prospect->extents, scout->most_states};
    Chain chain = chain_build(prospect->meter, prospect->subject, scope);
    find_depths(prospect, &chain, scout->depths);
    for (size_t t = 0; t < chain.totals; t++) scout->is_rewarded[t] = is_rewarded(&chain, t);
    scout->is_whole = !chain.exits.count;
}

/* Within the present cut. False if the states are too many. */
static bool send(Scout *scout) {
    Meter *meter = scout->prospect->meter;
    Arena *scratch = arena_child(meter->arena);
    bool fits = within_limits(meter, scratch, look, scout);
    arena_free(scratch);
    return fits;
}

/* With many queues, even a short reach for each is many states. */
void choose_first_cut(const Prospect *prospect) {
    size_t most = prospect->subject.blueprint->most_states / 2 + 1;
    Scout scout = scout_new(prospect, smaller(MOST_FIRST_STATES, most));
    for (size_t s = 0; s < width_of(prospect); s++) prospect->extents[s].reach = FIRST_REACH;
    while (prospect->extents->reach > LEAST_REACH && !send(&scout)) scale_reaches(prospect, 0.5);
}

static Mark mark_at(const Prospect *prospect, size_t state, double depth) {
    Extent extent = prospect->extents[state];
    double value = isfinite(extent.high) ? extent.high + depth : extent.low - depth;
    return (Mark){model_of(prospect)->states.at[state].name, value};
}

void name_unreached(const Prospect *prospect, const Chain *chain, const Landmarks *landmarks,
                    Mark *unreached) {
    double *depths = NEW(prospect->meter->arena, double, width_of(prospect));
    find_depths(prospect, chain, depths);
    for (size_t s = 0; s < width_of(prospect); s++) {
        double depth = depths[s] < landmarks[s].within ? landmarks[s].within : landmarks[s].beyond;
        if (depth > 0) *unreached = mark_at(prospect, s, depth);
    }
}

/* A state that has not passed its last landmark, and still gets deeper; or the width. */
static size_t short_of_landmark(const Scout *scout, const Landmarks *landmarks,
                                const double *before) {
    size_t width = width_of(scout->prospect);
    for (size_t s = 0; s < width; s++)
        if (scout->depths[s] < landmarks[s].within && scout->depths[s] > before[s]) return s;
    return width;
}

bool pass_landmarks(const Prospect *prospect, const Chain *chain, const Landmarks *landmarks,
                    Mark *unreached) {
    Arena *arena = prospect->meter->arena;
    Extent *extents = prospect->extents;
    size_t width = width_of(prospect);
    for (size_t s = 0; s < width; s++)
        if (landmarks[s].beyond > 0) *unreached = mark_at(prospect, s, landmarks[s].beyond);

    /* Half of the limit is left for the cut after this one. */
    Scout scout = scout_new(prospect, prospect->subject.blueprint->most_states / 2 + 1);
    find_depths(prospect, chain, scout.depths);
    double *before = NEW(arena, double, width);
    fill(before, width, -1);
    size_t state = short_of_landmark(&scout, landmarks, before);
    if (state == width) return false;

    const Extent *old = memcpy(NEW(arena, Extent, width), extents, width * sizeof *extents);
    for (size_t s = 0; s < width; s++)
        extents[s].reach = fmax(extents[s].reach, landmarks[s].within);
    scale_reaches(prospect, FULL_STEP);
    while (send(&scout)) {
        state = short_of_landmark(&scout, landmarks, before);
        if (state == width || scout.is_whole) return true;
        memcpy(before, scout.depths, width * sizeof *before);
        scale_reaches(prospect, FULL_STEP);
    }
    *unreached = mark_at(prospect, state, landmarks[state].within);
    memcpy(extents, old, width * sizeof *extents);
    return false;
}

bool *find_unseen(Arena *arena, const Prospect *prospect, const Chain *chain) {
    bool *is_unseen = NEW(arena, bool, chain->totals);
    for (size_t t = 0; t < chain->totals; t++)
        is_unseen[t] = chain->exits.count && !is_rewarded(chain, t) && !is_always_zero(prospect, t);
    return is_unseen;
}

static size_t still_unseen(const Scout *scout, const bool *is_unseen) {
    size_t count = 0;
    for (size_t t = 0; t < model_of(scout->prospect)->totals.count; t++)
        count += is_unseen[t] && !scout->is_rewarded[t];
    return count;
}

bool seek_unseen(const Prospect *prospect, const bool *is_unseen) {
    Scout scout = scout_new(prospect, MOST_SCOUTED);
    size_t unseen = still_unseen(&scout, is_unseen);
    double factor = 1, best = 1;
    while (unseen && factor < FAR_OUT) {
        factor *= FULL_STEP;
        scale_reaches(prospect, FULL_STEP);
        if (!send(&scout)) break;
        size_t left = still_unseen(&scout, is_unseen);
        if (left < unseen || scout.is_whole) best = factor;
        unseen = scout.is_whole ? 0 : left;
    }
    /* A hair over, so that rounding does not lose the states that lay on the cut. */
    if (factor > best) scale_reaches(prospect, best / factor * (1 + 1e-12));
    return best > 1;
}
