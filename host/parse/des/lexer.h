/* Splits model text into tokens, for either language. */
#pragma once

#include "base/source.h"

typedef enum {
    TOKEN_END,
    TOKEN_LINE_END,
    TOKEN_NAME,
    TOKEN_NUMBER,
    TOKEN_STRING,
    TOKEN_SYMBOL
} TokenKind;

typedef struct {
    TokenKind kind;
    const char *text; /* a string's is without its quotes */
    double number;
    Place place;
} Token;

typedef struct {
    const char *comment;
    const char *const *symbols; /* longest first, ending with NULL */
    bool line_ends;             /* whether a line end can be a token */
} Dialect;

/* A position in a list of tokens, which ends with TOKEN_END. */
typedef struct {
    Arena *arena;
    const Token *at;
    size_t nesting;
} Cursor;

Cursor tokenize(Arena *arena, const Source *source, const Dialect *dialect);

/* Whether the token is this symbol or word. */
bool token_is(const Token *token, const char *text);
const Token *take(Cursor *cursor);
bool accept(Cursor *cursor, const char *text);
const Token *expect(Cursor *cursor, const char *text);
_Noreturn void fail_expecting(const Cursor *cursor, const char *wanted);
/* Every recursive grammar rule is between these two, so that no input can exhaust the stack. */
void nest(Cursor *cursor);
void unnest(Cursor *cursor);
