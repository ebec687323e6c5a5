/* Evaluates expressions for many rows of leaf values at once. */
#pragma once

#include "model/expr.h"

enum { TAPE_ROWS = 256 };

typedef struct Tape Tape;

/* Gives the values of a leaf. For OP_LOAD, `index` holds each row's unclamped index. */
typedef void Reader(void *data, Expr leaf, const double *index, size_t rows, double *out);

Tape *tape_new(Arena *arena, const Expr *roots, size_t count);
/* One that takes at most `rows` rows, and needs that much less memory. */
Tape *tape_for_rows(Arena *arena, const Expr *roots, size_t count, size_t rows);
/* Operations on the tape, as a measure of its cost. */
size_t tape_length(const Tape *tape);
size_t tape_roots(const Tape *tape);
/* The doubles of working memory that each thread needs to run the tape. */
size_t tape_room(const Tape *tape);
double **tape_memories(Arena *arena, const Tape *tape, size_t workers);
/* At most TAPE_ROWS rows. */
void tape_run(const Tape *tape, double *memory, size_t rows, Reader *read, void *data);
const double *tape_result(const Tape *tape, const double *memory, size_t root);

static inline void fill(double *out, size_t rows, double value) {
    for (size_t i = 0; i < rows; i++) out[i] = value;
}
