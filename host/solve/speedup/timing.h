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

/* Runs all of the engine's designs for long enough to be timed. */
Timing time_engine(Arena *arena, Engine *engine);

/* A thread that looks at what a calendar is doing. */
typedef struct Sampler Sampler;

Sampler *sampler_new(Arena *arena);
/* Where the engine must be asked to say that. */
volatile int *sampler_part(Sampler *sampler);
/* The share of its time that the engine spends on each part. */
void profile_engine(Arena *arena, Engine *engine, Sampler *sampler, double shares[PARTS]);
