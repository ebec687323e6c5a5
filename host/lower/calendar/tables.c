/* Finds the expressions that are functions of one index, and computes them beforehand. */
#include "lower/calendar/calendar.h"

enum { MOST_ENTRIES = 256 };

/* A node depends only on `index`, and is for any value of it what it is for the nearest of the
 * first `count` whole numbers. Without an index that is not so, unless the node is a constant. */
typedef struct {
    Expr index;
    size_t count;
} Pivot;

static Pivot pivot_of(const Map *pivots, Expr e) {
    const MapValue *known = note_of(pivots, e);
    return known ? *(const Pivot *)known->pointer : (Pivot){0};
}

static Pivot pivot_of_condition(Expr condition) {
    Expr edge = condition->op == OP_LESS ? condition->b : NULL;
    bool picks = edge && is_whole(condition->a) && is_constant(edge) && is_whole(edge) &&
                 edge->value >= 1 && edge->value < MOST_ENTRIES;
    return picks ? (Pivot){condition->a, (size_t)edge->value + 1} : (Pivot){condition, 2};
}

static Pivot find_pivot(const Map *pivots, Expr e) {
    if (!is_computed(e) || uses_only(e, USES_SETTING)) return (Pivot){0};
    if (e->op == OP_TABLE)
        return e->table->count <= MOST_ENTRIES ? (Pivot){e->a, e->table->count} : (Pivot){0};
    bool selects = e->op == OP_SELECT;
    Pivot pivot = selects ? pivot_of_condition(e->a) : (Pivot){0};
    const Expr operands[] = {e->a, e->b, e->c};
    for (size_t i = selects; i < LENGTH(operands) && operands[i]; i++) {
        if (is_constant(operands[i])) continue;
        Pivot own = pivot_of(pivots, operands[i]);
        if (!own.index || (pivot.index && pivot.index != own.index)) return (Pivot){0};
        pivot = (Pivot){own.index, larger(pivot.count, own.count)};
    }
    return pivot;
}

static Expr to_table(Rewriter *rewriter, Expr e) {
    Graph *graph = rewriter->graph;
    Pivot pivot = pivot_of(rewriter->data, e);
    if (!pivot.index || e->op == OP_TABLE) return NULL;
    double values[MOST_ENTRIES];
    for (size_t i = 0; i < pivot.count; i++) {
        Expr value = substitute(graph, e, pivot.index, constant(graph, (double)i));
        if (!is_constant(value) || value->type > e->type) return NULL;
        values[i] = value->value;
    }
    return lookup(graph, OP_TABLE, graph_table(graph, values, pivot.count),
                  rewrite(rewriter, pivot.index));
}

Expr with_tables(Arena *arena, Graph *graph, Expr e) {
    Map pivots = map_new(arena);
    Exprs nodes = walk(arena, &e, 1);
    EACH (node, nodes) {
        Pivot pivot = find_pivot(&pivots, *node);
        if (!pivot.index) continue;
        Pivot *kept = NEW(arena, Pivot, 1);
        *kept = pivot;
        note(&pivots, *node)->pointer = kept;
    }
    Rewriter rewriter = rewriter_new(arena, graph, to_table, &pivots);
    return rewrite(&rewriter, e);
}
