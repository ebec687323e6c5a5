/* Writes expressions as C statements on one lane's ordinary numbers, each in the narrowest type that holds it. */
#include "codegen/scalar.h"

#include <math.h>

#include "base/limits.h"
#include "codegen/emit.h"
#include "model/walk.h"

static const struct {
    const char *name;
    size_t bytes;
    double low, high;
} TYPES[] = {
    {"u8", 1, 0, UINT8_MAX},
    {"i8", 1, INT8_MIN, INT8_MAX},
    {"u16", 2, 0, UINT16_MAX},
    {"i16", 2, INT16_MIN, INT16_MAX},
    {"i32", 4, -LIMIT_INTEGER, LIMIT_INTEGER},
    {"i64", 8, -EXACT_INTEGER, EXACT_INTEGER},
    {"double", 8, -INFINITY, INFINITY},
};

const char *ctype_name(CType type) { return TYPES[type].name; }

size_t ctype_bytes(CType type) { return TYPES[type].bytes; }

CType ctype_holding(const Writer *writer, Interval range) {
    CType type = range.undefined ? C_DOUBLE : writer->narrowest;
    while (range.low < TYPES[type].low || range.high > TYPES[type].high) type++;
    return type;
}

CType ctype_of(const Writer *writer, Expr e) {
    return is_whole(e) ? ctype_holding(writer, range_of(writer->ranges, e)) : C_DOUBLE;
}

static const char *literal(Arena *arena, double value, CType type) {
    if (isnan(value)) return "LANE_UNDEFINED";
    if (isinf(value)) return value > 0 ? "LANE_INFINITY" : "(-LANE_INFINITY)";
    const char *text = type == C_DOUBLE ? format(arena, "%a", value) : format(arena, "%.0f", value);
    return value < 0 ? format(arena, "(%s)", text) : text;
}

const char *value_text(Writer *writer, Expr e) {
    if (is_constant(e)) return literal(writer->arena, e->value, ctype_of(writer, e));
    return note_of(&writer->names, e)->pointer;
}

static const char *converted(Writer *writer, Expr e, CType type) {
    if (is_constant(e) && type != C_I64) return literal(writer->arena, e->value, type);
    if (!is_constant(e) && ctype_of(writer, e) == type) return value_text(writer, e);
    return format(writer->arena, "(%s)%s", ctype_name(type), value_text(writer, e));
}

const char *index_text(Writer *writer, Expr index, size_t count) {
    Interval range = range_of(writer->ranges, index);
    if (!range.undefined && range.low >= 0 && range.high < (double)count) return converted(writer, index, C_I32);
    return format(writer->arena, "CLAMPED(%s, %zu)", value_text(writer, index), count);
}

static size_t table_number(Writer *writer, const Table *table) {
    size_t i = 0;
    while (i < writer->tables.count && writer->tables.at[i] != table) i++;
    if (i == writer->tables.count) PUSH(writer->arena, writer->tables, table);
    return i;
}

void note_table(Writer *writer, Expr e) {
    if (e->op == OP_TABLE) table_number(writer, e->table);
}

size_t write_tables(Writer *writer, Text *out) {
    size_t bytes = 0;
    for (size_t t = 0; t < writer->tables.count; t++) {
        const Table *table = writer->tables.at[t];
        Interval range = between(0, 0);
        for (size_t i = 0; i < table->count; i++)
            range = interval_union(range, between(table->values[i], table->values[i]));
        CType type = table->type == TYPE_REAL ? C_DOUBLE : ctype_holding(writer, range);
        text_print(out, "CONSTANT %s table%zu[] = {", ctype_name(type), t);
        for (size_t i = 0; i < table->count; i++) {
            double value = table->values[i];
            const char *text = isnan(value)   ? "0.0 / 0.0"
                               : isinf(value) ? (value > 0 ? "1.0 / 0.0" : "-1.0 / 0.0")
                                              : literal(writer->arena, value, type);
            text_print(out, "%s%s,", i % 8 ? " " : "\n    ", text);
        }
        text_print(out, "\n};\n");
        bytes += table->count * ctype_bytes(type);
    }
    return bytes;
}

/* The narrowest type that holds all of these. */
static CType common_type(Writer *writer, Expr a, Expr b, Expr result) {
    if (!is_whole(a) || !is_whole(b) || (result && !is_whole(result))) return C_DOUBLE;
    Interval range = interval_union(range_of(writer->ranges, a), range_of(writer->ranges, b));
    return ctype_holding(writer, result ? interval_union(range, range_of(writer->ranges, result)) : range);
}

static const char *quotient_text(Writer *writer, Expr e, CType type, const char *a, const char *b) {
    const char *name = e->op == OP_DIV ? "div" : "mod";
    if (type == C_DOUBLE) return format(writer->arena, "lane_%s(%s, %s)", name, a, b);
    bool plain = range_of(writer->ranges, e->a).low >= 0 && range_of(writer->ranges, e->b).low > 0;
    return plain ? format(writer->arena, "%s %c %s", a, e->op == OP_DIV ? '/' : '%', b)
                 : format(writer->arena, "whole_%s(%s, %s)", name, a, b);
}

static const char *binary_text(Writer *writer, Expr e) {
    static const char *const symbols[] = {
        [OP_ADD] = "+",      [OP_SUBTRACT] = "-", [OP_MULTIPLY] = "*", [OP_LESS] = "<",
        [OP_AT_MOST] = "<=", [OP_EQUAL] = "==",   [OP_AND] = "&",      [OP_OR] = "|"};
    Arena *arena = writer->arena;
    CType type = common_type(writer, e->a, e->b, e->op >= OP_LESS ? NULL : e);
    const char *a = converted(writer, e->a, type), *b = converted(writer, e->b, type);
    switch (e->op) {
    case OP_DIVIDE: return format(arena, is_constant(e->b) ? "%s / %s" : "%s / (%s + 0.0)", a, b);
    case OP_DIV:
    case OP_MOD: return quotient_text(writer, e, type, a, b);
    case OP_MIN:
    case OP_MAX: return format(arena, "%s %c %s ? %s : %s", a, e->op == OP_MIN ? '<' : '>', b, a, b);
    case OP_POW: return format(arena, "lane_pow(%s, %s)", a, b);
    case OP_GAMMA: return format(arena, "lane_gamma(%s, %s)", a, b);
    default: return format(arena, "%s %s %s", a, symbols[e->op], b);
    }
}

static const char *operation_text(Writer *writer, Expr e) {
    static const char *const functions[] = {
        [OP_FLOOR] = "floor", [OP_SQRT] = "sqrt", [OP_EXP] = "lane_exp", [OP_LOG] = "lane_log"};
    Arena *arena = writer->arena;
    if (is_leaf(e)) return writer->leaf_text(writer, e, NULL);
    switch (e->op) {
    case OP_LOAD: return writer->leaf_text(writer, e, index_text(writer, e->a, e->count));
    case OP_TABLE:
        return format(arena, "table%zu[%s]", table_number(writer, e->table), index_text(writer, e->a, e->table->count));
    case OP_NOT: return format(arena, "!%s", value_text(writer, e->a));
    case OP_SELECT: {
        CType type = common_type(writer, e->b, e->c, NULL);
        return format(arena, "%s ? %s : %s", value_text(writer, e->a), converted(writer, e->b, type),
                      converted(writer, e->c, type));
    }
    default:
        return e->b ? binary_text(writer, e)
                    : format(arena, "%s(%s)", functions[e->op], converted(writer, e->a, C_DOUBLE));
    }
}

void write_values(Writer *writer, Text *out, int indent, Exprs roots) {
    Exprs nodes = walk(writer->arena, roots.at, roots.count);
    writer->names = map_new(writer->arena);
    EACH (node, nodes) {
        if (is_constant(*node)) continue;
        const char *name = format(writer->arena, "v%zu", writer->names.count);
        emit(out, indent, "const %s %s = %s;", ctype_name(ctype_of(writer, *node)), name,
             operation_text(writer, *node));
        note(&writer->names, *node)->pointer = name;
    }
}
