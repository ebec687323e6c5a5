/* Moves through a design space of any size, keeping its requirements. */
#include "solve/select/walker.h"
#include "model/space/named.h"

#include <math.h>
#include <string.h>

enum { FEWEST_ROWS = 128, MOST_ROWS = 4096, FIRST_SAMPLE = 64, MOST_TRIED = 200000, LEAP = 4 };
static const double LAST_RUN_TICKS = 2e5;

Walker *walker_new(Trials *trials, double ticks, size_t budget) {
    Job *job = trials->job;
    const Options *options = job->options;
    size_t width = trials->model->variables.count;
    if (options->designs || !isnan(options->sample))
        fail(job->arena, STDCLOCK_BAD_OPTION,
             "--procedure %s searches the whole space, so --designs and --sample do not apply",
             options->procedure);
    Walker *walker = NEW(trials->arena, Walker, 1);
    size_t room = larger(FEWEST_ROWS, smaller(MOST_ROWS, 4 * width * width));
    *walker = (Walker){trials,
                       designs_new(job->arena, trials->model, (double)room),
                       width,
                       room,
                       {.sequence = {options->seed, .use = USE_SAMPLE, .owner = 3}},
                       0,
                       isnan(options->budget) ? budget : (size_t)options->budget};
    bool exact;
    trials->space = space_new(trials->arena, trials->model);
    trials->results->space = space_count(trials->space, &exact);
    trials->results->trace = (Trace){"search", "update", "objective"};
    /* The engine takes its rates and its size from these rows, and is valid for any others. */
    walker_strangers(walker, 0, FIRST_SAMPLE);
    if (options->start)
        name_design(trials->arena, trials->model, "start", options->start, walker_row(walker, 0));
    if (!space_contains(trials->space, walker_row(walker, 0)))
        fail(job->arena, STDCLOCK_BAD_OPTION, "--start: the design %s breaks a 'require'",
             design_name(trials->results->arena, walker->designs, 0));
    for (size_t row = FIRST_SAMPLE; row < room; row++)
        memcpy(walker_row(walker, row), walker_row(walker, row % FIRST_SAMPLE),
               width * sizeof(uint32_t));
    designs_check(trials->arena, walker->designs);
    walker->designs->open = true;
    job->designs = walker->designs;
    trials->hopefuls = (Group){walker->designs, NULL, FIRST_SAMPLE};
    trials_open(trials);
    trials_settle(trials, (Group){walker->designs, NULL, FIRST_SAMPLE});
    walker->length = trials_length(trials, ticks, true);
    if (!trials->by_replications && isnan(job_lengths(job).warmup) &&
        isinf(model_cycle(trials->model)))
        trials->warmup = fmin(trials->warmup, walker->length);
    PUSH(trials->results->arena, trials->results->trace.points,
         {0, NAN, design_name(trials->results->arena, walker->designs, 0)});
    return walker;
}

size_t walker_strangers(Walker *walker, size_t row, size_t count) {
    for (; count && row < walker->room; count--)
        space_draw(walker->trials->space, &walker->dice, walker_row(walker, row++));
    return row;
}

static bool shift(const Walker *walker, uint32_t *codes, size_t variable, double steps) {
    double code = codes[variable] + steps;
    if (code < 0 || code >= (double)walker->trials->model->variables.at[variable].domain.count)
        return false;
    codes[variable] = (uint32_t)code;
    return true;
}

/* A move is a number that picks two variables and two signs; the same variable twice is a move of
 * it alone. */
static bool try_move(Walker *walker, size_t row, size_t move, double steps) {
    size_t first = move / 4 % walker->width, second = move / 4 / walker->width;
    if (first > second || (first == second && move & 2)) return false;
    uint32_t *codes =
        memcpy(walker_row(walker, row), walker_row(walker, 0), walker->width * sizeof *codes);
    return shift(walker, codes, first, move & 1 ? -steps : steps) &&
           (first == second || shift(walker, codes, second, move & 2 ? -steps : steps)) &&
           space_contains(walker->trials->space, codes);
}

size_t walker_neighbours(Walker *walker, size_t row, bool leaps) {
    size_t moves = 4 * walker->width * walker->width, longest = 2;
    EACH (variable, walker->trials->model->variables)
        longest = larger(longest, variable->domain.count);
    /* Where not all fit, a different part of them is tried each time. */
    bool some = moves / 2 > walker->room;
    for (size_t steps = 1; steps < (leaps ? longest : 2); steps *= LEAP)
        for (size_t i = 0; i < smaller(moves, MOST_TRIED) && row < walker->room; i++)
            row +=
                try_move(walker, row, some ? (size_t)(dice_roll(&walker->dice) * (double)moves) : i,
                         (double)steps);
    return row;
}

Estimates *walker_run(Walker *walker, Arena *arena, size_t count) {
    designs_check(arena, &(Designs){walker->trials->model, count, walker->designs->codes});
    return trials_run(walker->trials, arena, (Group){walker->designs, NULL, count}, walker->length);
}

void walker_move(Walker *walker, size_t row, double objective) {
    Trials *trials = walker->trials;
    if (!memcmp(walker_row(walker, 0), walker_row(walker, row), walker->width * sizeof(uint32_t)))
        return;
    memcpy(walker_row(walker, 0), walker_row(walker, row), walker->width * sizeof(uint32_t));
    PUSH(trials->results->arena, trials->results->trace.points,
         {(double)walker->updates + 1, objective,
          design_name(trials->results->arena, walker->designs, 0)});
}

void walker_search(Walker *walker, void (*update)(void *), void *data, const bool *done) {
    Trials *trials = walker->trials;
    trials->job->doing = "searching";
    while (!*done && walker->updates < walker->budget && trials_attempt(trials, update, data))
        walker->updates++;
    results_number(trials->results, "updates", (double)walker->updates);
    results_note(trials->results,
                 "The search moved %zu times in %zu updates. It gives no guarantee: a better "
                 "design may lie elsewhere.",
                 trials->results->trace.points.count - 1, walker->updates);
    Group choice = {walker->designs, NULL, 1};
    trials->hopefuls = choice;
    if (!trials->stopped) trials_settle(trials, choice);
    trials_conclude(trials, choice,
                    trials_length(trials,
                                  fmax(LAST_RUN_TICKS, 4 * trials->warmup * trials->unit_ticks),
                                  false));
}
