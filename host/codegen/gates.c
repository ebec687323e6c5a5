/* A circuit of logic gates, and integer arithmetic built from it. */
#include "codegen/gates.h"

#include <math.h>
#include <string.h>

Circuit circuit_new(Arena *arena) {
    Circuit circuit = {arena, .known = map_new(arena)};
    PUSH(arena, circuit.gates, {.kind = GATE_ZERO});
    return circuit;
}

static Wire intern(Circuit *circuit, Gate gate, const void *key, size_t size) {
    MapValue *known = map_put(&circuit->known, key, size);
    if (!known->index) {
        known->index = circuit->gates.count;
        PUSH(circuit->arena, circuit->gates, gate);
    }
    return (Wire)(2 * known->index);
}

static Wire gate(Circuit *circuit, GateKind kind, Wire a, Wire b, Wire c) {
    return intern(circuit, (Gate){kind, {a, b, c}, NULL}, (Wire[]){kind, a, b, c},
                  4 * sizeof(Wire));
}

Wire wire_input(Circuit *circuit, const char *text, bool is_uniform) {
    return intern(circuit, (Gate){GATE_INPUT, .text = text, is_uniform}, text, strlen(text));
}

Wire wire_and(Circuit *circuit, Wire a, Wire b) {
    if (a > b) return wire_and(circuit, b, a);
    if (a == WIRE_0 || a == (b ^ 1)) return WIRE_0;
    if (a == WIRE_1 || a == b) return b;
    /* Vector units can invert one input of an "and" for nothing, but not both. */
    return a & b & 1 ? gate(circuit, GATE_OR, a ^ 1, b ^ 1, 0) ^ 1
                     : gate(circuit, GATE_AND, a, b, 0);
}

Wire wire_or(Circuit *circuit, Wire a, Wire b) { return wire_and(circuit, a ^ 1, b ^ 1) ^ 1; }

static Wire wire_xor(Circuit *circuit, Wire a, Wire b) {
    if (a > b) return wire_xor(circuit, b, a);
    Wire flip = (a ^ b) & 1;
    a &= ~1u, b &= ~1u;
    return (a == b ? WIRE_0 : a == WIRE_0 ? b : gate(circuit, GATE_XOR, a, b, 0)) ^ flip;
}

static Wire wire_majority(Circuit *circuit, Wire a, Wire b, Wire c) {
    if (a > b) return wire_majority(circuit, b, a, c);
    if (b > c) return wire_majority(circuit, a, c, b);
    if (a <= WIRE_1) return a == WIRE_0 ? wire_and(circuit, b, c) : wire_or(circuit, b, c);
    if (a == b || b == c) return b;
    if (a == (b ^ 1) || b == (c ^ 1)) return a == (b ^ 1) ? c : a;
    Wire flip = (a & 1) + (b & 1) + (c & 1) >= 2;
    return gate(circuit, GATE_MAJORITY, a ^ flip, b ^ flip, c ^ flip) ^ flip;
}

Wire wire_select(Circuit *circuit, Wire select, Wire then, Wire otherwise) {
    if (select & 1) return wire_select(circuit, select ^ 1, otherwise, then);
    if (select == WIRE_0 || then == otherwise) return otherwise;
    if (otherwise <= WIRE_1)
        return otherwise ? wire_or(circuit, select ^ 1, then) : wire_and(circuit, select, then);
    if (then <= WIRE_1)
        return then ? wire_or(circuit, select, otherwise)
                    : wire_and(circuit, select ^ 1, otherwise);
    return gate(circuit, GATE_SELECT, select, then, otherwise);
}

Width width_for(double low, double high) {
    Width width = {1, low < 0};
    while (width.bits < 64 &&
           (ldexp(1, width.bits - width.is_signed) <= high || -ldexp(1, width.bits - 1) > low))
        width.bits++;
    return width;
}

Bits bits_constant(int64_t value) {
    Bits result;
    for (int i = 0; i < MOST_BITS; i++) result.at[i] = (uint64_t)value >> i & 1;
    return result;
}

Bits bits_extend(Bits a, Width width) {
    for (int i = width.bits; i < MOST_BITS; i++)
        a.at[i] = width.is_signed ? a.at[width.bits - 1] : WIRE_0;
    return a;
}

Bits bits_add(Circuit *circuit, const Bits *a, const Bits *b, bool subtract, Width width) {
    Bits sum = {0};
    Wire carry = subtract;
    for (int i = 0; i < width.bits; i++) {
        Wire addend = b->at[i] ^ subtract;
        sum.at[i] = wire_xor(circuit, wire_xor(circuit, a->at[i], addend), carry);
        carry = wire_majority(circuit, a->at[i], addend, carry);
    }
    return bits_extend(sum, width);
}

Bits bits_multiply(Circuit *circuit, const Bits *a, const Bits *b, Width width) {
    Bits product = {0};
    for (int shift = 0; shift < width.bits; shift++) {
        Bits partial = {0};
        for (int i = shift; i < width.bits; i++)
            partial.at[i] = wire_and(circuit, a->at[i - shift], b->at[shift]);
        product = bits_add(circuit, &product, &partial, false, width);
    }
    return product;
}

Bits bits_select(Circuit *circuit, Wire select, const Bits *then, const Bits *otherwise,
                 Width width) {
    Bits result = {0};
    for (int i = 0; i < width.bits; i++)
        result.at[i] = wire_select(circuit, select, then->at[i], otherwise->at[i]);
    return bits_extend(result, width);
}

/* The borrow out of a - b. A sign bit has negative weight, so it counts the other way. */
Wire bits_less(Circuit *circuit, const Bits *a, const Bits *b, Width width) {
    Wire borrow = WIRE_0;
    for (int i = 0; i < width.bits; i++) {
        Wire flip = width.is_signed && i == width.bits - 1;
        borrow = wire_majority(circuit, a->at[i] ^ flip ^ 1, b->at[i] ^ flip, borrow);
    }
    return borrow;
}

Wire bits_short_of(Circuit *circuit, const Bits *a, const Bits *b, Width width) {
    Wire lacking = WIRE_0;
    for (int i = 0; i < width.bits; i++)
        lacking = wire_or(circuit, lacking, wire_and(circuit, b->at[i], a->at[i] ^ 1));
    return lacking;
}

Wire bits_equal(Circuit *circuit, const Bits *a, const Bits *b, Width width) {
    Wire same = WIRE_1;
    for (int i = 0; i < width.bits; i++)
        same = wire_and(circuit, same, wire_xor(circuit, a->at[i], b->at[i]) ^ 1);
    return same;
}

bool *circuit_live(const Circuit *circuit, const Wire *outputs, size_t count) {
    bool *live = NEW(circuit->arena, bool, circuit->gates.count);
    for (size_t i = 0; i < count; i++) live[outputs[i] / 2] = true;
    for (size_t g = circuit->gates.count; --g;)
        for (size_t i = 0; live[g] && i < 3; i++) live[circuit->gates.at[g].inputs[i] / 2] = true;
    live[0] = false;
    return live;
}

const char *wire_text(const Circuit *circuit, Wire wire) {
    if (wire <= WIRE_1) return wire ? "splat(~0u)" : "splat(0u)";
    return format(circuit->arena, "%sg%u", wire & 1 ? "~" : "", wire / 2);
}

const char *gate_text(const Circuit *circuit, size_t number) {
    const Gate *at = &circuit->gates.at[number];
    if (at->kind == GATE_INPUT) return at->text;
    const char *a = wire_text(circuit, at->inputs[0]), *b = wire_text(circuit, at->inputs[1]);
    if (at->kind <= GATE_XOR)
        return format(circuit->arena, "%s %c %s", a, "&|^"[at->kind - GATE_AND], b);
    return format(circuit->arena, "%s(%s, %s, %s)",
                  at->kind == GATE_MAJORITY ? "majority" : "either_or", a, b,
                  wire_text(circuit, at->inputs[2]));
}
