/* The visitor over steps, and the passes that need nothing else. */
#include "model/step.h"

#include <math.h>

#include "base/limits.h"

static void add_part(Arena *arena, Parts *parts, Expr *part) {
    if (*part) PUSH(arena, *parts, part);
}

Parts step_parts(Arena *arena, const Step *step, bool with_messages) {
    Parts parts = {0};
    EACH (statement, step->statements) {
        add_part(arena, &parts, &statement->when);
        add_part(arena, &parts, &statement->index);
        add_part(arena, &parts, &statement->value);
    }
    EACH (check, step->checks) {
        add_part(arena, &parts, &check->fails);
        if (!with_messages) continue;
        add_part(arena, &parts, &check->value);
        add_part(arena, &parts, &check->low);
        add_part(arena, &parts, &check->high);
    }
    return parts;
}

Exprs step_roots(Arena *arena, const Step *step) {
    Parts parts = step_parts(arena, step, false);
    Exprs roots = {0};
    EACH (part, parts) PUSH(arena, roots, **part);
    return roots;
}

Exprs step_nodes(Arena *arena, const Step *step) {
    Exprs roots = step_roots(arena, step);
    return walk(arena, roots.at, roots.count);
}

void step_rewrite(Step *step, Rewriter *rewriter) {
    Parts parts = step_parts(rewriter->done.arena, step, true);
    EACH (part, parts) **part = rewrite(rewriter, **part);
}

static unsigned uses_of(Expr e) { return e ? e->uses : 0; }

bool step_uses(const Step *step, unsigned uses) {
    unsigned all = 0;
    EACH (statement, step->statements)
        all |= uses_of(statement->when) | uses_of(statement->index) | uses_of(statement->value);
    EACH (check, step->checks) all |= check->fails->uses;
    return all & uses;
}

void step_append(Arena *arena, Step *step, const Step *more) {
    EACH (statement, more->statements) PUSH(arena, step->statements, *statement);
    EACH (check, more->checks) PUSH(arena, step->checks, *check);
}

Step step_copy(Arena *arena, const Step *step) {
    Step copy = {0};
    step_append(arena, &copy, step);
    return copy;
}

Statement statement_only_if(Graph *graph, Statement statement, Expr acts, Expr old) {
    if (statement.kind == STATEMENT_SET)
        statement.value = choice(graph, acts, statement.value, old);
    else statement.when = statement.when ? both(graph, acts, statement.when) : acts;
    return statement;
}

static const char *show_bound(Arena *arena, double bound) {
    return fabs(bound) < LIMIT_INTEGER
               ? show_number(arena, bound)
               : format(arena, "%s (the limit of an integer)", show_number(arena, bound));
}

const char *check_message(Arena *arena, const Check *check, const double values[3]) {
    if (!check->value) return check->before;
    const char *start = format(arena, "%s %s", check->before, show_number(arena, values[0]));
    if (!check->low) return start;
    const char *high =
        values[0] <= values[2] && values[2] >= LIMIT_INTEGER ? "inf" : show_bound(arena, values[2]);
    const char *low = values[0] >= values[1] && values[1] <= -LIMIT_INTEGER
                          ? "-inf"
                          : show_bound(arena, values[1]);
    return format(arena, "%s, outside %s..%s", start, low, high);
}

static Expr assigned_value(Rewriter *rewriter, Expr e) {
    const Step *step = rewriter->data;
    if (!(e->uses & USES_STATE)) return e;
    if (e->op != OP_STATE) return NULL;
    Expr value = e;
    EACH_OF (STATEMENT_SET, statement, step->statements)
        if (statement->target == e->index) value = statement->value;
    return value;
}

Expr value_after(Graph *graph, const Step *step, Expr e) {
    Arena *scratch = arena_child(graph->arena);
    Rewriter rewriter = rewriter_new(scratch, graph, assigned_value, (void *)step);
    Expr after = rewrite(&rewriter, e);
    arena_free(scratch);
    return after;
}

static bool is_idle(const Statement *statement) {
    Expr value = statement->value;
    if (statement->when && is_value(statement->when, 0)) return true;
    if (statement->kind == STATEMENT_ADD) return is_value(value, 0);
    return statement->kind == STATEMENT_SET && value->op == OP_STATE &&
           value->index == statement->target;
}

Step step_given(Arena *arena, Graph *graph, const Step *step, Expr known, double value) {
    Arena *scratch = arena_child(arena);
    Step whole = step_copy(scratch, step), kept = {0};
    Rewriter rewriter = rewriter_new(scratch, graph, replace_first_by_second,
                                     (Expr[]){known, constant(graph, value)});
    step_rewrite(&whole, &rewriter);
    /* After a store, even an assignment of the old value may change something. */
    bool has_stored = false;
    EACH (statement, whole.statements) {
        if (is_idle(statement) && !(has_stored && statement->kind == STATEMENT_SET)) continue;
        has_stored |= statement->kind == STATEMENT_STORE;
        PUSH(arena, kept.statements, *statement);
    }
    EACH (check, whole.checks)
        if (!is_value(check->fails, 0)) PUSH(arena, kept.checks, *check);
    arena_free(scratch);
    return kept;
}
