/* Passes over expression graphs that visit each node once. */
#include "model/walk.h"

static void visit(Map *seen, Expr e, Exprs *order) {
    if (!e || note_of(seen, e)) return;
    note(seen, e);
    visit(seen, e->a, order);
    visit(seen, e->b, order);
    visit(seen, e->c, order);
    PUSH(seen->arena, *order, e);
}

Exprs walk(Arena *arena, const Expr *roots, size_t count) {
    Map seen = map_new(arena);
    Exprs order = {0};
    for (size_t i = 0; i < count; i++) visit(&seen, roots[i], &order);
    return order;
}

Exprs leaves_of(Arena *arena, Expr e, Op op) {
    Exprs all = walk(arena, &e, 1), found = {0};
    EACH (node, all)
        if ((*node)->op == op) PUSH(arena, found, *node);
    return found;
}

void flatten(Arena *arena, Expr e, Op op, Exprs *operands) {
    enum {
        MOST_OPERANDS = 1 << 14
    }; /* shared nodes could make the tree far larger than the graph */
    if (e->op != op || operands->count >= MOST_OPERANDS) {
        PUSH(arena, *operands, e);
        return;
    }
    flatten(arena, e->a, op, operands);
    flatten(arena, e->b, op, operands);
}

Rewriter rewriter_new(Arena *arena, Graph *graph, Expr (*rule)(Rewriter *, Expr), void *data) {
    return (Rewriter){graph, rule, data, map_new(arena)};
}

Expr rewrite_operands(Rewriter *rewriter, Expr e) {
    Expr a = rewrite(rewriter, e->a), b = rewrite(rewriter, e->b), c = rewrite(rewriter, e->c);
    return rebuild(rewriter->graph, e, a, b, c);
}

Expr rewrite(Rewriter *rewriter, Expr e) {
    if (!e || is_constant(e)) return e;
    MapValue *known = note_of(&rewriter->done, e);
    if (known) return known->pointer;
    Expr result = rewriter->rule(rewriter, e);
    if (!result) result = rewrite_operands(rewriter, e);
    return note(&rewriter->done, e)->pointer = result;
}

Expr replace_first_by_second(Rewriter *rewriter, Expr e) {
    const Expr *pair = rewriter->data;
    return e == pair[0] ? pair[1] : NULL;
}

Expr substitute(Graph *graph, Expr e, Expr old, Expr new) {
    Arena *scratch = arena_child(graph->arena);
    Rewriter rewriter = rewriter_new(scratch, graph, replace_first_by_second, (Expr[]){old, new});
    Expr result = rewrite(&rewriter, e);
    arena_free(scratch);
    return result;
}
