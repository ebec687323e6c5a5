/* Worker threads that share out numbered tasks. */
#pragma once

#include "base/arena.h"

typedef struct Pool Pool;

/* `worker` is below `pool_threads`, and no two tasks run with the same one at once. */
typedef void Task(void *data, size_t task, size_t worker);

/* 0 threads means one for each core that this process may use. None starts until it is needed. */
Pool *pool_new(Arena *arena, size_t threads);
size_t pool_threads(const Pool *pool);
/* Tasks begin in order. Returns when all are done. `nanoseconds` is a guess at their whole cost:
 * small jobs stay on this thread. */
void pool_run(Pool *pool, size_t tasks, double nanoseconds, Task *task, void *data);

size_t usable_cores(void);
/* Seconds on a monotonic clock. */
double wall_clock(void);
