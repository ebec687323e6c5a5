/* Warnings and progress of a command. */
#include "run/job.h"
#include "run/checkpoint.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void job_warn(Job *job, const char *pattern, ...) {
    char message[2048];
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(message, sizeof message, pattern, arguments);
    va_end(arguments);
    EACH (warning, job->warnings)
        if (!strcmp(*warning, message)) return;
    PUSH(job->arena, job->warnings, arena_copy(job->arena, message, strlen(message)));
}

void job_begin(Job *job, const char *doing, double expected) {
    job->doing = doing;
    job->done = 0;
    job->expected = expected;
    job_advance(job, 0);
}

void job_stop(Job *job, bool is_late) {
    job->is_late = is_late;
    job->stopping = is_late ? "stopped by the time limit" : "interrupted";
}

void job_advance(Job *job, double amount) {
    job->done += amount;
    if (job->finishing) return;
    bool asked =
        job->progress && job->progress(job->progress_data, job->doing,
                                       job->expected > 0 ? fmin(job->done / job->expected, 1) : 0);
    job->was_asked_to_stop |= asked;
    if (team_size(job) > 1 && !job->apart) return;
    if (asked || *job->interrupted) job_stop(job, false);
    else if (job->deadline > 0 && wall_clock() > job->deadline) job_stop(job, true);
    if (!checkpoint_must_wait(job)) checkpoint_offer(job);
}

static void report_waiting(void *data, const char *doing) {
    Job *job = data;
    const char *before = job->doing;
    job->doing = doing;
    job_advance(job, 0);
    if (checkpoint_must_wait(job)) checkpoint_offer(job);
    job->doing = before;
}

Progress job_progress(Job *job) { return (Progress){report_waiting, job}; }

Lengths job_lengths(const Job *job) {
    Lengths lengths = {job->options->time, job->options->warmup, job->options->replications};
    if (isnan(lengths.warmup) && job->model->has_warmup && !model_terminates(job->model))
        lengths.warmup = job->model->warmup;
    if (!job->model->is_part) return lengths;
    if (model_terminates(job->model)) lengths.time = lengths.warmup = NAN;
    else lengths.replications = NAN;
    return lengths;
}
