/* A workbook stores a date or a time as a number of days, and only the cell's style tells that. */
#pragma once

#include "base/workbook/package.h"

typedef enum { SHOWS_NUMBER, SHOWS_DATE, SHOWS_DATE_AND_TIME, SHOWS_CLOCK, SHOWS_ELAPSED } Shows;

typedef struct {
    Shows shows;
    int digits;         /* that a whole number is filled to with zeros, as in 0930 */
    bool hides_seconds; /* as "h:mm" does, which a spreadsheet gives to a typed 3:30 */
} Style;

typedef LIST(Style) Styles;

/* By the numbers that cells refer to them with. */
Styles styles_read(Arena *arena, Package *package, const char *part);

/* dates.c. Both give "2026-03-02", "2026-03-02 08:05:00.250" or "32:05:00"; or NULL if the value
 * is no date or time. */
const char *show_days(Arena *arena, double days, Shows shows, bool from_1904);
/* Of the ISO 8601 text that strict workbooks store. */
const char *show_iso_date(Arena *arena, const char *text, Shows shows);
