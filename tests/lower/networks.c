/* A stream of jobs against brute force, closed forms and a separate simulator. */
#include "support/random_model.h"
#include "support/support.h"

#define STREAM " --method jobs"
#define INTERPRETED_STREAM STREAM " --backend reference"

static bool is_network(const char *model) { return strstr(checked(model, ""), "jobs applies"); }

/* Both have the same rows, and each mean is the same but for the order of additions. */
static void expect_equal_means(const stdclock_results *a, const stdclock_results *b,
                               const char *model) {
    for (size_t c = 0; stdclock_results_column(a, c); c++) {
        const char *name = stdclock_results_column(a, c);
        for (size_t row = 0; !strstr(name, "_half_width") && row < stdclock_results_rows(a);
             row++) {
            double one = stdclock_results_value(a, row, c), other = value(b, row, name);
            if (fabs(one - other) <= 1e-9 * (1 + fabs(one)) || (isnan(one) && isnan(other)))
                continue;
            cr_expect_fail("%s in row %zu is %.12g and %.12g in\n%s", name, row, one, other, model);
            return;
        }
    }
}

Test(networks, random_models_that_replay_a_log_give_the_values_of_brute_force) {
    unsigned tried = 0, count = model_count(240);
    for (unsigned seed = 0; seed < count; seed++) {
        const char *model = random_network(seed, NETWORK_REPLAY);
        if (!is_network(model)) continue;
        tried++;
        expect_equal_means(run(model, "--set a=1..3 --set b=2 --method bf --backend reference"),
                           run(model, "--set a=1..3 --set b=2" INTERPRETED_STREAM), model);
    }
    cr_expect_geq(tried, count / 5);
}

/* Job k comes at k and waits 0.2 (k - 1). */
Test(networks, a_horizon_of_many_blocks_counts_all_its_jobs) {
    const char *model = "resource r servers 1\n"
                        "process p after deterministic(value = 1) { use r for 1.2 }\n"
                        "horizon 6000\nmeasure jobs = count(p)\nmeasure wait = mean(r.wait)";
    const char *ways[] = {STREAM, INTERPRETED_STREAM};
    for (size_t i = 0; i < LENGTH(ways); i++) {
        stdclock_results *results = run(model, ways[i]);
        cr_expect_eq(value(results, 0, "jobs"), 6000);
        cr_expect_float_eq(value(results, 0, "wait"), 0.2 * 4999 / 2, 1e-9);
    }
}

/* Each time, the first job to reach the server stays for 1, and the other keeps it for 6. */
Test(networks, a_job_that_takes_no_time_on_the_way_keeps_its_turn) {
    const char *detours[] = {"hold walk", "use gate for walk", "seize gate; release gate",
                             "hold discrete(values = [0, 2])", "if chance(0.5) { hold walk }"};
    for (size_t i = 0; i < LENGTH(detours); i++) {
        const char *model =
            TEXT("design walk in [0, 2]\nresource gate servers 1\nresource r servers 1\n"
                 "process first after deterministic(value = 10) { use r for 1 }\n"
                 "process second after deterministic(value = 10) { %s; use r for 6 }\n"
                 "horizon 95\nmeasure stay = mean(first.stay)",
                 detours[i]);
        cr_expect_eq(value(run(model, "--reps 4 --backend reference"), 0, "stay"), 1, "%s", model);
        expect_says(run_error(model, STREAM), "in an order that only a calendar keeps");
    }
}

/* The services are 1, 3, 1, 3, so the waits are 0, 1, 4, 5. */
Test(networks, the_jobs_of_one_row_of_a_log_begin_before_those_of_the_next) {
    const char *model = TEXT(
        "resource r servers 1\nprocess p(takes) { use r for takes }\n"
        "event come after timestamps(file = \"%s\", column = \"at\") { start p(1); start p(3) }\n"
        "horizon 20\nmeasure wait = mean(r.wait)",
        test_file("twice.csv", "at\n1\n1\n"));
    cr_expect_eq(value(run(model, INTERPRETED_STREAM), 0, "wait"), 2.5);
}

Test(networks, random_models_agree_with_brute_force) {
    unsigned tried = 0, count = model_count(8);
    for (unsigned seed = 0; seed < count; seed++) {
        const char *model = random_network(seed, NETWORK_RANDOM);
        if (!is_network(model)) continue;
        tried++;
        /* In a long run, queues that grow without end would have no intervals to compare by. */
        if (!strstr(model, "horizon")) model = TEXT("%shorizon 40\n", model);
        const char *options = "--set a=1,2 --set b=2 --set c=1,3 --reps 1500" SURE;
        expect_agreement(run(model, TEXT("%s --method twa", options)),
                         run(model, TEXT("%s" STREAM, options)), model);
    }
    cr_expect_geq(tried, count / 2);
}

/* Each station is an M/M/1 queue, and the last sees all 1.5 jobs in a unit of time. */
Test(networks, streams_that_split_and_merge_have_jacksons_product_form) {
    stdclock_results *results = run(
        "resource r[4] servers 1\n"
        "process p rate 1 { use r[1] for exponential(rate = 2)\n"
        "  use r[2 + chance(0.3)] for exponential(rate = 1); use r[4] for exponential(rate = 2) }\n"
        "process q rate 0.5 { hold uniform(min = 0, max = 9); use r[4] for exponential(rate = 2) "
        "}\n"
        "measure jobs[i in 1..4] = average(r[i].busy + r[i].waiting)\n"
        "measure stay = mean(q.stay)\nmeasure there = average(q.present)",
        "--time 1e6" STREAM SURE);
    const double loads[] = {0.5, 0.7, 0.3, 0.75};
    for (int i = 0; i < 4; i++)
        expect_covers(results, 0, TEXT("jobs[%d]", i + 1), loads[i] / (1 - loads[i]));
    expect_covers(results, 0, "stay", 4.5 + 1 / (2 - 1.5));
    expect_covers(results, 0, "there", 0.5 * 6.5);
}

Test(networks, a_call_centre_with_lines_and_patience_has_the_values_of_its_chain) {
    const char *options = "--set agents=30,36 --set lines=0,9 --time 1e5" STREAM SURE;
    cr_expect_eq(expect_reference(run("models/callcenter_jobs.des", options), "callcenter.csv", 0),
                 4);
}

Test(networks, a_rota_has_the_values_of_its_chain) {
    const char *model = "const staff = [1, 0, 3]\nperiod shift in 1..3 every [2, 0.5, 1]\n"
                        "resource r servers staff[shift] queue 4\n"
                        "process p rate shift { use r for exponential(mean = 0.7) }\n"
                        "measure queue = average(r.waiting)\nmeasure busy = average(r.busy)";
    stdclock_results *solved = results_of(stdclock_exact, model, "");
    stdclock_results *results = run(model, "--time 350000" STREAM SURE);
    expect_covers(results, 0, "queue", value(solved, 0, "queue"));
    expect_covers(results, 0, "busy", value(solved, 0, "busy"));
}

/* Two jobs come and one leaves in each unit of time, so the queue is t at time t. A job that leaves
 * then came at t / 2. */
Test(networks, an_overloaded_design_counts_only_what_happens_within_the_run) {
    stdclock_results *results =
        run("resource a servers 1\nresource b servers 1\n"
            "process p rate 2 { use a for uniform(min = 0.9, max = 1.1); use b for 0.5 }\n"
            "measure served = count(p.stay) / elapsed\nmeasure queue = average(a.waiting)\n"
            "measure stay = mean(p.stay)\nmeasure used = average(b.busy)",
            "--time 4e6 --warmup 0" STREAM);
    /* The arrivals vary by the root of their number, which is under a thousandth of it. */
    cr_expect_float_eq(value(results, 0, "served"), 1, 0.005);
    cr_expect_float_eq(value(results, 0, "used"), 0.5, 0.005);
    cr_expect_float_eq(value(results, 0, "queue") / 2e6, 1, 0.005);
    cr_expect_float_eq(value(results, 0, "stay") / 1e6, 1, 0.005);
    expect_says(warnings(results), "'a.waiting' keeps growing");
}

Test(networks, jobs_that_pile_up_ahead_of_a_merge_overload_only_their_own_design) {
    stdclock_results *results =
        run("design n in 1..3 step 2\nresource a servers n\nresource b servers 1\n"
            "process p rate 2 { use a for uniform(min = 0, max = 2); use b for 0.1 }\n"
            "process q rate 1 { use b for exponential(mean = 0.1) }\n"
            "measure used = average(b.busy)\nminimize used",
            "--time 3e6 --warmup 100" STREAM SURE);
    cr_expect_eq(value(results, 0, "n"), 3);
    expect_covers(results, 0, "used", 0.3);
    cr_expect(isnan(value(results, 1, "used")));
    expect_says(written(results, "table"), "overloaded");
}

Test(networks, a_failed_check_names_its_line_its_value_and_the_design) {
    const char *model = "design n in 1..2\nresource r servers n\n"
                        "process p after deterministic(value = 1) { let came = now; use r for 1.5\n"
                        "  hold 4.2 - (now - came) }\nhorizon %d\nmeasure m = mean(p.stay)";
    const char *options[] = {STREAM, INTERPRETED_STREAM};
    for (size_t i = 0; i < LENGTH(options); i++) {
        expect_says(run_error(TEXT(model, 30), options[i]),
                    ":4:8: in process 'p', the time after 'hold' must be at least 0, but is -0.3 "
                    "(design: n=1; near time 11.5)");
        /* The job that will meet it has arrived by then. */
        cr_expect_float_eq(value(run(TEXT(model, 11), options[i]), 0, "m"), 4.2, 1e-9);
    }
}

Test(networks, check_names_the_line_that_keeps_the_stream_out) {
    const struct {
        const char *body, *why;
    } cases[] = {
        {"use a for T; use b for T; use a for T", "make a cycle through 'a' (line 5)"},
        {"while chance(0.5) { use a for T }", "has a 'while' loop (line 5)"},
        {"seize a; use b for T; release a", "keeps 'a' while it waits for 'b' (line 5)"},
        {"use a for T priority chance(0.5)", "'a' serves by priority"},
        {"if a.waiting < 3 { use a for T }", "reads 'a.waiting', a state that jobs share (line 5)"},
        {"use a for T; start other", "a job of 'p' starts another (line 5)"},
        {"use a for T; release b", "may release a resource that it does not hold (line 5)"},
        {"use a for 1; use b for 1 patience 0", "decides whether it is turned away (line 5)"},
        {"use a for T }\nstop when a.waiting > 9\nprocess x once {",
         "at a time of its own (line 6)"},
        {"use a for T }\nmeasure full = average(a.waiting > 2)\nprocess x once {", "(line 6)"},
        {"use a for trace(file = \"models/clinic_log.csv\", column = \"minutes\")", "may run out"},
    };
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const char *model =
            TEXT("resource a servers 2\nresource b servers 1\nprocess other { hold 1 }\n"
                 "process p rate 0.1 { let T = draw(uniform(min = 1, max = 2))\n%s }\n"
                 "measure m = mean(p.stay) + count(other)",
                 cases[i].body);
        const char *line = strstr(checked(model, ""), "jobs does not apply");
        cr_assert(line, "%s", model);
        expect_says(TEXT("%.*s", (int)strcspn(line, "\n"), line), cases[i].why);
        expect_says(run_error(model, STREAM), "a stream of jobs cannot run this model");
    }
}

Test(networks, auto_takes_the_stream_only_where_it_costs_least) {
    expect_says(checked("models/ward.des", ""), "auto takes jobs");
    expect_says(checked("models/treatment.des", ""), "auto takes jobs");
    expect_says(checked("models/callcenter_jobs.des", ""), "auto takes sc");
    expect_says(checked("resource r servers 4000\nprocess p rate 3000 { use r for 1 }\n"
                        "measure m = mean(r.wait)",
                        ""),
                "auto takes bf");
}

Test(networks, best_finds_the_wards_cheapest_staff, .disabled = SANITIZED) {
    stdclock_results *results = best("models/ward.des", "");
    cr_expect(is_guaranteed(results));
    cr_expect_eq(value(results, 0, "cost"), 680);
    expect_says(written(results, "json"), "\"method\": \"jobs\"");
}
