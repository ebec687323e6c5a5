/* The uniformized event stream that all lanes follow, made one segment at a time. */
#pragma once

#include "base/random/random.h"
#include "lower/clock/clock.h"

/* A stretch of model time within one slice. Its ticks follow from the seed, its replication and its
 * number. */
typedef struct {
    uint32_t replication;
    uint64_t number;
    double start, length, end;
    size_t slice;
    uint32_t ticks; /* a Poisson number, and the closing one */
    double unit;    /* the model time of one unit of span; known once the ticks are made */
} Segment;

typedef struct TickStream TickStream;

TickStream *ticks_new(Arena *arena, const Clock *clock, uint64_t seed, size_t workers);
void ticks_count(const TickStream *stream, Segment *segment);
/* Writes `tick_words` words for each tick, and the value of each sum that the host counts. */
void ticks_make(const TickStream *stream, size_t worker, Segment *segment, uint32_t *words,
                double *counted);
/* Ticks of an arm in all the segments made so far. */
double ticks_offered(const TickStream *stream, size_t arm);
/* For ticks that an earlier process made. */
void ticks_note_offered(TickStream *stream, size_t arm);
