/* Results as a table for people. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "output/formats.h"

/* Decimal places that show two digits of the half-width. */
static int places_for(double half_width) { return (int)fmax(0, 1 - floor(log10(half_width))); }

/* One number of places for the column, so that its figures line up, unless their sizes differ too
 * much. */
static int column_places(const Results *results, size_t rows, size_t m) {
    int fewest = 99, most = -1;
    for (size_t row = 0; row < rows; row++) {
        double width = results->estimates->measures[m].half_width[results->order[row]];
        if (!(width > 0)) continue;
        fewest = places_for(width) < fewest ? places_for(width) : fewest;
        most = places_for(width) > most ? places_for(width) : most;
    }
    return most - fewest > 3 ? -1 : most;
}

const char *estimate_text(Arena *arena, double mean, double width, int places) {
    if (isnan(mean)) return "undefined";
    if (!(width > 0)) return format(arena, isnan(width) ? "%.6g \u00b1 ?" : "%.10g", mean);
    if (places < 0) places = places_for(width);
    if (places <= 9 && fabs(mean) < 1e15)
        return format(arena, "%.*f \u00b1 %.*f", places, mean, places, width);
    return format(
        arena, "%.*g \u00b1 %.2g",
        (int)fmax(2, fmin(15, floor(log10(fabs(mean) + width)) - floor(log10(width)) + 2)), mean,
        width);
}

/* The header if `row` is SIZE_MAX. An array is one cell. */
static void design_cells(Arena *arena, const Results *results, size_t row, Strings *cells) {
    const Model *model = results->model;
    for (size_t v = 0; v < model->variables.count;) {
        const Variable *variable = &model->variables.at[v];
        Text values = text_new(arena);
        do {
            if (values.length) text_append(&values, ",", 1);
            if (row != SIZE_MAX)
                append_number(&values,
                              design_value(results->designs, results_design(results, row), v));
        } while (++v < model->variables.count && variable->array &&
                 model->variables.at[v].array == variable->array);
        PUSH(arena, *cells,
             row == SIZE_MAX ? (variable->array ? variable->array : variable->name)
                             : format(arena, variable->array ? "(%s)" : "%s", values.at));
    }
}

static void write_heading(const Results *results, Text *text) {
    Arena *arena = text->arena;
    double designs = results_designs(results);
    text_print(text, "%s design%s by %s", show_count(arena, designs), designs == 1 ? "" : "s",
               results->title);
    if (strcmp(results->backend, "cpu") != 0)
        text_print(text, " (%s back end, seed %" PRIu64 ")", results->backend, results->seed);
    text_print(text, " in %.2f s\n", results->seconds);
}

static void write_length(const Results *results, Text *text) {
    Arena *arena = text->arena;
    const Plan *plan = &results->plan;
    if (plan->replications > 1 || model_terminates(results->model))
        text_print(text, "%s replication%s", show_count(arena, (double)plan->replications),
                   plan->replications == 1 ? "" : "s");
    if (!model_terminates(results->model))
        text_print(text, "%s %s after a warm-up of %s",
                   plan->replications > 1 ? " of time" : "Time", show_number(arena, plan->time),
                   show_number(arena, plan->warmup));
    else if (!isnan(plan->time)) text_print(text, " up to time %s", show_number(arena, plan->time));
    if (model_terminates(results->model) && plan->warmup > 0)
        text_print(text,
                   isnan(plan->time) ? ", each after a warm-up of %s" : ", of which %s is warm-up",
                   show_number(arena, plan->warmup));
    text_print(text, "; %s%% confidence intervals\n", show_number(arena, 100 * plan->confidence));
}

static void append_wrapped(Text *text, const char *note) {
    enum { WIDTH = 100 };
    for (size_t column = 0; *note;) {
        size_t length = strcspn(note, " ");
        if (column) text_append(text, column + length >= WIDTH ? "\n" : " ", 1);
        column = column && column + length < WIDTH ? column + 1 + length : length;
        text_append(text, note, length);
        note += length + (note[length] == ' ');
    }
    text_append(text, "\n", 1);
}

static bool is_blank(const Results *results, const Extra *extra) {
    return results->rows == 1 && extra->numbers && isnan(extra->numbers[results->order[0]]);
}

static const char *extra_cell(Arena *arena, const Extra *extra, size_t position) {
    if (!extra->texts) {
        double value = extra->numbers[position];
        if (!isfinite(value)) return "";
        return fabs(value) >= pow(10, extra->digits) && fabs(value) < 1e15
                   ? format(arena, "%.0f", value)
                   : format(arena, "%.*g", extra->digits, value);
    }
    char *cell = format(arena, "%s", extra->texts[position]);
    for (char *c = cell; *c; c++)
        if ((unsigned char)*c < ' ') *c = ' ';
    return cell;
}

void append_heading(Text *text, const Results *results) {
    write_heading(results, text);
    if (!results->explained) write_length(results, text);
}

Strings table_cells(Arena *arena, const Results *results, size_t rows, size_t *columns) {
    const Model *model = results->model;
    bool ranked = model->has_objective && results->rows > 1,
         marked = model->limits.count && results->within_limits < rows && !results->explained;
    int *places = NEW(arena, int, model->measures.count);
    Strings cells = {0};
    if (ranked) PUSH(arena, cells, "rank");
    design_cells(arena, results, SIZE_MAX, &cells);
    for (size_t m = 0; m < model->measures.count; m++) {
        PUSH(arena, cells, model->measures.at[m].name);
        places[m] = column_places(results, rows, m);
    }
    EACH (extra, results->extras)
        if (!is_blank(results, extra)) PUSH(arena, cells, extra->name);
    if (marked) PUSH(arena, cells, "limits");
    *columns = cells.count;
    for (size_t row = 0; row < rows; row++) {
        if (ranked) PUSH(arena, cells, format(arena, "%zu", row + 1));
        design_cells(arena, results, row, &cells);
        for (size_t m = 0; m < model->measures.count; m++) {
            const MeasureEstimates *measure = &results->estimates->measures[m];
            const char *word = results_word(results, m, results->order[row]);
            PUSH(arena, cells,
                 word ? word
                      : estimate_text(arena, measure->mean[results->order[row]],
                                      measure->half_width[results->order[row]], places[m]));
        }
        EACH (extra, results->extras)
            if (!is_blank(results, extra))
                PUSH(arena, cells, extra_cell(arena, extra, results->order[row]));
        if (marked) PUSH(arena, cells, row < results->within_limits ? "met" : "broken");
    }
    return cells;
}

void write_table(const Results *results, size_t rows, Sink *sink) {
    Arena *arena = sink->text.arena;
    const Model *model = results->model;
    size_t columns;
    Strings cells = table_cells(arena, results, rows, &columns);
    append_heading(&sink->text, results);
    EACH (note, results->notes) append_wrapped(&sink->text, *note);
    text_append(&sink->text, "\n", 1);
    write_grid(sink, cells, columns);
    if (model->limits.count && !results->explained)
        text_print(&sink->text, "\n%s of %s designs meet the limits, by their estimates.",
                   show_count(arena, (double)results->within_limits),
                   show_count(arena, (double)results->rows));
    if (rows < results->rows)
        text_print(&sink->text, "\n%s more: use --top K, or --format csv for all.",
                   show_count(arena, (double)(results->rows - rows)));
    if ((model->limits.count && !results->explained) || rows < results->rows)
        text_append(&sink->text, "\n", 1);
}
