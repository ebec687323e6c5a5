/* Makes each event's variates in blocks, as designs come to need them. */
#include "run/variates.h"

enum { FIRST_BLOCK = 16, STORED_BYTES = 4 << 20, MOST_STORED_ROWS = 1 << 16 };

typedef struct {
    Sequence sequence;
    size_t first;
} Rows;

static void read_random(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    (void)index;
    Rows *at = data;
    at->sequence.draw = leaf->index;
    (leaf->op == OP_UNIFORM  ? random_uniform
     : leaf->op == OP_NORMAL ? random_normal
                             : random_exponential)(at->sequence, at->first, rows, out);
}

/* Blocks double in size, so that a short replication makes few variates that it never uses. */
static void add_block(Variates *variates, size_t number, size_t rows) {
    const Supply *supply = &variates->calendar->supplies.at[number];
    Window *window = &variates->call.windows[number];
    size_t end = (size_t)window->end, width = supply->columns.count;
    Rows at = {variates->sequence, end % SEQUENCE_NUMBERS};
    at.sequence.segment = variates->epoch * (MOST_ROWS / SEQUENCE_NUMBERS) + end / SEQUENCE_NUMBERS;
    at.sequence.use = supply->use;
    at.sequence.owner = (uint32_t)supply->event;
    tape_run(variates->tapes[number], variates->memory, rows, read_random, &at);
    for (size_t c = 0; c < width; c++) {
        const double *column = tape_result(variates->tapes[number], variates->memory, c);
        double *out = window->values + (end - (size_t)window->first) * width + c;
        for (size_t i = 0; i < rows; i++) out[i * width] = column[i];
    }
    window->end += (int)rows;
}

static int supply(Call *call, int number, int row, int keeping) {
    Variates *variates = (Variates *)call;
    Window *window = &call->windows[number];
    if (keeping && (window->first || row >= variates->room)) return false;
    if (!keeping && (row < window->first || row > window->end)) window->first = window->end = row - row % FIRST_BLOCK;
    int part = call->part ? *call->part : 0;
    if (call->part) *call->part = PART_VARIATES;
    while (window->end <= row) {
        int rows = window->end ? window->end & -window->end : FIRST_BLOCK;
        rows = rows < TAPE_ROWS ? rows : TAPE_ROWS;
        if (window->end + rows - window->first > variates->room) window->first = window->end;
        add_block(variates, (size_t)number, (size_t)rows);
    }
    if (call->part) *call->part = part;
    return true;
}

Variates *variates_new(Arena *arena, const Calendar *calendar, uint64_t seed, size_t workers, bool stored) {
    size_t supplies = calendar->supplies.count, memory = 0;
    Tape **tapes = NEW(arena, Tape *, supplies);
    for (size_t s = 0; s < supplies; s++) {
        tapes[s] = tape_new(arena, calendar->supplies.at[s].columns.at, calendar->supplies.at[s].columns.count);
        memory = larger(memory, tape_room(tapes[s]));
    }
    size_t room = round_up(
        stored ? smaller(STORED_BYTES / sizeof(double) / larger(calendar->variates.count, 1) + 1, MOST_STORED_ROWS) : 1,
        TAPE_ROWS);
    Variates *all = NEW(arena, Variates, workers);
    for (Variates *own = all; own < all + workers; own++) {
        /* The spare windows keep two threads' out of one cache line. */
        *own = (Variates){{.windows = NEW(arena, Window, supplies + 4), .supply = supply},
                          calendar,
                          tapes,
                          NEW(arena, double, memory),
                          (int)room,
                          {.seed = seed}};
        for (size_t s = 0; s < supplies; s++)
            own->call.windows[s].values = NEW(arena, double, room * calendar->supplies.at[s].columns.count);
    }
    return all;
}

void variates_begin(Variates *variates, uint32_t replication, uint64_t epoch) {
    variates->sequence.replication = replication;
    variates->epoch = epoch;
    for (size_t s = 0; s < variates->calendar->supplies.count; s++)
        variates->call.windows[s].first = variates->call.windows[s].end = 0;
}
