/* The top bits of a double are its bin. */
#include "base/histogram.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { BIN_BITS = 7, BINS = 1 << BIN_BITS, PAGE_BITS = 12, PAGES = 1 << PAGE_BITS };

typedef struct {
    double count, low, high;
} Bin;

typedef struct Page {
    size_t number;
    double count;
    Bin bins[BINS];
} Page;

/* Bins are numbered in the order of their values. */
static size_t bin_of(double value) {
    uint64_t bits;
    value += 0.0;
    memcpy(&bits, &value, sizeof bits);
    bits = bits >> 63 ? ~bits : bits | (uint64_t)1 << 63;
    return (size_t)(bits >> (64 - PAGE_BITS - BIN_BITS));
}

typedef struct {
    Histogram *at;
    size_t count;
} Histograms;

void histogram_free(Histogram *histogram) {
    for (size_t p = 0; p < histogram->page_count; p++) free(histogram->pages[p]);
    free(histogram->pages);
    free(histogram->directory);
}

static void release(void *data) {
    const Histograms *all = data;
    EACH (histogram, *all) histogram_free(histogram);
}

Histogram *histograms_new(Arena *arena, size_t count) {
    Histograms *all = NEW(arena, Histograms, 1);
    *all = (Histograms){NEW(arena, Histogram, count), count};
    arena_defer(arena, release, all);
    return all->at;
}

static void empty_page(Page *page) {
    page->count = 0;
    for (size_t b = 0; b < BINS; b++) page->bins[b] = (Bin){0, INFINITY, -INFINITY};
}

/* NULL if memory is exhausted. */
static Page *add_page(Histogram *histogram, size_t number) {
    if (!histogram->directory) histogram->directory = calloc(PAGES, sizeof *histogram->directory);
    Page **pages = realloc(histogram->pages, (histogram->page_count + 1) * sizeof(Page *));
    if (pages) histogram->pages = pages;
    Page *page = pages && histogram->directory ? malloc(sizeof *page) : NULL;
    if (!page) return NULL;
    page->number = number;
    empty_page(page);
    size_t place = histogram->page_count++;
    for (; place && pages[place - 1]->number > number; place--) {
        pages[place] = pages[place - 1];
        histogram->directory[pages[place]->number]++;
    }
    histogram->directory[number] = (uint16_t)(place + 1);
    return pages[place] = page;
}

static inline bool add_bin(Histogram *histogram, Bin more) {
    size_t number = bin_of(more.low);
    size_t place = histogram->directory ? histogram->directory[number / BINS] : 0;
    Page *page = place ? histogram->pages[place - 1] : add_page(histogram, number / BINS);
    if (!page) return false;
    Bin *bin = &page->bins[number % BINS];
    bin->low = more.low < bin->low ? more.low : bin->low;
    bin->high = more.high > bin->high ? more.high : bin->high;
    bin->count += more.count;
    page->count += more.count;
    histogram->count += more.count;
    return true;
}

bool histogram_add(Histogram *histogram, double value) {
    histogram->is_undefined |= isnan(value);
    return isnan(value) || add_bin(histogram, (Bin){1, value, value});
}

static void add_or_fail(Arena *arena, Histogram *histogram, Bin bin) {
    if (!add_bin(histogram, bin)) fail(arena, STDCLOCK_NO_MEMORY, "out of memory");
}

#define EACH_BIN(bin, page)                                                                        \
    for (const Bin *bin = (page)->bins; (page)->count > 0 && bin < (page)->bins + BINS; bin++)     \
        if (bin->count > 0)

void histogram_merge(Arena *arena, Histogram *into, const Histogram *from) {
    into->is_undefined |= from->is_undefined;
    for (size_t p = 0; p < from->page_count; p++)
        EACH_BIN(bin, from->pages[p]) add_or_fail(arena, into, *bin);
}

void histogram_clear(Histogram *histogram) {
    for (size_t p = 0; p < histogram->page_count; p++) {
        Page *page = histogram->pages[p];
        if (page->count > 0) empty_page(page);
    }
    histogram->count = 0;
    histogram->is_undefined = false;
}

/* The bins that are not empty, and then one that is. */
void histogram_serialise(Histogram *histogram, Archive *archive) {
    if (archive->loading) histogram_clear(histogram);
    KEEP(archive, histogram->is_undefined);
    for (size_t p = 0; !archive->loading && p < histogram->page_count; p++)
        EACH_BIN(bin, histogram->pages[p]) archive_bytes(archive, (void *)bin, sizeof *bin);
    Bin bin = {0};
    for (KEEP(archive, bin); bin.count > 0; KEEP(archive, bin))
        add_or_fail(archive->bytes.arena, histogram, bin);
}

/* Its `rank`-th value, from 1. */
static double value_in(const Bin *bin, double rank) {
    if (rank >= bin->count || bin->low == bin->high) return bin->high;
    return bin->low + (bin->high - bin->low) * ((rank - 1) / (bin->count - 1));
}

double histogram_quantile(const Histogram *histogram, double share) {
    if (histogram->is_undefined || histogram->count == 0) return NAN;
    /* 0.07 * 100 is a little over 7. */
    double rank = fmin(fmax(ceil(share * histogram->count * (1 - 1e-15)), 1), histogram->count);
    Page *const *page = histogram->pages;
    for (; rank > (*page)->count; page++) rank -= (*page)->count;
    const Bin *bin = (*page)->bins;
    for (; rank > bin->count; bin++) rank -= bin->count;
    return value_in(bin, rank);
}

double histogram_rank(const Histogram *histogram, double value) {
    double rank = 0;
    for (size_t p = 0, last = bin_of(value) / BINS; p < histogram->page_count; p++) {
        const Page *page = histogram->pages[p];
        if (page->number < last) rank += page->count;
        if (page->number != last) continue;
        EACH_BIN(bin, page) {
            if (bin->high <= value) rank += bin->count;
            else if (bin->low <= value)
                rank += 1 + (bin->count - 1) * (value - bin->low) / (bin->high - bin->low);
        }
    }
    return rank;
}
