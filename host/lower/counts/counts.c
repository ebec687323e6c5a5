/* Makes an event of each source, and of each site whose jobs end a phase.
 *
 * A site is found when some event brings a job there, and may change what other events do. So the
 * events are made again until no site is new, and once more when the sites have their states.
 *
 * Nothing fires when a period changes. The jobs that then get a server move only with the next
 * event, and all that reads the state meanwhile reads it as if they had. A time that is thinned
 * by age must begin at the right moment, so with such times an event does come with each period. */
#include "lower/counts/counts.h"

#include "base/limits.h"
#include "lower/counts/counting.h"

#include <math.h>

enum { MOST_STATES = 2000, MOST_EVENTS = 2000 };
/* Of one event's effect, and of all. Past these, counting is slower than a calendar, and the proofs
 * about it take long. */
enum { MOST_OPERATIONS = 3000, MOST_IN_ALL = 40000, MOST_DRAWS = 12 };
/* An event that only lets the jobs move comes so often in the shortest period. It then fails to
 * come before the next change with a chance of 4e-18. */
static const double CATCH_UPS = 40;

static Instant caught_up(Counting *counting, Arena *arena) {
    Instant instant = instant_new(counting, arena);
    catch_up(&instant);
    return instant;
}

static Instant begin_instant(Counting *counting, Arena *arena) {
    return counting->has_ages ? instant_new(counting, arena) : caught_up(counting, arena);
}

/* Only a count that has no bound can leave its range. */
static void add_change(Counting *counting, Event *event, size_t number, Expr value) {
    Graph *graph = counting->graph;
    const State *state = &counting->model->states.at[number];
    if (value == state->leaf || (state->kind != STATE_DECLARED && state->range.high == 0)) return;
    PUSH(counting->arena, event->effect.statements, statement_set(number, value));
    if (state->kind == STATE_DECLARED || state->range.high < LIMIT_INTEGER) return;
    PUSH(counting->arena, event->effect.checks,
         {less(graph, state->high, value), event->place,
          format(counting->arena, "'%s' becomes", state->name), value, state->low, state->high});
}

static void add_event(Instant *instant, Event event) {
    Counting *counting = instant->counting;
    run_ready(instant);
    event.starts = (Starts){0};
    size_t declared_draws = event.draws;
    event.draws = instant->draws;
    event.effect = (Step){0};
    step_append(counting->arena, &event.effect, &(Step){.checks = instant->effect.checks});
    for (size_t s = 0; s < counting->model->states.count; s++)
        add_change(counting, &event, s, instant->values[s]);
    step_append(counting->arena, &event.effect, &(Step){instant->effect.statements});
    size_t operations = step_nodes(instant->arena, &event.effect).count;
    counting->operations += operations;
    if (operations > MOST_OPERATIONS || counting->operations > MOST_IN_ALL ||
        event.draws > MOST_DRAWS + declared_draws)
        give_up(counting, event.place, "too much can happen at one instant after this to count it");
    PUSH(counting->arena, counting->model->events, event);
}

static void add_declared(Instant *instant, Event event) {
    Counting *counting = instant->counting;
    event.guard = at_present(instant, event.guard);
    event.rate = at_present(instant, event.rate);
    Expr length = event.lifetime ? event.lifetime->value : NULL;
    Exprs read = length ? leaves_of(instant->arena, length, OP_STATE) : (Exprs){0};
    EACH (state, read)
        if (instant->values[(*state)->index] != *state)
            give_up(counting, event.place,
                    "this lifetime reads a queue whose servers change with the period");
    fire(instant, &event);
    add_event(instant, event);
}

static void add_site_event(Instant *instant, size_t number) {
    Counting *counting = instant->counting;
    Graph *graph = counting->graph;
    Site site = counting->sites.at[number];
    const State *state = &counting->model->states.at[site.state];
    Expr count = instant->values[site.state];
    if (count != state->leaf) count = binary(graph, OP_MIN, count, state->high);
    const Process *process =
        &counting->jobs->processes.at[counting->jobs->passages.at[site.job.passage].process];
    Event event = {process->name, site.place, graph->one, times(graph, count, site.rate),
                   .is_counted = true};
    end_phase(instant, number);
    add_event(instant, event);
}

static void add_unit_events(Counting *counting, Arena *scratch, size_t number) {
    Site site = counting->sites.at[number];
    bool is_unused = !site.units && counting->model->states.at[site.state].range.high == 0;
    for (size_t unit = 0; !is_unused && unit < larger(site.units, 1); unit++) {
        Instant instant = begin_instant(counting, scratch);
        add_event(&instant, end_unit(&instant, number, unit));
    }
}

static void add_catch_up(Counting *counting, Arena *scratch) {
    Graph *graph = counting->graph;
    const Model *model = counting->model;
    Instant instant = instant_new(counting, scratch);
    Expr moving = catch_up(&instant);
    if (is_value(moving, 0)) return;
    double shortest = INFINITY;
    EACH (slice, model->slices) shortest = fmin(shortest, slice->end - slice->start);
    add_event(&instant,
              (Event){"a change of period", model->periods.at->place, truth(graph, moving),
                      constant(graph, CATCH_UPS / shortest), .opens_period = counting->has_ages});
}

static void make_events(Counting *counting) {
    Arena *scratch = arena_child(counting->arena);
    counting->model->events.count = counting->operations = 0;
    EACH (event, counting->original->events) {
        if (fires_once(event)) continue;
        Instant instant = begin_instant(counting, scratch);
        add_declared(&instant, *event);
    }
    for (size_t s = 0; s < counting->sites.count; s++) {
        if (is_aged(&counting->sites.at[s])) add_unit_events(counting, scratch, s);
        if (!counting->sites.at[s].rate || counting->sites.at[s].kind == SITE_INTERRUPTED) continue;
        Instant instant = begin_instant(counting, scratch);
        add_site_event(&instant, s);
    }
    add_catch_up(counting, scratch);
    arena_free(scratch);
}

static void check_opening(Instant *instant, const Event *event) {
    Counting *counting = instant->counting;
    bool is_random = step_uses(&instant->effect, USES_DRAW);
    for (size_t s = 0; s < counting->model->states.count; s++)
        is_random |= instant->values[s]->uses & USES_DRAW;
    if (is_random)
        give_up(counting, event->place,
                format(counting->arena, "'%s' leaves the state at time 0 to chance", event->name));
    EACH (check, instant->effect.checks)
        if (designs_survey(counting->analysis->designs, check->fails).high != 0)
            give_up(counting, check->place, "something goes wrong here at time 0");
    instant->effect.checks.count = 0;
}

/* All that happens at time 0, over the design. */
static Instant run_opening(Counting *counting) {
    Instant instant = instant_new(counting, counting->arena);
    instant.is_opening = true;
    for (size_t s = 0; s < counting->model->states.count; s++)
        instant.values[s] = counting->model->states.at[s].start;
    EACH (event, counting->original->events) {
        if (!fires_once(event)) continue;
        for (size_t i = 0; i < event->lifetime->data->count; i++) {
            Split split;
            instant.steps = 0;
            if (split_if(&split, &instant, at_present(&instant, event->guard)))
                fire(&instant, event);
            split_end(&split);
            run_ready(&instant);
            if (instant.draws) check_opening(&instant, event);
            instant.draws = 0;
        }
        check_opening(&instant, event);
    }
    return instant;
}

static Expr with_opening(Rewriter *rewriter, Expr e) {
    Graph *graph = rewriter->graph;
    if (e->op != OP_TOTAL) return NULL;
    Exprs parts = {0};
    PUSH(rewriter->done.arena, parts, e);
    EACH (addition, *(const Statements *)rewriter->data)
        if (addition->target == e->index)
            PUSH(rewriter->done.arena, parts,
                 choice(graph, addition->when, addition->value, graph->zero));
    return reduce(graph, OP_ADD, parts.at, parts.count);
}

/* The run starts after it. What it adds to totals counts unless a warm-up discards that. */
static void fold_opening(Counting *counting) {
    Model *model = counting->model;
    Instant opening = run_opening(counting);
    for (size_t s = 0; s < model->states.count; s++) model->states.at[s].start = opening.values[s];
    if (!model_terminates(model) || model->warmup > 0) return;
    Rewriter rewriter =
        rewriter_new(counting->arena, counting->graph, with_opening, &opening.effect.statements);
    DETACH(counting->arena, model->measures);
    EACH (measure, model->measures) measure->value = rewrite(&rewriter, measure->value);
}

static void read_at_present(Instant *instant, Checks *checks) {
    DETACH(instant->counting->arena, *checks);
    Parts parts = step_parts(instant->arena, &(Step){.checks = *checks}, true);
    EACH (part, parts) **part = at_present(instant, **part);
}

static void rewrite_readers(Counting *counting) {
    Model *model = counting->model;
    Instant instant = caught_up(counting, counting->arena),
            lasting = begin_instant(counting, counting->arena);
    DETACH(counting->arena, model->totals);
    EACH (total, model->totals)
        total->of = at_present(total->kind == TOTAL_INTEGRAL ? &lasting : &instant, total->of);
    model->stop = at_present(&instant, model->stop);
    EACH (resource, counting->jobs->resources)
        EACH (check, resource->checks) PUSH(counting->arena, model->invariants, *check);
    read_at_present(&instant, &model->invariants);
    read_at_present(&instant, &model->stop_checks);
}

static void refuse_resource(Counting *counting, const Resource *resource) {
    const Jobs *jobs = counting->jobs;
    Exprs read = walk(counting->arena, &resource->servers, 1);
    EACH (node, read) {
        if ((*node)->op != OP_STATE && (*node)->op != OP_LOAD) continue;
        EACH (other, jobs->resources)
            if ((*node)->index == other->busy || (*node)->index == other->waiting)
                give_up(
                    counting, resource->place,
                    format(counting->arena, "the servers of '%s' follow a queue", resource->name));
    }
    if (resource->preemptive && resource->servers->uses & USES_PERIOD)
        give_up(counting, resource->place,
                format(counting->arena, "a change of period can interrupt jobs at '%s'",
                       resource->name));
}

static void add_spare_states(Counting *counting) {
    Graph *graph = counting->graph;
    Model *model = counting->model;
    for (size_t s = 0; s < MOST_SITES; s++)
        PUSH(counting->arena, model->states,
             {"the number of jobs at one place",
              leaf(graph, OP_STATE, TYPE_INTEGER, model->states.count), graph->zero,
              constant(graph, LIMIT_INTEGER), graph->zero, between(0, LIMIT_INTEGER),
              STATE_HIDDEN});
}

static bool reads_state(Expr node, size_t state) {
    size_t count = node->op == OP_LOAD ? node->count : node->op == OP_STATE;
    return node->index <= state && state < node->index + count;
}

/* Whether the moves that a change of period brings may start or cancel the event's lifetime. */
static bool follows_shifts(Counting *counting, const Event *event) {
    Exprs read = walk(counting->arena, &event->guard, 1);
    EACH (resource, counting->jobs->resources)
        for (size_t i = 0; resource->servers->uses & USES_PERIOD && i < read.count; i++)
            if (reads_state(read.at[i], resource->busy) ||
                reads_state(read.at[i], resource->waiting))
                return true;
    return false;
}

static bool depends_on_ages(Counting *counting) {
    EACH (passage, counting->jobs->passages)
        if (passage->time && is_thinned_by_age(counting, passage->time)) return true;
    EACH (event, counting->original->events) {
        const Lifetime *lifetime = event->lifetime;
        if (!lifetime || lifetime->family == FAMILY_NONE) continue;
        bool is_memoryless = lifetime->branches.count && is_value(lifetime->shape, 1) &&
                             uses_only(lifetime->mean, USES_DESIGN);
        if (!is_memoryless && follows_shifts(counting, event)) return true;
    }
    return false;
}

static void count_jobs(Counting *counting) {
    const Model *original = counting->original;
    if (original->states.count > MOST_STATES || original->events.count > MOST_EVENTS)
        give_up(counting, counting->place, "the model is too large to count its jobs");
    EACH (resource, counting->jobs->resources) refuse_resource(counting, resource);
    counting->has_ages = counting->by_age && depends_on_ages(counting);
    add_spare_states(counting);
    for (size_t known = SIZE_MAX; known != counting->sites.count;) {
        known = counting->sites.count;
        run_opening(counting);
        make_events(counting);
    }
    refuse_rings(counting);
    place_sites(counting);
    add_units(counting);
    counting->is_placed = true;
    counting->facts = analysis_new(counting->arena, counting->facts->designs);
    make_events(counting);
    rewrite_readers(counting);
}

static void drop_openings(Model *model) {
    size_t kept = 0;
    EACH (event, model->events)
        if (!fires_once(event)) model->events.at[kept++] = *event;
    model->events.count = kept;
}

static void lower(void *data) {
    Counting *counting = data;
    EACH (total, counting->original->totals)
        if (total->kind == TOTAL_QUANTILE)
            give_up(counting, total->place, "a quantile needs each value of its tally");
    if (counting->jobs) count_jobs(counting);
    else drop_openings(counting->model);
    fold_opening(counting);
}

/* Where the first thing stands that needs this pass, or NULL if there is none. */
static const Place *first_need(const Model *model) {
    if (model->jobs)
        return model->jobs->processes.count ? &model->jobs->processes.at->place
                                            : &model->jobs->resources.at->place;
    EACH (total, model->totals)
        if (total->kind == TOTAL_QUANTILE) return &total->place;
    EACH (event, model->events)
        if (fires_once(event)) return &event->place;
    return NULL;
}

const Designs *as_counts(Arena *arena, const Designs *designs, bool by_age, const char **why,
                         Place *place) {
    const Model *original = designs->model;
    if (!first_need(original)) return designs;
    Model *model = model_copy(arena, original);
    DETACH(arena, model->states);
    model->jobs = NULL;
    model->sketch = NULL;
    Designs *counted = NEW(arena, Designs, 1);
    *counted = (Designs){model, designs->count, designs->codes, designs->open};
    Counting counting = {arena,
                         model->graph,
                         original,
                         original->jobs,
                         analysis_new(arena, designs),
                         model,
                         analysis_new(arena, counted),
                         .by_age = by_age,
                         .why = "the model is too large to count its jobs",
                         .place = *first_need(original)};
    if (!attempt(arena, lower, &counting)) {
        if (arena_failure(arena)->status != STDCLOCK_LIMIT) fail_again(arena);
        *why = counting.why;
        *place = counting.place;
        return NULL;
    }
    return counted;
}
