/* Divides the work between a station and those before it. What a station's own free times have no
 * part in is computed upstream, where lanes are fewer, and comes with the job as an input. In the
 * end the host computes it, once for all designs. */
#include <math.h>

#include "lower/jobs/routes.h"

static bool is_met_at(Expr e, size_t station, size_t met) {
    return e->op == OP_LOCAL && e->index == station * MET_KINDS + met;
}

typedef struct {
    const Fields *fields;
    const Inlet *inlet;
} Upstream;

/* Ways are only ever told apart by being below some number. */
static Expr to_upstream(Rewriter *rewriter, Expr e) {
    const Upstream *at = rewriter->data;
    Graph *graph = rewriter->graph;
    size_t halt = at->fields->halt;
    if (e->op == OP_LESS && is_met_at(e->a, halt, MET_WAY)) {
        size_t below = 0;
        EACH (way, at->inlet->ways) below += (double)*way < e->b->value;
        if (below == 0 || below == at->inlet->ways.count) return constant(graph, below > 0);
        return less(graph, at->inlet->way, e->b);
    }
    /* What is left belongs to a station that the job has not met, and is not used. */
    return !halt && e->op == OP_LOCAL ? graph->zero : NULL;
}

static void gather_inlets(Fields *fields) {
    const Routes *routes = fields->routes;
    Graph *graph = routes->graph;
    const Halt *halt = &routes->halts.at[fields->halt];
    for (size_t w = 0; w < halt->ways.count; w++) {
        const Traveller *way = &halt->ways.at[w];
        size_t from = fields->halt ? way->station : w, i = 0;
        while (i < fields->inlets.count && fields->inlets.at[i].from != from) i++;
        if (i == fields->inlets.count) PUSH(routes->arena, fields->inlets, {from});
        Inlet *inlet = &fields->inlets.at[i];
        Expr number = constant(graph, (double)w);
        Expr is_this = travellers_join(routes, &inlet->jobs, way, 0);
        inlet->way = inlet->way ? choice(graph, is_this, number, inlet->way) : number;
        if (way->moment != inlet->jobs.moment) inlet->jobs.moment = MOMENT_UNSERVED;
        PUSH(routes->arena, inlet->ways, w);
    }
    EACH (inlet, fields->inlets) {
        Upstream *at = NEW(routes->arena, Upstream, 1);
        *at = (Upstream){fields, inlet};
        inlet->upstream = rewriter_new(routes->arena, graph, to_upstream, at);
    }
}

static Expr add_column(Fields *fields, Type type, Column column) {
    StationCode *code = &fields->code;
    size_t *count = column.role == COLUMN_INPUT    ? &code->inputs
                    : column.role == COLUMN_OUTPUT ? &code->outputs
                                                   : &code->kept;
    /* The padding of a tile holds whatever was there before. */
    column.range = interval_of_anything();
    column.cell = (Cell){CELL_REAL, (uint32_t)(*count)++};
    Expr added = program_add_column(fields->program, type, column);
    code->end = fields->program->columns.count;
    return added;
}

Expr add_station_column(Fields *fields, ColumnRole role, const char *name, Expr start) {
    return add_column(fields, TYPE_REAL, (Column){name, role, .start = start});
}

static bool is_own(Fields *fields, Expr e) {
    if (!e || !(e->uses & USES_JOB)) return false;
    if (e->op == OP_LOCAL)
        return e->index / MET_KINDS == fields->halt && e->index % MET_KINDS != MET_WAY;
    const MapValue *known = note_of(&fields->is_own, e);
    if (known) return known->index;
    bool own = is_own(fields, e->a) || is_own(fields, e->b) || is_own(fields, e->c);
    note(&fields->is_own, e)->index = own;
    return own;
}

/* The arrival or a constant, if that is what the value is for all jobs. Else NULL. */
static Expr plain_value(Fields *fields, Expr e) {
    Expr first = rewrite(&fields->inlets.at->upstream, e);
    bool is_arrival = true, is_same = is_constant(first);
    EACH (inlet, fields->inlets) {
        Expr value = rewrite(&inlet->upstream, e);
        is_arrival &= value == inlet->jobs.now;
        is_same &= value == first;
    }
    return is_arrival ? fields->met[MET_ARRIVAL] : is_same ? first : NULL;
}

/* Values that are the same upstream are one input. */
static Expr input_for(Fields *fields, Expr e) {
    Arena *arena = fields->routes->arena;
    Graph *graph = fields->routes->graph;
    Exprs values = {0};
    EACH (inlet, fields->inlets) PUSH(arena, values, rewrite(&inlet->upstream, e));
    MapValue *known = map_put(&fields->inputs, values.at, values.count * sizeof(Expr));
    if (!known->pointer) {
        for (size_t i = 0; i < values.count; i++)
            PUSH(arena, fields->inlets.at[i].inputs, values.at[i]);
        Type type = e->type == TYPE_REAL ? TYPE_REAL : TYPE_INTEGER;
        known->pointer = add_column(fields, type, (Column){"a value of the job", COLUMN_INPUT});
    }
    /* Padding may hold any number, and a condition must be 0 or 1. */
    return e->type == TYPE_BOOLEAN ? less(graph, graph->zero, known->pointer) : known->pointer;
}

static Expr cut(Rewriter *rewriter, Expr e) {
    Fields *fields = rewriter->data;
    if (is_met_at(e, fields->halt, MET_RELEASE))
        return rewrite(rewriter, fields->routes->halts.at[fields->halt].release.now);
    if (is_own(fields, e)) return e->op == OP_LOCAL ? fields->met[e->index % MET_KINDS] : NULL;
    Expr plain = plain_value(fields, e);
    if (plain) return plain;
    if (uses_only(e, USES_DESIGN))
        return add_column(fields, e->type, (Column){"a parameter", COLUMN_PARAMETER, .start = e});
    /* Upstream it would set apart designs that have shared their work so far. */
    if (e->uses & USES_DESIGN) return NULL;
    /* A condition and its opposite need only one input. */
    bool is_padded = e->op == OP_AND && (plain_value(fields, e->a) || plain_value(fields, e->b));
    return e->op == OP_NOT || is_padded ? NULL : input_for(fields, e);
}

Fields *fields_new(Routes *routes, Program *program, size_t halt) {
    Arena *arena = routes->arena;
    Graph *graph = routes->graph;
    Fields *fields = NEW(arena, Fields, 1);
    StationCode code = {routes->halts.at[halt].name, program->columns.count,
                        .first_server = NO_SUCH_COLUMN, .first_place = NO_SUCH_COLUMN,
                        .rota = NO_SUCH_COLUMN};
    *fields = (Fields){routes,
                       program,
                       code,
                       halt,
                       .cutter = rewriter_new(arena, graph, cut, fields),
                       .is_own = map_new(arena),
                       .inputs = map_new(arena),
                       .outputs = map_new(arena)};
    gather_inlets(fields);
    fields->met[MET_ARRIVAL] = add_station_column(fields, COLUMN_INPUT, "the arrival", NULL);
    if (routes->has_ties) add_station_column(fields, COLUMN_INPUT, "the rank", NULL);
    EACH (inlet, fields->inlets) {
        Traveller *jobs = &inlet->jobs;
        Expr time = choice(graph, jobs->when, jobs->now, constant(graph, INFINITY));
        PUSH(arena, inlet->inputs, halt ? time : jobs->now);
        if (routes->has_ties) PUSH(arena, inlet->inputs, jobs->rank);
    }
    return fields;
}

Expr over_fields(Fields *fields, Expr e) { return rewrite(&fields->cutter, e); }

Field field_for(Fields *fields, Step *step, Expr e) {
    const Program *program = fields->program;
    Expr value = over_fields(fields, e);
    if (value->op == OP_STATE && program->columns.at[value->index].role == COLUMN_INPUT)
        return (Field){false, program->columns.at[value->index].cell.column};
    MapValue *known = note(&fields->outputs, value);
    if (!known->index) {
        known->index = fields->code.outputs + 1;
        Expr column = add_station_column(fields, COLUMN_OUTPUT, "an output", NULL);
        PUSH(program->arena, step->statements, statement_set(column->index, value));
    }
    return (Field){true, known->index - 1};
}
