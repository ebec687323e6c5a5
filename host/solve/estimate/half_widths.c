/* From the pulls of a long run's batches to half-widths, and to doubts about them. */
#include <math.h>

#include "base/simd.h"
#include "solve/estimate/batches.h"
#include "solve/estimate/student.h"

/* Limits on the correlation of neighbouring batches. For 32 independent ones its standard error is
 * 0.17. */
static const double MERGE_ABOVE = 0.25, SLOW_ABOVE = 0.5, VERY_SLOW_ABOVE = 0.72;
enum { FEWEST_MERGED = 8, MOST_LEVELS = 3 };

/* Sums over the pulls of each row. Level k takes 2^k batches as one. */
typedef struct {
    Rows squares[MOST_LEVELS], products[MOST_LEVELS], cubes;
    Rows kept_squares; /* of the pulls as the estimates would keep them, if errors are wanted */
    size_t levels;
    bool in_sequence;
} Moments;

Quantiles quantiles_for(const Batches *batches) {
    double tail = (1 - batches->share->plan->confidence) / 2;
    Quantiles quantiles = {normal_quantile(tail)};
    for (size_t freedom = 1; freedom < batches->count; freedom++)
        quantiles.student[freedom] = student_quantile(tail, (double)freedom);
    return quantiles;
}

VECTORISED static void sum_cubes(Rows *pulls, size_t count, size_t rows, double *restrict cubes) {
    fill(cubes, rows, 0);
    for (size_t b = 0; b < count; b++)
        for (size_t i = 0; i < rows; i++) cubes[i] += pulls[b][i] * pulls[b][i] * pulls[b][i];
}

/* The sums of squares and of neighbours' products, with `merged` batches taken as one. */
VECTORISED static void sum_squares(Rows *pulls, size_t count, size_t merged, size_t rows,
                                   double *restrict squares, double *restrict products) {
    Rows previous, joined;
    fill(previous, rows, 0), fill(squares, rows, 0), fill(products, rows, 0);
    for (size_t b = 0; b < count; b += merged) {
        fill(joined, rows, 0);
        for (size_t k = b; k < b + merged; k++)
            for (size_t i = 0; i < rows; i++) joined[i] += pulls[k][i];
        for (size_t i = 0; i < rows; i++)
            squares[i] += joined[i] * joined[i], products[i] += joined[i] * previous[i],
                previous[i] = joined[i];
    }
}

static double scale_of_pulls(size_t count) { return sqrt((double)count / ((double)count - 1)); }

VECTORISED static void sum_kept_squares(Rows *pulls, size_t count, size_t rows,
                                        double *restrict squares) {
    double scale = scale_of_pulls(count);
    fill(squares, rows, 0);
    for (size_t b = 0; b < count; b++)
        for (size_t i = 0; i < rows; i++) {
            double pull = (float)(pulls[b][i] * scale);
            squares[i] += pull * pull;
        }
}

static void find_moments(const Batches *batches, const Spread *spread, Moments *moments) {
    size_t count = batches->count, levels = 1;
    moments->in_sequence = 2 * batches->share->plan->replications <= count;
    while (moments->in_sequence && count % (1u << levels) == 0 && count >> levels >= FEWEST_MERGED)
        levels++;
    moments->levels = levels;
    for (size_t level = 0; level < levels; level++)
        sum_squares(spread->pulls, count, (size_t)1 << level, spread->rows, moments->squares[level],
                    moments->products[level]);
    sum_cubes(spread->pulls, count, spread->rows, moments->cubes);
    if (batches->share->estimates->measures[spread->measure].errors)
        sum_kept_squares(spread->pulls, count, spread->rows, moments->kept_squares);
}

/* Correlated batches understate the variance, so they are merged into longer ones. */
static size_t level_for(const Moments *moments, size_t row) {
    size_t level = 0;
    while (level + 1 < moments->levels &&
           moments->products[level][row] > MERGE_ABOVE * moments->squares[level][row])
        level++;
    return level;
}

static uint8_t doubts_of_correlation(const Moments *moments, size_t count, size_t row) {
    if (!moments->in_sequence || count < BATCHES / 2) return 0;
    double correlation =
        moments->products[0][row] / moments->squares[0][row] * sqrt((double)count / BATCHES);
    return (correlation > SLOW_ABOVE ? DOUBT_SLOW : 0) |
           (correlation > VERY_SLOW_ABOVE ? DOUBT_VERY_SLOW : 0);
}

static void conclude_row(const Batches *batches, const Quantiles *quantiles, const Spread *spread,
                         const Moments *moments, size_t row) {
    const Share *share = batches->share;
    MeasureEstimates *out = &share->estimates->measures[spread->measure];
    size_t count = batches->count, at = share->positions[spread->first + row];
    bool is_exact =
        !(share->engine->model->measures.at[spread->measure].value->uses & USES_TOTAL) ||
        (is_plain_replay(share->engine) && share->plan->traits);
    double value = spread->values[row], noise = 1e-12 * value, unseen = spread->unseen[row];
    bool varies = !is_exact && !(moments->squares[0][row] <= noise * noise);
    size_t level = varies && (size_t)spread->filled[row] == count ? level_for(moments, row) : 0;
    size_t used = (size_t)spread->filled[row] >> level;
    double squares = moments->squares[level][row], seen = is_exact || used > 1 ? 0 : NAN;
    if (varies && used > 1)
        seen = quantiles->student[used - 1] * sqrt(squares * (double)used / (double)(used - 1));
    double width = unseen > 0 ? hypot(seen, unseen) : seen;
    out->doubts[at] = (unseen > 0 && !(unseen < width / 2) ? DOUBT_UNSEEN : 0) |
                      (varies ? doubts_of_correlation(moments, count, row) : 0);
    if (spread->grains) {
        double grain = spread->grains[row], error = sqrt(squares);
        double skew = varies ? fabs(moments->cubes[row]) / moments->squares[0][row] : 0;
        if (!isnan(width)) width = fmax(width, widen(seen, error, grain, skew, quantiles->normal));
        if (out->grain) out->grain[at] = (float)fmin(grain, 1e38);
        out->doubts[at] |= doubts_of(value, error, grain, skew);
    }
    out->mean[at] = isfinite(value) ? value + 0.0 : NAN;
    out->half_width[at] = isfinite(value) && isfinite(width) ? width : NAN;
    if (out->errors) out->errors[at] = varies ? sqrt(moments->kept_squares[row]) : 0;
    for (size_t b = 0; out->pulls && b < count; b++)
        out->pulls[at * BATCHES + b] =
            varies ? (float)(spread->pulls[b][row] * scale_of_pulls(count)) : 0;
}

void conclude_batches(const Batches *batches, const Quantiles *quantiles, const Spread *spread) {
    Moments moments;
    find_moments(batches, spread, &moments);
    for (size_t row = 0; row < spread->rows; row++)
        conclude_row(batches, quantiles, spread, &moments, row);
}
