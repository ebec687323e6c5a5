/* What a part of a PRISM model found of one of its measures. */
#pragma once

#include "solve/enclosure.h"
#include "solve/estimate/estimate.h"

typedef struct {
    MeasureEstimates estimates;
    size_t batches;
    const bool *unstable;
    const bool *suspect; /* for each design, whether a warning has put its interval in doubt */
    /* For each design, at most what share of its replications met the cap; or NULL. */
    const double *cut_off;
    bool is_sampled; /* and not solved */
} Slot;

/* The factor that lets `count` intervals hold together with the confidence that each had alone. */
double joint_widening(double confidence, size_t count, size_t batches);
/* Whether the design's interval is not to be trusted. */
bool slot_is_suspect(const Slot *slot, size_t design);
/* Of the query that the slot estimates. A sampled interval is widened by that factor. */
Enclosure slot_enclosure(const Slot *slot, const Query *query, size_t design, double widening);
