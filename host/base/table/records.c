/* What the readers of text and of workbooks both ask of a cell or a row. */
#include "base/table/records.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

const char *const UNCOMPUTED = "(formula)";

void warn_of_rows(Sheet *sheet, Tally rows, const char *remark) {
    if (!rows.count) return;
    Arena *arena = sheet->arena;
    const char *others =
        rows.count > 1 ? format(arena, " (like %s more)", show_count(arena, (double)rows.count - 1))
                       : "";
    PUSH(arena, sheet->warnings,
         format(arena, "%s: row %u%s %s", sheet->path, rows.first_line, others, remark));
}

size_t space_at(const char *at) {
    if (*at == ' ' || *at == '\t' || *at == '\n') return 1;
    if (!(*at & 0x80)) return 0;
    if (!strncmp(at, "\u00a0", 2)) return 2;
    bool is_wide =
        !strncmp(at, "\u200b", 3) || !strncmp(at, "\ufeff", 3) || !strncmp(at, "\u202f", 3);
    return is_wide ? 3 : 0;
}

const char *trimmed(Arena *arena, const char *text) {
    while (space_at(text)) text += space_at(text);
    size_t length = 0;
    for (size_t i = 0; text[i];) {
        size_t space = space_at(text + i);
        i += space ? space : 1;
        if (!space) length = i;
    }
    return length ? arena_copy(arena, text, length) : "";
}

bool is_figure(const char *text) {
    if (!strcasecmp(text, "true") || !strcasecmp(text, "false")) return true;
    size_t digits = 0, letters = 0;
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        digits += isdigit(*c) != 0;
        letters += isalpha(*c) || *c >= 0xc0;
    }
    /* There is room for the names in "Mon Mar 2 2026". */
    return digits && letters <= 2 * digits;
}

const char *first_name(Arena *arena, const Record *header, const Quest *quest) {
    const char *cell = header->cells[0];
    return header->hashed && !quest->known(quest->data, cell) ? trimmed(arena, cell + 1) : cell;
}

size_t score_header(Arena *arena, const Record *record, const Quest *quest) {
    size_t names = 0;
    for (size_t c = 0; c < record->count; c++) {
        const char *name = c ? record->cells[c] : first_name(arena, record, quest);
        names += *name && quest->known(quest->data, name);
    }
    /* A title may be a column's name too, but it stands alone. */
    return names ? 4 * names + (record->count > 1) : 0;
}
