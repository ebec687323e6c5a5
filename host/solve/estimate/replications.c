/* A terminating model: each measure is computed for each replication, and averaged in the order of
 * replications. */
#include <math.h>
#include <string.h>

#include "base/simd.h"
#include "model/walk.h"
#include "run/checkpoint.h"
#include "solve/estimate/grain.h"
#include "solve/estimate/observer.h"
#include "solve/estimate/student.h"

/* One measure's values so far, in each lane. They are taken from the first, so that the squares do
 * not cancel. */
typedef struct {
    double *restrict origin, *restrict count, *restrict sum, *restrict squares, *restrict farthest,
                                                                                    *restrict cubes;
    double *batch_sums, *batch_counts; /* only if pulls are wanted */
} Tally;

typedef struct {
    const Share *share;
    Observer *observer;
    Tally *tallies;
    size_t first; /* replication of path 0 */
    /* The rest are NULL under the first rules. */
    double **total_sums, **total_squares; /* of each total, in each lane */
    double **grains;                      /* of each measure, in each lane */
    Grains *finders;
} Replicator;

VECTORISED static void tally_totals(const Replicator *replicator, size_t first, size_t end) {
    const Paths *paths = replicator->observer->paths;
    for (size_t t = 0; t < paths->engine->model->totals.count; t++) {
        double *restrict sums = replicator->total_sums[t];
        double *restrict squares = replicator->total_squares[t];
        size_t stride = paths->engine->shared[t] ? 0 : 1;
        for (size_t path = 0; path < paths->count; path++) {
            const double *values =
                replicator->observer->totals[t] + path * (stride ? paths->group.count : 1);
            for (size_t i = first; i < end; i++) {
                double value = stride ? values[i] : *values;
                sums[i] += value;
                squares[i] += value * value;
            }
        }
    }
}

/* It has no jump, so that it is vectorised. A value that is not finite adds 0. */
VECTORISED static void add_values(Tally tally, const double *restrict values, size_t batch,
                                  size_t first, size_t end) {
    double offsets[TAPE_ROWS], counts[TAPE_ROWS];
    for (size_t i = first; i < end; i++) {
        bool is_finite = fabs(values[i]) < INFINITY;
        bool is_first = is_finite & (tally.count[i] == 0);
        double origin = is_first ? values[i] : tally.origin[i];
        tally.origin[i] = origin;
        offsets[i - first] = is_finite ? values[i] - origin : 0;
        counts[i - first] = is_finite ? 1 : 0;
    }
    for (size_t i = first; i < end; i++) {
        double offset = offsets[i - first];
        tally.count[i] += counts[i - first];
        tally.sum[i] += offset;
        tally.farthest[i] = fabs(offset) > tally.farthest[i] ? fabs(offset) : tally.farthest[i];
        tally.squares[i] += offset * offset;
        tally.cubes[i] += offset * offset * offset;
    }
    for (size_t i = first; tally.batch_sums && i < end; i++) {
        tally.batch_sums[batch + i] += offsets[i - first];
        tally.batch_counts[batch + i] += counts[i - first];
    }
}

VECTORISED static void tally_lanes(void *data, size_t task, size_t worker) {
    (void)worker;
    const Replicator *replicator = data;
    size_t lanes = replicator->observer->paths->group.count, first = task * TAPE_ROWS,
           end = smaller(first + TAPE_ROWS, lanes);
    if (replicator->total_sums) tally_totals(replicator, first, end);
    for (size_t m = 0; m < replicator->share->engine->model->measures.count; m++) {
        const Tally tally = replicator->tallies[m];
        for (size_t path = 0; path < replicator->observer->paths->count; path++) {
            const double *values = replicator->observer->values[m] + path * lanes;
            size_t batch = (replicator->first + path) % BATCHES * lanes;
            add_values(tally, values, batch, first, end);
        }
    }
}

static void find_grains(void *data, size_t task, size_t worker) {
    const Replicator *replicator = data;
    const Share *share = replicator->share;
    const Model *model = share->engine->model;
    Grains *finder = &replicator->finders[worker];
    size_t first = task * TAPE_ROWS, rows = smaller(TAPE_ROWS, share->group.count - first);
    for (size_t t = 0; t < model->totals.count; t++)
        for (size_t i = 0; i < rows; i++) {
            double sum = replicator->total_sums[t][first + i];
            double mean = finder->means[t][i] = sum / (double)share->plan->replications;
            finder->errors[t][i] =
                sqrt(fmax(replicator->total_squares[t][first + i] - sum * mean, 0));
        }
    grains_find(finder, first, rows);
    for (size_t m = 0; m < model->measures.count; m++)
        memcpy(replicator->grains[m] + first, finder->grains[m], rows * sizeof(double));
}

/* Widens the interval of one lane for what is rare or skewed. */
static void allow_for_rare(const Replicator *replicator, size_t m, size_t lane, double variance,
                           double quantile) {
    const Share *share = replicator->share;
    const Tally *tally = &replicator->tallies[m];
    MeasureEstimates *out = &share->estimates->measures[m];
    size_t at = share->positions[lane];
    double n = tally->count[lane], shift = tally->sum[lane] / n;
    double grain = replicator->grains[m][lane] * (double)share->plan->replications / n;
    double cubes = tally->cubes[lane] - 3 * shift * tally->squares[lane] + 2 * n * pow(shift, 3);
    double skew = variance > 0 ? fabs(cubes) / (variance * n * n) : 0, error = sqrt(variance / n);
    double seen_width = variance > 0 ? out->half_width[at] : 0;
    out->half_width[at] =
        fmax(out->half_width[at], widen(seen_width, error, grain, skew, quantile));
    out->doubts[at] |= doubts_of(out->mean[at], error, grain, skew);
    /* Where the model prices every outcome, a value that never varied needs no guess. */
    if (out->grain && (variance > 0 ? grain > out->grain[at] : grain > 0))
        out->grain[at] = (float)fmin(grain, 1e38);
}

static void conclude(Arena *arena, const Replicator *replicator, size_t m) {
    const Share *share = replicator->share;
    const Tally *tally = &replicator->tallies[m];
    MeasureEstimates *out = &share->estimates->measures[m];
    Expr measure = share->engine->model->measures.at[m].value;
    Exprs totals = leaves_of(arena, measure, OP_TOTAL);
    bool random = false;
    EACH (total, totals) random |= is_random(share->engine, (*total)->index);
    Map quantiles = map_new(arena);
    double normal = normal_quantile((1 - share->plan->confidence) / 2);
    double replications = (double)share->plan->replications,
           batches = (double)share->estimates->batches;
    for (size_t lane = 0; lane < share->group.count; lane++) {
        size_t at = share->positions[lane];
        double n = tally->count[lane], shift = tally->sum[lane] / n,
               mean = tally->origin[lane] + shift, width = n > 0 && !random ? 0 : NAN;
        double variance = (tally->squares[lane] - n * shift * shift) / (n - 1);
        bool varies = random && variance > 1e-24 * mean * mean;
        if (n > 1 && varies) {
            MapValue *quantile = map_put(&quantiles, &n, sizeof n);
            if (quantile->number == 0)
                quantile->number = student_quantile((1 - share->plan->confidence) / 2, n - 1);
            width = quantile->number * sqrt(variance / n);
        } else if (n > 1 && random) {
            /* The largest chance of another outcome that n alike do not rule out. */
            width = (1 - pow(1 - share->plan->confidence, 1 / n)) * (mean == 0 ? 1 : fabs(mean));
            out->doubts[at] |= DOUBT_UNSEEN;
        }
        out->mean[at] = mean + 0.0;
        out->half_width[at] = isfinite(width) ? width : NAN;
        out->doubts[at] |= n < replications ? DOUBT_INCOMPLETE : 0;
        out->left_out[at] = (uint32_t)(replications - n);
        if (out->grain && random)
            out->grain[at] = (float)((varies      ? tally->farthest[lane]
                                      : mean == 0 ? 1
                                                  : fabs(mean)) /
                                     n);
        if (replicator->grains && random && !isnan(out->half_width[at]))
            allow_for_rare(replicator, m, lane, varies ? variance : 0, normal);
        for (size_t b = 0, i = lane; out->pulls && varies && b < BATCHES;
             b++, i += share->group.count)
            out->pulls[at * BATCHES + b] =
                (float)((tally->batch_sums[i] - tally->batch_counts[i] * shift) / n *
                        sqrt(batches / (batches - 1)));
    }
}

static void serialise(void *data, Archive *archive) {
    Replicator *replicator = data;
    const Share *share = replicator->share;
    size_t lanes = share->group.count;
    KEEP(archive, replicator->first);
    for (const Tally *tally = replicator->tallies;
         tally < replicator->tallies + share->engine->model->measures.count; tally++) {
        for (double *const *array = (double *[]){tally->origin, tally->count, tally->sum,
                                                 tally->squares, tally->farthest, NULL};
             *array; array++)
            KEEP_ALL_OF(archive, *array, lanes);
        if (tally->batch_sums)
            KEEP_ALL_OF(archive, tally->batch_sums, lanes * BATCHES),
                KEEP_ALL_OF(archive, tally->batch_counts, lanes * BATCHES);
        if (replicator->grains) KEEP_ALL_OF(archive, tally->cubes, lanes);
    }
    for (size_t t = 0; replicator->grains && t < share->engine->model->totals.count; t++) {
        KEEP_ALL_OF(archive, replicator->total_sums[t], lanes);
        KEEP_ALL_OF(archive, replicator->total_squares[t], lanes);
    }
    serialise_estimates(share->engine, share->estimates, share->positions, lanes, archive);
}

static double **new_columns(Arena *arena, size_t count, size_t lanes) {
    double **columns = NEW(arena, double *, count);
    for (size_t i = 0; i < count; i++) columns[i] = NEW(arena, double, lanes);
    return columns;
}

void estimate_replications(Arena *arena, const Share *share, double horizon) {
    Engine *engine = share->engine;
    const Model *model = engine->model;
    Pool *pool = engine->job->pool;
    size_t lanes = share->group.count, measures = model->measures.count,
           replications = share->plan->replications;
    Observer *observer = observer_new(arena, engine, share->group, replications);
    size_t at_once = observer->at_once;
    Replicator replicator = {share, observer, NEW(arena, Tally, measures)};
    for (size_t m = 0; m < measures; m++) {
        bool pulls = share->estimates->measures[m].pulls;
        replicator.tallies[m] = (Tally){NEW(arena, double, lanes),
                                        NEW(arena, double, lanes),
                                        NEW(arena, double, lanes),
                                        NEW(arena, double, lanes),
                                        NEW(arena, double, lanes),
                                        NEW(arena, double, lanes),
                                        pulls ? NEW(arena, double, (lanes * BATCHES)) : NULL,
                                        pulls ? NEW(arena, double, (lanes * BATCHES)) : NULL};
    }
    if (share->plan->traits) {
        replicator.total_sums = new_columns(arena, model->totals.count, lanes);
        replicator.total_squares = new_columns(arena, model->totals.count, lanes);
        replicator.grains = new_columns(arena, measures, lanes);
        replicator.finders = grains_new(arena, share, observer->tape);
    }
    checkpoint_enter(engine->job, LAYER_SHARE, share->tag, false, serialise, &replicator);
    while (replicator.first < replications) {
        /* Without a horizon few go at first, so that a model that never stops is soon found out;
         * and so that a checkpoint soon has some. */
        size_t count =
            smaller(smaller(at_once, replications - replicator.first),
                    isinf(horizon) || engine->job->checkpoint ? replicator.first + 1 : at_once);
        observer_run(arena, observer, share->plan->first_replication + (uint32_t)replicator.first,
                     count, share->plan->warmup, horizon);
        mark_overloaded(share, observer->paths);
        note_empty_tallies(share, observer->totals, count);
        double nanoseconds = (double)(count * lanes * measures);
        pool_run(pool, divide_up(lanes, TAPE_ROWS), nanoseconds, tally_lanes, &replicator);
        replicator.first += count;
        job_advance(engine->job, model->stop ? (double)(count * lanes) : 0);
    }
    checkpoint_leave(engine->job, LAYER_SHARE);
    share->estimates->batches = smaller(BATCHES, replications);
    if (replicator.grains)
        pool_run(pool, divide_up(lanes, TAPE_ROWS),
                 (double)(lanes * model->totals.count * tape_length(observer->tape)), find_grains,
                 &replicator);
    for (size_t m = 0; m < measures; m++) conclude(arena, &replicator, m);
}
