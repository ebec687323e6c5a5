/* Real functions that lanes compute, written so that C and OpenCL C give the same bits.
 *
 * A device's own exp and log may be 3 ulp off, so these use only operations that IEEE 754 rounds
 * exactly. The includer provides u64, real_from_bits, bits_of_real, floor, sqrt and
 * DEVICE_FUNCTION. */

#define LANE_INFINITY real_from_bits((u64)0x7ff << 52)
#define LANE_UNDEFINED real_from_bits((u64)0xfff << 51)

/* What a C compiler is told of a condition. OpenCL C has no such hints. */
#ifdef __OPENCL_VERSION__
#define RARELY(condition) (condition)
#define UNPREDICTABLE(condition) (condition)
#else
#define RARELY(condition) __builtin_expect(condition, 0)
#define UNPREDICTABLE(condition) __builtin_expect_with_probability(condition, 1, 0.5)
#endif

/* log 2 in two parts; the first has trailing zeros, so that its multiples are exact. */
#define LOG_2_HIGH 0x1.62e42feep-1
#define LOG_2_LOW 0x1.a39ef35793c76p-33

/* Adding this rounds a small number to a whole one, which the low bits of the sum then hold. */
#define ROUNDER 0x1.8p52

/* Polynomials, from the constant term up. Estrin's scheme computes the halves side by side, so an
 * event that waits for the value waits for few operations. */
DEVICE_FUNCTION double lane_degree_3(double x, double c0, double c1, double c2, double c3) {
    return (c0 + c1 * x) + (c2 + c3 * x) * (x * x);
}

DEVICE_FUNCTION double lane_degree_7(double x, double c0, double c1, double c2, double c3,
                                     double c4, double c5, double c6, double c7) {
    double x4 = (x * x) * (x * x);
    return lane_degree_3(x, c0, c1, c2, c3) + lane_degree_3(x, c4, c5, c6, c7) * x4;
}

/* For a whole k from -1022 to 1023. */
DEVICE_FUNCTION double lane_power_of_two(double k) {
    return real_from_bits((bits_of_real(k + ROUNDER) + 1023) << 52);
}

/* exp x = 2^k exp r, with |r| <= (log 2) / 2 and Taylor's series for exp r. */
DEVICE_FUNCTION double lane_exp(double x) {
    if (!(x > -746 && x < 710)) return x < 0 ? 0 : x + LANE_INFINITY;
    double k = (x * 0x1.71547652b82fep0 + ROUNDER) - ROUNDER;
    double r = x - k * LOG_2_HIGH - k * LOG_2_LOW, r2 = r * r, r4 = r2 * r2;
    double early = lane_degree_3(r, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120);
    double late = lane_degree_7(r, 1.0 / 720, 1.0 / 5040, 1.0 / 40320, 1.0 / 362880, 1.0 / 3628800,
                                1.0 / 39916800, 1.0 / 479001600, 1.0 / 6227020800.0);
    /* The 1 comes last, so that only one sum is rounded at its size. */
    double sum = 1 + ((r + early * r2) + late * (r4 * r2));
    if (x > -708 && x < 708) return sum * lane_power_of_two(k);
    double part = floor(k / 2); /* 2^k itself may be no double */
    return sum * lane_power_of_two(part) * lane_power_of_two(k - part);
}

/* log x = k log 2 + 2 atanh((m - 1) / (m + 1)), with m between sqrt(1/2) and sqrt 2. */
DEVICE_FUNCTION double lane_log(double x) {
    int bias = 1023;
    if (!(x >= 0x1p-1000 && x < LANE_INFINITY)) {
        if (!(x > 0 && x < 1)) return x == 0 ? -LANE_INFINITY : x > 0 ? x : LANE_UNDEFINED;
        x *= 0x1p100;
        bias += 100;
    }
    /* The offset carries into the exponent from sqrt 2 on, where a jump would be mispredicted. */
    u64 least = bits_of_real(0x1.6a09e667f3bcdp-1);
    u64 bits = bits_of_real(x) + (bits_of_real(1.0) - least);
    double k = (int)(bits >> 52) - bias, m = real_from_bits((bits << 12 >> 12) + least);
    double f = m - 1, s = f / (m + 1), z = s * s, z2 = z * z;
    double early = 2.0 / 3 + 2.0 / 5 * z;
    double late = lane_degree_7(z, 2.0 / 7, 2.0 / 9, 2.0 / 11, 2.0 / 13, 2.0 / 15, 2.0 / 17,
                                2.0 / 19, 2.0 / 21);
    /* 2 s = f - s f, in which the rounding of s touches only the smaller term. */
    double small = (k * LOG_2_LOW - s * f) + early * (s * z);
    return (k * LOG_2_HIGH + f) + (small + late * (s * z * z2));
}

/* The z above which a standard normal number lies with chance exp(-r^2), for r from 1.6 to 27. */
DEVICE_FUNCTION double lane_normal_tail_quantile(double r) {
    if (r <= 5)
        return lane_degree_7(r - 1.6, 1.42343711074968357734, 4.63033784615654529590,
                             5.76949722146069140550, 3.64784832476320460504, 1.27045825245236838258,
                             2.41780725177450611770e-1, 2.27238449892691845833e-2,
                             7.74545014278341407640e-4) /
               lane_degree_7(r - 1.6, 1, 2.05319162663775882187, 1.67638483018380384940,
                             6.89767334985100004550e-1, 1.48103976427480074590e-1,
                             1.51986665636164571966e-2, 5.47593808499534494600e-4,
                             1.05075007164441684324e-9);
    return lane_degree_7(r - 5, 6.65790464350110377720, 5.46378491116411436990,
                         1.78482653991729133580, 2.96560571828504891230e-1,
                         2.65321895265761230930e-2, 1.24266094738807843860e-3,
                         2.71155556874348757815e-5, 2.01033439929228813265e-7) /
           lane_degree_7(r - 5, 1, 5.99832206555887937690e-1, 1.36929880922735805310e-1,
                         1.48753612908506148525e-2, 7.86869131145613259100e-4,
                         1.84631831751005468180e-5, 1.42151175831644588870e-7,
                         2.04426310338993978564e-15);
}

/* The z below which a standard normal number lies with chance p (Wichura, 1988, AS 241). */
DEVICE_FUNCTION double lane_normal_quantile(double p) {
    double q = p - 0.5;
    if (q * q <= 0.180625) {
        double r = 0.180625 - q * q;
        return q *
               lane_degree_7(r, 3.3871328727963666080, 1.3314166789178437745e2,
                             1.9715909503065514427e3, 1.3731693765509461125e4,
                             4.5921953931549871457e4, 6.7265770927008700853e4,
                             3.3430575583588128105e4, 2.5090809287301226727e3) /
               lane_degree_7(r, 1, 4.2313330701600911252e1, 6.8718700749205790830e2,
                             5.3941960214247511077e3, 2.1213794301586595867e4,
                             3.9307895800092710610e4, 2.8729085735721942674e4,
                             5.2264952788528545610e3);
    }
    double tail = p < 1 - p ? p : 1 - p;
    if (!(tail > 0)) return tail == 0 ? q * LANE_INFINITY : LANE_UNDEFINED;
    double z = lane_normal_tail_quantile(sqrt(-lane_log(tail)));
    /* The sign is copied as a bit, since a jump on it would be mispredicted half of the time. */
    return real_from_bits(bits_of_real(z) | bits_of_real(q) >> 63 << 63);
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
DEVICE_FUNCTION u64 lane_mix(u64 seed, u64 n) {
    u64 z = seed + n * 0x9e3779b97f4a7c15UL;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9UL;
    z = (z ^ z >> 27) * 0x94d049bb133111ebUL;
    return z ^ z >> 31;
}

/* Strictly between 0 and 1, from the top 52 bits. */
DEVICE_FUNCTION double lane_unit(u64 bits) {
    return real_from_bits(bits_of_real(1.0) | bits >> 12) - (1 - 0x1p-53);
}

DEVICE_FUNCTION double lane_stretch(u64 seed, u64 n) { return lane_unit(lane_mix(seed, n)); }

DEVICE_FUNCTION int gamma_accepts(double u, double x, double v, double d) {
    return v > 0 && (u < 1 - 0.0331 * (x * x) * (x * x) ||
                     lane_log(u) < x * x / 2 + d * (1 - v + lane_log(v)));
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
        if (gamma_accepts(u, x, v, d)) return boost * d * v;
    }
}

/* The logarithm of a gamma variate, which for a tiny shape is itself too small for a double. */
DEVICE_FUNCTION double lane_gamma_log(double uniform, double shape) {
    double boost = shape < 1 ? lane_log(uniform) / shape : 0;
    return lane_log(lane_gamma(uniform, shape < 1 ? shape + 1 : shape)) + boost;
}

/* x / (x + y), from their logarithms; 0 where that is undefined. */
DEVICE_FUNCTION double lane_proportion(double log_x, double log_y) {
    double proportion = 1 / (1 + lane_exp(log_y - log_x));
    return proportion > 0 ? proportion : 0;
}

/* The logarithm of the chance that a Poisson number is k, by Stirling's series. For a large mean
 * the terms of the usual form would cancel. */
DEVICE_FUNCTION double lane_poisson_log_chance(double k, double mean) {
    if (k == 0) return -mean;
    double rest = lane_degree_3(1 / (k * k), 1.0 / 12, -1.0 / 360, 1.0 / 1260, -1.0 / 1680) / k;
    return (k - mean) - k * lane_log(k / mean) - lane_log(6.283185307179586 * k) / 2 - rest;
}

/* A Poisson variate, fixed by `uniform`: by inversion for a small mean, and otherwise by
 * transformed rejection (Hoermann, 1993, PTRS). It keeps to the limits of bound_poisson, beyond
 * which lies a chance under 1e-20. */
DEVICE_FUNCTION double lane_poisson(double uniform, double mean) {
    if (!(mean > 0 && mean <= 1e9)) return 0;
    double root = sqrt(mean), most = floor(mean + 10 * root + 30);
    if (mean < 30) {
        double k = 0, chance = lane_exp(-mean);
        /* Rounding may leave more of `uniform` than all the chances to come. */
        while (uniform > chance && chance > 0x1p-60 && k < most) {
            uniform -= chance;
            k += 1;
            chance *= mean / k;
        }
        return k;
    }
    double b = 0.931 + 2.53 * root, a = 0.02483 * b - 0.059;
    double hat = 1.1239 + 1.1328 / (b - 3.4), sure = 0.9277 - 3.6224 / (b - 2);
    u64 seed = bits_of_real(uniform);
    /* The first try takes `uniform` itself, so that designs with near means get near values. Three
     * tries in four succeed, so the last is never reached. */
    for (u64 n = 1; n < 200; n += 2) {
        double u = uniform - 0.5, v = lane_stretch(seed, n), edge = 0.5 - (u < 0 ? -u : u);
        double k = floor((2 * a / edge + b) * u + mean + 0.43);
        if (edge >= 0.07 && v <= sure) return k;
        if (k >= 0 && k <= most &&
            lane_log(v * hat / (a / (edge * edge) + b)) <= lane_poisson_log_chance(k, mean))
            return k;
        uniform = lane_stretch(seed, n + 1);
    }
    return floor(mean);
}

/* Mills's ratio for x >= 0: the chance that a standard normal number is above x, over its density
 * there. Below 2 it comes from a series, and from there on from Laplace's continued fraction. */
DEVICE_FUNCTION double lane_mills(double x) {
    double square = x * x;
    if (!(x >= 2)) {
        double term = x, sum = x;
        for (int n = 3; n < 50; n += 2) {
            term *= square / n;
            sum += term;
        }
        return 1.2533141373155003 * lane_exp(square / 2) - sum; /* the root of pi / 2 */
    }
    double w = 1 / square, numerator = 1, denominator = 1;
    for (int n = 12 + (int)(400 * w); n > 0; n--) {
        double next = numerator + n * w * denominator;
        denominator = numerator;
        numerator = next;
    }
    return denominator / (numerator * x);
}

/* The d for which a standard normal number that is above `edge` is above edge + d with that chance.
 * It serves from 30 on, where the tail itself is nearly too small for a double, and is 0 before. */
DEVICE_FUNCTION double lane_normal_excess(double edge, double chance) {
    if (!(edge >= 30 && edge < 1e150 && chance > 0 && chance < 1)) return 0;
    double wanted = -lane_log(chance), at_edge = lane_mills(edge), d = wanted / edge;
    /* Newton's method on the tail's logarithm, whose slope is -1 over Mills's ratio. */
    for (int n = 0; n < 3; n++) {
        double ratio = lane_mills(edge + d);
        d -= (d * (edge + d / 2) + lane_log(at_edge / ratio) - wanted) * ratio;
    }
    return d > 0 ? d : 0;
}
