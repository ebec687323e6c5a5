/* Unpacks the parts of a workbook with libzip and parses them with expat, within limits. */
#include "base/workbook/package.h"

#include <expat.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zip.h>

#include "base/library.h"
#include "base/limits.h"

enum {
    CHUNK_BYTES = 1 << 18,
    LONGEST_TOKEN = 4 << 20, /* a tag, a comment or a text; a cell holds 32,767 characters */
    DEEPEST = 100,
    /* Sheets pack to about a tenth. A large part that packs far better is there to waste time. */
    LARGE_PART = 64 << 20,
    BEST_PACKING = 200,
};

/* libzip brings OpenSSL with it, which would double the time that the command takes to start. */
#define ZIP_FUNCTIONS(X)                                                                           \
    X(zip_source_buffer_create)                                                                    \
    X(zip_source_free)                                                                             \
    X(zip_open_from_source)                                                                        \
    X(zip_discard)                                                                                 \
    X(zip_get_num_entries)                                                                         \
    X(zip_get_name)                                                                                \
    X(zip_name_locate)                                                                             \
    X(zip_stat_index)                                                                              \
    X(zip_fopen_index)                                                                             \
    X(zip_fread)                                                                                   \
    X(zip_fclose)

struct Package {
    Arena *arena;
    const char *path;
    size_t packed, unpacked; /* bytes of the file, and those taken out of it so far */
    zip_t *archive;
// NOLINTNEXTLINE(bugprone-macro-parentheses): it declares a name
#define DECLARE(name) __typeof__(name) *name;
    ZIP_FUNCTIONS(DECLARE)
};

void package_damaged(const Package *package, const char *pattern, ...) {
    char cause[1024];
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(cause, sizeof cause, pattern, arguments);
    va_end(arguments);
    fail(package->arena, STDCLOCK_BAD_INPUT, "%s: the workbook is damaged: %s", package->path,
         cause);
}

static void close_package(void *data) {
    Package *package = data;
    if (package->archive) package->zip_discard(package->archive);
}

Package *package_open(Arena *arena, const char *path, const char *bytes, size_t length) {
    static const char *const files[] = {"libzip.so.5", "libzip.so.4", NULL};
    Package *package = NEW(arena, Package, 1);
    *package = (Package){arena, path, length};
#define FIND(name) library_find(arena, files, "libzip (libzip-dev)", #name, &package->name);
    ZIP_FUNCTIONS(FIND)
    arena_defer(arena, close_package, package);
    zip_source_t *source = package->zip_source_buffer_create(bytes, length, 0, NULL);
    if (!source) fail(arena, STDCLOCK_NO_MEMORY, "out of memory");
    package->archive = package->zip_open_from_source(source, ZIP_RDONLY, NULL);
    if (package->archive) return package;
    package->zip_source_free(source);
    package_damaged(package, "its zip archive is cut short or spoilt");
}

static zip_int64_t locate(const Package *package, const char *part) {
    zip_int64_t index = package->zip_name_locate(package->archive, part, 0);
    return index >= 0 ? index : package->zip_name_locate(package->archive, part, ZIP_FL_NOCASE);
}

bool package_has(const Package *package, const char *part) { return locate(package, part) >= 0; }

/* ---- XML ---- */

static const char *without_prefix(const char *name) {
    const char *colon = strchr(name, ':');
    return colon ? colon + 1 : name;
}

const char *xml_attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (!strcmp(without_prefix(*attributes), name) && strncmp(*attributes, "xmlns:", 6) != 0)
            return attributes[1];
    return "";
}

bool xml_flag(const char **attributes, const char *name) {
    const char *value = xml_attribute(attributes, name);
    return !strcmp(value, "1") || !strcmp(value, "true");
}

bool xml_index(const char *text, size_t *index) {
    size_t digits = strspn(text, "0123456789");
    if (!digits || digits > 9 || text[digits]) return false;
    *index = strtoul(text, NULL, 10);
    return true;
}

typedef struct {
    Package *package;
    const char *part;
    XmlReader reader;
    zip_file_t *file;
    XML_Parser parser;
    size_t depth, ignored_depth; /* the second is 0, or that of an element that is passed over */
    size_t since_tag;            /* bytes given to the parser */
    bool is_done, has_failed;
    Text text;
    /* What expat reports. */
    const char *element, **attributes, *characters;
    size_t length;
} Parsing;

/* A failure must not jump through expat's own calls. */
static void handle(Parsing *parsing, void (*work)(void *)) {
    if (parsing->is_done) return;
    parsing->has_failed = !attempt(parsing->package->arena, work, parsing);
    parsing->is_done |= parsing->has_failed;
    if (parsing->is_done) XML_StopParser(parsing->parser, XML_FALSE);
}

static void after_tag(Parsing *parsing) {
    parsing->since_tag = 0;
    text_clear(&parsing->text);
}

/* Extensions, and alternatives to a fallback, use the same names for other things. A phonetic run
 * holds the reading of a text, and is no part of it. */
static bool is_ignored(const char *element) {
    return !strcmp(element, "extLst") || !strcmp(element, "Choice") || !strcmp(element, "rPh");
}

static void open_element(void *data) {
    Parsing *parsing = data;
    if (++parsing->depth > DEEPEST)
        package_damaged(parsing->package, "%.100s is nested too deeply", parsing->part);
    if (!parsing->ignored_depth && is_ignored(parsing->element))
        parsing->ignored_depth = parsing->depth;
    if (!parsing->ignored_depth && parsing->reader.open)
        parsing->reader.open(parsing->reader.data, parsing->element, parsing->attributes);
    after_tag(parsing);
}

static void close_element(void *data) {
    Parsing *parsing = data;
    const XmlReader *reader = &parsing->reader;
    if (!parsing->ignored_depth && reader->close)
        parsing->is_done = !reader->close(reader->data, parsing->element, parsing->text.at);
    if (parsing->ignored_depth == parsing->depth--) parsing->ignored_depth = 0;
    after_tag(parsing);
}

static void keep_characters(void *data) {
    Parsing *parsing = data;
    text_append(&parsing->text, parsing->characters, parsing->length);
}

/* Entities, which can expand without end, are declared only there. No workbook has one. */
static void refuse_doctype(void *data) {
    const Parsing *parsing = data;
    package_damaged(parsing->package, "%.100s has a DOCTYPE", parsing->part);
}

static void on_open(void *data, const char *element, const char **attributes) {
    Parsing *parsing = data;
    parsing->element = without_prefix(element);
    parsing->attributes = attributes;
    handle(parsing, open_element);
}

static void on_close(void *data, const char *element) {
    Parsing *parsing = data;
    parsing->element = without_prefix(element);
    handle(parsing, close_element);
}

static void on_characters(void *data, const char *characters, int length) {
    Parsing *parsing = data;
    parsing->characters = characters;
    parsing->length = (size_t)length;
    handle(parsing, keep_characters);
}

static void on_doctype(void *data, const char *name, const char *system, const char *public,
                       int has_subset) {
    (void)name, (void)system, (void)public, (void)has_subset;
    handle(data, refuse_doctype);
}

static void end_parsing(void *data) {
    Parsing *parsing = data;
    if (parsing->parser) XML_ParserFree(parsing->parser);
    if (parsing->file) parsing->package->zip_fclose(parsing->file);
}

static void check_room(const Package *package, const char *part, zip_uint64_t bytes) {
    if (bytes > LIMIT_DATA_BYTES - package->unpacked)
        fail(package->arena, STDCLOCK_LIMIT, "%s: unpacked, it is over the limit of %d MB",
             package->path, LIMIT_DATA_BYTES >> 20);
    if (bytes > LARGE_PART && bytes / BEST_PACKING > package->packed)
        fail(package->arena, STDCLOCK_LIMIT,
             "%s: unpacked, %.100s is over the limit of %d times the size of the file",
             package->path, part, BEST_PACKING);
}

/* Opens the part, and returns the size that the archive gives for it. */
static size_t begin_parsing(Parsing *parsing) {
    Package *package = parsing->package;
    zip_int64_t index = locate(package, parsing->part);
    zip_stat_t entry;
    if (index < 0 || package->zip_stat_index(package->archive, (zip_uint64_t)index, 0, &entry))
        package_damaged(package, "it lacks %.100s", parsing->part);
    if (entry.encryption_method != ZIP_EM_NONE)
        fail(package->arena, STDCLOCK_BAD_INPUT,
             "%s: the workbook is encrypted; save it without a password", package->path);
    check_room(package, parsing->part, entry.size);
    parsing->file = package->zip_fopen_index(package->archive, (zip_uint64_t)index, 0);
    if (!parsing->file) package_damaged(package, "%.100s cannot be unpacked", parsing->part);
    parsing->parser = XML_ParserCreate(NULL);
    if (!parsing->parser) fail(package->arena, STDCLOCK_NO_MEMORY, "out of memory");
    XML_SetUserData(parsing->parser, parsing);
    XML_SetElementHandler(parsing->parser, on_open, on_close);
    XML_SetCharacterDataHandler(parsing->parser, on_characters);
    XML_SetStartDoctypeDeclHandler(parsing->parser, on_doctype);
    return (size_t)entry.size;
}

/* An empty chunk is the last. */
static void parse_chunk(Parsing *parsing, const char *chunk, size_t length) {
    Package *package = parsing->package;
    parsing->since_tag += length;
    if (parsing->since_tag > LONGEST_TOKEN)
        package_damaged(package, "%.100s has a text or tag of over %d MB", parsing->part,
                        LONGEST_TOKEN >> 20);
    bool is_parsed = XML_Parse(parsing->parser, chunk, (int)length, !length) == XML_STATUS_OK;
    if (parsing->has_failed) fail_again(package->arena);
    if (!is_parsed && !parsing->is_done)
        package_damaged(package, "%.100s, line %lu: %s", parsing->part,
                        (unsigned long)XML_GetCurrentLineNumber(parsing->parser),
                        XML_ErrorString(XML_GetErrorCode(parsing->parser)));
    parsing->is_done |= !length;
}

void package_read(Package *package, const char *part, XmlReader reader) {
    Arena *scratch = arena_child(package->arena);
    Parsing *parsing = NEW(scratch, Parsing, 1);
    *parsing = (Parsing){package, part, reader, .text = text_new(scratch)};
    arena_defer(scratch, end_parsing, parsing);
    size_t left = begin_parsing(parsing), room = smaller(left + 1, CHUNK_BYTES);
    char *chunk = NEW(scratch, char, room);
    while (!parsing->is_done) {
        zip_int64_t length = package->zip_fread(parsing->file, chunk, room);
        /* The size that was held against the limit may be a lie. */
        if (length < 0 || (size_t)length > left)
            package_damaged(package, "%.100s cannot be unpacked", part);
        left -= (size_t)length;
        package->unpacked += (size_t)length;
        parse_chunk(parsing, chunk, (size_t)length);
    }
    arena_free(scratch);
}

void package_read_all(Package *package, XmlReader reader) {
    zip_int64_t count = package->zip_get_num_entries(package->archive, 0);
    for (zip_int64_t index = 0; index < count; index++) {
        const char *part = package->zip_get_name(package->archive, (zip_uint64_t)index, 0);
        package_read(package, part ? part : "", reader);
    }
}
