/* Parses the declarations of the model language. */
#include "parse/des/syntax.h"

static const char *const SYMBOLS[] = {"..", "==", "!=", "<=", ">=", "+=", "-=", "+", "-",
                                      "*",  "/",  "<",  ">",  "=",  "?",  ":",  ",", ";",
                                      "(",  ")",  "[",  "]",  "{",  "}",  ".",  NULL};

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
    declaration->value = parse_condition(cursor);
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

/* trigger = ( ( "rate" | "after" ) expression | "once" ) [ "when" expression ] */
static bool accept_trigger(Cursor *cursor, Declaration *declaration) {
    declaration->once = accept_on_any_line(cursor, "once");
    if (!declaration->once) {
        declaration->after = accept_on_any_line(cursor, "after");
        if (!declaration->after && !accept_on_any_line(cursor, "rate")) return false;
        declaration->value = parse_expression(cursor);
    }
    if (accept_on_any_line(cursor, "when")) declaration->guard = parse_condition(cursor);
    return true;
}

/* event = named trigger block */
static void event(Cursor *cursor, Declaration *declaration) {
    named(cursor, declaration);
    if (!accept_trigger(cursor, declaration)) fail_expecting(cursor, "'rate', 'after' or 'once'");
    declaration->body = parse_block(cursor);
}

/* parameters = [ NAME { "," NAME } ] ")" */
static const Node *parameters(Cursor *cursor) {
    Node *list = node_new(cursor, NODE_LIST, cursor->at);
    while (!accept(cursor, ")")) {
        if (list->items.count) expect(cursor, ",");
        const Node *name = node_new(cursor, NODE_NAME, parse_name(cursor));
        if (node_mentions(list, name->text))
            fail_at(cursor->arena, name->place, "two parameters are named '%s'", name->text);
        PUSH(cursor->arena, list->items, name);
    }
    return list;
}

/* process = named [ "(" parameters | trigger ] block */
static void process(Cursor *cursor, Declaration *declaration) {
    named(cursor, declaration);
    if (accept(cursor, "(")) declaration->parameters = parameters(cursor);
    bool has_trigger = accept_trigger(cursor, declaration);
    if (has_trigger && declaration->parameters && declaration->parameters->items.count)
        fail_at(cursor->arena, declaration->parameters->place,
                "only 'start' can give parameters their values; leave them out, and use 'let'");
    if (!has_trigger && cursor->at->kind == TOKEN_NAME)
        fail_expecting(cursor, "'rate', 'after', 'once' or '{'");
    declaration->body = parse_block(cursor);
}

/* resource = named "servers" expression { "queue" expression | "preemptive" } */
static void resource(Cursor *cursor, Declaration *declaration) {
    named(cursor, declaration);
    if (!accept_on_any_line(cursor, "servers")) fail_expecting(cursor, "'servers'");
    declaration->value = parse_expression(cursor);
    declaration->preemptive = accept_on_any_line(cursor, "preemptive");
    if (accept_on_any_line(cursor, "queue")) declaration->room = parse_expression(cursor);
    if (!declaration->preemptive)
        declaration->preemptive = accept_on_any_line(cursor, "preemptive");
    if (cursor->at->kind == TOKEN_NAME)
        fail_expecting(cursor, "'queue', 'preemptive' or the end of the line");
}

/* period = NAME domain "every" expression */
static void period(Cursor *cursor, Declaration *declaration) {
    named(cursor, declaration);
    declaration->domain = domain(cursor, false);
    expect(cursor, "every");
    declaration->value = parse_expression(cursor);
}

static void bare_expression(Cursor *cursor, Declaration *declaration) {
    declaration->value = parse_condition(cursor);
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
        PUSH(cursor->arena, limits->items, parse_condition(cursor));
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
    {"resource", DECLARE_RESOURCE, resource},
    {"process", DECLARE_PROCESS, process},
    {"tally", DECLARE_TALLY, named},
    {"period", DECLARE_PERIOD, period},
    {"warmup", DECLARE_WARMUP, bare_expression},
    {"horizon", DECLARE_HORIZON, bare_expression},
    {"stop", DECLARE_STOP, stop},
    {"measure", DECLARE_MEASURE, definition},
    {"minimize", DECLARE_OBJECTIVE, objective},
    {"maximize", DECLARE_OBJECTIVE, objective},
    {"minimise", DECLARE_OBJECTIVE, objective},
    {"maximise", DECLARE_OBJECTIVE, objective},
};

/* Whether one word may start several, with commas between them. */
static bool comes_in_lists(DeclarationKind kind) {
    return kind == DECLARE_COUNTER || kind == DECLARE_TALLY;
}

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
    fail_expecting(
        cursor,
        "a declaration, such as 'const', 'design', 'state', 'event', 'process' or 'measure',");
}

/* model = { declaration } */
Declarations parse_model(Arena *arena, const Source *source) {
    Cursor cursor = tokenize(arena, source, &(Dialect){"#", SYMBOLS, true});
    Declarations declarations = {0};
    for (skip_separators(&cursor); cursor.at->kind != TOKEN_END; end_statement(&cursor))
        declaration(&cursor, &declarations);
    return declarations;
}
