/* Reads a sheet of an .xlsx workbook into the form that a table of text has. */
#pragma once

#include "base/table/records.h"
#include "base/workbook/styles.h"

typedef struct {
    const char *name, *part;
    bool is_hidden;
    bool has_cells; /* a chart has none */
} Tab;

typedef struct {
    Arena *arena;
    const char *path;
    Package *package;
    LIST(Tab) tabs;
    Strings strings; /* that cells share */
    Styles styles;
    bool from_1904;
    bool asks_to_compute; /* its formulas, when it is opened */
    size_t cells, bytes;  /* of all the sheets that were read, to hold against the limits */
} Workbook;

/* workbook.c. Whether the bytes are those of a workbook, even of a kind that cannot be read. */
bool is_workbook(const char *bytes, size_t length);
/* Reads all but the sheets. Shared strings go to `lasting`. */
Workbook *workbook_open(Arena *arena, Arena *lasting, const TableFile *file);
/* A text without the spaces around it, and with escapes such as "_x000A_" undone. */
const char *workbook_text(Arena *arena, const char *stored);

/* worksheet.c. The first rows that are not empty, with their cells' text in `lasting`. */
Records worksheet_read(Workbook *workbook, Arena *lasting, const Tab *tab, size_t most_rows);

/* choice.c. `tab` is a sheet's name or number, or NULL for the first that has a header. */
Grid workbook_grid(Workbook *workbook, Arena *lasting, const char *tab, const Quest *quest);
/* Whether there is such a sheet, with a header. */
bool workbook_offers(Workbook *workbook, const char *tab, const Quest *quest);
