/* What the files of this folder share while they read one series. */
#pragma once

#include "base/log/log.h"
#include "base/log/moment.h"

typedef enum {
    FORMAT_GUESSED,
    FORMAT_NUMBER,      /* in the model's own units */
    FORMAT_COUNT,       /* of some unit of time */
    FORMAT_UNIX,        /* such a count from 1970 */
    FORMAT_SPREADSHEET, /* days from 1900 */
    FORMAT_PATTERN,
} FormatKind;

typedef struct {
    FormatKind kind;
    const char *name;
    double seconds; /* in what is counted */
    const char *pattern;
} Format;

typedef struct {
    Arena *arena;
    const Sheet *sheet;
    const LogRequest *request;
    double unit; /* in seconds; 0 if none was given */
    Format format;
    Series series;
} Reading;

typedef enum {
    STAMPS_NUMBERS, /* model times, which the moments have in place of seconds */
    STAMPS_ELAPSED, /* seconds from the model's time 0 */
    STAMPS_OF_DAY,
    STAMPS_DATED,
} StampKind;

/* A column of instants, with one for each row. */
typedef struct {
    size_t column;
    StampKind kind;
    Moment *at;
} Stamps;

/* log.c */
Reading reading_new(Arena *arena, const Sheet *sheet, const LogRequest *request);
/* The format of that name, or that pattern. */
Format format_named(Arena *arena, const char *name);
/* The position of the word among `choices`, which end with NULL. Without a word it is -1. */
int choice_of(const Reading *reading, const char *argument, const char *word,
              const char *const *choices);
/* Fails unless the model has said what its unit is. */
void need_unit(const Reading *reading, size_t row, size_t column);
void warn(Reading *reading, const char *pattern, ...) PRINTF_LIKE(2);
void remark(Reading *reading, const char *pattern, ...) PRINTF_LIKE(2);
/* The first row whose cell is not missing, or the number of rows. */
size_t first_filled(const Sheet *sheet, size_t column);

/* headings.c */
bool names_a_date(const char *name);
bool names_a_day_of_month(const char *name);
bool names_a_weekday(const char *name);
bool names_a_birth(const char *name);
/* Whether they are named as "Start date" and "Start time" are. */
bool are_a_pair(Arena *arena, const char *date, const char *time);
/* For a column of plain numbers, whose name may give them another unit than the model's. */
void warn_of_named_unit(Reading *reading, size_t column);

/* stamps.c */
Stamps read_stamps(Reading *reading, size_t column);
/* Likewise, by a format that need not be the user's. */
Stamps read_stamps_as(Reading *reading, size_t column, Format format);
Moment *moments_new(const Reading *reading, size_t column);
/* To a billionth of a second, so that times which are equal in their decimals are equal. */
double nanoseconds_between(const Moment *from, const Moment *to);

typedef struct {
    size_t rises, falls; /* from one row to the next */
    double span;         /* in seconds */
} Trend;

Trend trend_of(const Sheet *sheet, const Moment *moments);
/* Moves dates that have no year on to the next one, where the rows pass its first day. */
void pass_new_years(const Sheet *sheet, Moment *moments);

/* dates.c */
extern const char *const DATE_ORDER_NAMES[];
/* The first row for which it matters which of two readings is right, or the number of rows. */
size_t first_disagreement(const Reading *reading, const Moment *a, const Moment *b);
void warn_of_date_orders(Reading *reading, size_t column, DateOrder taken, const Moment *as_taken,
                         DateOrder left, const Moment *as_left);
/* Reads cells that spell out dates or times. Fails where that cannot be done in one way. */
Moment *read_spelt(Reading *reading, size_t column);
/* Returns the first row that cannot be read in that order, or the number of rows. */
size_t read_in_order(const Sheet *sheet, size_t column, DateOrder order, Moment *moments);

/* numeric.c */
/* Reads numbers, as model times unless they are surely something else. */
Stamps read_numeric(Reading *reading, size_t column);

/* terse.c. Both give NULL if some row is not of that kind. */
Moment *read_terse_days(Reading *reading, size_t column);
/* Counts days from 0, going forward. */
Moment *read_weekdays(Reading *reading, size_t column);

/* days.c */
/* Gives times of day their dates, if another column has them. */
void join_dates(Reading *reading, Stamps *stamps);
/* Likewise for both ends of a length of time, if each has a column of dates to itself. */
void join_dates_of_ends(Reading *reading, Stamps *from, Stamps *to);
/* Warns if dates without times have those beside them. */
void look_for_times(Reading *reading, const Stamps *stamps);

/* midnights.c */
/* Whether these times of day are all from 1:00 to 12:59, and have no AM or PM. */
bool may_lack_halves(const Sheet *sheet, const Stamps *stamps);
/* Gives times of day that have no dates their days, from the order of the rows. */
void count_midnights(Reading *reading, Stamps *stamps);
