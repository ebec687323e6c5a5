/* A growing string, and the ways in which numbers and names are shown to people. */
#pragma once

#include "base/arena.h"

typedef struct {
    Arena *arena;
    char *at;
    size_t length, room;
} Text;

typedef LIST(const char *) Strings;

Text text_new(Arena *arena);
void text_clear(Text *text);
void text_append(Text *text, const char *bytes, size_t length);
void text_print(Text *text, const char *pattern, ...) PRINTF_LIKE(2);
/* Quoted and escaped. */
void append_json_string(Text *text, const char *string);

enum { NUMBER_BYTES = 32 };

/* Writes the shortest decimal form that reads back as `value`, and returns its length. */
size_t write_number(char buffer[NUMBER_BYTES], double value);
const char *show_number(Arena *arena, double value);
/* "53,130"; or "4.9e+21" where the last digits are not known. */
const char *show_count(Arena *arena, double count);
/* The nearest number of 15 significant digits, so that 0.1 + 0.2 is 0.3. */
double tidy_decimal(double value);
/* Reads a finite decimal number that fills the text, apart from spaces around it. */
bool read_number(const char *text, size_t length, double *value);

/* Columns that UTF-8 text takes, counting one for each character. */
size_t text_width(const char *text, size_t length);

/* Finds the candidate that a misspelt word is nearest to. */
typedef struct {
    const char *word, *best;
    size_t distance;
} Suggestion;

void suggestion_consider(Suggestion *suggestion, const char *candidate);
/* "; did you mean 'jobs'?", or "" if nothing came near. */
const char *suggestion_text(Arena *arena, const Suggestion *suggestion);
