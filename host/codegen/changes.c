/* Time averages from their changes. In bit planes, adding a wide level on every tick costs more
 * than most events do. Over a run of n ticks, the levels before each tick sum to
 *
 *     n * (the level at the end) - the sum over k of k * (the change on tick k).
 *
 * If each arm moves the level by at most 1, and only one way, a tick need only keep one bit. */
#include <math.h>

#include "codegen/emit.h"
#include "model/linear.h"

/* Rough numbers of operations: for a tick of a history, and for each bit of an addition. */
static const double HISTORY_OPERATIONS = 30, OPERATIONS_OF_A_BIT = 6;
enum { MOST_CHOICES = 4, MOST_CONDITIONS = 10, MOST_HISTORIES = 64, MOST_ARMS_TRIED = 20000 };

typedef struct {
    Program *program;
    Graph *graph;
    Arena *arena;
    Expr ticks; /* of the run */
    Step ending;
    size_t histories, arms_tried;
} Differ;

static Interval range_in(Differ *differ, Expr e) { return range_of(&differ->program->ranges, e); }

static Expr add_multiple(Graph *graph, Expr sum, Expr term, double factor) {
    Expr amount = times(graph, term, constant(graph, fabs(factor)));
    return binary(graph, factor > 0 ? OP_ADD : OP_SUBTRACT, sum, amount);
}

/* `e`, without the terms that cancel; also if they do so only on each side of a choice. */
static Expr cancelled(Differ *differ, Expr e, int choices) {
    Graph *graph = differ->graph;
    Linear form = {0};
    linear_add(differ->arena, &form, e, 1);
    Expr rest = constant(graph, form.offset);
    const LinearTerm *open = NULL;
    EACH (term, form.terms) {
        if (term->factor == 0) continue;
        bool is_wide = interval_reach(range_in(differ, term->atom)) > 1;
        if (!open && choices && is_wide && term->atom->op == OP_SELECT) open = term;
        else rest = add_multiple(graph, rest, term->atom, term->factor);
    }
    if (!open) return rest;
    Expr then = add_multiple(graph, rest, open->atom->b, open->factor);
    Expr otherwise = add_multiple(graph, rest, open->atom->c, open->factor);
    return choice(graph, open->atom->a, cancelled(differ, then, choices - 1),
                  cancelled(differ, otherwise, choices - 1));
}

/* A comparison or a flag that `e` is made of, or NULL. */
static Expr first_condition(Expr e) {
    if (!e || is_constant(e)) return NULL;
    bool is_logic = e->op == OP_AND || e->op == OP_OR || e->op == OP_NOT || e->op == OP_SELECT;
    if (e->type == TYPE_BOOLEAN && !is_logic) return e;
    if (!is_logic && e->op != OP_ADD && e->op != OP_SUBTRACT) return NULL;
    Expr found = first_condition(e->a);
    found = found ? found : first_condition(e->b);
    return found ? found : first_condition(e->c);
}

static bool is_one_way(Interval range) {
    return interval_reach(range) <= 1 && (range.low >= 0 || range.high <= 0);
}

/* Closer than that of `range_in`, since it tries the conditions in turn. */
static Interval range_of_change(Differ *differ, Expr e, int conditions) {
    Interval range = range_in(differ, e);
    Expr condition = is_one_way(range) || !conditions ? NULL : first_condition(e);
    if (!condition) return range;
    Graph *graph = differ->graph;
    range = range_of_change(differ, substitute(graph, e, condition, graph->one), conditions - 1);
    if (!is_one_way(range)) return range;
    Expr otherwise = substitute(graph, e, condition, graph->zero);
    return interval_union(range, range_of_change(differ, otherwise, conditions - 1));
}

static Expr change_of(Differ *differ, const Step *step, Expr level);

/* The lesser or the greater of two numbers, of which one moves by 1, follows it if that one decides
 * the result both before and after. NULL if the step does anything else. */
static Expr change_of_extreme(Differ *differ, const Step *step, Expr e) {
    Graph *graph = differ->graph;
    bool is_second = value_after(graph, step, e->a) == e->a;
    Expr moving = is_second ? e->b : e->a, fixed = is_second ? e->a : e->b;
    if (value_after(graph, step, fixed) != fixed) return NULL;
    Expr change = change_of(differ, step, moving);
    Interval range = range_of_change(differ, change, MOST_CONDITIONS);
    if (!is_one_way(range)) return NULL;
    Expr is_below = range.low < 0 ? at_most(graph, moving, fixed) : less(graph, moving, fixed);
    return choice(graph, e->op == OP_MIN ? is_below : negation(graph, is_below), change,
                  graph->zero);
}

static Expr change_of(Differ *differ, const Step *step, Expr level) {
    Graph *graph = differ->graph;
    Linear form = {0};
    linear_add(differ->arena, &form, level, 1);
    Expr sum = graph->zero;
    EACH (term, form.terms) {
        Expr atom = term->atom, after = value_after(graph, step, atom);
        if (after == atom || term->factor == 0) continue;
        bool is_extreme = atom->op == OP_MIN || atom->op == OP_MAX;
        Expr change = is_extreme ? change_of_extreme(differ, step, atom) : NULL;
        sum = add_multiple(graph, sum, change ? change : minus(graph, after, atom), term->factor);
    }
    return cancelled(differ, sum, MOST_CHOICES);
}

static double operations_to_add(Differ *differ, Expr level) {
    Exprs nodes = walk(differ->arena, &level, 1);
    double bits = log2(interval_reach(range_in(differ, level)) + 1);
    if (bits <= 1) return 0;
    EACH (node, nodes)
        if (is_computed(*node)) bits += log2(interval_reach(range_in(differ, (*node)->a)) + 1);
    return (bits + 4) * OPERATIONS_OF_A_BIT;
}

static Step *arm_step(const Program *program, size_t arm) {
    return stage_step(program, program->arms.at[arm].routine.at);
}

/* Of each arm, as a condition or its negative. NULL if some arm does anything else. */
static Expr *changes_of(Differ *differ, Statement addition) {
    const Program *program = differ->program;
    Graph *graph = differ->graph;
    Expr *changes = NEW(differ->arena, Expr, program->arms.count);
    for (size_t a = 0; a < program->arms.count; a++) {
        EACH (statement, arm_step(program, a)->statements)
            if (statement->target == addition.target) return NULL;
        if (++differ->arms_tried > MOST_ARMS_TRIED) return NULL;
        Expr change = change_of(differ, arm_step(program, a), addition.value);
        Interval range = range_of_change(differ, change, MOST_CONDITIONS);
        /* Constants of both signs could share the code of a rolled program. */
        if (!is_one_way(range) || range.low > 0 || range.high < 0) return NULL;
        Expr moves = range.low == range.high ? graph->zero : truth(graph, change);
        changes[a] = range.low < 0 ? minus(graph, graph->zero, moves) : moves;
    }
    return changes;
}

/* Returns whether that can be done, and pays. */
static bool follow_changes(Differ *differ, Statement addition) {
    Program *program = differ->program;
    Graph *graph = differ->graph;
    if (addition.kind != STATEMENT_ADD || addition.when || addition.index ||
        (addition.value->uses & USES_RUN) || differ->histories == MOST_HISTORIES ||
        operations_to_add(differ, addition.value) < 1.5 * HISTORY_OPERATIONS)
        return false;
    Expr *changes = changes_of(differ, addition);
    if (!changes) return false;
    double most = RUN_TICKS * (RUN_TICKS + 1) / 2.0;
    Column column = {"its changes", COLUMN_SCRATCH, between(-most, most), .in_run = RUN_HISTORY};
    Expr history = program_add_column(program, TYPE_INTEGER, column);
    for (size_t a = 0; a < program->arms.count; a++)
        if (!is_value(changes[a], 0))
            PUSH(program->arena, arm_step(program, a)->statements,
                 statement_add(history->index, NULL, changes[a]));
    Expr total = minus(graph, times(graph, addition.value, differ->ticks), history);
    PUSH(program->arena, differ->ending.statements, statement_add(addition.target, NULL, total));
    Interval *step = &program->columns.at[addition.target].step;
    *step = between(step->low * RUN_TICKS, step->high * RUN_TICKS);
    differ->histories++;
    return true;
}

static void add_arm(Program *program, const char *name, Step step, double share) {
    Arm arm = {name, .share = share};
    PUSH(program->arena, arm.routine, program_add_step(program, step, true));
    PUSH(program->arena, program->arms, arm);
}

const Program *by_changes(Arena *arena, const Program *original) {
    const Step *before = stage_step(original, original->before.at);
    EACH_OF (STATEMENT_SET, statement, before->statements) return NULL;
    if (!before->statements.count || original->arrays.count) return NULL;
    Program *program = program_copy(arena, original);
    DETACH(arena, program->columns);
    DETACH(arena, program->steps);
    DETACH(arena, program->arms);
    EACH (owned, program->steps) owned->step = step_copy(arena, &owned->step);
    Column ticks = {"the ticks of a run", COLUMN_SCRATCH, between(0, RUN_TICKS),
                    .in_run = RUN_LENGTH};
    Differ differ = {program, program->graph, arena,
                     program_add_column(program, TYPE_INTEGER, ticks)};
    Statements kept = {0};
    EACH (statement, before->statements)
        if (!follow_changes(&differ, *statement)) PUSH(arena, kept, *statement);
    if (!differ.histories) return NULL;
    stage_step(program, program->before.at)->statements = kept;
    add_arm(program, "the end of a short run", differ.ending, 0);
    Step whole = step_given(arena, program->graph, &differ.ending, differ.ticks, RUN_TICKS);
    add_arm(program, "the end of a run", whole, 1.0 / RUN_TICKS);
    program->is_in_runs = true;
    return program;
}
