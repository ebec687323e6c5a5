/* Optimal computing budget allocation (Chen, Lin, Yucesan and Chick, 2000). A rival's share of a
 * fixed budget goes as its variance over the square of its gap, and the leader's as its deviation
 * times the root of the sum of each rival's squared share over its variance. */
#include "solve/select/samples.h"

#include <math.h>

enum { ROUNDS = 100, EXTRA_FOR_EACH = 1000, MOST_EXTRA = 30000 };

static void find_shares(const Samples *samples, double *shares) {
    size_t leader = 0;
    for (size_t i = 0; i < samples->designs; i++)
        if (samples->mean[i] > samples->mean[leader]) leader = i;
    double squares = 0;
    for (size_t i = 0; i < samples->designs; i++) {
        double variance = samples_variance(samples, i),
               gap = samples->mean[leader] - samples->mean[i];
        /* A gap far inside its own error is noise, and a tie would take the whole budget. */
        gap = fmax(gap, 0.1 * sqrt(variance / samples->count[i]));
        shares[i] = i != leader && variance > 0 ? variance / (gap * gap) : 0;
        if (shares[i] > 0) squares += shares[i] * shares[i] / variance;
    }
    shares[leader] = sqrt(samples_variance(samples, leader) * squares);
}

static void allocate_optimally(Trials *trials) {
    double designs = (double)trials->job->designs->count, budget = trials->job->options->budget;
    double first =
        trials_knob(trials, "t0", fmax(2, fmin(10, floor(budget / designs / 2))), 2, 1e6);
    if (isnan(budget)) budget = first * designs + fmin(EXTRA_FOR_EACH * designs, MOST_EXTRA);
    if (budget < first * designs)
        fail(trials->arena, STDCLOCK_BAD_OPTION,
             "--budget must be at least %.0f: ocba first takes %.0f observations of each design",
             first * designs, first);
    Samples *samples = samples_new(trials, (size_t)first);
    double step = trials_knob(trials, "b", ceil((budget - samples->total + 1) / ROUNDS), 1, 1e9),
           *shares = NEW(trials->arena, double, samples->designs);
    while (samples->total < budget) {
        double some = fmin(step, budget - samples->total), sum = 0;
        find_shares(samples, shares);
        for (size_t i = 0; i < samples->designs; i++) sum += shares[i];
        for (size_t i = 0; i < samples->designs; i++)
            shares[i] = fmax(0, shares[i] / sum * (samples->total + some) - samples->count[i]);
        samples_share(samples, shares, (size_t)some);
        if (!samples_extend(samples)) break;
    }
    results_note(trials->results,
                 "This procedure spends a fixed budget well, and gives no guarantee.");
    samples_conclude(samples);
}

const Procedure OCBA = {"ocba", true, " t0 b ", allocate_optimally, .takes_budget = true};
