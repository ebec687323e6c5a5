/* Finds which arms may change places, and puts each tick in the first row that it can be in. */
#include "codegen/rows.h"

#include <string.h>

/* As NVIDIA's assembler makes them: for a jump to an arm, for a row, and for each arm of a row. */
static const double JUMP_INSTRUCTIONS = 19, ROW_INSTRUCTIONS = 9, TEST_INSTRUCTIONS = 2;
enum { TRIAL_TICKS = 2048 };
enum { READS = 1, WRITES = 2 };

static uint8_t *accesses_of(Arena *arena, const Program *program, const Step *step) {
    uint8_t *accesses = NEW(arena, uint8_t, program->columns.count);
    Exprs nodes = step_nodes(arena, step);
    EACH (node, nodes)
        if ((*node)->op == OP_STATE || (*node)->op == OP_LOAD)
            for (size_t i = 0; i < larger((*node)->count, 1); i++)
                accesses[(*node)->index + i] |= READS;
    EACH (statement, step->statements) {
        /* Whole numbers can be added in any order. */
        const Column *target = &program->columns.at[statement->target];
        if (statement->kind == STATEMENT_ADD && target->cell.kind != CELL_REAL) continue;
        for (size_t i = 0; i < statement->count; i++) accesses[statement->target + i] |= WRITES;
    }
    return accesses;
}

static bool conflict(const uint8_t *one, const uint8_t *other, size_t columns) {
    for (size_t c = 0; c < columns; c++)
        if (one[c] && other[c] && ((one[c] | other[c]) & WRITES)) return true;
    return false;
}

static double rows_for_a_tick(Arena *arena, const RowPlan *plan, const Program *program) {
    uint32_t *ticks = NEW(arena, uint32_t, TRIAL_TICKS), *rows = NEW(arena, uint32_t, TRIAL_TICKS);
    Dice dice = {.sequence = {.use = USE_SAMPLE}};
    for (size_t k = 0; k < TRIAL_TICKS; k++)
        for (double left = dice_roll(&dice); ticks[k] + 1 < program->arms.count; ticks[k]++)
            if ((left -= program->arms.at[ticks[k]].share) < 0) break;
    return (double)rows_pack(plan, ticks, TRIAL_TICKS, rows) / TRIAL_TICKS;
}

RowPlan rows_plan(Arena *arena, const Program *program) {
    size_t arms = program->arms.count, working = 0;
    if (arms > MOST_ROW_ARMS || program->operands.count) return (RowPlan){0};
    RowPlan plan = {0};
    const uint8_t *accesses[MOST_ROW_ARMS];
    for (size_t a = 0; a < arms; a++) {
        const Step *step = stage_step(program, program->arms.at[a].routine.at);
        accesses[a] = accesses_of(arena, program, step);
        plan.bit[a] = (uint32_t)(step->statements.count > 0) << a;
        working += step->statements.count > 0;
    }
    for (size_t a = 0; a < arms; a++) {
        size_t count = 0;
        for (size_t b = 0; b < MOST_ROW_ARMS; b++) plan.rivals[a][b].arm = MOST_ROW_ARMS;
        for (size_t b = 0; b < arms; b++) {
            if (b != a && !conflict(accesses[a], accesses[b], program->columns.count)) continue;
            plan.rivals[a][count].arm = (uint8_t)b;
            plan.rivals[a][count++].delay = b <= a && plan.bit[a];
        }
        plan.most_rivals = larger(plan.most_rivals, count);
    }
    double in_a_row = ROW_INSTRUCTIONS + TEST_INSTRUCTIONS * (double)working;
    bool pays = in_a_row * rows_for_a_tick(arena, &plan, program) < JUMP_INSTRUCTIONS;
    return pays ? plan : (RowPlan){0};
}

uint32_t rows_pack(const RowPlan *plan, const uint32_t *ticks, uint32_t count, uint32_t *rows) {
    uint32_t earliest[MOST_ROW_ARMS + 1] = {0}, used = 0;
    size_t rivals = plan->most_rivals;
    memset(rows, 0, count * sizeof *rows);
    for (uint32_t k = 0; k < count; k++) {
        uint32_t arm = ticks[k], row = earliest[arm];
        rows[row] |= plan->bit[arm];
        used = row < used ? used : row + 1;
        for (size_t r = 0; r < rivals; r++) {
            uint32_t *rival = &earliest[plan->rivals[arm][r].arm];
            uint32_t after = row + plan->rivals[arm][r].delay;
            *rival = *rival > after ? *rival : after;
        }
    }
    return used;
}
