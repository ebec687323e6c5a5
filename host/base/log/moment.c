/* Reads dates and times of day, in the forms that show what they are. */
#include "base/log/moment.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <time.h>

enum { COMMON_YEAR = 2001, LONGEST_ZONE = 64 };

typedef struct {
    int value;
    int digits; /* 0 for the name of a month */
} Field;

static bool is_letter(char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }
static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static void skip(const char **at, const char *characters) {
    for (;;) {
        *at += strspn(*at, characters);
        if (strncmp(*at, "\u202f", 3) != 0 && strncmp(*at, "\u00a0", 2) != 0) return;
        *at += **at == '\xc2' ? 2 : 3;
    }
}

static bool accept(const char **at, const char *word) {
    if (strncasecmp(*at, word, strlen(word)) != 0) return false;
    *at += strlen(word);
    return true;
}

static bool digits(const char **at, Field *field) {
    for (*field = (Field){0}; is_digit(**at) && field->digits < 9; field->digits++)
        field->value = 10 * field->value + *(*at)++ - '0';
    return field->digits;
}

/* The position, from 1, of the word among three-letter stems; 0 if it is none of them. */
static int stem(const char **at, const char *stems) {
    for (size_t i = 0; stems[i]; i += 3) {
        if (strncasecmp(*at, stems + i, 3) != 0) continue;
        while (is_letter(**at)) ++*at;
        return (int)(i / 3) + 1;
    }
    return 0;
}

double read_fraction(const char **at) {
    double fraction = 0, scale = 1;
    for (; is_digit(**at); ++*at) {
        if (scale >= 1e15) continue;
        fraction = 10 * fraction + (**at - '0');
        scale *= 10;
    }
    return fraction / scale;
}

bool day_of_date(int year, int month, int day, double *days) {
    struct tm parts = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    *days = (double)timegm(&parts) / DAY;
    return parts.tm_mon == month - 1 && parts.tm_mday == day;
}

static bool set_date(Moment *moment, Field year, Field month, Field day) {
    if (year.digits != 2 && year.digits != 4) return false;
    if (!day.digits || day.digits > 2 || month.digits > 2) return false;
    if (year.digits == 2) year.value += year.value < 69 ? 2000 : 1900;
    return moment->has_date = day_of_date(year.value, month.value, day.value, &moment->day);
}

/* offset = ( "+" | "-" ) ( hh [ ":" mm ] | hhmm ) */
static bool read_offset(const char **at, Moment *moment) {
    int sign = *(*at)++ == '-' ? -1 : 1;
    Field hour, minute = {0};
    if (!digits(at, &hour) || hour.digits > 4) return false;
    if (accept(at, ":") && !digits(at, &minute)) return false;
    if (hour.digits > 2) {
        minute.value = hour.value % 100;
        hour.value /= 100;
    }
    moment->seconds -= sign * ((double)HOUR * hour.value + (double)MINUTE * minute.value);
    return hour.value <= 14 && minute.value < 60;
}

/* Of a name such as EST or America/Port-au-Prince; 0 if none stands there. */
static size_t zone_name_length(const char *at) {
    size_t length = 0;
    bool is_short = true;
    for (; is_letter(at[length]); length++) is_short &= at[length] <= 'Z';
    if (!length || at[length] != '/') return is_short && length >= 3 && length <= 5 ? length : 0;
    while (is_letter(at[length]) || is_digit(at[length]) ||
           (at[length] && strchr("/_+-", at[length])))
        length++;
    return length <= LONGEST_ZONE ? length : 0;
}

/* zone = [ "UTC" | "GMT" | "Z" ] [ offset ] [ NAME | "[" NAME "]" | "(" anything ")" ] */
bool read_zone(const char **at, Moment *moment) {
    moment->has_zone = accept(at, "UTC") || accept(at, "GMT") ||
                       (**at == 'Z' && !is_letter((*at)[1]) && accept(at, "Z"));
    if (**at == '+' || **at == '-') {
        moment->has_zone = true;
        if (!read_offset(at, moment)) return false;
    }
    const char *name = *at;
    skip(&name, " ");
    if (moment->has_zone && *name == '(' && strchr(name, ')')) {
        *at = strchr(name, ')') + 1;
        return true;
    }
    bool is_bracketed = accept(&name, "[");
    size_t length = zone_name_length(name);
    if (!length) return true;
    if (!moment->has_zone) {
        moment->zone = name;
        moment->zone_length = (uint8_t)length;
    }
    moment->has_zone = true;
    *at = name + length;
    return !is_bracketed || accept(at, "]");
}

/* The hours to add for "am", "p.m." and the like; or -1, with nothing read. */
static int half_of_day(const char **at) {
    int letter = tolower((unsigned char)**at);
    if (letter != 'a' && letter != 'p') return -1;
    const char *end = *at + 1, *second = end;
    skip(&second, ". ");
    if (accept(&second, "m")) end = second;
    if (is_letter(*end)) return -1;
    skip(&end, ". ");
    *at = end;
    return letter == 'p' ? 12 : 0;
}

typedef struct {
    Field hour, minute, second;
    double fraction;
    char separator; /* 0 if there is none */
} Clock;

/* Without a separator, the digits after those of the hour are taken in pairs. */
static void split_digits(Clock *clock) {
    Field *parts[] = {&clock->second, &clock->minute};
    for (size_t i = clock->hour.digits == 4; i < LENGTH(parts); i++) {
        *parts[i] = (Field){clock->hour.value % 100, 2};
        clock->hour = (Field){clock->hour.value / 100, clock->hour.digits - 2};
    }
}

static bool accept_before_digit(const char **at, const char *marks) {
    if (!**at || !strchr(marks, **at) || !is_digit((*at)[1])) return false;
    ++*at;
    return true;
}

/* clock = h [ MARK mm [ MARK ss [ fraction ] ] ] | hhmm | hhmmss [ fraction ] */
static bool read_clock(const char **at, Clock *clock) {
    *clock = (Clock){0};
    if (!digits(at, &clock->hour)) return false;
    if (accept_before_digit(at, ":.h")) {
        clock->separator = (*at)[-1];
        if (!digits(at, &clock->minute) || clock->minute.digits != 2) return false;
        bool has_seconds = accept_before_digit(at, clock->separator == '.' ? "." : ":");
        if (has_seconds && (!digits(at, &clock->second) || clock->second.digits != 2)) return false;
    } else if (clock->hour.digits == 4 || clock->hour.digits == 6) {
        split_digits(clock);
    }
    if (clock->second.digits && accept_before_digit(at, ".,:")) clock->fraction = read_fraction(at);
    return clock->minute.value < 60 && clock->second.value <= 60;
}

static bool read_time(const char **at, Moment *moment) {
    Clock clock;
    if (!read_clock(at, &clock) || clock.hour.value > 24) return false;
    skip(at, " ");
    int hours = clock.hour.value, half = half_of_day(at);
    if (half >= 0 && hours > 12) return false;
    if (half >= 0) hours = hours % 12 + half;
    bool could_be_number = !clock.separator || (clock.separator == '.' && !clock.second.digits);
    if (half < 0 && (!clock.minute.digits || (could_be_number && !moment->has_date))) return false;
    moment->seconds = MINUTE * clock.minute.value + clock.second.value + clock.fraction;
    moment->seconds += (double)HOUR * hours;
    moment->has_time = true;
    return read_zone(at, moment);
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

/* What follows "Mar 3" in "Mar 3 08:05:00 EST 2026", where the year may be left out. */
static bool read_time_and_year(const char **at, Field month, Field day, Moment *moment) {
    Field year;
    if (!read_time(at, moment)) return false;
    skip(at, " ");
    moment->lacks_year = !digits(at, &year);
    return set_date(moment, moment->lacks_year ? (Field){COMMON_YEAR, 4} : year, month, day);
}

static bool set_date_in_order(Moment *moment, const Field f[3], DateOrder order, bool is_dotted) {
    if (f[0].digits == 4) return set_date(moment, f[0], f[1], f[2]);
    if (!f[0].digits) return set_date(moment, f[2], f[0], f[1]);
    bool may_swap = f[1].digits && !is_dotted, may_begin_with_year = f[2].digits <= 2;
    moment->heeds_order = may_swap || may_begin_with_year;
    if (order == YEAR_FIRST) return set_date(moment, f[0], f[1], f[2]);
    if (order == MONTH_FIRST && may_swap) return set_date(moment, f[2], f[0], f[1]);
    return set_date(moment, f[2], f[1], f[0]);
}

static bool read_date(const char **at, DateOrder order, Moment *moment) {
    Field f[3];
    if (stem(at, "montuewedthufrisatsun")) skip(at, ",. ");
    if (!date_field(at, &f[0])) return false;
    if (f[0].digits == 8 && (**at == 'T' || **at == ' ' || **at == '_' || **at == '-'))
        return set_date(moment, (Field){f[0].value / 10000, 4}, (Field){f[0].value / 100 % 100, 2},
                        (Field){f[0].value % 100, 2});
    bool is_dotted = **at == '.';
    for (int i = 1; i < 3; i++) {
        skip(at, "-/., ");
        const char *field = *at;
        if (!date_field(at, &f[i])) return false;
        bool begins_time = i == 2 && **at == ':' && field[-1] == ' ' && f[2].digits <= 2;
        if (!begins_time || (f[0].digits && f[1].digits)) continue;
        *at = field;
        return read_time_and_year(at, f[f[0].digits > 0], f[!f[0].digits], moment);
    }
    return set_date_in_order(moment, f, order, is_dotted);
}

static bool date_then_time(const char *at, DateOrder order, Moment *moment) {
    /* A web server puts it in brackets. */
    const char *end = accept(&at, "[") ? "]" : "";
    if (!read_date(&at, order, moment)) return false;
    skip(&at, "T,:_@- ");
    accept(&at, "at ");
    if (is_digit(*at) && (moment->has_time || !read_time(&at, moment))) return false;
    return !strcmp(at, end);
}

static bool time_then_date(const char *at, DateOrder order, Moment *moment) {
    if (!read_time(&at, moment)) return false;
    skip(&at, ", ");
    return read_date(&at, order, moment) && !*at;
}

bool read_time_of_day(const char *text, Moment *moment) {
    *moment = (Moment){0};
    accept(&text, "'");
    return read_time(&text, moment) && !*text;
}

bool read_moment(const char *text, DateOrder order, Moment *moment) {
    accept(&text, "'"); /* how spreadsheets are told to keep text */
    *moment = (Moment){0};
    if (date_then_time(text, order, moment)) return true;
    if (read_time_of_day(text, moment)) return true;
    *moment = (Moment){0};
    return time_then_date(text, order, moment);
}

const char *show_moment(Arena *arena, const Moment *moment) {
    time_t time = (time_t)floor(moment->day * DAY + moment->seconds);
    struct tm parts;
    char text[64];
    const char *layout = !moment->has_date    ? "%H:%M:%S"
                         : moment->lacks_year ? "%m-%d %H:%M:%S"
                                              : "%Y-%m-%d %H:%M:%S";
    if (!gmtime_r(&time, &parts) || !strftime(text, sizeof text, layout, &parts)) return "?";
    return format(arena, "%s%s", text, moment->has_zone && !moment->zone ? " UTC" : "");
}
