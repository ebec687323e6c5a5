/* Dense linear algebra: OpenBLAS on the host, or CLBlast on an OpenCL device, and LAPACKE for
 * solving.
 *
 * The libraries are loaded when first needed, so that other commands start no threads of theirs and
 * need none installed. Matrices are stored row after row. */
#pragma once

#include "base/arena.h"

typedef struct Algebra Algebra;

/* `device` is an OpenCL device, or SIZE_MAX for the host. */
Algebra *algebra_open(Arena *arena, size_t device);

/* out (m by n) = a b, or with `transposed` a' b. Here a is m by k, or k by m, and b is k by n. */
void algebra_multiply(Algebra *algebra, bool transposed, size_t m, size_t n, size_t k,
                      const double *a, const double *b, double *out);
/* out (n by n) = a' a, where a is k by n. */
void algebra_gram(Algebra *algebra, size_t n, size_t k, const double *a, double *out);

/* Replaces b by the x of a x = b, where a (n by n) is positive definite; false if it is not. Spoils
 * a. */
bool algebra_solve(Algebra *algebra, size_t n, double *a, double *b);
/* Puts in the start of b the shortest x with the least |a x - b|, where a is m by n and m >= n.
 * Spoils a. */
bool algebra_least_squares(Algebra *algebra, size_t m, size_t n, double *a, double *b);
