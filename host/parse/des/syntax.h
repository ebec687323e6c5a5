/* The syntax tree of a model. */
#pragma once

#include "parse/des/lexer.h"

typedef enum {
    NODE_NUMBER,
    NODE_STRING,
    NODE_NAME,
    NODE_LIST,        /* [items] */
    NODE_INDEX,       /* a[b], or a[b, c] */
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
    bool after, maximize;
} Declaration;

typedef LIST(Declaration) Declarations;

Declarations parse_model(Arena *arena, const Source *source);

/* A node at the token, with the token's text. */
Node *node_new(Cursor *cursor, NodeKind kind, const Token *token);
/* Where the text of an expression begins; an operation's own place is its operator. */
Place node_start(const Node *node);
/* Whether the name stands anywhere in an expression, which may be NULL. */
bool node_mentions(const Node *node, const char *name);

const Token *parse_name(Cursor *cursor);
const Node *parse_expression(Cursor *cursor);
const Node *parse_binder(Cursor *cursor);
/* Takes the "]" after one index or two. */
void close_indices(Cursor *cursor);
