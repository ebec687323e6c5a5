/* Finds the delimiter and the header of a table of text, and splits it into cells. */
#include "base/table/records.h"

#include <string.h>
#include <strings.h>

enum { NO_DELIMITER = '\n' };

typedef struct {
    Arena *arena, *scratch; /* for the cells' text, and for the rest */
    const char *at;
    char delimiter; /* a space stands for any run of spaces */
    uint32_t line;
    Strings cells; /* of the record in hand */
    Text cell;
} Scanner;

static Scanner scanner_new(Arena *arena, Arena *scratch, const char *text, char delimiter) {
    return (Scanner){arena, scratch, text, delimiter, .cell = text_new(scratch)};
}

/* Whether the record in hand is a comment so far, in which a quote is only punctuation. */
static bool is_in_prose(const Scanner *scanner, const Record *record) {
    if (!record->hashed) return false;
    EACH (cell, scanner->cells)
        if (is_figure(*cell)) return false;
    return true;
}

static void scan_quoted(Scanner *scanner, Record *record) {
    for (scanner->at++; *scanner->at; scanner->at++) {
        if (*scanner->at == '"' && *++scanner->at != '"') return;
        if (*scanner->at == '\n' && scanner->line == record->line && is_in_prose(scanner, record))
            return;
        scanner->line += *scanner->at == '\n';
        text_append(&scanner->cell, scanner->at, 1);
    }
    record->unclosed = true;
}

static void scan_cell(Scanner *scanner, Record *record) {
    Text *cell = &scanner->cell;
    cell->length = 0;
    while (*scanner->at == ' ') scanner->at++;
    if (!strncmp(scanner->at, "=\"", 2)) scanner->at++; /* how spreadsheets are told to keep text */
    if (*scanner->at == '"') {
        scan_quoted(scanner, record);
        if (!scanner->cells.count) record->quoted = true;
        else if (!record->quoted_value)
            record->quoted_value = read_number(cell->at, cell->length, &(double){0});
    }
    size_t length = strcspn(scanner->at, (char[]){'\n', scanner->delimiter, 0});
    text_append(cell, scanner->at, length);
    scanner->at += length;
    PUSH(scanner->scratch, scanner->cells, trimmed(scanner->arena, cell->at));
}

/* Reads the next record that is not empty. */
static bool scan_record(Scanner *scanner, Record *record) {
    Strings *cells = &scanner->cells;
    for (cells->count = 0; !cells->count && *scanner->at;) {
        *record = (Record){.line = ++scanner->line, .hashed = *scanner->at == '#'};
        do {
            scan_cell(scanner, record);
        } while (*scanner->at && *scanner->at++ != '\n');
        record->spans_lines = scanner->line > record->line;
        record->width = (uint32_t)cells->count;
        while (cells->count && !*cells->at[cells->count - 1]) cells->count--;
    }
    if (!cells->count) return false;
    record->count = (uint32_t)cells->count;
    if (scanner->delimiter == ' ') record->width = record->count;
    record->cells = NEW(scanner->scratch, const char *, cells->count);
    memcpy(record->cells, cells->at, cells->count * sizeof *cells->at);
    return true;
}

typedef struct {
    size_t score;
    Records records; /* down to the header */
    Scanner rest;
} Heading;

static void try_delimiter(Heading *best, Scanner scanner, const Quest *quest) {
    Records records = {0};
    Record record;
    for (const char *start = scanner.at;
         scanner.line < LINES_SEARCHED && scan_record(&scanner, &record); start = scanner.at) {
        size_t score = score_header(scanner.arena, &record, quest);
        PUSH(scanner.scratch, records, record);
        /* With one column, the delimiter that shows in the line is the file's. */
        bool delimited = memchr(start, scanner.delimiter, (size_t)(scanner.at - start));
        if (!score || score + delimited <= best->score) continue;
        *best = (Heading){score + delimited, records, scanner};
        if (!delimited) best->rest.delimiter = NO_DELIMITER;
    }
}

/* Under a header of one name, the delimiter that follows R's name for the first row. A comma or a
 * space after a bare 1 is more likely to be part of a number or a date. */
static char delimiter_after_row_name(const char *row) {
    const char *end = row[0] == '"' ? strpbrk(row + 1, "\"\n") : row[0] == '1' ? row : NULL;
    if (!end || *end == '\n' || !end[1] || !strchr(*end == '"' ? ",;\t| " : ";\t|", end[1]))
        return NO_DELIMITER;
    const char *next = end + 1 + strspn(end + 1, (char[]){end[1], ' ', 0});
    if (!*next || *next == '\n') return NO_DELIMITER;
    return end[1];
}

static Heading find_header(Arena *arena, Arena *scratch, const char *text, const Quest *quest) {
    char delimiters[] = {',', ';', '\t', '|', ' ', 0};
    if (!strncasecmp(text, "sep=", 4) && text[4] && text[5] == '\n') {
        delimiters[0] = text[4];
        delimiters[1] = 0;
    }
    Heading best = {0};
    for (const char *delimiter = delimiters; *delimiter; delimiter++)
        if (*delimiter != ' ' || !best.score)
            try_delimiter(&best, scanner_new(arena, scratch, text, *delimiter), quest);
    if (best.rest.delimiter == NO_DELIMITER)
        best.rest.delimiter = delimiter_after_row_name(best.rest.at);
    return best;
}

static _Noreturn void refuse_headless(Arena *arena, const Source *source, const Quest *quest) {
    const char *first = source->text + strspn(source->text, " \t\n");
    if (!*first) fail(arena, STDCLOCK_BAD_INPUT, "%s: the file is empty", source->name);
    int length = (int)smaller(strcspn(first, "\n"), 200);
    fail(arena, STDCLOCK_BAD_INPUT, "%s: no header has %s; the first row is: %.*s", source->name,
         quest->wanted, length, first);
}

Grid delimited_read(Arena *arena, Arena *scratch, const Source *source, const Quest *quest) {
    if (is_access_log(source->text)) return access_log_read(arena, scratch, source, quest);
    Heading heading = find_header(arena, scratch, source->text, quest);
    if (!heading.score) refuse_headless(arena, source, quest);
    Scanner *scanner = &heading.rest;
    Grid grid = {source->name, heading.records, heading.records.count - 1, scanner->delimiter};
    Record *header = &grid.records.at[grid.header];
    header->cells[0] = first_name(arena, header, quest);
    /* In NumPy's "# a b", the '#' is no column. */
    if (header->hashed && grid.delimiter == ' ' && !*header->cells[0] && header->count > 1) {
        header->cells++;
        header->width = --header->count;
    }
    for (Record record; scan_record(scanner, &record);) PUSH(scratch, grid.records, record);
    return grid;
}
