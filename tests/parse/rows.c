/* Replaying a log: whole rows, ties, and what is said of how it was read. */
#include "support/support.h"

/* The newest row is first, and call 3 hung up unanswered. */
static const char CALLS[] = "id,came,class,talk,desk\n"
                            "5,09:20,vip,0:01:00,2\n"
                            "4,09:03,vip,0:02:00,1\n"
                            "3,09:02,plain,,1\n"
                            "2,09:01,plain,0:04:00,1\n"
                            "1,09:00,plain,0:10:00,1\n";

static const char *const WAYS[] = {"--method bf --backend reference", "--method bf",
                                   "--method jobs --backend reference", "--method jobs"};

static const char *replaced(const char *text, const char *word, const char *by) {
    Text result = text_new(test_arena());
    for (const char *mark; (mark = strstr(text, word)); text = mark + strlen(word))
        text_print(&result, "%.*s%s", (int)(mark - text), text, by);
    text_print(&result, "%s", text);
    return result.at;
}

/* `FILE` in the text stands for the argument that names the table, and `LOG` adds a unit. */
static const char *model_with(const char *table, const char *text) {
    const char *file = TEXT("file = \"%s\"", test_file("log.csv", table));
    return replaced(replaced(text, "LOG", "FILE, unit = \"minutes\""), "FILE", file);
}

static stdclock_results *replay(const char *table, const char *text) {
    return run(model_with(table, text), WAYS[0]);
}

Test(rows, a_job_keeps_its_own_row_while_it_waits) {
    /* Call 4 goes ahead of call 2: they wait 7 and 11, and calls 1 and 5 not at all. */
    stdclock_results *results =
        replay(CALLS, "resource agent servers 1\ntally vip\n"
                      "process call after timestamps(LOG, column = \"came\") {\n"
                      "  if row.talk == \"\" { leave }\n  let came = now\n"
                      "  use agent for row.talk priority row.class == \"vip\"\n"
                      "  if \"plain\" != row(column = \"Class\") { record vip = now - came }\n}\n"
                      "horizon 60\nmeasure wait = mean(agent.wait)\nmeasure stay = mean(vip)");
    cr_expect_eq(value(results, 0, "wait"), 4.5);
    cr_expect_eq(value(results, 0, "stay"), 5);
    cr_expect_str_empty(warnings(results));
}

Test(rows, each_method_replays_rows_and_a_guard_may_read_them) {
    const char *model = model_with(
        CALLS, "resource agent[2] servers 1\n"
               "process call[k in 1..2] after timestamps(LOG, column = \"came\") "
               "when row.desk == k and row.talk != \"\" { use agent[row.desk] for row.talk }\n"
               "horizon 60\nmeasure first = mean(call[1].stay)\nmeasure second = count(call[2])");
    for (size_t i = 0; i < LENGTH(WAYS); i++) {
        stdclock_results *results = run(model, WAYS[i]);
        cr_expect_eq(value(results, 0, "first"), (10 + 13 + 13) / 3.0, "%s", WAYS[i]);
        cr_expect_eq(value(results, 0, "second"), 1, "%s", WAYS[i]);
    }
}

Test(rows, an_event_reads_the_row_of_each_firing_though_its_guard_skips_some) {
    stdclock_results *results =
        replay(CALLS, "state row in 0..1 = 1\ncounter ids\nperiod p in 1..2 every 1.5\n"
                      "event come after timestamps(LOG, column = \"came\") when p == 1 "
                      "{ ids += row * row.id }\nhorizon 10\nmeasure sum = ids");
    cr_expect_eq(value(results, 0, "sum"), 1 + 2 + 4);
}

Test(rows, a_drawn_row_keeps_its_columns_together) {
    const char *model = model_with("size,kind,work\n1,a,0:01:00\n3,b,0:05:00\n",
                                   "resource desk servers inf\ntally product, of_b\n"
                                   "process job rate 1 {\n  let r = draw(empirical(LOG))\n"
                                   "  use desk for r.work\n  record product = r.size * r.work\n"
                                   "  if r.kind == \"b\" { record of_b = r.size }\n}\n"
                                   "measure linked = mean(product)\nmeasure b = mean(of_b)");
    for (size_t i = 0; i < LENGTH(WAYS); i += 2) {
        stdclock_results *results = run(model, TEXT("%s --time 20000" SURE, WAYS[i]));
        expect_covers(results, 0, "linked", 8); /* apart, they would give 6 */
        cr_expect_eq(value(results, 0, "b"), 3);
    }
}

Test(rows, a_trace_and_an_array_keep_step_with_timestamps_that_were_sorted) {
    stdclock_results *results =
        replay("came,work\n09:10,1\nNA,50\n09:00,20\n",
               "const work = column(LOG, column = \"work\")\nresource desk servers 1\n"
               "process p after timestamps(LOG, column = \"came\") "
               "{ use desk for trace(LOG, column = \"work\") }\n"
               "horizon 99\nmeasure wait = mean(desk.wait)\nmeasure second = work[2]");
    cr_expect_eq(value(results, 0, "wait"), 5);
    cr_expect_eq(value(results, 0, "second"), 1);
    expect_says(warnings(results), "row 3 is left out, with no time in column 'came'");
}

Test(rows, a_wrong_use_of_a_row_is_named) {
    const char *cases[][2] = {
        {"process p after timestamps(LOG, column = \"came\") { hold row.talk }",
         "is read where it is empty (test it with != \"\"), in row 4"},
        {"process p after timestamps(LOG, column = \"came\") { hold row.tlak }",
         "there is no column 'tlak'; did you mean 'talk'?"},
        {"process p after timestamps(LOG, column = \"came\") { hold row.class }",
         "row 2: 'vip' in column 'class' is not a number"},
        {"process p after timestamps(LOG, column = \"came\") { hold row.class < \"x\" }",
         "by '==' or '!='"},
        {"process p after timestamps(LOG, column = \"came\") { hold row.id }\n"
         "event e once { start p }",
         "only the log can start one"},
        {"process p rate 1 { hold row.talk }", "there is no row here"},
        {"event p after timestamps(LOG, column = \"came\") when row.id > 1 { }", "no row here"},
        {"process p rate 1 { let r = draw(empirical(LOG)); hold r }", "'r' is a whole row"},
        {"process p rate 1 { hold empirical(LOG) }", "needs 'column = ', or else 'from = '"},
        {"process p rate 1 { hold trace(LOG, column = \"talk\") }",
         "row 4: column 'talk' is empty"},
        {"process p rate 1 { hold empirical(LOG, from = \"id\", to = \"desk\") }",
         "row 2: 'desk' is before 'id'"}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const char *text = TEXT("%s\nhorizon 60\nmeasure n = count(p)", cases[i][0]);
        expect_says(run_error(model_with(CALLS, text), "--backend reference"), cases[i][1]);
    }
}

Test(rows, what_is_likely_a_slip_is_warned_of) {
    const char *cases[][3] = {
        {CALLS, "event p after timestamps(LOG, column = \"came\") { if row.class == \"vop\" { } }",
         "never has \"vop\"; did you mean 'vip'?"},
        {"t,k\n1,vip\n2,VIP\n",
         "event p after timestamps(LOG, column = \"t\") { if row.k == \"vip\" { } }",
         "has \"VIP\", which is not equal to \"vip\""},
        {CALLS, "event p after empirical(LOG, column = \"talk\") { }", "row 4 is left out"},
        {"t\n61\n70\n", "event p after timestamps(LOG, column = \"t\") { }",
         "the whole log lies past the horizon of 60"},
        {"t\n08:00\n10:00\n12:00\n", "event p after timestamps(LOG, column = \"t\") { }",
         "2 of the 3 rows lie past"},
        {"t,d\n08:00,90\n08:01,30\n",
         "process p after timestamps(LOG, column = \"t\") {\n"
         "hold trace(FILE, column = \"d\", unit = \"seconds\") }",
         "write unit = \"minutes\", format = \"seconds\""},
        {"a,b\n08:00,08:05\n08:30,08:40\n",
         "event p after timestamps(LOG, column = \"a\") { }\n"
         "event q after timestamps(LOG, column = \"b\") { }",
         "those are 0:05:00 apart"}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const char *text = TEXT("%s\nhorizon 60\nmeasure n = count(p)", cases[i][1]);
        expect_says(warnings(replay(cases[i][0], text)), cases[i][2]);
    }
}

Test(rows, check_shows_how_each_log_was_read) {
    const char *report = checked(
        model_with(CALLS, "process p after timestamps(LOG, column = \"came\") "
                          "{ hold empirical(LOG, column = \"talk\") }\nmeasure n = count(p)"),
        "");
    expect_says(report, "column 'came': 5 rows, from 09:00:00 to 09:20:00 (times 0 to 20); newest "
                        "first; none left out\n");
    expect_says(report, "column 'talk': 4 rows, mean 4.25 (0:04:15); 1 left out\n");
}

/* Each call begins in the very step of time in which the one before it ends. */
static const char *back_to_back(int calls, long step_ms) {
    Text table = text_new(test_arena());
    text_print(&table, "began,ended,length\n");
    long time = 0;
    for (int i = 0; i < calls; i++) {
        long length = step_ms * (1 + i * 7919L % 997), parts[] = {time, time + length, length};
        time += length;
        for (size_t k = 0; k < LENGTH(parts); k++) {
            long ms = parts[k];
            if (k < 2) text_print(&table, "%.3f,", 1772409600 + (double)ms / 1000);
            else
                text_print(&table, "%ld:%02ld:%02ld.%03ld\n", ms / 3600000, ms / 60000 % 60,
                           ms / 1000 % 60, ms % 1000);
        }
    }
    return test_file("calls.csv", table.at);
}

Test(rows, calls_that_follow_back_to_back_tie) {
    const char *units[] = {"seconds", "minutes", "hours", "days"};
    const char *lengths[] = {"row.length", "row(from = \"began\", to = \"ended\")"};
    const long steps[] = {1, 1000, 60000};
    for (size_t s = 0; s < LENGTH(steps); s++) {
        const char *file = back_to_back(300, steps[s]);
        for (size_t i = 0; i < LENGTH(units) * LENGTH(lengths); i++) {
            const char *model = TEXT(
                "resource line servers 1 queue 0\nprocess call after timestamps(file = \"%s\", "
                "column = \"began\", unit = \"%s\") { use line for %s }\n"
                "measure lost = line.refused\nmeasure calls = count(call)",
                file, units[i / 2], lengths[i % 2]);
            stdclock_results *results = run(model, WAYS[i % 2 * 2]);
            cr_expect_eq(value(results, 0, "lost"), 0, "%ld ms: %s", steps[s], model);
            cr_expect_eq(value(results, 0, "calls"), 300, "%ld ms: %s", steps[s], model);
        }
    }
}

Test(rows, a_replay_with_no_horizon_reaches_the_last_row) {
    /* In binary, ten tenths add up to less than 1. */
    stdclock_results *results =
        replay("gap\n0.1\n0.1\n0.1\n0.1\n0.1\n0.1\n0.1\n0.1\n0.1\n0.1\n",
               "event e after trace(LOG, column = \"gap\") { }\nmeasure n = count(e)");
    cr_expect_eq(value(results, 0, "n"), 10);
}

Test(rows, a_run_that_ends_before_its_log_is_warned_of) {
    const char *model = model_with("at\n500\n510\n", "event e after timestamps(LOG, column = "
                                                     "\"at\") { }\nmeasure n = count(e)");
    expect_says(warnings(run(model, "--time 100")), "before the log of 'e' begins at 500");
    expect_says(warnings(run(model, "--time 505")), "before the log of 'e' ends at 510");
    cr_expect_null(strstr(warnings(run(model, "--time 510")), "before the log"));
}

Test(rows, no_output_is_written_over_a_log) {
    test_file("m.des", model_with(CALLS, "event e after timestamps(LOG, column = \"came\") { }\n"
                                         "measure n = count(e)"));
    const char *commands[] = {"run --output", "run --report", "check --output"};
    for (size_t i = 0; i < LENGTH(commands); i++) {
        Outcome outcome = shell(TEXT("stdclock %s ./log.csv m.des", commands[i]));
        cr_expect_eq(outcome.status, 2);
        expect_says(outcome.err, "would overwrite");
    }
    cr_expect_str_eq(shell("cat log.csv").out, CALLS);
}

Test(rows, a_time_from_the_arrival_has_the_format_of_the_timestamps) {
    stdclock_results *results =
        replay("in,out\n950,1010\n",
               "process p after timestamps(LOG, column = \"in\", format = \"hhmm\") {\n"
               "hold row(from = \"in\", to = \"out\") }\nhorizon 99\n"
               "measure stay = mean(p.stay)");
    cr_expect_eq(value(results, 0, "stay"), 20);
}

Test(rows, idle_time_after_a_log_does_not_widen_intervals) {
    /* The second job waits 2 or 4, so a replication's mean is 1 or 2. */
    const char *model =
        model_with("t,d\n08:00,3\n08:01,5\n",
                   "resource r servers 1\nprocess p after timestamps(LOG, column = \"t\") {\n"
                   "use r for empirical(FILE, column = \"d\") }\nhorizon 1000000\nmeasure wait = "
                   "mean(r.wait)");
    stdclock_results *results = run(model, "--reps 10000 --backend reference");
    cr_expect_float_eq(half_width(results, 0, "wait"), 1.96 * 0.5 / 100, 1e-3);
}
