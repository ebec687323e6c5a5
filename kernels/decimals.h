/* The rounding that makes equal decimal times one instant. It follows maths.h. */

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
