/* Reads dates and times by a pattern that the user gives. */
#include <ctype.h>
#include <locale.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "base/log/moment.h"
#include "base/text.h"

static const char DIGITS[] = "0123456789";
/* The directives that are taken, by what they give. */
static const char OF_YEAR[] = "YyFD", OF_DAY[] = "deFDj", OF_TIME[] = "HIklMSTR";
static const char OF_OTHERS[] = "mbBhaAfpzZ%";

static bool is_directive(char letter) {
    return letter && (strchr(OF_YEAR, letter) || strchr(OF_DAY, letter) ||
                      strchr(OF_TIME, letter) || strchr(OF_OTHERS, letter));
}

static size_t run_length(const char *at) {
    size_t length = 1;
    while (tolower((unsigned char)at[length]) == tolower((unsigned char)*at)) length++;
    return length;
}

/* In a spreadsheet "mm" means minutes after the hours or before the seconds, and else the month. */
static bool means_minutes(const char *after, char before) {
    while (*after && !isalpha((unsigned char)*after)) after++;
    return before == 'H' || before == 'I' || (*after | 0x20) == 's';
}

/* The directive for a run of one letter; 0 if it stands for itself, and '?' if it may not. */
static char directive_for(const char *at, size_t length, char before, bool has_halves) {
    switch (tolower((unsigned char)*at)) {
    case 'y': return length > 2 ? 'Y' : 'y';
    case 'd': return length > 2 ? 'a' : 'd';
    case 'h': return has_halves ? 'I' : 'H';
    case 's': return before == 'S' ? 'f' : 'S';
    case 'm': return length > 2 ? 'b' : means_minutes(at + length, before) ? 'M' : 'm';
    case 'f':
    case '0': return before == 'S' ? 'f' : '?';
    case 'z': return 'z';
    case 't': return 0;
    default: return isalpha((unsigned char)*at) ? '?' : 0;
    }
}

static const char *from_spreadsheet(Arena *arena, const char *at) {
    Text pattern = text_new(arena);
    const char *halves = strcasestr(at, "am/pm");
    char before = 0;
    for (size_t length; *at; at += length) {
        length = at == halves ? strlen("am/pm") : run_length(at);
        char directive = 'p';
        if (at != halves) directive = directive_for(at, length, before, halves);
        if (directive == '?') return NULL;
        if (directive) text_print(&pattern, "%%%c", before = directive);
        else text_append(&pattern, at, length);
    }
    return before ? pattern.at : NULL;
}

const char *pattern_from(Arena *arena, const char *format) {
    if (!strchr(format, '%')) return from_spreadsheet(arena, format);
    for (const char *at = format; (at = strchr(at, '%')); at += 2)
        if (!is_directive(at[1])) return NULL;
    return format;
}

typedef struct {
    size_t parts;
    double last_unit; /* in seconds */
    char separator;   /* 0 if the digits run together */
} ClockPattern;

/* It has no parts unless the pattern is a clock's. */
static ClockPattern clock_of(const char *pattern) {
    ClockPattern clock = {0};
    bool has_hours = !strncmp(pattern, "%H", 2);
    if (!has_hours && strncmp(pattern, "%M", 2) != 0) return clock;
    if (pattern[2] != '%') clock.separator = pattern[2];
    const char *at = pattern + 2;
    size_t parts = 1, gap = clock.separator != 0;
    for (const char *letter = has_hours ? "MS" : "S"; *letter && *at; letter++, parts++) {
        if ((gap && *at != clock.separator) || at[gap] != '%' || at[gap + 1] != *letter)
            return clock;
        clock.last_unit = *letter == 'M' ? MINUTE : 1;
        at += gap + 2;
    }
    if (parts > 1 && (!*at || !strcmp(at + 1, "%f"))) clock.parts = parts;
    return clock;
}

bool is_clock_pattern(const char *pattern) { return clock_of(pattern).parts; }

/* Leading zeros may be gone, as they are once a spreadsheet has taken the cell for a number. */
static bool split_run(const char **at, size_t count, double *parts) {
    size_t length = strspn(*at, DIGITS);
    if (!length || length > 2 * count + 1) return false;
    double value = read_digits(at, length);
    for (size_t i = count - 1; i; i--) {
        parts[i] = fmod(value, 100);
        value = floor(value / 100);
    }
    parts[0] = value;
    return true;
}

static bool split_at_separator(const char **at, ClockPattern clock, double *parts) {
    /* Trailing zeros may be gone from 8.40 too. */
    bool is_like_number = clock.parts == 2 && (clock.separator == '.' || clock.separator == ',');
    for (size_t i = 0; i < clock.parts; i++) {
        if (i && is_like_number && !**at) return true;
        if (i && *(*at)++ != clock.separator) return false;
        size_t length = strspn(*at, DIGITS);
        if (!length || length > (i ? 2 : 9)) return false;
        parts[i] = read_digits(at, length) * (i && is_like_number && length == 1 ? 10 : 1);
    }
    return true;
}

bool read_clock_as(const char *pattern, const char *text, double *seconds) {
    ClockPattern clock = clock_of(pattern);
    double parts[3] = {0};
    text += *text == '\'';
    if (clock.separator ? !split_at_separator(&text, clock, parts)
                        : !split_run(&text, clock.parts, parts))
        return false;
    *seconds = parts[0];
    for (size_t i = 1; i < clock.parts; i++) {
        if (parts[i] >= 60) return false;
        *seconds = 60 * *seconds + parts[i];
    }
    *seconds *= clock.last_unit;
    if (clock.last_unit == 1 && (*text == '.' || *text == ',')) {
        text++;
        *seconds += read_fraction(&text);
    }
    return !*text;
}

/* A cell, as far as it is read. */
typedef struct {
    const char *at;
    locale_t english;
    struct tm parts;
    Moment *moment;
    bool has_year;
} Scan;

static bool scan_half(Scan *scan) {
    bool is_late = !strncasecmp(scan->at, "pm", 2);
    if (!is_late && strncasecmp(scan->at, "am", 2) != 0) return false;
    scan->at += 2;
    scan->parts.tm_hour = scan->parts.tm_hour % 12 + (is_late ? 12 : 0);
    return true;
}

/* strptime lacks fractions and named zones, and joins %I with %p only within one call. */
static bool scan_directive(Scan *scan, char letter) {
    Moment *moment = scan->moment;
    if (letter == 'p') return scan_half(scan);
    if (letter == 'z' || letter == 'Z') return read_zone(&scan->at, moment) && moment->has_zone;
    if (letter == 'f') {
        moment->seconds += read_fraction(&scan->at);
        return true;
    }
    moment->has_date |= strchr(OF_DAY, letter) || strchr(OF_YEAR, letter);
    moment->has_time |= strchr(OF_TIME, letter) != NULL;
    scan->has_year |= strchr(OF_YEAR, letter) != NULL;
    scan->at = strptime_l(scan->at, (char[]){'%', letter, 0}, &scan->parts, scan->english);
    return scan->at;
}

static bool scan_all(Scan *scan, const char *pattern) {
    for (const char *wanted = pattern; *wanted; wanted++) {
        /* A time on the full second is often written without its fraction. */
        if (!strncmp(wanted + 1, "%f", 2) && *scan->at != *wanted) wanted += 2;
        else if (*wanted == ' ') scan->at += strspn(scan->at, " ");
        else if (*wanted != '%' ? *scan->at++ != *wanted : !scan_directive(scan, *++wanted))
            return false;
    }
    return !*scan->at;
}

bool read_moment_as(const char *pattern, const char *text, Moment *moment) {
    *moment = (Moment){0};
    Scan scan = {text + (*text == '\''), newlocale(LC_ALL_MASK, "C", (locale_t)0),
                 .parts = {.tm_year = 101, .tm_mday = 1}, moment};
    if (!scan.english) return false;
    bool is_read = scan_all(&scan, pattern);
    freelocale(scan.english);
    if (!is_read) return false;
    const struct tm *parts = &scan.parts;
    moment->seconds += HOUR * parts->tm_hour + MINUTE * parts->tm_min + parts->tm_sec;
    moment->lacks_year = moment->has_date && !scan.has_year;
    if (!moment->has_date) return true;
    if (!strstr(pattern, "%j"))
        return day_of_date(1900 + parts->tm_year, parts->tm_mon + 1, parts->tm_mday, &moment->day);
    day_of_date(1900 + parts->tm_year, 1, 1, &moment->day);
    moment->day += parts->tm_yday;
    return true;
}
