/* Sorts columns into banks. */
#include <assert.h>

#include "codegen/outline.h"

Layout layout_new(Arena *arena, const Program *program, const int *types, bool merged) {
    Layout layout = {.addresses = NEW(arena, Address, program->columns.count)};
    Map banks = map_new(arena);
    for (size_t c = 0; c < program->columns.count; c++) {
        const Column *column = &program->columns.at[c];
        layout.addresses[c] = (Address){NO_BANK, c};
        if (types[c] == NO_BANK) continue;
        size_t first = column->array ? program->arrays.at[column->array - 1].first : c;
        size_t key[] = {(size_t)types[c], column->role, column->cell.kind, merged ? 0 : first};
        MapValue *known = map_put(&banks, key, sizeof key);
        if (!known->index) {
            PUSH(arena, layout.banks, {.type = types[c]});
            known->index = layout.banks.count;
        }
        assert(known->index <= layout.banks.count);
        /* Columns join in order, so an array's stay side by side. */
        Bank *bank = &layout.banks.at[known->index - 1];
        layout.addresses[c] = (Address){(ptrdiff_t)known->index - 1, bank->columns.count};
        PUSH(arena, bank->columns, c);
    }
    return layout;
}

static void mark(const Program *program, bool *used, size_t column) {
    size_t array = program->columns.at[column].array;
    Array whole = array ? program->arrays.at[array - 1] : (Array){column, 1};
    if (used[whole.first]) return;
    for (size_t i = 0; i < whole.count; i++) used[whole.first + i] = true;
}

bool *columns_in_tile(Arena *arena, const Outline *outline) {
    const Program *program = outline->program;
    bool *used = NEW(arena, bool, program->columns.count);
    EACH (piece, outline->pieces) {
        if (!piece->for_tile) continue;
        Arena *scratch = arena_child(arena);
        Exprs nodes = step_nodes(scratch, &piece->step);
        EACH (node, nodes)
            if ((*node)->op == OP_STATE || (*node)->op == OP_LOAD)
                mark(program, used, (*node)->index);
        EACH (statement, piece->step.statements) mark(program, used, statement->target);
        arena_free(scratch);
    }
    return used;
}
