/* The frame for histories in bit planes. After the planes of its value, a history has one for each
 * tick of a run. A tick that may lower the level keeps 1 where it does not, and adds its number to
 * the history's bias. */

enum { HISTORY_BITS = 12, TICK_BITS = 6 };

SHARED void fill_planes(Plane *planes, int bits, u32 value, int lanes) {
    for (int p = 0; p < bits; p++)
        EACH_WORD
            planes[p][w] = splat(0u - (value >> p & 1u));
}

/* The numbers that have this bit, in ascending order. */
INLINED int tick_with(int bit, int i) {
    int low = i & ((1 << bit) - 1);
    return (i - low) * 2 + (1 << bit) + low;
}

/* Adds to `sum`, from its plane `bit` up, how many of the 32 ticks whose number has that bit are
 * set. It takes them two at a time, with carry-save adders. */
INLINED void count_ticks(Plane *ticks, size_t w, int bit, word *sum) {
    word left[4];
    ALWAYS_UNROLLED for (int pair = 0; pair < 16; pair++) {
        word carry = ticks[tick_with(bit, 2 * pair)][w];
        sum[bit] = add_three(&carry, ticks[tick_with(bit, 2 * pair + 1)][w], sum[bit]);
        /* A carry waits for the next one of its weight, as in counting in binary. */
        int waiting = 1;
        ALWAYS_UNROLLED for (int p = 1; p < 5; p++) {
            if (!waiting) continue;
            if (pair >> (p - 1) & 1) sum[bit + p] = add_three(&carry, left[p - 1], sum[bit + p]);
            else left[p - 1] = carry, waiting = 0;
        }
        ALWAYS_UNROLLED for (int p = 5; p < HISTORY_BITS; p++) {
            if (!waiting || bit + p >= HISTORY_BITS) continue;
            word before = sum[bit + p];
            sum[bit + p] = before ^ carry;
            carry &= before;
        }
    }
}

/* Sets its value to the sum of each tick's number times its change, and clears the ticks. */
SHARED void weigh_history(Plane *history, u32 bias, int lanes) {
    Plane *ticks = history + HISTORY_BITS;
    fill_planes(history, HISTORY_BITS, 0u - bias, lanes);
    EACH_WORD {
        word sum[HISTORY_BITS];
        ALWAYS_UNROLLED for (int p = 0; p < HISTORY_BITS; p++) sum[p] = history[p][w];
        ALWAYS_UNROLLED for (int bit = 0; bit < TICK_BITS; bit++) count_ticks(ticks, w, bit, sum);
        ALWAYS_UNROLLED for (int p = 0; p < HISTORY_BITS; p++) history[p][w] = sum[p];
        for (int k = 0; k < 1 << TICK_BITS; k++) ticks[k][w] = splat(0u);
    }
}
