/* Calls CBLAS, CLBlast and LAPACKE through the dynamic loader. */
#include "solve/algebra/algebra.h"
#include "backend/device.h"
#include "base/library.h"

#include <stdint.h>
#include <string.h>

/* The three libraries share these values. */
enum { ROW_MAJOR = 101, PLAIN = 111, TRANSPOSED = 112, UPPER = 121 };

struct Algebra {
    Arena *arena;
    Queue *queue; /* NULL on the host */
    void (*gemm)(int, int, int, int, int, int, double, const double *, int, const double *, int,
                 double, double *, int);
    void (*syrk)(int, int, int, int, int, double, const double *, int, double, double *, int);
    cl_int (*device_gemm)(int, int, int, size_t, size_t, size_t, double, cl_mem, size_t, size_t,
                          cl_mem, size_t, size_t, double, cl_mem, size_t, size_t,
                          cl_command_queue *, cl_event *);
    cl_int (*device_syrk)(int, int, int, size_t, size_t, double, cl_mem, size_t, size_t, double,
                          cl_mem, size_t, size_t, cl_command_queue *, cl_event *);
    cl_int (*clear_cache)(void);
    int (*posv)(int, char, int, int, double *, int, double *, int);
    int (*gelsd)(int, int, int, int, double *, int, double *, int, double *, double, int *);
};

static void clear_cache(void *algebra) { ((Algebra *)algebra)->clear_cache(); }

Algebra *algebra_open(Arena *arena, size_t device) {
    static const char *const blas[] = {"libopenblas.so.0", "libblas.so.3", "libcblas.so.3", NULL},
                             *const clblast[] = {"libclblast.so.1", NULL};
    Algebra *algebra = NEW(arena, Algebra, 1);
    algebra->arena = arena;
    if (device == SIZE_MAX) {
        library_find(arena, blas, "OpenBLAS (libopenblas0-pthread)", "cblas_dgemm", &algebra->gemm);
        library_find(arena, blas, "OpenBLAS (libopenblas0-pthread)", "cblas_dsyrk", &algebra->syrk);
        return algebra;
    }
    algebra->queue = queue_open(arena, device);
    if (!algebra->queue->device.has_doubles)
        fail(arena, STDCLOCK_LIMIT,
             "OpenCL device '%s' has no double precision, which the algebra needs; use --backend "
             "simd",
             algebra->queue->device.name);
    library_find(arena, clblast, "CLBlast (libclblast1)", "CLBlastDgemm", &algebra->device_gemm);
    library_find(arena, clblast, "CLBlast (libclblast1)", "CLBlastDsyrk", &algebra->device_syrk);
    library_find(arena, clblast, "CLBlast (libclblast1)", "CLBlastClearCache",
                 &algebra->clear_cache);
    arena_defer(arena, clear_cache, algebra);
    return algebra;
}

static cl_mem upload(const Algebra *algebra, Arena *owner, const double *values, size_t count) {
    return queue_buffer(algebra->queue, owner, values, 2 * count);
}

void algebra_multiply(Algebra *algebra, bool transposed, size_t m, size_t n, size_t k,
                      const double *a, const double *b, double *out) {
    size_t width = transposed ? m : k;
    memset(out, 0, m * n * sizeof *out);
    if (!m || !n || !k) return;
    if (!algebra->queue) {
        algebra->gemm(ROW_MAJOR, transposed ? TRANSPOSED : PLAIN, PLAIN, (int)m, (int)n, (int)k, 1,
                      a, (int)width, b, (int)n, 0, out, (int)n);
        return;
    }
    Arena *scratch = arena_child(algebra->arena);
    cl_mem left = upload(algebra, scratch, a, m * k), right = upload(algebra, scratch, b, k * n),
           product = upload(algebra, scratch, out, m * n);
    queue_check(algebra->queue,
                algebra->device_gemm(ROW_MAJOR, transposed ? TRANSPOSED : PLAIN, PLAIN, m, n, k, 1,
                                     left, 0, width, right, 0, n, 0, product, 0, n,
                                     &algebra->queue->queue, NULL),
                "multiplying matrices");
    queue_read(algebra->queue, product, 0, 2 * m * n, out);
    arena_free(scratch);
}

void algebra_gram(Algebra *algebra, size_t n, size_t k, const double *a, double *out) {
    memset(out, 0, n * n * sizeof *out);
    if (!n || !k) return;
    if (algebra->queue) {
        Arena *scratch = arena_child(algebra->arena);
        cl_mem matrix = upload(algebra, scratch, a, k * n),
               product = upload(algebra, scratch, out, n * n);
        queue_check(algebra->queue,
                    algebra->device_syrk(ROW_MAJOR, UPPER, TRANSPOSED, n, k, 1, matrix, 0, n, 0,
                                         product, 0, n, &algebra->queue->queue, NULL),
                    "multiplying matrices");
        queue_read(algebra->queue, product, 0, 2 * n * n, out);
        arena_free(scratch);
    } else {
        algebra->syrk(ROW_MAJOR, UPPER, TRANSPOSED, (int)n, (int)k, 1, a, (int)n, 0, out, (int)n);
    }
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < i; j++) out[i * n + j] = out[j * n + i];
}

static const char *const LAPACKE[] = {"liblapacke.so.3", "libopenblas.so.0", NULL};

bool algebra_solve(Algebra *algebra, size_t n, double *a, double *b) {
    if (!algebra->posv)
        library_find(algebra->arena, LAPACKE, "LAPACKE (liblapacke)", "LAPACKE_dposv",
                     &algebra->posv);
    return !algebra->posv(ROW_MAJOR, 'U', (int)n, 1, a, (int)n, b, 1);
}

bool algebra_least_squares(Algebra *algebra, size_t m, size_t n, double *a, double *b) {
    if (!algebra->gelsd)
        library_find(algebra->arena, LAPACKE, "LAPACKE (liblapacke)", "LAPACKE_dgelsd",
                     &algebra->gelsd);
    int rank;
    return !algebra->gelsd(ROW_MAJOR, (int)m, (int)n, 1, a, (int)n, b, 1,
                           NEW(algebra->arena, double, n), 1e-15, &rank);
}
