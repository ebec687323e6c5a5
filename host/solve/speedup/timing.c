/* Times the methods on one thread, and samples what a calendar is doing from a second. */
#include "solve/speedup/timing.h"
#include "solve/estimate/estimate.h"

#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

static const double LONG_ENOUGH_SECONDS = 0.06, FIRST_EVENTS = 100;
enum { ROUNDS = 3, MOST_DOUBLINGS = 40 };

static double thread_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* `effort` is a number of replications, or of stretches of FIRST_EVENTS. */
static Timing run_once(Arena *arena, Engine *engine, double effort) {
    const Model *model = engine->model;
    Arena *scratch = arena_child(arena);
    const Options *options = engine->job->options;
    double (*stopwatch)(void) = options->stopwatch ? options->stopwatch : thread_seconds;
    Group group = group_of_all(engine->designs);
    size_t replications = model_terminates(model) ? (size_t)effort : 1,
           at_once = paths_at_once(engine, group, replications);
    double until = model->horizon ? designs_survey(group.designs, model->horizon).high
                   : model->stop  ? INFINITY
                                  : effort * FIRST_EVENTS / engine->event_rate;
    engine_expect(engine, group.count, (double)replications,
                  isinf(until) ? TICKS_TO_START : until * engine->event_rate);
    Paths *paths = engine->open(engine, scratch, group, at_once);
    paths_foresee(paths, &until, 1);
    double **totals = new_totals(scratch, engine, group.count, at_once), start = stopwatch();
    Timing timing = {.events = -engine->events};
    for (size_t first = 0; first < replications; first += paths->count) {
        paths_restart(paths, (uint32_t)first, smaller(at_once, replications - first));
        paths_advance(paths, until, totals);
    }
    timing.seconds = stopwatch() - start;
    timing.events += engine->events;
    for (size_t i = 0; i < at_once * (engine->shared[0] ? 1 : group.count); i++)
        timing.exposure += totals[0][i] * (engine->shared[0] ? (double)group.count : 1);
    timing.offered = engine->method->sharing == SHARES_EVENTS
                         ? until * (double)(group.count * replications)
                         : timing.exposure;
    arena_free(scratch);
    return timing;
}

static double enough_effort(Arena *arena, Engine *engine, Timing *timing) {
    double effort = 1;
    for (int i = 0;; i++) {
        double before = timing->exposure;
        *timing = run_once(arena, engine, effort);
        /* A log that has run out gives no more. */
        bool ended = i && !model_terminates(engine->model) &&
                     (timing->exposure == before ||
                      (engine->log_length > 0 &&
                       effort * FIRST_EVENTS / engine->event_rate > engine->log_length));
        if (timing->seconds >= LONG_ENOUGH_SECONDS || ended || i == MOST_DOUBLINGS || effort > 1e8)
            return effort;
        effort *= timing->seconds < LONG_ENOUGH_SECONDS / 16 ? 8 : 2;
    }
}

/* Other work on the machine only ever adds time. */
Timing time_engine(Arena *arena, Engine *engine) {
    Timing timing = {0};
    double effort = enough_effort(arena, engine, &timing);
    for (int round = 1; round < ROUNDS && timing.seconds < 1; round++)
        timing.seconds = fmin(timing.seconds, run_once(arena, engine, effort).seconds);
    return timing;
}

// NOLINTNEXTLINE(*Padding): each has a cache line to itself
struct Sampler {
    _Alignas(64) volatile int part;
    _Alignas(64) atomic_bool done;
    double counts[PARTS];
    pthread_t thread;
    bool started;
};

Sampler *sampler_new(Arena *arena) { return NEW(arena, Sampler, 1); }

volatile int *sampler_part(Sampler *sampler) { return &sampler->part; }

static void *sample(void *data) {
    Sampler *sampler = data;
    while (!atomic_load(&sampler->done)) {
        nanosleep(&(struct timespec){0, 20000}, NULL);
        sampler->counts[sampler->part]++;
    }
    return NULL;
}

static void stop_sampler(void *data) {
    Sampler *sampler = data;
    atomic_store(&sampler->done, true);
    if (sampler->started) pthread_join(sampler->thread, NULL);
}

void profile_engine(Arena *arena, Engine *engine, Sampler *sampler, double shares[PARTS]) {
    enum { PROFILED_RUNS = 5 };
    double effort = enough_effort(arena, engine, &(Timing){0}), sum = 0;
    Arena *sampling = arena_child(arena);
    arena_defer(sampling, stop_sampler, sampler);
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    sampler->started = !pthread_create(&sampler->thread, NULL, sample, sampler);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    for (int run = 0; run < PROFILED_RUNS; run++) run_once(arena, engine, effort);
    arena_free(sampling);
    for (int part = PART_CLOCK; part < PARTS; part++) {
        if (part != PART_VARIATES)
            sampler->counts[part] = fmax(sampler->counts[part] - sampler->counts[PART_NOTHING], 1);
        sum += sampler->counts[part];
    }
    for (int part = PART_CLOCK; part < PARTS; part++) shares[part] = sampler->counts[part] / sum;
}
