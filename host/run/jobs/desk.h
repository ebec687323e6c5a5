/* A thread's working memory, in which it takes bundles through their jobs. */
#pragma once

#include "run/jobs/jobs_engine.h"

/* One bundle at work. */
typedef struct {
    Desk *desk;
    const Station *station;
    const Seating *seating;
    StationPath *own;
    size_t path;
    const Bundle *bundle;
    double bounds[VISIT_LANES]; /* no later block brings a job that comes before */

    /* The jobs in the input. None comes after a lane's latest arrival, and no later one before. */
    VisitCall call;
    size_t counts[VISIT_LANES];
    double arrivals[VISIT_LANES];
    bool are_first, are_last; /* of the block */
    bool is_done;

    size_t tile;    /* in hand */
    bool is_split;  /* whether its jobs are being run for one interval after another */
    Intervals next; /* to be run then */
} Sitting;

struct Desk {
    const JobPaths *run;
    size_t worker;
    double *memory;
    size_t input_doubles, output_doubles, doubles; /* of one sitting */
    /* On a device they are bundles of one station. On the CPU each follows the one before. */
    Sitting *sittings, **pending;
    VisitCall *calls;
    size_t places;
    Merger *mergers; /* for each place and lane */
    const double **heads, **fields;
    size_t *gaps, most_inlets;
};

static inline uint32_t design_at(const Sitting *sitting, size_t tile, size_t lane) {
    return sitting->seating->design_in[tile * VISIT_LANES + lane];
}

static inline double *state_of(const Sitting *sitting) {
    return sitting->own->state + sitting->seating->tiles.at[sitting->tile].state;
}

/* calls.c */
/* Has the back end take the tile in hand of each through its input. That leaves their outputs. */
void run_calls(Desk *desk, Sitting **sittings, size_t count);
void note_lack_of_memory(const Sitting *sitting, size_t lane);

/* departures.c */
/* Hands on what the outputs of the tile in hand hold, and returns how many rows those of a sorted
 * link have. If a station follows, they are left to it. */
size_t take_outputs(const Sitting *sitting);
/* No job that has yet to take the link from the tile in hand comes before this. */
double bound_after(const Sitting *sitting, size_t lane, const Link *link);
