/* OpenCL on the schedule of timers, with one lane in each work-item.
 *
 * A device cannot ask the host for variates. So each launch brings windows that should last the
 * epoch, and a lane that comes to the end of one pauses until the next launch. Running a lane that
 * has finished its epoch changes nothing, so records and stores are all that passes between
 * launches. */
#include <math.h>
#include <string.h>

#include "backend/opencl.h"
#include "backend/tiles.h"

/* Doubles of records, and of variates, in one launch, unless one tile needs more. */
enum { MOST_DOUBLES = 1 << 22 };
enum { FEWEST_TURNS = 64, MOST_LAUNCHES = 64 };
/* The first launch has this many operations, and later ones follow the clock. */
static const double FIRST_OPERATIONS = 1e8;

/* A tile's part in a launch. */
typedef struct {
    Tile *tile;
    size_t first_item, items;
    size_t first_window;
} Share;

typedef struct {
    Opencl opencl;
    size_t width;      /* of a work-item's record: the leader's columns, if any, and then its own */
    int most_rows;     /* in a window */
    int *usual_rows;   /* of each supply: how many an epoch takes */
    double item_turns; /* that fit in a launch */
    DeviceBuffer records, items, windows, variates, stores;
} Launcher;

typedef struct {
    Launcher *launcher;
    const Program *program;
    const TimerBlock *block;
    Arena *arena;
    int budget;
    LIST(Share) shares;
    LIST(Item) items;
    LIST(size_t) lanes; /* of each item, in its tile */
    LIST(Window) windows;
    size_t variate_count;
    double *records, *variates;
    size_t store_words;
    long *stores; /* of the items' jobs, one after another */
} Launch;

static const double *timed_record(const Program *program, const Tile *tile, size_t lane) {
    return tile->leader ? tile->leader : tile->records + lane * program->columns.count;
}

/* The window holds the rows of all lanes that are left if it can, and always that of the first. */
static void add_window(Launch *launch, const Tile *tile, size_t number) {
    const Program *program = launch->program;
    const Supply *supply = &program->supplies.at[number];
    int most = launch->launcher->most_rows;
    int own = (int)tile_record(program, tile)[supply->row], low = own, high = own;
    for (size_t lane = tile->lane; lane < timed_lanes(tile); lane++) {
        int row = (int)timed_record(program, tile, lane)[supply->row];
        low = row < low ? row : low;
        high = row > high ? row : high;
    }
    int first = high - low < most / 2 ? low : own;
    first -= first % ROW_ALIGNMENT;
    double wanted = fmax(launch->launcher->usual_rows[number], 2.0 * high + ROW_ALIGNMENT);
    double reachable = (double)high + launch->budget + 2;
    int end = (int)fmin(fmin(wanted, reachable), (double)first + most);
    long width = (long)supply->values.count;
    PUSH(launch->arena, launch->windows, {(long)launch->variate_count - first * width, first, end});
    launch->variate_count += (size_t)((end - first) * width);
}

static bool is_supplied(const Program *program, const double *record, const Window *windows) {
    for (size_t s = 0; s < program->supplies.count; s++) {
        double row = record[program->supplies.at[s].row];
        if (row < windows[s].first || row >= windows[s].end) return false;
    }
    return true;
}

static size_t words_of_store(const Program *program, const long *store) {
    if (!store) return 0;
    const JobPlan *plan = &program->jobs->plan;
    return (size_t)WORDS_FOR(*plan, RECORDS_IN(*plan, (const JobStore *)store));
}

static void add_share(Launch *launch, Tile *tile) {
    const Program *program = launch->program;
    Share share = {tile, launch->items.count, 0, launch->windows.count};
    for (size_t s = 0; s < program->supplies.count; s++) add_window(launch, tile, s);
    for (size_t lane = tile->leader ? 0 : tile->lane; lane < tile->lanes; lane++) {
        if (program->supplies.count && !is_supplied(program, timed_record(program, tile, lane),
                                                    &launch->windows.at[share.first_window]))
            continue;
        if (share.items && launch->store_words >= MOST_DOUBLES) break;
        long store = (long)launch->store_words;
        launch->store_words += words_of_store(program, tile_store(tile, lane));
        PUSH(launch->arena, launch->items,
             {tile->end, tile->limit, store, (int)share.first_window, CALL_PAUSED, 0});
        PUSH(launch->arena, launch->lanes, lane);
        share.items++;
    }
    PUSH(launch->arena, launch->shares, share);
}

/* Copies a record to or from the columns of a work-item that start at `first`. */
static void move_record(const Launch *launch, size_t item, size_t first, double *record,
                        bool to_device) {
    bool interleaved = launch->launcher->opencl.kernel.warp > 1;
    size_t gap = interleaved ? launch->items.count : 1;
    double *columns =
        launch->records + (interleaved ? item : item * launch->launcher->width) + first * gap;
    for (size_t c = 0; c < launch->program->columns.count; c++) {
        if (to_device) columns[c * gap] = record[c];
        else record[c] = columns[c * gap];
    }
}

static void move_store(const Launch *launch, size_t item, long *store, bool to_device) {
    long *on_device = launch->stores + launch->items.at[item].store;
    size_t bytes = words_of_store(launch->program, store) * sizeof *store;
    if (store) memcpy(to_device ? on_device : store, to_device ? store : on_device, bytes);
}

/* Each follower has a copy of the leader, and all copies stay alike. */
static void move_share(const Launch *launch, const Share *share, bool to_device) {
    const Tile *tile = share->tile;
    size_t columns = launch->program->columns.count;
    for (size_t item = share->first_item; item < share->first_item + share->items; item++) {
        if (tile->leader && (to_device || item == share->first_item))
            move_record(launch, item, 0, tile->leader, to_device);
        move_record(launch, item, tile->leader ? columns : 0,
                    tile->records + launch->lanes.at[item] * columns, to_device);
        move_store(launch, item, tile_store(tile, launch->lanes.at[item]), to_device);
    }
}

static void fill_share(void *data, size_t task, size_t worker) {
    const Launch *launch = data;
    const Share *share = &launch->shares.at[task];
    Lifetimes *stream = launch->block->stream;
    for (size_t s = 0; s < launch->program->supplies.count; s++) {
        Window window = launch->windows.at[share->first_window + s];
        long start =
            window.origin + window.first * (long)launch->program->supplies.at[s].values.count;
        stream->make_rows(stream, share->tile, s, (size_t)window.first,
                          (size_t)(window.end - window.first), launch->variates + start, worker);
    }
    move_share(launch, share, true);
}

#define WORDS_OF(items, count) ((count) * sizeof *(items) / sizeof(uint32_t))

/* Returns the seconds that the kernel took. */
static double run_on_device(Launch *launch) {
    Launcher *launcher = launch->launcher;
    const Opencl *opencl = &launcher->opencl;
    size_t count = launch->items.count,
           record_words = WORDS_OF(launch->records, count * launcher->width);
    opencl_provide(opencl, &launcher->records, launch->records, record_words);
    opencl_provide(opencl, &launcher->items, launch->items.at, WORDS_OF(launch->items.at, count));
    opencl_provide(opencl, &launcher->windows, launch->windows.at,
                   WORDS_OF(launch->windows.at, launch->windows.count));
    opencl_provide(opencl, &launcher->variates, launch->variates,
                   WORDS_OF(launch->variates, launch->variate_count));
    size_t store_words = WORDS_OF(launch->stores, launch->store_words);
    opencl_provide(opencl, &launcher->stores, launch->stores, store_words);
    const cl_mem buffers[] = {
        launcher->records.buffer,  launcher->items.buffer, launcher->windows.buffer,
        launcher->variates.buffer, opencl->data,           launcher->stores.buffer};
    const cl_uint numbers[] = {(cl_uint)count, (cl_uint)launch->budget,
                               (cl_uint)launch->block->standstill};
    queue_set_arguments(opencl->queue, opencl->function, buffers, LENGTH(buffers), numbers,
                        LENGTH(numbers));
    size_t group = smaller(opencl->kernel.warp, opencl->largest_group),
           size = round_up(count, group);
    double seconds = opencl_launch(opencl, 1, NULL, &size, group);
    queue_read(opencl->queue, launcher->records.buffer, 0, record_words, launch->records);
    queue_read(opencl->queue, launcher->items.buffer, 0, WORDS_OF(launch->items.at, count),
               launch->items.at);
    if (store_words)
        queue_read(opencl->queue, launcher->stores.buffer, 0, store_words, launch->stores);
    return seconds;
}

static void learn_usual_rows(const Launch *launch, const Tile *tile) {
    const Program *program = launch->program;
    for (size_t s = 0; s < program->supplies.count; s++) {
        double taken = 0;
        for (size_t lane = 0; lane < timed_lanes(tile); lane++)
            taken = fmax(taken, timed_record(program, tile, lane)[program->supplies.at[s].row]);
        int *usual = &launch->launcher->usual_rows[s];
        *usual = (int)fmax(taken + 4 * sqrt(taken) + 2, 0.95 * *usual);
    }
}

/* Trouble counts only once all lanes before it have finished, so that the same lane is named as on
 * the CPU. */
static void take_back(const Launch *launch, const Share *share) {
    Tile *tile = share->tile;
    Lifetimes *stream = launch->block->stream;
    move_share(launch, share, false);
    for (size_t item = share->first_item; item < share->first_item + share->items; item++) {
        int *outcome = &launch->items.at[item].outcome;
        *outcome = (int)stream->tend(stream, tile, launch->lanes.at[item], (CallOutcome)*outcome);
    }
    for (size_t item = share->first_item; item < share->first_item + share->items; item++) {
        const Item *result = &launch->items.at[item];
        if (tile->lane == timed_lanes(tile) || launch->lanes.at[item] != tile->lane) break;
        if (!tile_note_outcome(launch->program, tile, (CallOutcome)result->outcome, result->timer))
            break;
    }
    if (tile->lane < timed_lanes(tile)) return;
    learn_usual_rows(launch, tile);
    stream->end_epoch(stream, tile);
}

static double turns_so_far(const Launch *launch) {
    bool interleaved = launch->launcher->opencl.kernel.warp > 1;
    size_t column = launch->program->timers.turns, count = launch->items.count;
    double turns = 0;
    for (size_t item = 0; item < count; item++)
        turns += launch->records[interleaved ? column * count + item
                                             : item * launch->launcher->width + column];
    return turns;
}

/* A launch that the end of an epoch cut short says little, so only a slow one lowers the pace. */
static void pace(Launcher *launcher, double turns, double seconds) {
    double scale = LAUNCH_SECONDS / (seconds + 1e-9);
    if (scale < 1) launcher->item_turns *= fmax(scale, 0.25);
    else launcher->item_turns = fmax(launcher->item_turns, turns * fmin(scale, 4));
}

static int budget_for(const Launcher *launcher, const TimerBlock *block) {
    size_t lanes = 0;
    for (size_t t = 0; t < block->count; t++)
        lanes += block->tiles[t].status == TILE_GOING ? block->tiles[t].lanes : 0;
    lanes = larger(1, smaller(lanes, MOST_DOUBLES / launcher->width));
    return (int)fmax(FEWEST_TURNS,
                     fmin(launcher->item_turns / (double)lanes, MOST_SUPPLY_ROWS / 64.0));
}

/* False if no tile is going. */
static bool launch_once(Launcher *launcher, const TimerBlock *block) {
    const Opencl *opencl = &launcher->opencl;
    Arena *arena = arena_child(opencl->queue->arena);
    Launch launch = {launcher, opencl->program, block, arena, budget_for(launcher, block)};
    for (Tile *tile = block->tiles; tile < block->tiles + block->count; tile++) {
        size_t record_doubles = launch.items.count * launcher->width + launch.store_words;
        if (larger(record_doubles, launch.variate_count) >= MOST_DOUBLES) break;
        if (tile->status != TILE_GOING) continue;
        if (!tile->begun) block->stream->begin_epoch(block->stream, tile, 0);
        add_share(&launch, tile);
    }
    if (launch.shares.count) {
        launch.records = NEW(arena, double, (launch.items.count * launcher->width));
        launch.variates = NEW(arena, double, launch.variate_count);
        launch.stores = NEW(arena, long, launch.store_words);
        pool_run(opencl->pool, launch.shares.count, 5.0 * (double)launch.variate_count, fill_share,
                 &launch);
        double turns = -turns_so_far(&launch), seconds = run_on_device(&launch);
        pace(launcher, turns + turns_so_far(&launch), seconds);
        EACH (share, launch.shares) take_back(&launch, share);
    }
    arena_free(arena);
    return launch.shares.count;
}

/* The clock decides only when the driver next hears of the work, and changes no result. */
static void run_timers(Backend *backend, const TimerBlock *block) {
    double until = wall_clock() + 2 * LAUNCH_SECONDS;
    for (int launches = 0; launches < MOST_LAUNCHES && launch_once((Launcher *)backend, block);
         launches++)
        if (wall_clock() > until) return;
}

Backend *opencl_on_timers(Arena *arena, const Opencl *common) {
    const Program *program = common->program;
    double cost = (double)program->timers.count + program_turn_cost(arena, program, false) +
                  program_turn_cost(arena, program, true);
    Launcher *launcher = NEW(arena, Launcher, 1);
    *launcher =
        (Launcher){*common, .width = (program->has_leader ? 2 : 1) * program->columns.count,
                   .most_rows = (int)larger(4 * (size_t)ROW_ALIGNMENT,
                                            MOST_DOUBLES / larger(program->operands.count, 1)),
                   .usual_rows = NEW(arena, int, program->supplies.count),
                   .item_turns = FIRST_OPERATIONS / cost};
    Backend *backend = &launcher->opencl.backend;
    backend->run_timers = run_timers;
    /* A checkpoint keeps its tiles, so they must suit the CPU too. */
    backend->tile_lanes = larger(1, smaller(FOLLOWING_LANES, MOST_DOUBLES / launcher->width));
    backend->granule = 1;
    return backend;
}
