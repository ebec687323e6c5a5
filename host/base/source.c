/* Text that a user brought: reading it in any common encoding, and pointing at a place in it. */
#include "base/source.h"

#include <errno.h>
#include <iconv.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

static void close_file(void *file) { fclose(file); }

bool read_file(const char *path, size_t limit, Text *bytes) {
    Arena *scratch = arena_child(bytes->arena);
    FILE *file = fopen(path, "rbe");
    int error = file ? 0 : errno;
    if (file) arena_defer(scratch, close_file, file);
    /* A pipe has no size, and a file may grow, so the bytes are counted as well. */
    struct stat status;
    if (file && !fstat(fileno(file), &status) && S_ISREG(status.st_mode) &&
        (uintmax_t)status.st_size > limit)
        error = EFBIG;
    while (file && !error && !feof(file)) {
        char buffer[16384];
        size_t count = fread(buffer, 1, sizeof buffer, file);
        if (ferror(file)) error = errno;
        else if (bytes->length + count > limit) error = EFBIG;
        else text_append(bytes, buffer, count);
    }
    arena_free(scratch);
    errno = error;
    return !error;
}

/* The length of the UTF-8 character that starts here, or 0 if none does. */
static size_t character_bytes(const unsigned char *at, size_t left) {
    unsigned char lead = at[0];
    if (lead < 0x80) return 1;
    size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
    if (lead < 0xc2 || lead > 0xf4 || length > left) return 0;
    if ((lead == 0xe0 && at[1] < 0xa0) || (lead == 0xed && at[1] > 0x9f)) return 0;
    if ((lead == 0xf0 && at[1] < 0x90) || (lead == 0xf4 && at[1] > 0x8f)) return 0;
    for (size_t i = 1; i < length; i++)
        if ((at[i] & 0xc0) != 0x80) return 0;
    return length;
}

/* NULL for an encoding of bytes. UTF-16 without a mark shows by the zero bytes of its first
 * characters. */
static const char *detect_encoding(const unsigned char *at, size_t length) {
    if (length >= 4 && !memcmp(at, "\xff\xfe\0\0", 4)) return "UTF-32LE";
    if (length >= 4 && !memcmp(at, "\0\0\xfe\xff", 4)) return "UTF-32BE";
    if (length >= 2 && ((at[0] == 0xff && at[1] == 0xfe) || (at[0] && !at[1]))) return "UTF-16LE";
    if (length >= 2 && ((at[0] == 0xfe && at[1] == 0xff) || (!at[0] && at[1]))) return "UTF-16BE";
    return NULL;
}

static char *convert(Arena *arena, const char *encoding, const char *bytes, size_t *length) {
    size_t left = *length, room = 3 * left;
    char *text = NEW(arena, char, room + 1), *to = text, *from = (char *)bytes;
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) return NULL;
    size_t result = iconv(converter, &from, &left, &to, &room);
    iconv_close(converter);
    *length = (size_t)(to - text);
    return result == (size_t)-1 ? NULL : text;
}

/* UTF-8, in which any byte that is not is taken as Windows-1252. That reads either, and a file
 * pasted together from both. */
static char *decode_bytes(Arena *arena, const char *bytes, size_t *length) {
    Text text = text_new(arena);
    const char *known[128] = {0};
    size_t copied = 0;
    for (size_t i = 0, step; i < *length; i += step) {
        if ((step = character_bytes((const unsigned char *)bytes + i, *length - i))) continue;
        const char **character = &known[bytes[i] & 127];
        if (!*character && !(*character = convert(arena, "WINDOWS-1252", bytes + i, &(size_t){1})))
            return NULL;
        text_append(&text, bytes + copied, i - copied);
        text_append(&text, *character, strlen(*character));
        copied = i + (step = 1);
    }
    if (!copied) return arena_copy(arena, bytes, *length);
    text_append(&text, bytes + copied, *length - copied);
    *length = text.length;
    return text.at;
}

const Source *source_from_bytes(Arena *arena, const char *name, const char *bytes, size_t length) {
    const char *encoding = detect_encoding((const unsigned char *)bytes, length);
    char *text =
        encoding ? convert(arena, encoding, bytes, &length) : decode_bytes(arena, bytes, &length);
    if (!text || memchr(text, 0, length))
        fail(arena, STDCLOCK_BAD_INPUT, "%s: this is not a text file; save it as UTF-8 text", name);
    size_t kept = 0, i = 0;
    while (!strncmp(text + i, "\xef\xbb\xbf", 3)) i += 3;
    if (length > i && text[length - 1] == 0x1a)
        text[--length] = 0; /* the end mark of DOS programs */
    for (; i < length; i++) {
        if (text[i] != '\r') text[kept++] = text[i];
        else if (text[i + 1] != '\n') text[kept++] = '\n';
    }
    text[kept] = 0;
    Source *source = NEW(arena, Source, 1);
    *source = (Source){arena_copy(arena, name, strlen(name)), text, kept};
    return source;
}

Text file_bytes(Arena *arena, const char *path, size_t limit) {
    Text bytes = text_new(arena);
    if (read_file(path, limit, &bytes)) return bytes;
    if (errno == EFBIG)
        fail(arena, STDCLOCK_LIMIT, "%s: the file is over the limit of %zu MB", path, limit >> 20);
    fail(arena, STDCLOCK_BAD_INPUT, "%s: cannot read the file: %s", path, strerror(errno));
}

const Source *source_read(Arena *arena, const char *path, size_t limit) {
    Arena *scratch = arena_child(arena);
    Text bytes = file_bytes(scratch, path, limit);
    const Source *source = source_from_bytes(arena, path, bytes.at, bytes.length);
    arena_free(scratch);
    return source;
}

uint32_t next_character(const char **at) {
    uint32_t character = (unsigned char)*(*at)++;
    if (character < 0x80) return character;
    character &= character >= 0xf0 ? 0x07 : character >= 0xe0 ? 0x0f : 0x1f;
    while ((**at & 0xc0) == 0x80) character = character << 6 | (uint32_t)(*(*at)++ & 0x3f);
    return character;
}

size_t line_of(Place place) {
    size_t line = 1;
    for (size_t i = 0; i < place.offset; i++) line += place.source->text[i] == '\n';
    return line;
}

const char *describe_place(Arena *arena, Place place, const char *message) {
    enum { SHOWN_EACH_SIDE = 100 };
    if (!place.source) return message;
    const char *spot = place.source->text + place.offset, *start = spot;
    while (start > place.source->text && start[-1] != '\n') start--;
    size_t column = 1 + text_width(start, (size_t)(spot - start));
    for (size_t before = column - 1; before > SHOWN_EACH_SIDE; before--) next_character(&start);

    Text text = text_new(arena), caret = text_new(arena);
    text_print(&text, "%s:%zu:%zu: %s\n  ", place.source->name, line_of(place), column, message);
    for (const char *at = start; *at && *at != '\n' && at < spot + SHOWN_EACH_SIDE;) {
        const char *from = at;
        uint32_t character = next_character(&at);
        bool control =
            (character < ' ' && character != '\t') || (character >= 0x7f && character < 0xa0);
        text_append(&text, control ? "?" : from, control ? 1 : (size_t)(at - from));
        if (from < spot) text_append(&caret, character == '\t' ? "\t" : " ", 1);
    }
    text_print(&text, "\n  %s^", caret.at);
    return text.at;
}

void fail_at(Arena *arena, Place place, const char *pattern, ...) {
    char message[2048];
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(message, sizeof message, pattern, arguments);
    va_end(arguments);
    fail(arena, STDCLOCK_BAD_MODEL, "%s", describe_place(arena, place, message));
}
