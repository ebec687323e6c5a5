/* The public functions on results. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/study.h"
#include "output/formats.h"
#include "output/page/page.h"
#include "output/xlsx.h"

void stdclock_results_free(stdclock_results *results) {
    if (results) arena_free(results->arena);
    free(results);
}

size_t stdclock_results_rows(const stdclock_results *results) {
    return results ? results->rows : 0;
}

const char *stdclock_results_column(const stdclock_results *results, size_t column) {
    return results && column < results->columns.count ? results->columns.at[column] : NULL;
}

double stdclock_results_value(const stdclock_results *results, size_t row, size_t column) {
    if (!results || row >= results->rows || column >= results->columns.count) return NAN;
    size_t variables = results->model->variables.count;
    if (column < variables)
        return design_value(results->designs, results_design(results, row), column);
    size_t number = variables + 2 * results->model->measures.count;
    EACH (extra, results->extras)
        if (extra->in_csv && number++ == column)
            return extra->numbers ? extra->numbers[results->order[row]] : NAN;
    const MeasureEstimates *measure = &results->estimates->measures[(column - variables) / 2];
    return ((column - variables) % 2 ? measure->half_width : measure->mean)[results->order[row]];
}

void stdclock_results_values(const stdclock_results *results, size_t column, double *values) {
    for (size_t row = 0; values && row < stdclock_results_rows(results); row++)
        values[row] = stdclock_results_value(results, row, column);
}

const char *stdclock_results_text(const stdclock_results *results, size_t row, size_t column) {
    if (!results || row >= results->rows) return NULL;
    size_t number = results->model->variables.count + 2 * results->model->measures.count;
    EACH (extra, results->extras)
        if (extra->in_csv && number++ == column && extra->texts)
            return extra->texts[results->order[row]];
    return NULL;
}

const char *stdclock_results_note(const stdclock_results *results, size_t number) {
    return results && number < results->notes.count ? results->notes.at[number] : NULL;
}

const char *stdclock_results_warning(const stdclock_results *results, size_t number) {
    return results && number < results->warnings.count ? results->warnings.at[number] : NULL;
}

static void write_metamodel(const Results *results, size_t rows, Sink *sink) {
    (void)rows;
    if (!results->metamodel)
        fail(sink->text.arena, STDCLOCK_BAD_OPTION, "only a fit has a metamodel");
    text_append(&sink->text, results->metamodel, strlen(results->metamodel));
}

typedef struct {
    const char *name;
    void (*write)(const Results *, size_t rows, Sink *);
    size_t default_rows;
} Format;

typedef struct {
    const Results *results;
    const Format *format;
    size_t top;
    Sink sink;
} Writing;

static void write_all(void *data) {
    Writing *writing = data;
    writing->sink.text = text_new(writing->sink.text.arena);
    writing->format->write(writing->results,
                           smaller(writing->top              ? writing->top
                                   : writing->results->whole ? SIZE_MAX
                                                             : writing->format->default_rows,
                                   writing->results->rows),
                           &writing->sink);
    sink_drain(&writing->sink, true);
}

stdclock_status stdclock_results_write(const stdclock_results *results, const char *format,
                                       size_t top, stdclock_writer *writer, void *data) {
    static const Format formats[] = {
        {"table", write_table, 10},     {"csv", write_csv, SIZE_MAX},
        {"json", write_json, SIZE_MAX}, {"xlsx", write_xlsx, SIZE_MAX},
        {"html", write_page, 10},       {"metamodel", write_metamodel, 0}};
    for (size_t i = 0; results && format && writer && i < LENGTH(formats); i++) {
        if (strcmp(format, formats[i].name) != 0) continue;
        Failure failure = {0};
        Arena *arena = arena_new(&failure);
        if (!arena) return STDCLOCK_NO_MEMORY;
        guarded(arena, write_all,
                &(Writing){results, &formats[i], top, {{.arena = arena}, writer, data}});
        arena_free(arena);
        return failure.status;
    }
    return STDCLOCK_BAD_OPTION;
}
