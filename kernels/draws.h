/* The random numbers that jobs draw, and the rounding that makes equal decimal times one instant.
 * It follows maths.h, and gives the same bits everywhere for the same reasons. */

/* A job has a key, which is a whole number, and each draw in its process has a number of its own.
 * The two alone decide the value, so a job draws the same in every design. The mixing is that of
 * SplitMix64. */
DEVICE_FUNCTION double job_uniform(double key, double draw) {
    return lane_stretch((u64)(long)draw * 0xd1b54a32d192ed03UL, (u64)(long)key);
}

/* A gamma variate of scale 1, by the method of lane_gamma with a quicker normal variate. */
DEVICE_FUNCTION double job_gamma(double uniform, double shape) {
    if (!(shape > 0 && shape < LANE_INFINITY)) return 0;
    u64 seed = bits_of_real(uniform);
    double boost = shape < 1 ? lane_exp(lane_log(uniform) / shape) : 1;
    double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3, c = 1 / sqrt(9 * d);
    for (u64 n = 1;; n += 2) {
        double x = lane_normal_quantile(lane_stretch(seed, n)), v = 1 + c * x;
        v = v * v * v;
        if (gamma_accepts(lane_stretch(seed, n + 1), x, v, d)) return boost * d * v;
    }
}

/* Times up to `size` are compared on a grid with so many points in a unit, or 0 if there is none.
 * It is as fine as doubles allow, and its factor 27 keeps the seconds of a log on it when the unit
 * is a minute, an hour or a day. */
DEVICE_FUNCTION double grid_for(double size) {
    int bits_left = 1023 + 42 - (int)(bits_of_real(size) >> 52);
    if (bits_left < 0 || bits_left > 72) return 0;
    int digits = bits_left * 77 >> 8; /* just under log10(2) */
    return (digits & 1 ? 270.0 : 27.0) * (digits & 2 ? 1e2 : 1) * (digits & 4 ? 1e4 : 1) *
           (digits & 8 ? 1e8 : 1) * (digits & 16 ? 1e16 : 1);
}

/* The point of the grid that only rounding separates from `time`, if there is one. Division gives
 * each point the same double on every grid, which is also that of its decimals. */
DEVICE_FUNCTION double lane_decimal(double time, double size) {
    double grid = grid_for(size), nearest = floor(time * grid + 0.5) / grid;
    double gap = nearest > time ? nearest - time : time - nearest;
    return gap <= 0x1p-50 * size ? nearest : time;
}

/* A random time is put on the grid, so that fixed times after it add up exactly too. */
DEVICE_FUNCTION double lane_on_grid(double time) {
    double grid = grid_for(time);
    return grid > 0 ? floor(time * grid + 0.5) / grid : time;
}
