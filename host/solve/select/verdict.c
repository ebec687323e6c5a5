/* What the default procedure says of its choice: a guarantee, or why there is none. */
#include <math.h>

#include "solve/select/race.h"

static const char *name_of(const Race *race, size_t design) {
    return design_name(race->trials->results->arena, race->group.designs, design);
}

static const char *why_withheld(const Race *race) {
    const Trials *trials = race->trials;
    Arena *arena = trials->arena;
    if (!trials->traits)
        return "the checkpoint was begun by a release that checked too little. Run it again "
               "without "
               "that checkpoint";
    if (trials->stopped) return trials_why_stopped(trials);
    switch (race->obstacle) {
    case OBSTACLE_UNSETTLED:
        return format(arena,
                      "%s may be better, but does not settle: it is unstable, or very slow. Leave "
                      "such designs out with --set or 'require', try 'stdclock exact', or give a "
                      "--time-limit, for which it will go on trying",
                      name_of(race, race->unsettled - 1));
    case OBSTACLE_TOO_RARE:
        return "the model has an outcome that is too rare to measure, yet costly enough to change "
               "the choice. Try 'stdclock exact', raise --delta, or give a --time-limit, for which "
               "it will go on trying";
    case OBSTACLE_CONTRADICTED:
        return "checks of the choice kept contradicting the runs, so the model has rare or slow "
               "behaviour "
               "that they do not capture. Try 'stdclock exact', or a long 'stdclock run'";
    case OBSTACLE_CUT_OFF:
        return "the value of some designs is infinite, or was cut off at the cap. Leave those out "
               "with "
               "--set, raise --cap, or use 'stdclock exact'";
    case OBSTACLE_ALL_UNSTABLE:
    case OBSTACLE_NONE: break;
    }
    return NULL;
}

static void state_no_choice(const Race *race, const char *name) {
    const Trials *trials = race->trials;
    const char *wanted =
        trials->model->limits.count ? "meet the limits" : "have a defined objective";
    results_note(trials->results,
                 "No design is chosen: none has been shown to %s. The nearest is %s, with no "
                 "guarantee.%s",
                 wanted, name,
                 trials->model->limits.count ? " Widen the designs, or ease the limits." : "");
    job_warn(trials->job, "no design has been shown to %s", wanted);
}

static const char *among(const Race *race, size_t near) {
    const Trials *trials = race->trials;
    const char *kind = trials->unstable.count ? "stable designs" : "designs";
    if (!trials->model->limits.count)
        return trials->unstable.count ? " among the stable designs" : "";
    if (!near) return format(trials->arena, " among the %s that meet them", kind);
    return format(trials->arena, " among the %s that meet them by %.2g%% or more", kind,
                  100 * race->nearness * 1.05);
}

static void state_choice(const Race *race, size_t near) {
    Trials *trials = race->trials;
    const Model *model = trials->model;
    const char *name = name_of(race, group_design(race->group, 0)), *why = why_withheld(race);
    if (why) {
        trials_withhold(trials, name, why);
        if (race->has_leader && isfinite(race->reached) && race->reached > 0 && trials->stopped)
            results_note(trials->results, "So far no rival seems to beat it by more than %.3g.",
                         race->reached * 1.005);
    } else if (!race->has_leader) {
        state_no_choice(race, name);
    } else {
        trials->is_guaranteed = true;
        results_note(trials->results, "With %s%% confidence, %s %sis within %s of the best %s%s.",
                     show_number(trials->arena, 100 * trials->job->options->confidence), name,
                     model->limits.count ? "meets the limits and " : "",
                     show_number(trials->arena, trials->delta),
                     model->measures.at[model->objective].name, among(race, near));
    }
}

static void note_rows(const Race *race, size_t near) {
    const Trials *trials = race->trials;
    if (near)
        results_note(trials->results, "%s design%s too near a limit to call.",
                     show_count(trials->arena, (double)near), near == 1 ? " is" : "s are");
    if (race->has_leader) trials_note_delta(trials);
    if (race->group.count > 1)
        results_note(trials->results,
                     "The %s could not be ruled out; 'may_gain' is the most by which each may beat "
                     "the choice.",
                     trials->unstable.count ? "other rows with values" : "other rows");
}

void report_race(const Race *race) {
    static const char *const words[] = {"limits open", "runner-up", "breaks a limit",
                                        "too near a limit"};
    Trials *trials = race->trials;
    Results *results = trials->results;
    /* The nearest design, where none is chosen, may itself be unstable. */
    size_t count = race->group.count, rows = count + trials->unstable.count, near = 0;
    double *gains = NEW(results->arena, double, rows);
    const char **status = NEW(results->arena, const char *, rows);
    for (size_t i = 0; i < count; i++) near += race->standing[i] == NEAR;
    state_choice(race, near);
    note_rows(race, near);
    for (size_t i = 0; i < rows; i++) {
        bool is_aside = i >= count || race->estimates->unstable[i];
        gains[i] = i && !is_aside ? race->bounds[i] : NAN;
        status[i] = is_aside ? NULL : words[race->standing[i]];
        if (!is_aside && race->has_leader && race->standing[i] == MEETS && isinf(gains[i]))
            status[i] = "not settled";
    }
    if (race->has_leader) status[0] = "choice";
    else if (race->standing[0] == MEETS) status[0] = "not settled";
    results_number(results, "delta", trials->delta);
    results_number(results, "bound", race->has_leader ? race->reached : NAN);
    trials_report(trials, race->estimates, NULL, count);
    for (size_t i = 0; i < results->rows; i++)
        if (!status[i]) status[i] = instability_of(results->estimates, i);
    results_add(results, (Extra){"may_gain", gains, .digits = 2});
    results_add(results, (Extra){"status", .texts = status});
}
