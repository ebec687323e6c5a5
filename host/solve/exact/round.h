/* A chain solved within one cut, and the errors that two such rounds show. */
#pragma once

#include "solve/exact/answer.h"
#include "solve/exact/edge.h"

typedef struct {
    Arena *arena;          /* which holds the round */
    const Extent *extents; /* of its cut */
    Chain chain;
    Course course;
    Edge edge;
    const bool *is_unseen; /* of each total; see `find_unseen` */
} Round;

/* Within the prospect's extents. NULL if that passes the limit on states, or takes more than
 * `allowed` work, which sets `is_out_of_work`. */
Round *solve_round(const Prospect *prospect, double allowed, bool *is_out_of_work);

/* Whether every state has enough more room in `outer` for the two to show an error. */
bool are_comparable(const Round *inner, const Round *outer);

/* Fills in the answer from the outer round, with errors from the inner one, which may be NULL.
 * Returns whether all are within the tolerance. */
bool take_answer(const Prospect *prospect, const Round *inner, const Round *outer, double tolerance,
                 Answer *answer);
