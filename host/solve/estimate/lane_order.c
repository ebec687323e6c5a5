/* Puts side by side the designs whose rates are alike, so that a tile of them can skip the ticks
 * that all refuse; or else those whose states need the same numbers of bits, so that they have
 * planes to spare. The order changes no result, but a checkpoint depends on it. */
#include "solve/estimate/estimate.h"

#include <math.h>

#include "model/walk.h"

enum { FEWEST_ORDERED = 4096, MOST_STATES = 8, SMALLEST_BOUND = 8 };
enum { MOST_RATES = 8, RATE_BITS = 16 };
/* Rates decide the order if a mean design refuses this share of their ticks. */
static const double MANY_REFUSED = 0.25;

/* Designs are sorted by these, highest first. */
typedef struct {
    uint32_t *of;
    uint32_t count; /* all are below this */
} Keys;

/* For each design, a digit for each state: 0 if its bound is `classes - 1` bits below the largest,
 * up to `classes - 1` if none. Returns how many states there are. */
static size_t find_digits(Arena *arena, Group group, uint32_t classes, const uint8_t **digits) {
    size_t used = 0;
    EACH (state, group.designs->model->states) {
        if (used == MOST_STATES) break;
        if (!state->high || is_constant(state->high) || state->range.low < 0 ||
            state->range.high < SMALLEST_BOUND)
            continue;
        const double *bounds = group_values(arena, group, 0, state->high);
        uint8_t *own = NEW(arena, uint8_t, group.count);
        double top = ldexp(1, ilogb(state->range.high));
        for (uint32_t c = 0; c + 1 < classes; c++)
            for (size_t i = 0; i < group.count; i++) own[i] += bounds[i] * (1 << c) >= top;
        digits[used++] = own;
    }
    return used;
}

/* Of checkpoint formats 1 to 3: by the widest state, and then by each. */
static Keys by_widest(Arena *arena, Group group) {
    enum { CLASSES = 3 };
    const uint8_t *digits[MOST_STATES];
    size_t states = find_digits(arena, group, CLASSES, digits);
    Keys keys = {NEW(arena, uint32_t, group.count), (uint32_t)pow(CLASSES, (double)states + 1)};
    for (size_t i = 0; i < group.count; i++) {
        for (size_t s = 0; s < states; s++) keys.of[i] = (uint32_t)larger(keys.of[i], digits[s][i]);
        for (size_t s = 0; s < states; s++) keys.of[i] = keys.of[i] * CLASSES + digits[s][i];
    }
    return keys;
}

/* Few words of lanes can agree on every width, so they agree first on which states are wide. The
 * dearest designs come first, which lets threads finish together. */
static Keys by_widths(Arena *arena, Group group) {
    enum { CLASSES = 4 };
    const uint8_t *digits[MOST_STATES];
    size_t states = find_digits(arena, group, CLASSES, digits);
    Keys keys = {NEW(arena, uint32_t, group.count), 4u << 2 * states};
    for (size_t i = 0; i < group.count; i++) {
        uint32_t wide = 0, odd = 0, has_widest = 0;
        for (size_t s = 0; s < states; s++) {
            wide = wide << 1 | digits[s][i] >> 1;
            odd = odd << 1 | (digits[s][i] & 1);
            has_widest |= digits[s][i] == CLASSES - 1;
        }
        uint32_t has_several = (wide & (wide - 1)) != 0;
        keys.of[i] = ((has_widest << 1 | has_several) << states | wide) << states | odd;
    }
    return keys;
}

/* The rates that depend on the design alone. */
static Exprs designed_rates(Arena *arena, const Model *model) {
    Exprs rates = {0};
    Map seen = map_new(arena);
    EACH (event, model->events)
        if (event->rate && event->rate->uses == USES_DESIGN && rates.count < MOST_RATES &&
            !note(&seen, event->rate)->index++)
            PUSH(arena, rates, event->rate);
    return rates;
}

/* Interleaves the bits of the rates, all on one scale. No keys if few ticks are refused. */
static Keys by_rates(Arena *arena, Group group, const Engine *engine) {
    Exprs rates = designed_rates(arena, engine->model);
    if (!rates.count) return (Keys){0};
    const double *values[MOST_RATES];
    double fastest = 0, refused = 0;
    for (size_t r = 0; r < rates.count; r++) {
        values[r] = group_values(arena, group, 0, rates.at[r]);
        double most = 0, sum = 0;
        for (size_t i = 0; i < group.count; i++) {
            most = values[r][i] > most ? values[r][i] : most;
            sum += values[r][i];
        }
        refused += most - sum / (double)group.count;
        fastest = fmax(fastest, most);
    }
    if (!(refused > MANY_REFUSED * engine->event_rate) || !isfinite(fastest)) return (Keys){0};
    size_t bits = smaller(RATE_BITS / rates.count + 1, 8), levels = (size_t)1 << bits;
    uint32_t spread[256] = {0};
    for (size_t level = 0; level < levels; level++)
        for (size_t bit = 0; bit < bits; bit++)
            spread[level] |= (uint32_t)(level >> bit & 1) << bit * rates.count;
    size_t dropped = bits * rates.count - smaller(bits * rates.count, RATE_BITS);
    Keys keys = {NEW(arena, uint32_t, group.count), 1u << (bits * rates.count - dropped)};
    for (size_t i = 0; i < group.count; i++) {
        for (size_t r = 0; r < rates.count; r++) {
            double share = values[r][i] > 0 ? values[r][i] / fastest : 0;
            keys.of[i] |= spread[(size_t)(share * (double)(levels - 1))] << r;
        }
        keys.of[i] >>= dropped;
    }
    return keys;
}

uint32_t *lane_order(Arena *arena, const Engine *engine, Group group) {
    uint32_t *order = NEW(arena, uint32_t, group.count);
    for (uint32_t i = 0; i < group.count; i++) order[i] = i;
    if (group.count < FEWEST_ORDERED) return order;
    Arena *scratch = arena_child(arena);
    Keys keys = engine->job->keeps_first_stages ? by_widest(scratch, group)
                                                : by_rates(scratch, group, engine);
    if (!keys.of) keys = by_widths(scratch, group);
    uint32_t *starts = NEW(scratch, uint32_t, keys.count + 1);
    for (size_t i = 0; i < group.count; i++) starts[keys.count - keys.of[i]]++;
    for (size_t key = 1; key < keys.count; key++) starts[key] += starts[key - 1];
    for (uint32_t i = 0; i < group.count; i++) order[starts[keys.count - 1 - keys.of[i]]++] = i;
    arena_free(scratch);
    return order;
}
