/* A tail that is light and long, as after a rare outage or a rare large batch, hides under a heavy
 * and short one: the totals stop changing, though much of them lies beyond the cut. So the states
 * are sorted into phases, each with a tail of its own, and each tail is weighed by the time that
 * the chain would spend in it and the rewards that far out.
 *
 * Lengths are in levels, so the outer cut is at 1. */
#include "solve/exact/tails.h"

#include "solve/exact/scouting.h"

static const double SAFETY_FACTOR = 5, ROUNDING = 1e-15;
/* Of a tail that does not fall. One that is longer falls by less than rounding. */
static const double LONGEST_TAIL = 1e15;
/* An event that raises the level by more is a leap: it shows by itself how far it goes. */
static const double LONGEST_STEP = FULL_STEP - 1;
/* A state that is cut may be a phase as well, such as a count of faults, up to this depth. */
static const double DEEPEST_PHASE = 8;
static const double STEEP_FALL = 0.5, CLEARLY_LESS = 0.9;

enum { INNER, OUTER, ROUNDS };

/* The states of the chain that differ only in their long queues. Leaps are left out. */
typedef struct {
    uint64_t key;        /* 0 in an empty slot */
    double lost[ROUNDS]; /* by the exits; see `weight_of` */
    double time[ROUNDS];
    double outer_time[ROUNDS]; /* at levels above a half */
    /* The rest are sums over the outer round's exits, by their weights. */
    double levels[ROUNDS]; /* that they lead to, within each cut */
    double drain;          /* the time to undo what they add */
    bool breaks_off;       /* at any of them */
} Phase;

/* The size of a total's rewards at a level above 1 is taken as base + rise * level^power. */
typedef struct {
    double base, rise, power;
} Growth;

typedef struct {
    Arena *arena;
    const Round *rounds[ROUNDS];
    size_t width;
    double *phase_depths; /* for each state, the depth from which its values count as one */
    double *signature;    /* room for the values that make a key */
    Phase *phases;
    size_t slots;
    double *slowness; /* for each state, the time in which it comes back by 1 */
    Growth *growths;  /* of each total */
    double *errors;
} Scales;

static const double *values_in(const Round *round, size_t state) {
    return round->chain.values + state * round->course.model->states.count;
}

static double level_in(const Round *round, const double *values) {
    return level_of(round->extents, values, round->course.model->states.count);
}

static size_t states_within(const Round *round) {
    return round->chain.states - round->chain.has_outside;
}

/* All of them together take up no more than half of the inner cut. */
static double *find_phase_depths(const Scales *scales) {
    const Extent *extents = scales->rounds[INNER]->extents;
    double *depths = NEW(scales->arena, double, scales->width), cut = 0;
    for (size_t s = 0; s < scales->width; s++) cut += is_cut(extents[s]);
    for (size_t s = 0; s < scales->width; s++)
        depths[s] = fmax(1, fmin(DEEPEST_PHASE, floor(extents[s].reach / (2 * cut))));
    return depths;
}

/* NULL if the phase is not there and `may_add` is false. */
static Phase *phase_of(const Scales *scales, const double *values, bool may_add) {
    for (size_t s = 0; s < scales->width; s++) {
        Extent extent = scales->rounds[INNER]->extents[s];
        double depth = scales->phase_depths[s];
        scales->signature[s] = fmax(extent.low - depth, fmin(values[s], extent.high + depth));
    }
    uint64_t key = hash_bytes(scales->signature, scales->width * sizeof(double), 0) | 1;
    size_t at = (key >> 1) % scales->slots;
    while (scales->phases[at].key && scales->phases[at].key != key) at = (at + 1) % scales->slots;
    if (may_add) scales->phases[at].key = key;
    return scales->phases[at].key ? &scales->phases[at] : NULL;
}

/* By Kingman's approximation, a queue's mean is the variance of its steps in a unit of time, over
 * twice the speed at which it comes back. */
static double slowness_of(const Round *round, size_t state) {
    const Chain *chain = &round->chain;
    double depth = 0, variance = 0;
    for (size_t i = 0; i < states_within(round); i++) {
        double time = round->course.occupancy[i], value = values_in(round, i)[state];
        depth += time * depth_in(round->extents[state], value);
        for (size_t slice = 0; slice < chain->slices; slice++) {
            Matrix matrix = chain->layers[slice].matrix;
            for (size_t t = matrix.starts[i]; t < matrix.starts[i + 1]; t++) {
                Transition transition = matrix.transitions[t];
                if (transition.to >= states_within(round)) continue;
                double step = values_in(round, transition.to)[state] - value;
                variance += time * transition.rate * step * step / (double)chain->slices;
            }
        }
    }
    return variance > 0 ? 2 * depth / variance : 0;
}

/* From the largest rewards within half of the cut, and within all of it. */
static Growth *find_growths(Arena *arena, const Round *round) {
    const Chain *chain = &round->chain;
    double *half = NEW(arena, double, chain->totals), *all = NEW(arena, double, chain->totals);
    for (size_t i = 0; i < states_within(round); i++) {
        bool is_in_half = level_in(round, values_in(round, i)) <= 0.5;
        for (size_t slice = 0; slice < chain->slices; slice++)
            for (size_t t = 0; t < chain->totals; t++) {
                double size = fabs(chain->layers[slice].rewards[i * chain->totals + t]);
                all[t] = fmax(all[t], size);
                if (is_in_half) half[t] = fmax(half[t], size);
            }
    }
    Growth *growths = NEW(arena, Growth, chain->totals);
    for (size_t t = 0; t < chain->totals; t++) {
        double rise = fmin(all[t], 2 * (all[t] - half[t]));
        double power = half[t] > 0 ? fmax(1, log2(all[t] / half[t])) : 1;
        growths[t] = (Growth){all[t] - rise, rise, rise > 0 ? power : 0};
    }
    return growths;
}

/* The chance that a replication takes the exit, or how often the long run would. */
static double weight_of(const Round *round, const Exit *exit) {
    return round->course.occupancy[exit->from] * exit->rate;
}

static bool is_leap(const Round *round, const Exit *exit) {
    double before = level_in(round, values_in(round, exit->from));
    return level_in(round, exit->values) - before > LONGEST_STEP * (1 + 1e-9);
}

/* Whether the chain ends or starts over at the exit, so that all that would follow is lost. Other
 * exits are ignored, and the phase goes on at the edge. */
static bool breaks_off(const Chain *chain, const Exit *exit) {
    return chain->has_outside || (chain->is_trapped && chain->is_trapped[exit->from]);
}

/* The time to undo an exit's own step, or all of its depth if the chain breaks off there. */
static double drain_of(const Scales *scales, const Exit *exit) {
    const Round *round = scales->rounds[OUTER];
    double time = 0;
    for (size_t s = 0; s < scales->width; s++) {
        double depth = depth_in(round->extents[s], exit->values[s]);
        double step = depth - depth_in(round->extents[s], values_in(round, exit->from)[s]);
        if (step > 0)
            time += scales->slowness[s] * (breaks_off(&round->chain, exit) ? depth : step);
    }
    return time;
}

static void gather_phases(const Scales *scales, size_t which) {
    const Round *round = scales->rounds[which];
    EACH (exit, round->chain.exits) {
        if (is_leap(round, exit)) continue;
        Phase *phase = phase_of(scales, values_in(round, exit->from), which == OUTER);
        if (!phase) continue;
        double weight = weight_of(round, exit);
        phase->lost[which] += weight;
        if (which == INNER) continue;
        phase->breaks_off |= breaks_off(&round->chain, exit);
        phase->drain += weight * drain_of(scales, exit);
        for (size_t r = 0; r < ROUNDS; r++)
            phase->levels[r] += weight * level_in(scales->rounds[r], exit->values);
    }
    for (size_t i = 0; i < states_within(round); i++) {
        Phase *phase = phase_of(scales, values_in(round, i), false);
        if (!phase) continue;
        double time = round->course.occupancy[i];
        phase->time[which] += time;
        if (level_in(round, values_in(round, i)) > 0.5) phase->outer_time[which] += time;
    }
}

/* What the chain would do beyond the cut, after some of its exits. */
typedef struct {
    double weight; /* of those exits */
    double time;   /* that it would spend there */
    double level;  /* that it would get to */
    /* The share of the outer cut that the inner one lacks, or 0 if the two lose it alike. */
    double gap;
    bool breaks_off;
} Excursion;

static double error_from(const Scales *scales, Excursion excursion, size_t total) {
    const Round *round = scales->rounds[OUTER];
    Growth growth = scales->growths[total];
    double value = round->course.totals[total], time = excursion.time, rest = 0;
    if (round->chain.has_outside) {
        time = is_final(round->course.model, total)
                   ? excursion.weight
                   : fmin(time, excursion.weight * round->chain.horizon);
        rest = excursion.weight * fabs(value); /* of the replication, which is lost too */
    }
    double error = rest + time * (growth.base + growth.rise * pow(excursion.level, growth.power));
    if (excursion.gap == 0) return error;
    /* A total that the cut hardly moves, such as the share of time in an outage, is not touched. */
    double change =
        fabs(value - scales->rounds[INNER]->course.totals[total]) + ROUNDING * fabs(value);
    if (change == 0) return 0;
    /* A chain that breaks off at the cut shows nothing of its way back, which takes longer too. */
    double power = growth.power + 1 + excursion.breaks_off;
    return fmin(error, change * pow(excursion.level, power) / excursion.gap);
}

static void add_excursion(const Scales *scales, Excursion excursion) {
    const Round *round = scales->rounds[OUTER];
    /* With no stop, the first total is a time that is known. */
    for (size_t t = round->course.model->stop ? 0 : 1; t < round->chain.totals; t++)
        scales->errors[t] += SAFETY_FACTOR * error_from(scales, excursion, t);
}

/* Over which a tail falls by a factor of e, if it is geometric. */
static double length_of(const double sizes[ROUNDS], double gap) {
    if (sizes[INNER] == 0 || sizes[OUTER] == 0) return 0;
    double fall = log(sizes[INNER] / sizes[OUTER]);
    return fall > 0 ? fmin(gap / fall, LONGEST_TAIL) : LONGEST_TAIL;
}

static Excursion excursion_in(const Phase *phase) {
    double step = phase->levels[INNER] / phase->levels[OUTER], gap = 1 - 1 / step;
    double length = length_of(phase->lost, gap), lost = phase->lost[OUTER];
    bool is_steep = lost * step < STEEP_FALL * phase->lost[INNER];
    /* At a load of 1, what is at the edge falls only because the chain spreads over more states. */
    if (!is_steep && !phase->breaks_off) length = fmax(length, length_of(phase->outer_time, gap));
    /* If only the outer round cuts the phase short, less is lost there for that reason alone. */
    if (phase->breaks_off && phase->time[OUTER] < CLEARLY_LESS * phase->time[INNER])
        length = LONGEST_TAIL;
    double level = phase->levels[OUTER] / lost + length;
    /* The time that the phase itself would go on for, before the queues drain. */
    double stay = is_steep ? 0 : phase->outer_time[OUTER];
    double time = phase->drain + stay;
    return (Excursion){lost, phase->breaks_off ? time * level : time, level, gap,
                       phase->breaks_off};
}

double *weigh_tails(Arena *arena, const Round *inner, const Round *outer) {
    size_t width = outer->course.model->states.count, totals = outer->chain.totals;
    size_t slots = 2 * outer->chain.exits.count + 1;
    Scales scales = {arena,
                     {inner, outer},
                     width,
                     .signature = NEW(arena, double, width),
                     .phases = NEW(arena, Phase, slots),
                     .slots = slots,
                     .slowness = NEW(arena, double, width),
                     .growths = find_growths(arena, outer),
                     .errors = NEW(arena, double, totals)};
    scales.phase_depths = find_phase_depths(&scales);
    for (size_t s = 0; s < width; s++)
        if (is_cut(outer->extents[s])) scales.slowness[s] = slowness_of(outer, s);
    gather_phases(&scales, OUTER);
    gather_phases(&scales, INNER);

    for (const Phase *phase = scales.phases; phase < scales.phases + slots; phase++)
        if (phase->lost[OUTER] > 0) add_excursion(&scales, excursion_in(phase));
    EACH (exit, outer->chain.exits) {
        double weight = weight_of(outer, exit);
        if (weight == 0 || !is_leap(outer, exit)) continue;
        add_excursion(&scales, (Excursion){weight, weight * drain_of(&scales, exit),
                                           level_in(outer, exit->values)});
    }
    return scales.errors;
}
