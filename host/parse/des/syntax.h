/* The syntax tree of a model. */
#pragma once

#include "parse/des/lexer.h"

typedef enum {
    NODE_NUMBER,
    NODE_STRING,
    NODE_NAME,
    NODE_LIST,        /* [items] */
    NODE_INDEX,       /* a[b], or a[b, c] */
    NODE_MEMBER,      /* a.text */
    NODE_CALL,        /* text(items) */
    NODE_NAMED,       /* text = a, as an argument */
    NODE_REDUCTION,   /* text(a: b), where a is a binder */
    NODE_UNARY,       /* text a */
    NODE_BINARY,      /* a text b */
    NODE_CONDITIONAL, /* a ? b : c */
    NODE_RANGE,       /* a..b step c */
    NODE_BINDER,      /* text in a..b */

    NODE_BLOCK,  /* { items } */
    NODE_ASSIGN, /* a text b */
    NODE_LET,    /* let text = a */
    NODE_IF,     /* items are branches; the last may have no condition */
    NODE_CHOOSE, /* items are branches */
    NODE_BRANCH, /* a: b */
    NODE_FOR,    /* for a b */
    NODE_RECORD, /* record a = b */
    NODE_START,  /* start a(items) */

    /* The actions, which only a process has. `text` is the first word. */
    NODE_HOLD,    /* hold a */
    NODE_SEIZE,   /* seize a items else c, or use a for b items else c; the items are named */
    NODE_RELEASE, /* release a */
    NODE_WHILE,   /* while a b */
    NODE_LEAVE,
} NodeKind;

typedef struct Node Node;

struct Node {
    NodeKind kind;
    Place place;
    const char *text;
    double number;
    const Node *a, *b, *c;
    LIST(const Node *) items;
};

typedef enum {
    DECLARE_CONST,
    DECLARE_DESIGN,
    DECLARE_REQUIRE,
    DECLARE_STATE,
    DECLARE_COUNTER,
    DECLARE_FORMULA,
    DECLARE_EVENT,
    DECLARE_PERIOD,
    DECLARE_HORIZON,
    DECLARE_STOP,
    DECLARE_MEASURE,
    DECLARE_OBJECTIVE,
    DECLARE_RESOURCE,
    DECLARE_PROCESS,
    DECLARE_TALLY,
    DECLARE_WARMUP,
} DeclarationKind;

typedef struct {
    DeclarationKind kind;
    Place place;
    const char *name;
    const Node *shape;     /* of an array: its length, or a binder */
    const Node *row_shape; /* the same for a second index */
    const Node *domain;    /* what follows `in`; NULL for a real state */
    const Node *value;     /* the main expression; an objective's limits are the items of a list */
    const Node *guard, *body;
    const Node *room;       /* of a resource's queue */
    const Node *parameters; /* of a process that `start` begins: a list of names */
    bool after, once, maximize, preemptive;
} Declaration;

typedef LIST(Declaration) Declarations;

Declarations parse_model(Arena *arena, const Source *source);

/* A node at the token, with the token's text. */
Node *node_new(Cursor *cursor, NodeKind kind, const Token *token);
/* Where the text of an expression begins; an operation's own place is its operator. */
Place node_start(const Node *node);
/* Whether the test holds for the node, which may be NULL, or for any under it. */
bool node_contains(const Node *node, bool (*test)(const Node *, const void *), const void *data);
/* Whether the name stands anywhere in an expression, which may be NULL. */
bool node_mentions(const Node *node, const char *name);

const Token *parse_name(Cursor *cursor);
const Node *parse_expression(Cursor *cursor);
const Node *parse_binder(Cursor *cursor);
/* Takes the "]" after one index or two. */
void close_indices(Cursor *cursor);
/* The name in `name` or `name[i]`. */
const Node *name_in(const Node *reference);
/* reference = NAME [ "[" expression [ "," expression ] "]" ] */
const Node *parse_reference(Cursor *cursor);
/* Takes what follows an opening bracket, and makes it the node's items. */
const Node *parse_items(Cursor *cursor, Node *node, const char *closer);

/* parse_statement.c */
const Node *parse_block(Cursor *cursor);
/* An expression, with a hint if "=" follows it. */
const Node *parse_condition(Cursor *cursor);
/* Words that cannot begin anything else may start a new line. */
bool accept_on_any_line(Cursor *cursor, const char *word);
void skip_separators(Cursor *cursor);
void end_statement(Cursor *cursor);
