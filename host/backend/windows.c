/* Asks the host for each supply's rows in blocks. */
#include "backend/windows.h"

#include <assert.h>

enum { LARGEST_BLOCK = 256, STORED_BYTES = 4 << 20, MOST_STORED_ROWS = 1 << 16 };

struct Windows {
    _Alignas(64) Call call;
    const Program *program;
    size_t worker;
    double *variates;
    long *starts; /* of each window's room among those */
    int room;     /* rows in a window */
    Lifetimes *stream;
    const Tile *tile;
};

static long width_of(const Windows *windows, size_t supply) {
    return (long)windows->program->supplies.at[supply].values.count;
}

static void empty_at(Windows *windows, size_t supply, int row) {
    windows->call.windows[supply] =
        (Window){windows->starts[supply] - row * width_of(windows, supply), row, row};
}

/* Blocks double in size, so that a short replication makes few variates that it never uses. */
static void add_block(Windows *windows, size_t supply) {
    Window *window = &windows->call.windows[supply];
    int rows = window->end ? window->end & -window->end : ROW_ALIGNMENT;
    rows = rows < LARGEST_BLOCK ? rows : LARGEST_BLOCK;
    if (window->end + rows - window->first > windows->room) empty_at(windows, supply, window->end);
    assert(window->end % ROW_ALIGNMENT == 0 && rows <= windows->room);
    double *out = windows->variates + (window->origin + window->end * width_of(windows, supply));
    windows->stream->make_rows(windows->stream, windows->tile, supply, (size_t)window->end,
                               (size_t)rows, out, windows->worker);
    window->end += rows;
}

static int supply_row(Call *call, int supply, int row, int keeping) {
    Windows *windows = (Windows *)call;
    const Window *window = &call->windows[supply];
    if (keeping && (window->first || row >= windows->room)) return false;
    if (!keeping && (row < window->first || row > window->end))
        empty_at(windows, (size_t)supply, row - row % ROW_ALIGNMENT);
    int part = call->part ? *call->part : 0;
    if (call->part) *call->part = PART_VARIATES;
    while (window->end <= row) add_block(windows, (size_t)supply);
    if (call->part) *call->part = part;
    return true;
}

Windows *windows_new(Arena *arena, const Program *program, size_t worker, bool stored) {
    size_t supplies = program->supplies.count;
    size_t fitting = STORED_BYTES / sizeof(double) / larger(program->operands.count, 1) + 1;
    size_t room = round_up(stored ? smaller(fitting, MOST_STORED_ROWS) : 1, LARGEST_BLOCK);
    Windows *windows = NEW(arena, Windows, 1);
    *windows = (Windows){{.supply = supply_row},
                         program,
                         worker,
                         NEW(arena, double, (room * program->operands.count)),
                         NEW(arena, long, supplies),
                         (int)room};
    windows->call.variates = windows->variates;
    /* The spare ones keep two threads' windows out of one cache line. */
    windows->call.windows = NEW(arena, Window, supplies + 4);
    for (size_t s = 1; s < supplies; s++)
        windows->starts[s] = windows->starts[s - 1] + (long)room * width_of(windows, s - 1);
    return windows;
}

Call *windows_call(Windows *windows, const TimerBlock *block, const Tile *tile) {
    windows->stream = block->stream;
    windows->tile = tile;
    for (size_t s = 0; s < windows->program->supplies.count; s++) empty_at(windows, s, 0);
    Call *call = &windows->call;
    call->end = tile->end;
    call->limit = tile->limit;
    call->budget = block->budget;
    call->standstill = block->standstill;
    return call;
}

void windows_rewind(Windows *windows) {
    for (size_t s = 0; s < windows->program->supplies.count; s++)
        if (windows->call.windows[s].first) empty_at(windows, s, 0);
}

void windows_prepare(Windows *windows, const double *record) {
    for (size_t s = 0; s < windows->program->supplies.count; s++) {
        int row = (int)record[windows->program->supplies.at[s].row];
        const Window *window = &windows->call.windows[s];
        if (row < window->first || row >= window->end)
            supply_row(&windows->call, (int)s, row, false);
    }
}
