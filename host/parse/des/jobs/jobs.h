/* The part of the builder that reads resources, processes and tallies. */
#pragma once

#include "parse/des/builder.h"

/* members.c */
/* The model's, which the first call makes. */
Jobs *jobs_of(Builder *builder);
/* A whole state from 0 up, which the user cannot change. Returns its number. */
size_t add_job_state(Builder *builder, const char *name, StateKind kind);
void add_member(Builder *builder, Symbol *owner, Member member);
/* The member that a NODE_MEMBER names. */
Member member_named(Builder *builder, const Node *node);
Symbol *find_member(Builder *builder, const Node *node);
/* The value of a NODE_MEMBER. Without an index it is the sum over all. */
Expr build_member(Builder *builder, const Node *node);
/* The state that a NODE_MEMBER without an index names, if that is an array; else NULL. */
Symbol *array_of_members(Builder *builder, const Node *node);
/* "bed[2].busy", from "bed.busy[2]" */
const char *member_text(Builder *builder, const char *name);

/* resources.c */
void declare_resource(Builder *builder, const Declaration *declaration);
Symbol *resource_named(Builder *builder, const Node *name);

/* processes.c */
void declare_process(Builder *builder, const Declaration *declaration);
/* It may be declared further down. NULL if there is none. */
Symbol *find_process(Builder *builder, const char *name);
Symbol *process_named(Builder *builder, const Node *name);
void run_start(Builder *builder, const Node *node);
/* Warns of those whose jobs nothing begins. */
void finish_processes(Builder *builder);

/* tallies.c */
void declare_tally(Builder *builder, const Declaration *declaration);
/* Makes a symbol a tally. */
void open_tally(Builder *builder, Symbol *symbol);
/* Adds a value to an element of a tally, on the present path. */
void record_value(Builder *builder, Symbol *tally, Expr position, Expr value);
void run_record(Builder *builder, const Node *node);
/* count() of a process or tally. */
Expr build_tally_count(Builder *builder, const Node *node);
/* A SpanReader for that. */
Expr count_in_span(Builder *builder, Span span, const void *unused);
/* A call of mean(), sd(), share() or quantile(). */
Expr build_statistic(Builder *builder, const Node *call);
/* Turns what was recorded into additions to the totals that the measures read. */
void finish_tallies(Builder *builder);
