/* Says in plain words when a run's numbers should not be trusted. */
#include <math.h>

#include "model/walk.h"
#include "solve/estimate/estimate.h"

enum { FEWEST_BATCH_TICKS = 50, FEWEST_REPLICATIONS = 10, MOST_MEASURES_NAMED = 6 };

/* The designs to which a remark applies. */
typedef struct {
    size_t count, example;
} Cases;

static void count_case(Cases *cases, size_t design, size_t leader) {
    if (!cases->count++ || design == leader) cases->example = design;
}

/* " in 12 of 651 designs (such as agents=25, lines=0)", or "" for the only design. */
static const char *where(Job *job, const Estimates *estimates, Cases cases) {
    Arena *arena = job->arena;
    Group group = estimates->group;
    if (group.count == 1) return "";
    if (cases.count == group.count) return " in every design";
    return format(arena, " in %s of %s designs (%s%s)", show_count(arena, (double)cases.count),
                  show_count(arena, (double)group.count), cases.count > 1 ? "such as " : "",
                  design_text(arena, group.designs, group_design(group, cases.example)));
}

/* How to get a longer run, in the options that the command heeds. */
static const char *remedy(const Engine *engine, const Plan *plan) {
    const Job *job = engine->job;
    if (job->remedy) return job->remedy;
    if (!grows_by_replications(engine, plan)) return "raise --time";
    return plan->replications < BATCHES && !model_terminates(job->model)
               ? "raise --reps to 32 or more"
               : "raise --reps";
}

/* No run is long enough for an unstable design, which has a warning of its own. */
static Cases doubted(const Estimates *estimates, size_t m, unsigned doubt, size_t leader) {
    Cases cases = {0};
    for (size_t i = 0; i < estimates->group.count; i++)
        if (estimates->measures[m].doubts[i] & doubt && !estimates->unstable[i])
            count_case(&cases, i, leader);
    return cases;
}

static const char *unseen_totals(Job *job, const Estimates *estimates, size_t m) {
    Text names = text_new(job->arena);
    Exprs totals = leaves_of(job->arena, job->model->measures.at[m].value, OP_TOTAL);
    EACH (total, totals)
        if (estimates->unseen[(*total)->index] && names.length < 100)
            text_print(&names, "%s%s", names.length ? " or " : "",
                       job->model->totals.at[(*total)->index].name);
    return names.at;
}

/* As with the waiting time where there is no waiting room. */
static bool unseen_are_impossible(Job *job, const Estimates *estimates, size_t m) {
    for (size_t i = 0; i < estimates->group.count; i++)
        if (estimates->measures[m].doubts[i] & DOUBT_UNSEEN && !is_settled_in(job, estimates, m, i))
            return false;
    return true;
}

/* Among many designs some are doubted by chance, so those count only if they lead or are many. */
static bool stand_out(const Estimates *estimates, Cases cases, size_t leader) {
    return cases.count && (cases.example == leader || cases.count * 20 > estimates->group.count);
}

static void advise_on_batches(const Engine *engine, const Estimates *estimates, const Plan *plan,
                              size_t m, size_t leader) {
    Job *job = engine->job;
    const char *name = job->model->measures.at[m].name;
    Cases slow = doubted(estimates, m, DOUBT_SLOW, leader);
    Cases skewed = doubted(estimates, m, DOUBT_SKEWED, leader);
    /* Most sweeps have a lavish design in which losses are rare, so only the leader counts. */
    bool is_rare =
        (estimates->measures[m].doubts[leader] & (DOUBT_RARE | DOUBT_UNSEEN)) == DOUBT_RARE &&
        !estimates->unstable[leader];
    if (stand_out(estimates, slow, leader) || doubted(estimates, m, DOUBT_VERY_SLOW, leader).count)
        job_warn(job,
                 "the run is too short for '%s'%s: it is still drifting, or changes too slowly for "
                 "the interval to be trusted; %s",
                 name, where(job, estimates, slow), remedy(engine, plan));
    else if (stand_out(estimates, skewed, leader))
        job_warn(job,
                 "'%s' rests on a few large episodes%s, and larger ones may not have come up, so "
                 "its interval may be too narrow; %s",
                 name, where(job, estimates, skewed), remedy(engine, plan));
    else if (is_rare && !job->remedy && !plan->traits->memory.fork)
        job_warn(
            job,
            "'%s' may depend on rare outcomes that this run saw seldom or never%s; its interval "
            "allows for a few of them, and is rough; %s",
            name, where(job, estimates, doubted(estimates, m, DOUBT_RARE, leader)),
            remedy(engine, plan));
}

/* A total of the measure which shows that a tally stayed empty, or NULL. */
static const Total *empty_tally(Job *job, const Estimates *estimates, size_t m) {
    Exprs read = leaves_of(job->arena, job->model->measures.at[m].value, OP_TOTAL);
    EACH (leaf, read) {
        const Total *total = &job->model->totals.at[(*leaf)->index];
        if (total->tally && estimates->unseen[(*leaf)->index]) return total;
    }
    return NULL;
}

static void advise_on_undefined(Job *job, const Estimates *estimates, size_t m, Cases undefined) {
    const char *name = job->model->measures.at[m].name, *designs = where(job, estimates, undefined);
    const Total *empty = empty_tally(job, estimates, m);
    if (!empty) {
        job_warn(
            job,
            "'%s' is undefined%s: it divides by something that was never seen, or is not a number",
            name, designs);
        return;
    }
    const char *message =
        format(job->arena,
               "the tally '%s' stayed empty%s, so '%s' is undefined; a longer run may fill it, and "
               "--trace shows whether jobs ever get that far",
               empty->tally, designs, name);
    job_warn(job, "%s", describe_place(job->arena, empty->place, message));
}

static void advise_on_measure(const Engine *engine, const Estimates *estimates, const Plan *plan,
                              size_t m, size_t leader) {
    Job *job = engine->job;
    const char *name = job->model->measures.at[m].name;
    const MeasureEstimates *measure = &estimates->measures[m];
    bool terminates = model_terminates(job->model);
    Cases undefined = {0}, unbounded = {0}, unseen = doubted(estimates, m, DOUBT_UNSEEN, leader);
    for (size_t i = 0; i < estimates->group.count; i++)
        if (isnan(measure->half_width[i]) && !(measure->doubts[i] & DOUBT_INFINITE) &&
            !was_overloaded(estimates, i))
            count_case(isnan(measure->mean[i]) ? &undefined : &unbounded, i, leader);
    if (undefined.count) advise_on_undefined(job, estimates, m, undefined);
    if (unbounded.count && estimates->batches > 1)
        job_warn(job, "the run is too short to give '%s' an interval%s", name,
                 where(job, estimates, unbounded));
    double left_out = 0;
    for (size_t i = 0; i < estimates->group.count; i++) left_out += measure->left_out[i];
    const Total *empty = empty_tally(job, estimates, m);
    if (left_out > (double)(undefined.count * plan->replications))
        job_warn(
            job, "'%s' was undefined in %s of %s replications, which are left out of its mean%s%s",
            name, show_count(job->arena, left_out),
            show_count(job->arena, (double)estimates->group.count * (double)plan->replications),
            where(job, estimates, doubted(estimates, m, DOUBT_INCOMPLETE, leader)),
            empty ? format(job->arena, ": the tally '%s' stayed empty", empty->tally) : "");
    bool is_unseen = unseen.count && !unseen_are_impossible(job, estimates, m);
    if (is_unseen && terminates)
        job_warn(job,
                 "'%s' was the same in every replication%s; its interval allows for a rare outcome "
                 "that was never seen",
                 name, where(job, estimates, unseen));
    else if (is_unseen)
        job_warn(job,
                 "for '%s', %s was never seen to change%s; the interval allows for a few such "
                 "events, and a longer run "
                 "may show more",
                 name, unseen_totals(job, estimates, m), where(job, estimates, unseen));
    advise_on_batches(engine, estimates, plan, m, leader);
}

static bool has_few_events(const Engine *engine, const Plan *plan) {
    return engine->event_rate > 0 &&
           plan->ticks * (double)plan->replications < FEWEST_BATCH_TICKS * BATCHES;
}

static void advise_on_pilot(const Engine *engine, const Estimates *estimates, const Plan *plan) {
    Job *job = engine->job;
    if (!plan->traits) return;
    const State *fork = plan->traits->memory.fork;
    if (fork && plan->replications >= BATCHES)
        job_warn(
            job,
            "the model may settle in more than one way, since '%s' changes for good; the values "
            "are means over %s replications, and one path need not be near them",
            fork->name, show_count(job->arena, (double)plan->replications));
    else if (fork)
        job_warn(job,
                 "the model may settle in more than one way, since '%s' changes for good; so few "
                 "replications may miss some ways, and the intervals are not to be trusted; %s",
                 fork->name, remedy(engine, plan));
    if (!plan->too_slow || (!plan->is_warmup_short && has_few_events(engine, plan))) return;
    const Designs *designs = estimates->group.designs;
    job_warn(job,
             "the %s is too short%s: a pilot run shows that the model takes longer to settle%s; %s",
             plan->is_warmup_short ? "warm-up" : "run",
             designs->count == 1 ? ""
                                 : format(job->arena, " for some designs (such as %s)",
                                          design_text(job->arena, designs, plan->slow_design)),
             plan->traits->memory.is_bounded ? "" : ", or is unstable",
             plan->is_warmup_short ? "raise --warmup" : remedy(engine, plan));
}

/* The parser warns likewise of a horizon. */
static void advise_on_late_logs(Job *job, const Plan *plan) {
    if (model_terminates(job->model)) return;
    double end = plan->warmup + plan->time;
    EACH (event, job->model->events) {
        const Lifetime *lifetime = event->lifetime;
        if (!lifetime || lifetime->kind != LIFETIME_TIMESTAMPS) continue;
        const Table *log = lifetime->data;
        if (log->values[log->count - 1] <= end) continue;
        bool has_begun = log->values[0] <= end;
        job_warn(job,
                 "the run ends at %s, before the log of '%s' %s at %.10g; if that is not meant, "
                 "check its unit and format, or raise --time",
                 show_number(job->arena, end), event->name, has_begun ? "ends" : "begins",
                 log->values[has_begun ? log->count - 1 : 0]);
        return;
    }
}

static void advise_on_length(Engine *engine, const Estimates *estimates, const Plan *plan) {
    Job *job = engine->job;
    if (job->model->jobs && engine->log_length > 0 && !model_terminates(job->model) &&
        isnan(job->options->time))
        job_warn(job, "the run ends with its log, so the waits and stays of the jobs that are then "
                      "unfinished are left out; "
                      "a later 'horizon' lets them finish");
    advise_on_late_logs(job, plan);
    if (engine->deterministic) return;
    advise_on_pilot(engine, estimates, plan);
    if (model_terminates(job->model)) {
        if (plan->replications < FEWEST_REPLICATIONS)
            job_warn(job, "the run is too short: %zu replication%s; %s", plan->replications,
                     plan->replications == 1 ? " gives no interval" : "s give only rough intervals",
                     remedy(engine, plan));
    } else if (estimates->batches < FEWEST_REPLICATIONS) {
        job_warn(job, "the run is too short: %zu cycle%s; %s", estimates->batches,
                 estimates->batches == 1 ? " of the periods gives no interval"
                                         : "s of the periods give only rough intervals",
                 remedy(engine, plan));
    } else if (has_few_events(engine, plan)) {
        job_warn(job,
                 "the run is too short: it has about %.0f events, too few for the intervals to be "
                 "trusted; %s",
                 plan->ticks * (double)plan->replications, remedy(engine, plan));
    }
}

void advise(Engine *engine, const Estimates *estimates, const Plan *plan, size_t leader) {
    Job *job = engine->job;
    Cases unstable = {0}, growing = {0}, stuck = {0}, overloaded = {0};
    for (size_t i = 0; i < estimates->group.count; i++) {
        if (was_overloaded(estimates, i)) count_case(&overloaded, i, leader);
        else if (estimates->growing[i])
            count_case(estimates->unstable[i] ? &unstable : &growing, i, leader);
        if (estimates->stuck[i]) count_case(&stuck, i, leader);
    }
    if (overloaded.count)
        job_warn(job,
                 "the system is overloaded%s, and has no values: it came to hold over %s jobs%s; "
                 "add servers, or "
                 "let fewer jobs in",
                 where(job, estimates, overloaded), show_count(job->arena, MOST_JOBS),
                 job->model->jobs->crowd == NO_STATE ? ""
                                                     : ", or thousands that keep trying again");
    if (unstable.count)
        job_warn(job, "'%s' keeps growing%s: the system is unstable, and has no long-run values",
                 job->model->states.at[estimates->growing[unstable.example] - 1].name,
                 where(job, estimates, unstable));
    if (growing.count && !is_plain_replay(engine))
        job_warn(job,
                 "'%s' keeps growing%s: the system is unstable or still filling, so these are not "
                 "long-run values",
                 job->model->states.at[estimates->growing[growing.example] - 1].name,
                 where(job, estimates, growing));
    if (stuck.count)
        job_warn(job, "the model has stopped moving%s: no event can change its state any more",
                 where(job, estimates, stuck));
    if (job->keeps_first_rules)
        job_warn(job,
                 "the checkpoint was begun by an earlier release, whose intervals allow too little "
                 "for rare outcomes and slow starts");
    advise_on_length(engine, estimates, plan);
    if (engine->advise) engine->advise(engine);
    size_t named = 0, more = 0;
    for (size_t m = 0; m < model_shown_measures(job->model); m++) {
        size_t before = job->warnings.count;
        advise_on_measure(engine, estimates, plan, m, leader);
        if (job->warnings.count > before && ++named > MOST_MEASURES_NAMED)
            job->warnings.count = before, more++;
    }
    if (more) job_warn(job, "there are warnings like these for %zu more measures", more);
}
