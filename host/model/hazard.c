/* Hazard rates that stay accurate where the chance of so great an age is too small for a double. */
#include "model/hazard.h"

#include <assert.h>
#include <math.h>

#include "model/operators.h"

static const double ROOT_OF_TWO_PI = 2.5066282746310002;

/* The normal law's upper tail over its density. Far out, a continued fraction needs neither. */
static double mills_ratio(double z) {
    if (z < 10) return ROOT_OF_TWO_PI * exp(z * z / 2) * erfc(z / M_SQRT2) / 2;
    return operate_once(&(struct ExprNode){.op = OP_MILLS}, z, 0, 0);
}

static double lognormal_hazard(double spread, double age) {
    double variance = log1p(spread * spread), sigma = sqrt(variance);
    return 1 / (age * sigma * mills_ratio((log(age) + variance / 2) / sigma));
}

/* For a gamma law of scale 1, by the series for its lower tail (Abramowitz and Stegun, 6.5.29). */
static double young_gamma_hazard(double shape, double age) {
    int sign;
    double density = exp((shape - 1) * log(age) - age - lgamma_r(shape, &sign));
    double term = age / shape, sum = term;
    for (int n = 1; term > sum * 0x1p-54; n++) {
        term *= age / (shape + n);
        sum += term;
    }
    return density / (1 - density * sum);
}

/* From `shape + 1` on, by Legendre's continued fraction for the upper tail, summed forwards. */
static double old_gamma_hazard(double shape, double age) {
    double base = age + 1 - shape, value = base, upper = base, lower = 0, change = 0;
    for (int n = 1; fabs(change - 1) > 0x1p-50; n++) {
        double numerator = n * (shape - n), denominator = base + 2 * n;
        upper = denominator + numerator / upper;
        lower = 1 / (denominator + numerator * lower);
        change = upper * lower;
        value *= change;
    }
    return value / age;
}

double hazard_at(const Hazard *hazard, double age) {
    if (!(age > 0)) return 0;
    if (hazard->family == FAMILY_LOGNORMAL) return lognormal_hazard(hazard->shape, age);
    double shape = hazard->shape, scaled = shape * age;
    return shape * (scaled < shape + 1 ? young_gamma_hazard : old_gamma_hazard)(shape, scaled);
}

static double age_of_step(int step) {
    enum { STEPS = 1 << HAZARD_STEP_BITS };
    return ldexp(1 + (double)(step % STEPS) / STEPS, YOUNGEST_POWER + step / STEPS);
}

/* To six bits, and past the slack. */
static double round_up_coarsely(double value) {
    int power;
    double fraction = frexp(value * (1 + HAZARD_SLACK), &power);
    return ldexp(ceil(ldexp(fraction, 6)), power - 6);
}

/* As the start of a lifetime moves on, its end changes in two ways. Where the hazard falls with
 * age, an earlier point comes under it and is the new end. Where it rises, the old end gets out
 * from under it, and the lifetime goes on from there. A new end is pending for as long as that
 * lasts. */
static void count_ends(Hazard *hazard) {
    double age = 0, level = 0, survival = 1, time_left = 1, end_rate = 0, pending = 0;
    for (int step = 0; step <= HAZARD_STEPS; step++) {
        double width = age_of_step(step) - age, rise = hazard->table[step] - level;
        double later_survival = survival * exp(-width * (level + rise / 2));
        double mean_survival = (survival + later_survival) / 2;
        end_rate += fabs(rise) * mean_survival;
        pending += fabs(rise) * mean_survival * (age + width / 2);
        pending += fmax(rise, 0) * fmin(fmax(time_left, 0), survival);
        time_left -= width * mean_survival;
        age += width;
        level += rise;
        survival = later_survival;
    }
    hazard->end_rate = round_up_coarsely(end_rate);
    hazard->pending = round_up_coarsely(pending);
}

/* A lognormal hazard rises and then falls. A gamma one rises for ever, towards the shape. */
const Hazard *hazard_new(Arena *arena, LawFamily family, double shape) {
    assert(family == FAMILY_LOGNORMAL ? shape > 0 : family == FAMILY_GAMMA && shape >= 1);
    Hazard *hazard = NEW(arena, Hazard, 1);
    hazard->family = family;
    hazard->shape = shape;
    double peak = family == FAMILY_GAMMA ? shape : 0;
    hazard->rises_until = INFINITY;
    for (int step = 0; step <= HAZARD_STEPS; step++) {
        double level = hazard_at(hazard, age_of_step(step));
        hazard->table[step] = (float)level;
        /* The true peak may lie in the step before the greatest value. */
        if (family == FAMILY_LOGNORMAL && level > peak) {
            peak = level;
            hazard->rises_until = step ? age_of_step(step - 1) : 0;
        }
    }
    hazard->peak = round_up_coarsely(peak);
    count_ends(hazard);
    return hazard;
}
