/* Paths on the Standard Clock. Each block has the ticks of some rounds, for as many paths as fit.
 * It may reach beyond the next stop, and the caller is then given its rounds a stop at a time. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "backend/reference.h"
#include "run/clock/clock_paths.h"

enum { ENDS_VERSION = 1 }; /* of the slots in a checkpoint, and of the points that they refer to */

/* A replication without a horizon is given up after this many operations of one lane. */
static const double ENDLESS_OPERATIONS = 2e9;

static uint32_t *states_of(const ClockPaths *run, size_t path) {
    return run->lanes.states + run->current_set[path] * run->set_words;
}

static void restart(Paths *paths) {
    ClockPaths *run = (ClockPaths *)paths;
    run->active_count = run->totals.paths = paths->count;
    run->now = (Cut){0};
    run->done = run->taken = run->block->rounds.count = 0;
    run->has_next = run->is_loaded = run->totals.is_on_device = false;
    run->is_published = true;
    for (uint32_t path = 0; path < paths->count; path++) {
        run->current_set[path] = 0;
        run->active[path] = path;
    }
}

static double aim(Paths *paths, double until, double *const *totals) {
    ClockPaths *run = (ClockPaths *)paths;
    run->until = until;
    run->totals.values = totals;
    return run->active_count ? until - run->now.time : 0;
}

static void fetch(const ClockPaths *run, size_t first, size_t words) {
    if (run->backend->remote) run->backend->remote->fetch(run->backend, first, words);
}

static void publish(Paths *paths) {
    ClockPaths *run = (ClockPaths *)paths;
    if (run->is_published) return;
    /* One transfer of both sets of every path is quicker than many small ones. */
    if (paths->count > 1 && run->taken == run->block->rounds.count)
        fetch(run, run->set_words, 2 * paths->count * run->set_words);
    else
        for (size_t path = 0; path < paths->count; path++)
            fetch(run, run->current_set[path] * run->set_words, run->set_words);
    run->is_published = true;
}

static const uint32_t *running_flags(const ClockPaths *run, size_t path) {
    return states_of(run, path) +
           run->program->columns.at[run->clock->running].cell.column * run->lanes.stride;
}

static void drop_stopped(ClockPaths *run) {
    publish(&run->paths);
    size_t kept = 0;
    for (size_t i = 0; i < run->active_count; i++) {
        const uint32_t *running = running_flags(run, run->active[i]);
        size_t lane = 0;
        while (lane < run->lanes.count && !running[lane]) lane++;
        if (lane < run->lanes.count) run->active[kept++] = run->active[i];
    }
    run->active_count = kept;
}

static Block *other_block(ClockPaths *run) { return &run->blocks[run->block == run->blocks]; }

/* While a device runs one block, the host makes and sends the next. */
static void run_next_block(ClockPaths *run) {
    const Remote *remote = run->backend->remote;
    if (remote && run->is_loaded)
        remote->push(run->backend, run->set_words, 2 * run->paths.count * run->set_words);
    run->is_loaded = false;
    if (run->has_next) run->block = other_block(run);
    else prepare_block(run, run->block, run->now, run->done);
    run->taken = 0;
    start_pieces(run);
    Cut start;
    size_t first_active;
    run->has_next = remote && find_next_block(run, run->block, &start, &first_active);
    if (run->has_next) prepare_block(run, other_block(run), start, first_active);
    finish_pieces(run);
    if (remote && !run->totals.row_of) remote->fetch_sums(run->backend, &run->block->work);
}

/* Moves the block's paths to the end of a round. */
static void move_paths(ClockPaths *run, size_t round) {
    const Block *block = run->block;
    size_t slots = run->clock->ages.slots, last = block->rounds.at[round].end - 1;
    for (size_t i = 0; i < block->path_count; i++) {
        size_t place = block->places[i * block->cuts.count + last].to;
        run->current_set[block->paths[i]] =
            run->set_words ? (uint32_t)(place / run->set_words) : first_set_of(block->paths[i]);
        if (slots)
            memcpy(run->ends + block->paths[i] * slots,
                   block->ends + (i * block->rounds.count + round) * slots, slots * sizeof(double));
    }
    run->is_published = false;
}

static BlockOutcome run_block(Paths *paths) {
    ClockPaths *run = (ClockPaths *)paths;
    if (run->taken == run->block->rounds.count) run_next_block(run);
    const Block *block = run->block;
    size_t first = run->taken;
    const Round *last;
    BlockOutcome outcome = {0};
    do {
        last = &block->rounds.at[run->taken++];
        outcome.turns += last->ticks * (double)block->path_count;
    } while (!last->is_at_stop && run->taken < block->rounds.count);
    assert(last->is_at_stop == (last->reaches.time >= run->until));
    run->fault = totals_add(&run->totals, block, first, run->taken);
    if (run->fault.round != NO_FAULT.round) {
        size_t design = group_design(paths->group, run->fault.lane);
        return (BlockOutcome){.trouble = {TROUBLE_FAULT, paths->group.designs, design}};
    }
    move_paths(run, run->taken - 1);
    outcome.progress =
        (last->reaches.time - run->now.time) * (double)(block->path_count * run->lanes.count);
    run->done += block->path_count;
    if (run->done < run->active_count) return outcome;
    run->done = 0;
    run->now = last->reaches;
    if (run->clock->running != NO_COLUMN) drop_stopped(run);
    outcome.is_whole = true;
    outcome.has_arrived = last->is_at_stop || !run->active_count;
    return outcome;
}

/* It starts from the last set of states that no later segment has written over. */
static Fault replay(Paths *paths, Trouble *trouble) {
    const ClockPaths *run = (ClockPaths *)paths;
    Block *block = run->block;
    const Round *round = &block->rounds.at[run->fault.round];
    size_t origin = run->fault.path * block->cuts.count, first = origin + round->first;
    while (first > origin && block->places[first].from == block->places[first].to) first--;
    if (run->parallelism.ranks > 1) block_make(block, first, round->end, NULL);
    fetch(run, block->places[first].from, run->set_words);
    TickFault found =
        replay_ticks(paths->arena, run->program, &run->lanes, block->work.ticks,
                     block->places + first, origin + round->end - first, run->fault.lane);
    const Segment *segment = &block->segments[first + found.segment];
    trouble->time = segment->start + segment->length * (found.tick + 1) / segment->ticks;
    if (segment->times) trouble->time = segment->times[found.tick];
    return found.fault;
}

/* Looking for stuck lanes is dear, so it is done only while segments are short, and at the end. */
static void find_straggler(Paths *paths, Straggler *straggler) {
    const ClockPaths *run = (ClockPaths *)paths;
    double ticks = run->now.time * run->clock->mean_rate + (double)run->now.number * 100;
    bool is_overdue = ticks * fmax(run->clock->cost, 10) > ENDLESS_OPERATIONS;
    bool is_early = run->now.number >= 8 && run->now.number <= 16;
    straggler->path = run->active[0];
    straggler->time = run->now.time;
    straggler->may_be_stuck =
        is_overdue || (is_early && !(run->clock->model->stop->uses & USES_PERIOD));
    const uint32_t *running = running_flags(run, straggler->path);
    for (size_t lane = 0; lane < run->lanes.count; lane++)
        if (running[lane]) straggler->fates[lane] = is_overdue ? LANE_OVERDUE : LANE_GOING;
}

static void collect(Paths *paths) { totals_collect(&((ClockPaths *)paths)->totals); }

static void read_state(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes,
                       double *out) {
    const ClockPaths *run = (const ClockPaths *)paths;
    cells_read(run->program->columns.at[state].cell, states_of(run, path) + lane, run->lanes.stride,
               lanes, out);
}

static void serialise_ends(ClockPaths *run, Archive *archive) {
    uint64_t version = ENDS_VERSION;
    KEEP(archive, version);
    if (version != ENDS_VERSION)
        fail(run->paths.arena, STDCLOCK_BAD_INPUT,
             "the checkpoint holds lifetimes in a form that needs another stdclock");
    size_t count = run->paths.count * run->clock->ages.slots;
    KEEP_ALL_OF(archive, run->ends, count);
    if (archive->loading) memcpy(run->made_ends, run->ends, count * sizeof *run->ends);
}

/* The caller goes on to save its totals, so those must be up to date. */
static void serialise(Paths *paths, Archive *archive) {
    ClockPaths *run = (ClockPaths *)paths;
    KEEP(archive, paths->count);
    KEEP(archive, paths->first_replication);
    if (archive->loading) restart(paths);
    publish(paths);
    collect(paths);
    KEEP(archive, run->now.time);
    KEEP(archive, run->now.number);
    for (size_t path = 0; path < paths->count; path++) {
        uint32_t set = run->current_set[path] ? first_set_of(path) : 0;
        KEEP(archive, set);
        if (archive->loading) run->current_set[path] = set;
    }
    if (run->clock->has_ages) serialise_ends(run, archive);
    for (size_t path = 0; path < paths->count; path++)
        serialise_lanes(&run->lanes, states_of(run, path), run->program->state_words, archive);
    run->is_loaded |= archive->loading;
}

static const PathsKind ON_TICKS = {restart, aim,     run_block,  replay,   find_straggler,
                                   collect, publish, read_state, serialise};

Paths *clock_open_paths(Engine *engine, Arena *arena, Group group, size_t paths) {
    ClockEngine *own = (ClockEngine *)engine;
    ClockPaths *run = NEW(arena, ClockPaths, 1);
    run->paths = (Paths){&ON_TICKS, engine, arena, group};
    run->engine = own;
    run->clock = own->clock;
    run->program = own->clock->program;
    run->backend = engine->backend;
    run->room = paths;
    run->parallelism = parallelism_for(own, group.count, paths);
    run->lanes = clock_lanes(arena, own, group, first_set_of(paths) + run->parallelism.spare_sets);
    run->set_words = run->program->state_words * run->lanes.stride;
    run->current_set = NEW(arena, uint32_t, paths);
    run->active = NEW(arena, uint32_t, paths);
    run->ends = NEW(arena, double, (paths * own->clock->ages.slots));
    run->made_ends = NEW(arena, double, (paths * own->clock->ages.slots));
    for (unsigned side = 0; side < LENGTH(run->blocks); side++)
        run->blocks[side] = (Block){arena, own, &run->lanes, .work.side = side};
    run->block = run->blocks;
    run->backend->load(run->backend, arena, &run->lanes);
    run->totals = totals_new(arena, own, group, &run->lanes, paths);
    return &run->paths;
}
