/* The pass that merges a calendar's steps into two that have no jump, so that vector lanes can each
 * take a different event. They compute the same expressions, and so the same bits. A lane that
 * would fail a check stays as it is. */
#include "lower/calendar/calendar.h"

/* A lockstep does the work of every event at each turn, which pays only for a small model. */
enum { MOST_OPERATIONS = 150, MOST_EVENTS = 150, FEWEST_DESIGNS = 8 };

typedef struct {
    Calendar *calendar;
    Graph *graph;
    Expr moving, next; /* `next` is the time of the earliest timer */
    Expr *values;      /* of each column, or NULL if no statement sets it */
    Step step;
} Merger;

static Expr any_failure(const Merger *merger, const Step *step) {
    Exprs fails = {0};
    Arena *arena = merger->calendar->program->arena;
    PUSH(arena, fails, merger->graph->zero);
    EACH (check, step->checks) PUSH(arena, fails, check->fails);
    return reduce(merger->graph, OP_OR, fails.at, fails.count);
}

/* The conditions of all statements that set one column exclude each other. */
static void merge(Merger *merger, Statement statement, Expr when) {
    Program *program = merger->calendar->program;
    Graph *graph = merger->graph;
    Expr *value = &merger->values[statement.target];
    statement = statement_only_if(graph, statement, when,
                                  *value ? *value : column_leaf(program, statement.target));
    if (statement.index) PUSH(program->arena, merger->step.statements, statement);
    else if (statement.kind == STATEMENT_SET) *value = statement.value;
    else
        add_addition(merger->calendar, &merger->step, statement.target,
                     choice(graph, statement.when, statement.value, graph->zero));
}

static Stage finish_step(Merger *merger) {
    Program *program = merger->calendar->program;
    Step step = {0};
    for (size_t column = 0; column < program->columns.count; column++) {
        if (merger->values[column])
            add_set(merger->calendar, &step, column, merger->values[column]);
        merger->values[column] = NULL;
    }
    step_append(program->arena, &step, &merger->step);
    merger->step = (Step){0};
    return program_add_step(program, step, true);
}

static Stage merge_settling(Merger *merger) {
    Program *program = merger->calendar->program;
    Graph *graph = merger->graph;
    const Step *settle = stage_step(program, program->begin.at);
    Expr still_running = NULL;
    EACH (statement, settle->statements)
        if (statement->target == program->timers.running) still_running = statement->value;
    Expr sound = negation(graph, any_failure(merger, settle));
    Expr goes_on = both(graph, merger->moving, sound);
    /* A lane that has not moved is settled already, so only one that has stopped or would fail must
     * be held. */
    EACH (statement, settle->statements) merge(merger, *statement, still_running ? goes_on : sound);
    merger->values[program->moving] = still_running ? both(graph, goes_on, still_running) : goes_on;
    return finish_step(merger);
}

/* A copy of the step in which `old` is the time of the next event. */
static Step at_next_event(const Merger *merger, const Step *step, Expr old) {
    Arena *arena = merger->calendar->program->arena;
    Step copy = step_copy(arena, step);
    Parts parts = step_parts(arena, &copy, false);
    EACH (part, parts) **part = substitute(merger->graph, **part, old, merger->next);
    return copy;
}

static Stage merge_firings(Merger *merger) {
    Program *program = merger->calendar->program;
    Graph *graph = merger->graph;
    size_t events = program->arms.count;
    Expr *timers = NEW(program->arena, Expr, events), *is_taken = NEW(program->arena, Expr, events);
    Step *firings = NEW(program->arena, Step, events);
    for (size_t e = 0; e < events; e++) timers[e] = column_leaf(program, program->timers.first + e);
    merger->next = reduce(graph, OP_MIN, timers, events);

    Expr limit = leaf(graph, OP_NOW, TYPE_REAL, 0), earlier = graph->zero;
    Expr moves = both(graph, merger->moving, at_most(graph, merger->next, limit));
    for (size_t e = 0; e < events; e++) {
        Expr is_due = e + 1 < events ? equal(graph, timers[e], merger->next) : graph->one;
        is_taken[e] = both(graph, is_due, negation(graph, earlier));
        earlier = either(graph, earlier, is_due);
        firings[e] = at_next_event(merger, firing_step(merger->calendar, e),
                                   column_leaf(program, program->timers.now));
        moves = both(graph, moves,
                     negation(graph, both(graph, is_taken[e], any_failure(merger, &firings[e]))));
    }
    Step passing = at_next_event(merger, stage_step(program, program->before.at), limit);
    EACH (statement, passing.statements) merge(merger, *statement, moves);
    merge(merger, statement_add(program->timers.turns, NULL, graph->one), moves);
    for (size_t e = 0; e < events; e++)
        EACH (statement, firings[e].statements)
            if (statement->target != program->timers.turns)
                merge(merger, *statement, both(graph, moves, is_taken[e]));
    merger->values[program->moving] = moves;
    return finish_step(merger);
}

static size_t operations_of(const Program *program, Routine routine) {
    size_t operations = 0;
    EACH (stage, routine) {
        const Step *step = stage_step(program, stage);
        operations += step_nodes(program->arena, step).count;
        EACH_OF (STATEMENT_ADD, addition, step->statements) operations += 2;
    }
    return operations;
}

void add_lockstep(Calendar *calendar, bool forced) {
    Program *program = calendar->program;
    size_t events = program->arms.count;
    bool suits = calendar->analysis->designs->count >= FEWEST_DESIGNS && events < MOST_EVENTS &&
                 !calendar->has_arrays;
    if (program->jobs || program->outbox.room) return;
    if (!events || !(forced || suits)) return;
    /* From here on a checkpoint holds this column, whether or not the steps are made. */
    Expr moving = add_count(calendar, "moving", 1);
    program->moving = moving->index;
    if (events >= MOST_EVENTS || program->begin.count > 1) return;

    size_t steps = program->steps.count;
    Merger merger = {calendar, program->graph, moving,
                     .values = NEW(program->arena, Expr, program->columns.count)};
    Routine lockstep = {0};
    PUSH(program->arena, lockstep, merge_settling(&merger));
    PUSH(program->arena, lockstep, merge_firings(&merger));
    if (forced || (!program->arrays.count && operations_of(program, lockstep) <= MOST_OPERATIONS))
        program->lockstep = lockstep;
    else program->steps.count = steps;
}
