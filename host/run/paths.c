/* Restarting paths, and reading their state. */
#include "run/engine.h"

#include <string.h>

#include "model/operators.h"

double **new_totals(Arena *arena, const Engine *engine, size_t lanes, size_t paths) {
    double **totals = NEW(arena, double *, engine->model->totals.count);
    for (size_t t = 0; t < engine->model->totals.count; t++)
        totals[t] = NEW(arena, double, engine->shared[t] ? paths : paths *lanes);
    return totals;
}

void paths_foresee(Paths *paths, const double *stops, size_t count) {
    paths->schedule.count = 0;
    for (size_t i = 0; i < count; i++)
        if (stops[i] > (i ? stops[i - 1] : 0)) PUSH(paths->arena, paths->schedule, stops[i]);
}

void paths_foresee_as(Paths *paths, const Paths *others) {
    paths_foresee(paths, others->schedule.at, others->schedule.count);
}

void paths_restart(Paths *paths, uint32_t first, size_t count) {
    paths->first_replication = first;
    paths->count = count;
    paths->stops.count = 0;
    paths->kind->restart(paths);
}

static size_t lanes_with_histograms(const Paths *paths) {
    return paths->alike.classes ? paths->alike.classes : paths->group.count;
}

Histogram *paths_histograms(const Paths *paths, size_t path, size_t lane) {
    if (paths->alike.classes) lane = paths->alike.class_of[lane];
    size_t row = path * lanes_with_histograms(paths) + lane;
    return paths->histograms + row * paths->engine->model->histograms;
}

void paths_clear_histograms(Paths *paths) {
    size_t count = paths->count * lanes_with_histograms(paths) * paths->engine->model->histograms;
    for (size_t i = 0; i < count; i++) histogram_clear(&paths->histograms[i]);
}

void paths_publish(Paths *paths) {
    if (paths->kind->publish) paths->kind->publish(paths);
}

void paths_read_state(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes,
                      double *out) {
    paths->kind->read_state(paths, state, path, lane, lanes, out);
}

void paths_serialise(Paths *paths, Archive *archive) { paths->kind->serialise(paths, archive); }

void read_path(void *data, Expr leaf, const double *index, size_t count, double *out) {
    const PathRows *rows = data;
    const Paths *paths = rows->paths;
    if (leaf->op == OP_PERIOD && rows->slices) {
        for (size_t i = 0; i < count; i++)
            out[i] = paths->engine->model->slices.at[(size_t)rows->slices[i]].values[leaf->index];
        return;
    }
    for (size_t i = 0, run; i < count; i += run) {
        size_t path = (rows->first + i) / paths->group.count,
               lane = (rows->first + i) % paths->group.count;
        run = leaf->op == OP_LOAD ? 1 : smaller(count - i, paths->group.count - lane);
        if (leaf->uses & USES_STATE)
            paths_read_state(
                paths, leaf->index + (leaf->op == OP_LOAD ? clamp_index(index[i], leaf->count) : 0),
                path, lane, run, out + i);
        else read_design(&(DesignRows){paths->group, lane, rows->slice}, leaf, NULL, run, out + i);
    }
}

bool is_overloaded(const Paths *paths, size_t path, size_t lane) {
    const Jobs *jobs = paths->engine->model->jobs;
    double overloaded = 0;
    if (jobs) paths_read_state(paths, jobs->overloaded, path, lane, 1, &overloaded);
    return overloaded != 0;
}

bool *find_stuck(Arena *arena, const Paths *paths, size_t path) {
    const Model *model = paths->engine->model;
    size_t lanes = paths->group.count;
    bool *stuck = NEW(arena, bool, lanes);
    Arena *scratch = arena_child(arena);
    Expr moves = model_can_move(model);
    const size_t *same_as = distinct_slices(scratch, model, moves);
    Tape *tape = tape_new(scratch, &moves, 1);
    double *memory = NEW(scratch, double, tape_room(tape));
    for (size_t first = 0; first < lanes; first += TAPE_ROWS) {
        size_t rows = smaller(TAPE_ROWS, lanes - first);
        memset(stuck + first, true, rows);
        for (size_t s = 0; s < model->slices.count && memchr(stuck + first, true, rows); s++) {
            if (same_as[s] != s) continue;
            tape_run(tape, memory, rows, read_path,
                     &(PathRows){paths, path * lanes + first, s, NULL});
            const double *can_move = tape_result(tape, memory, 0);
            for (size_t i = 0; i < rows; i++) stuck[first + i] &= can_move[i] == 0;
        }
    }
    arena_free(scratch);
    return stuck;
}
