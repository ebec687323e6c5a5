/* The work that the driver hands to a back end: one kind of block for each schedule. */
#pragma once

#include "base/arena.h"
#include "call.h"
#include "tick_terms.h"
#include "visit_call.h"

/* With ticks. */

/* Offsets, in words, of what one segment reads and writes. kernels/tick_entry.h has the same
 * record. */
typedef struct {
    uint32_t tick, ticks, columns, from, to, sums;
} SegmentPlace;

/* The lanes of one group of designs. Each cell has `stride` words; lanes past `count`
 * are padding. */
typedef struct {
    size_t count, stride;
    const uint32_t *parameters;
    size_t parameter_words;
    const uint32_t *columns; /* for each slice, where each parameter lies */
    size_t column_count;
    uint32_t *states; /* several sets of states; the first holds the start */
    size_t state_words;
} Lanes;

/* Segments that each lane takes in order. */
typedef struct {
    uint32_t first, count;
} Strand;

/* The strands are independent of each other. They need not take in all the segments. */
typedef struct {
    const uint32_t *ticks;
    size_t tick_words;
    const SegmentPlace *segments;
    size_t segment_count;
    const Strand *strands;
    size_t strand_count;
    uint32_t *sums;
    size_t sum_words;
    unsigned side; /* 0 or 1: a device holds the ticks of one block of each */
} TickBlock;

/* Of one lane, in all strands. */
static inline double ticks_in_block(const TickBlock *block) {
    double ticks = 0;
    for (const Strand *strand = block->strands; strand < block->strands + block->strand_count;
         strand++)
        for (uint32_t s = strand->first; s < strand->first + strand->count; s++)
            ticks += block->segments[s].ticks;
    return ticks;
}

/* What a device adds to its totals, from the sums of the block that it ran last. */
typedef struct {
    const TermList *lists;
    size_t list_count;
    const Term *terms;
    size_t term_count;
} TermTable;

/* With timers. */

/* A checkpoint holds these numbers. */
typedef enum {
    TILE_GOING,
    TILE_DONE,
    TILE_FAULT,
    TILE_STANDSTILL,
    TILE_RUNAWAY,
    TILE_NO_MEMORY
} TileStatus;

/* Some lanes of one path, which go through its epochs together. A record is a double for each
 * column. */
typedef struct {
    _Alignas(64) double *records;
    double *leader; /* its record, if the program has one */
    size_t first, lanes, path;
    TileStatus status;
    bool begun;        /* whether an epoch is in hand */
    double end, limit; /* of that epoch, as in a Call */
    size_t lane;       /* those before it have finished the epoch; trouble is this one's */
    int timer;         /* that was due at a standstill */

    /* The host's own. */
    double time, reported; /* when the epoch began; up to when progress has been told */
    bool inclusive;
    uint64_t epoch;
    size_t slice; /* whose parameters the records hold */

    long **stores; /* of each lane's jobs, or NULL */
} Tile;

/* How many of a tile's lanes have timers. */
static inline size_t timed_lanes(const Tile *tile) { return tile->leader ? 1 : tile->lanes; }

/* The host's stream of lifetimes. Any thread may call these, each with a worker's number of its
 * own. */
typedef struct Lifetimes Lifetimes;

/* A window of variates starts at a multiple of this row. No lane may get to twice MOST_SUPPLY_ROWS.
 */
enum { ROW_ALIGNMENT = 16, MOST_SUPPLY_ROWS = 1 << 28 };

struct Lifetimes {
    void (*begin_epoch)(Lifetimes *stream, Tile *tile, size_t worker);
    /* Once all lanes have finished it. The tile is then done, or going on to the next. */
    void (*end_epoch)(Lifetimes *stream, Tile *tile);
    /* Writes rows of a supply in the tile's epoch. They depend on no lane. */
    void (*make_rows)(Lifetimes *stream, const Tile *tile, size_t supply, size_t first, size_t rows,
                      double *out, size_t worker);
    /* Call this after each call of a lane. It empties the outbox, and may move the store. It
     * returns the outcome to go by. */
    CallOutcome (*tend)(Lifetimes *stream, Tile *tile, size_t lane, CallOutcome outcome);
};

/* What entering an epoch costs a lane, in turns. */
enum { TURNS_PER_EPOCH = 64 };

/* The back end takes each tile on, until it is no longer going or has had about `budget` turns. */
typedef struct {
    Tile *tiles;
    size_t count;
    Lifetimes *stream;
    int budget, standstill;
    double nanoseconds; /* a guess at the whole */
} TimerBlock;

/* With visits. */

/* Calls that are independent of each other, and the memory that they read and write. */
typedef struct {
    double *memory;
    size_t doubles;
    const VisitCall *calls;
    size_t count;
    size_t worker;
} VisitBlock;
