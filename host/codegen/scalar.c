/* The scalar emitter. The text of each operator comes from its row of the table. */
#include "codegen/scalar.h"

#include <assert.h>
#include <ctype.h>
#include <math.h>

#include "base/limits.h"
#include "model/operators.h"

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

const char *cell_name(CellKind kind) {
    static const char *const names[] = {
        [CELL_INT32] = "32", [CELL_INT64] = "64", [CELL_REAL] = "REAL"};
    return names[kind];
}

CType ctype_holding(CType narrowest, Interval range) {
    CType type = range.undefined ? C_DOUBLE : narrowest;
    while (range.low < TYPES[type].low || range.high > TYPES[type].high) type++;
    return type;
}

CType ctype_of_column(CType narrowest, const Program *program, size_t column) {
    return is_whole(column_leaf(program, column))
               ? ctype_holding(narrowest, column_range(program, column))
               : C_DOUBLE;
}

static Interval range_in(const Writer *writer, Expr e) {
    return range_of(writer->shape->ranges, e);
}

CType ctype_of(const Writer *writer, Expr e) {
    return is_whole(e) ? ctype_holding(writer->narrowest, range_in(writer, e)) : C_DOUBLE;
}

const char *literal_text(Arena *arena, double value, CType type) {
    if (isnan(value)) return "LANE_UNDEFINED";
    if (isinf(value)) return value > 0 ? "LANE_INFINITY" : "(-LANE_INFINITY)";
    const char *text = type == C_DOUBLE ? format(arena, "%a", value) : format(arena, "%.0f", value);
    return value < 0 ? format(arena, "(%s)", text) : text;
}

/* How a node that was written is named. */
static const char *value_text(Writer *writer, Expr e) {
    if (is_constant(e)) return literal_text(writer->emitter->arena, e->value, ctype_of(writer, e));
    return note_of(&writer->names, e)->pointer;
}

static const char *converted(Writer *writer, Expr e, CType type) {
    Arena *arena = writer->emitter->arena;
    if (is_constant(e) && type != C_I64) return literal_text(arena, e->value, type);
    if (!is_constant(e) && ctype_of(writer, e) == type) return value_text(writer, e);
    return format(arena, "(%s)%s", ctype_name(type), value_text(writer, e));
}

/* `index` as a position among `count`. */
static const char *index_text(Writer *writer, Expr index, size_t count) {
    Interval range = range_in(writer, index);
    if (!range.undefined && range.low >= 0 && range.high < (double)count)
        return converted(writer, index, C_I32);
    return format(writer->emitter->arena, "CLAMPED(%s, %zu)", value_text(writer, index), count);
}

size_t table_number(Writer *writer, const Table *table) {
    size_t i = 0;
    while (i < writer->tables.count && writer->tables.at[i] != table) i++;
    if (i == writer->tables.count) PUSH(writer->emitter->arena, writer->tables, table);
    return i;
}

size_t write_tables(Writer *writer, Text *out) {
    size_t bytes = 0;
    for (size_t t = 0; t < writer->tables.count; t++) {
        const Table *table = writer->tables.at[t];
        Interval range = between(0, 0);
        for (size_t i = 0; i < table->count; i++)
            range = interval_union(range, between(table->values[i], table->values[i]));
        CType type = table->type == TYPE_REAL ? C_DOUBLE : ctype_holding(writer->narrowest, range);
        text_print(out, "CONSTANT %s table%zu[] = {", ctype_name(type), t);
        for (size_t i = 0; i < table->count; i++) {
            double value = table->values[i];
            /* An initialiser cannot call a function. */
            const char *text = isnan(value)   ? "0.0 / 0.0"
                               : isinf(value) ? (value > 0 ? "1.0 / 0.0" : "-1.0 / 0.0")
                                              : literal_text(out->arena, value, type);
            text_print(out, "%s%s,", i % 8 ? " " : "\n    ", text);
        }
        text_print(out, "\n};\n");
        bytes += table->count * ctype_bytes(type);
    }
    return bytes;
}

/* The narrowest type that holds the operands and the result. */
static CType working_type(const Writer *writer, Expr e) {
    Interval range = range_in(writer, e);
    const Expr all[] = {e, e->a, e->b, e->c};
    for (size_t i = 0; i < LENGTH(all) && all[i]; i++) {
        if (!is_whole(all[i])) return C_DOUBLE;
        range = interval_union(range, range_in(writer, all[i]));
    }
    return ctype_holding(writer->narrowest, range);
}

static const char *formula_for(const Writer *writer, Expr e, CType type) {
    const Operator *row = &OPERATORS[e->op];
    /* What tells jobs apart is left to chance, so a jump on it would often be mispredicted. */
    if (e->op == OP_SELECT && type == C_DOUBLE && writer->emitter->program->jobs)
        return "lane_select(a, b, c)";
    if (type == C_DOUBLE || !row->whole) return row->formula;
    bool is_natural =
        row->natural && range_in(writer, e->a).low >= 0 && range_in(writer, e->b).low > 0;
    return is_natural ? row->natural : row->whole;
}

/* The operator's formula, with the operands in place of the words a, b and c. */
static const char *formula_text(Writer *writer, Expr e) {
    CType type = working_type(writer, e);
    const Expr operands[] = {e->a, e->b, e->c};
    Text text = text_new(writer->emitter->arena);
    for (const char *word = formula_for(writer, e, type); *word;) {
        size_t length = 0;
        while (isalnum((unsigned char)word[length]) || word[length] == '_') length++;
        if (length == 1 && *word >= 'a' && *word <= 'c') {
            Expr operand = operands[*word - 'a'];
            bool is_condition = e->op == OP_SELECT && *word == 'a';
            text_print(&text, "%s",
                       is_condition ? value_text(writer, operand)
                                    : converted(writer, operand, type));
        } else {
            text_append(&text, word, larger(length, 1));
        }
        word += larger(length, 1);
    }
    return text.at;
}

static const char *node_text(Writer *writer, Expr e) {
    Arena *arena = writer->emitter->arena;
    if (e->op == OP_STATE) return writer->column_text(writer, e->index, NULL, false);
    if (e->op == OP_LOAD)
        return writer->column_text(writer, e->index, index_text(writer, e->a, e->count), false);
    if (e->op == OP_OPERAND)
        return format(arena, "o%u%s", e->index, writer->operands_by_lane ? "[l]" : "");
    if (e->op == OP_LEADER) return format(arena, "leader%u", e->index);
    if (e->op == OP_NOW) return "time";
    if (e->op == OP_TIMER) return "timer";
    if (e->op == OP_TABLE) {
        size_t number = table_number(writer, e->table);
        return format(arena, "table%zu[%s]", number, index_text(writer, e->a, e->table->count));
    }
    assert(is_computed(e) && e->op != OP_RANK); /* the rest are for the host */
    return formula_text(writer, e);
}

static const char *assignment_of(StatementKind kind) {
    switch (kind) {
    case STATEMENT_SET:
    case STATEMENT_STORE: break;
    case STATEMENT_ADD: return "+=";
    }
    return "=";
}

void write_step(Writer *writer, Text *out, int indent) {
    Arena *arena = writer->emitter->arena;
    const Step *step = &writer->shape->step;
    Exprs nodes = step_nodes(arena, step);
    writer->names = map_new(arena);
    EACH (node, nodes) {
        if (is_constant(*node)) continue;
        const char *name = format(arena, "v%zu", writer->names.count);
        emit(out, indent, "const %s %s = %s;", ctype_name(ctype_of(writer, *node)), name,
             node_text(writer, *node));
        note(&writer->names, *node)->pointer = name;
    }
    EACH (check, step->checks)
        emit(out, indent,
             writer->emitter->program->jobs ? "if (RARELY(%s)) return 0;" : "if (%s) return 0;",
             value_text(writer, check->fails));
    EACH (statement, step->statements) {
        const char *condition =
            statement->when ? format(arena, "if (%s) ", value_text(writer, statement->when)) : "";
        const char *index =
            statement->index ? index_text(writer, statement->index, statement->count) : NULL;
        const char *target = writer->column_text(writer, statement->target, index, true);
        emit(out, indent, "%s%s %s %s;", condition, target, assignment_of(statement->kind),
             value_text(writer, statement->value));
    }
}

void declare_operand(Writer *writer, Text *out, int indent, Expr leaf) {
    OperandPlace place = operand_place(writer->emitter, writer->shape, leaf);
    emit(out, indent, "const %s o%u = CELL_%s(%s, %s);", ctype_name(ctype_of(writer, leaf)),
         leaf->index, cell_name(place.kind), place.words, place.at);
}
