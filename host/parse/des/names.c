/* Names, scopes and contexts while a model is built. */
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "parse/des/builder.h"

Builder *builder_new(Arena *arena, const Source *source, Settings *settings) {
    Model *model = NEW(arena, Model, 1);
    model->graph = graph_new(arena);
    model->name = source->name;
    PUSH(arena, model->totals, {TOTAL_ELAPSED, "elapsed", NULL});
    Builder *builder = NEW(arena, Builder, 1);
    *builder = (Builder){.arena = arena,
                         .graph = model->graph,
                         .model = model,
                         .source = source,
                         .settings = settings};
    builder->ranges = ranges_new(arena, model);
    builder->names = builder->event_names = builder->resource_names = map_new(arena);
    builder->totals = builder->warned = builder->files = map_new(arena);
    return builder;
}

static Symbol *find_in(const Map *names, const char *name) {
    MapValue *found = map_find(names, name, strlen(name));
    return found ? (Symbol *)found->pointer : NULL;
}

static bool is_counted(SymbolKind kind) {
    return kind == SYMBOL_EVENT || kind == SYMBOL_PROCESS || kind == SYMBOL_TALLY;
}

static bool is_number(SymbolKind kind) { return !is_counted(kind) && kind != SYMBOL_RESOURCE; }

/* What is no number is named only where no number can stand, so it may share its name with one. */
static Map *names_for(Builder *builder, SymbolKind kind) {
    if (is_number(kind)) return &builder->names;
    return is_counted(kind) ? &builder->event_names : &builder->resource_names;
}

static bool binds(const Node *shape) { return shape && shape->kind == NODE_BINDER; }

static void check_size(Builder *builder, const Node *shape, double count) {
    if (count > LIMIT_ARRAY)
        fail_at(builder->arena, node_start(shape),
                "an array of %s elements is over the limit of %s",
                show_count(builder->arena, count), show_count(builder->arena, LIMIT_ARRAY));
}

static Extent build_extent(Builder *builder, const Node *shape) {
    if (!shape) return (Extent){1, 1};
    enter_design_context(builder, "an array's size");
    double base = binds(shape) ? build_count(builder, shape->a, "an array's first index") : 1;
    double last = build_count(builder, binds(shape) ? shape->b : shape, "an array's size");
    double count = last - base + 1;
    if (count < 0 && !binds(shape))
        fail_at(builder->arena, node_start(shape), "an array's size cannot be negative");
    check_size(builder, shape, count);
    return (Extent){base, (size_t)fmax(count, 0)};
}

static void check_indices_apart(Builder *builder, const Node *first, const Node *second) {
    if (!binds(first) || !second) return;
    if (binds(second) && !strcmp(first->text, second->text))
        fail_at(builder->arena, second->place, "both indices are named '%s'", first->text);
    if (node_mentions(second, first->text))
        fail_at(builder->arena, node_start(second),
                "all rows have the same length, so the second index cannot depend on '%s'",
                first->text);
}

Symbol *symbol_new(Builder *builder, SymbolKind kind, const Declaration *declaration) {
    if (find_in(names_for(builder, kind), declaration->name))
        fail_at(builder->arena, declaration->place, "'%s' is already declared", declaration->name);
    const Node *shape = declaration->shape, *row_shape = declaration->row_shape;
    check_indices_apart(builder, shape, row_shape);
    Symbol *symbol = NEW(builder->arena, Symbol, 1);
    *symbol =
        (Symbol){kind, declaration, declaration->name, .is_array = shape, .has_rows = row_shape};
    symbol->extents[0] = build_extent(builder, shape);
    symbol->extents[1] = build_extent(builder, row_shape);
    symbol->count = symbol->extents[0].count * symbol->extents[1].count;
    if (row_shape) check_size(builder, shape, (double)symbol->count);
    return symbol;
}

void publish(Builder *builder, Symbol *symbol) {
    map_put(names_for(builder, symbol->kind), symbol->name, strlen(symbol->name))->pointer = symbol;
    PUSH(builder->arena, builder->symbols, symbol);
}

Symbol *find_symbol(const Builder *builder, const char *name) {
    return find_in(&builder->names, name);
}

Symbol *find_counted(const Builder *builder, const char *name) {
    return find_in(&builder->event_names, name);
}

Symbol *find_resource(const Builder *builder, const char *name) {
    return find_in(&builder->resource_names, name);
}

static void refuse_as_later(const Builder *builder, const Node *name) {
    if (name->place.source != builder->source) return;
    EACH (declaration, builder->declarations) {
        bool is_later = declaration->place.offset > name->place.offset;
        if (is_later && declaration->name && declaration->kind != DECLARE_OBJECTIVE &&
            declaration->kind != DECLARE_MEASURE && !strcmp(declaration->name, name->text))
            fail_at(builder->arena, name->place,
                    "'%s' is not declared yet; move line %zu above this one", name->text,
                    line_of(declaration->place));
    }
}

void fail_not_a(Builder *builder, SymbolKind kind, const Node *name) {
    const char *noun = kind == SYMBOL_RESOURCE  ? "resource"
                       : kind == SYMBOL_PROCESS ? "process"
                       : kind == SYMBOL_TALLY   ? "tally"
                                                : "event, process or tally";
    refuse_as_later(builder, name);
    Suggestion suggestion = {.word = name->text};
    EACH (symbol, builder->symbols) {
        bool suits = kind == SYMBOL_EVENT ? is_counted((*symbol)->kind) : (*symbol)->kind == kind;
        if (suits) suggestion_consider(&suggestion, (*symbol)->name);
        else if (!strcmp((*symbol)->name, name->text))
            fail_at(builder->arena, name->place, "'%s' is not a%s %s", name->text,
                    kind == SYMBOL_EVENT ? "n" : "", noun);
    }
    fail_at(builder->arena, name->place, "no %s '%s' is declared%s", noun, name->text,
            suggestion_text(builder->arena, &suggestion));
}

Local *find_local(const Builder *builder, const char *name) {
    for (size_t i = builder->locals.count; i > builder->hidden_locals; i--)
        if (!strcmp(builder->locals.at[i - 1].name, name)) return &builder->locals.at[i - 1];
    return NULL;
}

/* Fails if the name is declared, as something that is no number. */
static void refuse_as_number(Builder *builder, const Node *node) {
    Arena *arena = builder->arena;
    const char *name = node->text;
    const Symbol *counted = find_counted(builder, name);
    if (find_resource(builder, name))
        fail_at(arena, node->place, "'%s' is a resource; read %s.busy or %s.waiting", name, name,
                name);
    if (!counted) return;
    if (counted->kind == SYMBOL_PROCESS)
        fail_at(arena, node->place,
                "'%s' is a process; read %s.present, count(%s) or mean(%s.stay)", name, name, name,
                name);
    if (counted->kind == SYMBOL_TALLY)
        fail_at(arena, node->place,
                "'%s' is a tally; add to it with 'record %s = ...', and read it with mean(), sd(), "
                "count(), share() or quantile()",
                name, name);
    fail_at(arena, node->place, "'%s' is an event; a measure gets its firings from count(%s)", name,
            name);
}

static bool is_earlier_let(const Node *node, const void *data) {
    const Node *name = data;
    return node->kind == NODE_LET && !strcmp(node->text, name->text) &&
           node->place.offset < name->place.offset && !node_mentions(node->a, name->text);
}

void fail_undeclared(Builder *builder, const Node *name) {
    refuse_as_number(builder, name);
    refuse_as_later(builder, name);
    EACH (declaration, builder->declarations)
        if (declaration->place.offset == builder->owner_place.offset && builder->context.in_body &&
            node_contains(declaration->body, is_earlier_let, name))
            fail_at(builder->arena, name->place,
                    "'%s' is not declared here, since a 'let' lasts only to the end of its block; "
                    "put 'let %s = 0' before that block, and assign to it inside",
                    name->text, name->text);
    Suggestion suggestion = {.word = name->text};
    EACH (symbol, builder->symbols)
        if (is_number((*symbol)->kind)) suggestion_consider(&suggestion, (*symbol)->name);
    for (size_t i = builder->hidden_locals; i < builder->locals.count; i++)
        suggestion_consider(&suggestion, builder->locals.at[i].name);
    if (builder->context.allowed & USES_TOTAL) suggestion_consider(&suggestion, "elapsed");
    if (builder->context.allowed & USES_TIME) suggestion_consider(&suggestion, "now");
    fail_at(builder->arena, name->place, "'%s' is not declared%s", name->text,
            suggestion_text(builder->arena, &suggestion));
}

double element_index(const Symbol *symbol, size_t element, size_t which) {
    size_t length = larger(symbol->extents[1].count, 1); /* an empty array is still checked */
    size_t position = which ? element % length : element / length;
    return symbol->extents[which].base + (double)position;
}

const char *row_name(Builder *builder, const Symbol *symbol, size_t row) {
    return format(builder->arena, "%s[%.0f]", symbol->name, symbol->extents[0].base + (double)row);
}

const char *element_name(Builder *builder, const Symbol *symbol, size_t element) {
    if (!symbol->is_array) return symbol->name;
    if (!symbol->has_rows) return row_name(builder, symbol, element);
    return format(builder->arena, "%s[%.0f,%.0f]", symbol->name, element_index(symbol, element, 0),
                  element_index(symbol, element, 1));
}

void enter_element(Builder *builder, const Symbol *symbol, size_t element) {
    const Node *shapes[] = {symbol->declaration->shape, symbol->declaration->row_shape};
    builder->locals.count = builder->hidden_locals;
    spend_step(builder, symbol->declaration->place);
    for (size_t i = 0; i < LENGTH(shapes); i++) {
        if (!binds(shapes[i])) continue;
        Expr index = constant(builder->graph, element_index(symbol, element, i));
        PUSH(builder->arena, builder->locals, {shapes[i]->text, index, false});
    }
}

void bind_indices(Builder *builder, const Symbol *symbol, Expr position) {
    Graph *graph = builder->graph;
    const Node *shapes[] = {symbol->declaration->shape, symbol->declaration->row_shape};
    /* The clamp changes no value, and tells range analysis what an index can be. */
    Expr last = constant(graph, (double)symbol->count - 1);
    position = binary(graph, OP_MIN, binary(graph, OP_MAX, position, graph->zero), last);
    Expr length = constant(graph, (double)symbol->extents[1].count);
    Expr offsets[] = {symbol->has_rows ? binary(graph, OP_DIV, position, length) : position,
                      binary(graph, OP_MOD, position, length)};
    for (size_t i = 0; i < LENGTH(shapes); i++) {
        if (!binds(shapes[i])) continue;
        Expr index = plus(graph, offsets[i], constant(graph, symbol->extents[i].base));
        PUSH(builder->arena, builder->locals, {shapes[i]->text, index, .is_fixed = true});
    }
}

Context enter_context(Builder *builder, Context context) {
    Context outer = builder->context;
    builder->context = context;
    builder->version++;
    return outer;
}

void enter_design_context(Builder *builder, const char *where) {
    enter_context(builder, (Context){where, USES_DESIGN, &builder->model->design_checks,
                                     .path = builder->graph->one, .certain = true});
}

void enter_state_context(Builder *builder, const char *where, Checks *checks, Expr path) {
    enter_context(builder, (Context){where, USES_SETTING | USES_STATE, checks, .path = path,
                                     .certain = true});
}

void spend_step(Builder *builder, Place place) {
    if (++builder->steps > LIMIT_EXPANSION)
        fail_at(builder->arena, place,
                "unrolling the loops, sums and formulas takes over the limit of %s steps",
                show_count(builder->arena, LIMIT_EXPANSION));
}

void forecast_steps(Builder *builder, Place place, size_t steps_before, size_t rounds_done,
                    double rounds) {
    double spent = (double)(builder->steps - steps_before);
    if (rounds_done < 8 || spent < LIMIT_EXPANSION / 40.0 ||
        spent / (double)rounds_done * rounds < 10.0 * LIMIT_EXPANSION)
        return;
    builder->steps = LIMIT_EXPANSION;
    spend_step(builder, place);
}

void warn_at(Builder *builder, Place place, const char *message) {
    if (map_put(&builder->warned, &place, sizeof place)->index++) return;
    PUSH(builder->arena, builder->model->warnings, describe_place(builder->arena, place, message));
}

static double value_if_constant(Expr e) { return e && is_constant(e) ? e->value : NAN; }

void add_check(Builder *builder, Check check) {
    check.fails = both(builder->graph, builder->context.path, check.fails);
    if (is_value(check.fails, 0)) return;
    bool known = (!check.value || is_constant(check.value)) &&
                 (!check.low || (is_constant(check.low) && is_constant(check.high)));
    if (builder->owner)
        check.before = format(builder->arena, "in %s, %s", builder->owner, check.before);
    if (is_value(check.fails, 1) && builder->context.certain && known) {
        double values[] = {value_if_constant(check.value), value_if_constant(check.low),
                           value_if_constant(check.high)};
        fail_at(builder->arena, check.place, "%s", check_message(builder->arena, &check, values));
    }
    Checks *checks = builder->context.checks;
    for (size_t i = checks->count > 16 ? checks->count - 16 : 0; i < checks->count; i++)
        if (checks->at[i].fails == check.fails) return;
    PUSH(builder->arena, *checks, check);
}
