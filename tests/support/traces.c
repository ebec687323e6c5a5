/* Reads the trace of a run. */
#include "support/traces.h"

const char *trace_path(void) { return TEXT("%s/trace.csv", test_folder()); }

stdclock_results *traced(const char *model, const char *options) {
    return run(model, TEXT("%s --trace %s", options, trace_path()));
}

size_t rows_of(const Sheet *trace, const char *event, const char *resource) {
    size_t count = 0;
    for (size_t row = 0; row < trace->rows; row++)
        count += !strcmp(sheet_cell(trace, row, TRACE_EVENT), event) &&
                 (!resource || !strcmp(sheet_cell(trace, row, TRACE_RESOURCE), resource));
    return count;
}

const char *story_of(const char *model, const char *events) {
    traced(TEXT("%s\nhorizon 100\nmeasure length = elapsed", model), INTERPRETED);
    const Sheet *trace = sheet_at(trace_path());
    Text story = text_new(test_arena());
    for (size_t row = 0; row < trace->rows; row++) {
        const char *event = sheet_cell(trace, row, TRACE_EVENT);
        const char *process = sheet_cell(trace, row, TRACE_PROCESS);
        if (!strstr(TEXT(" %s ", events), TEXT(" %s ", event))) continue;
        text_print(&story, "%s%s", story.length ? ", " : "", sheet_cell(trace, row, TRACE_TIME));
        if (*process) text_print(&story, " %s", process);
        if (strchr(events, ' ')) text_print(&story, " %s", event);
    }
    return story.at;
}
