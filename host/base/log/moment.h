/* Reads one cell as a date, a time of day or a length of time. */
#pragma once

#include "base/map.h"

enum { MINUTE = 60, HOUR = 3600, DAY = 86400 };

/* How to read a date such as 03/04/26. A date that shows its own order ignores this. */
typedef enum { DAY_FIRST, MONTH_FIRST, YEAR_FIRST, DATE_ORDERS } DateOrder;

typedef struct {
    double day;     /* days since 1970-01-01, or 0 without a date */
    double seconds; /* into that day, less an offset that was given in figures */
    /* The name of a zone that is yet to be applied, within the cell; NULL if there is none. */
    const char *zone;
    uint8_t zone_length;
    bool has_date, has_time, has_zone;
    bool lacks_year;  /* as in a system's log; it is then put in a year of 365 days */
    bool heeds_order; /* whether another DateOrder could give another date */
    bool is_missing;
} Moment;

/* moment.c */
/* Reads a date, a time of day with or without one, in any usual form. */
bool read_moment(const char *text, DateOrder order, Moment *moment);
/* Reads only a time of day, which 13.01.15 then is. */
bool read_time_of_day(const char *text, Moment *moment);
/* Reads the zone at `*at`, if there is one. False if it is a wrong one. */
bool read_zone(const char **at, Moment *moment);
/* The digits at `*at`, as those after a decimal mark. */
double read_fraction(const char **at);
/* False if there is no such date. */
bool day_of_date(int year, int month, int day, double *days);
/* "2026-03-02 08:05:00", or without a date "08:05:00". */
const char *show_moment(Arena *arena, const Moment *moment);

/* duration.c */
typedef enum {
    DURATION_NONE,
    DURATION_SURE,
    DURATION_MINUTES,   /* 4:30.5, whose fraction shows that it has no hours */
    DURATION_TWO_PARTS, /* 4:30, which is given as hours and minutes */
} DurationForm;

/* Steps over so many digits, and gives their value. */
double read_digits(const char **at, size_t count);
DurationForm read_duration(const char *text, double *seconds);
/* "0:13:10", or from a day on "2 days 0:13:10". */
const char *show_duration(Arena *arena, double seconds);

/* pattern.c */
/* The pattern with the directives of strptime, from those or from a spreadsheet's "dd/mm/yyyy".
 * NULL if it is neither. */
const char *pattern_from(Arena *arena, const char *format);
/* Whether it has nothing but two or three of hours, minutes and seconds, as "%M:%S" has. */
bool is_clock_pattern(const char *pattern);
/* By such a pattern, whose first part may be of any size. */
bool read_clock_as(const char *pattern, const char *text, double *seconds);
bool read_moment_as(const char *pattern, const char *text, Moment *moment);

/* zone.c */
typedef enum { ZONE_APPLIED, ZONE_UNKNOWN, ZONE_HOUR_REPEATS } ZoneOutcome;

/* Takes the offset of the moment's named zone from it. `zones` keeps those that were looked up. */
ZoneOutcome apply_zone(Map *zones, Moment *moment);
