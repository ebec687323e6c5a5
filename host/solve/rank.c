/* Puts the designs in order: those that meet the limits first, then by the objective, then as in
 * the space. */
#include <math.h>
#include <string.h>

#include "model/words.h"
#include "solve/results.h"

bool *meets_limits(Arena *arena, const Model *model, const Estimates *estimates) {
    size_t count = estimates->group.count;
    bool *meets = memset(NEW(arena, bool, count), true, count);
    EACH (limit, model->limits) {
        Arena *scratch = arena_child(arena);
        const double *bounds = group_values(scratch, estimates->group, 0, limit->bound),
                     *means = estimates->measures[limit->measure].mean;
        for (size_t i = 0; i < count; i++) {
            double room = limit->upper ? bounds[i] - means[i] : means[i] - bounds[i],
                   rounding = isfinite(bounds[i]) ? 1e-13 * fabs(bounds[i]) : 0;
            meets[i] &= !estimates->unstable[i];
            meets[i] &= limit->strict ? room > rounding : room >= -rounding;
        }
        arena_free(scratch);
    }
    return meets;
}

/* Integers in the order of the values, with 0 and UINT64_MAX left free. The last bits go, so that
 * designs that differ only by rounding tie. */
static uint64_t sort_key(double value) {
    uint64_t bits = (bits_of_real(value + 0.0) + 8) & ~(uint64_t)15;
    return bits >> 63 ? ~bits : bits | (uint64_t)1 << 63;
}

/* A stable radix sort of positions by their keys. */
static void sort_positions(Arena *arena, uint32_t *positions, size_t count, uint64_t *keys) {
    const unsigned digit_bits = count > 4096 ? 12 : 6;
    size_t digits = (size_t)1 << digit_bits;
    uint32_t *from = positions, *to = NEW(arena, uint32_t, count),
             *starts = NEW(arena, uint32_t, digits + 1);
    uint64_t *moved = NEW(arena, uint64_t, count);
    for (unsigned shift = 4; shift < 64; shift += digit_bits) {
        memset(starts, 0, (digits + 1) * sizeof *starts);
        for (size_t i = 0; i < count; i++) starts[1 + (keys[i] >> shift & (digits - 1))]++;
        for (size_t d = 1; d <= digits; d++) starts[d] += starts[d - 1];
        for (size_t i = 0; i < count; i++) {
            uint32_t place = starts[keys[i] >> shift & (digits - 1)]++;
            to[place] = from[i], moved[place] = keys[i];
        }
        uint32_t *spare = from;
        uint64_t *spare_keys = keys;
        from = to, to = spare, keys = moved, moved = spare_keys;
    }
    if (from != positions) memcpy(positions, from, count * sizeof *from);
}

typedef enum {
    TIER_MEETS,
    TIER_BREAKS,
    TIER_UNSTABLE,
    TIER_UNDEFINED,
    TIER_OVERLOADED,
    TIERS
} Tier;

static Tier tier_of(const Estimates *estimates, const double *objective, const bool *meets,
                    size_t i) {
    if (estimates->unstable[i] && was_overloaded(estimates, i)) return TIER_OVERLOADED;
    if (objective && isnan(objective[i])) return TIER_UNDEFINED;
    if (objective && estimates->unstable[i]) return TIER_UNSTABLE;
    return meets[i] ? TIER_MEETS : TIER_BREAKS;
}

void results_rank(Results *results, const Estimates *estimates) {
    const Model *model = results->model;
    Arena *arena = results->arena, *scratch = arena_child(arena);
    size_t count = estimates->group.count, placed = 0;
    uint32_t *order = NEW(arena, uint32_t, count);
    uint64_t *keys = NEW(scratch, uint64_t, count);
    const bool *meets = results->meets = meets_limits(arena, model, estimates);
    const double *objective =
        model->has_objective ? estimates->measures[model->objective].mean : NULL;
    for (Tier tier = 0; tier < TIERS; tier++) {
        size_t first = placed;
        for (uint32_t i = 0; i < count; i++) {
            if (tier != tier_of(estimates, objective, meets, i)) continue;
            if (objective) keys[placed] = sort_key(model->maximize ? -objective[i] : objective[i]);
            order[placed++] = i;
        }
        if (objective && tier < TIER_UNDEFINED)
            sort_positions(scratch, order + first, placed - first, keys + first);
        if (tier == TIER_MEETS) results->within_limits = placed;
    }
    arena_free(scratch);
    results->estimates = estimates;
    results->order = order;
    results->rows = count;
    results->columns.count = results->extras.count = 0;
    EACH (variable, model->variables) PUSH(arena, results->columns, variable->name);
    for (size_t m = 0; m < model_shown_measures(model); m++) {
        const Measure *measure = &model->measures.at[m];
        PUSH(arena, results->columns, measure->name);
        PUSH(arena, results->columns, format(arena, "%s_half_width", measure->name));
    }
}
