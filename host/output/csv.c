/* Results as CSV. */
#include "output/formats.h"

void write_csv(const Results *results, size_t rows, Sink *sink) {
    const Model *model = results->model;
    Text *text = &sink->text;
    EACH (column, results->columns) {
        append_csv_text(text, *column);
        text_append(text, ",", 1);
    }
    text->at[text->length - 1] = '\n';
    for (size_t row = 0; row < rows; row++) {
        for (size_t v = 0; v < model->variables.count; v++) {
            append_number(text, design_value(results->designs, results_design(results, row), v));
            text_append(text, ",", 1);
        }
        for (size_t m = 0; m < model->measures.count; m++) {
            append_estimate(text, results->estimates->measures[m].mean[results->order[row]]);
            text_append(text, ",", 1);
            append_estimate(text, results->estimates->measures[m].half_width[results->order[row]]);
            text_append(text, ",", 1);
        }
        EACH (extra, results->extras) {
            if (!extra->in_csv) continue;
            if (extra->texts) append_csv_text(text, extra->texts[results->order[row]]);
            else append_estimate(text, extra->numbers[results->order[row]]);
            text_append(text, ",", 1);
        }
        text->at[text->length - 1] = '\n';
        sink_drain(sink, false);
    }
}
