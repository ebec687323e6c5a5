/* The engine of the methods that keep an event calendar, as the files of this folder share it. */
#pragma once

#include "lower/calendar/calendar.h"
#include "model/tape.h"
#include "run/calendar/variates.h"
#include "run/engine.h"

typedef struct {
    Engine engine;
    const Calendar *calendar;
    const Variates *variates;
    double epoch;     /* the longest, in model time */
    int standstill;   /* events at one instant that show an endless loop */
    double turn_cost; /* in operations */
    uint32_t *spent;  /* for each design, 1 more than the event whose trace it used up */
    uint32_t
        leader; /* if the program has one: its design, among those of the calendar's analysis */
} CalendarEngine;

/* engine.c */

/* Fills in an engine that has no back end yet, and whose epochs have no limit. */
void calendar_engine_begin(CalendarEngine *own, Job *job, Arena *arena, const Calendar *calendar,
                           const EngineRequest *request);
/* Takes the rates and the length of an epoch from a pilot run, and opens the back end. */
void calendar_engine_place(CalendarEngine *own, Arena *arena, const EngineRequest *request,
                           EventRates rates, bool stores_variates);

/* paths.c and epochs.c */

typedef struct {
    Paths paths;
    Lifetimes stream;
    CalendarEngine *engine;
    const Program *program;
    size_t width;             /* of a record */
    long **stores;            /* of each row's jobs, or NULL */
    double *starts, *records; /* the leader's start comes after those of the group */
    Tile *tiles;
    size_t tiles_per_path, room; /* for paths */

    LIST(size_t) periodic; /* the parameters that change with the period */
    Tape *periodic_tape;
    double **memory; /* of each worker */

    double origin, until; /* of the stretch in hand */
    bool unfinished;      /* whether its totals have yet to be collected */
    double *const *totals;
    TimerBlock block;
    size_t next; /* the first tile of the next block */
    const Tile *troubled;

    /* A method may keep these; a checkpoint holds them. */
    double unit;   /* of time */
    double *notes; /* one for each row, or NULL */
} CalendarPaths;

extern const PathsKind ON_TIMERS;

Paths *calendar_open_paths(Engine *engine, Arena *arena, Group group, size_t paths);

static inline Tile *end_of_tiles(const CalendarPaths *run) {
    return run->tiles + run->paths.count * run->tiles_per_path;
}

static inline size_t tile_row(const CalendarPaths *run, const Tile *tile, size_t lane) {
    return tile->path * run->paths.group.count + tile->first + lane;
}

/* Moves the totals of a tile to the caller's. Those of time count in `unit`. */
void hand_over(CalendarPaths *run, const Tile *tile, double unit);

/* Computes the records that paths start with, and gives the paths their stream. */
void open_epochs(CalendarPaths *run);
/* Recomputes what a checkpoint does not hold of a tile. */
void resume_epoch(const CalendarPaths *run, Tile *tile);

static inline CalendarPaths *paths_of(Lifetimes *stream) {
    return (CalendarPaths *)((char *)stream - offsetof(CalendarPaths, stream));
}

/* stores.c: the memory that grows as a lane runs, for its jobs and its histograms. */

void open_stores(CalendarPaths *run);
void restart_stores(CalendarPaths *run);
CallOutcome tend_lane(Lifetimes *stream, Tile *tile, size_t lane, CallOutcome outcome);
void serialise_stores(CalendarPaths *run, Archive *archive);

/* mistakes.c */

/* The record of a job that waits for others that wait for ever; 0 if there is none, and -1 if
 * memory is exhausted. */
int find_deadlock(const JobProgram *jobs, const double *record, const long *store);
/* The trouble that a store notes, unless that is a check that failed. It may set the time. */
Fault explain_jobs(Arena *arena, const JobProgram *jobs, const double *record, const long *store,
                   double *time);
