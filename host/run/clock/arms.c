/* A tick's uniform number is drawn in two parts. Its first 16 bits nearly always settle the arm,
 * through a guide table; only a tick in a cell that two arms share draws the rest. */
#include "run/clock/arms.h"

#include <math.h>
#include <string.h>

#include "base/simd.h"
#include "model/operators.h"

enum { SHARED_CELL = UINT16_MAX, STRIDE = 1024 };
/* Up to so many arms, a pass for each one or for each four beats counts that are kept in memory. */
enum { FEW_ARMS = 24, FEW_TO_SORT = 13 };

ArmChooser arms_new(Arena *arena, const Clock *clock, bool sorts) {
    /* The padding keeps the counts of two workers off one cache line. */
    size_t padded = clock->kinds.count + 16;
    return (ArmChooser){clock, NEW(arena, uint32_t, padded), NEW(arena, uint32_t, padded),
                        NEW(arena, uint32_t, sorts ? MOST_SEGMENT_TICKS + 1 : 0)};
}

static uint32_t arm_at(const double *shares, size_t arms, double u) {
    double rate = shares[arms - 1];
    return (uint32_t)rank_among(shares, arms, fmin(u * rate, rate * (1 - 0x1p-53)));
}

static void make_guide(ArmChooser *chooser, const double *shares, size_t arms) {
    size_t cells = LENGTH(chooser->guide);
    double width = shares[arms - 1] / (double)cells;
    for (size_t cell = 0, arm = 0; cell < cells; cell++) {
        while (arm + 1 < arms && shares[arm] <= (double)cell * width) arm++;
        chooser->guide[cell] = (double)(cell + 1) * width < shares[arm] && arm < SHARED_CELL
                                   ? (uint16_t)arm
                                   : SHARED_CELL;
    }
}

static void look_up(const uint16_t *restrict guide, const uint16_t *restrict leading, size_t count,
                    uint16_t *restrict arms) {
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) arms[i] = guide[leading[i] >> (16 - GUIDE_BITS)];
}

VECTORISED static uint32_t count_equal(const uint16_t *values, size_t count, uint16_t wanted) {
    uint16_t found = 0;
    for (size_t i = 0; i < count; i++) found += values[i] == wanted;
    return found;
}

VECTORISED static void write_arms(const uint16_t *restrict arms, size_t count,
                                  uint32_t *restrict words, size_t width) {
    if (width == 1)
        for (size_t i = 0; i < count; i++) words[i] = arms[i];
    else
        for (size_t i = 0; i < count; i++) words[i * width] = arms[i];
}

/* The first of the ticks from `i` on that the guide may not have settled, or `count`. */
static size_t next_unsettled(const uint16_t *arms, size_t i, size_t count) {
    const char *found = i < count ? memchr(arms + i, UINT8_MAX, (count - i) * sizeof *arms) : NULL;
    return found ? (size_t)(found - (const char *)arms) / sizeof *arms : count;
}

static void count_arms(uint32_t *restrict counts, size_t arms, const uint16_t *guided,
                       size_t count) {
    if (arms <= FEW_ARMS)
        for (size_t a = 0; a < arms; a++) counts[a] += count_equal(guided, count, (uint16_t)a);
    else
        for (size_t i = 0; i < count; i++)
            if (guided[i] != SHARED_CELL) counts[guided[i]]++;
}

void arms_choose(ArmChooser *chooser, uint64_t seed, const Segment *segment, uint32_t *words,
                 size_t width) {
    size_t arms = chooser->clock->kinds.count, count = segment->ticks - 1;
    const double *shares = chooser->clock->shares + segment->slice * arms;
    /* Building a guide pays only for a long segment. Without one, the first bits are looked up
     * directly. */
    if (chooser->guided_slice != segment->slice + 1 &&
        (count > 500 || chooser->clock->model->slices.count == 1)) {
        make_guide(chooser, shares, arms);
        chooser->guided_slice = segment->slice + 1;
    }
    const uint16_t *guide = chooser->guided_slice == segment->slice + 1 ? chooser->guide : NULL;
    Dice ties = {.sequence = segment_sequence(seed, segment, USE_TICK_TIE)};
    uint32_t *counts = memset(chooser->counts, 0, arms * sizeof *counts);
    for (size_t first = 0; first < count; first += STRIDE) {
        size_t some = smaller(STRIDE, count - first);
        union {
            uint32_t words[STRIDE / 2];
            uint16_t leading[STRIDE];
        } bits;
        uint16_t guided[STRIDE];
        random_words(segment_sequence(seed, segment, USE_TICK_EVENT), first / 8, divide_up(some, 8),
                     bits.words);
        if (!guide) memset(guided, UINT8_MAX, some * sizeof *guided);
        else look_up(guide, bits.leading, some, guided);
        write_arms(guided, some, words + first * width, width);
        count_arms(counts, arms, guided, some);
        for (size_t i = next_unsettled(guided, 0, some); i < some;
             i = next_unsettled(guided, i + 1, some)) {
            if (guided[i] != SHARED_CELL) continue;
            uint32_t arm = arm_at(shares, arms, bits.leading[i] * 0x1p-16);
            if (arm != arm_at(shares, arms, (bits.leading[i] + 1) * 0x1p-16))
                arm = arm_at(shares, arms, (bits.leading[i] + dice_roll(&ties)) * 0x1p-16);
            words[(first + i) * width] = arm;
            counts[arm]++;
        }
    }
    words[count * width] = CLOSING_ARM;
    counts[CLOSING_ARM]++;
}

/* Sorts the ticks of four arms, whose next places are the quarters of one register. In memory each
 * count would wait for the last store, which takes some processors five times as long. */
VECTORISED static void sort_four_arms(const uint32_t *next, uint32_t first,
                                      const uint32_t *restrict words, size_t width, uint32_t ticks,
                                      uint32_t *restrict sorted) {
    uint64_t places = 0;
    for (int a = 0; a < 4; a++) places |= (uint64_t)next[first + a] << 16 * a;
    for (uint32_t k = 0; k < ticks; k++) {
        uint32_t own = words[k * width] - first, shift = own % 4 * 16, is_own = own < 4;
        /* Other arms' ticks go to the place past the last. */
        sorted[(uint16_t)(places >> shift | (is_own - 1))] = k;
        places += (uint64_t)is_own << shift;
    }
}

void arms_sort(ArmChooser *chooser, const uint32_t *restrict words, size_t width, uint32_t ticks) {
    size_t arms = chooser->clock->kinds.count;
    uint32_t *restrict next = chooser->next, *restrict sorted = chooser->sorted;
    for (uint32_t a = 0, end = 0; a < arms; end += chooser->counts[a++]) next[a] = end;
    /* The last tick is the one closing tick. */
    sorted[next[CLOSING_ARM]] = --ticks;
    if (arms <= FEW_TO_SORT)
        for (uint32_t a = 1; a < arms; a += 4) sort_four_arms(next, a, words, width, ticks, sorted);
    else
        for (uint32_t k = 0; k < ticks; k++) sorted[next[words[k * width]]++] = k;
}
