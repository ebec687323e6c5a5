/* What the writers of source share. */
#pragma once

#include "base/text.h"
#include "codegen/kernel.h"
#include "codegen/outline.h"

typedef struct {
    Arena *arena;
    KernelRequest request;
    Outline outline;
    const Program *program; /* the outline's */
    Layouts layouts;
    Shapes shapes;
    Words table; /* the kernel's data; word 0 is 0 */
    Kernel kernel;
    Text out;

    /* What a form of lane finds out about a program on ticks. */
    size_t hot_bits, all_bits; /* of one lane: what every tick may touch, and everything */
    double vector_cycles;      /* for one granule on a mean tick */
    double edge_cycles;        /* for one lane at the two ends of a segment */
    bool has_tile_struct;      /* whether its banks are members of one, and not variables */
    size_t run_ticks;          /* between two flushes */
    void *data;                /* the form's own */
} Emitter;

/* One form of lane, for programs on ticks. All its functions but the first write to `out`. */
typedef struct {
    LaneForm form;
    const char *frame;
    /* Lays out the lanes, and fills in the sizes and the cost. Says why if it cannot. */
    const char *(*survey)(Emitter *emitter);
    void (*declare)(Emitter *emitter); /* what lies outside any function */
    void (*declare_bank)(Emitter *emitter, size_t bank);
    void (*load)(Emitter *emitter);
    void (*step)(Emitter *emitter, const Shape *shape, int indent);
    void (*flush)(Emitter *emitter); /* after each run of `run_ticks`; may be NULL */
    void (*store)(Emitter *emitter);
    void (*tick)(Emitter *emitter); /* if not NULL, a whole tick, in place of a jump to a `step` */
} Form;

extern const Form NUMBER_LANES, SLICED_LANES, FAMILY_LANES;

/* forms.c */

/* One form of lane, tried on the program. */
typedef struct {
    const Form *form;
    Emitter *emitter;
    const char *obstacle;
} Candidate;

Candidate choose_form(Arena *arena, const Program *program, KernelRequest request);

/* ticks.c, timers.c and visits.c: each writes the whole source of a kernel to the emitter that it
 * returns. */
Emitter *write_tick_kernel(Arena *arena, const Program *program, KernelRequest request);
Emitter *write_timer_kernel(Arena *arena, const Program *program, KernelRequest request);
Emitter *write_visit_kernel(Arena *arena, const Program *program, KernelRequest request);

/* changes.c: the same program for sliced lanes, with its ticks in runs. NULL if no time average
 * gains from that. */
const Program *by_changes(Arena *arena, const Program *program);

/* merged.c: the same program with no arms, or NULL if it is not plain enough. */
const Program *merged_arms(Arena *arena, const Program *program);

/* refusals.c */

typedef struct {
    Expr test;  /* of a parameter against an operand; NULL if the shape has no such */
    bool holds; /* in a lane that refuses the tick */
    Shape rest; /* what such a lane still does */
} Refusal;

/* One for each shape. It writes the frame that they need. */
Refusal *find_refusals(Emitter *emitter);
/* Declares what a tile must know for the condition that all its lanes refuse. */
void write_limit(Emitter *emitter, const Refusal *refusal, size_t number);
const char *refusal_text(const Emitter *emitter, const Refusal *refusal, size_t number);

/* The text of the files in kernels/. */
extern const char FRAME_PRELUDE_C[], FRAME_PRELUDE_OPENCL[], FRAME_MATHS[], FRAME_DECIMALS[],
    FRAME_DRAW_TABLES[], FRAME_DRAWS[], FRAME_JOB_ALARMS[], FRAME_INTEGERS[];
extern const char FRAME_LANES[], FRAME_PLANES[], FRAME_SPARE[], FRAME_HISTORIES[], FRAME_EXTREMES[],
    FRAME_TICK_ENTRY[];
extern const char FRAME_CALL[], FRAME_RECORDS[], FRAME_ROUTINES[], FRAME_TIMERS[],
    FRAME_TIMER_ENTRY[];
extern const char FRAME_VISIT_CALL[], FRAME_VISIT_VECTORS[], FRAME_VISITS[], FRAME_VISIT_ENTRY[];
extern const char FRAME_JOB_STORE[], FRAME_JOB_LINES[], FRAME_JOB_SERVERS[], FRAME_JOB_ACTIONS[],
    FRAME_JOB_TURNS[];

/* jobs.c: the part of a kernel on timers that runs its jobs. It comes after the steps, the routines
 * and the frame of the timers. */
void write_jobs(Emitter *emitter);

/* emit.c */

Emitter *emitter_new(Arena *arena, Outline outline, KernelRequest request);
/* Writes one line. */
void emit(Text *out, int indent, const char *pattern, ...) PRINTF_LIKE(3);
/* A name as it may stand in a comment. */
const char *comment_text(Arena *arena, const char *name);
/* The sizes, and the frames that every kernel starts with. */
void write_prelude(const Emitter *emitter, Text *out, const char *title);

static inline const Column *first_column(const Emitter *emitter, const Bank *bank) {
    return &emitter->program->columns.at[bank->columns.at[0]];
}

/* One of a bank's arrays in a kernel on ticks, such as "b3" or "tile->wide3". */
const char *bank_name(const Emitter *emitter, const char *stem, size_t bank);
/* "jobs[1]", or "jobs[1] and 199 more". */
const char *bank_comment(const Emitter *emitter, const Bank *bank);
/* Opens a loop over a bank, in which `i` is a position and `cell` is where the host has that
 * column. The caller closes it. */
void open_bank_loop(Emitter *emitter, const Bank *bank, int indent);

/* Where an operand of a program on ticks lies, or a constant of any shape. */
typedef struct {
    CellKind kind;
    const char *words, *at; /* C expressions */
} OperandPlace;

OperandPlace operand_place(const Emitter *emitter, const Shape *shape, Expr leaf);

/* For a rolled kernel. `write_body` writes the statements of a shape's function. Then comes
 * `run_step`, which takes the same parameters and runs the rows from `row` on. All give 1, unless
 * a check fails. */
void write_shape_functions(Emitter *emitter, const char *parameters, const char *arguments,
                           void (*write_body)(Emitter *emitter, const Shape *shape, int indent));
