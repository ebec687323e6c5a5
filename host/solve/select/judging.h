/* What a stage knows of its survivors while it judges them. */
#pragma once

#include "solve/select/race.h"

/* A design whose measure is undefined in so late a stage is dropped. */
enum { UNDEFINED_STAGES = 5 };

typedef struct {
    Race *race;
    Trials *trials;
    const Estimates *estimates;
    Width width;
    bool is_long, starts_empty;
    /* Of each survivor. */
    bool *sound; /* whether its batches can be trusted */
    uint8_t *judged;
    double *doubts; /* of an open design: its widest undecided bound, as a share of the limit */
    Margin *widest; /* that bound's margin */
    double *rooms;  /* and how far the estimate is from that limit */
    double *bounds;
    uint32_t *kept; /* the leader is first */
    size_t count;
    /* How many times as long the next stage should be: in all, and for unseen outcomes. */
    double needed, needed_for_unseen;
} Judging;

/* A measure that reads no total is known without a run. */
static inline bool is_measured(const Judging *stage, size_t m) {
    return stage->trials->model->measures.at[m].value->uses & USES_TOTAL;
}

static inline bool is_lost(const Judging *stage, Contrast contrast, double value) {
    return stage->starts_empty && is_hopeless(stage->width, contrast, value, stage->is_long);
}

/* standings.c: judges the limits, and returns the leader or SIZE_MAX. */
size_t find_leader(Judging *stage);
