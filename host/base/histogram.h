/* Counts of values of any size and sign, from which a quantile follows to within 0.8% of itself.
 *
 * Each power of two is cut into 128 bins, and gets its memory when a value first falls in it. A bin
 * keeps its least and greatest value, so that a value which comes often is given exactly. The
 * memory is not an arena's, so that any thread may add to a histogram of its own. */
#pragma once

#include "base/archive.h"

/* All zero is empty. */
typedef struct {
    struct Page **pages; /* in ascending order */
    uint16_t *directory; /* for each sign and exponent, 1 more than its place among those */
    size_t page_count;
    double count;
    bool is_undefined; /* whether one of the values was */
} Histogram;

/* What one usually takes. */
enum { HISTOGRAM_BYTES = 1 << 16 };

/* They are freed with the arena. */
Histogram *histograms_new(Arena *arena, size_t count);
/* For one that came another way. */
void histogram_free(Histogram *histogram);
/* False if memory is exhausted. */
bool histogram_add(Histogram *histogram, double value);
void histogram_merge(Arena *arena, Histogram *into, const Histogram *from);
void histogram_clear(Histogram *histogram);
void histogram_serialise(Histogram *histogram, Archive *archive);

/* The least value with that share at or below it. Undefined if there is none. */
double histogram_quantile(const Histogram *histogram, double share);
/* How many values are at or below `value`. Those of its own bin are taken to be evenly spread. */
double histogram_rank(const Histogram *histogram, double value);
