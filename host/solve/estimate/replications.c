/* A terminating model: each measure is computed for each replication, and averaged in the order of
 * replications. */
#include <math.h>
#include <string.h>

#include "base/simd.h"
#include "model/walk.h"
#include "run/checkpoint.h"
#include "solve/estimate/estimate.h"
#include "solve/estimate/observer.h"
#include "solve/estimate/student.h"

/* One measure's values so far, in each lane. They are taken from the first, so that the squares do
 * not cancel. */
typedef struct {
    double *origin, *count, *sum, *squares, *farthest;
    double *batch_sums, *batch_counts; /* only if pulls are wanted */
} Tally;

typedef struct {
    const Share *share;
    Observer *observer;
    Tally *tallies;
    size_t first; /* replication of path 0 */
} Replicator;

VECTORISED static void tally_lanes(void *data, size_t task, size_t worker) {
    (void)worker;
    const Replicator *replicator = data;
    size_t lanes = replicator->observer->paths->group.count, first = task * TAPE_ROWS,
           end = smaller(first + TAPE_ROWS, lanes);
    for (size_t m = 0; m < replicator->share->engine->model->measures.count; m++) {
        const Tally tally = replicator->tallies[m];
        for (size_t path = 0; path < replicator->observer->paths->count; path++) {
            const double *values = replicator->observer->values[m] + path * lanes;
            size_t batch = (replicator->first + path) % BATCHES * lanes;
            for (size_t i = first; i < end; i++) {
                if (!isfinite(values[i])) continue;
                if (tally.count[i]++ == 0) tally.origin[i] = values[i];
                double offset = values[i] - tally.origin[i];
                tally.sum[i] += offset;
                tally.farthest[i] =
                    fabs(offset) > tally.farthest[i] ? fabs(offset) : tally.farthest[i];
                tally.squares[i] += offset * offset;
                if (tally.batch_sums)
                    tally.batch_sums[batch + i] += offset, tally.batch_counts[batch + i]++;
            }
        }
    }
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
    }
    serialise_estimates(share->engine, share->estimates, share->positions, lanes, archive);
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
                                        pulls ? NEW(arena, double, (lanes * BATCHES)) : NULL,
                                        pulls ? NEW(arena, double, (lanes * BATCHES)) : NULL};
    }
    checkpoint_enter(engine->job, LAYER_SHARE, share->tag, false, serialise, &replicator);
    while (replicator.first < replications) {
        /* Without a horizon few go at first, so that a model that never stops is soon found out;
         * and so that a checkpoint soon has some. */
        size_t count =
            smaller(smaller(at_once, replications - replicator.first),
                    isinf(horizon) || engine->job->checkpoint ? replicator.first + 1 : at_once);
        observer_run(arena, observer, share->plan->first_replication + (uint32_t)replicator.first,
                     count, 0, horizon);
        double nanoseconds = (double)(count * lanes * measures);
        pool_run(pool, divide_up(lanes, TAPE_ROWS), nanoseconds, tally_lanes, &replicator);
        replicator.first += count;
        job_advance(engine->job, model->stop ? (double)(count * lanes) : 0);
    }
    checkpoint_leave(engine->job, LAYER_SHARE);
    share->estimates->batches = smaller(BATCHES, replications);
    for (size_t m = 0; m < measures; m++) conclude(arena, &replicator, m);
}
