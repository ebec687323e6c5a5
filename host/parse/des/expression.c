/* Turns the syntax of an expression into a node of the graph, with the checks that it needs. */
#include <math.h>
#include <string.h>

#include "base/limits.h"
#include "parse/des/jobs/jobs.h"

enum { DEEPEST_SYNTAX = 4000 };

static const char *hint_for(const Builder *builder, unsigned uses) {
    unsigned allowed = builder->context.allowed;
    if (allowed & USES_TOTAL && uses & (USES_STATE | USES_PERIOD))
        return "; use it inside average() or final(), or keep its greatest value in a state";
    if (uses & USES_TOTAL)
        return allowed & USES_STATE ? "; only a measure can, so keep a count in a state"
                                    : "; only a measure can";
    if (uses & USES_TIME && allowed & USES_STATE)
        return "; only the body of an event or process can, so let a process 'once' hold until "
               "then and set a state";
    return uses & USES_TICK ? "; only the body of an event or process can" : "";
}

void need(Builder *builder, unsigned uses, Place place, const char *name, const char *what) {
    if (!(uses & ~builder->context.allowed)) return;
    const char *hint = hint_for(builder, uses);
    fail_at(builder->arena, place, "'%s' is %s, which %s cannot read%s", name, what,
            builder->context.where, hint);
}

Expr is_outside(Builder *builder, Expr value, Expr low, Expr high) {
    Graph *graph = builder->graph;
    return either(graph, negation(graph, at_most(graph, low, value)),
                  negation(graph, at_most(graph, value, high)));
}

static Expr expand_formula(Builder *builder, Symbol *symbol, size_t element) {
    Expansion *expansion = &symbol->expansions[element];
    Context *context = &builder->context;
    if (expansion->version != builder->version) {
        Context outer = *context;
        size_t hidden = builder->hidden_locals, version = builder->version,
               draws = outer.draws ? *outer.draws : 0;
        const char *owner = builder->owner;
        expansion->checks = (Checks){0};
        context->checks = &expansion->checks;
        context->path = builder->graph->one;
        context->certain = false;
        builder->owner = NULL;
        builder->hidden_locals = builder->locals.count;
        enter_element(builder, symbol, element);
        expansion->value = build_value(builder, symbol->declaration->value);
        expansion->version = outer.draws && *outer.draws != draws ? 0 : version;
        builder->locals.count = builder->hidden_locals;
        builder->hidden_locals = hidden;
        builder->owner = owner;
        *context = outer;
    }
    EACH (check, expansion->checks) {
        spend_step(builder, check->place);
        add_check(builder, *check);
    }
    return expansion->value;
}

Expr build_element(Builder *builder, Symbol *symbol, size_t element, Place place) {
    spend_step(builder, place);
    switch (symbol->kind) {
    case SYMBOL_STATE:
        need(builder, USES_STATE, place, symbol->name, "a state");
        return read_state(builder, symbol, constant(builder->graph, (double)element));
    case SYMBOL_COUNTER:
        need(builder, USES_TOTAL, place, symbol->name, "a counter");
        return leaf(builder->graph, OP_TOTAL, TYPE_REAL, symbol->first + element);
    case SYMBOL_FORMULA: return expand_formula(builder, symbol, element);
    case SYMBOL_VALUE:
    case SYMBOL_EVENT:
    case SYMBOL_RESOURCE:
    case SYMBOL_PROCESS:
    case SYMBOL_TALLY:
    case SYMBOL_MEASURE: break;
    }
    Expr value = symbol->values[element];
    need(builder, value->uses, place, symbol->name,
         symbol->kind == SYMBOL_MEASURE ? "a measure" : "a period");
    return value;
}

static Expr name(Builder *builder, const Node *node) {
    const Local *local = find_local(builder, node->text);
    if (local && local->row_of)
        fail_at(builder->arena, node->place, "'%s' is a whole row; name a column, as in %s.class",
                node->text, node->text);
    if (local) return local->value;
    Symbol *symbol = find_symbol(builder, node->text);
    if (symbol && symbol->is_array)
        fail_at(builder->arena, node->place,
                "'%s' is an array; give an index, as in %s, or use sum(%s)", node->text,
                element_name(builder, symbol, 0), node->text);
    if (symbol) return build_element(builder, symbol, 0, node->place);
    if (!strcmp(node->text, "inf")) return constant(builder->graph, INFINITY);
    if (!strcmp(node->text, "now")) {
        need(builder, USES_TIME, node->place, "now", "the model time");
        return leaf(builder->graph, OP_NOW, TYPE_REAL, 0);
    }
    if (strcmp(node->text, "elapsed") != 0) fail_undeclared(builder, node);
    need(builder, USES_TOTAL, node->place, "elapsed", "the observed time");
    return leaf(builder->graph, OP_TOTAL, TYPE_REAL, 0);
}

Expr build_under(Builder *builder, Expr condition, const Node *node) {
    Expr outer = builder->context.path;
    builder->context.path = both(builder->graph, outer, condition);
    Expr value = build_value(builder, node);
    builder->context.path = outer;
    return value;
}

Expr apply_operator(Builder *builder, const char *text, Expr a, Expr b) {
    static const struct {
        const char *text;
        Op op;
        bool swapped, negated;
    } operators[] = {{"+", OP_ADD, false, false},      {"-", OP_SUBTRACT, false, false},
                     {"*", OP_MULTIPLY, false, false}, {"/", OP_DIVIDE, false, false},
                     {"<", OP_LESS, false, false},     {">", OP_LESS, true, false},
                     {"<=", OP_AT_MOST, false, false}, {">=", OP_AT_MOST, true, false},
                     {"==", OP_EQUAL, false, false},   {"!=", OP_EQUAL, false, true}};
    Graph *graph = builder->graph;
    for (size_t i = 0; i < LENGTH(operators); i++) {
        if (strcmp(text, operators[i].text) != 0) continue;
        Expr result = operators[i].swapped ? binary(graph, operators[i].op, b, a)
                                           : binary(graph, operators[i].op, a, b);
        return operators[i].negated ? negation(graph, result) : result;
    }
    return NULL;
}

static Expr binary_operation(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    Expr comparison = builder->resolve ? NULL : build_text_comparison(builder, node);
    if (comparison) return comparison;
    Expr a = build_value(builder, node->a);
    bool is_and = !strcmp(node->text, "and");
    if (!is_and && strcmp(node->text, "or") != 0)
        return apply_operator(builder, node->text, a, build_value(builder, node->b));
    a = truth(graph, a);
    Expr b = truth(graph, build_under(builder, is_and ? a : negation(graph, a), node->b));
    return binary(graph, is_and ? OP_AND : OP_OR, a, b);
}

static Expr dispatch(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    if (builder->resolve && (node->kind == NODE_NAME || node->kind == NODE_STRING))
        return builder->resolve(builder, node);
    if (is_cell(builder, node)) return build_cell(builder, node);
    switch (node->kind) {
    case NODE_NUMBER: return constant(graph, node->number);
    case NODE_NAME: return name(builder, node);
    case NODE_INDEX: return build_indexed(builder, node);
    case NODE_MEMBER: return build_member(builder, node);
    case NODE_CALL: return build_call(builder, node);
    case NODE_REDUCTION: return build_reduction(builder, node);
    case NODE_BINARY: return binary_operation(builder, node);
    case NODE_UNARY: {
        Expr a = build_value(builder, node->a);
        return node->text[0] == '+'   ? a
               : node->text[0] == '-' ? minus(graph, graph->zero, a)
                                      : negation(graph, truth(graph, a));
    }
    case NODE_CONDITIONAL: {
        Expr condition = build_condition(builder, node->a),
             then = build_under(builder, condition, node->b);
        return choice(graph, condition, then,
                      build_under(builder, negation(graph, condition), node->c));
    }
    case NODE_LIST: fail_at(builder->arena, node->place, "expected a number here, not an array");
    case NODE_NAMED:
        fail_at(builder->arena, node->place, "only a distribution names its arguments");
    default: fail_at(builder->arena, node->place, "expected a number here, not text");
    }
}

Expr build_value(Builder *builder, const Node *node) {
    spend_step(builder, node->place);
    if (++builder->depth > DEEPEST_SYNTAX)
        fail_at(builder->arena, node->place, "this expression is over the limit of %d levels deep",
                DEEPEST_SYNTAX);
    Expr value = dispatch(builder, node);
    builder->depth--;
    return value;
}

Expr build_condition(Builder *builder, const Node *node) {
    return truth(builder->graph, build_value(builder, node));
}

Expr build_integer(Builder *builder, const Node *node, const char *what) {
    Expr value = build_value(builder, node);
    if (is_whole(value)) return value;
    if (is_constant(value) && is_value(builder->context.path, 0)) return builder->graph->zero;
    fail_at(builder->arena, node_start(node),
            "%s must be an integer, and this is a real number; use div() or floor()", what);
}

static double constant_of(Builder *builder, Expr value, const Node *node, const char *what) {
    if (is_constant(value)) return value->value;
    fail_at(builder->arena, node_start(node), "%s must be constant, and this %s", what,
            uses_only(value, USES_DESIGN)
                ? "differs between designs; take the largest that any needs"
                : "changes during a run");
}

double build_constant(Builder *builder, const Node *node, const char *what) {
    return constant_of(builder, build_value(builder, node), node, what);
}

double build_count(Builder *builder, const Node *node, const char *what) {
    double value = constant_of(builder, build_integer(builder, node, what), node, what);
    if (fabs(value) > LIMIT_INTEGER)
        fail_at(builder->arena, node_start(node), "%s is over the limit of %s", what,
                show_count(builder->arena, LIMIT_INTEGER));
    return value;
}

Expr build_or_undefined(Builder *builder, const Node *node, Context context) {
    Checks checks = {0};
    context.checks = &checks;
    Context outer = enter_context(builder, context);
    Expr value = build_value(builder, node);
    enter_context(builder, outer);
    EACH (check, checks) {
        if (uses_only(check->fails, USES_DESIGN) &&
            (!check->value || uses_only(check->value, USES_DESIGN)))
            PUSH(builder->arena, builder->model->design_checks, *check);
        else value = choice(builder->graph, check->fails, constant(builder->graph, NAN), value);
    }
    return value;
}
