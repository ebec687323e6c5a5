/* What the forms of lane share while source is written. */
#pragma once

#include "codegen/kernel.h"

typedef struct Emitter Emitter;

/* One form of lane. `survey` fills in the sizes and the cost; the other functions write to `out`. */
typedef struct {
    const char *frame;
    bool (*survey)(Emitter *emitter); /* false if the program cannot take this form */
    void (*declare)(Emitter *emitter);
    void (*load)(Emitter *emitter);
    /* The steps happen at once: each reads the state before the tick. */
    void (*step)(Emitter *emitter, const Arm *const *arms, size_t count, int indent);
    void (*flush)(Emitter *emitter); /* after each run of `run_ticks`; may be NULL */
    void (*store)(Emitter *emitter);
    void (*tick)(Emitter *emitter); /* if not NULL, a whole tick, in place of a jump to its `step` */
} Form;

struct Emitter {
    Arena *arena;
    Program *program;
    KernelRequest request;
    Kernel kernel;
    Text out;
    size_t hot_bits, all_bits; /* of one lane: what every tick may touch, and everything */
    double vector_cycles;      /* for one granule on a mean tick */
    double edge_cycles;        /* for one lane at the two ends of a segment */
    size_t run_ticks;
    void *data; /* the form's own */
};

extern const Form NUMBER_LANES, SLICED_LANES, FAMILY_LANES;

/* The text of the files in kernels/. */
extern const char FRAME_PRELUDE_C[], FRAME_PRELUDE_OPENCL[], FRAME_MATHS[], FRAME_WHOLE[], FRAME_LANES[],
    FRAME_PLANES[], FRAME_ENTRY[];

/* Writes one line. */
void emit(Text *out, int indent, const char *pattern, ...) PRINTF_LIKE(3);
/* A name as it may stand in a comment. */
const char *comment_text(Arena *arena, const char *name);
/* Whether the watch is written into each arm, so that a tick is one pass over the lanes. */
bool watch_is_fused(const Program *program);
/* The weighted mean of `cost` over the passes that a tick makes. */
double mean_over_ticks(Emitter *emitter, double (*cost)(Emitter *, const Arm *const *arms, size_t count));
Exprs arms_roots(Arena *arena, const Arm *const *arms, size_t count);
const Hoisted *find_operand(const Arm *const *arms, size_t count, const Program *program, Expr leaf);
