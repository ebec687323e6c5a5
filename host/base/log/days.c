/* Finds the column that has the dates for a column of times of day. */
#include <string.h>

#include "base/log/reading.h"

/* A column that has only dates. */
typedef struct {
    size_t column;
    bool is_constant, is_monotonic; /* in some order of a date's parts */
    bool is_numbered;               /* it has days 1, 2 and 3 */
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

static bool has_dotted_time(const Sheet *sheet, size_t column) {
    const char *first = sheet_cell(sheet, first_filled(sheet, column), column);
    return !strchr(first, ':') && read_time_of_day(first, &(Moment){0});
}

static bool may_have_dates(const Sheet *sheet, size_t column, size_t times) {
    const char *name = sheet->header[column];
    if (column == times || first_filled(sheet, column) == sheet->rows) return false;
    if (names_a_birth(name)) return false;
    /* Beside the time 07.01.14, the cell 07.02.09 is a time too. */
    return names_a_date(name) || !has_dotted_time(sheet, column) || !has_dotted_time(sheet, times);
}

static bool is_candidate(const Reading *reading, size_t column, size_t times,
                         Candidate *candidate) {
    const Sheet *sheet = reading->sheet;
    if (!may_have_dates(sheet, column, times)) return false;
    const char *name = sheet->header[column];
    *candidate = (Candidate){column};
    Reading trial = {arena_child(reading->arena), sheet, reading->request};
    const Moment *terse = names_a_date(name) ? read_terse_days(&trial, column) : NULL;
    bool is_one = terse;
    if (terse) weigh(sheet, terse, candidate);
    candidate->is_numbered = terse && !terse[first_filled(sheet, column)].has_date;
    /* The times' own dates may come with a time, which is then passed over. */
    bool is_own =
        same_column_name(name, "date") || are_a_pair(trial.arena, name, sheet->header[times]);
    Moment *days = moments_new(&trial, column);
    for (DateOrder order = 0; !terse && order < DATE_ORDERS && !candidate->is_monotonic; order++) {
        if (read_in_order(sheet, column, order, days) < sheet->rows) continue;
        for (size_t row = 0; is_own && row < sheet->rows; row++) days[row].seconds = 0;
        if (!has_only_dates(sheet, days)) continue;
        is_one = true;
        weigh(sheet, days, candidate);
    }
    arena_free(trial.arena);
    return is_one;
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
    size_t count; /* of such columns */
    bool is_own;  /* the best is paired with the times by its name, or else by its place */
} Choice;

/* Among several columns of dates, the one just before the times is theirs, unless it follows other
 * dates or times and may be part of another pattern. */
static bool is_paired_by_place(const Sheet *sheet, const Candidate *candidates, size_t count,
                               size_t i, size_t times) {
    if (count < 2 || candidates[i].column + 1 != times || candidates[i].is_numbered) return false;
    if (i && candidates[i - 1].column + 2 == times) return false;
    bool has_one_after = i + 1 < count && candidates[i + 1].column == times + 1;
    return !has_one_after || times < 2 || !strchr(sheet_cell(sheet, 0, times - 2), ':');
}

static Choice choose_dates(const Reading *reading, size_t times) {
    const Sheet *sheet = reading->sheet;
    Candidate *candidates = NEW(reading->arena, Candidate, sheet->columns);
    Choice choice = {{SIZE_MAX}, SIZE_MAX};
    for (size_t column = 0; column < sheet->columns; column++)
        choice.count += is_candidate(reading, column, times, &candidates[choice.count]);
    int best_score = -1;
    for (size_t i = 0; i < choice.count; i++) {
        Candidate each = candidates[i];
        bool by_name = are_a_pair(reading->arena, sheet->header[each.column], sheet->header[times]);
        bool by_place = is_paired_by_place(sheet, candidates, choice.count, i, times);
        int score = 16 * by_name + 8 * by_place + 4 * each.is_monotonic + 2 * !each.is_constant +
                    !each.is_numbered;
        if (score > best_score) {
            choice = (Choice){each, SIZE_MAX, choice.count, by_name || by_place};
            best_score = score;
        } else if (score == best_score && !each.is_constant &&
                   !have_same_cells(sheet, each.column, choice.best.column)) {
            choice.rival = each.column;
        }
    }
    return choice;
}

static Moment *read_days(Reading *reading, size_t column) {
    const Sheet *sheet = reading->sheet;
    Moment *days = moments_new(reading, column);
    if (first_filled(sheet, column) == sheet->rows) return days;
    days = read_weekdays(reading, column);
    if (!days) days = read_terse_days(reading, column);
    if (days) return days;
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

/* People write a date only beside the first of its times, which then rise. */
static void carry_dates_down(Reading *reading, const Stamps *stamps, size_t column, Moment *days) {
    size_t above = SIZE_MAX;
    for (size_t row = 0; row < reading->sheet->rows; row++) {
        if (stamps->at[row].is_missing && days[row].is_missing) continue;
        if (above != SIZE_MAX && !days[row].is_missing && days[row].day == days[above].day &&
            !stamps->at[above].is_missing)
            return;
        bool rises = above != SIZE_MAX && stamps->at[row].seconds >= stamps->at[above].seconds;
        if (days[row].is_missing && (!rises || *sheet_cell(reading->sheet, row, column))) return;
        if (days[row].is_missing) {
            days[row] = days[above];
            remark(reading, "a row with no date has the one above");
        }
        above = row;
    }
}

static void take_dates(Reading *reading, Stamps *stamps, size_t column) {
    const Sheet *sheet = reading->sheet;
    Moment *days = read_days(reading, column);
    carry_dates_down(reading, stamps, column, days);
    for (size_t row = 0; row < sheet->rows; row++) {
        if (stamps->at[row].is_missing) continue;
        if (days[row].is_missing)
            sheet_fail(sheet, row,
                       "the time has no date in column '%s'; fill that in, or add date = \"\" to "
                       "read the times alone",
                       sheet->header[column]);
        stamps->at[row].day = days[row].day;
        stamps->at[row].has_date = days[row].has_date;
        stamps->at[row].lacks_year = days[row].lacks_year;
    }
    stamps->kind = STAMPS_DATED;
    remark(reading, "dates from column '%s'", sheet->header[column]);
}

static bool is_ever_missing(const Sheet *sheet, const Stamps *stamps, size_t column) {
    for (size_t row = 0; row < sheet->rows; row++)
        if (!stamps->at[row].is_missing && is_missing(sheet_cell(sheet, row, column))) return true;
    return false;
}

static bool is_spelt_date(const char *cell) {
    Moment moment;
    for (DateOrder order = 0; order < DATE_ORDERS; order++)
        if (read_moment(cell, order, &moment) && moment.has_date && moment.seconds == 0)
            return true;
    return false;
}

/* Of a column that could not be read as dates: the row that is to blame, if its name or most of its
 * cells say that it has several. Else SIZE_MAX. */
static size_t row_that_spoils(const Sheet *sheet, size_t column) {
    size_t first = first_filled(sheet, column), spoilt = SIZE_MAX, dates = 0, others = 0;
    const char *name = sheet->header[column];
    bool varies = false, is_named = names_a_date(name) || names_a_weekday(name);
    for (size_t row = first; row < sheet->rows && (is_named || others <= dates + 3); row++) {
        const char *cell = sheet_cell(sheet, row, column);
        if (is_missing(cell)) continue;
        varies |= strcmp(cell, sheet_cell(sheet, first, column)) != 0;
        bool is_date = is_spelt_date(cell);
        ++*(is_date ? &dates : &others);
        if (!is_date && cell[strspn(cell, "0123456789")]) spoilt = smaller(spoilt, row);
    }
    Moment moment;
    const char *cell = sheet_cell(sheet, spoilt == SIZE_MAX ? first : spoilt, column);
    bool is_instant =
        read_moment(cell, DAY_FIRST, &moment) || read_moment(cell, MONTH_FIRST, &moment);
    if (!varies || (is_instant && moment.has_time) || (!is_named && dates <= others))
        return SIZE_MAX;
    return spoilt == SIZE_MAX ? first : spoilt;
}

/* No column has readable dates, but one may have days of the week, or dates with a slip. */
static void try_other_days(Reading *reading, Stamps *stamps) {
    const Sheet *sheet = reading->sheet;
    for (size_t column = 0; column < sheet->columns; column++) {
        size_t row = may_have_dates(sheet, column, stamps->column) ? row_that_spoils(sheet, column)
                                                                   : SIZE_MAX;
        if (row == SIZE_MAX) continue;
        if (read_weekdays(reading, column)) {
            take_dates(reading, stamps, column);
            return;
        }
        const char *fault = format(
            reading->arena,
            "'%.80s' in column '%s' cannot be read as a date like the others; mend it, or add date "
            "= \"\" to read the times in column '%s' alone",
            sheet_cell(sheet, row, column), sheet->header[column], sheet->header[stamps->column]);
        if (trend_of(sheet, stamps->at).falls) sheet_fail(sheet, row, "%s", fault);
        warn(reading, "all rows are taken to be of one day, since in row %u %s",
             sheet->lines.at[row], fault);
        return;
    }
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
    if (best.column == SIZE_MAX) {
        try_other_days(reading, stamps);
        return;
    }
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
    if (!alone.falls && !is_plain && !choice.is_own) {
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
    if ((!best.is_monotonic || choice.count > 1) && !choice.is_own &&
        !same_column_name(dates, "date"))
        warn(
            reading,
            "the times in column '%s' are joined with the dates in column '%s', and so span %s; "
            "alone they span %s; add date = \"%s\" to keep this, or date = \"\" to read them alone",
            name, dates, show_duration(reading->arena, trend_of(sheet, stamps->at).span),
            show_duration(reading->arena, alone.span), dates);
}

/* One date for both would hide a midnight between them. */
void join_dates_of_ends(Reading *reading, Stamps *from, Stamps *to) {
    if (from->kind != STAMPS_OF_DAY || to->kind != STAMPS_OF_DAY) return;
    const char *const *names = reading->sheet->header;
    Choice first = choose_dates(reading, from->column), last = choose_dates(reading, to->column);
    if (first.is_own && last.is_own && first.best.column != last.best.column) {
        take_dates(reading, from, first.best.column);
        take_dates(reading, to, last.best.column);
    } else if (first.count > 1) {
        warn(reading,
             "the times from '%s' to '%s' are taken to be under a day, though there are several "
             "columns of dates; to use two of those, name them as 'End date' is to 'End time'",
             names[from->column], names[to->column]);
    }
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
