/* Reads a table from a file, and finds its columns by name. */
#include "base/table/sheet.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/limits.h"
#include "base/table/records.h"
#include "base/workbook/workbook.h"

TableFile table_file_read(Arena *arena, const char *path) {
    Arena *raw = arena_child(arena);
    Text bytes = file_bytes(raw, path, LIMIT_DATA_BYTES);
    if (is_workbook(bytes.at, bytes.length)) return (TableFile){path, bytes.at, bytes.length};
    const Source *text = source_from_bytes(arena, path, bytes.at, bytes.length);
    arena_free(raw);
    return (TableFile){path, text->text, text->length, text};
}

Sheet *sheet_of_file(Arena *arena, const TableFile *file, const char *tab, const Quest *quest) {
    if (tab && file->text)
        fail(arena, STDCLOCK_BAD_INPUT, "%s is no workbook, so it has no sheets", file->path);
    Arena *scratch = arena_child(arena);
    Grid grid = file->text ? delimited_read(arena, scratch, file->text, quest)
                           : workbook_grid(workbook_open(scratch, arena, file), arena, tab, quest);
    Sheet *sheet = sheet_of_grid(arena, scratch, &grid, quest);
    arena_free(scratch);
    return sheet;
}

bool table_file_offers(Arena *arena, const TableFile *file, const char *tab, const Quest *quest) {
    Arena *scratch = arena_child(arena);
    bool offers = !file->text && workbook_offers(workbook_open(scratch, scratch, file), tab, quest);
    arena_free(scratch);
    return offers;
}

Sheet *sheet_read(Arena *arena, const char *path, const char *tab, ColumnTest *known,
                  const void *data, const char *wanted) {
    Arena *scratch = arena_child(arena);
    TableFile file = table_file_read(scratch, path);
    Sheet *sheet = sheet_of_file(arena, &file, tab, &(Quest){known, data, wanted});
    arena_free(scratch);
    return sheet;
}

/* The next character that matters in a name, in lower case (of Latin-1 too); 0 at the end. */
static uint32_t next_significant(const char **at) {
    while (space_at(*at) || **at == '_' || **at == '-') *at += larger(space_at(*at), 1);
    if (!**at) return 0;
    uint32_t c = next_character(at);
    return (c >= 'A' && c <= 'Z') || (c >= 0xc0 && c <= 0xde) ? c + 32 : c;
}

bool same_column_name(const char *a, const char *b) {
    for (uint32_t c; (c = next_significant(&a)) == next_significant(&b);)
        if (!c) return true;
    return false;
}

bool is_any_of(const char *name, const char *const *names) {
    for (; *names; names++)
        if (same_column_name(name, *names)) return true;
    return false;
}

size_t sheet_first_column(const Sheet *sheet, const char *name) {
    for (size_t column = 0; column < sheet->columns; column++)
        if (same_column_name(sheet->header[column], name)) return column;
    return SIZE_MAX;
}

size_t sheet_column(const Sheet *sheet, const char *name) {
    for (int exactly = 1; exactly >= 0; exactly--) {
        size_t found = SIZE_MAX;
        for (size_t i = 0; i < sheet->columns; i++) {
            if (exactly ? strcmp(sheet->header[i], name) != 0
                        : !same_column_name(sheet->header[i], name))
                continue;
            if (found != SIZE_MAX)
                fail(sheet->arena, STDCLOCK_BAD_INPUT,
                     "%s: columns %zu and %zu are both named '%s'", sheet->path, found + 1, i + 1,
                     name);
            found = i;
        }
        if (found != SIZE_MAX) return found;
    }
    return SIZE_MAX;
}

/* Whether the header is the name with a slip, or with more after it: "mu2", "mu (per hour)". */
static bool nearly_names(const char *header, const char *name) {
    size_t length = strlen(name);
    if (!strncasecmp(header, name, length) && !isalpha((unsigned char)header[length])) return true;
    char stem[LIMIT_NAME_BYTES + 1];
    snprintf(stem, sizeof stem, "%.*s", (int)strcspn(header, strchr(name, '[') ? "" : "[("),
             header);
    /* Among the shortest names, everything is near everything else. */
    if (length < 2 || strlen(stem) < 2 || length + strlen(stem) < 5) return false;
    Suggestion suggestion = {.word = stem};
    suggestion_consider(&suggestion, name);
    return suggestion.best;
}

bool sheet_holds_numbers(const Sheet *sheet, size_t column) {
    size_t numbers = 0, rows = smaller(sheet->rows, 100);
    for (size_t row = 0; row < rows; row++) numbers += sheet_is_numeral(sheet, row, column);
    return 2 * numbers > rows;
}

size_t sheet_column_near(const Sheet *sheet, const bool *taken, const char *name) {
    for (size_t c = 0; c < sheet->columns; c++)
        if (!taken[c] && nearly_names(sheet->header[c], name) && sheet_holds_numbers(sheet, c))
            return c;
    return SIZE_MAX;
}

void sheet_fail(const Sheet *sheet, size_t row, const char *pattern, ...) {
    char message[2048];
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(message, sizeof message, pattern, arguments);
    va_end(arguments);
    fail(sheet->arena, STDCLOCK_BAD_INPUT, "%s: row %u: %s", sheet->path, sheet->lines.at[row],
         message);
}
