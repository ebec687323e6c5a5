/* Short runs of models with jobs, and what their traces say. */
#pragma once

#include "support/support.h"

/* The interpreter on a calendar, which needs no compiler. */
#define INTERPRETED " --method bf --backend reference"

enum { TRACE_TIME, TRACE_EVENT, TRACE_JOB, TRACE_PROCESS, TRACE_RESOURCE, TRACE_STATE };

/* Where `traced` has a run write its trace. */
const char *trace_path(void);
stdclock_results *traced(const char *model, const char *options);
/* How many rows of that trace have this event, and this resource unless it is NULL. */
size_t rows_of(const Sheet *trace, const char *event, const char *resource);
/* Runs the model, and lists the rows whose event is one of the words in `events`. With one word a
 * row reads "2.5 p[1]", and with several "2.5 p[1] seize". Commas part the rows. */
const char *story_of(const char *model, const char *events);
