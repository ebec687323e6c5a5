/* The default procedure: elimination in stages by paired bounds. docs/selection.md has the
 * argument.
 *
 * Each stage is a fresh run of the survivors. Its share of the risk is split over the comparisons
 * with the true best and over the limits. A bound is a Student's t term, plus a term for rare
 * events that the run may not have seen. */
#include "solve/estimate/student.h"
#include "solve/select/trials.h"

#include <math.h>
#include <string.h>

static const double FIRST_TICKS = 6400, RAREST_SEEN = 100, MOST_TICKS_FOR_RAREST = 1e8,
                    SCREENING_SHARE = 0.1;
/* A design is too near a limit to call when its bound is within the first share of the limit, or
 * within the second once a stage costs so many operations. */
static const double NEAR_LIMIT = 0.002, FAIRLY_NEAR_LIMIT = 0.025, DEAR_OPERATIONS = 1.5e12;
/* An engine for the survivors alone has a slower clock and narrower lanes, but may have to be
 * compiled. */
static const double WORTH_AN_ENGINE = 4e11;
enum { UNDEFINED_STAGES = 5, FEW_LANES = 512, ENGINE_SHRINKS = 16 };

typedef enum { OPEN, MEETS, BREAKS, NEAR } Standing;

typedef struct {
    Trials *trials;
    double risk;
    Group group;       /* the survivors */
    uint8_t *standing; /* of each */
    size_t stage, opened_for;
    double length;
    double *scales; /* the size of each measure in the first stage */
    /* What the last whole stage found. */
    Arena *arena;
    Estimates *estimates;
    uint32_t *kept; /* positions in the estimates; the leader's is first */
    size_t count;
    double *bounds; /* for each position, by how much it may beat the leader */
    uint8_t *judged;
    double reached, nearness, needed;
    bool has_leader, done;
} Race;

typedef struct {
    double quantile, rare;
} Width;

void trials_choose_delta(Trials *trials, double leader, double doubt, double typical) {
    if (!isnan(trials->delta)) return;
    double size = fabs(leader) > doubt && fabs(leader) > 1e-3 * typical ? fabs(leader)
                  : typical > 0                                         ? typical
                                                                        : 1,
           unit = pow(10, floor(log10(size)) - 3);
    trials->delta = tidy_decimal(round(size / 100 / unit) * unit);
}

static double mean_size(const Estimates *estimates, size_t m) {
    double sum = 0, count = 0;
    for (size_t i = 0; i < estimates->group.count; i++)
        if (!isnan(estimates->measures[m].mean[i]))
            sum += fabs(estimates->measures[m].mean[i]), count++;
    return count > 0 ? sum / count : 0;
}

static double stage_operations(const Race *race, double length) {
    const Trials *trials = race->trials;
    return length * trials->unit_ticks * trials->engine->event_cost *
           (double)larger(race->group.count,
                          trials->engine->method->sharing == SHARES_TICKS ? FEW_LANES : 1);
}

/* `doubts` gets, for each open design, its widest undecided bound as a share of the limit. */
static void judge_limits(Race *race, Width width, double *doubts) {
    const Estimates *estimates = race->estimates;
    size_t count = race->group.count;

    for (size_t i = 0; i < count; i++) race->judged[i] = MEETS;
    EACH (limit, race->trials->model->limits) {
        const MeasureEstimates *measure = &estimates->measures[limit->measure];
        const double *bounds = group_values(race->arena, race->group, 0, limit->bound);
        for (size_t i = 0; i < count; i++) {
            if (race->standing[i] == MEETS || race->judged[i] == BREAKS) continue;
            double room =
                limit->upper ? bounds[i] - measure->mean[i] : measure->mean[i] - bounds[i];
            double margin = width.quantile * paired_error(measure, i, SIZE_MAX) +
                            width.rare * measure->grain[i];
            bool exact = margin == 0 && fabs(room) <= 1e-13 * fabs(bounds[i]);
            if (exact ? limit->strict
                      : room < -margin || (isnan(room) && race->stage >= UNDEFINED_STAGES))
                race->judged[i] = BREAKS;
            else if (!exact && !(room > margin))
                race->judged[i] = OPEN,
                doubts[i] = fmax(doubts[i], isnan(room + margin)
                                                ? INFINITY
                                                : margin / (bounds[i] != 0 ? fabs(bounds[i])
                                                            : race->scales[limit->measure] > 0
                                                                ? race->scales[limit->measure]
                                                                : 1));
        }
    }
}

static size_t find_leader(Race *race) {
    const Trials *trials = race->trials;
    const double *means = race->estimates->measures[trials->model->objective].mean;
    size_t leader = SIZE_MAX;
    for (size_t i = 0; i < race->group.count; i++)
        if (race->judged[i] == MEETS && !isnan(means[i]) &&
            (leader == SIZE_MAX || trials->sign * means[i] > trials->sign * means[leader]))
            leader = i;
    race->has_leader = leader != SIZE_MAX;
    return race->has_leader
               ? leader
               : best_position(trials, race->estimates,
                               trials_violations(race->arena, trials, race->estimates));
}

static void compare(Race *race, Width width, const double *doubts) {
    Trials *trials = race->trials;
    const MeasureEstimates *objective = &race->estimates->measures[trials->model->objective];
    size_t leader = find_leader(race);
    if (race->has_leader)
        trials_choose_delta(trials, objective->mean[leader], objective->half_width[leader],
                            race->scales[trials->model->objective]);
    double near =
        stage_operations(race, race->length) > DEAR_OPERATIONS ? FAIRLY_NEAR_LIMIT : NEAR_LIMIT;
    race->kept[race->count++] = (uint32_t)leader;
    for (size_t i = 0; i < race->group.count; i++) {
        if (race->judged[i] == BREAKS || (i == leader && race->has_leader)) continue;
        double lead = trials->sign * (objective->mean[i] - objective->mean[leader]);
        double margin = width.quantile * paired_error(objective, i, leader) +
                        width.rare * fmaxf(objective->grain[i], objective->grain[leader]);
        double bound = race->bounds[i] =
            race->has_leader && !isnan(lead + margin) ? lead + margin : INFINITY;
        if (bound < 0 || (isnan(objective->mean[i]) && race->stage >= UNDEFINED_STAGES)) continue;
        if (i != leader) race->kept[race->count++] = (uint32_t)i;
        if (bound >= trials->delta || isinf(bound)) {
            if (race->judged[i] == OPEN && doubts[i] <= near) {
                race->judged[i] = NEAR;
                race->nearness = fmax(race->nearness, 2 * doubts[i]);
                continue;
            }
            double shrink = race->judged[i] == OPEN && lead >= trials->delta
                                ? doubts[i] / near
                                : margin / (trials->delta + fmax(-lead, 0));
            race->needed =
                fmax(race->needed, isfinite(shrink) && race->has_leader ? shrink * shrink : 4);
        }
        race->reached = fmax(race->reached, bound);
    }
}

/* A clock for the survivors alone may tick more slowly. */
static void shrink_engine(Race *race) {
    Trials *trials = race->trials;
    if (trials->engine->method->sharing != SHARES_TICKS ||
        race->group.count * ENGINE_SHRINKS > race->opened_for ||
        stage_operations(race, race->length) < WORTH_AN_ENGINE)
        return;
    double before = trials->engine->event_rate;
    EngineRequest request = engine_request(trials->job);
    request.method = trials->engine->method;
    request.designs = designs_of_group(trials->arena, race->group);
    trials->engine = engine_open(trials->job, trials->arena, request);
    trials->unit_ticks *= trials->engine->event_rate > 0 ? trials->engine->event_rate / before : 1;
    race->opened_for = race->group.count;
}

/* A stage can end the race only if it was long enough to offer each kind of event many times. */
static double shortest_last_stage(const Trials *trials) {
    const Engine *engine = trials->engine;
    return engine->event_rate > 0 && !engine->deterministic
               ? fmin(RAREST_SEEN * engine->event_rate / engine->rarest_rate,
                      MOST_TICKS_FOR_RAREST) /
                     trials->unit_ticks
               : 0;
}

/* Leaves only the survivors, with the leader first. */
static void keep_survivors(Race *race) {
    uint32_t *members = NEW(race->arena, uint32_t, race->count);
    double *bounds = NEW(race->arena, double, race->count);
    race->standing = NEW(race->arena, uint8_t, race->count);
    for (size_t i = 0; i < race->count; i++) {
        members[i] = (uint32_t)group_design(race->group, race->kept[i]);
        race->standing[i] = race->judged[race->kept[i]];
        bounds[i] = race->bounds[race->kept[i]];
    }
    race->bounds = bounds;
    race->estimates = estimates_of(race->arena, race->estimates, race->kept, race->count);
    race->group = (Group){race->group.designs, members, race->count};
}

static void judge_stage(Race *race) {
    Trials *trials = race->trials;
    const Model *model = trials->model;
    size_t count = race->group.count;
    race->estimates = trials_run(trials, race->arena, race->group, race->length);
    for (size_t m = 0; !race->stage && m < model->measures.count; m++)
        race->scales[m] = mean_size(race->estimates, m);
    /* The shares 4 / ((s + 4)(s + 5)) sum to 1. */
    double tail = race->risk * 4 / (double)((race->stage + 4) * (race->stage + 5)) /
                  (double)larger(count - 1 + count * model->limits.count, 1);
    bool exact = trials->by_replications && trials->engine->deterministic;
    Width width = {exact ? 0 : student_quantile(tail, (double)race->estimates->batches - 1),
                   exact ? 0 : -log(tail)};
    double *doubts = NEW(race->arena, double, count);
    race->kept = NEW(race->arena, uint32_t, count);
    race->bounds = NEW(race->arena, double, count);
    race->judged = NEW(race->arena, uint8_t, count);
    race->count = 0;
    race->reached = race->nearness = race->needed = 0;
    judge_limits(race, width, doubts);
    compare(race, width, doubts);
    double shortest = shortest_last_stage(trials);
    race->done = exact || (race->needed == 0 &&
                           (race->length >= shortest || (race->count == 1 && race->has_leader)));
    double growth = fmax(2, fmin(1.25 * race->needed,
                                 race->count <= FEW_LANES / 8 &&
                                         stage_operations(race, 16 * race->length) < DEAR_OPERATIONS
                                     ? 16
                                     : 4));
    race->length = trials_length(
        trials, fmax(race->needed == 0 ? shortest : 0, growth * race->length) * trials->unit_ticks,
        false);
    keep_survivors(race);
}

static void serialise(void *data, Archive *archive) {
    Race *race = data;
    Trials *trials = race->trials;
    serialise_trials(trials, &race->group, race->arena, archive);
    archive_list(archive, race->arena, &race->standing, &race->count, sizeof *race->standing);
    archive_list(archive, race->arena, &race->bounds, &race->count, sizeof *race->bounds);
    KEEP(archive, race->length), KEEP(archive, race->reached), KEEP(archive, race->nearness),
        KEEP(archive, race->has_leader), KEEP(archive, race->done);
    KEEP_ALL_OF(archive, race->scales, trials->model->measures.count);
    if (archive->loading)
        race->estimates = estimates_new(race->arena, trials->model, race->group, NULL);
    serialise_estimates(trials->engine, race->estimates, NULL, race->count, archive);
}

/* It works on a copy, so that a stage that is interrupted leaves the last one's findings. */
static void run_stage(void *data) {
    Race *before = data, race = *before;
    Trials *trials = race.trials;
    race.arena = arena_child(trials->arena);
    trials->job->doing = format(trials->arena, "stage %zu: %s left", race.stage + 1,
                                show_count(race.arena, (double)race.group.count));
    if (race.stage) trials_settle(trials, race.group);
    if (!trials->by_replications)
        race.length = fmax(race.length,
                           trials_length(trials, 4 * trials->warmup * trials->unit_ticks, false));
    shrink_engine(&race);
    TracePoint point = {trials->ticks, (double)race.group.count};
    if (!checkpoint_recall(trials->job, serialise, &race))
        judge_stage(&race), checkpoint_remember(trials->job, serialise, &race);
    PUSH(trials->results->arena, trials->results->trace.points, point);
    race.stage++;
    arena_free(before->arena);
    *before = race;
}

static Race run_race(Trials *trials, size_t most, double risk) {
    Group group = group_of_all(trials->job->designs);
    trials->results->trace = (Trace){"stages", "effort", "survivors"};
    Race race = {trials,
                 risk,
                 screen(trials, group, SCREENING_SHARE * risk),
                 .opened_for = group.count,
                 .length = trials_length(trials, FIRST_TICKS, false),
                 .scales = NEW(trials->arena, double, trials->model->measures.count)};
    if (trials->ticks > 0) race.risk *= 1 - SCREENING_SHARE;
    if (trials->by_replications && race.length > 1) race.length = fmax(race.length, 2 * BATCHES);
    race.standing = NEW(trials->arena, uint8_t, race.group.count);
    run_stage(&race);
    while (!race.done && race.group.count > most && trials_attempt(trials, run_stage, &race))
        continue;
    PUSH(trials->results->arena, trials->results->trace.points,
         {trials->ticks, (double)race.group.count});
    return race;
}

Group eliminate_down_to(Trials *trials, size_t most, double risk) {
    Race race = run_race(trials, most, risk);
    /* It may have ended with many left that are all within delta; the leader is then as good as
     * promised. */
    race.group.count = race.group.count > most ? 1 : race.group.count;
    return race.group;
}

static void state_guarantee(const Race *race, size_t near) {
    const Trials *trials = race->trials;
    Results *results = trials->results;
    Arena *arena = trials->arena;
    const Model *model = trials->model;
    const char *name = design_name(trials->results->arena, race->group.designs,
                                   group_design(race->group, 0)),
               *objective = model->measures.at[model->objective].name;
    double bound = race->done ? trials->delta : race->reached;
    if (!race->has_leader) {
        results_note(results, "No design is chosen: none has been shown to %s. The nearest is %s.",
                     model->limits.count ? "meet the limits" : "have a defined objective", name);
        job_warn(trials->job, "no design has been shown to %s",
                 model->limits.count ? "meet the limits" : "have a defined objective");
    } else if (isinf(bound)) {
        results_note(results,
                     "The best so far is %s. The run was stopped before any bound was reached.",
                     name);
    } else {
        results_note(results, "With %s%% confidence, %s %sis within %s of the best %s%s.",
                     show_number(arena, 100 * trials->job->options->confidence), name,
                     model->limits.count ? "meets the limits and " : "",
                     race->done ? show_number(arena, bound) : format(arena, "%.3g", bound * 1.005),
                     objective,
                     !model->limits.count ? ""
                     : near ? format(arena, " among the designs that meet them by %.2g%% or more",
                                     100 * race->nearness * 1.05)
                            : " among the designs that meet them");
    }
    if (near)
        results_note(results, "%s design%s too near a limit to call.",
                     show_count(arena, (double)near), near == 1 ? " is" : "s are");
    if (isnan(trials->job->options->delta) && race->has_leader)
        results_note(results, "No --delta was given, so it is %s, about 1%% of the objective.",
                     show_number(arena, trials->delta));
    if (race->count > 1)
        results_note(results, "The other rows could not be ruled out; 'may_gain' is the most by "
                              "which each may beat the choice.");
    results_number(results, "delta", trials->delta);
    results_number(results, "bound", race->has_leader ? race->reached : NAN);
}

static void eliminate(Trials *trials) {
    static const char *const words[] = {"limits open", "runner-up", "breaks a limit",
                                        "too near a limit"};
    Results *results = trials->results;
    const Options *options = trials->job->options;
    Lengths given = job_lengths(trials->job);
    if (!isnan(given.time) || !isnan(given.replications))
        job_warn(trials->job, "--time and --reps are ignored: this procedure sets its "
                              "own effort; --time-limit stops it early");
    Race race = run_race(trials, 0, 1 - options->confidence);
    uint32_t *positions = NEW(trials->arena, uint32_t, race.count);
    double *gains = NEW(results->arena, double, race.count);
    const char **status = NEW(results->arena, const char *, race.count);
    size_t near = 0;
    for (uint32_t i = 0; i < race.count; i++) {
        Standing standing = race.standing[i];
        positions[i] = i;
        gains[i] = i ? race.bounds[i] : NAN;
        status[i] = !i && race.has_leader ? "choice" : words[standing];
        near += standing == NEAR;
    }
    state_guarantee(&race, near);
    trials_report(trials, race.estimates, positions, race.count);
    results_add(results, (Extra){"may_gain", gains, .digits = 2});
    results_add(results, (Extra){"status", .texts = status});
}

const Procedure ELIMINATION = {"default", true, "", eliminate, .takes_delta = true};
