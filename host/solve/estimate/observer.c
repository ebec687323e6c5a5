/* Runs replications, and computes each measure from the totals of each. */
#include "solve/estimate/observer.h"

#include "solve/estimate/quantiles.h"

#include <string.h>

typedef struct {
    const Observer *observer;
    size_t first;
} TotalRows;

static void read_totals(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    const TotalRows *at = data;
    const Paths *paths = at->observer->paths;
    if (leaf->op != OP_TOTAL) {
        read_path(&(PathRows){paths, at->first, 0, NULL}, leaf, index, rows, out);
        return;
    }
    const double *total = at->observer->totals[leaf->index];
    if (!paths->engine->shared[leaf->index]) memcpy(out, total + at->first, rows * sizeof *out);
    else
        for (size_t i = 0, run; i < rows; i += run) {
            run = smaller(rows - i, paths->group.count - (at->first + i) % paths->group.count);
            fill(out + i, run, total[(at->first + i) / paths->group.count]);
        }
}

static void measure_rows(void *data, size_t task, size_t worker) {
    const Observer *observer = data;
    size_t first = task * TAPE_ROWS,
           rows = smaller(TAPE_ROWS, observer->paths->count * observer->paths->group.count - first);
    tape_run(observer->tape, observer->memory[worker], rows, read_totals,
             &(TotalRows){observer, first});
    for (size_t m = 0; m < observer->paths->engine->model->measures.count; m++)
        memcpy(observer->values[m] + first,
               tape_result(observer->tape, observer->memory[worker], m), rows * sizeof(double));
}

Observer *observer_new(Arena *arena, Engine *engine, Group group, size_t replications) {
    size_t at_once = paths_at_once(engine, group, replications),
           measures = engine->model->measures.count;
    Observer *observer = NEW(arena, Observer, 1);
    *observer = (Observer){engine->open(engine, arena, group, at_once), at_once,
                           measures_tape(arena, engine->model),
                           .totals = new_totals(arena, engine, group.count, at_once),
                           .values = NEW(arena, double *, measures)};
    observer->memory = tape_memories(arena, observer->tape, pool_threads(engine->job->pool));
    for (size_t m = 0; m < measures; m++)
        observer->values[m] = NEW(arena, double, (at_once * group.count));
    return observer;
}

void observer_run(Arena *arena, Observer *observer, uint32_t first, size_t count, double warmup,
                  double until) {
    Paths *paths = observer->paths;
    size_t rows = count * paths->group.count;
    paths_foresee(paths, (double[]){warmup, until}, 2);
    paths->sure_until = until;
    paths_restart(paths, first, count);
    paths_advance(paths, warmup, observer->totals);
    clear_totals(paths->engine, observer->totals, paths->group.count, count);
    paths_clear_histograms(paths);
    paths_advance(paths, until, observer->totals);
    take_quantiles(paths, observer->totals);
    take_finals(arena, paths, observer->totals, until);
    pool_run(paths->engine->job->pool, divide_up(rows, TAPE_ROWS),
             (double)(rows * tape_length(observer->tape)), measure_rows, observer);
}
