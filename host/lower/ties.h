/* Times that may coincide, and the rounding that makes them do so. */
#pragma once

#include "model/analysis/analysis.h"
#include "model/walk.h"

bool may_have_ties(Analysis *analysis);
/* A value that may be a sum of times up to `now`, without the rounding of that sum. */
Expr to_decimals(Graph *graph, Expr now, Expr value);
/* NULL unless the node computes with the leaf `now`, for which the rewriter gives `now`. */
Expr rule_for_ties(Rewriter *rewriter, Expr now, Expr e);
/* When a time that begins `now` ends, in a model with ties. */
Expr tied_end(Graph *graph, Expr now, Expr length, bool is_continuous);
