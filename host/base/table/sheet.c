/* Finds the delimiter and the header of a table, and splits it into cells. */
#include "base/table/sheet.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/limits.h"

enum { LINES_SEARCHED = 100, NO_DELIMITER = '\n' };

typedef struct {
    Arena *arena;
    const char *at;
    char delimiter; /* a space stands for any run of spaces */
    uint32_t line, record_line;
    bool unclosed, commented;
    Strings cells;
    Text cell;
} Scanner;

static size_t space_at(const char *at) {
    if (*at == ' ' || *at == '\t' || *at == '\n') return 1;
    if (!strncmp(at, "\u00a0", 2)) return 2;
    return !strncmp(at, "\u200b", 3) || !strncmp(at, "\ufeff", 3) || !strncmp(at, "\u202f", 3) ? 3
                                                                                               : 0;
}

static const char *trimmed(Arena *arena, const char *text) {
    while (space_at(text)) text += space_at(text);
    size_t length = 0;
    for (size_t i = 0; text[i];) {
        size_t space = space_at(text + i);
        i += space ? space : 1;
        if (!space) length = i;
    }
    return length ? arena_copy(arena, text, length) : "";
}

static void scan_cell(Scanner *scanner) {
    scanner->cell.length = 0;
    while (*scanner->at == ' ') scanner->at++;
    if (!strncmp(scanner->at, "=\"", 2)) scanner->at++; /* how spreadsheets are told to keep text */
    if (*scanner->at == '"') {
        for (scanner->at++; *scanner->at && (scanner->at[0] != '"' || *++scanner->at == '"');
             scanner->at++) {
            scanner->line += *scanner->at == '\n';
            text_append(&scanner->cell, scanner->at, 1);
            if (!scanner->at[1]) scanner->unclosed = true;
        }
    }
    size_t length = strcspn(scanner->at, (char[]){'\n', scanner->delimiter, 0});
    text_append(&scanner->cell, scanner->at, length);
    scanner->at += length;
    PUSH(scanner->arena, scanner->cells, trimmed(scanner->arena, scanner->cell.at));
}

/* Reads the next record that is not empty, without its trailing empty cells. */
static bool scan_record(Scanner *scanner) {
    for (scanner->cells.count = 0; !scanner->cells.count && *scanner->at;) {
        scanner->record_line = ++scanner->line;
        scanner->commented = *scanner->at == '#';
        do {
            scan_cell(scanner);
        } while (*scanner->at && *scanner->at++ != '\n');
        while (scanner->cells.count && !*scanner->cells.at[scanner->cells.count - 1])
            scanner->cells.count--;
    }
    return scanner->cells.count;
}

static Scanner find_header(Arena *arena, const char *text, ColumnTest *known, const void *data) {
    char delimiters[] = {',', ';', '\t', '|', ' ', 0};
    if (!strncasecmp(text, "sep=", 4) && text[4] && text[5] == '\n')
        delimiters[0] = text[4], delimiters[1] = 0;
    Scanner best = {0};
    size_t best_score = 0;
    for (const char *delimiter = delimiters; *delimiter && !(*delimiter == ' ' && best_score);
         delimiter++) {
        Scanner scanner = {arena, text, *delimiter, .cell = text_new(arena)};
        for (Scanner before = scanner; scanner.line < LINES_SEARCHED && scan_record(&scanner);
             before = scanner) {
            if (scanner.commented) scanner.cells.at[0] = trimmed(arena, scanner.cells.at[0] + 1);
            size_t score = 0;
            EACH (cell, scanner.cells) score += known(data, *cell) ? 4 : 0;
            /* With one column, the delimiter that shows in the line is the file's. */
            bool delimited = memchr(before.at, *delimiter, (size_t)(scanner.at - before.at));
            if (score) score += (scanner.cells.count > 1) + delimited;
            if (score <= best_score) continue;
            best_score = score;
            best = scanner;
            if (!delimited) best.delimiter = NO_DELIMITER;
            scanner.cells = (Strings){0};
        }
    }
    return best;
}

/* A repeated header, a comment, a rule of dashes, or the fence around a pasted table. */
static bool is_furniture(const Sheet *sheet, const Scanner *scanner) {
    if (scanner->commented &&
        (scanner->cells.count < sheet->columns || scanner->cells.at[0][1] == ' '))
        return true;
    if (scanner->cells.count == 1 && !strcmp(scanner->cells.at[0], "```")) return true;
    bool header = scanner->cells.count == sheet->columns, rule = true;
    for (size_t i = 0; i < scanner->cells.count; i++) {
        const char *cell = scanner->cells.at[i];
        header = header && !strcmp(cell, sheet->header[i]);
        rule = rule && (!*cell || (strlen(cell) >= 3 && !cell[strspn(cell, "-=:+ ")]));
    }
    return header || rule;
}

/* The last row calls itself a total, and one of its numbers is the sum of those above. */
static bool ends_with_total(const Sheet *sheet) {
    size_t last = sheet->rows - 1;
    bool named = false;
    for (size_t c = 0; c < sheet->columns; c++)
        for (const char *const *word =
                 (const char *[]){"total", "totals", "total:", "grand total", "sum", NULL};
             *word; word++)
            named |= same_column_name(sheet_cell(sheet, last, c), *word);
    for (size_t c = 0; named && last > 1 && c < sheet->columns; c++) {
        double total, sum = 0, value;
        if (!sheet_try_number(sheet, last, c, &total)) continue;
        for (size_t row = 0; row < last; row++)
            sum += sheet_try_number(sheet, row, c, &value) ? value : 0;
        if (total != 0 && fabs(sum - total) <= 1e-6 * fabs(total)) return true;
    }
    return false;
}

Sheet *sheet_read(Arena *arena, const char *path, const char *tab, ColumnTest *known,
                  const void *data, const char *wanted) {
    if (tab) fail(arena, STDCLOCK_BAD_INPUT, "%s is no workbook, so it has no sheets", path);
    const Source *source = source_read(arena, path, LIMIT_DATA_BYTES);
    Scanner scanner = find_header(arena, source->text, known, data);
    if (!scanner.cells.count) {
        const char *first = source->text + strspn(source->text, " \t\n");
        if (!*first) fail(arena, STDCLOCK_BAD_INPUT, "%s: the file is empty", path);
        int length = (int)smaller(strcspn(first, "\n"), 200);
        fail(arena, STDCLOCK_BAD_INPUT, "%s: no header has %s; the first row is: %.*s", path,
             wanted, length, first);
    }
    Sheet *sheet = NEW(arena, Sheet, 1);
    *sheet = (Sheet){arena, path, scanner.cells.count, .header = scanner.cells.at};
    for (scanner.cells = (Strings){0}; scan_record(&scanner);) {
        if (is_furniture(sheet, &scanner)) continue;
        PUSH(arena, sheet->lines, scanner.record_line);
        if (scanner.unclosed) sheet_fail(sheet, sheet->rows, "a quote is never closed");
        if (scanner.cells.count > sheet->columns)
            sheet_fail(sheet, sheet->rows,
                       "there are %zu cells, but the header has %zu; put quotes around a cell that "
                       "holds '%c'",
                       scanner.cells.count, sheet->columns, scanner.delimiter);
        for (size_t i = 0; i < sheet->columns; i++)
            PUSH(arena, sheet->cells, i < scanner.cells.count ? scanner.cells.at[i] : "");
        sheet->rows++;
    }
    if (!sheet->rows)
        fail(arena, STDCLOCK_BAD_INPUT, "%s: there are no rows below the header", path);
    sheet_detect_decimal_mark(sheet);
    sheet->rows -= ends_with_total(sheet);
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

void sheet_fail(const Sheet *sheet, size_t row, const char *pattern, ...) {
    char message[2048];
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(message, sizeof message, pattern, arguments);
    va_end(arguments);
    fail(sheet->arena, STDCLOCK_BAD_INPUT, "%s: row %u: %s", sheet->path, sheet->lines.at[row],
         message);
}
