/* One column of a log, as the numbers that a model replays or resamples. */
#pragma once

#include "base/arena.h"

typedef enum { SERIES_VALUES, SERIES_LIFETIMES, SERIES_INSTANTS } SeriesKind;

typedef struct {
    const char *path, *column;
    SeriesKind kind;
    const char *unit;  /* of model time, such as "minutes"; may be NULL */
    const char *dates; /* "day-first", "month-first" or NULL */
} SeriesRequest;

typedef struct {
    double *values;
    size_t count;
} Series;

Series series_read(Arena *arena, const SeriesRequest *request);
