/* Makes the rows of a program's supplies. Each event has its own sequences, which start anew in
 * each epoch of model time, so that designs keep drawing the same numbers however far their paths
 * part. */
#pragma once

#include "lower/program.h"

/* With 2^29 rows in an epoch, they fill the 40 bits of a sequence's segment. */
enum { MOST_EPOCHS = 1 << 28 };

typedef struct Variates Variates;

typedef struct {
    uint32_t replication;
    uint64_t epoch;
    size_t supply, first; /* the first row is even */
    size_t count;
} RowRange;

Variates *variates_new(Arena *arena, const Program *program, uint64_t seed, size_t workers);
void variates_make(const Variates *variates, size_t worker, RowRange rows, double *out);
