/* Reads the numbers in a table, with either decimal mark and with digits in groups. */
#include <string.h>
#include <strings.h>

#include "base/table/sheet.h"

enum { LONGEST_NUMERAL = 80 };

static bool is_digit(char c) { return c >= '0' && c <= '9'; }

static size_t group_separator(const char *at, char mark) {
    if (*at == (mark == '.' ? ',' : '.') || *at == ' ' || *at == '\'') return 1;
    if (!strncmp(at, "\u00a0", 2)) return 2;
    return !strncmp(at, "\u202f", 3) || !strncmp(at, "\u2009", 3) || !strncmp(at, "\u2019", 3) ? 3
                                                                                               : 0;
}

/* East Asian keyboards give full-width forms of the digits and signs. */
static const char *narrowed(const char *cell, char narrow[LONGEST_NUMERAL + 1]) {
    enum { FIRST_WIDE = 0xff01, LAST_WIDE = 0xff5e };
    if (!strchr(cell, '\xef')) return cell;
    char *to = narrow;
    for (const char *at = cell; *at;) {
        uint32_t character = next_character(&at);
        if (character >= FIRST_WIDE && character <= LAST_WIDE) character -= FIRST_WIDE - '!';
        if (character > '~') return cell;
        *to++ = (char)character;
    }
    *to = 0;
    return narrow;
}

/* Reads the cell on the assumption that `mark` is the decimal mark. */
static bool read_with(const char *at, char mark, double *value) {
    char plain[LONGEST_NUMERAL + 1], narrow[LONGEST_NUMERAL + 1] = "";
    size_t length = 0, digits = 0;
    if (strlen(at) > LONGEST_NUMERAL) return false;
    at = narrowed(at, narrow);
    if (*at == '\'') at++; /* how spreadsheets are told to keep text */
    if (!strncmp(at, "\u2212", 3) || !strncmp(at, "\u2013", 3)) plain[length++] = '-', at += 3;
    else if (*at == '-' || *at == '+') plain[length++] = *at++;
    bool may_group = *at != '0';
    for (; is_digit(*at); digits++) plain[length++] = *at++;
    for (size_t skip; may_group && digits && digits <= 3 && (skip = group_separator(at, mark));) {
        if (strspn(at + skip, "0123456789") != 3) break;
        memcpy(plain + length, at + skip, 3);
        length += 3, at += skip + 3;
    }
    if (*at == mark) plain[length++] = '.', at++;
    while (is_digit(*at) || (*at && strchr("eE+-", *at))) plain[length++] = *at++;
    bool percent = !strcmp(at, "%") || !strcmp(at, " %");
    if ((*at && !percent) || !read_number(plain, length, value)) return false;
    if (percent) *value = tidy_decimal(*value / 100);
    return true;
}

void sheet_detect_decimal_mark(Sheet *sheet) {
    size_t points = 0, commas = 0;
    EACH (cell, sheet->cells) {
        double value;
        if (sheet->numbers && sheet->numbers[cell - sheet->cells.at]) continue;
        if (!strpbrk(*cell, ".,") || (points > 1000 && !strchr(*cell, ','))) continue;
        bool with_point = read_with(*cell, '.', &value), with_comma = read_with(*cell, ',', &value);
        points += with_point && !with_comma;
        commas += with_comma && !with_point;
    }
    sheet->mark = !points == !commas ? DECIMAL_UNKNOWN : points ? DECIMAL_POINT : DECIMAL_COMMA;
}

static bool is_truth_value(const char *cell) {
    return !strcasecmp(cell, "true") || !strcasecmp(cell, "false");
}

bool sheet_is_numeral(const Sheet *sheet, size_t row, size_t column) {
    const char *cell = sheet_cell(sheet, row, column);
    double value;
    return is_truth_value(cell) || read_with(cell, '.', &value) || read_with(cell, ',', &value);
}

bool sheet_try_plain_number(const Sheet *sheet, size_t row, size_t column, double *value) {
    const char *cell = sheet_cell(sheet, row, column);
    if (is_truth_value(cell)) return *value = (cell[0] | 0x20) == 't', true;
    if (sheet_stores_number(sheet, row, column)) return read_number(cell, strlen(cell), value);
    if (sheet->mark != DECIMAL_UNKNOWN)
        return read_with(cell, sheet->mark == DECIMAL_POINT ? '.' : ',', value);
    return read_with(cell, '.', value) || read_with(cell, ',', value);
}

bool sheet_try_number(const Sheet *sheet, size_t row, size_t column, double *value) {
    if (!sheet_try_plain_number(sheet, row, column, value)) return false;
    const char *cell = sheet_cell(sheet, row, column);
    double with_comma;
    if (sheet->mark == DECIMAL_UNKNOWN && strchr(cell, ',') && read_with(cell, ',', &with_comma) &&
        with_comma != *value)
        sheet_fail(sheet, row, "'%s' in column '%s' could be %s or %s; write it as one of those",
                   cell, sheet->header[column], show_number(sheet->arena, *value),
                   show_number(sheet->arena, with_comma));
    return true;
}

double sheet_number(const Sheet *sheet, size_t row, size_t column) {
    double value;
    const char *cell = sheet_cell(sheet, row, column);
    if (sheet_try_number(sheet, row, column, &value)) return value;
    if (!*cell) sheet_fail(sheet, row, "column '%s' is empty", sheet->header[column]);
    sheet_fail(sheet, row, "'%.80s' in column '%s' is not a number", cell, sheet->header[column]);
}

bool is_whole_number(const char *cell) { return *cell && !cell[strspn(cell, "0123456789")]; }

bool is_missing(const char *cell) {
    static const char *const words[] = {"",     "-",    "na",   "n/a", "#n/a", "nan",    "nat",
                                        "<na>", "null", "none", "\\N", "n.a.", "unknown"};
    for (size_t i = 0; i < LENGTH(words); i++)
        if (!strcasecmp(cell, words[i])) return true;
    return false;
}

const char *sheet_label(const Sheet *sheet, size_t row, size_t column) {
    const char *cell = sheet_cell(sheet, row, column);
    if (sheet->numbers) return cell; /* a workbook says itself what is text */
    double value;
    if (sheet->mark == DECIMAL_COMMA && strchr(cell, ',') &&
        sheet_try_number(sheet, row, column, &value))
        return show_number(sheet->arena, value);
    return cell + (cell[0] == '\'' && cell[1] &&
                   strchr("=+-@", cell[1])); /* as our own CSV keeps it from a spreadsheet */
}
