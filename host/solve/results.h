/* What a command found. */
#pragma once

#include "solve/estimate/estimate.h"

/* A column beyond the designs and measures, with a number or a text for each position in the
 * estimates. */
typedef struct {
    const char *name;
    const double *numbers;
    const char *const *texts;
    bool in_csv;   /* and so among the library's columns */
    bool is_label; /* a user's own */
    int digits;    /* that a table shows */
} Extra;

/* How a procedure went: one point for each stage or change. */
typedef struct {
    double x, y;
    const char *design; /* may be NULL */
} TracePoint;

typedef struct {
    const char *name, *x, *y;
    LIST(TracePoint) points;
} Trace;

/* A further member of the JSON object. */
typedef struct {
    const char *name, *json;
} Fact;

struct stdclock_results {
    Arena *arena; /* owns all of this, and the model and designs */
    Failure failure;
    const Model *model;
    const Designs *designs;
    const Estimates *estimates;
    const char *method, *title, *backend;
    bool is_imprecise; /* whether --precision was not reached */
    bool is_uneven;    /* whether it left some designs with shorter runs */
    bool is_exact;     /* solved, and not simulated */
    LaneForm lanes;    /* of the kernel that ran, or LANES_AUTO if none did */
    bool rolled;
    uint64_t seed;
    Plan plan;
    double seconds;
    Strings warnings, columns;
    /* Sentences for people, in place of the line on the length of the run if `explained`. */
    Strings notes;
    bool explained;
    bool whole; /* a table shows every row by default */
    LIST(Extra) extras;
    LIST(Fact) facts;
    Trace trace;
    Trace scatter;         /* of a fit: the observed and the predicted value of designs held out */
    const char *metamodel; /* of a fit, as JSON */
    const char *name, *source,
        *command; /* of the file that it is about; its text, if a model; how to run it again */
    const uint32_t *order; /* positions in the estimates, best first */
    size_t rows;
    double space;         /* how many designs there were to choose from, if not those of the list */
    const bool *meets;    /* for each position, whether its estimates meet the limits */
    size_t within_limits; /* how many of the first rows meet the objective's limits */
};

typedef stdclock_results Results;

/* Sets the estimates, their order and the names of the columns. */
void results_rank(Results *results, const Estimates *estimates);
/* Notes the method, the back end and the kernel. */
void report_engine(Results *results, const Engine *engine);
/* Notes how the estimates were made, ranks them and adds the warnings. */
void report_estimates(Results *results, Engine *engine, const Estimates *estimates, Plan plan);
/* Adds a column that marks the unstable designs, if there are any and there is none. */
void report_stability(Results *results);
void report_labels(Results *results, const Job *job);
/* In place of `results_rank`, for rows that are not designs. */
void results_as_table(Results *results, const Designs *designs, size_t rows);
/* Adds a column, after `results_rank`. */
void results_add(Results *results, Extra extra);
void results_note(Results *results, const char *pattern, ...) PRINTF_LIKE(2);
void results_number(Results *results, const char *name, double value);
void results_text(Results *results, const char *name, const char *value);
/* "true", "false", "undecided" or "infinite" where a number does not say it all; else NULL. */
const char *results_word(const Results *results, size_t measure, size_t position);
/* For each design of the estimates, whether its means meet the limits. */
bool *meets_limits(Arena *arena, const Model *model, const Estimates *estimates);

static inline size_t results_design(const Results *results, size_t row) {
    return group_design(results->estimates->group, results->order[row]);
}

static inline double results_designs(const Results *results) {
    return results->space > 0 ? results->space : (double)results->designs->count;
}
