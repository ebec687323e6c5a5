/* Events whose lifetimes are thinned by their age.
 *
 * Each has Poisson points in the plane of time and level, up to the peak of its hazard. A lifetime
 * ends at the first point after its start that lies under the hazard at that age. The host finds
 * that point whenever a lifetime may start, and gives it a slot. A lane keeps only the slot, and
 * fires on the tick that names it. */
#pragma once

#include "model/analysis/analysis.h"
#include "model/hazard.h"

enum { MOST_CLASSES = 32 };

typedef struct {
    const Hazard *hazard;
    double rate; /* the inverse of the mean */
} AgeLaw;

typedef struct {
    size_t event;
    size_t classes;      /* of designs that give it the same laws */
    Expr class_of;       /* over designs */
    const AgeLaw **laws; /* of each class: in each slice if they read a period, else once */
    bool reads_period;
    double peak;         /* of the hazard, over all its laws */
    double longest_mean; /* of those */
    double fastest;      /* the greatest of their rates */
    double most_rate;    /* a bound on the mean rate of its ticks */
    size_t slots;        /* that its pending ends may need */
    size_t first_slot;   /* among those of all events */

    /* The rest is filled in as the clock is made. */
    Expr slot; /* the leaf of its column */
    size_t arm;
    bool has_other_starts; /* than its own ticks */
} Aged;

typedef LIST(size_t) AgedNumbers;

typedef struct {
    LIST(Aged) events;
    size_t slots;
    AgedNumbers *affected; /* for each event of the model, the others whose guards it may change */
} Ages;

static inline const AgeLaw *laws_in_slice(const Aged *aged, size_t slice) {
    return aged->laws[aged->reads_period ? slice : 0];
}

/* laws.c */
/* Why the event has a lifetime that cannot be thinned by age, as far as its text shows; or NULL. */
const char *lifetime_obstacle(Arena *arena, const Event *event);
/* If there is none: fills in the laws of `aged->event`, or says why their values will not do. Equal
 * hazards are shared through `hazards`. */
const char *find_laws(Analysis *analysis, Map *hazards, Aged *aged);

/* ages.c */
/* Finds all events that have a lifetime. Returns why one cannot be thinned by age, or NULL. */
const char *find_ages(Analysis *analysis, Ages *ages, Place *place);
/* Where the lifetime of `aged` must start anew on a tick of another event. */
Expr restarts_after(Analysis *analysis, const Aged *aged, const Event *other);
/* And where it must at the end of a segment, after which the period may be another. */
Expr restarts_with_period(Analysis *analysis, const Aged *aged);
