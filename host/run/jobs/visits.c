/* Takes a bundle through the jobs that are ready for it: gathers them, has the back end run each
 * tile, books the sums, and sends the jobs on.
 *
 * Each lane's jobs are cut into calls at the same places whatever the other lanes of its tile are,
 * and so its sums have the same bits. */
#include <math.h>
#include <string.h>

#include "run/jobs/jobs_engine.h"

/* A device gets so much in one launch. */
enum { DEVICE_DOUBLES = 1 << 21 };

/* The intervals that one moment of a lane's jobs falls in. Those from `next` to `last` are still
 * to be booked; none is, if `next` is past the schedule. */
typedef struct {
    size_t next, last;
} Reach;

/* One bundle at work. */
typedef struct {
    size_t path;
    const Bundle *bundle;
    Merger mergers[VISIT_LANES];
    size_t counts[VISIT_LANES]; /* of jobs in the input */
    size_t tile;                /* in hand */
    VisitCall call;
    Reach reaches[MOMENTS][VISIT_LANES];
    bool knows_reach; /* whether a call has shown the latest times */
} Sitting;

struct Desk {
    const JobPaths *run;
    size_t worker;
    double *memory;
    size_t input_doubles, output_doubles, doubles; /* of one sitting */
    Sitting *sittings, **pending;
    VisitCall *calls;
    size_t places;
    const double **heads, **fields;
    size_t *gaps, most_inlets;

    size_t number; /* of the station in hand */
    const Station *station;
    const Seating *seating;
};

Desk *desk_new(Arena *arena, const JobPaths *run, size_t worker) {
    const Network *network = run->network;
    const Backend *backend = run->paths.engine->backend;
    size_t inputs = 0, outputs = 0, kept = 0, inlets = network->origins.count, bundles = 0;
    for (size_t s = 0; s < network->stations.count; s++) {
        const Station *station = &network->stations.at[s];
        inputs = larger(inputs, station->code->inputs);
        outputs = larger(outputs, station->code->outputs);
        inlets = larger(inlets, station->inlets.count);
        bundles = larger(bundles, run->seatings[s].bundles.count * run->room);
        EACH (tile, run->seatings[s].tiles) kept = larger(kept, tile->doubles);
    }
    Desk *desk = NEW(arena, Desk, 1);
    *desk = (Desk){run, worker, .input_doubles = inputs * JOBS_IN_A_CALL * VISIT_LANES,
                   .output_doubles = outputs * JOBS_IN_A_CALL * VISIT_LANES, .most_inlets = inlets};
    desk->doubles = desk->input_doubles + desk->output_doubles + kept;
    desk->places =
        backend->device < 0 ? 1 : larger(1, smaller(bundles, DEVICE_DOUBLES / desk->doubles));
    desk->memory = NEW(arena, double, desk->places * desk->doubles);
    desk->sittings = NEW(arena, Sitting, desk->places);
    desk->pending = NEW(arena, Sitting *, desk->places + 8);
    desk->calls = NEW(arena, VisitCall, desk->places + 2);
    desk->heads = NEW(arena, const double *, desk->places *VISIT_LANES *inlets);
    desk->fields = NEW(arena, const double *, inputs + 8);
    desk->gaps = NEW(arena, size_t, inputs + 8);
    return desk;
}

size_t desk_places(const Desk *desk) { return desk->places; }

static StationPath *path_of(const Desk *desk, const Sitting *sitting) {
    return &desk->run->each[sitting->path].stations[desk->number];
}

static uint32_t design_at(const Desk *desk, size_t tile, size_t lane) {
    return desk->seating->design_in[tile * VISIT_LANES + lane];
}

static JobQueue *queue_at(const Desk *desk, const Sitting *sitting, size_t seat, size_t outlet) {
    return &path_of(desk, sitting)->queues[seat * desk->station->outlets.count + outlet];
}

static void open_merger(const Desk *desk, Merger *merger, size_t path, size_t design) {
    const JobPaths *run = desk->run;
    const Network *network = run->network;
    RecordForm form = form_at(network, desk->number);
    size_t origins = desk->number ? 0 : network->origins.count;
    for (size_t o = 0; o < origins; o++)
        merger_add(merger,
                   &run->each[path].origins[run->sharers.source.class_of[design] * origins + o],
                   form);
    EACH (inlet, desk->station->inlets) {
        size_t from = (*inlet)->from, seat = run->seatings[from].seat_of[design];
        size_t queue = seat * network->stations.at[from].outlets.count + (*inlet)->outlet;
        merger_add(merger, &run->each[path].stations[from].queues[queue], form);
    }
}

static void sit_down(Desk *desk, size_t place, size_t number) {
    size_t bundles = desk->seating->bundles.count, input = place * desk->doubles;
    Sitting *sitting = &desk->sittings[place];
    sitting->path = number / bundles;
    sitting->bundle = &desk->seating->bundles.at[number % bundles];
    sitting->call =
        (VisitCall){(unsigned)desk->number, .input = (unsigned)input,
                    .output = (unsigned)(input + desk->input_doubles),
                    .kept = (unsigned)(input + desk->input_doubles + desk->output_doubles)};
    for (size_t l = 0; l < VISIT_LANES; l++) {
        uint32_t design = design_at(desk, sitting->bundle->first, l);
        merger_open(&sitting->mergers[l],
                    desk->heads + (place * VISIT_LANES + l) * desk->most_inlets);
        if (design != NO_DESIGN) open_merger(desk, &sitting->mergers[l], sitting->path, design);
    }
    JobQueue *queues = queue_at(desk, sitting, sitting->bundle->first * VISIT_LANES, 0);
    for (size_t q = 0; q < sitting->bundle->count * VISIT_LANES * desk->station->outlets.count; q++)
        queue_drop_ready(&queues[q]);
}

/* False if no job is left. */
static bool gather(const Desk *desk, Sitting *sitting) {
    RecordForm form = form_at(desk->run->network, desk->number);
    double *input = desk->memory + sitting->call.input;
    size_t most = 0;
    for (size_t l = 0; l < VISIT_LANES; l++) {
        sitting->counts[l] = smaller(sitting->mergers[l].left, JOBS_IN_A_CALL);
        most = larger(most, sitting->counts[l]);
    }
    for (size_t l = 0; l < VISIT_LANES; l++) {
        if (sitting->counts[l])
            merger_take(&sitting->mergers[l], form, sitting->counts[l], input + l);
        for (size_t job = sitting->counts[l]; job < most; job++)
            input[job * form.width * VISIT_LANES + l] = INFINITY;
    }
    sitting->call.jobs = (unsigned)most;
    return most > 0;
}

static double *state_of(const Desk *desk, const Sitting *sitting, size_t tile) {
    return path_of(desk, sitting)->state + desk->seating->tiles.at[tile].state;
}

/* No job that is yet to come can be served before this. */
static double opening_of(const Desk *desk, const double *state, size_t lane) {
    const Network *network = desk->run->network;
    const StationCode *code = desk->station->code;
    double first = state[kept_place(network, code->first_server) * VISIT_LANES + lane];
    if (code->rota == NO_SUCH_COLUMN) return first;
    double opening = state[(kept_place(network, code->rota) + ROTA_OPENING) * VISIT_LANES + lane];
    /* The step may round that to its decimals. */
    return fmax(first, opening) * (1 - 1e-15);
}

/* Fills in where each moment begins, and a guess at where it ends. */
static void guess_reaches(const Desk *desk, Sitting *sitting) {
    const JobPaths *run = desk->run;
    const double *input = desk->memory + sitting->call.input;
    const double *state = state_of(desk, sitting, sitting->tile);
    size_t past = run->paths.schedule.count, gap = desk->station->code->inputs * VISIT_LANES;
    for (size_t l = 0; l < VISIT_LANES; l++) {
        size_t count = design_at(desk, sitting->tile, l) == NO_DESIGN ? 0 : sitting->counts[l];
        size_t first = count ? interval_of(run, input[l]) : past;
        size_t last = count ? interval_of(run, input[(count - 1) * gap + l]) : past;
        sitting->reaches[MOMENT_ARRIVAL][l] = sitting->reaches[MOMENT_UNSERVED][l] =
            (Reach){first, last};
        if (count && desk->station->servers)
            first = larger(first, interval_of(run, opening_of(desk, state, l)));
        sitting->reaches[MOMENT_SERVED][l] = (Reach){first, larger(first, last)};
    }
    sitting->knows_reach = false;
}

static bool is_in_one_interval(const Desk *desk, const Sitting *sitting) {
    bool is_one = true;
    for (Moment m = 0; m < MOMENTS; m++)
        for (size_t l = 0; desk->station->has_moment[m] && l < VISIT_LANES; l++)
            is_one &= sitting->reaches[m][l].last <= sitting->reaches[m][l].next;
    return is_one;
}

/* A call starts from the tile's state, which stays as it is until the last one is done. */
static void prepare_call(const Desk *desk, Sitting *sitting, unsigned form) {
    const JobPaths *run = desk->run;
    const Station *station = desk->station;
    const StationTile *tile = &desk->seating->tiles.at[sitting->tile];
    double *kept = desk->memory + sitting->call.kept;
    memcpy(kept, state_of(desk, sitting, sitting->tile), tile->doubles * sizeof *kept);
    for (Moment m = 0; m < MOMENTS; m++)
        for (size_t l = 0; station->has_moment[m] && l < VISIT_LANES; l++) {
            size_t interval = smaller(sitting->reaches[m][l].next, run->paths.schedule.count - 1);
            kept[station->low[m] * VISIT_LANES + l] = interval_start(run, interval);
            kept[station->high[m] * VISIT_LANES + l] = interval_end(run, interval);
        }
    if (station->code->rota != NO_SUCH_COLUMN)
        fill(kept + (kept_place(run->network, station->code->rota) + ROTA_LAST) * VISIT_LANES,
             VISIT_LANES, last_time(run));
    sitting->call.form = form;
    sitting->call.later_servers = tile->later_servers;
    sitting->call.later_places = tile->later_places;
}

/* The last jobs before a stop are seldom all done by then. */
static unsigned likely_form(const Desk *desk, const Sitting *sitting) {
    const JobPaths *run = desk->run;
    bool is_last = run->block_end == interval_end(run, run->interval);
    for (size_t l = 0; l < VISIT_LANES; l++) is_last &= !sitting->mergers[l].left;
    bool lasts =
        desk->station->has_moment[MOMENT_SERVED] || desk->station->has_moment[MOMENT_UNSERVED];
    return is_in_one_interval(desk, sitting) && !(is_last && lasts) ? VISIT_WHOLE : VISIT_LIMITED;
}

static void learn_reaches(const Desk *desk, Sitting *sitting) {
    const double *kept = desk->memory + sitting->call.kept;
    for (Moment m = MOMENT_SERVED; m < MOMENTS; m++)
        for (size_t l = 0; desk->station->has_moment[m] && l < VISIT_LANES; l++)
            sitting->reaches[m][l].last =
                interval_of(desk->run, kept[desk->station->latest[m] * VISIT_LANES + l]);
    sitting->knows_reach = true;
}

static void note_lack_of_memory(const Desk *desk, const Sitting *sitting, size_t lane) {
    Trouble trouble = {TROUBLE_NO_MEMORY, .design = design_at(desk, sitting->tile, lane),
                       .path = sitting->path};
    note_mishap(desk->run, desk->worker, (Mishap){trouble});
}

/* Returns whether any lane has another interval to come. */
static bool book_sums(const Desk *desk, Sitting *sitting) {
    const JobPaths *run = desk->run;
    const Station *station = desk->station;
    const double *kept = desk->memory + sitting->call.kept;
    Ledger *ledger = &path_of(desk, sitting)->ledgers[sitting->tile];
    size_t past = run->paths.schedule.count, furthest = run->interval;
    for (Moment m = 0; m < MOMENTS; m++)
        for (size_t l = 0; station->has_moment[m] && l < VISIT_LANES; l++)
            if (sitting->reaches[m][l].next < past)
                furthest = larger(furthest, sitting->reaches[m][l].next);
    if (!ledger_reach(run, ledger, station, furthest)) {
        note_lack_of_memory(desk, sitting, 0);
        return false;
    }
    EACH (reading, station->readings) {
        const double *sums = kept + reading->places[sitting->call.form] * VISIT_LANES;
        for (size_t l = 0; l < VISIT_LANES; l++) {
            size_t interval = sitting->reaches[reading->moment][l].next;
            size_t row = (interval - run->interval) * station->accounts.count + reading->account;
            if (interval < past) ledger->sums[row * VISIT_LANES + l] += reading->sign * sums[l];
        }
    }
    bool goes_on = false;
    for (Moment m = 0; m < MOMENTS; m++)
        for (size_t l = 0; station->has_moment[m] && l < VISIT_LANES; l++) {
            Reach *reach = &sitting->reaches[m][l];
            reach->next = reach->next < reach->last ? reach->next + 1 : past;
            goes_on |= reach->next < past;
        }
    return goes_on;
}

/* Where a lane's first job has the value, and how far apart the jobs are. */
static const double *field_in(const Desk *desk, const Sitting *sitting, Field field, size_t *gap) {
    const StationCode *code = desk->station->code;
    *gap = (field.is_output ? code->outputs : code->inputs) * VISIT_LANES;
    return desk->memory + (field.is_output ? sitting->call.output : sitting->call.input) +
           field.place * VISIT_LANES;
}

static bool take_samples(const Desk *desk, const Sitting *sitting, size_t lane) {
    const JobPaths *run = desk->run;
    const Station *station = desk->station;
    Ledger *ledger = &path_of(desk, sitting)->ledgers[sitting->tile];
    for (size_t s = 0; s < station->samplings.count; s++) {
        size_t time_gap, gap;
        const double *times = field_in(desk, sitting, station->samplings.at[s].time, &time_gap);
        const double *values = field_in(desk, sitting, station->samplings.at[s].value, &gap);
        for (size_t job = 0; job < sitting->counts[lane]; job++) {
            size_t interval = interval_of(run, times[job * time_gap + lane]);
            if (interval == run->paths.schedule.count) continue;
            size_t row = (interval - run->interval) * station->samplings.count + s;
            if (!ledger_reach(run, ledger, station, interval) ||
                !histogram_add(&ledger->histograms[row * VISIT_LANES + lane],
                               values[job * gap + lane]))
                return false;
        }
    }
    return true;
}

static bool send_on(const Desk *desk, const Sitting *sitting, size_t lane) {
    size_t seat = sitting->tile * VISIT_LANES + lane;
    bool *is_overloaded = &path_of(desk, sitting)->is_overloaded[seat];
    EACH (outlet, desk->station->outlets) {
        const Link *link = *outlet;
        RecordForm form = form_at(desk->run->network, link->to);
        JobQueue *queue = queue_at(desk, sitting, seat, link->outlet);
        for (size_t k = 0; k < form.width; k++)
            desk->fields[k] = field_in(desk, sitting, link->fields[k], &desk->gaps[k]) + lane;
        if (!*is_overloaded && !queue_add(queue, form, desk->fields, desk->gaps,
                                          sitting->counts[lane], last_time(desk->run)))
            return false;
    }
    return true;
}

static void look_for_fault(const Desk *desk, const Sitting *sitting, size_t lane) {
    const Station *station = desk->station;
    const double *found = desk->memory + sitting->call.kept + station->fault * VISIT_LANES + lane;
    if (!station->checks.count || !(found[FAULT_TIME * VISIT_LANES] <= last_time(desk->run)))
        return;
    Mishap mishap = {{TROUBLE_FAULT, .design = design_at(desk, sitting->tile, lane),
                      .time = found[FAULT_TIME * VISIT_LANES], .path = sitting->path},
                     {&station->checks.at[(size_t)found[FAULT_CHECK * VISIT_LANES]]}};
    for (size_t i = 0; i < LENGTH(mishap.fault.values); i++)
        mishap.fault.values[i] = found[(FAULT_VALUES + i) * VISIT_LANES];
    note_mishap(desk->run, desk->worker, mishap);
}

/* The tile keeps the state that the call left, and its sums stay 0. */
static void finish_tile(const Desk *desk, const Sitting *sitting) {
    const Station *station = desk->station;
    double *state = state_of(desk, sitting, sitting->tile);
    memcpy(state, desk->memory + sitting->call.kept,
           desk->seating->tiles.at[sitting->tile].doubles * sizeof *state);
    EACH (sum, station->sums) fill(state + *sum * VISIT_LANES, VISIT_LANES, 0);
    for (size_t l = 0; l < VISIT_LANES; l++) {
        if (design_at(desk, sitting->tile, l) == NO_DESIGN || !sitting->counts[l]) continue;
        look_for_fault(desk, sitting, l);
        if (!take_samples(desk, sitting, l) || !send_on(desk, sitting, l))
            note_lack_of_memory(desk, sitting, l);
    }
}

/* Returns whether the tile needs another call. Jobs that reach over several intervals take one for
 * each. */
static bool take_outcome(const Desk *desk, Sitting *sitting) {
    if (!sitting->knows_reach) learn_reaches(desk, sitting);
    bool is_usable = sitting->call.form == VISIT_LIMITED || is_in_one_interval(desk, sitting);
    if (is_usable && !book_sums(desk, sitting)) {
        finish_tile(desk, sitting);
        return false;
    }
    prepare_call(desk, sitting, VISIT_LIMITED);
    return true;
}

/* Runs that tile of each bundle. False if none has so many. */
static bool run_tiles(Desk *desk, size_t sittings, size_t depth) {
    Backend *backend = desk->run->paths.engine->backend;
    size_t count = 0;
    for (Sitting *sitting = desk->sittings; sitting < desk->sittings + sittings; sitting++) {
        if (!sitting->call.jobs || depth >= sitting->bundle->count) continue;
        sitting->tile = sitting->bundle->first + depth;
        guess_reaches(desk, sitting);
        prepare_call(desk, sitting, likely_form(desk, sitting));
        desk->pending[count++] = sitting;
    }
    bool has_any = count > 0;
    while (count) {
        for (size_t i = 0; i < count; i++) desk->calls[i] = desk->pending[i]->call;
        backend->run_visits(backend, &(VisitBlock){desk->memory, sittings * desk->doubles,
                                                   desk->calls, count, desk->worker});
        size_t left = 0;
        for (size_t i = 0; i < count; i++)
            if (take_outcome(desk, desk->pending[i])) desk->pending[left++] = desk->pending[i];
        count = left;
    }
    return has_any;
}

static void release_jobs(const Desk *desk, const Sitting *sitting, size_t tile, size_t lane) {
    size_t seat = tile * VISIT_LANES + lane;
    EACH (outlet, desk->station->outlets) {
        JobQueue *queue = queue_at(desk, sitting, seat, (*outlet)->outlet);
        double bound = sitting->mergers[lane].bound;
        if ((*outlet)->is_eager)
            bound =
                fmax(bound, opening_of(desk, state_of(desk, sitting, tile), lane) * (1 - 0x1p-52));
        queue_release(queue, form_at(desk->run->network, (*outlet)->to), bound);
        if (queue->end - queue->ready <= MOST_JOBS) continue;
        path_of(desk, sitting)->is_overloaded[seat] = true;
        queue_free(queue);
        *queue = (JobQueue){.bound = bound};
    }
}

void run_bundles(Desk *desk, size_t station, size_t first, size_t count) {
    desk->number = station;
    desk->station = &desk->run->network->stations.at[station];
    desk->seating = &desk->run->seatings[station];
    for (size_t i = 0; i < count; i++) sit_down(desk, i, first + i);
    for (bool has_jobs = true; has_jobs;) {
        has_jobs = false;
        for (size_t i = 0; i < count; i++) has_jobs |= gather(desk, &desk->sittings[i]);
        for (size_t depth = 0; run_tiles(desk, count, depth);) depth++;
    }
    for (const Sitting *sitting = desk->sittings; sitting < desk->sittings + count; sitting++)
        for (size_t i = 0; i < sitting->bundle->count * VISIT_LANES; i++) {
            size_t tile = sitting->bundle->first + i / VISIT_LANES;
            if (design_at(desk, tile, i % VISIT_LANES) != NO_DESIGN)
                release_jobs(desk, sitting, tile, i % VISIT_LANES);
        }
}
