/* Steps: the one form of "do this", for the events of a model and for every part of a program.
 *
 * All expressions of a step read the state from before it. If a check fails, the step does nothing.
 * Otherwise its statements take effect, in order. */
#pragma once

#include "base/source.h"
#include "model/walk.h"

typedef enum {
    STATEMENT_SET,   /* state[target] = value */
    STATEMENT_STORE, /* if (when) state[target + index] = value */
    STATEMENT_ADD,   /* if (when) total[target + index] += value; with an index it is a histogram */
} StatementKind;

enum { STATEMENT_KINDS = STATEMENT_ADD + 1 };

/* A part that a kind does not have is NULL. An addition may lack `when` and `index`. */
typedef struct {
    StatementKind kind;
    size_t target, count; /* it writes to one of `count` places from `target` on */
    Expr when, index, value;
} Statement;

typedef LIST(Statement) Statements;

static inline Statement statement_set(size_t state, Expr value) {
    return (Statement){STATEMENT_SET, state, 1, NULL, NULL, value};
}

static inline Statement statement_add(size_t total, Expr when, Expr amount) {
    return (Statement){STATEMENT_ADD, total, 1, when, NULL, amount};
}

/* A condition that stops the run. The message is `before`, the value, then the allowed range if
 * there is one. */
typedef struct {
    Expr fails;
    Place place;
    const char *before;
    Expr value, low, high; /* each may be NULL */
} Check;

typedef LIST(Check) Checks;

typedef struct {
    Statements statements;
    Checks checks;
} Step;

/* Goes through the statements of one kind. */
#define EACH_OF(wanted, statement, list)                                                           \
    EACH (statement, list)                                                                         \
        if (statement->kind == (wanted))

/* The visitor: where each of a step's expressions is kept, so that a pass can read or replace them
 * all without knowing the kinds of statement. The order is each statement's `when`, `index` and
 * `value`, and then each check's `fails`, with the values of its message if they are wanted. */
typedef LIST(Expr *) Parts;
Parts step_parts(Arena *arena, const Step *step, bool with_messages);

/* What must be computed to run the step, in that order. */
Exprs step_roots(Arena *arena, const Step *step);
/* Every node under those. */
Exprs step_nodes(Arena *arena, const Step *step);
void step_rewrite(Step *step, Rewriter *rewriter);
/* Whether anything that the step does depends on the leaves named by `uses`. */
bool step_uses(const Step *step, unsigned uses);

/* Adds copies of the statements and checks of `more`. */
void step_append(Arena *arena, Step *step, const Step *more);
Step step_copy(Arena *arena, const Step *step);
/* `e` as the step's assignments leave it. Its stores and checks are not looked at. */
Expr value_after(Graph *graph, const Step *step, Expr e);
/* The step as it is where `known` has this value, without the parts that then do nothing. */
Step step_given(Arena *arena, Graph *graph, const Step *step, Expr known, double value);
/* The statement, made to do nothing unless `acts` holds. `old` is the leaf of its target. */
Statement statement_only_if(Graph *graph, Statement statement, Expr acts, Expr old);

/* The message of a failed check, given the values of its `value`, `low` and `high`. */
const char *check_message(Arena *arena, const Check *check, const double values[3]);
