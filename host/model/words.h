/* How values lie in the columns of 32-bit words that the host and the kernels exchange. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* The wide cells take two words, the low one first. */
typedef enum { CELL_INT32, CELL_INT64, CELL_REAL } CellKind;

typedef struct {
    CellKind kind;
    uint32_t column;
} Cell;

static inline uint32_t cell_words(CellKind kind) { return kind == CELL_INT32 ? 1 : 2; }

/* The next cell of a record that has `*columns` so far. */
static inline Cell cell_append(uint32_t *columns, CellKind kind) {
    *columns += cell_words(kind);
    return (Cell){kind, *columns - cell_words(kind)};
}

static inline double real_from_bits(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline uint64_t bits_of_real(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Row i of column c is words[c * stride + i]. */
void cells_read(Cell cell, const uint32_t *words, size_t stride, size_t rows, double *values);
void cells_write(Cell cell, uint32_t *words, size_t stride, size_t rows, const double *values);

static inline double cell_read(Cell cell, const uint32_t *words, size_t stride) {
    const uint32_t *low = words + cell.column * stride;
    if (cell.kind == CELL_INT32) return (int32_t)*low;
    uint64_t bits = (uint64_t)low[stride] << 32 | *low;
    return cell.kind == CELL_REAL ? real_from_bits(bits) : (double)(int64_t)bits;
}

static inline void cell_write(Cell cell, uint32_t *words, size_t stride, double value) {
    uint32_t *low = words + cell.column * stride;
    uint64_t bits = cell.kind == CELL_REAL ? bits_of_real(value) : (uint64_t)(int64_t)value;
    *low = (uint32_t)bits;
    if (cell.kind != CELL_INT32) low[stride] = (uint32_t)(bits >> 32);
}
