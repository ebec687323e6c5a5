/* Paths on a GPU that the user did not ask for. If it fails, the CPU takes them from the last state
 * that the host saved to where they were, and goes on. */
#include <math.h>
#include <string.h>

#include "run/clock/clock_engine.h"

/* Saving takes at most a fiftieth of the time. */
static const double SECONDS_BETWEEN_SAVES = 1, TIMES_A_SAVE = 50;

typedef struct {
    Paths paths;
    Paths *inner;
    Arena *inner_arena;
    size_t room;
    bool is_on_cpu;

    /* The caller's totals change only once the device has given all of its own back. */
    double **own_totals;
    double *const *totals; /* while they are on their way to a time; else NULL */
    double until;

    Archive saved, draft; /* with no bytes, they go back to the start */
    LIST(double) stops;   /* that they have got to since */
    double due;

    /* Of the call in hand. */
    BlockOutcome outcome;
    Trouble *trouble;
    Fault fault;
} Guarded;

static void copy_totals(const Guarded *run, double *const *to, double *const *from) {
    const Engine *engine = run->paths.engine;
    for (size_t t = 0; t < engine->model->totals.count; t++) {
        size_t count = run->paths.count * (engine->shared[t] ? 1 : run->paths.group.count);
        if (engine->model->totals.at[t].kind != TOTAL_FINAL)
            memcpy(to[t], from[t], count * sizeof(double));
    }
}

static void open_inner(void *data) {
    Guarded *run = data;
    arena_free(run->inner_arena);
    run->inner_arena = arena_child(run->paths.arena);
    run->inner = clock_open_paths(run->paths.engine, run->inner_arena, run->paths.group, run->room);
}

static void go_back(Guarded *run) {
    Archive saved = archive_of(run->paths.arena, run->saved.bytes.at, run->saved.bytes.length);
    paths_foresee_as(run->inner, &run->paths);
    if (saved.bytes.length) paths_serialise(run->inner, &saved);
    else paths_restart(run->inner, run->paths.first_replication, run->paths.count);
}

static double aim_inner(Guarded *run) {
    copy_totals(run, run->own_totals, run->totals);
    run->inner->sure_until = run->paths.sure_until;
    return run->inner->kind->aim(run->inner, run->until, run->own_totals);
}

static void catch_up(Guarded *run) {
    Paths *inner = run->inner;
    EACH (stop, run->stops)
        for (bool is_there = !(inner->kind->aim(inner, *stop, run->own_totals) > 0); !is_there;) {
            is_there = inner->kind->run_block(inner).has_arrived;
            job_advance(run->paths.engine->job, 0);
        }
    if (run->totals) aim_inner(run);
}

/* Returns false if the device failed. The paths are then on the CPU: at their last stop, or where
 * they were saved if that is later. */
static bool try_work(Guarded *run, void (*work)(void *)) {
    Arena *arena = run->paths.arena;
    if (attempt(arena, work, run)) return true;
    const Failure *failure = arena_failure(arena);
    if (run->is_on_cpu || (failure->status != STDCLOCK_SYSTEM && failure->status != STDCLOCK_LIMIT))
        fail_again(arena);
    lose_gpu((ClockEngine *)run->paths.engine, format(arena, "%s", failure->message));
    run->is_on_cpu = true;
    open_inner(run);
    go_back(run);
    catch_up(run);
    return false;
}

static void run_inner_block(void *data) {
    Guarded *run = data;
    run->outcome = run->inner->kind->run_block(run->inner);
    if (run->outcome.has_arrived) run->inner->kind->collect(run->inner);
}

static void draft_save(void *data) {
    Guarded *run = data;
    run->draft.bytes.length = 0;
    paths_serialise(run->inner, &run->draft);
}

static void keep_draft(Guarded *run) {
    Archive old = run->saved;
    run->saved = run->draft;
    run->draft = old;
    run->stops.count = 0;
}

static void save(Guarded *run) {
    double start = wall_clock();
    if (!try_work(run, draft_save)) draft_save(run);
    keep_draft(run);
    if (run->totals) copy_totals(run, run->totals, run->own_totals);
    double now = wall_clock();
    run->due = now + fmax(SECONDS_BETWEEN_SAVES, TIMES_A_SAVE * (now - start));
}

static void restart(Paths *paths) {
    Guarded *run = (Guarded *)paths;
    run->totals = NULL;
    run->stops.count = run->saved.bytes.length = 0;
    go_back(run);
}

static double aim(Paths *paths, double until, double *const *totals) {
    Guarded *run = (Guarded *)paths;
    run->until = until;
    run->totals = totals;
    double left = aim_inner(run);
    if (!(left > 0)) run->totals = NULL;
    return left;
}

/* Replications that stop by themselves are never saved, so they begin again. */
static BlockOutcome run_block(Paths *paths) {
    Guarded *run = (Guarded *)paths;
    if (!try_work(run, run_inner_block)) return (BlockOutcome){0};
    if (run->outcome.has_arrived) {
        copy_totals(run, run->totals, run->own_totals);
        run->totals = NULL;
        PUSH(paths->arena, run->stops, run->until);
    }
    if (run->outcome.is_whole && !run->is_on_cpu && !paths->engine->model->stop &&
        wall_clock() > run->due)
        save(run);
    return run->outcome;
}

static void replay_inner(void *data) {
    Guarded *run = data;
    run->fault = run->inner->kind->replay(run->inner, run->trouble);
}

static Fault replay(Paths *paths, Trouble *trouble) {
    Guarded *run = (Guarded *)paths;
    run->trouble = trouble;
    if (try_work(run, replay_inner)) return run->fault;
    do run_inner_block(run);
    while (!run->outcome.has_arrived && run->outcome.trouble.kind == TROUBLE_NONE);
    if (run->outcome.has_arrived) return (Fault){0};
    replay_inner(run);
    return run->fault;
}

static void find_straggler(Paths *paths, Straggler *straggler) {
    Paths *inner = ((Guarded *)paths)->inner;
    inner->kind->find_straggler(inner, straggler);
}

static void publish_inner(void *data) { paths_publish(((Guarded *)data)->inner); }

static void publish(Paths *paths) { try_work((Guarded *)paths, publish_inner); }

static void read_state(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes,
                       double *out) {
    paths_read_state(((const Guarded *)paths)->inner, state, path, lane, lanes, out);
}

/* Loading does not touch the device. */
static void load_saved(Guarded *run, Archive *archive) {
    size_t start = archive->read;
    paths_foresee_as(run->inner, &run->paths);
    paths_serialise(run->inner, archive);
    run->paths.count = run->inner->count;
    run->paths.first_replication = run->inner->first_replication;
    run->totals = NULL;
    run->draft.bytes.length = 0;
    archive_bytes(&run->draft, archive->bytes.at + start, archive->read - start);
    keep_draft(run);
}

static void serialise(Paths *paths, Archive *archive) {
    Guarded *run = (Guarded *)paths;
    if (archive->loading) {
        load_saved(run, archive);
        return;
    }
    save(run);
    archive_bytes(archive, run->saved.bytes.at, run->saved.bytes.length);
}

static const PathsKind GUARDED = {restart, aim,     run_block,  replay,   find_straggler,
                                  NULL,    publish, read_state, serialise};

Paths *open_guarded_paths(Engine *engine, Arena *arena, Group group, size_t paths) {
    Guarded *run = NEW(arena, Guarded, 1);
    *run = (Guarded){{&GUARDED, engine, arena, group},
                     .room = paths,
                     .own_totals = new_totals(arena, engine, group.count, paths),
                     .saved = archive_new(arena),
                     .draft = archive_new(arena),
                     .due = wall_clock() + SECONDS_BETWEEN_SAVES};
    try_work(run, open_inner);
    return &run->paths;
}
