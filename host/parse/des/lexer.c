/* Splits model text into tokens, for either language. */
#include "parse/des/lexer.h"

#include <string.h>

#include "base/limits.h"

typedef struct {
    Arena *arena;
    const Source *source;
    const Dialect *dialect;
    const char *at;
    LIST(Token) tokens;
    LIST(Token) open; /* brackets not yet closed */
} Lexer;

static bool is_digit(uint32_t c) { return c >= '0' && c <= '9'; }

/* Letters of any script, but not the blocks of punctuation, symbols and spaces that word processors
 * put in. */
static bool is_letter(uint32_t c) {
    if (c < 0x80) return c == '_' || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
    return c == 0xb5 || (c >= 0xc0 && c != 0xd7 && c != 0xf7 && (c < 0x2000 || c >= 0x3040) &&
                         (c < 0xd800 || c >= 0x20000));
}

static bool is_space(uint32_t c) {
    return c == ' ' || c == '\t' || c == '\f' || c == '\v' || c == 0xa0 ||
           (c >= 0x2000 && c <= 0x200b) || c == 0x202f || c == 0x3000 || c == 0xfeff;
}

static uint32_t peek(const char *at) { return next_character(&at); }

static Place place_of(const Lexer *lexer, const char *at) {
    return (Place){lexer->source, (size_t)(at - lexer->source->text)};
}

static void skip_digits(Lexer *lexer) {
    while (is_digit(peek(lexer->at))) lexer->at++;
}

static Token number(Lexer *lexer, Token token) {
    const char *start = lexer->at;
    skip_digits(lexer);
    if (lexer->at[0] == '.' && lexer->at[1] != '.') {
        lexer->at++;
        skip_digits(lexer);
    }
    if ((lexer->at[0] | 0x20) == 'e') {
        const char *digits = lexer->at + 1 + (lexer->at[1] == '+' || lexer->at[1] == '-');
        if (is_digit(peek(digits))) {
            lexer->at = digits;
            skip_digits(lexer);
        }
    }
    if (is_letter(peek(lexer->at)))
        fail_at(lexer->arena, token.place, "a number runs into a name here; a product needs '*'");
    if (!read_number(start, (size_t)(lexer->at - start), &token.number))
        fail_at(lexer->arena, token.place, "this number is too large");
    token.kind = TOKEN_NUMBER;
    token.text = arena_copy(lexer->arena, start, (size_t)(lexer->at - start));
    return token;
}

static Token name(Lexer *lexer, Token token) {
    const char *start = lexer->at;
    while (is_letter(peek(lexer->at)) || is_digit(peek(lexer->at))) next_character(&lexer->at);
    if (lexer->at - start > LIMIT_NAME_BYTES)
        fail_at(lexer->arena, token.place, "this name is over the limit of %d bytes",
                LIMIT_NAME_BYTES);
    token.kind = TOKEN_NAME;
    token.text = arena_copy(lexer->arena, start, (size_t)(lexer->at - start));
    return token;
}

static Token string(Lexer *lexer, Token token) {
    size_t length = strcspn(++lexer->at, "\"\n");
    if (lexer->at[length] != '"')
        fail_at(lexer->arena, token.place, "this text has no closing '\"'");
    token.kind = TOKEN_STRING;
    token.text = arena_copy(lexer->arena, lexer->at, length);
    lexer->at += length + 1;
    return token;
}

static void match_bracket(Lexer *lexer, Token token) {
    static const char opening[] = "([{", closing[] = ")]}";
    const char *closes = strchr(closing, token.text[0]);
    if (strchr(opening, token.text[0])) PUSH(lexer->arena, lexer->open, token);
    if (!closes) return;
    if (!lexer->open.count)
        fail_at(lexer->arena, token.place, "this '%s' closes nothing", token.text);
    const Token *last = &lexer->open.at[--lexer->open.count];
    if (last->text[0] == opening[closes - closing]) return;
    if (last->text[0] == '{')
        fail_at(lexer->arena, token.place, "this '%s' closes nothing", token.text);
    fail_at(lexer->arena, last->place, "this '%s' is never closed", last->text);
}

static Token symbol(Lexer *lexer, Token token) {
    for (const char *const *known = lexer->dialect->symbols; *known; known++) {
        if (**known != *lexer->at || strncmp(lexer->at, *known, strlen(*known)) != 0) continue;
        token.kind = TOKEN_SYMBOL;
        token.text = *known;
        lexer->at += strlen(*known);
        match_bracket(lexer, token);
        return token;
    }
    static const char *const hints[][2] = {
        {"&", "write 'and'"},     {"|", "write 'or'"},      {"!", "write 'not'"},
        {"%", "write mod(a, b)"}, {"^", "write pow(a, b)"}, {"\u2212", "write '-'"},
        {"\u2013", "write '-'"},  {"\u00d7", "write '*'"},  {"\u2264", "write '<='"},
        {"\u2265", "write '>='"}, {"\u2026", "write '..'"}, {"\u201c", "write '\"'"},
        {"\u201d", "write '\"'"}, {"'", "write '\"'"},
    };
    const char *end = lexer->at, *hint = "";
    uint32_t character = next_character(&end);
    for (size_t i = 0; i < LENGTH(hints); i++)
        if (peek(hints[i][0]) == character) hint = format(lexer->arena, "; %s", hints[i][1]);
    if (character < ' ' || (character >= 0x7f && character < 0xa0))
        fail_at(lexer->arena, token.place, "unexpected character U+%04X", character);
    fail_at(lexer->arena, token.place, "unexpected character '%.*s'%s", (int)(end - lexer->at),
            lexer->at, hint);
}

/* A line goes on inside ( ) or [ ], and after an operator, a comma or '='. */
static bool line_may_end(const Lexer *lexer) {
    if (!lexer->dialect->line_ends || !lexer->tokens.count) return false;
    if (lexer->open.count && lexer->open.at[lexer->open.count - 1].text[0] != '{') return false;
    const Token *last = &lexer->tokens.at[lexer->tokens.count - 1];
    if (last->kind == TOKEN_SYMBOL) return strchr(")]}", last->text[0]);
    return last->kind != TOKEN_LINE_END && !token_is(last, "and") && !token_is(last, "or") &&
           !token_is(last, "not");
}

Cursor tokenize(Arena *arena, const Source *source, const Dialect *dialect) {
    Lexer lexer = {.arena = arena, .source = source, .dialect = dialect, .at = source->text};
    const char *after_last = lexer.at;
    while (*lexer.at) {
        Token token = {.kind = TOKEN_LINE_END, .text = "", .place = place_of(&lexer, lexer.at)};
        uint32_t c = peek(lexer.at);
        if (is_space(c)) {
            next_character(&lexer.at);
        } else if (!strncmp(lexer.at, dialect->comment, strlen(dialect->comment))) {
            lexer.at += strcspn(lexer.at, "\n");
        } else if (c == '\n') {
            token.place = place_of(&lexer, after_last);
            if (line_may_end(&lexer)) PUSH(arena, lexer.tokens, token);
            lexer.at++;
        } else {
            bool numeric = is_digit(c) || (c == '.' && is_digit(peek(lexer.at + 1)));
            PUSH(arena, lexer.tokens,
                 (numeric        ? number
                  : is_letter(c) ? name
                  : c == '"'     ? string
                                 : symbol)(&lexer, token));
            after_last = lexer.at;
        }
    }
    if (lexer.open.count) {
        const Token *last = &lexer.open.at[lexer.open.count - 1];
        fail_at(arena, last->place, "this '%s' is never closed", last->text);
    }
    /* Several, so that a parser may look ahead. */
    for (int i = 0; i < 4; i++)
        PUSH(arena, lexer.tokens, {TOKEN_END, "", 0, place_of(&lexer, after_last)});
    return (Cursor){arena, lexer.tokens.at, 0};
}

bool token_is(const Token *token, const char *text) {
    return (token->kind == TOKEN_SYMBOL || token->kind == TOKEN_NAME) && !strcmp(token->text, text);
}

const Token *take(Cursor *cursor) {
    return cursor->at->kind == TOKEN_END ? cursor->at : cursor->at++;
}

bool accept(Cursor *cursor, const char *text) { return token_is(cursor->at, text) && take(cursor); }

const Token *expect(Cursor *cursor, const char *text) {
    if (!token_is(cursor->at, text)) fail_expecting(cursor, format(cursor->arena, "'%s'", text));
    return take(cursor);
}

void fail_expecting(const Cursor *cursor, const char *wanted) {
    const Token *token = cursor->at;
    const char *found = token->kind == TOKEN_END        ? "the end of the file"
                        : token->kind == TOKEN_LINE_END ? "the end of the line"
                        : token->kind == TOKEN_STRING   ? "text in quotes"
                                                      : format(cursor->arena, "'%s'", token->text);
    fail_at(cursor->arena, token->place, "expected %s but found %s", wanted, found);
}

void nest(Cursor *cursor) {
    if (++cursor->nesting > LIMIT_NESTING)
        fail_at(cursor->arena, cursor->at->place, "nesting is over the limit of %d levels",
                LIMIT_NESTING);
}

void unnest(Cursor *cursor) { cursor->nesting--; }
