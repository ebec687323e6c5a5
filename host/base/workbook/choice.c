/* Chooses the sheet of a workbook to read, and finds its header. */
#include "base/workbook/workbook.h"

#include <string.h>

/* A name that is merged down two rows is in both, and the lower row has the finer names. */
static bool continues_header(const Record *above, const Record *row, const Quest *quest) {
    for (size_t c = 0; c < smaller(above->count, row->count); c++)
        if (*row->cells[c] && row->cells[c] == above->cells[c])
            if (quest->known(quest->data, row->cells[c])) return true;
    return false;
}

/* The position of the header, or SIZE_MAX. */
static size_t find_header(Arena *arena, Records records, const Quest *quest) {
    size_t best = SIZE_MAX, best_score = 0;
    for (size_t i = 0; i < smaller(records.count, LINES_SEARCHED); i++) {
        size_t score = score_header(arena, &records.at[i], quest);
        bool goes_on = score && score == best_score && i == best + 1 &&
                       continues_header(&records.at[best], &records.at[i], quest);
        if (score <= best_score && !goes_on) continue;
        best = i;
        best_score = score;
    }
    if (best != SIZE_MAX) records.at[best].cells[0] = first_name(arena, &records.at[best], quest);
    return best;
}

/* A sheet of notes may name a column too, but has no figures under the name. */
typedef enum { HAS_NOTHING, HAS_HEADER, HAS_TABLE } Promise;

static Promise promise_of(Workbook *workbook, const Tab *tab, const Quest *quest) {
    Records records = worksheet_read(workbook, workbook->arena, tab, (size_t)2 * LINES_SEARCHED);
    size_t position = find_header(workbook->arena, records, quest);
    if (position == SIZE_MAX) return HAS_NOTHING;
    const Record *header = &records.at[position];
    for (size_t c = 0; c < header->count; c++) {
        if (!*header->cells[c] || !quest->known(quest->data, header->cells[c])) continue;
        for (const Record *row = header + 1; row < records.at + records.count; row++)
            if (c < row->count && (is_figure(row->cells[c]) || row->cells[c] == UNCOMPUTED))
                return HAS_TABLE;
    }
    return HAS_HEADER;
}

static const char *list_tabs(const Workbook *workbook) {
    enum { MOST_LISTED = 20 };
    Text names = text_new(workbook->arena);
    for (size_t t = 0; t < smaller(workbook->tabs.count, MOST_LISTED); t++) {
        const Tab *tab = &workbook->tabs.at[t];
        text_print(&names, "%s'%s'%s", t ? ", " : "", tab->name, tab->is_hidden ? " (hidden)" : "");
    }
    if (workbook->tabs.count > MOST_LISTED) text_print(&names, " and more");
    return names.at;
}

/* A name goes before a number, since a sheet may be called "2026". */
static const Tab *find_tab(const Workbook *workbook, const char *name) {
    EACH (tab, workbook->tabs)
        if (!strcmp(tab->name, name)) return tab;
    EACH (tab, workbook->tabs)
        if (same_column_name(tab->name, name)) return tab;
    size_t number;
    if (!xml_index(name, &number) || !number || number > workbook->tabs.count) return NULL;
    return &workbook->tabs.at[number - 1];
}

static const Tab *named_tab(const Workbook *workbook, const char *name, Strings *warnings) {
    Arena *arena = workbook->arena;
    const Tab *tab = find_tab(workbook, name);
    if (!tab)
        fail(arena, STDCLOCK_BAD_INPUT, "%s: there is no sheet '%.100s'; its sheets are %s",
             workbook->path, name, list_tabs(workbook));
    bool counts_hidden = false;
    for (const Tab *before = workbook->tabs.at; before <= tab; before++)
        counts_hidden |= before->is_hidden;
    if (counts_hidden && !same_column_name(tab->name, name))
        PUSH(arena, *warnings,
             format(arena,
                    "%s: sheet %s is '%s', since hidden sheets count too; to settle it, give the "
                    "name of one of %s",
                    workbook->path, name, tab->name, list_tabs(workbook)));
    return tab;
}

static const Tab *likeliest_tab(Workbook *workbook, const Quest *quest, Strings *warnings) {
    Arena *arena = workbook->arena;
    if (workbook->tabs.count == 1) return workbook->tabs.at;
    const Tab *best = NULL;
    Promise best_promise = HAS_NOTHING;
    EACH (tab, workbook->tabs) {
        Promise promise = tab->is_hidden ? HAS_NOTHING : promise_of(workbook, tab, quest);
        if (best && best_promise == HAS_TABLE && promise == HAS_TABLE) {
            PUSH(arena, *warnings,
                 format(arena,
                        "%s: the sheet '%s' is read, but '%s' has such columns too; choose one "
                        "with --sheet, or for a log with sheet = \"…\"",
                        workbook->path, best->name, tab->name));
            break;
        }
        if (promise <= best_promise) continue;
        best = tab;
        best_promise = promise;
    }
    if (!best)
        fail(arena, STDCLOCK_BAD_INPUT,
             "%s: no visible sheet has a header with %s; its sheets are %s", workbook->path,
             quest->wanted, list_tabs(workbook));
    return best;
}

static _Noreturn void refuse_headless(Arena *arena, const Grid *grid, const Quest *quest) {
    if (!grid->records.count) fail(arena, STDCLOCK_BAD_INPUT, "%s: it is empty", grid->place);
    const Record *first = grid->records.at;
    Text cells = text_new(arena);
    for (size_t c = 0; c < first->count && cells.length < 200; c++)
        if (*first->cells[c])
            text_print(&cells, "%s%.200s", cells.length ? ", " : "", first->cells[c]);
    fail(arena, STDCLOCK_BAD_INPUT, "%s: no header has %s; the first row is: %s", grid->place,
         quest->wanted, cells.at);
}

Grid workbook_grid(Workbook *workbook, Arena *lasting, const char *tab, const Quest *quest) {
    Grid grid = {0};
    const Tab *chosen = tab ? named_tab(workbook, tab, &grid.warnings)
                            : likeliest_tab(workbook, quest, &grid.warnings);
    grid.place = format(workbook->arena, "%s, sheet '%s'", workbook->path, chosen->name);
    grid.records = worksheet_read(workbook, lasting, chosen, SIZE_MAX);
    grid.header = find_header(lasting, grid.records, quest);
    if (grid.header == SIZE_MAX) refuse_headless(workbook->arena, &grid, quest);
    return grid;
}

bool workbook_offers(Workbook *workbook, const char *tab, const Quest *quest) {
    const Tab *found = find_tab(workbook, tab);
    return found && promise_of(workbook, found, quest) != HAS_NOTHING;
}
