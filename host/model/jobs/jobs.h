/* Processes and resources, as the model form keeps them.
 *
 * A process's body is cut into passages. Each is one step, in which no time passes, and then one
 * action, which says where the job goes on. */
#pragma once

#include "model/step.h"

typedef struct Lifetime Lifetime;

typedef struct {
    const char *name; /* "bed[2]" */
    Place place;
    Expr servers, room;  /* over designs, periods and states; either may be infinite */
    Checks checks;       /* hold wherever those are evaluated */
    double most_servers; /* in any design, period and state */
    bool preemptive;
    size_t busy, waiting; /* its states, which only the actions change */
} Resource;

/* One body. An indexed process has one for each index, or one for all with the index as a local. */
typedef struct {
    const char *name;
    Place place;
    size_t first, end; /* its passages; jobs begin at the first */
    size_t locals;
    /* If one body serves all indices, local 0 is the position among these names. Else NULL. */
    const char *const *names;
    size_t indices;
    size_t present; /* the state that counts the jobs of its first index, or NO_STATE */
} Process;

#define NO_STATE SIZE_MAX

/* Begins a job, which runs once the present one waits. */
typedef struct {
    Expr when;
    size_t process;
    Exprs arguments; /* the first values of its first locals; NULL where one is never read */
    Place place;     /* of its statement, if it has one */
} Start;

typedef LIST(Start) Starts;

typedef enum {
    ACTION_GO_ON,
    ACTION_BRANCH, /* to `next` if the condition holds, and else to `otherwise` */
    ACTION_REPEAT, /* the only action that leads back to an earlier passage */
    ACTION_HOLD,
    ACTION_SEIZE, /* to `next` with a server, to `refused`, or to `otherwise` on giving up */
    ACTION_RELEASE,
    ACTION_END,
} Action;

#define NO_PASSAGE SIZE_MAX

/* All its expressions read the state and the locals from before it. Their random leaves are
 * numbered through the whole process. */
typedef struct {
    size_t process;
    Step effect;
    Statements locals; /* that it sets */
    Starts starts;
    bool *is_live; /* of each local: whether its value on entry may be read */

    Action action;
    Place place;
    size_t next, otherwise, refused; /* NO_PASSAGE where the action has none */
    Expr condition;
    Lifetime *time; /* of a hold, or the patience of a seize; its checks are in the effect */
    /* The resource is number `first_resource + position`, among `resources`. */
    size_t first_resource, resources;
    Expr position;
    Expr priority; /* NULL for 0 */
    /* Whether it is one of the three actions of a `use`. The hold and the release then have no
     * position: theirs is the resource that was last seized. */
    bool is_use;
} Passage;

typedef struct {
    LIST(Resource) resources;
    LIST(Process) processes;
    LIST(Passage) passages;
    /* States that the calendar sets when it stops: whether some job waits for time to pass, and
     * whether the design has passed the limit on jobs. */
    size_t timed, overloaded;
    /* Jobs that try again may pile up in no queue. The host then sets this state to the number
     * of all jobs, which shows that. Otherwise it is NO_STATE. */
    size_t crowd;
    const struct Demand *demand;
} Jobs;

/* How many locals a job has at the passage of that number. */
static inline size_t locals_at(const Jobs *jobs, size_t passage) {
    return jobs->processes.at[jobs->passages.at[passage].process].locals;
}

/* Where each expression of the passage is kept, those of its messages too. */
Parts passage_parts(Arena *arena, const Passage *passage);
/* A copy with all of them rewritten. */
Passage passage_rewritten(const Passage *passage, Rewriter *rewriter);
/* Whether any of them depends on the leaves named by `uses`. */
bool passage_uses(Arena *arena, const Passage *passage, unsigned uses);

/* The passages that it may lead to. */
typedef struct {
    size_t at[3], count;
} Successors;

Successors successors_of(const Passage *passage);

/* The one resource that the action can mean, or SIZE_MAX if that is computed as the model runs. */
static inline size_t fixed_resource(const Passage *passage) {
    if (passage->resources == 1) return passage->first_resource;
    if (!passage->position || !is_constant(passage->position)) return SIZE_MAX;
    return passage->first_resource + (size_t)passage->position->value;
}

/* Resources `first` up to `end`: all that the action may mean. */
typedef struct {
    size_t first, end;
} ResourceRange;

ResourceRange resources_of(const Passage *passage);
