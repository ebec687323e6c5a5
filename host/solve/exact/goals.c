/* A goal may be missed if the chain has a closed class outside it. */
#include "solve/exact/goals.h"

typedef struct {
    Meter meter;
    Group group;
    ChainVisitor *visit;
    void *data;
} Survey;

static bool never_cancelled(Meter *meter) {
    (void)meter;
    return false;
}

static void survey_designs(void *data) {
    Survey *survey = data;
    Arena *arena = survey->meter.arena;
    const Designs *designs = survey->group.designs;
    const Blueprint *blueprint = blueprint_new(arena, designs, GLANCE_STATES_EACH);
    for (size_t i = 0, states = 0; i < survey->group.count && states < GLANCE_STATES; i++) {
        Arena *own = survey->meter.arena = arena_child(arena);
        Subject subject = {blueprint, designs, group_design(survey->group, i)};
        Chain chain = chain_build(&survey->meter, subject, (Scope){0});
        survey->visit(survey->data, &survey->meter, i, &chain);
        states += chain.states + TAPE_ROWS;
        arena_free(own);
    }
}

void glance_at_chains(Job *job, Group group, ChainVisitor *visit, void *data) {
    Arena *scratch = arena_child(job->arena);
    Survey survey = {
        {scratch, .cancelled = never_cancelled, .allowed = GLANCE_OPERATIONS}, group, visit, data};
    if (!attempt(scratch, survey_designs, &survey) &&
        arena_failure(scratch)->status == STDCLOCK_NO_MEMORY)
        fail_again(scratch);
    arena_free(scratch);
}

typedef struct {
    size_t missed;
    GoalFate *fates;
} Fates;

static void note_fate(void *data, Meter *meter, size_t position, const Chain *chain) {
    const Fates *own = data;
    size_t count;
    const uint32_t *classes = closed_classes(meter->arena, chain->layers->matrix, &count);
    bool may_miss = false;
    for (size_t i = 0; i < chain->states; i++)
        may_miss |= classes[i] && chain->layers->rewards[i * chain->totals + own->missed] != 0;
    own->fates[position] = may_miss ? GOAL_MAY_BE_MISSED : GOAL_SURE;
}

GoalFate *find_goal_fates(Job *job, Arena *arena, Group group, size_t missed) {
    Fates own = {missed, NEW(arena, GoalFate, group.count)};
    glance_at_chains(job, group, note_fate, &own);
    return own.fates;
}
