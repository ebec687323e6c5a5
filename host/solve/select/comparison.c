/* Stochastic comparison (Cassandras and Gong, 1997, section 4.2). A candidate replaces the present
 * design only if it wins each of M comparisons, and M grows as the logarithm of the updates. In the
 * generalised form the candidate is the best of a set, run together. Any way of drawing candidates
 * that can reach every design will do; here half are neighbours and half are drawn from the whole
 * space. */
#include "solve/select/walker.h"

#include <math.h>
#include <string.h>

static const double USUAL_TICKS = 20000;

typedef struct {
    Walker *walker;
    size_t candidates;
} Comparison;

static size_t draw_candidates(const Comparison *comparison, Arena *arena) {
    Walker *walker = comparison->walker;
    size_t bytes = walker->width * sizeof(uint32_t), near = walker_neighbours(walker, 1, true) - 1,
           count = smaller(comparison->candidates, walker->room - 1);
    const uint32_t *neighbours =
        memcpy(NEW(arena, uint32_t, near * walker->width), walker_row(walker, 1), near * bytes);
    for (size_t row = 1; row <= count; row++) {
        double u = 2 * dice_roll(&walker->dice);
        if (near && u < 1)
            memcpy(walker_row(walker, row), neighbours + (size_t)(u * (double)near) * walker->width,
                   bytes);
        else walker_strangers(walker, row, 1);
    }
    return 1 + count;
}

static void update(void *data) {
    const Comparison *comparison = data;
    Walker *walker = comparison->walker;
    Trials *trials = walker->trials;
    Arena *scratch = arena_child(trials->arena);
    size_t rows = draw_candidates(comparison, scratch),
           needed = 1 + (size_t)(log((double)walker->updates + 1) / log(8)) + (rows > 2), wins = 0;
    double objective = NAN;
    for (; wins < needed; wins++, rows = 2) {
        const Estimates *estimates = walker_run(walker, scratch, rows);
        size_t best =
            best_position(trials, estimates, trials_violations(scratch, trials, estimates));
        if (!best) break;
        objective = estimates->measures[trials->model->objective].mean[best];
        memmove(walker_row(walker, 1), walker_row(walker, best), walker->width * sizeof(uint32_t));
    }
    if (wins == needed) walker_move(walker, 1, objective);
    arena_free(scratch);
}

static void compare_plainly(Trials *trials) {
    Comparison comparison = {walker_new(trials, USUAL_TICKS, 2000), 1};
    walker_search(comparison.walker, update, &comparison, &(bool){false});
}

static void compare_sets(Trials *trials) {
    size_t candidates = (size_t)trials_knob(trials, "candidates", 100, 1, 4095);
    Comparison comparison = {walker_new(trials, USUAL_TICKS, 300), candidates};
    walker_search(comparison.walker, update, &comparison, &(bool){false});
}

const Procedure STOCHASTIC_COMPARISON = {"stc", false, "", compare_plainly, .takes_budget = true};
const Procedure GENERALISED_COMPARISON = {"gstc", false, " candidates ", compare_sets,
                                          .takes_budget = true};
