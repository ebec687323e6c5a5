/* One thread's windows on the supplies of a tile. They are filled as its lanes come to
 * need rows. */
#pragma once

#include "backend/blocks.h"
#include "call.h"
#include "lower/program.h"

typedef struct Windows Windows;

/* Unless rows are `stored`, only the few in use are kept. */
Windows *windows_new(Arena *arena, const Program *program, size_t worker, bool stored);
/* Empties them, and returns a call for the tile's epoch that takes its variates from them. */
Call *windows_call(Windows *windows, const TimerBlock *block, const Tile *tile);
/* Empties those that no longer start at the first row. */
void windows_rewind(Windows *windows);
/* Brings in the next row of each supply for a lane. */
void windows_prepare(Windows *windows, const double *record);
