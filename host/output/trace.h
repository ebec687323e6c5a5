/* The rows of a trace: what the interpreter tells of one path, as CSV. */
#pragma once

#include "backend/witness.h"
#include "output/formats.h"
#include "run/paths.h"

typedef struct {
    Witness witness;
    Sink sink;
    const Paths *paths;     /* set it before they run */
    size_t rows, most_rows; /* it fails with STDCLOCK_LIMIT in place of passing those */
    double time;            /* of the last */

    double *shown; /* each state's value, as the rows so far have it */
    Text changes;  /* of the row in hand */
    size_t slice;
    bool acts;                    /* whether the event that is due does anything */
    Map jobs;                     /* from a record to its number among those below */
    LIST(const char *) processes; /* of each job */
} TraceWriter;

/* Writes the header. */
TraceWriter *trace_writer_new(Arena *arena, Sink sink, size_t most_rows);
