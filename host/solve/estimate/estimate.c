/* What the two kinds of run have in common. */
#include "solve/estimate/estimate.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/simd.h"
#include "solve/estimate/growth.h"

enum { PATH_BYTES = 4 << 20, MOST_PATHS = 4096, JOB_BYTES_AT_ONCE = 1 << 30 };

size_t own_totals(const Engine *engine) {
    size_t count = 0;
    for (size_t t = 0; t < engine->model->totals.count; t++) count += !engine->shared[t];
    return count;
}

size_t paths_at_once(const Engine *engine, Group group, size_t replications) {
    size_t lanes = round_up(group.count, engine->granule),
           bytes = lanes * (engine->row_bytes +
                            8 * (own_totals(engine) + engine->model->measures.count)) +
                   engine->path_bytes + 64;
    size_t fitting = (engine->wanted_lanes ? 16 : 1) * (size_t)PATH_BYTES / bytes;
    /* Few designs fill the threads only with their replications. */
    if (lanes < 4096)
        fitting = larger(fitting, smaller(pool_threads(engine->job->pool), SHARE_BYTES / bytes));
    return larger(1, smaller(smaller(fitting, engine->most_lanes / lanes),
                             smaller(replications, MOST_PATHS)));
}

void clear_totals(const Engine *engine, double *const *totals, size_t lanes, size_t paths) {
    for (size_t t = 0; t < engine->model->totals.count; t++)
        memset(totals[t], 0, (engine->shared[t] ? paths : paths * lanes) * sizeof(double));
}

/* A row that reached `end` is still in the slice that it was in; one that stopped at a change is in
 * the new one. */
static size_t slice_of_ending(const Model *model, double time, double end) {
    double unused;
    return model_slice_at(model, fmin(time, end * (1 - 1e-11)), &unused);
}

void take_finals(Arena *arena, Paths *paths, double *const *totals, double end) {
    const Model *model = paths->engine->model;
    Exprs finals = {0};
    Arena *scratch = arena_child(arena);
    EACH (total, model->totals)
        if (total->kind == TOTAL_FINAL) PUSH(scratch, finals, total->of);
    if (finals.count) paths_publish(paths);
    Tape *tape = tape_new(scratch, finals.at, finals.count);
    double *memory = NEW(scratch, double, tape_room(tape)), slices[TAPE_ROWS];
    bool each_its_own = model->stop && model->periods.count && !paths->engine->shared[0];
    for (size_t first = 0; finals.count && first < paths->count * paths->group.count;
         first += TAPE_ROWS) {
        size_t rows = smaller(TAPE_ROWS, paths->count * paths->group.count - first), root = 0;
        for (size_t i = 0; each_its_own && i < rows; i++)
            slices[i] = (double)slice_of_ending(model, model->warmup + totals[0][first + i], end);
        tape_run(tape, memory, rows, read_path,
                 &(PathRows){paths, first, each_its_own ? 0 : slice_of_ending(model, end, end),
                             each_its_own ? slices : NULL});
        for (size_t t = 0; t < model->totals.count; t++)
            if (model->totals.at[t].kind == TOTAL_FINAL)
                memcpy(totals[t] + first, tape_result(tape, memory, root++), rows * sizeof(double));
    }
    arena_free(scratch);
}

bool is_random(const Engine *engine, size_t number) {
    const Total *total = &engine->model->totals.at[number];
    if (engine->deterministic) return false;
    if (total->kind == TOTAL_ELAPSED || total->of)
        return engine->model->stop || (total->of && (total->of->uses & USES_STATE));
    EACH (event, model_sketch(engine->model)->events)
        EACH_OF (STATEMENT_ADD, addition, event->effect.statements)
            if (addition->target == number && !is_value(event->guard, 0) &&
                !(event->rate && is_value(event->rate, 0)))
                return true;
    return false;
}

Tape *measures_tape(Arena *arena, const Model *model) {
    Exprs values = {0};
    EACH (measure, model->measures) PUSH(arena, values, measure->value);
    return tape_new(arena, values.at, values.count);
}

Estimates *estimates_new(Arena *arena, const Model *model, Group group) {
    Estimates *estimates = NEW(arena, Estimates, 1);
    *estimates = (Estimates){group,
                             NEW(arena, MeasureEstimates, model->measures.count),
                             BATCHES,
                             NEW(arena, bool, group.count),
                             NEW(arena, uint32_t, group.count),
                             NEW(arena, bool, group.count),
                             NEW(arena, bool, model->totals.count)};
    for (size_t m = 0; m < model->measures.count; m++)
        estimates->measures[m] = (MeasureEstimates){
            NEW(arena, double, group.count), NEW(arena, double, group.count),
            NEW(arena, uint8_t, group.count), .left_out = NEW(arena, uint32_t, group.count)};
    return estimates;
}

static void copy_row(Estimates *into, size_t to, const Estimates *from, size_t at) {
    into->stuck[to] = from->stuck[at];
    into->growing[to] = from->growing[at];
    into->unstable[to] = from->unstable[at];
    for (size_t m = 0; m < from->group.designs->model->measures.count; m++) {
        into->measures[m].mean[to] = from->measures[m].mean[at];
        into->measures[m].half_width[to] = from->measures[m].half_width[at];
        into->measures[m].doubts[to] = from->measures[m].doubts[at];
        into->measures[m].left_out[to] = from->measures[m].left_out[at];
    }
}

static void copy_heading(Estimates *into, const Estimates *from) {
    into->batches = from->batches;
    for (size_t t = 0; t < from->group.designs->model->totals.count; t++)
        into->unseen[t] |= from->unseen[t];
}

void estimates_put(Estimates *into, const uint32_t *positions, const Estimates *from) {
    copy_heading(into, from);
    for (size_t i = 0; i < from->group.count; i++)
        copy_row(into, positions ? positions[i] : i, from, i);
}

Estimates *estimates_of(Arena *arena, const Estimates *all, const uint32_t *positions,
                        size_t count) {
    const Designs *designs = all->group.designs;
    uint32_t *members = NEW(arena, uint32_t, count);
    for (size_t i = 0; i < count; i++)
        members[i] = (uint32_t)group_design(all->group, positions ? positions[i] : i);
    Estimates *some = estimates_new(arena, designs->model, (Group){designs, members, count});
    copy_heading(some, all);
    some->not_run = all->not_run;
    for (size_t i = 0; i < count; i++) copy_row(some, i, all, positions ? positions[i] : i);
    return some;
}

bool was_overloaded(const Estimates *estimates, size_t position) {
    const Jobs *jobs = estimates->group.designs->model->jobs;
    return jobs && estimates->growing[position] == jobs->overloaded + 1;
}

void mark_overloaded(const Share *share, const Paths *paths) {
    const Jobs *jobs = share->engine->model->jobs;
    for (size_t path = 0; jobs && path < paths->count; path++)
        for (size_t first = 0; first < share->group.count; first += TAPE_ROWS) {
            size_t rows = smaller(TAPE_ROWS, share->group.count - first);
            double overloaded[TAPE_ROWS];
            paths_read_state(paths, jobs->overloaded, path, first, rows, overloaded);
            for (size_t i = 0; i < rows; i++) {
                if (overloaded[i] == 0) continue;
                share->estimates->growing[share->positions[first + i]] =
                    (uint32_t)jobs->overloaded + 1;
                share->estimates->unstable[share->positions[first + i]] = true;
            }
        }
}

void blank_overloaded(const Share *share) {
    const Model *model = share->engine->model;
    for (size_t lane = 0; lane < share->group.count; lane++) {
        size_t at = share->positions[lane];
        if (!was_overloaded(share->estimates, at)) continue;
        share->estimates->stuck[at] = false;
        for (size_t m = 0; m < model->measures.count; m++) {
            MeasureEstimates *out = &share->estimates->measures[m];
            if (!(model->measures.at[m].value->uses & USES_TOTAL)) continue;
            out->mean[at] = out->half_width[at] = NAN;
            out->doubts[at] = 0;
            out->left_out[at] = 0;
        }
    }
}

/* An unstable design may keep nearly all the jobs that arrive, and a store grows by doubling. */
void limit_rows(Engine *engine, double events) {
    if (engine->job_bytes == 0) return;
    double jobs = fmin(events, MOST_JOBS);
    double rows = JOB_BYTES_AT_ONCE / (jobs * engine->job_bytes + (double)engine->row_bytes);
    engine->most_lanes = larger((size_t)rows, pool_threads(engine->job->pool));
}

VECTORISED static bool has_no_value(const double *values, size_t count, bool is_quantile) {
    uint64_t zeros = 0, undefined = 0;
    for (size_t i = 0; i < count; i++) {
        zeros += values[i] == 0;
        undefined += isnan(values[i]) != 0;
    }
    return (is_quantile ? undefined : zeros) > 0;
}

void note_empty_tallies(const Share *share, double *const *totals, size_t paths) {
    const Engine *engine = share->engine;
    for (size_t t = 0; t < engine->model->totals.count; t++) {
        const Total *total = &engine->model->totals.at[t];
        size_t rows = paths * (engine->shared[t] ? 1 : share->group.count);
        if (total->tally && !share->estimates->unseen[t])
            share->estimates->unseen[t] =
                has_no_value(totals[t], rows, total->kind == TOTAL_QUANTILE);
    }
}

void mark_unstable(Arena *arena, const Plan *plan, Estimates *estimates) {
    Arena *scratch = arena_child(arena);
    const uint32_t *overloads = find_overloads(scratch, plan->traits, estimates->group);
    Map runaways = map_new(scratch);
    for (size_t i = 0; i < plan->pilot.sample.count; i++) {
        size_t design = group_design(plan->pilot.sample, i);
        if (plan->pilot.runaways[i])
            map_put(&runaways, &design, sizeof design)->index = plan->pilot.runaways[i];
    }
    for (size_t i = 0; overloads && i < estimates->group.count; i++) {
        size_t design = group_design(estimates->group, i);
        const MapValue *runaway = map_find(&runaways, &design, sizeof design);
        if ((!overloads[i] && !runaway) || was_overloaded(estimates, i)) continue;
        estimates->growing[i] = runaway ? (uint32_t)runaway->index : overloads[i];
        estimates->unstable[i] = true;
    }
    arena_free(scratch);
}

void serialise_totals(const Engine *engine, double *const *totals, size_t lanes, size_t paths,
                      Archive *archive) {
    for (size_t t = 0; t < engine->model->totals.count; t++)
        KEEP_ALL_OF(archive, totals[t], engine->shared[t] ? paths : paths * lanes);
}

void serialise_estimates(Engine *engine, Estimates *estimates, const uint32_t *positions,
                         size_t count, Archive *archive) {
    const Model *model = engine->model;
    for (size_t i = 0; i < count; i++) {
        size_t at = positions ? positions[i] : i, design = group_design(estimates->group, at);
        KEEP(archive, estimates->stuck[at]), KEEP(archive, estimates->growing[at]);
        if (!engine->job->keeps_first_rules) KEEP(archive, estimates->unstable[at]);
        if (engine->serialise_design) engine->serialise_design(engine, design, archive);
        for (MeasureEstimates *measure = estimates->measures;
             measure < estimates->measures + model->measures.count; measure++) {
            KEEP(archive, measure->mean[at]), KEEP(archive, measure->half_width[at]),
                KEEP(archive, measure->doubts[at]), KEEP(archive, measure->left_out[at]);
            if (measure->pulls) KEEP_ALL_OF(archive, measure->pulls + at * BATCHES, BATCHES);
            if (measure->errors) KEEP(archive, measure->errors[at]);
            if (measure->grain) KEEP(archive, measure->grain[at]);
        }
    }
    if (count) KEEP(archive, estimates->batches);
    for (size_t t = 0; t < model->totals.count; t++) {
        bool unseen = estimates->unseen[t];
        KEEP(archive, unseen);
        estimates->unseen[t] |= unseen;
    }
    if (engine->serialise) engine->serialise(engine, archive);
}
