/* A model's jobs on a calendar: each passage becomes a step and a row of the table that the job_
 * frames of kernels/ read. */
#pragma once

#include "lower/calendar/calendar.h"

typedef struct JobBuilder JobBuilder;

/* Gives the program its JobProgram, and the columns that all jobs share. */
JobBuilder *job_builder_new(Calendar *calendar);
/* Has the event's firing prepare its starts, where `acts` holds. Call it for each event in turn. */
void add_event_starts(JobBuilder *builder, Step *firing, size_t event, Expr acts);
/* Completes the JobProgram, apart from its routine. `is_watched` marks the states that events
 * depend on. */
void add_passages(JobBuilder *builder, const bool *is_watched);

/* resources.c */

/* Adds the rows of the resources, and the step that computes their servers. Returns a mark on each
 * state which that step reads. */
const bool *add_resources(Calendar *calendar);
/* A real column that the schedule reaches by its number. */
Expr add_reached_column(Calendar *calendar, const char *name);

bool *states_changed_by_jobs(Arena *arena, const Model *model);
/* Marks the states that the nodes read. Returns whether any of those is `wanted`. */
bool mark_states(const Model *model, Exprs nodes, bool *marks, const bool *wanted);
/* Whether `busy` or `waiting` of some resource is marked. */
bool marks_a_queue(const Model *model, const bool *marks);
