/* Reads results, as a table or as JSON, into columns of inputs and one measure. */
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

/* A workbook tells text from numbers, and our own has labels as text. */
static bool is_stored_as_text(const Sheet *sheet, size_t column) {
    for (size_t row = 0; row < sheet->rows; row++)
        if (sheet_stores_number(sheet, row, column)) return false;
    return sheet->numbers != NULL;
}

static void add_input(Job *job, Sweep *sweep, const Sheet *sheet, size_t column) {
    PUSH(job->arena, sweep->names, format(job->arena, "%s", sheet->header[column]));
    PUSH(job->arena, sweep->columns, column_of(job->arena, sheet, column, false));
}

static void add_named_inputs(Job *job, Sweep *sweep, const Sheet *sheet, const bool *is_output) {
    Strings names = {0};
    for (size_t c = 0; c < sheet->columns; c++)
        if (!is_output[c] && *sheet->header[c]) PUSH(sheet->arena, names, sheet->header[c]);
    const bool *chosen = named_inputs(job, sheet->path, names);
    for (size_t c = 0; c < sheet->columns; c++)
        if (!is_output[c] && *sheet->header[c] && *chosen++)
            add_input(job, sweep, sheet, sheet_column(sheet, sheet->header[c]));
}

/* A column that is mostly numbers is an input, so that a slip in one cell is an error and does not
 * drop it. */
static void guess_inputs(Job *job, Sweep *sweep, const Sheet *sheet, const bool *is_output) {
    size_t measure = sheet_column(sheet, sweep->measure), before_measures = SIZE_MAX;
    bool has_types = !is_stored_as_text(sheet, measure);
    for (size_t c = 0; c < sheet->columns; c++) {
        if (is_output[c]) before_measures = smaller(before_measures, sweep->names.count);
        if (is_output[c] || !*sheet->header[c] || !sheet_holds_numbers(sheet, c)) continue;
        if (has_types && is_stored_as_text(sheet, c))
            job_warn(job,
                     "%s: '%.100s' holds numbers as text, so it is taken for a label and not for "
                     "an input; to settle it, name the inputs with --inputs",
                     sheet->path, sheet->header[c]);
        else add_input(job, sweep, sheet, c);
    }
    /* Our own results have inputs, then measures with their half-widths, then labels. */
    bool has_intervals = false;
    for (size_t c = 0; c < sheet->columns; c++)
        has_intervals |= is_result_column(NULL, sheet->header[c]);
    bool is_ours = before_measures && has_intervals;
    doubt_inputs(job, sheet->path, sweep, is_ours ? before_measures : SIZE_MAX);
}

static const Sheet *read_sheet(Job *job, Arena *arena, FitFiles *files) {
    const char *wanted = job->options->measure, *tab = job->options->sheet;
    Quest quest = {is_result_column, wanted,
                   wanted ? format(arena, "the measure '%.100s'", wanted)
                          : "a column NAME_half_width; name the measure with --measure"};
    bool may_be_for_designs = files->designs.path && !files->designs.text;
    if (tab && may_be_for_designs && !table_file_offers(arena, &files->results, tab, &quest))
        tab = NULL;
    files->is_sheet_used = tab != NULL;
    return sheet_of_file(arena, &files->results, tab, &quest);
}

static Sweep *from_sheet(Job *job, FitFiles *files) {
    Arena *arena = job->arena, *scratch = arena_child(arena);
    const Sheet *sheet = read_sheet(job, scratch, files);
    const char *wanted = job->options->measure, *path = sheet->path;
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
    if (job->options->inputs) add_named_inputs(job, sweep, sheet, is_output);
    else guess_inputs(job, sweep, sheet, is_output);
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

/* Where each result has a value that may be an input. */
typedef struct {
    const char *group, *key;
    size_t element;
} Member;

static double *values_of_member(Arena *arena, const char *path, json_t *rows, Member member) {
    double *values = NEW(arena, double, json_array_size(rows));
    for (size_t row = 0; row < json_array_size(rows); row++) {
        const json_t *group = json_object_get(json_array_get(rows, row), member.group);
        const json_t *value = json_object_get(group, member.key);
        if (member.element) value = json_array_get(value, member.element - 1);
        values[row] = number_or_undefined(value);
        const char *label = json_string_value(value);
        if (label ? !read_number(label, strlen(label), &values[row]) : isnan(values[row]))
            fail(arena, STDCLOCK_BAD_INPUT, "%s: result %zu has no number for '%s'", path, row + 1,
                 member.key);
    }
    return values;
}

/* JSON keeps labels apart from the design, so one is an input only if --inputs says so. */
static void add_json_inputs(Job *job, const char *path, Sweep *sweep, json_t *rows) {
    static const char *const groups[] = {"design", "labels"};
    Arena *arena = job->arena;
    Strings names = {0};
    LIST(Member) members = {0};
    for (size_t g = 0; g < (job->options->inputs ? LENGTH(groups) : 1); g++) {
        json_t *group = json_object_get(json_array_get(rows, 0), groups[g]);
        for (void *at = json_object_iter(group); at; at = json_object_iter_next(group, at)) {
            const json_t *value = json_object_iter_value(at);
            const char *key = json_object_iter_key(at);
            for (size_t element = json_is_array(value); element <= json_array_size(value);
                 element++) {
                PUSH(arena, names, input_name(arena, key, element));
                PUSH(arena, members, {groups[g], key, element});
            }
        }
    }
    const bool *chosen = job->options->inputs ? named_inputs(job, path, names) : NULL;
    for (size_t i = 0; i < members.count; i++) {
        if (chosen && !chosen[i]) continue;
        PUSH(arena, sweep->names, names.at[i]);
        PUSH(arena, sweep->columns, values_of_member(arena, path, rows, members.at[i]));
    }
}

static Sweep *from_json(Job *job, const char *path, json_t *rows) {
    Arena *arena = job->arena;
    json_t *all = json_object_get(json_array_get(rows, 0), "measures");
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
    add_json_inputs(job, path, sweep, rows);
    return sweep;
}

static void release(void *root) { json_decref(root); }

Sweep *sweep_read(Job *job, FitFiles *files, Metamodel **saved) {
    const char *path = files->results.path;
    const Source *source = files->results.text;
    *saved = NULL;
    if (!source || source->text[strspn(source->text, " \t\n")] != '{')
        return from_sheet(job, files);
    Arena *scratch = arena_child(job->arena);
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
