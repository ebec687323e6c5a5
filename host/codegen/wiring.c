/* Turns a step into a circuit, with as many planes for a number as its range needs. */
#include <math.h>

#include "codegen/sliced.h"

enum { LARGEST_SLICED_TABLE = 256 };

typedef struct {
    Wiring wiring;
    Arena *arena;
    Circuit *circuit;
    const Emitter *emitter;
    const Shape *shape;
    const size_t *bounds;
    const int *spare;
    Map values;
} Wirer;

static Interval range_in(const Wirer *wirer, Expr e) { return range_of(wirer->shape->ranges, e); }

static Width width_of(Interval range) { return width_for(range.low, range.high); }

Slicing slicing_of(const Emitter *emitter, size_t number) {
    const Column *column = &emitter->program->columns.at[number];
    Width width = width_of(column->range);
    if (column->in_run == RUN_HISTORY)
        return (Slicing){width, .planes = width.bits + RUN_TICKS + 1};
    if (column->role != COLUMN_SUM) return (Slicing){width, .planes = width.bits};
    Width narrow =
        width_for(column->step.low * ADDITIONS_TO_FLUSH, column->step.high * ADDITIONS_TO_FLUSH);
    bool is_queued = emitter->kernel.warp == 1 && column->step.low == 0 && column->step.high <= 1;
    return (Slicing){narrow, width, is_queued, is_queued ? ADDITIONS_TO_FLUSH : narrow.bits};
}

const char *sliced_element(const Emitter *emitter, const Shape *shape, const char *stem,
                           size_t column) {
    const char *bank =
        bank_name(emitter, stem, (size_t)emitter->layouts.tile.addresses[column].bank);
    return element_text(emitter->arena, shape, &emitter->layouts, IN_TILE, column, bank, NULL);
}

static void rely_on_bound(Wirer *wirer, size_t bound) {
    EACH (known, wirer->wiring.bounds)
        if (*known == bound) return;
    PUSH(wirer->arena, wirer->wiring.bounds, bound);
}

static Bits read_planes(Wirer *wirer, size_t column) {
    Width width = slicing_of(wirer->emitter, column).width;
    if (wirer->bounds && wirer->bounds[column]) {
        rely_on_bound(wirer, wirer->bounds[column] - 1);
        width.bits -= wirer->spare ? wirer->spare[wirer->bounds[column] - 1] : 0;
    }
    const char *planes = sliced_element(wirer->emitter, wirer->shape, "b", column);
    Bits bits = {0};
    for (int p = 0; p < width.bits; p++)
        bits.at[p] =
            wire_input(wirer->circuit, format(wirer->arena, "PLANE(%s, %d)", planes, p), false);
    return bits_extend(bits, width);
}

static void add_output(Wirer *wirer, Wire wire, const char *target) {
    PUSH(wirer->arena, wirer->wiring.outputs, wire);
    PUSH(wirer->arena, wirer->wiring.targets, target);
}

/* Leaves out the planes that do not change, and the spare ones. */
static void write_planes(Wirer *wirer, size_t column, const Bits *bits) {
    Bits before = read_planes(wirer, column);
    for (int p = 0; p < slicing_of(wirer->emitter, column).width.bits; p++)
        if (bits->at[p] != before.at[p] && before.at[p] != WIRE_0)
            add_output(wirer, bits->at[p], wirer->circuit->gates.at[before.at[p] / 2].text);
}

static const Bits *bits_of(const Wirer *wirer, Expr e) {
    return note_of(&wirer->values, e)->pointer;
}

/* The width that holds both operands. */
static Width common_width(const Wirer *wirer, Expr e) {
    return width_of(interval_union(range_in(wirer, e->a), range_in(wirer, e->b)));
}

/* The circuit of each operator. `width` is that of the result. */
typedef Bits Gates(Wirer *wirer, Expr e, Width width);

static Bits constant_gates(Wirer *wirer, Expr e, Width width) {
    (void)wirer, (void)width;
    return bits_constant((int64_t)e->value);
}

static Bits column_gates(Wirer *wirer, Expr e, Width width) {
    (void)width;
    return read_planes(wirer, e->index);
}

static Bits operand_gates(Wirer *wirer, Expr e, Width width) {
    OperandPlace place = operand_place(wirer->emitter, wirer->shape, e);
    Bits bits = {0};
    for (int p = 0; p < width.bits; p++) {
        const char *text =
            format(wirer->arena, "OPERAND_BIT(%s, %s, %d)", place.words, place.at, p);
        bits.at[p] = wire_input(wirer->circuit, text, true);
    }
    return bits_extend(bits, width);
}

/* A tree of choices by the bits of the index, from `bit` down. */
static Bits table_part(Wirer *wirer, Expr e, size_t first, int bit, Width width) {
    if (bit < 0)
        return bits_constant((int64_t)e->table->values[smaller(first, e->table->count - 1)]);
    Bits low = table_part(wirer, e, first, bit - 1, width);
    Bits high = table_part(wirer, e, first + ((size_t)1 << bit), bit - 1, width);
    return bits_select(wirer->circuit, bits_of(wirer, e->a)->at[bit], &high, &low, width);
}

static Bits table_gates(Wirer *wirer, Expr e, Width width) {
    return table_part(wirer, e, 0, common_width(wirer, e).bits - 1, width);
}

static Bits logic_gates(Wirer *wirer, Expr e, Width width) {
    (void)width;
    Wire a = bits_of(wirer, e->a)->at[0];
    if (e->op == OP_NOT) return (Bits){{a ^ 1}};
    return (Bits){
        {(e->op == OP_AND ? wire_and : wire_or)(wirer->circuit, a, bits_of(wirer, e->b)->at[0])}};
}

static Bits comparison_gates(Wirer *wirer, Expr e, Width width) {
    (void)width;
    Wire (*compare)(Circuit *, const Bits *, const Bits *, Width) =
        e->op == OP_EQUAL                          ? bits_equal
        : is_below_top(wirer->emitter->program, e) ? bits_short_of
                                                   : bits_less;
    return (Bits){{compare(wirer->circuit, bits_of(wirer, e->a), bits_of(wirer, e->b),
                           common_width(wirer, e))}};
}

static Bits extreme_gates(Wirer *wirer, Expr e, Width width) {
    const Bits *a = bits_of(wirer, e->a), *b = bits_of(wirer, e->b);
    Wire b_is_less = bits_less(wirer->circuit, b, a, common_width(wirer, e));
    return e->op == OP_MIN ? bits_select(wirer->circuit, b_is_less, b, a, width)
                           : bits_select(wirer->circuit, b_is_less, a, b, width);
}

static Bits sum_gates(Wirer *wirer, Expr e, Width width) {
    return bits_add(wirer->circuit, bits_of(wirer, e->a), bits_of(wirer, e->b),
                    e->op == OP_SUBTRACT, width);
}

static Bits product_gates(Wirer *wirer, Expr e, Width width) {
    int exponent;
    if (is_constant(e->b) && e->b->value > 3 && frexp(e->b->value + 1, &exponent) == 0.5) {
        /* One less than a power of two takes one subtraction, in place of many additions. */
        Bits power = bits_constant((int64_t)e->b->value + 1);
        Bits shifted = bits_multiply(wirer->circuit, bits_of(wirer, e->a), &power, width);
        return bits_add(wirer->circuit, &shifted, bits_of(wirer, e->a), true, width);
    }
    return bits_multiply(wirer->circuit, bits_of(wirer, e->a), bits_of(wirer, e->b), width);
}

/* The power of two that `e` is, or -1. */
static int shift_of(Expr e) {
    int exponent;
    return is_constant(e) && frexp(e->value, &exponent) == 0.5 ? exponent - 1 : -1;
}

static Bits shift_gates(Wirer *wirer, Expr e, Width width) {
    const Bits *a = bits_of(wirer, e->a);
    int shift = shift_of(e->b);
    Bits bits = {0};
    for (int p = 0; p < width.bits; p++) {
        if (e->op == OP_DIV) bits.at[p] = a->at[smaller((size_t)p + (size_t)shift, MOST_BITS - 1)];
        else if (p < shift) bits.at[p] = a->at[p];
    }
    return bits_extend(bits, width);
}

static Bits select_gates(Wirer *wirer, Expr e, Width width) {
    return bits_select(wirer->circuit, bits_of(wirer, e->a)->at[0], bits_of(wirer, e->b),
                       bits_of(wirer, e->c), width);
}

/* A program with any other operator is not sliced. */
static Gates *const GATES[] = {
    [OP_CONSTANT] = constant_gates, [OP_STATE] = column_gates,     [OP_OPERAND] = operand_gates,
    [OP_TABLE] = table_gates,       [OP_NOT] = logic_gates,        [OP_AND] = logic_gates,
    [OP_OR] = logic_gates,          [OP_LESS] = comparison_gates,  [OP_EQUAL] = comparison_gates,
    [OP_MIN] = extreme_gates,       [OP_MAX] = extreme_gates,      [OP_ADD] = sum_gates,
    [OP_SUBTRACT] = sum_gates,      [OP_MULTIPLY] = product_gates, [OP_DIV] = shift_gates,
    [OP_MOD] = shift_gates,         [OP_SELECT] = select_gates,
};

static const char *node_obstacle(const Wirer *wirer, Expr e) {
    if (e->op >= LENGTH(GATES) || !GATES[e->op] || !is_whole(e))
        return "it has an operation that bit planes lack";
    if (cell_for(e->type, range_in(wirer, e)) != CELL_INT32 &&
        (!e->a || width_of(range_in(wirer, e)).bits > 32))
        return "it computes with numbers of over 32 bits";
    if ((e->op == OP_DIV || e->op == OP_MOD) && shift_of(e->b) < 0)
        return "it divides by a number that is no power of two";
    Interval index = range_in(wirer, e->a);
    return e->op == OP_TABLE && (index.low < 0 || index.high >= LARGEST_SLICED_TABLE)
               ? "it reads a long table"
               : NULL;
}

/* All additions of the step to one sum are made together. */
static void add_to_sum(Wirer *wirer, size_t column) {
    EACH (done, wirer->wiring.sums)
        if (*done == column) return;
    PUSH(wirer->arena, wirer->wiring.sums, column);
    Slicing slicing = slicing_of(wirer->emitter, column);
    Bits zero = bits_constant(0), sum = slicing.is_queued ? zero : read_planes(wirer, column);
    EACH_OF (STATEMENT_ADD, addition, wirer->shape->step.statements) {
        if (addition->target != column) continue;
        Wire when = addition->when ? bits_of(wirer, addition->when)->at[0] : WIRE_1;
        Bits amount = bits_select(wirer->circuit, when, bits_of(wirer, addition->value), &zero,
                                  slicing.width);
        sum = bits_add(wirer->circuit, &sum, &amount, false, slicing.width);
    }
    if (!slicing.is_queued) {
        write_planes(wirer, column, &sum);
        return;
    }
    const char *planes = sliced_element(wirer->emitter, wirer->shape, "b", column);
    const char *added = sliced_element(wirer->emitter, wirer->shape, "added", column);
    add_output(wirer, sum.at[0], format(wirer->arena, "PLANE(%s, %s)", planes, added));
}

static void add_to_history(Wirer *wirer, const Statement *addition) {
    const Emitter *emitter = wirer->emitter;
    bool falls = range_in(wirer, addition->value).low < 0;
    if (falls) PUSH(wirer->arena, wirer->wiring.falls, addition->target);
    add_output(wirer, bits_of(wirer, addition->value)->at[0] ^ falls,
               format(wirer->arena, "PLANE(%s, HISTORY_BITS + %s)",
                      sliced_element(emitter, wirer->shape, "b", addition->target),
                      bank_name(emitter, "place", 0)));
}

Wiring wire_up(Arena *arena, const Emitter *emitter, const Shape *shape, const size_t *bounds,
               const int *spare) {
    Wirer wirer = {
        {circuit_new(arena)}, arena, &wirer.wiring.circuit, emitter, shape, bounds, spare,
        map_new(arena)};
    Exprs nodes = step_nodes(arena, &shape->step);
    EACH (node, nodes) {
        const char *obstacle = node_obstacle(&wirer, *node);
        if (obstacle) return (Wiring){.obstacle = obstacle};
        Bits *bits = NEW(arena, Bits, 1);
        *bits = GATES[(*node)->op](&wirer, *node, width_of(range_in(&wirer, *node)));
        note(&wirer.values, *node)->pointer = bits;
    }
    EACH (statement, shape->step.statements) {
        switch (statement->kind) {
        case STATEMENT_SET:
            write_planes(&wirer, statement->target, bits_of(&wirer, statement->value));
            break;
        case STATEMENT_ADD:
            if (emitter->program->columns.at[statement->target].in_run)
                add_to_history(&wirer, statement);
            else add_to_sum(&wirer, statement->target);
            break;
        case STATEMENT_STORE:
            return (Wiring){.obstacle = "it writes to a long array at a run-time index"};
        }
    }
    return wirer.wiring;
}
