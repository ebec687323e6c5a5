/* The checkpoint file, format 4, which docs/formats.md describes. It is replaced at once or not at
 * all. */
#include "run/checkpoint.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const char MAGIC[24] = "stdclock checkpoint\n";
enum { FIRST_FORMAT = 1, SECOND_FORMAT = 2, THIRD_FORMAT = 3, FORMAT = 4, CHECKSUM_SEED = 1 };
/* Saves come more seldom as a run goes on, and take at most a fiftieth of its time. */
static const double FIRST_SECONDS = 0.25, MOST_SECONDS = 60, SHARE_OF_RUN = 0.05, TIMES_A_SAVE = 50;

/* Where a layer's work lies: after so many steps, in which run since, and which share. */
typedef struct {
    uint64_t steps, run, tag;
} Position;

typedef struct {
    Position position;
    Serialiser *serialise; /* NULL unless the layer is entered */
    void *data;
    bool strict;
    Position found_at; /* of what the file held, until that is loaded or passed */
    Archive found;
} Held;

struct Checkpoint {
    const char *path;
    uint64_t identity, steps, runs;
    Archive log, unread; /* all finished steps; those not yet recalled */
    Held layers[LAYERS];
    Held of_first_rank; /* its share, which the others need if they were running it together */
    double due;
};

static int write_file(const char *path, const char *draft, const Text *bytes) {
    unlink(draft);
    int file = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666),
        error = file < 0 ? errno : 0;
    for (size_t done = 0; !error && done < bytes->length;) {
        ssize_t written = write(file, bytes->at + done, bytes->length - done);
        if (written < 0 && errno != EINTR) error = errno;
        if (written > 0) done += (size_t)written;
    }
    if (!error && fsync(file) && errno != EINVAL) error = errno;
    if (file >= 0 && close(file) && !error) error = errno;
    if (!error && rename(draft, path)) error = errno;
    if (error) unlink(draft);
    return error;
}

static uint64_t format_of(const Job *job) {
    return job->keeps_first_rules     ? FIRST_FORMAT
           : job->keeps_first_methods ? SECOND_FORMAT
           : job->keeps_first_stages  ? THIRD_FORMAT
                                      : FORMAT;
}

static void keep_format(Job *job, uint64_t version) {
    job->keeps_first_rules = version == FIRST_FORMAT;
    job->keeps_first_methods = version <= SECOND_FORMAT;
    job->keeps_first_stages = version <= THIRD_FORMAT;
}

/* Returns an errno, or 0. */
static int save(Job *job) {
    Checkpoint *checkpoint = job->checkpoint;
    Arena *scratch = arena_child(job->arena);
    Archive file = archive_new(scratch);
    double start = wall_clock();
    archive_bytes(&file, (void *)MAGIC, sizeof MAGIC);
    KEEP(&file, (uint64_t){format_of(job)});
    KEEP(&file, checkpoint->identity);
    archive_part(&file, &checkpoint->log);
    for (Held *layer = checkpoint->layers; layer < checkpoint->layers + LAYERS; layer++) {
        Archive work = layer->serialise ? archive_new(scratch) : layer->found;
        if (layer->serialise) layer->serialise(layer->data, &work);
        archive_bytes(&file, layer->serialise ? &layer->position : &layer->found_at,
                      sizeof(Position));
        archive_part(&file, &work);
    }
    KEEP(&file, (uint64_t){hash_bytes(file.bytes.at, file.bytes.length, CHECKSUM_SEED)});
    int error =
        write_file(checkpoint->path, format(scratch, "%s.draft", checkpoint->path), &file.bytes);
    arena_free(scratch);
    double now = wall_clock();
    checkpoint->due =
        now + fmax(TIMES_A_SAVE * (now - start),
                   fmax(FIRST_SECONDS, fmin(MOST_SECONDS, SHARE_OF_RUN * (now - job->began))));
    return error;
}

static void parse(Job *job, const char *path, Text bytes, Archive *log, Held *layers) {
    Archive file = archive_of(job->arena, bytes.at, bytes.length);
    uint64_t version, identity, sum;
    if (bytes.length < sizeof MAGIC + 3 * sizeof sum || memcmp(bytes.at, MAGIC, sizeof MAGIC) != 0)
        fail(job->arena, STDCLOCK_BAD_INPUT,
             "%s is not a checkpoint, or is damaged; it is left as it is", path);
    file.read = sizeof MAGIC;
    KEEP(&file, version);
    KEEP(&file, identity);
    memcpy(&sum, bytes.at + bytes.length - sizeof sum, sizeof sum);
    if (sum != hash_bytes(bytes.at, bytes.length - sizeof sum, CHECKSUM_SEED))
        fail(job->arena, STDCLOCK_BAD_INPUT,
             "the checkpoint %s is damaged: its checksum is wrong; it is left as it is", path);
    if (version < FIRST_FORMAT || version > FORMAT)
        fail(job->arena, STDCLOCK_BAD_INPUT,
             "the checkpoint %s has format %llu, which needs a later stdclock", path,
             (unsigned long long)version);
    if (identity != job->checkpoint->identity)
        fail(job->arena, STDCLOCK_BAD_INPUT,
             "the checkpoint %s is from another model or other options; it is left as it is", path);
    keep_format(job, version);
    archive_part(&file, log);
    for (Held *layer = layers; layer < layers + LAYERS; layer++)
        KEEP(&file, layer->found_at), archive_part(&file, &layer->found);
}

typedef struct {
    Job *job;
    Text bytes;
} Opening;

static void read_own(void *data) {
    Opening *opening = data;
    Checkpoint *checkpoint = opening->job->checkpoint;
    if (read_file(checkpoint->path, SIZE_MAX / 4, &opening->bytes)) {
        parse(opening->job, checkpoint->path, opening->bytes, &checkpoint->unread,
              checkpoint->layers);
        return;
    }
    opening->bytes.length = 0;
    int error = errno == ENOENT ? save(opening->job) : errno;
    if (error)
        fail(opening->job->arena, STDCLOCK_SYSTEM, "cannot use the checkpoint %s: %s",
             checkpoint->path, strerror(error));
}

/* In a team, the first rank's file says what is done. Each other rank has a file for the share that
 * it has in hand. */
void checkpoint_open(Job *job, uint64_t identity) {
    Arena *arena = job->arena;
    const char *path = job->options->checkpoint;
    if (!path) return;
    Checkpoint *checkpoint = job->checkpoint = NEW(arena, Checkpoint, 1);
    *checkpoint =
        (Checkpoint){team_rank(job) ? format(arena, "%s.%zu", path, team_rank(job)) : path,
                     identity, .log = archive_new(arena), .due = wall_clock() + FIRST_SECONDS};
    Opening opening = {job, text_new(arena)};
    team_attempt(job, read_own, &opening);
    Archive own = {opening.bytes};
    if (team_rank(job)) own.bytes.length = 0;
    Text first = team_gather(job, arena, own)[0].bytes;
    if (team_rank(job)) {
        Held firsts[LAYERS] = {0};
        uint64_t own_format = format_of(job);
        checkpoint->unread = (Archive){0};
        keep_format(job, FORMAT);
        if (first.length) parse(job, path, first, &checkpoint->unread, firsts);
        /* A file left by a run under other rules has nothing that this one can use. */
        if (own_format != format_of(job)) checkpoint->layers[LAYER_SHARE] = (Held){0};
        checkpoint->layers[LAYER_RUN] = firsts[LAYER_RUN];
        checkpoint->of_first_rank = firsts[LAYER_SHARE];
    }
    archive_bytes(&checkpoint->log, checkpoint->unread.bytes.at, checkpoint->unread.bytes.length);
}

static void save_or_warn(Job *job) {
    int error = save(job);
    if (error)
        job_warn(job,
                 "the checkpoint %s could not be saved at times: %s; it holds what was last saved",
                 job->checkpoint->path, strerror(error));
}

void checkpoint_close(Job *job) {
    if (job->checkpoint && !job->stopping) save_or_warn(job);
    job->checkpoint = NULL;
}

bool checkpoint_recall(Job *job, Serialiser *serialise, void *data) {
    Checkpoint *checkpoint = job->checkpoint;
    if (!checkpoint || checkpoint->unread.read == checkpoint->unread.bytes.length) return false;
    serialise(data, &checkpoint->unread);
    checkpoint->steps++;
    return true;
}

void checkpoint_remember(Job *job, Serialiser *serialise, void *data) {
    Checkpoint *checkpoint = job->checkpoint;
    if (!checkpoint) return;
    serialise(data, &checkpoint->log);
    checkpoint->steps++;
    checkpoint->runs = 0;
    memset(checkpoint->layers, 0, sizeof checkpoint->layers);
}

bool checkpoint_enter(Job *job, CheckpointLayer which, uint64_t tag, bool strict,
                      Serialiser *serialise, void *data) {
    Checkpoint *checkpoint = job->checkpoint;
    if (!checkpoint) return false;
    Held *layer = &checkpoint->layers[which];
    if (job->together && team_rank(job) && which == LAYER_SHARE) *layer = checkpoint->of_first_rank;
    checkpoint->runs += which == LAYER_RUN;
    layer->position = (Position){checkpoint->steps, checkpoint->runs, tag};
    bool found =
        layer->found.bytes.length && !memcmp(&layer->position, &layer->found_at, sizeof(Position));
    if (found) serialise(data, &layer->found), layer->found = (Archive){0};
    layer->serialise = serialise, layer->data = data, layer->strict = strict;
    return found;
}

void checkpoint_leave(Job *job, CheckpointLayer which) {
    for (int layer = which; job->checkpoint && layer < LAYERS; layer++)
        job->checkpoint->layers[layer].serialise = NULL;
}

bool checkpoint_must_wait(const Job *job) {
    return job->checkpoint && job->checkpoint->layers[LAYER_SHARE].serialise &&
           job->checkpoint->layers[LAYER_SHARE].strict;
}

void checkpoint_offer(Job *job) {
    Checkpoint *checkpoint = job->checkpoint;
    if (job->stopping) {
        int error = checkpoint ? save(job) : 0;
        checkpoint_leave(job, LAYER_RUN);
        job->stopped_unsaved = error;
        if (error)
            fail(job->arena, STDCLOCK_INTERRUPTED,
                 "%s, and the checkpoint %s could not be saved: %s", job->stopping,
                 checkpoint->path, strerror(error));
        fail(job->arena, STDCLOCK_INTERRUPTED, "%s%s", job->stopping,
             checkpoint ? " (the same command resumes from the checkpoint)" : "");
    }
    if (checkpoint && wall_clock() >= checkpoint->due) save_or_warn(job);
}
