/* Results as an .xlsx workbook. */
#pragma once

#include "output/formats.h"

/* Fails if a workbook of this many rows of results and columns could not be written. */
void check_xlsx(Arena *arena, double rows, size_t columns);
void write_xlsx(const Results *results, size_t rows, Sink *sink);
