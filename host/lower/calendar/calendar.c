/* Builds the steps of an event calendar: time passing, an event firing, and lifetimes starting or
 * being cancelled, which is called settling. */
#include "lower/calendar/calendar.h"

#include <math.h>

#include "base/limits.h"
#include "lower/calendar/affected.h"
#include "lower/calendar/passages.h"

typedef struct {
    Calendar *calendar;
    Program *program;
    Graph *graph;
    Expr now, never;
    Expr live;       /* whether `stop when` does not hold */
    Step stopping;   /* its checks */
    Routine testing; /* that computes it, if it is too large for each settling to have a copy */
    Clauses clauses; /* the events' come first */
    Expr openings;   /* how many firings at time 0 are yet to come; NULL if that is not needed */
    JobBuilder *jobs;
    /* With jobs. */
    bool *is_watched;   /* of each state: whether a clause reads it */
    bool *follows_jobs; /* of each clause: whether it reads what jobs change */
    bool *is_deferred;  /* of each event: whether its arm leaves the settling to them */
    bool *is_resettled; /* of each clause: whether such an event affects it */
} Builder;

static Expr timer_of(const Builder *builder, size_t event) {
    return column_leaf(builder->program, builder->program->timers.first + event);
}

/* A rate that changes keeps the work that is left, a unit exponential at first (Gibson and Bruck,
 * 2000). */
static void schedule_varying(Builder *builder, size_t e, Expr guard, Step *step) {
    Calendar *calendar = builder->calendar;
    Graph *graph = builder->graph;
    Expr due = timer_of(builder, e);
    Expr own_rate = over_columns(calendar, calendar->model->events.at[e].rate, lifetime_of(e));
    Expr old_rate = add_real(calendar, "an event's rate", 0);
    Expr fresh_work =
        over_columns(calendar, leaf(graph, OP_EXPONENTIAL, TYPE_REAL, 0), lifetime_of(e));

    Expr rate = choice(graph, guard, own_rate, graph->zero);
    Expr on = less(graph, graph->zero, rate);
    Expr started = less(graph, due, builder->never);
    Expr work_left = times(graph, minus(graph, due, builder->now), old_rate);
    Expr work = choice(graph, started, work_left, fresh_work);
    Expr unchanged = both(graph, started, equal(graph, rate, old_rate));
    Expr end = plus(graph, builder->now, over(graph, work, rate));
    if (builder->jobs) end = end_of_time(calendar, over(graph, work, rate), NULL);
    Expr moved = choice(graph, unchanged, due, end);
    add_set(calendar, step, due->index, choice(graph, on, moved, builder->never));
    add_set(calendar, step, old_rate->index, rate);
    take_row(calendar, step, lifetime_of(e), both(graph, on, negation(graph, started)));
}

/* The event is always due at its next instant, and does nothing there if its guard is false. */
static void schedule_instants(Builder *builder, size_t e, Step *step) {
    Calendar *calendar = builder->calendar;
    Graph *graph = builder->graph;
    const Table *instants = calendar->model->events.at[e].lifetime->data;
    Expr next = next_instant(calendar, e);
    Expr has_next = less(graph, next, constant(graph, (double)instants->count));
    Expr instant = lookup(graph, OP_TABLE, instants, next);
    instant = fires_once(&calendar->model->events.at[e])
                  ? graph->zero
                  : binary(graph, OP_DECIMAL, instant, instant);
    Expr due = choice(graph, has_next, instant, builder->never);
    add_set(calendar, step, timer_of(builder, e)->index, due);
    add_set(calendar, firing_step(calendar, e), next->index, plus(graph, next, graph->one));
}

static void schedule_lifetime(Builder *builder, size_t e, Expr guard, Clause *clause) {
    Calendar *calendar = builder->calendar;
    Graph *graph = builder->graph;
    const Event *event = &calendar->model->events.at[e];
    Expr due = timer_of(builder, e), length;
    if (event->rate) {
        guard = both(graph, guard,
                     over_columns(calendar, less(graph, graph->zero, event->rate), lifetime_of(e)));
        Expr mean = over(graph, graph->one, event->rate);
        length = times(graph, leaf(graph, OP_EXPONENTIAL, TYPE_REAL, 0), mean);
    } else {
        length = event->lifetime->value;
    }
    length = over_columns(calendar, length, lifetime_of(e));
    Expr starts = both(graph, guard, equal(graph, due, builder->never));
    if (!length) {
        const Table *trace = event->lifetime->data;
        Expr next = add_count(calendar, "the next row of a trace", (double)trace->count + 1);
        length = lookup(graph, OP_TABLE, trace, next);
        clause->runs_out =
            both(graph, starts, equal(graph, next, constant(graph, (double)trace->count)));
        add_set(calendar, &clause->step, next->index, plus(graph, next, starts));
    }
    if (event->lifetime)
        add_checks(calendar, &clause->step, event->lifetime->checks, event->guard,
                   both(graph, builder->live, starts), lifetime_of(e));
    Expr end = end_of_time(calendar, length, event->lifetime);
    add_set(calendar, &clause->step, due->index,
            choice(graph, guard, choice(graph, starts, end, due), builder->never));
    take_row(calendar, &clause->step, lifetime_of(e), starts);
}

static bool has_instants(const Event *event) {
    return event->lifetime && event->lifetime->kind == LIFETIME_TIMESTAMPS;
}

static void add_clauses(Builder *builder) {
    Calendar *calendar = builder->calendar;
    const Model *model = calendar->model;
    for (size_t e = 0; e < model->events.count; e++) {
        const Event *event = &model->events.at[e];
        Expr guard = over_columns(calendar, event->guard, lifetime_of(e));
        bool never_fires = is_value(guard, 0) || (event->rate && is_value(event->rate, 0));
        Clause clause = {0};
        if (has_instants(event)) schedule_instants(builder, e, &clause.step);
        else if (event->rate && !uses_only(event->rate, USES_DESIGN))
            schedule_varying(builder, e, guard, &clause.step);
        else if (!never_fires) schedule_lifetime(builder, e, guard, &clause);
        PUSH(builder->program->arena, builder->clauses, clause);
        calendar->saved_by_event[e] = calendar->saved.count;
    }
    EACH (invariant, model->invariants) {
        Clause clause = {0};
        add_checks(calendar, &clause.step, (Checks){invariant, 1}, builder->graph->one,
                   builder->live, lifetime_of(0));
        if (clause.step.checks.count) PUSH(builder->program->arena, builder->clauses, clause);
    }
}

static Stage join_clauses(Builder *builder, Numbers numbers) {
    Calendar *calendar = builder->calendar;
    Program *program = builder->program;
    Graph *graph = builder->graph;
    Step step = step_copy(program->arena, &builder->stopping);
    Expr running = builder->live, spent = column_leaf(program, calendar->spent);
    EACH (number, numbers) {
        const Clause *clause = &builder->clauses.at[*number];
        step_append(program->arena, &step, &clause->step);
        if (!clause->runs_out) continue;
        running = both(graph, running, negation(graph, clause->runs_out));
        spent = choice(graph, both(graph, builder->live, clause->runs_out),
                       constant(graph, (double)*number + 1), spent);
    }
    /* A turn with jobs settles twice, and the second time must not undo a trace's end. */
    if (builder->jobs && !is_value(running, 1))
        running =
            both(graph, running, equal(graph, column_leaf(program, calendar->spent), graph->zero));
    if (!is_value(running, 1)) add_set(calendar, &step, program->timers.running, running);
    add_set(calendar, &step, calendar->spent, spent);
    return program_add_step(program, step, false);
}

static Stage join_shared(Builder *builder, Numbers numbers) {
    Step step = {0};
    EACH (number, numbers)
        step_append(builder->program->arena, &step, &builder->clauses.at[*number].step);
    return program_add_step(builder->program, step, false);
}

/* Finds what jobs may change that events depend on. */
static void watch_jobs(Builder *builder) {
    Arena *arena = builder->program->arena, *scratch = arena_child(arena);
    const Model *model = builder->calendar->model;
    const bool *is_changed = states_changed_by_jobs(scratch, model);
    builder->is_watched = NEW(arena, bool, model->states.count);
    builder->follows_jobs = NEW(arena, bool, builder->clauses.count);
    builder->is_resettled = NEW(arena, bool, builder->clauses.count);
    builder->is_deferred = NEW(arena, bool, model->events.count);
    for (size_t c = 0; c < builder->clauses.count; c++) {
        Exprs nodes = step_nodes(scratch, &builder->clauses.at[c].step);
        builder->follows_jobs[c] = mark_states(model, nodes, builder->is_watched, is_changed);
    }
    Step stopping = {.checks = model->stop_checks};
    mark_states(model, step_nodes(scratch, &stopping), builder->is_watched, NULL);
    mark_states(model, walk(scratch, &model->stop, 1), builder->is_watched, NULL);
    arena_free(scratch);
}

/* The jobs that an event sets going may undo its change at once, as a refused arrival does. No
 * lifetime may be cancelled for that, so what it affects is then settled only after them. */
static bool defer_settling(Builder *builder, size_t event, const Settling *settling) {
    if (!builder->jobs || !has_sequel(builder->jobs, event)) return false;
    Affected affected = settling->by_event[event];
    const Numbers lists[] = {affected.own, affected.needs_shared ? settling->shared : (Numbers){0}};
    bool *is_deferred = &builder->is_deferred[event];
    for (size_t i = 0; i < LENGTH(lists); i++)
        EACH (clause, lists[i]) *is_deferred |= builder->follows_jobs[*clause];
    for (size_t i = 0; *is_deferred && i < LENGTH(lists); i++)
        EACH (clause, lists[i]) builder->is_resettled[*clause] = true;
    return *is_deferred;
}

/* `begin` settles everything, and each arm ends by settling what its event affects. */
static void add_settling(Builder *builder) {
    enum { FEW_CLAUSES = 16 };
    Program *program = builder->program;
    Arena *arena = program->arena, *scratch = arena_child(arena);
    Numbers all = {0};
    for (size_t c = 0; c < builder->clauses.count; c++) PUSH(scratch, all, c);
    Stage settle_all = join_clauses(builder, all), settle_shared = {0};
    EACH (stage, builder->testing) PUSH(arena, program->begin, *stage);
    PUSH(arena, program->begin, settle_all);

    Settling settling = find_affected(scratch, builder->calendar, builder->clauses);
    if (settling.shared.count) settle_shared = join_shared(builder, settling.shared);
    for (size_t e = 0; e < program->arms.count; e++) {
        if (defer_settling(builder, e, &settling)) continue;
        Affected affected = settling.by_event[e];
        Routine *routine = &program->arms.at[e].routine;
        bool nearly_all = affected.own.count > FEW_CLAUSES && 2 * affected.own.count > all.count;
        EACH (stage, builder->testing) PUSH(arena, *routine, *stage);
        if (affected.needs_shared && !nearly_all) PUSH(arena, *routine, settle_shared);
        PUSH(arena, *routine, nearly_all ? settle_all : join_clauses(builder, affected.own));
    }
    arena_free(scratch);
}

/* After jobs have run, the clauses are settled that read what they may have changed. */
static void add_jobs(Builder *builder) {
    Program *program = builder->program;
    Arena *scratch = arena_child(program->arena);
    Numbers affected = {0};
    for (size_t c = 0; c < builder->clauses.count; c++)
        if (builder->follows_jobs[c] || builder->is_resettled[c]) PUSH(scratch, affected, c);
    add_passages(builder->jobs, builder->is_watched, builder->is_deferred);
    EACH (stage, builder->testing) PUSH(program->arena, program->jobs->resettle, *stage);
    PUSH(program->arena, program->jobs->resettle, join_clauses(builder, affected));
    arena_free(scratch);
}

static void add_firing(Builder *builder, size_t e) {
    Calendar *calendar = builder->calendar;
    Program *program = builder->program;
    const Event *event = &calendar->model->events.at[e];
    Expr acts = has_instants(event) ? over_columns(calendar, event->guard, effect_of(e))
                                    : builder->graph->one;
    Step step = {0};
    add_checks(calendar, &step, event->effect.checks, event_enabled(calendar, e), acts,
               effect_of(e));
    add_effect(calendar, &step, e, acts, NULL);
    if (builder->jobs) add_event_starts(builder->jobs, &step, e, acts);
    if (!fires_once(event))
        add_addition(calendar, &step, program->timers.turns, builder->graph->one);
    else if (builder->openings)
        add_set(calendar, &step, builder->openings->index,
                minus(builder->graph, builder->openings, builder->graph->one));
    add_set(calendar, &step, timer_of(builder, e)->index, builder->never);
    take_row(calendar, &step, effect_of(e), builder->graph->one);
    Arm arm = {event->name, .timers = 1};
    PUSH(program->arena, arm.routine, program_add_step(program, step, false));
    PUSH(program->arena, program->arms, arm);
}

static void add_passing(Builder *builder) {
    Calendar *calendar = builder->calendar;
    Program *program = builder->program;
    const Model *model = calendar->model;
    Graph *graph = builder->graph;
    Expr next = leaf(graph, OP_NOW, TYPE_REAL, 0), span = minus(graph, next, builder->now);
    Step step = {0};
    add_set(calendar, &step, builder->now->index, next);
    for (size_t t = 0; t < model->totals.count; t++) {
        if (model->totals.at[t].kind != TOTAL_INTEGRAL) continue;
        Expr level = over_columns(calendar, model->totals.at[t].of, effect_of(0));
        Expr area = times(graph, level, span);
        /* A state that lasts no time adds nothing, even if the average is undefined there. */
        if (!interval_is_finite(range_of(&program->ranges, level)))
            area = choice(graph, less(graph, graph->zero, span), area, graph->zero);
        add_addition(calendar, &step, calendar->totals + t, area);
    }
    PUSH(program->arena, program->before, program_add_step(program, step, false));
}

static void add_stopping(Builder *builder) {
    enum { MOST_COPIED = 48 };
    Calendar *calendar = builder->calendar;
    Program *program = builder->program;
    Graph *graph = builder->graph;
    const Model *model = calendar->model;
    if (model->stop)
        builder->live = negation(graph, over_columns(calendar, model->stop, effect_of(0)));
    if (builder->openings)
        builder->live = either(graph, builder->live, less(graph, graph->zero, builder->openings));
    add_checks(calendar, &builder->stopping, model->stop_checks, graph->one, graph->one,
               effect_of(0));
    if (walk(program->arena, &builder->live, 1).count <= MOST_COPIED) return;
    Expr live = program_add_column(program, TYPE_BOOLEAN,
                                   (Column){"not stopped", COLUMN_STATE, between(0, 1)});
    add_set(calendar, &builder->stopping, live->index, builder->live);
    PUSH(program->arena, builder->testing, program_add_step(program, builder->stopping, false));
    builder->stopping = (Step){0};
    builder->live = live;
}

/* `stop when p.present == 0` must not end a run before its jobs have begun. */
static Expr add_openings(Calendar *calendar) {
    double count = 0;
    EACH (event, calendar->model->events)
        if (fires_once(event)) count += (double)event->lifetime->data->count;
    if (count == 0 || !calendar->model->stop) return NULL;
    Column column = {"firings left at time 0", COLUMN_STATE, between(0, count),
                     constant(calendar->model->graph, count)};
    return add_saved_column(calendar, TYPE_INTEGER, column);
}

static size_t add_sum(Calendar *calendar, const char *name) {
    return add_saved_column(calendar, TYPE_REAL, (Column){name, COLUMN_SUM, interval_of_anything()})
        ->index;
}

static void add_columns(Calendar *calendar) {
    const Model *model = calendar->model;
    Program *program = calendar->program;
    Timers *timers = &program->timers;
    EACH (state, model->states)
        add_saved_column(calendar, state->leaf->type,
                         (Column){state->name, COLUMN_STATE, state->range, state->start});
    timers->first = program->columns.count;
    timers->count = larger(model->events.count, 1);
    for (size_t e = 0; e < timers->count; e++) add_real(calendar, "when an event is due", INFINITY);
    calendar->totals = program->columns.count;
    EACH (total, model->totals) add_sum(calendar, total->name);
    timers->now = add_real(calendar, "now", 0)->index;
    timers->turns = add_sum(calendar, "events so far");
    size_t owners = model->events.count + (model->jobs ? model->jobs->passages.count : 0);
    calendar->spent = add_count(calendar, "whose trace ran out", (double)owners + 2)->index;
    Column running = {"running", COLUMN_STATE, between(0, 1), model->graph->one};
    timers->running = add_saved_column(calendar, TYPE_BOOLEAN, running)->index;
    Column instant = {"events at this instant", COLUMN_STATE, between(0, LIMIT_INTEGER)};
    timers->instant = program_add_column(program, TYPE_INTEGER, instant)->index;
}

Calendar *calendar_new(Analysis *analysis, bool keep_checks) {
    Arena *arena = analysis->arena;
    const Model *model = analysis->model;
    Graph *graph = model->graph;
    Program *program = program_new(arena, graph, SCHEDULE_TIMERS);
    Calendar *calendar = NEW(arena, Calendar, 1);
    *calendar = (Calendar){program,
                           analysis,
                           model,
                           .keeps_checks = keep_checks,
                           .has_ties = may_have_ties(analysis),
                           .parameters = map_new(arena),
                           .variates = map_new(arena),
                           .next_instants = map_new(arena),
                           .saved_already = map_new(arena),
                           .saved_by_event = NEW(arena, size_t, model->events.count)};
    add_columns(calendar);
    Builder builder = {calendar,
                       program,
                       graph,
                       .now = column_leaf(program, program->timers.now),
                       .never = constant(graph, INFINITY),
                       .live = graph->one};
    add_outbox(calendar);
    builder.openings = add_openings(calendar);
    if (model->jobs) builder.jobs = job_builder_new(calendar);
    add_passing(&builder);
    for (size_t e = 0; e < model->events.count; e++) add_firing(&builder, e);
    add_stopping(&builder);
    add_clauses(&builder);
    if (model->jobs) watch_jobs(&builder);
    add_settling(&builder);
    if (model->jobs) add_jobs(&builder);
    return calendar;
}
