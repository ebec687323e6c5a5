/* Lanes as arrays of ordinary numbers. This form runs every program on ticks. */
#include "codegen/scalar.h"

typedef struct {
    Writer writer;
    Text tables;
} Numbers;

static const char *column_text(Writer *writer, size_t column, const char *index, bool written) {
    (void)written;
    const Emitter *emitter = writer->emitter;
    const char *bank =
        bank_name(emitter, "b", (size_t)emitter->layouts.tile.addresses[column].bank);
    return format(emitter->arena, "%s[l]",
                  element_text(emitter->arena, writer->shape, &emitter->layouts, IN_TILE, column,
                               bank, index));
}

/* A narrow sum must last this many ticks between flushes to be worth having. */
enum { SHORTEST_RUN = 100 };

static CType type_for_run(CType narrowest, const Column *sum, size_t ticks) {
    return ctype_holding(narrowest,
                         between(sum->step.low * (double)ticks, sum->step.high * (double)ticks));
}

/* Shortens the run between flushes until the sum's type lasts it. */
static CType type_of_sum(Emitter *emitter, CType narrowest, const Column *sum) {
    if (sum->cell.kind != CELL_INT32) return sum->cell.kind == CELL_INT64 ? C_I64 : C_DOUBLE;
    CType type = type_for_run(narrowest, sum, SHORTEST_RUN);
    while (emitter->run_ticks > SHORTEST_RUN && type < C_I32 &&
           type_for_run(narrowest, sum, emitter->run_ticks) > type)
        emitter->run_ticks = larger(SHORTEST_RUN, emitter->run_ticks / 2);
    return type;
}

/* Such a bank has a twin of 32 bits, into which it is flushed. */
static bool is_narrow_sum(const Emitter *emitter, const Bank *bank) {
    return first_column(emitter, bank)->role == COLUMN_SUM && bank->type < C_I32;
}

static void lay_out(Emitter *emitter, CType narrowest) {
    const Program *program = emitter->program;
    const bool *used = columns_in_tile(emitter->arena, &emitter->outline);
    int *types = NEW(emitter->arena, int, program->columns.count);
    for (size_t c = 0; c < program->columns.count; c++) {
        const Column *column = &program->columns.at[c];
        if (column->role == COLUMN_SUM) types[c] = (int)type_of_sum(emitter, narrowest, column);
        else if (column->role == COLUMN_PARAMETER && !used[c]) types[c] = NO_BANK;
        else types[c] = (int)ctype_of_column(narrowest, program, c);
    }
    emitter->layouts.tile = layout_new(emitter->arena, program, types, emitter->outline.rolled);
    EACH (bank, emitter->layouts.tile.banks) {
        size_t bits = 8 * ctype_bytes((CType)bank->type) * bank->columns.count;
        emitter->hot_bits += bits;
        emitter->all_bits += bits + (is_narrow_sum(emitter, bank) ? 32 * bank->columns.count : 0);
        emitter->kernel.uses_reals |= bank->type == C_DOUBLE;
    }
}

/* Also notes the tables and the real numbers that the shape uses. */
static double shape_cycles(Emitter *emitter, Writer *writer, const Shape *shape) {
    enum { ONE_LANE_AT_A_TIME = 100 };
    writer->shape = shape;
    double cycles = 1;
    EACH (statement, shape->step.statements) cycles += statement->index ? ONE_LANE_AT_A_TIME : 1;
    Exprs nodes = step_nodes(emitter->arena, &shape->step);
    EACH (node, nodes) {
        Expr e = *node;
        CType type = ctype_of(writer, e);
        emitter->kernel.uses_reals |= type == C_DOUBLE;
        if (e->op == OP_TABLE) table_number(writer, e->table);
        if (is_constant(e) || e->op == OP_OPERAND || e->op == OP_NOT) continue;
        if (e->type == TYPE_BOOLEAN && e->a) type = ctype_of(writer, e->a);
        bool divides = (e->op == OP_DIV || e->op == OP_MOD) && !is_constant(e->b);
        bool gathers = e->op == OP_LOAD || e->op == OP_TABLE;
        cycles += divides || gathers ? ONE_LANE_AT_A_TIME : 0.5 * (double)ctype_bytes(type);
    }
    return cycles;
}

/* Signed bytes compare in one instruction, which counts where each tick waits for the last. */
static CType narrowest_in_vectors(const Program *program) {
    bool is_signed = !program->arms.count;
    EACH (column, program->columns)
        is_signed &= column->role == COLUMN_SUM || column->range.high < INT8_MAX;
    return is_signed ? C_I8 : C_U8;
}

static const char *survey(Emitter *emitter) {
    enum { MOST_SCALAR_LANES = 3, VECTOR_LANES = 64 };
    const Program *program = emitter->program;
    size_t designs = emitter->request.designs;
    bool on_gpu = emitter->request.target == TARGET_OPENCL_GPU;
    bool in_registers = on_gpu || designs <= MOST_SCALAR_LANES;
    Numbers *numbers = emitter->data = NEW(emitter->arena, Numbers, 1);
    numbers->writer =
        (Writer){emitter, NULL, in_registers ? C_I32 : narrowest_in_vectors(program), column_text};
    numbers->tables = text_new(emitter->arena);
    emitter->kernel.granule = on_gpu          ? 1
                              : in_registers  ? designs
                              : designs <= 32 ? 32
                                              : VECTOR_LANES;
    emitter->run_ticks = MOST_SEGMENT_TICKS;
    lay_out(emitter, numbers->writer.narrowest);
    emitter->shapes =
        shapes_new(emitter->arena, &emitter->outline, &emitter->layouts, &emitter->table);
    EACH (shape, emitter->shapes.all)
        emitter->vector_cycles += shape->frequency * shape_cycles(emitter, &numbers->writer, shape);
    emitter->edge_cycles =
        0.3 * (double)(2 * program->state_words + program->parameters + program->sum_words);
    emitter->kernel.constant_bytes = write_tables(&numbers->writer, &numbers->tables);
    return NULL;
}

static void declare(Emitter *emitter) {
    const Numbers *numbers = emitter->data;
    text_append(&emitter->out, numbers->tables.at, numbers->tables.length);
}

static void declare_bank(Emitter *emitter, size_t number) {
    const Bank *bank = &emitter->layouts.tile.banks.at[number];
    const char *aligned = emitter->kernel.granule >= 32 ? " __attribute__((aligned(64)))" : "";
    emit(&emitter->out, 1, "%s b%zu[%zu][TILE]%s; /* %s */", ctype_name((CType)bank->type), number,
         bank->columns.count, aligned, bank_comment(emitter, bank));
    if (is_narrow_sum(emitter, bank))
        emit(&emitter->out, 1, "i32 wide%zu[%zu][TILE]%s;", number, bank->columns.count, aligned);
}

static void load_tile(Emitter *emitter) {
    Text *out = &emitter->out;
    for (size_t b = 0; b < emitter->layouts.tile.banks.count; b++) {
        const Bank *bank = &emitter->layouts.tile.banks.at[b];
        const Column *column = first_column(emitter, bank);
        if (column->role == COLUMN_SCRATCH) continue;
        open_bank_loop(emitter, bank, 1);
        if (column->role == COLUMN_SUM)
            emit(out, 2, "EACH_LANE %s[i][l] = 0;", bank_name(emitter, "b", b));
        else
            emit(out, 2, "EACH_LANE %s[i][l] = GET_%s(%s, cell);", bank_name(emitter, "b", b),
                 cell_name(column->cell.kind),
                 column->role == COLUMN_STATE ? "from" : "parameters");
        if (is_narrow_sum(emitter, bank))
            emit(out, 2, "EACH_LANE %s[i][l] = 0;", bank_name(emitter, "wide", b));
        emit(out, 1, "}");
    }
}

static void write_shape(Emitter *emitter, const Shape *shape, int indent) {
    Writer *writer = &((Numbers *)emitter->data)->writer;
    writer->shape = shape;
    Exprs nodes = step_nodes(emitter->arena, &shape->step);
    EACH (node, nodes)
        if ((*node)->op == OP_OPERAND) declare_operand(writer, &emitter->out, indent, *node);
    emit(&emitter->out, indent, "EACH_LANE {");
    write_step(writer, &emitter->out, indent + 1);
    emit(&emitter->out, indent, "}");
}

static void flush(Emitter *emitter) {
    for (size_t b = 0; b < emitter->layouts.tile.banks.count; b++) {
        const Bank *bank = &emitter->layouts.tile.banks.at[b];
        if (!is_narrow_sum(emitter, bank)) continue;
        const char *narrow = bank_name(emitter, "b", b);
        emit(&emitter->out, 2,
             "for (size_t i = 0; i < %zu; i++) EACH_LANE %s[i][l] += %s[i][l], %s[i][l] = 0;",
             bank->columns.count, bank_name(emitter, "wide", b), narrow, narrow);
    }
}

static void store_tile(Emitter *emitter) {
    for (size_t b = 0; b < emitter->layouts.tile.banks.count; b++) {
        const Bank *bank = &emitter->layouts.tile.banks.at[b];
        const Column *column = first_column(emitter, bank);
        if (column->role != COLUMN_STATE && column->role != COLUMN_SUM) continue;
        open_bank_loop(emitter, bank, 1);
        emit(&emitter->out, 2, "EACH_LANE PUT_%s(%s, cell, %s[i][l]);",
             cell_name(column->cell.kind), column->role == COLUMN_STATE ? "to" : "sums",
             bank_name(emitter, is_narrow_sum(emitter, bank) ? "wide" : "b", b));
        emit(&emitter->out, 1, "}");
    }
}

const Form NUMBER_LANES = {LANES_NUMBERS, FRAME_LANES, survey, declare,   declare_bank,
                           load_tile,     write_shape, flush,  store_tile};
