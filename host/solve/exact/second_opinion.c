/* Solves one design as `exact` would, and gives up at once if that is not quick. */
#include "solve/exact/second_opinion.h"

#include <math.h>

#include "model/walk.h"
#include "solve/estimate/student.h"
#include "solve/exact/exact.h"

/* The solver counts its work in nanoseconds or so, in each of which a simulation does some hundred
 * operations. It gets a twentieth of the time, within these bounds. */
static const double WORK_PER_OPERATION = 0.05 / 200, LEAST_WORK = 3e6, MOST_WORK = 3e8;
static const double WORK_PER_STATE = 1000, FAR_ERRORS = 5;
enum { MOST_EVENTS = 256 };

typedef struct {
    Job job;
    double allowed;
    const Estimates *solved;
} Attempt;

/* Whether a simulation's mean is what `exact` gives. */
static bool is_comparable(Arena *arena, const Model *model, Expr measure) {
    if (model_terminates(model)) return is_solvable(arena, model, measure);
    Exprs totals = leaves_of(arena, measure, OP_TOTAL);
    EACH (total, totals)
        if (model->totals.at[(*total)->index].kind == TOTAL_FINAL) return false;
    return true;
}

static const Model *with_comparable_measures(Arena *arena, const Model *original) {
    Model *model = NEW(arena, Model, 1);
    *model = *original;
    model->measures.count = model->measures.room = 0;
    EACH (measure, original->measures) {
        Measure kept = *measure;
        if (!is_comparable(arena, original, kept.value)) kept.value = constant(model->graph, NAN);
        PUSH(arena, model->measures, kept);
    }
    return model;
}

static void solve(void *data) {
    Attempt *own = data;
    own->solved = solve_exactly(&own->job, own->job.arena, &(double){0}, own->allowed);
}

double *second_opinion(Job *job, Arena *arena, size_t design, const Plan *plan, double operations) {
    if (job->model->events.count > MOST_EVENTS || job->model->open_ended) return NULL;
    Arena *scratch = arena_child(job->arena);
    Attempt own = {*job, fmax(LEAST_WORK, fmin(WORK_PER_OPERATION * operations, MOST_WORK))};
    Options options = *job->options;
    options.max_states = floor(own.allowed / WORK_PER_STATE);
    options.time = plan->time;
    Designs *alone =
        designs_of_group(scratch, (Group){job->designs, &(uint32_t){(uint32_t)design}, 1});
    alone->model = own.job.model = with_comparable_measures(scratch, job->model);
    own.job.arena = scratch;
    own.job.options = &options;
    own.job.designs = alone;
    own.job.progress = NULL;
    /* An answer must not depend on when Ctrl-C came, since each rank finds its own. */
    atomic_bool never = false;
    own.job.interrupted = &never;
    own.job.warnings.count = own.job.warnings.room = 0;
    double *values =
        attempt(scratch, solve, &own) ? NEW(arena, double, job->model->measures.count) : NULL;
    for (size_t m = 0; values && m < job->model->measures.count; m++)
        values[m] = own.solved->measures[m].mean[0];
    arena_free(scratch);
    return values;
}

bool check_against_exact(Engine *engine, const Estimates *estimates, size_t position,
                         const Plan *plan) {
    Job *job = engine->job;
    if (!plan->traits || estimates->growing[position]) return true;
    size_t design = group_design(estimates->group, position);
    double operations =
        plan->ticks * (double)plan->replications * tick_operations(engine, estimates->group.count);
    const double *exact = second_opinion(job, job->arena, design, plan, operations);
    double widths = fmax(1, FAR_ERRORS / normal_quantile((1 - plan->confidence) / 2));
    for (size_t m = 0; exact && m < job->model->measures.count; m++) {
        const MeasureEstimates *measure = &estimates->measures[m];
        double error = fabs(measure->mean[position] - exact[m]);
        if (!(error > widths * measure->half_width[position] + 1e-6 * fabs(exact[m]))) continue;
        job_warn(job,
                 "'%s' is truly %.4g%s, by solving its chain: this run has missed rare or slow "
                 "behaviour, "
                 "so do not trust its intervals; use 'stdclock exact', or a much longer run",
                 job->model->measures.at[m].name, exact[m],
                 estimates->group.count == 1
                     ? ""
                     : format(job->arena, " in %s", design_text(job->arena, job->designs, design)));
        return false;
    }
    return true;
}
