/* Continuous-time Markov chains in the PRISM language, and their properties. */
#pragma once

#include "parse/des/builder.h"

typedef struct {
    const char *name;
    Place place;
    const Node *value; /* NULL for a constant that --set must give */
    bool whole;
} Definition;
typedef LIST(Definition) Definitions;

typedef struct {
    const char *name;
    Place place;
    const Node *low, *high, *start; /* a Boolean has the range 0..1 */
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
    QUERY_STEADY,
    QUERY_UNTIL,
    QUERY_REWARD_STEADY,
    QUERY_REWARD_AT,
    QUERY_REWARD_UP_TO,
    QUERY_REWARD_UNTIL
} QueryKind;

/* One P, S or R operator. In an expression it is a name node whose text is "?", with its position
 * as the number. */
typedef struct {
    QueryKind kind;
    Place place;
    const Node *holds, *goal; /* holds U goal */
    const Node *from, *to;    /* each may be NULL */
    const Node *rewards;      /* a name or a number; NULL for the first */
    bool negated;
} Query;

typedef struct {
    const char *name;
    const Node *value;
    const char *unreadable; /* why it could not be parsed, or NULL */
} Property;

typedef struct {
    Definitions constants, formulas, labels;
    PrismVariables globals;
    LIST(Module) modules;
    LIST(Rewards) rewards;
    const Node *start; /* of an `init` block */
    LIST(Query) queries;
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

typedef struct {
    Cursor cursor;
    PrismFile *file;
    bool in_property;
} PrismParser;

PrismParser prism_parser(Arena *arena, const Source *source, PrismFile *file);
/* Expressions become the nodes of our own language. */
const Node *prism_expression(PrismParser *parser);
/* One without comparisons or logic, as a time bound is. */
const Node *prism_sum(PrismParser *parser);
const Node *prism_query(PrismParser *parser);
/* A `const`, `formula` or `label`; false if none comes next. */
bool prism_definition(PrismParser *parser);
Node *prism_node(PrismParser *parser, NodeKind kind, const char *text, const Node *a,
                 const Node *b);
const Node *prism_number(PrismParser *parser, double value);

typedef struct Translator Translator;
struct Translator {
    Builder builder;
    PrismFile *file;
    Map names, labels;
    const Module *module; /* whose renaming applies, or NULL */
    Strings actions;      /* of each event */
    Expr (*query)(Translator *translator, const Query *query);
    void *data;
    Checks *design_checks;
};

void add_properties(Translator *translator);
