/* The columns of a log, as the numbers that a model replays or resamples. */
#pragma once

#include "base/table/sheet.h"

/* What the model says of a column. Each may be NULL, but there is a `column`, or `from` and
 * `to`. docs/logs.md gives their meanings. */
typedef struct {
    const char *column, *from, *to;
    const char *unit, *format, *dates, *date, *order, *start;
} LogRequest;

typedef struct {
    double *values; /* in the model's units */
    size_t count;
    /* Of instants: the row of the sheet that each comes from. Other values are one for each row,
     * and undefined where it has none. */
    const size_t *rows;
    /* What a checkpoint knows the values by: they are these, but for the rounding that makes equal
     * times tie. */
    const double *unrounded;
    const char *subject; /* "column 'talk'" */
    const char *span;    /* of instants: "from 08:00:00 to 16:30:00"; NULL for plain numbers */
    double unit;         /* seconds in one of the model's; 0 if the values were plain numbers */
    /* Of dated instants that count from their first: that, in seconds since 1970. Else undefined.
     */
    double own_origin;
    Strings remarks;  /* how it was read */
    Strings warnings; /* each names the file */
} Series;

/* The table, whose header is the line with that column. `tab` may be NULL. */
const Sheet *log_open(Arena *arena, const char *path, const char *tab, const char *column);
/* The column of that name, which must be there. */
size_t log_column(const Sheet *sheet, const char *name);
/* In the order of time, without the rows that have none. */
Series log_instants(Arena *arena, const Sheet *sheet, const LogRequest *request);
/* Numbers or lengths of time. */
Series log_values(Arena *arena, const Sheet *sheet, const LogRequest *request);
/* 0 if it is no unit of time. */
double seconds_in(const char *unit);
/* "row 7", or "3 rows (the first is row 7)" */
const char *rows_text(Arena *arena, const Sheet *sheet, size_t count, size_t first);
