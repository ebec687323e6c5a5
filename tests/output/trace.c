/* `--trace` writes what happened in one design. */
#include "support/traces.h"

Test(trace, has_a_row_for_each_step_with_the_state_that_changed) {
    traced("period shift in 1..2 every 3\nstate done in 0..9\nresource desk servers 1 preemptive\n"
           "process a once { use desk for 3; done += 1 }\n"
           "process b[i in 1..2] once { hold 1; use desk for 1 priority 1 patience 0.5 }\n"
           "event bell after deterministic(value = 2.5) when done == 0 { done = 5 }\n"
           "horizon 5\nmeasure m = final(done)",
           INTERPRETED);
    cr_expect_str_eq(contents(trace_path()), "time,event,job,process,resource,state\n"
                                             "0,start,1,a,,\n"
                                             "0,seize,1,a,desk,desk.busy=1\n"
                                             "0,start,2,b[1],,\n"
                                             "0,hold,2,b[1],,\n"
                                             "0,start,3,b[2],,\n"
                                             "0,hold,3,b[2],,\n"
                                             "1,interrupt,1,a,desk,desk.busy=0 desk.waiting=1\n"
                                             "1,seize,2,b[1],desk,desk.busy=1\n"
                                             "1,wait,3,b[2],desk,desk.waiting=2\n"
                                             "1.5,abandon,3,b[2],desk,desk.waiting=1\n"
                                             "1.5,end,3,b[2],,\n"
                                             "2,release,2,b[1],desk,desk.busy=0\n"
                                             "2,resume,1,a,desk,desk.busy=1 desk.waiting=0\n"
                                             "2,end,2,b[1],,\n"
                                             "2.5,bell,,,,done=5\n"
                                             "3,period,,,,shift=2\n"
                                             "4,release,1,a,desk,desk.busy=0\n"
                                             "4,set,1,a,,done=6\n"
                                             "4,end,1,a,,\n");
}

Test(trace, counts_what_the_measures_of_the_run_count) {
    const char *model =
        "design n in 1..3\nperiod shift in 0..1 every 7\nresource r servers n + shift queue 2\n"
        "process p rate 3 { use r for gamma(shape = 2, mean = 1) patience uniform(min = 0, max = "
        "2) }\nmeasure start = count(p) * %s\nmeasure seize = count(r.wait) * %s\n"
        "measure refuse = r.refused * %s\nmeasure abandon = r.abandoned * %s\n"
        "measure end = count(p.stay) * %s\nminimize refuse\n%s";
    const char *cases[][3] = {{"1", "horizon 700", "--reps 1 --method twa"},
                              {"(896 / elapsed)", "", "--time 896 --warmup 0 --method bf"}};
    const char *events[] = {"start", "seize", "refuse", "abandon", "end"};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        const char *per = cases[i][0];
        stdclock_results *results = traced(TEXT(model, per, per, per, per, per, cases[i][1]),
                                           TEXT("%s --backend reference", cases[i][2]));
        expect_says(written(results, "table"), "the run, with n=3");
        const Sheet *trace = sheet_at(trace_path());
        for (size_t e = 0; e < LENGTH(events); e++) {
            cr_expect_gt(rows_of(trace, events[e], NULL), 0);
            cr_expect_float_eq(value(results, 0, events[e]),
                               (double)rows_of(trace, events[e], NULL), 1e-6, "%s", events[e]);
        }
    }
}

Test(trace, works_for_a_model_of_events) {
    stdclock_results *results = traced("state q in 0..3\nevent come rate 1 when q < 3 { q += 1 }\n"
                                       "event go rate 1 when q > 0 { q -= 1 }\nhorizon 100\n"
                                       "measure came = count(come)\nmeasure left = final(q)",
                                       "--reps 1 --backend reference");
    const Sheet *trace = sheet_at(trace_path());
    cr_expect_eq(rows_of(trace, "come", NULL), value(results, 0, "came"));
    cr_expect_str_eq(sheet_cell(trace, trace->rows - 1, TRACE_STATE),
                     TEXT("q=%g", value(results, 0, "left")));
}

Test(trace, works_for_a_prism_model) {
    const char *props = test_file("p.props", "P=? [ F<=1000 x=3 ]\nR=? [ C<=1000 ]");
    traced("ctmc module m x : [0..3]; [up] x<3 -> 1 : (x'=x+1); endmodule "
           "rewards true : x; endrewards",
           TEXT("--props %s --reps 5 --backend reference", props));
    const Sheet *trace = sheet_at(trace_path());
    cr_assert_eq(trace->rows, 3);
    for (size_t row = 0; row < 3; row++) {
        expect_says(sheet_cell(trace, row, TRACE_EVENT), "up");
        cr_expect_str_eq(sheet_cell(trace, row, TRACE_STATE), TEXT("x=%zu", row + 1));
    }
}

Test(trace, names_with_two_indices_stay_in_their_columns) {
    traced("resource r[2, 2] servers 1\nprocess p[i in 1..2, j in 1..2] once when i > j {\n"
           "  seize r[j, i] }\nhorizon 1\nmeasure m = elapsed",
           INTERPRETED);
    const Sheet *trace = sheet_at(trace_path());
    cr_expect_str_eq(sheet_cell(trace, 1, TRACE_PROCESS), "p[2,1]");
    cr_expect_str_eq(sheet_cell(trace, 1, TRACE_RESOURCE), "r[1,2]");
    cr_expect_str_eq(sheet_cell(trace, 1, TRACE_STATE), "r[1,2].busy=1");
}

/* Only the second design fails, as its third job ends. */
Test(trace, leads_up_to_the_fault_of_a_run_that_fails) {
    const char *model = "design n in [1000, 2]\nstate done in 0..n\nresource r servers 1 queue 2\n"
                        "process p rate 1 { use r for exponential(mean = 1); done += 1 }\n"
                        "horizon 100\nmeasure m = final(done)";
    const char *methods[] = {"bf", "twa", "sc"};
    for (size_t i = 0; i < LENGTH(methods); i++) {
        test_file("trace.csv", "time,event\n");
        const char *message = run_error(
            model, TEXT("--method %s --backend reference --trace %s", methods[i], trace_path()));
        expect_says(message, "'done' becomes 3");
        expect_says(message, "trace.csv leads up to this");
        cr_expect_eq(rows_of(sheet_at(trace_path()), "release", NULL), 3, "%s", methods[i]);
    }
}

static const char TINY[] = "process p rate 1 { hold 1 }\nhorizon 5\nmeasure m = count(p)\n";

Test(trace, does_not_overwrite_the_model_or_the_designs) {
    const char *model = test_file("m.des", TEXT("design n in 1..2\n%s", TINY));
    const char *designs = test_file("d.csv", "n\n1\n"), *before = contents(model);
    Outcome outcome = shell("stdclock run m.des --trace ./m.des");
    cr_expect_eq(outcome.status, 2);
    expect_says(outcome.err, "would overwrite m.des");
    expect_says(run_error(model, TEXT("--trace %s" INTERPRETED, model)), "would overwrite");
    expect_says(run_error(model, TEXT("--designs %s --trace %s" INTERPRETED, designs, designs)),
                "would overwrite");
    cr_expect_str_eq(contents(model), before);
    cr_expect_str_eq(contents(designs), "n\n1\n");
}

Test(trace, does_not_overwrite_a_log_that_the_model_reads) {
    const char *log = test_file("log.csv", "c\n1\n2\n");
    const char *model =
        TEXT("event e after trace(file = \"%s\", column = \"c\") { }\n%s", log, TINY);
    expect_says(run_error(model, TEXT("--trace %s" INTERPRETED, log)), "would overwrite");
    cr_expect_str_eq(contents(log), "c\n1\n2\n");
}

Test(trace, a_file_that_cannot_be_written_is_an_error) {
    expect_says(run_error(TINY, TEXT("--trace %s/none/t.csv" INTERPRETED, test_folder())),
                "cannot write");
}
