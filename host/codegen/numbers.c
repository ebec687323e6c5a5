/* Lanes as arrays of ordinary numbers. This form runs every program. */
#include <math.h>

#include "codegen/emit.h"
#include "codegen/scalar.h"
#include "model/walk.h"

/* States that a run-time index can reach are one array; any other is an array of one. */
typedef struct {
    size_t first, count;
    CType type;
} Bank;

typedef struct {
    Writer writer;
    Emitter *emitter;
    Bank *banks;   /* of each state */
    CType *narrow; /* of each sum */
    bool *parameter_is_read;
    const Arm *const *arms; /* being written */
    size_t arm_count;
    Text tables;
} Numbers;

static const char *const CELL_NAMES[] = {"32", "64", "REAL"};
static const CType CELL_TYPES[] = {C_I32, C_I64, C_DOUBLE};

static const char *leaf_text(Writer *writer, Expr leaf, const char *index) {
    Numbers *numbers = writer->data;
    Arena *arena = writer->arena;
    if (leaf->op == OP_PARAMETER) return format(arena, "p%u[l]", leaf->index);
    if (leaf->op == OP_OPERAND)
        return format(arena, "o%u",
                      find_operand(numbers->arms, numbers->arm_count, numbers->emitter->program, leaf)->cell.column);
    const Bank *bank = &numbers->banks[leaf->index];
    return format(arena, "s%zu[%s][l]", bank->first, index ? index : format(arena, "%zu", leaf->index - bank->first));
}

static void join_bank(Numbers *numbers, size_t first, size_t count) {
    if (numbers->banks[first].count == count) return;
    const State *states = numbers->emitter->program->states.at + first;
    Interval range = states[0].range;
    for (size_t i = 0; i < count; i++) range = interval_union(range, states[i].range);
    for (size_t i = 0; i < count; i++)
        numbers->banks[first + i] = (Bank){first, count, ctype_holding(&numbers->writer, range)};
}

/* Also notes what the steps use. */
static double step_cycles(Emitter *emitter, const Arm *const *arms, size_t count) {
    Numbers *numbers = emitter->data;
    Exprs roots = arms_roots(emitter->arena, arms, count), nodes = walk(emitter->arena, roots.at, roots.count);
    double cycles = 1 + (double)roots.count;
    EACH (node, nodes) {
        Expr e = *node;
        CType type = ctype_of(&numbers->writer, e);
        emitter->kernel.uses_reals |= type == C_DOUBLE;
        note_table(&numbers->writer, e);
        if (e->op == OP_PARAMETER) numbers->parameter_is_read[e->index] = true;
        if (e->op == OP_LOAD) join_bank(numbers, e->index, e->count);
        if (e->type == TYPE_BOOLEAN && e->a) type = ctype_of(&numbers->writer, e->a);
        bool scalar =
            e->op == OP_LOAD || e->op == OP_TABLE || ((e->op == OP_DIV || e->op == OP_MOD) && !is_constant(e->b));
        if (!is_constant(e) && e->op != OP_OPERAND && e->op != OP_NOT)
            cycles += scalar ? 100 : 0.5 * (double)ctype_bytes(type);
    }
    for (size_t i = 0; i < count; i++)
        EACH (store, arms[i]->step.stores) {
            join_bank(numbers, store->first, store->count);
            cycles += 100;
        }
    return cycles;
}

/* A narrow sum must last this many ticks between flushes to be worth having. */
enum { SHORTEST_RUN = 100 };

static CType narrow_type(Numbers *numbers, const Sum *sum) {
    if (sum->cell.kind != CELL_INT32) return CELL_TYPES[sum->cell.kind];
    CType type = ctype_holding(&numbers->writer, between(sum->step.low * SHORTEST_RUN, sum->step.high * SHORTEST_RUN));
    size_t *run = &numbers->emitter->run_ticks;
    while (*run > SHORTEST_RUN && type < C_I32 &&
           ctype_holding(&numbers->writer, between(sum->step.low * (double)*run, sum->step.high * (double)*run)) > type)
        *run = larger(SHORTEST_RUN, *run / 2);
    return type;
}

static bool survey(Emitter *emitter) {
    enum { MOST_SCALAR_LANES = 3, VECTOR_LANES = 64 };
    Program *program = emitter->program;
    Arena *arena = emitter->arena;
    size_t designs = emitter->request.designs;
    bool in_registers = emitter->request.target == TARGET_OPENCL_GPU || designs <= MOST_SCALAR_LANES;
    Numbers *numbers = emitter->data = NEW(arena, Numbers, 1);
    *numbers =
        (Numbers){{arena, &program->ranges, in_registers ? C_I32 : C_U8, leaf_text, numbers, .names = map_new(arena)},
                  emitter,
                  NEW(arena, Bank, program->states.count),
                  NEW(arena, CType, program->sums.count),
                  NEW(arena, bool, program->parameters.count),
                  .tables = text_new(arena)};
    emitter->kernel.granule = emitter->request.target == TARGET_OPENCL_GPU ? 1
                              : in_registers                               ? designs
                              : designs <= 32                              ? 32
                                                                           : VECTOR_LANES;
    emitter->run_ticks = MOST_SEGMENT_TICKS;
    for (size_t s = 0; s < program->states.count; s++) join_bank(numbers, s, 1);
    emitter->vector_cycles = mean_over_ticks(emitter, step_cycles);
    emitter->edge_cycles = 0.3 * (2 * program->state_columns + program->parameter_columns + program->sum_columns);
    emitter->kernel.constant_bytes = write_tables(&numbers->writer, &numbers->tables);
    size_t hot = 0, cold = 0;
    for (size_t s = 0; s < program->states.count; s++) {
        hot += ctype_bytes(numbers->banks[s].type);
        emitter->kernel.uses_reals |= numbers->banks[s].type == C_DOUBLE;
    }
    for (size_t p = 0; p < program->parameters.count; p++)
        if (numbers->parameter_is_read[p])
            hot += ctype_bytes(ctype_of(&numbers->writer, program->parameters.at[p].leaf));
    for (size_t k = 0; k < program->sums.count; k++) {
        if (!program->sums.at[k].in_lanes) continue;
        CType type = numbers->narrow[k] = narrow_type(numbers, &program->sums.at[k]);
        emitter->kernel.uses_reals |= type == C_DOUBLE;
        hot += ctype_bytes(type);
        cold += type < C_I32 ? 4 : 0;
    }
    emitter->hot_bits = 8 * hot;
    emitter->all_bits = 8 * (hot + cold);
    return true;
}

static void declare(Emitter *emitter) {
    const Numbers *numbers = emitter->data;
    text_append(&emitter->out, numbers->tables.at, numbers->tables.length);
}

static const char *aligned(const Emitter *emitter) {
    return emitter->kernel.granule >= 32 ? " __attribute__((aligned(64)))" : "";
}

static void move_states(Emitter *emitter, bool storing) {
    const Numbers *numbers = emitter->data;
    const Program *program = emitter->program;
    for (size_t s = 0; s < program->states.count; s += numbers->banks[s].count) {
        const Bank *bank = &numbers->banks[s];
        Cell cell = program->state_cells[s];
        bool many = bank->count > 1;
        const char *loop = many ? format(emitter->arena, "for (int i = 0; i < %zu; i++) ", bank->count) : "";
        const char *column = format(emitter->arena, many ? "%u + %u * i" : "%u", cell.column, cell_words(cell.kind));
        if (storing) {
            emit(&emitter->out, 1, "%sEACH_LANE PUT_%s(to, %s, s%zu[%c][l]);", loop, CELL_NAMES[cell.kind], column, s,
                 many ? 'i' : '0');
            continue;
        }
        emit(&emitter->out, 1, "%s s%zu[%zu][TILE]%s; /* %s */", ctype_name(bank->type), s, bank->count,
             aligned(emitter), comment_text(emitter->arena, program->states.at[s].name));
        emit(&emitter->out, 1, "%sEACH_LANE s%zu[%c][l] = GET_%s(from, %s);", loop, s, many ? 'i' : '0',
             CELL_NAMES[cell.kind], column);
    }
}

static void load_tile(Emitter *emitter) {
    Numbers *numbers = emitter->data;
    const Program *program = emitter->program;
    Text *out = &emitter->out;
    move_states(emitter, false);
    for (size_t p = 0; p < program->parameters.count; p++) {
        const Hoisted *parameter = &program->parameters.at[p];
        if (!numbers->parameter_is_read[p]) continue;
        emit(out, 1, "%s p%zu[TILE]%s;", ctype_name(ctype_of(&numbers->writer, parameter->leaf)), p, aligned(emitter));
        emit(out, 1, "const size_t column%zu = columns[%zu];", p, p);
        emit(out, 1, "EACH_LANE p%zu[l] = GET_%s(parameters, column%zu);", p, CELL_NAMES[parameter->cell.kind], p);
    }
    for (size_t k = 0; k < program->sums.count; k++) {
        if (!program->sums.at[k].in_lanes) continue;
        emit(out, 1, "%s sum%zu[TILE]%s; /* %s */", ctype_name(numbers->narrow[k]), k, aligned(emitter),
             comment_text(emitter->arena, program->sums.at[k].name));
        emit(out, 1, "EACH_LANE sum%zu[l] = 0;", k);
        if (numbers->narrow[k] >= C_I32) continue;
        emit(out, 1, "i32 wide%zu[TILE]%s;", k, aligned(emitter));
        emit(out, 1, "EACH_LANE wide%zu[l] = 0;", k);
    }
}

static void write_step(Emitter *emitter, const Arm *const *arms, size_t count, int indent) {
    Numbers *numbers = emitter->data;
    Writer *writer = &numbers->writer;
    Text *out = &emitter->out;
    numbers->arms = arms;
    numbers->arm_count = count;
    Exprs roots = arms_roots(emitter->arena, arms, count), nodes = walk(emitter->arena, roots.at, roots.count);
    EACH (node, nodes) {
        if ((*node)->op != OP_OPERAND) continue;
        Cell cell = find_operand(arms, count, emitter->program, *node)->cell;
        emit(out, indent, "const %s o%u = OPERAND_%s(%u);", ctype_name(ctype_of(writer, *node)), cell.column,
             CELL_NAMES[cell.kind], cell.column);
    }
    emit(out, indent++, "EACH_LANE {");
    write_values(writer, out, indent, roots);
    for (size_t i = 0; i < count; i++) {
        const Step *step = &arms[i]->step;
        EACH (update, step->updates)
            emit(out, indent, "%s = %s;", leaf_text(writer, emitter->program->states.at[update->state].leaf, NULL),
                 value_text(writer, update->value));
        EACH (store, step->stores)
            emit(out, indent, "if (%s) s%zu[%s][l] = %s;", value_text(writer, store->when), store->first,
                 index_text(writer, store->index, store->count), value_text(writer, store->value));
        EACH (increment, step->increments)
            emit(out, indent, "sum%zu[l] += %s;", increment->sum, value_text(writer, increment->amount));
    }
    emit(out, indent - 1, "}");
}

static void flush(Emitter *emitter) {
    const Numbers *numbers = emitter->data;
    for (size_t k = 0; k < emitter->program->sums.count; k++)
        if (emitter->program->sums.at[k].in_lanes && numbers->narrow[k] < C_I32)
            emit(&emitter->out, 2, "EACH_LANE wide%zu[l] += sum%zu[l], sum%zu[l] = 0;", k, k, k);
}

static void store_tile(Emitter *emitter) {
    const Numbers *numbers = emitter->data;
    move_states(emitter, true);
    for (size_t k = 0; k < emitter->program->sums.count; k++) {
        const Sum *sum = &emitter->program->sums.at[k];
        if (sum->in_lanes)
            emit(&emitter->out, 1, "EACH_LANE PUT_%s(sums, %u, %s%zu[l]);", CELL_NAMES[sum->cell.kind],
                 sum->cell.column, numbers->narrow[k] < C_I32 ? "wide" : "sum", k);
    }
}

const Form NUMBER_LANES = {FRAME_LANES, survey, declare, load_tile, write_step, flush, store_tile};
