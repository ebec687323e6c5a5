/* What a chain that was cut does at its edge. */
#pragma once

#include "solve/exact/course.h"
#include "solve/exact/outlook.h"

typedef struct {
    /* The chance that a replication passes the cut, or the long-run share of time in states from
     * which an event would. */
    double lost;
    double outer;   /* the share of time at levels above a half */
    double *gains;  /* for each total, the size of its rewards times the time at the edge */
    double *depths; /* for each of the model's states, its mean depth on passing the cut */
    size_t busiest; /* the state at the edge with the most time */
} Edge;

Edge edge_of(Arena *arena, const Course *course, const Extent *extents);
/* Moves the cut out so that the chain gets some times larger, mostly where it is passed. Each reach
 * grows at least by the factor `least`. Returns the smallest factor. */
double extend(Extent *extents, size_t width, const double *depths, double least);

/* trend.c */
typedef enum { TREND_UNKNOWN, TREND_RETURNS, TREND_ESCAPES } Trend;
/* Whether the states that are deep at the edge would come back from far beyond it. A mean drift of
 * exactly 0 counts as escaping, since the mean time to return is then infinite. */
Trend find_trend(const Prospect *prospect, const Chain *chain, Edge edge);
/* The same of one state, however deep it is at the edge. */
Trend find_own_trend(const Prospect *prospect, const Chain *chain, Edge edge, size_t state);
