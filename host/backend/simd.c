/* The `simd` back end: generated C, compiled for this CPU, with tiles shared among threads. */
#include "backend/backend.h"
#include "codegen/compiler.h"

/* A tile lives on the stack of its thread. */
enum { MOST_STACK_BYTES = 1 << 20 };

typedef void KernelFunction(const uint32_t *ticks, const SegmentPlace *leg, uint32_t segments, const uint32_t *columns,
                            const uint32_t *parameters, uint32_t *states, uint32_t *sums, size_t stride, size_t lane,
                            int lanes);

typedef struct {
    Backend backend;
    Kernel kernel;
    KernelFunction *function;
    Pool *pool;
    uint32_t tick_words;
    Lanes lanes;
    const Block *block;
    size_t tiles;
} Simd;

static void load_lanes(Backend *backend, Arena *arena, const Lanes *lanes) {
    (void)arena;
    ((Simd *)backend)->lanes = *lanes;
}

static void run_tile(void *data, size_t task, size_t worker) {
    (void)worker;
    const Simd *simd = data;
    const Block *block = simd->block;
    const Lanes *lanes = &simd->lanes;
    size_t granule = simd->kernel.granule, granules = lanes->stride / granule, tile = task % simd->tiles;
    size_t first = tile * granules / simd->tiles * granule, end = (tile + 1) * granules / simd->tiles * granule;
    simd->function(block->ticks, block->segments + task / simd->tiles * block->segments_per_leg,
                   (uint32_t)block->segments_per_leg, lanes->columns, lanes->parameters, lanes->states, block->sums,
                   lanes->stride, first, (int)(end - first));
}

static void run_block(Backend *backend, const Block *block) {
    Simd *simd = (Simd *)backend;
    size_t stride = simd->lanes.stride, threads = pool_threads(simd->pool);
    simd->block = block;
    simd->tiles = divide_up(stride, simd->kernel.tile);
    /* Equal tiles, as many for each thread. */
    if (block->legs < 2 * threads) simd->tiles = smaller(round_up(simd->tiles, threads), stride / simd->kernel.granule);
    double lane_ticks = (double)block->tick_words / simd->tick_words * (double)stride;
    pool_run(simd->pool, block->legs * simd->tiles, lane_ticks * simd->kernel.lane_nanoseconds, run_tile, simd);
}

static Backend *open_simd(Arena *arena, const BackendRequest *request) {
    Simd *simd = NEW(arena, Simd, 1);
    KernelRequest wanted = request->request;
    wanted.target = TARGET_C;
    simd->kernel = kernel_generate(arena, request->program, wanted);
    if (simd->kernel.private_bytes > MOST_STACK_BYTES)
        fail(arena, STDCLOCK_LIMIT, "one design's state is over the %d MB that a compiled kernel can hold",
             MOST_STACK_BYTES >> 20);
    simd->function =
        (KernelFunction *)compile_function(arena, simd->kernel.source, "stdclock_kernel", simd->kernel.sliced);
    simd->pool = request->pool;
    simd->tick_words = request->program->tick_words;
    simd->backend = (Backend){"simd", simd->kernel.granule, UINT32_MAX, 0, load_lanes, run_block, NULL, NULL};
    return &simd->backend;
}

static void describe(Text *out) {
    const char *compiler = find_compiler(out->arena);
    size_t cores = usable_cores();
    if (compiler)
        text_print(out, "simd       %s, %zu core%s; compiles with %s\n", cpu_name(out->arena), cores,
                   cores == 1 ? "" : "s", compiler);
    else text_print(out, "simd       not available: there is no C compiler; install gcc or clang\n");
}

const BackendKind SIMD_BACKEND = {"simd", false, open_simd, describe};
