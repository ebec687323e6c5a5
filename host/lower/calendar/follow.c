/* The steps by which designs follow the events of a nominal one.
 *
 * A design is suspended, and its clock stands still, while the nominal does not offer each of its
 * exponential events at its own rate or more; an event offered too often is thinned. A lifetime of
 * any other law has an age, so a design can take it only from its start, and may not be suspended
 * until it ends. One that would be stops the run. */
#include "lower/calendar/follow.h"

#include <math.h>

#include "base/limits.h"

/* Levels and amounts up to these are added up in narrow integers. Those are emptied into the totals
 * before they can pass NARROW_LIMIT, and at least once in so many turns. */
static const double LARGEST_LEVEL = 0x1p14, LARGEST_AMOUNT = 0x1p22, NARROW_LIMIT = 0x1p30 - 1;
static const double TURNS_BETWEEN_FLUSHES = 100;
/* The numbers of needless checks start above this, so that the others do not depend on them. */
static const double FIRST_NEEDLESS = 0x1p30;

typedef struct {
    Calendar *calendar;
    Program *program;
    Graph *graph;
    Following *following;
    size_t *sum_of; /* for each total, the column that followers add to */
    Step flush;
    Expr active; /* whether the follower is not suspended */
    /* For each event whose lifetime has an age, and NULL for the others: whether the leader's began
     * since time last passed; and whether the follower's has begun. */
    Expr *fresh, *begun;
} Follower;

const Check *following_fault(const Following *following, double number) {
    if (number > FIRST_NEEDLESS)
        return &following->needless.at[(size_t)(number - FIRST_NEEDLESS) - 1];
    return &following->needed.at[(size_t)number - 1];
}

static Expr to_leader(Rewriter *rewriter, Expr e) {
    return e->op == OP_STATE ? leaf(rewriter->graph, OP_LEADER, e->type, e->index) : NULL;
}

static Expr in_leader(const Follower *follower, Expr e) {
    Rewriter rewriter = rewriter_new(follower->program->arena, follower->graph, to_leader, NULL);
    return rewrite(&rewriter, e);
}

static Expr guard_of(const Follower *follower, size_t e) {
    return over_columns(follower->calendar, follower->calendar->model->events.at[e].guard,
                        effect_of(e));
}

static Expr rate_of(const Follower *follower, size_t e) {
    const Event *event = &follower->calendar->model->events.at[e];
    Expr rate = choice(follower->graph, event->guard, event->rate, follower->graph->zero);
    return over_columns(follower->calendar, rate, effect_of(e));
}

static bool is_thinned(const Event *event) {
    return event->rate && (event->rate->uses & (USES_DESIGN | USES_STATE));
}

/* The first failure among the checks of one step. */
typedef struct {
    Expr sound, number, value;
} Verdict;

static Verdict verdict_new(const Follower *follower) {
    return (Verdict){follower->graph->one,
                     column_leaf(follower->program, follower->following->fault),
                     column_leaf(follower->program, follower->following->fault_value)};
}

static void judge(Follower *follower, Verdict *verdict, Check check, CheckFate fate) {
    Graph *graph = follower->graph;
    if (fate == CHECK_DROPPED) return;
    Checks *numbered =
        fate == CHECK_NEEDED ? &follower->following->needed : &follower->following->needless;
    PUSH(follower->program->arena, *numbered, check);
    double number = (double)numbered->count + (fate == CHECK_NEEDED ? 0 : FIRST_NEEDLESS);
    Expr is_first = both(graph, verdict->sound, check.fails);
    verdict->number = choice(graph, is_first, constant(graph, number), verdict->number);
    if (check.value) verdict->value = choice(graph, is_first, check.value, verdict->value);
    verdict->sound = both(graph, verdict->sound, negation(graph, check.fails));
}

static void judge_all(Follower *follower, Verdict *verdict, Checks checks, Expr given, Expr when,
                      size_t event) {
    EACH (check, checks) {
        Check lowered = *check;
        CheckFate fate = lower_check(follower->calendar, &lowered, given, when, effect_of(event));
        judge(follower, verdict, lowered, fate);
    }
}

static void record_verdict(Follower *follower, Step *step, Verdict verdict) {
    add_set(follower->calendar, step, follower->following->fault, verdict.number);
    add_set(follower->calendar, step, follower->following->fault_value, verdict.value);
}

/* A checkpoint has each of these columns right after those of its event's timer. */
static void add_fresh_columns(Follower *follower) {
    Calendar *calendar = follower->calendar;
    const size_t *saved = calendar->saved.at;
    size_t count = calendar->saved.count, kept = 0;
    calendar->saved.count = calendar->saved.room = 0;
    for (size_t e = 0; e < calendar->model->events.count; e++) {
        while (kept < calendar->saved_by_event[e])
            PUSH(follower->program->arena, calendar->saved, saved[kept++]);
        if (calendar->model->events.at[e].lifetime && !is_value(guard_of(follower, e), 0))
            follower->fresh[e] = add_count(calendar, "whether a lifetime is fresh", 1);
    }
    while (kept < count) PUSH(follower->program->arena, calendar->saved, saved[kept++]);
}

/* Wherever a step settles such a timer, the leader notes whether its lifetime starts. */
static void note_fresh_lifetimes(Follower *follower) {
    Program *program = follower->program;
    Graph *graph = follower->graph;
    Expr never = constant(graph, INFINITY);
    EACH (owned, program->steps) {
        Statements statements = owned->step.statements;
        EACH_OF (STATEMENT_SET, statement, statements) {
            size_t e = statement->target - program->timers.first;
            if (e >= program->arms.count || !follower->fresh[e] || statement->value == never)
                continue;
            Expr was_idle = equal(graph, column_leaf(program, statement->target), never);
            Expr fresh =
                both(graph, guard_of(follower, e), either(graph, follower->fresh[e], was_idle));
            add_set(follower->calendar, &owned->step, follower->fresh[e]->index, fresh);
        }
    }
}

static double reach_if_whole(Calendar *calendar, Expr e) {
    Interval range = range_of(&calendar->analysis->ranges, e);
    return is_whole(e) && !range.undefined ? interval_reach(range) : INFINITY;
}

static void add_narrow_sums(Follower *follower) {
    Calendar *calendar = follower->calendar;
    const Model *model = calendar->model;
    double *amounts = NEW(follower->program->arena, double, model->totals.count), highest_level = 1;
    EACH (event, model->events)
        EACH_OF (STATEMENT_ADD, addition, event->effect.statements)
            amounts[addition->target] += reach_if_whole(calendar, addition->value);
    for (size_t t = 0; t < model->totals.count; t++) {
        const Total *total = &model->totals.at[t];
        bool timed = total->kind == TOTAL_ELAPSED || total->kind == TOTAL_INTEGRAL;
        double reach =
            total->kind == TOTAL_INTEGRAL ? reach_if_whole(calendar, total->of) : amounts[t];
        follower->sum_of[t] = calendar->totals + t;
        if (total->kind == TOTAL_FINAL || reach > (timed ? LARGEST_LEVEL : LARGEST_AMOUNT))
            continue;
        if (timed) highest_level = fmax(highest_level, reach);
        double most = timed ? NARROW_LIMIT : fmax(reach, 1) * TURNS_BETWEEN_FLUSHES;
        Expr narrow = add_saved_column(calendar, TYPE_INTEGER,
                                       (Column){total->name, COLUMN_STATE, between(-most, most)});
        follower->sum_of[t] = narrow->index;
        add_addition(calendar, &follower->flush, calendar->totals + t, narrow);
        add_set(calendar, &follower->flush, narrow->index, follower->graph->zero);
    }
    follower->following->longest_span = floor(NARROW_LIMIT / highest_level);
    follower->following->events_in_a_span = 2 * TURNS_BETWEEN_FLUSHES;
}

/* Followers take the event just before the leader does, and read the same row of draws. */
static void follow_event(Follower *follower, size_t e) {
    Calendar *calendar = follower->calendar;
    Program *program = follower->program;
    Graph *graph = follower->graph;
    const Event *event = &calendar->model->events.at[e];
    Expr fires = both(graph, follower->active, guard_of(follower, e));
    if (is_thinned(event)) {
        Expr uniform =
            over_columns(calendar, leaf(graph, OP_UNIFORM, TYPE_REAL, event->draws), effect_of(e));
        Expr rate = rate_of(follower, e);
        fires =
            both(graph, fires, less(graph, times(graph, uniform, in_leader(follower, rate)), rate));
        take_row(calendar, firing_step(calendar, e), effect_of(e), graph->one);
    }
    Step step = {0};
    Verdict verdict = verdict_new(follower);
    judge_all(follower, &verdict, event->effect.checks, event_enabled(calendar, e), fires, e);
    record_verdict(follower, &step, verdict);
    add_effect(calendar, &step, e, both(graph, fires, verdict.sound), follower->sum_of);
    if (follower->begun[e]) add_set(calendar, &step, follower->begun[e]->index, graph->zero);
    if (step_uses(&event->effect, USES_TIME)) {
        /* Where `now` is read no design is ever suspended, so it is the leader's. */
        Expr now = column_leaf(program, program->timers.now);
        Parts parts = step_parts(program->arena, &step, false);
        EACH (part, parts) **part = substitute(graph, **part, now, in_leader(follower, now));
    }
    Routine routine = {0};
    PUSH(program->arena, routine, program_add_step(program, step, true));
    EACH (stage, program->arms.at[e].routine) PUSH(program->arena, routine, *stage);
    program->arms.at[e].routine = routine;
}

static Expr is_covered(Follower *follower, size_t e) {
    Graph *graph = follower->graph;
    Expr guard = guard_of(follower, e);
    if (is_thinned(&follower->calendar->model->events.at[e])) {
        Expr rate = rate_of(follower, e);
        return at_most(graph, rate, in_leader(follower, rate));
    }
    Expr offered = in_leader(follower, guard);
    if (follower->begun[e])
        offered = either(graph, both(graph, follower->begun[e], offered),
                         in_leader(follower, follower->fresh[e]));
    return either(graph, negation(graph, guard), offered);
}

static Check cut_lifetime(Follower *follower, size_t e, Expr sound, Expr covered) {
    Graph *graph = follower->graph;
    const Event *event = &follower->calendar->model->events.at[e];
    Expr under_way = both(graph, sound, both(graph, follower->begun[e], guard_of(follower, e)));
    Expr is_cut = either(graph, negation(graph, covered), in_leader(follower, follower->fresh[e]));
    const char *message = format(follower->program->arena,
                                 "ASA cannot follow this nominal design: it would cut short a "
                                 "lifetime of event '%s', which is not "
                                 "exponential; try another --nominal, or --method twa",
                                 event->name);
    return (Check){both(graph, under_way, is_cut), event->place, message};
}

/* Whether a follower has failed no check so far. */
static Expr is_sound(Follower *follower) {
    Calendar *calendar = follower->calendar;
    Graph *graph = follower->graph;
    bool fallible = follower->following->needed.count || calendar->keeps_checks;
    EACH (check, calendar->model->invariants)
        fallible |= check_may_fail(calendar->analysis, check, graph->one);
    EACH (event, calendar->model->events) fallible |= event->lifetime != NULL;
    Expr fault = column_leaf(follower->program, follower->following->fault);
    return fallible ? equal(graph, fault, graph->zero) : graph->one;
}

/* Decides which followers are suspended, and lets `span` units of time pass for the others. */
static Step pass_followers_time(Follower *follower, Expr span) {
    Calendar *calendar = follower->calendar;
    const Model *model = calendar->model;
    Graph *graph = follower->graph;
    Step step = {0};
    Verdict verdict = verdict_new(follower);
    Expr sound = is_sound(follower), covered = graph->one;
    judge_all(follower, &verdict, model->invariants, graph->one, sound, 0);
    for (size_t e = 0; e < model->events.count; e++) {
        follower->following->covered[e] = is_covered(follower, e);
        covered = both(graph, covered, follower->following->covered[e]);
    }
    for (size_t e = 0; e < model->events.count; e++) {
        if (!follower->begun[e]) continue;
        judge(follower, &verdict, cut_lifetime(follower, e, sound, covered), CHECK_NEEDED);
        add_set(calendar, &step, follower->begun[e]->index,
                both(graph, guard_of(follower, e), covered));
    }
    record_verdict(follower, &step, verdict);
    Expr active = both(graph, both(graph, covered, sound), verdict.sound);
    add_set(calendar, &step, follower->active->index, active);
    span = choice(graph, active, in_leader(follower, span), graph->zero);
    for (size_t t = 0; t < model->totals.count; t++) {
        if (t && model->totals.at[t].kind != TOTAL_INTEGRAL) continue;
        Expr level = t ? over_columns(calendar, model->totals.at[t].of, effect_of(0)) : graph->one;
        Expr area = times(graph, span, level);
        if (!is_whole(level))
            area = choice(graph, less(graph, graph->zero, span), area, graph->zero);
        add_addition(calendar, &step, follower->sum_of[t], area);
    }
    return step;
}

/* A column of the leader that no checkpoint needs. */
static Expr add_working_column(Follower *follower, const char *name, Type type, double most) {
    Interval range = type == TYPE_REAL ? interval_of_anything() : between(0, most);
    return program_add_column(follower->program, type, (Column){name, COLUMN_STATE, range});
}

static Expr units_until(const Follower *follower, Expr time) {
    Graph *graph = follower->graph;
    Expr since = minus(graph, time, column_leaf(follower->program, follower->following->origin));
    Expr units = over(graph, since, column_leaf(follower->program, follower->following->unit));
    return unary(graph, OP_FLOOR, plus(graph, units, constant(graph, 0.5)));
}

/* Before the leader's own time passes, the followers' does, in spans that their sums can take. */
static void add_time_loop(Follower *follower) {
    Calendar *calendar = follower->calendar;
    Program *program = follower->program;
    Graph *graph = follower->graph;
    Expr left = add_working_column(follower, "units left to pass", TYPE_REAL, 0);
    Expr span = add_working_column(follower, "units passing", TYPE_INTEGER,
                                   follower->following->longest_span);
    Expr spans = add_working_column(follower, "units since the flush", TYPE_REAL, 0);
    Expr turns =
        add_working_column(follower, "spans since the flush", TYPE_INTEGER, TURNS_BETWEEN_FLUSHES);
    Expr must_flush = add_working_column(follower, "whether to flush", TYPE_BOOLEAN, 1);
    Expr has_more = add_working_column(follower, "whether units are left", TYPE_BOOLEAN, 1);

    Step measure = {0}, cut = {0}, forget = {0};
    Expr next = leaf(graph, OP_NOW, TYPE_REAL, 0), now = column_leaf(program, program->timers.now);
    add_set(calendar, &measure, left->index,
            minus(graph, units_until(follower, next), units_until(follower, now)));

    Expr longest = constant(graph, follower->following->longest_span);
    Expr taken = binary(graph, OP_MIN, left, longest);
    Expr is_full = either(graph, at_most(graph, constant(graph, TURNS_BETWEEN_FLUSHES), turns),
                          less(graph, longest, plus(graph, spans, taken)));
    add_set(calendar, &cut, span->index, taken);
    add_set(calendar, &cut, left->index, minus(graph, left, taken));
    add_set(calendar, &cut, has_more->index, less(graph, taken, left));
    add_set(calendar, &cut, must_flush->index, is_full);
    add_set(calendar, &cut, spans->index,
            plus(graph, choice(graph, is_full, graph->zero, spans), taken));
    add_set(calendar, &cut, turns->index,
            plus(graph, choice(graph, is_full, graph->zero, turns), graph->one));
    for (size_t e = 0; e < program->arms.count; e++)
        if (follower->fresh[e]) add_set(calendar, &forget, follower->fresh[e]->index, graph->zero);

    Step pass = pass_followers_time(follower, span);
    Stage flush = program_add_step(program, follower->flush, true);
    Routine routine = {0};
    PUSH(program->arena, program->end, flush);
    flush.only_if = must_flush;
    PUSH(program->arena, routine, program_add_step(program, measure, false));
    PUSH(program->arena, routine, program_add_step(program, cut, false));
    PUSH(program->arena, routine, flush);
    PUSH(program->arena, routine, program_add_step(program, pass, true));
    PUSH(program->arena, routine,
         {program_add_step(program, forget, false).step, .again_if = has_more, .back = 3});
    EACH (stage, program->before) PUSH(program->arena, routine, *stage);
    program->before = routine;
}

Following *add_following(Calendar *calendar) {
    Program *program = calendar->program;
    Arena *arena = program->arena;
    size_t events = calendar->model->events.count;
    Following *following = NEW(arena, Following, 1);
    Follower follower = {calendar,
                         program,
                         program->graph,
                         following,
                         .sum_of = NEW(arena, size_t, calendar->model->totals.count),
                         .fresh = NEW(arena, Expr, events),
                         .begun = NEW(arena, Expr, events)};
    program->has_leader = true;
    add_fresh_columns(&follower);
    note_fresh_lifetimes(&follower);
    following->covered = NEW(arena, Expr, events);
    following->origin = add_working_column(&follower, "the origin of time", TYPE_REAL, 0)->index;
    following->unit = add_working_column(&follower, "the unit of time", TYPE_REAL, 0)->index;
    following->fault = add_count(calendar, "fault", LIMIT_INTEGER)->index;
    following->fault_value = add_real(calendar, "the value at fault", 0)->index;
    follower.active = add_count(calendar, "active", 1);
    add_narrow_sums(&follower);
    for (size_t e = 0; e < events; e++) {
        if (follower.fresh[e])
            follower.begun[e] = add_count(calendar, "whether a lifetime has begun", 1);
        follow_event(&follower, e);
    }
    add_time_loop(&follower);
    return following;
}
