/* The methods among which `evolve` chooses. Each does what it does. One that is `allowed` only so
 * much work returns false if that was too little, and has then changed nothing. */
#pragma once

#include "solve/exact/dense.h"
#include "solve/exact/factors.h"

/* A chain over a length of time. */
typedef struct {
    Matrix matrix;
    Rates rates;
    double length;
} Span;

static inline Span span_of(Matrix matrix, double length) {
    return (Span){matrix, rates_of(matrix), length};
}

/* uniformization.c: its work grows with the fastest rate times the length, unless the chain settles
 * first. */
double uniformization_cost(Span span);
bool uniformize(Meter *meter, Span span, double allowed, double *chances, double *times);

/* squaring.c: its work grows with the cube of the states, and hardly with the rates. */
double squaring_cost(Span span);
void square_up(Meter *meter, Span span, double *chances, double *times);
/* The chances over the whole span, from each state. */
Dense span_as_dense(Meter *meter, Arena *arena, Span span);

/* implicit.c: its work is that of some eliminations, whatever the rates. */
double implicit_cost(const Factors *factors);
bool step_implicitly(Meter *meter, Span span, Factors *factors, double allowed, double *chances,
                     double *times);
