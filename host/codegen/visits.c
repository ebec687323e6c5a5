/* Kernels for programs on visits: a function for each station and form, with jobs in the outer
 * loop and lanes in the inner one. */
#include "codegen/scalar.h"
#include "model/operators.h"

typedef struct {
    Emitter *emitter;
    Writer tables; /* it only keeps those */
    const StationCode *station;
    const Step *step;
    Map names;
    Text *out;
} StationWriter;

/* The operators that have vector forms. Any other is applied to one element after another. */
static const char *const VECTOR_FORMS[] = {[OP_ADD] = "%s + %s",
                                           [OP_SUBTRACT] = "%s - %s",
                                           [OP_MULTIPLY] = "%s * %s",
                                           [OP_DIVIDE] = "%s / (%s + 0.0)",
                                           [OP_MIN] = "earlier(%s, %s)",
                                           [OP_MAX] = "later(%s, %s)",
                                           [OP_LESS] = "is_below(%s, %s)",
                                           [OP_AT_MOST] = "is_at_most(%s, %s)",
                                           [OP_EQUAL] = "is_equal(%s, %s)",
                                           [OP_DECIMAL] = "in_decimals(%s, %s)",
                                           [OP_ON_GRID] = "on_grid(%s)"};

/* The frame reads and writes a rota where it lies. Other kept columns are copied to variables. */
static bool is_copied(const Program *program, const StationCode *station, size_t column) {
    ColumnRole role = program->columns.at[column].role;
    return role != COLUMN_INPUT && role != COLUMN_OUTPUT && column < station->rota;
}

static const char *column_text(const StationWriter *writer, size_t number) {
    const Emitter *emitter = writer->emitter;
    const Column *column = &emitter->program->columns.at[number];
    if (is_copied(emitter->program, writer->station, number))
        return format(emitter->arena, "own[%u][p]", column->cell.column);
    const char *buffer = column->role == COLUMN_INPUT    ? "input"
                         : column->role == COLUMN_OUTPUT ? "output"
                                                         : "kept";
    return format(emitter->arena, "ROW(%s, %u)", buffer, column->cell.column);
}

static bool is_mask(Expr e) {
    return e->op == OP_NOT || e->op == OP_AND || e->op == OP_OR || OPERATORS[e->op].compares;
}

static const char *as_reals(const StationWriter *writer, Expr e) {
    Arena *arena = writer->emitter->arena;
    if (is_constant(e))
        return format(arena, "all_are(%s)", literal_text(arena, e->value, C_DOUBLE));
    const char *name = note_of(&writer->names, e)->pointer;
    return is_mask(e) ? format(arena, "only_where(%s, all_are(1.0))", name) : name;
}

static const char *as_mask(const StationWriter *writer, Expr e) {
    if (is_mask(e)) return note_of(&writer->names, e)->pointer;
    return format(writer->emitter->arena, "opposite(is_equal(%s, all_are(0.0)))",
                  as_reals(writer, e));
}

/* NULL if the node has no vector form. */
static const char *vector_text(const StationWriter *writer, Expr e) {
    Arena *arena = writer->emitter->arena;
    if (e->op == OP_STATE) return column_text(writer, e->index);
    if (e->op == OP_NOT) return format(arena, "opposite(%s)", as_mask(writer, e->a));
    if (e->op == OP_AND || e->op == OP_OR)
        return format(arena, "%s %c %s", as_mask(writer, e->a), e->op == OP_AND ? '&' : '|',
                      as_mask(writer, e->b));
    if (e->op == OP_SELECT && is_value(e->c, 0))
        return format(arena, "only_where(%s, %s)", as_mask(writer, e->a), as_reals(writer, e->b));
    if (e->op == OP_SELECT)
        return format(arena, "picked(%s, %s, %s)", as_mask(writer, e->a), as_reals(writer, e->b),
                      as_reals(writer, e->c));
    if (e->op >= LENGTH(VECTOR_FORMS) || !VECTOR_FORMS[e->op]) return NULL;
    return format(arena, VECTOR_FORMS[e->op], as_reals(writer, e->a),
                  e->b ? as_reals(writer, e->b) : "");
}

static void write_by_elements(StationWriter *writer, Expr e, const char *name) {
    Text *out = writer->out;
    const char *formula = OPERATORS[e->op].formula;
    if (e->op == OP_TABLE)
        formula = format(out->arena, "table%zu[CLAMPED(a, %zu)]",
                         table_number(&writer->tables, e->table), e->table->count);
    emit(out, 3, "Reals %s = %s;", name, as_reals(writer, e->a));
    emit(out, 3, "EACH_ELEMENT {");
    emit(out, 4, "const double a = ELEMENT(%s, e);", name);
    if (e->b) emit(out, 4, "const double b = ELEMENT(%s, e);", as_reals(writer, e->b));
    emit(out, 4, "ELEMENT(%s, e) = %s;", name, formula);
    emit(out, 3, "}");
}

static void write_vector_step(StationWriter *writer) {
    Arena *arena = writer->emitter->arena;
    Exprs nodes = step_nodes(arena, writer->step);
    writer->names = map_new(arena);
    EACH (node, nodes) {
        if (is_constant(*node)) continue;
        const char *name = format(arena, "v%zu", writer->names.count),
                   *text = vector_text(writer, *node);
        if (text)
            emit(writer->out, 3, "const %s %s = %s;", is_mask(*node) ? "Mask" : "Reals", name,
                 text);
        else write_by_elements(writer, *node, name);
        note(&writer->names, *node)->pointer = name;
    }
    EACH (statement, writer->step->statements)
        emit(writer->out, 3, "%s %s %s;", column_text(writer, statement->target),
             statement->kind == STATEMENT_ADD ? "+=" : "=", as_reals(writer, statement->value));
}

static uint32_t place_of(const Program *program, size_t column) {
    return program->columns.at[column].cell.column;
}

static void write_sinking(const StationWriter *writer) {
    const Program *program = writer->emitter->program;
    const StationCode *station = writer->station;
    if (station->first_server == NO_SUCH_COLUMN) return;
    uint32_t first = place_of(program, station->first_server);
    if (station->carried)
        emit(writer->out, 2, "sink_carrying(own + %u, %zu, list, servers);", first,
             station->carried);
    else emit(writer->out, 2, "sink(own[%u], list, servers);", first);
    if (station->first_place != NO_SUCH_COLUMN)
        emit(writer->out, 2, "sink(own[%u], &CELL(list, servers * %zu), places);",
             place_of(program, station->first_place), 1 + station->carried);
}

static void write_visit(StationWriter *writer) {
    const Program *program = writer->emitter->program;
    const StationCode *station = writer->station;
    Text *out = writer->out;
    if (station->rota != NO_SUCH_COLUMN) {
        emit(out, 2, "EACH_PART EACH_ELEMENT {");
        emit(out, 3, "const int l = p * PART + e;");
        emit(out, 3,
             "find_opening(&CELL(kept + l, %u), ELEMENT(own[%u][p], e), list + l, %zu, input[l]);",
             place_of(program, station->rota), place_of(program, station->first_server),
             station->carried);
        emit(out, 2, "}");
    }
    emit(out, 2, "EACH_PART {");
    write_vector_step(writer);
    emit(out, 2, "}");
    write_sinking(writer);
    emit(out, 2, "input += gap, output += %zu * VISIT_LANES;", station->outputs);
}

#define STATION_PARAMETERS                                                                         \
    "GLOBAL const double *restrict input, size_t gap, GLOBAL double *restrict output,\n"           \
    "        GLOBAL double *restrict kept, u32 jobs, u32 servers, u32 places"

static void write_function(StationWriter *writer, size_t number) {
    const Emitter *emitter = writer->emitter;
    const Program *program = emitter->program;
    const StationCode *station = writer->station = &program->stations.at[number / VISIT_FORMS];
    Text *out = writer->out;
    writer->step = &program->steps.at[station->steps[number % VISIT_FORMS]].step;
    emit(out, 0, "/* %s%s */", comment_text(emitter->arena, station->name),
         number % VISIT_FORMS == VISIT_LIMITED ? ", between limits of time" : "");
    emit(out, 0, "SEPARATE void station%zu(" STATION_PARAMETERS ") {", number);
    if (!writer->step->statements.count) {
        emit(out, 0, "}\n");
        return;
    }
    emit(out, 1, "GLOBAL double *list = kept + %zu * VISIT_LANES;", station->kept);
    emit(out, 1, "Reals own[%zu][PARTS];", larger(station->kept, 1));
    for (size_t c = station->first; c < station->end; c++)
        if (is_copied(program, station, c))
            emit(out, 1, "EACH_PART own[%u][p] = ROW(kept, %u); /* %s */", place_of(program, c),
                 place_of(program, c), comment_text(emitter->arena, program->columns.at[c].name));
    emit(out, 1, "for (; jobs; jobs--) {");
    write_visit(writer);
    emit(out, 1, "}");
    EACH (statement, writer->step->statements) {
        uint32_t place = place_of(program, statement->target);
        if (is_copied(program, station, statement->target))
            emit(out, 1, "EACH_PART ROW(kept, %u) = own[%u][p];", place, place);
    }
    emit(out, 0, "}\n");
}

static void write_choice(Text *out, size_t functions) {
    emit(out, 0, "INLINED void run_station(u32 number, " STATION_PARAMETERS ") {");
    emit(out, 1, "switch (number) {");
    for (size_t f = 0; f < functions; f++)
        emit(out, 1,
             "case %zu: station%zu(input, gap, output, kept, jobs, servers, places); break;", f, f);
    emit(out, 0, "    }\n}\n");
}

Emitter *write_visit_kernel(Arena *arena, const Program *program, KernelRequest request) {
    Emitter *emitter = emitter_new(arena, outline_new(arena, program, false), request);
    Kernel *kernel = &emitter->kernel;
    Text *out = &emitter->out, functions = text_new(arena);
    kernel->form = LANES_NUMBERS;
    kernel->uses_reals = true;
    kernel->tile = kernel->granule = request.target == TARGET_C ? VISIT_LANES : 1;
    StationWriter writer = {emitter, {emitter, .narrowest = C_DOUBLE}, .out = &functions};
    size_t count = program->stations.count * VISIT_FORMS;
    for (size_t f = 0; f < count; f++) write_function(&writer, f);

    write_prelude(emitter, out, "A kernel for a stream of jobs");
    text_print(out, "%s\n%s\n%s\n%s\n", FRAME_DECIMALS, FRAME_VISIT_CALL, FRAME_VISIT_VECTORS,
               FRAME_VISITS);
    kernel->constant_bytes = write_tables(&writer.tables, out);
    text_append(out, functions.at, functions.length);
    write_choice(out, count);
    text_print(out, "%s", FRAME_VISIT_ENTRY);
    return emitter;
}
