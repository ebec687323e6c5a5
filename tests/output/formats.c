/* The three formats. */
#include "support/support.h"

#include <jansson.h>

Test(formats, csv_has_the_variables_then_each_measure_with_its_half_width) {
    const char *header =
        "speed[1],speed[2],speed[3],room[1],room[2],throughput,throughput_half_width\n";
    cr_expect(
        !strncmp(written(run("models/flowline.des", "--time 10"), "csv"), header, strlen(header)));
}

Test(formats, json_has_the_promised_fields) {
    stdclock_results *results =
        run("design b[2] in 1..2\nevent e rate 1 { }\nmeasure n = count(e) * b[1]\n"
            "measure none = 0 / (n - n)\nmaximize n",
            "--time 400 --warmup 4 --seed 7 --method sc");
    json_t *root = json_loads(written(results, "json"), 0, NULL), *said, *none;
    int version, seed, designs, replications, first, second;
    double time, warmup, seconds, mean, width;
    const char *method, *backend;
    cr_assert_eq(
        json_unpack(
            root,
            "{s:i s:s s:s s:i s:i s:F s:F s:i s:F s:o s:[{s:{s:[ii]} s:{s:{s:F s:F} s:{s:o}}}]}",
            "format", &version, "method", &method, "backend", &backend, "seed", &seed, "designs",
            &designs, "time", &time, "warmup", &warmup, "replications", &replications, "seconds",
            &seconds, "warnings", &said, "results", "design", "b", &first, &second, "measures", "n",
            "mean", &mean, "half_width", &width, "none", "mean", &none),
        0);
    cr_expect(version == 1 && seed == 7 && designs == 4 && time == 400 && warmup == 4 &&
              replications == 1);
    cr_expect(first == 2 && second == 1 && mean == value(results, 0, "n") && width > 0 &&
              json_is_null(none));
    cr_expect(!strcmp(method, "sc") && json_array_size(said) > 0);
    json_decref(root);
}

Test(formats, the_table_shows_ten_and_states_its_defaults) {
    const char *table = written(run("models/flowline.des", "--time 100"), "table");
    expect_says(table, "Time 100 after a warm-up of ");
    expect_says(table, "\n  10  (");
    expect_says(table, "3,239 more");
}
