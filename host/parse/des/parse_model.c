/* Parses the declarations and statements of the model language. */
#include "parse/des/syntax.h"

static const char *const SYMBOLS[] = {"..", "==", "!=", "<=", ">=", "+=", "-=", "+", "-",
                                      "*",  "/",  "<",  ">",  "=",  "?",  ":",  ",", ";",
                                      "(",  ")",  "[",  "]",  "{",  "}",  NULL};

static bool at_separator(const Cursor *cursor) {
    return cursor->at->kind == TOKEN_LINE_END || token_is(cursor->at, ";");
}

static void skip_separators(Cursor *cursor) {
    while (at_separator(cursor)) take(cursor);
}

static void end_statement(Cursor *cursor) {
    if (!at_separator(cursor) && cursor->at->kind != TOKEN_END && !token_is(cursor->at, "}") &&
        !token_is(cursor->at - 1, "}"))
        fail_expecting(cursor, "the end of the line");
    skip_separators(cursor);
}

static bool starts_assignment(const Token *token) {
    return token_is(token + 1, "=") || token_is(token + 1, "+=") || token_is(token + 1, "-=") ||
           token_is(token + 1, "[");
}

/* Words that cannot begin anything else may start a new line. */
static bool accept_on_any_line(Cursor *cursor, const char *word) {
    const Token *next = cursor->at + 1;
    if (cursor->at->kind == TOKEN_LINE_END && token_is(next, word) && !starts_assignment(next))
        take(cursor);
    return accept(cursor, word);
}

static const Node *condition(Cursor *cursor) {
    const Node *node = parse_expression(cursor);
    if (token_is(cursor->at, "="))
        fail_at(cursor->arena, cursor->at->place, "'=' assigns; to compare, write '=='");
    return node;
}

static const Node *statement(Cursor *cursor);

static void open_brace(Cursor *cursor) {
    if (!accept_on_any_line(cursor, "{")) fail_expecting(cursor, "'{'");
    skip_separators(cursor);
}

/* block = "{" { statement } "}" */
static const Node *block(Cursor *cursor) {
    Node *node = node_new(cursor, NODE_BLOCK, cursor->at);
    nest(cursor);
    open_brace(cursor);
    while (!accept(cursor, "}")) {
        PUSH(cursor->arena, node->items, statement(cursor));
        end_statement(cursor);
    }
    unnest(cursor);
    return node;
}

/* if = "if" expression block { "else" "if" expression block } [ "else" block ] */
static const Node *if_statement(Cursor *cursor) {
    Node *node = node_new(cursor, NODE_IF, cursor->at), *branch;
    do {
        branch = node_new(cursor, NODE_BRANCH, cursor->at);
        if (accept(cursor, "if")) branch->a = condition(cursor);
        branch->b = block(cursor);
        PUSH(cursor->arena, node->items, branch);
    } while (branch->a && accept_on_any_line(cursor, "else"));
    return node;
}

/* choose = "choose" "{" { expression ":" block } "}" */
static const Node *choose_statement(Cursor *cursor) {
    Node *node = node_new(cursor, NODE_CHOOSE, take(cursor));
    open_brace(cursor);
    do {
        Node *branch = node_new(cursor, NODE_BRANCH, cursor->at);
        branch->a = parse_expression(cursor);
        expect(cursor, ":");
        branch->b = block(cursor);
        PUSH(cursor->arena, node->items, branch);
        accept(cursor, ",");
        skip_separators(cursor);
    } while (!accept(cursor, "}"));
    return node;
}

/* statement = if | choose | "for" binder block | "let" NAME "=" expression | target ("=" | "+=" |
 * "-=") expression */
static const Node *statement(Cursor *cursor) {
    if (!starts_assignment(cursor->at)) {
        if (token_is(cursor->at, "if")) return if_statement(cursor);
        if (token_is(cursor->at, "choose")) return choose_statement(cursor);
        if (token_is(cursor->at, "for")) {
            Node *node = node_new(cursor, NODE_FOR, take(cursor));
            node->a = parse_binder(cursor);
            node->b = block(cursor);
            return node;
        }
        if (accept(cursor, "let")) {
            Node *node = node_new(cursor, NODE_LET, parse_name(cursor));
            expect(cursor, "=");
            node->a = parse_expression(cursor);
            return node;
        }
    }
    if (cursor->at->kind != TOKEN_NAME) fail_expecting(cursor, "a statement");
    if (!starts_assignment(cursor->at)) take(cursor), fail_expecting(cursor, "'=', '+=' or '-='");
    const Node *target = parse_expression(cursor);
    if (!token_is(cursor->at, "=") && !token_is(cursor->at, "+=") && !token_is(cursor->at, "-="))
        fail_expecting(cursor, "'=', '+=' or '-='");
    Node *node = node_new(cursor, NODE_ASSIGN, take(cursor));
    node->a = target;
    node->b = parse_expression(cursor);
    return node;
}

/* shape = binder | expression */
static const Node *shape(Cursor *cursor) {
    bool binds = cursor->at->kind != TOKEN_END && token_is(cursor->at + 1, "in");
    return binds ? parse_binder(cursor) : parse_expression(cursor);
}

/* named = NAME [ "[" shape [ "," shape ] "]" ] */
static void named(Cursor *cursor, Declaration *declaration) {
    const Token *name = parse_name(cursor);
    declaration->name = name->text;
    declaration->place = name->place;
    if (!accept(cursor, "[")) return;
    declaration->shape = shape(cursor);
    if (accept(cursor, ",")) declaration->row_shape = shape(cursor);
    close_indices(cursor);
}

/* domain = "in" expression [ ".." expression [ "step" expression ] ] */
static const Node *domain(Cursor *cursor, bool of_design) {
    expect(cursor, "in");
    const Node *first = parse_expression(cursor);
    if (of_design && !token_is(cursor->at, "..")) return first;
    Node *node = node_new(cursor, NODE_RANGE, expect(cursor, ".."));
    node->a = first;
    node->b = parse_expression(cursor);
    if (of_design && accept(cursor, "step")) node->c = parse_expression(cursor);
    return node;
}

/* definition = named "=" expression */
static void definition(Cursor *cursor, Declaration *declaration) {
    named(cursor, declaration);
    expect(cursor, "=");
    declaration->value = condition(cursor);
}

/* design = named domain */
static void design(Cursor *cursor, Declaration *declaration) {
    named(cursor, declaration);
    declaration->domain = domain(cursor, true);
}

/* state = named ( domain | "real" ) [ "=" expression ] */
static void state(Cursor *cursor, Declaration *declaration) {
    named(cursor, declaration);
    if (token_is(cursor->at, "in")) declaration->domain = domain(cursor, false);
    else if (!accept(cursor, "real")) fail_expecting(cursor, "'in' and a range, or 'real',");
    if (accept(cursor, "=")) declaration->value = parse_expression(cursor);
}

/* event = named ( "rate" | "after" ) expression [ "when" expression ] block */
static void event(Cursor *cursor, Declaration *declaration) {
    named(cursor, declaration);
    declaration->after = accept_on_any_line(cursor, "after");
    if (!declaration->after && !accept_on_any_line(cursor, "rate"))
        fail_expecting(cursor, "'rate' or 'after'");
    declaration->value = parse_expression(cursor);
    if (accept_on_any_line(cursor, "when")) declaration->guard = condition(cursor);
    declaration->body = block(cursor);
}

/* period = NAME domain "every" expression */
static void period(Cursor *cursor, Declaration *declaration) {
    named(cursor, declaration);
    declaration->domain = domain(cursor, false);
    expect(cursor, "every");
    declaration->value = parse_expression(cursor);
}

static void bare_expression(Cursor *cursor, Declaration *declaration) {
    declaration->value = condition(cursor);
}

/* stop = "when" expression */
static void stop(Cursor *cursor, Declaration *declaration) {
    expect(cursor, "when");
    bare_expression(cursor, declaration);
}

/* objective = named [ "subject" "to" expression { "," expression } ] */
static void objective(Cursor *cursor, Declaration *declaration) {
    declaration->maximize =
        token_is(cursor->at - 1, "maximize") || token_is(cursor->at - 1, "maximise");
    named(cursor, declaration);
    Node *limits = node_new(cursor, NODE_LIST, cursor->at);
    declaration->value = limits;
    if (!accept_on_any_line(cursor, "subject")) return;
    expect(cursor, "to");
    do {
        PUSH(cursor->arena, limits->items, condition(cursor));
    } while (accept(cursor, ","));
}

static const struct {
    const char *word;
    DeclarationKind kind;
    void (*parse)(Cursor *, Declaration *);
} FORMS[] = {
    {"const", DECLARE_CONST, definition},
    {"design", DECLARE_DESIGN, design},
    {"require", DECLARE_REQUIRE, bare_expression},
    {"state", DECLARE_STATE, state},
    {"counter", DECLARE_COUNTER, named},
    {"formula", DECLARE_FORMULA, definition},
    {"event", DECLARE_EVENT, event},
    {"period", DECLARE_PERIOD, period},
    {"horizon", DECLARE_HORIZON, bare_expression},
    {"stop", DECLARE_STOP, stop},
    {"measure", DECLARE_MEASURE, definition},
    {"minimize", DECLARE_OBJECTIVE, objective},
    {"maximize", DECLARE_OBJECTIVE, objective},
    {"minimise", DECLARE_OBJECTIVE, objective},
    {"maximise", DECLARE_OBJECTIVE, objective},
};

/* Whether one word may start several, with commas between them. */
static bool comes_in_lists(DeclarationKind kind) { return kind == DECLARE_COUNTER; }

/* declaration = WORD form { "," form } */
static void declaration(Cursor *cursor, Declarations *declarations) {
    const Token *word = cursor->at;
    Suggestion suggestion = {.word = word->text};
    for (size_t i = 0; i < LENGTH(FORMS); i++) {
        if (accept(cursor, FORMS[i].word)) {
            do {
                Declaration result = {.kind = FORMS[i].kind, .place = word->place};
                FORMS[i].parse(cursor, &result);
                PUSH(cursor->arena, *declarations, result);
            } while (comes_in_lists(FORMS[i].kind) && accept(cursor, ","));
            return;
        }
        suggestion_consider(&suggestion, FORMS[i].word);
    }
    if (token_is(word, "/") && token_is(word + 1, "/"))
        fail_at(cursor->arena, word->place, "a comment starts with '#'");
    if (word->kind == TOKEN_NAME && suggestion.best)
        fail_at(cursor->arena, word->place, "'%s' does not start a declaration%s", word->text,
                suggestion_text(cursor->arena, &suggestion));
    fail_expecting(cursor,
                   "a declaration, such as 'const', 'design', 'state', 'event' or 'measure',");
}

/* model = { declaration } */
Declarations parse_model(Arena *arena, const Source *source) {
    Cursor cursor = tokenize(arena, source, &(Dialect){"#", SYMBOLS, true});
    Declarations declarations = {0};
    for (skip_separators(&cursor); cursor.at->kind != TOKEN_END; end_statement(&cursor))
        declaration(&cursor, &declarations);
    return declarations;
}
