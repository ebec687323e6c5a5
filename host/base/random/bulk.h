/* Elementary functions over arrays, with the same bits on every CPU. `out` may be `in`. */
#pragma once

#include <stddef.h>

void bulk_log(const double *in, size_t count, double *out);
void bulk_exp(const double *in, size_t count, double *out);
void bulk_cos(const double *in, size_t count, double *out);
