/* Counter-based random numbers: any stretch of any sequence follows from the seed alone. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* What a sequence is used for. No two uses share numbers. */
typedef enum {
    USE_TICK_COUNT,
    USE_TICK_EVENT,
    USE_TICK_TIE,
    USE_TICK_TIME,
    USE_DRAW,
    USE_LIFETIME,
    USE_SAMPLE,
    USE_POINT,
    USE_OBSERVATION,
} Use;

/* Names one sequence of 2^16 Philox blocks. */
typedef struct {
    uint64_t seed;
    uint32_t replication;
    uint64_t segment; /* below 2^40 */
    Use use;
    uint32_t owner; /* the arm or event, below 2^20 */
    uint32_t draw;  /* which of its random inputs, below 2^16 */
} Sequence;

enum { SEQUENCE_NUMBERS = 1 << 17 };

/* Four words for each block, from block `first` on. */
void random_words(Sequence sequence, size_t first, size_t blocks, uint32_t *words);

/* Numbers of a sequence from the even position `first` on. Uniform ones lie strictly between 0
 * and 1. */
void random_uniform(Sequence sequence, size_t first, size_t count, double *out);
void random_exponential(Sequence sequence, size_t first, size_t count, double *out);
void random_normal(Sequence sequence, size_t first, size_t count, double *out);
uint32_t random_poisson(Sequence sequence, double mean);

/* Reads uniform numbers one at a time, going on to the next segment when one is used up. */
typedef struct {
    Sequence sequence;
    size_t block, left;
    uint32_t words[4];
} Dice;

double dice_roll(Dice *dice);

/* The greatest values that the functions above can give. */
#define LARGEST_EXPONENTIAL 36.8
#define LARGEST_NORMAL 8.6
