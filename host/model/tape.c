/* A tape is a list of operations in order, with columns of working memory that are reused. */
#include "model/tape.h"

#include "model/operators.h"
#include "model/walk.h"

typedef struct {
    Expr e;
    size_t operands[3], out; /* offsets in the working memory */
} Instruction;

struct Tape {
    Instruction *instructions;
    size_t length, room;
    size_t *results, roots;
};

Tape *tape_new(Arena *arena, const Expr *roots, size_t count) {
    return tape_for_rows(arena, roots, count, TAPE_ROWS);
}

Tape *tape_for_rows(Arena *arena, const Expr *roots, size_t count, size_t rows) {
    Arena *scratch = arena_child(arena);
    Exprs order = walk(scratch, roots, count);
    Map position = map_new(scratch);
    size_t *last_use = NEW(scratch, size_t, order.count);
    for (size_t i = 0; i < order.count; i++) {
        note(&position, order.at[i])->index = i;
        const Expr operands[] = {order.at[i]->a, order.at[i]->b, order.at[i]->c};
        for (size_t k = 0; k < 3 && operands[k]; k++)
            last_use[note_of(&position, operands[k])->index] = i;
    }
    for (size_t i = 0; i < count; i++) last_use[note_of(&position, roots[i])->index] = SIZE_MAX;

    Tape *tape = NEW(arena, Tape, 1);
    *tape = (Tape){NEW(arena, Instruction, order.count), order.count, 0, NEW(arena, size_t, count),
                   count};
    LIST(size_t) spare = {0};
    for (size_t i = 0; i < order.count; i++) {
        Instruction *instruction = &tape->instructions[i];
        Expr e = instruction->e = order.at[i];
        instruction->out = spare.count ? spare.at[--spare.count] : (tape->room += rows) - rows;
        const Expr operands[] = {e->a, e->b, e->c};
        for (size_t k = 0; k < 3 && operands[k]; k++) {
            size_t from = note_of(&position, operands[k])->index;
            instruction->operands[k] = tape->instructions[from].out;
            if (last_use[from] != i) continue;
            PUSH(scratch, spare, instruction->operands[k]);
            last_use[from] = SIZE_MAX;
        }
    }
    for (size_t i = 0; i < count; i++)
        tape->results[i] = tape->instructions[note_of(&position, roots[i])->index].out;
    arena_free(scratch);
    return tape;
}

size_t tape_length(const Tape *tape) { return tape->length; }

size_t tape_roots(const Tape *tape) { return tape->roots; }

size_t tape_room(const Tape *tape) { return tape->room; }

void tape_run(const Tape *tape, double *memory, size_t rows, Reader *read, void *data) {
    for (const Instruction *at = tape->instructions; at < tape->instructions + tape->length; at++) {
        const double *a = memory + at->operands[0];
        const double *b = memory + at->operands[1];
        const double *c = memory + at->operands[2];
        double *out = memory + at->out;
        if (is_constant(at->e)) fill(out, rows, at->e->value);
        else if (!is_computed(at->e)) read(data, at->e, a, rows, out);
        else if (rows == 1) *out = operate_once(at->e, *a, *b, *c);
        else operate(at->e, a, b, c, rows, out);
    }
}

const double *tape_result(const Tape *tape, const double *memory, size_t root) {
    return memory + tape->results[root];
}

double **tape_memories(Arena *arena, const Tape *tape, size_t workers) {
    double **memories = NEW(arena, double *, workers);
    for (size_t w = 0; w < workers; w++) memories[w] = NEW(arena, double, tape->room);
    return memories;
}
