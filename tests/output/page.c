/* The page of plots. */
#include "support/support.h"

static void expect_plots(const char *page, const char *const *titles) {
    for (; *titles; titles++) expect_says(page, TEXT("<h3>%s</h3>", *titles));
    cr_expect(!strstr(page, "nan") && !strstr(page, "http:") && !strstr(page, "https:") &&
              !strstr(page, "<script"));
}

Test(page, leads_with_the_answer_and_ends_with_the_model_and_the_command) {
    const char *page =
        written(run("models/callcenter.des", "--time 2e4 --set agents=30..40"), "html");
    expect_says(page, "<h1>The best estimate is for agents=");
    expect_plots(page, (const char *[]){"The best designs", "The ordered performance curve",
                                        "cost against unserved", "cost by two variables",
                                        "The effect of lines", NULL});
    expect_says(page, "event hang_up rate");
    expect_says(page, "stdclock run models/callcenter.des --time 2e4 --set agents=30..40");
    page = written(results_of(stdclock_best, "models/flowline.des", ""), "html");
    expect_says(page, "<h1>With 95% confidence");
    expect_plots(page, (const char *[]){"Survivors by stage", NULL});
}

Test(page, stays_small_for_a_million_designs, .disabled = SANITIZED) {
    cr_expect_lt(
        strlen(written(run("models/flowline.des", "--set total=128 --time 1 --warmup 0"), "html")),
        3000000);
}

Test(page, a_browser_shows_users_text_as_text, .disabled = SANITIZED) {
    test_file("<b>.des", "# </pre><script>document.title='x'</script>\ndesign k in 1..3\nevent a "
                         "rate k { }\nmeasure m "
                         "= count(a) / elapsed\nmaximize m");
    test_file("d.csv", "k,<i>\n1,<img src=x>\n2,&amp;\n");
    Outcome outcome = shell(
        "stdclock run '<b>.des' --designs d.csv --report a.html >/dev/null && stdclock speedup "
        "$MODELS/gg1k.des --set capacity=1,2 --report b.html >/dev/null &&\n"
        "stdclock exact $MODELS/mm1k.des --set capacity=1..9 --output r.csv && stdclock fit r.csv "
        "--measure loss --report c.html >/dev/null && cat b.html c.html");
    cr_assert_eq(outcome.status, 0, "%s", outcome.err);
    expect_plots(outcome.out,
                 (const char *[]){"twa against brute force", "Predicted against observed", NULL});
    if (shell("command -v chromium").status) cr_skip_test("Chromium is not here");
    const char *dom =
        shell("chromium --headless --no-sandbox --disable-gpu "
              "--disable-background-networking "
              "--user-data-dir=$PWD/profile --dump-dom file://$PWD/a.html; rm -rf profile")
            .out;
    cr_expect(!strstr(dom, "<script") && !strstr(dom, "<img") && !strstr(dom, "<i>"));
    for (const char *const *text = (const char *[]){"&lt;img src=x&gt;", "&amp;amp;",
                                                    "<title>&lt;b&gt;.des", "</svg>", NULL};
         *text; text++)
        expect_says(dom, *text);
}
