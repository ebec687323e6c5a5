/* Hazard rates, and the lifetimes that thinning by them gives, against closed forms. */
#include "support/support.h"

#include "run/clock/points.h"

typedef struct {
    LawFamily family;
    double shape;
} Law;

/* The gamma shapes are whole or half, for which the tail has a closed form. */
static const Law LAWS[] = {{FAMILY_LOGNORMAL, 0.05}, {FAMILY_LOGNORMAL, 0.5}, {FAMILY_LOGNORMAL, 1},
                           {FAMILY_LOGNORMAL, 6},    {FAMILY_GAMMA, 1},       {FAMILY_GAMMA, 1.5},
                           {FAMILY_GAMMA, 4},        {FAMILY_GAMMA, 60.5}};

static double poisson_term(double power, double mean) {
    return exp(power * log(mean) - mean - lgamma(power + 1));
}

static double normal_score(Law law, double age) {
    double variance = log1p(law.shape * law.shape);
    return (log(age) + variance / 2) / sqrt(variance);
}

static double survival(Law law, double age) {
    if (law.family == FAMILY_LOGNORMAL) return erfc(normal_score(law, age) / M_SQRT2) / 2;
    double scaled = law.shape * age, part = fmod(law.shape, 1);
    double sum = part > 0 ? erfc(sqrt(scaled)) : 0;
    for (int k = 0; k + part < law.shape; k++) sum += poisson_term(k + part, scaled);
    return sum;
}

static double density(Law law, double age) {
    if (law.family == FAMILY_GAMMA) return law.shape * poisson_term(law.shape - 1, law.shape * age);
    double score = normal_score(law, age);
    return exp(-score * score / 2) / (age * sqrt(2 * M_PI * log1p(law.shape * law.shape)));
}

static const Hazard *hazard_of(Law law) { return hazard_new(test_arena(), law.family, law.shape); }

Test(hazard, is_the_density_over_the_tail_as_far_as_a_double_holds_them) {
    for (const Law *law = LAWS; law < LAWS + LENGTH(LAWS); law++) {
        const Hazard *hazard = hazard_of(*law);
        for (int step = 0; survival(*law, 1e-8 * pow(1.03, step)) > 1e-250; step++) {
            double age = 1e-8 * pow(1.03, step), truth = density(*law, age) / survival(*law, age);
            if (!(fabs(hazard_at(hazard, age) - truth) <= 1e-10 * truth + 1e-300))
                cr_assert_fail("shape %g at %g: %g, not %g", law->shape, age,
                               hazard_at(hazard, age), truth);
        }
    }
}

Test(hazard, keeps_to_its_limit_beyond_that) {
    cr_expect_float_eq(hazard_at(hazard_of((Law){FAMILY_GAMMA, 2.5}), 1e6), 2.5 - 1.5e-6, 1e-11);
    Law narrow = {FAMILY_LOGNORMAL, 0.05};
    double score = normal_score(narrow, 1e6), sigma = sqrt(log1p(0.05 * 0.05));
    cr_expect_float_eq(hazard_at(hazard_of(narrow), 1e6) * 1e6 * sigma, score + 1 / score, 1e-6);
}

Test(hazard, never_passes_its_peak_and_the_table_decides_as_it_does) {
    for (const Law *law = LAWS; law < LAWS + LENGTH(LAWS); law++) {
        const Hazard *hazard = hazard_of(*law);
        for (int step = 0; step < 12000; step++) {
            double age = 1e-8 * pow(1.003, step), level = fmax(hazard_at(hazard, age), 1e-20);
            bool is_right = level <= hazard->peak &&
                            !hazard_exceeds(hazard, age, level * 1.000001) &&
                            (level == 1e-20 || hazard_exceeds(hazard, age, level * 0.999999));
            if (!is_right) cr_assert_fail("shape %g at %g", law->shape, age);
        }
    }
}

static Points *points_for(AgeLaw law) {
    Aged *aged = NEW(test_arena(), Aged, 1);
    *aged = (Aged){.classes = 1, .peak = law.hazard->peak * law.rate, .longest_mean = 1 / law.rate};
    return points_new(test_arena(), aged, 1);
}

static double age_with_survival(Law law, double chance) {
    double young = 1e-12, old = 1e9;
    for (int i = 0; i < 60; i++) {
        double middle = sqrt(young * old);
        *(survival(law, middle) > chance ? &young : &old) = middle;
    }
    return old;
}

/* Five standard errors, and two more lifetimes for the skew of a small count. */
Test(hazard, thinning_gives_lifetimes_of_the_law_in_both_tails) {
    const double chances[] = {0.9999, 0.999, 0.99, 0.9, 0.7, 0.5, 0.3, 0.1, 0.01, 1e-3, 1e-4, 2e-5};
    for (const Law *law = LAWS; law < LAWS + LENGTH(LAWS); law++) {
        AgeLaw scaled = {hazard_of(*law), 0.4};
        Points *points = points_for(scaled);
        double ages[LENGTH(chances)], older[LENGTH(chances) + 1] = {0}, now = 0;
        for (size_t i = 0; i < LENGTH(chances); i++) ages[i] = age_with_survival(*law, chances[i]);
        int count = (int)((is_thorough() ? 1e8
                           : SANITIZED   ? 1e6
                                         : 1e7) /
                          (scaled.hazard->peak + 8));
        for (int n = 0; n < count; n++) {
            double end = lifetime_end(points, 0, 0, scaled, now), age = (end - now) * scaled.rate;
            for (size_t i = 0; i < LENGTH(chances) && age > ages[i]; i++) older[i]++;
            now = end;
        }
        for (size_t i = 0; i < LENGTH(chances); i++)
            cr_expect_float_eq(older[i], count * chances[i],
                               5 * sqrt(count * chances[i] * (1 - chances[i])) + 2,
                               "shape %g: %g of %d pass the age that %g should", law->shape,
                               older[i], count, chances[i]);
    }
}

/* The slots and the room for ticks rest on these bounds. Starts are 1 / 128 of a mean apart. */
Test(hazard, lifetimes_that_start_all_the_time_have_few_ends) {
    enum { STARTS = 1 << 16, ROOM = 200 };
    for (const Law *law = LAWS; law < LAWS + LENGTH(LAWS); law++) {
        AgeLaw scaled = {hazard_of(*law), 1};
        Points *points = points_for(scaled);
        double pending[ROOM], ends = 0, all_pending = 0, span = STARTS / 128.0;
        for (size_t n = 0, count = 0; n < STARTS; n++) {
            double now = (double)n / 128, end = lifetime_end(points, 0, 0, scaled, now);
            size_t kept = 0, before = count;
            bool is_new = true;
            for (size_t i = 0; i < before; i++) {
                is_new &= pending[i] != end;
                if (pending[i] > now && pending[i] != end) pending[kept++] = pending[i];
            }
            if (kept == ROOM) cr_assert_fail("shape %g has too many", law->shape);
            pending[kept] = end;
            count = kept + 1;
            ends += is_new;
            all_pending += (double)count;
        }
        double expected = scaled.hazard->end_rate * span;
        cr_expect_leq(ends, expected + 5 * sqrt(expected), "shape %g", law->shape);
        cr_expect_leq(all_pending / STARTS, scaled.hazard->pending * (1 + 5 / sqrt(span)),
                      "shape %g", law->shape);
    }
}

Test(hazard, an_end_does_not_depend_on_the_lifetimes_that_were_found_before) {
    for (const Law *law = LAWS; law < LAWS + LENGTH(LAWS); law++) {
        AgeLaw scaled = {hazard_of(*law), 1};
        Points *forwards = points_for(scaled), *backwards = points_for(scaled);
        double ends[3000];
        for (size_t n = 0; n < LENGTH(ends); n++)
            ends[n] = lifetime_end(forwards, 0, 0, scaled, (double)n / 16);
        for (size_t n = LENGTH(ends); n-- > 0;)
            if (lifetime_end(backwards, 0, 0, scaled, (double)n / 16) != ends[n])
                cr_assert_fail("shape %g, start %zu", law->shape, n);
    }
}
