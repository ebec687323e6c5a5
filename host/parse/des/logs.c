/* What a model reads from the column of a file: three laws, and column(). */
#include "parse/des/logs.h"

#include <math.h>
#include <string.h>

#include "base/log/moment.h"

/* A table that the model reads. It outlasts a build, so that it is read once. */
typedef struct {
    const Sheet *sheet;
    /* The rows that its first timestamps replay, in their order; NULL if that is the file's. */
    const size_t *order;
    size_t count;
    const char *ordered_by;
    bool is_ordered, was_read_in_order;
} Log;

/* NULL if it is not given, or the law has no such argument. */
static const char *text_of(const Call *call, const char *name) {
    for (size_t i = 0; i < MOST_PARAMETERS && call->law->parameters[i]; i++) {
        const Node *given = call->given[i];
        if (!given || strcmp(call->law->parameters[i], name) != 0) continue;
        if (given->kind == NODE_STRING) return given->text;
        fail_at(call->builder->arena, node_start(given), "'%s' must be text in double quotes",
                name);
    }
    return NULL;
}

LogRequest request_of(const Call *call, bool needs_column) {
    LogRequest request = {text_of(call, "column"), text_of(call, "from"),   text_of(call, "to"),
                          text_of(call, "unit"),   text_of(call, "format"), text_of(call, "dates"),
                          text_of(call, "date"),   text_of(call, "order"),  text_of(call, "start")};
    bool is_named = request.column ? !request.from && !request.to : request.from && request.to;
    if (needs_column && !is_named)
        fail_at(call->builder->arena, call->node->place,
                "%s() needs 'column = ', or else 'from = ' and 'to = '", call->node->text);
    return request;
}

LogSource source_of(const Call *call, bool needs_column) {
    const char *file = text_of(call, "file"), *model = call->builder->source->name;
    const char *slash = strrchr(model, '/');
    if (slash && file[0] != '/')
        file = format(call->builder->arena, "%.*s/%s", (int)(slash - model), model, file);
    return (LogSource){file, text_of(call, "sheet"), request_of(call, needs_column),
                       call->given[0]->place};
}

/* True the first time that it is asked of this text. */
static bool is_news(Builder *builder, const char *text) {
    return !map_put(&builder->warned, text, strlen(text))->index++;
}

void warn_of_log(Builder *builder, Place place, const char *message) {
    if (!is_news(builder, message)) return;
    PUSH(builder->arena, builder->model->warnings, describe_place(builder->arena, place, message));
}

typedef struct {
    Arena *arena;
    const LogSource *source;
    const Sheet *sheet;
    Series series;
} Task;

static const char *first_column(const LogRequest *request) {
    return request->column ? request->column : request->from;
}

static void open_sheet(void *data) {
    Task *task = data;
    const LogSource *source = task->source;
    task->sheet = log_open(task->arena, source->file, source->tab, first_column(&source->request));
}

static void take_values(void *data) {
    Task *task = data;
    task->series = log_values(task->arena, task->sheet, &task->source->request);
}

static void take_instants(void *data) {
    Task *task = data;
    task->series = log_instants(task->arena, task->sheet, &task->source->request);
}

static void find_column(void *data) {
    Task *task = data;
    log_column(task->sheet, first_column(&task->source->request));
}

/* `unit` is the model's own, and is easily taken for that of the column. */
static void expect_one_unit(Builder *builder, const LogSource *source) {
    const char *unit = source->request.unit;
    if (!unit || seconds_in(unit) == 0) return;
    if (!builder->log_unit) builder->log_unit = unit;
    if (seconds_in(unit) == seconds_in(builder->log_unit)) return;
    warn_of_log(builder, source->place,
                format(builder->arena,
                       "one unit of model time is given as \"%s\" here, and as \"%s\" before; for "
                       "a column of %s, write unit = \"%s\", format = \"%s\"",
                       unit, builder->log_unit, unit, builder->log_unit, unit));
}

static Task perform(Builder *builder, const LogSource *source, const Sheet *sheet,
                    void (*work)(void *)) {
    Task task = {builder->hindsight->logs.arena, source, sheet};
    expect_one_unit(builder, source);
    if (!attempt(task.arena, work, &task))
        fail_at(builder->arena, source->place, "%s", arena_failure(builder->arena)->message);
    EACH (warning, task.series.warnings) warn_of_log(builder, source->place, *warning);
    return task;
}

/* A file may hold several tables: the sheets of a workbook, if none is named. */
static Log *open_log(Builder *builder, const LogSource *source) {
    Map *logs = &builder->hindsight->logs;
    const char *column = first_column(&source->request);
    Log *log = NULL;
    for (size_t number = 0; !log || sheet_first_column(log->sheet, column) == SIZE_MAX; number++) {
        const char *key = format(builder->arena, "%zu %s\n%s", number, source->file,
                                 source->tab ? source->tab : "");
        if (!map_put(logs, key, strlen(key))->pointer) {
            Log *fresh = NEW(logs->arena, Log, 1);
            fresh->sheet = perform(builder, source, NULL, open_sheet).sheet;
            perform(builder, source, fresh->sheet, find_column);
            map_put(logs, key, strlen(key))->pointer = fresh;
        }
        log = (Log *)map_find(logs, key, strlen(key))->pointer;
    }
    if (is_news(builder, source->file)) PUSH(builder->arena, builder->model->logs, source->file);
    EACH (warning, log->sheet->warnings) warn_of_log(builder, source->place, *warning);
    return log;
}

const Sheet *sheet_of_row(Builder *builder, LogSource *whole, const LogSource *cell) {
    if (!whole->sheet) whole->sheet = open_log(builder, cell)->sheet;
    perform(builder, cell, whole->sheet, find_column);
    return whole->sheet;
}

Series read_values(Builder *builder, const LogSource *source, const Sheet *sheet) {
    return perform(builder, source, sheet, take_values).series;
}

/* `used` of the sheet's rows; `figures` tell what they hold. */
static void add_note(Builder *builder, const Sheet *sheet, const Series *series, size_t used,
                     const char *figures, const char *fate) {
    Arena *arena = builder->arena;
    Text note = text_new(arena);
    text_print(&note, "%s, %s: %s row%s%s", sheet->path, series->subject,
               show_count(arena, (double)used), used == 1 ? "" : "s", figures);
    EACH (remark, series->remarks) text_print(&note, "; %s", *remark);
    size_t left_out = sheet->rows - used + sheet->skipped;
    text_print(&note, "; %s %s", left_out ? show_count(arena, (double)left_out) : "none", fate);
    if (is_news(builder, note.at)) PUSH(arena, builder->model->log_notes, note.at);
}

void note_values(Builder *builder, const Sheet *sheet, const Series *series, const double *values,
                 size_t count, const char *fate) {
    double sum = 0, used = 0;
    for (size_t i = 0; i < count; i++) {
        if (isnan(values[i])) continue;
        sum += values[i];
        used++;
    }
    const char *mean = used > 0 ? format(builder->arena, ", mean %.6g", sum / used) : "";
    if (used > 0 && series->unit > 0)
        mean = format(builder->arena, "%s (%s)", mean,
                      show_duration(builder->arena, sum / used * series->unit));
    add_note(builder, sheet, series, (size_t)used, mean, fate);
}

static void add_to_hash(Builder *builder, const double *values, size_t count) {
    Model *model = builder->model;
    model->logs_hash = hash_bytes(values, count * sizeof *values, model->logs_hash);
}

const Table *keep_values(Builder *builder, const double *values, size_t count) {
    add_to_hash(builder, values, count);
    return graph_table(builder->graph, values, count);
}

/* What is replayed keeps step with the timestamps of its file, which may be declared later. */
static Selection rows_in_order(Log *log, Series *series, Arena *arena) {
    log->was_read_in_order = true;
    if (!log->order) return (Selection){NULL, log->sheet->rows};
    PUSH(arena, series->remarks, format(arena, "in the order of %s", log->ordered_by));
    return (Selection){log->order, log->count};
}

static _Noreturn void refuse_row(Builder *builder, const LogSource *source, const Sheet *sheet,
                                 size_t row, const char *reason) {
    fail_at(builder->arena, source->place, "%s: row %u: %s", sheet->path, sheet->lines.at[row],
            reason);
}

static void refuse_negative(Builder *builder, const LogSource *source, const Sheet *sheet,
                            size_t row) {
    const LogRequest *request = &source->request;
    const char *reason =
        request->column ? format(builder->arena, "the lifetime %.80s is negative",
                                 sheet_cell(sheet, row, log_column(sheet, request->column)))
                        : format(builder->arena, "'%s' is before '%s'", request->to, request->from);
    refuse_row(builder, source, sheet, row, reason);
}

static void tell_of_empty(Builder *builder, const LogSource *source, const Sheet *sheet,
                          const Series *series, size_t kept) {
    Arena *arena = builder->arena;
    size_t empty = sheet->rows - kept, first = 0;
    if (!kept) fail_at(arena, source->place, "%s: %s has no values", sheet->path, series->subject);
    if (!empty) return;
    while (!isnan(series->values[first])) first++;
    warn_of_log(builder, source->place,
                format(arena, "%s: %s %s left out, with no value in %s", sheet->path,
                       rows_text(arena, sheet, empty, first), empty == 1 ? "is" : "are",
                       series->subject));
}

/* A sample needs no order, and may have gaps. */
static const Table *column_of_file(const Call *call, bool is_sample) {
    Builder *builder = call->builder;
    const MapValue *known = map_find(&builder->files, &call->node, sizeof(const Node *));
    if (known) return known->pointer;
    LogSource source = source_of(call, true);
    Log *log = open_log(builder, &source);
    const Sheet *sheet = log->sheet;
    Series series = read_values(builder, &source, sheet);
    Selection rows =
        is_sample ? (Selection){NULL, sheet->rows} : rows_in_order(log, &series, builder->arena);
    double *values = NEW(sheet->arena, double, rows.count);
    size_t count = 0;
    for (size_t i = 0; i < rows.count; i++) {
        size_t row = selected_row(rows, i);
        if (series.values[row] < 0 && call->is_lifetime)
            refuse_negative(builder, &source, sheet, row);
        if (!isnan(series.values[row])) values[count++] = series.values[row];
        else if (!is_sample)
            refuse_row(builder, &source, sheet, row,
                       format(builder->arena,
                              "%s is empty, and the rows after it would be out of step; a job "
                              "can read its own row, or empirical() the others",
                              series.subject));
    }
    if (is_sample) tell_of_empty(builder, &source, sheet, &series, count);
    note_values(builder, sheet, &series, values, count, "left out");
    const Table *table = keep_values(builder, values, count);
    map_put(&builder->files, &call->node, sizeof(const Node *))->pointer = table;
    return table;
}

static void adopt_order(Builder *builder, Log *log, const Series *series) {
    if (log->is_ordered) return;
    log->is_ordered = true;
    bool is_own = series->count != log->sheet->rows;
    for (size_t i = 0; i < series->count; i++) is_own |= series->rows[i] != i;
    if (!is_own) return;
    log->order = series->rows;
    log->count = series->count;
    log->ordered_by = series->subject;
    builder->hindsight->has_grown |= log->was_read_in_order;
}

static void note_instants(Builder *builder, const Sheet *sheet, const Series *series) {
    Arena *arena = builder->arena;
    const char *times =
        format(arena, "times %.10g to %.10g", series->values[0], series->values[series->count - 1]);
    add_note(builder, sheet, series, series->count,
             series->span ? format(arena, ", %s (%s)", series->span, times)
                          : format(arena, ", %s", times),
             "left out");
}

static const LogSource *instants_of_file(const Call *call) {
    Builder *builder = call->builder;
    const MapValue *known = map_find(&builder->files, &call->node, sizeof(const Node *));
    if (known) return known->pointer;
    LogSource *source = NEW(builder->arena, LogSource, 1);
    *source = source_of(call, true);
    Log *log = open_log(builder, source);
    Series series = perform(builder, source, log->sheet, take_instants).series;
    adopt_order(builder, log, &series);
    note_instants(builder, log->sheet, &series);
    add_to_hash(builder, series.unrounded, series.count);
    source->sheet = log->sheet;
    source->rows = series.rows;
    source->instants = graph_table(builder->graph, series.values, series.count);
    source->own_origin = series.own_origin;
    source->unit = series.unit;
    PUSH(builder->arena, builder->replays, source);
    map_put(&builder->files, &call->node, sizeof(const Node *))->pointer = source;
    return source;
}

Expr empirical_law(Call *call) {
    Graph *graph = call->graph;
    const Table *table = column_of_file(call, true);
    Expr row =
        unary(graph, OP_FLOOR,
              times(graph, variate(call, OP_UNIFORM), constant(graph, (double)table->count)));
    return lookup(graph, OP_TABLE, table, row);
}

static void expect_lifetime(const Call *call) {
    if (call->is_lifetime) return;
    fail_at(call->builder->arena, call->node->place,
            "%s() replays lifetimes, so it goes after the word 'after'; draw() can use empirical()",
            call->law->name);
}

Expr trace_law(Call *call) {
    expect_lifetime(call);
    call->result->kind = LIFETIME_TRACE;
    call->result->data = column_of_file(call, false);
    return NULL;
}

Expr timestamps_law(Call *call) {
    expect_lifetime(call);
    call->result->kind = LIFETIME_TIMESTAMPS;
    call->result->data = instants_of_file(call)->instants;
    return NULL;
}

const Table *build_column(Builder *builder, const Node *node) {
    /* It is no law, but names its arguments as one does. */
    static const Law COLUMN = {"column", {COLUMN_PARAMETERS}, 1};
    Call call = {builder, builder->graph, node, &COLUMN};
    match_arguments(&call);
    return column_of_file(&call, false);
}

static double last_instant(const LogSource *replay) {
    return replay->instants->values[replay->instants->count - 1];
}

static void warn_if_past(Builder *builder, const LogSource *replay, double horizon) {
    Arena *arena = builder->arena;
    const Table *instants = replay->instants;
    size_t within = 0;
    while (within < instants->count && instants->values[within] <= horizon) within++;
    if (within == instants->count) return;
    const char *rows = !within ? "the whole log lies"
                               : format(arena, "%s of the %s rows %s",
                                        show_count(arena, (double)(instants->count - within)),
                                        show_count(arena, (double)instants->count),
                                        instants->count - within == 1 ? "lies" : "lie");
    warn_of_log(builder, replay->place,
                format(arena,
                       "%s: %s past the horizon of %s: column '%s' has the times %.10g to %.10g; "
                       "if that is not meant, check its unit and format",
                       replay->file, rows, show_number(arena, horizon), replay->request.column,
                       instants->values[0], last_instant(replay)));
}

static void warn_if_shifted(Builder *builder, const LogSource *a, const LogSource *b) {
    double shift = b->own_origin - a->own_origin;
    bool do_overlap = shift < last_instant(a) * a->unit && -shift < last_instant(b) * b->unit;
    if (!do_overlap || shift == 0) return;
    warn_of_log(
        builder, b->place,
        format(builder->arena,
               "column '%s' of %s and column '%s' of %s each count from their own first "
               "row, and those are %s apart; to keep them in step, give both one 'start = '",
               a->request.column, a->file, b->request.column, b->file,
               show_duration(builder->arena, fabs(shift))));
}

void finish_logs(Builder *builder) {
    Expr horizon = builder->model->horizon;
    EACH (replay, builder->replays) {
        if (horizon) warn_if_past(builder, *replay, range_of(&builder->ranges, horizon).high);
        if (replay != builder->replays.at) warn_if_shifted(builder, *builder->replays.at, *replay);
    }
}
