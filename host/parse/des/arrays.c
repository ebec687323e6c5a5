/* Arrays as values, their rows, and the checked positions of their elements. */
#include <string.h>

#include "base/limits.h"
#include "model/operators.h"
#include "parse/des/jobs/jobs.h"

static Symbol *array_symbol(Builder *builder, const Node *node) {
    if (node->kind == NODE_MEMBER) return array_of_members(builder, node);
    if (node->kind != NODE_NAME || find_local(builder, node->text)) return NULL;
    Symbol *symbol = find_symbol(builder, node->text);
    return symbol && symbol->is_array ? symbol : NULL;
}

bool names_row(const Symbol *symbol, const Node *reference) {
    return symbol->has_rows && reference->kind == NODE_INDEX && !reference->c;
}

/* The array of which `node` is a row, or NULL. */
static Symbol *row_symbol(Builder *builder, const Node *node) {
    Symbol *symbol = node->kind == NODE_INDEX ? array_symbol(builder, node->a) : NULL;
    return symbol && names_row(symbol, node) ? symbol : NULL;
}

static bool is_column(const Node *node) {
    return node->kind == NODE_CALL && !strcmp(node->text, "column");
}

bool is_array(Builder *builder, const Node *node) {
    return node->kind == NODE_LIST || is_column(node) || array_symbol(builder, node) ||
           row_symbol(builder, node);
}

/* `which` is "", "first " or "second ". */
static Expr checked_position(Builder *builder, const Node *index, const char *array,
                             const char *which, Extent extent) {
    Graph *graph = builder->graph;
    Expr value = build_integer(builder, index, "an index");
    Expr low = constant(graph, extent.base);
    Expr high = constant(graph, extent.base + (double)extent.count - 1);
    Expr outside = is_outside(builder, value, low, high);
    if (!is_value(outside, 0))
        add_check(builder, (Check){outside, node_start(index),
                                   format(builder->arena, "the %sindex of '%s' is", which, array),
                                   value, low, high});
    return minus(graph, value, low);
}

Expr row_position(Builder *builder, const Symbol *symbol, const Node *reference) {
    return checked_position(builder, reference->b, symbol->name, "first ", symbol->extents[0]);
}

static void check_index_count(Builder *builder, const Symbol *symbol, const Node *reference) {
    bool is_indexed = reference->kind == NODE_INDEX;
    if (symbol->is_array == is_indexed && symbol->has_rows == (is_indexed && reference->c)) return;
    const char *problem = !symbol->is_array ? "is not an array"
                          : symbol->has_rows
                              ? format(builder->arena, "has two indices; give both, as in %s",
                                       element_name(builder, symbol, 0))
                          : is_indexed ? "has only one index"
                                       : "is an array; give an index";
    fail_at(builder->arena, node_start(reference), "'%s' %s", symbol->name, problem);
}

static Expr flat_position(Graph *graph, Expr row, size_t row_length, Expr column) {
    return plus(graph, times(graph, row, constant(graph, (double)row_length)), column);
}

Expr element_position(Builder *builder, const Symbol *symbol, const Node *reference) {
    check_index_count(builder, symbol, reference);
    if (!symbol->is_array) return builder->graph->zero;
    if (!symbol->has_rows)
        return checked_position(builder, reference->b, symbol->name, "", symbol->extents[0]);
    Expr row = row_position(builder, symbol, reference);
    Expr column =
        checked_position(builder, reference->c, symbol->name, "second ", symbol->extents[1]);
    return flat_position(builder->graph, row, symbol->extents[1].count, column);
}

/* The one at `position` among the elements first, first + stride, and so on. */
static Expr read_among(Builder *builder, Symbol *symbol, size_t first, size_t stride, Expr position,
                       Place place) {
    Graph *graph = builder->graph;
    size_t count = symbol->count / stride;
    if (!count) return graph->zero;
    if (is_constant(position))
        return build_element(builder, symbol, first + stride * clamp_index(position->value, count),
                             place);
    if (symbol->kind == SYMBOL_STATE) {
        need(builder, USES_STATE, place, symbol->name, "a state");
        return read_state(builder, symbol,
                          flat_position(graph, position, stride, constant(graph, (double)first)));
    }
    Expr *items = NEW(builder->arena, Expr, count), outer = builder->context.path;
    for (size_t i = 0; i < count; i++) {
        if (symbol->kind == SYMBOL_FORMULA)
            builder->context.path =
                both(graph, outer, equal(graph, position, constant(graph, (double)i)));
        items[i] = build_element(builder, symbol, first + stride * i, place);
    }
    builder->context.path = outer;
    return pick(graph, items, count, position);
}

static Elements elements_of_symbol(Builder *builder, Symbol *symbol, Place place) {
    Elements all = {{0}, symbol->has_rows, {symbol->extents[0], symbol->extents[1]}};
    for (size_t i = 0; i < symbol->count; i++)
        PUSH(builder->arena, all.items, build_element(builder, symbol, i, place));
    return all;
}

static Elements elements_of_row(Builder *builder, Symbol *symbol, const Node *node) {
    Elements row = {.extents = {symbol->extents[1], {1, 1}}};
    Expr position = row_position(builder, symbol, node);
    size_t length = symbol->extents[1].count;
    for (size_t i = 0; i < length; i++)
        PUSH(builder->arena, row.items,
             read_among(builder, symbol, i, length, position, node->a->place));
    return row;
}

static void check_length(Builder *builder, const Node *node, size_t count) {
    if (count > LIMIT_ARRAY)
        fail_at(builder->arena, node->place, "this array is over the limit of %d elements",
                LIMIT_ARRAY);
}

static void add_row(Builder *builder, Elements *all, const Node *node, size_t number) {
    if (!is_array(builder, node))
        fail_at(builder->arena, node_start(node),
                "expected a row here, such as [1, 2], like the first");
    Exprs row = build_array(builder, node);
    if (number == 1) all->extents[1].count = row.count;
    if (row.count != all->extents[1].count)
        fail_at(builder->arena, node_start(node),
                "all rows must have the same length, but row 1 has %zu and row %zu has %zu",
                all->extents[1].count, number, row.count);
    check_length(builder, node, all->items.count + row.count);
    EACH (item, row) PUSH(builder->arena, all->items, *item);
}

static Elements elements_of_list(Builder *builder, const Node *list) {
    size_t count = list->items.count;
    check_length(builder, list, count);
    Elements all = {{0}, count && is_array(builder, list->items.at[0]), {{1, count}, {1, 1}}};
    for (size_t i = 0; i < count; i++) {
        if (all.has_rows) add_row(builder, &all, list->items.at[i], i + 1);
        else PUSH(builder->arena, all.items, build_value(builder, list->items.at[i]));
    }
    return all;
}

static Elements elements_of_column(Builder *builder, const Node *call) {
    const Table *table = build_column(builder, call);
    check_length(builder, call, table->count);
    Elements all = {.extents = {{1, table->count}, {1, 1}}};
    for (size_t i = 0; i < table->count; i++) {
        spend_step(builder, call->place);
        PUSH(builder->arena, all.items, constant(builder->graph, table->values[i]));
    }
    return all;
}

Elements build_elements(Builder *builder, const Node *node) {
    if (is_column(node)) return elements_of_column(builder, node);
    if (node->kind == NODE_LIST) return elements_of_list(builder, node);
    Symbol *symbol = array_symbol(builder, node);
    if (symbol) return elements_of_symbol(builder, symbol, node->place);
    symbol = row_symbol(builder, node);
    if (symbol) return elements_of_row(builder, symbol, node);
    build_value(builder, node);
    if (node->kind == NODE_NAME)
        fail_at(builder->arena, node->place, "'%s' is not an array", node->text);
    fail_at(builder->arena, node_start(node), "expected an array, such as [1, 2, 4]");
}

Exprs build_array(Builder *builder, const Node *node) {
    Elements all = build_elements(builder, node);
    if (all.has_rows)
        fail_at(builder->arena, node_start(node),
                "expected an array with one index here, and this has two");
    return all.items;
}

/* A symbol's elements are not read, so its length is known even where its values are not. */
size_t array_length(Builder *builder, const Node *node) {
    const Symbol *symbol = array_symbol(builder, node);
    if (symbol) return symbol->extents[0].count;
    symbol = row_symbol(builder, node);
    if (!symbol) return build_elements(builder, node).extents[0].count;
    row_position(builder, symbol, node);
    return symbol->extents[1].count;
}

bool gives_all_elements(Builder *builder, const Symbol *symbol, const Node *node) {
    if (!is_array(builder, node)) return false;
    if (node->kind != NODE_INDEX) return true;
    /* In `a[i in 1..n] = go[i]` an index was left out; no one row is meant. */
    const Node *shapes[] = {symbol->declaration->shape, symbol->declaration->row_shape};
    for (size_t i = 0; i < LENGTH(shapes); i++)
        if (shapes[i] && shapes[i]->kind == NODE_BINDER && node_mentions(node, shapes[i]->text))
            return false;
    return true;
}

const char *shape_text(Builder *builder, bool has_rows, const Extent extents[2]) {
    if (!has_rows) return format(builder->arena, "%zu elements", extents[0].count);
    return format(builder->arena, "%zu row%s of %zu", extents[0].count,
                  extents[0].count == 1 ? "" : "s", extents[1].count);
}

Exprs build_all_elements(Builder *builder, const Symbol *symbol, const Node *node) {
    Elements given = build_elements(builder, node);
    if (given.has_rows == symbol->has_rows && given.items.count == symbol->count &&
        given.extents[0].count == symbol->extents[0].count)
        return given.items;
    fail_at(builder->arena, node_start(node), "'%s' has %s, but %s are given", symbol->name,
            shape_text(builder, symbol->has_rows, symbol->extents),
            given.has_rows ? shape_text(builder, true, given.extents)
                           : format(builder->arena, "%zu values", given.items.count));
}

Expr build_indexed(Builder *builder, const Node *node) {
    Symbol *symbol = array_symbol(builder, node->a);
    if (symbol)
        return read_among(builder, symbol, 0, 1, element_position(builder, symbol, node),
                          node->a->place);
    Elements all = build_elements(builder, node->a);
    Symbol unnamed = {.name = "[...]",
                      .is_array = true,
                      .has_rows = all.has_rows,
                      .extents = {all.extents[0], all.extents[1]}};
    Expr position = element_position(builder, &unnamed, node);
    return all.items.count ? pick(builder->graph, all.items.at, all.items.count, position)
                           : builder->graph->zero;
}

Expr value_for_element(Builder *builder, const Node *node, const Symbol *symbol, size_t i,
                       Exprs *array) {
    if (!symbol->is_array || !gives_all_elements(builder, symbol, node))
        return build_value(builder, node);
    if (!i) *array = build_all_elements(builder, symbol, node);
    if (!symbol->count) return builder->graph->zero;
    // NOLINTNEXTLINE(clang-analyzer-core.*): element 0 comes first, and builds the array
    return array->at[i];
}

Expr build_over_span(Builder *builder, const Symbol *symbol, const Node *reference,
                     SpanReader *read, const void *data) {
    if (reference->kind != NODE_INDEX)
        return read(builder, (Span){symbol, 0, symbol->count, symbol->name}, data);
    bool by_rows = names_row(symbol, reference);
    Expr position = (by_rows ? row_position : element_position)(builder, symbol, reference);
    if (!symbol->count) return builder->graph->zero;
    size_t length = by_rows ? symbol->extents[1].count : 1, count = symbol->count / length;
    size_t first = 0;
    if (is_constant(position)) first = clamp_index(position->value, count), count = 1;
    Expr *each = NEW(builder->arena, Expr, count);
    for (size_t i = 0; i < count; i++) {
        spend_step(builder, reference->place);
        const char *name = (by_rows ? row_name : element_name)(builder, symbol, first + i);
        each[i] = read(builder, (Span){symbol, (first + i) * length, length, name}, data);
    }
    return pick(builder->graph, each, count, position);
}
