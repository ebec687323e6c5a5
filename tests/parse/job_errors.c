/* A mistake in a model with jobs gets its place, its cause and a remedy. */
#include "support/traces.h"

typedef struct {
    const char *lines, *place, *cause, *remedy;
} Mistake;

/* The lines of a mistake begin at line 2. */
static const char *model_with(const char *lines) {
    return TEXT("resource r servers 1\n%s\nhorizon 10\nmeasure m = elapsed", lines);
}

static void expect_explained(const Mistake *mistakes, size_t count, const char *options) {
    for (const Mistake *mistake = mistakes; mistake < mistakes + count; mistake++) {
        const char *message = run_error(model_with(mistake->lines), options);
        expect_says(message, TEXT("m.des:%s: ", mistake->place));
        expect_says(message, mistake->cause);
        if (mistake->remedy) expect_says(message, mistake->remedy);
    }
}

Test(job_errors, a_statement_in_the_wrong_place_is_explained) {
    static const Mistake mistakes[] = {
        {"event e rate 1 { hold 1 }", "2:18", "only a process can have 'hold'",
         "write 'process' in place of 'event'"},
        {"event e rate 1 { use r for 1 }", "2:18", "can have 'use'", "'start' a process"},
        {"event e rate 1 { while true { } }", "2:18", "can have 'while'", "loop with 'for'"},
        {"event e rate 1 { leave }", "2:18", "can have 'leave'", "under an 'if'"},
        {"resource s servers 1 preemptive\nprocess p once { seize s }", "3:18", "is preemptive",
         "'use s for ...'"},
        {"process p once { while true { } }", "2:18", "never lets time pass", "put a 'hold'"},
        {"process p(a) rate 1 { }", "2:11", "only 'start' can give parameters", "use 'let'"},
        {"tally t\nevent e once { t += 1 }", "3:16", "is a tally", "'record t = ...'"},
        {"process p once { hold r }", "2:23", "is a resource", "r.busy or r.waiting"},
        {"measure x = r.wait", "2:13", "is a tally", "mean(), sd()"},
        {"measure x = r.busy", "2:13", "is a state", "average() or final()"},
        {"measure x = mean(r.stay)", "2:20", "'r' has no 'stay'", "a resource has busy"},
        {"measure x = quantile(r.wait, 95)", "2:30", "from 0 to 1", "0.95 for 95%"},
        {"measure x = share(r.wait)", "2:19", "compares a tally", "share(desk.wait <= 2)"},
        {"measure x = count(r.refused)", "2:19", "already a count", "leave out count()"},
        {"warmup 10", "2:8", "part of the horizon", "must be longer"},
    };
    expect_explained(mistakes, LENGTH(mistakes), INTERPRETED);
}

Test(job_errors, bad_syntax_says_what_was_expected) {
    static const Mistake mistakes[] = {
        {"resource s capacity 2", "2:12", "expected 'servers'"},
        {"process p when true { }", "2:11", "expected 'rate', 'after', 'once' or '{'"},
        {"process p once { use r 3 }", "2:24", "write 'for' before the time of service"},
        {"process p once { seize r 2 }", "2:26", "takes one server", "seize again"},
        {"process p once { while true { break } }", "2:31", "no 'break'", "'leave'"},
        {"process p once { if r.busy { let x = 1 }; hold x }", "2:48", "end of its block",
         "'let x = 0'"},
        {"process p once { seize r for 3 }", "2:26", "'for' goes with 'use'"},
        {"process p once { seize r patience 1 patience 2 }", "2:37", "given twice"},
        {"process p once { hodl 1 }", "2:18", "does not start a statement", "did you mean 'hold'?"},
        {"process p once { wait 1 }", "2:18", "does not start a statement", "waits with 'hold'"},
        {"process p once { timeout(1) }", "2:18", "does not start a statement", "with 'hold'"},
        {"process p once { start q }", "2:24", "no process 'q'"},
        {"process p once { start p(1) }", "2:24", "takes 0 arguments, not 1"},
        {"process p once { use p for 1 }", "2:22", "not a resource"},
    };
    expect_explained(mistakes, LENGTH(mistakes), INTERPRETED);
}

Test(job_errors, releasing_what_is_not_held_is_explained) {
    static const Mistake mistakes[] = {
        {"process p once { hold 1; release r }", "2:26", "releases 'r', which it does not hold",
         "seize it first"},
        {"process p[2] once { seize r patience 0 else { }; hold 1; release r }", "2:58",
         "does not hold", "end the 'else' of a 'seize' with 'leave'"},
        {"resource s[2] servers 1\nprocess p once { seize s[1]; release s[2 - s[2].busy] }", "3:30",
         "releases 's[2]'"},
    };
    expect_explained(mistakes, LENGTH(mistakes), INTERPRETED);
}

Test(job_errors, a_loop_in_which_no_time_passes_is_explained) {
    static const Mistake mistakes[] = {
        {"process p once { while true { hold 0 } }", "2:18", "no time passes", "time above 0"},
        {"process p once { while r.busy == 0 { } }", "2:18", "no time passes", "put a 'hold'"},
        {"process p once { start p }", "2:9", "no time passes", "put a 'hold'"},
        {"process p once { start p; start p }", "2:9", "starts over a million", "put a 'hold'"},
        {"resource s servers 1 - s.busy preemptive\nprocess p once { use s for 1 }", "2:10",
         "never settle", "'busy + waiting'"},
    };
    expect_explained(mistakes, is_thorough() ? LENGTH(mistakes) : 2, INTERPRETED);
}

Test(job_errors, a_negative_number_of_servers_is_explained_on_either_clock) {
    static const Mistake mistakes[] = {
        {"design n in 0..2\nresource s servers n - 1", "3:20", "but has -1 (design: n=0", "max(0"},
        {"period n in 1..3 every 2\nresource s servers 2 - n", "3:20", "fewer than 0 servers",
         "max(0"},
        {"state n in -1..1\nresource s servers n\nevent e rate 1 { n = -1 }", "3:20",
         "fewer than 0 servers", "max(0"},
        {"resource s servers 1.5", "2:20", "a whole number of servers", "floor() or ceil()"},
        {"resource s servers 1 queue -1", "2:28", "fewer than 0 places", "max(0"},
    };
    for (size_t i = 0; i < LENGTH(mistakes); i++) {
        Mistake used = mistakes[i];
        used.lines = TEXT("%s\nprocess p rate 1 { use s for exponential(mean = 1) }", used.lines);
        expect_explained(&used, 1, INTERPRETED);
        expect_explained(&used, 1, "--method sc --backend reference");
    }
}

Test(job_errors, a_bad_time_or_index_names_its_value) {
    static const Mistake mistakes[] = {
        {"process p once { hold 1; hold 0.5 - now }", "2:31", "at least 0, but is -0.5"},
        {"process p once { seize r patience -1 }", "2:35", "at least 0, but is -1"},
        {"process p rate 1 { hold normal(mean = 0, sd = 1) }", "2:25", "negative", "'min = 0'"},
        {"resource s[2] servers 1\nprocess p once { hold 1; seize s[floor(now) + 2] }", "3:34",
         "the index of 's' is 3, outside 1..2"},
    };
    expect_explained(mistakes, LENGTH(mistakes), INTERPRETED);
}

#define CROSSED                                                                                    \
    "resource s servers 1\nprocess p once { seize r; hold 1; seize s }\n"                          \
    "process q once { seize s; hold 2; seize r"

Test(job_errors, a_deadlock_is_explained_and_a_wait_that_can_end_is_none) {
    static const Mistake mistakes[] = {
        {CROSSED " }", "4:35", "one holds 's' and waits here for 'r'", "in one order"},
        {CROSSED " }\nevent others_go_on rate 1 { }", "4:35", "near time 2)"},
        {"process p once { seize r; use r for 1 }", "2:27", "a deadlock", "add 'patience'"},
    };
    expect_explained(mistakes, LENGTH(mistakes), INTERPRETED);
    const char *sound[] = {
        CROSSED " patience 50 }",
        "period n in 1..2 every 50\nresource s servers n\nprocess p once { seize s; seize s }",
        "resource s servers 0\nprocess p once { seize r; seize s }"};
    for (size_t i = 0; i < LENGTH(sound); i++)
        cr_expect_eq(value(run(model_with(sound[i]), INTERPRETED), 0, "m"), 10);
}

Test(job_errors, a_tally_that_stays_empty_is_named_and_its_measure_is_undefined) {
    const char *process = "tally t\nprocess p once { %s }\nmeasure x = %s";
    const char *statistics[] = {"mean(t)", "sd(t)", "share(t > 1)", "quantile(t, 0.5)"};
    for (size_t i = 0; i < LENGTH(statistics); i++) {
        const char *lines = TEXT(process, "if now > 1 { record t = 1 }", statistics[i]);
        stdclock_results *results = run(model_with(lines), INTERPRETED);
        cr_expect(isnan(value(results, 0, "x")));
        expect_says(warnings(results), "m.des:4:13: the tally 't' stayed empty");
        expect_says(warnings(results), "--trace shows");
    }
    expect_says(warnings(run(model_with(TEXT(process, "", "mean(t)")), INTERPRETED)),
                "m.des:2:7: the tally 't' stays empty, since nothing adds to it; write 'record t");
}

Test(job_errors, a_model_with_a_resource_and_nothing_else_runs_on_a_calendar) {
    stdclock_results *results = run(model_with("measure x = quantile(r.wait, 0.5)"), INTERPRETED);
    cr_expect(isnan(value(results, 0, "x")));
}
