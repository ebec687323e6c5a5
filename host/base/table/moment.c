/* Reads dates and times of day. */
#include "base/table/moment.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>
#include <time.h>

typedef struct {
    int value;
    int digits; /* 0 for the name of a month */
} Field;

static void skip(const char **at, const char *characters) {
    for (;;) {
        *at += strspn(*at, characters);
        if (strncmp(*at, "\u202f", 3) != 0 && strncmp(*at, "\u00a0", 2) != 0) return;
        *at += **at == '\xc2' ? 2 : 3;
    }
}

static bool digits(const char **at, Field *field) {
    for (*field = (Field){0}; isdigit((unsigned char)**at) && field->digits < 9; field->digits++)
        field->value = 10 * field->value + *(*at)++ - '0';
    return field->digits;
}

/* The position, from 1, of the word among three-letter stems; 0 if it is none of them. */
static int stem(const char **at, const char *stems) {
    for (size_t i = 0; stems[i]; i += 3) {
        if (strncasecmp(*at, stems + i, 3) != 0) continue;
        while (isalpha((unsigned char)**at)) ++*at;
        return (int)(i / 3) + 1;
    }
    return 0;
}

static bool date_field(const char **at, Field *field) {
    if (digits(at, field)) {
        for (const char *ending = "stndrdth"; *ending; ending += 2)
            if (!strncmp(*at, ending, 2)) *at += 2;
        return true;
    }
    field->value = stem(at, "janfebmaraprmayjunjulaugsepoctnovdec");
    return field->value;
}

static bool read_date(const char **at, DateOrder order, double *days) {
    Field f[3];
    if (stem(at, "montuewedthufrisatsun")) skip(at, ", ");
    if (!date_field(at, &f[0])) return false;
    bool dotted = **at == '.';
    for (int i = 1; i < 3; i++) {
        skip(at, "-/., ");
        if (!date_field(at, &f[i])) return false;
    }
    bool year_first = f[0].digits == 4;
    bool month_first = !f[0].digits || (f[1].digits && !dotted && order == MONTH_FIRST);
    Field year = f[year_first ? 0 : 2], month = f[!year_first && month_first ? 0 : 1];
    Field day = f[year_first ? 2 : month_first ? 1 : 0];
    if ((year.digits != 2 && year.digits != 4) || !day.digits || day.digits > 2 || month.digits > 2)
        return false;
    if (year.digits == 2) year.value += year.value < 69 ? 2000 : 1900;
    struct tm parts = {
        .tm_year = year.value - 1900, .tm_mon = month.value - 1, .tm_mday = day.value};
    *days = (double)timegm(&parts) / 86400;
    return parts.tm_mon == month.value - 1 && parts.tm_mday == day.value;
}

static bool read_clock(const char **at, int *hours, double *seconds) {
    Field hour, minute, second = {0};
    if (!digits(at, &hour) || *(*at)++ != ':' || !digits(at, &minute) || minute.digits != 2)
        return false;
    if (**at == ':' && (++*at, !digits(at, &second) || second.digits != 2)) return false;
    double fraction = 0, scale = 1;
    if (second.digits && (**at == '.' || **at == ','))
        for (++*at; isdigit((unsigned char)**at); ++*at)
            if (scale < 1e15) fraction = 10 * fraction + (**at - '0'), scale *= 10;
    *hours = hour.value;
    *seconds = 60 * minute.value + second.value + fraction / scale;
    return minute.value < 60 && second.value <= 60;
}

static bool read_zone(const char **at, Moment *moment) {
    bool named = stem(at, "utcgmt") || (**at == 'Z' && ++*at);
    moment->has_zone = named || **at == '+' || **at == '-';
    if (**at != '+' && **at != '-') return true;
    int sign = *(*at)++ == '-' ? -1 : 1;
    Field hour, minute = {0};
    if (!digits(at, &hour) || hour.digits > 4 || (**at == ':' && (++*at, !digits(at, &minute))))
        return false;
    if (hour.digits == 4) minute.value = hour.value % 100, hour.value /= 100;
    moment->seconds -= sign * (3600.0 * hour.value + 60.0 * minute.value);
    return hour.value <= 14 && minute.value < 60;
}

static bool read_time(const char *at, Moment *moment) {
    int hours;
    if (!read_clock(&at, &hours, &moment->seconds) || hours > 24) return false;
    skip(&at, " ");
    int half = tolower((unsigned char)*at);
    if (half == 'a' || half == 'p') {
        if (hours > 12) return false;
        hours = hours % 12 + (half == 'p' ? 12 : 0);
        at++;
        skip(&at, ".mM ");
    }
    moment->seconds += 3600.0 * hours;
    return read_zone(&at, moment) && !*at;
}

bool read_moment(const char *text, DateOrder order, Moment *moment) {
    *moment = (Moment){0};
    if (*text == '\'') text++;
    if (read_time(text, moment)) return true;
    *moment = (Moment){.has_date = true};
    if (!read_date(&text, order, &moment->day)) return false;
    skip(&text, "T, ");
    return !*text || read_time(text, moment);
}

bool read_duration(const char *text, double *seconds) {
    int hours;
    if (!read_clock(&text, &hours, seconds)) return false;
    *seconds += 3600.0 * hours;
    return !*text;
}
