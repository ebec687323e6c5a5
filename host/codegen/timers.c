/* Kernels for programs on timers. A lane's columns are copied from its record into a Lane, which
 * the compiler keeps in registers, and those of a tile into the arrays of a Tile. Timers and arrays
 * stay in the record. */
#include <string.h>

#include "call.h"
#include "codegen/scalar.h"

/* In operations. Past this size a program is rolled, which takes a compiler about a second. */
enum { MOST_WRITTEN_OUT = 2400 };
enum {
    MOST_TILE_BYTES = 1 << 19,
    MOST_LANE_BYTES = 1 << 18,
    MOST_GPU_LANE_BYTES = 4096,
    FOLLOWERS_IN_A_VECTOR = 64
};

static const char *const PARAMETERS = "Call *call, Lane *lane, double time, int timer";
static const char *const ARGUMENTS = "call, lane, time, timer";

static const char *in_record(const Writer *writer, const char *record, ReferenceKind kind,
                             size_t column, const char *index) {
    const Emitter *emitter = writer->emitter;
    const char *position =
        reference_text(emitter->arena, writer->shape, &emitter->layouts, kind, column);
    return format(emitter->arena, "AT(%s, %s%s%s)", record, position, index ? " + " : "",
                  index ? index : "");
}

static size_t register_count(const Emitter *emitter) {
    return emitter->program->jobs && !emitter->outline.rolled ? emitter->program->jobs->registers
                                                              : 0;
}

static const char *lane_column(const Writer *writer, size_t column, const char *index) {
    const Emitter *emitter = writer->emitter;
    size_t number =
        register_count(emitter) ? column - (size_t)emitter->program->jobs->plan.first_local : 0;
    if (number < register_count(emitter))
        return format(emitter->arena, "lane->registers[%zu]", number);
    ptrdiff_t bank = emitter->layouts.lane.addresses[column].bank;
    if (bank == NO_BANK) return in_record(writer, "lane->record", IN_LANE, column, index);
    const char *name = format(emitter->arena, "lane->b%td", bank);
    return element_text(emitter->arena, writer->shape, &emitter->layouts, IN_LANE, column, name,
                        index);
}

static const char *tile_column(const Writer *writer, size_t column, const char *index) {
    const Emitter *emitter = writer->emitter;
    ptrdiff_t bank = emitter->layouts.tile.addresses[column].bank;
    if (bank == NO_BANK) return in_record(writer, "TILE_RECORD(l)", IN_TILE, column, index);
    const char *name = format(emitter->arena, "tile->b%td", bank);
    return format(emitter->arena, "%s[l]",
                  element_text(emitter->arena, writer->shape, &emitter->layouts, IN_TILE, column,
                               name, index));
}

static const char *column_text(Writer *writer, size_t column, const char *index, bool written) {
    (void)written;
    return (writer->shape->for_tile ? tile_column : lane_column)(writer, column, index);
}

/* The writer, for text that belongs to no shape. */
static Writer *plain_writer(Emitter *emitter) {
    static const Shape none;
    Writer *writer = emitter->data;
    writer->shape = &none;
    return writer;
}

static CType narrowest_in_tile(const Emitter *emitter) {
    /* In lockstep nearly all work is on doubles, beside which bytes only cost conversions. */
    return emitter->program->has_leader && emitter->request.target == TARGET_C ? C_U8 : C_I32;
}

static const char *supply_text(const Writer *writer, size_t supply) {
    return reference_text(writer->emitter->arena, writer->shape, &writer->emitter->layouts,
                          OF_SUPPLY, supply);
}

static void declare_variate(Writer *writer, int indent, Expr leaf) {
    const Program *program = writer->emitter->program;
    Text *out = &writer->emitter->out;
    const Operand *operand = &program->operands.at[leaf->index];
    const Supply *supply = &program->supplies.at[operand->supply];
    const char *row =
        (writer->operands_by_lane ? tile_column : lane_column)(writer, supply->row, NULL);
    const char *position = reference_text(out->arena, writer->shape, &writer->emitter->layouts,
                                          IN_STREAM, operand->position);
    const char *value =
        format(out->arena, "VARIATE(%s, %s, %zu, %s)", supply_text(writer, operand->supply), row,
               supply->values.count, position);
    if (writer->operands_by_lane) {
        emit(out, indent, "double o%u[TILE] ALIGNED;", leaf->index);
        emit(out, indent, "EACH_LANE o%u[l] = %s;", leaf->index, value);
    } else {
        emit(out, indent, "const %s o%u = %s;", ctype_name(ctype_of(writer, leaf)), leaf->index,
             value);
    }
}

static void write_shape(Emitter *emitter, const Shape *shape, int indent) {
    const Program *program = emitter->program;
    Writer *writer = emitter->data;
    Text *out = &emitter->out;
    writer->shape = shape;
    writer->narrowest = shape->for_tile ? narrowest_in_tile(emitter) : C_I32;
    writer->operands_by_lane = shape->for_tile && !program->has_leader;
    if (shape->for_tile) emit(out, indent, "Tile *tile = lane->tile;");
    Exprs nodes = step_nodes(emitter->arena, &shape->step);
    EACH (node, nodes) {
        Expr e = *node;
        if (e->op == OP_LEADER)
            emit(out, indent, "const %s leader%u = %s;", ctype_name(ctype_of(writer, e)), e->index,
                 lane_column(writer, e->index, NULL));
        else if (e->op == OP_OPERAND && e->index < program->operands.count)
            declare_variate(writer, indent, e);
        else if (e->op == OP_OPERAND) declare_operand(writer, out, indent, e);
    }
    if (shape->for_tile) {
        emit(out, indent, "EACH_LANE {");
        write_step(writer, out, indent + 1);
        emit(out, indent, "}");
        return;
    }
    write_step(writer, out, indent);
    EACH (statement, shape->step.statements) {
        size_t supply = program->columns.at[statement->target].supply;
        if (supply)
            emit(out, indent, "KEEP_SUPPLIED(%s, %s);", supply_text(writer, supply - 1),
                 lane_column(writer, statement->target, NULL));
    }
}

/* Writes the first `count` stages. The last stage of an arm is counted as keeping the calendar. */
static void write_stages(Emitter *emitter, Routine routine, size_t count, bool is_arm, int indent) {
    Text *out = &emitter->out;
    for (size_t s = 0; s < count; s++) {
        const Stage *stage = &routine.at[s];
        for (size_t later = s; later < count; later++)
            if (routine.at[later].again_if && later - routine.at[later].back == s)
                emit(out, indent++, "do {");
        if (is_arm && s + 1 == routine.count) emit(out, indent, "MARK(PART_CALENDAR);");
        const char *condition =
            stage->only_if ? lane_column(plain_writer(emitter), stage->only_if->index, NULL) : NULL;
        emit(out, indent, "if (%s%s!step%zu(%s)) return 0;", condition ? condition : "",
             condition ? " && " : "", stage->step, ARGUMENTS);
        if (stage->again_if)
            emit(out, --indent, "} while (%s);",
                 lane_column(plain_writer(emitter), stage->again_if->index, NULL));
    }
}

static void write_routine(Emitter *emitter, const char *name, Routine routine) {
    emit(&emitter->out, 0, "INLINED int run_%s(%s) {", name, PARAMETERS);
    write_stages(emitter, routine, routine.count, false, 1);
    emit(&emitter->out, 0, "    return 1;\n}\n");
}

/* Many arms may end by doing all that `begin` does. They share one copy of it. */
static bool ends_with_begin(const Program *program, Routine routine) {
    size_t count = program->begin.count;
    if (!count || routine.count < count) return false;
    return !memcmp(&routine.at[routine.count - count], program->begin.at, count * sizeof(Stage));
}

static void write_arms(Emitter *emitter) {
    const Program *program = emitter->program;
    Text *out = &emitter->out;
    emit(out, 0, "INLINED int run_arm(%s) {\n    switch (timer) {", PARAMETERS);
    size_t timer = 0;
    EACH (arm, program->arms) {
        for (size_t i = 0; i < arm->timers; i++)
            emit(out, 1, "case %zu: /* %s */", timer++, comment_text(emitter->arena, arm->name));
        bool shares_end = ends_with_begin(program, arm->routine);
        write_stages(emitter, arm->routine,
                     arm->routine.count - (shares_end ? program->begin.count : 0), true, 2);
        emit(out, 2, shares_end ? "break;" : "return 1;");
    }
    emit(out, 1, "default: %s;\n    }",
         emitter->request.target == TARGET_C ? "__builtin_unreachable()" : "return 1");
    emit(out, 1, "MARK(PART_CALENDAR);\n    return run_begin(%s);\n}\n", ARGUMENTS);
}

static void write_routines_out(Emitter *emitter) {
    const Program *program = emitter->program;
    for (size_t s = 0; s < emitter->shapes.all.count; s++) {
        emit(&emitter->out, 0, "INLINED int step%zu(%s) {", s, PARAMETERS);
        write_shape(emitter, &emitter->shapes.all.at[s], 1);
        emit(&emitter->out, 0, "    return 1;\n}\n");
    }
    write_routine(emitter, "begin", program->begin);
    write_routine(emitter, "before", program->before);
    write_routine(emitter, "end", program->end);
    if (program->jobs) write_routine(emitter, "resettle", program->jobs->resettle);
    write_arms(emitter);
}

/* Adds a routine to the table as kernels/routines.h reads it, and returns its place. */
static uint32_t tabulate_routine(Emitter *emitter, Routine routine) {
    uint32_t at = (uint32_t)emitter->table.count;
    EACH (stage, routine) {
        PUSH(emitter->arena, emitter->table, emitter->shapes.step_at[stage->step]);
        PUSH(emitter->arena, emitter->table, stage->only_if ? stage->only_if->index + 1 : 0);
        PUSH(emitter->arena, emitter->table, stage->again_if ? stage->again_if->index + 1 : 0);
        PUSH(emitter->arena, emitter->table, (uint32_t)stage->back);
    }
    PUSH(emitter->arena, emitter->table, 0);
    return at;
}

static void write_routines_rolled(Emitter *emitter) {
    const Program *program = emitter->program;
    Text *out = &emitter->out;
    write_shape_functions(emitter, PARAMETERS, ARGUMENTS, write_shape);
    emit(out, 0, "#define BEGIN_AT %u", tabulate_routine(emitter, program->begin));
    emit(out, 0, "#define BEFORE_AT %u", tabulate_routine(emitter, program->before));
    emit(out, 0, "#define END_AT %u", tabulate_routine(emitter, program->end));
    if (program->jobs)
        emit(out, 0, "#define RESETTLE_AT %u", tabulate_routine(emitter, program->jobs->resettle));
    Words of_timers = {0};
    EACH (arm, program->arms) {
        uint32_t at = tabulate_routine(emitter, arm->routine);
        for (size_t i = 0; i < arm->timers; i++) PUSH(emitter->arena, of_timers, at);
    }
    emit(out, 0, "#define ARMS_AT %zu\n", emitter->table.count);
    EACH (at, of_timers) PUSH(emitter->arena, emitter->table, *at);
    text_print(out, "%s\n", FRAME_ROUTINES);
}

static bool is_moved(const Emitter *emitter, const Bank *bank, bool storing) {
    ColumnRole role = first_column(emitter, bank)->role;
    return role != COLUMN_SCRATCH && !(storing && role == COLUMN_PARAMETER);
}

static void move_lane(Emitter *emitter, bool storing) {
    Text *out = &emitter->out;
    for (size_t b = 0; b < emitter->layouts.lane.banks.count; b++) {
        const Bank *bank = &emitter->layouts.lane.banks.at[b];
        if (!is_moved(emitter, bank, storing)) continue;
        /* A loop, even of one turn, would keep the Lane out of registers. */
        bool is_one = bank->columns.count == 1;
        const char *in_host = is_one
                                  ? format(out->arena, "AT(lane->record, %zu)", bank->columns.at[0])
                                  : "AT(lane->record, cell)";
        const char *in_bank = format(out->arena, "lane->b%zu[%s]", b, is_one ? "0" : "i");
        if (!is_one) open_bank_loop(emitter, bank, 1);
        emit(out, 1 + !is_one, "%s = %s;", storing ? in_host : in_bank,
             storing ? in_bank : in_host);
        if (!is_one) emit(out, 1, "}");
    }
}

static void move_tile(Emitter *emitter, bool storing) {
    Text *out = &emitter->out;
    for (size_t b = 0; b < emitter->layouts.tile.banks.count; b++) {
        const Bank *bank = &emitter->layouts.tile.banks.at[b];
        if (!is_moved(emitter, bank, storing)) continue;
        open_bank_loop(emitter, bank, 1);
        emit(out, 2, storing ? "for (int l = 0; l < call->lanes; l++) {" : "EACH_LANE {");
        emit(out, 3, "ONE_AT_A_TIME;");
        emit(out, 3,
             storing ? "AT(TILE_RECORD(l), cell) = tile->b%zu[i][l];"
                     : "tile->b%zu[i][l] = AT(TILE_RECORD(l), cell);",
             b);
        emit(out, 1, "    }\n    }");
    }
}

static void open_entry(Emitter *emitter, const char *head) {
    emit(&emitter->out, 0, "%s(Call *call) {", head);
    emit(&emitter->out, 1, "GLOBAL const u32 *data = call->data;");
    emit(&emitter->out, 1, "Tile own_tile, *tile = &own_tile;\n    Lane own, *lane = &own;");
    emit(&emitter->out, 1, "lane->record = call->record;\n    lane->tile = tile;");
}

static void write_call(Emitter *emitter) {
    bool has_followers = emitter->program->has_leader;
    open_entry(emitter, "INLINED CallOutcome run_call");
    move_lane(emitter, false);
    for (size_t i = 0; i < register_count(emitter); i++)
        emit(&emitter->out, 1, "lane->registers[%zu] = 0;", i);
    if (has_followers) move_tile(emitter, false);
    emit(&emitter->out, 1, "CallOutcome outcome = run_lane%s(call, lane);",
         emitter->program->jobs ? "_with_jobs" : "");
    if (has_followers) move_tile(emitter, true);
    move_lane(emitter, true);
    emit(&emitter->out, 0, "    return outcome;\n}\n");
}

/* It goes on while some lane moves, and the windows can hold a run of rows more for every lane. */
static void write_lockstep(Emitter *emitter) {
    const Program *program = emitter->program;
    Text *out = &emitter->out;
    const Writer *writer = plain_writer(emitter);
    const char *moving = tile_column(writer, program->moving, NULL);
    open_entry(emitter, "static CallOutcome run_lockstep");
    move_tile(emitter, false);
    emit(out, 1, "EACH_LANE %s = l < call->lanes && AT(TILE_RECORD(l), %zu) != 0;", moving,
         program->timers.running);
    emit(out, 1, "const double time = call->limit;");
    emit(out, 1,
         "for (int budget = call->budget, any = 1; any && budget > 0; budget -= LOCKSTEP_RUN) {");
    for (size_t s = 0; s < program->supplies.count; s++) {
        const char *row = tile_column(writer, program->supplies.at[s].row, NULL);
        emit(out, 2, "int last%zu = 0;", s);
        emit(out, 2, "EACH_LANE last%zu = %s > last%zu ? %s : last%zu;", s, row, s, row, s);
        emit(out, 2, "last%zu += LOCKSTEP_RUN;", s);
        emit(
            out, 2,
            "if (last%zu >= call->windows[%zu].end && !call->supply(call, %zu, last%zu, 1)) break;",
            s, s, s, s);
    }
    emit(out, 2, "for (int run = 0; run < LOCKSTEP_RUN; run++) {");
    EACH (stage, program->lockstep) emit(out, 3, "step%zu(call, lane, time, 0);", stage->step);
    emit(out, 2, "}\n        any = 0;\n        EACH_LANE any |= %s;\n    }", moving);
    move_tile(emitter, true);
    emit(out, 0, "    return CALL_PAUSED;\n}\n");
}

static size_t layout_bytes(const Layout *layout) {
    size_t bytes = 0;
    EACH (bank, layout->banks) bytes += ctype_bytes((CType)bank->type) * bank->columns.count;
    return bytes;
}

/* Scratch has no place in the record, so it is always in a bank. */
static Layout lay_out(const Emitter *emitter, CType narrowest, const bool *wanted,
                      bool only_scratch) {
    const Program *program = emitter->program;
    int *types = NEW(emitter->arena, int, program->columns.count);
    for (size_t c = 0; c < program->columns.count; c++) {
        const Column *column = &program->columns.at[c];
        bool in_bank = wanted[c] && (column->role == COLUMN_SCRATCH ||
                                     (!only_scratch && !column->array && !column->in_record));
        types[c] = in_bank ? (int)ctype_of_column(narrowest, program, c) : NO_BANK;
    }
    return layout_new(emitter->arena, program, types, emitter->outline.rolled);
}

static void leave_conditions(Routine routine, bool *wanted) {
    EACH (stage, routine) {
        if (stage->only_if) wanted[stage->only_if->index] = false;
        if (stage->again_if) wanted[stage->again_if->index] = false;
    }
}

/* A rolled program has its columns in memory in any case. Only integers gain from a bank, where
 * they need no conversion; and its table finds the conditions of stages in the record. */
static void lay_out_lane(Emitter *emitter, const bool *in_tile) {
    const Program *program = emitter->program;
    bool rolled = emitter->outline.rolled,
         *wanted = NEW(emitter->arena, bool, program->columns.count);
    for (size_t c = 0; c < program->columns.count; c++) {
        const Column *column = &program->columns.at[c];
        bool is_timer = c - program->timers.first < program->timers.count;
        wanted[c] = column->role == COLUMN_SCRATCH
                        ? !in_tile[c]
                        : !is_timer && (!rolled || is_whole(column->leaf));
    }
    if (rolled) {
        leave_conditions(program->begin, wanted);
        leave_conditions(program->before, wanted);
        leave_conditions(program->end, wanted);
        EACH (arm, program->arms) leave_conditions(arm->routine, wanted);
    }
    emitter->layouts.lane = lay_out(emitter, C_I32, wanted, false);
    size_t most = emitter->kernel.warp > 1 ? MOST_GPU_LANE_BYTES : MOST_LANE_BYTES;
    if (layout_bytes(&emitter->layouts.lane) > most)
        emitter->layouts.lane = lay_out(emitter, C_I32, wanted, true);
}

static void lay_out_tile(Emitter *emitter, const bool *in_tile) {
    const Program *program = emitter->program;
    Kernel *kernel = &emitter->kernel;
    bool reaches_records = false;
    EACH (array, program->arrays) reaches_records |= in_tile[array->first];
    kernel->tile = emitter->request.target != TARGET_C ? 1
                   : program->has_leader               ? FOLLOWING_LANES
                                                       : LOCKSTEP_LANES;
    emitter->layouts.tile = lay_out(emitter, narrowest_in_tile(emitter), in_tile, false);
    if (kernel->tile * layout_bytes(&emitter->layouts.tile) >
        (kernel->warp > 1 ? MOST_GPU_LANE_BYTES : MOST_TILE_BYTES)) {
        emitter->layouts.tile = lay_out(emitter, narrowest_in_tile(emitter), in_tile, true);
        reaches_records = true;
    }
    /* Lanes past the last share its record, so they may run only where they do not write to it. */
    kernel->granule = reaches_records ? 1 : smaller(kernel->tile, FOLLOWERS_IN_A_VECTOR);
}

static void lay_out_both(Emitter *emitter) {
    const bool *in_tile = columns_in_tile(emitter->arena, &emitter->outline);
    lay_out_lane(emitter, in_tile);
    lay_out_tile(emitter, in_tile);
    emitter->kernel.private_bytes = layout_bytes(&emitter->layouts.lane) +
                                    emitter->kernel.tile * layout_bytes(&emitter->layouts.tile);
}

static void declare_banks(Emitter *emitter, Text *out, const Layout *layout, const char *lanes) {
    for (size_t b = 0; b < layout->banks.count; b++) {
        const Bank *bank = &layout->banks.at[b];
        emit(out, 1, "%s b%zu[%zu]%s; /* %s */", ctype_name((CType)bank->type), b,
             bank->columns.count, lanes, bank_comment(emitter, bank));
    }
}

/* Logs can be long, so tables are data and not source. */
static void define_tables(Emitter *emitter, Text *out) {
    const Writer *writer = emitter->data;
    for (size_t t = 0; t < writer->tables.count; t++) {
        const Table *table = writer->tables.at[t];
        if (emitter->table.count % 2) PUSH(emitter->arena, emitter->table, 0);
        emit(out, 0, "#define table%zu TABLE_AT(%zu)", t, emitter->table.count);
        for (size_t i = 0; i < table->count; i++) {
            uint64_t bits = bits_of_real(table->values[i]);
            PUSH(emitter->arena, emitter->table, (uint32_t)bits);
            PUSH(emitter->arena, emitter->table, (uint32_t)(bits >> 32));
        }
    }
}

/* `columns` is the width of a record. */
static void write_head(Emitter *emitter, Text *out, size_t columns) {
    const Program *program = emitter->program;
    const Timers *timers = &program->timers;
    const Writer *writer = plain_writer(emitter);
    write_prelude(emitter, out, "An event calendar");
    emit(out, 0, "#define COLUMNS %zu\n#define FIRST_TIMER %zu\n#define TIMERS %zu", columns,
         timers->first, timers->count);
    emit(out, 0, "#define NOW %s", lane_column(writer, timers->now, NULL));
    emit(out, 0, "#define RUNNING %s", lane_column(writer, timers->running, NULL));
    emit(out, 0, "#define INSTANT %s", lane_column(writer, timers->instant, NULL));
    emit(out, 0, "#define TURNS %s", lane_column(writer, timers->turns, NULL));
    if (program->outbox.room)
        emit(out, 0, "#define OUTBOX_IS_FULL (%s > %zu)",
             lane_column(writer, program->outbox.filled, NULL), program->outbox.room);
    else emit(out, 0, "#define OUTBOX_IS_FULL 0");
    emit(out, 0, "#define HAS_LEADER %d", program->has_leader);
    emit(out, 0, "#define HAS_LOCKSTEP %d", emitter->kernel.form == LANES_LOCKSTEP);
    emit(out, 0, "#define PROFILED %d", emitter->request.profiled);
    define_tables(emitter, out);
    text_print(out, "\n%s\n%s\n%s\n", FRAME_DECIMALS, FRAME_CALL, FRAME_RECORDS);
    if (program->jobs) text_print(out, "%s\n%s\n", FRAME_DRAW_TABLES, FRAME_DRAWS);
    emit(out, 0, "typedef struct {\n    int unused;");
    declare_banks(emitter, out, &emitter->layouts.tile, "[TILE] ALIGNED");
    emit(out, 0, "} Tile;\n\ntypedef struct {\n    GLOBAL double *record;\n    Tile *tile;");
    declare_banks(emitter, out, &emitter->layouts.lane, "");
    if (register_count(emitter)) emit(out, 1, "double registers[%zu];", register_count(emitter));
    emit(out, 0, "} Lane;\n");
}

/* The steps of the lockstep come last. */
static const Program *without_lockstep(Arena *arena, const Program *original) {
    Program *program = program_copy(arena, original);
    program->steps.room = program->steps.count -= program->lockstep.count;
    program->lockstep = (Routine){0};
    return program;
}

Emitter *write_timer_kernel(Arena *arena, const Program *program, KernelRequest request) {
    bool rolled = request.rolled || written_out_size(arena, program) > MOST_WRITTEN_OUT;
    if (program->lockstep.count && (rolled || request.target != TARGET_C))
        return write_timer_kernel(arena, without_lockstep(arena, program), request);
    Emitter *emitter = emitter_new(arena, outline_new(arena, program, rolled), request);
    Writer *writer = emitter->data = NEW(arena, Writer, 1);
    *writer = (Writer){emitter, NULL, C_I32, column_text};
    emitter->kernel.form = program->lockstep.count ? LANES_LOCKSTEP : LANES_RECORDS;
    emitter->kernel.uses_reals = true;
    /* A small program gains from having its loops over timers unrolled. */
    emitter->kernel.has_lane_loops = (!rolled && !program->jobs) || program->has_leader;
    lay_out_both(emitter);
    emitter->shapes = shapes_new(arena, &emitter->outline, &emitter->layouts, &emitter->table);

    if (rolled) write_routines_rolled(emitter);
    else write_routines_out(emitter);
    text_print(&emitter->out, "%s\n", FRAME_TIMERS);
    if (program->jobs) write_jobs(emitter);
    write_call(emitter);
    if (program->lockstep.count) write_lockstep(emitter);
    text_print(&emitter->out, "%s", FRAME_TIMER_ENTRY);

    /* The head comes last, since only now are the tables known. */
    Text source = text_new(arena);
    write_head(emitter, &source, program->columns.count);
    text_append(&source, emitter->out.at, emitter->out.length);
    emitter->out = source;
    return emitter;
}
