/* Cuts the body of a process into passages. */
#pragma once

#include "parse/des/jobs/jobs.h"

/* One body, while it is built. The open passage is always the model's last. A local's number in
 * the job is its place among the builder's locals. */
typedef struct Flow {
    Symbol *symbol;
    size_t process;
    size_t position, began; /* the locals that hold the job's index, from 0, and when it began */
    size_t draws;
    Checks checks;      /* of the open passage */
    bool may_have_left; /* whether a `leave` may keep a job from getting this far */
} Flow;

/* A way out of a passage, to one that is yet to be opened. */
typedef enum { BY_NEXT, BY_OTHERWISE, BY_REFUSED } Door;

typedef struct {
    size_t passage;
    Door door;
} Exit;

/* Where ways part and meet again. */
typedef struct {
    LIST(Exit) ends;
    size_t locals;     /* that were there when they parted */
    Local *outside;    /* as they were before that */
    Local *at_parting; /* as each way finds them */
    Type *types;       /* the widest that any way leaves in each */
    bool certain;
} Fork;

/* flow.c */
/* Whether the statements are run, and not only checked. */
static inline bool is_reached(const Builder *builder) {
    return !is_value(builder->context.path, 0);
}
/* Opens a passage that nothing leads to yet. */
void open_passage(Builder *builder);
void open_after(Builder *builder, size_t passage, Door door);
/* Ends the open passage with the action's fields, and returns its number. */
size_t close_passage(Builder *builder, Passage action);
/* A local that the user cannot name. Returns its number. */
size_t add_hidden_local(Builder *builder, Expr value);
/* Call it before closing the passage at which the ways of `statement` part. */
Fork fork_new(Builder *builder, const Node *statement);
/* Call it after closing that passage. */
void fork_part(Builder *builder, Fork *fork);
void fork_begin_way(Builder *builder, Fork *fork, size_t passage, Door door);
void fork_end_way(Builder *builder, Fork *fork, Place place);
/* Opens the passage at which the ways that were ended meet. */
void fork_join(Builder *builder, Fork *fork);

/* Whether an `if` or a `choose` needs passages for its branches. */
bool forks(const Builder *builder, const Node *node);
void fork_if(Builder *builder, const Node *node);
void fork_choose(Builder *builder, const Node *node);
void run_while(Builder *builder, const Node *node);

/* The type that a parameter or a local of a loop is taken to have. `key` is its name in the syntax
 * tree, whose address identifies it. */
Type assumed_type(const Builder *builder, const char *key);
void note_type(Builder *builder, const char *key, Type type);

/* actions.c */
void run_action(Builder *builder, const Node *node);
/* Closes the open passage with the job's end. */
void end_job(Builder *builder, Place place);
