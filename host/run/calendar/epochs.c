/* The stream of a calendar: cuts a tile's time into epochs, sets its parameters in each, and
 * supplies its variates. The cuts depend on nothing but the model and the times that it is advanced
 * to. */
#include <math.h>

#include "run/calendar/calendar_engine.h"

/* Times within this share of each other are taken to be the same but for rounding. Sums of decimal
 * lifetimes may miss a horizon by more. */
static const double ROUNDING = 1e-13, ROUNDING_OF_SUMS = 1e-12;

static Group leader_group(const CalendarPaths *run) {
    return (Group){run->engine->calendar->analysis->designs, &run->engine->leader, 1};
}

/* Expressions over designs and periods, and the columns that they fill; without `columns`, all in
 * order. */
typedef struct {
    const Tape *tape;
    double *memory;
    const size_t *columns;
    size_t count, width;
} Filling;

static void fill_records(Filling filling, DesignRows rows, size_t lanes, double *records) {
    for (size_t done = 0; done < lanes; done += TAPE_ROWS, rows.first += TAPE_ROWS) {
        size_t some = smaller(TAPE_ROWS, lanes - done);
        tape_run(filling.tape, filling.memory, some, read_design, &rows);
        for (size_t k = 0; k < filling.count; k++) {
            const double *values = tape_result(filling.tape, filling.memory, k);
            double *column =
                records + done * filling.width + (filling.columns ? filling.columns[k] : k);
            for (size_t i = 0; i < some; i++) column[i * filling.width] = values[i];
        }
    }
}

static void set_parameters(const CalendarPaths *run, const Tile *tile, size_t worker) {
    if (!run->periodic.count) return;
    Filling filling = {run->periodic_tape, run->memory[worker], run->periodic.at,
                       run->periodic.count, run->width};
    fill_records(filling, (DesignRows){run->paths.group, tile->first, tile->slice}, tile->lanes,
                 tile->records);
    if (tile->leader)
        fill_records(filling, (DesignRows){leader_group(run), 0, tile->slice}, 1, tile->leader);
}

static bool ends_warmup(const CalendarPaths *run) {
    const Model *model = run->paths.engine->model;
    return model->has_warmup && model_terminates(model) && run->until == model->warmup;
}

/* The latest time at which an event belongs to the tile's epoch. */
static double limit_of(const CalendarPaths *run, const Tile *tile) {
    if (isinf(tile->end)) return 1e308;
    if (tile->end == run->until && tile->inclusive && run->paths.engine->model->horizon)
        return tile->end * (1 + ROUNDING_OF_SUMS);
    return tile->inclusive ? tile->end : tile->end * (1 - ROUNDING);
}

void resume_epoch(const CalendarPaths *run, Tile *tile) {
    set_parameters(run, tile, 0);
    tile->limit = limit_of(run, tile);
}

static void begin_epoch(Lifetimes *stream, Tile *tile, size_t worker) {
    const CalendarPaths *run = paths_of(stream);
    const Model *model = run->paths.engine->model;
    double change, longest = run->engine->epoch;
    size_t slice = model_slice_at(model, tile->time, &change);
    bool is_last_slice = change > run->until * (1 - ROUNDING);
    double end = is_last_slice ? run->until : change;
    tile->end = tile->time + 1.5 * longest < end ? tile->time + longest : end;
    /* An event at the very end of an epoch belongs to it, unless the periods change there. */
    tile->inclusive = tile->end < end || change > run->until * (1 + ROUNDING) ||
                      (is_last_slice && model->horizon && !ends_warmup(run));
    tile->limit = limit_of(run, tile);
    tile->begun = true;
    tile->lane = 0;
    if (slice != tile->slice) {
        tile->slice = slice;
        set_parameters(run, tile, worker);
    }
    for (size_t lane = 0; lane < timed_lanes(tile); lane++) {
        double *record = tile->leader ? tile->leader : tile->records + lane * run->width;
        EACH (supply, run->program->supplies) record[supply->row] = 0;
    }
}

static bool is_running(const CalendarPaths *run, const Tile *tile) {
    for (size_t lane = 0; lane < tile->lanes; lane++)
        if (tile->records[lane * run->width + run->program->timers.running] != 0) return true;
    return false;
}

static void end_epoch(Lifetimes *stream, Tile *tile) {
    const CalendarPaths *run = paths_of(stream);
    /* What happens at the very end of a warm-up belongs to it. If the periods change there, that
     * takes one more epoch, of no length. */
    bool is_last = tile->end >= run->until && (tile->inclusive || !ends_warmup(run));
    if (is_last || !is_running(run, tile)) tile->status = TILE_DONE;
    bool has_moved = tile->end > tile->time || (is_last && ends_warmup(run));
    if (!has_moved || ++tile->epoch >= MOST_EPOCHS) {
        tile->status = TILE_RUNAWAY;
        tile->lane = 0;
    }
    tile->time = tile->end;
    tile->begun = false;
}

static void make_rows(Lifetimes *stream, const Tile *tile, size_t supply, size_t first,
                      size_t count, double *out, size_t worker) {
    const CalendarPaths *run = paths_of(stream);
    RowRange rows = {run->paths.first_replication + (uint32_t)tile->path, tile->epoch, supply,
                     first, count};
    variates_make(run->engine->variates, worker, rows, out);
}

void open_epochs(CalendarPaths *run) {
    Arena *arena = run->paths.arena, *scratch = arena_child(arena);
    run->stream = (Lifetimes){begin_epoch, end_epoch, make_rows, tend_lane};
    Exprs starts = {0}, periodic = {0};
    EACH (column, run->program->columns) {
        PUSH(scratch, starts, column->start);
        if (!(column->start->uses & USES_PERIOD)) continue;
        PUSH(scratch, periodic, column->start);
        PUSH(arena, run->periodic, column->leaf->index);
    }
    run->periodic_tape = tape_new(arena, periodic.at, periodic.count);
    run->memory =
        tape_memories(arena, run->periodic_tape, pool_threads(run->paths.engine->job->pool));

    size_t lanes = run->paths.group.count;
    Tape *tape = tape_new(scratch, starts.at, starts.count);
    Filling filling = {tape, NEW(scratch, double, tape_room(tape)), NULL, run->width, run->width};
    run->starts = NEW(arena, double, (lanes + 1) * run->width);
    fill_records(filling, (DesignRows){run->paths.group, 0, 0}, lanes, run->starts);
    if (run->program->has_leader)
        fill_records(filling, (DesignRows){leader_group(run), 0, 0}, 1,
                     run->starts + lanes * run->width);
    arena_free(scratch);
}
