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
    uint32_t room;  /* the most ticks that it can have */
    /* With ages. Making the ticks adds theirs to the count. */
    double *times;       /* of each tick */
    double *ends;        /* the path's: when each slot's lifetime ends, or infinity */
    bool has_overflowed; /* whether the slots or the room ran out, so that the ticks are useless */
} Segment;

static inline Sequence segment_sequence(uint64_t seed, const Segment *segment, Use use) {
    return (Sequence){seed, segment->replication, segment->number, use, 0, 0};
}

typedef struct TickStream TickStream;

TickStream *ticks_new(Arena *arena, const Clock *clock, uint64_t seed, size_t workers);
/* Sets its `ticks` and its `room`. */
void ticks_count(const TickStream *stream, Segment *segment);
/* What a stretch of time needs for the ticks that are not Poisson ones. */
double room_for_ages(const Clock *clock, double length);
/* Writes `tick_words` words for each tick, and the value of each sum that the host counts. */
void ticks_make(const TickStream *stream, size_t worker, Segment *segment, uint32_t *words,
                double *counted);
/* Ticks of an arm in all the segments made so far. */
double ticks_offered(const TickStream *stream, size_t arm);
/* For ticks that an earlier process made. */
void ticks_note_offered(TickStream *stream, size_t arm);
