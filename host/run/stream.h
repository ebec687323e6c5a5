/* The front end: the uniformized event stream that all lanes follow, made one segment at a time. */
#pragma once

#include "lower/clock/program.h"
#include "base/random/random.h"

/* A stretch of model time within one slice. Its ticks follow from the seed, its replication and its number. */
typedef struct {
    uint32_t replication;
    uint64_t number;
    double start, length;
    size_t slice;
    uint32_t ticks; /* a Poisson number, and the closing one */
    double unit;    /* the model time of one unit of span; known once the ticks are made */
} Segment;

typedef struct Stream Stream;

Stream *stream_new(Arena *arena, const Program *program, uint64_t seed, size_t workers);
void stream_count(const Stream *stream, Segment *segment);
/* Writes `tick_words` words for each tick, the value of each sum that the host tallies, and each arm's count. */
void stream_make(const Stream *stream, size_t worker, Segment *segment, uint32_t *words, double *tallies);
/* Ticks of an arm in all the segments made so far. */
double stream_offered(const Stream *stream, size_t arm);
/* For ticks that an earlier process made. */
void stream_note_offered(Stream *stream, size_t arm);
