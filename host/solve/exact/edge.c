/* Finds how much of a solved chain is at its cut, and moves the cut out. */
#include "solve/exact/edge.h"

/* For the state that needs room most, if it is alone in that, and if many others need it too. */
static const double MOST_FACTOR = 2, LEAST_FACTOR = 1.25;

static void add_gains(const Course *course, size_t state, double *gains) {
    const Chain *chain = course->chain;
    for (size_t s = 0; s < chain->slices; s++)
        for (size_t t = 0; t < chain->totals; t++)
            gains[t] += course->occupancy[state] *
                        fabs(chain->layers[s].rewards[state * chain->totals + t]);
}

static double outer_share(const Course *course, const Extent *extents) {
    const Chain *chain = course->chain;
    size_t width = course->model->states.count;
    double all = 0, outer = 0;
    for (size_t i = 0; i < chain->states - chain->has_outside; i++) {
        all += course->occupancy[i];
        if (level_of(extents, chain->values + i * width, width) > 0.5)
            outer += course->occupancy[i];
    }
    return outer / all;
}

static double *mean_depths(Arena *arena, const Course *course, const Extent *extents) {
    size_t width = course->model->states.count;
    double *depths = NEW(arena, double, width), all = 0;
    EACH (exit, course->chain->exits) {
        /* If every chance has underflowed, all exits count alike. */
        double weight = course->occupancy[exit->from] + 1e-290;
        if (course->chain->has_outside) weight *= exit->rate;
        all += weight;
        for (size_t s = 0; s < width; s++)
            depths[s] += weight * depth_in(extents[s], exit->values[s]);
    }
    for (size_t s = 0; s < width && all > 0; s++) depths[s] /= all;
    return depths;
}

Edge edge_of(Arena *arena, const Course *course, const Extent *extents) {
    const Chain *chain = course->chain;
    Edge edge = {course->lost, outer_share(course, extents), NEW(arena, double, chain->totals),
                 mean_depths(arena, course, extents),
                 chain->exits.count ? chain->exits.at->from : 0};
    Arena *scratch = arena_child(arena);
    bool *is_counted = NEW(scratch, bool, chain->states);
    EACH (exit, chain->exits) {
        if (is_counted[exit->from]) continue;
        is_counted[exit->from] = true;
        double time = course->occupancy[exit->from];
        if (!chain->has_outside) edge.lost += time;
        if (time > course->occupancy[edge.busiest]) edge.busiest = exit->from;
        if (time > 0) add_gains(course, exit->from, edge.gains);
    }
    arena_free(scratch);
    return edge;
}

double extend(Extent *extents, size_t width, const double *depths, double least) {
    double most_share = 0, all_shares = 0, smallest = INFINITY;
    for (size_t s = 0; s < width; s++) {
        if (!is_cut(extents[s])) continue;
        most_share = fmax(most_share, depths[s] / extents[s].reach);
        all_shares += depths[s] / extents[s].reach;
    }
    double most = fmax(1 + (MOST_FACTOR - 1) * most_share / all_shares, LEAST_FACTOR);
    for (size_t s = 0; s < width; s++) {
        if (!is_cut(extents[s])) continue;
        double need = most_share > 0 ? depths[s] / extents[s].reach / most_share : 1;
        double factor = fmax(least, 1 + (most - 1) * need);
        extents[s].reach *= factor;
        smallest = fmin(smallest, factor);
    }
    return smallest;
}
