/* A mean of the batches' quantiles would be biased, so a long run's is that of all its values. Its
 * interval is that of the share of values below it, carried back through their distribution
 * (Woodruff, 1952). The slope of that step turns each batch's share into a pull on the quantile,
 * which the jackknife and the comparisons of designs then treat like any other. */
#include "solve/estimate/quantiles.h"

#include "solve/estimate/student.h"

#include <float.h>
#include <math.h>

/* With fewer values beyond it, a quantile may lie anywhere past the last of them. */
static const double FEWEST_BEYOND = 5;

void take_quantiles(const Paths *paths, double *const *totals) {
    const Model *model = paths->engine->model;
    for (size_t t = 0; t < model->totals.count; t++) {
        const Total *total = &model->totals.at[t];
        if (total->kind != TOTAL_QUANTILE) continue;
        const Histogram *last = NULL;
        size_t lanes = paths->group.count;
        for (size_t row = 0; row < paths->count * lanes; row++) {
            const Histogram *own =
                paths_histograms(paths, row / lanes, row % lanes) + total->histogram;
            totals[t][row] =
                own == last ? totals[t][row - 1] : histogram_quantile(own, total->share);
            last = own;
        }
    }
}

static size_t histograms_in_batch(const Batches *batches) {
    return batches->alike.classes * batches->share->engine->model->histograms;
}

void open_batch_histograms(Arena *arena, Batches *batches, const Paths *paths) {
    if (!paths->engine->model->histograms) return;
    size_t lanes = paths->group.count;
    batches->alike = paths->alike;
    if (!paths->alike.classes) {
        batches->alike = (Partition){NEW(arena, uint32_t, lanes), lanes, lanes};
        for (uint32_t i = 0; i < lanes; i++) batches->alike.class_of[i] = i;
    }
    batches->firsts = partition_firsts(arena, batches->alike);
    batches->histograms = histograms_new(arena, batches->count * histograms_in_batch(batches));
}

void serialise_batch_histograms(const Batches *batches, Archive *archive) {
    for (size_t i = 0; i < batches->count * histograms_in_batch(batches); i++)
        histogram_serialise(&batches->histograms[i], archive);
}

void gather_histograms(Arena *arena, const Batches *batches, size_t batch, const Paths *paths,
                       size_t path) {
    size_t count = histograms_in_batch(batches), each = paths->engine->model->histograms;
    for (size_t i = 0; i < count; i++)
        histogram_merge(arena, &batches->histograms[batch * count + i],
                        paths_histograms(paths, path, batches->firsts[i / each]) + i % each);
}

static const Histogram *histogram_of(const Batches *batches, size_t batch, size_t lane,
                                     const Total *total) {
    size_t in_lane = batches->share->engine->model->histograms;
    return &batches->histograms[batch * histograms_in_batch(batches) +
                                batches->alike.class_of[lane] * in_lane + total->histogram];
}

/* The steeper of the two sides. */
static double slope_at(const Histogram *all, double share, double reach) {
    double value = histogram_quantile(all, share);
    double above = histogram_quantile(all, fmin(share + reach, 1)) - value;
    double below = value - histogram_quantile(all, fmax(share - reach, 0));
    return reach > 0 ? fmax(above, below) / reach : 0;
}

/* Returns whether it is thin. */
static bool spread_quantile(Arena *arena, const Batches *batches, size_t t, size_t lane,
                            double errors) {
    const Engine *engine = batches->share->engine;
    const Total *total = &engine->model->totals.at[t];
    Histogram *all = histograms_new(arena, 1);
    double time = 0, squares = 0, shortfalls[BATCHES];
    for (size_t b = 0; b < batches->count; b++) {
        histogram_merge(arena, all, histogram_of(batches, b, lane, total));
        time += batches->totals[b][0][lane];
    }
    double value = histogram_quantile(all, total->share),
           share = histogram_rank(all, value) / all->count;
    for (size_t b = 0; b < batches->count; b++) {
        const Histogram *own = histogram_of(batches, b, lane, total);
        shortfalls[b] = (share * own->count - histogram_rank(own, value)) / all->count;
        squares += shortfalls[b] * shortfalls[b];
    }
    double reach = errors * sqrt(squares), slope = slope_at(all, total->share, reach);
    /* The pulls must cancel exactly, or a quantile of 0 would come out as their rounding. */
    double grain = ldexp(1, ilogb(fmax(slope * time, DBL_MIN)) - 40), pulled = 0;
    for (size_t b = 0; b < batches->count; b++) {
        double pull =
            b + 1 < batches->count ? round(slope * shortfalls[b] * time / grain) * grain : -pulled;
        batches->totals[b][t][lane] = value * batches->totals[b][0][lane] + pull;
        pulled += pull;
    }
    double tail = fmin(total->share, 1 - total->share);
    return !engine->deterministic && (tail * all->count < FEWEST_BEYOND || reach >= tail);
}

static bool have_equal_times(const Batches *batches, size_t lane, size_t other) {
    for (size_t b = 0; b < batches->count; b++)
        if (batches->totals[b][0][lane] != batches->totals[b][0][other]) return false;
    return true;
}

const bool *spread_quantiles(Arena *arena, const Batches *batches) {
    const Share *share = batches->share;
    const Model *model = share->engine->model;
    size_t lanes = share->group.count;
    if (!model->histograms) return NULL;
    bool *is_thin = NEW(arena, bool, model->totals.count *lanes);
    double errors =
        student_quantile((1 - share->plan->confidence) / 2, fmax((double)batches->count - 1, 1));
    for (size_t t = 0; t < model->totals.count; t++)
        for (size_t lane = 0; model->totals.at[t].kind == TOTAL_QUANTILE && lane < lanes; lane++) {
            size_t first = batches->firsts[batches->alike.class_of[lane]];
            if (first < lane && have_equal_times(batches, lane, first)) {
                for (size_t b = 0; b < batches->count; b++)
                    batches->totals[b][t][lane] = batches->totals[b][t][first];
                is_thin[t * lanes + lane] = is_thin[t * lanes + first];
                continue;
            }
            Arena *scratch = arena_child(arena);
            is_thin[t * lanes + lane] = spread_quantile(scratch, batches, t, lane, errors);
            arena_free(scratch);
        }
    return is_thin;
}

void withhold_intervals(Arena *arena, const Share *share, const bool *is_thin) {
    const Model *model = share->engine->model;
    size_t lanes = share->group.count;
    for (size_t m = 0; is_thin && m < model->measures.count; m++) {
        MeasureEstimates *out = &share->estimates->measures[m];
        Exprs totals = leaves_of(arena, model->measures.at[m].value, OP_TOTAL);
        EACH (total, totals)
            for (size_t lane = 0; lane < lanes; lane++) {
                if (!is_thin[(*total)->index * lanes + lane]) continue;
                out->half_width[share->positions[lane]] = NAN;
                if (out->grain) out->grain[share->positions[lane]] = 1e38f;
            }
    }
}
