/* Each step is a tape of its expressions, and then its statements. */
#include "backend/interpreter.h"

#include <string.h>

#include "model/operators.h"
#include "model/tape.h"

struct Script {
    const Program *program;
    Tape **tapes; /* of each step */
    size_t room;
};

Script *script_new(Arena *arena, const Program *program, size_t lanes) {
    Script *script = NEW(arena, Script, 1);
    *script = (Script){program, NEW(arena, Tape *, program->steps.count), 1};
    for (size_t s = 0; s < program->steps.count; s++) {
        Arena *scratch = arena_child(arena);
        Exprs roots = step_roots(scratch, &program->steps.at[s].step);
        script->tapes[s] =
            tape_for_rows(arena, roots.at, roots.count, program->steps.at[s].for_tile ? lanes : 1);
        script->room = larger(script->room, tape_room(script->tapes[s]));
        arena_free(scratch);
    }
    return script;
}

size_t script_room(const Script *script) { return script->room; }

Frame frame_for_tile(Arena *arena, const Program *program, const Script *script, size_t tile) {
    return (Frame){program,
                   NEW(arena, double, script_room(script)),
                   NEW(arena, double, (program->columns.count * tile)),
                   tile,
                   1,
                   tile};
}

static double operand_value(const Frame *frame, const Operand *operand) {
    if (frame->tick) return cell_read(operand->cell, frame->tick, 1);
    Call *call = frame->call;
    if (!call) return 0;
    const Supply *supply = &frame->program->supplies.at[operand->supply];
    const Window *window = &call->windows[operand->supply];
    int row = (int)frame->own[supply->row];
    if (row < window->first || row >= window->end)
        call->supply(call, (int)operand->supply, row, false);
    return call->variates[window->origin + (long)row * (long)supply->values.count +
                          (long)operand->position];
}

/* The value of a leaf that all lanes share. */
static double shared_value(const Frame *frame, Expr leaf) {
    if (leaf->op == OP_OPERAND)
        return operand_value(frame, &frame->program->operands.at[leaf->index]);
    if (leaf->op == OP_LEADER) return frame->own[leaf->index];
    return leaf->op == OP_NOW ? frame->time : frame->timer;
}

static void read_leaf(void *data, Expr leaf, const double *index, size_t lanes, double *out) {
    const Frame *frame = data;
    if (leaf->op != OP_STATE && leaf->op != OP_LOAD) {
        fill(out, lanes, shared_value(frame, leaf));
        return;
    }
    const double *column = frame->columns + leaf->index * frame->column_gap;
    if (leaf->op == OP_LOAD) {
        for (size_t l = 0; l < lanes; l++)
            out[l] = column[clamp_index(index[l], leaf->count) * frame->column_gap +
                            l * frame->lane_gap];
    } else if (frame->lane_gap == 1) {
        memcpy(out, column, lanes * sizeof *out);
    } else {
        for (size_t l = 0; l < lanes; l++) out[l] = column[l * frame->lane_gap];
    }
}

/* `when` and `index` may be NULL. */
static void apply(const Frame *frame, const Statement *statement, const double *when,
                  const double *index, const double *value) {
    for (size_t l = 0; l < frame->lanes; l++) {
        if (when && when[l] == 0) continue;
        size_t column = statement->target + (index ? clamp_index(index[l], statement->count) : 0);
        double *target = &frame->columns[column * frame->column_gap + l * frame->lane_gap];
        switch (statement->kind) {
        case STATEMENT_SET:
        case STATEMENT_STORE: *target = value[l]; break;
        case STATEMENT_ADD: *target += value[l]; break;
        }
    }
}

const Check *interpret_step(const Script *script, size_t number, const Frame *frame, bool stops) {
    const Step *step = &script->program->steps.at[number].step;
    const Tape *tape = script->tapes[number];
    tape_run(tape, frame->memory, frame->lanes, read_leaf, (void *)frame);
    /* The roots are each statement's parts, and last each check's condition. */
    size_t first_check = tape_roots(tape) - step->checks.count;
    for (size_t c = 0; stops && c < step->checks.count; c++)
        if (*tape_result(tape, frame->memory, first_check + c) != 0) return &step->checks.at[c];
    size_t root = 0;
    EACH (statement, step->statements) {
        const double *when = statement->when ? tape_result(tape, frame->memory, root++) : NULL;
        const double *index = statement->index ? tape_result(tape, frame->memory, root++) : NULL;
        apply(frame, statement, when, index, tape_result(tape, frame->memory, root++));
    }
    return NULL;
}

double interpret_value(Arena *arena, Frame frame, Expr e) {
    if (!e) return 0;
    Arena *scratch = arena_child(arena);
    Tape *tape = tape_for_rows(scratch, &e, 1, 1);
    double *memory = NEW(scratch, double, tape_room(tape));
    tape_run(tape, memory, 1, read_leaf, &frame);
    double value = *tape_result(tape, memory, 0);
    arena_free(scratch);
    return value;
}

Fault fault_in(Arena *arena, Frame frame, const Check *check) {
    Fault fault = {check, {0}};
    const Expr parts[] = {check->value, check->low, check->high};
    for (size_t i = 0; i < LENGTH(parts); i++)
        fault.values[i] = interpret_value(arena, frame, parts[i]);
    return fault;
}
