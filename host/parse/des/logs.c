/* What a model reads from the column of a file: three laws, and column(). */
#include <string.h>

#include "base/table/series.h"
#include "parse/des/law.h"

static const char *text_of(Call *call, size_t i) {
    if (!call->given[i]) return NULL;
    if (call->given[i]->kind == NODE_STRING) return call->given[i]->text;
    fail_at(call->builder->arena, node_start(call->given[i]), "'%s' must be text in double quotes",
            call->law->parameters[i]);
}

typedef struct {
    Arena *arena;
    SeriesRequest request;
    Series series;
} Reading;

static void read_series(void *data) {
    Reading *reading = data;
    reading->series = series_read(reading->arena, &reading->request);
}

static const Table *column_of_file(Call *call, SeriesKind kind) {
    Builder *builder = call->builder;
    const char *file = text_of(call, 0), *model = builder->source->name,
               *slash = strrchr(model, '/');
    if (slash && file[0] != '/')
        file = format(builder->arena, "%.*s/%s", (int)(slash - model), model, file);
    Reading reading = {arena_child(builder->arena),
                       {file, text_of(call, 1), kind, text_of(call, 2), text_of(call, 3)},
                       {0}};
    MapValue *known = map_put(&builder->files, &call->node, sizeof(const Node *));
    if (!known->pointer) {
        if (!attempt(reading.arena, read_series, &reading))
            fail_at(builder->arena, call->given[0]->place, "%s",
                    arena_failure(builder->arena)->message);
        known->pointer = graph_table(call->graph, reading.series.values, reading.series.count);
        PUSH(builder->arena, builder->model->logs, file);
        builder->model->logs_hash =
            hash_bytes(reading.series.values, reading.series.count * sizeof(double),
                       builder->model->logs_hash);
    }
    arena_free(reading.arena);
    return known->pointer;
}

Expr empirical_law(Call *call) {
    Graph *graph = call->graph;
    const Table *table = column_of_file(call, call->is_lifetime ? SERIES_LIFETIMES : SERIES_VALUES);
    Expr row =
        unary(graph, OP_FLOOR,
              times(graph, variate(call, OP_UNIFORM), constant(graph, (double)table->count)));
    return lookup(graph, OP_TABLE, table, row);
}

static Expr replayed(Call *call, LifetimeKind kind) {
    if (!call->is_lifetime)
        fail_at(
            call->builder->arena, call->node->place,
            "%s() replays lifetimes, so it goes after the word 'after'; draw() can use empirical()",
            call->law->name);
    call->result->kind = kind;
    call->result->data =
        column_of_file(call, kind == LIFETIME_TRACE ? SERIES_LIFETIMES : SERIES_INSTANTS);
    return NULL;
}

Expr trace_law(Call *call) { return replayed(call, LIFETIME_TRACE); }
Expr timestamps_law(Call *call) { return replayed(call, LIFETIME_TIMESTAMPS); }

const Table *build_column(Builder *builder, const Node *node) {
    /* It is no law, but names its arguments as one does. */
    static const Law COLUMN = {"column", {"file", "column", "unit"}, 2};
    Call call = {builder, builder->graph, node, &COLUMN};
    match_arguments(&call);
    return column_of_file(&call, SERIES_VALUES);
}
