/* Turns a program's steps into pieces. */
#include "codegen/outline.h"

/* What a loop or a jump, and moving a column in and out, cost the compiler, in operations. */
enum { STEP_SIZE = 8, COLUMN_SIZE = 6 };

/* A tile cannot stop at a check, so its kernel leaves them out. */
static Step compiled_part(const ProgramStep *owned) {
    return owned->for_tile ? (Step){owned->step.statements} : owned->step;
}

size_t written_out_size(Arena *arena, const Program *program) {
    enum { PLAINLY_LARGE = 100000 };
    size_t size = 0;
    EACH (column, program->columns) size += column->array || column->in_record ? 0 : COLUMN_SIZE;
    if (program->jobs) size += program->jobs->table.count;
    EACH (owned, program->steps) {
        if (size > PLAINLY_LARGE) break;
        Arena *scratch = arena_child(arena);
        Step step = compiled_part(owned);
        size += STEP_SIZE + step_nodes(scratch, &step).count + step.statements.count;
        arena_free(scratch);
    }
    return size;
}

Outline outline_new(Arena *arena, const Program *program, bool rolled) {
    size_t steps = program->steps.count;
    Outline outline = {program_copy(arena, program), rolled,
                       .first_piece = NEW(arena, size_t, steps + 1)};
    const double *frequencies = step_frequencies(arena, program);
    Map scratch = map_new(arena);
    for (size_t s = 0; s < steps; s++) {
        Piece whole = {compiled_part(&program->steps.at[s]), program->steps.at[s].for_tile,
                       frequencies[s]};
        if (rolled) split_step(&outline, &scratch, whole);
        else PUSH(arena, outline.pieces, whole);
        outline.first_piece[s + 1] = outline.pieces.count;
    }
    return outline;
}
