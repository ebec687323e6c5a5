/* A solver takes a chain for settled once all that still moves is a tiny share of the whole. So the
 * time is cut into pieces, and the survivors of one are scaled up to be the whole of the next. */
#include "solve/exact/survival.h"

#include <math.h>

/* Of the share that survives a piece. Below the first it is not trusted, and above the second the
 * next piece is longer. */
static const double LEAST_SHARE = 1e-30, AMPLE_SHARE = 1e-10;
/* An exponential life outlasts so many of its means with a chance between those two. */
static const double MEAN_LIVES = 50;

static double sum_unstopped(const Layer *layer, const double *values) {
    double sum = 0;
    for (size_t i = 0; i < layer->matrix.states; i++)
        if (!layer->stopped[i]) sum += values[i];
    return sum;
}

void evolve_survivors(Meter *meter, const Layer *layer, double length, double *chances,
                      double *times) {
    size_t n = layer->matrix.states;
    Arena *scratch = arena_child(meter->arena);
    double *trial = NEW(scratch, double, n), *spent = NEW(scratch, double, n);
    double going = sum_unstopped(layer, chances), piece = length;
    while (length > 0 && going > LEAST_SURVIVAL) {
        /* A power of 2 rounds nothing. */
        double scale = ldexp(1, ilogb(going));
        for (size_t i = 0; i < n; i++) trial[i] = layer->stopped[i] ? 0 : chances[i] / scale;
        fill(spent, n, 0);
        piece = fmin(piece, length);
        evolve(meter, layer->matrix, piece, trial, spent);
        double share = sum_unstopped(layer, trial);
        if (share > 0 && share < LEAST_SHARE) {
            piece = fmin(piece / 2, MEAN_LIVES * sum_unstopped(layer, spent));
            continue;
        }
        for (size_t i = 0; i < n; i++) {
            chances[i] = scale * trial[i] + (layer->stopped[i] ? chances[i] : 0);
            times[i] += scale * spent[i];
        }
        going = scale * share;
        length -= piece;
        if (share > AMPLE_SHARE) piece *= 2;
    }
    for (size_t i = 0; length > 0 && i < n; i++)
        if (!layer->stopped[i]) chances[i] = 0;
    arena_free(scratch);
}
