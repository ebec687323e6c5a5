/* Finds whether times may coincide. Only then are they kept to their decimals, which costs a
 * division each. */
#include "lower/calendar/calendar.h"

enum { MOST_COMPARED = 16 };

static bool is_fixed(const Lifetime *time) {
    return time && !time->is_continuous && !time->is_once &&
           !(time->value && is_value(time->value, 0));
}

/* Whether an instant matters other than beside another fixed lifetime. */
static bool has_calendar_dates(const Model *model) {
    bool is_random = false;
    EACH (event, model->events) {
        if (step_uses(&event->effect, USES_TIME)) return true;
        is_random |= event->rate || event->lifetime->is_continuous;
    }
    return !is_random || model->jobs || model->horizon || model->periods.count || model->has_warmup;
}

static bool may_be_due_together(Analysis *analysis, const Event *a, const Event *b) {
    return a->lifetime->data || b->lifetime->data ||
           may_hold(analysis, both(analysis->graph, a->guard, b->guard));
}

bool may_have_ties(Analysis *analysis) {
    const Model *model = analysis->model;
    for (size_t p = 0; model->jobs && p < model->jobs->passages.count; p++)
        if (is_fixed(model->jobs->passages.at[p].time)) return true;
    const Event *fixed[MOST_COMPARED];
    size_t count = 0;
    EACH (event, model->events) {
        if (!is_fixed(event->lifetime)) continue;
        if (count == MOST_COMPARED) return true;
        for (size_t i = 0; i < count; i++)
            if (may_be_due_together(analysis, fixed[i], event)) return true;
        fixed[count++] = event;
    }
    return count && has_calendar_dates(model);
}
