/* One column of a log, as the numbers that a model replays or resamples. */
#include "base/table/series.h"

#include <string.h>
#include <strings.h>

#include "base/table/moment.h"
#include "base/table/sheet.h"

typedef struct {
    const Sheet *sheet;
    size_t column;
    const SeriesRequest *request;
    double unit; /* in seconds; 0 if none was given */
} Column;

static double seconds_in(Arena *arena, const char *unit) {
    static const struct {
        const char *names[3];
        double seconds;
    } units[] = {{{"milliseconds", "millisecond", "ms"}, 0.001},
                 {{"seconds", "second", "s"}, 1},
                 {{"minutes", "minute", "min"}, 60},
                 {{"hours", "hour", "h"}, 3600},
                 {{"days", "day", "d"}, 86400},
                 {{"weeks", "week", "w"}, 604800}};
    if (!unit) return 0;
    for (size_t i = 0; i < LENGTH(units); i++)
        for (size_t k = 0; k < 3; k++)
            if (!strcasecmp(unit, units[i].names[k])) return units[i].seconds;
    fail(arena, STDCLOCK_BAD_INPUT,
         "the unit is \"%s\"; it can be milliseconds, seconds, minutes, hours, days or weeks",
         unit);
}

static double in_units(const Column *column, size_t row, double seconds) {
    if (column->unit > 0) return seconds / column->unit;
    sheet_fail(
        column->sheet, row,
        "'%s' is a date or time, so say what one unit of model time is, as in unit = \"minutes\"",
        sheet_cell(column->sheet, row, column->column));
}

/* The first row that cannot be read in this order, or the number of rows. */
static size_t read_moments(const Column *column, DateOrder order, double *values) {
    const Sheet *sheet = column->sheet;
    Moment first, moment;
    for (size_t row = 0; row < sheet->rows; row++) {
        if (!read_moment(sheet_cell(sheet, row, column->column), order, &moment)) return row;
        if (!row) first = moment;
        if (moment.has_date != first.has_date || moment.has_zone != first.has_zone)
            sheet_fail(sheet, row, "some times have a %s and others have none",
                       moment.has_date != first.has_date ? "date" : "zone");
        values[row] = in_units(column, row,
                               (moment.day - first.day) * 86400 + (moment.seconds - first.seconds));
    }
    return sheet->rows;
}

static void read_instants(const Column *column, double *values) {
    const Sheet *sheet = column->sheet;
    const char *dates = column->request->dates;
    if (dates && strcmp(dates, "day-first") != 0 && strcmp(dates, "month-first") != 0)
        fail(sheet->arena, STDCLOCK_BAD_INPUT, "'dates' can be \"day-first\" or \"month-first\"");
    double *other = NEW(sheet->arena, double, sheet->rows);
    size_t by_day = !dates || dates[0] == 'd' ? read_moments(column, DAY_FIRST, values) : 0;
    size_t by_month = !dates || dates[0] == 'm' ? read_moments(column, MONTH_FIRST, other) : 0;
    size_t readable = larger(by_day, by_month);
    if (readable < sheet->rows)
        sheet_fail(sheet, readable,
                   "'%.80s' in column '%s' is not a date or a time like the others",
                   sheet_cell(sheet, readable, column->column), sheet->header[column->column]);
    if (by_day < by_month) memcpy(values, other, sheet->rows * sizeof *values);
    for (size_t row = 0; by_day == by_month && row < sheet->rows; row++)
        if (values[row] != other[row])
            sheet_fail(sheet, row,
                       "'%s' could have its day or its month first; add dates = \"day-first\" or "
                       "dates = \"month-first\"",
                       sheet_cell(sheet, row, column->column));
}

static bool is_the_column(const void *wanted, const char *name) {
    return same_column_name(wanted, name);
}

Series series_read(Arena *arena, const SeriesRequest *request) {
    double unit = seconds_in(arena, request->unit);
    const Sheet *sheet = sheet_read(arena, request->path, NULL, is_the_column, request->column,
                                    format(arena, "a column '%s'", request->column));
    Column column = {sheet, sheet_column(sheet, request->column), request, unit};
    double *values = NEW(arena, double, sheet->rows), seconds;
    const char *first = sheet_cell(sheet, 0, column.column);
    Moment moment;
    if (request->kind == SERIES_INSTANTS &&
        (read_moment(first, DAY_FIRST, &moment) || read_moment(first, MONTH_FIRST, &moment)))
        read_instants(&column, values);
    else
        for (size_t row = 0; row < sheet->rows; row++)
            values[row] = request->kind != SERIES_INSTANTS &&
                                  read_duration(sheet_cell(sheet, row, column.column), &seconds)
                              ? in_units(&column, row, seconds)
                              : sheet_number(sheet, row, column.column);
    for (size_t row = 0; row < sheet->rows; row++) {
        const char *cell = sheet_cell(sheet, row, column.column);
        if (request->kind == SERIES_INSTANTS && row && values[row] < values[row - 1])
            sheet_fail(sheet, row,
                       "the timestamps are out of order: %s is before %s in the row above", cell,
                       sheet_cell(sheet, row - 1, column.column));
        if (request->kind != SERIES_VALUES && values[row] < 0)
            sheet_fail(sheet, row, "the %s %s is negative",
                       request->kind == SERIES_INSTANTS ? "timestamp" : "lifetime", cell);
    }
    return (Series){values, sheet->rows};
}
