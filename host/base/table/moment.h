/* Reads dates and times of day. */
#pragma once

#include <stdbool.h>

/* How to read a date such as 03/04/2026. A date that shows its own order ignores this. */
typedef enum { DAY_FIRST, MONTH_FIRST } DateOrder;

typedef struct {
    double day;     /* days since 1970-01-01, or 0 without a date */
    double seconds; /* into that day, in UTC if a zone was given */
    bool has_date, has_zone;
} Moment;

bool read_moment(const char *text, DateOrder order, Moment *moment);
/* Reads h:mm or h:mm:ss as a length of time. */
bool read_duration(const char *text, double *seconds);
