/* Sets up a stream of jobs, and counts what it costs. */
#include <math.h>

#include "model/walk.h"
#include "run/jobs/jobs_engine.h"

enum { JOBS_IN_A_BLOCK = 1024, MOST_JOBS_IN_A_BLOCK = 1 << 22 };

/* In operations of a narrow lane. The first three are for a lane's visit: for each operation of
 * the step, for each free time, and for sending the job on. */
static const double OPERATION_COST = 8, FREE_TIME_COST = 30, SENDING_COST = 600;
static const double GATHERING_COST = 80; /* of one input of one stream's job */
static const double MERGING_COST = 500;  /* for each further inlet */
static const double DRAWING_COST = 2500; /* of one input of a new job */

static double largest(const Designs *designs, Expr e) {
    return e ? designs_survey(designs, e).high : 0;
}

static double usual(const Designs *designs, Expr e) {
    Interval range = e ? designs_survey(designs, e) : between(0, 0);
    return (range.low + range.high) / 2;
}

static double mean_job_rate(const Network *network, EventRates rates) {
    double rate = 0;
    EACH (origin, network->origins) rate += rates.each[origin->event];
    return rate;
}

/* The pilot run sees only the start of a few designs. */
static double peak_job_rate(const Network *network, const Designs *designs, EventRates rates) {
    const Model *model = network->model;
    double sum = 0;
    for (size_t e = 0; e < model->events.count; e++) {
        const Event *event = &model->events.at[e];
        Expr rate = event->rate ? event->rate : lifetime_rate(model->graph, event->lifetime);
        double peak =
            rate ? largest(designs, choice(model->graph, event->guard, rate, model->graph->zero))
                 : 0;
        sum += fmax(isfinite(peak) ? peak : 0, rates.each[e]);
    }
    return sum;
}

/* For a unit of model time. */
typedef struct {
    double of_lanes;
    double of_one; /* a design that shares no station */
    double of_any; /* what even one design costs */
} Cost;

static double visits_to(const Station *station, double jobs) {
    return station->visits > 0 ? fmin(station->visits, jobs) : jobs;
}

static Cost count_cost(const Network *network, const Designs *designs, const Sharers *sharers,
                       double jobs) {
    double drawing = jobs * DRAWING_COST * (double)form_at(network, 0).width;
    Cost cost = {drawing * (double)sharers->source.classes, 0, drawing};
    for (size_t s = 0; s < network->stations.count; s++) {
        const Station *station = &network->stations.at[s];
        double visits = visits_to(station, jobs), sent = 0;
        EACH (outlet, station->outlets)
            sent += fmin(visits_to(&network->stations.at[(*outlet)->to], jobs), visits);
        double listed = usual(designs, station->servers) + usual(designs, station->room);
        double in_kernel =
            visits * (OPERATION_COST * (double)station->operations + FREE_TIME_COST * listed);
        double inlets = (double)(s ? station->inlets.count : network->origins.count);
        double gathering =
            visits * (GATHERING_COST * (double)station->code->inputs + MERGING_COST * (inlets - 1));
        cost.of_lanes += (double)sharers->lanes[s].classes * (in_kernel + sent * SENDING_COST) +
                         (double)sharers->streams[s].classes * gathering;
        cost.of_one += in_kernel + sent * SENDING_COST + gathering;
        cost.of_any += VISIT_LANES * in_kernel;
    }
    return cost;
}

/* Only the numbers of classes are of use. The rows of an open list may come to share nothing. */
static Sharers usual_sharers(Arena *arena, const Network *network, const Designs *designs) {
    Sharers sharers = find_sharers(arena, network, group_of_all(designs));
    for (size_t s = 0; designs->open && s < network->stations.count; s++)
        sharers.streams[s].classes = sharers.lanes[s].classes = designs->count;
    return sharers;
}

double job_stream_cost(Analysis *analysis, EventRates rates) {
    const Network *network = network_new(analysis);
    Arena *scratch = arena_child(analysis->arena);
    Sharers sharers = find_sharers(scratch, network, group_of_all(analysis->designs));
    Cost cost = count_cost(network, analysis->designs, &sharers, mean_job_rate(network, rates));
    arena_free(scratch);
    return cost.of_lanes + cost.of_any;
}

static void add_kin(Engine *engine, Arena *arena, Expr e) {
    Exprs variables = e ? leaves_of(arena, e, OP_DESIGN) : (Exprs){0};
    EACH (variable, variables) {
        bool is_known = false;
        EACH (known, engine->kinship) is_known |= *known == (*variable)->index;
        if (!is_known) PUSH(arena, engine->kinship, (*variable)->index);
    }
}

static void find_kinship(Engine *engine, Arena *arena, const Network *network) {
    EACH (event, network->model->events) {
        Exprs parts = timing_of(arena, event);
        EACH (part, parts) add_kin(engine, arena, *part);
    }
    EACH (station, network->stations) {
        add_kin(engine, arena, station->servers);
        add_kin(engine, arena, station->room);
        for (size_t c = station->code->first; c < station->code->end; c++)
            add_kin(engine, arena, network->program->columns.at[c].start);
    }
}

/* It takes any group to share as much as all the designs do. */
static void size_lanes(Engine *engine, const Network *network, const Sharers *sharers) {
    const Designs *designs = engine->designs;
    double jobs = 1.5 * JOBS_IN_A_BLOCK, held = 0;
    double bytes = (double)sharers->source.classes * jobs * 8 * (double)form_at(network, 0).width;
    for (size_t s = 0; s < network->stations.count; s++) {
        const Station *station = &network->stations.at[s];
        double record = 0, lanes = (double)sharers->lanes[s].classes;
        EACH (outlet, station->outlets)
            record = fmax(record, 8 * (double)form_at(network, (*outlet)->to).width);
        double doubles = (double)(station->code->kept + 4 * station->accounts.count) +
                         largest(designs, station->servers) + largest(designs, station->room);
        double histograms = 2.0 * HISTOGRAM_BYTES * (double)station->samplings.count;
        bytes += lanes * (16 * doubles + jobs * record + histograms);
        if (station->holds_back) held += lanes * record;
    }
    engine->lane_bytes = 16 * network->stations.count;
    engine->row_bytes =
        (size_t)(bytes / (double)designs->count) + engine->model->histograms * HISTOGRAM_BYTES;
    engine->path_bytes = (size_t)fmin(bytes, 1 << 21);
    engine->job_bytes = held / (double)designs->count;
}

static size_t longest_log(const Model *model) {
    size_t rows = 0;
    EACH (event, model->events)
        if (event->lifetime && event->lifetime->data)
            rows = larger(rows, event->lifetime->data->count);
    return rows;
}

static Engine *open_stream(Job *job, Arena *arena, Analysis *analysis,
                           const EngineRequest *request) {
    const Model *model = analysis->model;
    const Designs *designs = request->designs;
    EventRates rates = request->rates;
    if (!rates.each) rates = measure_event_rates(job, arena, analysis, designs->count);
    const Network *network = network_new(analysis);
    JobsEngine *own = NEW(arena, JobsEngine, 1);
    Engine *engine = &own->engine;
    bool *shared = NEW(arena, bool, model->totals.count);
    shared[0] = !model->histograms;
    *engine = (Engine){job,
                       request->method,
                       designs,
                       model,
                       .deterministic = !network->is_random,
                       .shared = shared,
                       .granule = 1,
                       .most_lanes = SIZE_MAX,
                       .open = jobs_open_paths};
    adopt_rates(engine, rates);
    own->network = network;
    own->job_rate = peak_job_rate(network, designs, rates);
    own->block = JOBS_IN_A_BLOCK / own->job_rate;
    own->most_rows = MOST_JOBS_IN_A_BLOCK + longest_log(model);

    Arena *scratch = arena_child(arena);
    Sharers sharers = usual_sharers(scratch, network, designs);
    Cost cost = count_cost(network, designs, &sharers, mean_job_rate(network, rates));
    double events = rates.all > 0 ? rates.all : 1;
    engine->event_cost = fmax(cost.of_lanes / events / (double)designs->count, 1);
    engine->lone_cost = cost.of_one / events;
    engine->stream_cost = cost.of_any / events;
    size_lanes(engine, network, &sharers);
    arena_free(scratch);
    find_kinship(engine, arena, network);
    place_engine(engine, arena, request, (BackendRequest){network->program});
    return engine;
}

const Method JOB_STREAM = {
    .name = "jobs",
    .title = "a stream of jobs",
    .reason = "its jobs pass first-come resources, with no cycle",
    .effort = "events",
    .sharing = SHARES_JOBS,
    .obstacle = network_obstacle,
    .open = open_stream,
};
