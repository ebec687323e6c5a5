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

/* How many models to try: $STDCLOCK_TEST_MODELS; or `most` in a thorough run, and otherwise a
 * quarter. */
unsigned model_count(unsigned most);
