/* `exact` against the references and closed forms, and as a second oracle for simulation. */
#include "support/random_model.h"
#include "support/solving.h"

Test(exact, agrees_with_the_references_to_six_digits) {
    cr_expect_eq(expect_reference(exact("models/callcenter.des", ""), "callcenter.csv", 1e-7), 651);
    cr_expect_eq(expect_reference(exact("models/repair.des", ""), "repair.csv", 1e-7), 21);
    cr_expect_eq(expect_reference(exact("models/flowline.des", ""), "flowline_20.csv", 1e-7), 3249);
    cr_expect_eq(
        expect_reference(exact("models/shifts.des", "--designs tests/reference/shifts_some.csv"),
                         "shifts_some.csv", 1e-7),
        18);
    if (SANITIZED) return;
    cr_expect_eq(
        expect_reference(exact("models/line.des", "--designs tests/reference/line_some.csv"),
                         "line_some.csv", 1e-7),
        6);
    cr_expect_eq(
        expect_reference(exact("models/flowline.des", "--set total=128 --set speed=[42,43,43]"),
                         "flowline_128_top.csv", 1e-7) > 10,
        true);
    cr_expect_eq(expect_reference(exact("models/testbed.des", "--set buffer=[2,4,2,4,4,4]"),
                                  "testbed_top200.csv", 1e-7),
                 1);
}

Test(exact, keeps_the_digits_of_tiny_chances_and_of_overloaded_queues) {
    cr_expect_float_eq(value(exact("models/mm1k.des", "--set capacity=1000"), 0, "loss") /
                           full_chance(0.8, 1000),
                       1, 1e-9);
    cr_expect_float_eq(value(exact("models/mm1k.des", "--set capacity=5000,rho=2"), 0, "mean_jobs"),
                       4999, 1e-6);
}

/* The valley at 2,000 has a chance of 2^-2000, and yet nearly all the time is spent beyond it. */
Test(exact, crosses_a_valley_deeper_than_a_number_can_hold) {
    const char *model = "state q in 0..4100\n"
                        "event up rate q < 2000 ? 0.5 : 2 when q < 4100 { q += 1 }\n"
                        "event down rate 1 when q > 0 { q -= 1 }\nmeasure m = average(q)";
    expect_close(value(exact(model, ""), 0, "m"), 4099, 1e-12);
}

/* Sweeps settle on each side of the valley, and never see the flow across it. */
Test(exact, weighs_the_sides_of_a_valley_in_a_wide_chain) {
    const char *model = "state a in 0..25\nstate b[2] in 0..14\n"
                        "event up rate a < 12 ? 0.02 : 40 when a < 25 { a += 1 }\n"
                        "event down rate 1 when a > 0 { a -= 1 }\n"
                        "event come[i in 1..2] rate 0.1 when b[i] < 14 { b[i] += 1 }\n"
                        "event go[i in 1..2] rate 1 when b[i] > 0 { b[i] -= 1 }\n"
                        "measure m = average(a)";
    double weight = 1, all = 1, sum = 0;
    for (int a = 1; a <= 25; a++) {
        weight *= a <= 12 ? 0.02 : 40;
        all += weight;
        sum += a * weight;
    }
    expect_close(value(exact(model, ""), 0, "m"), sum / all, 1e-9);
}

/* From 0 to k at half load takes 2^(k + 1) - k - 2. */
Test(exact, gives_a_very_long_passage_or_says_that_it_cannot) {
    const char *model = "const k = 1\nstate q in 0..k\nevent up rate 1 { q += 1 }\n"
                        "event down rate 2 when q > 0 { q -= 1 }\n"
                        "stop when q == k\nmeasure time = elapsed";
    expect_close(value(exact(model, "--set k=700"), 0, "time"), pow(2, 701), 1e-12);
    expect_says(error_of(stdclock_exact, model, "--set k=2000"), "too long to compute");
}

Test(exact, weighs_several_closed_classes) {
    const char *model = "state side in 0..2\nstate x in 0..1\nevent left rate 1 when side == 0 { "
                        "side = 1 }\nevent right rate 3 when "
                        "side == 0 { side = 2 }\n"
                        "event up rate side when x == 0 { x = 1 }\nevent down rate 1 when x == 1 { "
                        "x = 0 }\nmeasure m = average(x)";
    cr_expect_float_eq(value(exact(model, ""), 0, "m"), 0.25 / 2 + 0.75 * 2 / 3, 1e-12);
}

Test(exact, solves_the_small_terminating_cases) {
    cr_expect_float_eq(value(exact("state q in 0..2\nevent a rate 1 when q < 2 { q += 1 }\nhorizon "
                                   "1\nmeasure m = final(q)",
                                   ""),
                             0, "m"),
                       2 - 3 * exp(-1), 1e-12);
    cr_expect_float_eq(
        value(
            exact(
                "state b in 0..1\nevent e rate 1 { b = 1 - b }\nhorizon 1\nmeasure m = average(b)",
                ""),
            0, "m"),
        0.25 + exp(-2) / 4, 1e-12);
    cr_expect_float_eq(
        value(
            exact(
                "state q in 0..3\nevent e after erlang(k = 2, mean = 4) { q += 1 }\nstop when q == "
                "3\nmeasure m = elapsed",
                ""),
            0, "m"),
        12, 1e-10);
}

Test(exact, refuses_what_it_cannot_solve_and_says_why) {
    expect_says(
        error_of(stdclock_exact, "models/mm1k.des", "--set capacity=5000 --max-states 5000"),
        "over the limit of 5,000 states");
    expect_says(
        error_of(stdclock_exact, "models/mm1k.des", "--set capacity=5000 --max-states 5000"),
        "stdclock run");
    expect_says(error_of(stdclock_exact, "models/first_ten.des", ""), "event 'arrive'");
    expect_says(
        error_of(
            stdclock_exact,
            "event a rate 1 { }\nevent b rate 1 { }\nhorizon 1\nmeasure m = count(a) / count(b)",
            ""),
        "not linear");
    expect_says(error_of(stdclock_exact,
                         "state q in 0..2\nevent a rate 1 { q += 1 }\nmeasure m = average(q)", ""),
                "'q' becomes 3");
    expect_says(error_of(stdclock_exact,
                         "state q in 0..2\nevent a rate 1 when q == 0 { choose { 1: { q = 1 }; 1: "
                         "{ q = 2 } } }\nstop "
                         "when q == 2\nmeasure m = elapsed",
                         ""),
                "never reached");
}

/* A terminating model has one answer. In the long run a random model may have several closed
 * classes, so each runs as many replications. */
Test(exact, is_what_each_method_estimates_on_random_models) {
    for (unsigned seed = 0; seed < model_count(24); seed++) {
        const char *model = random_model(seed, MODEL_SMALL);
        stdclock_results *truth = exact(model, "");
        const char *options =
            TEXT("%s" SURE,
                 strstr(model, "horizon") ? "--reps 4000" : "--reps 256 --time 200 --warmup 600");
        expect_agreement(truth, run(model, TEXT("%s --method sc", options)), model);
        expect_agreement(truth, run(model, TEXT("%s --method bf", options)), model);
    }
}
