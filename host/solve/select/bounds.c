/* A bound is Student's t, widened for correlation, for skew and for outcomes that were not seen.
 * docs/selection.md has the argument. */
#include "solve/select/bounds.h"

#include <math.h>

#include "solve/estimate/grain.h"
#include "solve/estimate/student.h"

/* Independent batches pass this correlation 999 times in 1,000. */
static const double UNSOUND_ABOVE = 0.5;
/* Batches of so many memories are independent, and so much correlation among them is chance. */
static const double LONG_BATCH_MEMORIES = 8, CHANCE_CORRELATION = 0.25;
/* The square of a normal quantile, over the logarithm of its tail, for the tails that stages use.
 */
static const double SKEW_WEIGHT = 1.5;
/* A change of so many errors, between any two eighths of a run, is not chance. */
static const double CLEAR_CHANGE = 5, HINT_OF_CHANGE = 2;
enum { EIGHTHS = 8 };

Width width_at(const Estimates *estimates, const Plan *plan, double tail) {
    const Model *model = estimates->group.designs->model;
    bool is_long = plan->time >= LONG_BATCH_MEMORIES * plan->memory * BATCHES;
    return (Width){student_quantile(tail, (double)estimates->batches - 1),
                   -log(tail),
                   is_long ? CHANCE_CORRELATION : 0,
                   estimates->batches,
                   !model_terminates(model) && 2 * plan->replications <= estimates->batches,
                   !plan->traits};
}

static double pull_of(Contrast contrast, size_t batch) {
    const float *pulls = contrast.measure->pulls;
    double other = contrast.j == SIZE_MAX ? 0 : pulls[contrast.j * BATCHES + batch];
    return contrast.sign * (pulls[contrast.i * BATCHES + batch] - other);
}

static double grain_of(Contrast contrast) {
    const float *grains = contrast.measure->grain;
    return contrast.j == SIZE_MAX ? grains[contrast.i]
                                  : fmaxf(grains[contrast.i], grains[contrast.j]);
}

double paired_error(const MeasureEstimates *measure, size_t i, size_t j) {
    if (measure->errors && j == SIZE_MAX) return measure->errors[i];
    double squares = 0;
    for (size_t b = 0; b < BATCHES; b++) {
        double pull = pull_of((Contrast){measure, 1, i, j}, b);
        squares += pull * pull;
    }
    return sqrt(squares);
}

Margin margin_of(Width width, Contrast contrast) {
    double squares = 0, cubes = 0, products = 0, previous = 0;
    for (size_t b = 0; b < BATCHES; b++) {
        double pull = pull_of(contrast, b);
        squares += pull * pull;
        cubes += pull * pull * pull;
        products += pull * previous;
        previous = pull;
    }
    double unseen = width.rare * grain_of(contrast);
    Margin margin = {0, width.quantile * sqrt(squares), unseen, unseen, true};
    if (width.is_plain) {
        margin.size = margin.normal + margin.rare;
        return margin;
    }
    if (squares > 0) {
        double correlation = width.in_sequence ? products / squares : 0;
        margin.is_sound = correlation <= UNSOUND_ABOVE;
        correlation = fmax(correlation - width.excused, 0);
        margin.normal *= sqrt((1 + correlation) / (1 - correlation));
        margin.rare =
            fmax(unseen, SKEW_WEIGHT * width.rare * beyond_chance(cubes / squares, sqrt(squares)));
    }
    margin.size = skewed_width(margin.normal, margin.rare);
    return margin;
}

double lengthening(Margin margin, double target) {
    return pow(margin.normal / target, 2) + margin.rare / target;
}

bool is_hopeless(Width width, Contrast contrast, double value, bool is_long) {
    if (!width.in_sequence || width.batches < 2 * EIGHTHS) return false;
    double count = (double)width.batches, parts[EIGHTHS] = {0}, steps = 0, previous = 0;
    double unseen = width.rare * grain_of(contrast);
    size_t each = width.batches / EIGHTHS;
    for (size_t b = 0; b < width.batches; b++) {
        double in_batch = value + count * pull_of(contrast, b);
        if (!(in_batch + unseen < 0)) return false;
        if (b / each < EIGHTHS) parts[b / each] += in_batch / (double)each;
        if (b) steps += (in_batch - previous) * (in_batch - previous);
        previous = in_batch;
    }
    /* Of the difference of two parts, if the batches were noise around a smooth curve. */
    double error = sqrt(steps / (count - 1) / (double)each), highest = parts[0];
    for (size_t part = 1; part < EIGHTHS; part++) {
        if (highest - parts[part] > CLEAR_CHANGE * error) return true;
        highest = fmax(highest, parts[part]);
    }
    return is_long && parts[EIGHTHS - 1] - parts[0] <= HINT_OF_CHANGE * error;
}
