/* The default procedure: elimination in stages by paired bounds, and then a confirmation of the
 * choice. docs/selection.md has the argument. */
#include <math.h>

#include "solve/select/race.h"

static const double SCREENING_SHARE = 0.1;
/* An engine for the survivors alone has a slower clock and narrower lanes, but may have to be
 * compiled. */
static const double WORTH_AN_ENGINE = 1e11, WORTH_BY_FIRST_RULES = 4e11, WORTH_ANY_ENGINE = 5e11;
/* A race that starts again does so with a stage so many times as long, if it costs up to this, or
 * up to twice the last stage. */
static const double RESTART_GROWTH = 32, RESTART_OPERATIONS = 3e11;
enum { ENGINE_SHRINKS = 16, FINALISTS = 256, MOST_RESTARTS = 3 };

static bool repays_an_engine(const Race *race) {
    const Trials *trials = race->trials;
    size_t count = race->group.count;
    double operations = stage_operations(race, race->length);
    if (count * ENGINE_SHRINKS <= race->opened_for)
        return operations >= (trials->traits ? WORTH_AN_ENGINE : WORTH_BY_FIRST_RULES);
    return !trials->job->keeps_first_stages && count < race->opened_for &&
           operations >= WORTH_ANY_ENGINE;
}

/* A clock for the survivors alone may tick more slowly. */
static void shrink_engine(Race *race) {
    Trials *trials = race->trials;
    if (trials->engine->method->sharing != SHARES_TICKS || !repays_an_engine(race)) return;
    EngineRequest request = engine_request(trials->job);
    request.method = trials->engine->method;
    request.is_for_finalists = race->group.count <= FINALISTS && !trials->job->keeps_first_stages;
    request.designs = designs_of_group(trials->arena, race->group);
    trials_use_engine(trials, engine_open(trials->job, trials->arena, request));
    race->opened_for = race->group.count;
}

static void serialise_outcome(void *data, Archive *archive) {
    Race *race = data;
    KEEP(archive, race->is_confirmed), KEEP(archive, race->obstacle);
    serialise_effort(race->trials, archive);
}

static void serialise(void *data, Archive *archive) {
    Race *race = data;
    Trials *trials = race->trials;
    size_t count = race->group.count;
    serialise_trials(trials, &race->group, race->arena, archive);
    archive_list(archive, race->arena, &race->standing, &count, sizeof *race->standing);
    archive_list(archive, race->arena, &race->bounds, &count, sizeof *race->bounds);
    KEEP(archive, race->length), KEEP(archive, race->reached), KEEP(archive, race->nearness),
        KEEP(archive, race->has_leader), KEEP(archive, race->done);
    KEEP_ALL_OF(archive, race->scales, trials->model->measures.count);
    if (archive->loading) race->estimates = estimates_new(race->arena, trials->model, race->group);
    serialise_estimates(trials->engine, race->estimates, NULL, count, archive);
    if (archive->loading) race->has_led = NEW(race->arena, bool, count);
    if (!trials->traits) return;
    archive_list(archive, race->arena, &race->has_led, &count, sizeof *race->has_led);
    KEEP(archive, race->benchmark), KEEP(archive, race->impasse), KEEP(archive, race->was_cut_off);
    KEEP(archive, race->last_length), KEEP(archive, race->leader_margin);
    KEEP(archive, race->unsettled), KEEP(archive, race->obstacle),
        KEEP(archive, trials->is_delta_of_leader);
    archive_list(archive, trials->arena, &trials->unstable.at, &trials->unstable.count,
                 sizeof *trials->unstable.at);
    if (archive->loading) trials->unstable.room = trials->unstable.count;
}

static void take_survivors(Race *race, Group group) {
    race->group = group;
    race->standing = NEW(race->trials->arena, uint8_t, group.count);
    race->has_led = NEW(race->trials->arena, bool, group.count);
    race->has_leader = false;
    race->benchmark = -INFINITY;
    race->pilot = (Warmups){0};
}

static void prepare_by_first_rules(Race *race) {
    Trials *trials = race->trials;
    trials_settle(trials, race->group);
    if (!race->stage)
        take_survivors(race, screen(trials, race->group, SCREENING_SHARE * race->risk));
    if (!race->stage && trials->runs > 0) race->risk *= 1 - SCREENING_SHARE;
    if (!trials->by_replications)
        race->length = fmax(race->length,
                            trials_length(trials, 4 * trials->warmup * trials->unit_ticks, false));
}

/* Short runs say nothing of a queue that has no bound and may be unstable. */
static bool may_screen(const Race *race) {
    const Trials *trials = race->trials;
    if (race->is_screened || trials->by_replications || trials->traits->memory.fork) return false;
    return trials->traits->memory.is_bounded || race->pilot.fallback == 0;
}

static void prepare(Race *race) {
    Trials *trials = race->trials;
    plan_stage(race);
    if (!may_screen(race)) return;
    race->is_screened = true;
    double runs = trials->runs, warmup = trials->warmup;
    trials->warmup = fmax(race->pilot.settled, race->pilot.fallback);
    Group kept = screen(trials, race->group, race->risk * SCREENING_SHARE / (1 - SCREENING_SHARE));
    trials->warmup = warmup;
    if (trials->runs == runs) return;
    take_survivors(race, kept);
    plan_stage(race);
}

static void judge(void *race) { judge_stage(race); }

/* It works on a copy, so that a stage that is interrupted leaves the last one's findings. */
static void run_stage(void *data) {
    Race *before = data, race = *before;
    Trials *trials = race.trials;
    race.arena = arena_child(trials->arena);
    trials->job->doing = format(trials->arena, "stage %zu", race.stage + 1);
    if (trials->traits) prepare(&race);
    else prepare_by_first_rules(&race);
    trials->job->doing = format(trials->arena, "stage %zu: %s left", race.stage + 1,
                                show_count(race.arena, (double)race.group.count));
    shrink_engine(&race);
    TracePoint point = {trials->ticks, (double)race.group.count};
    if (!checkpoint_recall(trials->job, serialise, &race)) {
        race.estimates = trials_run_for(trials, race.arena, race.group, race.length, FOR_JUDGING);
        team_decide(trials->job, judge, serialise, &race);
        checkpoint_remember(trials->job, serialise, &race);
    }
    PUSH(trials->results->arena, trials->results->trace.points, point);
    race.stage++;
    arena_free(before->arena);
    *before = race;
}

static void confirm(void *data) {
    Race *race = data;
    Job *job = race->trials->job;
    job->doing = "confirming the choice";
    if (checkpoint_recall(job, serialise_outcome, race)) return;
    confirm_choice(race);
    checkpoint_remember(job, serialise_outcome, race);
}

typedef struct {
    Race *race;
    Engine *engine; /* for all designs */
} Restart;

/* Every design that was dropped comes back, for a longer first stage. */
static void start_again(void *data) {
    const Restart *restart = data;
    Race race = *restart->race;
    Trials *trials = race.trials;
    trials_use_engine(trials, restart->engine);
    take_survivors(&race, trials_stable(trials));
    race.opened_for = race.group.count;
    race.restarts++;
    race.is_screened = true;
    race.obstacle = OBSTACLE_NONE;
    double operations =
        fmax(RESTART_OPERATIONS, 2 * stage_operations(restart->race, race.last_length));
    double length =
        fmin(RESTART_GROWTH * race.last_length, operations / stage_operations(&race, 1));
    race.length =
        trials_length(trials, fmax(length * trials->unit_ticks, 4 * FIRST_STAGE_TICKS), false);
    if (!race.group.count) {
        restart->race->obstacle = OBSTACLE_ALL_UNSTABLE;
        return;
    }
    run_stage(&race);
    *restart->race = race;
}

/* Takes the next step, if there is one. With `most` above 0 the race only thins the designs. */
static bool go_on(Race *race, Engine *first_engine, size_t most) {
    Trials *trials = race->trials;
    if (race->obstacle == OBSTACLE_CONTRADICTED && race->restarts < MOST_RESTARTS)
        return trials_attempt(trials, start_again, &(Restart){race, first_engine});
    if (!race->obstacle && isnan(trials->job->options->time_limit)) race->obstacle = race->impasse;
    if (race->obstacle || race->group.count <= most) return false;
    if (!race->done) return trials_attempt(trials, run_stage, race);
    if (race->was_cut_off) {
        race->obstacle = OBSTACLE_CUT_OFF;
        return false;
    }
    if (!trials->traits || !race->has_leader || race->is_confirmed) return false;
    race->is_confirmed = trials->by_replications && trials->engine->deterministic;
    return !race->is_confirmed && trials_attempt(trials, confirm, race);
}

static Race run_race(Trials *trials, Group group, size_t most, double risk) {
    Engine *first_engine = trials->engine;
    trials->results->trace = (Trace){"stages", "effort", "survivors"};
    Race race = {trials, risk, .opened_for = trials->job->designs->count,
                 .length = trials_length(trials, FIRST_STAGE_TICKS, false),
                 .scales = NEW(trials->arena, double, trials->model->measures.count)};
    take_survivors(&race, group);
    if (trials->traits && group.count >= FEWEST_SCREENED) race.risk *= 1 - SCREENING_SHARE;
    if (trials->by_replications && race.length > 1) race.length = fmax(race.length, 2 * BATCHES);
    run_stage(&race);
    while (go_on(&race, first_engine, most)) continue;
    PUSH(trials->results->arena, trials->results->trace.points,
         {trials->ticks, (double)race.group.count});
    return race;
}

Group eliminate_down_to(Trials *trials, Group group, size_t most, double risk, bool *is_sure) {
    Race race = run_race(trials, group, most, risk);
    *is_sure = !race.obstacle;
    /* It may have ended with many left that are all within delta; the leader is then as good as
     * promised. */
    race.group.count = race.group.count > most ? 1 : race.group.count;
    return race.group;
}

static void eliminate(Trials *trials) {
    Lengths given = job_lengths(trials->job);
    if (!isnan(given.time) || !isnan(given.replications))
        job_warn(trials->job, "--time and --reps are ignored: this procedure sets its "
                              "own effort; --time-limit stops it early");
    trials->job->remedy = "'stdclock run' with --precision gives a closer estimate";
    Race race = {trials, .obstacle = OBSTACLE_ALL_UNSTABLE};
    Group stable = trials_stable(trials);
    if (stable.count) race = run_race(trials, stable, 0, 1 - trials->job->options->confidence);
    if (race.obstacle == OBSTACLE_ALL_UNSTABLE) report_all_unstable(trials);
    else report_race(&race);
}

const Procedure ELIMINATION = {"default", true, "", eliminate, .takes_delta = true};
