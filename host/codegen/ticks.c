/* Kernels for programs on ticks: chooses the form of the lanes and the size of a tile, and writes
 * the loop over ticks. */
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "codegen/emit.h"

enum { MOST_FUSED_ARMS = 32, LARGEST_TILE = 8192, MOST_TILE_BYTES = 1 << 19 };
/* In operations. Past this size a program is rolled, which takes a compiler about a second. */
enum { MOST_WRITTEN_OUT = 1200 };

/* A mispredicted jump to the tick's arm, in cycles. */
static const double DISPATCH_CYCLES = 20;

/* Writes the step `before` into each arm, so that a tick is one pass over the lanes. */
static const Program *fused(Arena *arena, const Program *original) {
    Program *program = program_copy(arena, original);
    program->steps.count = program->steps.room = 0;
    const Step *before = stage_step(original, original->before.at);
    EACH (owned, original->steps) {
        Step step = {0};
        bool ends_run =
            original->is_in_runs && owned == &original->steps.at[original->steps.count - 1];
        if (&owned->step != before) step_append(arena, &step, &owned->step);
        if (&owned->step != before && !ends_run) step_append(arena, &step, before);
        program_add_step(program, step, true);
    }
    return program;
}

static Outline outline_for(Arena *arena, const Program *program, KernelRequest request) {
    if (request.rolled || written_out_size(arena, program) > MOST_WRITTEN_OUT)
        return outline_new(arena, program, true);
    if (program->arms.count <= MOST_FUSED_ARMS) {
        const Program *in_one_pass = fused(arena, program);
        if (written_out_size(arena, in_one_pass) <= MOST_WRITTEN_OUT) program = in_one_pass;
    }
    return outline_new(arena, program, false);
}

static size_t cache_bytes(void) {
#ifdef _SC_LEVEL1_DCACHE_SIZE
    long bytes = sysconf(_SC_LEVEL1_DCACHE_SIZE);
    if (bytes >= 16384) return (size_t)bytes;
#endif
    return 32768;
}

static bool has_widest_vectors(void) {
#ifdef __x86_64__
    return __builtin_cpu_supports("avx512f");
#else
    return false;
#endif
}

/* A tile is as many lanes as stay in the first-level cache. Planes in narrower vectors go past it:
 * the second level keeps up with them, and each tick's dispatch is shared by more words. */
static void size_tile(Emitter *emitter) {
    Kernel *kernel = &emitter->kernel;
    const KernelRequest *request = &emitter->request;
    bool sliced = kernel->form == LANES_SLICED;
    size_t eighths = sliced && !has_widest_vectors() ? 14 : 7;
    if (sliced && emitter->data) eighths += eighths / 2; /* a third of its planes may be spare */
    size_t fitting = cache_bytes() * eighths / larger(emitter->hot_bits, 1);
    if (request->target == TARGET_OPENCL_GPU || request->designs <= kernel->granule) fitting = 0;
    while (!sliced && kernel->granule > 1 &&
           kernel->granule * emitter->all_bits / 8 > MOST_TILE_BYTES)
        kernel->granule /= 2;
    fitting = smaller(fitting, 8 * (size_t)MOST_TILE_BYTES / larger(emitter->all_bits, 1));
    kernel->tile = larger(smaller(fitting, LARGEST_TILE) / kernel->granule, 1) * kernel->granule;
    kernel->private_bytes = kernel->tile * emitter->all_bits / 8;

    size_t lanes = round_up(request->designs, kernel->granule);
    /* The gates of a carry wait for each other, which only the work of further vectors hides. */
    double vectors = (double)divide_up(lanes, kernel->granule) + (sliced ? 1.5 : 0);
    double in_vectors = vectors * emitter->vector_cycles;
    double in_jumps = (double)divide_up(lanes, kernel->tile) * DISPATCH_CYCLES;
    double at_edges = (double)lanes * emitter->edge_cycles / fmax(request->segment_ticks, 1);
    kernel->lane_nanoseconds = (in_vectors + in_jumps + at_edges) / 3 / (double)request->designs;
}

/* One form of lane, tried on the program. */
typedef struct {
    const Form *form;
    Emitter *emitter;
    const char *obstacle;
} Candidate;

static Candidate survey(Arena *arena, const Form *form, Outline outline, KernelRequest request) {
    Emitter *emitter = emitter_new(arena, outline, request);
    emitter->kernel.form = form->form;
    emitter->kernel.has_lane_loops = form->form != LANES_SLICED;
    const char *obstacle = form->survey(emitter);
    if (!obstacle) size_tile(emitter);
    return (Candidate){form, emitter, obstacle};
}

/* A GPU thread that holds 32 lanes must keep them in registers, and there must be enough such
 * threads. */
static bool slicing_pays(const Emitter *sliced, const Emitter *numbers) {
    enum { MOST_GPU_REGISTERS = 200 };
    if (sliced->request.target != TARGET_OPENCL_GPU)
        return sliced->kernel.lane_nanoseconds < numbers->kernel.lane_nanoseconds;
    return sliced->all_bits <= MOST_GPU_REGISTERS && sliced->request.fills_a_gpu &&
           sliced->request.segment_ticks >= 200;
}

static Candidate cheaper_by_changes(Arena *arena, const Program *program, Candidate sliced) {
    KernelRequest request = sliced.emitter->request;
    /* A GPU cannot keep a history in registers. */
    const Program *changed =
        request.target == TARGET_OPENCL_GPU ? NULL : by_changes(arena, program);
    if (!changed) return sliced;
    Candidate other = survey(arena, &SLICED_LANES, outline_for(arena, changed, request), request);
    bool is_cheaper =
        !other.obstacle && other.emitter->vector_cycles < sliced.emitter->vector_cycles;
    return is_cheaper ? other : sliced;
}

/* Its lanes are a vector, however few they are. */
static Candidate survey_merged(Arena *arena, const Program *program, KernelRequest request) {
    enum { ONE_VECTOR = 32 };
    const Program *merged = request.designs <= ONE_VECTOR ? merged_arms(arena, program) : NULL;
    if (!merged) return (Candidate){.obstacle = "it cannot be merged"};
    /* Measured against a jump, and with up to three designs against families. */
    double most = request.designs > 3 ? 40 : 26;
    request.designs = ONE_VECTOR;
    Candidate candidate = survey(arena, &NUMBER_LANES, outline_new(arena, merged, false), request);
    if (candidate.emitter->vector_cycles > most) candidate.obstacle = "a jump costs less";
    return candidate;
}

static Candidate choose_form(Arena *arena, const Program *program, KernelRequest request) {
    enum { FEWEST_SLICED = 100 };
    bool is_free = request.form == LANES_AUTO;
    if (is_free && request.target == TARGET_C && !request.rolled) {
        Candidate merged = survey_merged(arena, program, request);
        if (!merged.obstacle) return merged;
        Candidate families =
            survey(arena, &FAMILY_LANES, outline_new(arena, program, false), request);
        if (!families.obstacle) return families;
    }
    Outline outline = outline_for(arena, program, request);
    Candidate numbers = survey(arena, &NUMBER_LANES, outline, request);
    if (request.form != LANES_SLICED && !(is_free && request.designs >= FEWEST_SLICED))
        return numbers;
    Candidate sliced = {.obstacle = "its lanes compute with real numbers"};
    if (!numbers.emitter->kernel.uses_reals)
        sliced = survey(arena, &SLICED_LANES, outline, request);
    if (!sliced.obstacle) sliced = cheaper_by_changes(arena, program, sliced);
    if (!sliced.obstacle && (!is_free || slicing_pays(sliced.emitter, numbers.emitter)))
        return sliced;
    if (!is_free) numbers.emitter->kernel.unsliced = sliced.obstacle;
    return numbers;
}

LaneForm form_of_lanes(Arena *arena, const Program *program, KernelRequest request) {
    Arena *scratch = arena_child(arena);
    LaneForm form = choose_form(scratch, program, request).form->form;
    arena_free(scratch);
    return form;
}

static void write_arm(Emitter *emitter, const Form *form, const Refusal *refusals, size_t number) {
    Text *out = &emitter->out;
    const Refusal *refusal = &refusals[number];
    if (refusal->test) {
        emit(out, 4, "if (%s) { /* no lane accepts it */", refusal_text(emitter, refusal, number));
        if (refusal->rest.step.statements.count) form->step(emitter, &refusal->rest, 5);
        emit(out, 5, "break;");
        emit(out, 4, "}");
    }
    form->step(emitter, &emitter->shapes.all.at[number], 4);
    emit(out, 4, "break;");
}

static void write_jump(Emitter *emitter, const Form *form, const Refusal *refusals) {
    const Program *program = emitter->program;
    Text *out = &emitter->out;
    const Shape *before = &emitter->shapes.all.at[program->before.at->step];
    if (before->step.statements.count) {
        emit(out, 3, "{ /* every tick */");
        form->step(emitter, before, 4);
        emit(out, 3, "}");
    }
    if (!program->arms.count) return;
    emit(out, 3, "switch (tick[0]) {");
    for (size_t a = 0; a < program->arms.count - program->is_in_runs; a++) {
        const Arm *arm = &program->arms.at[a];
        const Shape *shape = &emitter->shapes.all.at[arm->routine.at->step];
        if (!shape->step.statements.count) continue;
        emit(out, 3, "case %zu: { /* %s */", a, comment_text(emitter->arena, arm->name));
        write_arm(emitter, form, refusals, arm->routine.at->step);
        emit(out, 3, "}");
    }
    emit(out, 3, "default: break;");
    emit(out, 3, "}");
}

static void write_row(Emitter *emitter, const Form *form) {
    const Program *program = emitter->program;
    emit(&emitter->out, 3, "const u32 row = tick[0]; /* a bit for each arm that it runs */");
    for (size_t a = 0; a < program->arms.count; a++) {
        const Arm *arm = &program->arms.at[a];
        if (!emitter->kernel.rows.bit[a]) continue;
        emit(&emitter->out, 3, "if (row & %#xu) { /* %s */", emitter->kernel.rows.bit[a],
             comment_text(emitter->arena, arm->name));
        form->step(emitter, &emitter->shapes.all.at[arm->routine.at->step], 4);
        emit(&emitter->out, 3, "}");
    }
}

static void write_table_lookup(Emitter *emitter) {
    const Program *program = emitter->program;
    const uint32_t *step_at = emitter->shapes.step_at;
    if (emitter->table.at[step_at[program->before.at->step]])
        emit(&emitter->out, 3, "run_step(tile, tick, lanes, data + %u); /* every tick */",
             step_at[program->before.at->step]);
    emit(&emitter->out, 3, "run_step(tile, tick, lanes, data + data[%zu + tick[0]]);",
         emitter->table.count);
    EACH (arm, program->arms) PUSH(emitter->arena, emitter->table, step_at[arm->routine.at->step]);
}

static void write_end_of_run(Emitter *emitter, const Form *form) {
    const Program *program = emitter->program;
    size_t step = program->arms.at[program->arms.count - 1].routine.at->step;
    emit(&emitter->out, 2, "{ /* the end of a run */");
    if (emitter->outline.rolled)
        emit(&emitter->out, 3, "run_step(tile, tick, lanes, data + %u);",
             emitter->shapes.step_at[step]);
    else form->step(emitter, &emitter->shapes.all.at[step], 3);
    emit(&emitter->out, 2, "}");
}

static void write_ticks(Emitter *emitter, const Form *form, const Refusal *refusals) {
    Text *out = &emitter->out;
    for (size_t s = 0; s < emitter->shapes.all.count; s++)
        if (refusals[s].test) write_limit(emitter, &refusals[s], s);
    uint32_t words = emitter->program->tick_words;
    emit(out, 1, "for (u32 left = ticks, run; left; left -= run) {");
    emit(out, 2, "run = left < %zu ? left : %zu;", emitter->run_ticks, emitter->run_ticks);
    const char *place = emitter->program->is_in_runs ? bank_name(emitter, "place", 0) : NULL;
    if (place) emit(out, 2, "%s = 0;", place);
    emit(out, 2, "for (GLOBAL const u32 *end = tick + run * %u; tick != end; tick += %u) {", words,
         words);
    if (place) emit(out, 3, "%s++;", place);
    if (form->tick) form->tick(emitter);
    else if (emitter->outline.rolled) write_table_lookup(emitter);
    else if (emitter->kernel.rows.most_rivals) write_row(emitter, form);
    else write_jump(emitter, form, refusals);
    emit(out, 2, "}");
    if (form->flush) form->flush(emitter);
    if (emitter->program->is_in_runs) write_end_of_run(emitter, form);
    emit(out, 1, "}");
}

static void declare_banks(Emitter *emitter, const Form *form) {
    for (size_t b = 0; form->declare_bank && b < emitter->layouts.tile.banks.count; b++)
        form->declare_bank(emitter, b);
}

Emitter *write_tick_kernel(Arena *arena, const Program *program, KernelRequest request) {
    Candidate chosen = choose_form(arena, program, request);
    Emitter *emitter = chosen.emitter;
    const Form *form = chosen.form;
    Text *out = &emitter->out;
    const Step *before = stage_step(emitter->program, emitter->program->before.at);
    if (request.target == TARGET_OPENCL_GPU && !emitter->outline.rolled &&
        !before->statements.count && emitter->run_ticks == MOST_SEGMENT_TICKS)
        emitter->kernel.rows = rows_plan(arena, emitter->program);
    write_prelude(emitter, out, "A Standard Clock kernel");
    text_print(out, "%s\n", form->frame);
    const Refusal *refusals = find_refusals(emitter);
    form->declare(emitter);
    /* Banks that are variables of their own can stay in registers. Shapes need them in
     * one place. */
    if (emitter->has_tile_struct) {
        emit(out, 0, "\ntypedef struct {\n    int unused;");
        declare_banks(emitter, form);
        emit(out, 0, "} Tile;\n");
    }
    if (emitter->outline.rolled)
        write_shape_functions(emitter, "Tile *tile, GLOBAL const u32 *tick, int lanes",
                              "tile, tick, lanes", form->step);
    emit(
        out, 0,
        "\nINLINED void run_segment(GLOBAL const u32 *tick, u32 ticks, GLOBAL const u32 *columns,");
    emit(out, 6, " GLOBAL const u32 *parameters, GLOBAL const u32 *from, GLOBAL u32 *to,");
    emit(out, 6, " GLOBAL u32 *sums, GLOBAL const u32 *data, size_t stride, int lanes) {");
    if (emitter->has_tile_struct) emit(out, 1, "Tile own, *tile = &own;");
    else declare_banks(emitter, form);
    form->load(emitter);
    write_ticks(emitter, form, refusals);
    form->store(emitter);
    text_print(out, "}\n\n%s", FRAME_TICK_ENTRY);
    return emitter;
}
