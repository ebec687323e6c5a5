/* Expressions: pure, total functions in a graph where equal expressions are one node.
 *
 * Every value is a double. An integer is a double that is whole, so nothing can wrap; a kernel uses
 * a narrower type only where range analysis shows that it gives the same value. */
#pragma once

#include "base/map.h"
#include "model/operator_list.h"

#define OP_NAME(name, ...) OP_##name,
typedef enum { OPERATOR_LIST(OP_NAME) } Op;

/* Each type includes those before it. */
typedef enum { TYPE_BOOLEAN, TYPE_INTEGER, TYPE_REAL } Type;

enum {
    USES_DESIGN = 1,
    USES_PERIOD = 2,
    USES_STATE = 4,
    USES_TOTAL = 8,
    USES_TIME = 16,
    USES_DRAW = 32,
    USES_RUN = 64,  /* what only a running program knows */
    USES_JOB = 128, /* the locals of the job that runs */
    USES_TICK = USES_TIME | USES_DRAW,
    USES_SETTING = USES_DESIGN | USES_PERIOD,
};

typedef struct {
    const double *values;
    size_t count;
    Type type;
} Table;

typedef const struct ExprNode *Expr;

struct ExprNode {
    Op op;
    Type type;
    uint32_t index, count;
    double value;
    const Table *table;
    Expr a, b, c;
    /* The fields above identify the node; those below follow from them. */
    uint32_t id, depth;
    unsigned uses;
};

typedef LIST(Expr) Exprs;

typedef struct {
    Arena *arena;
    Map nodes, tables;
    Expr zero, one;
} Graph;

Graph *graph_new(Arena *arena);
/* Equal tables are one table. The values are copied. */
const Table *graph_table(Graph *graph, const double *values, size_t count);

/* These fold constants and apply identities that change no value. */
Expr constant(Graph *graph, double value);
Expr leaf(Graph *graph, Op op, Type type, size_t index);
Expr unary(Graph *graph, Op op, Expr a);
Expr binary(Graph *graph, Op op, Expr a, Expr b);
Expr choice(Graph *graph, Expr condition, Expr then, Expr otherwise);
Expr lookup(Graph *graph, Op op, const Table *table, Expr a);
Expr load(Graph *graph, Type type, size_t first, size_t count, Expr index);
/* `e` with other operands. */
Expr rebuild(Graph *graph, Expr e, Expr a, Expr b, Expr c);

/* items[index], by a table if all are constants and by a balanced tree of choices otherwise. */
Expr pick(Graph *graph, const Expr *items, size_t count, Expr index);
/* items[0] op items[1] op ..., balanced. `count` is at least 1. */
Expr reduce(Graph *graph, Op op, const Expr *items, size_t count);
/* 1 if `e` is not 0. */
Expr truth(Graph *graph, Expr e);

static inline Expr both(Graph *graph, Expr a, Expr b) { return binary(graph, OP_AND, a, b); }
static inline Expr either(Graph *graph, Expr a, Expr b) { return binary(graph, OP_OR, a, b); }
static inline Expr negation(Graph *graph, Expr a) { return unary(graph, OP_NOT, a); }
static inline Expr less(Graph *graph, Expr a, Expr b) { return binary(graph, OP_LESS, a, b); }
static inline Expr at_most(Graph *graph, Expr a, Expr b) { return binary(graph, OP_AT_MOST, a, b); }
static inline Expr equal(Graph *graph, Expr a, Expr b) { return binary(graph, OP_EQUAL, a, b); }
static inline Expr plus(Graph *graph, Expr a, Expr b) { return binary(graph, OP_ADD, a, b); }
static inline Expr minus(Graph *graph, Expr a, Expr b) { return binary(graph, OP_SUBTRACT, a, b); }
static inline Expr times(Graph *graph, Expr a, Expr b) { return binary(graph, OP_MULTIPLY, a, b); }
static inline Expr over(Graph *graph, Expr a, Expr b) { return binary(graph, OP_DIVIDE, a, b); }

// NOLINTNEXTLINE(clang-analyzer-core.*): callers pass operands that their operation has
static inline bool is_constant(Expr e) { return e->op == OP_CONSTANT; }
static inline bool is_value(Expr e, double value) {
    return e->op == OP_CONSTANT && e->value == value;
}
static inline bool is_leaf(Expr e) { return !e->a && e->op != OP_CONSTANT; }
/* Whether it computes its value from operands, and does not read it. */
static inline bool is_computed(Expr e) { return e->a && e->op != OP_LOAD; }
// NOLINTNEXTLINE(clang-analyzer-core.*): callers pass operands that their operation has
static inline bool is_whole(Expr e) { return e->type != TYPE_REAL; }
static inline bool uses_only(Expr e, unsigned uses) { return !(e->uses & ~uses); }
