/* A stage does not wait for its slowest design. A pilot says which designs the stage is long enough
 * for, and only those are judged by their batches. */
#include <math.h>
#include <string.h>

#include "solve/select/race.h"

/* Where a queue has no bound, the slowest designs are nearly unstable, and short stages soon drop
 * them. So a stage is lengthened for their sake only while it costs at most this. */
static const double CHEAP_OPERATIONS = 2e9;
/* A stage suits a design if it is so many of its warm-ups long. */
static const double WARMUPS_IN_A_STAGE = 8;
/* Two pilots of one design may differ by this factor. */
static const double PILOT_NOISE = 2;

bool is_each_piloted(const Race *race) {
    bool on_ticks = race->trials->engine->method->sharing == SHARES_TICKS;
    return race->group.count <= (on_ticks ? KERNEL_LANES : PILOT_DESIGNS);
}

/* The first cut of a long list only drops designs that are far behind, and is the dearest stage. */
static double warmups_in_stage(const Race *race) {
    bool is_first_cut = !is_each_piloted(race) && race->trials->traits->memory.is_bounded;
    return is_first_cut ? WARMUPS_IN_A_STAGE / 2 : WARMUPS_IN_A_STAGE;
}

/* Undefined if the design was not in the pilot. */
static double warmup_of(Warmups pilot, size_t design) {
    for (size_t i = 0; i < pilot.sample.count; i++)
        if (group_design(pilot.sample, i) == design) return pilot.warmups[i];
    return NAN;
}

/* Takes the survivors' warm-ups from the last pilot. False if it cannot say enough. */
static bool reuse_pilot(Race *race, double longest) {
    if (!is_each_piloted(race) || !race->pilot.sample.count) return false;
    double settled = 0, fallback = 0;
    for (size_t i = 0; i < race->group.count; i++) {
        double warmup = warmup_of(race->pilot, group_design(race->group, i));
        bool may_have_settled = isinf(warmup) && longest >= 2 * race->pilot_allowed &&
                                passes_checks(race->trials, race->estimates, i);
        if (isnan(warmup) || may_have_settled) return false;
        if (isinf(warmup)) fallback = race->pilot.fallback;
        else settled = fmax(settled, warmup);
    }
    race->pilot.settled = settled;
    race->pilot.fallback = fallback;
    return true;
}

/* A pilot is not much dearer than its stage. */
static void run_pilot(Race *race) {
    Trials *trials = race->trials;
    size_t lanes = is_each_piloted(race) ? race->group.count : PILOT_DESIGNS;
    double share =
        tick_operations(trials->engine, race->group.count) / tick_operations(trials->engine, lanes);
    double usual =
        trials_usual_pilot(trials) * PILOT_DESIGNS / (double)larger(lanes, PILOT_DESIGNS);
    double longest = fmax(usual, race->length * fmax(2 * PILOT_NOISE, share / 4));
    race->pilot_operations = 0;
    if (reuse_pilot(race, longest)) return;
    race->pilot =
        trials_pilot(trials, spread_sample(trials->arena, race->group, lanes), longest, true);
    race->pilot_allowed = longest;
    race->pilot_operations =
        race->pilot.ticks / (double)lanes * tick_operations(trials->engine, lanes);
}

void plan_stage(Race *race) {
    Trials *trials = race->trials;
    if (trials->by_replications) return;
    run_pilot(race);
    trials->pilot = race->pilot;
    double suited = warmups_in_stage(race) * race->pilot.settled;
    if (suited > race->length &&
        (trials->traits->memory.is_bounded || stage_operations(race, suited) <= CHEAP_OPERATIONS))
        race->length = trials_length(trials, suited * trials->unit_ticks, false);
    double most = race->length / warmups_in_stage(race);
    double wanted =
        race->pilot.fallback > 0 ? most : fmax(PILOT_NOISE * race->pilot.settled, most / 8);
    if (trials->traits->memory.fork && race->pilot.fallback == 0) wanted = race->pilot.settled;
    trials_set_warmup(trials, fmin(most, wanted), race->pilot.settled);
}

double shortest_suited(const Race *race) {
    if (race->trials->by_replications) return 2 * BATCHES;
    double own = warmup_of(race->pilot, group_design(race->group, 0));
    return fmax(WARMUPS_IN_A_STAGE * (isfinite(own) ? own : race->pilot.settled),
                FIRST_STAGE_TICKS / race->trials->unit_ticks);
}

static bool suits(const Race *race, double warmup) {
    return warmups_in_stage(race) * warmup <= race->length * (1 + 1e-9);
}

/* Whether a design of the pilot is too slow for the stage, and yet passes its own checks. */
static bool hides_slowness(const Race *race, const bool *passes) {
    Group sample = race->pilot.sample;
    for (size_t i = 0, k = 0; i < race->group.count && k < sample.count; i++) {
        if (group_design(race->group, i) != group_design(sample, k)) continue;
        if (passes[i] && !suits(race, race->pilot.warmups[k])) return true;
        k++;
    }
    return false;
}

bool *find_settled(const Race *race, const bool *passes) {
    size_t count = race->group.count;
    bool *settled = NEW(race->arena, bool, count);
    if (race->trials->by_replications) return memset(settled, true, count);
    if (!is_each_piloted(race)) return memset(settled, !hides_slowness(race, passes), count);
    for (size_t i = 0; i < count; i++)
        settled[i] = suits(race, warmup_of(race->pilot, group_design(race->group, i)));
    return settled;
}

void vet_leaders(const Race *race, const uint32_t *positions, size_t count, bool *settled) {
    Group leaders = group_part(race->arena, race->group, positions, count);
    double longest = 4 * PILOT_NOISE * WARMUPS_IN_A_STAGE / warmups_in_stage(race) * race->length;
    Warmups pilot = trials_pilot(race->trials, leaders, longest, false);
    for (size_t i = 0; i < count; i++)
        settled[positions[i]] = !pilot.runaways[i] && suits(race, pilot.warmups[i] / PILOT_NOISE);
}
