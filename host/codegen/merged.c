/* All arms as one, for a few designs. Their lanes fit in one vector, so a tick takes less time than
 * a mispredicted jump to its arm. Here each arm is computed on every tick, and counts only if the
 * tick is its own. */
#include <math.h>

#include "codegen/emit.h"
#include "model/linear.h"

enum { MOST_ARMS = 32 };

/* Added to a column where `condition` holds, on the ticks that `chosen` tests for. */
typedef struct {
    size_t column;
    Expr amount, condition, chosen;
} Change;

typedef struct {
    Program *program;
    Arena *arena;
    LIST(Change) changes;
    Expr *values; /* of each column that is assigned outright, or NULL */
} Merger;

static bool reads_state(Merger *merger, Expr e) {
    Exprs leaves = leaves_of(merger->arena, e, OP_STATE);
    EACH (leaf, leaves)
        if (merger->program->columns.at[(*leaf)->index].role != COLUMN_PARAMETER) return true;
    return false;
}

/* Arms that differ only in which designs accept them share the change. */
static void add_change(Merger *merger, size_t column, Expr term, double factor, Expr chosen) {
    Graph *graph = merger->program->graph;
    Expr condition = graph->one, when = graph->one, amount = term;
    if (term->type == TYPE_BOOLEAN) when = term, amount = graph->one;
    else if (term->op == OP_SELECT && is_value(term->c, 0)) when = term->a, amount = term->b;
    amount = times(graph, amount, constant(graph, factor));
    Exprs parts = {0};
    flatten(merger->arena, when, OP_AND, &parts);
    EACH (part, parts) {
        Expr *into = reads_state(merger, *part) ? &condition : &chosen;
        *into = both(graph, *into, *part);
    }
    EACH (change, merger->changes) {
        if (change->column != column || change->amount != amount || change->condition != condition)
            continue;
        change->chosen = either(graph, change->chosen, chosen);
        return;
    }
    PUSH(merger->arena, merger->changes, {column, amount, condition, chosen});
}

static void merge_statement(Merger *merger, const Statement *statement, Expr chosen) {
    Graph *graph = merger->program->graph;
    size_t column = statement->target;
    Expr old = column_leaf(merger->program, column);
    Linear form = {0};
    linear_add(merger->arena, &form, statement->value, 1);
    if (statement->kind == STATEMENT_SET) {
        bool is_change = false;
        EACH (term, form.terms) is_change |= term->atom == old && term->factor == 1;
        if (!is_change) {
            Expr *value = &merger->values[column];
            *value = choice(graph, chosen, statement->value, *value ? *value : old);
            return;
        }
    }
    EACH (term, form.terms)
        if (statement->kind != STATEMENT_SET || term->atom != old)
            add_change(merger, column, term->atom, term->factor, chosen);
    if (form.offset != 0) add_change(merger, column, graph->one, form.offset, chosen);
}

static bool is_plain(const Program *program) {
    if (program->arms.count > MOST_ARMS || program->operands.count || program->arrays.count)
        return false;
    EACH (column, program->columns)
        if (column->cell.kind != CELL_INT32) return false;
    EACH (owned, program->steps) {
        const Statements *statements = &owned->step.statements;
        EACH (statement, *statements) {
            if (statement->when || !is_whole(statement->value)) return false;
            for (const Statement *other = statements->at; other < statement; other++)
                if (other->target == statement->target && other->kind == STATEMENT_SET)
                    return false;
        }
    }
    return true;
}

static Statement statement_for(Merger *merger, size_t column) {
    Graph *graph = merger->program->graph;
    bool is_sum = merger->program->columns.at[column].role == COLUMN_SUM;
    Expr value = is_sum ? graph->zero : column_leaf(merger->program, column);
    if (merger->values[column]) value = merger->values[column];
    EACH (change, merger->changes) {
        if (change->column != column) continue;
        bool is_down = is_constant(change->amount) && change->amount->value < 0;
        Expr size = is_down ? minus(graph, graph->zero, change->amount) : change->amount;
        Expr amount =
            choice(graph, both(graph, change->chosen, change->condition), size, graph->zero);
        value = is_value(value, 0) && !is_down
                    ? amount
                    : binary(graph, is_down ? OP_SUBTRACT : OP_ADD, value, amount);
    }
    return is_sum ? statement_add(column, NULL, value) : statement_set(column, value);
}

/* Vectors have no "at most", and its two instructions would lengthen every tick. */
static Expr strictly(Rewriter *rewriter, Expr e) {
    Merger *merger = rewriter->data;
    Graph *graph = rewriter->graph;
    if (e->op != OP_NOT || e->a->op != OP_LESS) return NULL;
    Expr high = rewrite(rewriter, e->a->a), low = rewrite(rewriter, e->a->b);
    if (!reads_state(merger, high)) return less(graph, low, plus(graph, high, graph->one));
    return reads_state(merger, low) ? NULL : less(graph, minus(graph, low, graph->one), high);
}

const Program *merged_arms(Arena *arena, const Program *original) {
    if (!is_plain(original)) return NULL;
    Program *program = program_copy(arena, original);
    Graph *graph = program->graph;
    Merger merger = {program, arena, .values = NEW(arena, Expr, program->columns.count)};
    Interval arms = between(0, (double)original->arms.count - 1);
    Expr taken = program_add_operand(
        program, (Operand){constant(graph, MOST_ARMS), .range = arms, .cell = {CELL_INT32, 0}});
    for (size_t a = 0; a < original->arms.count; a++)
        EACH (statement, stage_step(original, original->arms.at[a].routine.at)->statements)
            merge_statement(&merger, statement, equal(graph, taken, constant(graph, (double)a)));

    Step step = {0};
    for (size_t c = 0; c < program->columns.count; c++) {
        Statement statement = statement_for(&merger, c);
        Expr idle = statement.kind == STATEMENT_ADD ? graph->zero : column_leaf(program, c);
        if (statement.value != idle) PUSH(arena, step.statements, statement);
    }
    step_append(arena, &step, &(Step){stage_step(original, original->before.at)->statements});
    Rewriter rewriter = rewriter_new(arena, graph, strictly, &merger);
    step_rewrite(&step, &rewriter);
    /* It is all in `before`, so no tick needs a jump. */
    program->steps.count = program->steps.room = program->arms.count = program->arms.room = 0;
    program->before = (Routine){0};
    PUSH(arena, program->before, program_add_step(program, step, true));
    return program;
}
