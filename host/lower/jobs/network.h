/* A model as a network of first-come stations with no cycle: the lanes' program, and what the host
 * needs to bring jobs to each station and to turn its sums into totals. */
#pragma once

#include "lower/program.h"
#include "model/analysis/analysis.h"

/* Times in a visit that lie close together for neighbouring jobs. A queue can put the second far
 * beyond the first. */
typedef enum { MOMENT_ARRIVAL, MOMENT_SERVED, MOMENT_UNSERVED, MOMENTS } Moment;

typedef enum {
    ACCOUNT_TOTAL,
    ACCOUNT_CHANGE, /* of a state */
    ACCOUNT_LAG,    /* the sum of each such change times how far into the interval it came */
    ACCOUNT_KINDS
} AccountKind;

/* What a station gathers for each interval between two stops of a run. */
typedef struct {
    AccountKind kind;
    size_t target; /* the total or the state */
} Account;

/* A sum that goes to an account. */
typedef struct {
    size_t account;
    Moment moment;
    double sign;
    /* A count is the sum of a column for each form, which other readings may share. Any other sum
     * has one column, which goes on from the interval's sum so far. So its bits do not depend on
     * how the jobs are cut into calls. */
    bool is_count;
    size_t places[VISIT_FORMS]; /* among the kept columns */
} Reading;

/* Where each job has a value. */
typedef struct {
    bool is_output;
    size_t place;
} Field;

/* Values for a histogram. The time is infinite for a job that has none. */
typedef struct {
    size_t histogram;
    Field time, value;
} Sampling;

enum { MOST_SORTING_SERVERS = 16 };

/* Jobs go from one station to another. Those that do not have an infinite time. */
typedef struct {
    size_t from, to;
    size_t outlet; /* its number among those of `from` */
    Field *fields; /* for each input of `to` */
    /* Whether jobs may go on before the clock has reached their time, which they may if they meet
     * no other stream, and if none that comes later can leave before a server is free. */
    bool is_eager;
    bool is_sorted; /* whether the servers' free times carry its jobs, as the first outputs */
} Link;

/* The kept columns in which a lane notes the earliest check that failed. */
enum { FAULT_TIME, FAULT_CHECK, FAULT_VALUES, FAULT_COLUMNS = FAULT_VALUES + 3 };

/* Columns are given by their places among the kept ones. */
typedef struct {
    const StationCode *code;
    Expr servers, room; /* NULL if they have no limit; with a rota, the first reads the period */
    LIST(const Link *) inlets, outlets;
    const Link *sorted; /* the outlet that is, or NULL */
    LIST(Account) accounts;
    LIST(Reading) readings;
    LIST(Sampling) samplings;
    bool has_moment[MOMENTS];
    /* Sums count the times above the first limit and up to the second, which are an interval's. */
    size_t interval[MOMENTS], low[MOMENTS], high[MOMENTS];
    size_t latest[MOMENTS]; /* so far; the host knows that of the arrivals */
    Checks checks;
    size_t fault;
    bool holds_back; /* whether jobs may pile up after it, to wait for the clock */
    double visits;   /* a guess, in a unit of time */
    size_t operations;
} Station;

/* Jobs that begin whenever one event fires. Its own random leaves are numbered from EVENT_DRAWS. */
typedef struct {
    size_t event;
    Exprs inputs; /* of station 0, over `now` and random leaves */
} Origin;

enum { EVENT_DRAWS = 1 << 14 };

typedef struct {
    const Model *model;
    Program *program;
    /* Each comes after all that feed it. Jobs begin at station 0, which has no server. */
    LIST(Station) stations;
    LIST(Origin) origins;
    bool has_ties; /* whether times are kept to their decimals; input 1 then orders equal ones */
    bool is_random;
    /* Whether a run is one interval, up to a horizon. Only the steps between limits are then made,
     * and they neither test the lower one nor note the latest time. */
    bool is_one_interval;
} Network;

/* Why the model is no such network, or NULL. */
const char *network_obstacle(Analysis *analysis, Place *place);
/* It leaves out the checks that are proved needless even for the reference back end. They would
 * change the jobs' fields, which a checkpoint holds. */
const Network *network_new(Analysis *analysis);

static inline size_t kept_place(const Network *network, size_t column) {
    return network->program->columns.at[column].cell.column;
}
