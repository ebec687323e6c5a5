/* Several processes that run one command. Each does all of it but the simulation, of which it has a
 * share. */
#include "run/job.h"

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
    if (ends[size - 1] > INT32_MAX)
        fail(arena, STDCLOCK_LIMIT, "the ranks would exchange over 2 GB at once");
    char *bytes = NEW(arena, char, ends[size - 1]);
    if (own.bytes.length)
        memcpy(bytes + ends[team->rank] - own.bytes.length, own.bytes.at, own.bytes.length);
    team->gather(bytes, ends);
    for (size_t rank = 0; rank < size; rank++)
        all[rank] = archive_of(arena, bytes + ends[rank] - lengths[rank], lengths[rank]);
    return all;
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
