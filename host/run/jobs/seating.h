/* Which designs share a lane at each station, and how those lanes lie in tiles.
 *
 * A lane's path depends only on the streams that come to it and on its own parameters. Lanes with
 * the same streams are siblings. A bundle is some tiles whose lanes are siblings from one tile to
 * the next, so that its input is gathered only once. */
#pragma once

#include "base/partition.h"
#include "lower/jobs/network.h"

/* The classes of the designs: at the source, and at each station. */
typedef struct {
    Partition source;
    Partition *streams, *lanes;
} Sharers;

Sharers find_sharers(Arena *arena, const Network *network, Group group);
/* All that the arrivals of an event depend on. */
Exprs timing_of(Arena *arena, const Event *event);

#define NO_DESIGN UINT32_MAX

typedef struct {
    size_t first, count; /* its tiles; the first has a lane wherever any has */
} Bundle;

typedef struct {
    size_t state, doubles; /* where its kept columns and its lists lie among the station's */
    unsigned later_servers, later_places;
} StationTile;

/* Seat `tile * VISIT_LANES + l` is one lane, or is empty. */
typedef struct {
    uint32_t *seat_of;   /* each design of the group */
    uint32_t *design_in; /* each seat: a position in the group, or NO_DESIGN */
    LIST(Bundle) bundles;
    LIST(StationTile) tiles;
    double *start; /* of all tiles */
    size_t doubles;
    /* Whether bundle k has the jobs of tile k of the station before, lane for lane. It can then
     * take that tile's output as its input, with the padding that is in it. */
    bool is_aligned;
    double rows; /* of its input, in a unit of time */
} Seating;

static inline size_t seats_of(const Seating *seating) { return seating->tiles.count * VISIT_LANES; }

/* Of each station. */
Seating *seat_stations(Arena *arena, const Network *network, Group group, const Sharers *sharers);
