/* A seeded generator of valid models, for comparing one way of running them with another. */
#pragma once

typedef enum {
    MODEL_WIDE,  /* Markov, with ranges at the edges of the lanes' types, real totals and large
                    arrays */
    MODEL_SMALL, /* Markov, with few enough states to solve, and measures that are linear in the
                    totals */
    MODEL_TIMED, /* with lifetimes from any distribution */
} ModelKind;

const char *random_model(unsigned seed, ModelKind kind);

/* How many models to try: `usual`, fewer under the sanitizers, or $STDCLOCK_TEST_MODELS. */
unsigned model_count(unsigned usual);
