/* A circuit of logic gates, and integer arithmetic built from it. Constants fold and equal gates
 * are shared. */
#pragma once

#include "base/map.h"
#include "base/text.h"

/* Twice a gate's number, plus 1 if it is inverted. */
typedef uint32_t Wire;
enum { WIRE_0, WIRE_1 };

typedef enum {
    GATE_ZERO,
    GATE_INPUT,
    GATE_AND,
    GATE_OR,
    GATE_XOR,
    GATE_MAJORITY,
    GATE_SELECT
} GateKind;

typedef struct {
    GateKind kind;
    Wire inputs[3];
    const char *text; /* of an input */
    bool is_uniform;  /* whether that is the same in all lanes */
} Gate;

typedef struct {
    Arena *arena;
    LIST(Gate) gates; /* each after its inputs */
    Map known;
} Circuit;

enum { MOST_BITS = 34 };

/* A number, lowest bit first. It is extended to all MOST_BITS, and arithmetic is modulo that power
 * of two. */
typedef struct {
    Wire at[MOST_BITS];
} Bits;

/* How many bits a range needs, and whether the last is a sign. */
typedef struct {
    int bits;
    bool is_signed;
} Width;

Circuit circuit_new(Arena *arena);
Wire wire_input(Circuit *circuit, const char *text, bool is_uniform);
Wire wire_and(Circuit *circuit, Wire a, Wire b);
Wire wire_or(Circuit *circuit, Wire a, Wire b);
Wire wire_select(Circuit *circuit, Wire select, Wire then, Wire otherwise);

Width width_for(double low, double high);
Bits bits_constant(int64_t value);
/* Makes the bits above `width` copies of its sign, or 0. */
Bits bits_extend(Bits a, Width width);
/* These compute only `width` bits and extend the result. */
Bits bits_add(Circuit *circuit, const Bits *a, const Bits *b, bool subtract, Width width);
Bits bits_multiply(Circuit *circuit, const Bits *a, const Bits *b, Width width);
Bits bits_select(Circuit *circuit, Wire select, const Bits *then, const Bits *otherwise,
                 Width width);
/* `width` holds both. */
Wire bits_less(Circuit *circuit, const Bits *a, const Bits *b, Width width);
/* a < b, given 0 <= a <= b: then b has a bit that a lacks. */
Wire bits_short_of(Circuit *circuit, const Bits *a, const Bits *b, Width width);
Wire bits_equal(Circuit *circuit, const Bits *a, const Bits *b, Width width);

/* For each gate, whether the outputs depend on it. */
bool *circuit_live(const Circuit *circuit, const Wire *outputs, size_t count);
/* The C expression that computes a gate from those before it. */
const char *gate_text(const Circuit *circuit, size_t gate);
const char *wire_text(const Circuit *circuit, Wire wire);
