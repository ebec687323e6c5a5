/* Stochastic descent (Cassandras and Gong, 1997, section 4.3). Each update runs the present design
 * and its whole neighbourhood together, and moves to the best. The report's algorithm needs an
 * objective that is a sum over stations; running every transfer between two variables needs nothing
 * of the kind. Runs grow when a move is not clear. */
#include "solve/select/walker.h"

#include <math.h>

static const double USUAL_TICKS = 5000, CLEAR_ERRORS = 2;
enum { DOUBLINGS = 8, LAST_TRIES = 3, FEWEST_RIVALS = 4, STRANGERS = 60 };

typedef struct {
    Walker *walker;
    size_t unclear; /* updates so far */
    bool done;
} Descent;

static void update(void *data) {
    Descent *descent = data;
    Walker *walker = descent->walker;
    Trials *trials = walker->trials;
    Arena *scratch = arena_child(trials->arena);
    size_t rows = walker_neighbours(walker, 1, true);
    if (rows <= FEWEST_RIVALS) rows = walker_strangers(walker, rows, STRANGERS);
    const Estimates *estimates = walker_run(walker, scratch, rows);
    const MeasureEstimates *objective = &estimates->measures[trials->model->objective];
    const double *violations = trials_violations(scratch, trials, estimates);
    size_t best = best_position(trials, estimates, violations);
    /* The best of many rivals leads by some errors through chance alone. */
    double errors = fmax(CLEAR_ERRORS, sqrt(2 * log((double)rows)));
    bool clear =
        best &&
        (violations[0] > 1 + violations[best] || fabs(objective->mean[best] - objective->mean[0]) >
                                                     errors * paired_error(objective, best, 0)) &&
        (violations[0] == 0 || violations[0] > 0.2);
    walker_move(walker, best, objective->mean[best]);
    if (!clear && descent->unclear++ < DOUBLINGS)
        walker->length = trials_length(trials, 2 * walker->length * trials->unit_ticks, false);
    descent->done =
        descent->unclear > DOUBLINGS + LAST_TRIES || (descent->unclear > DOUBLINGS && !best);
    arena_free(scratch);
}

static void descend(Trials *trials) {
    Descent descent = {walker_new(trials, USUAL_TICKS, 1000)};
    walker_search(descent.walker, update, &descent, &descent.done);
}

const Procedure DESCENT = {"descent", false, "", descend, .takes_budget = true};
