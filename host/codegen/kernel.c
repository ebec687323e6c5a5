/* Has the source of a kernel written, and keeps what a back end needs of it. */
#include <string.h>

#include "codegen/cache.h"
#include "codegen/emit.h"

/* What gcc -O3 takes on one core: to start, for each shape, and for each operation in a shape. */
static const double STARTING_SECONDS = 0.1, SHAPE_SECONDS = 0.004, OPERATION_SECONDS = 0.0005;

static Emitter *(*const WRITERS[])(Arena *, const Program *,
                                   KernelRequest) = {[SCHEDULE_TICKS] = write_tick_kernel,
                                                     [SCHEDULE_TIMERS] = write_timer_kernel,
                                                     [SCHEDULE_VISITS] = write_visit_kernel};

Kernel kernel_generate(Arena *arena, const Program *program, KernelRequest request) {
    Arena *scratch = arena_child(arena);
    const Emitter *emitter = WRITERS[program->schedule](scratch, program, request);
    Kernel kernel = emitter->kernel;
    kernel.source = arena_copy(arena, emitter->out.at, emitter->out.length);
    kernel.data_words = emitter->table.count;
    kernel.data = memcpy(NEW(arena, uint32_t, kernel.data_words), emitter->table.at,
                         kernel.data_words * sizeof(uint32_t));
    kernel.compile_seconds = STARTING_SECONDS + SHAPE_SECONDS * (double)emitter->shapes.all.count +
                             OPERATION_SECONDS * (double)emitter->shapes.size;
    arena_free(scratch);
    show_kernel(kernel.source);
    return kernel;
}
