/* Assigns design variables one after another, offering only values that the requirements leave
 * possible. */
#pragma once

#include "model/model.h"

/* Which requirements a search keeps. */
typedef enum { KEEP_ALL, KEEP_LINEAR, KEEP_LINEAR_EQUATIONS, KEEP_NONE } Keeping;

typedef struct Search Search;

/* The codes from `next` up to `end` that are left to try for one variable. */
typedef struct {
    size_t next, end;
} Candidates;

Search *search_new(Arena *arena, const Model *model, Keeping keeping);
/* The variables before `level` must be assigned. */
Candidates search_begin(Search *search, size_t level);
/* Assigns the next candidate that is not ruled out. False if there is none. */
bool search_next(Search *search, size_t level, Candidates *candidates);
/* Whether every candidate will be accepted and leaves the same choices for later variables. */
bool search_is_flat(const Search *search, size_t level);
/* Two assignments of the variables before `level` with the same key have the same completions. */
size_t search_key(Search *search, size_t level, const double **key);
const uint32_t *search_codes(const Search *search);
/* Steps taken so far, each of a few nanoseconds. */
double search_work(const Search *search);
/* Whether a whole design meets the requirements. */
bool search_accepts(Search *search, const uint32_t *codes);

/* A requirement in which real numbers that differ only by rounding compare as equal. */
Expr forgiving(Graph *graph, Expr requirement);
