/* What the user asked for. Nothing changes it while a command runs. */
#pragma once

#include "base/text.h"
#include "codegen/kernel.h"
#include "model/setting.h"

/* A number that was not given is undefined, and a name is NULL. */
typedef struct {
    Settings settings;
    const char *method, *backend, *nominal, *warp;
    double time, warmup, replications, sample, device, threads, confidence;
    const char *procedure, *start, *designs, *sheet, *props, *minimize, *maximize;
    const char *measure, *inputs, *kind, *predict, *checkpoint, *trace;
    double max_states, tolerance, cap;
    Strings given; /* as they were set: name, value, name, ... */
    double delta, budget, time_limit, precision;
    Settings tuning;
    uint64_t seed;
    LaneForm lanes;
    bool gpu_shape;
    /* Only tests set these: to have small programs rolled as large ones are, and to time by a clock
     * of their own. */
    bool rolled;
    double (*stopwatch)(void);
} Options;
