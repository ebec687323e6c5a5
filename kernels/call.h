/* What a back end passes to a program on timers, compiled or interpreted. A lane's record is one
 * double for each column. */
#ifndef STDCLOCK_CALL_H
#define STDCLOCK_CALL_H

#ifdef __OPENCL_VERSION__
#define IN_BUFFER __global
#else
#define IN_BUFFER
#endif

/* The rows `first` up to `end` of one supply are at hand. Row r starts at origin + r * width among
 * the call's variates. */
typedef struct {
    long origin;
    int first, end;
} Window;

typedef enum {
    CALL_FINISHED,
    CALL_PAUSED,
    CALL_FAULT,
    CALL_STANDSTILL,
    CALL_NO_MEMORY
} CallOutcome;

/* The four jobs of a simulator (Cassandras and Gong, 1997), for a profile. Doing nothing shows what
 * a mark costs. */
typedef enum {
    PART_OTHER,
    PART_NOTHING,
    PART_CLOCK,
    PART_VARIATES,
    PART_CALENDAR,
    PART_STATE,
    PARTS
} Part;

enum { LOCKSTEP_LANES = 16, LOCKSTEP_RUN = 8, FOLLOWING_LANES = 512 };

typedef struct Call Call;
typedef struct Witness Witness;
struct Call {
    IN_BUFFER double *record;
    IN_BUFFER double *tile; /* the records of the lanes that follow that one, or run in lockstep */
    int lanes;              /* in the tile */
    double end, limit;      /* it runs to `end`, and takes the turns that are due up to `limit` */
    int budget;             /* turns before it pauses */
    int standstill;         /* turns at one instant before it gives up */
    int timer;              /* the one that was due when it did */
    IN_BUFFER const unsigned *data; /* the kernel's own tables */
    IN_BUFFER const double *variates;
    IN_BUFFER Window *windows;
    IN_BUFFER long *store; /* of its jobs; job_store.h has the layout */
#ifdef __OPENCL_VERSION__
    int starved;   /* whether a window has run out, so that the host must bring more */
    size_t stride; /* between the columns of a record */
#else
    /* Brings the row into its window. If `keeping`, only if no earlier row has to go; else 0. */
    int (*supply)(Call *call, int supply, int row, int keeping);
    volatile int *part; /* may be NULL */
    /* What only the interpreter needs, where a kernel has constants. The witness may be NULL. */
    const struct JobPlan *plan;
    const int *job_table;
    Witness *witness;
#endif
};

/* One work-item's share of a launch. */
typedef struct {
    double end, limit;
    long store;  /* its first word */
    int windows; /* the first of its own */
    int outcome, timer;
} Item;

#endif
