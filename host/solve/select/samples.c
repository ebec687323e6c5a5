/* Gives designs their observations. A few designs each get numbers of their own, as the papers'
 * formulas assume. Many share them, which is what makes them cheap, and only makes those formulas
 * cautious. */
#include "solve/select/samples.h"

#include <math.h>
#include <string.h>

enum { MOST_INDEPENDENT = 64, SHOWN = 10, MOST_VALUES = 1 << 22 };

static void observe(Samples *samples, const uint32_t *members, size_t lanes, size_t count) {
    Trials *trials = samples->trials;
    for (size_t some; count; count -= some) {
        Arena *scratch = arena_child(trials->arena);
        some = smaller(count, larger(MOST_VALUES / lanes, 1));
        const double *values = trials_observe(
            trials, scratch, (Group){trials->job->designs, members, lanes}, some, samples->length);
        for (size_t k = 0; k < some * lanes; k++) {
            size_t i = members[k % lanes];
            double offset = values[k] - samples->mean[i];
            samples->mean[i] += offset / ++samples->count[i];
            samples->squares[i] += offset * (values[k] - samples->mean[i]);
        }
        samples->total += (double)(some * lanes);
        arena_free(scratch);
    }
}

/* All that want more get as many as the least of them wants, until none does. */
static void take_extra(void *data) {
    Samples *samples = data;
    Arena *scratch = arena_child(samples->trials->arena);
    uint32_t *members = NEW(scratch, uint32_t, samples->designs);
    size_t count = 0;
    for (uint32_t i = 0; i < samples->designs; i++)
        if (samples->extra[i]) members[count++] = i;
    while (count) {
        size_t lanes = samples->designs <= MOST_INDEPENDENT ? 1 : count, least = SIZE_MAX, kept = 0;
        for (size_t k = 0; k < lanes; k++) least = smaller(least, samples->extra[members[k]]);
        observe(samples, members, lanes, least);
        for (size_t k = 0; k < count; k++)
            if (samples->extra[members[k]] -= k < lanes ? (uint32_t)least : 0)
                members[kept++] = members[k];
        count = kept;
    }
    arena_free(scratch);
}

Samples *samples_new(Trials *trials, size_t count) {
    Arena *arena = trials->arena;
    size_t designs = trials->job->designs->count;
    refuse_limits(trials);
    trials_settle(trials, group_of_all(trials->job->designs));
    Samples *samples = NEW(arena, Samples, 1);
    *samples = (Samples){trials,
                         designs,
                         NEW(arena, double, designs),
                         NEW(arena, double, designs),
                         NEW(arena, double, designs),
                         trials_observation(trials),
                         0,
                         NEW(arena, uint32_t, designs)};
    for (size_t i = 0; i < designs; i++) samples->extra[i] = (uint32_t)count;
    trials->job->doing = "observing the designs";
    take_extra(samples);
    return samples;
}

bool samples_extend(Samples *samples) {
    return trials_attempt(samples->trials, take_extra, samples);
}

/* Rounding the running sum gives whole shares that add up. */
void samples_share(Samples *samples, const double *weights, size_t total) {
    double sum = 0, reached = 0, given = 0;
    for (size_t i = 0; i < samples->designs; i++) sum += weights[i];
    bool even = !(sum > 0 && isfinite(sum));
    for (size_t i = 0; i < samples->designs; i++) {
        reached += even ? 1 / (double)samples->designs : weights[i] / sum;
        samples->extra[i] = (uint32_t)(round(reached * (double)total) - given);
        given += samples->extra[i];
    }
}

void samples_conclude(Samples *samples) {
    Trials *trials = samples->trials;
    const uint32_t *order = order_by(trials->arena, samples->mean, samples->designs);
    size_t count = smaller(SHOWN, samples->designs);
    double *observations = NEW(trials->results->arena, double, count);
    for (size_t i = 0; i < count; i++) observations[i] = samples->count[order[i]];
    results_number(trials->results, "observations", samples->total);
    results_note(
        trials->results,
        "It took %s observations%s. The intervals come from a separate run of the leading designs.",
        show_count(trials->arena, samples->total),
        trials->by_replications
            ? ""
            : format(trials->arena, " of time %s", show_number(trials->arena, samples->length)));
    trials_conclude(
        trials, (Group){trials->job->designs, order, count},
        trials_length(trials, fmax(observations[0], BATCHES) * samples->length * trials->unit_ticks,
                      false));
    results_add(trials->results, (Extra){"observations", observations, .digits = 1});
}
