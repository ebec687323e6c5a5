/* The P, S and R operators and the filters of PRISM's properties, each of which has a value in
 * every state of a chain.
 *
 * A formula is an expression over the design, the state and the values of queries in that state. It
 * reads query number i as total number i, so that what is undefined spreads as in a measure. */
#pragma once

#include "model/step.h"

/* Reads the states along a path, one at each step, until a path formula is settled. */
typedef struct {
    size_t count; /* of its positions */
    /* For each position, the next one, given the state that is read. */
    const Expr *moves;
} Automaton;

enum { POSITION_FAILED, POSITION_MET, POSITION_FIRST };

typedef enum {
    QUERY_UNTIL,  /* the chance of `holds U[from,to] goal`, or of meeting the automaton */
    QUERY_STEADY, /* the long-run mean of `level` */
    QUERY_AT,     /* its mean at time `to` */
    QUERY_UP_TO,  /* its integral up to time `to` */
    QUERY_BEFORE, /* its integral until `goal`, or until the automaton is met */
    QUERY_TOTAL,  /* its integral for ever */
    QUERY_FILTER, /* a summary of it over the states where `holds` does */
} QueryKind;

typedef enum {
    FILTER_STATE,
    FILTER_FIRST,
    FILTER_MIN,
    FILTER_MAX,
    FILTER_SUM,
    FILTER_AVERAGE,
    FILTER_COUNT,
    FILTER_FOR_ALL,
    FILTER_EXISTS,
    /* These differ from state to state, and a note lists the states. */
    FILTER_ARGMIN,
    FILTER_ARGMAX,
    FILTER_PRINT,
    FILTER_PRINT_ALL,
} FilterKind;

/* A reward for the firings of one event. */
typedef struct {
    size_t event;
    Expr when, amount;
} Earning;

/* A part that a kind does not have is NULL. */
typedef struct {
    QueryKind kind;
    FilterKind filter;
    bool is_probability;
    bool negated;            /* whether its value is 1 less that chance */
    Expr holds, goal, level; /* formulas */
    Expr from, to;           /* over the design */
    const Automaton *automaton;
    LIST(Earning) earnings; /* which count beside `level` */
    Checks checks;          /* of the states in which it is evaluated */
    Place place;
    const char *name;     /* of the first property that has it */
    const char *obstacle; /* why no simulation can give its value, or NULL */
    /* Of a filter: its value at the start if it picks no other state, and whether its form shows
     * that it does not. */
    Expr if_start_alone;
    bool is_plainly_of_start;
    size_t slot; /* the number of the part's measure that estimates it, or NO_SLOT */
} Query;

#define NO_SLOT SIZE_MAX

typedef struct {
    LIST(Query) all;
    /* The measures of the whole model are the first slots. The rest serve only formulas. */
    size_t slots;
    /* Over the state, the total rate of the events, and of those that lead back to it. A state with
     * no event has one of the latter, at rate 1. */
    Expr leaving, looping;
    Expr deadlock;
} Queries;

/* Whether the value may be infinite. */
static inline bool is_endless_reward(const Query *query) {
    return query->kind == QUERY_BEFORE || query->kind == QUERY_TOTAL;
}
