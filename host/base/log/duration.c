/* Reads lengths of time as clocks, databases and data frames write them. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/log/moment.h"

static const char DIGITS[] = "0123456789";

double read_digits(const char **at, size_t count) {
    double value = 0;
    for (; count; count--) value = 10 * value + (*(*at)++ - '0');
    return value;
}

static bool is_marked_digit(const char *at, const char *marks) {
    return *at && strchr(marks, *at) && strspn(at + 1, DIGITS);
}

/* MARK and two digits below 60; a leap second may be 60. Negative if they do not stand there. */
static double read_sixtieths(const char **at, char mark, double most) {
    if (**at != mark || strspn(*at + 1, DIGITS) != 2) return -1;
    ++*at;
    double value = read_digits(at, 2);
    return value <= most ? value : NAN;
}

/* clock = h ":" mm [ ":" ss ] [ fraction ] | h "." mm "." ss [ fraction ] */
static DurationForm read_clock(const char *at, double *seconds) {
    size_t length = strspn(at, DIGITS);
    char mark = at[length];
    if (!length || length > 9 || (mark != ':' && mark != '.')) return DURATION_NONE;
    double first = read_digits(&at, length);
    double second = read_sixtieths(&at, mark, 59), third = read_sixtieths(&at, mark, 60);
    if (!(second >= 0) || isnan(third) || (mark == '.' && third < 0)) return DURATION_NONE;
    bool has_fraction = is_marked_digit(at, ".,");
    at += has_fraction;
    double fraction = read_fraction(&at);
    if (*at) return DURATION_NONE;
    if (third < 0 && has_fraction) {
        *seconds = MINUTE * first + second + fraction;
        return DURATION_MINUTES;
    }
    *seconds = MINUTE * second + fmax(third, 0) + fraction;
    *seconds += HOUR * first;
    return third < 0 ? DURATION_TWO_PARTS : DURATION_SURE;
}

/* The seconds in the unit whose name stands at `*at`, or 0. */
static double read_unit(const char **at) {
    static const struct {
        const char *names[5];
        double seconds;
    } units[] = {{{"ms", "msec", "millisecond", "milliseconds"}, 0.001},
                 {{"s", "sec", "secs", "second", "seconds"}, 1},
                 {{"m", "min", "mins", "minute", "minutes"}, MINUTE},
                 {{"h", "hr", "hrs", "hour", "hours"}, HOUR},
                 {{"d", "day", "days"}, DAY},
                 {{"w", "week", "weeks"}, 7 * DAY}};
    size_t length = 0;
    while (((*at)[length] | 0x20) >= 'a' && ((*at)[length] | 0x20) <= 'z') length++;
    if (length == 2 && !strncmp(*at, "DT", 2)) length = 1; /* in P1DT2H */
    for (size_t i = 0; i < LENGTH(units); i++)
        for (size_t k = 0; k < LENGTH(units[i].names) && units[i].names[k]; k++) {
            const char *name = units[i].names[k];
            if (strlen(name) != length || strncasecmp(*at, name, length) != 0) continue;
            *at += length;
            return units[i].seconds;
        }
    return 0;
}

/* amount = NUMBER UNIT. Returns the unit, or 0 with nothing read. */
static double read_amount(const char **at, double *seconds) {
    const char *end = *at;
    size_t length = strspn(end, DIGITS);
    if (!length || length > 15) return 0;
    double amount = read_digits(&end, length);
    /* 1,200 s could be either of two. */
    bool has_fraction =
        is_marked_digit(end, ".") || (is_marked_digit(end, ",") && strspn(end + 1, DIGITS) != 3);
    end += has_fraction;
    amount += read_fraction(&end);
    end += strspn(end, " ");
    double unit = read_unit(&end);
    if (unit == 0) return 0;
    *seconds += amount * unit;
    *at = end;
    return unit;
}

/* "PT3M30S", as ISO 8601 has it. Before the T an M means months, which have no one length. */
static bool read_iso(const char *at, double *seconds) {
    bool has_amount = false, is_time = false;
    while (*at) {
        is_time |= *at == 'T';
        at += *at == 'T';
        double unit = read_amount(&at, seconds);
        if (unit == 0 || is_time != (unit < DAY)) return false;
        has_amount = true;
    }
    return has_amount;
}

/* "1h 5m", "2 days, 0:03:30", and R's "210s (~3.5 minutes)" */
static bool read_amounts(const char *at, double *seconds) {
    double last_unit = INFINITY, unit, rest;
    while ((unit = read_amount(&at, seconds)) > 0) {
        if (unit >= last_unit) return false;
        last_unit = unit;
        at += strspn(at, ", +");
    }
    if (isinf(last_unit)) return false;
    if (!*at || !strncmp(at, "(~", 2)) return true;
    if (last_unit != DAY || !read_clock(at, &rest)) return false;
    *seconds += rest;
    return true;
}

/* "1.02:03:04", as .NET has it, and the same with a space or Slurm's hyphen. */
static bool read_days_and_clock(const char *at, double *seconds) {
    size_t length = strspn(at, DIGITS);
    if (!length || length > 9 || !is_marked_digit(at + length, ". -")) return false;
    double days = read_digits(&at, length);
    if (!strchr(at, ':') || read_clock(at + 1, seconds) != DURATION_SURE) return false;
    *seconds += DAY * days;
    return true;
}

static DurationForm read_size(const char *text, double *seconds) {
    DurationForm form = read_clock(text, seconds);
    if (form) return form;
    if (read_days_and_clock(text, seconds)) return DURATION_SURE;
    *seconds = 0;
    bool is_read = *text == 'P' ? read_iso(text + 1, seconds) : read_amounts(text, seconds);
    return is_read ? DURATION_SURE : DURATION_NONE;
}

DurationForm read_duration(const char *text, double *seconds) {
    text += *text == '\'';
    if (*text != '-') return read_size(text, seconds);
    DurationForm form = read_size(text + 1, seconds);
    if (!form) return DURATION_NONE;
    /* In Python's "-1 days +23:59:00" only the days are negative. */
    double days = 0;
    const char *at = text + 1;
    bool is_pythons = read_amount(&at, &days) == DAY && strchr(at, ':');
    *seconds = is_pythons ? *seconds - 2 * days : -*seconds;
    return form;
}

const char *show_duration(Arena *arena, double seconds) {
    if (fabs(seconds) < MINUTE) return format(arena, "%.3g s", seconds);
    double whole = round(fabs(seconds)), days = floor(whole / DAY), rest = fmod(whole, DAY);
    const char *before = days > 0 ? format(arena, "%.0f day%s ", days, days > 1 ? "s" : "") : "";
    return format(arena, "%s%s%.0f:%02.0f:%02.0f", seconds < 0 ? "-" : "", before,
                  floor(rest / HOUR), floor(fmod(rest, HOUR) / MINUTE), fmod(rest, MINUTE));
}
