/* One command in progress: its options, model, designs, threads and warnings. */
#pragma once

#include "base/archive.h"
#include "base/pool.h"
#include "base/progress.h"
#include "model/space/designs.h"
#include "run/options.h"

#include <stdatomic.h>

/* A column of a list of designs that is only carried to the output. */
typedef struct {
    const char *name;
    const char **texts; /* for each design */
} Label;

/* The processes of an MPI job. */
typedef struct {
    size_t rank, size;
    size_t on_node; /* how many ranks before it are on its machine */
    size_t cores;   /* its share of those that it may use */
    /* Each rank has put its own bytes in place, before `ends[rank]`. Afterwards every rank
     * has all. */
    void (*gather)(void *bytes, const size_t *ends);
} Team;

/* So few lanes take a kernel hardly longer than one does, so ranks share their time instead. */
enum { TOGETHER_LANES = 512 };

typedef struct Checkpoint Checkpoint;

/* All that decides the path of one design. Each stop begins an epoch, and so changes its numbers.
 */
typedef struct {
    size_t design;
    uint32_t replication;
    LIST(double) stops;
} Itinerary;

typedef struct {
    Arena *arena;
    const Options *options;
    Pool *pool;
    Checkpoint *checkpoint; /* may be NULL, as may the team */
    /* Whether it resumes a checkpoint of format 1. Its work fits only the rules that it began with:
     * a short pilot, and no allowances from the model's traits. */
    bool keeps_first_rules;
    /* Whether it resumes one of format 1 or 2. `auto` then chooses as it did, with no ages and no
     * stream of jobs, and twins have lanes of their own. */
    bool keeps_first_methods;
    /* Whether it resumes one of format 1 to 3. The stages of `best` then keep the clocks that they
     * had, lanes keep their order, and ranks share only designs. */
    bool keeps_first_stages;
    const Team *team;
    bool apart;    /* whether this rank is working by itself, and so may stop without the others */
    bool together; /* whether all ranks are running the same lanes, and share the pieces of time */
    bool has_used_gpu, has_lost_gpu; /* under `auto` */
    bool was_asked_to_stop;          /* by the caller, at any time */
    const char *stopping;            /* why, once that has been asked */
    bool is_late;                    /* whether that was the time limit */
    bool stopped_unsaved;            /* whether the checkpoint could not be saved then */
    bool finishing;                  /* nothing stops it now */
    atomic_bool *interrupted;
    const Source *source;
    const Model *model;
    const Designs *designs;
    Strings warnings;
    size_t warnings_shared; /* how many of those all ranks know */
    LIST(Label) labels;
    const Itinerary *culprit; /* with --trace: the path that met a mistake in the model, or NULL */
    stdclock_progress *progress;
    void *progress_data;
    double began, deadline; /* on the wall clock, or 0 */
    const char *doing;
    const char *remedy;    /* for a run that is too short, if it is not to raise --time or --reps */
    double done, expected; /* in designs times model time, or any other one unit */
    double work;           /* this rank's ticks or events so far, over all designs */
} Job;

void job_warn(Job *job, const char *pattern, ...) PRINTF_LIKE(2);
void job_begin(Job *job, const char *doing, double expected);
/* Asks it to stop at the next point where it can be saved. */
void job_stop(Job *job, bool is_late);
/* Reports more work done. Fails with STDCLOCK_INTERRUPTED if the caller asks to stop. */
void job_advance(Job *job, double amount);
/* For work that waits on something else. What a checkpoint holds must be whole meanwhile. */
Progress job_progress(Job *job);

/* How long to run. What was not given is undefined. */
typedef struct {
    double time, warmup, replications;
} Lengths;

/* Those of the options. The parts of one model share them, so each part takes only those of its
 * kind. */
Lengths job_lengths(const Job *job);

/* team.c */
static inline size_t team_size(const Job *job) { return job->team ? job->team->size : 1; }
static inline size_t team_rank(const Job *job) { return job->team ? job->team->rank : 0; }
static inline size_t rank_on_node(const Job *job) { return job->team ? job->team->on_node : 0; }
/* What each rank wrote, to be read. */
Archive *team_gather(const Job *job, Arena *arena, Archive own);
/* While the ranks work together: stops all if any was asked to. The work must be whole. */
void team_confer(Job *job);
size_t team_least(const Job *job, size_t own);
/* The first rank does the work by itself, and the others load its outcome. */
void team_decide(Job *job, void (*work)(void *), void (*serialise)(void *, Archive *), void *data);
/* Runs each rank's own work. All learn its warnings. If any fails, all fail with the first such
 * rank's message. */
void team_attempt(Job *job, void (*work)(void *), void *data);
