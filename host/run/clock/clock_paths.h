/* Paths on the Standard Clock, as the files of this folder share them. */
#pragma once

#include "run/clock/block.h"
#include "run/clock/totals.h"

/* How each path's time is shared out. */
typedef struct {
    size_t most;       /* pieces that run at once */
    size_t spare_sets; /* of states, for their seams and for the stops within them */
    size_t ranks;      /* that share the pieces, or 1 */
    double lead;       /* the ticks in which the lanes are expected to forget their start */
} Parallelism;

/* A block that is being run. Its route has the places of each piece, after those of its lead-in. */
typedef struct {
    LIST(SegmentPlace) route;
    LIST(Strand) strands; /* of each path, then each piece */
    LIST(Strand) own;     /* the same without the lead-ins */
    LIST(Seam) seams;     /* before each of those; that of a path's first piece joins nothing */
    LIST(Strand) chosen;
} Itineraries;

typedef struct {
    Paths paths;
    ClockEngine *engine;
    const Clock *clock;
    const Program *program;
    Backend *backend;
    Lanes lanes;
    size_t set_words;
    size_t room; /* for paths */
    Parallelism parallelism;

    /* Where the caller sees them. Blocks may have been made and run beyond that. */
    Cut now;
    double until;
    size_t done;           /* active paths that have had the next round too */
    uint32_t *current_set; /* of each path: which set of states it is in; 0 is the start */
    uint32_t *active;      /* the paths with a lane still running */
    size_t active_count;
    bool is_published, is_loaded; /* whether the host has the states, and whether only it has */
    double *ends, *made_ends; /* of each path, when each slot's lifetime ends: now, and as made */

    Block blocks[2];
    Block *block;  /* the one that was run last */
    size_t taken;  /* of its rounds */
    bool has_next; /* whether the other is made already */
    Itineraries itineraries;
    Totals totals;
    FaultPlace fault;
} ClockPaths;

/* Each path owns two sets of state, which blocks write in turn, so that a fault can be replayed
 * from the older one. The spare sets follow those of the last path. */
static inline uint32_t first_set_of(size_t path) { return (uint32_t)(1 + 2 * path); }

/* planning.c */

/* Collective, if the ranks are running these lanes together. */
Parallelism parallelism_for(const ClockEngine *engine, size_t lanes, size_t paths);
/* Cuts the block that begins at `start` with the active path of number `first_active`, and makes
 * the ticks that this rank needs. */
void prepare_block(ClockPaths *run, Block *block, Cut start, size_t first_active);
/* Whether it is certain that the caller will ask for what follows the block, and what that is. */
bool find_next_block(const ClockPaths *run, const Block *block, Cut *start, size_t *first_active);

/* pieces.c */

/* The pieces of a block that one rank runs begin with this one. */
size_t first_piece_of_rank(const ClockPaths *run, const Block *block, size_t rank);
/* The first segment of a piece's lead-in. */
size_t lead_in_start(const ClockPaths *run, const Block *block, size_t piece);
/* The back end may still be at work when the first returns. After the second, the block's sums and
 * states are those of one unbroken run. */
void start_pieces(ClockPaths *run);
void finish_pieces(ClockPaths *run);

/* exchange.c: between ranks that share the pieces of one path. */

/* Gives every rank the states at the seams. */
void exchange_seams(ClockPaths *run);
/* And all else that the block has left. */
void exchange_results(ClockPaths *run);
