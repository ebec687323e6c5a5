/* A block of the Standard Clock's stream: how time is cut, and the ticks of some paths. */
#pragma once

#include "base/buffer.h"
#include "run/clock/clock_engine.h"

/* A point between two segments. */
typedef struct {
    double time;
    uint64_t number; /* of the next segment */
} Cut;

/* A few segments that are taken together. They depend only on the model and on the stops, so that
 * the first fault is the same on every machine. */
typedef struct {
    size_t first, end; /* its segments, within a path's */
    double ticks;      /* expected */
    double room;       /* for the ticks of ages, whose number is known only once they are made */
    Cut reaches;
    bool is_at_stop;
} Round;

typedef struct {
    Arena *arena;
    const ClockEngine *engine;
    const Lanes *lanes;

    Cut start;
    LIST(Round) rounds;
    LIST(Segment) cuts; /* the segments of any one path, without their ticks */
    double ticks, room; /* of all rounds */
    size_t pieces;      /* into which each path's rounds are cut */

    size_t first_active; /* where its paths begin among those that are running */
    const uint32_t *paths;
    size_t path_count;

    /* For each path, then each segment. */
    Segment *segments;
    SegmentPlace *places;
    double *counted; /* and then each sum that the host counts */
    double *ends;    /* with ages: for each path, then each round, the slots as it leaves them */
    TickBlock work;
    Buffer memory[7];
} Block;

/* rounds.c */

void block_begin(Block *block, Cut start);
static inline Cut block_end(const Block *block) {
    return block->rounds.count ? block->rounds.at[block->rounds.count - 1].reaches : block->start;
}
/* Adds one round, which does not pass `until`. */
void block_add_round(Block *block, double until);
/* The first round of a piece. The piece past the last begins past the last round. */
size_t first_round_of(const Block *block, size_t piece);

/* block.c */

/* Gives each segment of the block's paths its place in memory. */
void block_lay_out(Block *block, uint32_t first_replication);
/* Makes the ticks of the segments from `first` up to `end` of each path. With ages those must be
 * all, and `ends` holds the slots of every path, which it takes forward. */
void block_make(Block *block, size_t first, size_t end, double *ends);
