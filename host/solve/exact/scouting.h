/* Places the cut by looking at the states within it, without solving the chain. */
#pragma once

#include "solve/exact/answer.h"
#include "solve/exact/outlook.h"

/* Two cuts show an error only if every state has this much more room in the second. */
#define FULL_STEP 1.25

void scale_reaches(const Prospect *prospect, double factor);
/* The value of one of the model's states at its greatest depth in the chain. */
double farthest(const Prospect *prospect, const Chain *chain, size_t state);

void choose_first_cut(const Prospect *prospect);

/* Names a landmark that the chain does not reach, if there is one. */
void name_unreached(const Prospect *prospect, const Chain *chain, const Landmarks *landmarks,
                    Mark *unreached);
/* Totals can settle before the cut has come to where a rate or a reward changes. So this moves it
 * past the `landmarks` of each state, if the limit on states allows, and otherwise names one in
 * `unreached`. Returns whether it moved. */
bool pass_landmarks(const Prospect *prospect, const Chain *chain, const Landmarks *landmarks,
                    Mark *unreached);

/* For each total, whether it gains nothing within the cut, and may gain beyond. */
bool *find_unseen(Arena *arena, const Prospect *prospect, const Chain *chain);
/* Moves the cut out to where those totals gain something, as far as a small search finds such
 * states. Returns whether it moved. */
bool seek_unseen(const Prospect *prospect, const bool *is_unseen);
