/* Parses the statements of events and processes. */
#include "parse/des/syntax.h"

#include <string.h>

static bool at_separator(const Cursor *cursor) {
    return cursor->at->kind == TOKEN_LINE_END || token_is(cursor->at, ";");
}

void skip_separators(Cursor *cursor) {
    while (at_separator(cursor)) take(cursor);
}

void end_statement(Cursor *cursor) {
    if (!at_separator(cursor) && cursor->at->kind != TOKEN_END && !token_is(cursor->at, "}") &&
        !token_is(cursor->at - 1, "}"))
        fail_expecting(cursor, "the end of the line");
    skip_separators(cursor);
}

static bool starts_assignment(const Token *token) {
    return token_is(token + 1, "=") || token_is(token + 1, "+=") || token_is(token + 1, "-=") ||
           token_is(token + 1, "[");
}

bool accept_on_any_line(Cursor *cursor, const char *word) {
    const Token *next = cursor->at + 1;
    if (cursor->at->kind == TOKEN_LINE_END && token_is(next, word) && !starts_assignment(next))
        take(cursor);
    return accept(cursor, word);
}

const Node *parse_condition(Cursor *cursor) {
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
const Node *parse_block(Cursor *cursor) {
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
        if (accept(cursor, "if")) branch->a = parse_condition(cursor);
        branch->b = parse_block(cursor);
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
        branch->b = parse_block(cursor);
        PUSH(cursor->arena, node->items, branch);
        accept(cursor, ",");
        skip_separators(cursor);
    } while (!accept(cursor, "}"));
    return node;
}

/* for = "for" binder block */
static const Node *for_statement(Cursor *cursor) {
    Node *node = node_new(cursor, NODE_FOR, take(cursor));
    node->a = parse_binder(cursor);
    node->b = parse_block(cursor);
    return node;
}

/* let = "let" NAME "=" expression */
static const Node *let_statement(Cursor *cursor) {
    take(cursor);
    Node *node = node_new(cursor, NODE_LET, parse_name(cursor));
    expect(cursor, "=");
    node->a = parse_expression(cursor);
    return node;
}

/* record = "record" reference "=" expression */
static const Node *record_statement(Cursor *cursor) {
    Node *node = node_new(cursor, NODE_RECORD, take(cursor));
    node->a = parse_reference(cursor);
    expect(cursor, "=");
    node->b = parse_expression(cursor);
    return node;
}

/* start = "start" reference [ "(" items ] */
static const Node *start_statement(Cursor *cursor) {
    Node *node = node_new(cursor, NODE_START, take(cursor));
    node->a = parse_reference(cursor);
    return accept(cursor, "(") ? parse_items(cursor, node, ")") : node;
}

/* hold = "hold" expression */
static const Node *hold_statement(Cursor *cursor) {
    Node *node = node_new(cursor, NODE_HOLD, take(cursor));
    node->a = parse_expression(cursor);
    return node;
}

/* option = ( "priority" | "patience" ) expression */
static bool accept_option(Cursor *cursor, Node *request) {
    if (!accept_on_any_line(cursor, "priority") && !accept_on_any_line(cursor, "patience"))
        return false;
    Node *option = node_new(cursor, NODE_NAMED, cursor->at - 1);
    EACH (earlier, request->items)
        if (!strcmp((*earlier)->text, option->text))
            fail_at(cursor->arena, option->place, "'%s' is given twice", option->text);
    option->a = parse_expression(cursor);
    PUSH(cursor->arena, request->items, option);
    return true;
}

/* seize = ( "seize" reference | "use" reference { option } "for" expression ) { option }
 *         [ "else" block ] */
static const Node *seize_statement(Cursor *cursor) {
    bool is_use = token_is(cursor->at, "use");
    Node *node = node_new(cursor, NODE_SEIZE, take(cursor));
    node->a = parse_reference(cursor);
    if (cursor->at->kind == TOKEN_NUMBER)
        fail_at(cursor->arena, cursor->at->place,
                is_use ? "write 'for' before the time of service"
                       : "'seize' takes one server; to hold several, seize again");
    while (accept_option(cursor, node)) continue;
    if (is_use && !accept_on_any_line(cursor, "for"))
        fail_expecting(cursor, "'for' and the time of service");
    if (is_use) node->b = parse_expression(cursor);
    else if (token_is(cursor->at, "for"))
        fail_at(cursor->arena, cursor->at->place, "'for' goes with 'use', and not with 'seize'");
    while (accept_option(cursor, node)) continue;
    if (accept_on_any_line(cursor, "else")) node->c = parse_block(cursor);
    return node;
}

/* release = "release" reference */
static const Node *release_statement(Cursor *cursor) {
    Node *node = node_new(cursor, NODE_RELEASE, take(cursor));
    node->a = parse_reference(cursor);
    return node;
}

/* while = "while" expression block */
static const Node *while_statement(Cursor *cursor) {
    Node *node = node_new(cursor, NODE_WHILE, take(cursor));
    node->a = parse_condition(cursor);
    node->b = parse_block(cursor);
    return node;
}

static const Node *leave_statement(Cursor *cursor) {
    return node_new(cursor, NODE_LEAVE, take(cursor));
}

/* assignment = target ( "=" | "+=" | "-=" ) expression */
static const Node *assignment(Cursor *cursor) {
    const Node *target = parse_expression(cursor);
    if (!token_is(cursor->at, "=") && !token_is(cursor->at, "+=") && !token_is(cursor->at, "-="))
        fail_expecting(cursor, "'=', '+=' or '-='");
    Node *node = node_new(cursor, NODE_ASSIGN, take(cursor));
    node->a = target;
    node->b = parse_expression(cursor);
    return node;
}

static const struct {
    const char *word;
    const Node *(*parse)(Cursor *);
} STATEMENTS[] = {
    {"if", if_statement},       {"choose", choose_statement},   {"for", for_statement},
    {"let", let_statement},     {"record", record_statement},   {"start", start_statement},
    {"hold", hold_statement},   {"seize", seize_statement},     {"use", seize_statement},
    {"while", while_statement}, {"release", release_statement}, {"leave", leave_statement},
};

/* No word is reserved: one that is being assigned to is a name. */
static const Node *statement(Cursor *cursor) {
    const Token *word = cursor->at;
    if (word->kind != TOKEN_NAME) fail_expecting(cursor, "a statement");
    if (starts_assignment(word) || token_is(word + 1, ".")) return assignment(cursor);
    if (token_is(word, "break") || token_is(word, "continue"))
        fail_at(cursor->arena, word->place,
                "there is no '%s'; let the loop's condition read a 'let' that the body changes, or "
                "end the job with 'leave'",
                word->text);
    Suggestion suggestion = {.word = word->text};
    for (size_t i = 0; i < LENGTH(STATEMENTS); i++) {
        if (token_is(word, STATEMENTS[i].word)) return STATEMENTS[i].parse(cursor);
        suggestion_consider(&suggestion, STATEMENTS[i].word);
    }
    if (word[1].kind == TOKEN_NAME || word[1].kind == TOKEN_NUMBER || token_is(word + 1, "("))
        fail_at(cursor->arena, word->place, "'%s' does not start a statement%s", word->text,
                suggestion.best ? suggestion_text(cursor->arena, &suggestion)
                                : "; a job waits with 'hold', 'use' or 'seize'");
    take(cursor);
    fail_expecting(cursor, "'=', '+=' or '-='");
}
