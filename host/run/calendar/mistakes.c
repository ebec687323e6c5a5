/* Finds jobs that wait for each other for ever, and explains what a store says went wrong. */
#include <math.h>
#include <stdlib.h>

#include "run/calendar/calendar_engine.h"

typedef struct {
    const JobProgram *jobs;
    const double *record;
    const long *store;
} View;

static const JobRecord *record_at(View view, int word) {
    return (const JobRecord *)(view.store + word);
}

#define EACH_RECORD(word, view)                                                                    \
    for (int word = FIRST_RECORD((view).jobs->plan);                                               \
         word < ((const JobStore *)(view).store)->unused_at;                                       \
         word += RECORD_WORDS((view).jobs->plan))
#define EACH_CLAIM(claim, view, job)                                                               \
    for (int claim = (job)->claims; claim; claim = record_at(view, claim)->link)

static double number_of(View view, int resource, int field) {
    int row = view.jobs->plan.resources_at + resource * RESOURCE_FIELDS;
    return view.record[view.jobs->table.at[row + field]];
}

/* Whether no server can come free unless a job gives one back. */
static bool is_exhausted(View view, int resource) {
    double busy = number_of(view, resource, RESOURCE_BUSY);
    const Resource *declared = &view.jobs->model->jobs->resources.at[resource];
    double most = uses_only(declared->servers, USES_DESIGN)
                      ? number_of(view, resource, RESOURCE_SERVERS)
                      : declared->most_servers;
    return busy > 0 && busy >= most;
}

static bool waits_at(const JobRecord *job, const bool *is_dead) {
    return job->flags & JOB_WAITS && !job->alarm && is_dead[job->resource];
}

/* A resource stays dead if the jobs that wait at dead ones hold all its servers. Returns whether
 * any came back to life. */
static bool revive(View view, bool *is_dead, double *held) {
    int resources = view.jobs->plan.resources;
    for (int r = 0; r < resources; r++) held[r] = 0;
    EACH_RECORD(word, view) {
        const JobRecord *job = record_at(view, word);
        if (!waits_at(job, is_dead)) continue;
        EACH_CLAIM(claim, view, job) held[record_at(view, claim)->resource]++;
    }
    bool is_revived = false;
    for (int r = 0; r < resources; r++) {
        if (!is_dead[r] || held[r] == number_of(view, r, RESOURCE_BUSY)) continue;
        is_dead[r] = false;
        is_revived = true;
    }
    return is_revived;
}

/* The job that last joined such a queue while it held such a resource. */
static int last_to_wait(View view, const bool *is_dead) {
    int last = 0;
    EACH_RECORD(word, view) {
        const JobRecord *job = record_at(view, word);
        if (!waits_at(job, is_dead) || (last && job->time < record_at(view, last)->time)) continue;
        EACH_CLAIM(claim, view, job) if (is_dead[record_at(view, claim)->resource]) last = word;
    }
    return last;
}

int find_deadlock(const JobProgram *jobs, const double *record, const long *store) {
    View view = {jobs, record, store};
    size_t resources = (size_t)jobs->plan.resources;
    if (!jobs->plan.has_claims) return 0;
    bool *is_dead = calloc(resources, sizeof *is_dead);
    double *held = calloc(resources, sizeof *held);
    int stuck = -1;
    if (is_dead && held) {
        for (int r = 0; r < jobs->plan.resources; r++) is_dead[r] = is_exhausted(view, r);
        while (revive(view, is_dead, held)) continue;
        stuck = last_to_wait(view, is_dead);
    }
    free(is_dead);
    free(held);
    return stuck;
}

static const char *deadlock_text(Arena *arena, View view, const JobRecord *job) {
    const Resource *resources = view.jobs->model->jobs->resources.at;
    Text held = text_new(arena);
    size_t named = 0;
    EACH_CLAIM(claim, view, job)
    if (named++ < 4)
        text_print(&held, "%s'%s'", named > 1 ? " and " : "",
                   resources[record_at(view, claim)->resource].name);
    return format(
        arena,
        "jobs wait for each other for ever (a deadlock): one holds %s and waits here for "
        "'%s', all of whose servers are held by jobs that wait too; seize resources in one "
        "order, release one before asking for the next, or add 'patience'",
        held.at, resources[job->resource].name);
}

static Fault fault_at(Arena *arena, Place place, const char *message) {
    Check *check = NEW(arena, Check, 1);
    *check = (Check){.place = place, .before = message};
    return (Fault){check};
}

static Fault fault_in_passage(Arena *arena, const Jobs *jobs, int number, const char *message) {
    const Passage *passage = &jobs->passages.at[number];
    const char *process = jobs->processes.at[passage->process].name;
    return fault_at(arena, passage->place, format(arena, "in process '%s', %s", process, message));
}

Fault explain_jobs(Arena *arena, const JobProgram *program, const double *record, const long *store,
                   double *time) {
    View view = {program, record, store};
    const Jobs *jobs = program->model->jobs;
    int culprit = ((const JobStore *)store)->culprit;
    switch ((JobTrouble)((const JobStore *)store)->trouble) {
    case JOBS_SOUND:
    case JOBS_FAILED_CHECK: break;
    case JOBS_NOT_HELD:
        return fault_in_passage(
            arena, jobs, culprit,
            format(arena,
                   "the job releases '%s', which it does not hold; seize it first, and end the "
                   "'else' of a 'seize' with 'leave'",
                   jobs->resources.at[(size_t)record[program->plan.resource]].name));
    case JOBS_STANDSTILL:
        return fault_in_passage(arena, jobs, culprit,
                                "a loop goes round and round while no time passes; put a 'hold' or "
                                "a 'use' with a time above 0 in it");
    case JOBS_FLOOD:
        return fault_in_passage(arena, jobs, culprit,
                                "a loop starts over a million of these jobs while no time passes; "
                                "put a 'hold' with a time above 0 in it");
    case JOBS_RESTLESS:
        return fault_at(
            arena, jobs->resources.at[culprit].place,
            format(arena,
                   "the servers of '%s' never settle: each job that moves changes their "
                   "number again; let them depend on 'busy + waiting'",
                   jobs->resources.at[culprit].name));
    case JOBS_DEADLOCK: {
        const JobRecord *job = record_at(view, culprit);
        *time = job->time;
        return fault_in_passage(arena, jobs, job->passage, deadlock_text(arena, view, job));
    }
    }
    return (Fault){0};
}
