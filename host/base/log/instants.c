/* Turns a column of timestamps into model times, in their order. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/log/reading.h"

typedef struct {
    double time;
    size_t turn; /* among those of one time */
    size_t row;
} Instant;

typedef LIST(Instant) Instants;

static int by_time(const void *left, const void *right) {
    const Instant *a = left, *b = right;
    if (a->time != b->time) return a->time < b->time ? -1 : 1;
    return (a->turn > b->turn) - (a->turn < b->turn);
}

static bool is_before(const Moment *a, const Moment *b) { return nanoseconds_between(a, b) > 0; }

static const Moment *earliest(const Sheet *sheet, const Stamps *stamps) {
    const Moment *best = &stamps->at[first_filled(sheet, stamps->column)];
    for (const Moment *each = best; each < stamps->at + sheet->rows; each++)
        if (!each->is_missing && is_before(each, best)) best = each;
    return best;
}

static _Noreturn void refuse_start(const Reading *reading, const char *reason) {
    fail(reading->arena, STDCLOCK_BAD_INPUT, "%s: the start is \"%.80s\", %s", reading->sheet->path,
         reading->request->start, reason);
}

/* The zone of a start that names none is that of the log's first row. */
static void adopt_zone(const Reading *reading, const Stamps *stamps, const Moment *first,
                       Moment *start) {
    Map zones = map_new(reading->arena);
    if (start->has_zone && !first->has_zone) refuse_start(reading, "but the log has no time zone");
    if (start->has_zone) {
        bool is_like_log = first->zone && start->zone && first->zone_length == start->zone_length &&
                           !memcmp(first->zone, start->zone, first->zone_length);
        Moment shifted = *first;
        if (is_like_log) return;
        if ((start->zone && apply_zone(&zones, start) == ZONE_UNKNOWN) ||
            (first->zone && apply_zone(&zones, &shifted) == ZONE_UNKNOWN))
            refuse_start(reading, "whose offset from the log's time zone is not known");
        start->seconds += first->seconds - shifted.seconds;
        return;
    }
    if (!first->has_zone || first->zone) return;
    const char *cell = sheet_cell(reading->sheet, (size_t)(first - stamps->at), stamps->column);
    size_t length = strlen(cell);
    bool is_utc = !strchr(cell, ':') || cell[length - 1] == 'Z' ||
                  (length > 3 && !strcmp(cell + length - 3, "UTC"));
    if (!is_utc) refuse_start(reading, "but the log has time zones; add one, such as +01:00");
}

/* A time of day alone is the last such time up to the first row. */
static Moment read_start(const Reading *reading, const Stamps *stamps, const Moment *first) {
    Moment start;
    if (!read_moment(reading->request->start, YEAR_FIRST, &start) || start.heeds_order)
        refuse_start(reading, "which is not written like \"2026-03-02 08:00\" or \"08:00\"");
    if (start.has_date && (!first->has_date || first->lacks_year))
        refuse_start(reading, "but the log has no full dates; give only a time of day");
    adopt_zone(reading, stamps, first, &start);
    if (start.has_date) return start;
    start.day = first->day + floor((first->seconds - start.seconds) / DAY);
    /* Rows a little early are not meant to begin the next day. */
    if (nanoseconds_between(&start, first) > 1e9 * (DAY - 6 * HOUR) && start.day < first->day)
        start.day++;
    return start;
}

/* The instant that is model time 0. */
static Moment find_origin(Reading *reading, const Stamps *stamps) {
    bool has_clock = stamps->kind == STAMPS_OF_DAY || stamps->kind == STAMPS_DATED;
    if (!has_clock && reading->request->start)
        refuse_start(reading, "but the timestamps are numbers, which count from 0");
    if (!has_clock) return (Moment){0};
    const Moment *first = earliest(reading->sheet, stamps);
    if (reading->request->start) return read_start(reading, stamps, first);
    reading->series.own_origin = first->day * DAY + first->seconds;
    return *first;
}

/* Some rows that are left out. */
typedef struct {
    size_t count, first;
} Omission;

static void omit(Omission *omission, size_t row) {
    if (!omission->count++) omission->first = row;
}

static void tell(Reading *reading, Omission omission, const char *reason) {
    if (omission.count)
        warn(reading, "%s %s left out, %s",
             rows_text(reading->arena, reading->sheet, omission.count, omission.first),
             omission.count == 1 ? "is" : "are", reason);
}

static Instants list_instants(Reading *reading, const Stamps *stamps, const Moment *origin) {
    const Sheet *sheet = reading->sheet;
    Trend trend = trend_of(sheet, stamps->at);
    bool is_newest_first = trend.falls && !trend.rises;
    if (trend.falls) remark(reading, is_newest_first ? "newest first" : "sorted");
    Instants instants = {0};
    Omission empty = {0}, early = {0};
    for (size_t row = 0; row < sheet->rows; row++) {
        const Moment *moment = &stamps->at[row];
        double time = stamps->kind == STAMPS_NUMBERS
                          ? moment->seconds
                          : nanoseconds_between(origin, moment) / (reading->unit * 1e9);
        if (moment->is_missing) omit(&empty, row);
        else if (time >= 0)
            PUSH(reading->arena, instants, {time, is_newest_first ? sheet->rows - row : row, row});
        else if (reading->request->start) omit(&early, row);
        else
            sheet_fail(sheet, row, "the timestamp %s is negative",
                       sheet_cell(sheet, row, stamps->column));
    }
    if (!instants.count) refuse_start(reading, "which is after the last row");
    tell(reading, empty, format(reading->arena, "with no time in %s", reading->series.subject));
    tell(reading, early, "being before the start");
    if (trend.falls) qsort(instants.at, instants.count, sizeof *instants.at, by_time);
    return instants;
}

static const char *instant_text(const Reading *reading, const Stamps *stamps, size_t row) {
    const Moment *moment = &stamps->at[row];
    if (stamps->kind == STAMPS_ELAPSED) return show_duration(reading->arena, moment->seconds);
    const char *text = show_moment(reading->arena, moment);
    double days = moment->day - earliest(reading->sheet, stamps)->day;
    if (moment->has_date || days == 0) return text;
    return format(reading->arena, "%s on day %.0f", text, days + 1);
}

/* Times tie on a grid that has the seconds of a day, but not the days of a week. */
static void warn_of_weeks(Reading *reading, Instants instants) {
    if (reading->unit <= DAY) return;
    EACH (instant, instants) {
        if (instant->time == floor(instant->time)) continue;
        warn(reading, "a day is no decimal part of a week, so rounding may part two things that "
                      "happen at one instant; unit = \"days\" keeps them together");
        return;
    }
}

Series log_instants(Arena *arena, const Sheet *sheet, const LogRequest *request) {
    Reading reading = reading_new(arena, sheet, request);
    Stamps stamps = read_stamps(&reading, log_column(sheet, request->column));
    if (stamps.kind == STAMPS_DATED) look_for_times(&reading, &stamps);
    join_dates(&reading, &stamps);
    count_midnights(&reading, &stamps);
    Moment origin = find_origin(&reading, &stamps);
    Instants instants = list_instants(&reading, &stamps, &origin);
    if (stamps.kind != STAMPS_NUMBERS) warn_of_weeks(&reading, instants);

    Series series = reading.series;
    size_t *rows = NEW(arena, size_t, instants.count);
    double *unrounded = NEW(arena, double, instants.count);
    series.values = NEW(arena, double, instants.count);
    for (size_t i = 0; i < instants.count; i++) {
        const Moment *moment = &stamps.at[rows[i] = instants.at[i].row];
        double seconds = (moment->day - origin.day) * DAY + (moment->seconds - origin.seconds);
        series.values[i] = instants.at[i].time;
        unrounded[i] = stamps.kind == STAMPS_NUMBERS ? moment->seconds : seconds / reading.unit;
    }
    series.count = instants.count;
    series.rows = rows;
    series.unrounded = unrounded;
    if (stamps.kind == STAMPS_NUMBERS) return series;
    series.unit = reading.unit;
    series.span = format(arena, "from %s to %s", instant_text(&reading, &stamps, rows[0]),
                         instant_text(&reading, &stamps, rows[instants.count - 1]));
    return series;
}
