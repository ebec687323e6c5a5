/* Text that a user brought: reading it in any common encoding, and pointing at a place in it. */
#pragma once

#include "base/text.h"

/* UTF-8 with "\n" line ends, no byte-order mark and a closing NUL. */
typedef struct {
    const char *name, *text;
    size_t length;
} Source;

typedef struct {
    const Source *source;
    size_t offset;
} Place;

/* The bytes of a file. False, with errno set, if it cannot be read or is longer than `limit`
 * (EFBIG). */
bool read_file(const char *path, size_t limit, Text *bytes);

/* The same, but it fails with the cause. */
Text file_bytes(Arena *arena, const char *path, size_t limit);

/* Decodes UTF-8, UTF-16 or, failing those, Windows-1252. */
const Source *source_from_bytes(Arena *arena, const char *name, const char *bytes, size_t length);
const Source *source_read(Arena *arena, const char *path, size_t limit);

/* The character at `*at` in UTF-8 text, which it steps over. */
uint32_t next_character(const char **at);

/* From 1. */
size_t line_of(Place place);
/* "file:line:column: message", then the line and a caret. */
const char *describe_place(Arena *arena, Place place, const char *message);
_Noreturn void fail_at(Arena *arena, Place place, const char *pattern, ...) PRINTF_LIKE(3);
