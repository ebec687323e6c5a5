/* Opens a log, and checks what the model says of it. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/log/reading.h"

static bool is_the_column(const void *wanted, const char *name) {
    return same_column_name(wanted, name);
}

const Sheet *log_open(Arena *arena, const char *path, const char *tab, const char *column) {
    return sheet_read(arena, path, tab, is_the_column, column,
                      format(arena, "a column '%s'", column));
}

size_t log_column(const Sheet *sheet, const char *name) {
    size_t column = sheet_column(sheet, name);
    if (column != SIZE_MAX) {
        sheet_expect_computed(sheet, column);
        return column;
    }
    Suggestion suggestion = {.word = name};
    Text names = text_new(sheet->arena);
    for (size_t c = 0; c < sheet->columns; c++) {
        suggestion_consider(&suggestion, sheet->header[c]);
        if (*sheet->header[c] && names.length < 400)
            text_print(&names, "%s'%.60s'", names.length ? ", " : "; it has ", sheet->header[c]);
    }
    fail(sheet->arena, STDCLOCK_BAD_INPUT, "%s: there is no column '%.100s'%s", sheet->path, name,
         suggestion.best ? suggestion_text(sheet->arena, &suggestion) : names.at);
}

double seconds_in(const char *unit) {
    static const struct {
        const char *names[3];
        double seconds;
    } units[] = {{{"milliseconds", "millisecond", "ms"}, 0.001},
                 {{"seconds", "second", "s"}, 1},
                 {{"minutes", "minute", "min"}, MINUTE},
                 {{"hours", "hour", "h"}, HOUR},
                 {{"days", "day", "d"}, DAY},
                 {{"weeks", "week", "w"}, 7 * DAY}};
    for (size_t i = 0; i < LENGTH(units); i++)
        for (size_t k = 0; k < LENGTH(units[i].names); k++)
            if (!strcasecmp(unit, units[i].names[k])) return units[i].seconds;
    return 0;
}

Format format_named(Arena *arena, const char *name) {
    static const Format formats[] = {
        {FORMAT_NUMBER, "number"},      {FORMAT_UNIX, "unix", 1},
        {FORMAT_UNIX, "unix-ms", 1e-3}, {FORMAT_UNIX, "unix-us", 1e-6},
        {FORMAT_UNIX, "unix-ns", 1e-9}, {FORMAT_SPREADSHEET, "spreadsheet", DAY}};
    if (!name) return (Format){FORMAT_GUESSED};
    for (size_t i = 0; i < LENGTH(formats); i++)
        if (!strcasecmp(name, formats[i].name)) return formats[i];
    if (seconds_in(name) > 0) return (Format){FORMAT_COUNT, name, seconds_in(name)};
    const char *pattern = pattern_from(arena, name);
    if (pattern) return (Format){FORMAT_PATTERN, name, .pattern = pattern};
    fail(arena, STDCLOCK_BAD_INPUT,
         "the format is \"%.100s\"; it can be a pattern such as \"mm:ss\" or \"%%d/%%m/%%Y "
         "%%H:%%M\", a unit such as \"seconds\", \"unix\", \"unix-ms\", \"spreadsheet\" or "
         "\"number\"",
         name);
}

Reading reading_new(Arena *arena, const Sheet *sheet, const LogRequest *request) {
    double unit = request->unit ? seconds_in(request->unit) : 0;
    if (request->unit && unit == 0)
        fail(arena, STDCLOCK_BAD_INPUT,
             "the unit is \"%.100s\"; it can be milliseconds, seconds, minutes, hours, days or "
             "weeks",
             request->unit);
    const char *subject = request->column
                              ? format(arena, "column '%s'", request->column)
                              : format(arena, "from '%s' to '%s'", request->from, request->to);
    return (Reading){arena,
                     sheet,
                     request,
                     unit,
                     format_named(arena, request->format),
                     {.subject = subject, .own_origin = NAN}};
}

int choice_of(const Reading *reading, const char *argument, const char *word,
              const char *const *choices) {
    if (!word) return -1;
    Text all = text_new(reading->arena);
    for (int i = 0; choices[i]; i++) {
        if (!strcmp(word, choices[i])) return i;
        text_print(&all, "%s\"%s\"", !i ? "" : choices[i + 1] ? ", " : " or ", choices[i]);
    }
    fail(reading->arena, STDCLOCK_BAD_INPUT, "'%s' can be %s", argument, all.at);
}

void need_unit(const Reading *reading, size_t row, size_t column) {
    if (reading->unit > 0) return;
    sheet_fail(reading->sheet, row,
               "'%.80s' is a date or time, so say what one unit of model time is, as in unit = "
               "\"minutes\"",
               sheet_cell(reading->sheet, row, column));
}

static void add_once(Arena *arena, Strings *list, const char *before, const char *pattern,
                     va_list arguments) {
    char message[2048];
    vsnprintf(message, sizeof message, pattern, arguments);
    const char *whole = format(arena, "%s%s", before, message);
    EACH (known, *list)
        if (!strcmp(*known, whole)) return;
    PUSH(arena, *list, whole);
}

void warn(Reading *reading, const char *pattern, ...) {
    const char *file = format(reading->arena, "%s: ", reading->sheet->path);
    va_list arguments;
    va_start(arguments, pattern);
    add_once(reading->arena, &reading->series.warnings, file, pattern, arguments);
    va_end(arguments);
}

void remark(Reading *reading, const char *pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    add_once(reading->arena, &reading->series.remarks, "", pattern, arguments);
    va_end(arguments);
}

size_t first_filled(const Sheet *sheet, size_t column) {
    size_t row = 0;
    while (row < sheet->rows && is_missing(sheet_cell(sheet, row, column))) row++;
    return row;
}

const char *rows_text(Arena *arena, const Sheet *sheet, size_t count, size_t first) {
    if (count == 1) return format(arena, "row %u", sheet->lines.at[first]);
    return format(arena, "%s rows (the first is row %u)", show_count(arena, (double)count),
                  sheet->lines.at[first]);
}
