/* Sequences of random words, and variates made from them in bulk. */
#include "base/random/random.h"

#include <math.h>
#include <string.h>

#include "base/arena.h"
#include "base/random/bulk.h"
#include "base/random/philox.h"
#include "base/simd.h"

void random_words(Sequence sequence, size_t first, size_t blocks, uint32_t *words) {
    const uint32_t key[] = {(uint32_t)sequence.seed, (uint32_t)(sequence.seed >> 32)};
    const uint32_t counter[] = {(uint32_t)first | sequence.draw << 16,
                                sequence.owner | (uint32_t)sequence.use << 20 |
                                    (uint32_t)(sequence.segment >> 32) << 24,
                                (uint32_t)sequence.segment, sequence.replication};
    philox_blocks(counter, key, (uint32_t)blocks, words);
}

/* The midpoint of one of 2^52 equal cells. */
static inline double uniform_from(const uint32_t *words) {
    uint64_t bits = ((uint64_t)words[1] << 32 | words[0]) >> 12 | (uint64_t)1023 << 52;
    double above_one;
    memcpy(&above_one, &bits, sizeof bits);
    return above_one - (1 - 0x1p-53);
}

VECTORISED void random_uniform(Sequence sequence, size_t first, size_t count,
                               double *restrict out) {
    enum { STRIDE = 512 };
    uint32_t words[2 * STRIDE];
    for (size_t done = 0; done < count; done += STRIDE) {
        size_t some = smaller(STRIDE, count - done);
        random_words(sequence, (first + done) / 2, divide_up(some, 2), words);
        for (size_t i = 0; i < some; i++) out[done + i] = uniform_from(&words[2 * i]);
    }
}

void random_exponential(Sequence sequence, size_t first, size_t count, double *out) {
    random_uniform(sequence, first, count, out);
    bulk_log(out, count, out);
    for (size_t i = 0; i < count; i++) out[i] = -out[i];
}

/* Box and Muller's transform. The angles come from the same draw's twin sequence. */
void random_normal(Sequence sequence, size_t first, size_t count, double *out) {
    enum { STRIDE = 256, TWIN = 1 << 15 };
    double angles[STRIDE];
    random_exponential(sequence, first, count, out);
    sequence.draw |= TWIN;
    for (size_t done = 0; done < count; done += STRIDE) {
        size_t some = smaller(STRIDE, count - done);
        random_uniform(sequence, first + done, some, angles);
        for (size_t i = 0; i < some; i++) angles[i] *= M_PI;
        bulk_cos(angles, some, angles);
        for (size_t i = 0; i < some; i++) out[done + i] = sqrt(2 * out[done + i]) * angles[i];
    }
}

double dice_roll(Dice *dice) {
    if (!dice->left) {
        if (dice->block == SEQUENCE_NUMBERS / 2) dice->block = 0, dice->sequence.segment++;
        random_words(dice->sequence, dice->block++, 1, dice->words);
        dice->left = 2;
    }
    return uniform_from(&dice->words[2 * --dice->left]);
}

/* Inversion for a small mean; otherwise transformed rejection (Hoermann, 1993). */
uint32_t random_poisson(Sequence sequence, double mean) {
    Dice dice = {.sequence = sequence};
    if (mean < 10) {
        double u = dice_roll(&dice), mass = exp(-mean);
        uint32_t k = 0;
        while (u > mass && k < 100) {
            u -= mass;
            mass *= mean / ++k;
        }
        return k;
    }
    double b = 0.931 + 2.53 * sqrt(mean), a = -0.059 + 0.02483 * b;
    for (;;) {
        double u = dice_roll(&dice) - 0.5, v = dice_roll(&dice), edge = 0.5 - fabs(u);
        double k = floor((2 * a / edge + b) * u + mean + 0.43);
        if (edge >= 0.07 && v <= 0.9277 - 3.6224 / (b - 2)) return (uint32_t)k;
        if (k < 0 || (edge < 0.013 && v > edge)) continue;
        int sign;
        double height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b);
        if (log(height) <= k * log(mean) - mean - lgamma_r(k + 1, &sign)) return (uint32_t)k;
    }
}
