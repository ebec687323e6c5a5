/* One command in progress: its options, model, designs, threads and warnings. */
#pragma once

#include "base/pool.h"
#include "kernel/kernel.h"
#include "language/setting.h"

/* A number that was not given is undefined, and a name is NULL. */
typedef struct {
    Settings settings;
    const char *method, *backend, *nominal, *warp;
    double time, warmup, replications, sample, device, threads, confidence;
    const char *procedure, *start, *designs, *props, *minimize, *maximize;
    const char *measure, *kind, *predict, *checkpoint;
    double max_states, cap, checkpoint_every;
    Strings given; /* as they were set: name, value, name, ... */
    double delta, budget, time_limit;
    Settings tuning;
    uint64_t seed;
    LaneForm lanes;
    bool gpu_shape;
    bool profiled; /* calendars say what they are doing */
} Options;

/* A column of a list of designs that is only carried to the output. */
typedef struct {
    const char *name;
    const char **texts; /* for each design */
} Label;

typedef struct {
    Arena *arena;
    const Options *options;
    Pool *pool;
    const char *command;
    const Source *source;
    const Model *model;
    const Designs *designs;
    Strings warnings;
    LIST(Label) labels;
    stdclock_progress *progress;
    void *progress_data;
    double began, deadline; /* on the wall clock, or 0 */
    const char *doing;
    double done, expected; /* in designs times model time, or any other one unit */
} Job;

void job_warn(Job *job, const char *pattern, ...) PRINTF_LIKE(2);
void job_begin(Job *job, const char *doing, double expected);
/* Reports more work done. Fails with STDCLOCK_INTERRUPTED if the caller asks to stop. */
void job_advance(Job *job, double amount);
