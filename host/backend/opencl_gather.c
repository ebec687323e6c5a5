/* Compares seams and gathers totals on a GPU, so that only what the host must know comes back. */
#include "backend/opencl_ticks.h"

extern const char FRAME_TICK_TERMS[], FRAME_GATHER[];

enum { USUAL_GROUP = 64, MOST_ROWS = 32768 /* of a launch's second dimension */ };

static void build_kernels(Launcher *launcher) {
    const Queue *queue = launcher->opencl.queue;
    if (launcher->mend_seams) return;
    bool has_doubles = queue->device.has_doubles;
    const char *source =
        format(queue->arena, "#define HAS_DOUBLES %d\n%s%s%s", has_doubles,
               has_doubles ? "#pragma OPENCL EXTENSION cl_khr_fp64 : enable\n" : "",
               FRAME_TICK_TERMS, FRAME_GATHER);
    cl_program program = queue_compile(queue, source, (Progress){0});
    if (has_doubles) launcher->clear = queue_kernel(queue, program, "clear");
    if (has_doubles) launcher->gather = queue_kernel(queue, program, "gather");
    launcher->mend_seams = queue_kernel(queue, program, "mend_seams");
}

static void start(const Launcher *launcher, cl_kernel kernel, size_t columns, size_t rows) {
    const Queue *queue = launcher->opencl.queue;
    size_t group = smaller(USUAL_GROUP, queue_largest_group(queue, kernel));
    for (size_t first = 0; columns && first < rows; first += MOST_ROWS)
        queue_start(queue, kernel, 2, (size_t[]){0, first},
                    (size_t[]){round_up(columns, group), smaller(rows - first, MOST_ROWS)}, group);
}

static void mend_seams(Backend *backend, Seam *seams, size_t count, size_t words) {
    Launcher *launcher = (Launcher *)backend;
    const Opencl *opencl = &launcher->opencl;
    build_kernels(launcher);
    opencl_provide(opencl, &launcher->held.seams, seams, count * WORDS_IN(Seam));
    const cl_mem buffers[] = {launcher->held.seams.buffer, launcher->held.states};
    queue_set_arguments(opencl->queue, launcher->mend_seams, buffers, LENGTH(buffers),
                        &(cl_uint){(cl_uint)words}, 1);
    start(launcher, launcher->mend_seams, words, count);
    queue_read(opencl->queue, launcher->held.seams.buffer, 0, count * WORDS_IN(Seam), seams);
}

static bool gather(Backend *backend, const TermTable *table) {
    Launcher *launcher = (Launcher *)backend;
    const Opencl *opencl = &launcher->opencl;
    cl_uint has_fault = 0;
    build_kernels(launcher);
    opencl_provide(opencl, &launcher->held.lists, table->lists,
                   table->list_count * WORDS_IN(TermList));
    opencl_provide(opencl, &launcher->held.terms, table->terms, table->term_count * WORDS_IN(Term));
    opencl_provide(opencl, &launcher->held.has_fault, &has_fault, 1);
    const cl_mem buffers[] = {launcher->held.lists.buffer, launcher->held.terms.buffer,
                              launcher->held.sums.buffer,  launcher->held.factors,
                              launcher->held.totals,       launcher->held.has_fault.buffer};
    const cl_uint numbers[] = {(cl_uint)launcher->lanes.count, (cl_uint)launcher->lanes.stride};
    queue_set_arguments(opencl->queue, launcher->gather, buffers, LENGTH(buffers), numbers,
                        LENGTH(numbers));
    start(launcher, launcher->gather, launcher->lanes.count, table->list_count);
    queue_read(opencl->queue, launcher->held.has_fault.buffer, 0, 1, &has_fault);
    return has_fault;
}

static void hold_totals(Backend *backend, Arena *arena, const double *factors, size_t factor_count,
                        size_t total_count) {
    Launcher *launcher = (Launcher *)backend;
    const Queue *queue = launcher->opencl.queue;
    launcher->held.factors = queue_buffer(queue, arena, factors, factor_count * WORDS_IN(double));
    launcher->held.totals = queue_buffer(queue, arena, NULL, total_count * WORDS_IN(double));
}

static void put_totals(Backend *backend, size_t first, size_t count, const double *values) {
    Launcher *launcher = (Launcher *)backend;
    const Queue *queue = launcher->opencl.queue;
    if (values) {
        queue_write(queue, launcher->held.totals, first * WORDS_IN(double),
                    count * WORDS_IN(double), values);
        return;
    }
    build_kernels(launcher);
    const cl_uint numbers[] = {(cl_uint)first, (cl_uint)count};
    queue_set_arguments(queue, launcher->clear, &launcher->held.totals, 1, numbers,
                        LENGTH(numbers));
    start(launcher, launcher->clear, count, 1);
}

static void get_totals(Backend *backend, size_t first, size_t count, double *values) {
    const Launcher *launcher = (Launcher *)backend;
    queue_read(launcher->opencl.queue, launcher->held.totals, first * WORDS_IN(double),
               count * WORDS_IN(double), values);
}

void offer_gathering(Launcher *launcher) {
    Remote *remote = &launcher->remote;
    remote->mend_seams = mend_seams;
    if (!launcher->opencl.queue->device.has_doubles) return;
    remote->gather = gather;
    remote->hold_totals = hold_totals;
    remote->put_totals = put_totals;
    remote->get_totals = get_totals;
}
