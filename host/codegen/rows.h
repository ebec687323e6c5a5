/* Ticks in rows, for a GPU, on which a jump to each tick's arm takes longer than the arm.
 *
 * A row is one word, with a bit for each arm that it runs, lowest first. A tick may pass those that
 * touch none of its columns, so a row holds several ticks and the lanes end as they would have. */
#pragma once

#include "lower/program.h"

enum { MOST_ROW_ARMS = 32 };

typedef struct {
    /* Once an arm has run in a row, each of its rivals must wait for that row plus `delay`. An
     * arm is its own rival. Short lists are filled up with the arm past the last. */
    struct {
        uint8_t arm, delay;
    } rivals[MOST_ROW_ARMS][MOST_ROW_ARMS];
    uint32_t bit[MOST_ROW_ARMS]; /* 0 for an arm that does nothing */
    size_t most_rivals;          /* 0 if the ticks are not in rows */
} RowPlan;

/* No plan, unless rows take fewer instructions than jumps. The step `before` must be empty. */
RowPlan rows_plan(Arena *arena, const Program *program);
/* `rows` has room for one for each tick. Returns how many there are. */
uint32_t rows_pack(const RowPlan *plan, const uint32_t *ticks, uint32_t count, uint32_t *rows);
