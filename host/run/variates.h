/* The stored variates of one thread. Each event has its own streams, which start anew in each epoch of model time, so
 * that designs keep drawing the same numbers however far their paths part. */
#pragma once

#include "lower/calendar/calendar.h"
#include "call.h"
#include "model/tape.h"

/* Of one stream in one epoch, and of epochs: together they fill the 40 bits of a segment's number. */
enum { MOST_ROWS = 1 << 29, MOST_EPOCHS = 1 << 28 };

typedef struct {
    Call call;
    const Calendar *calendar;
    Tape *const *tapes; /* of each supply */
    double *memory;
    int room; /* rows in a window */
    Sequence sequence;
    uint64_t epoch;
} Variates;

/* One for each thread. Unless they are `stored`, only the block in use is kept. */
Variates *variates_new(Arena *arena, const Calendar *calendar, uint64_t seed, size_t workers, bool stored);
/* Empties the windows. */
void variates_begin(Variates *variates, uint32_t replication, uint64_t epoch);
