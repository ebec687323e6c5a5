/* How every procedure ends: the rows that it shows, and what it does when it was cut short. */
#include <math.h>
#include <string.h>

#include "solve/exact/second_opinion.h"
#include "solve/select/trials.h"

/* What a last look may take after a time limit, and cost after Ctrl-C or with no stable design. */
static const double GRACE_SECONDS = 0.4, BRIEF_OPERATIONS = 2e10, USUAL_OPERATIONS = 3e11;
static const double FIRST_GLANCE_TICKS = 500, LAST_GLANCE_TICKS = 2e6;
enum { FIRST_GLANCED = 16, GLANCE_GROWTH = 4 };

static Estimates *unknown_estimates(Arena *arena, const Model *model, Group group) {
    Estimates *estimates = estimates_new(arena, model, group);
    for (size_t m = 0; m < model->measures.count; m++) {
        fill(estimates->measures[m].mean, group.count, NAN);
        fill(estimates->measures[m].half_width, group.count, NAN);
    }
    return estimates;
}

/* The same, followed by rows without values for the designs that were set aside. */
static Estimates *with_unstable(const Trials *trials, const Estimates *run) {
    Arena *arena = trials->results->arena;
    size_t count = run->group.count;
    uint32_t *members = NEW(arena, uint32_t, count + trials->unstable.count);
    for (size_t i = 0; i < count; i++) members[i] = (uint32_t)group_design(run->group, i);
    EACH (unstable, trials->unstable)
        if (unstable->design != members[0]) members[count++] = unstable->design;
    Estimates *all =
        unknown_estimates(arena, trials->model, (Group){run->group.designs, members, count});
    estimates_put(all, NULL, run);
    all->not_run = run->not_run + count - run->group.count;
    count = run->group.count;
    EACH (unstable, trials->unstable) {
        if (unstable->design == members[0]) continue;
        all->unstable[count] = true;
        all->growing[count++] = unstable->state + 1;
    }
    return all;
}

static void note_unstable(const Trials *trials) {
    Arena *arena = trials->arena;
    size_t count = trials->unstable.count;
    const Unstable *last = &trials->unstable.at[count - 1];
    const Jobs *jobs = trials->model->jobs;
    const char *cause =
        jobs && last->state == jobs->overloaded
            ? "it is overloaded with jobs"
            : format(arena, "'%s' grows without end", trials->model->states.at[last->state].name);
    results_note(trials->results, "%s design%s unstable, and left out: %s%s %s.",
                 show_count(arena, (double)count), count == 1 ? " is" : "s are", cause,
                 count == 1 ? " in" : ", as in",
                 design_name(trials->results->arena, trials->job->designs, last->design));
}

void trials_report(Trials *trials, const Estimates *estimates, const uint32_t *positions,
                   size_t count) {
    Results *results = trials->results;
    Estimates *shown = estimates_of(results->arena, estimates, positions, count);
    if (trials->unstable.count) {
        note_unstable(trials);
        shown = with_unstable(trials, shown);
    }
    report_estimates(results, trials->engine, shown, trials->plan);
    if (!trials->is_guaranteed && shown->not_run < shown->group.count)
        check_against_exact(trials->engine, shown, 0, &trials->plan);
    uint32_t *order = (uint32_t *)results->order, at = 0;
    while (order[at]) at++;
    memmove(order + 1, order, at * sizeof *order);
    order[0] = 0;
    results->explained = true;
}

typedef struct {
    Trials *trials;
    Group group;
    double length;
    Estimates *estimates; /* of the last look that ended */
} Glance;

static void take_glance(void *data) {
    Glance *glance = data;
    glance->estimates =
        trials_run(glance->trials, glance->trials->arena, glance->group, glance->length);
}

/* A stopped command has no more to save, and a little more time. */
static void allow_a_moment(Trials *trials) {
    Job *job = trials->job;
    job->checkpoint = NULL;
    job->stopping = NULL;
    job->finishing = !job->is_late;
    job->deadline = wall_clock() + GRACE_SECONDS;
}

/* Ever longer runs, of at first `fewest` of the designs, for as long as the operations and the time
 * allow. Without one, the estimates are undefined. */
static Estimates *glance_at(Trials *trials, Group group, size_t fewest, double operations) {
    Job *job = trials->job;
    Glance glance = {trials};
    if (trials->stopped) allow_a_moment(trials);
    job->doing = "estimating the choice";
    for (double ticks = FIRST_GLANCE_TICKS; ticks <= LAST_GLANCE_TICKS;) {
        glance.group = spread_sample(trials->arena, group, fewest);
        glance.length = trials_length(trials, ticks, false);
        double cost = glance.length * trials->unit_ticks *
                      tick_operations(trials->engine, glance.group.count);
        if (glance.estimates && cost > operations) break;
        if (!trials->by_replications)
            trials_set_warmup(trials, glance.length / 4, glance.length / 4);
        if (!trials_try(trials, take_glance, &glance)) break;
        if (fewest < group.count) fewest *= GLANCE_GROWTH;
        else ticks *= GLANCE_GROWTH;
    }
    if (glance.estimates) return glance.estimates;
    Estimates *none =
        unknown_estimates(trials->arena, trials->model, spread_sample(trials->arena, group, 1));
    none->not_run = 1;
    return none;
}

const Estimates *trials_conclude(Trials *trials, Group group, double length) {
    Glance last = {trials, group, length};
    trials->job->doing = "estimating the choice";
    if (!trials_attempt(trials, take_glance, &last))
        last.estimates = glance_at(trials, group, group.count, BRIEF_OPERATIONS);
    trials_report(trials, last.estimates, NULL, last.estimates->group.count);
    return last.estimates;
}

void trials_withhold(Trials *trials, const char *name, const char *why) {
    results_note(trials->results, "The best so far is %s. There is no guarantee: %s.", name, why);
    if (!trials->stopped) job_warn(trials->job, "there is no guarantee for this choice");
}

const char *trials_why_stopped(const Trials *trials) {
    if (!trials->job->is_late) return "the procedure was interrupted. Let it run to its end";
    return "the time limit came first. Raise --time-limit, or --delta";
}

/* Reports the best of a glance, with the values that it saw. */
static void report_glance(Trials *trials, Group group, double operations, const char *why) {
    Estimates *estimates = glance_at(trials, group, FIRST_GLANCED, operations);
    uint32_t best = (uint32_t)best_position(trials, estimates,
                                            trials_violations(trials->arena, trials, estimates));
    const char *name =
        design_name(trials->results->arena, group.designs, group_design(estimates->group, best));
    if (estimates->not_run)
        results_note(trials->results, "No design has been run. There is no guarantee: %s.", why);
    else trials_withhold(trials, name, why);
    if (estimates->group.count < group.count && !estimates->not_run)
        results_note(trials->results, "It leads a short run of only %s of the designs.",
                     show_count(trials->arena, (double)estimates->group.count));
    results_number(trials->results, "delta", trials->delta);
    results_number(trials->results, "bound", NAN);
    trials_report(trials, estimates, &best, 1);
}

void report_all_unstable(Trials *trials) {
    trials->unstable.count = 0;
    report_glance(trials, group_of_all(trials->job->designs), USUAL_OPERATIONS,
                  "every design is unstable, so none has a long-run value. Add designs with more "
                  "capacity, bound the queue, or give the model a 'horizon'");
}

void report_too_soon(Trials *trials) {
    Job *job = trials->job;
    if (!trials->is_open) {
        job->finishing = true;
        trials_open_at_once(trials);
    }
    Group group = trials->hopefuls.count ? trials->hopefuls : group_of_all(job->designs);
    report_glance(trials, group, BRIEF_OPERATIONS,
                  "the time limit came before the first comparison had ended. Raise --time-limit");
}
