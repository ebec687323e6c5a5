/* Bit-sliced lanes: each column is a few planes, and each step a circuit on whole vectors
 * of them. */
#include "codegen/sliced.h"

#include <string.h>

enum { MOST_GATES = 200000, MOST_LANE_BITS = 16384 };

static const double HISTORY_CYCLES = 7; /* for each tick, at the end of a run */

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
        types[c] = slicing.width.bits << 16 | slicing.wide.bits << 8 | (int)column->in_run << 2 |
                   slicing.width.is_signed << 1 | slicing.is_queued;
        emitter->hot_bits += (size_t)slicing.planes;
        if (column->in_run == RUN_HISTORY) emitter->vector_cycles += HISTORY_CYCLES;
        emitter->all_bits += (size_t)(slicing.planes + slicing.wide.bits);
    }
    emitter->layouts.tile = layout_new(emitter->arena, program, types, emitter->outline.rolled);
    return emitter->all_bits < MOST_LANE_BITS ? NULL : "its state is too large";
}

static double circuit_cycles(const Wiring *wiring) {
    static const double cycles_of[] = {
        [GATE_INPUT] = 0.1, [GATE_AND] = 0.4,      [GATE_OR] = 0.4,
        [GATE_XOR] = 0.4,   [GATE_MAJORITY] = 0.6, [GATE_SELECT] = 0.6};
    const bool *live = circuit_live(&wiring->circuit, wiring->outputs.at, wiring->outputs.count);
    double cycles = 1 + 0.3 * (double)wiring->outputs.count;
    for (size_t g = 0; g < wiring->circuit.gates.count; g++)
        cycles += live[g] * cycles_of[wiring->circuit.gates.at[g].kind];
    return cycles;
}

static const char *survey(Emitter *emitter) {
    const Program *program = emitter->program;
    const KernelRequest *request = &emitter->request;
    emitter->has_tile_struct |= request->target != TARGET_OPENCL_GPU;
    const char *obstacle = lay_out(emitter);
    if (obstacle) return obstacle;
    emitter->shapes =
        shapes_new(emitter->arena, &emitter->outline, &emitter->layouts, &emitter->table);
    size_t gates = 0;
    EACH (shape, emitter->shapes.all) {
        Arena *scratch = arena_child(emitter->arena);
        Wiring wiring = wire_up(scratch, emitter, shape, NULL, NULL);
        if (wiring.obstacle) return wiring.obstacle;
        emitter->vector_cycles += shape->frequency * circuit_cycles(&wiring);
        gates += wiring.circuit.gates.count;
        arena_free(scratch);
        if (gates > MOST_GATES) return "its circuit is too large";
    }
    emitter->shapes.size = gates / 2; /* a gate costs the compiler about half of an operation */
    emitter->data = find_bounds(emitter);
    emitter->edge_cycles =
        0.7 * (double)(2 * program->state_words + program->parameters + 2 * program->sum_words);
    emitter->run_ticks = program->is_in_runs ? RUN_TICKS : MOST_SEGMENT_TICKS;
    emitter->kernel.granule = request->target == TARGET_OPENCL_GPU ? 32 : 512;
    return NULL;
}

static void declare(Emitter *emitter) {
    Text *out = &emitter->out;
    if (emitter->data) text_print(out, "%s\n", FRAME_SPARE);
    if (emitter->program->is_in_runs) text_print(out, "%s\n", FRAME_HISTORIES);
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
    RunPart part = first_column(emitter, bank)->in_run;
    if (part == RUN_LENGTH)
        emit(&emitter->out, 1, "u32 place0; /* of the tick in its run, from 1 */");
    if (part == RUN_HISTORY)
        emit(&emitter->out, 1, "u32 bias%zu[%zu];", number, bank->columns.count);
    if (first_column(emitter, bank)->role == COLUMN_SUM)
        emit(&emitter->out, 1, "u32 added%zu[%zu]; /* additions since the flush */", number,
             bank->columns.count);
}

static void load_tile(Emitter *emitter) {
    Text *out = &emitter->out;
    for (size_t b = 0; b < emitter->layouts.tile.banks.count; b++) {
        const Bank *bank = &emitter->layouts.tile.banks.at[b];
        ColumnRole role = first_column(emitter, bank)->role;
        if (role == COLUMN_SCRATCH && first_column(emitter, bank)->in_run != RUN_HISTORY) continue;
        Slicing slicing = bank_slicing(emitter, bank);
        const char *name = bank_name(emitter, "b", b);
        open_bank_loop(emitter, bank, 1);
        if (role == COLUMN_SUM) {
            emit(out, 2, "clear_planes(%s[i], %d, lanes);", name, slicing.planes);
            emit(out, 2, "clear_planes(%s[i] + %d, %d, lanes);", name, slicing.planes,
                 slicing.wide.bits);
            emit(out, 2, "%s[i] = 0;", bank_name(emitter, "added", b));
        } else if (role == COLUMN_SCRATCH) {
            emit(out, 2, "clear_planes(%s[i] + HISTORY_BITS, 32, lanes);", name);
            emit(out, 2, "clear_planes(%s[i] + HISTORY_BITS + 32, 32, lanes);", name);
            emit(out, 2, "%s[i] = 0;", bank_name(emitter, "bias", b));
        } else {
            emit(out, 2, "load_planes(%s[i], %d, %s + cell * stride, lanes);", name, slicing.planes,
                 role == COLUMN_STATE ? "from" : "parameters");
        }
        emit(out, 1, "}");
    }
    write_lists_of_words(emitter);
}

static void write_gate(Text *out, const Circuit *circuit, size_t gate, bool *pending, int indent) {
    if (!pending[gate]) return;
    pending[gate] = false;
    for (size_t i = 0; i < 3; i++)
        write_gate(out, circuit, circuit->gates.at[gate].inputs[i] / 2, pending, indent);
    emit(out, indent, "const word g%zu = %s;", gate, gate_text(circuit, gate));
}

/* What is the same in all lanes is computed once, outside their loop. Each plane is stored as soon
 * as it is known, since a compiler keeps that order and would otherwise run out of registers. */
void write_circuit(Text *out, const Wiring *wiring, const char *loop, int indent) {
    const Circuit *circuit = &wiring->circuit;
    bool *pending = circuit_live(circuit, wiring->outputs.at, wiring->outputs.count);
    for (size_t g = 0; g < circuit->gates.count; g++)
        if (circuit->gates.at[g].is_uniform) write_gate(out, circuit, g, pending, indent);
    emit(out, indent, "%s {", loop);
    for (size_t i = 0; i < wiring->outputs.count; i++) {
        const char *target = wiring->targets.at[i];
        const MapValue *old = map_find(&circuit->known, target, strlen(target));
        write_gate(out, circuit, wiring->outputs.at[i] / 2, pending, indent + 1);
        if (old) write_gate(out, circuit, old->index, pending, indent + 1);
        emit(out, indent + 1, "%s = %s;", target, wire_text(circuit, wiring->outputs.at[i]));
    }
    emit(out, indent, "}");
}

static void write_shape(Emitter *emitter, const Shape *shape, int indent) {
    Text *out = &emitter->out;
    Arena *scratch = arena_child(emitter->arena);
    Wiring whole = wire_up(scratch, emitter, shape, emitter->data, NULL);
    if (!write_variants(emitter, shape, &whole, indent))
        write_circuit(out, &whole, "EACH_POINTER", indent);
    EACH (history, whole.falls)
        emit(out, indent, "%s += %s;", sliced_element(emitter, shape, "bias", *history),
             bank_name(emitter, "place", 0));
    EACH (sum, whole.sums) {
        const char *added = sliced_element(emitter, shape, "added", *sum);
        emit(out, indent, "if (++%s == %d) flush%td(%s, lanes), %s = 0;", added, ADDITIONS_TO_FLUSH,
             emitter->layouts.tile.addresses[*sum].bank, sliced_element(emitter, shape, "b", *sum),
             added);
    }
    arena_free(scratch);
}

/* Sets the columns that the last arms read. */
static void end_run(Emitter *emitter) {
    for (size_t b = 0; b < emitter->layouts.tile.banks.count; b++) {
        const Bank *bank = &emitter->layouts.tile.banks.at[b];
        const char *name = bank_name(emitter, "b", b), *bias = bank_name(emitter, "bias", b);
        if (first_column(emitter, bank)->in_run == RUN_LENGTH)
            emit(&emitter->out, 2, "if (run < %d) fill_planes(%s[0], TICK_BITS, run, lanes);",
                 RUN_TICKS, name);
        if (first_column(emitter, bank)->in_run == RUN_HISTORY)
            emit(&emitter->out, 2,
                 "for (size_t i = 0; i < %zu; i++) weigh_history(%s[i], %s[i], lanes), %s[i] = 0;",
                 bank->columns.count, name, bias, bias);
    }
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

const Form SLICED_LANES = {LANES_SLICED, FRAME_PLANES, survey,  declare,   declare_bank,
                           load_tile,    write_shape,  end_run, store_tile};
