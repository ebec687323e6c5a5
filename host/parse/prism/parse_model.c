/* Parses a PRISM model. */
#include "base/limits.h"
#include "parse/prism/prism.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static const char *const OTHER_TYPES[] = {
    "dtmc", "mdp", "pta",   "pomdp",         "popta",           "smg",
    "lts",  "ma",  "ctmdp", "probabilistic", "nondeterministic"};

bool is_prism(const Source *source) {
    const char *extension = strrchr(source->name, '.'), *at = source->text;
    for (const char *const *known = (const char *[]){".sm", ".prism", ".pm", ".nm", NULL};
         extension && *known; known++)
        if (!strcasecmp(extension, *known)) return true;

    while (at += strspn(at, " \t\n"), !strncmp(at, "//", 2)) at += strcspn(at, "\n");
    size_t length = strcspn(at, " \t\n/");
    for (size_t i = 0; i < LENGTH(OTHER_TYPES); i++)
        if (length == strlen(OTHER_TYPES[i]) && !strncmp(at, OTHER_TYPES[i], length)) return true;
    return length == 4 && !strncmp(at, "ctmc", 4);
}

static const Token *word(PrismParser *parser, TokenKind kind) {
    if (parser->cursor.at->kind != kind)
        fail_expecting(&parser->cursor, kind == TOKEN_NAME ? "a name" : "a name in quotes");
    return take(&parser->cursor);
}

/* definition = ( "const" [ TYPE ] | "rate" | "prob" ) NAME [ "=" expression ] ";" | ( "formula"
 * NAME | "label" STRING )
 * "=" expression ";" */
bool prism_definition(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    bool real =
        cursor->at[1].kind == TOKEN_NAME && (accept(cursor, "rate") || accept(cursor, "prob"));
    Definitions *list = real || accept(cursor, "const") ? &parser->file->constants
                        : accept(cursor, "formula")     ? &parser->file->formulas
                        : accept(cursor, "label")       ? &parser->file->labels
                                                        : NULL;
    if (!list) return false;
    bool is_constant = list == &parser->file->constants;
    bool is_boolean = is_constant && token_is(cursor->at, "bool");
    if (is_constant && cursor->at[1].kind == TOKEN_NAME && !accept(cursor, "int") &&
        !accept(cursor, "bool")) {
        if (!accept(cursor, "rate") && !accept(cursor, "prob")) expect(cursor, "double");
        real = true;
    }
    const Token *name = word(parser, list == &parser->file->labels ? TOKEN_STRING : TOKEN_NAME);
    Definition definition = {name->text, name->place, .whole = is_constant && !real,
                             .is_boolean = is_boolean};
    if (!is_constant || !token_is(cursor->at, ";"))
        expect(cursor, "="), definition.value = prism_expression(parser);
    expect(cursor, ";");
    PUSH(cursor->arena, *list, definition);
    return true;
}

/* variable = NAME ":" ( "[" expression ".." expression "]" | "bool" | "int" ) [ "init" expression ]
 * ";" */
static PrismVariable variable(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    const Token *name = word(parser, TOKEN_NAME);
    PrismVariable made = {name->text, name->place, prism_number(parser, 0),
                          prism_number(parser, 1)};
    expect(cursor, ":");
    made.is_boolean = token_is(cursor->at, "bool");
    if (accept(cursor, "int")) {
        made.start = made.low;
        made.low = prism_number(parser, -LIMIT_INTEGER);
        made.high = prism_number(parser, LIMIT_INTEGER);
    } else if (!accept(cursor, "bool")) {
        expect(cursor, "[");
        made.low = prism_expression(parser);
        expect(cursor, "..");
        made.high = prism_expression(parser);
        expect(cursor, "]");
    }
    if (accept(cursor, "init")) made.start = prism_expression(parser);
    expect(cursor, ";");
    return made;
}

/* update = [ expression ":" ] ( "true" | "(" NAME "'" "=" expression ")" { "&" ... } ) */
static PrismUpdate update(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    bool bare = (token_is(cursor->at, "(") && token_is(cursor->at + 2, "'")) ||
                (token_is(cursor->at, "true") && token_is(cursor->at + 1, ";"));
    PrismUpdate made = {bare ? prism_number(parser, 1) : prism_expression(parser)};
    if (!bare) expect(cursor, ":");
    if (accept(cursor, "true")) return made;
    do {
        expect(cursor, "(");
        Node *assignment = node_new(cursor, NODE_ASSIGN, word(parser, TOKEN_NAME));
        expect(cursor, "'");
        expect(cursor, "=");
        assignment->a = prism_expression(parser);
        expect(cursor, ")");
        PUSH(cursor->arena, made.assignments, assignment);
    } while (accept(cursor, "&"));
    return made;
}

static const char *action(PrismParser *parser) {
    expect(&parser->cursor, "[");
    const char *name = token_is(parser->cursor.at, "]") ? "" : word(parser, TOKEN_NAME)->text;
    expect(&parser->cursor, "]");
    return name;
}

/* command = "[" [ NAME ] "]" expression "->" update { "+" update } ";" */
static Command command(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    Command made = {.place = cursor->at->place};
    made.action = action(parser);
    made.guard = prism_expression(parser);
    expect(cursor, "->");
    do {
        PUSH(cursor->arena, made.updates, update(parser));
    } while (accept(cursor, "+"));
    expect(cursor, ";");
    return made;
}

/* module = "module" NAME ( "=" NAME "[" NAME "=" NAME { "," ... } "]" | { variable | command } )
 * "endmodule" */
static Module module(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    const Token *name = word(parser, TOKEN_NAME);
    Module made = {name->text, .place = name->place};
    if (accept(cursor, "=")) {
        made.base = word(parser, TOKEN_NAME)->text;
        expect(cursor, "[");
        do {
            PUSH(cursor->arena, made.renaming, word(parser, TOKEN_NAME)->text);
            expect(cursor, "=");
            PUSH(cursor->arena, made.renaming, word(parser, TOKEN_NAME)->text);
        } while (accept(cursor, ","));
        expect(cursor, "]");
    }
    while (!accept(cursor, "endmodule")) {
        if (!made.base && token_is(cursor->at, "["))
            PUSH(cursor->arena, made.commands, command(parser));
        else if (!made.base && token_is(cursor->at + 1, ":"))
            PUSH(cursor->arena, made.variables, variable(parser));
        else
            fail_expecting(cursor,
                           made.base ? "'endmodule'" : "a variable, a command or 'endmodule'");
    }
    return made;
}

/* rewards = "rewards" [ STRING ] { [ "[" [ NAME ] "]" ] expression ":" expression ";" }
 * "endrewards" */
static Rewards rewards(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    Rewards made = {cursor->at->kind == TOKEN_STRING ? take(cursor)->text : NULL};
    while (!accept(cursor, "endrewards")) {
        RewardItem item = {token_is(cursor->at, "[") ? action(parser) : NULL};
        item.guard = prism_expression(parser);
        expect(cursor, ":");
        item.value = prism_expression(parser);
        expect(cursor, ";");
        PUSH(cursor->arena, made.items, item);
    }
    return made;
}

/* Only the usual composition is taken: system = "system" NAME { "||" NAME } "endsystem" */
static size_t composition(PrismParser *parser) {
    Cursor *cursor = &parser->cursor;
    for (size_t count = 1;; count++) {
        word(parser, TOKEN_NAME);
        if (accept(cursor, "endsystem")) return count;
        for (int bar = 0; bar < 2; bar++)
            if (!accept(cursor, "|")) return 0;
        if (cursor->at->kind != TOKEN_NAME) return 0;
    }
}

PrismFile *prism_parse(Arena *arena, const Source *source) {
    PrismFile *file = NEW(arena, PrismFile, 1);
    PrismParser parser = prism_parser(arena, source, file);
    Cursor *cursor = &parser.cursor;
    const Token *first = cursor->at, *system = NULL;
    bool typed = false;
    size_t composed = 0;
    while (cursor->at->kind != TOKEN_END && (!system || composed)) {
        for (size_t i = 0; i < LENGTH(OTHER_TYPES); i++)
            if (token_is(cursor->at, OTHER_TYPES[i]))
                fail_at(arena, cursor->at->place,
                        "this model is of type '%s', and stdclock runs only a 'ctmc'",
                        OTHER_TYPES[i]);
        if (accept(cursor, "ctmc") || accept(cursor, "stochastic")) typed = true;
        else if (accept(cursor, "module")) PUSH(arena, file->modules, module(&parser));
        else if (accept(cursor, "global")) PUSH(arena, file->globals, variable(&parser));
        else if (accept(cursor, "rewards")) PUSH(arena, file->rewards, rewards(&parser));
        else if (accept(cursor, "init"))
            file->start = prism_expression(&parser), expect(cursor, "endinit");
        else if (token_is(cursor->at, "system"))
            system = take(cursor), composed = composition(&parser);
        else if (!prism_definition(&parser))
            fail_expecting(cursor, "a declaration, such as 'const', 'module' or 'rewards'");
    }
    if (system && (!composed || composed != file->modules.count))
        fail_at(arena, system->place, "a 'system' block may only join all the modules with '||'");
    if (!typed)
        fail_at(arena, first->place,
                "a PRISM model without a type is an 'mdp', and stdclock runs only a 'ctmc'");
    return file;
}
