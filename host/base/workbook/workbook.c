/* Opens a workbook: finds its parts, and reads its list of sheets and what they share. */
#include "base/workbook/workbook.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"

enum { MOST_SHEETS = 2000, MOST_LINKS = 10 * MOST_SHEETS };

/* The container of .xls files, and of workbooks with a password. */
static bool is_compound_file(const char *bytes, size_t length) {
    return length >= 8 && !memcmp(bytes, "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 8);
}

bool is_workbook(const char *bytes, size_t length) {
    bool is_zip = length >= 4 && (!memcmp(bytes, "PK\3\4", 4) || !memcmp(bytes, "PK\5\6", 4));
    return is_zip || is_compound_file(bytes, length);
}

static _Noreturn void refuse_kind(const Workbook *workbook, const char *kind) {
    fail(workbook->arena, STDCLOCK_BAD_INPUT, "%s: this is %s; save it as .xlsx or CSV",
         workbook->path, kind);
}

static _Noreturn void refuse_compound_file(const Workbook *workbook, const TableFile *file) {
    static const char stream[] = "E\0n\0c\0r\0y\0p\0t\0e\0d\0P\0a\0c\0k\0a\0g\0e";
    if (memmem(file->bytes, file->length, stream, sizeof stream))
        fail(workbook->arena, STDCLOCK_BAD_INPUT,
             "%s: the workbook is encrypted; save it without a password", workbook->path);
    refuse_kind(workbook, "an old Excel workbook (.xls), or another old Office file");
}

/* ---- Links from one part to others ---- */

typedef struct {
    const char *id, *kind, *part;
} Link;

typedef struct {
    const Workbook *workbook;
    const char *folder; /* with its slash */
    LIST(Link) links;
} Links;

static const char *resolve(Arena *arena, const char *folder, const char *target) {
    if (*target == '/') return format(arena, "%s", target + 1);
    size_t kept = strlen(folder);
    if (!strncmp(target, "./", 2)) target += 2;
    for (; !strncmp(target, "../", 3); target += 3) {
        if (kept) kept--;
        while (kept && folder[kept - 1] != '/') kept--;
    }
    return format(arena, "%.*s%s", (int)kept, folder, target);
}

static void add_link(void *data, const char *element, const char **attributes) {
    Links *links = data;
    Arena *arena = links->workbook->arena;
    if (strcmp(element, "Relationship") != 0) return;
    if (links->links.count == MOST_LINKS)
        package_damaged(links->workbook->package, "it has over %d parts", MOST_LINKS);
    /* Strict and transitional workbooks have addresses that differ in all but the last word. */
    const char *kind = strrchr(xml_attribute(attributes, "Type"), '/');
    PUSH(arena, links->links,
         {format(arena, "%.100s", xml_attribute(attributes, "Id")),
          format(arena, "%.100s", kind ? kind + 1 : ""),
          resolve(arena, links->folder, xml_attribute(attributes, "Target"))});
}

/* Of the package as a whole, if `part` is "". */
static Links links_of(const Workbook *workbook, const char *part) {
    const char *slash = strrchr(part, '/'), *name = slash ? slash + 1 : part;
    Links links = {workbook, arena_copy(workbook->arena, part, (size_t)(name - part))};
    const char *list = format(workbook->arena, "%s_rels/%s.rels", links.folder, name);
    package_read(workbook->package, list, (XmlReader){add_link, NULL, &links});
    return links;
}

static const char *linked_part(const Links *links, const char *kind) {
    EACH (link, links->links)
        if (!strcmp(link->kind, kind)) return link->part;
    return NULL;
}

static const char *main_part(const Workbook *workbook) {
    if (package_has(workbook->package, "content.xml"))
        refuse_kind(workbook, "an OpenDocument file (.ods)");
    if (!package_has(workbook->package, "_rels/.rels"))
        fail(workbook->arena, STDCLOCK_BAD_INPUT,
             "%s: this is a zip archive, but no .xlsx workbook; unpack it, or save it as .xlsx or "
             "CSV",
             workbook->path);
    Links links = links_of(workbook, "");
    const char *part = linked_part(&links, "officeDocument");
    if (!part) package_damaged(workbook->package, "it names no main part");
    if (strstr(part, ".bin")) refuse_kind(workbook, "a binary workbook (.xlsb)");
    return part;
}

/* ---- The list of sheets ---- */

typedef struct {
    Workbook *workbook;
    Links links;
} Listing;

static void add_tab(const Listing *listing, const char **attributes) {
    Workbook *workbook = listing->workbook;
    if (workbook->tabs.count == MOST_SHEETS)
        fail(workbook->arena, STDCLOCK_LIMIT, "%s: it is over the limit of %d sheets",
             workbook->path, MOST_SHEETS);
    const char *state = xml_attribute(attributes, "state"), *id = xml_attribute(attributes, "id");
    const char *name = format(workbook->arena, "%.200s", xml_attribute(attributes, "name"));
    Tab tab = {workbook_text(workbook->arena, name)};
    tab.is_hidden = *state && strcmp(state, "visible") != 0;
    EACH (link, listing->links.links) {
        if (strcmp(link->id, id) != 0) continue;
        tab.part = link->part;
        tab.has_cells = !strcmp(link->kind, "worksheet");
    }
    if (!tab.part && !tab.is_hidden)
        package_damaged(workbook->package, "it lacks the sheet '%s'", tab.name);
    PUSH(workbook->arena, workbook->tabs, tab);
}

static void open_listing(void *data, const char *element, const char **attributes) {
    Workbook *workbook = ((Listing *)data)->workbook;
    if (!strcmp(element, "sheet")) add_tab(data, attributes);
    if (!strcmp(element, "workbookPr")) workbook->from_1904 = xml_flag(attributes, "date1904");
    if (!strcmp(element, "calcPr"))
        workbook->asks_to_compute = xml_flag(attributes, "fullCalcOnLoad");
}

/* ---- Texts ---- */

/* Whether an escape such as "_x000A_" starts here. Halves of a surrogate pair stay as they are. */
static bool read_escape(const char *at, unsigned long *character) {
    if (at[0] != '_' || at[1] != 'x') return false;
    if (strspn(at + 2, "0123456789ABCDEFabcdef") != 4 || at[6] != '_') return false;
    *character = strtoul(at + 2, NULL, 16);
    return *character < 0xd800 || *character > 0xdfff;
}

static char *put_character(char *to, unsigned long character) {
    if (character >= 0x800) {
        *to++ = (char)(0xe0 | character >> 12);
        *to++ = (char)(0x80 | (character >> 6 & 0x3f));
    } else if (character >= 0x80) {
        *to++ = (char)(0xc0 | character >> 6);
    }
    *to++ = (char)(character < 0x80 ? character : 0x80 | (character & 0x3f));
    return to;
}

const char *workbook_text(Arena *arena, const char *stored) {
    if (!strstr(stored, "_x") && !strchr(stored, '\r')) return trimmed(arena, stored);
    char *plain = NEW(arena, char, strlen(stored) + 1), *to = plain;
    for (const char *at = stored; *at;) {
        unsigned long character;
        if (read_escape(at, &character)) {
            if (character && character != '\r') to = put_character(to, character);
            at += strlen("_x000A_");
        } else {
            if (*at != '\r') *to++ = *at;
            at++;
        }
    }
    return trimmed(arena, plain);
}

typedef struct {
    Workbook *workbook;
    Arena *lasting;
    Text runs; /* of the string in hand, which may change its font on the way */
} Sharing;

static bool close_shared(void *data, const char *element, const char *text) {
    Sharing *sharing = data;
    Workbook *workbook = sharing->workbook;
    if (!strcmp(element, "t")) text_append(&sharing->runs, text, strlen(text));
    if (strcmp(element, "si") != 0) return true;
    if (workbook->strings.count == LIMIT_CELLS)
        package_damaged(workbook->package, "it has too many shared texts");
    PUSH(workbook->arena, workbook->strings, workbook_text(sharing->lasting, sharing->runs.at));
    text_clear(&sharing->runs);
    return true;
}

Workbook *workbook_open(Arena *arena, Arena *lasting, const TableFile *file) {
    Workbook *workbook = NEW(arena, Workbook, 1);
    *workbook = (Workbook){arena, file->path};
    if (is_compound_file(file->bytes, file->length)) refuse_compound_file(workbook, file);
    Package *package = package_open(arena, file->path, file->bytes, file->length);
    workbook->package = package;

    const char *part = main_part(workbook);
    Listing listing = {workbook, links_of(workbook, part)};
    package_read(package, part, (XmlReader){open_listing, NULL, &listing});
    if (!workbook->tabs.count) refuse_kind(workbook, "an Office file with no sheets");

    const char *styles = linked_part(&listing.links, "styles");
    if (styles) workbook->styles = styles_read(arena, package, styles);
    /* Some programs link to shared strings that they have no need to write. */
    const char *strings = linked_part(&listing.links, "sharedStrings");
    Sharing sharing = {workbook, lasting, text_new(arena)};
    if (strings && package_has(package, strings))
        package_read(package, strings, (XmlReader){NULL, close_shared, &sharing});
    return workbook;
}
