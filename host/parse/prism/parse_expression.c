/* Parses PRISM's expressions. */
#include "parse/prism/prism.h"

#include <string.h>

PrismParser prism_parser(Arena *arena, const Source *source, PrismFile *file) {
    static const char *const symbols[] = {
        "<=>", "->", "=>", "<=", ">=", "!=", "..", "(", ")", "[", "]", "{", "}", "+", "-",
        "*",   "/",  "^",  "<",  ">",  "=",  "!",  "&", "|", "?", ":", ";", ",", "'", NULL};
    return (PrismParser){tokenize(arena, source, &(Dialect){"//", symbols, false}), file};
}

Node *prism_node(PrismParser *parser, NodeKind kind, const char *text, const Node *a,
                 const Node *b) {
    Node *node = node_new(&parser->cursor, kind, parser->cursor.at);
    node->place = a ? a->place : node->place;
    node->text = text;
    node->a = a;
    node->b = b;
    if (kind == NODE_CALL && a) PUSH(parser->cursor.arena, node->items, a);
    if (kind == NODE_CALL && b) PUSH(parser->cursor.arena, node->items, b);
    return node;
}

const Node *prism_number(PrismParser *parser, double value) {
    Node *node = prism_node(parser, NODE_NUMBER, "", NULL, NULL);
    node->number = value;
    return node;
}

static bool is_among(const Token *token, const char *words) {
    size_t length = strlen(token->text);
    for (const char *at = words; token->kind == TOKEN_NAME && (at = strstr(at, token->text));
         at += length)
        if (at > words && at[-1] == ' ' && at[length] == ' ') return true;
    return false;
}

static const char FUNCTIONS[] = " min max floor ceil round pow mod log func ";

/* call = FUNCTION "(" expression { "," expression } ")" | "func" "(" FUNCTION "," ... ")" */
static const Node *call(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    Node *node = node_new(cursor, NODE_CALL, take(cursor));
    expect(cursor, "(");
    if (!strcmp(node->text, "func")) {
        if (!is_among(cursor->at, FUNCTIONS)) fail_expecting(cursor, "the name of a function");
        node->text = take(cursor)->text;
        expect(cursor, ",");
    }
    do {
        PUSH(cursor->arena, node->items, prism_expression(parser));
    } while (accept(cursor, ","));
    expect(cursor, ")");
    const Node *const *items = node->items.at;
    if (!strcmp(node->text, "round") && node->items.count == 1)
        return prism_node(parser, NODE_CALL, "floor",
                          prism_node(parser, NODE_BINARY, "+", items[0], prism_number(parser, 0.5)),
                          NULL);
    if (strcmp(node->text, "log") != 0 || node->items.count != 2) return node;
    return prism_node(parser, NODE_BINARY, "/",
                      prism_node(parser, NODE_CALL, "log", items[0], NULL),
                      prism_node(parser, NODE_CALL, "log", items[1], NULL));
}

/* primary = NUMBER | "true" | "false" | NAME | LABEL | call | query | "(" bracketed ")" */
static const Node *primary(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    const Token *token = cursor->at;
    if (token->kind == TOKEN_NUMBER) return node_new(cursor, NODE_NUMBER, take(cursor));
    if (token->kind == TOKEN_STRING) return node_new(cursor, NODE_STRING, take(cursor));
    if (accept(cursor, "true") || accept(cursor, "false")) {
        Node *truth = node_new(cursor, NODE_NUMBER, token);
        truth->number = token_is(token, "true");
        return truth;
    }
    if (accept(cursor, "(")) {
        const Node *inner = prism_bracketed(parser);
        expect(cursor, ")");
        return inner;
    }
    if (token->kind != TOKEN_NAME) fail_expecting(cursor, "an expression");
    if (is_among(token, FUNCTIONS) && token_is(token + 1, "(")) return call(parser);
    if (parser->in_path && is_among(token, " X F G ") && token[1].kind == TOKEN_NAME &&
        !is_among(token + 1, " U W R "))
        fail_at(cursor->arena, token->place, "%s needs brackets here, as in a & (%s b)",
                token->text, token->text);
    bool asks = token_is(token + 1, "=") && token_is(token + 2, "?");
    if (parser->in_property && (is_among(token, " P Pmin Pmax S R Rmin Rmax filter multi ") ||
                                asks || (is_among(token, " A E ") && token_is(token + 1, "["))))
        return prism_query(parser);
    return node_new(cursor, NODE_NAME, take(cursor));
}

enum {
    LEVEL_IMPLIES = 1,
    LEVEL_IFF,
    LEVEL_OR,
    LEVEL_AND,
    LEVEL_NOT,
    LEVEL_EQUALITY,
    LEVEL_ORDER,
    LEVEL_SUM,
    LEVEL_PRODUCT,
    LEVEL_POWER,
    LEVEL_SIGN
};

typedef struct {
    const char *text, *ours;
    int level;
} Operator;

static const Operator *operator_at(const Token *token) {
    static const Operator operators[] = {
        {"=>", "or", LEVEL_IMPLIES}, {"<=>", "==", LEVEL_IFF},    {"|", "or", LEVEL_OR},
        {"&", "and", LEVEL_AND},     {"=", "==", LEVEL_EQUALITY}, {"!=", "!=", LEVEL_EQUALITY},
        {"<", "<", LEVEL_ORDER},     {"<=", "<=", LEVEL_ORDER},   {">", ">", LEVEL_ORDER},
        {">=", ">=", LEVEL_ORDER},   {"+", "+", LEVEL_SUM},       {"-", "-", LEVEL_SUM},
        {"*", "*", LEVEL_PRODUCT},   {"/", "/", LEVEL_PRODUCT},   {"^", "pow", LEVEL_POWER}};
    for (size_t i = 0; i < LENGTH(operators); i++)
        if (token_is(token, operators[i].text)) return &operators[i];
    return NULL;
}

/* operation = ( ( "!" | "-" ) operation | primary ) { OPERATOR operation }, by precedence; "=>"
 * groups to the right */
static const Node *operation(PrismParser *parser, int loosest) {
    Cursor *cursor = &parser->cursor;
    nest(cursor);
    const Node *left =
        accept(cursor, "!")
            ? prism_node(parser, NODE_UNARY, "not", operation(parser, LEVEL_NOT), NULL)
        : accept(cursor, "-")
            ? prism_node(parser, NODE_UNARY, "-", operation(parser, LEVEL_SIGN), NULL)
            : primary(parser);
    for (const Operator *found; (found = operator_at(cursor->at)) && found->level >= loosest;) {
        take(cursor);
        const Node *right = operation(parser, found->level + (found->level != LEVEL_IMPLIES));
        if (found->level == LEVEL_IMPLIES) left = prism_node(parser, NODE_UNARY, "not", left, NULL);
        left = prism_node(parser, found->level == LEVEL_POWER ? NODE_CALL : NODE_BINARY,
                          found->ours, left, right);
    }
    unnest(cursor);
    return left;
}

const Node *prism_sum(PrismParser *parser) { return operation(parser, LEVEL_SUM); }

/* expression = operation [ "?" expression ":" expression ] */
const Node *prism_expression(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    const Node *condition = operation(parser, LEVEL_IMPLIES);
    if (!accept(cursor, "?")) return condition;
    nest(cursor);
    Node *node = prism_node(parser, NODE_CONDITIONAL, "?", condition, prism_expression(parser));
    expect(cursor, ":");
    node->c = prism_expression(parser);
    unnest(cursor);
    return node;
}
