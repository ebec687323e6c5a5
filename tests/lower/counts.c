/* Markov models with jobs, turned into counts, against the same models on a calendar. */
#include "support/random_model.h"
#include "support/traces.h"

#define EXPONENTIAL "exponential(mean = 1)"

static bool is_counted(const char *model) { return strstr(checked(model, ""), "sc   applies"); }

static const char *length_for(const char *model) {
    return strstr(model, "horizon") ? "--reps 1500" : "--time 20000 --warmup 50";
}

/* A chain that is too large to solve quickly runs on the Standard Clock. */
static stdclock_results *by_counts(const char *model) {
    stdclock_study *study = study_of(model, "--max-states 3000");
    stdclock_results *results;
    stdclock_status status = stdclock_exact(study, &results);
    if (status == STDCLOCK_OK) {
        arena_defer(test_arena(), free_results, results);
        return results;
    }
    expect_says(stdclock_error(study), "--max-states");
    return run(model, TEXT("%s --method sc --backend reference" SURE, length_for(model)));
}

static void expect_counts_agree(const char *model) {
    expect_agreement(by_counts(model), run(model, TEXT("%s" INTERPRETED SURE, length_for(model))),
                     model);
}

Test(counts, agree_with_a_calendar_in_random_models) {
    for (unsigned seed = 0, counted = 0; counted < model_count(16); seed++) {
        cr_assert_lt(seed, 20 + 2 * model_count(16), "too few models can be counted");
        const char *model = random_job_model(seed, true);
        if (!is_counted(model)) continue;
        counted++;
        expect_counts_agree(model);
    }
}

Test(counts, a_job_that_joins_the_shortest_queue_knows_which_it_is_in) {
    expect_counts_agree("resource r[2] servers 1 queue 2\nprocess p rate 1 {\n"
                        "  let i = argmin(j in 1..2: r[j].busy + r[j].waiting)\n"
                        "  use r[i] for exponential(mean = i) }\n"
                        "measure busy[i in 1..2] = average(r[i].busy)");
    expect_counts_agree("resource r[2, 2] servers 1 queue 2\nprocess p rate 1 {\n"
                        "  let i = 1 + chance(0.3); let j = 1 + (r[i, 1].busy > 0)\n"
                        "  use r[i, j] for exponential(mean = i + j / 2) }\n"
                        "measure first = average(r[1, 1].busy)\nmeasure all = average(r.waiting)");
}

Test(counts, stop_when_and_final_see_the_jobs_that_a_change_of_period_has_just_served) {
    const char *model = "period p in 1..2 every 2\nresource r servers p - 1 queue 2\n"
                        "process a rate 1 { use r for " EXPONENTIAL " }\n%s\n"
                        "measure m = final(r.waiting)\nmeasure t = elapsed";
    expect_counts_agree(TEXT(model, "stop when r.busy == 1\nhorizon 9"));
    expect_counts_agree(TEXT(model, "horizon 2.001"));
}

Test(counts, what_happens_at_time_0_is_counted_unless_there_is_a_warm_up) {
    const char *model = "tally t\nprocess p[i in 1..3] once { record t = i; hold " EXPONENTIAL "\n"
                        "  record t = 0 }\nhorizon 2\nmeasure values = count(t)\n%s";
    cr_expect_float_eq(value(by_counts(TEXT(model, "")), 0, "values"), 6 - 3 * exp(-2), 1e-7);
    cr_expect_float_eq(value(by_counts(TEXT(model, "warmup 1")), 0, "values"),
                       3 * (exp(-1) - exp(-2)), 1e-7);
}

/* Three cards on two like machines: a closed network, whose throughput is 3 / 4. */
Test(counts, a_chain_of_starts_ends_where_the_servers_run_out) {
    const char *line = "resource card servers 3\nresource m[2] servers 1\n"
                       "process part once { seize card; start part\n"
                       "    use m[1] for " EXPONENTIAL "; use m[2] for " EXPONENTIAL " }\n"
                       "measure made = count(part.stay) / elapsed";
    cr_expect_float_eq(value(results_of(stdclock_exact, line, ""), 0, "made"), 0.75, 1e-9);
}

Test(counts, a_job_that_holds_one_resource_while_it_waits_for_another_is_served_once) {
    const char *resources[] = {"resource gate servers 1 queue 0\n",
                               "resource s servers 2 queue 1\n"};
    for (int first = 0; first < 2; first++)
        expect_counts_agree(TEXT(
            "%s%sprocess p rate 1 { seize gate; seize s; release gate; hold " EXPONENTIAL " }\n"
            "process q rate 1 { seize s patience 0; seize s patience 0; hold " EXPONENTIAL " }\n"
            "measure busy = average(s.busy)\nmeasure w = average(s.waiting)",
            resources[first], resources[!first]));
}

/* No more than two jobs are ever present for any time, so the guard always holds. */
Test(counts, an_arrival_that_is_refused_at_once_cancels_no_lifetime) {
    const char *model =
        "resource r servers 1 queue 1\nprocess p rate 1 { use r for " EXPONENTIAL " }\n"
        "event e after erlang(k = 4, mean = 2) when p.present <= 2 { }\n"
        "event f rate 2 - p.present { }\n"
        "measure n = count(e) / elapsed\nmeasure m = count(f) / elapsed";
    stdclock_results *results = run(model, "--method bf --time 1e5" SURE);
    expect_covers(results, 0, "n", 0.5);
    expect_covers(results, 0, "m", 1);
}

Test(counts, designs_with_jobs_follow_a_nominal_one) {
    stdclock_results *results =
        run("design room in 0..2\nresource r servers 1 queue room\n"
            "process p rate 0.8 { use r for " EXPONENTIAL " }\nmeasure loss = r.refused / count(p)",
            "--method asa --backend reference --time 5e4" SURE);
    for (int room = 0; room <= 2; room++)
        expect_covers(results, (size_t)room, "loss", full_chance(0.8, room + 1));
}

Test(counts, jobs_that_never_wait_are_not_said_to_have_stopped) {
    const char *options = "--method sc --backend reference --time 2000";
    cr_expect_str_empty(
        warnings(run("process p rate 1 { }\nmeasure m = count(p) / elapsed", options)));
    expect_says(warnings(run("process p once { hold " EXPONENTIAL " }\nevent e rate 1 { }\n"
                             "measure m = count(e) / elapsed",
                             options)),
                "has stopped moving");
}

Test(counts, check_names_the_line_that_keeps_a_model_off_the_standard_clock) {
    static const struct {
        const char *lines, *why;
        int line;
    } cases[] = {
        {"use r for " EXPONENTIAL "\nhold 1 }", "a time from a number or a formula", 6},
        {"\nuse r for uniform(min = 0, max = 1) }", "a time from uniform()", 6},
        {"use r for " EXPONENTIAL " }\nmeasure w = mean(r.wait)", "must remember a time", 5},
        {"\nhold " EXPONENTIAL " }\nmeasure w = mean(p.stay)", "must remember a time", 6},
        {"}\nmeasure w = quantile(p.stay, 0.5)", "a quantile needs each value", 6},
        {"let x = draw(" EXPONENTIAL ")\nuse r for exponential(mean = 1 + x) }",
         "a number of its own", 6},
        {"use r for " EXPONENTIAL "\nuse r for exponential(mean = 2) }", "their order matters", 6},
        {"\nuse r for " EXPONENTIAL " patience erlang(k = 2, mean = 1) }", "several phases", 6},
        {"\nhold " EXPONENTIAL " }", "no upper bound", 6},
        {"seize r; hold " EXPONENTIAL "\nseize r priority 1; hold " EXPONENTIAL " }",
         "for each other for ever", 6},
    };
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const char *model = TEXT("resource r servers 2 queue 3\nmeasure m = average(r.busy)\n\n"
                                 "process p rate 1 {\n%s",
                                 cases[i].lines);
        const char *text = strstr(checked(model, ""), "sc   ");
        const char *line = TEXT("%.*s", (int)strcspn(text, "\n"), text);
        expect_says(line, cases[i].why);
        expect_says(line, TEXT("(line %d)", cases[i].line));
    }
}
