/* Reads results, as CSV or JSON, into columns of inputs and one measure. */
#include "base/limits.h"
#include "base/table/sheet.h"
#include "solve/fit/fit.h"

#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

bool has_partner(const char *const *names, size_t count, const char *name, size_t *partner) {
    char wanted[300];
    snprintf(wanted, sizeof wanted, "%s_half_width", name);
    for (*partner = 0; *name && *partner < count; ++*partner)
        if (same_column_name(names[*partner], wanted)) return true;
    return false;
}

static bool is_result_column(const void *measure, const char *name) {
    size_t length = strlen(name);
    return (measure && same_column_name(name, measure)) ||
           (length > 10 && same_column_name(name + length - 10, "half_width"));
}

/* The one named, or the only one. */
static size_t choose_measure(Job *job, const char *path, Strings measures) {
    const char *wanted = job->options->measure;
    Text names = text_new(job->arena);
    for (int exactly = 1; exactly >= 0; exactly--)
        for (size_t m = 0; m < measures.count; m++)
            if (wanted ? (exactly ? !strcmp(measures.at[m], wanted)
                                  : same_column_name(measures.at[m], wanted))
                       : measures.count == 1)
                return m;
    EACH (name, measures) text_print(&names, "%s%.100s", names.length ? ", " : "", *name);
    if (!wanted)
        fail(job->arena, STDCLOCK_BAD_OPTION,
             "%s: choose what to fit with --measure NAME; the measures are %s", path, names.at);
    fail(job->arena, STDCLOCK_BAD_INPUT, "%s: there is no measure '%.100s'; the measures are %s",
         path, wanted, names.at);
}

static double *column_of(Arena *arena, const Sheet *sheet, size_t column, bool may_be_missing) {
    double *values = NEW(arena, double, sheet->rows);
    for (size_t row = 0; row < sheet->rows; row++)
        values[row] = may_be_missing && is_missing(sheet_cell(sheet, row, column))
                          ? NAN
                          : sheet_number(sheet, row, column);
    return values;
}

static Sweep *from_sheet(Job *job, const char *path) {
    Arena *arena = job->arena, *scratch = arena_child(arena);
    const char *wanted = job->options->measure;
    const Sheet *sheet =
        sheet_read(scratch, path, NULL, is_result_column, wanted,
                   wanted ? format(arena, "the measure '%.100s'", wanted)
                          : "a column NAME_half_width; name the measure with --measure");
    EACH (warning, sheet->warnings) job_warn(job, "%s", *warning);
    bool *is_output = NEW(scratch, bool, sheet->columns);
    Strings measures = {0};
    size_t partner;
    for (size_t c = 0; c < sheet->columns; c++) {
        bool paired = has_partner(sheet->header, sheet->columns, sheet->header[c], &partner);
        if (paired) is_output[partner] = true;
        if (!paired && !(wanted && same_column_name(sheet->header[c], wanted))) continue;
        is_output[c] = true;
        PUSH(scratch, measures, sheet->header[c]);
    }
    Sweep *sweep = NEW(arena, Sweep, 1);
    sweep->rows = sheet->rows;
    // NOLINTNEXTLINE(clang-analyzer-core.*): choosing fails if there is no measure
    sweep->measure = format(arena, "%s", measures.at[choose_measure(job, path, measures)]);
    sweep->values = column_of(arena, sheet, sheet_column(sheet, sweep->measure), true);
    sweep->half_widths = has_partner(sheet->header, sheet->columns, sweep->measure, &partner)
                             ? column_of(arena, sheet, partner, true)
                             : NEW(arena, double, sheet->rows);
    for (size_t c = 0; c < sheet->columns; c++) {
        if (is_output[c] || !*sheet->header[c] || !sheet_holds_numbers(sheet, c)) continue;
        PUSH(arena, sweep->names, format(arena, "%s", sheet->header[c]));
        PUSH(arena, sweep->columns, column_of(arena, sheet, c, false));
    }
    arena_free(scratch);
    return sweep;
}

static double number_or_undefined(const json_t *value) {
    return json_is_number(value) ? json_number_value(value) : NAN;
}

/* As in a CSV file. Element 0 stands for a number that is in no list, and a list may be a row. */
static const char *input_name(Arena *arena, const char *key, size_t element) {
    if (!element) return format(arena, "%s", key);
    int length = (int)strcspn(key, "]");
    return format(arena, "%.*s%c%zu]", length, key, key[length] ? ',' : '[', element);
}

static void add_json_input(Arena *arena, const char *path, Sweep *sweep, json_t *rows,
                           const char *name, size_t element) {
    double *values = NEW(arena, double, sweep->rows);
    for (size_t row = 0; row < sweep->rows; row++) {
        const json_t *value =
            json_object_get(json_object_get(json_array_get(rows, row), "design"), name);
        values[row] = number_or_undefined(element ? json_array_get(value, element - 1) : value);
        if (isnan(values[row]))
            fail(arena, STDCLOCK_BAD_INPUT, "%s: result %zu has no number for '%s'", path, row + 1,
                 name);
    }
    PUSH(arena, sweep->names, input_name(arena, name, element));
    PUSH(arena, sweep->columns, values);
}

static Sweep *from_json(Job *job, const char *path, json_t *rows) {
    Arena *arena = job->arena;
    json_t *first = json_array_get(rows, 0), *design = json_object_get(first, "design"),
           *all = json_object_get(first, "measures");
    if (!json_object_size(all))
        fail(arena, STDCLOCK_BAD_INPUT,
             "%s: this is neither the results of stdclock nor a saved metamodel", path);
    Sweep *sweep = NEW(arena, Sweep, 1);
    Strings measures = {0};
    for (void *at = json_object_iter(all); at; at = json_object_iter_next(all, at))
        PUSH(arena, measures, format(arena, "%s", json_object_iter_key(at)));
    sweep->rows = json_array_size(rows);
    sweep->measure = measures.at[choose_measure(job, path, measures)];
    sweep->values = NEW(arena, double, sweep->rows);
    sweep->half_widths = NEW(arena, double, sweep->rows);
    for (size_t row = 0; row < sweep->rows; row++) {
        const json_t *estimate =
            json_object_get(json_object_get(json_array_get(rows, row), "measures"), sweep->measure);
        sweep->values[row] = number_or_undefined(json_object_get(estimate, "mean"));
        sweep->half_widths[row] = number_or_undefined(json_object_get(estimate, "half_width"));
    }
    for (void *at = json_object_iter(design); at; at = json_object_iter_next(design, at)) {
        const json_t *value = json_object_iter_value(at);
        for (size_t element = json_is_array(value); element <= json_array_size(value); element++)
            add_json_input(arena, path, sweep, rows, json_object_iter_key(at), element);
    }
    return sweep;
}

static void release(void *root) { json_decref(root); }

Sweep *sweep_read(Job *job, const char *path, Metamodel **saved) {
    Arena *scratch = arena_child(job->arena);
    const Source *source = source_read(scratch, path, LIMIT_DATA_BYTES);
    *saved = NULL;
    if (source->text[strspn(source->text, " \t\n")] != '{') {
        arena_free(scratch);
        return from_sheet(job, path);
    }
    json_error_t error;
    json_t *root = json_loadb(source->text, source->length, JSON_DECODE_INT_AS_REAL, &error);
    if (!root)
        fail(job->arena, STDCLOCK_BAD_INPUT, "%s:%d:%d: %s", path, error.line, error.column,
             error.text);
    arena_defer(scratch, release, root);
    double version = json_number_value(json_object_get(root, "format"));
    bool is_saved = json_object_get(root, "metamodel") != NULL;
    if (version > (is_saved ? LATEST_METAMODEL_FORMAT : 1))
        fail(job->arena, STDCLOCK_BAD_INPUT,
             "%s: the file has format %g, which needs a later stdclock", path, version);
    Sweep *sweep = NULL;
    if (is_saved) *saved = metamodel_from_json(job->arena, path, root);
    else sweep = from_json(job, path, json_object_get(root, "results"));
    arena_free(scratch);
    return sweep;
}
