/* A model's jobs on a calendar: each passage becomes a step and a row of the table that the job_
 * frames of kernels/ read. */
#pragma once

#include "lower/calendar/calendar.h"

typedef struct JobBuilder JobBuilder;

/* Gives the program its JobProgram, and the columns that all jobs share. */
JobBuilder *job_builder_new(Calendar *calendar);
/* Has the event's firing prepare its starts, where `acts` holds. Call it for each event in turn. */
void add_event_starts(JobBuilder *builder, Step *firing, size_t event, Expr acts);
/* Whether jobs may run or move because the event has fired. */
bool has_sequel(const JobBuilder *builder, size_t event);
/* Completes the JobProgram, apart from its routine. `is_watched` marks the states that events
 * depend on, and `is_deferred` the events after which that routine must run. */
void add_passages(JobBuilder *builder, const bool *is_watched, const bool *is_deferred);

/* resources.c */

/* Adds the rows of the resources, and the step that computes their servers. Returns a mark on each
 * state which that step reads. */
const bool *add_resources(Calendar *calendar);
/* A real column that the schedule reaches by its number. */
Expr add_reached_column(Calendar *calendar, const char *name);

/* Marks the states that the nodes read. Returns whether any of those is `wanted`. */
bool mark_states(const Model *model, Exprs nodes, bool *marks, const bool *wanted);
/* Whether `busy` or `waiting` of some resource is marked. */
bool marks_a_queue(const Model *model, const bool *marks);
