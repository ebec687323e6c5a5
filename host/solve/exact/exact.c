/* Solves each design's chain for the expected totals, on all threads, and computes the measures
 * from those. */
#include "solve/exact/exact.h"
#include "solve/exact/course.h"
#include "solve/exact/measures.h"
#include "solve/exact/truncation.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

static const double USUAL_STATES = 1e6, USUAL_TOLERANCE = 1e-6;

typedef struct {
    Job *job;
    const Blueprint *blueprint;
    const Outlook *outlook; /* NULL if no chain is to be cut */
    Answer *answers;        /* for each design */
    Cut *cuts;              /* room for those of the answers */
    double tolerance;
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

static void take_whole(Solution *solution, const Chain *chain) {
    const Model *model = solution->solver->blueprint->model;
    Answer *answer = &solution->solver->answers[solution->design];
    Course course = solve_chain(&solution->meter, model, chain);
    memcpy(answer->totals, course.totals, model->totals.count * sizeof *course.totals);
    answer->states = chain->states;
    answer->cut = NULL;
}

static Subject subject_of(const Solution *solution) {
    return (Subject){solution->solver->blueprint, solution->solver->job->designs, solution->design};
}

static void solve_whole(void *data) {
    Solution *solution = data;
    Chain chain = chain_build(&solution->meter, subject_of(solution), (Scope){0});
    take_whole(solution, &chain);
}

static void solve(void *data) {
    Solution *solution = data;
    Solver *solver = solution->solver;
    Meter *meter = &solution->meter;
    if (is_cancelled(meter)) fail(meter->arena, STDCLOCK_INTERRUPTED, "interrupted");
    Prospect prospect = {meter, solver->outlook, subject_of(solution)};
    Scope whole = {.is_enough = solver->outlook ? seems_endless : NULL, .data = &prospect};
    Chain chain = chain_build(meter, prospect.subject, whole);
    if (!chain.is_unfinished) {
        take_whole(solution, &chain);
        return;
    }
    Answer *answer = &solver->answers[solution->design];
    answer->cut = &solver->cuts[solution->design];
    solve_by_truncation(&prospect, solver->tolerance, answer);
    if (!has_values(answer))
        answer->cut->is_only_counted =
            is_only_counted(meter->arena, model_of(&prospect), answer->cut->growing);
    /* What lies beyond the cut may be the end of the chain. */
    if (answer->cut && answer->cut->unreached.name)
        within_limits(meter, arena_child(meter->arena), solve_whole, solution);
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
        worker};
    if ((!solution.meter.arena || !attempt(solution.meter.arena, solve, &solution)) &&
        failure.status != STDCLOCK_INTERRUPTED) {
        pthread_mutex_lock(&solver->lock);
        if (design < solver->failed) solver->failure = failure, solver->failed = design;
        pthread_mutex_unlock(&solver->lock);
    }
    solver->done++;
    arena_free(solution.meter.arena);
}

/* Tasks cannot take memory from the job's arena, so all that they give back has room here. */
static void make_room(Arena *arena, Solver *solver) {
    const Model *model = solver->blueprint->model;
    size_t count = solver->job->designs->count, totals = model->totals.count;
    solver->answers = NEW(arena, Answer, count);
    solver->cuts = NEW(arena, Cut, solver->outlook ? count : 0);
    for (size_t d = 0; d < count; d++) {
        solver->answers[d].totals = NEW(arena, double, totals);
        if (solver->outlook) solver->answers[d].errors = NEW(arena, double, totals);
    }
}

static void solve_designs(Arena *arena, Solver *solver) {
    Job *job = solver->job;
    size_t count = job->designs->count;
    /* The largest chain is seldom the first, and a refusal should not wait for all the smaller
     * ones. */
    size_t probes[] = {count - 1, count / 2};
    for (size_t i = 0;
         count > 2 * pool_threads(job->pool) && i < LENGTH(probes) && solver->failed == SIZE_MAX;
         i++)
        solve_design(solver, probes[i], 0);
    solver->done = 0;
    if (solver->failed == SIZE_MAX)
        pool_run(job->pool, count, 1e6 * (double)count, solve_design, solver);
    if (solver->interrupted) fail(arena, STDCLOCK_INTERRUPTED, "interrupted");
    if (solver->failed != SIZE_MAX && strstr(solver->failure.message, "(design: "))
        fail(arena, solver->failure.status, "%s", solver->failure.message);
    if (solver->failed != SIZE_MAX)
        fail(arena, solver->failure.status, "%s: %s (design: %s)%s", job->model->name,
             solver->failure.message, design_text(arena, job->designs, solver->failed),
             solver->failure.status == STDCLOCK_LIMIT ? "; 'stdclock run' has no such limit" : "");
}

size_t most_states_of(const Job *job) {
    return (size_t)(isnan(job->options->max_states) ? USUAL_STATES : job->options->max_states);
}

Estimates *solve_exactly(Job *job, Arena *arena, double *states, double allowed) {
    Arena *scratch = arena_child(arena);
    const Options *options = job->options;
    const Blueprint *blueprint = blueprint_new(scratch, job->designs, most_states_of(job));
    const Tape *measures = linear_measures(scratch, blueprint->model);
    Solver solver = {job,
                     blueprint,
                     allowed > 0 ? NULL : outlook_new(scratch, blueprint, job->designs),
                     .tolerance = isnan(options->tolerance) ? USUAL_TOLERANCE : options->tolerance,
                     .allowed = allowed,
                     .lock = PTHREAD_MUTEX_INITIALIZER,
                     .failed = SIZE_MAX};
    make_room(scratch, &solver);
    solve_designs(arena, &solver);
    Estimates *estimates = compute_measures(job, arena, measures, solver.answers);
    for (size_t d = 0; d < job->designs->count; d++) {
        const Answer *answer = &solver.answers[d];
        states[d] = fmax(states[d], (double)answer->states);
        estimates->unstable[d] = !has_values(answer);
    }
    if (solver.outlook) report_cuts(job, solver.answers, solver.tolerance);
    arena_free(scratch);
    return estimates;
}
