/* The study behind the public handle. */
#pragma once

#include "parse/des/syntax.h"
#include "solve/results.h"

struct stdclock_study {
    Failure failure;
    Arena *arena;
    Arena *model_arena, *reply_arena;
    const Source *source;
    Options options;
    Strings outputs;      /* the files that the caller will write */
    bool is_for_workbook; /* whether its results must fit in a sheet */
    const Team *team;
    atomic_bool interrupted;
    stdclock_progress *progress;
    void *progress_data;
};

typedef stdclock_study Study;

/* Runs one public call: in the C locale, and with a landing for its failures. */
stdclock_status guarded(Arena *arena, void (*work)(void *), void *data);

Options default_options(void);
void set_option(Arena *arena, Options *options, const char *name, const char *value);
/* Warns of each option that was given and that the command has no use for. */
void warn_of_unheeded(Job *job, const char *command);

void check_syntax(Arena *arena, const Source *source);
Job *job_without_model(const Study *study, Arena *arena);
/* A job with its model built, in an arena of the caller's. */
Job *job_new(const Study *study, Arena *arena);
/* A hash of all that decides a command's results. */
uint64_t job_identity(Job *job, const char *command);
/* Gives the job the designs that its options ask for. */
void choose_designs(Job *job);

/* trace.c. The first fails if the file cannot be written. One of the others follows the command:
 * the last passes on its failure. */
void probe_trace(const Job *job);
void trace_results(Job *job, Results *results);
_Noreturn void trace_failure(Job *job);

/* The commands. */
const char *describe_model(Job *job);
void run_all(Job *job, Results *results);
void solve_all(Job *job, Results *results);
/* Chooses the designs if `lists`, and narrows a model with parts to the one with its objective, or
 * the first. */
void keep_one_part(Job *job, Results *results, bool lists);
/* Removes the measures that an open-ended part has for its own use. */
void hide_own_measures(Job *job);
