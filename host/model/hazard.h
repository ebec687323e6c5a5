/* The hazard rate of a lifetime of mean 1: how fast it ends, given that it has reached an age. */
#pragma once

#include "model/model.h"
#include "model/words.h"

/* The table has 2^HAZARD_STEP_BITS steps for each doubling of the age, from 2^YOUNGEST_POWER on. */
enum { HAZARD_STEP_BITS = 6, YOUNGEST_POWER = -20, HAZARD_STEPS = 32 << HAZARD_STEP_BITS };

/* Within a step the hazard passes the values at its ends by far less than this share of them. */
#define HAZARD_SLACK 0x1p-10

typedef struct {
    LawFamily family;
    double shape;
    double rises_until; /* an age */
    /* These three are rounded up coarsely, so that no result hangs on the last bit of libm. */
    double peak;
    /* Let a lifetime begin at every instant, all thinned from the same points. These are bounds on
     * the different ends in a unit of time, and on the mean number that lie ahead at one time. */
    double end_rate, pending;
    float table[HAZARD_STEPS + 1];
} Hazard;

/* Of a lognormal law, or of a gamma law whose shape is at least 1. */
const Hazard *hazard_new(Arena *arena, LawFamily family, double shape);
double hazard_at(const Hazard *hazard, double age);

/* As `hazard_at(hazard, age) > level`, which the table nearly always settles. */
static inline bool hazard_exceeds(const Hazard *hazard, double age, double level) {
    uint64_t first = (uint64_t)(1023 + YOUNGEST_POWER) << HAZARD_STEP_BITS;
    uint64_t step = (bits_of_real(age) >> (52 - HAZARD_STEP_BITS)) - first;
    if (step < HAZARD_STEPS) {
        float a = hazard->table[step], b = hazard->table[step + 1];
        if (level > (a > b ? a : b) * (1 + HAZARD_SLACK)) return false;
        if (level < (a < b ? a : b) * (1 - HAZARD_SLACK)) return true;
    }
    return hazard_at(hazard, age) > level;
}
