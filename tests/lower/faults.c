/* A model that goes wrong as it runs stops with the design, the event and the value. */
#include "support/support.h"

static void expect_fault(const char *model, const char *message) {
    const char *ways[] = {"--backend reference", "--kernel numbers", "--kernel sliced",
                          "--rolled yes"};
    for (size_t i = 0; i < LENGTH(ways); i++)
        expect_says(run_error(TEXT("design k in 2..3\n%s\nmeasure m = elapsed", model),
                              TEXT("--time 1000 %s", ways[i])),
                    message);
}

Test(faults, a_state_never_wraps) {
    expect_fault("state q in 0..k\nevent up rate 1 { q += 1 }",
                 "in event 'up', 'q' becomes 3, outside 0..2 (design: k=2");
    expect_fault("state q in 0..255 = 250\nevent up rate 1 when k == 3 { q += 1 }",
                 "becomes 256, outside 0..255 (design: k=3");
    expect_fault("state q in 0..k\nevent down rate 1 { q -= 1 }", "becomes -1");
    expect_fault("state q in 0..inf = 1\nevent twice rate 1 { q = 2 * q }", "becomes 2147483648");
}

Test(faults, a_state_may_leave_its_range_within_an_event) {
    run("state q in 0..1\nevent e rate 1 { q += 500; q = mod(q, 2) }\nmeasure m = average(q)",
        "--time 100");
}

Test(faults, an_index_stays_in_its_array) {
    expect_fault("state i in 1..9\nstate a[3] in 0..1\nevent e rate 1 { a[i] = 1; i += 1 }",
                 "the index of 'a' is 4, outside 1..3");
}

Test(faults, a_rate_is_never_negative_or_undefined) {
    expect_fault("state q in 0..9\nevent up rate 1 when q < 9 { q += 1 }\nevent e rate k - q { }",
                 "in event 'e', the rate must be finite and not negative, but is -1");
    expect_fault("event e rate sqrt(2 - k) { }", "but is undefined (design: k=3");
}

Test(faults, a_stop_that_cannot_come_does_not_hang) {
    expect_says(run_error("state q in 0..5\nevent e rate 1 when q < 2 { q += 1 }\nstop when q == "
                          "5\nmeasure m = elapsed",
                          ""),
                "'stop when' is not reached");
}
