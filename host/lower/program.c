/* Builds programs, and answers the questions about them that every back end has. */
#include "lower/program.h"

#include <assert.h>
#include <math.h>

#include "base/limits.h"

static Interval leaf_range(const void *owner, Expr leaf) {
    const Program *program = owner;
    if (leaf->op == OP_STATE || leaf->op == OP_LEADER)
        return program->columns.at[leaf->index].range;
    if (leaf->op == OP_LOAD) return column_range(program, leaf->index);
    if (leaf->op == OP_OPERAND) return program->operands.at[leaf->index].range;
    if (leaf->op == OP_TIMER) return between(0, (double)program->timers.count);
    assert(leaf->op == OP_NOW); /* the host computes all that reads the other leaves */
    return between(0, 1e308);
}

Program *program_new(Arena *arena, Graph *graph, ScheduleKind schedule) {
    return program_copy(arena, &(Program){.graph = graph, .schedule = schedule});
}

Program *program_copy(Arena *arena, const Program *original) {
    Program *program = NEW(arena, Program, 1);
    *program = *original;
    program->arena = arena;
    program->ranges = (Ranges){leaf_range, program, map_new(arena), NULL, NULL};
    /* A list with no room is copied when it grows. */
    program->columns.room = program->columns.count;
    program->steps.room = program->steps.count;
    return program;
}

Expr program_add_column(Program *program, Type type, Column column) {
    column.leaf = leaf(program->graph, OP_STATE, type, program->columns.count);
    if (!column.start) column.start = program->graph->zero;
    PUSH(program->arena, program->columns, column);
    return column.leaf;
}

Expr program_add_operand(Program *program, Operand operand) {
    operand.leaf = leaf(program->graph, OP_OPERAND, operand.value->type, program->operands.count);
    PUSH(program->arena, program->operands, operand);
    return operand.leaf;
}

Stage program_add_step(Program *program, Step step, bool for_tile) {
    PUSH(program->arena, program->steps, {step, for_tile});
    return (Stage){.step = program->steps.count - 1};
}

void program_join_array(Program *program, size_t first, size_t count) {
    Column *columns = &program->columns.at[first];
    if (columns->array) {
        assert(program->arrays.at[columns->array - 1].first == first);
        return;
    }
    Array array = {first, count, columns->range};
    for (size_t i = 0; i < count; i++) {
        array.range = interval_union(array.range, columns[i].range);
        columns[i].array = program->arrays.count + 1;
    }
    PUSH(program->arena, program->arrays, array);
}

CellKind cell_for(Type type, Interval range) {
    if (type == TYPE_REAL || range.undefined || interval_reach(range) > EXACT_INTEGER)
        return CELL_REAL;
    return interval_reach(range) <= LIMIT_INTEGER ? CELL_INT32 : CELL_INT64;
}

void program_lay_out_cells(Program *program) {
    EACH (column, program->columns) {
        CellKind kind = cell_for(column->leaf->type, column->range);
        switch (column->role) {
        case COLUMN_STATE: column->cell = cell_append(&program->state_words, kind); break;
        case COLUMN_SUM: column->cell = cell_append(&program->sum_words, kind); break;
        case COLUMN_PARAMETER: column->cell = (Cell){kind, (uint32_t)program->parameters++}; break;
        case COLUMN_SCRATCH:
        case COLUMN_INPUT:
        case COLUMN_OUTPUT: break;
        }
    }
}

static void assert_statement_sound(const Program *program, const Statement *statement) {
    assert(statement->value && statement->count >= 1);
    assert(statement->target + statement->count <= program->columns.count);
    const Column *first = &program->columns.at[statement->target];
    assert(first->role != COLUMN_PARAMETER);
    /* Only within an array do columns lie side by side in a kernel. */
    if (statement->index) assert(first->array && first[statement->count - 1].array == first->array);
}

static void assert_routine_sound(const Program *program, Routine routine) {
    if (program->schedule == SCHEDULE_TICKS) assert(routine.count == 1);
    for (size_t s = 0; s < routine.count; s++)
        assert(routine.at[s].step < program->steps.count && routine.at[s].back <= s);
}

void program_assert_sound(const Program *program) {
    EACH (step, program->steps)
        EACH (statement, step->step.statements) assert_statement_sound(program, statement);
    assert_routine_sound(program, program->before);
    size_t owned_timers = 0;
    EACH (arm, program->arms) {
        assert_routine_sound(program, arm->routine);
        owned_timers += arm->timers;
    }
    /* A model without events has one timer, which is never due. */
    if (program->schedule == SCHEDULE_TIMERS)
        assert(larger(owned_timers, 1) == program->timers.count);
}

bool feeds_histogram(const Model *model, size_t total) {
    const Total *totals = model->totals.at;
    for (size_t t = 0; t < total; t++)
        if (totals[t].kind == TOTAL_QUANTILE && totals[t].histogram == totals[total].histogram)
            return false;
    return true;
}

void draw_leaf(Expr leaf, Sequence sequence, size_t first, size_t count, double *out) {
    assert(leaf->uses == USES_DRAW);
    if (leaf->op == OP_UNIFORM) random_uniform(sequence, first, count, out);
    else if (leaf->op == OP_NORMAL) random_normal(sequence, first, count, out);
    else random_exponential(sequence, first, count, out);
}

Interval column_range(const Program *program, size_t number) {
    const Column *column = &program->columns.at[number];
    return column->array ? program->arrays.at[column->array - 1].range : column->range;
}

double *step_frequencies(Arena *arena, const Program *program) {
    double *frequencies = NEW(arena, double, program->steps.count);
    EACH (stage, program->before) frequencies[stage->step] += 1;
    EACH (arm, program->arms) {
        double share =
            program->schedule == SCHEDULE_TICKS ? arm->share : 1 / (double)program->arms.count;
        EACH (stage, arm->routine) frequencies[stage->step] += share;
    }
    for (size_t p = 0; program->jobs && p < (size_t)program->jobs->plan.passages; p++) {
        /* A turn takes a few passages. */
        int step = passage_field(program->jobs, p, PASSAGE_STEP);
        if (step) frequencies[step - 1] += fmin(1, 4.0 / program->jobs->plan.passages);
    }
    return frequencies;
}

double program_turn_cost(Arena *arena, const Program *program, bool for_tile) {
    Arena *scratch = arena_child(arena);
    const double *frequencies = step_frequencies(scratch, program);
    double cost = 0;
    for (size_t s = 0; s < program->steps.count; s++) {
        const Step *step = &program->steps.at[s].step;
        if (frequencies[s] == 0 || program->steps.at[s].for_tile != for_tile) continue;
        Arena *own = arena_child(scratch);
        cost += frequencies[s] * (double)(step_nodes(own, step).count + step->statements.count);
        arena_free(own);
    }
    arena_free(scratch);
    return cost;
}

bool is_below_top(const Program *program, Expr e) {
    if (e->op != OP_LESS || e->a->op != OP_STATE) return false;
    const Column *columns = program->columns.at, *state = &columns[e->a->index];
    bool is_parameter = e->b->op == OP_STATE && columns[e->b->index].role == COLUMN_PARAMETER;
    return state->range.low >= 0 &&
           state->high == (is_parameter ? columns[e->b->index].start : e->b);
}
