/* The interpreter: runs the steps of any program on doubles, for one lane or for many at once. */
#pragma once

#include "call.h"
#include "lower/program.h"

/* A program's steps, made ready to run. */
typedef struct Script Script;

/* Steps for a tile will take at most `lanes` lanes at a time, and that is at most TAPE_ROWS. */
Script *script_new(Arena *arena, const Program *program, size_t lanes);
/* The doubles of working memory that each thread needs. */
size_t script_room(const Script *script);

/* All that a step reads and writes. Column c of lane l is columns[c * column_gap + l
 * * lane_gap]. */
typedef struct {
    const Program *program;
    double *memory;
    double *columns;
    size_t column_gap, lane_gap, lanes;
    const uint32_t *tick; /* with ticks */
    /* With timers. `own` is the record of the lane that has them. Without a call, variates
     * are 0. */
    Call *call;
    const double *own;
    double time, timer;
} Frame;

/* One with columns of its own, each for so many lanes side by side. */
Frame frame_for_tile(Arena *arena, const Program *program, const Script *script, size_t tile);

/* Where `stops`, a step whose check fails in the first lane does nothing, and that check is
 * returned. */
const Check *interpret_step(const Script *script, size_t step, const Frame *frame, bool stops);
/* The value of any expression of the program in the first lane. NULL gives 0. */
double interpret_value(Arena *arena, Frame frame, Expr e);

/* A check that failed, with the values of its message. */
typedef struct {
    const Check *check;
    double values[3];
} Fault;

Fault fault_in(Arena *arena, Frame frame, const Check *check);
