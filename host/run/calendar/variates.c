/* A row depends only on the seed and on its place, and not on which rows are made with it. */
#include "run/calendar/variates.h"

#include "model/tape.h"

enum { SEGMENTS_IN_AN_EPOCH = (1 << 29) / SEQUENCE_NUMBERS };

struct Variates {
    const Program *program;
    uint64_t seed;
    Tape **tapes;    /* of each supply */
    double **memory; /* of each worker */
};

Variates *variates_new(Arena *arena, const Program *program, uint64_t seed, size_t workers) {
    Variates *variates = NEW(arena, Variates, 1);
    *variates = (Variates){program, seed, NEW(arena, Tape *, program->supplies.count),
                           NEW(arena, double *, workers)};
    size_t room = 0;
    for (size_t s = 0; s < program->supplies.count; s++) {
        Exprs values = program->supplies.at[s].values;
        variates->tapes[s] = tape_new(arena, values.at, values.count);
        room = larger(room, tape_room(variates->tapes[s]));
    }
    for (size_t w = 0; w < workers; w++) variates->memory[w] = NEW(arena, double, room);
    return variates;
}

typedef struct {
    Sequence sequence;
    size_t first;
} Numbers;

static void read_random(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    (void)index;
    Numbers *at = data;
    at->sequence.draw = leaf->index;
    draw_leaf(leaf, at->sequence, at->first, rows, out);
}

void variates_make(const Variates *variates, size_t worker, RowRange rows, double *out) {
    const Supply *supply = &variates->program->supplies.at[rows.supply];
    const Tape *tape = variates->tapes[rows.supply];
    size_t width = supply->values.count;
    for (size_t done = 0, some; done < rows.count; done += some) {
        size_t row = rows.first + done;
        uint64_t segment = rows.epoch * SEGMENTS_IN_AN_EPOCH + row / SEQUENCE_NUMBERS;
        Numbers at = {
            {variates->seed, rows.replication, segment, supply->use, (uint32_t)supply->event, 0},
            row % SEQUENCE_NUMBERS};
        some = smaller(smaller(TAPE_ROWS, rows.count - done), SEQUENCE_NUMBERS - at.first);
        tape_run(tape, variates->memory[worker], some, read_random, &at);
        for (size_t v = 0; v < width; v++) {
            const double *values = tape_result(tape, variates->memory[worker], v);
            for (size_t i = 0; i < some; i++) out[(done + i) * width + v] = values[i];
        }
    }
}
