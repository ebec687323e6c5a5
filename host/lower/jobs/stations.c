/* Builds each station's steps from the routes, last station first, since each says what those
 * before it must bring. */
#include <assert.h>
#include <math.h>

#include "lower/jobs/routes.h"

typedef struct {
    Routes *routes;
    Graph *graph;
    Arena *arena;
    Network *network;
    Fields **fields;   /* of each halt */
    size_t *position;  /* of each halt among the stations */
    bool *meets_merge; /* of each halt: whether streams merge at it or after it */
} Builder;

/* The station in hand. */
typedef struct {
    Builder *builder;
    Graph *graph;
    const Halt *halt;
    Fields *fields;
    Station *station;
    Step common, forms[VISIT_FORMS];
    Expr is_real; /* whether the job is no padding */
    Expr low[MOMENTS], high[MOMENTS];
    Exprs times[MOMENTS];
    Map sums;            /* by what they add */
    const Inlet *sorted; /* of a later station, if the servers carry its jobs */
    Exprs carried;
} Work;

static size_t place_of(const Work *work, Expr column) {
    return kept_place(work->builder->network, column->index);
}

static Expr add_kept(Work *work, ColumnRole role, const char *name, double start) {
    return add_station_column(work->fields, role, name, constant(work->graph, start));
}

static void set(Work *work, Expr column, Expr value) {
    PUSH(work->builder->arena, work->common.statements, statement_set(column->index, value));
}

static Expr really(Work *work, Expr when) {
    return both(work->graph, work->is_real, over_fields(work->fields, when));
}

/* The free time is replaced by that of the jobs, which may be none. */
static void replace_free_time(Work *work, Met met, const Traveller *jobs) {
    Expr column = work->fields->met[met];
    Expr when = jobs->when ? really(work, jobs->when) : work->graph->zero;
    Expr time = jobs->when ? over_fields(work->fields, jobs->now) : column;
    set(work, column, choice(work->graph, when, time, column));
}

static void add_met_columns(Work *work) {
    Fields *fields = work->fields;
    const Resource *resource = work->halt->resource;
    for (size_t t = 0; t < work->halt->trace_takers.count; t++)
        fields->met[MET_TRACE + t] = add_kept(work, COLUMN_STATE, "the next row of a trace", 0);
    if (!resource) return;
    work->station->servers = resource->servers;
    fields->met[MET_SERVER] = add_kept(work, COLUMN_STATE, "the first server to be free", 0);
    fields->code.first_server = fields->met[MET_SERVER]->index;
    fields->code.carried = work->sorted ? larger(work->sorted->inputs.count - 1, 1) : 0;
    for (size_t v = 0; v < fields->code.carried; v++)
        PUSH(work->builder->arena, work->carried,
             add_kept(work, COLUMN_STATE, "what it carries", NO_JOB));
    /* A rota's columns must be the last, so this stands in for its first until then. */
    fields->met[MET_OPENING] = leaf(work->graph, OP_OPERAND, TYPE_REAL, 0);
    if (!is_limited(work->builder->routes, resource->room)) return;
    work->station->room = resource->room;
    fields->met[MET_PLACE] = add_kept(work, COLUMN_STATE, "the first place to be free", 0);
    fields->code.first_place = fields->met[MET_PLACE]->index;
}

static void update_met_columns(Work *work) {
    for (size_t t = 0; t < work->halt->trace_takers.count; t++) {
        Expr row = work->fields->met[MET_TRACE + t];
        set(work, row, plus(work->graph, row, really(work, work->halt->trace_takers.at[t])));
    }
    if (work->station->servers) replace_free_time(work, MET_SERVER, &work->halt->release);
    if (work->station->room) replace_free_time(work, MET_PLACE, &work->halt->vacation);
}

static void open_moment(Work *work, Moment moment) {
    Station *station = work->station;
    if (station->has_moment[moment]) return;
    station->has_moment[moment] = true;
    work->low[moment] = add_kept(work, COLUMN_SCRATCH, "the lower limit", 0);
    work->high[moment] = add_kept(work, COLUMN_SCRATCH, "the upper limit", 0);
    station->interval[moment] = place_of(work, add_kept(work, COLUMN_SCRATCH, "their interval", 0));
    station->low[moment] = place_of(work, work->low[moment]);
    station->high[moment] = place_of(work, work->high[moment]);
}

static size_t account_for(Work *work, Account wanted) {
    Station *station = work->station;
    for (size_t a = 0; a < station->accounts.count; a++)
        if (station->accounts.at[a].kind == wanted.kind &&
            station->accounts.at[a].target == wanted.target)
            return a;
    PUSH(work->builder->arena, station->accounts, wanted);
    return station->accounts.count - 1;
}

/* `amounts` has what each form adds to it, or NULL. The last of those names it. */
static size_t sum_for(Work *work, const Expr amounts[VISIT_FORMS]) {
    MapValue *known = note(&work->sums, amounts[VISIT_LIMITED] ? amounts[VISIT_LIMITED] : *amounts);
    if (known->pointer) return place_of(work, known->pointer);
    Expr column = known->pointer = add_kept(work, COLUMN_SUM, "a sum", 0);
    for (size_t form = 0; form < VISIT_FORMS; form++)
        if (amounts[form] && !is_value(amounts[form], 0))
            PUSH(work->builder->arena, work->forms[form].statements,
                 statement_add(column->index, NULL, amounts[form]));
    return place_of(work, column);
}

static void add_reading(Work *work, const Note *note, AccountKind kind, Expr amount) {
    Graph *graph = work->graph;
    Moment moment = note->at.moment;
    Expr when = over_fields(work->fields, note->at.when);
    Expr time = over_fields(work->fields, note->at.time);
    Expr is_within = at_most(graph, time, work->high[moment]);
    if (!work->builder->network->is_one_interval)
        is_within = both(graph, less(graph, work->low[moment], time), is_within);
    /* At station 0 a time may be an input of its own, which padding does not make infinite. */
    if (!work->fields->halt) is_within = both(graph, work->is_real, is_within);
    Expr whole = choice(graph, both(graph, work->is_real, when), amount, graph->zero);
    Expr limited = choice(graph, both(graph, is_within, when), amount, graph->zero);
    Reading reading = {account_for(work, (Account){kind, note->account.target}), moment, note->sign,
                       amount->type == TYPE_BOOLEAN};
    reading.places[VISIT_LIMITED] =
        sum_for(work, (Expr[]){reading.is_count ? NULL : whole, limited});
    reading.places[VISIT_WHOLE] =
        reading.is_count ? sum_for(work, (Expr[]){whole, NULL}) : reading.places[VISIT_LIMITED];
    PUSH(work->builder->arena, work->station->readings, reading);
}

static bool is_averaged(const Builder *builder, size_t state) {
    const Model *model = builder->routes->model;
    Expr own = model->states.at[state].leaf;
    EACH (total, model->totals)
        if (total->kind == TOTAL_INTEGRAL &&
            substitute(builder->graph, total->of, own, builder->graph->zero) != total->of)
            return true;
    return false;
}

static void add_sampling(Work *work, const Note *note, const Total *total) {
    Expr time = choice(work->graph, note->at.when, note->at.time, constant(work->graph, INFINITY));
    Sampling sampling = {total->histogram, field_for(work->fields, &work->common, time)};
    sampling.value = field_for(work->fields, &work->common, note->amount);
    PUSH(work->builder->arena, work->station->samplings, sampling);
}

static void take_note(Work *work, const Note *note) {
    const Model *model = work->builder->routes->model;
    Account account = note->account;
    Moment moment = note->at.moment;
    if (account.kind == ACCOUNT_TOTAL && model->totals.at[account.target].kind == TOTAL_QUANTILE) {
        if (feeds_histogram(model, account.target))
            add_sampling(work, note, &model->totals.at[account.target]);
        return;
    }
    open_moment(work, moment);
    Expr release = met_leaf(work->builder->routes, work->fields->halt, MET_RELEASE);
    PUSH(work->builder->arena, work->times[moment],
         note->at.time == release ? work->halt->release.now : note->at.time);
    add_reading(work, note, account.kind, over_fields(work->fields, note->amount));
    if (account.kind == ACCOUNT_CHANGE && is_averaged(work->builder, account.target))
        add_reading(
            work, note, ACCOUNT_LAG,
            minus(work->graph, over_fields(work->fields, note->at.time), work->low[moment]));
}

/* Whether another of the times is plainly no earlier. */
static bool is_outlasted(Work *work, Exprs times, Expr time) {
    EACH (other, times)
        for (Expr e = *other; e->op == OP_ADD; e = e->a) {
            if (!(range_of(&work->builder->routes->ranges, e->b).low >= 0)) break;
            if (e->a == time) return true;
        }
    return false;
}

/* The host learns from it which intervals the sums belong to. An undefined time is passed over. */
static void track_latest(Work *work, Moment moment) {
    Graph *graph = work->graph;
    Expr column = add_kept(work, COLUMN_SUM, "the latest time", 0), latest = column;
    Map seen = map_new(work->builder->arena);
    EACH (time, work->times[moment]) {
        if (note(&seen, *time)->index++ || is_outlasted(work, work->times[moment], *time)) continue;
        Expr real = choice(graph, work->is_real, over_fields(work->fields, *time), graph->zero);
        latest = binary(graph, OP_MAX, real, latest);
    }
    set(work, column, latest);
    work->station->latest[moment] = place_of(work, column);
}

static void add_hazards(Work *work) {
    Graph *graph = work->graph;
    Station *station = work->station;
    Expr columns[FAULT_COLUMNS], values[FAULT_COLUMNS];
    for (size_t i = 0; i < FAULT_COLUMNS; i++)
        values[i] = columns[i] = add_kept(work, COLUMN_STATE, "of the first fault", INFINITY);
    station->fault = place_of(work, columns[0]);
    EACH (hazard, work->halt->hazards) {
        const Check *check = &hazard->check;
        const Expr found[FAULT_COLUMNS] = {hazard->at.time,
                                           constant(graph, (double)station->checks.count),
                                           check->value, check->low, check->high};
        Expr is_first = both(graph, really(work, hazard->at.when),
                             less(graph, over_fields(work->fields, hazard->at.time), values[0]));
        for (size_t i = 0; i < FAULT_COLUMNS; i++)
            if (found[i])
                values[i] = choice(graph, is_first, over_fields(work->fields, found[i]), values[i]);
        PUSH(work->builder->arena, station->checks, *check);
    }
    for (size_t i = 0; i < FAULT_COLUMNS; i++) set(work, columns[i], values[i]);
}

/* A job that takes the first server sends on the one that had it. That one's values are the first
 * outputs, as the next station takes them. */
static void carry_jobs(Work *work) {
    Graph *graph = work->graph;
    Fields *fields = work->fields;
    Exprs inputs = work->sorted->inputs;
    Expr takes = really(work, work->halt->release.when), no_job = constant(graph, NO_JOB);
    Expr has_job = both(graph, takes, negation(graph, equal(graph, work->carried.at[0], no_job)));
    for (size_t i = 0; i < inputs.count; i++)
        set(work, add_station_column(fields, COLUMN_OUTPUT, "of the job that leaves", NULL),
            i ? work->carried.at[i - 1]
              : choice(graph, has_job, fields->met[MET_SERVER], constant(graph, INFINITY)));
    for (size_t v = 0; v < work->carried.count; v++) {
        Expr value = v + 1 < inputs.count ? over_fields(fields, inputs.at[v + 1]) : graph->zero;
        if (!v) value = choice(graph, over_fields(fields, work->sorted->jobs.when), value, no_job);
        set(work, work->carried.at[v], choice(graph, takes, value, work->carried.at[v]));
    }
}

/* Carrying costs every job some operations for each server and value. Where that is little, and
 * many jobs go one way, it is far cheaper than having the host sort them. */
static const Inlet *choose_sorted(const Builder *builder, size_t number) {
    enum { MOST_MOVED = 64, FEWEST_ONE_IN = 4 };
    const Routes *routes = builder->routes;
    const Halt *halt = &routes->halts.at[number];
    if (!halt->resource) return NULL;
    double servers = designs_survey(routes->analysis->designs, halt->resource->servers).high;
    double most_visits = halt->visits / FEWEST_ONE_IN;
    const Inlet *best = NULL;
    for (size_t to = 1; to < routes->halts.count; to++) {
        if (!builder->fields[to] || builder->meets_merge[to]) continue;
        const Inlet *inlet = builder->fields[to]->inlets.at;
        bool is_light = servers <= MOST_SORTING_SERVERS &&
                        inlet->inputs.count <= 1 + MOST_CARRIED &&
                        servers * (double)inlet->inputs.count <= MOST_MOVED;
        if (inlet->from != number || !inlet->jobs.has_just_left || !is_light) continue;
        if (routes->halts.at[to].visits < most_visits) continue;
        best = inlet;
        most_visits = routes->halts.at[to].visits;
    }
    return best;
}

static void add_link(Work *work, size_t to, const Inlet *inlet) {
    Builder *builder = work->builder;
    Link *link = NEW(builder->arena, Link, 1);
    *link = (Link){builder->position[inlet->from],
                   builder->position[to],
                   work->station->outlets.count,
                   NEW(builder->arena, Field, inlet->inputs.count),
                   !builder->meets_merge[to] && inlet->jobs.moment == MOMENT_SERVED,
                   inlet == work->sorted};
    for (size_t i = 0; i < inlet->inputs.count; i++)
        link->fields[i] = link->is_sorted
                              ? (Field){true, i}
                              : field_for(work->fields, &work->common, inlet->inputs.at[i]);
    builder->meets_merge[inlet->from] |= builder->meets_merge[to];
    work->station->holds_back |= builder->meets_merge[to] && inlet->jobs.moment == MOMENT_SERVED;
    if (link->is_sorted) work->station->sorted = link;
    PUSH(builder->arena, work->station->outlets, link);
    PUSH(builder->arena, builder->network->stations.at[link->to].inlets, link);
}

static void add_links(Work *work) {
    const Builder *builder = work->builder;
    for (size_t to = 1; to < builder->routes->halts.count; to++) {
        if (!builder->fields[to]) continue;
        EACH (inlet, builder->fields[to]->inlets)
            if (inlet->from == work->fields->halt) add_link(work, to, inlet);
    }
}

/* A column with no value given is a state. */
static Expr add_rota_column(Work *work, Expr value) {
    return add_station_column(work->fields, value ? COLUMN_PARAMETER : COLUMN_STATE,
                              "part of the rota", value);
}

/* Returns its first column. */
static Expr add_rota(Work *work) {
    Graph *graph = work->graph;
    const Model *model = work->builder->routes->model;
    Exprs table = {0};
    Expr most = graph->zero;
    EACH (slice, model->slices) {
        Expr servers = in_slice(work->builder->arena, graph, slice, work->station->servers);
        most = binary(graph, OP_MAX, most, servers);
        PUSH(work->builder->arena, table, constant(graph, slice->end));
        PUSH(work->builder->arena, table, servers);
    }
    const Expr head[ROTA_TABLE] = {
        [ROTA_MOST] = most, [ROTA_SLICES] = constant(graph, (double)model->slices.count)};
    Expr first = add_rota_column(work, head[0]);
    for (size_t i = 1; i < ROTA_TABLE; i++) add_rota_column(work, head[i]);
    EACH (entry, table) add_rota_column(work, *entry);
    work->station->servers = most;
    work->fields->code.rota = first->index;
    return first;
}

static void add_steps(Work *work) {
    Arena *arena = work->builder->arena;
    Fields *fields = work->fields;
    bool has_rota = work->station->servers && work->station->servers->uses & USES_PERIOD;
    Expr opening[] = {fields->met[MET_OPENING], has_rota ? add_rota(work) : NULL};
    Rewriter to_rota = rewriter_new(arena, work->graph, replace_first_by_second, opening);
    for (size_t form = 0; form < VISIT_FORMS; form++) {
        Step *step = &work->forms[form];
        step_append(arena, step, &work->common);
        if (form == VISIT_WHOLE && work->builder->network->is_one_interval) *step = (Step){0};
        if (has_rota) step_rewrite(step, &to_rota);
        fields->code.steps[form] = program_add_step(fields->program, *step, true).step;
    }
    size_t usual = work->builder->network->is_one_interval ? VISIT_LIMITED : VISIT_WHOLE;
    work->station->operations = step_nodes(arena, &work->forms[usual]).count;
}

static void add_station(Builder *builder, size_t number) {
    Graph *graph = builder->graph;
    Arena *arena = builder->arena;
    Program *program = builder->network->program;
    size_t position = builder->position[number];
    Work work = {builder,
                 graph,
                 &builder->routes->halts.at[number],
                 fields_new(builder->routes, program, number),
                 &builder->network->stations.at[position],
                 .sums = map_new(arena),
                 .sorted = choose_sorted(builder, number)};
    work.is_real = less(graph, work.fields->met[MET_ARRIVAL], constant(graph, INFINITY));
    work.station->visits = work.halt->visits;
    builder->meets_merge[number] = work.fields->inlets.count > 1;
    add_met_columns(&work);
    update_met_columns(&work);
    if (work.sorted) carry_jobs(&work);
    EACH (note, work.halt->notes) take_note(&work, note);
    for (Moment moment = MOMENT_SERVED; moment < MOMENTS; moment++)
        if (work.station->has_moment[moment] && !builder->network->is_one_interval)
            track_latest(&work, moment);
    if (work.halt->hazards.count) add_hazards(&work);
    add_links(&work);
    add_steps(&work);
    builder->fields[number] = work.fields;
    program->stations.at[position] = work.fields->code;
    work.station->code = &program->stations.at[position];
}

static void add_origins(Builder *builder) {
    Network *network = builder->network;
    EACH (inlet, builder->fields[0]->inlets) {
        Origin origin = {builder->routes->origins.at[inlet->from], inlet->inputs};
        const Event *event = &network->model->events.at[origin.event];
        network->is_random |=
            event->rate || (event->lifetime->value && event->lifetime->value->uses & USES_DRAW);
        EACH (input, origin.inputs) network->is_random |= ((*input)->uses & USES_DRAW) != 0;
        PUSH(builder->arena, network->origins, origin);
    }
}

const Network *network_new(Analysis *analysis) {
    Arena *arena = analysis->arena;
    Routes *routes = routes_new(analysis);
    assert(!routes->obstacle);
    size_t count = routes->order.count, halts = routes->halts.count;
    Network *network = NEW(arena, Network, 1);
    *network = (Network){routes->model, program_new(arena, routes->graph, SCHEDULE_VISITS),
                         .has_ties = routes->has_ties,
                         .is_one_interval = routes->model->horizon && routes->model->warmup == 0};
    Builder builder = {routes,
                       routes->graph,
                       arena,
                       network,
                       NEW(arena, Fields *, halts),
                       NEW(arena, size_t, halts),
                       NEW(arena, bool, halts)};
    for (size_t s = 0; s < count; s++) {
        builder.position[routes->order.at[s]] = s;
        PUSH(arena, network->stations, {0});
        PUSH(arena, network->program->stations, {0});
    }
    for (size_t s = count; s-- > 0;) add_station(&builder, routes->order.at[s]);
    add_origins(&builder);
    return network;
}
