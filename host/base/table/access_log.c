/* Splits a web server's access log, which has no header, into the columns of the Common Log Format
 * and its Combined form. */
#include "base/table/records.h"

#include <string.h>

static const char *const NAMES[] = {"host",   "ident", "user",    "time", "request",
                                    "status", "bytes", "referer", "agent"};

bool is_access_log(const char *text) {
    for (int field = 0; field < 3; field++) {
        size_t length = strcspn(text, " \n");
        if (!length || text[length] != ' ') return false;
        text += length + 1;
    }
    size_t length = strcspn(text, "]\n");
    return *text == '[' && memchr(text, '/', length) && !strncmp(text + length, "] \"", 3);
}

/* field = "[" text "]" | '"' text '"' | word, where a backslash keeps a quote in the text */
static const char *take_field(Arena *arena, const char **at) {
    const char *ends = **at == '[' ? "]\n" : **at == '"' ? "\"\n" : " \n";
    const char *start = *at + (*ends != ' '), *end = start;
    for (; *end && !strchr(ends, *end); end++)
        if (*end == '\\' && end[1] && end[1] != '\n') end++;
    *at = end + (*end == *ends);
    *at += strspn(*at, " ");
    return arena_copy(arena, start, (size_t)(end - start));
}

static Record record_of(Arena *scratch, const char *const *cells, size_t count, uint32_t line) {
    const char **own = memcpy(NEW(scratch, const char *, count), cells, count * sizeof *cells);
    return (Record){own, .count = (uint32_t)count, .width = (uint32_t)count, .line = line};
}

Grid access_log_read(Arena *arena, Arena *scratch, const Source *source, const Quest *quest) {
    Grid grid = {source->name, .delimiter = ' '};
    PUSH(scratch, grid.records, record_of(scratch, NAMES, LENGTH(NAMES), 0));
    if (!score_header(arena, grid.records.at, quest))
        fail(arena, STDCLOCK_BAD_INPUT,
             "%s: no header has %s; a web server's log has the columns host, ident, user, time, "
             "request, status, bytes, referer and agent",
             source->name, quest->wanted);
    uint32_t line = 1;
    for (const char *at = source->text; *at; at += *at == '\n', line++) {
        const char *cells[LENGTH(NAMES)];
        size_t count = 0;
        at += strspn(at, " ");
        while (*at && *at != '\n' && count < LENGTH(NAMES)) cells[count++] = take_field(arena, &at);
        at += strcspn(at, "\n");
        if (count) PUSH(scratch, grid.records, record_of(scratch, cells, count, line));
    }
    return grid;
}
