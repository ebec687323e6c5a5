/* A stage does not wait for its slowest design. A pilot says which designs the stage is long enough
 * for, and only those are judged by their batches. */
#include <math.h>

#include "solve/select/race.h"

/* A stage is lengthened at once to suit the pilot's designs, if it then costs at most this. */
static const double AFFORDABLE_OPERATIONS = 2e11;
/* A stage suits a design if it is so many of its warm-ups long. A leader has had a second pilot,
 * which may differ from the first by a factor of two. */
static const double WARMUPS_IN_A_STAGE = 8, WARMUPS_FOR_A_LEADER = 4;

/* Undefined if the design was not in the pilot. */
static double warmup_of(Warmups pilot, size_t design) {
    for (size_t i = 0; i < pilot.sample.count; i++)
        if (group_design(pilot.sample, i) == design) return pilot.warmups[i];
    return NAN;
}

/* A pilot is not much dearer than its stage. */
static double longest_pilot(const Race *race) {
    const Trials *trials = race->trials;
    size_t lanes = smaller(race->group.count, PILOT_DESIGNS);
    double share = tick_operations(trials->engine, race->group.count) /
                   tick_operations(trials->engine, lanes);
    return fmax(trials_usual_pilot(trials), race->length * fmax(2, share / 4));
}

/* Takes the survivors' warm-ups from the last pilot. False if it cannot say enough. */
static bool reuse_pilot(Race *race, double longest) {
    if (race->group.count > PILOT_DESIGNS) return false;
    double settled = 0, fallback = 0;
    for (size_t i = 0; i < race->group.count; i++) {
        double warmup = warmup_of(race->pilot, group_design(race->group, i));
        if (isnan(warmup) || (isinf(warmup) && longest >= 2 * race->pilot_allowed)) return false;
        if (isinf(warmup)) fallback = race->pilot.fallback;
        else settled = fmax(settled, warmup);
    }
    race->pilot.settled = settled;
    race->pilot.fallback = fallback;
    return true;
}

void plan_stage(Race *race) {
    Trials *trials = race->trials;
    if (trials->by_replications) return;
    double longest = longest_pilot(race);
    if (!reuse_pilot(race, longest)) {
        race->pilot = trials_pilot(trials, race->group, longest);
        race->pilot_allowed = longest;
    }
    double suited = WARMUPS_IN_A_STAGE * race->pilot.settled;
    /* Where many designs are left and some have not settled, short stages may drop those first. */
    bool is_premature = race->pilot.fallback > 0 && race->group.count > PILOT_DESIGNS;
    if (suited > race->length && !is_premature &&
        stage_operations(race, suited) <= AFFORDABLE_OPERATIONS)
        race->length = trials_length(trials, suited * trials->unit_ticks, false);
    double most = race->length / WARMUPS_IN_A_STAGE;
    double wanted = race->pilot.fallback > 0 ? most : fmax(2 * race->pilot.settled, most / 8);
    if (trials->traits->memory.fork) wanted = race->pilot.settled;
    trials_set_warmup(trials, fmin(most, wanted), race->pilot.settled);
}

static bool suits(const Race *race, double warmup, double times) {
    return times * warmup <= race->length * (1 + 1e-9);
}

bool *find_settled(const Race *race, Arena *arena) {
    bool *settled = NEW(arena, bool, race->group.count);
    bool is_each_known = race->group.count <= PILOT_DESIGNS;
    double slowest = race->pilot.fallback > 0 ? INFINITY : race->pilot.settled;
    for (size_t i = 0; i < race->group.count; i++) {
        double warmup = is_each_known ? warmup_of(race->pilot, group_design(race->group, i)) : slowest;
        settled[i] = race->trials->by_replications || suits(race, warmup, WARMUPS_IN_A_STAGE);
    }
    return settled;
}

void vet_leaders(const Race *race, const uint32_t *positions, size_t count, bool *settled) {
    uint32_t *members = NEW(race->arena, uint32_t, count);
    for (size_t i = 0; i < count; i++)
        members[i] = (uint32_t)group_design(race->group, positions[i]);
    Group leaders = {race->group.designs, members, count};
    Warmups pilot = trials_pilot(race->trials, leaders, WARMUPS_FOR_A_LEADER * race->length);
    for (size_t i = 0; i < count; i++)
        settled[positions[i]] = suits(race, warmup_of(pilot, members[i]), WARMUPS_FOR_A_LEADER);
}
