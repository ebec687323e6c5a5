/* The state of the pass that checks a syntax tree and unrolls it into the model form. */
#pragma once

#include "model/ranges.h"
#include "model/setting.h"
#include "parse/des/syntax.h"

typedef enum {
    SYMBOL_VALUE,
    SYMBOL_STATE,
    SYMBOL_COUNTER,
    SYMBOL_FORMULA,
    SYMBOL_EVENT,
    SYMBOL_MEASURE
} SymbolKind;

/* A formula's value and checks, which hold until the state or the context changes. */
typedef struct {
    size_t version;
    Expr value;
    Checks checks;
} Expansion;

/* The values of one index: `count` whole numbers from `base` on. */
typedef struct {
    double base;
    size_t count;
} Extent;

/* An array's values. With two indices they lie row after row. */
typedef struct {
    Exprs items;
    bool has_rows;
    Extent extents[2];
} Elements;

typedef struct {
    SymbolKind kind;
    const Declaration *declaration;
    const char *name;
    bool is_array, has_rows; /* whether it has an index, and a second one */
    Extent extents[2];       /* an index that it lacks has one value */
    size_t count;            /* of its elements, which lie row after row */
    size_t first;            /* its first state, total, event or measure in the model */
    Expr *values;            /* of a constant, design variable, period or measure */
    Expansion *expansions;
} Symbol;

typedef struct {
    const char *name;
    Expr value;
    bool assignable;
} Local;

/* Where an expression stands, which decides what it may read. */
typedef struct {
    const char *where; /* "a guard" */
    unsigned allowed;
    Checks *checks; /* where its checks go */
    size_t *draws;
    Expr path;    /* the condition under which it is evaluated; 0 in code that is only checked */
    bool certain; /* whether a check that always fails here is sure to be reached */
    bool in_body; /* of an event, whose statements so far it reads */
} Context;

typedef struct Builder Builder;
struct Builder {
    Arena *arena;
    Graph *graph;
    Model *model;
    const Source *source;
    Settings *settings;
    Ranges ranges;
    Map names, event_names, totals, warned, files;
    LIST(Symbol *) symbols;
    LIST(Local) locals;
    size_t hidden_locals; /* a formula does not see those of the place where it is used */
    Context context;
    const char *event;                /* the one being built, for messages */
    Statements body[STATEMENT_KINDS]; /* of that event so far, kind by kind */
    Map assigned;                     /* from a state to its position among those that set one */
    size_t version, steps, depth;
    Expr (*resolve)(Builder *builder,
                    const Node *node); /* if set, gives names and texts their values */
};

/* Checks the declarations, applies the settings, and returns the finished model. */
Model *build_model(Arena *arena, const Source *source, Declarations declarations,
                   Settings *settings);

/* names.c */
Builder *builder_new(Arena *arena, const Source *source, Settings *settings);
/* Makes the symbol, with its shape. It is not visible until `publish`. */
Symbol *symbol_new(Builder *builder, SymbolKind kind, const Declaration *declaration);
void publish(Builder *builder, Symbol *symbol);
Symbol *find_symbol(const Builder *builder, const char *name);
Symbol *find_event(Builder *builder, const Node *name);
Local *find_local(const Builder *builder, const char *name);
_Noreturn void fail_undeclared(Builder *builder, const Node *name);
/* "jobs[2]" or "q[1,2]" */
const char *element_name(Builder *builder, const Symbol *symbol, size_t element);
/* "q[1]" */
const char *row_name(Builder *builder, const Symbol *symbol, size_t row);
/* The value of index 0 or 1 at an element. */
double element_index(const Symbol *symbol, size_t element, size_t which);
/* Starts on one element of a declaration: its binders, if it has any, are the only locals. */
void enter_element(Builder *builder, const Symbol *symbol, size_t element);
/* Returns the context that it replaces. */
Context enter_context(Builder *builder, Context context);
void enter_design_context(Builder *builder, const char *where);
void spend_step(Builder *builder, Place place);
/* Refuses early a loop whose rounds so far put it on course for ten times the limit. */
void forecast_steps(Builder *builder, Place place, size_t steps_before, size_t rounds_done,
                    double rounds);
void warn_at(Builder *builder, Place place, const char *message);
/* Adds a check on the current path. One that is sure to fail is an error now. */
void add_check(Builder *builder, Check check);

/* expression.c */
Expr build_value(Builder *builder, const Node *node);
Expr build_condition(Builder *builder, const Node *node);
Expr build_integer(Builder *builder, const Node *node, const char *what);
double build_constant(Builder *builder, const Node *node, const char *what);
/* A constant whole number within the limit of an integer. */
double build_count(Builder *builder, const Node *node, const char *what);
Expr build_element(Builder *builder, Symbol *symbol, size_t element, Place place);
/* Evaluates `node` only where `condition` holds. */
Expr build_under(Builder *builder, Expr condition, const Node *node);
/* Evaluates `node` so that it is undefined wherever a check in it would fail. */
Expr build_or_undefined(Builder *builder, const Node *node, Context context);
void need(Builder *builder, unsigned uses, Place place, const char *name, const char *what);
Expr is_outside(Builder *builder, Expr value, Expr low, Expr high);

/* arrays.c */
/* Whether the node is a list, the name of an array, a row or a call of column(). */
bool is_array(Builder *builder, const Node *node);
Elements build_elements(Builder *builder, const Node *node);
/* Refuses an array with two indices. */
Exprs build_array(Builder *builder, const Node *node);
/* How many values the first index of an array has. */
size_t array_length(Builder *builder, const Node *node);
/* Whether `node` gives all elements of the symbol at once, and not each in turn. */
bool gives_all_elements(Builder *builder, const Symbol *symbol, const Node *node);
/* The values of such a node, which must have the symbol's shape. */
Exprs build_all_elements(Builder *builder, const Symbol *symbol, const Node *node);
/* "3 elements" or "2 rows of 3" */
const char *shape_text(Builder *builder, bool has_rows, const Extent extents[2]);
/* The position, from 0, of the element that `reference` names: a NODE_INDEX, or any other node for
 * no index. It must have as many indices as the symbol, and each is checked against its own range.
 * Where a check fails the position may be any whole number, so clamp it. */
Expr element_position(Builder *builder, const Symbol *symbol, const Node *reference);
/* Whether `reference` gives one index to a symbol that has two. */
bool names_row(const Symbol *symbol, const Node *reference);
/* The checked position of that row, from 0. */
Expr row_position(Builder *builder, const Symbol *symbol, const Node *reference);
/* The value of a NODE_INDEX. */
Expr build_indexed(Builder *builder, const Node *node);

/* functions.c */
Expr build_call(Builder *builder, const Node *node);
Expr build_reduction(Builder *builder, const Node *node);

/* statement.c */
void build_body(Builder *builder, const Node *body, Event *event);
/* Element `position` of a state, as the statements so far have left it. */
Expr read_state(Builder *builder, const Symbol *symbol, Expr position);
/* Gives the event the body that was built, and checks the range of each state that it
 * may change. */
void finish_effect(Builder *builder, Event *event);

/* distribution.c */
Expr build_draw(Builder *builder, const Node *node);
const Lifetime *build_lifetime(Builder *builder, const Node *node);
/* For each weight, the condition that a fresh uniform number falls on it or on an earlier one. */
Exprs build_thresholds(Builder *builder, Exprs weights, Place place);
/* A condition that holds with that probability. */
Expr build_chance(Builder *builder, const Node *probability);

/* logs.c */
/* The numbers that a call of column() reads. */
const Table *build_column(Builder *builder, const Node *node);

/* parameters.c */
void declare_const(Builder *builder, const Declaration *declaration);
void declare_design(Builder *builder, const Declaration *declaration);
void check_settings_used(Builder *builder);
