/* A growing string, and the ways in which numbers and names are shown to people. */
#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

Text text_new(Arena *arena) { return (Text){arena, NEW(arena, char, 128), 0, 128}; }

void text_clear(Text *text) {
    text->length = 0;
    text->at[0] = 0;
}

static void reserve(Text *text, size_t more) {
    if (text->length + more < text->room) return;
    text->room = 2 * (text->length + more);
    text->at = memcpy(NEW(text->arena, char, text->room), text->at, text->length);
}

void text_append(Text *text, const char *bytes, size_t length) {
    reserve(text, length);
    memcpy(text->at + text->length, bytes, length);
    text->length += length;
    text->at[text->length] = 0;
}

void text_print(Text *text, const char *pattern, ...) {
    for (;;) {
        va_list arguments;
        va_start(arguments, pattern);
        size_t length = (size_t)vsnprintf(text->at + text->length, text->room - text->length,
                                          pattern, arguments);
        va_end(arguments);
        if (text->length + length < text->room) {
            text->length += length;
            return;
        }
        reserve(text, length);
    }
}

static size_t write_integer(char *buffer, int64_t value) {
    char digits[20];
    size_t count = 0, length = 0;
    if (value < 0) buffer[length++] = '-';
    for (int64_t rest = llabs(value); rest || !count; rest /= 10)
        digits[count++] = (char)('0' + rest % 10);
    while (count) buffer[length++] = digits[--count];
    buffer[length] = 0;
    return length;
}

size_t write_number(char buffer[NUMBER_BYTES], double value) {
    if (fabs(value) < 1e15 && value == (double)(int64_t)value)
        return write_integer(buffer, (int64_t)value);
    int length = 0;
    for (int digits = 15; digits <= 17; digits++) {
        length = snprintf(buffer, NUMBER_BYTES, "%.*g", digits, value);
        if (strtod(buffer, NULL) == value) break;
    }
    return (size_t)length;
}

const char *show_number(Arena *arena, double value) {
    char buffer[NUMBER_BYTES];
    if (isnan(value)) return "undefined";
    return arena_copy(arena, buffer,
                      write_number(buffer, isfinite(value) ? tidy_decimal(value) : value));
}

const char *show_count(Arena *arena, double count) {
    if (!isfinite(count)) return "more than 1e+308";
    if (count >= 1e15) return format(arena, "%.2g", count);
    char digits[NUMBER_BYTES];
    size_t length = write_integer(digits, (int64_t)count);
    Text text = text_new(arena);
    for (size_t i = 0; i < length; i++)
        text_print(&text, "%s%c", i && (length - i) % 3 == 0 ? "," : "", digits[i]);
    return text.at;
}

double tidy_decimal(double value) {
    char buffer[NUMBER_BYTES];
    snprintf(buffer, sizeof buffer, "%.15g", value);
    return strtod(buffer, NULL);
}

bool read_number(const char *text, size_t length, double *value) {
    char buffer[400], *end;
    while (length && isspace((unsigned char)*text)) text++, length--;
    while (length && isspace((unsigned char)text[length - 1])) length--;
    if (!length || length >= sizeof buffer) return false;
    memcpy(buffer, text, length);
    buffer[length] = 0;
    if (strspn(buffer, "0123456789+-.eE") != length) return false;
    *value = strtod(buffer, &end);
    return !*end && isfinite(*value);
}

size_t text_width(const char *text, size_t length) {
    size_t width = 0;
    for (size_t i = 0; i < length; i++) width += (text[i] & 0xc0) != 0x80;
    return width;
}

enum { LONGEST_SUGGESTED = 48 };

/* Insertions, deletions, replacements and swaps of neighbours; letter case is free. */
static size_t edit_distance(const char *a, size_t m, const char *b, size_t n) {
    size_t d[LONGEST_SUGGESTED + 1][LONGEST_SUGGESTED + 1];
    for (size_t i = 0; i <= m; i++)
        for (size_t j = 0; j <= n; j++) {
            if (!i || !j) {
                d[i][j] = i + j;
                continue;
            }
            bool differ = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            d[i][j] = smaller(smaller(d[i - 1][j], d[i][j - 1]) + 1, d[i - 1][j - 1] + differ);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                d[i][j] = smaller(d[i][j], d[i - 2][j - 2] + 1);
        }
    return d[m][n];
}

void suggestion_consider(Suggestion *suggestion, const char *candidate) {
    size_t m = strlen(suggestion->word), n = strlen(candidate);
    if (m > LONGEST_SUGGESTED || n > LONGEST_SUGGESTED) return;
    size_t distance = edit_distance(suggestion->word, m, candidate, n);
    if (distance > (larger(m, n) + 1) / 3 || (suggestion->best && distance >= suggestion->distance))
        return;
    suggestion->best = candidate;
    suggestion->distance = distance;
}

const char *suggestion_text(Arena *arena, const Suggestion *suggestion) {
    return suggestion->best ? format(arena, "; did you mean '%s'?", suggestion->best) : "";
}

void append_json_string(Text *text, const char *string) {
    text_append(text, "\"", 1);
    for (const unsigned char *c = (const unsigned char *)string; *c; c++) {
        if (*c == '"' || *c == '\\') text_print(text, "\\%c", *c);
        else if (*c < ' ') text_print(text, "\\u%04x", *c);
        else text_append(text, (const char *)c, 1);
    }
    text_append(text, "\"", 1);
}
