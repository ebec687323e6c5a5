/* Turns the model's expressions into ones over columns, and makes the columns and supplies that
 * they need. A checkpoint holds the columns in the order in which they are first needed. */
#include "lower/calendar/calendar.h"

#include <float.h>

/* True if it was not saved before. */
static bool save_column(Calendar *calendar, Expr column) {
    if (calendar->is_needless || note(&calendar->saved_already, column)->index++) return false;
    PUSH(calendar->program->arena, calendar->saved, column->index);
    return true;
}

Expr add_saved_column(Calendar *calendar, Type type, Column column) {
    Expr added = program_add_column(calendar->program, type, column);
    save_column(calendar, added);
    return added;
}

Expr add_count(Calendar *calendar, const char *name, double most) {
    Type type = most > 1 ? TYPE_INTEGER : TYPE_BOOLEAN;
    return add_saved_column(calendar, type, (Column){name, COLUMN_STATE, between(0, most)});
}

Expr add_real(Calendar *calendar, const char *name, double start) {
    Column column = {name, COLUMN_STATE, interval_of_anything(),
                     constant(calendar->program->graph, start)};
    return add_saved_column(calendar, TYPE_REAL, column);
}

Expr next_instant(Calendar *calendar, size_t event) {
    MapValue *known = map_put(&calendar->next_instants, &event, sizeof event);
    double count = (double)calendar->model->events.at[event].lifetime->data->count;
    if (!known->pointer) known->pointer = add_count(calendar, "the next instant", count + 1);
    save_column(calendar, known->pointer);
    return known->pointer;
}

static MapValue *known_supply(Calendar *calendar, Drawer drawer) {
    return map_put(&calendar->variates, (size_t[]){drawer.event, drawer.use}, 2 * sizeof(size_t));
}

static size_t supply_for(Calendar *calendar, Drawer drawer) {
    Program *program = calendar->program;
    MapValue *known = known_supply(calendar, drawer);
    if (!known->index) {
        known->index = program->supplies.count + 1;
        Column column = {"a row of variates", COLUMN_STATE, between(0, 0x1p30),
                         .supply = known->index};
        Expr row = program_add_column(program, TYPE_INTEGER, column);
        PUSH(program->arena, program->supplies, {drawer.use, drawer.event, row->index});
    }
    size_t number = known->index - 1;
    calendar->supplies +=
        save_column(calendar, column_leaf(program, program->supplies.at[number].row));
    return number;
}

static Expr variate_for(Calendar *calendar, Drawer drawer, Expr e) {
    Program *program = calendar->program;
    size_t number = supply_for(calendar, drawer);
    MapValue *known = map_put(&calendar->variates, (size_t[]){drawer.event, drawer.use, e->id},
                              3 * sizeof(size_t));
    if (known->pointer) return known->pointer;
    Supply *supply = &program->supplies.at[number];
    Operand operand = {e, .range = range_of(&calendar->analysis->ranges, e), .supply = number,
                       .position = supply->values.count};
    PUSH(program->arena, supply->values, e);
    return known->pointer = program_add_operand(program, operand);
}

static Expr parameter_for(Calendar *calendar, Expr e) {
    MapValue *known = note(&calendar->parameters, e);
    if (!known->pointer) {
        Column column = {"a parameter", COLUMN_PARAMETER, range_of(&calendar->analysis->ranges, e),
                         e};
        known->pointer = program_add_column(calendar->program, e->type, column);
    }
    save_column(calendar, known->pointer);
    return known->pointer;
}

typedef struct {
    Calendar *calendar;
    Drawer drawer;
} Placing;

static Expr rule(Rewriter *rewriter, Expr e) {
    const Placing *at = rewriter->data;
    Calendar *calendar = at->calendar;
    bool is_of_job = at->drawer.event == job_drawer().event;
    Expr of_job = is_of_job ? rule_for_jobs(rewriter, calendar, e) : NULL;
    if (of_job) return of_job;
    Expr now = column_leaf(calendar->program, calendar->program->timers.now);
    Expr in_decimals = calendar->has_ties ? rule_for_ties(rewriter, now, e) : NULL;
    if (in_decimals) return in_decimals;
    if (e->op == OP_NOW) return now;
    if (e->op == OP_LOG_ROW) return next_instant(calendar, at->drawer.event);
    if (e->op == OP_LOAD) {
        program_join_array(calendar->program, e->index, e->count);
        calendar->has_arrays |= !calendar->is_needless;
    }
    if (!is_of_job && uses_only(e, USES_DRAW)) return variate_for(calendar, at->drawer, e);
    return uses_only(e, USES_SETTING) ? parameter_for(calendar, e) : NULL;
}

Expr over_columns(Calendar *calendar, Expr e, Drawer drawer) {
    if (!e || is_constant(e)) return e;
    Arena *scratch = arena_child(calendar->program->arena);
    if (drawer.event == job_drawer().event) e = with_tables(scratch, calendar->program->graph, e);
    Placing placing = {calendar, drawer};
    Rewriter rewriter = rewriter_new(scratch, calendar->program->graph, rule, &placing);
    e = rewrite(&rewriter, e);
    arena_free(scratch);
    return e;
}

Expr end_of_time(Calendar *calendar, Expr length, const Lifetime *lifetime) {
    Program *program = calendar->program;
    Graph *graph = program->graph;
    Expr now = column_leaf(program, program->timers.now), end = plus(graph, now, length);
    bool is_continuous = !lifetime || lifetime->is_continuous;
    if (calendar->has_ties && (!is_continuous || calendar->model->jobs))
        end = tied_end(graph, now, length, is_continuous);
    /* An endless time must still show as begun. */
    if (interval_is_finite(range_of(&program->ranges, length))) return end;
    return binary(graph, OP_MIN, end, constant(graph, DBL_MAX));
}

void add_set(Calendar *calendar, Step *step, size_t column, Expr value) {
    Program *program = calendar->program;
    if (value != column_leaf(program, column))
        PUSH(program->arena, step->statements, statement_set(column, value));
}

void add_addition(Calendar *calendar, Step *step, size_t column, Expr amount) {
    if (!is_value(amount, 0))
        PUSH(calendar->program->arena, step->statements, statement_add(column, NULL, amount));
}

void take_row(Calendar *calendar, Step *step, Drawer drawer, Expr when) {
    const Program *program = calendar->program;
    size_t supply = known_supply(calendar, drawer)->index;
    if (!supply) return;
    Expr row = column_leaf(program, program->supplies.at[supply - 1].row);
    EACH (statement, step->statements)
        if (statement->target == row->index) return;
    add_set(calendar, step, row->index, plus(program->graph, row, when));
}

CheckFate lower_check(Calendar *calendar, Check *check, Expr given, Expr when, Drawer drawer) {
    bool needed = check_may_fail(calendar->analysis, check, given);
    if (!needed && !calendar->keeps_checks) return CHECK_DROPPED;
    calendar->is_needless = !needed;
    Parts parts = step_parts(calendar->program->arena, &(Step){.checks = {check, 1}}, true);
    EACH (part, parts) **part = over_columns(calendar, **part, drawer);
    calendar->is_needless = false;
    check->fails = both(calendar->program->graph, when, check->fails);
    return needed ? CHECK_NEEDED : CHECK_NEEDLESS;
}

void add_checks(Calendar *calendar, Step *step, Checks checks, Expr given, Expr when,
                Drawer drawer) {
    EACH (check, checks) {
        Check lowered = *check;
        if (lower_check(calendar, &lowered, given, when, drawer) != CHECK_DROPPED)
            PUSH(calendar->program->arena, step->checks, lowered);
    }
}
