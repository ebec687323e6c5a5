/* Jobs on their way to a station, in the order in which they will come to it.
 *
 * The memory is not an arena's, so that any thread may add to a queue of its own. */
#pragma once

#include "base/archive.h"
#include "visit_call.h"

/* So many jobs are gathered for a call. Each station that follows may add one for each server. */
enum { JOBS_IN_A_CALL = 128, MOST_ADDED = 256 };

/* A record is the station's inputs: the time, with ties the rank, and then the rest. */
typedef struct {
    size_t width;
    bool has_ranks;
} RecordForm;

/* All zero is empty. Positions count records. */
typedef struct {
    double *records; /* the one at `end` has an infinite time */
    uint32_t head, ready, end, room;
    double bound; /* no job is yet to be added that comes before it, and those up to it are ready */
} JobQueue;

static inline size_t queue_length(const JobQueue *queue) { return queue->end - queue->head; }

void queue_free(JobQueue *queue);
void queue_clear(JobQueue *queue);
/* Forgets the jobs that were ready. */
static inline void queue_drop_ready(JobQueue *queue) { queue->head = queue->ready; }
/* Puts at most MOST_ADDED jobs in their places, without those that come after `last`. Input k
 * of job i is `fields[k][i * gaps[k]]`. False if memory is exhausted. */
bool queue_add(JobQueue *queue, RecordForm form, const double *const *fields, const size_t *gaps,
               size_t count, double last);
void queue_release(JobQueue *queue, RecordForm form, double bound);
/* Those that were ready are left out. */
void queue_serialise(JobQueue *queue, RecordForm form, Archive *archive);

/* Reads the ready jobs of some queues as one stream. If there are several they have one bound, and
 * of equal jobs the first queue's goes first. */
typedef struct {
    const double **heads; /* the caller's memory */
    size_t queues, left;
    double bound;
} Merger;

void merger_open(Merger *merger, const double **heads);
void merger_add(Merger *merger, const JobQueue *queue, RecordForm form);
/* Writes the next jobs of a merger for each lane to a kernel's input. */
void mergers_take(Merger *mergers, RecordForm form, const size_t *counts, double *input);
