/* The cascade-correlation network (Fahlman and Lebiere, 1990). Each hidden unit reads the inputs
 * and all earlier units. A pool of candidates is trained to correlate with the error that is left;
 * the best joins, is frozen, and the output weights are solved anew. The shape is the number of
 * units. The weights are each unit's, then the output's. */
#include "base/random/random.h"
#include "base/simd.h"
#include "model/tape.h"
#include "solve/fit/fit.h"

#include <math.h>
#include <string.h>

enum {
    MOST_UNITS = 100,
    CANDIDATES = 8,
    EPOCHS = 100,
    PATIENCE = 10,
    MOST_ROWS = 4000,
    FEWEST_ROWS = 30
};

typedef struct {
    Fitter *fitter;
    size_t rows, features; /* a constant, the inputs, then the units */
    double *values;        /* a row of all the training points for each feature */
    double *target, *residual;
    uint32_t draws;
} Network;

VECTORISED static void squash(double *values, size_t count) {
    for (size_t i = 0; i < count; i++) values[i] /= sqrt(1 + values[i] * values[i]);
}

static size_t hidden_weights(size_t width, size_t units) {
    return units * (width + 1) + units * (units - 1) / 2;
}

static size_t count_weights(size_t width, const size_t shape[2]) {
    return shape[0] <= MOST_UNITS ? hidden_weights(width, shape[0]) + width + 1 + shape[0] : 0;
}

static double *input_features(Arena *arena, const Points *points, size_t units) {
    double *values = NEW(arena, double, (1 + points->width + units) * points->rows);
    fill(values, points->rows, 1);
    for (size_t i = 0; i < points->rows * points->width; i++)
        values[(1 + i % points->width) * points->rows + i / points->width] = points->x[i];
    return values;
}

static void add_unit(Fitter *fitter, const double *weights, size_t features, size_t rows,
                     double *values) {
    algebra_multiply(fitter->algebra, false, 1, rows, features, weights, values,
                     values + features * rows);
    squash(values + features * rows, rows);
}

static void evaluate(Fitter *fitter, const Function *function, const Points *points, double *out) {
    size_t units = function->shape[0], inputs = 1 + points->width;
    double *values = input_features(fitter->arena, points, units);
    for (size_t unit = 0; unit < units; unit++)
        add_unit(fitter, function->weights + hidden_weights(points->width, unit), inputs + unit,
                 points->rows, values);
    algebra_multiply(fitter->algebra, false, 1, points->rows, inputs + units,
                     function->weights + hidden_weights(points->width, units), values, out);
}

static double *transposed(Arena *arena, const double *values, size_t rows, size_t columns) {
    double *out = NEW(arena, double, (rows * columns));
    for (size_t i = 0; i < rows * columns; i++) out[i % columns * rows + i / columns] = values[i];
    return out;
}

static bool solve_output(Network *network, Arena *scratch, const double *by_point,
                         double *weights) {
    Algebra *algebra = network->fitter->algebra;
    size_t count = network->features;
    double *gram = NEW(scratch, double, (count * count));
    algebra_gram(algebra, count, network->rows, by_point, gram);
    for (size_t i = 1; i < count; i++) gram[i * count + i] += 1e-7 * (double)network->rows;
    algebra_multiply(algebra, false, 1, count, network->rows, network->target, by_point, weights);
    if (!solve_normal(network->fitter, count, gram, weights)) return false;
    algebra_multiply(algebra, false, 1, network->rows, count, weights, network->values,
                     network->residual);
    for (size_t i = 0; i < network->rows; i++)
        network->residual[i] = network->target[i] - network->residual[i];
    return true;
}

/* Returns the squared covariance with the residual over the variance, and replaces each output by
 * that score's slope with respect to the unit's sum. */
VECTORISED static double score_candidate(double *restrict outputs, const double *restrict residual,
                                         size_t rows) {
    double sum = 0, squares = 0, covariance = 0;
    for (size_t i = 0; i < rows; i++)
        sum += outputs[i], squares += outputs[i] * outputs[i],
            covariance += outputs[i] * residual[i];
    double mean = sum / (double)rows, variance = squares - sum * mean + 1e-3 * (double)rows,
           ratio = covariance / variance;
    for (size_t i = 0; i < rows; i++) {
        double room = fabs(1 - outputs[i] * outputs[i]);
        outputs[i] = ratio * (residual[i] - ratio * (outputs[i] - mean)) * room * sqrt(room);
    }
    return covariance * ratio;
}

/* By resilient propagation (Riedmiller and Braun, 1993): each weight's step grows while its slope
 * keeps its sign. */
static void train_unit(Network *network, Arena *scratch, const double *by_point, double *best) {
    Algebra *algebra = network->fitter->algebra;
    size_t features = network->features, count = CANDIDATES * features, rows = network->rows;
    double *weights = NEW(scratch, double, count), *steps = NEW(scratch, double, count),
           *slopes = NEW(scratch, double, count), *before = NEW(scratch, double, count),
           *outputs = NEW(scratch, double, (CANDIDATES * rows)), highest = -1;
    random_normal((Sequence){network->fitter->job->options->seed, network->draws++,
                             .use = USE_SAMPLE, .owner = 4},
                  0, count, weights);
    for (size_t i = 0; i < count; i++) weights[i] *= 1.5 / sqrt((double)features), steps[i] = 0.05;
    for (int epoch = 0; epoch < EPOCHS; epoch++) {
        algebra_multiply(algebra, false, CANDIDATES, rows, features, weights, network->values,
                         outputs);
        squash(outputs, CANDIDATES * rows);
        for (size_t c = 0; c < CANDIDATES; c++) {
            double score = score_candidate(outputs + c * rows, network->residual, rows);
            if (score > highest)
                highest = score, memcpy(best, weights + c * features, features * sizeof *best);
        }
        algebra_multiply(algebra, false, CANDIDATES, features, rows, outputs, by_point, slopes);
        for (size_t i = 0; i < count; i++) {
            double agreement = slopes[i] * before[i];
            steps[i] = fmin(steps[i] * (agreement > 0 ? 1.2 : agreement < 0 ? 0.5 : 1), 0.5);
            before[i] = agreement < 0 ? 0 : slopes[i];
            weights[i] += before[i] > 0 ? steps[i] : before[i] < 0 ? -steps[i] : 0;
        }
    }
    job_advance(network->fitter->job, 0);
}

static Function fit(Fitter *fitter, const Points *points) {
    size_t rows = smaller(points->rows, MOST_ROWS), held = rows / 5, width = points->width;
    Points training = points_part(points, held, rows - held),
           checking = points_part(points, 0, held);
    Network network = {fitter,
                       training.rows,
                       1 + width,
                       input_features(fitter->arena, &training, MOST_UNITS),
                       NEW(fitter->arena, double, rows),
                       NEW(fitter->arena, double, rows)};
    Function trial = {&NEURAL, all_positive(points),
                      .weights = NEW(fitter->arena, double,
                                     count_weights(width, (size_t[]){MOST_UNITS, 0}))},
             best = {&NEURAL};
    for (size_t i = 0; i < training.rows; i++)
        network.target[i] = trial.logarithm ? log(training.y[i]) : training.y[i];
    double least = INFINITY;
    for (size_t units = 0; units <= best.shape[0] + PATIENCE; units++) {
        Arena *scratch = arena_child(fitter->arena);
        const double *by_point =
            transposed(scratch, network.values, network.features, network.rows);
        double *next = trial.weights + hidden_weights(width, units);
        trial.shape[0] = units;
        trial.count = count_weights(width, trial.shape);
        if (!solve_output(&network, scratch, by_point, next)) break;
        double error = error_at(fitter, &trial, &checking);
        if (error < 0.995 * least) {
            least = error, best = trial;
            best.weights = memcpy(NEW(fitter->arena, double, trial.count), trial.weights,
                                  trial.count * sizeof(double));
        }
        if (units == MOST_UNITS || 2 * network.features > network.rows) break;
        train_unit(&network, scratch, by_point, next);
        add_unit(fitter, next, network.features++, network.rows, network.values);
        arena_free(scratch);
    }
    return best;
}

static const char *obstacle(const Points *points) {
    return points->rows < FEWEST_ROWS + 2 * points->width
               ? "it needs 30 rows, and two more for each input"
               : NULL;
}

static const char *describe(Arena *arena, const Function *function) {
    return format(arena, "a cascade-correlation network with %zu hidden unit%s", function->shape[0],
                  function->shape[0] == 1 ? "" : "s");
}

const Kind NEURAL = {"neural", obstacle, fit, count_weights, evaluate, describe};
