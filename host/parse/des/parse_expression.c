/* Parses the expressions of the model language. */
#include <string.h>

#include "parse/des/syntax.h"

Node *node_new(Cursor *cursor, NodeKind kind, const Token *token) {
    Node *node = NEW(cursor->arena, Node, 1);
    *node =
        (Node){.kind = kind, .place = token->place, .text = token->text, .number = token->number};
    return node;
}

Place node_start(const Node *node) {
    while (node->kind == NODE_BINARY || node->kind == NODE_CONDITIONAL ||
           node->kind == NODE_INDEX || node->kind == NODE_RANGE || node->kind == NODE_MEMBER)
        node = node->a;
    return node->place;
}

bool node_contains(const Node *node, bool (*test)(const Node *, const void *), const void *data) {
    /* A long sum is deep on its left, so that side takes no stack. */
    for (; node; node = node->a) {
        if (test(node, data)) return true;
        if (node_contains(node->b, test, data) || node_contains(node->c, test, data)) return true;
        EACH (item, node->items)
            if (node_contains(*item, test, data)) return true;
    }
    return false;
}

static bool is_name(const Node *node, const void *name) {
    return node->kind == NODE_NAME && !strcmp(node->text, name);
}

bool node_mentions(const Node *node, const char *name) {
    return node_contains(node, is_name, name);
}

const Node *name_in(const Node *reference) {
    return reference->kind == NODE_INDEX ? reference->a : reference;
}

static bool is_reserved(const Token *token) {
    return token_is(token, "and") || token_is(token, "or") || token_is(token, "not") ||
           token_is(token, "true") || token_is(token, "false");
}

const Token *parse_name(Cursor *cursor) {
    if (is_reserved(cursor->at))
        fail_at(cursor->arena, cursor->at->place, "'%s' is a reserved word; choose another name",
                cursor->at->text);
    if (cursor->at->kind != TOKEN_NAME) fail_expecting(cursor, "a name");
    return take(cursor);
}

/* binder = NAME "in" expression ".." expression */
const Node *parse_binder(Cursor *cursor) {
    Node *node = node_new(cursor, NODE_BINDER, parse_name(cursor));
    expect(cursor, "in");
    node->a = parse_expression(cursor);
    expect(cursor, "..");
    node->b = parse_expression(cursor);
    return node;
}

/* items = [ item { "," item } [ "," ] ] closer;  item = [ NAME "=" ] expression */
const Node *parse_items(Cursor *cursor, Node *node, const char *closer) {
    while (!accept(cursor, closer)) {
        Node *named = NULL;
        if (node->kind == NODE_CALL && cursor->at->kind == TOKEN_NAME &&
            token_is(cursor->at + 1, "=")) {
            named = node_new(cursor, NODE_NAMED, take(cursor));
            take(cursor);
            named->a = parse_expression(cursor);
        }
        PUSH(cursor->arena, node->items, named ? named : parse_expression(cursor));
        if (!accept(cursor, ",") && !token_is(cursor->at, closer))
            fail_expecting(cursor, format(cursor->arena, "',' or '%s'", closer));
    }
    return node;
}

/* call = NAME "(" ( binder ":" expression ")" | items ) */
static const Node *call(Cursor *cursor, const Token *name) {
    if (cursor->at->kind != TOKEN_NAME || !token_is(cursor->at + 1, "in"))
        return parse_items(cursor, node_new(cursor, NODE_CALL, name), ")");
    Node *node = node_new(cursor, NODE_REDUCTION, name);
    node->a = parse_binder(cursor);
    expect(cursor, ":");
    node->b = parse_expression(cursor);
    expect(cursor, ")");
    return node;
}

/* primary = NUMBER | STRING | "true" | "false" | NAME | call | "(" expression ")" | "[" items */
static const Node *primary(Cursor *cursor) {
    const Token *token = cursor->at;
    if (token->kind == TOKEN_NUMBER) return node_new(cursor, NODE_NUMBER, take(cursor));
    if (token->kind == TOKEN_STRING) return node_new(cursor, NODE_STRING, take(cursor));
    if (accept(cursor, "true") || accept(cursor, "false")) {
        Node *node = node_new(cursor, NODE_NUMBER, token);
        node->number = token_is(token, "true");
        return node;
    }
    if (accept(cursor, "[")) return parse_items(cursor, node_new(cursor, NODE_LIST, token), "]");
    if (accept(cursor, "(")) {
        const Node *inner = parse_expression(cursor);
        expect(cursor, ")");
        return inner;
    }
    if (token->kind != TOKEN_NAME || is_reserved(token)) fail_expecting(cursor, "an expression");
    take(cursor);
    return accept(cursor, "(") ? call(cursor, token) : node_new(cursor, NODE_NAME, token);
}

void close_indices(Cursor *cursor) {
    if (token_is(cursor->at, ","))
        fail_at(cursor->arena, cursor->at->place, "an array has at most two indices");
    expect(cursor, "]");
    if (token_is(cursor->at, "["))
        fail_at(cursor->arena, cursor->at->place,
                "two indices go in one pair of brackets: a[i, j]");
}

/* indices = [ "[" expression [ "," expression ] "]" ] */
static const Node *with_indices(Cursor *cursor, const Node *array) {
    if (!token_is(cursor->at, "[")) return array;
    Node *node = node_new(cursor, NODE_INDEX, take(cursor));
    node->a = array;
    node->b = parse_expression(cursor);
    if (accept(cursor, ",")) node->c = parse_expression(cursor);
    close_indices(cursor);
    return node;
}

const Node *parse_reference(Cursor *cursor) {
    return with_indices(cursor, node_new(cursor, NODE_NAME, parse_name(cursor)));
}

/* indexed = primary indices [ "." NAME indices ];  bed.busy[i] is bed[i].busy */
static const Node *indexed(Cursor *cursor) {
    const Node *owner = with_indices(cursor, primary(cursor));
    if (name_in(owner)->kind != NODE_NAME || !accept(cursor, ".")) return owner;
    Node *node = node_new(cursor, NODE_MEMBER, parse_name(cursor));
    node->a = owner->kind == NODE_NAME ? with_indices(cursor, owner) : owner;
    return node;
}

enum { LEVEL_OR = 1, LEVEL_AND, LEVEL_NOT, LEVEL_COMPARISON, LEVEL_SUM, LEVEL_PRODUCT, LEVEL_SIGN };

static int level_of(const Token *token) {
    static const struct {
        const char *text;
        int level;
    } operators[] = {{"or", LEVEL_OR},         {"and", LEVEL_AND},       {"==", LEVEL_COMPARISON},
                     {"!=", LEVEL_COMPARISON}, {"<", LEVEL_COMPARISON},  {"<=", LEVEL_COMPARISON},
                     {">", LEVEL_COMPARISON},  {">=", LEVEL_COMPARISON}, {"+", LEVEL_SUM},
                     {"-", LEVEL_SUM},         {"*", LEVEL_PRODUCT},     {"/", LEVEL_PRODUCT}};
    for (size_t i = 0; i < LENGTH(operators); i++)
        if (token_is(token, operators[i].text)) return operators[i].level;
    return 0;
}

/* operation = ( "not" operation | ( "-" | "+" ) operation | indexed ) { OPERATOR operation }, by
 * precedence */
static const Node *operation(Cursor *cursor, int loosest) {
    nest(cursor);
    const Node *left;
    if (token_is(cursor->at, "not") || token_is(cursor->at, "-") || token_is(cursor->at, "+")) {
        Node *node = node_new(cursor, NODE_UNARY, take(cursor));
        node->a = operation(cursor,
                            node->text[0] == 'n' && loosest <= LEVEL_NOT ? LEVEL_NOT : LEVEL_SIGN);
        left = node;
    } else {
        left = indexed(cursor);
    }
    for (int level; (level = level_of(cursor->at)) >= loosest;) {
        Node *node = node_new(cursor, NODE_BINARY, take(cursor));
        node->a = left;
        node->b = operation(cursor, level + 1);
        if (level == LEVEL_COMPARISON && level_of(cursor->at) == LEVEL_COMPARISON)
            fail_at(cursor->arena, cursor->at->place,
                    "comparisons do not chain; join them with 'and'");
        left = node;
    }
    unnest(cursor);
    return left;
}

/* expression = operation [ "?" expression ":" expression ] */
const Node *parse_expression(Cursor *cursor) {
    const Node *condition = operation(cursor, LEVEL_OR);
    if (!token_is(cursor->at, "?")) return condition;
    nest(cursor);
    Node *node = node_new(cursor, NODE_CONDITIONAL, take(cursor));
    node->a = condition;
    node->b = parse_expression(cursor);
    expect(cursor, ":");
    node->c = parse_expression(cursor);
    unnest(cursor);
    return node;
}
