/* The formats in which results are written. */
#pragma once

#include "solve/results.h"

/* Text on its way to the caller's writer. */
typedef struct {
    Text text;
    stdclock_writer *writer;
    void *data;
} Sink;

/* Passes the text on once there is enough of it, or now if `finally`. */
void sink_drain(Sink *sink, bool finally);
void append_number(Text *text, double value);
/* An estimate, to 15 digits; nothing if it is undefined. */
void append_estimate(Text *text, double value);
/* Quotes a cell if it needs that, and keeps a spreadsheet from taking it for a formula. */
void append_csv_text(Text *text, const char *string);

/* "0.0952 ± 0.0011", to so many places, or with -1 to two digits of the half-width. */
const char *estimate_text(Arena *arena, double mean, double width, int places);
/* The lines that say what was run. */
void append_heading(Text *text, const Results *results);
/* The table's header and rows, cell after cell. */
Strings table_cells(Arena *arena, const Results *results, size_t rows, size_t *columns);
void write_table(const Results *results, size_t rows, Sink *sink);
void write_csv(const Results *results, size_t rows, Sink *sink);
void write_json(const Results *results, size_t rows, Sink *sink);

/* Lays out cells, given row after row, in columns aligned to the right. */
void write_grid(Sink *sink, Strings cells, size_t columns);
