/* Parses a file of PRISM properties. One that cannot be read is kept with its reason, so that the
 * others still run. */
#include "parse/prism/prism.h"

#include <string.h>

/* bound = [ ( "<=" | "<" | ">=" | ">" | "=" ) sum | "[" expression "," expression "]" ] */
static void time_bound(PrismParser *parser, Query *query) {
    Cursor *cursor = &parser->cursor;
    if (accept(cursor, "<=") || accept(cursor, "<")) query->to = prism_sum(parser);
    else if (accept(cursor, ">=") || accept(cursor, ">")) query->from = prism_sum(parser);
    else if (accept(cursor, "=")) query->from = query->to = prism_sum(parser);
    else if (accept(cursor, "[")) {
        query->from = prism_expression(parser);
        expect(cursor, ",");
        query->to = prism_expression(parser);
        expect(cursor, "]");
    }
}

static const Node *opposite(PrismParser *parser, const Node *node) {
    return prism_node(parser, NODE_UNARY, "not", node, NULL);
}

/* path = ( "F" | "G" ) bound expression | expression ( "U" | "W" ) bound expression */
static void path(PrismParser *parser, Query *query) {
    Cursor *cursor = &parser->cursor;
    if (token_is(cursor->at, "X"))
        fail_at(cursor->arena, cursor->at->place, "the operator X is not supported");
    bool always = accept(cursor, "G"), lone = always || accept(cursor, "F");
    query->kind = QUERY_UNTIL;
    query->holds = lone ? prism_number(parser, 1) : prism_expression(parser);
    bool weak = !lone && accept(cursor, "W");
    if (!lone && !weak) expect(cursor, "U");
    time_bound(parser, query);
    query->goal = prism_expression(parser);
    query->negated = always || weak;
    if (query->negated) query->goal = opposite(parser, query->goal);
    if (!weak) return;
    const Node *unmet = query->goal;
    query->goal = prism_node(parser, NODE_BINARY, "and", opposite(parser, query->holds), unmet);
    query->holds = unmet;
    if (query->from)
        fail_at(cursor->arena, query->place, "W with a lower time bound is not supported");
}

/* reward = "S" | "I" "=" expression | "C" "<=" expression | "F" expression */
static void reward(PrismParser *parser, Query *query) {
    Cursor *cursor = &parser->cursor;
    if (accept(cursor, "S")) query->kind = QUERY_REWARD_STEADY;
    else if (accept(cursor, "I"))
        query->kind = QUERY_REWARD_AT, expect(cursor, "="), query->to = prism_expression(parser);
    else if (accept(cursor, "F"))
        query->kind = QUERY_REWARD_UNTIL, query->goal = prism_expression(parser);
    else if (accept(cursor, "C") && accept(cursor, "<="))
        query->kind = QUERY_REWARD_UP_TO, query->to = prism_expression(parser);
    else fail_at(cursor->arena, query->place, "of rewards, only S, I=t, C<=t and F are supported");
}

/* There is one start state, so a filter over it changes nothing. */
static const Node *filter(PrismParser *parser, const Token *name) {
    Cursor *cursor = &parser->cursor;
    expect(cursor, "(");
    bool plain = !token_is(cursor->at, "count") && !token_is(cursor->at, "argmin") &&
                 !token_is(cursor->at, "argmax");
    take(cursor);
    expect(cursor, ",");
    const Node *inner = prism_expression(parser);
    if (!plain || !accept(cursor, ",") || cursor->at->kind != TOKEN_STRING ||
        strcmp(take(cursor)->text, "init") != 0 || !accept(cursor, ")"))
        fail_at(cursor->arena, name->place,
                "a filter needs other states than the start, from which alone a simulation runs");
    return inner;
}

/* query = ( "P" | "S" | "R" [ "{" expression "}" ] ) "=" "?" "[" ( path | expression | reward
 * ) "]" */
const Node *prism_query(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    const Token *name = take(cursor);
    Query query = {QUERY_STEADY, name->place};
    if (token_is(name, "filter")) return filter(parser, name);
    if (!strchr("PSR", name->text[0]))
        fail_at(cursor->arena, name->place, "the operator %s is not supported", name->text);
    if (name->text[0] == 'R' && accept(cursor, "{"))
        query.rewards = prism_expression(parser), expect(cursor, "}");
    if (!accept(cursor, "min")) accept(cursor, "max");
    if (!accept(cursor, "=") || !accept(cursor, "?"))
        fail_at(cursor->arena, name->place,
                "it asks whether a bound holds, and only a value can be estimated: write %c=?",
                name->text[0]);
    expect(cursor, "[");
    if (name->text[0] == 'P') path(parser, &query);
    else if (name->text[0] == 'R') reward(parser, &query);
    else query.goal = prism_expression(parser);
    if (!accept(cursor, "]"))
        fail_at(
            cursor->arena, cursor->at->place, "%s",
            token_is(cursor->at, "{")
                ? "a filter needs other states than the start, from which alone a simulation runs"
                : "only one F, G, U or W is supported in a path");
    Node *node = node_new(cursor, NODE_NAME, name);
    node->text = "?";
    node->number = (double)parser->file->queries.count;
    PUSH(cursor->arena, parser->file->queries, query);
    return node;
}

static bool starts_line(const Token *token) {
    const char *text = token->place.source->text;
    return token->kind == TOKEN_END || memchr(text + token[-1].place.offset, '\n',
                                              token->place.offset - token[-1].place.offset);
}

static void read_value(void *data) {
    PrismParser *parser = data;
    const Node *value = prism_expression(parser);
    if (!token_is(parser->cursor.at, ";") && !starts_line(parser->cursor.at))
        fail_expecting(&parser->cursor, "';'");
    parser->file->properties.at[parser->file->properties.count - 1].value = value;
}

/* A property ends at a semicolon, or at the end of a line outside all brackets. */
static void skip_property(Cursor *cursor) {
    int depth = 0;
    do {
        const Token *token = take(cursor);
        if (token->kind == TOKEN_SYMBOL)
            depth += !!strchr("([{", token->text[0]) - !!strchr(")]}", token->text[0]);
    } while (cursor->at->kind != TOKEN_END &&
             (depth > 0 || !(token_is(cursor->at, ";") || starts_line(cursor->at))));
}

void prism_parse_properties(Arena *arena, const Source *source, PrismFile *file) {
    PrismParser parser = prism_parser(arena, source, file);
    Cursor *cursor = &parser.cursor;
    while (cursor->at->kind != TOKEN_END) {
        parser.in_property = false;
        if (accept(cursor, ";") || prism_definition(&parser)) continue;
        const char *name = format(arena, "p%zu", file->properties.count + 1);
        if (cursor->at->kind == TOKEN_STRING && token_is(cursor->at + 1, ":"))
            name = take(cursor)->text, take(cursor);
        PUSH(arena, file->properties, {name});
        parser.in_property = true;
        Cursor before = *cursor;
        if (attempt(arena, read_value, &parser)) continue;
        const Failure *failure = arena_failure(arena);
        if (failure->status != STDCLOCK_BAD_MODEL)
            fail(arena, failure->status, "%s", failure->message);
        file->properties.at[file->properties.count - 1].unreadable =
            format(arena, "%s", failure->message);
        *cursor = before;
        skip_property(cursor);
    }
    if (!file->properties.count)
        fail(arena, STDCLOCK_BAD_INPUT, "%s: the file has no properties", source->name);
}
