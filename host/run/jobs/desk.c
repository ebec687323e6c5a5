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
                   .output_doubles = outputs * JOBS_IN_A_CALL * VISIT_LANES, .most_inlets = inlets};
    desk->doubles = desk->input_doubles + desk->output_doubles + kept;
    desk->places = run->paths.engine->backend->device < 0
                       ? 1 + followers
                       : larger(1, smaller(bundles, DEVICE_DOUBLES / desk->doubles));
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

/* The bundle that follows the tile in hand, with that tile's output as its input; or NULL. */
static Sitting *follower_of(const Sitting *leader) {
    Desk *desk = leader->desk;
    const Link *link = leader->station->sorted;
    if (!link || !desk->run->follows[link->to]) return NULL;
    size_t place = (size_t)(leader - desk->sittings) + 1;
    Sitting *sitting = sit_down(desk, place, link->to, leader->path, leader->tile);
    sitting->call.input = leader->call.output;
    sitting->call.input_gap = (unsigned)leader->station->code->outputs * VISIT_LANES;
    sitting->are_last = leader->are_last;
    return sitting;
}

static void set_rows(Sitting *sitting, size_t rows) {
    sitting->call.jobs = (unsigned)rows;
    for (size_t l = 0; l < VISIT_LANES; l++) sitting->counts[l] = rows;
}

static void run_follower(Sitting *sitting);

/* What has left the servers so far left before the first of them is free. */
static void pass_on(const Sitting *sitting) {
    take_outputs(sitting);
    Sitting *follower = follower_of(sitting);
    if (!follower) return;
    const Network *network = sitting->desk->run->network;
    size_t first = kept_place(network, sitting->station->code->first_server);
    memcpy(follower->arrivals, state_of(sitting) + first * VISIT_LANES, sizeof follower->arrivals);
    set_rows(follower, sitting->call.jobs);
    run_follower(follower);
}

static void run_follower(Sitting *sitting) {
    for (size_t depth = 0; depth < sitting->bundle->count; depth++) {
        sitting->tile = sitting->bundle->first + depth;
        run_calls(sitting->desk, &(Sitting *){sitting}, 1);
        pass_on(sitting);
    }
}

static void forget_taken_jobs(Sitting *sitting) {
    size_t queues = VISIT_LANES * sitting->station->outlets.count;
    for (size_t depth = 0; queues && depth < sitting->bundle->count; depth++) {
        sitting->tile = sitting->bundle->first + depth;
        for (size_t q = 0; q < queues; q++)
            queue_drop_ready(&sitting->own->queues[sitting->tile * queues + q]);
        Sitting *follower = follower_of(sitting);
        if (follower) forget_taken_jobs(follower);
    }
}

static void end_block(Sitting *sitting);

/* A job that has left stays with its server until another job takes that. */
static void empty_servers(const Sitting *sitting) {
    size_t rows = flush_servers(sitting);
    Sitting *follower = follower_of(sitting);
    if (!follower) {
        size_t counts[VISIT_LANES];
        for (size_t l = 0; l < VISIT_LANES; l++) counts[l] = rows;
        send_rows(sitting, sitting->station->sorted, counts);
        return;
    }
    for (size_t l = 0; l < VISIT_LANES; l++)
        follower->arrivals[l] = follower->bounds[l] =
            bound_after(sitting, l, sitting->station->sorted);
    set_rows(follower, rows);
    follower->are_last = true;
    run_follower(follower);
    end_block(follower);
}

static void end_block(Sitting *sitting) {
    for (size_t depth = 0; sitting->station->outlets.count && depth < sitting->bundle->count;
         depth++) {
        sitting->tile = sitting->bundle->first + depth;
        if (sitting->station->sorted) empty_servers(sitting);
        release_jobs(sitting);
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
    forget_taken_jobs(sitting);
}

/* False if no job is left. */
static bool gather(Desk *desk, size_t place) {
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
    return most > 0;
}

/* Runs that tile of each bundle. False if none has so many. */
static bool run_tiles(Desk *desk, size_t places, size_t depth) {
    size_t count = 0;
    for (Sitting *sitting = desk->sittings; sitting < desk->sittings + places; sitting++) {
        if (!sitting->call.jobs || depth >= sitting->bundle->count) continue;
        sitting->tile = sitting->bundle->first + depth;
        desk->pending[count++] = sitting;
    }
    run_calls(desk, desk->pending, count);
    for (const Sitting *sitting = desk->sittings; sitting < desk->sittings + places; sitting++)
        if (sitting->call.jobs && depth < sitting->bundle->count) pass_on(sitting);
    return count > 0;
}

void run_bundles(Desk *desk, size_t station, size_t first, size_t count) {
    for (size_t place = 0; place < count; place++) begin_block(desk, place, station, first + place);
    for (bool has_jobs = true; has_jobs;) {
        has_jobs = false;
        for (size_t place = 0; place < count; place++) has_jobs |= gather(desk, place);
        for (size_t depth = 0; run_tiles(desk, count, depth);) depth++;
    }
    for (size_t place = 0; place < count; place++) end_block(&desk->sittings[place]);
}
