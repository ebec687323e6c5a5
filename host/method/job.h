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
    const char *procedure, *start, *designs;
    double delta, budget, time_limit;
    Settings tuning;
    uint64_t seed;
    LaneForm lanes;
    bool gpu_shape;
    bool profiled; /* calendars say what they are doing */
} Options;

typedef struct {
    Arena *arena;
    const Options *options;
    Pool *pool;
    const Model *model;
    const Designs *designs;
    Strings warnings;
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
