/* Running a model through the library, and comparing with a known answer. */
#include "support/support.h"

#include "api/study.h"
#include "base/table/sheet.h"

#include <signal.h>
#include <unistd.h>

#ifdef __x86_64__
#define QUICK_FLAGS "-O1 -march=native"
#else
#define QUICK_FLAGS "-O1"
#endif

bool is_thorough(void) { return getenv("STDCLOCK_TEST_THOROUGH"); }

void compile_as_users_do(void) {
    test_arena();
    unsetenv("STDCLOCK_CFLAGS");
}

Arena *test_arena(void) {
    static Failure failure;
    static Arena *arena;
    if (!arena) {
        arena = arena_new(&failure);
        cr_assert_eq(chdir(ROOT), 0);
        setenv("STDCLOCK_CACHE", BUILD "/kernels", 1);
        setenv("POCL_CACHE_DIR", BUILD "/pocl", 1);
        if (!is_thorough()) setenv("STDCLOCK_CFLAGS", QUICK_FLAGS, 1);
    }
    return arena;
}

static void free_study(void *study) { stdclock_free(study); }
void free_results(void *results) { stdclock_results_free(results); }

static stdclock_status prepare(const char *model, const char *options, stdclock_study **made) {
    stdclock_study *study = *made = stdclock_new();
    arena_defer(test_arena(), free_study, study);
    bool is_path = !strpbrk(model, " \n") && *model;
    stdclock_status status =
        is_path ? stdclock_load_file(study, model) : stdclock_load_text(study, "m.des", model);
    char *rest = NULL;
    for (char *name = strtok_r(TEXT("%s", options), " ", &rest); name && !status;
         name = strtok_r(NULL, " ", &rest)) {
        const char *given = strtok_r(NULL, " ", &rest);
        if (!strcmp(name, "--rolled")) study->options.rolled = true;
        else status = stdclock_set(study, name + 2, given);
    }
    return status;
}

stdclock_study *study_of(const char *model, const char *options) {
    stdclock_study *study;
    cr_assert_eq(prepare(model, options, &study), STDCLOCK_OK, "%s", stdclock_error(study));
    return study;
}

stdclock_results *results_of(Command *command, const char *model, const char *options) {
    stdclock_study *study = study_of(model, options);
    stdclock_results *results;
    cr_assert_eq(command(study, &results), STDCLOCK_OK, "%s\nwith %s in\n%s", stdclock_error(study),
                 options, model);
    arena_defer(test_arena(), free_results, results);
    return results;
}

const char *error_of(Command *command, const char *model, const char *options) {
    stdclock_study *study;
    stdclock_results *results = NULL;
    cr_assert(prepare(model, options, &study) || command(study, &results),
              "no error with %s in\n%.2000s", options, model);
    cr_assert_null(results);
    return stdclock_error(study);
}

stdclock_results *run(const char *model, const char *options) {
    return results_of(stdclock_run, model, options);
}
stdclock_results *best(const char *model, const char *options) {
    return results_of(stdclock_best, model, options);
}
const char *run_error(const char *model, const char *options) {
    return error_of(stdclock_run, model, options);
}

const char *checked(const char *model, const char *options) {
    stdclock_study *study = study_of(model, options);
    const char *text;
    cr_assert_eq(stdclock_check(study, &text), STDCLOCK_OK, "%s", stdclock_error(study));
    return text;
}

const char *kernel_of(const stdclock_results *results) {
    static const char *const names[] = {
        [LANES_AUTO] = "none",         [LANES_NUMBERS] = "numbers", [LANES_SLICED] = "sliced",
        [LANES_FAMILIES] = "families", [LANES_RECORDS] = "records", [LANES_LOCKSTEP] = "lockstep"};
    return TEXT("%s%s", results->rolled ? "rolled " : "", names[results->lanes]);
}

const char *backend_of(const stdclock_results *results) { return results->backend; }

int stop_after_calls(void *data, const char *doing, double done) {
    Stopper *stopper = data;
    (void)done;
    if (!strcmp(doing, "pilot run") || !strcmp(doing, "preparing") || !strcmp(doing, "compiling") ||
        ++stopper->calls < stopper->gap)
        return 0;
    if (stopper->signal) raise(stopper->signal);
    return 1;
}

static size_t column_of(const stdclock_results *results, const char *name) {
    size_t column = 0;
    while (stdclock_results_column(results, column) &&
           strcmp(stdclock_results_column(results, column), name) != 0)
        column++;
    if (!stdclock_results_column(results, column)) cr_assert_fail("there is no column '%s'", name);
    return column;
}

double value(const stdclock_results *results, size_t row, const char *column) {
    return stdclock_results_value(results, row, column_of(results, column));
}

double half_width(const stdclock_results *results, size_t row, const char *measure) {
    return stdclock_results_value(results, row, column_of(results, measure) + 1);
}

static int keep(void *text, const char *bytes, size_t length) {
    text_append(text, bytes, length);
    return 0;
}

const char *written(const stdclock_results *results, const char *form) {
    Text text = text_new(test_arena());
    cr_assert_eq(stdclock_results_write(results, form, 0, keep, &text), STDCLOCK_OK);
    return text.at;
}

const char *warnings(const stdclock_results *results) {
    Text text = text_new(test_arena());
    for (size_t i = 0; stdclock_results_warning(results, i); i++)
        text_print(&text, "%s\n", stdclock_results_warning(results, i));
    return text.at;
}

bool is_guaranteed(const stdclock_results *results) {
    const char *json = written(results, "json");
    cr_assert(strstr(json, "\"guaranteed\": "));
    return strstr(json, "\"guaranteed\": true");
}

double fact(const stdclock_results *results, const char *name) {
    const char *found = strstr(written(results, "json"), TEXT("\"%s\": ", name));
    if (!found) cr_assert_fail("the JSON has no '%s'", name);
    return found ? strtod(strchr(found, ':') + 1, NULL) : NAN;
}

void expect_values(const char *declarations, int x, const ExpressionCase *cases, size_t count) {
    const char *starts[] = {TEXT("const x = %d", x), TEXT("design x in %d..%d", x, x),
                            TEXT("state x in 0..9 = %d", x)};
    for (size_t s = 0; s < LENGTH(starts); s++) {
        Text model = text_new(test_arena());
        text_print(&model, "%s\n%s\nevent e rate 1 { }\nhorizon 1\n", declarations, starts[s]);
        for (size_t i = 0; i < count; i++)
            text_print(&model, "measure m%zu = average(%s)\n", i, cases[i].text);
        stdclock_results *results = run(model.at, "--reps 2");
        for (size_t i = 0; i < count; i++)
            cr_expect_float_eq(value(results, 0, TEXT("m%zu", i)), cases[i].value, 1e-12,
                               "%s with %s", cases[i].text, starts[s]);
    }
}

void expect_covers(const stdclock_results *results, size_t row, const char *measure, double truth) {
    double mean = value(results, row, measure), width = half_width(results, row, measure);
    if (!(fabs(mean - truth) <= width + 1e-9 * fabs(truth) && width <= 0.2 * fabs(truth) + 0.01))
        cr_expect_fail("%s in row %zu is %.9g +- %.3g, and should be %.9g", measure, row, mean,
                       width, truth);
}

static bool any_column(const void *data, const char *name) { return data != name; }

const Sheet *sheet_at(const char *path) {
    return sheet_read(test_arena(), path, NULL, any_column, NULL, "a name");
}

const Sheet *reference_sheet(const char *file) {
    return sheet_at(TEXT("tests/reference/%s", file));
}

size_t expect_reference(const stdclock_results *results, const char *file, double tolerance) {
    const Sheet *sheet = reference_sheet(file);
    size_t variables = 0, found = 0;
    while (!strstr(stdclock_results_column(results, variables + 1), "_half_width")) variables++;
    for (size_t line = 0; line < sheet->rows; line++) {
        double design[16];
        for (size_t v = 0; v < variables; v++) design[v] = sheet_number(sheet, line, v);
        for (size_t row = 0, v; row < stdclock_results_rows(results); row++) {
            for (v = 0; v < variables && stdclock_results_value(results, row, v) == design[v];) v++;
            if (v < variables) continue;
            found++;
            for (size_t c = variables; c < sheet->columns; c++) {
                double truth = sheet_number(sheet, line, c),
                       mean = value(results, row, sheet->header[c]);
                if (tolerance == 0) expect_covers(results, row, sheet->header[c], truth);
                else if (!(fabs(mean - truth) <= tolerance * fabs(truth) + 1e-12))
                    cr_expect_fail("%s in row %zu is %.10g, not %.10g", sheet->header[c], row, mean,
                                   truth);
            }
        }
    }
    return found;
}

void expect_agreement(const stdclock_results *a, const stdclock_results *b, const char *what) {
    size_t variables = 0, rows = stdclock_results_rows(a), compared = 0;
    while (!strstr(stdclock_results_column(a, variables + 1), "_half_width")) variables++;
    for (size_t i = 0; i < rows * rows; i++) {
        size_t x = i / rows, y = i % rows, v = 0;
        while (v < variables && stdclock_results_value(a, x, v) == stdclock_results_value(b, y, v))
            v++;
        for (size_t c = variables; v == variables && stdclock_results_column(a, c);
             c += 2, compared++) {
            double one = stdclock_results_value(a, x, c), other = stdclock_results_value(b, y, c);
            double allowed = stdclock_results_value(a, x, c + 1) +
                             stdclock_results_value(b, y, c + 1) + 1e-9 * (1 + fabs(one));
            if (!(fabs(one - other) <= allowed))
                cr_expect_fail("%s in row %zu is %.9g and %.9g, over %.3g apart, in %s",
                               stdclock_results_column(a, c), x, one, other, allowed, what);
        }
    }
    cr_expect_geq(compared, rows);
}

double full_chance(double load, int capacity) {
    double sum = 0;
    for (int k = 0; k <= capacity; k++) sum += pow(load, k);
    return pow(load, capacity) / sum;
}
