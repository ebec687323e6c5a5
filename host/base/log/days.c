/* Finds the column that has the dates for a column of times of day. */
#include <math.h>
#include <string.h>
#include <strings.h>

#include "base/log/reading.h"

static bool has_word(const char *name, const char *const *words) {
    for (; *words; words++)
        if (strcasestr(name, *words)) return true;
    return false;
}

static bool names_a_date(const char *name) {
    return has_word(name, (const char *[]){"date", "datum", "fecha", NULL}) ||
           same_column_name(name, "day");
}

static bool names_a_birth(const char *name) {
    return has_word(name, (const char *[]){"birth", "dob", "born", "geburt", NULL});
}

/* Whole numbers: 20240506, 240506, a spreadsheet's day numbers, or days 1, 2 and 3. */
static bool read_day_numbers(const Sheet *sheet, size_t column, const char *pattern, Moment *days) {
    for (size_t row = 0; row < sheet->rows; row++) {
        const char *cell = sheet_cell(sheet, row, column);
        size_t length = strlen(cell);
        if (days[row].is_missing) continue;
        if (strspn(cell, "0123456789") != length) return false;
        if (pattern ? length < 6 || !read_moment_as(pattern, cell, &days[row]) : length > 5)
            return false;
        if (!pattern) days[row] = (Moment){sheet_number(sheet, row, column)};
    }
    return true;
}

static bool read_numbered(const Sheet *sheet, size_t column, Moment *days) {
    size_t length = strlen(sheet_cell(sheet, first_filled(sheet, column), column));
    return read_day_numbers(sheet, column,
                            length == 8   ? "%Y%m%d"
                            : length == 6 ? "%y%m%d"
                                          : NULL,
                            days);
}

/* A column that has only dates. */
typedef struct {
    size_t column;
    bool is_constant, is_monotonic; /* in some order of a date's parts */
} Candidate;

static bool has_only_dates(const Sheet *sheet, const Moment *moments) {
    for (const Moment *each = moments; each < moments + sheet->rows; each++)
        if (!each->is_missing && (!each->has_date || each->seconds != 0)) return false;
    return true;
}

static void weigh(const Sheet *sheet, const Moment *days, Candidate *candidate) {
    Trend trend = trend_of(sheet, days);
    candidate->is_constant |= trend.span == 0;
    candidate->is_monotonic |= !trend.rises || !trend.falls;
}

static bool is_candidate(const Reading *reading, size_t column, Candidate *candidate) {
    const Sheet *sheet = reading->sheet;
    if (first_filled(sheet, column) == sheet->rows || names_a_birth(sheet->header[column]))
        return false;
    *candidate = (Candidate){column};
    Arena *scratch = arena_child(reading->arena);
    Moment *days = moments_new(&(Reading){scratch, sheet}, column);
    bool is_one = names_a_date(sheet->header[column]) && read_numbered(sheet, column, days);
    if (is_one) weigh(sheet, days, candidate);
    for (DateOrder order = 0; order < DATE_ORDERS && !candidate->is_monotonic; order++) {
        if (read_in_order(sheet, column, order, days) < sheet->rows) continue;
        if (!has_only_dates(sheet, days)) continue;
        is_one = true;
        weigh(sheet, days, candidate);
    }
    arena_free(scratch);
    return is_one;
}

/* Whether they are named as "Start date" and "Start time" are. */
static bool are_a_pair(Arena *arena, const char *date, const char *time) {
    const char *word = strcasestr(time, "time");
    if (!word) return false;
    return same_column_name(date, format(arena, "%.*sdate%s", (int)(word - time), time, word + 4));
}

const char *paired_dates(const Reading *reading, const Stamps *stamps) {
    const Sheet *sheet = reading->sheet;
    for (size_t column = 0; stamps->kind == STAMPS_OF_DAY && column < sheet->columns; column++)
        if (are_a_pair(reading->arena, sheet->header[column], sheet->header[stamps->column]))
            return sheet->header[column];
    return NULL;
}

static bool have_same_cells(const Sheet *sheet, size_t a, size_t b) {
    for (size_t row = 0; row < sheet->rows; row++)
        if (strcmp(sheet_cell(sheet, row, a), sheet_cell(sheet, row, b)) != 0) return false;
    return true;
}

/* The best of the columns of dates, and another that is as good. Either may be SIZE_MAX. */
typedef struct {
    Candidate best;
    size_t rival;
    bool is_paired;
} Choice;

static Choice choose_dates(const Reading *reading, size_t times) {
    const Sheet *sheet = reading->sheet;
    Choice choice = {{SIZE_MAX}, SIZE_MAX};
    int best_score = -1;
    for (size_t column = 0; column < sheet->columns; column++) {
        Candidate candidate;
        if (column == times || !is_candidate(reading, column, &candidate)) continue;
        bool is_paired = are_a_pair(reading->arena, sheet->header[column], sheet->header[times]);
        int score = 4 * is_paired + 2 * candidate.is_monotonic + !candidate.is_constant;
        if (score > best_score) choice = (Choice){candidate, SIZE_MAX, is_paired};
        else if (score == best_score && !candidate.is_constant &&
                 !have_same_cells(sheet, column, choice.best.column))
            choice.rival = column;
        if (score > best_score) best_score = score;
    }
    return choice;
}

static const Moment *read_days(Reading *reading, size_t column) {
    const Sheet *sheet = reading->sheet;
    Moment *days = moments_new(reading, column);
    if (first_filled(sheet, column) == sheet->rows || read_numbered(sheet, column, days))
        return days;
    LogRequest request = *reading->request;
    /* In a column of dates, 13.01.15 is one. */
    const char *first = sheet_cell(sheet, first_filled(sheet, column), column);
    if (!request.dates && read_time_of_day(first, &(Moment){0})) request.dates = "day-first";
    Reading own = *reading;
    own.request = &request;
    days = read_spelt(&own, column);
    reading->series = own.series;
    for (size_t row = 0; row < sheet->rows; row++)
        if (!days[row].is_missing && !days[row].has_date)
            sheet_fail(sheet, row, "'%.80s' in column '%s' is not a date",
                       sheet_cell(sheet, row, column), sheet->header[column]);
    return days;
}

void take_dates(Reading *reading, Stamps *stamps, size_t column) {
    const Sheet *sheet = reading->sheet;
    const Moment *days = read_days(reading, column);
    for (size_t row = 0; row < sheet->rows; row++) {
        if (stamps->at[row].is_missing) continue;
        if (days[row].is_missing)
            sheet_fail(sheet, row,
                       "the time has no date in column '%s'; fill that in, or add date = \"\" to "
                       "read the times alone",
                       sheet->header[column]);
        stamps->at[row].day = days[row].day;
        stamps->at[row].has_date = days[row].has_date;
    }
    stamps->kind = STAMPS_DATED;
    remark(reading, "dates from column '%s'", sheet->header[column]);
}

static bool is_ever_missing(const Sheet *sheet, const Stamps *stamps, size_t column) {
    for (size_t row = 0; row < sheet->rows; row++)
        if (!stamps->at[row].is_missing && is_missing(sheet_cell(sheet, row, column))) return true;
    return false;
}

void join_dates(Reading *reading, Stamps *stamps) {
    const Sheet *sheet = reading->sheet;
    const char *given = reading->request->date, *name = sheet->header[stamps->column];
    if (given && *given && stamps->kind != STAMPS_OF_DAY)
        fail(reading->arena, STDCLOCK_BAD_INPUT,
             "%s: 'date' goes with times of day, and column '%s' is read as %s", sheet->path, name,
             stamps->kind == STAMPS_DATED ? "dates" : "numbers; add a format, such as \"hhmm\"");
    if (stamps->kind != STAMPS_OF_DAY || (given && !*given)) return;
    Choice choice = given ? (Choice){{log_column(sheet, given), .is_monotonic = true}, SIZE_MAX}
                          : choose_dates(reading, stamps->column);
    Candidate best = choice.best;
    if (best.column == SIZE_MAX) return;
    const char *dates = sheet->header[best.column];
    bool is_complete = given || !is_ever_missing(sheet, stamps, best.column);
    /* One date tells nothing about the rows, which may still run past its midnight. */
    if (best.is_constant) {
        if (is_complete && reading->request->start) take_dates(reading, stamps, best.column);
        stamps->kind = STAMPS_OF_DAY;
        return;
    }
    Trend alone = trend_of(sheet, stamps->at);
    bool is_plain = best.is_monotonic && is_complete && choice.rival == SIZE_MAX;
    if (!alone.falls && !is_plain && !choice.is_paired) {
        warn(reading,
             "column '%s' is read as the times of one day, which span %s, though column '%s' has "
             "several dates; add date = \"%s\" to use those, or date = \"\" to keep this",
             name, show_duration(reading->arena, alone.span), dates, dates);
        return;
    }
    if (choice.rival != SIZE_MAX)
        fail(reading->arena, STDCLOCK_BAD_INPUT,
             "%s: the times in column '%s' could go with the dates of two columns; add date = "
             "\"%s\" or date = \"%s\"",
             sheet->path, name, dates, sheet->header[choice.rival]);
    take_dates(reading, stamps, best.column);
    if (!best.is_monotonic && !choice.is_paired && !same_column_name(dates, "date"))
        warn(
            reading,
            "the times in column '%s' are joined with the dates in column '%s', and so span %s; "
            "alone they span %s; add date = \"%s\" to keep this, or date = \"\" to read them alone",
            name, dates, show_duration(reading->arena, trend_of(sheet, stamps->at).span),
            show_duration(reading->arena, alone.span), dates);
}

void look_for_times(Reading *reading, const Stamps *stamps) {
    const Sheet *sheet = reading->sheet;
    const char *name = sheet->header[stamps->column];
    if (reading->format.kind || reading->unit >= DAY || !has_only_dates(sheet, stamps->at)) return;
    for (size_t column = 0; column < sheet->columns; column++) {
        const char *other = sheet->header[column];
        size_t first = first_filled(sheet, column);
        if (first == sheet->rows || column == stamps->column) continue;
        if (!same_column_name(other, "time") && !are_a_pair(reading->arena, name, other)) continue;
        warn(reading,
             "column '%s' has no times of day, so each row comes at midnight; for the times in "
             "column '%s', such as '%.40s', write column = \"%s\", date = \"%s\"; a format keeps "
             "the dates alone",
             name, other, sheet_cell(sheet, first, column), other, name);
    }
}
