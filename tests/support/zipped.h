/* Workbooks made from their XML, for the tests and the fuzzer. */
#pragma once

#include "base/text.h"

typedef struct {
    const char *name, *text;
    uint32_t claimed_size; /* if it is not 0, the archive lies about the size */
} ZipEntry;

/* A zip archive, without compression. */
Text zipped(Arena *arena, const ZipEntry *parts, size_t count);

typedef struct {
    const char *book, *styles, *strings;
    const char *sheets[2]; /* which `book` refers to as r1 and r2 */
    uint32_t claimed_size; /* of the first sheet */
} BookXml;

Text zipped_workbook(Arena *arena, BookXml xml);
