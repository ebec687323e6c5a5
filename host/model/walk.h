/* Passes over expression graphs that visit each node once. */
#pragma once

#include "model/expr.h"

/* Every node under the roots, each after its operands. */
Exprs walk(Arena *arena, const Expr *roots, size_t count);
/* The leaves of one kind under `e`. */
Exprs leaves_of(Arena *arena, Expr e, Op op);
/* Splits a tree of one operation, such as a conjunction, into its operands. */
void flatten(Arena *arena, Expr e, Op op, Exprs *operands);

typedef struct Rewriter Rewriter;

/* A rule gives the node's replacement, or NULL to have its operands rewritten. */
struct Rewriter {
    Graph *graph;
    Expr (*rule)(Rewriter *rewriter, Expr e);
    void *data;
    Map done;
};

Rewriter rewriter_new(Arena *arena, Graph *graph, Expr (*rule)(Rewriter *, Expr), void *data);
/* Accepts NULL. */
Expr rewrite(Rewriter *rewriter, Expr e);
Expr rewrite_operands(Rewriter *rewriter, Expr e);
/* The rule of `substitute`. Its data is two expressions. */
Expr replace_first_by_second(Rewriter *rewriter, Expr e);
Expr substitute(Graph *graph, Expr e, Expr old, Expr new);

static inline MapValue *note_of(const Map *map, Expr e) {
    return map_find(map, &e->id, sizeof e->id);
}
static inline MapValue *note(Map *map, Expr e) { return map_put(map, &e->id, sizeof e->id); }
