/* Bit-sliced lanes: each column is a few planes, and each step a circuit on whole vectors
 * of them. */
#include "codegen/sliced.h"

enum { MOST_GATES = 200000, MOST_LANE_BITS = 16384 };

/* A tile whose designs all have small bounds on a state leaves its top planes at 0. Each step is
 * written again for up to this many spare planes, where that pays for the compiler's time. */
enum {
    MOST_SPARE = 2,
    FEWEST_PLANES_TO_SPARE = 4,
    MOST_GATES_TO_REPEAT = 3000,
    FEWEST_DESIGNS_TO_SPARE = 8192
};
enum { MOST_BOUNDS_TESTED = 50 };

static Slicing bank_slicing(const Emitter *emitter, const Bank *bank) {
    return slicing_of(emitter, bank->columns.at[0]);
}

static const char *lay_out(Emitter *emitter) {
    const Program *program = emitter->program;
    const bool *used = columns_in_tile(emitter->arena, &emitter->outline);
    int *types = NEW(emitter->arena, int, program->columns.count);
    if (program->arrays.count) return "it reaches a long array by a run-time index";
    for (size_t c = 0; c < program->columns.count; c++) {
        const Column *column = &program->columns.at[c];
        types[c] = NO_BANK;
        if (column->role == COLUMN_PARAMETER && !used[c]) continue;
        if (cell_for(column->leaf->type, column->range) != CELL_INT32)
            return "it computes with numbers of over 32 bits";
        Slicing slicing = slicing_of(emitter, c);
        types[c] = slicing.width.bits << 16 | slicing.wide.bits << 8 |
                   slicing.width.is_signed << 1 | slicing.is_queued;
        emitter->hot_bits += (size_t)slicing.planes;
        emitter->all_bits += (size_t)(slicing.planes + slicing.wide.bits);
    }
    emitter->layouts.tile = layout_new(emitter->arena, program, types, emitter->outline.rolled);
    return emitter->all_bits < MOST_LANE_BITS ? NULL : "its state is too large";
}

/* Pairs each state with the parameter that is its upper bound, as `wire_up` takes them. */
static size_t *find_bounds(const Emitter *emitter) {
    const Program *program = emitter->program;
    size_t *bounds = NEW(emitter->arena, size_t, program->columns.count);
    for (size_t s = 0; s < program->columns.count; s++) {
        Width width = slicing_of(emitter, s).width;
        if (!program->columns.at[s].high || width.is_signed || width.bits < FEWEST_PLANES_TO_SPARE)
            continue;
        for (size_t p = 0; p < program->columns.count; p++) {
            const Column *parameter = &program->columns.at[p];
            if (parameter->role != COLUMN_PARAMETER ||
                parameter->start != program->columns.at[s].high)
                continue;
            Width own = slicing_of(emitter, p).width;
            bool is_loaded = emitter->layouts.tile.addresses[p].bank != NO_BANK;
            if (is_loaded && own.bits == width.bits && !own.is_signed)
                bounds[s] = bounds[p] = p + 1;
        }
    }
    return bounds;
}

static double circuit_cycles(const Wiring *wiring) {
    static const double cycles_of[] = {[GATE_INPUT] = 0.1,
                                       [GATE_AND] = 0.4,
                                       [GATE_XOR] = 0.4,
                                       [GATE_MAJORITY] = 0.6,
                                       [GATE_SELECT] = 0.6};
    const bool *live = circuit_live(&wiring->circuit, wiring->outputs.at, wiring->outputs.count);
    double cycles = 1 + 0.3 * (double)wiring->outputs.count;
    for (size_t g = 0; g < wiring->circuit.gates.count; g++)
        cycles += live[g] * cycles_of[wiring->circuit.gates.at[g].kind];
    return cycles;
}

static const char *survey(Emitter *emitter) {
    const Program *program = emitter->program;
    const KernelRequest *request = &emitter->request;
    const char *obstacle = lay_out(emitter);
    if (obstacle) return obstacle;
    emitter->shapes =
        shapes_new(emitter->arena, &emitter->outline, &emitter->layouts, &emitter->table);
    size_t gates = 0;
    EACH (shape, emitter->shapes.all) {
        Arena *scratch = arena_child(emitter->arena);
        Wiring wiring = wire_up(scratch, emitter, shape, NULL, 0);
        if (wiring.obstacle) return wiring.obstacle;
        emitter->vector_cycles += shape->frequency * circuit_cycles(&wiring);
        gates += wiring.circuit.gates.count;
        arena_free(scratch);
        if (gates > MOST_GATES) return "its circuit is too large";
    }
    emitter->shapes.size = gates / 2; /* a gate costs the compiler about half of an operation */
    bool may_repeat = request->target != TARGET_OPENCL_GPU && !emitter->outline.rolled &&
                      gates <= MOST_GATES_TO_REPEAT;
    if (may_repeat &&
        (request->designs >= FEWEST_DESIGNS_TO_SPARE || request->form == LANES_SLICED))
        emitter->data = find_bounds(emitter);
    emitter->edge_cycles =
        0.7 * (double)(2 * program->state_words + program->parameters + 2 * program->sum_words);
    emitter->run_ticks = MOST_SEGMENT_TICKS;
    emitter->kernel.granule = request->target == TARGET_OPENCL_GPU ? 32 : 512;
    return NULL;
}

static void declare(Emitter *emitter) {
    Text *out = &emitter->out;
    for (size_t b = 0; b < emitter->layouts.tile.banks.count; b++) {
        const Bank *bank = &emitter->layouts.tile.banks.at[b];
        if (first_column(emitter, bank)->role != COLUMN_SUM) continue;
        Slicing sum = bank_slicing(emitter, bank);
        emit(out, 0, "SHARED void flush%zu(Plane *sum, int lanes) {", b);
        if (sum.is_queued)
            emit(out, 1, "count_planes(sum, sum + %d, %d, lanes);", sum.planes, sum.wide.bits);
        else
            emit(out, 1, "flush_planes(sum, %d, %d, sum + %d, %d, lanes);", sum.planes,
                 sum.width.is_signed, sum.planes, sum.wide.bits);
        emit(out, 0, "}");
    }
}

static void declare_bank(Emitter *emitter, size_t number) {
    const Bank *bank = &emitter->layouts.tile.banks.at[number];
    Slicing slicing = bank_slicing(emitter, bank);
    emit(&emitter->out, 1, "Plane b%zu[%zu][%d]; /* %s */", number, bank->columns.count,
         slicing.planes + slicing.wide.bits, bank_comment(emitter, bank));
    if (first_column(emitter, bank)->role == COLUMN_SUM)
        emit(&emitter->out, 1, "u32 added%zu[%zu]; /* additions since the flush */", number,
             bank->columns.count);
}

static void load_tile(Emitter *emitter) {
    Text *out = &emitter->out;
    const size_t *bounds = emitter->data;
    for (size_t b = 0; b < emitter->layouts.tile.banks.count; b++) {
        const Bank *bank = &emitter->layouts.tile.banks.at[b];
        ColumnRole role = first_column(emitter, bank)->role;
        if (role == COLUMN_SCRATCH) continue;
        Slicing slicing = bank_slicing(emitter, bank);
        const char *name = bank_name(emitter, "b", b);
        open_bank_loop(emitter, bank, 1);
        if (role == COLUMN_SUM) {
            emit(out, 2, "clear_planes(%s[i], %d, lanes);", name, slicing.planes);
            emit(out, 2, "clear_planes(%s[i] + %d, %d, lanes);", name, slicing.planes,
                 slicing.wide.bits);
            emit(out, 2, "%s[i] = 0;", bank_name(emitter, "added", b));
        } else {
            emit(out, 2, "load_planes(%s[i], %d, %s + cell * stride, lanes);", name, slicing.planes,
                 role == COLUMN_STATE ? "from" : "parameters");
        }
        emit(out, 1, "}");
        size_t column = bank->columns.at[0];
        if (bounds && bounds[column] == column + 1)
            emit(out, 1, "const int spare%zu = spare_planes(%s[0], %d, lanes);", column, name,
                 slicing.planes);
    }
}

/* What is the same in all lanes is computed once, outside their loop. */
static void write_circuit(Text *out, const Wiring *wiring, int indent) {
    const Circuit *circuit = &wiring->circuit;
    const bool *live = circuit_live(circuit, wiring->outputs.at, wiring->outputs.count);
    for (size_t g = 0; g < circuit->gates.count; g++)
        if (live[g] && circuit->gates.at[g].is_uniform)
            emit(out, indent, "const word g%zu = %s;", g, gate_text(circuit, g));
    emit(out, indent, "EACH_WORD {");
    for (size_t g = 0; g < circuit->gates.count; g++)
        if (live[g] && !circuit->gates.at[g].is_uniform)
            emit(out, indent + 1, "const word g%zu = %s;", g, gate_text(circuit, g));
    for (size_t i = 0; i < wiring->outputs.count; i++)
        emit(out, indent + 1, "%s = %s;", wiring->targets.at[i],
             wire_text(circuit, wiring->outputs.at[i]));
    emit(out, indent, "}");
}

static void write_shape(Emitter *emitter, const Shape *shape, int indent) {
    Text *out = &emitter->out;
    Arena *scratch = arena_child(emitter->arena);
    Wiring whole = wire_up(scratch, emitter, shape, emitter->data, 0);
    bool repeats = whole.bounds.count && whole.bounds.count <= MOST_BOUNDS_TESTED;
    for (int spare = MOST_SPARE; repeats && spare > 0; spare--) {
        Text test = text_new(scratch);
        EACH (bound, whole.bounds)
            text_print(&test, "%sspare%zu >= %d", test.length ? " && " : "", *bound, spare);
        emit(out, indent, "%sif (%s) {", spare < MOST_SPARE ? "} else " : "", test.at);
        Wiring shorter = wire_up(scratch, emitter, shape, emitter->data, spare);
        write_circuit(out, &shorter, indent + 1);
    }
    if (repeats) emit(out, indent, "} else {");
    write_circuit(out, &whole, indent + repeats);
    if (repeats) emit(out, indent, "}");
    EACH (sum, whole.sums) {
        const char *added = sliced_element(emitter, shape, "added", *sum);
        emit(out, indent, "if (++%s == %d) flush%td(%s, lanes), %s = 0;", added, ADDITIONS_TO_FLUSH,
             emitter->layouts.tile.addresses[*sum].bank, sliced_element(emitter, shape, "b", *sum),
             added);
    }
    arena_free(scratch);
}

static void store_tile(Emitter *emitter) {
    Text *out = &emitter->out;
    for (size_t b = 0; b < emitter->layouts.tile.banks.count; b++) {
        const Bank *bank = &emitter->layouts.tile.banks.at[b];
        ColumnRole role = first_column(emitter, bank)->role;
        if (role != COLUMN_STATE && role != COLUMN_SUM) continue;
        Slicing slicing = bank_slicing(emitter, bank);
        const char *name = bank_name(emitter, "b", b), *added = bank_name(emitter, "added", b);
        open_bank_loop(emitter, bank, 1);
        if (role == COLUMN_STATE) {
            emit(out, 2, "store_planes(%s[i], %d, %d, to + cell * stride, lanes);", name,
                 slicing.planes, slicing.width.is_signed);
        } else {
            if (slicing.is_queued)
                emit(out, 2, "clear_planes(%s[i] + %s[i], %d - %s[i], lanes);", name, added,
                     slicing.planes, added);
            emit(out, 2, "flush%zu(%s[i], lanes);", b, name);
            emit(out, 2, "store_planes(%s[i] + %d, %d, %d, sums + cell * stride, lanes);", name,
                 slicing.planes, slicing.wide.bits, slicing.wide.is_signed);
        }
        emit(out, 1, "}");
    }
}

const Form SLICED_LANES = {LANES_SLICED, FRAME_PLANES, survey, declare,   declare_bank,
                           load_tile,    write_shape,  NULL,   store_tile};
