/* What the files that build distributions share. */
#pragma once

#include "parse/des/builder.h"

enum { MOST_PARAMETERS = 4 };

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
};

/* distribution.c */
/* Fills in `given`. */
void match_arguments(Call *call);
/* A random leaf that nothing else uses. */
Expr variate(Call *call, Op op);

/* logs.c */
Expr empirical_law(Call *call);
Expr trace_law(Call *call);
Expr timestamps_law(Call *call);
