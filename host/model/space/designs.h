/* A list of designs, and the values that expressions take in them. */
#pragma once

#include "model/model.h"
#include "model/tape.h"

typedef struct {
    const Model *model;
    size_t count;
    uint32_t *codes; /* a row for each design: each variable's position in its domain */
    /* The rows may change, so what is proved of them must hold for every combination of values. */
    bool open;
} Designs;

/* Some designs of a list, which are simulated together. */
typedef struct {
    const Designs *designs;
    const uint32_t *members; /* NULL for the first `count` */
    size_t count;
} Group;

static inline Group group_of_all(const Designs *designs) {
    return (Group){designs, NULL, designs->count};
}
static inline size_t group_design(Group group, size_t lane) {
    return group.members ? group.members[lane] : lane;
}

static inline double design_value(const Designs *designs, size_t design, size_t variable) {
    const Model *model = designs->model;
    return domain_value(&model->variables.at[variable].domain,
                        designs->codes[design * model->variables.count + variable]);
}

/* Room for `count` designs. Refuses more than the limit, or than this machine's memory holds with
 * their results. */
Designs *designs_new(Arena *arena, const Model *model, double count);
/* At most `most` designs, spread evenly through the group. */
Group spread_sample(Arena *arena, Group group, size_t most);
/* The designs at some positions of the group. */
Group group_part(Arena *arena, Group group, const uint32_t *positions, size_t count);
/* The group as a list of its own. */
Designs *designs_of_group(Arena *arena, Group group);
/* "agents=30, lines=4", or "the only one". */
const char *design_text(Arena *arena, const Designs *designs, size_t design);
/* "buffer=[2,4,3], speed=2", as an option takes it. */
const char *design_name(Arena *arena, const Designs *designs, size_t design);
/* Fails with the check's message for one design. `time` may be undefined. */
_Noreturn void fail_check(Arena *arena, const Designs *designs, size_t design, double time,
                          const Check *check, const double values[3]);
/* Fails if a design breaks one of the model's design checks. */
void designs_check(Arena *arena, const Designs *designs);

/* A Reader's data for design and period leaves. Rows past the group's end repeat its
 * last design. */
typedef struct {
    Group group;
    size_t first, slice;
} DesignRows;

void read_design(void *rows, Expr leaf, const double *index, size_t count, double *out);

/* The value of an expression over designs and periods, for each of the group's designs. */
double *group_values(Arena *arena, Group group, size_t slice, Expr e);
/* The expression with each period at its value in the slice. */
Expr in_slice(Arena *arena, Graph *graph, const Slice *slice, Expr e);
/* The slices in which `e` may differ: `same_as[s]` is the first slice with the same periods
 * as s. */
size_t *distinct_slices(Arena *arena, const Model *model, Expr e);
/* Exact bounds on an expression over designs and periods. Fits Ranges.survey. */
Interval designs_survey(const void *designs, Expr e);
/* The values, other than undefined ones, that it takes, in ascending order. NULL if an open list
 * has too many. */
const Table *designs_distinct(const Designs *designs, Expr e);
