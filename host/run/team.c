/* Several processes that run one command. Each does all of it but the simulation, of which it has a
 * share. */
#include "run/checkpoint.h"

#include <string.h>

Archive *team_gather(const Job *job, Arena *arena, Archive own) {
    const Team *team = job->team;
    size_t size = team_size(job), *lengths = NEW(arena, size_t, size),
           *ends = NEW(arena, size_t, size);
    Archive *all = NEW(arena, Archive, size);
    all[0] = archive_of(arena, own.bytes.at, own.bytes.length);
    if (size == 1) return all;
    lengths[team->rank] = own.bytes.length;
    for (size_t rank = 0; rank < size; rank++) ends[rank] = (rank + 1) * sizeof *lengths;
    team->gather(lengths, ends);
    for (size_t rank = 0; rank < size; rank++)
        ends[rank] = lengths[rank] + (rank ? ends[rank - 1] : 0);
    char *bytes = NEW(arena, char, ends[size - 1]);
    if (own.bytes.length)
        memcpy(bytes + ends[team->rank] - own.bytes.length, own.bytes.at, own.bytes.length);
    team->gather(bytes, ends);
    for (size_t rank = 0; rank < size; rank++)
        all[rank] = archive_of(arena, bytes + ends[rank] - lengths[rank], lengths[rank]);
    return all;
}

size_t team_least(const Job *job, size_t own) {
    Arena *scratch = arena_child(job->arena);
    Archive mine = archive_new(scratch);
    KEEP(&mine, own);
    Archive *all = team_gather(job, scratch, mine);
    size_t least = own;
    for (size_t rank = 0; rank < team_size(job); rank++) {
        size_t value;
        KEEP(&all[rank], value);
        least = smaller(least, value);
    }
    arena_free(scratch);
    return least;
}

void team_confer(Job *job) {
    enum { INTERRUPTED, LATE, GOING };
    if (job->finishing) return;
    bool is_late = job->deadline > 0 && wall_clock() > job->deadline;
    bool is_interrupted = job->was_asked_to_stop || *job->interrupted;
    size_t wish = team_least(job, is_interrupted ? INTERRUPTED : is_late ? LATE : GOING);
    if (wish == GOING) return;
    job_stop(job, wish == LATE);
    job->together = false;
    checkpoint_offer(job);
}

static void share_warnings(Job *job) {
    Arena *scratch = arena_child(job->arena);
    Archive own = archive_new(scratch);
    for (size_t w = job->warnings_shared; w < job->warnings.count; w++)
        archive_bytes(&own, (void *)job->warnings.at[w], strlen(job->warnings.at[w]) + 1);
    Archive *all = team_gather(job, scratch, own);
    for (size_t rank = 0; rank < team_size(job); rank++)
        for (size_t at = 0; at < all[rank].bytes.length; at += strlen(all[rank].bytes.at + at) + 1)
            job_warn(job, "%s", all[rank].bytes.at + at);
    job->warnings_shared = job->warnings.count;
    arena_free(scratch);
}

void team_attempt(Job *job, void (*work)(void *), void *data) {
    if (team_size(job) == 1) {
        work(data);
        return;
    }
    Failure *failure = arena_failure(job->arena);
    job->apart = true;
    bool done = attempt(job->arena, work, data);
    job->apart = false;
    share_warnings(job);
    Arena *scratch = arena_child(job->arena);
    Archive own = archive_new(scratch);
    if (!done) KEEP(&own, failure->status), KEEP(&own, failure->message), KEEP(&own, job->is_late);
    Archive *all = team_gather(job, scratch, own);
    for (size_t rank = 0; rank < team_size(job); rank++) {
        if (!all[rank].bytes.length) continue;
        KEEP(&all[rank], failure->status), KEEP(&all[rank], failure->message);
        KEEP(&all[rank], job->is_late);
        if (failure->status == STDCLOCK_INTERRUPTED) job_stop(job, job->is_late);
        fail(job->arena, failure->status, "%s", failure->message);
    }
    arena_free(scratch);
}

typedef struct {
    Job *job;
    void (*work)(void *);
    void *data;
} Decision;

static void decide_alone(void *data) {
    const Decision *decision = data;
    Job *job = decision->job;
    const Team *team = job->team;
    if (team_rank(job) > 0) return;
    job->team = NULL;
    bool is_done = attempt(job->arena, decision->work, decision->data);
    job->team = team;
    if (!is_done) fail_again(job->arena);
}

void team_decide(Job *job, void (*work)(void *), void (*serialise)(void *, Archive *), void *data) {
    team_attempt(job, decide_alone, &(Decision){job, work, data});
    if (team_size(job) == 1) return;
    Arena *scratch = arena_child(job->arena);
    Archive own = archive_new(scratch);
    if (team_rank(job) == 0) serialise(data, &own);
    Archive *all = team_gather(job, scratch, own);
    if (team_rank(job) > 0) serialise(data, all);
    arena_free(scratch);
}
