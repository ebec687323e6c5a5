/* What a model's text says of how long it remembers: what can hold it in an unusual state, and what
 * it can never undo. */
#pragma once

#include "model/analysis/analysis.h"
#include "model/analysis/sizes.h"

/* The times are expressions over the design. */
typedef struct {
    Expr hold; /* the longest mean stay of a state away from its start, as in an outage */
    /* A low guess at the share of time in the rarest combination of such stays, or 0. */
    Expr rarest_share;
    Expr lapse;   /* the longest mean wait for a change that cannot be undone, or 0 */
    Expr slowest; /* the longest mean wait for any event that changes a state */
    /* A state whose lasting change is left to chance, so that paths may settle in different closed
     * classes; or NULL. */
    const State *fork;
    Expr *paces;    /* of each state: the highest rate of an event that changes it */
    bool *is_tally; /* of each state: it only rises, without bound, and no measure grows with it */
    bool *may_run_away; /* of each state: it is any other without a bound, and nothing clears it */
    bool is_bounded;    /* whether every whole state but the tallies has a bound */
    bool starts_empty;  /* whether each state with a wide range starts at its lowest value */
} Memory;

/* A state with a smaller range than this cannot grow for long enough to matter. */
enum { WIDE_RANGE = 64 };

static inline bool is_wide(const State *state) {
    return state->low && state->range.high - state->range.low >= WIDE_RANGE;
}
/* Whether it was declared up to `inf`. */
bool is_unbounded(const State *state);

Memory memory_of(Analysis *analysis, Sizer *sizer, double event_rate);
