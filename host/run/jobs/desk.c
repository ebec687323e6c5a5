/* Takes bundles through the jobs of a block: gathers their input, runs each tile, and lets the
 * station that follows take a tile's output while it is in the cache. */
#include "run/jobs/desk.h"

#include <math.h>
#include <string.h>

/* A device gets so much in one launch. */
enum { DEVICE_DOUBLES = 1 << 21 };
/* What threads write is kept a cache line apart. */
enum { SPARE = 8 };

Desk *desk_new(Arena *arena, const JobPaths *run, size_t worker) {
    const Network *network = run->network;
    size_t inputs = 0, outputs = 0, kept = 0, inlets = network->origins.count;
    size_t bundles = 0, followers = 0;
    for (size_t s = 0; s < network->stations.count; s++) {
        const Station *station = &network->stations.at[s];
        inputs = larger(inputs, station->code->inputs);
        outputs = larger(outputs, station->code->outputs);
        inlets = larger(inlets, station->inlets.count);
        bundles = larger(bundles, run->seatings[s].bundles.count * run->room);
        followers += run->follows[s];
        EACH (tile, run->seatings[s].tiles) kept = larger(kept, tile->doubles);
    }
    Desk *desk = NEW(arena, Desk, 1);
    *desk = (Desk){run, worker, .input_doubles = inputs * JOBS_IN_A_CALL * VISIT_LANES,
                   .output_doubles = outputs * MOST_ADDED * VISIT_LANES, .most_inlets = inlets};
    desk->doubles = desk->input_doubles + desk->output_doubles + kept;
    desk->places = run->paths.engine->backend->device < 0
                       ? 1 + followers
                       : larger(1, smaller(bundles, DEVICE_DOUBLES / larger(1, desk->doubles)));
    desk->memory = NEW(arena, double, desk->places * desk->doubles);
    desk->sittings = NEW(arena, Sitting, desk->places);
    desk->pending = NEW(arena, Sitting *, desk->places + SPARE);
    desk->calls = NEW(arena, VisitCall, desk->places + SPARE);
    desk->mergers = NEW(arena, Merger, desk->places * VISIT_LANES);
    desk->heads = NEW(arena, const double *, desk->places *VISIT_LANES *inlets);
    desk->fields = NEW(arena, const double *, inputs + SPARE);
    desk->gaps = NEW(arena, size_t, inputs + SPARE);
    return desk;
}

size_t desk_places(const Desk *desk) { return desk->places; }

static Sitting *sit_down(Desk *desk, size_t place, size_t station, size_t path, size_t bundle) {
    const JobPaths *run = desk->run;
    Sitting *sitting = &desk->sittings[place];
    size_t input = place * desk->doubles, output = input + desk->input_doubles;
    sitting->desk = desk;
    sitting->station = &run->network->stations.at[station];
    sitting->seating = &run->seatings[station];
    sitting->own = &run->each[path].stations[station];
    sitting->path = path;
    sitting->bundle = &sitting->seating->bundles.at[bundle];
    sitting->call =
        (VisitCall){(unsigned)station, .input = (unsigned)input,
                    .input_gap = (unsigned)sitting->station->code->inputs * VISIT_LANES,
                    .output = (unsigned)output, .kept = (unsigned)(output + desk->output_doubles)};
    return sitting;
}

/* Lets the bundle that follows the tile in hand take that tile's output as its input. What has left
 * the servers so far left before the first of them is free. */
static Sitting *seat_follower(const Sitting *leader, size_t rows) {
    Desk *desk = leader->desk;
    const Link *link = leader->station->sorted;
    size_t place = (size_t)(leader - desk->sittings) + 1;
    Sitting *sitting = sit_down(desk, place, link->to, leader->path, leader->tile);
    sitting->call.jobs = (unsigned)rows;
    sitting->call.input = leader->call.output;
    sitting->call.input_gap = (unsigned)leader->station->code->outputs * VISIT_LANES;
    sitting->are_first = leader->are_first;
    sitting->are_last = leader->are_last;
    size_t first = kept_place(desk->run->network, leader->station->code->first_server);
    for (size_t l = 0; l < VISIT_LANES; l++) {
        double free_time = state_of(leader)[first * VISIT_LANES + l];
        sitting->counts[l] = rows;
        sitting->bounds[l] = bound_after(leader, l, link);
        sitting->arrivals[l] = leader->are_last ? fmax(free_time, leader->bounds[l]) : free_time;
    }
    return sitting;
}

static void pass_on(const Sitting *leader) {
    size_t rows = take_outputs(leader);
    const Link *link = leader->station->sorted;
    if (!link || !leader->desk->run->follows[link->to]) return;
    Sitting *sitting = seat_follower(leader, rows);
    for (size_t depth = 0; depth < sitting->bundle->count; depth++) {
        sitting->tile = sitting->bundle->first + depth;
        run_calls(sitting->desk, &(Sitting *){sitting}, 1);
        pass_on(sitting);
    }
}

static void open_merger(const Sitting *sitting, Merger *merger, size_t design) {
    const JobPaths *run = sitting->desk->run;
    const Network *network = run->network;
    const JobPath *path = &run->each[sitting->path];
    RecordForm form = form_at(network, sitting->call.station);
    size_t origins = sitting->call.station ? 0 : network->origins.count;
    for (size_t o = 0; o < origins; o++)
        merger_add(merger, &path->origins[run->sharers.source.class_of[design] * origins + o],
                   form);
    EACH (inlet, sitting->station->inlets) {
        size_t from = (*inlet)->from, seat = run->seatings[from].seat_of[design];
        size_t queue = seat * network->stations.at[from].outlets.count + (*inlet)->outlet;
        merger_add(merger, &path->stations[from].queues[queue], form);
    }
}

static void begin_block(Desk *desk, size_t place, size_t station, size_t number) {
    size_t bundles = desk->run->seatings[station].bundles.count;
    Sitting *sitting = sit_down(desk, place, station, number / bundles, number % bundles);
    for (size_t l = 0; l < VISIT_LANES; l++) {
        Merger *merger = &desk->mergers[place * VISIT_LANES + l];
        uint32_t design = design_at(sitting, sitting->bundle->first, l);
        merger_open(merger, desk->heads + (place * VISIT_LANES + l) * desk->most_inlets);
        if (design != NO_DESIGN) open_merger(sitting, merger, design);
        sitting->bounds[l] = merger->bound;
        sitting->arrivals[l] = 0;
    }
    sitting->are_first = true;
    sitting->is_done = false;
}

static void gather(Desk *desk, size_t place) {
    Sitting *sitting = &desk->sittings[place];
    Merger *mergers = desk->mergers + place * VISIT_LANES;
    double *input = desk->memory + sitting->call.input;
    size_t most = 0, gap = sitting->call.input_gap;
    sitting->are_last = true;
    for (size_t l = 0; l < VISIT_LANES; l++) {
        sitting->counts[l] = smaller(mergers[l].left, JOBS_IN_A_CALL);
        sitting->are_last &= mergers[l].left <= JOBS_IN_A_CALL;
        most = larger(most, sitting->counts[l]);
    }
    mergers_take(mergers, form_at(desk->run->network, sitting->call.station), sitting->counts,
                 input);
    for (size_t l = 0; l < VISIT_LANES; l++) {
        if (sitting->counts[l]) sitting->arrivals[l] = input[(sitting->counts[l] - 1) * gap + l];
        for (size_t job = sitting->counts[l]; job < most; job++) input[job * gap + l] = INFINITY;
    }
    sitting->call.jobs = (unsigned)most;
}

static bool has_tile(const Sitting *sitting, size_t depth) {
    return !sitting->is_done && depth < sitting->bundle->count;
}

/* Runs that tile of each bundle. False if none has so many. */
static bool run_tiles(Desk *desk, size_t places, size_t depth) {
    size_t count = 0;
    for (Sitting *sitting = desk->sittings; sitting < desk->sittings + places; sitting++) {
        if (!has_tile(sitting, depth)) continue;
        sitting->tile = sitting->bundle->first + depth;
        desk->pending[count++] = sitting;
    }
    run_calls(desk, desk->pending, count);
    for (const Sitting *sitting = desk->sittings; sitting < desk->sittings + places; sitting++)
        if (has_tile(sitting, depth)) pass_on(sitting);
    return count > 0;
}

void run_bundles(Desk *desk, size_t station, size_t first, size_t count) {
    for (size_t place = 0; place < count; place++) begin_block(desk, place, station, first + place);
    for (bool goes_on = true; goes_on;) {
        for (size_t place = 0; place < count; place++)
            if (!desk->sittings[place].is_done) gather(desk, place);
        for (size_t depth = 0; run_tiles(desk, count, depth);) depth++;
        goes_on = false;
        for (Sitting *sitting = desk->sittings; sitting < desk->sittings + count; sitting++) {
            sitting->are_first = false;
            sitting->is_done = sitting->are_last;
            goes_on |= !sitting->is_done;
        }
    }
}
