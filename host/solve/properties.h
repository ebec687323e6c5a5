/* The measures of a PRISM model, from the estimates of its parts and from its chain. */
#pragma once

#include "solve/results.h"
#include "solve/slot.h"

typedef struct {
    Job *job;
    double *states; /* the size of each design's chain; NULL if the command simulates */
    /* For each measure, its formula, or NULL if the command cannot give it. */
    Expr *formulas;
    bool *is_needed; /* for each slot */
    Slot *slots;
} Properties;

/* Finds what the command can give, and which slots that needs. It warns of the rest, and fails if
 * that is all, or has the objective. */
Properties properties_plan(Job *job, double *states);
/* Whether, for this command, a part gives the query, or the measure as a whole. */
bool is_query_of_part(const Properties *properties, const Query *query);
bool is_given_by_part(const Properties *properties, size_t measure);
/* Once the slots are filled: gives the results a model with the measures that can be given, and
 * returns their estimates. */
Estimates *properties_conclude(const Properties *properties, Results *results);
/* Why the form of a property's formula keeps a simulation from giving it, on one line; or NULL. */
const char *formula_obstacle(Arena *arena, const Model *model, Expr formula);
/* Fails, with the reason, unless one kind of run gives the objective of a PRISM model. */
void need_estimated_objective(const Job *job);
