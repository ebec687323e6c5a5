/* What the host passes to an event calendar, compiled or interpreted. A design's record is one double for each slot. */
#ifndef STDCLOCK_CALL_H
#define STDCLOCK_CALL_H

/* Rows `first` up to `end` of one event's variates. */
typedef struct {
    double *values;
    int first, end;
} Window;

typedef enum { CALL_FINISHED, CALL_PAUSED, CALL_FAULT, CALL_STANDSTILL } CallOutcome;

/* The four jobs of a simulator (Cassandras and Gong, 1997), for a profile. Doing nothing shows what a mark costs. */
typedef enum { PART_OTHER, PART_NOTHING, PART_CLOCK, PART_VARIATES, PART_CALENDAR, PART_STATE, PARTS } Part;

enum { LOCKSTEP_LANES = 16, LOCKSTEP_RUN = 8, FOLLOWING_LANES = 512, FOLLOWING_RUN = 100 };

typedef struct Call Call;
struct Call {
    double *record;
    double *followers;      /* the records of the designs that follow this one's events */
    int lanes;              /* how many follow, or run in lockstep from `record` on */
    double end, limit;      /* it runs to `end`, and fires the events up to `limit` */
    double origin, unit;    /* followers count time in whole units from the origin */
    int budget, standstill; /* events before it pauses; events at one instant before it gives up */
    int event;              /* the last one that was due */
    const double *const *tables;
    Window *windows;
    /* Brings the row into the window. If `keeping`, only if no earlier row has to go; false otherwise. */
    int (*supply)(Call *call, int window, int row, int keeping);
    volatile int *part;
};

#endif
