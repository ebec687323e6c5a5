/* The rules of jobs and resources, on models whose course can be worked out on paper. */
#include "support/traces.h"

#define expect_story(model, events, story)                                                         \
    do {                                                                                           \
        const char *told = story_of(model, events);                                                \
        cr_expect_str_eq(told, story, "it went\n  %s\nand not\n  %s", told, story);                \
    } while (0)

typedef struct {
    const char *term;
    double truth;
} Answer;

static void expect_answers_by(const char *model, const Answer *answers, const char *options) {
    Text text = text_new(test_arena());
    text_print(&text, "%s\n", model);
    for (size_t i = 0; answers[i].term; i++)
        text_print(&text, "measure m%zu = %s\n", i, answers[i].term);
    stdclock_results *results = run(text.at, options);
    for (size_t i = 0; answers[i].term; i++) {
        double got = value(results, 0, TEXT("m%zu", i)), truth = answers[i].truth;
        cr_expect(fabs(got - truth) <= 1e-12 * (1 + fabs(truth)), "%s is %.15g and not %.15g, %s",
                  answers[i].term, got, truth, options);
    }
}

/* A rolled program takes its jobs' steps from a table, and so is other code. */
#define expect_answers(model, ...)                                                                 \
    do {                                                                                           \
        const Answer answers[] = {__VA_ARGS__, {0}};                                               \
        expect_answers_by(model, answers, INTERPRETED);                                            \
        expect_answers_by(model, answers, "--method twa --backend reference --rolled yes");        \
    } while (0)

/* Each step of interest adds a digit to it. */
#define ORDER "state order in 0..999999999\n"
#define MARK(digit) "order = 10 * order + " #digit

Test(job_rules, an_instant_has_the_period_then_holds_then_patience_then_events_and_beginnings) {
    expect_story("period shift in 1..2 every [4, 200]\nresource shut servers 0\n"
                 "event first after deterministic(value = 4) when shift < 3 { }\n"
                 "process born after deterministic(value = 4) { }\n"
                 "event last after deterministic(value = 4) { }\n"
                 "process impatient once { seize shut patience 4 }\n"
                 "process later once { hold 2; hold 2 }\nprocess sooner once { hold 4 }\n"
                 "state over in 0..1\nevent halt after deterministic(value = 5) { over = 1 }\n"
                 "stop when over",
                 "period first last end",
                 "4 period, 4 sooner end, 4 later end, 4 impatient end, 4 first, 4 born end, "
                 "4 last");
}

Test(job_rules, a_server_that_comes_free_as_patience_ends_is_taken) {
    expect_story("resource r servers 1\nprocess a once { hold 1; use r for 2 }\n"
                 "process b once { hold 1; use r for 1 patience 2 }",
                 "seize abandon", "1 a seize, 3 b seize");
    expect_story("period p in 1..2 every [2, 200]\nresource r servers p - 1\n"
                 "process a once { use r for 1 patience 2 }",
                 "seize abandon", "2 a seize");
}

Test(job_rules, a_job_runs_until_it_waits_and_then_those_that_it_woke_or_started) {
    expect_answers(ORDER "resource r servers 1\n"
                         "process a once { seize r; hold 1; release r; start c; " MARK(
                             1) "\n"
                                "  hold 0; " MARK(4) " }\n"
                                                     "process b once { seize r; " MARK(
                                                         2) " }\nprocess c { " MARK(3) " }\n"
                                                                                       "horizon 9",
                   {"final(order)", 1234});
}

Test(job_rules, a_released_server_goes_to_the_queue_and_not_back_to_the_same_job) {
    expect_story("resource r servers 1\nprocess a once { use r for 1; use r for 1 priority 9 }\n"
                 "process b once { use r for 5 }",
                 "seize", "0 a, 1 b, 6 a");
}

Test(job_rules, times_that_are_equal_in_decimals_are_one_instant) {
    expect_answers(
        ORDER "process a once { hold 1.2; hold 1.2; hold 1.2; " MARK(
            2) " }\n"
               "process b once { hold 3.6; " MARK(
                   1) " }\n"
                      "process c once { hold 0.1; hold 0.2; " MARK(
                          4) " }\n"
                             "event e after deterministic(value = 0.3) when order < 9 {" MARK(
                                 5) "}\n"
                                    "horizon 3.6",
        {"final(order)", 4512});
    expect_answers("resource r servers 1 queue 0\n"
                   "process p after deterministic(value = 0.1) { use r for 0.3 }\nhorizon 300",
                   {"count(p)", 3000}, {"r.refused", 2000});
}

Test(job_rules, deadlines_that_are_equal_in_decimals_are_equal_priorities) {
    stdclock_results *results =
        run("resource m servers 1 preemptive\ncounter late, tenths\n"
            "process a once { hold 0.1; let due = now + 0.2; use m for 1 priority -due }\n"
            "process b once { hold 0.15; let came = now; use m for 1 priority -(came + 0.15) }\n"
            "process c once { hold 0.1; let came = now; hold 0.2; late += now < came + 0.2\n"
            "    hold 0.4; tenths += floor(now / 0.1) }\n"
            "horizon 5\nmeasure stay = mean(a.stay)\nmeasure l = late\nmeasure t = tenths",
            INTERPRETED);
    cr_expect_float_eq(value(results, 0, "stay"), 1.1, 1e-12);
    cr_expect_eq(value(results, 0, "l"), 0);
    cr_expect_eq(value(results, 0, "t"), 7);
}

Test(job_rules, a_log_is_replayed_with_its_ties) {
    const char *log = test_file("log.csv", "came,took\n0.1,0.2\n0.3,0.4\n0.7,0.1\n0.7,5\n");
    const char *model = TEXT("resource r servers 1 queue 0\n"
                             "process p after timestamps(file = \"%s\", column = \"came\") {\n"
                             "  let need = took[next]; next += 1; use r for need }",
                             log);
    const char *head = TEXT("const took = column(file = \"%s\", column = \"took\")\n"
                            "state next in 1..5 = 1\n",
                            log);
    expect_story(TEXT("%s%s", head, model), "seize refuse",
                 "0.1 p seize, 0.3 p seize, 0.7 p seize, 0.7 p refuse");
}

Test(job_rules, higher_priority_goes_first_and_equals_in_the_order_of_asking) {
    expect_story("const rank = [0, -1, 0, 2.5, 0, 2.5, 1]\nresource r servers 1\n"
                 "process p[i in 1..7] once { use r for 1 priority rank[i] }",
                 "seize", "0 p[1], 1 p[4], 2 p[6], 3 p[7], 4 p[3], 5 p[5], 6 p[2]");
}

#define FIVE_JOBS "process p[i in 1..5] once { use r for 2 + i }\n"

Test(job_rules, when_servers_fall_jobs_finish_and_none_begins_until_there_is_a_server_for_it) {
    const char *story = "0 p[1], 0 p[2], 0 p[3], 5 p[4], 8 p[5]";
    expect_story("const n = [3, 1, 2]\nperiod s in 1..3 every [1, 7, 200]\n"
                 "resource r servers n[s]\n" FIVE_JOBS,
                 "seize", story);
    expect_story("state n in 0..3 = 3\nresource r servers n\n" FIVE_JOBS
                 "process boss once { hold 1; n = 1; hold 7; n = 2 }",
                 "seize", story);
}

Test(job_rules, when_servers_rise_as_many_jobs_begin_at_once) {
    const char *story = "2 p[1], 2 p[2], 2 p[3], 5 p[4], 6 p[5]";
    expect_story("period s in 1..2 every [2, 200]\nresource r servers 3 * (s - 1)\n" FIVE_JOBS,
                 "seize", story);
    expect_story("state n in 0..3\nresource r servers n\n" FIVE_JOBS
                 "event hire after deterministic(value = 2) { n = 3 }",
                 "seize", story);
    expect_story("resource r servers inf\n" FIVE_JOBS, "end",
                 "3 p[1], 4 p[2], 5 p[3], 6 p[4], 7 p[5]");
}

Test(job_rules, a_preemptive_resource_that_loses_servers_interrupts_and_later_resumes) {
    const char *story = "1 p[3] interrupt, 1 p[2] interrupt, 3 p[2] resume, 3 p[1] end, "
                        "4 p[3] resume, 6 p[2] end, 8 p[3] end";
    const char *jobs = "process p[i in 1..3] once { use r for 2 + i }\n";
    expect_story(TEXT("const n = [3, 1, 2]\nperiod s in 1..3 every [1, 3, 200]\n"
                      "resource r servers n[s] preemptive\n%s",
                      jobs),
                 "interrupt resume end", story);
    expect_story(TEXT("state n in 0..3 = 3\nresource r servers n preemptive\n%s"
                      "event cut after deterministic(value = 1) when n == 3 { n = 1 }\n"
                      "event hire after deterministic(value = 3) when n == 1 { n = 2 }",
                      jobs),
                 "interrupt resume end", story);
}

Test(job_rules, the_job_to_be_interrupted_has_the_lowest_priority_and_got_its_server_last) {
    expect_story("const rank = [0, 0, 1, 2, 2, 1, 2]\nresource r servers 3 preemptive\n"
                 "process p[i in 1..7] once { hold i; use r for 200 priority rank[i] }",
                 "interrupt wait",
                 "4 p[2] interrupt, 5 p[1] interrupt, 6 p[6] wait, "
                 "7 p[3] interrupt");
}

Test(job_rules, an_interrupted_job_keeps_its_place_whatever_the_limit_and_no_longer_gives_up) {
    const char *model = "resource r servers 1 queue 1 preemptive\n"
                        "process opener once { use r for 1 }\n"
                        "process a once { use r for 3 patience 2.5 }\n"
                        "process b once { hold 1.5; use r for 1 }\n"
                        "process urgent once { hold 2; use r for 10 priority 1 }\n"
                        "process late once { hold 3; use r for 1 }";
    expect_story(model, "refuse abandon resume release",
                 "1 opener release, 3 late refuse, 12 urgent release, 12 a resume, 14 a release, "
                 "15 b release");
    /* The waits are 0, 1, 12.5 and 0. */
    expect_answers(TEXT("%s\nhorizon 20", model), {"count(r.wait)", 4}, {"mean(r.wait)", 13.5 / 4},
                   {"average(r.waiting)", (1 + 12.5 + 10) / 20}, {"average(r.busy)", 15.0 / 20});
}

Test(job_rules, a_job_that_finds_the_queue_full_runs_its_else_or_ends) {
    expect_answers("resource r servers 1 queue 2\ncounter turned, on\n"
                   "process a[i in 1..4] once { use r for 1 else { turned += i }; on += 1 }\n"
                   "process b once { use r for 1; on += 100 }\nhorizon 9",
                   {"r.refused", 2}, {"r.abandoned", 0}, {"turned", 4}, {"on", 4},
                   {"count(b.stay)", 1}, {"mean(r.wait)", 1});
}

Test(job_rules, patience_0_never_waits_and_other_patience_ends_on_time) {
    expect_answers("resource r servers 1\ntally gone\n"
                   "process p[i in 0..3] once { use r for 2.5 patience i else { record gone = now "
                   "} }\nprocess q once { seize r patience 0 }\nhorizon 10",
                   {"r.abandoned", 3}, {"r.refused", 0}, {"mean(gone)", 1.5},
                   {"average(r.waiting)", (1 + 2 + 2.5) / 10}, {"mean(r.wait)", 1.25});
}

Test(job_rules, a_job_that_leaves_or_ends_releases_what_it_holds) {
    expect_story("resource r servers 2\nresource s servers 1\n"
                 "process a once { seize r; seize r; seize s; hold 1\n"
                 "  while true { if now > 2 { leave }; hold 1 }; hold 50 }\n"
                 "process b[i in 1..2] once { seize r; seize s; hold 1 }\n"
                 "process c once { seize r }",
                 "end", "3 a, 4 b[1], 4 c, 5 b[2]");
}

Test(job_rules, each_job_keeps_its_own_locals_across_waits_branches_and_loops) {
    /* Job i has 10 i, plus 1 + ... + i, doubled if i is even: 11, 46 and 36. */
    expect_answers(
        "resource r servers 1\nstate s in 0..9\ncounter total, seen\n"
        "process p[i in 1..3] once { s += 1; let was = s; let x = 10 * was; let k = 0\n"
        "  while k < was { k += 1; use r for 1; x += k }\n"
        "  if mod(was, 2) == 0 { let twice = 2 * x; hold 1; x = twice } else { hold 2 }\n"
        "  total += x * pow(100, i - 1); seen += was }\nhorizon 99",
        {"total", 364611}, {"seen", 6});
}

Test(job_rules, a_whole_local_becomes_real_in_a_loop_a_branch_or_an_else) {
    expect_answers("resource shut servers 0\nstate s in 0..1 = 1\ncounter a, b, c, d\n"
                   "process p once { let x = 1; let y = 0; let k = 0\n"
                   "  while k < 3 { y = x; hold 1; x = x / 2; k += 1 }; a += x; b += y\n"
                   "  let z = 1; if s { hold 1; z = 0.5 }; c += z\n"
                   "  let w = 1; use shut for 1 patience 1 else { w = 0.75 }; d += w }\nhorizon 9",
                   {"a", 0.125}, {"b", 0.25}, {"c", 0.5}, {"d", 0.75});
}

Test(job_rules, start_passes_values_to_a_later_process_or_to_its_own) {
    expect_answers(
        "counter leaves, weight\nevent go once { start split(3, 1) }\n"
        "process split(depth, size) { hold size\n"
        "  if depth == 0 { start tip(size) } else {\n"
        "    start split(depth - 1, size / 4); start split(depth - 1, size * 3 / 4) } }\n"
        "process tip(size) { leaves += 1; weight += size * size }\nhorizon 9",
        {"count(split)", 15}, {"leaves", 8}, {"weight", pow(10.0 / 16, 3)},
        {"mean(split.stay)", 4.0 / 15}, {"count(go)", 1});
}

/* A few indices each get a body of their own, and many share one. Each resource goes to the first
 * of p[i] and q[i] to ask, which for the lower half is p[i]. */
Test(job_rules, members_of_small_and_large_families_are_read_by_index_or_all_together) {
    for (int size = 3; size <= 30; size *= 10) {
        double n = size;
        expect_answers(TEXT("const n = %d\nresource r[i in 1..n] servers 1 queue 0\ntally t[n]\n"
                            "process p[i in 1..n] once { start q[n + 1 - i](i); use r[i] for i }\n"
                            "process q[j in 1..n](from) { record t[j] = from; use r[j] for 100 }\n"
                            "horizon 2.5",
                            size),
                       {"count(p)", n}, {"count(p[2])", 1}, {"mean(p[2].stay)", 2},
                       {"mean(t[1])", n}, {"mean(t)", (n + 1) / 2},
                       {"final(p.present)", ceil(n / 2) - 2}, {"final(r.busy)", n - 2},
                       {"final(r[1].busy)", 0}, {"r.refused", n}, {"r[2].refused", 1},
                       {"count(r.wait)", n}, {"average(r[2].busy)", 0.8});
    }
}

Test(job_rules, resources_processes_and_tallies_take_two_indices) {
    expect_answers("const takes = [[1, 2, 3], [4, 5, 6]]\ntally t[2, 3]\n"
                   "resource r[i in 1..2, j in 1..3] servers j > 1\n"
                   "process p[i in 1..2, j in 1..3] once { use r[i, j] for takes[i, j]\n"
                   "  record t[i, j] = now }\nhorizon 10",
                   {"mean(t[2, 3])", 6}, {"mean(p[1, 2].stay)", 2}, {"mean(t)", 4},
                   {"mean(t[2])", 5.5}, {"final(r.waiting)", 2}, {"final(r[2, 1].waiting)", 1},
                   {"average(r[1].busy)", 0.5}, {"final(p[2].present)", 1});
}

Test(job_rules, once_is_at_time_0_in_the_order_declared_and_heeds_its_guard) {
    expect_answers(
        ORDER "event a once { " MARK(
            1) " }\n"
               "process p[i in 2..7] once when i != 4 and order < 9999 { " MARK(
                   i) " }\n"
                      "event b once when order == 0 { " MARK(
                          9) " }\n"
                             "event c after deterministic(value = 1) { order = 0 }\nhorizon 2",
        {"average(order)", 12356.0 / 2}, {"count(p)", 4}, {"count(b)", 0});
}

/* Two jobs wait from 3 to 3.5 and from 4 to 5. The alarms due at 3.5 and 5 come too late. */
Test(job_rules, guards_and_stop_when_follow_the_queues) {
    expect_answers("resource r servers 1\n"
                   "process p after deterministic(value = 1) { use r for 2.5 }\n"
                   "event alarm after deterministic(value = 0.25) when r.waiting == 2 { }\n"
                   "stop when r.waiting == 3",
                   {"elapsed", 5}, {"count(alarm)", 4}, {"final(p.present)", 4});
}

Test(job_rules, a_warm_up_discards_totals_and_tallies_but_not_jobs) {
    /* Job k comes at k, begins at 2 k - 1, and ends at 2 k + 1. */
    expect_answers(
        "resource r servers 1\nprocess p after deterministic(value = 1) { use r for 2 }\n"
        "warmup 4.5\nhorizon 9.5",
        {"elapsed", 5}, {"count(p)", 5}, {"mean(r.wait)", 3}, {"mean(p.stay)", 4},
        {"quantile(r.wait, 0)", 2}, {"final(p.present)", 5});
}

#define FIVE_VALUES                                                                                \
    "const v = [3, -1, 2, 2, 10]\ntally t\nevent e[i in 1..5] once { record t = v[i] }\nhorizon 1"

Test(job_rules, share_takes_each_comparison_either_way_round) {
    expect_answers(FIVE_VALUES, {"share(t < 2)", 0.2}, {"share(t <= 2)", 0.6},
                   {"share(t == 2)", 0.4}, {"share(t != 3)", 0.8}, {"share(t >= 2)", 0.8},
                   {"share(t > 2)", 0.4}, {"share(3 > t)", 0.6}, {"share(3 <= t)", 0.4},
                   {"count(t)", 5}, {"mean(t)", 3.2}, {"sd(t)", sqrt(16.7)});
}

Test(job_rules, a_quantile_is_the_least_value_with_that_share_at_or_below_it) {
    expect_answers(FIVE_VALUES, {"quantile(t, 0)", -1}, {"quantile(t, 0.2)", -1},
                   {"quantile(t, 0.21)", 2}, {"quantile(t, 0.6)", 2}, {"quantile(t, 0.61)", 3},
                   {"quantile(t, 0.8)", 3}, {"quantile(t, 1)", 10});
    /* 0.07 * 100 is just above 7 in binary. */
    expect_answers("tally t\nprocess p[i in 1..100] once { record t = i }\nhorizon 1",
                   {"quantile(t, 0.07)", 7}, {"quantile(t, 0.55)", 55}, {"quantile(t, 0.9)", 90});
}

Test(job_rules, a_wait_that_equals_a_bound_in_decimals_meets_it) {
    expect_answers("resource r servers 1\n"
                   "process p[i in 1..2] after deterministic(value = 1.1) { use r for 0.3 }\n"
                   "horizon 110.9",
                   {"share(r.wait <= 0.3)", 1}, {"share(r.wait < 0.3)", 0.5},
                   {"share(p.stay == 0.6)", 0.5});
}

Test(job_rules, the_new_words_are_still_names_of_states_and_constants) {
    const char *words[] = {"resource",   "process",  "tally",    "warmup", "servers", "queue",
                           "preemptive", "once",     "hold",     "seize",  "release", "use",
                           "priority",   "patience", "while",    "leave",  "record",  "start",
                           "busy",       "waiting",  "present",  "wait",   "stay",    "mean",
                           "sd",         "share",    "quantile", "chance", "round",   "argmin",
                           "column",     "normal",   "poisson",  "beta",   "refused"};
    for (size_t i = 0; i < LENGTH(words); i++) {
        const char *w = words[i];
        expect_answers_by(TEXT("state %s in 0..9\nresource r servers 1\nprocess p once {\n"
                               "use r for 1\n%s += 2\nhold %s\n%s = %s + 1\n}\nhorizon 4",
                               w, w, w, w, w),
                          (Answer[]){{TEXT("average(%s)", w), 7.0 / 4}, {0}}, INTERPRETED);
        expect_answers_by(TEXT("const %s = 2\nresource r servers %s queue %s\n"
                               "process p[5] once { use r for %s priority %s patience %s }\n"
                               "horizon %s",
                               w, w, w, w, w, w, w),
                          (Answer[]){{TEXT("%s * count(r.wait)", w), 8}, {0}}, INTERPRETED);
    }
}
