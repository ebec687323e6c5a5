/* Tells from the order of the rows whether times of day without dates run past midnight, or noon.
 */
#include <math.h>
#include <string.h>

#include "base/log/reading.h"

enum { ONE_DAY, OLDEST_FIRST, NEWEST_FIRST };
static const char *const ORDERS[] = {"any", "oldest-first", "newest-first", NULL};

/* A row that was written late is at most so far behind the one above it. */
static const double SLACK = HOUR;
/* With no longer a gap at midnight, nobody would take a night for the two ends of a day. */
static const double SHORT_GAP = 6 * HOUR;

/* The steps against the direction of the log. */
typedef struct {
    size_t rows;
    size_t nights;   /* of over half a day, which look like midnight */
    size_t doubtful; /* shorter ones, which could be a new day or a row out of order */
    double longest_gap;
} Steps;

/* Gives each time its day, from 0. `direction` is 1 if the oldest row is first, and else -1. */
static Steps pass_days(const Sheet *sheet, Moment *moments, double direction) {
    Steps steps = {0};
    double day = 0, before = NAN;
    for (Moment *each = moments; each < moments + sheet->rows; each++) {
        if (each->is_missing) continue;
        double step = direction * (each->seconds - before);
        if (step < -SLACK) {
            day += direction;
            ++*(step < -DAY / 2.0 ? &steps.nights : &steps.doubtful);
            steps.longest_gap = fmax(steps.longest_gap, DAY + step);
        } else if (step > DAY - SLACK && day != 0) {
            day -= direction;
        }
        each->day += day;
        before = each->seconds;
        steps.rows++;
    }
    return steps;
}

/* By the way that the clock goes, each step taken the shorter way round it. Long steps may be
 * nights, and count only if there are no others. */
static int likely_order(const Sheet *sheet, const Moment *moments) {
    double in_short_steps = 0, in_all = 0, before = NAN;
    for (const Moment *each = moments; each < moments + sheet->rows; each++) {
        if (each->is_missing) continue;
        double step = isnan(before) ? 0 : remainder(each->seconds - before, DAY);
        in_short_steps += fabs(step) <= SHORT_GAP ? step : 0;
        in_all += step;
        before = each->seconds;
    }
    return (in_short_steps != 0 ? in_short_steps : in_all) < 0 ? NEWEST_FIRST : OLDEST_FIRST;
}

static double direction_of(int order) { return order == NEWEST_FIRST ? -1 : 1; }

static void guess_days(Reading *reading, Stamps *stamps, Trend alone) {
    enum { ROWS_FOR_A_DAY = 5 };
    const Sheet *sheet = reading->sheet;
    Arena *arena = reading->arena;
    Moment *passed = NEW(arena, Moment, sheet->rows);
    memcpy(passed, stamps->at, sheet->rows * sizeof *passed);
    int order = likely_order(sheet, passed);
    Steps steps = pass_days(sheet, passed, direction_of(order));
    size_t days = steps.nights + steps.doubtful;
    if (!days) return;
    double span = trend_of(sheet, passed).span;
    bool has_days = !steps.doubtful || (steps.nights && steps.rows > ROWS_FOR_A_DAY * days);
    if (has_days) {
        stamps->at = passed;
        remark(reading, "past midnight");
    }
    if (has_days && span < DAY && steps.longest_gap <= SHORT_GAP) return;
    warn(reading,
         "the times in column '%s' have no dates and are not in order; they are read as %s. As "
         "one day they span %s, and running past midnight %s; add order = \"any\" for the first, "
         "or order = \"%s\" for the second",
         sheet->header[stamps->column], has_days ? "running past midnight" : "one day",
         show_duration(arena, alone.span), show_duration(arena, span), ORDERS[order]);
}

bool may_lack_halves(const Sheet *sheet, const Stamps *stamps) {
    for (size_t row = 0; row < sheet->rows; row++) {
        const Moment *moment = &stamps->at[row];
        if (moment->is_missing) continue;
        if (moment->has_date || moment->has_zone || moment->seconds < HOUR ||
            moment->seconds >= 13 * HOUR || strpbrk(sheet_cell(sheet, row, stamps->column), "AaPp"))
            return false;
    }
    return true;
}

/* A clock of twelve hours steps back once, as from 12:57 to 1:01. */
static bool passes_noon(Reading *reading, Stamps *stamps, Trend alone) {
    const Sheet *sheet = reading->sheet;
    if (!may_lack_halves(sheet, stamps)) return false;
    size_t afternoon = 0;
    double before = NAN;
    for (size_t row = 0; row < sheet->rows; row++) {
        if (stamps->at[row].is_missing) continue;
        double step = stamps->at[row].seconds - before;
        before = stamps->at[row].seconds;
        if (!(step < -SLACK)) continue;
        if (afternoon || step + 12 * HOUR > 2 * HOUR) return false;
        afternoon = row;
    }
    if (!afternoon) return false;
    for (size_t row = afternoon; row < sheet->rows; row++) stamps->at[row].seconds += 12 * HOUR;
    warn(reading,
         "the times in column '%s' are read as in the afternoon from row %u on, and so span %s; as "
         "they stand they span %s; add order = \"any\" for that, or write PM",
         sheet->header[stamps->column], sheet->lines.at[afternoon],
         show_duration(reading->arena, trend_of(sheet, stamps->at).span),
         show_duration(reading->arena, alone.span));
    return true;
}

void count_midnights(Reading *reading, Stamps *stamps) {
    const Sheet *sheet = reading->sheet;
    int order = choice_of(reading, "order", reading->request->order, ORDERS);
    if (stamps->kind != STAMPS_OF_DAY || order == ONE_DAY) return;
    Trend alone = trend_of(sheet, stamps->at);
    bool counts_days = false;
    for (size_t row = 0; row < sheet->rows; row++) {
        const Moment *moment = &stamps->at[row];
        counts_days |= !moment->has_zone && moment->seconds > DAY;
    }
    if (counts_days) return;
    if (order > ONE_DAY) pass_days(sheet, stamps->at, direction_of(order));
    else if (alone.falls && !passes_noon(reading, stamps, alone))
        guess_days(reading, stamps, alone);
}
