/* The queries of PRISM's properties, answered in every reachable state of a design's chain. */
#pragma once

#include "run/job.h"
#include "solve/enclosure.h"
#include "solve/exact/matrix.h"

typedef enum {
    WANT_VALUE,
    /* Only whether it is 0, 1, infinite or between those, which the graph of the chain shows. */
    WANT_KIND,
    WANT_START_ALONE, /* of a filter: whether it picks the start and no other state */
} Want;

typedef struct {
    const Query *query;
    Want want;
    const bool *designs; /* in which it is asked; NULL for all */
    /* These are filled in. */
    Enclosure *enclosures;  /* at the start of each design; undefined where there is none */
    bool has_tied;          /* as an Evaluator has it */
    const char *trouble;    /* why some design has no answer, or NULL */
    stdclock_status status; /* of that trouble */
    const char *listing;    /* of the states that a filter shows in the first design, or NULL */
} Question;

typedef LIST(Question) Questions;

/* `states` is raised to the size of each chain. Without it only small chains are looked at. */
void answer_questions(Job *job, Questions questions, double *states);

/* What follows is shared by the files of this folder. */

typedef struct {
    Meter meter;
    Job *job;
    size_t design;
    Matrix matrix, into;
    const double *variables; /* `stride` numbers for each state, of which the first are these */
    size_t stride;
    Question *question;
    const Enclosure **known; /* for each query, its enclosures if they have been found */
    Arena *owner;            /* of those */
} Checker;

/* checker.c: each gives an element for each state. The last two fail where it is undecided. */
const Enclosure *formula_enclosures(Checker *checker, Expr formula);
double *formula_values(Checker *checker, Expr formula);
bool *states_where(Checker *checker, Expr formula);

/* measuring.c: of any query but a filter. Without `solves`, a value that is not certain is left
 * undefined. */
Enclosure *measuring_enclosures(Checker *checker, const Query *query, bool solves);
/* filters.c */
const Enclosure *filter_enclosures(Checker *checker, const Query *query);
