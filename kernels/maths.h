/* Real functions that lanes compute, written so that C and OpenCL C give the same bits.
 *
 * A device's own exp and log may be 3 ulp off, so these use only operations that IEEE 754 rounds
 * exactly. The includer provides u64, real_from_bits, bits_of_real, floor, sqrt and
 * DEVICE_FUNCTION. */

#define LANE_INFINITY real_from_bits((u64)0x7ff << 52)
#define LANE_UNDEFINED real_from_bits((u64)0xfff << 51)

/* log 2 in two parts; the first has trailing zeros, so that its multiples are exact. */
#define LOG_2_HIGH 0x1.62e42feep-1
#define LOG_2_LOW 0x1.a39ef35793c76p-33

DEVICE_FUNCTION double lane_power_of_two(double k) { return real_from_bits((u64)(k + 1023) << 52); }

/* exp x = 2^k exp r, with |r| <= (log 2) / 2 and Taylor's series for exp r. */
DEVICE_FUNCTION double lane_exp(double x) {
    if (!(x > -746 && x < 710)) return x < 0 ? 0 : x + LANE_INFINITY;
    double k = floor(x * 0x1.71547652b82fep0 + 0.5), r = x - k * LOG_2_HIGH - k * LOG_2_LOW,
           sum = 1;
    for (int n = 14; n >= 1; n--) sum = 1 + sum * (r * (1.0 / n));
    double part = floor(k / 2);
    return sum * lane_power_of_two(part) * lane_power_of_two(k - part);
}

/* log x = k log 2 + 2 atanh((m - 1) / (m + 1)), with m between sqrt(1/2) and sqrt 2. */
DEVICE_FUNCTION double lane_log(double x) {
    if (!(x > 0 && x < LANE_INFINITY)) return x == 0 ? -LANE_INFINITY : x > 0 ? x : LANE_UNDEFINED;
    double k = x < 0x1p-1000 ? -100 : 0;
    u64 bits = bits_of_real(x < 0x1p-1000 ? x * 0x1p100 : x);
    double m = real_from_bits((bits << 12 >> 12) | (u64)1023 << 52);
    k += (double)(bits >> 52) - 1023;
    if (m > 0x1.6a09e667f3bcdp0) m /= 2, k += 1;
    double s = (m - 1) / (m + 1), sum = 0;
    for (int n = 23; n >= 3; n -= 2) sum = (sum + 1.0 / n) * (s * s);
    return k * LOG_2_HIGH + (2 * s + (2 * s * sum + k * LOG_2_LOW));
}

/* Whole exponents multiply out, so that pow(2, 10) is exactly 1024. */
DEVICE_FUNCTION double lane_pow(double x, double y) {
    if (!(y == floor(y) && y > -0x1p31 && y < 0x1p31))
        return y == 0.5 ? sqrt(x) : lane_exp(y * lane_log(x));
    double result = 1;
    for (u64 n = (u64)(y < 0 ? -y : y); n; n >>= 1, x *= x)
        if (n & 1) result *= x;
    return y < 0 ? 1 / result : result;
}

DEVICE_FUNCTION double lane_div(double a, double b) { return b == 0 ? 0 : floor(a / b); }
DEVICE_FUNCTION double lane_mod(double a, double b) { return b == 0 ? 0 : a - b * floor(a / b); }

/* SplitMix64 (Steele, Lea and Flood, 2014) stretches one uniform number into as many as a rejection
 * needs. */
DEVICE_FUNCTION double lane_stretch(u64 seed, u64 n) {
    u64 z = seed + n * 0x9e3779b97f4a7c15UL;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9UL;
    z = (z ^ z >> 27) * 0x94d049bb133111ebUL;
    return ((double)((z ^ z >> 31) >> 12) + 0.5) * 0x1p-52;
}

/* A gamma variate of scale 1, fixed by `uniform` (Marsaglia and Tsang, 2000). */
DEVICE_FUNCTION double lane_gamma(double uniform, double shape) {
    if (!(shape > 0 && shape < LANE_INFINITY)) return 0;
    u64 seed = bits_of_real(uniform);
    double boost = shape < 1 ? lane_exp(lane_log(uniform) / shape) : 1;
    double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3, c = 1 / sqrt(9 * d);
    for (u64 n = 1;; n += 3) {
        double a = 2 * lane_stretch(seed, n) - 1, b = 2 * lane_stretch(seed, n + 1) - 1,
               s = a * a + b * b;
        if (s >= 1) continue;
        double x = a * sqrt(-2 * lane_log(s) / s), v = 1 + c * x, u = lane_stretch(seed, n + 2);
        v = v * v * v;
        if (v > 0 && (u < 1 - 0.0331 * (x * x) * (x * x) ||
                      lane_log(u) < x * x / 2 + d * (1 - v + lane_log(v))))
            return boost * d * v;
    }
}
