/* `exact` on chains whose rates are far apart, against closed forms. */
#include "solve/exact/transient.h"
#include "support/solving.h"

/* A switch that has no bearing on the rest, and makes any model stiff. */
#define FLICKER "state on in 0..1\nevent flick rate 1e9 { on = 1 - on }\n"

/* The chance that a unit is down, if it starts up, and the mean of that until then. */
static double down_at(double fail, double mend, double time) {
    return -expm1(-(fail + mend) * time) * fail / (fail + mend);
}

static double down_until(double fail, double mend, double time) {
    return (fail - down_at(fail, mend, time) / time) / (fail + mend);
}

Test(stiff, a_router_that_takes_no_time) {
    const char *model = "ctmc\nmodule desk\n"
                        "routing : [0..1] init 0;\nq : [0..60] init 0;\n"
                        "[] routing=0 & q<60 -> 1 : (routing'=1);\n"
                        "[] routing=1 & q<60 -> 200000 : (routing'=0) & (q'=q+1);\n"
                        "[] q>0 -> 1 : (q'=q-1);\nendmodule\n";
    stdclock_results *results = exact_prism(model, "P=? [ F<=1000 q=60 ]", "");
    cr_expect_float_eq(value(results, 0, "p1"), 0.352157, 5e-7);
}

/* Two states swap at the rate f, and the second fails at the rate g. The slow root of
 * s^2 - (2f + g) s + fg gives the chance of lasting, and the mean time is 2/g + 1/f. */
Test(stiff, three_states_give_each_kind_of_property) {
    const char *model = "ctmc\nmodule m\nx : [0..2] init 0;\n[] x=0 -> 1e8 : (x'=1);\n"
                        "[] x=1 -> 1e8 : (x'=0);\n[] x=1 -> 1e-6 : (x'=2);\nendmodule\n"
                        "rewards x<2 : 1; endrewards\n";
    stdclock_results *results = exact_prism(
        model, "P=? [ F<=1e6 x=2 ]\nR=? [ I=1e6 ]\nR=? [ C<=1e6 ]\nR=? [ F x=2 ]\nS=? [ x=2 ]", "");
    double slow = 1e8 * 1e-6 / (2e8 + 1e-6), lasting = exp(-slow * 1e6);
    expect_close(value(results, 0, "p1"), 1 - lasting, 1e-10);
    expect_close(value(results, 0, "p2"), lasting, 1e-10);
    expect_close(value(results, 0, "p3"), (1 - lasting) / slow, 1e-10);
    expect_close(value(results, 0, "p4"), 2e6 + 1e-8, 1e-10);
    expect_close(value(results, 0, "p5"), 1, 1e-10);
}

static const char *machines(int groups, int size, const char *rest) {
    return TEXT(FLICKER "const g = %d\nconst n = %d\nstate down[g] in 0..n\n"
                        "event fail[i in 1..g] rate 0.1 * i * (n - down[i]) { down[i] += 1 }\n"
                        "event mend[i in 1..g] rate down[i] { down[i] -= 1 }\n"
                        "measure mean = average(down[g])\nmeasure all = final(down[1] == n)\n%s",
                groups, size, rest);
}

Test(stiff, thousands_of_states_over_a_horizon) {
    stdclock_results *results = exact(machines(2, 15, "horizon 3"), "");
    expect_close(value(results, 0, "mean"), 15 * down_until(0.2, 1, 3), 1e-8);
    expect_close(value(results, 0, "all"), pow(down_at(0.1, 1, 3), 15), 1e-8);
    results = exact(machines(1, 3000, "horizon 3"), "");
    expect_close(value(results, 0, "mean"), 3000 * down_until(0.1, 1, 3), 1e-8);
}

Test(stiff, thousands_of_states_in_the_long_run) {
    stdclock_results *results = exact(machines(3, 12, ""), "");
    expect_close(value(results, 0, "mean"), 12 * 0.3 / 1.3, 1e-10);
    expect_close(value(results, 0, "all"), pow(0.1 / 1.1, 12), 1e-10);
}

/* Units fail at the rate r in one half of a cycle, and are mended at that rate in the other. */
static const char *shifts(int units, double rate, double half, const char *rest) {
    return TEXT("period half in 1..2 every %.17g\nconst r = %.17g\nconst n = %d\n"
                "state down in 0..n\n"
                "event fail rate r * (n - down) when half == 1 { down += 1 }\n"
                "event mend rate r * down when half == 2 { down -= 1 }\n"
                "measure end = final(down) / n\n%s",
                half, rate, units, rest);
}

/* If a unit lasts a half with the chance k, it is down at the end of a cycle with the chance
 * k / (1 + k) in the long run, and comes nearer to that by k^2 in each cycle. */
static double down_after(double rate, double half, double cycles) {
    double lasts = exp(-rate * half);
    return lasts / (1 + lasts) * -expm1(-2 * rate * half * cycles);
}

Test(stiff, periods_in_the_long_run) {
    static const double rates[] = {1, 1e-3, 1e-9};
    for (size_t i = 0; i < LENGTH(rates); i++)
        expect_close(value(exact(shifts(5, rates[i], 1, FLICKER), ""), 0, "end"),
                     down_after(rates[i], 1, INFINITY), 1e-8);
    expect_close(value(exact(shifts(400, 1e-5, 1, ""), ""), 0, "end"),
                 down_after(1e-5, 1, INFINITY), 1e-8);
}

Test(stiff, a_horizon_of_a_billion_cycles) {
    stdclock_results *results = exact(shifts(3, 1e-9, 0.5, FLICKER "horizon 1e9"), "");
    expect_close(value(results, 0, "end"), down_after(1e-9, 0.5, 1e9), 1e-8);
}

/* The least sliver of the next cycle would leave units down. */
Test(stiff, rounding_does_not_carry_a_horizon_into_the_next_cycle) {
    for (int cycles = 10000001; cycles < 10000020; cycles += 3) {
        const char *horizon = TEXT("horizon %d * 0.6", cycles);
        cr_expect_lt(value(exact(shifts(1, 1e9, 0.3, horizon), ""), 0, "end"), 1e-12);
    }
}

/* It can fail only in first halves, so each unit of that time but the last has a second half. */
Test(stiff, a_stop_after_a_million_cycles) {
    stdclock_results *results =
        exact(shifts(1, 1e-6, 1, FLICKER "stop when down == 1\nmeasure time = elapsed"), "");
    expect_close(value(results, 0, "time"), 1e6 + 1 / expm1(1e-6), 1e-9);
}

static bool is_never_cancelled(Meter *meter) { return !meter; }

/* The number that are down, of units that are alike. */
static Matrix units_matrix(uint32_t units, double fail, double mend) {
    uint32_t *starts = NEW(test_arena(), uint32_t, units + 2), used = 0;
    Transition *transitions = NEW(test_arena(), Transition, 2 * (size_t)units);
    for (uint32_t down = 0; down <= units; down++) {
        if (down < units) transitions[used++] = (Transition){down + 1, fail * (units - down)};
        if (down > 0) transitions[used++] = (Transition){down - 1, mend * down};
        starts[down + 1] = used;
    }
    return (Matrix){units + 1, starts, transitions};
}

Test(stiff, each_method_gives_the_binomial_chances_and_the_times) {
    enum { UNITS = 40, METHODS = 3 };
    Meter meter = {test_arena(), .cancelled = is_never_cancelled};
    Span span = span_of(units_matrix(UNITS, 0.01, 2), 1.5);
    double chances[METHODS][UNITS + 1] = {{1}, {1}, {1}}, times[METHODS][UNITS + 1] = {{0}};
    cr_assert(uniformize(&meter, span, INFINITY, chances[0], times[0]));
    square_up(&meter, span, chances[1], times[1]);
    Factors *factors = factors_plan(&meter, test_arena(), span.matrix, INFINITY);
    cr_assert(step_implicitly(&meter, span, factors, INFINITY, chances[2], times[2]));
    double p = down_at(0.01, 2, 1.5);
    for (size_t m = 0; m < METHODS; m++) {
        double binomial = pow(1 - p, UNITS), time_down = 0;
        for (int down = 0; down <= UNITS; down++) {
            expect_close(chances[m][down], binomial, 1e-9);
            binomial *= p / (1 - p) * (UNITS - down) / (down + 1);
            time_down += down * times[m][down];
        }
        expect_close(time_down, UNITS * 1.5 * down_until(0.01, 2, 1.5), 1e-9);
    }
}

static void expect_interrupted(const char *model) {
    stdclock_study *study = study_of(model, "--threads 1");
    stdclock_on_progress(study, stop_after_calls, &(Stopper){.gap = 8});
    stdclock_results *results;
    cr_expect_eq(stdclock_exact(study, &results), STDCLOCK_INTERRUPTED);
}

Test(stiff, long_work_can_be_interrupted) {
    expect_interrupted(machines(2, 60, "horizon 3"));
    expect_interrupted("state q in 0..inf\nevent come rate 0.99999 { q += 1 }\n"
                       "event go rate 1 when q > 0 { q -= 1 }\nmeasure m = average(q)");
}
