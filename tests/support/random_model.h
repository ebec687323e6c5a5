/* A seeded generator of valid models, for comparing one way of running them with another. */
#pragma once

#include <stdbool.h>

typedef enum {
    /* Markov, with ranges at the edges of the lanes' types, real totals and large arrays. */
    MODEL_WIDE,
    /* Markov, with few enough states to solve, and measures that are linear in the totals. */
    MODEL_SMALL,
    MODEL_TIMED, /* with lifetimes from any distribution, and half of them with all of the next */
    MODEL_REAL,  /* Markov, with a real state, `now`, and real functions in the lanes */
} ModelKind;

const char *random_model(unsigned seed, ModelKind kind);
/* With resources and processes. A Markov one has few states and measures that are linear in the
 * totals, and its jobs can often be counted. */
const char *random_job_model(unsigned seed, bool is_markov);

typedef enum {
    NETWORK_RANDOM, /* with any law */
    /* Nothing in it is random, so calendars give the very same values. It reads `log.csv` in the
     * test's folder, which this writes. */
    NETWORK_REPLAY,
} NetworkKind;

/* Jobs pass first-come resources with no cycle. The design variables are `a`, up to 90, `b`, up to
 * 6, and `c`, up to 3. */
const char *random_network(unsigned seed, NetworkKind kind);

/* How many models to try: $STDCLOCK_TEST_MODELS; or `most` in a thorough run, and otherwise a
 * quarter. */
unsigned model_count(unsigned most);
