/* Times the methods on one thread. */
#pragma once

#include "call.h"
#include "run/engine.h"

typedef struct {
    double seconds;
    double exposure; /* model time simulated, summed over designs and replications */
    double offered;  /* the same, if no design had been suspended */
    double events;   /* that a calendar fired */
} Timing;

/* Runs all of the job's designs for long enough to be timed. */
Timing time_engine(Arena *arena, Engine *engine);
/* The share of its time that a profiled calendar spends on each part. */
void profile_engine(Arena *arena, Engine *engine, double shares[PARTS]);
