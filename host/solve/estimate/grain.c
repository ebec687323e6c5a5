/* Nudges each total by the step that the model's traits give it, and sees how far the measures
 * move. */
#include "solve/estimate/grain.h"

#include <math.h>
#include <string.h>

#include "base/simd.h"

/* A total is sparse if it is within so many errors of 0, or its error within so many steps. Its few
 * episodes cannot show how large a burst may be. */
static const double SPARSE_ERRORS = 2.5, SPARSE_STEPS = 3;
/* So many steps take a total past the bend of a measure such as max(late - 10, 0). */
static const double FAR_STEPS = 64;
/* Where a total's error is so many of its steps, they cannot widen an interval. */
static const double NEGLIGIBLE_STEPS = 16;
/* Skewnesses of the mean. The first is the standard error among 32 normal batches. The second is
 * what five large outcomes give. */
static const double CHANCE_SKEW = 0.07, TOO_SKEWED = 0.4;
static const double TRIFLING_SHARE = 1e-4;

typedef struct {
    const Grains *grains;
    size_t first, nudged;
    const double *nudge;
    double scale;
} Nudging;

Grains *grains_new(Arena *arena, const Share *share, Tape *measures) {
    const Model *model = share->engine->model;
    const Traits *traits = share->plan->traits;
    size_t workers = pool_threads(share->engine->job->pool), totals = model->totals.count;
    bool *random = NEW(arena, bool, totals);
    for (size_t t = 0; t < totals; t++) random[t] = is_random(share->engine, t);
    bool is_for_bounds = false;
    for (size_t m = 0; m < model->measures.count; m++)
        is_for_bounds |= share->estimates->measures[m].grain != NULL;
    Grains *all = NEW(arena, Grains, workers);
    for (size_t w = 0; w < workers; w++)
        all[w] = (Grains){share,
                          measures,
                          is_for_bounds || traits->bends,
                          random,
                          NEW(arena, Rows, totals),
                          NEW(arena, Rows, totals),
                          NEW(arena, Rows, model->measures.count),
                          NEW(arena, Rows, model->measures.count),
                          NEW(arena, double, larger(tape_room(measures), tape_room(traits->flips))),
                          NEW(arena, double, tape_room(traits->steps))};
    return all;
}

VECTORISED static void read_nudged(void *data, Expr leaf, const double *index, size_t rows,
                                   double *out) {
    const Nudging *at = data;
    const Share *share = at->grains->share;
    if (leaf->op == OP_OPERAND) {
        bool is_memory = leaf->index == OPERAND_MEMORY;
        fill(out, rows, is_memory ? share->plan->memory : (double)share->plan->replications);
    } else if (leaf->op == OP_TOTAL) {
        memcpy(out, at->grains->means[leaf->index], rows * sizeof *out);
        for (size_t i = 0; leaf->index == at->nudged && i < rows; i++)
            out[i] += at->scale * at->nudge[i];
    } else {
        read_design(&(DesignRows){share->group, at->first, 0}, leaf, index, rows, out);
    }
}

/* Whether replications that reach their horizon are seldom stopped before it. One that is loses
 * all that it would have gathered. */
static bool may_be_cut_short(const Grains *grains, size_t row) {
    const Model *model = grains->share->engine->model;
    return model->stop && model->horizon &&
           grains->errors[0][row] < SPARSE_STEPS * grains->means[0][row];
}

VECTORISED static bool choose_steps(const Grains *grains, size_t total, size_t rows,
                                    double *steps) {
    const Share *share = grains->share;
    const double *of_kind[STEP_KINDS];
    for (size_t kind = 0; kind < STEP_KINDS; kind++)
        of_kind[kind] =
            tape_result(share->plan->traits->steps, grains->step_memory, total * STEP_KINDS + kind);
    bool gathers = share->engine->model->totals.at[total].kind != TOTAL_FINAL, any = false;
    for (size_t i = 0; i < rows; i++) {
        double mean = fabs(grains->means[total][i]), error = grains->errors[total][i];
        bool is_sparse = mean * (double)share->plan->replications < SPARSE_ERRORS * error ||
                         error < SPARSE_STEPS * of_kind[STEP_SINGLE][i];
        steps[i] = of_kind[is_sparse ? STEP_BURST : STEP_HELD][i];
        if (gathers && may_be_cut_short(grains, i) && mean > steps[i]) steps[i] = mean;
        if (!grains->is_for_bounds && steps[i] < error / NEGLIGIBLE_STEPS) steps[i] = 0;
        any |= steps[i] > 0;
    }
    return any;
}

/* Raises the grains to `share` of how far the nudge moves each measure. */
VECTORISED static void try_nudge(Grains *grains, Nudging nudging, size_t rows, double share) {
    tape_run(grains->measures, grains->memory, rows, read_nudged, &nudging);
    for (size_t m = 0; m < tape_roots(grains->measures); m++) {
        const double *moved = tape_result(grains->measures, grains->memory, m);
        for (size_t i = 0; i < rows; i++) {
            double shift = share * fabs(moved[i] - grains->values[m][i]);
            if (shift > grains->grains[m][i] && shift < INFINITY) grains->grains[m][i] = shift;
        }
    }
}

void grains_find(Grains *grains, size_t first, size_t rows) {
    const Model *model = grains->share->engine->model;
    const Traits *traits = grains->share->plan->traits;
    double each = 1 / (double)grains->share->plan->replications;
    Rows steps;
    Nudging plain = {grains, first, SIZE_MAX, steps};
    tape_run(traits->steps, grains->step_memory, rows, read_nudged, &plain);
    tape_run(grains->measures, grains->memory, rows, read_nudged, &plain);
    for (size_t m = 0; m < model->measures.count; m++)
        memcpy(grains->values[m], tape_result(grains->measures, grains->memory, m),
               rows * sizeof(double));
    tape_run(traits->flips, grains->memory, rows, read_nudged, &plain);
    for (size_t m = 0; m < model->measures.count; m++)
        for (size_t i = 0; i < rows; i++)
            grains->grains[m][i] = each * tape_result(traits->flips, grains->memory, m)[i];
    for (size_t t = 0; t < model->totals.count; t++) {
        if (!grains->random[t] || !choose_steps(grains, t, rows, steps)) continue;
        /* A long run has one value of each measure, and a terminating model one a replication. */
        if (model_terminates(model))
            try_nudge(grains, (Nudging){grains, first, t, steps, 1}, rows, each);
        else if (model->totals.at[t].kind != TOTAL_FINAL)
            try_nudge(grains, (Nudging){grains, first, t, steps, each}, rows, 1);
        if (traits->bends)
            try_nudge(grains, (Nudging){grains, first, t, steps, FAR_STEPS}, rows,
                      each / FAR_STEPS);
    }
}

double skewed_width(double width, double slope) {
    return slope / 2 + sqrt(width * width + slope * slope / 4);
}

double beyond_chance(double skew, double error) { return skew - CHANCE_SKEW * error; }

double widen(double width, double error, double grain, double skew, double quantile) {
    double unseen = grain - error / AMPLE_GRAINS;
    double seen = beyond_chance(skew, error), size = unseen > seen ? unseen : seen;
    return size > 0 ? skewed_width(width, quantile * quantile * size) : width;
}

uint8_t doubts_of(double mean, double error, double grain, double skew) {
    /* As with a fixed cost and a small penalty: the widened interval is narrow all the same. */
    if (fmax(error, grain) < TRIFLING_SHARE * fabs(mean)) return 0;
    if (skew > TOO_SKEWED * error && skew > 2 * grain) return DOUBT_SKEWED;
    return grain > TOO_SKEWED * error ? DOUBT_RARE : 0;
}
