/* Continuous-time Markov chains in the PRISM language, and their properties. */
#pragma once

#include "parse/des/builder.h"

typedef struct {
    const char *name;
    Place place;
    const Node *value; /* NULL for a constant that --set must give */
    bool whole, is_boolean;
} Definition;
typedef LIST(Definition) Definitions;

typedef struct {
    const char *name;
    Place place;
    const Node *low, *high, *start; /* a Boolean has the range 0..1 */
    bool is_boolean;
} PrismVariable;
typedef LIST(PrismVariable) PrismVariables;

typedef struct {
    const Node *rate;
    LIST(const Node *) assignments; /* each has the variable as its text, and the value as `a` */
} PrismUpdate;

typedef struct {
    const char *action; /* "" if it has none */
    Place place;
    const Node *guard;
    LIST(PrismUpdate) updates;
} Command;

typedef struct {
    const char *name, *base; /* `base` is the module that it renames, or NULL */
    Place place;
    PrismVariables variables;
    LIST(Command) commands;
    Strings renaming; /* old, new, old, new, ... */
} Module;

typedef struct {
    const char *action; /* NULL for a state reward */
    const Node *guard, *value;
} RewardItem;

typedef struct {
    const char *name;
    LIST(RewardItem) items;
} Rewards;

typedef enum {
    CLAUSE_PROBABILITY,
    CLAUSE_STEADY,
    CLAUSE_REWARD_STEADY,
    CLAUSE_REWARD_AT,
    CLAUSE_REWARD_UP_TO,
    CLAUSE_REWARD_TOTAL,
    CLAUSE_REWARD_BEFORE,
    CLAUSE_FILTER,
    /* The temporal operators. */
    CLAUSE_NEXT,
    CLAUSE_EVENTUALLY,
    CLAUSE_ALWAYS,
    CLAUSE_UNTIL,
    CLAUSE_WEAK_UNTIL,
    CLAUSE_RELEASE,
} ClauseKind;

/* An operator that only properties have. In an expression it is a name node whose text is "?", with
 * its position as the number. A part that it lacks is NULL. */
typedef struct {
    ClauseKind kind;
    Place place;
    const Node *left;    /* of U, W and R; the states of a filter */
    const Node *operand; /* the only one, or the right one */
    const Node *from, *to;
    const Node *rewards; /* a name or a number; NULL for the first */
    const char *relation;
    const Node *bound;
    FilterKind filter;
    bool is_range; /* a filter that asks for the maximum beside the minimum */
} Clause;

typedef struct {
    const char *name;
    const Node *value;
    const char *unreadable; /* why it could not be parsed, or NULL */
    /* Whether it has more than arithmetic on single F, G, U, W, S, I and C<=t. Checkpoints count on
     * the other properties being simulated first, and by themselves. */
    bool is_elaborate;
    bool is_expanding;
} Property;

typedef struct {
    Definitions constants, formulas, labels;
    PrismVariables globals;
    LIST(Module) modules;
    LIST(Rewards) rewards;
    const Node *start; /* of an `init` block */
    LIST(Clause) clauses;
    LIST(Property) properties;
} PrismFile;

/* By its file's extension, or else by its first word. */
bool is_prism(const Source *source);
PrismFile *prism_parse(Arena *arena, const Source *source);
/* Adds the properties, and the constants and labels beside them. */
void prism_parse_properties(Arena *arena, const Source *source, PrismFile *file);
/* The model has a measure for each property, and the parts that estimate them. */
Model *prism_build(Arena *arena, const Source *source, PrismFile *file, Settings *settings);

/* What follows is shared by the files of this folder. */

/* NULL if the node is none. */
static inline const Clause *clause_of(const PrismFile *file, const Node *node) {
    bool is_one = node->kind == NODE_NAME && node->text[0] == '?';
    return is_one ? &file->clauses.at[(size_t)node->number] : NULL;
}

static inline bool is_temporal(const Clause *clause) {
    return clause && clause->kind >= CLAUSE_NEXT;
}

typedef struct {
    Cursor cursor;
    PrismFile *file;
    bool in_property;
    bool in_path; /* where the temporal operators are words of the language */
} PrismParser;

PrismParser prism_parser(Arena *arena, const Source *source, PrismFile *file);
/* Expressions become the nodes of our own language. */
const Node *prism_expression(PrismParser *parser);
/* One without comparisons or logic, as a time bound is. */
const Node *prism_sum(PrismParser *parser);
/* A P, S or R operator, or a filter. */
const Node *prism_query(PrismParser *parser);
/* What stands in round brackets: an expression, or in a path a path. */
const Node *prism_bracketed(PrismParser *parser);
/* A `const`, `formula` or `label`; false if none comes next. */
bool prism_definition(PrismParser *parser);
Node *prism_node(PrismParser *parser, NodeKind kind, const char *text, const Node *a,
                 const Node *b);
const Node *prism_number(PrismParser *parser, double value);

typedef struct {
    Builder builder;
    PrismFile *file;
    Map names, labels;
    const Module *module; /* whose renaming applies, or NULL */
    Strings actions;      /* of each event */
    Checks *design_checks;
    Queries *queries;
    Map known_queries;  /* from what identifies one to 1 more than its number */
    Map automata;       /* from the moves of one to itself */
    Map properties;     /* from a name to the first property that has it */
    Property *property; /* that is being read */
    bool wants_maximum; /* of its range */
} Translator;

/* translate.c: whether an expression that was built is true or false, and not a number. */
bool is_condition(const Translator *translator, const Node *node);

/* formulas.c */
Queries *queries_new(Translator *translator);
Expr build_clause(Translator *translator, const Node *node);
/* NULL if no property has that name. */
Expr build_named_property(Translator *translator, const Node *name);
/* The formula for the query, which is added unless there is one like it. */
Expr add_query(Translator *translator, Query query);
/* Makes each "1 - chance" a query of its own, so that a small one keeps its digits. */
Expr with_negated_queries(Translator *translator, Expr formula);
/* A formula inside an operator. Its checks go to the query. */
Expr build_operand(Translator *translator, Query *query, const Node *node, Expr path);
/* Accepts NULL. */
Expr build_time_bound(Translator *translator, const Node *node);

/* paths.c */
Expr build_path_chance(Translator *translator, const Node *path, Place place);
/* Gives the query the goal or the automaton at which its reward ends. */
void set_reward_end(Translator *translator, Query *query, const Node *path);

/* automaton.c: for a path formula that a finite part of a path shows to hold, or with `negated` to
 * fail. NULL if its form does not show it to be one. */
const Automaton *build_automaton(Translator *translator, Query *query, const Node *path,
                                 bool negated);
/* For X of a formula of the state. */
const Automaton *build_next_automaton(Translator *translator, Query *query, const Node *operand);
bool has_temporal(const PrismFile *file, const Node *node);

/* start.c */
/* The formula in the start state, without the filters that plainly pick no other. */
Expr at_start(Translator *translator, Expr formula);
bool picks_start_alone(Translator *translator, Expr states);

/* parts.c */
/* A formula at the start, to be estimated as one measure. */
typedef struct {
    const char *name;
    Expr formula;
    size_t slot;
    size_t rank; /* only those of one rank share a part, and the lower ranks come first */
} Estimand;
typedef LIST(Estimand) Estimands;

/* Whether one kind of run gives the formula, with an interval of its own. */
bool fits_one_part(Translator *translator, Expr formula);
void add_parts(Translator *translator, Estimands estimands);

/* properties.c */
void add_properties(Translator *translator);
