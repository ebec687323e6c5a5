/* Parses a file of PRISM properties. One that cannot be read is kept with its reason, so that the
 * others still run. */
#include "parse/prism/prism.h"

#include <string.h>

static const Node *clause_node(PrismParser *parser, Clause clause) {
    Node *node = prism_node(parser, NODE_NAME, "?", NULL, NULL);
    node->place = clause.place;
    node->number = (double)parser->file->clauses.count;
    PUSH(parser->cursor.arena, parser->file->clauses, clause);
    return node;
}

static void mark_elaborate(PrismParser *parser) {
    parser->file->properties.at[parser->file->properties.count - 1].is_elaborate = true;
}

/* time = [ ( "<=" | "<" | ">=" | ">" | "=" ) sum | "[" expression "," expression "]" ] */
static void time_bound(PrismParser *parser, Clause *clause) {
    Cursor *cursor = &parser->cursor;
    if (accept(cursor, "<=") || accept(cursor, "<")) clause->to = prism_sum(parser);
    else if (accept(cursor, ">=") || accept(cursor, ">")) clause->from = prism_sum(parser);
    else if (accept(cursor, "=")) clause->from = clause->to = prism_sum(parser);
    else if (accept(cursor, "[")) {
        clause->from = prism_expression(parser);
        expect(cursor, ",");
        clause->to = prism_expression(parser);
        expect(cursor, "]");
    }
}

/* prefixed = ( "X" | "F" | "G" ) time prefixed | expression */
static const Node *prefixed(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    Clause clause = {.place = cursor->at->place};
    if (accept(cursor, "X")) clause.kind = CLAUSE_NEXT;
    else if (accept(cursor, "F")) clause.kind = CLAUSE_EVENTUALLY;
    else if (accept(cursor, "G")) clause.kind = CLAUSE_ALWAYS;
    else return prism_expression(parser);
    nest(cursor);
    time_bound(parser, &clause);
    clause.operand = prefixed(parser);
    unnest(cursor);
    return clause_node(parser, clause);
}

/* path = prefixed [ ( "U" | "W" | "R" ) time prefixed ] */
static const Node *path(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    Clause clause = {.left = prefixed(parser)};
    clause.place = cursor->at->place;
    if (accept(cursor, "U")) clause.kind = CLAUSE_UNTIL;
    else if (accept(cursor, "W")) clause.kind = CLAUSE_WEAK_UNTIL;
    else if (accept(cursor, "R")) clause.kind = CLAUSE_RELEASE;
    else return clause.left;
    time_bound(parser, &clause);
    clause.operand = prefixed(parser);
    if (clause.kind == CLAUSE_RELEASE || (clause.kind == CLAUSE_WEAK_UNTIL && clause.from))
        mark_elaborate(parser);
    return clause_node(parser, clause);
}

const Node *prism_bracketed(PrismParser *parser) {
    if (!parser->in_path) return prism_expression(parser);
    const Node *inner = path(parser);
    if (is_temporal(clause_of(parser->file, inner))) mark_elaborate(parser);
    return inner;
}

/* Whether what follows some opening brackets is S, I or C, and so begins no path. */
static bool begins_reward_form(const Token *token) {
    while (token_is(token, "(")) token++;
    if (token_is(token, "S"))
        return token_is(token + 1, "]") || token_is(token + 1, ")") || token_is(token + 1, "{");
    return token_is(token, "I") || token_is(token, "C");
}

/* reward = "(" reward ")" | "S" | "I" "=" expression | "C" [ "<=" expression ] | path */
static void reward(PrismParser *parser, Clause *clause) {
    Cursor *cursor = &parser->cursor;
    if (!begins_reward_form(cursor->at)) {
        clause->kind = CLAUSE_REWARD_BEFORE;
        clause->operand = path(parser);
        return;
    }
    size_t brackets = 0;
    while (accept(cursor, "(")) brackets++;
    if (accept(cursor, "S")) {
        clause->kind = CLAUSE_REWARD_STEADY;
    } else if (accept(cursor, "I")) {
        clause->kind = CLAUSE_REWARD_AT;
        expect(cursor, "=");
        clause->to = prism_expression(parser);
    } else {
        expect(cursor, "C");
        if (accept(cursor, "<=")) clause->to = prism_expression(parser);
        clause->kind = clause->to ? CLAUSE_REWARD_UP_TO : CLAUSE_REWARD_TOTAL;
    }
    if (brackets || clause->kind == CLAUSE_REWARD_TOTAL) mark_elaborate(parser);
    for (; brackets; brackets--) expect(cursor, ")");
}

static void filter_name(PrismParser *parser, Clause *clause) {
    static const struct {
        const char *name;
        FilterKind kind;
    } filters[] = {
        {"state", FILTER_STATE},    {"first", FILTER_FIRST},   {"min", FILTER_MIN},
        {"max", FILTER_MAX},        {"range", FILTER_MIN},     {"sum", FILTER_SUM},
        {"+", FILTER_SUM},          {"avg", FILTER_AVERAGE},   {"count", FILTER_COUNT},
        {"forall", FILTER_FOR_ALL}, {"&", FILTER_FOR_ALL},     {"exists", FILTER_EXISTS},
        {"|", FILTER_EXISTS},       {"argmin", FILTER_ARGMIN}, {"argmax", FILTER_ARGMAX},
        {"print", FILTER_PRINT},    {"store", FILTER_PRINT},   {"printall", FILTER_PRINT_ALL}};
    clause->is_range = token_is(parser->cursor.at, "range");
    for (size_t i = 0; i < LENGTH(filters); i++) {
        if (!accept(&parser->cursor, filters[i].name)) continue;
        clause->filter = filters[i].kind;
        return;
    }
    fail_expecting(&parser->cursor, "the name of a filter, such as 'state', 'max' or 'forall'");
}

/* filter = "filter" "(" NAME "," expression [ "," expression ] ")" */
static const Node *filter(PrismParser *parser, Place place) {
    Cursor *cursor = &parser->cursor;
    Clause clause = {CLAUSE_FILTER, place};
    expect(cursor, "(");
    filter_name(parser, &clause);
    expect(cursor, ",");
    clause.operand = prism_expression(parser);
    if (accept(cursor, ",")) clause.left = prism_expression(parser);
    expect(cursor, ")");
    if (!clause.left || clause.left->kind != NODE_STRING || strcmp(clause.left->text, "init") != 0)
        mark_elaborate(parser);
    return clause_node(parser, clause);
}

/* braces = "{" expression "}" { "{" ( "min" | "max" ) "}" } */
static const Node *filter_in_braces(PrismParser *parser, Clause inner) {
    Cursor *cursor = &parser->cursor;
    Clause clause = {CLAUSE_FILTER, expect(cursor, "{")->place};
    clause.left = prism_expression(parser);
    expect(cursor, "}");
    bool least = false, most = false;
    while (accept(cursor, "{")) {
        if (accept(cursor, "min")) least = true;
        else if (accept(cursor, "max")) most = true;
        else fail_expecting(cursor, "'min' or 'max'");
        expect(cursor, "}");
    }
    clause.filter = inner.relation ? FILTER_FOR_ALL
                    : least        ? FILTER_MIN
                    : most         ? FILTER_MAX
                                   : FILTER_STATE;
    clause.is_range = least && most && !inner.relation;
    clause.operand = clause_node(parser, inner);
    mark_elaborate(parser);
    return clause_node(parser, clause);
}

/* question = [ "min" | "max" ] ( "=" "?" | ( "<" | "<=" | ">" | ">=" ) expression ) */
static void question(PrismParser *parser, Clause *clause) {
    Cursor *cursor = &parser->cursor;
    if (!accept(cursor, "min")) accept(cursor, "max");
    const Token *relation = cursor->at;
    if (relation->kind == TOKEN_SYMBOL && strchr("<>", relation->text[0]) &&
        !token_is(relation, "<=>")) {
        clause->relation = take(cursor)->text;
        clause->bound = prism_expression(parser);
    } else if (!accept(cursor, "=") || !accept(cursor, "?")) {
        fail_at(cursor->arena, relation->place, "expected '=?', or a bound such as '>=0.5'");
    }
}

/* measuring = ( "P" | "S" | "R" [ "{" expression "}" ] ) question
 *            "[" ( path | expression | reward ) [ braces ] "]" */
static const Node *measuring(PrismParser *parser, const Token *name) {
    Cursor *cursor = &parser->cursor;
    char letter = name->text[0];
    Clause clause = {letter == 'P' ? CLAUSE_PROBABILITY : CLAUSE_STEADY, name->place};
    if (letter == 'R' && accept(cursor, "{")) {
        clause.rewards = prism_expression(parser);
        expect(cursor, "}");
    }
    question(parser, &clause);
    expect(cursor, "[");
    parser->in_path = letter != 'S';
    if (letter == 'P') clause.operand = path(parser);
    else if (letter == 'R') reward(parser, &clause);
    else clause.operand = prism_expression(parser);
    parser->in_path = false;
    const Node *node =
        token_is(cursor->at, "{") ? filter_in_braces(parser, clause) : clause_node(parser, clause);
    expect(cursor, "]");
    return node;
}

const Node *prism_query(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    const Token *name = take(cursor);
    if (token_is(name, "A") || token_is(name, "E"))
        fail_at(cursor->arena, name->place,
                "the operator %s speaks of paths whatever their chance, and is not supported; "
                "P>0 and P>=1 come nearest",
                name->text);
    bool is_filter = token_is(name, "filter");
    if (!is_filter && !strchr("PSR", name->text[0]))
        fail_at(cursor->arena, name->place, "the operator %s is not supported", name->text);
    bool in_path = parser->in_path;
    parser->in_path = false;
    const Node *node = is_filter ? filter(parser, name->place) : measuring(parser, name);
    parser->in_path = in_path;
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
        parser.in_property = parser.in_path = false;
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
