/* Chooses the form of the lanes for a program on ticks, and the size of a tile. */
#include <math.h>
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
        bool ends_run = original->is_in_runs &&
                        owned >= &original->steps.at[original->steps.count - ENDING_ARMS];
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
    /* A third of its planes may be spare, and a rolled tick has a dearer dispatch. */
    if (sliced && (emitter->data || emitter->outline.rolled)) eighths += eighths / 2;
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

Candidate choose_form(Arena *arena, const Program *program, KernelRequest request) {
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
