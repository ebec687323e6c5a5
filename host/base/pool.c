/* Worker threads that share out numbered tasks. */
#include "base/pool.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

/* Waking a thread and waiting for it takes about half of this. */
static const double WORTH_SHARING_NANOSECONDS = 1e5, PATIENCE_SECONDS = 0.004;

typedef struct {
    Pool *pool;
    pthread_t thread;
} Worker;

struct Pool {
    size_t threads, started;
    Worker *workers; /* worker 0 is the caller */
    pthread_mutex_t lock;
    pthread_cond_t wake, done;
    atomic_size_t wanted, busy; /* changed under the lock, and watched without it */
    atomic_bool closing;
    double patience; /* seconds */
    Task *task;
    void *data;
    size_t tasks;
    atomic_size_t next;
};

static void drain(Pool *pool, size_t worker) {
    for (size_t task; (task = atomic_fetch_add(&pool->next, 1)) < pool->tasks;)
        pool->task(pool->data, task, worker);
}

/* A core that sleeps between two blocks is slow to wake, above all in a virtual machine, so a
 * thread first looks on for a while. It gives up the lock meanwhile. */
static void linger(Pool *pool, bool is_worker) {
    pthread_mutex_unlock(&pool->lock);
    double until = wall_clock() + pool->patience;
    while ((is_worker ? !pool->wanted && !pool->closing : pool->busy > 0) && wall_clock() < until)
        sched_yield();
    pthread_mutex_lock(&pool->lock);
}

static void *work(void *data) {
    Worker *worker = data;
    Pool *pool = worker->pool;
    pthread_mutex_lock(&pool->lock);
    while (!pool->closing) {
        if (!pool->wanted) {
            pthread_cond_wait(&pool->wake, &pool->lock);
            continue;
        }
        pool->wanted--;
        pool->busy++;
        pthread_mutex_unlock(&pool->lock);
        drain(pool, (size_t)(worker - pool->workers));
        pthread_mutex_lock(&pool->lock);
        if (!--pool->busy) pthread_cond_signal(&pool->done);
        linger(pool, true);
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

static void close_pool(void *data) {
    Pool *pool = data;
    pthread_mutex_lock(&pool->lock);
    pool->closing = true;
    pthread_cond_broadcast(&pool->wake);
    pthread_mutex_unlock(&pool->lock);
    for (size_t i = 1; i < pool->started; i++) pthread_join(pool->workers[i].thread, NULL);
    pthread_cond_destroy(&pool->done);
    pthread_cond_destroy(&pool->wake);
    pthread_mutex_destroy(&pool->lock);
}

Pool *pool_new(Arena *arena, size_t threads) {
    Pool *pool = NEW(arena, Pool, 1);
    pool->threads = threads ? threads : usable_cores();
    pool->started = 1;
    pool->patience = pool->threads <= usable_cores() ? PATIENCE_SECONDS : 0;
    pool->workers = NEW(arena, Worker, pool->threads);
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->wake, NULL);
    pthread_cond_init(&pool->done, NULL);
    arena_defer(arena, close_pool, pool);
    return pool;
}

size_t pool_threads(const Pool *pool) { return pool->threads; }

/* Signals stay with the caller's threads. A thread that cannot start leaves its share to the
 * others. */
static void start_workers(Pool *pool, size_t count) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    for (; pool->started < count; pool->started++) {
        Worker *worker = &pool->workers[pool->started];
        worker->pool = pool;
        if (pthread_create(&worker->thread, NULL, work, worker)) break;
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

void pool_run(Pool *pool, size_t tasks, double nanoseconds, Task *task, void *data) {
    size_t threads = smaller(pool->threads, tasks);
    if (threads < 2 || nanoseconds < WORTH_SHARING_NANOSECONDS) {
        for (size_t i = 0; i < tasks; i++) task(data, i, 0);
        return;
    }
    if (pool->started < threads) start_workers(pool, threads);
    pthread_mutex_lock(&pool->lock);
    pool->task = task;
    pool->data = data;
    pool->tasks = tasks;
    atomic_store(&pool->next, 0);
    pool->wanted = threads - 1;
    pthread_cond_broadcast(&pool->wake);
    pthread_mutex_unlock(&pool->lock);

    drain(pool, 0);

    pthread_mutex_lock(&pool->lock);
    pool->wanted = 0;
    linger(pool, false);
    while (pool->busy) pthread_cond_wait(&pool->done, &pool->lock);
    pthread_mutex_unlock(&pool->lock);
}

size_t usable_cores(void) {
#ifdef __linux__
    cpu_set_t cores;
    if (!sched_getaffinity(0, sizeof cores, &cores)) return (size_t)CPU_COUNT(&cores);
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (size_t)online : 1;
}

double wall_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
