/* Results as JSON, written row by row. */
#include <inttypes.h>
#include <math.h>

#include "output/formats.h"

enum { RESULTS_FORMAT = 1 };

static void number_or_null(Text *text, const char *before, double value) {
    text_print(text, "%s%s", before, isfinite(value) ? "" : "null");
    append_estimate(text, value);
}

static void write_design(const Results *results, size_t row, Text *text) {
    const Model *model = results->model;
    for (size_t v = 0; v < model->variables.count; v++) {
        const Variable *variable = &model->variables.at[v];
        bool opens = !v || !variable->array || variable[-1].array != variable->array;
        bool closes = v + 1 == model->variables.count || variable[1].array != variable->array;
        if (v) text_append(text, ", ", 2);
        if (opens) {
            append_json_string(text, variable->array ? variable->array : variable->name);
            text_append(text, ": [", variable->array ? 3 : 2);
        }
        append_number(text, design_value(results->designs, results_design(results, row), v));
        if (closes && variable->array) text_append(text, "]", 1);
    }
}

static void write_measures(const Results *results, size_t row, Text *text) {
    const Model *model = results->model;
    text_print(text, "\"design\": {");
    write_design(results, row, text);
    text_print(text, "}, \"measures\": {");
    for (size_t m = 0; m < model->measures.count; m++) {
        if (m) text_append(text, ", ", 2);
        append_json_string(text, model->measures.at[m].name);
        number_or_null(text,
                       ": {\"mean\": ", results->estimates->measures[m].mean[results->order[row]]);
        number_or_null(text, ", \"half_width\": ",
                       results->estimates->measures[m].half_width[results->order[row]]);
        const char *word = results_word(results, m, results->order[row]);
        if (word) text_print(text, ", \"is\": \"%s\"", word);
        text_append(text, "}", 1);
    }
    text_append(text, "}", 1);
}

static void write_row(const Results *results, size_t row, Text *text) {
    const Model *model = results->model;
    text_print(text, "%s\n  {", row ? "," : "");
    if (model->measures.count) write_measures(results, row, text);
    EACH (extra, results->extras) {
        if (model->measures.count || extra != results->extras.at) text_append(text, ", ", 2);
        if (extra->is_label && (extra == results->extras.at || !extra[-1].is_label))
            text_print(text, "\"labels\": {");
        append_json_string(text, extra->name);
        text_append(text, ": ", 2);
        if (extra->texts) append_json_string(text, extra->texts[results->order[row]]);
        else number_or_null(text, "", extra->numbers[results->order[row]]);
        if (extra->is_label &&
            (extra + 1 == results->extras.at + results->extras.count || !extra[1].is_label))
            text_append(text, "}", 1);
    }
    text_print(text, "%s}",
               !model->limits.count                  ? ""
               : results->meets[results->order[row]] ? ", \"meets_limits\": true"
                                                     : ", \"meets_limits\": false");
}

static void write_strings(Text *text, const char *name, Strings strings) {
    text_print(text, "\n \"%s\": [", name);
    EACH (string, strings) {
        if (string != strings.at) text_append(text, ",\n  ", 4);
        append_json_string(text, *string);
    }
    text_append(text, "],", 2);
}

static void write_trace(Text *text, const Trace *trace) {
    if (!trace->name) return;
    text_print(text, "\n \"%s\": [", trace->name);
    EACH (point, trace->points) {
        text_print(text, "%s{\"%s\": ", point == trace->points.at ? "" : ",\n  ", trace->x);
        number_or_null(text, "", point->x);
        text_print(text, ", \"%s\": ", trace->y);
        number_or_null(text, "", point->y);
        if (point->design)
            text_print(text, ", \"design\": "), append_json_string(text, point->design);
        text_append(text, "}", 1);
    }
    text_append(text, "],", 2);
}

void write_json(const Results *results, size_t rows, Sink *sink) {
    Text *text = &sink->text;
    text_print(text,
               "{\"format\": %d, \"method\": \"%s\", \"backend\": \"%s\", \"seed\": %" PRIu64
               ", \"designs\": %.15g,\n",
               RESULTS_FORMAT, results->method, results->backend, results->seed,
               results_designs(results));
    number_or_null(text, " \"time\": ", results->plan.time);
    number_or_null(text, ", \"warmup\": ", results->plan.warmup);
    text_print(text, ", \"replications\": %zu", results->plan.replications);
    number_or_null(text, ", \"confidence\": ", results->plan.confidence);
    text_print(text, ", \"seconds\": %.6f,", results->seconds);
    EACH (fact, results->facts) text_print(text, "\n \"%s\": %s,", fact->name, fact->json);
    write_trace(text, &results->trace);
    write_strings(text, "notes", results->notes);
    write_strings(text, "warnings", results->warnings);
    text_print(text, "\n \"results\": [");
    for (size_t row = 0; row < rows; row++) {
        write_row(results, row, text);
        sink_drain(sink, false);
    }
    text_print(text, "\n ]}\n");
}
