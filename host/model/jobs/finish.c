/* Cuts the passages down to what the measures and the states need. */
#include "model/jobs/finish.h"

#include "base/limits.h"
#include "model/jobs/demand.h"

#include <math.h>

static void decide_branch(Passage *passage) {
    if (passage->action != ACTION_BRANCH || !is_constant(passage->condition)) return;
    if (passage->condition->value == 0) passage->next = passage->otherwise;
    passage->action = ACTION_GO_ON;
    passage->condition = NULL;
    passage->otherwise = NO_PASSAGE;
}

/* Returns whether any was not marked before. */
static bool mark_reads(Arena *arena, Expr e, bool *is_live) {
    if (!e || !(e->uses & USES_JOB)) return false;
    bool has_grown = false;
    Exprs locals = leaves_of(arena, e, OP_LOCAL);
    EACH (local, locals) {
        has_grown |= !is_live[(*local)->index];
        is_live[(*local)->index] = true;
    }
    return has_grown;
}

static bool is_live_after(const Jobs *jobs, const Passage *passage, size_t local) {
    Successors next = successors_of(passage);
    for (size_t i = 0; i < next.count; i++)
        if (jobs->passages.at[next.at[i]].is_live[local]) return true;
    return false;
}

static const bool *live_at_start(const Jobs *jobs, const Start *start) {
    return jobs->passages.at[jobs->processes.at[start->process].first].is_live;
}

/* What the passage reads whatever follows it. */
static void mark_own_reads(Arena *arena, const Passage *passage) {
    Passage bare = *passage;
    bare.locals.count = bare.starts.count = 0;
    Parts parts = passage_parts(arena, &bare);
    EACH (part, parts) mark_reads(arena, **part, passage->is_live);
    EACH (start, passage->starts) mark_reads(arena, start->when, passage->is_live);
}

static bool sets_local(const Passage *passage, size_t local) {
    EACH (set, passage->locals)
        if (set->target == local) return true;
    return false;
}

static bool pass_liveness_back(Arena *arena, const Jobs *jobs, const Passage *passage) {
    bool has_grown = false;
    for (size_t i = 0; i < jobs->processes.at[passage->process].locals; i++) {
        if (passage->is_live[i] || !is_live_after(jobs, passage, i) || sets_local(passage, i))
            continue;
        passage->is_live[i] = has_grown = true;
    }
    EACH (set, passage->locals)
        if (is_live_after(jobs, passage, set->target))
            has_grown |= mark_reads(arena, set->value, passage->is_live);
    EACH (start, passage->starts)
        for (size_t i = 0; i < start->arguments.count; i++)
            if (live_at_start(jobs, start)[i])
                has_grown |= mark_reads(arena, start->arguments.at[i], passage->is_live);
    return has_grown;
}

static void find_live_locals(const Model *model, Arena *scratch) {
    const Jobs *jobs = model->jobs;
    EACH (passage, jobs->passages) {
        passage->is_live =
            NEW(model->graph->arena, bool, jobs->processes.at[passage->process].locals);
        mark_own_reads(scratch, passage);
    }
    /* A trace names a new job by its index. */
    EACH (process, jobs->processes)
        if (process->names) jobs->passages.at[process->first].is_live[0] = true;
    for (bool has_grown = true; has_grown;) {
        Arena *round = arena_child(scratch);
        has_grown = false;
        for (size_t p = jobs->passages.count; p-- > 0;)
            has_grown |= pass_liveness_back(round, jobs, &jobs->passages.at[p]);
        arena_free(round);
    }
}

static void drop_dead_arguments(const Jobs *jobs, Starts starts) {
    EACH (start, starts)
        for (size_t i = 0; i < start->arguments.count; i++)
            if (!live_at_start(jobs, start)[i]) start->arguments.at[i] = NULL;
}

static void drop_dead_locals(const Model *model) {
    const Jobs *jobs = model->jobs;
    EACH (event, model->events) drop_dead_arguments(jobs, event->starts);
    EACH (passage, jobs->passages) {
        size_t kept = 0;
        EACH (set, passage->locals)
            if (is_live_after(jobs, passage, set->target)) passage->locals.at[kept++] = *set;
        passage->locals.count = kept;
        drop_dead_arguments(jobs, passage->starts);
    }
}

static bool is_empty(const Passage *passage) {
    return passage->action == ACTION_GO_ON && !passage->effect.statements.count &&
           !passage->effect.checks.count && !passage->locals.count && !passage->starts.count;
}

static void skip_empty(const Jobs *jobs, size_t *door) {
    if (*door != NO_PASSAGE && is_empty(&jobs->passages.at[*door]))
        *door = jobs->passages.at[*door].next;
}

/* The passage that a job enters with a new server has no other way in, and so always stays. */
static void skip_empty_passages(const Jobs *jobs) {
    for (size_t p = jobs->passages.count; p-- > 0;) {
        Passage *passage = &jobs->passages.at[p];
        if (passage->action != ACTION_SEIZE) skip_empty(jobs, &passage->next);
        skip_empty(jobs, &passage->otherwise);
        skip_empty(jobs, &passage->refused);
    }
}

static void renumber(const size_t *numbers, size_t *door) {
    if (*door != NO_PASSAGE) *door = numbers[*door];
}

static void drop_unreached(Jobs *jobs, Arena *scratch) {
    size_t count = jobs->passages.count, kept = 0, *numbers = NEW(scratch, size_t, count + 1);
    bool *is_reached = NEW(scratch, bool, count);
    EACH (process, jobs->processes) is_reached[process->first] = true;
    for (size_t p = 0; p < count; p++) {
        numbers[p] = kept;
        if (!is_reached[p]) continue;
        Successors next = successors_of(&jobs->passages.at[p]);
        for (size_t i = 0; i < next.count; i++) is_reached[next.at[i]] = true;
        jobs->passages.at[kept++] = jobs->passages.at[p];
    }
    numbers[count] = jobs->passages.count = kept;
    EACH (passage, jobs->passages) {
        renumber(numbers, &passage->next);
        renumber(numbers, &passage->otherwise);
        renumber(numbers, &passage->refused);
    }
    EACH (process, jobs->processes) {
        process->first = numbers[process->first];
        process->end = numbers[process->end];
    }
}

double *count_populations(const Model *model, Arena *arena) {
    double *populations = NEW(arena, double, model->jobs->processes.count);
    EACH (event, model->events)
        EACH (start, event->starts)
            populations[start->process] +=
                fires_once(event) ? (double)event->lifetime->data->count : INFINITY;
    EACH (passage, model->jobs->passages)
        EACH (start, passage->starts) populations[start->process] = INFINITY;
    return populations;
}

static void lower_bound(Graph *graph, State *state, double most) {
    if (most >= state->range.high) return;
    state->range.high = most;
    state->high = binary(graph, OP_MIN, state->high, constant(graph, most));
}

void bound_queues(Model *model, const Jobs *jobs, const double *populations, Arena *scratch) {
    double *askers = NEW(scratch, double, jobs->resources.count);
    size_t *last_asker = NEW(scratch, size_t, jobs->resources.count);
    EACH (passage, jobs->passages) {
        if (passage->action != ACTION_SEIZE) continue;
        ResourceRange range = resources_of(passage);
        for (size_t r = range.first; r < range.end; r++) {
            if (last_asker[r] != passage->process + 1) askers[r] += populations[passage->process];
            last_asker[r] = passage->process + 1;
        }
    }
    for (size_t r = 0; r < jobs->resources.count; r++)
        lower_bound(model->graph, &model->states.at[jobs->resources.at[r].waiting], askers[r]);
    for (size_t p = 0; p < jobs->processes.count; p++) {
        const Process *process = &jobs->processes.at[p];
        for (size_t i = 0; process->present != NO_STATE && i < process->indices; i++)
            lower_bound(model->graph, &model->states.at[process->present + i], populations[p]);
    }
}

static bool may_try_again(const Jobs *jobs, const double *populations) {
    bool may_fail = false, may_repeat = false;
    EACH (passage, jobs->passages) {
        if (isfinite(populations[passage->process])) continue;
        may_fail |= passage->action == ACTION_SEIZE && successors_of(passage).count > 1;
        may_repeat |= passage->action == ACTION_REPEAT || passage->starts.count;
    }
    return may_fail && may_repeat;
}

static size_t add_crowd(Model *model) {
    Graph *graph = model->graph;
    size_t number = model->states.count;
    PUSH(graph->arena, model->states,
         {"the number of jobs", leaf(graph, OP_STATE, TYPE_INTEGER, number), graph->zero,
          constant(graph, LIMIT_INTEGER), graph->zero, between(0, LIMIT_INTEGER), STATE_CROWD});
    return number;
}

void finish_jobs(Model *model, Arena *scratch) {
    Jobs *jobs = model->jobs;
    EACH (passage, jobs->passages) decide_branch(passage);
    drop_unreached(jobs, scratch);
    find_live_locals(model, scratch);
    drop_dead_locals(model);
    skip_empty_passages(jobs);
    drop_unreached(jobs, scratch);
    const double *populations = count_populations(model, scratch);
    bound_queues(model, jobs, populations, scratch);
    jobs->crowd = may_try_again(jobs, populations) ? add_crowd(model) : NO_STATE;
    jobs->demand = demand_of(model->graph->arena, model);
}
