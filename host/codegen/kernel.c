/* Chooses the form of the lanes and the size of a tile, and writes the loop over ticks. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "codegen/cache.h"
#include "codegen/emit.h"

enum { MOST_FUSED_ARMS = 32, GPU_WARP = 32, LARGEST_TILE = 8192, MOST_TILE_BYTES = 1 << 19 };

/* A mispredicted jump to the tick's arm, in cycles. */
static const double DISPATCH_CYCLES = 20;

void emit(Text *out, int indent, const char *pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    char line[2048];
    vsnprintf(line, sizeof line, pattern, arguments);
    va_end(arguments);
    for (int i = 0; i < indent; i++) text_append(out, "    ", 4);
    text_append(out, line, strlen(line));
    text_append(out, "\n", 1);
}

const char *comment_text(Arena *arena, const char *name) {
    char *text = arena_copy(arena, name, smaller(strlen(name), 80));
    for (char *c = text; *c; c++)
        if (!strchr(" _[]().,-", *c) && (*c < '0' || *c > '9') && ((*c | 0x20) < 'a' || (*c | 0x20) > 'z')) *c = '_';
    return text;
}

static bool is_idle(const Arm *arm) {
    return !arm->step.updates.count && !arm->step.stores.count && !arm->step.increments.count;
}

/* Otherwise it is a pass of its own before the arm's. The arm then reads the watch's new "running" flag, which is
 * harmless: the arm tests `stop when` itself. */
bool watch_is_fused(const Program *program) { return program->arms.count <= MOST_FUSED_ARMS; }

Exprs arms_roots(Arena *arena, const Arm *const *arms, size_t count) {
    Exprs roots = {0};
    for (size_t i = 0; i < count; i++) {
        Exprs own = step_roots(arena, &arms[i]->step);
        EACH (root, own) PUSH(arena, roots, *root);
    }
    return roots;
}

const Hoisted *find_operand(const Arm *const *arms, size_t count, const Program *program, Expr leaf) {
    for (size_t i = 0; i <= count; i++)
        EACH (operand, (i < count ? arms[i] : &program->watch)->operands)
            if (operand->leaf == leaf) return operand;
    return NULL;
}

double mean_over_ticks(Emitter *emitter, double (*cost)(Emitter *, const Arm *const *arms, size_t count)) {
    const Program *program = emitter->program;
    bool fused = watch_is_fused(program);
    double mean = cost(emitter, (const Arm *[]){&program->watch}, 1) * !fused;
    for (size_t a = 1; a < program->arms.count; a++)
        mean += program_frequency(program, a) *
                cost(emitter, (const Arm *[]){&program->arms.at[a], &program->watch}, 1 + fused);
    return mean;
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

/* A tile is as many lanes as stay in the first-level cache. Planes in narrower vectors go past it: the second level
 * keeps up with them, and each tick's dispatch is shared by more words. */
static void size_tile(Emitter *emitter) {
    Kernel *kernel = &emitter->kernel;
    size_t eighths = kernel->sliced && !has_widest_vectors() ? 14 : 7;
    size_t fitting = cache_bytes() * eighths / larger(emitter->hot_bits, 1);
    if (emitter->request.target == TARGET_OPENCL_GPU || emitter->request.designs <= kernel->granule) fitting = 0;
    if (!kernel->sliced)
        while (kernel->granule > 1 && kernel->granule * emitter->all_bits / 8 > MOST_TILE_BYTES) kernel->granule /= 2;
    fitting = smaller(fitting, 8 * (size_t)MOST_TILE_BYTES / larger(emitter->all_bits, 1));
    kernel->tile = larger(smaller(fitting, LARGEST_TILE) / kernel->granule, 1) * kernel->granule;
    kernel->private_bytes = kernel->tile * emitter->all_bits / 8;
    size_t lanes = round_up(emitter->request.designs, kernel->granule);
    double cycles = (double)divide_up(lanes, kernel->granule) * emitter->vector_cycles +
                    (double)divide_up(lanes, kernel->tile) * DISPATCH_CYCLES +
                    (double)lanes * emitter->edge_cycles / fmax(emitter->request.segment_ticks, 1);
    kernel->lane_nanoseconds = cycles / 3 / (double)emitter->request.designs;
}

static bool survey(Emitter *emitter, const Form *form) {
    emitter->kernel.warp = emitter->request.target == TARGET_OPENCL_GPU ? GPU_WARP : 1;
    if (!form->survey(emitter)) return false;
    size_tile(emitter);
    return true;
}

static void write_jump(Emitter *emitter, const Form *form) {
    const Program *program = emitter->program;
    Text *out = &emitter->out;
    bool fused = watch_is_fused(program);
    if (!fused && !is_idle(&program->watch)) {
        emit(out, 3, "{ /* %s */", program->watch.name);
        form->step(emitter, (const Arm *[]){&program->watch}, 1, 4);
        emit(out, 3, "}");
    }
    emit(out, 3, "switch (tick[0]) {");
    for (size_t a = 0; a < program->arms.count; a++) {
        const Arm *arm = &program->arms.at[a];
        if (is_idle(arm) && (!fused || is_idle(&program->watch))) continue;
        emit(out, 3, "case %zu: { /* %s */", a, comment_text(emitter->arena, arm->name));
        form->step(emitter, (const Arm *[]){arm, &program->watch}, 1 + fused, 4);
        emit(out, 4, "break;");
        emit(out, 3, "}");
    }
    emit(out, 3, "default: break;");
    emit(out, 3, "}");
}

static void write_ticks(Emitter *emitter, const Form *form) {
    const Program *program = emitter->program;
    Text *out = &emitter->out;
    emit(out, 1, "for (u32 left = ticks, run; left; left -= run) {");
    emit(out, 2, "run = left < %zu ? left : %zu;", emitter->run_ticks, emitter->run_ticks);
    emit(out, 2, "for (GLOBAL const u32 *end = tick + run * %u; tick != end; tick += %u) {", program->tick_words,
         program->tick_words);
    if (form->tick) form->tick(emitter);
    else write_jump(emitter, form);
    emit(out, 2, "}");
    if (form->flush) form->flush(emitter);
    emit(out, 1, "}");
}

static const char *write_source(Emitter *emitter, const Form *form) {
    const Kernel *kernel = &emitter->kernel;
    Text *out = &emitter->out;
    *out = text_new(emitter->arena);
    emit(out, 0, "/* A Standard Clock kernel, generated by stdclock. */\n");
    emit(out, 0, "#define TILE %zu\n#define GRANULE %zu\n#define WARP %zu\n#define USES_REALS %d\n", kernel->tile,
         kernel->granule, kernel->warp, kernel->uses_reals);
    text_print(out, "%s\n%s%s\n%s\n", emitter->request.target == TARGET_C ? FRAME_PRELUDE_C : FRAME_PRELUDE_OPENCL,
               kernel->uses_reals ? FRAME_MATHS : "", FRAME_WHOLE, form->frame);
    form->declare(emitter);
    emit(out, 0,
         "\nINLINED void run_segment(GLOBAL const u32 *tick, u32 ticks, GLOBAL const u32 *columns, GLOBAL const u32 "
         "*parameters,");
    emit(out, 0,
         "                         GLOBAL const u32 *from, GLOBAL u32 *to, GLOBAL u32 *sums, size_t stride, int lanes) "
         "{");
    form->load(emitter);
    write_ticks(emitter, form);
    form->store(emitter);
    text_print(out, "}\n\n%s", FRAME_ENTRY);
    return out->at;
}

/* A GPU thread that holds 32 lanes must keep them in registers, and there must be enough such threads. */
static bool slicing_pays(const Emitter *sliced, const Emitter *numbers) {
    enum { MOST_GPU_REGISTERS = 200, FEWEST_GPU_LANES = 16384 };
    if (sliced->request.target != TARGET_OPENCL_GPU)
        return sliced->kernel.lane_nanoseconds < numbers->kernel.lane_nanoseconds;
    return sliced->all_bits <= MOST_GPU_REGISTERS && sliced->request.designs >= FEWEST_GPU_LANES &&
           sliced->request.segment_ticks >= 200;
}

Kernel kernel_generate(Arena *arena, Program *program, KernelRequest request) {
    enum { FEWEST_SLICED = 100 };
    Arena *scratch = arena_child(arena);
    Emitter numbers = {.arena = scratch, .program = program, .request = request}, sliced = numbers, families = numbers;
    survey(&numbers, &NUMBER_LANES);
    bool may_slice = request.form == LANES_SLICED || (request.form == LANES_AUTO && request.designs >= FEWEST_SLICED);
    bool slice = may_slice && !numbers.kernel.uses_reals && survey(&sliced, &SLICED_LANES) &&
                 (request.form == LANES_SLICED || slicing_pays(&sliced, &numbers));
    bool tabled = request.form == LANES_AUTO && request.target == TARGET_C && survey(&families, &FAMILY_LANES);
    Emitter *chosen = slice ? &sliced : tabled ? &families : &numbers;
    const char *source = write_source(chosen, slice ? &SLICED_LANES : tabled ? &FAMILY_LANES : &NUMBER_LANES);
    Kernel kernel = chosen->kernel;
    kernel.source = arena_copy(arena, source, chosen->out.length);
    arena_free(scratch);
    show_kernel(kernel.source);
    return kernel;
}
