/* Declares constants and design variables, with what `--set` says about them. */
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "parse/des/builder.h"

static _Noreturn void refuse(Builder *builder, const Setting *setting, const char *why) {
    fail(builder->arena, STDCLOCK_BAD_OPTION, "--set %.200s: %s", setting->text, why);
}

static void check_indices(Builder *builder, const Setting *setting, const Symbol *symbol) {
    Arena *arena = builder->arena;
    if (setting->indices == 2 && !symbol->has_rows)
        refuse(builder, setting, format(arena, "'%s' has only one index", symbol->name));
    for (size_t i = 0; i < setting->indices; i++) {
        Extent extent = symbol->extents[i];
        double position = setting->index[i] - extent.base;
        if (position >= 0 && position < (double)extent.count && position == floor(position))
            continue;
        const char *which = !symbol->has_rows ? "" : i ? "second " : "first ";
        refuse(builder, setting,
               format(arena, "the %sindex of '%s' runs from %.0f to %.0f", which, symbol->name,
                      extent.base, extent.base + (double)extent.count - 1));
    }
}

/* How many indices of the symbol the setting leaves open. */
static size_t open_indices(const Setting *setting, const Symbol *symbol) {
    return (size_t)symbol->is_array + symbol->has_rows - setting->indices;
}

static const char *how_to_set(Builder *builder, const Symbol *symbol) {
    const char *name = symbol->name, *element = element_name(builder, symbol, 0);
    if (!symbol->has_rows)
        return format(builder->arena,
                      "'%s' is an array; set it with %s=[...], or one element with %s=...", name,
                      name, element);
    return format(builder->arena,
                  "'%s' has two indices; set it with %s=[[...],[...]], a row with %s=[...], or one "
                  "element with %s=...",
                  name, name, row_name(builder, symbol, 0), element);
}

static void check_fit(Builder *builder, const Setting *setting, const Symbol *symbol) {
    Arena *arena = builder->arena;
    if (!symbol->is_array && (setting->is_array || setting->indices))
        refuse(
            builder, setting,
            format(arena, "'%s' is not an array; several values are written 1,2,4", symbol->name));
    check_indices(builder, setting, symbol);
    if (!setting->is_array) return;
    if (open_indices(setting, symbol) != (setting->rows ? 2 : 1))
        refuse(builder, setting, how_to_set(builder, symbol));
    size_t given = setting->values.count, length = symbol->extents[symbol->has_rows].count;
    if (setting->rows && (setting->rows != symbol->extents[0].count || given != symbol->count))
        refuse(builder, setting,
               format(arena, "'%s' has %s, not %zu of %zu", symbol->name,
                      shape_text(builder, true, symbol->extents), setting->rows,
                      given / setting->rows));
    if (!setting->rows && given != length)
        refuse(builder, setting,
               format(arena, "%s'%s' has %zu elements, not %zu",
                      symbol->has_rows ? "a row of " : "", symbol->name, length, given));
}

static bool covers(const Setting *setting, const Symbol *symbol, size_t element) {
    for (size_t i = 0; i < setting->indices; i++)
        if (setting->index[i] != element_index(symbol, element, i)) return false;
    return true;
}

/* The last setting that covers the element, with its values for it; NULL if there is none. */
static const Setting *setting_for(Builder *builder, const Symbol *symbol, size_t element,
                                  Domain *values) {
    const Setting *found = NULL;
    EACH (setting, *builder->settings) {
        if (strcmp(setting->name, symbol->name) != 0) continue;
        check_fit(builder, setting, symbol);
        setting->used = true;
        if (!covers(setting, symbol, element)) continue;
        *values = setting->values;
        if (setting->is_array) /* of all elements, or of one row */
            *values = domain_of_list(builder->arena, &values->values[element % values->count], 1);
        found = setting;
    }
    return found;
}

/* Results show the variables of one array together, and of one row if there are two indices. They
 * know them by their sharing this name. */
static const char *listed_under(Builder *builder, const Symbol *symbol, size_t element) {
    if (!symbol->is_array || symbol->declaration->kind != DECLARE_DESIGN) return NULL;
    if (!symbol->has_rows) return symbol->name;
    const Model *model = builder->model;
    size_t length = symbol->extents[1].count;
    return element % length ? model->variables.at[model->variables.count - 1].array
                            : row_name(builder, symbol, element / length);
}

static Expr add_variable(Builder *builder, const Symbol *symbol, size_t element, Domain domain) {
    Model *model = builder->model;
    if (model->variables.count == LIMIT_VARIABLES)
        fail_at(builder->arena, symbol->declaration->place,
                "there are over the limit of %d design variables", LIMIT_VARIABLES);
    Expr variable =
        leaf(builder->graph, OP_DESIGN, domain_is_whole(&domain) ? TYPE_INTEGER : TYPE_REAL,
             model->variables.count);
    PUSH(builder->arena, model->variables,
         {element_name(builder, symbol, element), listed_under(builder, symbol, element), domain,
          domain_range(&domain), variable});
    return variable;
}

static void reshape(Symbol *symbol, size_t rows, size_t row_length) {
    symbol->extents[0].count = rows;
    symbol->extents[1].count = row_length;
    symbol->count = rows * row_length;
}

/* An array that was declared without a size takes that of its replacement. */
static void fit_to_settings(Builder *builder, Symbol *symbol) {
    if (!symbol->is_array || symbol->declaration->shape) return;
    EACH (setting, *builder->settings) {
        if (!setting->is_array || setting->indices || strcmp(setting->name, symbol->name) != 0)
            continue;
        if (symbol->has_rows != (setting->rows > 0))
            refuse(builder, setting, how_to_set(builder, symbol));
        size_t count = setting->values.count, rows = setting->rows ? setting->rows : count;
        reshape(symbol, rows, count / rows);
    }
}

static Exprs declared_values(Builder *builder, Symbol *symbol) {
    const Declaration *declaration = symbol->declaration;
    Exprs values = {0};
    if (!gives_all_elements(builder, symbol, declaration->value)) {
        for (size_t i = 0; i < symbol->count; i++) {
            enter_element(builder, symbol, i);
            PUSH(builder->arena, values, build_value(builder, declaration->value));
        }
        return values;
    }
    if (declaration->shape) return build_all_elements(builder, symbol, declaration->value);
    Elements given = build_elements(builder, declaration->value);
    symbol->is_array = true;
    symbol->has_rows = given.has_rows;
    reshape(symbol, given.extents[0].count, given.extents[1].count);
    return given.items;
}

void declare_const(Builder *builder, const Declaration *declaration) {
    Symbol *symbol = symbol_new(builder, SYMBOL_VALUE, declaration);
    enter_design_context(builder, "a constant");
    Exprs declared = declared_values(builder, symbol);
    fit_to_settings(builder, symbol);
    symbol->values = NEW(builder->arena, Expr, symbol->count);
    for (size_t i = 0; i < symbol->count; i++) {
        Domain values;
        const Setting *setting = setting_for(builder, symbol, i, &values);
        if (setting && !setting->is_array && open_indices(setting, symbol))
            refuse(builder, setting, how_to_set(builder, symbol));
        symbol->values[i] = !setting          ? declared.at[i]
                            : setting->sweeps ? add_variable(builder, symbol, i, values)
                                              : constant(builder->graph, domain_value(&values, 0));
        if (is_constant(symbol->values[i]) && isnan(symbol->values[i]->value))
            fail_at(builder->arena, node_start(declaration->value),
                    "the value of '%s' is undefined", element_name(builder, symbol, i));
    }
    publish(builder, symbol);
}

static Domain listed_domain(Builder *builder, const Node *node) {
    Exprs items = build_array(builder, node);
    double *values = NEW(builder->arena, double, items.count);
    for (size_t i = 0; i < items.count; i++) {
        if (!is_constant(items.at[i]) || !isfinite(items.at[i]->value))
            fail_at(builder->arena, node->place,
                    "the listed values of a design variable must be finite constants");
        values[i] = items.at[i]->value;
    }
    if (!items.count)
        fail_at(builder->arena, node->place, "a design variable needs at least one value");
    return domain_of_list(builder->arena, values, items.count);
}

/* Ends that depend on earlier design variables give the widest range, and a condition on the
 * variable. */
static Domain ranged_domain(Builder *builder, const Node *node, Expr *low, Expr *high,
                            double *step) {
    *low = build_value(builder, node->a);
    *high = build_value(builder, node->b);
    *step = node->c ? build_constant(builder, node->c, "a step") : 1;
    Interval first = range_of(&builder->ranges, *low), last = range_of(&builder->ranges, *high);
    if (!isfinite(first.low) || !isfinite(last.high))
        fail_at(builder->arena, node_start(node), "the range of a design variable must be finite");
    if (!is_constant(*low) && (!is_whole(*low) || *step != floor(*step)))
        fail_at(builder->arena, node_start(node),
                "a range that starts at another design variable must be of integers");
    if (!node->c && !is_whole(*low) && is_constant(*high) &&
        fabs(remainder(last.high - first.low, 1)) > 1e-9)
        fail_at(builder->arena, node_start(node),
                "a range of real numbers needs a step, as in 0.5..2 step 0.25");
    Domain domain;
    const char *problem = domain_of_range(builder->arena, first.low, last.high,
                                          is_constant(*low) ? *step : fmin(*step, 1), &domain);
    if (problem) fail_at(builder->arena, node_start(node), "%s", problem);
    return domain;
}

static Domain narrowed(Builder *builder, const Setting *setting, const char *name,
                       const Domain *declared, Domain wanted) {
    Arena *arena = builder->arena;
    DomainIndex index = domain_index(arena, declared);
    bool regular =
        !wanted.values && !declared->values; /* then the first two values and the last settle it */
    double *values =
        regular ? NULL : NEW(arena, double, smaller(wanted.count, declared->count + 1));
    for (size_t i = 0; i < wanted.count;
         i = regular && i == 1 ? larger(2, wanted.count - 1) : i + 1) {
        uint32_t code;
        if (!domain_find(&index, domain_value(&wanted, i), &code) || i > declared->count)
            refuse(builder, setting,
                   format(arena, "%s is not among the values of '%s', which are %s",
                          show_number(arena, domain_value(&wanted, i)), name,
                          domain_text(arena, declared)));
        if (values) values[i] = domain_value(declared, code);
    }
    if (values) wanted.values = values;
    return wanted;
}

void declare_design(Builder *builder, const Declaration *declaration) {
    Graph *graph = builder->graph;
    Symbol *symbol = symbol_new(builder, SYMBOL_VALUE, declaration);
    symbol->values = NEW(builder->arena, Expr, symbol->count);
    enter_design_context(builder, "a design's range");
    for (size_t i = 0; i < symbol->count; i++) {
        enter_element(builder, symbol, i);
        const Node *node = declaration->domain;
        Expr low = NULL, high = NULL, holds = graph->one;
        double step = 1;
        Domain domain = node->kind == NODE_RANGE ? ranged_domain(builder, node, &low, &high, &step)
                                                 : listed_domain(builder, node),
               wanted;
        const Setting *setting = setting_for(builder, symbol, i, &wanted);
        if (setting)
            domain = narrowed(builder, setting, element_name(builder, symbol, i), &domain, wanted);
        Expr variable = symbol->values[i] = add_variable(builder, symbol, i, domain);
        if (low && !is_constant(low)) {
            Expr off_step =
                binary(graph, OP_MOD, minus(graph, variable, low), constant(graph, step));
            holds = both(graph, at_most(graph, low, variable),
                         step == 1 ? graph->one : equal(graph, off_step, graph->zero));
        }
        if (high && !is_constant(high)) holds = both(graph, holds, at_most(graph, variable, high));
        if (holds != graph->one)
            PUSH(builder->arena, builder->model->requirements, {holds, node_start(node)});
    }
    publish(builder, symbol);
}

void check_settings_used(Builder *builder) {
    EACH (setting, *builder->settings) {
        if (setting->used) continue;
        Suggestion suggestion = {.word = setting->name};
        EACH (symbol, builder->symbols) {
            DeclarationKind kind = (*symbol)->declaration->kind;
            if (kind == DECLARE_CONST || kind == DECLARE_DESIGN)
                suggestion_consider(&suggestion, (*symbol)->name);
        }
        refuse(builder, setting,
               format(builder->arena, "the model has no constant or design variable '%s'%s",
                      setting->name, suggestion_text(builder->arena, &suggestion)));
    }
}
