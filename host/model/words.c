/* Converts whole columns between words and doubles. */
#include "model/words.h"

#include "base/simd.h"

VECTORISED void cells_read(Cell cell, const uint32_t *restrict words, size_t stride, size_t rows,
                           double *restrict values) {
    for (size_t i = 0; i < rows; i++) values[i] = cell_read(cell, words + i, stride);
}

VECTORISED void cells_write(Cell cell, uint32_t *restrict words, size_t stride, size_t rows,
                            const double *restrict values) {
    if (cell.kind == CELL_INT32)
        for (size_t i = 0; i < rows; i++)
            words[cell.column * stride + i] = (uint32_t)(int32_t)values[i];
    else
        for (size_t i = 0; i < rows; i++) cell_write(cell, words + i, stride, values[i]);
}
