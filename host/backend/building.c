/* OpenCL cannot cancel a build. So it runs on a thread of its own, which an interrupted caller
 * leaves to finish by itself. */
#include "backend/building.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>

/* It may outlive every arena, so the last of its two owners frees it. */
typedef struct {
    cl_program program;
    cl_device_id device;
    cl_int status;
    atomic_bool done;
    atomic_int owners;
} Build;

static void let_go(Build *build) {
    if (atomic_fetch_sub(&build->owners, 1) > 1) return;
    clReleaseProgram(build->program);
    free(build);
}

static void *run_build(void *data) {
    Build *build = data;
    build->status =
        clBuildProgram(build->program, 1, &build->device, "-cl-std=CL1.2 -w", NULL, NULL);
    build->done = true;
    let_go(build);
    return NULL;
}

/* Signals stay with the caller's threads. */
static bool start_thread(pthread_t *thread, Build *build) {
    enum { STACK_BYTES = 64 << 20 }; /* compilers recurse deeply */
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = !pthread_create(thread, &attributes, run_build, build);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return started;
}

typedef struct {
    const Build *build;
    Progress progress;
} Waiting;

static void wait_for(void *data) {
    const Waiting *waiting = data;
    for (int waited = 0; !waited || !waiting->build->done; waited++) {
        if (waited % REPORT_MILLISECONDS == 0) progress_report(waiting->progress, "compiling");
        poll(NULL, 0, 1);
    }
}

cl_int build_program(Arena *arena, cl_program program, cl_device_id device, Progress progress) {
    Build *build = malloc(sizeof *build);
    if (!build) return CL_OUT_OF_HOST_MEMORY;
    *build = (Build){program, device, CL_SUCCESS, false, 2};
    clRetainProgram(program);
    pthread_t thread;
    if (!start_thread(&thread, build)) {
        run_build(build);
    } else if (attempt(arena, wait_for, &(Waiting){build, progress})) {
        pthread_join(thread, NULL);
    } else {
        pthread_detach(thread);
        let_go(build);
        fail_again(arena);
    }
    cl_int status =
        build->status; // NOLINT(clang-analyzer-unix.Malloc): this thread is an owner still
    let_go(build);
    return status;
}
