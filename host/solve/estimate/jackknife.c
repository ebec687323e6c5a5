/* Intervals from batches by the jackknife, which is right for ratios and other smooth functions of
 * the totals. */
#include <math.h>
#include <string.h>

#include "base/simd.h"
#include "model/ranges.h"
#include "solve/estimate/batches.h"

typedef struct {
    double *memory;
    Rows *sums;   /* of each total */
    Rows *values; /* of each measure */
    Rows *pulls;  /* of each measure, then each batch */
    Rows *unseen; /* of each measure: how far it moves if what was never seen is seen a few times */
    Rows *causes; /* of each measure: the total that adds most to that */
    bool *flagged;
    Grains *grains; /* NULL under the first rules */
} Workspace;

typedef struct {
    const Batches *batches;
    const Engine *engine;
    Tape *tape;
    Workspace *workspaces;
    bool *random;
    double *steps; /* of each total, under the first rules: the most that one event adds */
    Quantiles quantiles;
} Jackknife;

/* Which totals the tape sees: all batches, all but one, or all with one total nudged. */
typedef struct {
    const Jackknife *jackknife;
    const Workspace *space;
    size_t first, without, nudged;
    const double *kept; /* the share of the time that is in the other batches */
    const double *nudge;
} View;

static void batch_rows(const View *view, size_t batch, size_t total, size_t rows, double *out) {
    const double *from = view->jackknife->batches->totals[batch][total];
    if (view->jackknife->engine->shared[total]) fill(out, rows, *from);
    else memcpy(out, from + view->first, rows * sizeof *out);
}

VECTORISED static void read_view(void *data, Expr leaf, const double *index, size_t rows,
                                 double *out) {
    const View *view = data;
    const Batches *batches = view->jackknife->batches;
    if (leaf->op != OP_TOTAL) {
        read_design(&(DesignRows){batches->share->group, view->first, 0}, leaf, index, rows, out);
        return;
    }
    const double *sum = view->space->sums[leaf->index];
    double replications = (double)batches->share->plan->replications,
           count = (double)batches->count;
    if (view->without != SIZE_MAX) batch_rows(view, view->without, leaf->index, rows, out);
    if (view->jackknife->engine->model->totals.at[leaf->index].kind == TOTAL_FINAL) {
        /* It varies as much as the values at the ends of the batches do. */
        const double *final = batches->finals[leaf->index] + view->first;
        double scale = view->without == SIZE_MAX ? 0 : sqrt(count / replications) / (count - 1);
        for (size_t i = 0; i < rows; i++)
            out[i] = final[i] - (scale > 0 ? (out[i] - sum[i] / count) * scale : 0);
    } else if (view->without != SIZE_MAX) {
        for (size_t i = 0; i < rows; i++)
            out[i] = (sum[i] - out[i]) / (view->kept[i] * replications);
    } else {
        for (size_t i = 0; i < rows; i++) out[i] = sum[i] / replications;
    }
    for (size_t i = 0; leaf->index == view->nudged && i < rows; i++)
        out[i] += view->nudge[i] / replications;
}

VECTORISED static void compute_pulls(const Jackknife *jackknife, Workspace *space, View view,
                                     size_t rows, double *filled) {
    const Model *model = jackknife->engine->model;
    size_t count = jackknife->batches->count;
    Rows part, kept;
    for (size_t t = 0; t < model->totals.count; t++) {
        fill(space->sums[t], rows, 0);
        for (size_t b = 0; b < count; b++) {
            batch_rows(&view, b, t, rows, part);
            for (size_t i = 0; i < rows; i++) space->sums[t][i] += part[i];
        }
    }
    tape_run(jackknife->tape, space->memory, rows, read_view, &view);
    for (size_t m = 0; m < model->measures.count; m++)
        memcpy(space->values[m], tape_result(jackknife->tape, space->memory, m),
               rows * sizeof(double));
    view.kept = kept;
    fill(filled, rows, 0);
    for (view.without = 0; view.without < count; view.without++) {
        batch_rows(&view, view.without, 0, rows, part);
        for (size_t i = 0; i < rows; i++)
            kept[i] = 1 - part[i] / space->sums[0][i], filled[i] += part[i] > 0 ? 1 : 0;
        tape_run(jackknife->tape, space->memory, rows, read_view, &view);
        for (size_t m = 0; m < model->measures.count; m++) {
            const double *without = tape_result(jackknife->tape, space->memory, m);
            double *pull = space->pulls[m * BATCHES + view.without];
            for (size_t i = 0; i < rows; i++)
                pull[i] = (space->values[m][i] - without[i]) * kept[i];
        }
    }
}

/* Marks the rows in which a random total was 0, or as a time average or final value was the same in
 * every batch. */
VECTORISED static bool find_unvaried(const View *view, size_t total, size_t rows, double *marks) {
    const Workspace *space = view->space;
    const Jackknife *jackknife = view->jackknife;
    TotalKind kind = jackknife->engine->model->totals.at[total].kind;
    const double *sum = space->sums[total];
    double any = 1, count = (double)jackknife->batches->count;
    fill(marks, rows, 1);
    for (size_t b = 0; any > 0 && b < jackknife->batches->count; b++) {
        Rows part, time;
        batch_rows(view, b, total, rows, part);
        batch_rows(view, b, 0, rows, time);
        for (size_t i = 0; i < rows; i++) {
            double even = kind == TOTAL_INTEGRAL ? sum[i] * time[i] / space->sums[0][i]
                          : kind == TOTAL_FINAL  ? sum[i] / count
                                                 : 0;
            marks[i] = fabs(part[i] - even) <= 1e-12 * fabs(even) ? marks[i] : 0;
        }
        any = 0;
        for (size_t i = 0; i < rows && any == 0; i++) any = marks[i];
    }
    return any > 0;
}

/* Seeing none of a Poisson number rules out a mean above -log(1 - confidence): three, at 95%. */
static void allow_for_unseen(const Jackknife *jackknife, Workspace *space, View view, size_t rows) {
    const Model *model = jackknife->engine->model;
    const Plan *plan = jackknife->batches->share->plan;
    Rows nudge;
    view.nudge = nudge;
    for (size_t m = 0; m < model->measures.count; m++) fill(space->unseen[m], rows, 0);
    for (view.nudged = 0; view.nudged < model->totals.count; view.nudged++) {
        if (!jackknife->random[view.nudged] || !find_unvaried(&view, view.nudged, rows, nudge))
            continue;
        TotalKind kind = model->totals.at[view.nudged].kind;
        double unit = kind == TOTAL_INTEGRAL ? plan->time / fmax(plan->ticks, 1)
                      : kind == TOTAL_FINAL
                          ? (double)plan->replications / (double)jackknife->batches->count
                          : 1;
        for (size_t i = 0; i < rows; i++) nudge[i] *= -log(1 - plan->confidence) * unit;
        tape_run(jackknife->tape, space->memory, rows, read_view, &view);
        for (size_t m = 0; m < model->measures.count; m++)
            for (size_t i = 0; i < rows; i++) {
                double shift =
                    fabs(tape_result(jackknife->tape, space->memory, m)[i] - space->values[m][i]);
                if (shift > space->unseen[m][i]) space->causes[m][i] = (double)view.nudged;
                if (shift > 0) space->unseen[m][i] += shift;
            }
    }
}

static void find_grains_by_first_rules(const Jackknife *jackknife, Workspace *space, View view,
                                       size_t rows) {
    const Share *share = jackknife->batches->share;
    const Model *model = jackknife->engine->model;
    Rows nudge;
    view.nudge = nudge;
    for (view.nudged = 0; view.nudged < model->totals.count; view.nudged++) {
        if (!jackknife->random[view.nudged]) continue;
        fill(nudge, rows, jackknife->steps[view.nudged]);
        tape_run(jackknife->tape, space->memory, rows, read_view, &view);
        for (size_t m = 0; m < model->measures.count; m++)
            for (size_t i = 0; share->estimates->measures[m].grain && i < rows; i++) {
                float *grain =
                    &share->estimates->measures[m].grain[share->positions[view.first + i]];
                float shift = (float)fmin(
                    fabs(tape_result(jackknife->tape, space->memory, m)[i] - space->values[m][i]),
                    1e38);
                *grain = shift > *grain ? shift : *grain;
            }
    }
}

/* A time average moves by one level for the time between two events. */
static double *largest_steps(Arena *arena, const Share *share) {
    const Model *model = share->engine->job->model;
    double *steps = NEW(arena, double, model->totals.count);
    Ranges ranges = ranges_new(arena, model);
    EACH (event, model->events)
        EACH_OF (STATEMENT_ADD, addition, event->effect.statements) {
            double reach = interval_reach(range_of(&ranges, addition->value));
            steps[addition->target] = fmax(steps[addition->target], reach < 1e9 ? reach : 1);
        }
    for (size_t t = 0; t < model->totals.count; t++)
        if (model->totals.at[t].kind == TOTAL_INTEGRAL)
            steps[t] = share->plan->time / fmax(share->plan->ticks, 1);
    return steps;
}

VECTORISED static void summarise_totals(const View *view, size_t rows) {
    const Batches *batches = view->jackknife->batches;
    const Model *model = view->jackknife->engine->model;
    const Workspace *space = view->space;
    Rows part;
    for (size_t t = 0; t < model->totals.count; t++) {
        double *errors = space->grains->errors[t];
        read_view((void *)view, &(struct ExprNode){OP_TOTAL, .index = (uint32_t)t}, NULL, rows,
                  space->grains->means[t]);
        fill(errors, rows, 0);
        for (size_t b = 0; b < batches->count; b++) {
            batch_rows(view, b, t, rows, part);
            for (size_t i = 0; i < rows; i++) {
                double deviation = part[i] - space->sums[t][i] * (1 / (double)batches->count);
                errors[i] += deviation * deviation;
            }
        }
        for (size_t i = 0; i < rows; i++) errors[i] = sqrt(errors[i]);
    }
}

static void estimate_rows(void *data, size_t task, size_t worker) {
    const Jackknife *jackknife = data;
    Workspace *space = &jackknife->workspaces[worker];
    size_t first = task * TAPE_ROWS,
           rows = smaller(TAPE_ROWS, jackknife->batches->share->group.count - first);
    View view = {jackknife, space, first, SIZE_MAX, SIZE_MAX, NULL, NULL};
    Rows filled;
    compute_pulls(jackknife, space, view, rows, filled);
    allow_for_unseen(jackknife, space, view, rows);
    if (jackknife->steps) find_grains_by_first_rules(jackknife, space, view, rows);
    if (space->grains) {
        summarise_totals(&view, rows);
        grains_find(space->grains, first, rows);
    }
    for (size_t m = 0; m < jackknife->engine->model->measures.count; m++) {
        Spread spread = {m,
                         first,
                         rows,
                         space->values[m],
                         filled,
                         space->unseen[m],
                         space->grains ? space->grains->grains[m] : NULL,
                         space->pulls + m * BATCHES};
        conclude_batches(jackknife->batches, &jackknife->quantiles, &spread);
        const Share *share = jackknife->batches->share;
        for (size_t i = 0; i < rows; i++)
            if (share->estimates->measures[m].doubts[share->positions[first + i]] & DOUBT_UNSEEN)
                space->flagged[(size_t)space->causes[m][i]] = true;
    }
}

void jackknife(Arena *arena, const Batches *batches) {
    const Share *share = batches->share;
    const Model *model = share->engine->model;
    Pool *pool = share->engine->job->pool;
    size_t workers = pool_threads(pool), measures = model->measures.count,
           totals = model->totals.count;
    Jackknife state = {batches, share->engine, measures_tape(arena, model),
                       NEW(arena, Workspace, workers), NEW(arena, bool, totals)};
    for (size_t m = 0; m < measures && !state.steps && !share->plan->traits; m++)
        if (share->estimates->measures[m].grain) state.steps = largest_steps(arena, share);
    for (size_t t = 0; t < totals; t++)
        state.random[t] = is_random(share->engine, t) && model->totals.at[t].kind != TOTAL_QUANTILE;
    state.quantiles = quantiles_for(batches);
    Grains *grains = share->plan->traits ? grains_new(arena, share, state.tape) : NULL;
    for (size_t w = 0; w < workers; w++)
        state.workspaces[w] = (Workspace){NEW(arena, double, tape_room(state.tape)),
                                          NEW(arena, Rows, totals),
                                          NEW(arena, Rows, measures),
                                          NEW(arena, Rows, measures * BATCHES),
                                          NEW(arena, Rows, measures),
                                          NEW(arena, Rows, measures),
                                          NEW(arena, bool, totals),
                                          grains ? grains + w : NULL};
    pool_run(pool, divide_up(share->group.count, TAPE_ROWS),
             (double)(share->group.count * BATCHES * tape_length(state.tape)), estimate_rows,
             &state);
    for (size_t w = 0; w < workers; w++)
        for (size_t t = 0; t < totals; t++)
            share->estimates->unseen[t] |= state.workspaces[w].flagged[t];
}
