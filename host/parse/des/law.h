/* What the files that build distributions share. */
#pragma once

#include "parse/des/builder.h"

enum { MOST_PARAMETERS = 9 };

/* Of each call that reads numbers or lengths of time from a file. */
#define COLUMN_PARAMETERS "file", "column", "unit", "format", "from", "to", "dates", "sheet"

typedef struct Law Law;

/* One use of a law. `given` holds its arguments in the order of the law's parameters. */
typedef struct {
    Builder *builder;
    Graph *graph;
    const Node *node;
    const Law *law;
    const Node *given[MOST_PARAMETERS];
    Lifetime *result;
    bool is_lifetime;
} Call;

struct Law {
    const char *name;
    const char *parameters[MOST_PARAMETERS];
    size_t required;
    Expr (*build)(Call *call);
    bool is_continuous; /* whatever its arguments */
};

/* distribution.c */
/* Fills in `given`. */
void match_arguments(Call *call);
/* A random leaf that nothing else uses. */
Expr variate(Call *call, Op op);
/* Checks that argument `i` keeps a rule, which completes "must be ...". */
void insist(Call *call, size_t i, Expr holds, Expr value, const char *rule);
/* Argument `i`: as it is; checked; and checked only if the law is a lifetime's. */
Expr value_of(Call *call, size_t i);
Expr not_negative(Call *call, size_t i);
Expr least_value(Call *call, size_t i);
/* Notes that the law is continuous, unless the design can make its spread 0. */
void note_spread(Call *call, Expr spread);
/* Notes one of the values whose mean is the law's, and returns it. */
Expr middle(Call *call, Expr value);

/* normal.c */
Expr normal_law(Call *call);

/* logs.c */
Expr empirical_law(Call *call);
Expr trace_law(Call *call);
Expr timestamps_law(Call *call);
