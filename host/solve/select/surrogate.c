/* The surrogate problem method (Cassandras and Gong, 1999). A point moves through the relaxed space
 * by stochastic approximation. The system runs at the allowed design nearest to it, and that
 * design's neighbours, run together with it, give the gradient. */
#include "solve/select/walker.h"

#include <math.h>
#include <string.h>

static const double USUAL_TICKS = 2000;
enum { MOST_STEPS = 10000 };

typedef struct {
    Walker *walker;
    double *point;
    double scale, first_length; /* the running size of the gradient, and the first run's length */
    double step;
} Surrogate;

/* A sum of the moves to the neighbours, each weighted by its gain. So it keeps every equation that
 * they keep. */
static double *find_gradient(Surrogate *surrogate, Arena *arena, double *objective) {
    Walker *walker = surrogate->walker;
    Trials *trials = walker->trials;
    size_t rows = walker_neighbours(walker, 1, false);
    const Estimates *estimates = walker_run(walker, arena, rows);
    const double *means = estimates->measures[trials->model->objective].mean,
                 *violations = trials_violations(arena, trials, estimates);
    double *gradient = NEW(arena, double, walker->width), *gains = NEW(arena, double, rows),
           best = 0;
    for (size_t row = 1; row < rows; row++) {
        gains[row] = violations[0] > 0 ? violations[0] - violations[row]
                                       : trials->sign * (means[row] - means[0]);
        /* A neighbour that is worse tells where not to go only if the opposite move is open; at an
         * edge it is not. */
        if (!(gains[row] > 0) || (violations[0] == 0 && violations[row] > 0)) gains[row] = 0;
        best = fmax(best, gains[row]);
    }
    for (size_t row = 1; best > 0 && row < rows; row++)
        for (size_t v = 0; v < walker->width; v++)
            gradient[v] +=
                gains[row] * ((double)walker_row(walker, row)[v] - walker_row(walker, 0)[v]);
    *objective = means[0];
    return gradient;
}

static double distance(const Surrogate *surrogate, size_t row) {
    double squares = 0;
    for (size_t v = 0; v < surrogate->walker->width; v++)
        squares += pow(walker_row(surrogate->walker, row)[v] - surrogate->point[v], 2);
    return squares;
}

/* Walks to the nearest allowed design, then draws the point to within one step of it. */
static void round_point(Surrogate *surrogate) {
    Walker *walker = surrogate->walker;
    for (int step = 0; step < MOST_STEPS; step++) {
        size_t rows = walker_neighbours(walker, 1, true), nearest = 0;
        for (size_t row = 1; row < rows; row++)
            if (distance(surrogate, row) < distance(surrogate, nearest)) nearest = row;
        if (!nearest) break;
        for (size_t v = 0; v < walker->width; v++)
            walker_row(walker, 0)[v] = walker_row(walker, nearest)[v];
    }
    double farthest = 1;
    for (size_t v = 0; v < walker->width; v++)
        farthest = fmax(farthest, fabs(surrogate->point[v] - walker_row(walker, 0)[v]));
    for (size_t v = 0; v < walker->width; v++)
        surrogate->point[v] =
            walker_row(walker, 0)[v] + (surrogate->point[v] - walker_row(walker, 0)[v]) / farthest;
}

static void update(void *data) {
    Surrogate *surrogate = data;
    Walker *walker = surrogate->walker;
    Trials *trials = walker->trials;
    Arena *scratch = arena_child(trials->arena);
    double objective, size = 0, number = (double)walker->updates + 1;
    walker->length =
        number == 1
            ? walker->length
            : trials_length(trials, surrogate->first_length * number * trials->unit_ticks, false);
    const double *gradient = find_gradient(surrogate, scratch, &objective);
    for (size_t v = 0; v < walker->width; v++) size = fmax(size, fabs(gradient[v]));
    surrogate->scale = fmax(size, 0.7 * surrogate->scale);
    for (size_t v = 0; size > 0 && v < walker->width; v++)
        surrogate->point[v] += fmax(surrogate->step / number, 0.5) * gradient[v] / surrogate->scale;
    const char *before = design_name(trials->results->arena, walker->designs, 0);
    round_point(surrogate);
    const char *after = design_name(trials->results->arena, walker->designs, 0);
    if (strcmp(before, after) != 0)
        PUSH(trials->results->arena, trials->results->trace.points, {number, objective, after});
    arena_free(scratch);
}

static void relax(Trials *trials) {
    double widest = 1;
    EACH (variable, trials->model->variables) widest = fmax(widest, (double)variable->domain.count);
    double step = trials_knob(trials, "step", widest / 4 + 1e-9, 1e-3, 1e9);
    Walker *walker = walker_new(trials, USUAL_TICKS, 100);
    Surrogate surrogate = {walker, NEW(trials->arena, double, walker->width), 0, walker->length,
                           step};
    for (size_t v = 0; v < walker->width; v++) surrogate.point[v] = walker_row(walker, 0)[v];
    walker_search(walker, update, &surrogate, &(bool){false});
}

const Procedure SURROGATE = {"surrogate", false, " step ", relax, .takes_budget = true};
