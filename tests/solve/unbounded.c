/* `exact` on chains with no bound, against closed forms. */
#include "support/solving.h"

#define TOLERANCE 1e-6

/* One queue, whose rates may read its length `q`, the constant `rho` and what `rest` declares. */
static const char *queue(const char *arrival, const char *service, const char *rest) {
    return TEXT("const rho = 0.5\nstate q in 0..inf\n%s\nevent come rate %s { q += 1 }\n"
                "event go rate %s when q > 0 { q -= 1 }\nmeasure crowd = average(q)",
                rest, arrival, service);
}

static const char *tandem(int queues) {
    return TEXT("const n = %d\nconst rho = 0.5\nconst last = 1\nstate q[n] in 0..inf\n"
                "event come rate rho { q[1] += 1 }\n"
                "event move[i in 1..n - 1] rate 1 when q[i] > 0 { q[i] -= 1; q[i + 1] += 1 }\n"
                "event go rate last when q[n] > 0 { q[n] -= 1 }\n"
                "measure crowd = average(sum(q))",
                queues);
}

/* In the chain of the first design. */
static double states_of(const stdclock_results *results) {
    const char *key = "\"states\":", *at = strstr(written(results, "json"), key);
    cr_assert(at);
    return strtod(at + strlen(key), NULL);
}

/* The value is within the tolerance, and within its own error but for rounding. */
static void expect_solved(const stdclock_results *results, size_t row, const char *measure,
                          double truth) {
    double found = value(results, row, measure), error = half_width(results, row, measure);
    expect_close(found, truth, TOLERANCE);
    cr_expect_leq(error, TOLERANCE * fabs(truth));
    cr_expect_leq(fabs(found - truth), error + 1e-9 * fabs(truth));
}

static void expect_unstable(const stdclock_results *results, size_t row, const char *measure) {
    cr_expect(isnan(value(results, row, measure)));
    expect_says(warnings(results), "unstable: when '");
}

Test(unbounded, a_queue_is_cut_and_the_cut_is_named) {
    stdclock_results *results = exact(queue("1", "2", ""), "");
    expect_solved(results, 0, "crowd", 1);
    expect_says(warnings(results), "has no bound and was cut");
    expect_says(warnings(results), TEXT("'q' as far as %.0f", states_of(results) - 1));
}

Test(unbounded, erlang_c_follows_its_formula_and_ranks_unstable_designs_last) {
    stdclock_results *results = exact("models/erlang_c.des", "--set agents=12");
    expect_solved(results, 0, "must_wait", 0.449388224298);
    expect_solved(results, 0, "wait", 0.224694112149);
    results = exact("models/erlang_c.des", "--set calls=13");
    for (size_t row = 0; row < 7; row++) {
        double agents = value(results, row, "agents"), lost = 1;
        for (int k = 1; k <= agents; k++) lost = 13 * lost / (k + 13 * lost);
        double waits = lost / (1 - 13 / agents * (1 - lost));
        expect_solved(results, row, "wait", waits / (agents - 13));
    }
    expect_unstable(results, 7, "cost");
    expect_unstable(results, 8, "cost");
    expect_says(written(results, "json"), "\"status\": \"unstable\"");
}

Test(unbounded, a_sweep_goes_through_a_load_of_1) {
    stdclock_results *results =
        exact(queue("rho", "1", ""), "--set rho=0.1,0.9,0.99,0.999,1,1.001,5");
    for (size_t row = 0; row < 7; row++) {
        double rho = value(results, row, "rho");
        if (rho < 1) expect_solved(results, row, "crowd", rho / (1 - rho));
        else expect_unstable(results, row, "crowd");
    }
}

Test(unbounded, the_tolerance_sets_the_error_and_the_states) {
    stdclock_results *rough = exact(queue("0.95", "1", ""), "--tolerance 1%");
    stdclock_results *fine = exact(queue("0.95", "1", ""), "--tolerance 1e-11");
    expect_close(value(rough, 0, "crowd"), 19, 0.01);
    expect_close(value(fine, 0, "crowd"), 19, 1e-11);
    cr_expect_lt(states_of(rough), states_of(fine));
}

Test(unbounded, the_limit_on_states_leaves_an_error_or_no_value) {
    stdclock_results *results =
        exact(queue("rho", "1", ""), "--set rho=0.95,0.999 --max-states 300");
    expect_says(warnings(results), "(--max-states) came before the tolerance");
    cr_expect_leq(states_of(results), 300);
    cr_expect_leq(fabs(value(results, 0, "crowd") - 19), half_width(results, 0, "crowd"));
    cr_expect(isnan(value(results, 1, "crowd")));
    expect_says(error_of(stdclock_exact, queue("1", "2", ""), "--max-states 3"), "--max-states");
}

Test(unbounded, queues_in_series_have_their_product_form) {
    expect_solved(exact(tandem(2), "--set rho=0.7,last=0.8"), 0, "crowd", 7.0 / 3 + 7);
    if (!SANITIZED) expect_solved(exact(tandem(3), "--set rho=0.3"), 0, "crowd", 9.0 / 7);
    stdclock_results *results = exact(tandem(2), "--set last=0.4,0.5");
    expect_unstable(results, 0, "crowd");
    expect_unstable(results, 1, "crowd");
    expect_says(warnings(results), "'q[2]'");
}

Test(unbounded, too_many_queues_give_what_they_can_and_are_not_called_unstable) {
    stdclock_results *results = exact(tandem(4), "--set rho=0.3 --max-states 9000");
    cr_expect_leq(fabs(value(results, 0, "crowd") - 12.0 / 7), half_width(results, 0, "crowd"));
    results = exact(tandem(10), "--max-states 9000");
    cr_expect(isnan(value(results, 0, "crowd")));
    expect_says(warnings(results), "(--max-states) came before");
}

Test(unbounded, priorities_retrials_and_routing_are_stable_up_to_their_loads) {
    const char *priority = "const rho = 1\nstate q[2] in 0..inf\n"
                           "event come[i in 1..2] rate rho / 2 { q[i] += 1 }\n"
                           "event go rate 1 when sum(q) > 0 { q[q[1] > 0 ? 1 : 2] -= 1 }\n"
                           "measure crowd = average(q[2])";
    const char *retrial = "const rho = 1\nstate busy in 0..1\nstate orbit in 0..inf\n"
                          "event come rate rho { if busy == 0 { busy = 1 } else { orbit += 1 } }\n"
                          "event retry rate orbit / 2 when busy == 0 { busy = 1; orbit -= 1 }\n"
                          "event go rate 1 when busy == 1 { busy = 0 }\n"
                          "measure crowd = average(orbit)";
    const char *shortest = "const rho = 1\nstate q[2] in 0..inf\n"
                           "event come rate 2 * rho { q[argmin(q)] += 1 }\n"
                           "event go[i in 1..2] rate 1 when q[i] > 0 { q[i] -= 1 }\n"
                           "measure crowd = average((q[1] > 0) + (q[2] > 0))";
    const char *models[] = {priority, retrial, shortest};
    const double truths[] = {4 - 0.4 / 0.6, 0.8 * (0.8 + 1.6) / 0.2, 1.6};
    for (size_t m = 0; m < LENGTH(models); m++) {
        stdclock_results *results = exact(models[m], "--set rho=0.8,1,1.1");
        expect_solved(results, 0, "crowd", truths[m]);
        expect_unstable(results, 1, "crowd");
        expect_unstable(results, 2, "crowd");
    }
}

Test(unbounded, jobs_wait_as_pollaczek_and_khinchine_say) {
    const char *model = "const rho = 1\nresource desk servers 1\n"
                        "process customer rate rho { use desk for erlang(k = 3, mean = 1) }\n"
                        "measure line = average(desk.waiting)";
    stdclock_results *results = exact(model, "--set rho=0.8,1.2");
    expect_solved(results, 0, "line", 0.64 * (1 + 1.0 / 3) / (2 * 0.2));
    expect_unstable(results, 1, "line");
}

Test(unbounded, with_periods_only_the_mean_load_must_be_below_1) {
    const char *rest = "period hour in 1..2 every 5\nmeasure busy = average(q > 0)";
    stdclock_results *results =
        exact(queue("rho * (hour == 1 ? 1.5 : 0.5)", "1", rest), "--set rho=0.8,1.1");
    expect_solved(results, 0, "busy", 0.8);
    expect_unstable(results, 1, "busy");
}

Test(unbounded, a_horizon_needs_no_stability) {
    const char *rest = "horizon 2\nmeasure end = final(q)";
    stdclock_results *results = exact(queue("10", "q", rest), "");
    expect_solved(results, 0, "end", 8.646647168);
    expect_solved(results, 0, "crowd", 10 - 5 * (1 - exp(-2)));
    expect_says(warnings(results), "the chance of passing the cut");
    expect_solved(exact(queue("300", "0", rest), ""), 0, "end", 600);
    expect_solved(exact(queue("2 * (q + 1)", "0", rest), ""), 0, "end", expm1(4));
}

Test(unbounded, a_stiff_chain_is_cut_too) {
    const char *rest = "state on in 0..1\nevent flick rate 1e9 { on = 1 - on }\n"
                       "horizon 2\nmeasure end = final(q)";
    expect_solved(exact(queue("10", "q", rest), ""), 0, "end", 8.646647168);
}

Test(unbounded, a_busy_period_has_a_mean_only_below_a_load_of_1) {
    const char *model = "const rho = 1\nstate q in 0..inf = 1\nevent come rate rho { q += 1 }\n"
                        "event go rate 1 when q > 0 { q -= 1 }\n"
                        "stop when q == 0\nmeasure time = elapsed";
    stdclock_results *results = exact(model, "--set rho=0.99,1,1.1");
    expect_solved(results, 0, "time", 100);
    expect_unstable(results, 1, "time");
    expect_unstable(results, 2, "time");
}

Test(unbounded, a_prism_integer_needs_no_range) {
    const char *model = "ctmc\nconst double up;\nmodule walk\nq : int init 1;\n"
                        "[] true -> up : (q'=q+1);\n[] true -> 1 : (q'=q-1);\nendmodule\n"
                        "rewards \"q\" true : q; endrewards\nrewards \"t\" true : 1; endrewards\n";
    const char *properties = "R{\"q\"}=? [ I=10 ]\nR{\"q\"}=? [ C<=10 ]\nR{\"t\"}=? [ F q=0 ]\n"
                             "P=? [ q>0 U q=50 ]\nS=? [ q>0 ]";
    stdclock_results *results = exact_prism(model, properties, "--set up=0.5");
    expect_solved(results, 0, "p1", -4);
    expect_solved(results, 0, "p2", -15);
    expect_solved(results, 0, "p3", 2);
    expect_solved(results, 0, "p4", 1 / (pow(2, 50) - 1));
    expect_unstable(results, 0, "p5");
}

Test(unbounded, a_goal_may_be_missed_while_a_queue_goes_on) {
    const char *model = "ctmc\nmodule m\nq : int init 0;\nx : [0..2];\n"
                        "[] true -> 1 : (q'=q+1);\n[] q>0 -> 2 : (q'=q-1);\n"
                        "[] x=0 -> 1 : (x'=1) + 3 : (x'=2);\nendmodule\n"
                        "rewards true : 1; endrewards\n";
    stdclock_results *results = exact_prism(model, "P=? [ F x=1 ]\nR=? [ F x=1 ]", "");
    expect_solved(results, 0, "p1", 0.25);
    cr_expect(!isfinite(value(results, 0, "p2")));
    const char *never = queue("1", "2", "state x in 0..1\nstop when x == 1");
    expect_says(error_of(stdclock_exact, TEXT("%s * elapsed", never), ""), "never reached");
}

Test(unbounded, a_rate_may_read_a_remainder) {
    stdclock_results *results =
        exact(queue("rho", "mod(q, 2) == 1 ? 1 : 2", "measure idle = average(q == 0)"), "");
    expect_solved(results, 0, "idle", (1 - 0.125) / 1.5);
    cr_expect_lt(states_of(results), 1000);
    results = exact(queue("3", "mod(q, 2) == 1 ? 1 : 2", ""), "");
    cr_expect(isnan(value(results, 0, "crowd")));
    expect_says(warnings(results), "seems unstable");
}

Test(unbounded, the_cut_goes_past_what_is_measured_far_out) {
    const char *rest = "measure far = average(q >= 300)\nmeasure steps = average(div(q, 200))";
    stdclock_results *results = exact(queue("1", "2", rest), "");
    expect_solved(results, 0, "far", pow(2, -300));
    expect_solved(results, 0, "steps", pow(2, -200));
}

static const char *outages(double failure, double repair) {
    return TEXT("state down in 0..1\nevent fail rate %.17g when down == 0 { down = 1 }\n"
                "event mend rate %.17g when down == 1 { down = 0 }",
                failure, repair);
}

/* Of an M/M/1 queue with rates 1 and 2, whose server breaks down whether it is busy or not. */
static double crowd_with_outages(double failure, double repair) {
    double down = failure / (failure + repair), capacity = 2 * (1 - down);
    return (1 + capacity * down / repair) / (capacity - 1);
}

/* With too few states to reach the end of the tail, a value is within its error or is not given. */
static void expect_out_of_reach(const char *model, const char *measure, double truth) {
    stdclock_results *results = exact(model, "--max-states 3000");
    double found = value(results, 0, measure);
    cr_expect(isnan(found) || fabs(found - truth) <= half_width(results, 0, measure), "%s", model);
    expect_says(warnings(results), "came before the tolerance");
}

Test(unbounded, a_rare_long_outage_is_not_cut_away) {
    expect_solved(exact(queue("1", "2 * (1 - down)", outages(1e-9, 1e-3)), ""), 0, "crowd",
                  crowd_with_outages(1e-9, 1e-3));
}

Test(unbounded, an_outage_longer_than_any_cut_leaves_no_false_error) {
    for (int digits = 7; digits <= 13; digits += 3) {
        double repair = pow(10, -digits), failure = repair * repair / 100;
        expect_out_of_reach(queue("1", "2 * (1 - down)", outages(failure, repair)), "crowd",
                            crowd_with_outages(failure, repair));
    }
    /* Two faults at once are too rare to change the mean. */
    const char *faults = "state down in 0..inf\nevent fail rate 1e-22 { down += 1 }\n"
                         "event mend rate 1e-10 * down { down -= 1 }";
    expect_out_of_reach(queue("1", "down > 0 ? 0 : 2", faults), "crowd",
                        crowd_with_outages(1e-22, 1e-10));
}

/* At the cut the first queue cannot pass a job on, so the chain starts over there. */
Test(unbounded, an_outage_counts_where_a_queue_feeds_another) {
    const char *model =
        TEXT("state q[2] in 0..inf\n%s\nevent come rate 1 { q[1] += 1 }\n"
             "event move rate 2 * (1 - down) when q[1] > 0 { q[1] -= 1; q[2] += 1 }\n"
             "event go rate 10 when q[2] > 0 { q[2] -= 1 }\nmeasure crowd = average(q[1])",
             outages(1e-22, 1e-10));
    expect_out_of_reach(model, "crowd", crowd_with_outages(1e-22, 1e-10));
}

Test(unbounded, a_long_outage_leaves_alone_what_it_does_not_change) {
    stdclock_results *results =
        exact(queue("1", "2 * (1 - down)", outages(1e-32, 1e-8)), "--max-states 3000");
    expect_solved(results, 0, "crowd", 1);
    cr_expect_lt(states_of(results), 1000);
    const char *rest = TEXT("%s\nmeasure out = average(down)", outages(1e-18, 1e-6));
    results = exact(queue("1", "2 * (1 - down)", rest), "--max-states 3000");
    expect_close(value(results, 0, "out"), 1e-12, TOLERANCE);
}

Test(unbounded, a_rare_large_batch_is_not_cut_away) {
    const char *model = "state q in 0..inf\nevent come rate 0.5 { q += 1 }\n"
                        "event go rate 1 when q > 0 { q -= 1 }\n"
                        "event flood rate 1e-14 { q += 100000 }\nmeasure crowd = average(q)";
    double load = 0.5 + 1e-14 * 1e5;
    expect_out_of_reach(model, "crowd", (load + 0.5 + 1e-14 * 1e10) / (2 * (1 - load)));
}

Test(unbounded, a_rare_long_tail_counts_until_a_stop_and_over_a_horizon) {
    const char *busy =
        TEXT("state q in 0..inf = 1\n%s\nevent come rate 0.9 { q += 1 }\n"
             "event go rate 1 - down { q -= 1 }\nstop when q == 0\nmeasure time = elapsed",
             outages(1e-13, 1e-9));
    double service = 1 + 1e-13 / 1e-9;
    expect_out_of_reach(busy, "time", service / (1 - 0.9 * service));
    const char *flood =
        "event flood rate 1e-10 { q += 1000000 }\nhorizon 2\nmeasure end = final(q)";
    expect_out_of_reach(queue("1", "q", flood), "end", (1 + 1e-4) * -expm1(-2));
}

Test(unbounded, a_server_that_fails_for_good_is_unstable) {
    for (int digits = 9; digits <= 30; digits += 7) {
        const char *rest =
            TEXT("state down in 0..1\nevent fail rate 1e-%d when down == 0 { down = 1 }", digits);
        stdclock_results *results = exact(queue("1", "2 * (1 - down)", rest), "");
        expect_unstable(results, 0, "crowd");
        cr_expect_lt(states_of(results), 1000);
        cr_expect_null(strstr(warnings(results), "'counter'"));
    }
}

Test(unbounded, a_state_that_only_counts_should_be_a_counter) {
    const char *model = "state q in 0..5\nstate n in 0..inf\n"
                        "event come rate 1 when q < 5 { q += 1; n += 1 }\n"
                        "event go rate 2 when q > 0 { q -= 1 }\nmeasure crowd = average(q)";
    expect_says(warnings(exact(model, "")), "make it a 'counter'");
}

/* Schlögl's reactions: it rests near 5, and far longer near 825. */
Test(unbounded, a_second_place_of_rest_is_found) {
    double weight = 1, all = 1, sum = 0;
    for (int q = 1; q < 2000; q++) {
        weight *= (10 + 0.03 * pow(q - 1, 2)) / (2 * q + pow(q, 3) / 30000);
        all += weight;
        sum += q * weight;
    }
    const char *model = queue("10 + 0.03 * q * q", "2 * q + pow(q, 3) / 30000", "");
    expect_solved(exact(model, ""), 0, "crowd", sum / all);
}

Test(unbounded, a_queue_that_is_overloaded_only_when_long_is_unstable) {
    expect_unstable(exact(queue("1", "q > 200 ? 0.5 : 2", ""), ""), 0, "crowd");
    expect_unstable(exact(queue("1 + q / 500", "2", ""), ""), 0, "crowd");
    const char *beside = "state other in 0..inf\nevent join rate 0.9 { other += 1 }\n"
                         "event leave rate 1 when other > 0 { other -= 1 }";
    expect_unstable(exact(queue("0.001 + q / 500", "2", beside), ""), 0, "crowd");
}

Test(unbounded, a_queue_that_is_overloaded_only_when_short_is_stable) {
    stdclock_results *results = exact(queue("1", "q > 200 ? 2 : 0.5", ""), "");
    expect_solved(results, 0, "crowd", 200);
}

Test(unbounded, a_change_beyond_any_cut_is_warned_of) {
    stdclock_results *results =
        exact(queue("1", "q > 9000 and q < 90000 ? 0.5 : 2", ""), "--max-states 5000");
    expect_says(warnings(results), "the model changes where 'q' is about 9");
}

Test(unbounded, an_infinite_mean_has_no_value) {
    stdclock_results *results = exact(queue("1", "2", "measure m = average(pow(2, q))"), "");
    expect_solved(results, 0, "crowd", 1);
    cr_expect(isnan(value(results, 0, "m")));
    expect_says(warnings(results), "did not stay finite");
    /* The chances fall as q^-1.5. */
    results = exact(queue("1", "1 + 1.5 / q", ""), "--max-states 20000");
    cr_expect(isnan(value(results, 0, "crowd")));
    expect_says(warnings(results), "a mean infinite");
}

/* Only the guard on their sum bounds the two queues. */
Test(unbounded, a_chain_that_turns_out_to_end_is_not_cut) {
    const char *model = "const k = 1\nstate q[2] in 0..inf\n"
                        "event come rate 0.5 when sum(q) < k { q[1] += 1 }\n"
                        "event move rate 1 when q[1] > 0 { q[1] -= 1; q[2] += 1 }\n"
                        "event go rate 1 when q[2] > 0 { q[2] -= 1 }\n"
                        "measure crowd = average(sum(q))";
    static const char *const limits[] = {"", "--max-states 5200"};
    for (size_t i = 0; i < LENGTH(limits); i++) {
        stdclock_results *results = exact(model, TEXT("--set k=100 %s", limits[i]));
        expect_close(value(results, 0, "crowd"), 2, 1e-9);
        cr_expect_eq(states_of(results), 101 * 51);
        cr_expect_str_empty(warnings(results));
    }
}

Test(unbounded, a_real_state_cannot_be_cut) {
    const char *model = "state x real\nevent add rate 1 { x += 0.1 }\nmeasure m = average(x)";
    expect_says(error_of(stdclock_exact, model, "--max-states 5000"), "the real state 'x'");
}

Test(unbounded, threads_do_not_change_the_answer) {
    cr_expect_str_eq(written(exact("models/erlang_c.des", "--threads 1"), "csv"),
                     written(exact("models/erlang_c.des", "--threads 3"), "csv"));
}
