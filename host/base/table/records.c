/* What the readers of text and of workbooks both ask of a cell or a row. */
#include "base/table/records.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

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

size_t score_header(Arena *arena, Record *record, const Quest *quest) {
    if (record->hashed && !quest->known(quest->data, record->cells[0]))
        record->cells[0] = trimmed(arena, record->cells[0] + 1);
    size_t names = 0;
    for (size_t c = 0; c < record->count; c++)
        names += *record->cells[c] && quest->known(quest->data, record->cells[c]);
    /* A title may be a column's name too, but it stands alone. */
    return names ? 4 * names + (record->count > 1) : 0;
}
