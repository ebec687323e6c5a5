/* Which models augmented system analysis can run without bias. */
#include "lower/calendar/follow.h"

/* Whether designs would notice that their clocks differ from the nominal's. */
static const char *reads_clock(const Model *model) {
    EACH (event, model->events)
        if (step_uses(&event->effect, USES_TIME)) return "the model reads 'now'";
    return model->horizon         ? "the model has a horizon"
           : model->periods.count ? "the model has periods"
                                  : NULL;
}

static bool has_load(Arena *arena, Expr e) { return e && leaves_of(arena, e, OP_LOAD).count; }

static const char *event_obstacle(Analysis *analysis, const Event *event, const Event *other_aged) {
    Arena *arena = analysis->arena;
    const char *clock = reads_clock(analysis->model);
    if (event->lifetime && event->lifetime->kind != LIFETIME_RANDOM)
        return "replays a log, of which a suspended design would skip a part";
    if (event->lifetime && (event->lifetime->value->uses & (USES_DESIGN | USES_STATE)))
        return "is not exponential, and its lifetime differs between designs or states";
    if (event->lifetime && other_aged &&
        !(is_constant(event->guard) && is_constant(other_aged->guard)))
        return format(arena,
                      "is not exponential, and neither is '%s'; with more than one such event all "
                      "must be always enabled",
                      other_aged->name);
    if (clock &&
        ((event->guard->uses | (event->rate ? event->rate->uses : 0)) & (USES_DESIGN | USES_STATE)))
        return format(arena, "can suspend a design, which would then fall behind in time, and %s",
                      clock);
    if (analysis->model->stop) return "is not offered once the nominal design has stopped";
    return has_load(arena, event->guard) || has_load(arena, event->rate)
               ? "reads a long array at a run-time index in its guard or rate"
               : NULL;
}

const char *following_obstacle(Analysis *analysis, Place *place) {
    const Event *aged = NULL;
    EACH (event, analysis->model->events) {
        const char *why = event_obstacle(analysis, event, aged);
        *place = event->place;
        if (why) return format(analysis->arena, "%s '%s' %s", event_noun(event), event->name, why);
        if (event->lifetime) aged = event;
    }
    return NULL;
}
