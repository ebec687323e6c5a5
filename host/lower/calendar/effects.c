/* An event's effect, as statements on the columns of a calendar. */
#include "lower/calendar/calendar.h"

/* Up to this many bins, a test for each costs no more than a run-time index. */
enum { FEWEST_BINS = 16 };

Expr event_enabled(Calendar *calendar, size_t number) {
    const Event *event = &calendar->model->events.at[number];
    Graph *graph = calendar->program->graph;
    Expr enabled = event->guard;
    if (event->rate) {
        Expr has_rate = integerise(calendar->analysis, less(graph, graph->zero, event->rate));
        enabled = both(graph, enabled, has_rate);
    }
    return integerise(calendar->analysis, enabled);
}

/* An addition's condition, read as "`rest`, and `picker` is `number`". */
typedef struct {
    Expr rest, picker;
    double number;
} Bin;

static Bin bin_of(Graph *graph, const Statement *statement) {
    if (statement->kind != STATEMENT_ADD) return (Bin){0};
    bool has_rest = statement->when->op == OP_AND;
    Expr test = has_rest ? statement->when->b : statement->when;
    if (test->op != OP_EQUAL || !is_whole(test->a) || !is_constant(test->b) || !is_whole(test->b))
        return (Bin){0};
    return (Bin){has_rest ? statement->when->a : graph->one, test->a, test->b->value};
}

/* The model has `counter[j] += x` as an addition for each j. Returns how many of the statements,
 * from the first, are such additions to neighbouring columns. */
static size_t count_bins(Graph *graph, const Statement *statements, size_t count) {
    Bin first = bin_of(graph, statements);
    size_t bins = 1;
    for (; first.picker && bins < count; bins++) {
        Bin bin = bin_of(graph, &statements[bins]);
        if (bin.picker != first.picker || bin.rest != first.rest ||
            bin.number != first.number + (double)bins ||
            statements[bins].value != statements->value ||
            statements[bins].target != statements->target + bins)
            break;
    }
    return bins;
}

/* Whether the columns are one array, or are part of none. */
static bool may_join(const Program *program, size_t first, size_t count) {
    size_t array = program->columns.at[first].array;
    if (array)
        return program->arrays.at[array - 1].first == first &&
               program->arrays.at[array - 1].count == count;
    for (size_t i = 0; i < count; i++)
        if (program->columns.at[first + i].array) return false;
    return true;
}

static Statement as_histogram(Graph *graph, const Statement *first, size_t bins) {
    Bin bin = bin_of(graph, first);
    Expr index = minus(graph, bin.picker, constant(graph, bin.number));
    Expr inside = both(graph, at_most(graph, graph->zero, index),
                       less(graph, index, constant(graph, (double)bins)));
    return (Statement){STATEMENT_ADD, first->target, bins, both(graph, bin.rest, inside),
                       index,         first->value};
}

static Statement lower_statement(Calendar *calendar, Statement statement, Drawer drawer,
                                 const size_t *totals) {
    if (statement.kind == STATEMENT_ADD) {
        /* The order in which a checkpoint has the columns starts with the amount's. */
        over_columns(calendar, statement.value, drawer);
        statement.target = totals ? totals[statement.target] : calendar->totals + statement.target;
    }
    calendar->has_arrays |= statement.index != NULL;
    statement.when = over_columns(calendar, statement.when, drawer);
    statement.index = over_columns(calendar, statement.index, drawer);
    statement.value = over_columns(calendar, statement.value, drawer);
    return statement;
}

static void add_statement(Calendar *calendar, Step *step, Statement statement, Expr when) {
    Program *program = calendar->program;
    Graph *graph = program->graph;
    statement = statement_only_if(graph, statement, when, column_leaf(program, statement.target));
    if (statement.index) {
        program_join_array(program, statement.target, statement.count);
        PUSH(program->arena, step->statements, statement);
    } else if (statement.kind == STATEMENT_ADD) {
        add_addition(calendar, step, statement.target,
                     choice(graph, statement.when, statement.value, graph->zero));
    } else {
        add_set(calendar, step, statement.target, statement.value);
    }
}

/* In values. The host is called once for so many, and a record must hold them. */
enum { OUTBOX_ROOM = 512 };

static size_t additions_to_quantiles(const Model *model, Statements statements) {
    size_t count = 0;
    EACH_OF (STATEMENT_ADD, addition, statements)
        count += model->totals.at[addition->target].kind == TOTAL_QUANTILE;
    return count;
}

/* Between two chances to pause, a lane runs each step once at most. */
void add_outbox(Calendar *calendar) {
    const Model *model = calendar->model;
    Program *program = calendar->program;
    if (!model->histograms) return;
    size_t values = OUTBOX_ROOM + 1;
    EACH (event, model->events) values += additions_to_quantiles(model, event->effect.statements);
    for (size_t p = 0; model->jobs && p < model->jobs->passages.count; p++)
        values += additions_to_quantiles(model, model->jobs->passages.at[p].effect.statements);
    Column filled = {"values in the outbox", COLUMN_STATE, between(0, (double)values)};
    Column value = {"the outbox", COLUMN_STATE, interval_of_anything()};
    program->outbox.room = OUTBOX_ROOM;
    program->outbox.filled = program_add_column(program, TYPE_INTEGER, filled)->index;
    program->outbox.first = program->columns.count;
    for (size_t i = 0; i < 2 * values; i++) program_add_column(program, TYPE_REAL, value);
    program_join_array(program, program->outbox.first, 2 * values);
}

/* Returns how many values the outbox then holds. */
static Expr send_value(Calendar *calendar, Step *step, Statement addition, Expr when, Expr filled) {
    Program *program = calendar->program;
    Graph *graph = program->graph;
    size_t total = addition.target - calendar->totals, first = program->outbox.first;
    if (!feeds_histogram(calendar->model, total)) return filled;
    size_t count = program->arrays.at[program->columns.at[first].array - 1].count;
    Expr number = constant(graph, (double)calendar->model->totals.at[total].histogram);
    Expr place = plus(graph, filled, filled);
    when = both(graph, when, addition.when);
    PUSH(program->arena, step->statements, {STATEMENT_STORE, first, count, when, place, number});
    PUSH(program->arena, step->statements,
         {STATEMENT_STORE, first, count, when, plus(graph, place, graph->one), addition.value});
    return plus(graph, filled, when);
}

void add_statements(Calendar *calendar, Step *step, Statements statements, Drawer drawer, Expr when,
                    const size_t *totals) {
    Program *program = calendar->program;
    Arena *scratch = arena_child(program->arena);
    Statements lowered = {0};
    Expr filled = column_leaf(program, program->outbox.filled);
    EACH (statement, statements) {
        Statement own = lower_statement(calendar, *statement, drawer, totals);
        if (additions_to_quantiles(calendar->model, (Statements){statement, 1}))
            filled = send_value(calendar, step, own, when, filled);
        else PUSH(scratch, lowered, own);
    }
    add_set(calendar, step, program->outbox.filled, filled);
    for (size_t first = 0, bins; first < lowered.count; first += bins) {
        const Statement *rest = &lowered.at[first];
        bins = count_bins(program->graph, rest, lowered.count - first);
        if (bins > FEWEST_BINS && may_join(program, rest->target, bins))
            add_statement(calendar, step, as_histogram(program->graph, rest, bins), when);
        else
            for (size_t i = 0; i < bins; i++) add_statement(calendar, step, rest[i], when);
    }
    arena_free(scratch);
}

void add_effect(Calendar *calendar, Step *step, size_t event, Expr when, const size_t *totals) {
    add_statements(calendar, step, calendar->model->events.at[event].effect.statements,
                   effect_of(event), when, totals);
}
