/* The one driver: takes paths forward block by block, for every method and back end. Between blocks
 * it explains trouble, reports progress, offers a checkpoint, and gives up on a run without end. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "run/checkpoint.h"
#include "run/engine.h"

/* A trace is most wanted of the run that went wrong. */
static void note_culprit(const Paths *paths, Trouble trouble) {
    Job *job = paths->engine->job;
    if (!job->options->trace || job->culprit || trouble.designs != job->designs) return;
    Itinerary culprit = {trouble.design, paths->first_replication + (uint32_t)trouble.path};
    EACH (stop, paths->stops) PUSH(job->arena, culprit.stops, *stop);
    job->culprit = memcpy(NEW(job->arena, Itinerary, 1), &culprit, sizeof culprit);
}

static _Noreturn void report_trouble(Paths *paths, Trouble trouble) {
    Arena *arena = paths->arena;
    const Model *model = paths->engine->model;
    const char *design = design_text(arena, trouble.designs, trouble.design);
    note_culprit(paths, trouble);
    if (trouble.kind == TROUBLE_NO_MEMORY)
        fail(arena, STDCLOCK_NO_MEMORY, "%s: out of memory for the jobs and tallies (design: %s)",
             model->name, design);
    if (trouble.kind == TROUBLE_RUNAWAY)
        fail(arena, STDCLOCK_LIMIT,
             "%s: near time %.4g the clock can hardly advance: events come ever faster, or the run "
             "is too long (design: %s)",
             model->name, trouble.time, design);
    if (trouble.kind == TROUBLE_STANDSTILL) {
        const Event *event = &model->events.at[trouble.event];
        fail_at(arena, event->place,
                "%s '%s' is in a loop of zero lifetimes: time stands still at %.6g (design: %s)",
                event_noun(event), event->name, trouble.time, design);
    }
    /* A kernel says only that some check failed. The interpreter finds which, and its values. */
    Fault fault = paths->kind->replay(paths, &trouble);
    if (!fault.check)
        fail(arena, STDCLOCK_SYSTEM,
             "the kernel reported a fault that the interpreter does not find; try --backend "
             "reference");
    fail_check(arena, trouble.designs, trouble.design, trouble.time, fault.check, fault.values);
}

static _Noreturn void fail_endless(const Paths *paths, size_t lane, const char *why) {
    const char *design =
        design_text(paths->arena, paths->group.designs, group_design(paths->group, lane));
    fail(paths->arena, STDCLOCK_BAD_MODEL,
         "%s: 'stop when' is not reached: %s (design: %s); give the model a 'horizon' too",
         paths->engine->model->name, why, design);
}

static void refuse_endless(Paths *paths) {
    Arena *scratch = arena_child(paths->arena);
    Straggler straggler = {.fates = NEW(scratch, LaneFate, paths->group.count)};
    paths->kind->find_straggler(paths, &straggler);
    const bool *stuck = straggler.may_be_stuck ? find_stuck(scratch, paths, straggler.path) : NULL;
    for (size_t lane = 0; lane < paths->group.count; lane++) {
        LaneFate fate = straggler.fates[lane];
        if (fate == LANE_STOPPED) continue;
        if (fate == LANE_IDLE || (stuck && stuck[lane]))
            fail_endless(paths, lane, "no event can change the state any more");
        if (fate == LANE_OVERDUE)
            fail_endless(
                paths, lane,
                format(scratch, "a replication is still going at time %.3g", straggler.time));
    }
    arena_free(scratch);
}

/* A guess at the turns that the job's present stage has left, as if these lanes took them all.
 * Where replications stop by themselves, their length is known only afterwards. */
static double turns_ahead(const Paths *paths, double time_left) {
    const Engine *engine = paths->engine;
    if (engine->model->stop) return 1;
    double in_stage = (engine->job->expected - engine->job->done) / (double)paths->group.count;
    return fmax(fmax(in_stage, time_left * (double)paths->count) * engine->event_rate, 1);
}

/* With turns coming, the back end may compile, and be interrupted in that. So the paths must be
 * whole. */
static void announce_turns(Paths *paths, double done, double coming) {
    Backend *backend = paths->engine->backend;
    if (!backend->expect) return;
    const char *why = backend->expect(backend, done, coming, paths->group.count);
    if (why) warn_of_fallback(paths->engine->job, &REFERENCE_BACKEND, why);
}

void paths_advance(Paths *paths, double until, double *const *totals) {
    Engine *engine = paths->engine;
    Job *job = engine->job;
    double left = paths->kind->aim(paths, until, totals);
    if (!(left > 0)) return;
    if (job->options->trace) PUSH(paths->arena, paths->stops, until);
    double unannounced = 0;
    announce_turns(paths, 0, turns_ahead(paths, left));
    for (BlockOutcome block = {0}; !block.has_arrived;) {
        block = paths->kind->run_block(paths);
        if (block.trouble.kind != TROUBLE_NONE) report_trouble(paths, block.trouble);
        double sharers = job->together ? (double)team_size(job) : 1;
        job->work += block.turns * (double)paths->group.count / sharers;
        job_advance(job, engine->model->stop ? 0 : block.progress);
        unannounced += block.turns;
        assert(block.is_whole || !block.has_arrived);
        if (!block.is_whole) continue;
        if (isinf(until) && !block.has_arrived) refuse_endless(paths);
        if (job->together) team_confer(job);
        if (checkpoint_must_wait(job)) checkpoint_offer(job);
        announce_turns(paths, unannounced, block.has_arrived ? 0 : turns_ahead(paths, 0));
        unannounced = 0;
    }
    if (paths->kind->collect) paths->kind->collect(paths);
}
