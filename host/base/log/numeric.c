/* Reads timestamps that are numbers. They are model times, unless they can only be something else.
 * Where they could be either, they stay model times and get a warning. */
#include <math.h>
#include <string.h>

#include "base/log/reading.h"

static const char DIGITS[] = "0123456789";

typedef enum { UNLIKELY, POSSIBLE, SURE } Belief;

typedef struct {
    Belief belief;
    const char *format, *noun;
} Guess;

/* The column as plain numbers. */
typedef struct {
    const Reading *reading;
    size_t column;
    const Moment *at;
    double least, most;
    bool is_in_order;
} Numbers;

static bool is_within(const Numbers *numbers, double low, double high) {
    return numbers->least >= low && numbers->most <= high;
}

static Guess guess_unix(const Numbers *numbers) {
    /* From 1985 to 2103. */
    const double earliest = 4.8e8, latest = 4.2e9;
    static const Guess guesses[] = {{SURE, "unix", "Unix seconds"},
                                    {SURE, "unix-ms", "Unix milliseconds"},
                                    {SURE, "unix-us", "Unix microseconds"},
                                    {SURE, "unix-ns", "Unix nanoseconds"}};
    double scale = 1;
    for (size_t i = 0; i < LENGTH(guesses); i++, scale *= 1000) {
        if (!is_within(numbers, earliest * scale, latest * scale)) continue;
        Guess guess = guesses[i];
        /* So many milliseconds are only some weeks. */
        if (!i && numbers->reading->unit < 1) guess.belief = POSSIBLE;
        return guess;
    }
    return (Guess){UNLIKELY};
}

static Guess guess_joined_date(const Numbers *numbers) {
    static const struct {
        const char *format;
        double scale;
    } forms[] = {{"%Y%m%d", 1}, {"%Y%m%d%H", 1e2}, {"%Y%m%d%H%M", 1e4}, {"%Y%m%d%H%M%S", 1e6}};
    const Sheet *sheet = numbers->reading->sheet;
    for (size_t i = 0; i < LENGTH(forms); i++) {
        bool fits = is_within(numbers, 1970e4 * forms[i].scale, 2100e4 * forms[i].scale);
        for (size_t row = 0; fits && row < sheet->rows; row++)
            fits = numbers->at[row].is_missing ||
                   read_moment_as(forms[i].format, sheet_cell(sheet, row, numbers->column),
                                  &(Moment){0});
        /* Eight digits are a year's seconds, and ten are Unix seconds too. */
        if (fits) return (Guess){i < 2 ? POSSIBLE : SURE, forms[i].format, "dates"};
    }
    return (Guess){UNLIKELY};
}

/* Whether all are whole numbers of so many steps of a day, and some are not also a whole number of
 * 3,600ths, as hours and minutes in decimals are. */
static bool is_on_grid_of_day(const Numbers *numbers, double steps, double tolerance) {
    enum { ENOUGH = 8 };
    size_t telling = 0;
    for (size_t row = 0; row < numbers->reading->sheet->rows; row++) {
        if (numbers->at[row].is_missing) continue;
        double part = fmod(numbers->at[row].seconds, 1), count = round(part * steps);
        if (fabs(part * steps - count) > tolerance) return false;
        telling += fmod(count * HOUR, steps) != 0;
    }
    return telling >= ENOUGH;
}

static Guess guess_day_numbers(const Numbers *numbers) {
    /* From 1990 to 2050. */
    if (!is_within(numbers, 32874, 54789)) return (Guess){UNLIKELY};
    bool is_sure =
        is_on_grid_of_day(numbers, DAY / 60.0, 0.01) || is_on_grid_of_day(numbers, DAY, 0.01);
    return (Guess){is_sure ? SURE : POSSIBLE, "spreadsheet", "a spreadsheet's day numbers"};
}

/* Sure where many different values have no minute from 60 to 99, over more than one hour. */
static Guess guess_clock(const Numbers *numbers, const char *pattern, Guess guess) {
    enum { ENOUGH_VALUES = 25, ENOUGH_ENDINGS = 12 };
    const Sheet *sheet = numbers->reading->sheet;
    bool is_seen[60] = {0}, is_padded = false, has_seconds = strchr(pattern, 'S');
    size_t endings = 0, changes = 0, shortest = SIZE_MAX;
    double least = INFINITY, most = 0, before = NAN, seconds;
    for (size_t row = 0; row < sheet->rows; row++) {
        const char *cell = sheet_cell(sheet, row, numbers->column);
        if (numbers->at[row].is_missing) continue;
        if (!read_clock_as(pattern, cell, &seconds) || seconds > DAY || seconds != floor(seconds))
            return (Guess){UNLIKELY};
        size_t ending = (size_t)fmod(has_seconds ? seconds : seconds / MINUTE, 60);
        endings += !is_seen[ending];
        is_seen[ending] = true;
        changes += seconds != before;
        is_padded |= cell[0] == '0' && strspn(cell, DIGITS) > 1;
        shortest = smaller(shortest, strlen(cell));
        least = fmin(least, seconds);
        most = fmax(most, before = seconds);
    }
    bool is_long = most - least > 2 * HOUR;
    bool is_sure = is_long && changes >= ENOUGH_VALUES && endings >= ENOUGH_ENDINGS;
    bool looks_so = is_padded || (numbers->reading->unit > 0 && least >= 4 * HOUR &&
                                  shortest >= strlen(guess.format) - 1);
    /* Within the first hour, both readings have the rows equally far apart. */
    if (most < HOUR) return (Guess){UNLIKELY};
    guess.belief = is_sure || (is_padded && !numbers->is_in_order) ? SURE
                   : looks_so                                      ? POSSIBLE
                                                                   : UNLIKELY;
    return guess;
}

static Guess best_guess(const Numbers *numbers) {
    const char *noun = "times of day";
    Guess guesses[] = {guess_unix(numbers),
                       guess_joined_date(numbers),
                       guess_clock(numbers, "%H%M", (Guess){.format = "hhmm", noun}),
                       guess_clock(numbers, "%H.%M", (Guess){.format = "hh.mm", noun}),
                       guess_day_numbers(numbers),
                       guess_clock(numbers, "%H%M%S", (Guess){.format = "hhmmss", noun})};
    /* Dates with their hours are within the range of Unix seconds, which few pass for dates. */
    if (guesses[0].belief && guesses[1].belief) return guesses[1];
    Guess best = {UNLIKELY};
    for (size_t i = 0; i < LENGTH(guesses); i++)
        if (guesses[i].belief > best.belief) best = guesses[i];
    return best;
}

static void warn_of_other_reading(Reading *reading, const Numbers *numbers, Guess guess) {
    Arena *arena = reading->arena;
    const Sheet *sheet = reading->sheet;
    Reading trial = *reading;
    trial.unit = 1;
    trial.series = (Series){0};
    Stamps other = read_stamps_as(&trial, numbers->column, format_named(arena, guess.format));
    size_t first = first_filled(sheet, numbers->column);
    warn(reading,
         "column '%s' is read as model times, from %s to %s; as %s, '%.40s' is %s and the log "
         "spans %s; add %sformat = \"%s\" for that, or format = \"number\" to keep this",
         sheet->header[numbers->column], show_number(arena, numbers->least),
         show_number(arena, numbers->most), guess.noun, sheet_cell(sheet, first, numbers->column),
         show_moment(arena, &other.at[first]), show_duration(arena, trend_of(sheet, other.at).span),
         reading->unit > 0 ? "" : "a unit and ", guess.format);
}

Stamps read_numeric(Reading *reading, size_t column) {
    const Sheet *sheet = reading->sheet;
    Arena *arena = reading->arena;
    size_t first = first_filled(sheet, column);
    if (!sheet_try_number(sheet, first, column, &(double){0}))
        sheet_fail(sheet, first,
                   "'%.80s' in column '%s' is not a number, a date or a time; if it is one, say "
                   "how to read it, as in format = \"dd/mm/yyyy hh:mm\"",
                   sheet_cell(sheet, first, column), sheet->header[column]);
    Stamps plain = read_stamps_as(reading, column, (Format){FORMAT_NUMBER});
    Numbers numbers = {reading,  column,    plain.at,
                       INFINITY, -INFINITY, !trend_of(sheet, plain.at).falls};
    for (size_t row = first; row < sheet->rows; row++) {
        if (plain.at[row].is_missing) continue;
        numbers.least = fmin(numbers.least, plain.at[row].seconds);
        numbers.most = fmax(numbers.most, plain.at[row].seconds);
    }
    Guess guess = best_guess(&numbers);
    if (guess.belief == SURE && reading->unit > 0) {
        remark(reading, "read as %s", guess.noun);
        return read_stamps_as(reading, column, format_named(arena, guess.format));
    }
    if (guess.belief) warn_of_other_reading(reading, &numbers, guess);
    else warn_of_named_unit(reading, column);
    return plain;
}
