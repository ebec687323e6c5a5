/* Solves each design's chain for the expected totals, on all threads, and computes the measures
 * from those. */
#include "solve/exact/exact.h"
#include "model/linear.h"
#include "model/walk.h"
#include "solve/exact/chain.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

static const double USUAL_STATES = 1e6, ENDLESS_SLICE = 1e17, NEGLIGIBLE = 1e-14;

typedef struct {
    Job *job;
    const Blueprint *blueprint;
    double *
        *totals; /* for each total, one for each design; in the long run, for one unit of time */
    double *states;
    double allowed; /* work for each design, or 0 */
    pthread_mutex_t lock;
    atomic_size_t done, failed; /* the first design that failed, or SIZE_MAX */
    atomic_bool interrupted;
    Failure failure;
} Solver;

typedef struct {
    Meter meter;
    Solver *solver;
    size_t design, worker;
    const Model *model;
    Chain chain;
    double *chances, *times, *totals;
} Solution;

/* Worker 0 is the caller's thread, so it may call the progress function. */
static bool is_cancelled(Meter *meter) {
    const Solution *solution = (Solution *)meter;
    Solver *solver = solution->solver;
    const Job *job = solver->job;
    if (*job->interrupted) solver->interrupted = true;
    if (!solution->worker && job->progress &&
        job->progress(job->progress_data, "solving",
                      (double)solver->done / (double)job->designs->count))
        solver->interrupted = true;
    return solver->interrupted || solver->failed < solution->design;
}

/* Adds the rewards of the final totals, or of the others, by these weights. */
static void collect(Solution *solution, const Layer *layer, bool finals, const double *weights,
                    const bool *only) {
    size_t totals = solution->model->totals.count;
    for (size_t t = 0; t < totals; t++)
        for (size_t i = 0; (solution->model->totals.at[t].kind == TOTAL_FINAL) == finals &&
                           i < solution->chain.states;
             i++)
            if (weights[i] > 0 && (!only || only[i]))
                solution->totals[t] += weights[i] * layer->rewards[i * totals + t];
}

/* Returns the chance that the replication is still going. */
static double pass_slice(Solution *solution, const Layer *layer, double length) {
    Meter *meter = &solution->meter;
    size_t n = solution->chain.states, classes;
    double going = 0;
    fill(solution->times, n, 0);
    if (length < ENDLESS_SLICE)
        evolve(meter, layer->matrix, length, solution->chances, solution->times);
    else
        absorb(meter, layer->matrix, closed_classes(meter->arena, layer->matrix, &classes),
               solution->chances, solution->times);
    collect(solution, layer, false, solution->times, NULL);
    collect(solution, layer, true, solution->chances, layer->stopped);
    for (size_t i = 0; i < n; i++)
        going += solution->chances[i] = layer->stopped[i] ? 0 : solution->chances[i];
    return going;
}

static void solve_terminating(Solution *solution) {
    const Model *model = solution->model;
    double horizon = solution->chain.horizon, going = 1, end = 0, length = 0, cycle_before = 2;
    const Layer *layer = solution->chain.layers;
    for (double time = 0;
         time < horizon * (1 - 1e-13) && going > NEGLIGIBLE && length < ENDLESS_SLICE; time = end) {
        size_t slice = model_slice_at(model, time, &end);
        bool begins_cycle = !slice && time > model->warmup;
        if (begins_cycle && isinf(horizon) && going > cycle_before * (1 - NEGLIGIBLE) &&
            time > 1e3 * model_cycle(model))
            break;
        if (begins_cycle) cycle_before = going;
        layer = &solution->chain.layers[slice];
        bool is_warming = time < model->warmup;
        if (is_warming) end = fmin(end, model->warmup);
        going = pass_slice(solution, layer, length = fmin(end, horizon) - time);
        for (size_t t = 0; is_warming && t < model->totals.count; t++)
            if (model->totals.at[t].kind != TOTAL_FINAL) solution->totals[t] = 0;
    }
    if (isinf(horizon) && going > NEGLIGIBLE && !model->open_ended)
        fail(solution->meter.arena, STDCLOCK_BAD_MODEL,
             "with probability %.3g 'stop when' is never reached; give the model a 'horizon' too",
             going);
    collect(solution, layer, true, solution->chances, NULL);
}

static void solve_periodic(Solution *solution) {
    const Model *model = solution->model;
    size_t n = solution->chain.states;
    double *before = NEW(solution->meter.arena, double, n);
    Convergence convergence = {0};
    do {
        memcpy(before, solution->chances, n * sizeof *before);
        fill(solution->totals, model->totals.count, 0);
        for (size_t s = 0; s < model->slices.count; s++)
            pass_slice(solution, &solution->chain.layers[s],
                       model->slices.at[s].end - model->slices.at[s].start);
        /* Rounding in the Poisson weights must not pass for a change. */
        double sum = 0;
        for (size_t i = 0; i < n; i++) sum += solution->chances[i];
        for (size_t i = 0; i < n; i++) solution->chances[i] /= sum;
    } while (!has_converged(&convergence, before, solution->chances, n));
    for (size_t t = 0; t < model->totals.count; t++) solution->totals[t] /= model_cycle(model);
    collect(solution, &solution->chain.layers[model->slices.count - 1], true, solution->chances,
            NULL);
}

static void solve(void *data) {
    Solution *solution = data;
    Solver *solver = solution->solver;
    Arena *arena = solution->meter.arena;
    const Model *model = solution->model;
    if (is_cancelled(&solution->meter)) fail(arena, STDCLOCK_INTERRUPTED, "interrupted");
    solution->chain =
        chain_build(&solution->meter, solver->blueprint, solver->job->designs, solution->design);
    solution->chances = NEW(arena, double, solution->chain.states);
    solution->times = NEW(arena, double, solution->chain.states);
    solution->totals = NEW(arena, double, model->totals.count);
    solution->chances[0] = 1;
    if (model_terminates(model)) {
        solve_terminating(solution);
    } else if (model->periods.count) {
        solve_periodic(solution);
    } else {
        settle_down(&solution->meter, solution->chain.layers->matrix, solution->chances);
        for (int finals = 0; finals < 2; finals++)
            collect(solution, solution->chain.layers, finals, solution->chances, NULL);
    }
    if (!model->stop)
        solution->totals[0] = model->horizon ? solution->chain.horizon - model->warmup : 1;
    for (size_t t = 0; t < model->totals.count; t++)
        solver->totals[t][solution->design] = solution->totals[t];
    solver->states[solution->design] =
        fmax(solver->states[solution->design], (double)solution->chain.states);
}

/* Each task has an arena and a landing of its own, so it may allocate and fail. */
static void solve_design(void *data, size_t design, size_t worker) {
    Solver *solver = data;
    if (solver->interrupted || solver->failed < design) return;
    Failure failure = {NULL, STDCLOCK_NO_MEMORY, "out of memory"};
    Solution solution = {
        {arena_new(&failure), .cancelled = is_cancelled, .allowed = solver->allowed},
        solver,
        design,
        worker,
        solver->blueprint->model};
    if ((!solution.meter.arena || !attempt(solution.meter.arena, solve, &solution)) &&
        failure.status != STDCLOCK_INTERRUPTED) {
        pthread_mutex_lock(&solver->lock);
        if (design < solver->failed) solver->failure = failure, solver->failed = design;
        pthread_mutex_unlock(&solver->lock);
    }
    solver->done++;
    arena_free(solution.meter.arena);
}

/* average(x) * elapsed is the integral of x, which is linear. */
static Expr cancel_elapsed(Rewriter *rewriter, Expr e) {
    e = rewrite_operands(rewriter, e);
    if (e->op != OP_MULTIPLY) return e;
    return e->a->op == OP_DIVIDE && e->a->b == e->b && e->b->op == OP_TOTAL   ? e->a->a
           : e->b->op == OP_DIVIDE && e->b->b == e->a && e->a->op == OP_TOTAL ? e->b->a
                                                                              : e;
}

static Expr simplified(Arena *arena, const Model *model, Expr measure) {
    Rewriter rewriter = rewriter_new(arena, model->graph, cancel_elapsed, NULL);
    return rewrite(&rewriter, measure);
}

bool is_solvable(Arena *arena, const Model *model, Expr measure) {
    return !model_terminates(model) ||
           is_linear(arena, simplified(arena, model, measure), USES_TOTAL,
                     model->stop ? NULL : leaf(model->graph, OP_TOTAL, TYPE_REAL, 0));
}

static Tape *linear_measures(Arena *arena, const Model *model) {
    Exprs values = {0};
    EACH (measure, model->measures) {
        PUSH(arena, values, simplified(arena, model, measure->value));
        if (!is_solvable(arena, model, measure->value))
            fail(arena, STDCLOCK_BAD_MODEL,
                 "%s: 'exact' cannot give '%s': it is not linear in the totals, so its mean over "
                 "replications does not "
                 "follow from theirs; use 'stdclock run'",
                 model->name, measure->name);
    }
    return tape_new(arena, values.at, values.count);
}

typedef struct {
    const Solver *solver;
    DesignRows rows;
    double time;
} Reading;

static void read_total(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    Reading *at = data;
    if (leaf->op != OP_TOTAL) read_design(&at->rows, leaf, index, rows, out);
    else
        for (size_t i = 0; i < rows; i++)
            out[i] = at->solver->totals[leaf->index][at->rows.first + i] *
                     (at->solver->blueprint->model->totals.at[leaf->index].kind == TOTAL_FINAL
                          ? 1
                          : at->time);
}

static void compute_measures(Arena *arena, const Solver *solver, const Tape *tape,
                             Estimates *estimates) {
    Job *job = solver->job;
    const Model *model = job->model;
    double *memory = NEW(arena, double, tape_room(tape));
    double given = job_lengths(job).time;
    double time = model_terminates(model) ? 1
                  : !isnan(given)         ? given
                  : model->periods.count  ? model_cycle(model)
                                          : 1;
    for (size_t first = 0; first < job->designs->count; first += TAPE_ROWS) {
        size_t rows = smaller(TAPE_ROWS, job->designs->count - first);
        for (int doubled = 0; doubled <= (!model_terminates(model) && isnan(given)); doubled++) {
            tape_run(tape, memory, rows, read_total,
                     &(Reading){solver, {estimates->group, first}, doubled ? 2 * time : time});
            for (size_t m = 0; m < model->measures.count; m++)
                for (size_t i = 0; i < rows; i++) {
                    double value = tape_result(tape, memory, m)[i] + 0.0,
                           *mean = &estimates->measures[m].mean[first + i];
                    if (doubled && fabs(value - *mean) > 1e-9 * fabs(value))
                        job_warn(job,
                                 "'%s' grows with the length of a run; it is given for a time of "
                                 "%s, which --time changes",
                                 model->measures.at[m].name, show_number(arena, time));
                    if (!doubled)
                        *mean = isfinite(value) ? value : NAN,
                        estimates->measures[m].half_width[first + i] = isfinite(value) ? 0 : NAN;
                }
        }
    }
}

Estimates *solve_exactly(Job *job, Arena *arena, double *states, double allowed) {
    Arena *scratch = arena_child(arena);
    const Model *model = job->model;
    size_t count = job->designs->count;
    const Blueprint *blueprint = blueprint_new(
        scratch, job->designs,
        (size_t)(isnan(job->options->max_states) ? USUAL_STATES : job->options->max_states));
    const Tape *measures = linear_measures(scratch, blueprint->model);
    Solver solver = {job,    blueprint, NEW(scratch, double *, model->totals.count),
                     states, allowed,   PTHREAD_MUTEX_INITIALIZER,
                     0,      SIZE_MAX};
    for (size_t t = 0; t < model->totals.count; t++) solver.totals[t] = NEW(scratch, double, count);
    /* The largest chain is seldom the first, and a refusal should not wait for all the smaller
     * ones. */
    size_t probes[] = {count - 1, count / 2};
    for (size_t i = 0;
         count > 2 * pool_threads(job->pool) && i < LENGTH(probes) && solver.failed == SIZE_MAX;
         i++)
        solve_design(&solver, probes[i], 0);
    solver.done = 0;
    if (solver.failed == SIZE_MAX)
        pool_run(job->pool, count, 1e6 * (double)count, solve_design, &solver);
    if (solver.interrupted) fail(arena, STDCLOCK_INTERRUPTED, "interrupted");
    if (solver.failed != SIZE_MAX && strstr(solver.failure.message, "(design: "))
        fail(arena, solver.failure.status, "%s", solver.failure.message);
    if (solver.failed != SIZE_MAX)
        fail(arena, solver.failure.status, "%s: %s (design: %s)%s", model->name,
             solver.failure.message, design_text(arena, job->designs, solver.failed),
             solver.failure.status == STDCLOCK_LIMIT ? "; 'stdclock run' has no such limit" : "");
    Estimates *estimates = estimates_new(arena, model, group_of_all(job->designs));
    compute_measures(scratch, &solver, measures, estimates);
    arena_free(scratch);
    return estimates;
}
