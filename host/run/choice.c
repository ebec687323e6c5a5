/* The table of methods, and the choice among them. */
#include "lower/clock/program.h"
#include "run/engine.h"

#include <math.h>
#include <string.h>

/* Costs are in operations of a narrow lane, of which a core does a few hundred in a nanosecond. */
static const double TICK_COST = 1500, EVENT_COST = 3000, COST_OF_EACH_EVENT = 200;
/* The Standard Clock gives way only if it would cost this many times more, since a census is rough. */
static const double WORTH_A_CALENDAR = 2;
enum { FEWEST_TO_WARP = 3 };

static const Method *const METHODS[] = {&STANDARD_CLOCK, &AUGMENTED_SYSTEM, &TIME_WARPING, &BRUTE_FORCE};

const Method *method_at(size_t number) { return number < LENGTH(METHODS) ? METHODS[number] : NULL; }

double calendar_event_cost(const Model *model) { return EVENT_COST + COST_OF_EACH_EVENT * (double)model->events.count; }

const char *method_obstacle(Arena *arena, const Method *method, const Designs *designs, Analysis **analysis,
                            Place *place) {
    *analysis = analysis_new(arena, method->recast ? method->recast(arena, designs) : designs);
    return method->obstacle(*analysis, place);
}

/* A lower bound on how often events really fire. */
static double certain_rate(Analysis *analysis) {
    double rate = 0;
    EACH (event, analysis->designs->model->events)
        if (event->rate && is_value(event->guard, 1) && uses_only(event->rate, USES_SETTING))
            rate += fmax(designs_survey(analysis->designs, event->rate).low, 0);
    return rate;
}

static const Method *choose(Job *job, Arena *arena, const Designs *designs, Analysis **analysis, const char **why) {
    Place place;
    Analysis *plain = analysis_new(arena, designs);
    bool markov = true;
    EACH (event, designs->model->events) markov &= event->rate != NULL;
    const Method *calendar = markov || designs->count < FEWEST_TO_WARP ? &BRUTE_FORCE : &TIME_WARPING;
    *why = "the Standard Clock does not apply";
    if (!method_obstacle(arena, &STANDARD_CLOCK, designs, analysis, &place)) {
        const Program *program = program_new(*analysis, false);
        double lanes = (double)designs->count,
               clock = program->mean_rate * (TICK_COST + lanes * program_lane_cost(program));
        double event = WORTH_A_CALENDAR * lanes * calendar_event_cost(designs->model), rate = certain_rate(plain);
        *why = "it costs least";
        if (clock <= event * rate || clock <= event * (rate = take_census(job, arena, plain).event_rate) || rate == 0)
            return &STANDARD_CLOCK;
        *why =
            format(arena, "the Standard Clock would make about %.2g ticks for each event", program->mean_rate / rate);
    }
    *analysis = plain;
    return calendar;
}

const Method *method_for(Job *job, Arena *arena, const Designs *designs, const char **why) {
    Analysis *analysis;
    return choose(job, arena, designs, &analysis, why);
}

Engine *engine_open(Job *job, Arena *arena, const Designs *designs) {
    const Options *options = job->options;
    const char *name = options->method    ? options->method
                       : options->nominal ? "asa"
                       : options->warp    ? "twa"
                                          : NULL,
               *why = NULL;
    Analysis *analysis = NULL;
    const Method *method = name ? NULL : choose(job, arena, designs, &analysis, &why);
    for (size_t i = 0; !method; i++)
        if (!strcmp(METHODS[i]->name, name)) method = METHODS[i];
    Place place;
    if (name && (why = method_obstacle(arena, method, designs, &analysis, &place)))
        fail_at(arena, place, "%s cannot run this model: %s", method->title, why);
    if (options->nominal && method != &AUGMENTED_SYSTEM)
        job_warn(job, "--nominal is ignored: it applies to --method asa");
    Engine *engine = method->open(job, arena, analysis);
    engine->method = method->name;
    engine->title = method->title;
    return engine;
}
