/* Pieces of output that the formats share. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "output/formats.h"

void sink_drain(Sink *sink, bool finally) {
    if (sink->text.length < (finally ? 1 : 1 << 16)) return;
    if (sink->writer(sink->data, sink->text.at, sink->text.length))
        fail(sink->text.arena, STDCLOCK_SYSTEM, "the results could not be written");
    sink->text.length = 0;
}

void append_number(Text *text, double value) {
    char buffer[NUMBER_BYTES];
    text_append(text, buffer, write_number(buffer, value));
}

void append_estimate(Text *text, double value) {
    if (isfinite(value)) text_print(text, "%.15g", value);
}

void append_csv_text(Text *text, const char *string) {
    double number;
    bool formula =
        *string && strchr("=+-@\t\r", *string) && !read_number(string, strlen(string), &number);
    bool quoted = formula || *string == '#' || strpbrk(string, ",;\"\t\n\r");
    text_print(text, "%s%s", quoted ? "\"" : "", formula ? "'" : "");
    for (const char *c = string; *c; c++)
        text_append(text, *c == '"' ? "\"\"" : c, *c == '"' ? 2 : 1);
    if (quoted) text_append(text, "\"", 1);
}

void write_grid(Sink *sink, Strings cells, size_t columns) {
    size_t *widths = NEW(sink->text.arena, size_t, columns);
    for (size_t i = 0; i < cells.count; i++)
        widths[i % columns] =
            larger(widths[i % columns], text_width(cells.at[i], strlen(cells.at[i])));
    for (size_t i = 0; i < cells.count; i++) {
        size_t padding = widths[i % columns] - text_width(cells.at[i], strlen(cells.at[i])) +
                         (i % columns ? 2 : 0);
        text_print(&sink->text, "%*s%s", (int)padding, "", cells.at[i]);
        if ((i + 1) % columns) continue;
        while (sink->text.length && sink->text.at[sink->text.length - 1] == ' ')
            sink->text.length--;
        text_append(&sink->text, "\n", 1);
        sink_drain(sink, false);
    }
}
