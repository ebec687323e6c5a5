/* What is found for one design. */
#pragma once

#include "run/job.h"

/* A relative error below this is past the digits that are shown. */
#define UNSEEN_ERROR 1e-11

typedef enum {
    CUT_SETTLED,        /* every total is within the tolerance */
    CUT_UNSETTLED,      /* a limit came first */
    CUT_SEEMS_UNSTABLE, /* it keeps to the edge, wherever that is */
    CUT_UNSTABLE,       /* its rates show that a state grows for ever */
} Verdict;

static inline bool is_unstable(Verdict verdict) { return verdict >= CUT_SEEMS_UNSTABLE; }

/* A value of one of the model's states. */
typedef struct {
    const char *name;
    double value;
} Mark;

enum { MOST_MARKS = 6 };

/* How a chain with no bound was cut. */
typedef struct {
    Verdict verdict;
    Mark farthest[MOST_MARKS]; /* of the first states that were cut */
    size_t marks;              /* of all of them */
    /* The chance that a replication passes the cut, or the long-run share of time at the cut. */
    double lost;
    double error;         /* the largest relative one of a total that has a value */
    const char *growing;  /* the state that goes furthest out */
    Mark unreached;       /* where the model changes beyond the cut; its name is NULL if nowhere */
    bool is_only_counted; /* whether nothing reads the growing state */
    bool has_unseen;      /* whether a total is 0 in all that was kept, and may not be beyond */
    bool has_overflow;    /* whether a total became too large for a number as the cut moved out */
    bool is_out_of_work;  /* whether the limit that came first was not that on states */
} Cut;

typedef struct {
    double *totals; /* in the long run, for one unit of time; undefined if not known */
    size_t states;
    Cut *cut;       /* NULL if the chain is whole */
    double *errors; /* with a cut: an estimate for each total, or undefined */
} Answer;

static inline bool has_values(const Answer *answer) {
    return !answer->cut || !is_unstable(answer->cut->verdict);
}

/* cuts.c: adds warnings that say what was cut, and which designs are unstable. */
void report_cuts(Job *job, const Answer *answers, double tolerance);
