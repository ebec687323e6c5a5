/* A goal may be missed if the chain has a closed class outside it. */
#include "solve/exact/goals.h"

#include "solve/exact/chain.h"

/* Over all designs; a tenth of a second's work or so. */
enum { MOST_STATES = 200000, MOST_STATES_EACH = 50000, MOST_OPERATIONS = 200000000 };

typedef struct {
    Meter meter;
    Group group;
    size_t missed;
    GoalFate *fates;
} Survey;

static bool never_cancelled(Meter *meter) {
    (void)meter;
    return false;
}

static GoalFate fate_of(Arena *arena, Chain chain, size_t totals, size_t missed) {
    size_t count;
    const uint32_t *classes = closed_classes(arena, chain.layers->matrix, &count);
    for (size_t i = 0; i < chain.states; i++)
        if (classes[i] && chain.layers->rewards[i * totals + missed] != 0)
            return GOAL_MAY_BE_MISSED;
    return GOAL_SURE;
}

static void survey_designs(void *data) {
    Survey *survey = data;
    Arena *arena = survey->meter.arena;
    const Designs *designs = survey->group.designs;
    const Blueprint *blueprint = blueprint_new(arena, designs, MOST_STATES_EACH);
    for (size_t i = 0, states = 0; i < survey->group.count && states < MOST_STATES; i++) {
        survey->meter.arena = arena_child(arena);
        Subject subject = {blueprint, designs, group_design(survey->group, i)};
        Chain chain = chain_build(&survey->meter, subject, (Scope){0});
        survey->fates[i] =
            fate_of(survey->meter.arena, chain, designs->model->totals.count, survey->missed);
        states += chain.states + TAPE_ROWS;
        arena_free(survey->meter.arena);
    }
}

GoalFate *find_goal_fates(Job *job, Arena *arena, Group group, size_t missed) {
    Arena *scratch = arena_child(job->arena);
    Survey survey = {{scratch, .cancelled = never_cancelled, .allowed = MOST_OPERATIONS},
                     group,
                     missed,
                     NEW(arena, GoalFate, group.count)};
    /* A chain that is too large, or breaks a check, leaves the rest unknown. */
    if (!attempt(scratch, survey_designs, &survey) &&
        arena_failure(scratch)->status == STDCLOCK_NO_MEMORY)
        fail_again(scratch);
    arena_free(scratch);
    return survey.fates;
}
