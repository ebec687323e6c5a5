/* How a lane keeps its jobs, and the tables that say what they do. The host and the kernels share
 * these types. */
#ifndef STDCLOCK_JOB_STORE_H
#define STDCLOCK_JOB_STORE_H

/* A lane with more jobs than this at once is overloaded. */
enum { MOST_JOBS = 1000000 };

typedef enum {
    JOBS_SOUND,
    JOBS_FAILED_CHECK, /* the culprit is the step */
    JOBS_NOT_HELD,     /* the passage that releases it */
    JOBS_STANDSTILL,   /* the passage that no time passes in */
    JOBS_FLOOD,        /* the first passage of the jobs that a loop keeps starting */
    JOBS_RESTLESS,     /* the resource whose number of servers never settles */
    JOBS_DEADLOCK,     /* the record of a job that waits for ever; only the host finds this */
} JobTrouble;

/* A store is one block of 8-byte words: this header, the Lines of each resource, the records and
 * the alarms. A record is named by the number of its first word, so 0 names none, and the host can
 * add records without changing any name. */
typedef struct {
    long alarms_set; /* so far */
    long arrivals;   /* jobs that events have begun since time 0 */
    long failures;   /* requests that were refused or given up */
    int alarms_at;   /* the word at which the records end */
    int unused_at;   /* the first record that was never used */
    int free, spare; /* the last record that was given up; how many records are not in use */
    int present;     /* jobs */
    int leaves;      /* of the tree of alarms; a power of two */
    int free_leaf;   /* the last that was given up, or 0 */
    int vacancy;     /* a leaf whose alarm is over but still in the tree, or 0 */
    int first_ready, last_ready; /* the jobs that will run at this instant */
    int unsettled;               /* whether jobs have changed what events depend on */
    int needs_host;              /* to make room, or to end an overloaded lane */
    int is_overloaded;
    int trouble, culprit;
    int unused; /* so that no byte of a saved store is padding */
} JobStore;

enum {
    JOB_WAITS = 1,       /* in the queue of its resource */
    JOB_INTERRUPTED = 2, /* it has had the server that it waits for */
    JOB_BEGUN = 4,       /* its service at a preemptive resource has */
};

/* A job, which its locals follow. The same record serves as a level of a line, or as a claim: a
 * server that a job holds. Those two have no flags. */
typedef struct {
    double priority;
    double time; /* when it joined a queue, or will be served; once interrupted, what is left */
    long order;  /* of its alarm among equal ones */
    int passage; /* where it goes on; or, in a queue for the first time, where it asked */
    int flags;
    int resource;       /* that it last asked for */
    int alarm;          /* its leaf among the alarms, or 0 */
    int next, previous; /* in its line */
    int link;           /* the next job that is ready, claim of a job, or free record */
    int claims;         /* its newest; of a level, its first job */
} JobRecord;

/* When a job's hold or patience ends. A time is never negative, so its bits are in its order. */
typedef struct {
    long due; /* the bits of the time */
    long job; /* in a leaf that is free: the next such, or 0 */
} Alarm;

/* Later than any time, and different for each leaf. */
#define NEVER_DUE(leaf) (((long)0x7ff << 52) + (leaf))

/* Only a preemptive resource keeps the jobs that it serves. */
typedef struct {
    int waiting, serving;
} Lines;

/* The rows of the table. Their fields are columns of the lane, unless they say otherwise. */
enum { RESOURCE_BUSY, RESOURCE_WAITING, RESOURCE_SERVERS, RESOURCE_ROOM, RESOURCE_FLAGS };
enum { RESOURCE_FIELDS = RESOURCE_FLAGS + 1 };
enum {
    RESOURCE_ORDERED = 1, /* by priority */
    RESOURCE_PREEMPTIVE = 2,
    RESOURCE_VARIES = 4, /* its servers do */
};

/* A start's first column says whether it happens, and the next ones hold the job's first locals. */
enum { START_PASSAGE, START_COLUMN, START_LOCALS, START_FIELDS };

enum {
    PASSAGE_STEP, /* 1 more than its number, or 0 */
    PASSAGE_FIRST_START,
    PASSAGE_STARTS,
    PASSAGE_FLAGS,
    PASSAGE_ACTION,
    PASSAGE_RESOURCE, /* its number, or -1 if that is computed */
    PASSAGE_NEXT,
    PASSAGE_OTHERWISE,
    PASSAGE_REFUSED,
    PASSAGE_FIELDS
};
enum {
    PASSAGE_CLAIMS = 1,    /* it follows a `seize` */
    PASSAGE_RESTAFFS = 2,  /* its step changes what servers depend on */
    PASSAGE_UNSETTLES = 4, /* or what events do */
    PASSAGE_IN_USE = 8,
    PASSAGE_PREEMPTIBLE = 16,
    PASSAGE_HAS_PRIORITY = 32,
    PASSAGE_HAS_PATIENCE = 64,
};
/* The actions of the model form, and one for the passage that follows an event. */
enum { DO_GO_ON, DO_BRANCH, DO_REPEAT, DO_HOLD, DO_SEIZE, DO_RELEASE, DO_END, DO_NOTHING };

/* What is fixed for a program. A compiled kernel has it as a constant, and so drops the code for
 * all that its model does not use. */
typedef struct JobPlan {
    /* Where the parts of the table start. The last two list the resources whose servers vary, and
     * for each timer the passage that follows its event, or -1. */
    int resources_at, starts_at, passages_at, varying_at, sequels_at;
    int resources, varying, passages;
    /* The columns of the running job's locals, and those in which a step leaves what its action
     * needs. `value` is a condition, or the time at which a hold or patience ends. */
    int first_local, locals, value, resource, priority;
    int timed;    /* the state that says whether any alarm is set */
    int staffing; /* 1 more than the step that computes the servers, or 0 */
    int margin;   /* the most records that a job can take before the host may be asked */
    int has_order, has_preemption, has_patience, has_claims;
    int may_unsettle; /* whether jobs change anything that events depend on */
    int has_ties;     /* whether times are kept to their decimals */
    int servers_read_jobs, events_read_jobs; /* that is, `busy` or `waiting` */
} JobPlan;

#define RECORD_WORDS(plan) ((int)(sizeof(JobRecord) / 8) + (plan).locals)
#define FIRST_RECORD(plan) ((int)(sizeof(JobStore) / 8) + (plan).resources)
#define RECORDS_IN(plan, store) (((store)->alarms_at - FIRST_RECORD(plan)) / RECORD_WORDS(plan))
/* The records are a power of two, and each may need a leaf of the tree of alarms. */
#define WORDS_FOR(plan, records) (FIRST_RECORD(plan) + (RECORD_WORDS(plan) + 4) * (long)(records))

/* Any job may come to need a level of its own, at a moment when the host cannot be asked. */
#define IS_CROWDED(plan, store)                                                                    \
    ((store)->spare < (plan).margin + ((plan).has_order ? (store)->present : 0))

#endif
