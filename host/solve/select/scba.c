/* Smart computing budget allocation (Chen, Chen and Dai, 1996). Each round gives `b` observations
 * to the designs that most raise the approximate confidence probability, ACP: the product of the
 * chances that the leader beats each rival. */
#include "solve/estimate/student.h"
#include "solve/select/samples.h"

#include <math.h>

enum { EXTRA_BUDGET = 100000 };
typedef enum { EQUAL_SHARES, TOP_DESIGNS, STEEPEST_ASCENT } Approach;

typedef struct {
    Samples *samples;
    Arena *arena;
    size_t leader;
    double *gaps; /* of the leader over each rival; undefined for a design that is no rival */
    double beta;
} Round;

/* ACP1 leaves out the first r + k - 2 rivals. ACP2 asks the leader only to beat the share beta of
 * each. */
static Round begin_round(Samples *samples, size_t spared, double beta) {
    Round round = {samples, arena_child(samples->trials->arena), .beta = beta};
    round.gaps = NEW(round.arena, double, samples->designs);
    for (size_t i = 0; i < samples->designs; i++)
        if (samples->mean[i] > samples->mean[round.leader]) round.leader = i;
    for (size_t i = 0; i < samples->designs; i++)
        round.gaps[i] =
            samples->mean[round.leader] - samples->mean[i] + (1 - beta) * fabs(samples->mean[i]);
    const uint32_t *order = spared ? order_by(round.arena, samples->mean, samples->designs) : NULL;
    for (size_t i = 1; i <= spared && i < samples->designs; i++) round.gaps[order[i]] = NAN;
    round.gaps[round.leader] = NAN;
    return round;
}

static double gap_variance(const Round *round, size_t i, double leader_more, double own_more) {
    const Samples *samples = round->samples;
    return samples_variance(samples, round->leader) /
               (samples->count[round->leader] + leader_more) +
           round->beta * round->beta * samples_variance(samples, i) /
               (samples->count[i] + own_more);
}

/* The logarithm of one rival's factor, if the two got so many more observations. */
static double log_factor(const Round *round, size_t i, double leader_more, double own_more) {
    double variance = gap_variance(round, i, leader_more, own_more), gap = round->gaps[i];
    return isnan(gap) || !(gap * gap < 72 * variance) ? 0
                                                      : log1p(-normal_tail(gap / sqrt(variance)));
}

static void favour_top(const Round *round, size_t total, size_t top) {
    Samples *samples = round->samples;
    double each = (double)total / (double)top, *gains = NEW(round->arena, double, samples->designs),
           *weights = NEW(round->arena, double, samples->designs);
    for (size_t i = 0; i < samples->designs; i++) {
        double now = log_factor(round, i, 0, 0);
        gains[i] += log_factor(round, i, 0, each) - now;
        gains[round->leader] += log_factor(round, i, each, 0) - now;
    }
    const uint32_t *order = order_by(round->arena, gains, samples->designs);
    for (size_t i = 0; i < top; i++) weights[order[i]] = 1;
    samples_share(samples, weights, total);
}

/* Climbs the Chernoff bound on ACP, the product of 1 - exp(-gap^2 / (2 variance)), in
 * equal steps. */
static void ascend(const Round *round, size_t total, size_t steps) {
    Samples *samples = round->samples;
    size_t leader = round->leader;
    double *more = NEW(round->arena, double, samples->designs),
           *slopes = NEW(round->arena, double, samples->designs);
    for (size_t step = 0; step < steps; step++) {
        double sum = 0;
        fill(slopes, samples->designs, 0);
        for (size_t i = 0; i < samples->designs; i++) {
            double variance = gap_variance(round, i, more[leader], more[i]),
                   z = round->gaps[i] * round->gaps[i] / (2 * variance);
            if (!(z < 40)) continue;
            double by_variance = (z > 0 ? z / expm1(z) : 1) / variance;
            slopes[i] =
                by_variance * samples_variance(samples, i) / pow(samples->count[i] + more[i], 2);
            slopes[leader] += by_variance * samples_variance(samples, leader) /
                              pow(samples->count[leader] + more[leader], 2);
        }
        for (size_t i = 0; i < samples->designs; i++) sum += slopes[i];
        for (size_t i = 0; sum > 0 && i < samples->designs; i++)
            more[i] += slopes[i] / sum * (double)total / (double)steps;
    }
    samples_share(samples, more, total);
}

static void allocate_smartly(Trials *trials) {
    const Options *options = trials->job->options;
    double designs = (double)trials->job->designs->count,
           beta = trials_knob(trials, "beta", 1, 1e-9, 1), confidence = 0;
    Approach approach =
        (Approach)trials_knob(trials, "approach", STEEPEST_ASCENT, EQUAL_SHARES, STEEPEST_ASCENT);
    size_t total = (size_t)trials_knob(
        trials, "b", approach == EQUAL_SHARES ? designs : fmax(12, floor(designs / 50)), 1, 1e9);
    size_t top = (size_t)fmin(designs,
                              trials_knob(trials, "m", fmax(2, floor((double)total / 6)), 1, 1e9)),
           steps = (size_t)trials_knob(trials, "iterations", 2, 1, 100);
    size_t spared =
        (size_t)(trials_knob(trials, "r", 1, 1, 1e8) + trials_knob(trials, "k", 1, 1, 1e8)) - 2;
    Samples *samples = samples_new(trials, (size_t)trials_knob(trials, "t0", 10, 2, 1e6));
    double budget = isnan(options->budget) ? samples->total + EXTRA_BUDGET : options->budget;
    for (bool going = true; going;) {
        Round round = begin_round(samples, spared, beta);
        double logarithm = 0;
        for (size_t i = 0; i < samples->designs; i++) logarithm += log_factor(&round, i, 0, 0);
        confidence = exp(logarithm);
        size_t some = (size_t)fmax(0, fmin((double)total, budget - samples->total));
        going = confidence < options->confidence && some;
        if (going && approach == TOP_DESIGNS) favour_top(&round, some, smaller(top, some));
        else if (going) ascend(&round, some, approach == STEEPEST_ASCENT ? steps : 0);
        arena_free(round.arena);
        going = going && samples_extend(samples);
    }
    results_number(trials->results, "acp", confidence);
    results_note(trials->results,
                 "The approximate confidence probability is %.3g%s. It is a Bayesian "
                 "approximation, and no guarantee.",
                 confidence,
                 confidence < options->confidence && !trials->stopped
                     ? ", and the budget is spent (--budget raises it)"
                     : "");
    samples_conclude(samples);
}

const Procedure SCBA = {"scba", true, " approach t0 b m iterations r k beta ", allocate_smartly,
                        .takes_budget = true};
