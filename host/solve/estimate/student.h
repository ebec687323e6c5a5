/* The normal and Student's t distributions. */
#pragma once

/* P(T > t). */
double student_tail(double t, double freedom);
double normal_tail(double z);
/* The t with P(T > t) = `tail`, which is at most one half. */
double student_quantile(double tail, double freedom);
double normal_quantile(double tail);
