/* Ordinal optimisation (Cassandras and Gong, 1997, section 4.1): a short run of all designs, and
 * the set that leads. */
#include "solve/select/trials.h"

#include <math.h>

static const double USUAL_TICKS = 2e5, USUAL_OPERATIONS = 1e11, FEWEST_TICKS = 5000;
enum { LENGTHS = 4, DRAWS = 200, CONTENDERS = 20000 };

typedef struct {
    Trials *trials;
    size_t selected, good, wanted;
    double length;
    Arena *arena;
    Estimates *estimates;
    uint32_t *order;
    double alignment;
} Look;

/* The true values are drawn around the estimates, with the covariance that the batches show. */
static double estimate_alignment(const Look *look, const double *scores) {
    const Trials *trials = look->trials;
    const MeasureEstimates *objective = &look->estimates->measures[trials->model->objective];
    size_t count = smaller(look->estimates->group.count,
                           larger(CONTENDERS, 4 * (look->good + look->selected))),
           aligned = 0;
    double *drawn = NEW(look->arena, double, count), normals[BATCHES];
    for (uint32_t draw = 0; draw < DRAWS; draw++) {
        Arena *scratch = arena_child(look->arena);
        random_normal((Sequence){trials->job->options->seed, draw, .use = USE_SAMPLE, .owner = 2},
                      0, BATCHES, normals);
        for (size_t i = 0; i < count; i++) {
            drawn[i] = isnan(scores[look->order[i]]) ? -INFINITY : scores[look->order[i]];
            for (size_t b = 0; b < BATCHES; b++)
                drawn[i] += normals[b] * objective->pulls[(size_t)look->order[i] * BATCHES + b];
        }
        double threshold = drawn[order_by(scratch, drawn, look->selected)[look->wanted - 1]],
               above = 0, level = 0;
        for (size_t i = 0; i < count; i++)
            above += drawn[i] > threshold, level += drawn[i] == threshold;
        /* Designs that have not yet differed could be in any order. */
        aligned += above + (level + 1) / 2 <= (double)look->good;
        arena_free(scratch);
    }
    return (double)aligned / DRAWS;
}

static void take_look(void *data) {
    Look *before = data, look = *before;
    Trials *trials = look.trials;
    Group all = group_of_all(trials->job->designs);
    look.arena = arena_child(trials->arena);
    look.estimates = trials_run(trials, look.arena, all, look.length);
    double *scores = trials_violations(look.arena, trials, look.estimates);
    for (size_t i = 0; i < all.count; i++)
        scores[i] = scores[i] > 0
                        ? NAN
                        : trials->sign * look.estimates->measures[trials->model->objective].mean[i];
    look.order = order_by(look.arena, scores, all.count);
    look.alignment = estimate_alignment(&look, scores);
    PUSH(trials->results->arena, trials->results->trace.points,
         {look.length * trials->unit_ticks, look.alignment});
    arena_free(before->arena);
    *before = look;
}

static void select_ordinally(Trials *trials) {
    Results *results = trials->results;
    double count = (double)trials->job->designs->count;
    Look look = {trials, (size_t)fmin(count, trials_knob(trials, "selected", 10, 1, 1e8)),
                 (size_t)fmin(count, trials_knob(trials, "good", ceil(count / 100), 1, 1e8))};
    look.wanted =
        (size_t)trials_knob(trials, "aligned", 1, 1, (double)smaller(look.selected, look.good));
    results->trace = (Trace){"alignment", "ticks", "probability"};
    trials->job->doing = "a short run of all designs";
    trials_settle(trials, group_of_all(trials->job->designs));
    double longest =
        trials_length(trials,
                      fmax(FEWEST_TICKS, fmin(USUAL_TICKS, USUAL_OPERATIONS / count /
                                                               trials->engine->event_cost)),
                      true);
    if (!trials->by_replications && isnan(job_lengths(trials->job).warmup) &&
        isinf(model_cycle(trials->model)))
        trials->warmup = fmin(trials->warmup, longest / 4);
    Text growth = text_new(trials->arena);
    for (int left = LENGTHS - 1; left >= 0; left--) {
        double length =
            !left ? longest
                  : trials_length(trials, longest / pow(8, left) * trials->unit_ticks, false);
        if (left && (length >= longest || length <= look.length)) continue;
        look.length = length;
        if (!look.estimates) take_look(&look);
        else if (!trials_attempt(trials, take_look, &look)) break;
        text_print(&growth, "%s%.0f%% %s %s", growth.length ? ", " : "", 100 * look.alignment,
                   trials->by_replications ? "with" : "at time",
                   show_number(trials->arena, length));
    }
    results_note(results,
                 "The rows are the selected set. This procedure gives no guarantee. The estimated "
                 "chance that at least "
                 "%zu of them %s among the best %s of the designs run is %s%s.",
                 look.wanted, look.wanted == 1 ? "is" : "are",
                 show_count(trials->arena, (double)look.good), growth.at,
                 trials->by_replications ? " replications" : "");
    trials_report(trials, look.estimates, look.order, look.selected);
}

const Procedure ORDINAL = {"ordinal", true, " selected good aligned ", select_ordinally};
