/* Builds expressions, sharing equal ones and simplifying as it goes. */
#include "model/expr.h"

#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "model/operators.h"

static Expr intern(Graph *graph, struct ExprNode node) {
    MapValue *known = map_put(&graph->nodes, &node, offsetof(struct ExprNode, id));
    if (known->pointer) return known->pointer;
    node.id = (uint32_t)graph->nodes.count - 1;
    node.uses = OPERATORS[node.op].uses;
    const Expr operands[] = {node.a, node.b, node.c};
    for (size_t i = 0; i < 3 && operands[i]; i++) {
        node.uses |= operands[i]->uses;
        node.depth = (uint32_t)larger(node.depth, operands[i]->depth + 1);
    }
    if (node.depth > LIMIT_DEPTH)
        fail(graph->arena, STDCLOCK_LIMIT, "an expression is over %d operations deep once unrolled",
             LIMIT_DEPTH);
    if (node.id > LIMIT_EXPRESSIONS)
        fail(graph->arena, STDCLOCK_LIMIT, "the model has over %d operations once unrolled",
             LIMIT_EXPRESSIONS);
    struct ExprNode *kept = NEW(graph->arena, struct ExprNode, 1);
    *kept = node;
    return known->pointer = kept;
}

static Type type_of_value(double value) {
    if (value == 0 || value == 1) return TYPE_BOOLEAN;
    return isfinite(value) && value == floor(value) ? TYPE_INTEGER : TYPE_REAL;
}

static Type wider(Type a, Type b) { return a > b ? a : b; }

/* `b` is NULL for an operator with one operand. */
static Type type_of_result(Op op, Expr a, Expr b) {
    switch (OPERATORS[op].gives) {
    case GIVES_REAL: break;
    case GIVES_INTEGER: return TYPE_INTEGER;
    case GIVES_BOOLEAN: return TYPE_BOOLEAN;
    case GIVES_WIDEST: return wider(TYPE_INTEGER, wider(a->type, b ? b->type : a->type));
    }
    return TYPE_REAL;
}

Graph *graph_new(Arena *arena) {
    Graph *graph = NEW(arena, Graph, 1);
    *graph = (Graph){.arena = arena, .nodes = map_new(arena), .tables = map_new(arena)};
    graph->zero = constant(graph, 0);
    graph->one = constant(graph, 1);
    return graph;
}

const Table *graph_table(Graph *graph, const double *values, size_t count) {
    MapValue *known = map_put(&graph->tables, values, count * sizeof *values);
    if (known->pointer) return known->pointer;
    Table *table = NEW(graph->arena, Table, 1);
    table->values = memcpy(NEW(graph->arena, double, count), values, count * sizeof *values);
    table->count = count;
    for (size_t i = 0; i < count; i++) table->type = wider(table->type, type_of_value(values[i]));
    return known->pointer = table;
}

Expr constant(Graph *graph, double value) {
    value = isnan(value) ? NAN : value + 0.0; /* one zero and one undefined value */
    return intern(
        graph, (struct ExprNode){.op = OP_CONSTANT, .type = type_of_value(value), .value = value});
}

Expr leaf(Graph *graph, Op op, Type type, size_t index) {
    return intern(graph, (struct ExprNode){.op = op, .type = type, .index = (uint32_t)index});
}

Expr unary(Graph *graph, Op op, Expr a) {
    if (op == OP_NOT && a->op == OP_NOT) return a->a;
    if (op == OP_FLOOR && is_whole(a)) return a;
    struct ExprNode node = {.op = op, .type = type_of_result(op, a, NULL), .a = a};
    return is_constant(a) ? constant(graph, operate_once(&node, a->value, 0, 0))
                          : intern(graph, node);
}

Expr lookup(Graph *graph, Op op, const Table *table, Expr a) {
    struct ExprNode node = {
        .op = op, .type = op == OP_RANK ? TYPE_INTEGER : table->type, .table = table, .a = a};
    return is_constant(a) ? constant(graph, operate_once(&node, a->value, 0, 0))
                          : intern(graph, node);
}

Expr load(Graph *graph, Type type, size_t first, size_t count, Expr index) {
    if (is_constant(index))
        return leaf(graph, OP_STATE, type, first + clamp_index(index->value, count));
    return intern(graph, (struct ExprNode){.op = OP_LOAD,
                                           .type = type,
                                           .index = (uint32_t)first,
                                           .count = (uint32_t)count,
                                           .a = index});
}

static bool are_opposite(Expr a, Expr b) {
    return (a->op == OP_NOT && a->a == b) || (b->op == OP_NOT && b->a == a);
}

/* Small enough that regrouping a sum cannot round differently. */
static bool is_small_integer(Expr e) {
    return is_constant(e) && is_whole(e) && fabs(e->value) <= LIMIT_INTEGER;
}

static bool has_offset(Expr e) { return e->op == OP_ADD && is_whole(e) && is_small_integer(e->b); }

static Expr simplify_logic(Graph *graph, Op op, Expr a, Expr b) {
    Expr decisive = op == OP_AND ? graph->zero : graph->one;
    if (is_constant(b)) return b == decisive ? b : a;
    if (a == b || (a->op == op && (a->a == b || a->b == b))) return a;
    if (b->op == op && (b->a == a || b->b == a)) return b;
    return are_opposite(a, b) && !(a->uses & USES_TOTAL) ? decisive : NULL;
}

static Expr simplify_comparison(Graph *graph, Op op, Expr a, Expr b) {
    if (!is_whole(a) || !is_whole(b)) return NULL;
    if (op == OP_AT_MOST) return negation(graph, less(graph, b, a));
    if (a == b) return op == OP_EQUAL ? graph->one : graph->zero;
    if (has_offset(a) && (is_small_integer(b) || has_offset(b)))
        return binary(graph, op, a->a, minus(graph, b, a->b));
    if (has_offset(b) && is_small_integer(a)) return binary(graph, op, minus(graph, a, b->b), b->a);
    if (op == OP_EQUAL && a->type == TYPE_BOOLEAN && is_constant(b))
        return b->value == 1 ? a : b->value == 0 ? negation(graph, a) : graph->zero;
    return NULL;
}

static Expr simplify_product(Graph *graph, Expr a, Expr b) {
    if (is_value(b, 1)) return a;
    if (!is_whole(a) || !is_whole(b) || ((a->uses | b->uses) & USES_TOTAL)) return NULL;
    if (b->type == TYPE_BOOLEAN) return choice(graph, b, a, graph->zero);
    return a->type == TYPE_BOOLEAN ? choice(graph, a, b, graph->zero) : NULL;
}

/* NULL if no identity applies. A constant operand of a commutative operation is `b`. */
static Expr simplify(Graph *graph, Op op, Expr a, Expr b) {
    if (op == OP_ADD) {
        if (is_value(b, 0)) return a;
        return has_offset(a) && is_small_integer(b) ? plus(graph, a->a, plus(graph, a->b, b))
                                                    : NULL;
    }
    if (op == OP_SUBTRACT) {
        if (is_constant(b)) return plus(graph, a, constant(graph, -b->value));
        return a == b && is_whole(a) && !(a->uses & USES_TOTAL) ? graph->zero : NULL;
    }
    if (op == OP_MIN || op == OP_MAX) {
        if (a == b) return a;
        bool logical = a->type == TYPE_BOOLEAN && b->type == TYPE_BOOLEAN;
        return logical ? binary(graph, op == OP_MIN ? OP_AND : OP_OR, a, b) : NULL;
    }
    if (op == OP_MULTIPLY) return simplify_product(graph, a, b);
    if (op == OP_AND || op == OP_OR) return simplify_logic(graph, op, a, b);
    if (op == OP_LESS || op == OP_AT_MOST || op == OP_EQUAL)
        return simplify_comparison(graph, op, a, b);
    return NULL;
}

Expr binary(Graph *graph, Op op, Expr a, Expr b) {
    struct ExprNode node = {.op = op, .type = type_of_result(op, a, b), .a = a, .b = b};
    if (is_constant(a) && is_constant(b))
        return constant(graph, operate_once(&node, a->value, b->value, 0));
    if (OPERATORS[op].commutes && is_constant(a)) return binary(graph, op, b, a);
    Expr simpler = simplify(graph, op, a, b);
    return simpler ? simpler : intern(graph, node);
}

/* Turns `condition ? base + x - y : base` into `base + (condition ? x : 0) - (condition ? y : 0)`,
 * which costs a lane less. NULL if `changed` does not have that form. */
static Expr gate_change(Graph *graph, Expr condition, Expr changed, Expr base, int steps) {
    if (changed == base) return base;
    if (!steps || (changed->op != OP_ADD && changed->op != OP_SUBTRACT) || !is_whole(changed))
        return NULL;
    Expr inner = gate_change(graph, condition, changed->a, base, steps - 1), amount = changed->b;
    if (!inner) return NULL;
    bool down = is_constant(amount) && amount->value < 0;
    if (down) amount = constant(graph, -amount->value);
    return binary(graph, down ? OP_SUBTRACT : changed->op, inner,
                  choice(graph, condition, amount, graph->zero));
}

Expr choice(Graph *graph, Expr condition, Expr then, Expr otherwise) {
    if (is_constant(condition)) return condition->value != 0 ? then : otherwise;
    if (then == otherwise) return then;
    if (then->op == OP_SELECT && then->a == condition)
        return choice(graph, condition, then->b, otherwise);
    if (otherwise->op == OP_SELECT && otherwise->a == condition)
        return choice(graph, condition, then, otherwise->c);
    if (then->op == OP_SELECT && then->c == otherwise)
        return choice(graph, both(graph, condition, then->a), then->b, otherwise);
    Type type = wider(then->type, otherwise->type);
    if (type == TYPE_BOOLEAN) {
        if (otherwise == graph->zero) return both(graph, condition, then);
        if (then == graph->zero) return both(graph, negation(graph, condition), otherwise);
        if (then == graph->one) return either(graph, condition, otherwise);
        if (otherwise == graph->one) return either(graph, negation(graph, condition), then);
    }
    Expr gated = is_constant(otherwise) ? NULL : gate_change(graph, condition, then, otherwise, 4);
    if (gated) return gated;
    return intern(graph,
                  (struct ExprNode){
                      .op = OP_SELECT, .type = type, .a = condition, .b = then, .c = otherwise});
}

Expr rebuild(Graph *graph, Expr e, Expr a, Expr b, Expr c) {
    if (a == e->a && b == e->b && c == e->c) return e;
    if (e->op == OP_LOAD) return load(graph, e->type, e->index, e->count, a);
    if (e->table) return lookup(graph, e->op, e->table, a);
    return c ? choice(graph, a, b, c) : b ? binary(graph, e->op, a, b) : unary(graph, e->op, a);
}

static Expr pick_between(Graph *graph, const Expr *items, size_t first, size_t end, Expr index) {
    if (end - first == 1) return items[first];
    size_t middle = first + (end - first) / 2;
    Expr low = pick_between(graph, items, first, middle, index),
         high = pick_between(graph, items, middle, end, index);
    return choice(graph, less(graph, index, constant(graph, (double)middle)), low, high);
}

Expr pick(Graph *graph, const Expr *items, size_t count, Expr index) {
    if (is_constant(index)) return items[clamp_index(index->value, count)];
    bool all_constant = true, all_same = true;
    for (size_t i = 0; i < count; i++) {
        all_constant &= is_constant(items[i]);
        all_same &= items[i] == items[0];
    }
    if (all_same) return items[0];
    if (!all_constant || count <= 8) return pick_between(graph, items, 0, count, index);
    Arena *scratch = arena_child(graph->arena);
    double *values = NEW(scratch, double, count);
    for (size_t i = 0; i < count; i++) values[i] = items[i]->value;
    const Table *table = graph_table(graph, values, count);
    arena_free(scratch);
    return lookup(graph, OP_TABLE, table, index);
}

Expr reduce(Graph *graph, Op op, const Expr *items, size_t count) {
    if (count == 1) return items[0];
    size_t half = (count + 1) / 2;
    Expr left = reduce(graph, op, items, half);
    return binary(graph, op, left, reduce(graph, op, items + half, count - half));
}

Expr truth(Graph *graph, Expr e) {
    return e->type == TYPE_BOOLEAN ? e : negation(graph, equal(graph, e, graph->zero));
}
