/* Products of full matrices. They do not use BLAS, whose order of summation differs between CPUs
 * and thread counts. */
#include "solve/exact/dense.h"

#include "base/simd.h"

#include <math.h>
#include <string.h>

/* A block of this size stays in the cache while all rows pass over it. */
enum { BLOCK_ROWS = 64, BLOCK_COLUMNS = 512 };
static const double WORK_PER_PRODUCT = 0.25, WORK_PER_ENTRY = 4;
/* Numbers near underflow are slow. No chance is below TINY, and one factor of each product is
 * lifted, so that no product is. */
static const double TINY = 1e-290, LIFT = 0x1p1000;

Dense dense_new(Arena *arena, size_t states) {
    return (Dense){states, NEW(arena, double, states *states)};
}

double product_cost(size_t states) {
    double n = (double)states;
    return states > MOST_DENSE_STATES ? INFINITY : n * n * (WORK_PER_PRODUCT * n + WORK_PER_ENTRY);
}

/* Adds multiples of some rows of a block to `out`. */
VECTORISED static void add_rows(const double *weights, size_t rows, const double *restrict block,
                                size_t stride, size_t columns, double *restrict out) {
    size_t k = 0;
    for (; k + 4 <= rows; k += 4, block += 4 * stride) {
        double a = LIFT * weights[k], b = LIFT * weights[k + 1];
        double c = LIFT * weights[k + 2], d = LIFT * weights[k + 3];
        if (a + b + c + d == 0) continue;
        for (size_t j = 0; j < columns; j++)
            out[j] += (a * block[j] + b * block[stride + j]) +
                      (c * block[2 * stride + j] + d * block[3 * stride + j]);
    }
    for (; k < rows; k++, block += stride)
        for (size_t j = 0; j < columns; j++) out[j] += LIFT * weights[k] * block[j];
}

/* Otherwise an error in a row's sum would double with each squaring. */
static void restore_sum(double *row, size_t n) {
    double sum = 0;
    for (size_t j = 0; j < n; j++) sum += row[j];
    for (size_t j = 0; j < n; j++) row[j] = row[j] > TINY * sum ? row[j] / sum : 0;
}

void dense_follow(Meter *meter, Dense *a, Dense b, Dense *spare) {
    size_t n = b.states;
    Dense product = *spare;
    memset(product.chances, 0, n * n * sizeof *product.chances);
    for (size_t k = 0; k < n; k += BLOCK_ROWS)
        for (size_t j = 0; j < n; j += BLOCK_COLUMNS) {
            size_t rows = smaller(BLOCK_ROWS, n - k), columns = smaller(BLOCK_COLUMNS, n - j);
            for (size_t i = 0; i < n; i++)
                add_rows(dense_row(*a, i) + k, rows, dense_row(b, k) + j, n, columns,
                         dense_row(product, i) + j);
            meter_add(meter, WORK_PER_PRODUCT * (double)(n * rows * columns));
        }
    for (size_t i = 0; i < n; i++) restore_sum(dense_row(product, i), n);
    meter_add(meter, WORK_PER_ENTRY * (double)(n * n));
    *spare = *a;
    *a = product;
}

void dense_step(Dense dense, const double *restrict before, double *restrict after) {
    for (size_t i = 0; i < dense.states; i++) {
        const double *row = dense_row(dense, i);
        if (before[i] == 0) continue;
        for (size_t j = 0; j < dense.states; j++) after[j] += before[i] * row[j];
    }
}

Matrix dense_as_rates(Arena *arena, Dense dense) {
    size_t n = dense.states, count = 0;
    for (size_t at = 0; at < n * n; at++) count += dense.chances[at] > 0;
    uint32_t *starts = NEW(arena, uint32_t, n + 1), used = 0;
    Transition *transitions = NEW(arena, Transition, count);
    for (uint32_t i = 0; i < n; i++) {
        const double *row = dense_row(dense, i);
        for (uint32_t j = 0; j < n; j++)
            if (j != i && row[j] > 0) transitions[used++] = (Transition){j, row[j]};
        starts[i + 1] = used;
    }
    return (Matrix){n, starts, transitions};
}
