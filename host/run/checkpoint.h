/* Checkpoints. A resumed command runs again from its start, but recalls each step that was
 * finished, and takes up the run of designs that was in hand. Without a checkpoint these functions
 * do nothing. */
#pragma once

#include "base/archive.h"
#include "run/job.h"

typedef void Serialiser(void *data, Archive *archive);

/* Opens the file that the options name, or creates it. `identity` is a hash of all that decides the
 * results. */
void checkpoint_open(Job *job, uint64_t identity);
/* Saves it a last time, so that the results can be had again at once. */
void checkpoint_close(Job *job);

/* Loads the next finished step and returns true, if there is one. Otherwise do the step, and then
 * remember it. */
bool checkpoint_recall(Job *job, Serialiser *serialise, void *data);
void checkpoint_remember(Job *job, Serialiser *serialise, void *data);

/* Work in hand: the designs of a run that are done, and within that the share that is being
 * simulated. */
typedef enum { LAYER_RUN, LAYER_SHARE, LAYERS } CheckpointLayer;
/* Has the layer saved until it is left, and returns whether it was loaded. `tag` tells shares
 * apart. A `strict` layer is whole only at `checkpoint_offer`; any other is whole at each
 * `job_advance` too. */
bool checkpoint_enter(Job *job, CheckpointLayer layer, uint64_t tag, bool strict,
                      Serialiser *serialise, void *data);
void checkpoint_leave(Job *job, CheckpointLayer layer);
/* Saves if that is due, and stops if that was asked. */
void checkpoint_offer(Job *job);
bool checkpoint_must_wait(const Job *job);
