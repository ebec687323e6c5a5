/* Finds the laws that a lifetime has in each design and period, and what thinning them takes. */
#include <math.h>

#include "lower/clock/ages.h"
#include "model/walk.h"

/* The host looks at this many points, at most, to end a mean lifetime. */
static const double MOST_POINTS = 500;
/* Of one event, over its classes and periods. */
enum { MOST_LAWS = 512 };
/* That the slots are too few, at any one time. */
static const double CHANCE_OF_NO_SLOT = 1e-18;

/* The values that the parameters have in one class: a shape and a mean for each distinct slice. */
typedef LIST(double) Values;

typedef struct {
    Analysis *analysis;
    Arena *scratch;
    Map *hazards;
    Aged *aged;
    const Lifetime *lifetime;
    LIST(Values) classes;
    LIST(AgeLaw) distinct;
} Finder;

static Expr position_in(Graph *graph, const Table *ascending, Expr e) {
    return minus(graph, lookup(graph, OP_RANK, ascending, e), graph->one);
}

/* Splits the classes by the value of one more parameter. False if they would be too many. */
static bool split_classes(Finder *finder, Expr parameter) {
    Graph *graph = finder->analysis->graph;
    const Designs *designs = finder->analysis->designs;
    /* An undefined value has no rank, so it becomes another that is out of range. */
    parameter =
        choice(graph, at_most(graph, graph->zero, parameter), parameter, constant(graph, -1));
    const Table *values = designs_distinct(designs, parameter);
    if (!values || values->count > MOST_CLASSES) return false;
    Expr old = times(graph, finder->aged->class_of, constant(graph, (double)values->count));
    Expr key = plus(graph, old, position_in(graph, values, parameter));
    const Table *keys = designs_distinct(designs, key);
    if (!keys || keys->count > MOST_CLASSES) return false;
    if (keys->count > finder->classes.count) finder->aged->class_of = position_in(graph, keys, key);

    const Values *parents = finder->classes.at;
    finder->classes.count = finder->classes.room = 0;
    for (size_t k = 0, previous = SIZE_MAX; k < keys->count; k++) {
        size_t parent = (size_t)keys->values[k] / values->count;
        Values own = parents[parent];
        if (parent == previous) DETACH(finder->scratch, own);
        PUSH(finder->scratch, own, values->values[(size_t)keys->values[k] % values->count]);
        PUSH(finder->scratch, finder->classes, own);
        previous = parent;
    }
    return true;
}

static bool find_classes(Finder *finder, const size_t *same_as, size_t slices) {
    const Model *model = finder->analysis->model;
    finder->aged->class_of = model->graph->zero;
    PUSH(finder->scratch, finder->classes, {0});
    for (size_t s = 0; s < slices; s++) {
        if (same_as[s] != s) continue;
        const Slice *slice = &model->slices.at[s];
        if (!split_classes(
                finder, in_slice(finder->scratch, model->graph, slice, finder->lifetime->shape)) ||
            !split_classes(
                finder, in_slice(finder->scratch, model->graph, slice, finder->lifetime->mean)) ||
            finder->classes.count * finder->classes.at->count > (size_t)2 * MOST_LAWS)
            return false;
    }
    finder->aged->classes = finder->classes.count;
    return true;
}

static const Hazard *shared_hazard(Finder *finder, LawFamily family, double shape) {
    MapValue *known = map_put(finder->hazards, (double[]){family, shape}, 2 * sizeof(double));
    if (!known->pointer) known->pointer = hazard_new(finder->analysis->arena, family, shape);
    return known->pointer;
}

static const char TOO_NARROW[] = "whose sd is too small: it must be above about 0.03 of the mean "
                                 "for a lognormal time, and 0.045 for a gamma one";
static const char TOO_WIDE[] = "whose sd is too large: it must be below about 50 times the mean";

static const char *shape_obstacle(LawFamily family, double shape) {
    if (family == FAMILY_WEIBULL && shape != 1)
        return "whose hazard rate has no upper bound unless its shape is 1";
    if (family == FAMILY_GAMMA && shape < 1)
        return "whose hazard rate has no upper bound when its shape is below 1";
    if (family == FAMILY_LOGNORMAL && shape == 0) return "which has no spread when its sd is 0";
    /* These are far past MOST_POINTS, and would overflow. */
    if (family == FAMILY_LOGNORMAL ? shape < 1e-3 : shape > 2 * MOST_POINTS) return TOO_NARROW;
    return shape > 1e4 ? TOO_WIDE : NULL;
}

/* Leaves the law empty if its parameters are out of range. A check then stops any lane that would
 * use it. */
static const char *make_law(Finder *finder, double shape, double mean, AgeLaw *law) {
    LawFamily family = finder->lifetime->family;
    if (mean <= 0 || shape < 0 || (shape == 0 && family != FAMILY_LOGNORMAL)) return NULL;
    const char *why = shape_obstacle(family, shape);
    if (why) return why;
    if (!(mean > 1e-300 && mean < 1e300)) return "whose mean can be infinite, or nearly 0";
    if (family == FAMILY_WEIBULL) family = FAMILY_GAMMA; /* both are then exponential */
    *law = (AgeLaw){shared_hazard(finder, family, shape), 1 / mean};
    if (law->hazard->peak > MOST_POINTS)
        return family == FAMILY_LOGNORMAL && shape > 1 ? TOO_WIDE : TOO_NARROW;
    EACH (known, finder->distinct)
        if (known->hazard == law->hazard && known->rate == law->rate) return NULL;
    PUSH(finder->scratch, finder->distinct, *law);
    return NULL;
}

static const char *make_laws(Finder *finder, const size_t *same_as, size_t slices) {
    Arena *arena = finder->analysis->arena;
    Aged *aged = finder->aged;
    AgeLaw **laws = NEW(arena, AgeLaw *, slices);
    for (size_t s = 0, place = 0; s < slices; s++) {
        laws[s] = same_as[s] == s ? NEW(arena, AgeLaw, aged->classes) : laws[same_as[s]];
        if (same_as[s] != s) continue;
        for (size_t c = 0; c < aged->classes; c++) {
            const double *values = finder->classes.at[c].at + place;
            const char *why = make_law(finder, values[0], values[1], &laws[s][c]);
            if (why) return why;
        }
        place += 2;
    }
    if (!finder->distinct.count)
        PUSH(finder->scratch, finder->distinct, {shared_hazard(finder, FAMILY_GAMMA, 1), 1});
    for (size_t s = 0; s < slices; s++)
        for (size_t c = 0; c < aged->classes; c++)
            if (!laws[s][c].hazard) laws[s][c] = finder->distinct.at[0];
    aged->laws = (const AgeLaw **)laws;
    return NULL;
}

/* A power of two that a Poisson number of this mean hardly ever passes, by Chernoff's bound. */
static size_t slots_for(double mean) {
    size_t slots = 2;
    for (;; slots *= 2) {
        double over = (double)slots + 1;
        if (over > mean && over * log(mean / over) + over - mean < log(CHANCE_OF_NO_SLOT))
            return slots;
    }
}

/* The laws share their points, so at worst they share none of their ends. */
static void add_up_laws(const Finder *finder) {
    Aged *aged = finder->aged;
    double pending = 0;
    EACH (law, finder->distinct) {
        aged->peak = fmax(aged->peak, law->hazard->peak * law->rate);
        aged->longest_mean = fmax(aged->longest_mean, 1 / law->rate);
        aged->fastest = fmax(aged->fastest, law->rate);
        aged->most_rate += law->hazard->end_rate * law->rate;
        pending += law->hazard->pending;
    }
    aged->most_rate = fmin(aged->most_rate, aged->peak);
    /* At time 0 each class has a slot of its own, even if its law is another's. */
    aged->slots = slots_for(fmax(pending, (double)aged->classes));
}

/* The clock makes the checks wherever the event is enabled, and not only where a lifetime starts.
 */
static bool may_fail_later(Analysis *analysis, const Event *event) {
    EACH (check, event->lifetime->checks)
        if (!uses_only(check->fails, USES_DESIGN) && check_may_fail(analysis, check, event->guard))
            return true;
    return false;
}

static const char *law_obstacle(Finder *finder, const Event *event) {
    const Model *model = finder->analysis->model;
    const Lifetime *lifetime = finder->lifetime;
    Expr parameters = plus(model->graph, lifetime->shape, lifetime->mean);
    if (may_fail_later(finder->analysis, event))
        return "whose parameters may be out of range in some period";

    finder->aged->reads_period = parameters->uses & USES_PERIOD;
    size_t slices = finder->aged->reads_period ? model->slices.count : 1;
    const size_t *same_as = slices > 1 ? distinct_slices(finder->scratch, model, parameters)
                                       : NEW(finder->scratch, size_t, 1);
    if (!find_classes(finder, same_as, slices))
        return format(finder->analysis->arena,
                      "whose parameters take too many values: over %d sets among the designs, or "
                      "%d with the periods",
                      MOST_CLASSES, MOST_LAWS);
    const char *why = make_laws(finder, same_as, slices);
    if (why) return why;
    add_up_laws(finder);
    return finder->aged->peak * finder->aged->longest_mean > 4 * MOST_POINTS
               ? "whose mean differs too much between designs or periods to thin it by age"
               : NULL;
}

static const char *form_obstacle(const Lifetime *lifetime) {
    if (lifetime->family == FAMILY_NONE)
        return lifetime->branches.count
                   ? "which is not made of exponential phases with fixed rates"
                   : "which is not made of exponential phases and has no bounded hazard rate";
    bool is_set =
        uses_only(lifetime->shape, USES_SETTING) && uses_only(lifetime->mean, USES_SETTING);
    return is_set ? NULL : "whose parameters read the state";
}

static const char *about_event(Arena *arena, const Event *event, const char *why) {
    if (!why) return NULL;
    return format(arena, "%s '%s' has a %s from %s(), %s", event_noun(event), event->name,
                  event->is_counted ? "time" : "lifetime", event->lifetime->law, why);
}

const char *lifetime_obstacle(Arena *arena, const Event *event) {
    return about_event(arena, event, event->lifetime ? form_obstacle(event->lifetime) : NULL);
}

const char *find_laws(Analysis *analysis, Map *hazards, Aged *aged) {
    const Event *event = &analysis->model->events.at[aged->event];
    Finder finder = {analysis, arena_child(analysis->arena), hazards, aged, event->lifetime};
    const char *why = law_obstacle(&finder, event);
    arena_free(finder.scratch);
    return about_event(analysis->arena, event, why);
}
