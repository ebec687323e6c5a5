/* Bit-sliced lanes: each step becomes a circuit, with as many planes for a number as its range needs. */
#include <math.h>
#include <string.h>

#include "codegen/emit.h"
#include "codegen/gates.h"
#include "model/walk.h"

/* A narrow sum has this many planes more than one increment, and is flushed before they can overflow. */
enum { HEADROOM_BITS = 4, LARGEST_SLICED_TABLE = 256, MOST_GATES = 200000 };

/* A tile whose designs all have small bounds on a state leaves its top planes at 0. Each step is written again for up
 * to this many spare planes, where that pays for the compiler's time. */
enum { MOST_SPARE = 2, FEWEST_PLANES_TO_SPARE = 4, MOST_GATES_TO_REPEAT = 3000, FEWEST_DESIGNS_TO_SPARE = 8192 };

typedef struct {
    bool *parameter_is_read;
    bool *is_bound; /* of each parameter: whether it is a state's upper bound, with planes that may be spare */
    size_t *bounds; /* of each state: 1 more than that parameter's number, or 0 */
    bool impossible;
    size_t gates;
} Sliced;

/* The circuit of one tick. */
typedef struct {
    Emitter *emitter;
    Sliced *sliced;
    Circuit circuit;
    Map values;
    const Arm *const *arms;
    size_t arm_count;
    LIST(Wire) outputs;
    Strings targets;
    int spare;
    bool *bounds_used;
} Wiring;

static Width width_of_range(Interval range) { return width_for(range.low, range.high); }

static Width width_of(Emitter *emitter, Expr e) { return width_of_range(range_of(&emitter->program->ranges, e)); }

static Width sum_width(const Sum *sum, double additions) {
    return width_for(sum->step.low * additions, sum->step.high * additions);
}

static Width narrow_width(const Sum *sum) { return sum_width(sum, (1 << HEADROOM_BITS) - 1); }

static Width wide_width(const Sum *sum) { return sum_width(sum, MOST_SEGMENT_TICKS); }

/* On a CPU a sum of single bits keeps each in a plane of its own until the flush, which saves most of its stores. */
static bool is_queued(const Emitter *emitter, const Sum *sum) {
    return emitter->kernel.warp == 1 && sum->step.low == 0 && sum->step.high <= 1;
}

static int narrow_planes(const Emitter *emitter, const Sum *sum) {
    return is_queued(emitter, sum) ? (1 << HEADROOM_BITS) - 1 : narrow_width(sum).bits;
}

static Bits read_planes(Wiring *wiring, const char *name, size_t number, Width width) {
    const Sliced *sliced = wiring->sliced;
    size_t bound = !strcmp(name, "s")                               ? sliced->bounds[number]
                   : !strcmp(name, "p") && sliced->is_bound[number] ? number + 1
                                                                    : 0;
    if (bound) wiring->bounds_used[bound - 1] = true, width.bits -= wiring->spare;
    Bits bits = {0};
    for (int p = 0; p < width.bits; p++)
        bits.at[p] = wire_input(&wiring->circuit, format(wiring->circuit.arena, "%s%zu[%d][w]", name, number, p));
    return bits_extend(bits, width);
}

static void write_planes(Wiring *wiring, const char *name, size_t number, Width width, const Bits *bits) {
    Arena *arena = wiring->circuit.arena;
    Bits before = read_planes(wiring, name, number, width);
    for (int p = 0; p < width.bits; p++) {
        if (bits->at[p] == before.at[p] || before.at[p] == WIRE_0) continue;
        PUSH(arena, wiring->outputs, bits->at[p]);
        PUSH(arena, wiring->targets, wiring->circuit.gates.at[before.at[p] / 2].text);
    }
}

static Bits leaf_bits(Wiring *wiring, Expr e, Width width) {
    if (e->op == OP_STATE) return read_planes(wiring, "s", e->index, width);
    if (e->op == OP_PARAMETER) {
        wiring->sliced->parameter_is_read[e->index] = true;
        wiring->sliced->impossible |= wiring->emitter->program->parameters.at[e->index].cell.kind != CELL_INT32;
        return read_planes(wiring, "p", e->index, width);
    }
    Cell cell = find_operand(wiring->arms, wiring->arm_count, wiring->emitter->program, e)->cell;
    wiring->sliced->impossible |= cell.kind != CELL_INT32;
    Bits bits = {0};
    for (int p = 0; p < width.bits; p++)
        bits.at[p] = wire_input(&wiring->circuit, format(wiring->circuit.arena, "OPERAND_BIT(%u, %d)", cell.column, p));
    return bits_extend(bits, width);
}

static Bits table_bits(Wiring *wiring, const Table *table, const Bits *index, size_t first, int bit, Width width) {
    if (bit < 0) return bits_constant((int64_t)table->values[smaller(first, table->count - 1)]);
    Bits low = table_bits(wiring, table, index, first, bit - 1, width);
    Bits high = table_bits(wiring, table, index, first + ((size_t)1 << bit), bit - 1, width);
    return bits_select(&wiring->circuit, index->at[bit], &high, &low, width);
}

/* The power of two that `e` is, or -1. */
static int shift_of(Expr e) {
    int exponent;
    return is_constant(e) && frexp(e->value, &exponent) == 0.5 ? exponent - 1 : -1;
}

static Bits shifted(const Bits *a, Expr e, Width width) {
    Bits bits = {0};
    for (int p = 0, shift = shift_of(e->b); p < width.bits; p++)
        bits.at[p] = e->op == OP_DIV ? a->at[smaller((size_t)p + (size_t)shift, MOST_BITS - 1)]
                     : p < shift     ? a->at[p]
                                     : WIRE_0;
    return bits_extend(bits, width);
}

static bool can_slice(Emitter *emitter, Expr e) {
    if (!is_whole(e) || e->op == OP_LOAD || width_of(emitter, e).bits > 32) return false;
    if (e->op == OP_DIV || e->op == OP_MOD) return shift_of(e->b) >= 0;
    if (e->op != OP_TABLE) return true;
    Interval index = range_of(&emitter->program->ranges, e->a);
    return index.low >= 0 && index.high < LARGEST_SLICED_TABLE;
}

static const Bits *value_of(const Wiring *wiring, Expr e) { return e ? note_of(&wiring->values, e)->pointer : NULL; }

/* Whether `e` is `state < high`, for a state that is never negative and its own upper bound. */
static bool is_below_top(const Program *program, Expr e) {
    if (e->a->op != OP_STATE || program->states.at[e->a->index].range.low < 0) return false;
    return program->states.at[e->a->index].high ==
           // NOLINTNEXTLINE(clang-analyzer-core.*): a comparison has two operands
           (e->b->op == OP_PARAMETER ? program->parameters.at[e->b->index].value : e->b);
}

static Bits node_bits(Wiring *wiring, Expr e) {
    Emitter *emitter = wiring->emitter;
    Circuit *circuit = &wiring->circuit;
    Width width = width_of(emitter, e);
    if (is_constant(e)) return bits_constant((int64_t)e->value);
    if (is_leaf(e)) return leaf_bits(wiring, e, width);
    const Bits *a = value_of(wiring, e->a), *b = value_of(wiring, e->b ? e->b : e->a);
    Width common = width_of_range(
        interval_union(range_of(&emitter->program->ranges, e->a), range_of(&emitter->program->ranges, e->b)));
    switch (e->op) {
    case OP_TABLE: return table_bits(wiring, e->table, a, 0, common.bits - 1, width);
    case OP_NOT: return (Bits){{a->at[0] ^ 1}};
    case OP_AND: return (Bits){{wire_and(circuit, a->at[0], b->at[0])}};
    case OP_OR: return (Bits){{wire_or(circuit, a->at[0], b->at[0])}};
    case OP_LESS:
        return (Bits){{(is_below_top(emitter->program, e) ? bits_short_of : bits_less)(circuit, a, b, common)}};
    case OP_EQUAL: return (Bits){{bits_equal(circuit, a, b, common)}};
    case OP_MIN: return bits_select(circuit, bits_less(circuit, b, a, common), b, a, width);
    case OP_MAX: return bits_select(circuit, bits_less(circuit, b, a, common), a, b, width);
    case OP_ADD:
    case OP_SUBTRACT: return bits_add(circuit, a, b, e->op == OP_SUBTRACT, width);
    case OP_MULTIPLY: return bits_multiply(circuit, a, b, width);
    case OP_DIV:
    case OP_MOD: return shifted(a, e, width);
    default: return bits_select(circuit, a->at[0], b, value_of(wiring, e->c), width);
    }
}

static void add_increments(Wiring *wiring, size_t k) {
    const Sum *kept = &wiring->emitter->program->sums.at[k];
    bool queued = is_queued(wiring->emitter, kept);
    Width width = narrow_width(kept);
    Bits sum = queued ? bits_constant(0) : read_planes(wiring, "sum", k, width);
    for (size_t i = 0; i < wiring->arm_count; i++)
        EACH (increment, wiring->arms[i]->step.increments)
            if (increment->sum == k)
                sum = bits_add(&wiring->circuit, &sum, value_of(wiring, increment->amount), false, width);
    if (queued) {
        PUSH(wiring->circuit.arena, wiring->outputs, sum.at[0]);
        PUSH(wiring->circuit.arena, wiring->targets, format(wiring->circuit.arena, "sum%zu[added%zu][w]", k, k));
    } else {
        write_planes(wiring, "sum", k, width, &sum);
    }
}

static Wiring wire_up(Emitter *emitter, Arena *arena, const Arm *const *arms, size_t count, int spare) {
    const Program *program = emitter->program;
    Wiring wiring = {
        emitter, emitter->data,      circuit_new(arena), map_new(arena),
        arms,    .arm_count = count, .spare = spare,     .bounds_used = NEW(arena, bool, program->parameters.count)};
    Sliced *sliced = wiring.sliced;
    Exprs roots = arms_roots(arena, arms, count), nodes = walk(arena, roots.at, roots.count);
    EACH (node, nodes) {
        sliced->impossible |= !can_slice(emitter, *node) || sliced->gates + wiring.circuit.gates.count > MOST_GATES;
        if (sliced->impossible) return wiring;
        Bits *bits = NEW(arena, Bits, 1);
        *bits = node_bits(&wiring, *node);
        note(&wiring.values, *node)->pointer = bits;
    }
    Map added = map_new(arena);
    for (size_t i = 0; i < count; i++) {
        sliced->impossible |= arms[i]->step.stores.count > 0;
        EACH (update, arms[i]->step.updates)
            write_planes(&wiring, "s", update->state, width_of_range(program->states.at[update->state].range),
                         value_of(&wiring, update->value));
        EACH (increment, arms[i]->step.increments)
            if (!map_put(&added, &increment->sum, sizeof(size_t))->index++) add_increments(&wiring, increment->sum);
    }
    return wiring;
}

static double step_cycles(Emitter *emitter, const Arm *const *arms, size_t count) {
    static const double cycles_of[] = {
        [GATE_INPUT] = 0.1, [GATE_AND] = 0.4, [GATE_XOR] = 0.4, [GATE_MAJORITY] = 0.6, [GATE_SELECT] = 0.6};
    Arena *scratch = arena_child(emitter->arena);
    Wiring wiring = wire_up(emitter, scratch, arms, count, 0);
    const bool *live = circuit_live(&wiring.circuit, wiring.outputs.at, wiring.outputs.count);
    double cycles = 1 + 0.3 * (double)wiring.outputs.count;
    for (size_t g = 0; g < wiring.circuit.gates.count; g++)
        cycles += live[g] * cycles_of[wiring.circuit.gates.at[g].kind];
    wiring.sliced->gates += wiring.circuit.gates.count;
    arena_free(scratch);
    return cycles;
}

static void find_bounds(Emitter *emitter, Sliced *sliced) {
    const Program *program = emitter->program;
    for (size_t s = 0; s < program->states.count; s++) {
        Width width = width_of_range(program->states.at[s].range);
        for (size_t p = 0; p < program->parameters.count && !width.is_signed && width.bits >= FEWEST_PLANES_TO_SPARE;
             p++) {
            if (!sliced->parameter_is_read[p] || program->parameters.at[p].value != program->states.at[s].high)
                continue;
            Width own = width_of(emitter, program->parameters.at[p].leaf);
            if (own.bits == width.bits && !own.is_signed) sliced->bounds[s] = p + 1, sliced->is_bound[p] = true;
        }
    }
}

static bool survey(Emitter *emitter) {
    const Program *program = emitter->program;
    Sliced *sliced = emitter->data = NEW(emitter->arena, Sliced, 1);
    sliced->parameter_is_read = NEW(emitter->arena, bool, program->parameters.count);
    sliced->is_bound = NEW(emitter->arena, bool, program->parameters.count);
    sliced->bounds = NEW(emitter->arena, size_t, program->states.count);
    EACH (sum, program->sums)
        if (sum->in_lanes && sum->cell.kind != CELL_INT32) return false;
    emitter->vector_cycles = mean_over_ticks(emitter, step_cycles);
    if (emitter->request.target != TARGET_OPENCL_GPU && sliced->gates <= MOST_GATES_TO_REPEAT &&
        (emitter->request.designs >= FEWEST_DESIGNS_TO_SPARE || emitter->request.form == LANES_SLICED))
        find_bounds(emitter, sliced);
    sliced->gates = 0;
    EACH (state, program->states) emitter->hot_bits += (size_t)width_of_range(state->range).bits;
    for (size_t p = 0; p < program->parameters.count; p++)
        if (sliced->parameter_is_read[p])
            emitter->hot_bits += (size_t)width_of(emitter, program->parameters.at[p].leaf).bits;
    EACH (sum, program->sums) {
        emitter->hot_bits += sum->in_lanes ? (size_t)narrow_planes(emitter, sum) : 0;
        emitter->all_bits += sum->in_lanes ? (size_t)wide_width(sum).bits : 0;
    }
    emitter->all_bits += emitter->hot_bits;
    emitter->edge_cycles = 0.7 * (2 * program->state_columns + program->parameter_columns + 2 * program->sum_columns);
    emitter->run_ticks = MOST_SEGMENT_TICKS;
    emitter->kernel.sliced = true;
    emitter->kernel.granule = emitter->request.target == TARGET_OPENCL_GPU ? 32 : 512;
    return !sliced->impossible && emitter->all_bits < 16384;
}

static void declare(Emitter *emitter) {
    for (size_t k = 0; k < emitter->program->sums.count; k++) {
        const Sum *sum = &emitter->program->sums.at[k];
        if (sum->in_lanes && is_queued(emitter, sum))
            emit(&emitter->out, 0,
                 "SHARED void flush%zu(Plane *narrow, Plane *wide, int lanes) { count_planes(narrow, wide, %d, lanes); "
                 "}",
                 k, wide_width(sum).bits);
        else if (sum->in_lanes)
            emit(&emitter->out, 0,
                 "SHARED void flush%zu(Plane *narrow, Plane *wide, int lanes) { flush_planes(narrow, %d, %d, wide, %d, "
                 "lanes); }",
                 k, narrow_width(sum).bits, narrow_width(sum).is_signed, wide_width(sum).bits);
    }
}

static void load_tile(Emitter *emitter) {
    const Program *program = emitter->program;
    const Sliced *sliced = emitter->data;
    Text *out = &emitter->out;
    for (size_t s = 0; s < program->states.count; s++) {
        int bits = width_of_range(program->states.at[s].range).bits;
        emit(out, 1, "Plane s%zu[%d]; /* %s */", s, bits, comment_text(emitter->arena, program->states.at[s].name));
        emit(out, 1, "load_planes(s%zu, %d, from + %u * stride, lanes);", s, bits, program->state_cells[s].column);
    }
    for (size_t p = 0; p < program->parameters.count; p++) {
        int bits = width_of(emitter, program->parameters.at[p].leaf).bits;
        if (!sliced->parameter_is_read[p]) continue;
        emit(out, 1, "Plane p%zu[%d];", p, bits);
        emit(out, 1, "load_planes(p%zu, %d, parameters + columns[%zu] * stride, lanes);", p, bits, p);
        if (sliced->is_bound[p]) emit(out, 1, "const int spare%zu = spare_planes(p%zu, %d, lanes);", p, p, bits);
    }
    for (size_t k = 0; k < program->sums.count; k++) {
        const Sum *sum = &program->sums.at[k];
        if (!sum->in_lanes) continue;
        int narrow = narrow_planes(emitter, sum), wide = wide_width(sum).bits;
        emit(out, 1, "Plane sum%zu[%d], wide%zu[%d]; /* %s */", k, narrow, k, wide,
             comment_text(emitter->arena, sum->name));
        emit(out, 1, "clear_planes(sum%zu, %d, lanes), clear_planes(wide%zu, %d, lanes);", k, narrow, k, wide);
        emit(out, 1, "u32 added%zu = 0;", k);
    }
}

static void write_circuit(Wiring wiring, int indent) {
    Text *out = &wiring.emitter->out;
    const Circuit *circuit = &wiring.circuit;
    const bool *live = circuit_live(circuit, wiring.outputs.at, wiring.outputs.count);
    for (int per_word = 0; per_word < 2; per_word++) {
        if (per_word) emit(out, indent, "EACH_WORD {");
        for (size_t g = 0; g < circuit->gates.count; g++) {
            bool operand = circuit->gates.at[g].kind == GATE_INPUT && circuit->gates.at[g].text[0] == 'O';
            if (live[g] && operand != per_word)
                emit(out, indent + per_word, "const word g%zu = %s;", g, gate_text(circuit, g));
        }
    }
    for (size_t i = 0; i < wiring.outputs.count; i++)
        emit(out, indent + 1, "%s = %s;", wiring.targets.at[i], wire_text(circuit, wiring.outputs.at[i]));
    emit(out, indent, "}");
}

static void write_step(Emitter *emitter, const Arm *const *arms, size_t count, int indent) {
    Text *out = &emitter->out;
    Arena *scratch = arena_child(emitter->arena);
    Wiring whole = wire_up(emitter, scratch, arms, count, 0);
    bool repeated = false;
    for (int spare = MOST_SPARE; spare > 0; spare--) {
        Text test = text_new(scratch);
        for (size_t p = 0; p < emitter->program->parameters.count; p++)
            if (whole.bounds_used[p] && test.length < 1000)
                text_print(&test, "%sspare%zu >= %d", test.length ? " && " : "", p, spare);
        if (!test.length || test.length >= 1000) break;
        emit(out, indent, "%sif (%s) {", repeated ? "} else " : "", test.at);
        write_circuit(wire_up(emitter, scratch, arms, count, spare), indent + 1);
        repeated = true;
    }
    if (repeated) emit(out, indent, "} else {");
    write_circuit(whole, indent + repeated);
    if (repeated) emit(out, indent, "}");
    for (size_t i = 0; i < count; i++)
        EACH (increment, arms[i]->step.increments) {
            size_t k = increment->sum;
            emit(out, indent, "if (++added%zu == %d) flush%zu(sum%zu, wide%zu, lanes), added%zu = 0;", k,
                 (1 << HEADROOM_BITS) - 1, k, k, k, k);
        }
    arena_free(scratch);
}

static void store_tile(Emitter *emitter) {
    const Program *program = emitter->program;
    for (size_t s = 0; s < program->states.count; s++) {
        Width width = width_of_range(program->states.at[s].range);
        emit(&emitter->out, 1, "store_planes(s%zu, %d, %d, to + %u * stride, lanes);", s, width.bits, width.is_signed,
             program->state_cells[s].column);
    }
    for (size_t k = 0; k < program->sums.count; k++) {
        const Sum *sum = &program->sums.at[k];
        if (!sum->in_lanes) continue;
        if (is_queued(emitter, sum))
            emit(&emitter->out, 1, "clear_planes(sum%zu + added%zu, %d - added%zu, lanes);", k, k,
                 narrow_planes(emitter, sum), k);
        emit(&emitter->out, 1, "flush%zu(sum%zu, wide%zu, lanes);", k, k, k);
        emit(&emitter->out, 1, "store_planes(wide%zu, %d, %d, sums + %u * stride, lanes);", k, wide_width(sum).bits,
             wide_width(sum).is_signed, sum->cell.column);
    }
}

const Form SLICED_LANES = {FRAME_PLANES, survey, declare, load_tile, write_step, NULL, store_tile};
