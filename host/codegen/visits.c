/* Kernels for programs on visits: a function for each station and form, with jobs in the outer
 * loop and lanes in the inner one. */
#include "codegen/scalar.h"

typedef struct {
    Writer writer;
    const StationCode *station;
} StationWriter;

/* The frame reads and writes a rota where it lies. Other kept columns are copied to variables. */
static bool is_copied(const Program *program, const StationCode *station, size_t column) {
    ColumnRole role = program->columns.at[column].role;
    return role != COLUMN_INPUT && role != COLUMN_OUTPUT && column < station->rota;
}

static const char *column_text(Writer *writer, size_t number, const char *index, bool written) {
    (void)index, (void)written;
    const Emitter *emitter = writer->emitter;
    const Column *column = &emitter->program->columns.at[number];
    if (is_copied(emitter->program, ((StationWriter *)writer)->station, number))
        return format(emitter->arena, "kept%u[l]", column->cell.column);
    const char *buffer = column->role == COLUMN_INPUT    ? "input"
                         : column->role == COLUMN_OUTPUT ? "output"
                                                         : "kept";
    return format(emitter->arena, "ROW(%s, %u)", buffer, column->cell.column);
}

static uint32_t place_of(const Program *program, size_t column) {
    return program->columns.at[column].cell.column;
}

static void write_visit(StationWriter *own, Text *out) {
    const Program *program = own->writer.emitter->program;
    const StationCode *station = own->station;
    if (station->rota != NO_SUCH_COLUMN)
        emit(out, 2,
             "for (int l = 0; l < TILE; l++)\n"
             "            find_opening(kept + %u * VISIT_LANES, kept%u[l], list, ROW(input, 0), l);",
             place_of(program, station->rota), place_of(program, station->first_server));
    emit(out, 2, "EACH_VISITOR {");
    write_step(&own->writer, out, 3);
    emit(out, 2, "}");
    if (station->first_server != NO_SUCH_COLUMN)
        emit(out, 2, "sink(kept%u, list, servers);", place_of(program, station->first_server));
    if (station->first_place != NO_SUCH_COLUMN)
        emit(out, 2, "sink(kept%u, list + servers * VISIT_LANES, places);",
             place_of(program, station->first_place));
    emit(out, 2, "input += %zu * VISIT_LANES, output += %zu * VISIT_LANES;", station->inputs,
         station->outputs);
}

#define STATION_PARAMETERS                                                                         \
    "GLOBAL const double *restrict input, GLOBAL double *restrict output,\n"                       \
    "        GLOBAL double *restrict kept, u32 jobs, u32 servers, u32 places"

static void write_function(StationWriter *own, Text *out, size_t number) {
    const Emitter *emitter = own->writer.emitter;
    const Program *program = emitter->program;
    const StationCode *station = own->station = &program->stations.at[number / VISIT_FORMS];
    own->writer.shape = &emitter->shapes.all.at[station->steps[number % VISIT_FORMS]];
    emit(out, 0, "/* %s%s */", comment_text(emitter->arena, station->name),
         number % VISIT_FORMS == VISIT_LIMITED ? ", between limits of time" : "");
    emit(out, 0, "SEPARATE void station%zu(" STATION_PARAMETERS ") {", number);
    emit(out, 1, "GLOBAL double *list = kept + %zu * VISIT_LANES;", station->kept);
    for (size_t c = station->first; c < station->end; c++) {
        if (!is_copied(program, station, c)) continue;
        uint32_t place = place_of(program, c);
        emit(out, 1, "double kept%u[TILE]; /* %s */", place,
             comment_text(emitter->arena, program->columns.at[c].name));
        emit(out, 1, "EACH_VISITOR kept%u[l] = ROW(kept, %u);", place, place);
    }
    emit(out, 1, "for (; jobs; jobs--) {");
    write_visit(own, out);
    emit(out, 1, "}");
    EACH (statement, own->writer.shape->step.statements) {
        uint32_t place = place_of(program, statement->target);
        if (is_copied(program, station, statement->target))
            emit(out, 1, "EACH_VISITOR ROW(kept, %u) = kept%u[l];", place, place);
    }
    emit(out, 0, "}\n");
}

static void write_choice(Text *out, size_t functions) {
    emit(out, 0, "INLINED void run_station(u32 number, " STATION_PARAMETERS ") {");
    emit(out, 1, "switch (number) {");
    for (size_t f = 0; f < functions; f++)
        emit(out, 1, "case %zu: station%zu(input, output, kept, jobs, servers, places); break;", f,
             f);
    emit(out, 0, "    }\n}\n");
}

Emitter *write_visit_kernel(Arena *arena, const Program *program, KernelRequest request) {
    Emitter *emitter = emitter_new(arena, outline_new(arena, program, false), request);
    Kernel *kernel = &emitter->kernel;
    Text *out = &emitter->out, functions = text_new(arena);
    kernel->form = LANES_NUMBERS;
    kernel->uses_reals = kernel->has_lane_loops = true;
    kernel->tile = kernel->granule = request.target == TARGET_C ? VISIT_LANES : 1;
    emitter->shapes = shapes_new(arena, &emitter->outline, &emitter->layouts, &emitter->table);
    StationWriter own = {{emitter, NULL, C_DOUBLE, column_text}};
    size_t count = program->stations.count * VISIT_FORMS;
    for (size_t f = 0; f < count; f++) write_function(&own, &functions, f);

    write_prelude(emitter, out, "A kernel for a stream of jobs");
    /* A loop that was unrolled first would not be vectorised. */
    emit(out, 0, "#define EACH_VISITOR INDEPENDENT NOT_UNROLLED for (int l = 0; l < TILE; l++)\n");
    text_print(out, "%s\n%s\n%s\n", FRAME_DECIMALS, FRAME_VISIT_CALL, FRAME_VISITS);
    kernel->constant_bytes = write_tables(&own.writer, out);
    text_append(out, functions.at, functions.length);
    write_choice(out, count);
    text_print(out, "%s", FRAME_VISIT_ENTRY);
    return emitter;
}
