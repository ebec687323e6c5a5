/* Sets the totals of kind TOTAL_QUANTILE from the histograms that paths gather. */
#pragma once

#include "solve/estimate/batches.h"

/* Of each row by itself. */
void take_quantiles(const Paths *paths, double *const *totals);

/* In a long run each batch has histograms too. */
void open_batch_histograms(Arena *arena, Batches *batches, const Paths *paths);
void serialise_batch_histograms(const Batches *batches, Archive *archive);
/* Adds one path's to a batch's. */
void gather_histograms(Arena *arena, const Batches *batches, size_t batch, const Paths *paths,
                       size_t path);
/* Gives the batches totals whose sum, over the elapsed time, is the quantile of all their values,
 * and whose spread gives its error. Returns a mark for each total and lane where too few values
 * lie on one side of it for that. */
const bool *spread_quantiles(Arena *arena, const Batches *batches);
/* Takes the intervals from the measures that read a total with such a mark. */
void withhold_intervals(Arena *arena, const Share *share, const bool *is_thin);
