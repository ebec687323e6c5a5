/* The random numbers that jobs draw. It follows maths.h and draw_tables.h, and
 * gives the same bits everywhere for the same reasons. */

/* A job has a key, which is a whole number, and each draw in its process has a number of its own.
 * The two alone decide the value, so a job draws the same in every design. */
INLINED u64 job_bits(double key, double draw) {
    return lane_mix((u64)(long)draw * 0xd1b54a32d192ed03UL, (u64)(long)key);
}

INLINED double job_uniform(double key, double draw) { return lane_unit(job_bits(key, draw)); }

/* The next event waits for a job's time, so it comes from a ziggurat, which takes one product. The
 * lowest bits pick a layer, and the highest a point in it. These two are for the one point in fifty
 * that may lie above the curve. Both keep to the limits of the host's variates. */
SEPARATE double exponential_at_edge(u64 bits) {
    for (double skipped = 0;; bits = lane_mix(bits, 2)) {
        int layer = (int)(bits % LAYERS);
        double width = EXPONENTIAL_LAYERS[layer], inner = EXPONENTIAL_LAYERS[layer + 1];
        double x = lane_unit(bits) * width;
        if (x < inner) return skipped + x < 36 ? skipped + x : 36;
        if (!layer) {
            skipped += inner;
            continue;
        }
        double low = lane_exp(-width),
               height = low + lane_stretch(bits, 1) * (lane_exp(-inner) - low);
        if (height < lane_exp(-x)) return skipped + x < 36 ? skipped + x : 36;
    }
}

SEPARATE double half_normal_at_edge(u64 bits) {
    for (;; bits = lane_mix(bits, 2)) {
        int layer = (int)(bits % LAYERS);
        double width = NORMAL_LAYERS[layer], inner = NORMAL_LAYERS[layer + 1];
        double x = lane_unit(bits) * width, u = lane_stretch(bits, 1);
        if (x < inner) return x;
        if (!layer) {
            double beyond = -lane_normal_quantile(u * NORMAL_TAIL);
            return beyond < 8.5 ? beyond : 8.5;
        }
        double low = lane_exp(-width * width / 2),
               height = low + u * (lane_exp(-inner * inner / 2) - low);
        if (height < lane_exp(-x * x / 2)) return x;
    }
}

INLINED double job_exponential(double key, double draw) {
    u64 bits = job_bits(key, draw);
    double x = lane_unit(bits) * EXPONENTIAL_LAYERS[bits % LAYERS];
    return RARELY(!(x < EXPONENTIAL_LAYERS[bits % LAYERS + 1])) ? exponential_at_edge(bits) : x;
}

/* The bit above those of the layer is the sign. */
INLINED double normal_of(u64 bits) {
    double x = lane_unit(bits) * NORMAL_LAYERS[bits % LAYERS];
    if (RARELY(!(x < NORMAL_LAYERS[bits % LAYERS + 1]))) x = half_normal_at_edge(bits);
    return x * real_from_bits(bits_of_real(1.0) | bits / LAYERS << 63);
}

INLINED double job_normal(double key, double draw) { return normal_of(job_bits(key, draw)); }

SEPARATE double normal_by_inversion(double chance) { return lane_normal_quantile(chance); }

/* A normal variate between bounds: `tried` is an ordinary one, or undefined if that fell outside
 * them. Only then is the quantile at `chance` needed. Both have the law that is wanted. */
INLINED double job_normal_within(double tried, double chance) {
    return RARELY(tried != tried) ? normal_by_inversion(chance) : tried;
}

/* A gamma variate of scale 1, by the method of lane_gamma with a quicker normal variate. */
INLINED double job_gamma(double uniform, double shape) {
    if (!(shape > 0 && shape < LANE_INFINITY)) return 0;
    u64 seed = bits_of_real(uniform);
    double boost = shape < 1 ? lane_exp(lane_log(uniform) / shape) : 1;
    double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3, c = 1 / sqrt(9 * d);
    for (u64 n = 1;; n += 2) {
        double x = normal_of(lane_mix(seed, n)), v = 1 + c * x;
        v = v * v * v;
        if (gamma_accepts(lane_stretch(seed, n + 1), x, v, d)) return boost * d * v;
    }
}

SEPARATE double exp_far_out(double x) { return lane_exp(x); }

/* The exponential function of a draw, to 13 digits, in a third of the operations of lane_exp. */
INLINED double job_exp(double x) {
    double rounded = x * (64 * 0x1.71547652b82fep0) + ROUNDER;
    u64 k = bits_of_real(rounded) - bits_of_real(ROUNDER);
    if (RARELY(k + 64 * 512 > 64 * 1024)) return exp_far_out(x);
    double r = x - (rounded - ROUNDER) * (0x1.62e42fefa39efp-1 / 64), r2 = r * r;
    double scale = real_from_bits(bits_of_real(ROOTS_OF_TWO[k % 64]) + (k >> 6 << 52));
    return scale * ((1 + r) + r2 * ((1.0 / 2 + 1.0 / 6 * r) + 1.0 / 24 * r2));
}

/* condition ? a : b, without a jump. */
INLINED double lane_select(int condition, double a, double b) {
    u64 mask = -(u64)(condition != 0);
    return real_from_bits((bits_of_real(a) & mask) | (bits_of_real(b) & ~mask));
}
