/* Whole rows of a table: the one that timestamps() has got to, and one that is drawn.
 *
 * A row is a local whose value picks it: the number of the firing, or a uniform number. Each column
 * that is read of it is a table. */
#include <math.h>
#include <string.h>

#include "parse/des/logs.h"

/* No name of a user's can be this, so a state may still be called `row`. */
static const char OWN_ROW[] = "the row of the log";

/* The name before `.column` or `(column = ...)`, or NULL. */
static const char *owner_of_cell(const Node *node) {
    if (node->kind == NODE_MEMBER) return node->a->kind == NODE_NAME ? node->a->text : NULL;
    return node->kind == NODE_CALL ? node->text : NULL;
}

static bool is_declared_for_jobs(const Builder *builder, const char *name) {
    EACH (each, builder->declarations)
        if ((each->kind == DECLARE_RESOURCE || each->kind == DECLARE_PROCESS) &&
            !strcmp(each->name, name))
            return true;
    return false;
}

static bool names_own_row(const Node *node, const void *builder) {
    const char *owner = owner_of_cell(node);
    if (!owner || strcmp(owner, "row") != 0) return false;
    return node->kind == NODE_CALL || !is_declared_for_jobs(builder, owner);
}

static bool is_timestamped(const Declaration *declaration) {
    const Node *timing = declaration->value;
    return declaration->after && timing->kind == NODE_CALL && !strcmp(timing->text, "timestamps");
}

bool reads_own_row(const Builder *builder, const Declaration *declaration, const Node *part) {
    return is_timestamped(declaration) && node_contains(part, names_own_row, builder);
}

void bind_own_row(Builder *builder, const Declaration *declaration, Expr number) {
    if (!is_timestamped(declaration)) return;
    const MapValue *source = map_find(&builder->files, &declaration->value, sizeof(const Node *));
    PUSH(builder->arena, builder->locals,
         {OWN_ROW, number, .row_of = (LogSource *)source->pointer});
}

static bool draws_row(const Node *node) {
    if (node->kind != NODE_CALL || strcmp(node->text, "draw") != 0 || node->items.count != 1)
        return false;
    const Node *law = node->items.at[0];
    if (law->kind != NODE_CALL || strcmp(law->text, "empirical") != 0) return false;
    EACH (item, law->items) {
        const char *name = (*item)->kind == NODE_NAMED ? (*item)->text : "";
        if (!strcmp(name, "column") || !strcmp(name, "from") || !strcmp(name, "to")) return false;
    }
    return true;
}

bool bind_drawn_row(Builder *builder, const Node *let) {
    static const Law ROW = {"empirical", {"file", "unit", "sheet", "dates"}, 1};
    if (!draws_row(let->a)) return false;
    Call call = {builder, builder->graph, let->a->items.at[0], &ROW};
    match_arguments(&call);
    LogSource *source = NEW(builder->arena, LogSource, 1);
    *source = source_of(&call, false);
    PUSH(builder->arena, builder->locals,
         {let->text, variate(&call, OP_UNIFORM), .row_of = source});
    return true;
}

/* NULL unless the node reads a cell. */
static const Local *row_read_by(const Builder *builder, const Node *node) {
    const char *owner = owner_of_cell(node);
    const Local *local = owner ? find_local(builder, owner) : NULL;
    if (local && local->row_of) return local;
    if (!names_own_row(node, builder)) return NULL;
    local = find_local(builder, OWN_ROW);
    if (local) return local;
    fail_at(builder->arena, node_start(node),
            "there is no row here; the body of an event or process 'after timestamps(...)' has "
            "one, as has the 'when' of such a process, and 'let r = draw(empirical(file = ...))' "
            "draws one");
}

bool is_cell(const Builder *builder, const Node *node) { return row_read_by(builder, node); }

/* One column of a row. */
typedef struct {
    LogSource source;
    const Sheet *sheet;
    Selection rows;
    Expr position; /* among those */
} Cell;

static Cell cell_of(Builder *builder, const Node *node) {
    static const Law CELL = {"row", {"column", "format", "from", "to"}, 0};
    Graph *graph = builder->graph;
    const Local *local = row_read_by(builder, node);
    LogSource *whole = local->row_of;
    Cell cell = {{whole->file, whole->tab, {node->text}, node->place}, .position = local->value};
    if (node->kind == NODE_CALL) {
        Call call = {builder, graph, node, &CELL};
        match_arguments(&call);
        cell.source.request = request_of(&call, true);
    }
    LogRequest *request = &cell.source.request;
    bool is_from_arrival = request->from && whole->request.column &&
                           same_column_name(request->from, whole->request.column);
    if (is_from_arrival && !request->format) request->format = whole->request.format;
    request->unit = whole->request.unit;
    request->dates = whole->request.dates;
    cell.sheet = sheet_of_row(builder, whole, &cell.source);
    cell.rows = (Selection){whole->rows, whole->rows ? whole->instants->count : cell.sheet->rows};
    if (whole->rows) return cell;
    Expr count = constant(graph, (double)cell.rows.count);
    cell.position = unary(graph, OP_FLOOR, times(graph, local->value, count));
    return cell;
}

/* What a node reads of each row. */
typedef struct {
    const Table *values;
    const Table *gaps; /* the line of a row that has no value, and else 0; NULL if all have one */
    const char *subject;
} Cells;

static const Cells *read_cells(Builder *builder, const Cell *cell) {
    const Sheet *sheet = cell->sheet;
    size_t count = cell->rows.count;
    Series series = read_values(builder, &cell->source, sheet);
    double *values = NEW(sheet->arena, double, count), *gaps = NEW(sheet->arena, double, count);
    for (size_t i = 0; i < count; i++) values[i] = series.values[selected_row(cell->rows, i)];
    note_values(builder, sheet, &series, values, count, "empty or left out");
    /* A gap takes a value that is there, and so widens no range. */
    double filler = 0;
    for (size_t i = 0; i < count; i++) filler = isnan(values[i]) ? filler : values[i];
    bool has_gaps = false;
    for (size_t i = 0; i < count; i++) {
        if (!isnan(values[i])) continue;
        values[i] = filler;
        gaps[i] = sheet->lines.at[selected_row(cell->rows, i)];
        has_gaps = true;
    }
    Cells *cells = NEW(builder->arena, Cells, 1);
    cells->values = keep_values(builder, values, count);
    if (has_gaps) cells->gaps = keep_values(builder, gaps, count);
    cells->subject = format(builder->arena, "%s of %s", series.subject, cell->source.file);
    return cells;
}

Expr build_cell(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    Cell cell = cell_of(builder, node);
    const MapValue *known = map_find(&builder->files, &node, sizeof(const Node *));
    const Cells *cells = known ? known->pointer : read_cells(builder, &cell);
    map_put(&builder->files, &node, sizeof(const Node *))->pointer = cells;
    if (cells->gaps) {
        Expr line = lookup(graph, OP_TABLE, cells->gaps, cell.position);
        const char *text =
            format(builder->arena, "%s is read where it is empty (test it with != \"\"), in row",
                   cells->subject);
        add_check(builder,
                  (Check){less(graph, graph->zero, line), node_start(node), text, .value = line});
    }
    return lookup(graph, OP_TABLE, cells->values, cell.position);
}

/* 1 for each row whose cell is the text. No text at all stands for any mark of a missing value. */
static const Table *match_cells(Builder *builder, const Cell *cell, const Node *text) {
    const Sheet *sheet = cell->sheet;
    size_t column = log_column(sheet, cell->source.request.column), matches = 0;
    double *values = NEW(sheet->arena, double, cell->rows.count);
    Suggestion suggestion = {.word = text->text};
    const char *near = NULL;
    for (size_t i = 0; i < cell->rows.count; i++) {
        const char *held = sheet_cell(sheet, selected_row(cell->rows, i), column);
        bool is_match = *text->text ? !strcmp(held, text->text) : is_missing(held);
        values[i] = is_match;
        matches += is_match;
        if (!is_match && *text->text && same_column_name(held, text->text)) near = held;
        if (!matches) suggestion_consider(&suggestion, held);
    }
    Arena *arena = builder->arena;
    const char *where = format(arena, "%s: column '%s'", sheet->path, sheet->header[column]);
    if (near)
        warn_of_log(builder, text->place,
                    format(arena, "%s has \"%.80s\", which is not equal to \"%.80s\"", where, near,
                           text->text));
    else if (!matches && *text->text)
        warn_of_log(builder, text->place,
                    format(arena, "%s never has \"%.80s\"%s", where, text->text,
                           suggestion_text(arena, &suggestion)));
    return keep_values(builder, values, cell->rows.count);
}

Expr build_text_comparison(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    bool is_swapped = node->a->kind == NODE_STRING, is_equality = !strcmp(node->text, "==");
    const Node *text = is_swapped ? node->a : node->b, *other = is_swapped ? node->b : node->a;
    if (text->kind != NODE_STRING || !is_cell(builder, other)) return NULL;
    Cell cell = cell_of(builder, other);
    if (!cell.source.request.column || (!is_equality && strcmp(node->text, "!=") != 0))
        fail_at(builder->arena, node->place,
                "text is compared only with one column of a row, by '==' or '!='");
    const MapValue *known = map_find(&builder->files, &node, sizeof(const Node *));
    const Table *matches = known ? known->pointer : match_cells(builder, &cell, text);
    map_put(&builder->files, &node, sizeof(const Node *))->pointer = matches;
    Expr is_match = truth(graph, lookup(graph, OP_TABLE, matches, cell.position));
    return is_equality ? is_match : negation(graph, is_match);
}
