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
    SYMBOL_MEASURE,
    SYMBOL_RESOURCE,
    SYMBOL_PROCESS,
    SYMBOL_TALLY,
} SymbolKind;

/* What follows the dot in `desk.busy`. Each is a symbol with its owner's shape: the first three
 * are states, and the rest tallies. */
typedef enum {
    MEMBER_BUSY,
    MEMBER_WAITING,
    MEMBER_PRESENT,
    MEMBER_WAIT,
    MEMBER_STAY,
    /* Of these only the count is read. */
    MEMBER_REFUSED,
    MEMBER_ABANDONED,
    MEMBER_BEGAN,
    MEMBERS
} Member;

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

typedef struct Symbol Symbol;
struct Symbol {
    SymbolKind kind;
    const Declaration *declaration;
    const char *name;
    bool is_array, has_rows; /* whether it has an index, and a second one */
    Extent extents[2];       /* an index that it lacks has one value */
    size_t count;            /* of its elements, which lie row after row */
    size_t first;            /* its first state, total, event, measure, resource or body */
    Expr *values;            /* of a constant, design variable, period or measure */
    Expansion *expansions;
    Symbol *members[MEMBERS]; /* of a resource or process; NULL where it has none */
    bool shares_body;         /* of an indexed process: whether one body serves all indices */
    struct Tally *tally;      /* what is recorded in a tally, and read from it */
};

typedef struct {
    const char *name;
    Expr value;
    bool assignable;
    bool is_fixed;  /* whether its value holds for all of a job's life, though it is no constant */
    bool is_pinned; /* whether the job keeps it whatever its value, since two ways may meet */
    struct LogSource *row_of; /* if it is no number, but a row of that table */
} Local;

/* Where an expression stands, which decides what it may read. */
typedef struct {
    const char *where; /* "a guard" */
    unsigned allowed;
    Checks *checks; /* where its checks go */
    size_t *draws;
    Expr path;    /* the condition under which it is evaluated; 0 in code that is only checked */
    bool certain; /* whether a check that always fails here is sure to be reached */
    bool in_body; /* of an event or process, whose statements so far it reads */
} Context;

/* What one build finds out too late, so that the next must begin with it. */
typedef struct {
    Map real;     /* the parameters, and the locals of loops, that are not always whole */
    Map unrolled; /* the processes whose indices must be constants */
    Map logs;     /* the tables that were read, and the order in which each is replayed */
    bool has_grown;
} Hindsight;

typedef struct Builder Builder;
struct Builder {
    Arena *arena;
    Graph *graph;
    Model *model;
    const Source *source;
    Settings *settings;
    Ranges ranges;
    Declarations declarations;
    Hindsight *hindsight;
    Map names, event_names, resource_names, totals, warned, files;
    LIST(Symbol *) symbols, tallies;
    LIST(const struct LogSource *) replays; /* the calls of timestamps() */
    const char *log_unit;                   /* the first that a log gave */
    LIST(Local) locals;
    size_t hidden_locals; /* a formula does not see those of the place where it is used */
    Context context;
    /* The body that is being built. */
    const char *owner; /* "event 'serve[2]'", for messages */
    Place owner_place;
    struct Flow *flow;                /* NULL in an event */
    Statements body[STATEMENT_KINDS]; /* of that event or passage so far, kind by kind */
    Starts starts;
    Map assigned; /* from a state to its position among those that set one */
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
/* An event, process or tally; or NULL. */
Symbol *find_counted(const Builder *builder, const char *name);
Symbol *find_resource(const Builder *builder, const char *name);
/* Says that `name` is not of the kind, or for SYMBOL_EVENT that count() cannot take it. */
_Noreturn void fail_not_a(Builder *builder, SymbolKind kind, const Node *name);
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
/* Adds the binders as locals, for an element whose position is known only as the model runs. */
void bind_indices(Builder *builder, const Symbol *symbol, Expr position);
/* Returns the context that it replaces. */
Context enter_context(Builder *builder, Context context);
void enter_design_context(Builder *builder, const char *where);
void enter_state_context(Builder *builder, const char *where, Checks *checks, Expr path);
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
/* `a text b`, for any operator but "and" and "or"; else NULL. */
Expr apply_operator(Builder *builder, const char *text, Expr a, Expr b);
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
/* Element `i` of an array that was given for the whole symbol, or else the one value. Call it for
 * each element in turn, with the same `array`. */
Expr value_for_element(Builder *builder, const Node *node, const Symbol *symbol, size_t i,
                       Exprs *array);

/* Neighbouring elements of a symbol: one, a row or all. */
typedef struct {
    const Symbol *symbol;
    size_t first, count;
    const char *name;
} Span;

typedef Expr SpanReader(Builder *builder, Span span, const void *data);
/* What `read` gives for the elements that `reference` names; without an index that is all. */
Expr build_over_span(Builder *builder, const Symbol *symbol, const Node *reference,
                     SpanReader *read, const void *data);

/* functions.c */
Expr build_call(Builder *builder, const Node *node);
Expr build_reduction(Builder *builder, const Node *node);

/* declaration.c */
/* Refuses more than the limit. */
void expect_states(Builder *builder, size_t count, Place place);

/* events.c */
void declare_event(Builder *builder, const Declaration *declaration);
/* Adds an event with the declaration's guard and timing, and no effect yet. `exists` is 0 for one
 * that is only checked. It is the owner until `end_body`. */
Event *begin_event(Builder *builder, const Declaration *declaration, const char *name, Expr exists);
/* Enters the context of its body. */
void begin_body(Builder *builder, Event *event);
void end_body(Builder *builder, Event *event);
/* A lifetime that ends so many times, all at time 0. */
const Lifetime *at_time_zero(Builder *builder, size_t times);
void expect_events(Builder *builder, size_t count, Place place);

/* statement.c */
/* Runs the block's statements where `condition` holds. */
void run_block(Builder *builder, const Node *block, Expr condition);
/* For each branch of a `choose`, the condition that it or an earlier one is taken. */
Exprs build_choices(Builder *builder, const Node *node);
/* Adds to an element of a state, on the present path. */
void add_to_state(Builder *builder, const Symbol *symbol, Expr position, double amount);
/* Element `position` of a state, as the statements so far have left it. */
Expr read_state(Builder *builder, const Symbol *symbol, Expr position);
/* Moves the statements so far to `effect`, and checks the range of each state that they may
 * change. */
void finish_effect(Builder *builder, Step *effect, Place place);

/* distribution.c */
Expr build_draw(Builder *builder, const Node *node);
const Lifetime *build_lifetime(Builder *builder, const Node *node);
/* How long a job holds or waits: a distribution, or a number. `word` is the one before it. */
Lifetime *build_time(Builder *builder, const Node *node, const char *word);
/* For each weight, the condition that a fresh uniform number falls on it or on an earlier one. */
Exprs build_thresholds(Builder *builder, Exprs weights, Place place);
/* A condition that holds with that probability. */
Expr build_chance(Builder *builder, const Node *probability);

/* logs.c */
/* The numbers that a call of column() reads. */
const Table *build_column(Builder *builder, const Node *node);
/* Warns of timestamps that do not fit the horizon, or each other. */
void finish_logs(Builder *builder);

/* rows.c */
/* Whether that part of an event or process reads the row of its timestamps. */
bool reads_own_row(const Builder *builder, const Declaration *declaration, const Node *part);
/* If it has timestamps, adds the local for their row. `number` counts the firings from 0. */
void bind_own_row(Builder *builder, const Declaration *declaration, Expr number);
/* False, with nothing done, unless the `let` draws a whole row. */
bool bind_drawn_row(Builder *builder, const Node *let);
/* Whether the node reads a column of a row, as row.class or row(column = "class") does. */
bool is_cell(const Builder *builder, const Node *node);
Expr build_cell(Builder *builder, const Node *node);
/* NULL unless the operation has such a node on one side and text on the other. */
Expr build_text_comparison(Builder *builder, const Node *node);

/* parameters.c */
void declare_const(Builder *builder, const Declaration *declaration);
void declare_design(Builder *builder, const Declaration *declaration);
void check_settings_used(Builder *builder);
