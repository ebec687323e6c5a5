/* OpenCL on the schedule of visits. The host sorts and merges the jobs, so a block's memory goes to
 * the device and back. */
#include "backend/opencl.h"

typedef struct {
    Opencl opencl;
    DeviceBuffer memory, calls;
} Launcher;

static void run_visits(Backend *backend, const VisitBlock *block) {
    enum { CALL_WORDS = sizeof(VisitCall) / sizeof(uint32_t), USUAL_GROUP = 32 };
    Launcher *launcher = (Launcher *)backend;
    const Opencl *opencl = &launcher->opencl;
    size_t words = 2 * block->doubles;
    size_t group = smaller(opencl->kernel.warp > 1 ? USUAL_GROUP : 1, opencl->largest_group);
    opencl_provide(opencl, &launcher->memory, block->memory, words);
    opencl_provide(opencl, &launcher->calls, block->calls, block->count * CALL_WORDS);
    const cl_mem buffers[] = {launcher->memory.buffer, launcher->calls.buffer};
    queue_set_arguments(opencl->queue, opencl->function, buffers, LENGTH(buffers),
                        &(cl_uint){(cl_uint)block->count}, 1);
    opencl_launch(opencl, 1, NULL, &(size_t){round_up(block->count * VISIT_LANES, group)}, group);
    queue_read(opencl->queue, launcher->memory.buffer, 0, words, block->memory);
}

Backend *opencl_on_visits(Arena *arena, const Opencl *common) {
    Launcher *launcher = NEW(arena, Launcher, 1);
    launcher->opencl = *common;
    launcher->opencl.backend.run_visits = run_visits;
    return &launcher->opencl.backend;
}
