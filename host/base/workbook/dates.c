/* Turns a workbook's dates and times into the text that a log would hold. */
#include "base/workbook/styles.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    SECOND = 1000, /* in milliseconds, like the next three */
    MINUTE = 60 * SECOND,
    HOUR = 60 * MINUTE,
    DAY = 24 * HOUR,
    DAYS_TO_1970 = 25569,     /* from 1899-12-30 */
    DAYS_TO_1904 = 1462,      /* likewise */
    DAYS_TO_10000 = 2958466,  /* likewise; no spreadsheet goes further */
    FALSE_LEAP_DAY = 60,      /* the 1900 system counts a 29 February 1900 */
    LONGEST_CLOCK_DAYS = 366, /* a time of day that is stored as more has a date with it */
};

static const char *show_time(Arena *arena, int64_t milliseconds, int hour_digits) {
    long long size = llabs(milliseconds);
    char fraction[8] = "";
    if (size % SECOND) snprintf(fraction, sizeof fraction, ".%03d", (int)(size % SECOND));
    return format(arena, "%s%0*lld:%02lld:%02lld%s", milliseconds < 0 ? "-" : "", hour_digits,
                  size / HOUR, size % HOUR / MINUTE, size % MINUTE / SECOND, fraction);
}

/* From 1970. A time of day is kept even if the style hides it. */
static const char *show_instant(Arena *arena, int64_t milliseconds, Shows shows) {
    int64_t of_day = (milliseconds % DAY + DAY) % DAY;
    time_t midnight = (milliseconds - of_day) / SECOND;
    struct tm date;
    if (!gmtime_r(&midnight, &date) || date.tm_year < -1899) return NULL;
    bool has_time = of_day || shows != SHOWS_DATE;
    return format(arena, "%04d-%02d-%02d%s%s", 1900 + date.tm_year, 1 + date.tm_mon, date.tm_mday,
                  has_time ? " " : "", has_time ? show_time(arena, of_day, 2) : "");
}

const char *show_days(Arena *arena, double days, Shows shows, bool from_1904) {
    if (shows == SHOWS_NUMBER || !(fabs(days) < DAYS_TO_10000)) return NULL;
    int64_t milliseconds = llround(days * DAY);
    bool has_no_date = shows == SHOWS_CLOCK ? fabs(days) < LONGEST_CLOCK_DAYS
                                            : !from_1904 && days >= 0 && days < 1;
    if (shows == SHOWS_ELAPSED || has_no_date) return show_time(arena, milliseconds, 1);
    int64_t first_day = from_1904 ? DAYS_TO_1904 : days >= 0 && days < FALSE_LEAP_DAY;
    return show_instant(arena, milliseconds + (first_day - DAYS_TO_1970) * DAY, shows);
}

/* Steps over a number without sign or exponent. */
static bool take_number(const char **at, double *value) {
    size_t length = strspn(*at, "0123456789.");
    if (!read_number(*at, length, value) || *value > 1e9) return false;
    *at += length;
    return true;
}

static bool take_character(const char **at, char wanted) {
    if (**at != wanted) return false;
    ++*at;
    return true;
}

/* "08:05", "08:05:00.25" */
static bool take_clock(const char **at, int64_t *milliseconds) {
    double hours, minutes, seconds = 0;
    if (!take_number(at, &hours) || !take_character(at, ':') || !take_number(at, &minutes))
        return false;
    if (take_character(at, ':') && !take_number(at, &seconds)) return false;
    *milliseconds = llround(hours * HOUR + minutes * MINUTE + seconds * SECOND);
    return true;
}

/* "2026-03-02", as milliseconds from 1970. */
static bool take_date(const char **at, int64_t *milliseconds) {
    double year, month, day;
    if (!take_number(at, &year) || !take_character(at, '-') || !take_number(at, &month) ||
        !take_character(at, '-') || !take_number(at, &day) || year > 9999)
        return false;
    struct tm date = {.tm_year = (int)year - 1900, .tm_mon = (int)month - 1, .tm_mday = (int)day};
    time_t midnight = timegm(&date);
    if (date.tm_mon + 1 != month || date.tm_mday != day) return false; /* there is no such day */
    *milliseconds = (int64_t)midnight * SECOND;
    return true;
}

/* What follows the P of "P1DT2H30M5.5S". */
static const char *show_period(Arena *arena, const char *at) {
    double milliseconds = 0, count;
    for (bool in_time = false; *at; at++) {
        in_time |= take_character(&at, 'T');
        if (!take_number(&at, &count)) return NULL;
        if (*at == 'D') milliseconds += count * DAY;
        else if (*at == 'H') milliseconds += count * HOUR;
        else if (*at == 'M' && in_time) milliseconds += count * MINUTE;
        else if (*at == 'S') milliseconds += count * SECOND;
        else return NULL;
    }
    return milliseconds < 1e15 ? show_time(arena, llround(milliseconds), 1) : NULL;
}

const char *show_iso_date(Arena *arena, const char *text, Shows shows) {
    if (*text == 'P') return show_period(arena, text + 1);
    int64_t midnight = 0, of_day = 0;
    const char *at = text;
    bool has_date = take_date(&at, &midnight);
    if (!has_date) at = text;
    bool has_time = take_character(&at, 'T') || !has_date;
    if (has_time && !take_clock(&at, &of_day)) return NULL;
    if (*at && strcmp(at, "Z") != 0) return NULL;
    if (!has_date) return show_time(arena, of_day, 1);
    return show_instant(arena, midnight + of_day, has_time ? shows : SHOWS_DATE);
}
