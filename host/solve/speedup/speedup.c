/* Measures each method for a growing number of designs. All times are nanoseconds for each real
 * event.
 *
 * Brute force spends B on its clock, variates and calendar, and S on the state. A method shares B
 * among N designs and wastes W. One design after another, the speedup is N (B + S) / (B + W + N S):
 * equations 12 and 13, with the bound 14. With designs side by side, each adding P, it is N (B + S)
 * / (B + W + S + N P): equations 15 and 16, with the bound 17. Here the processors are vector
 * lanes, so P is the measured cost of one more lane. Time warping shares only variates. */
#include "solve/speedup/speedup.h"
#include "solve/speedup/timing.h"

#include <math.h>
#include <string.h>

enum { MOST_DESIGNS = 100000, MOST_IN_A_CALENDAR = 1000, REFERENCE_DESIGNS = 100, MOST_ROWS = 32 };
enum {
    DESIGNS,
    TIME,
    SPEEDUP,
    WASTE,
    LANE,
    SEQUENTIAL,
    SEQUENTIAL_BOUND,
    PARALLEL,
    PARALLEL_BOUND,
    COLUMNS
};
static const char *const NAMES[] = {"designs",          "ns_per_event", "speedup",
                                    "waste_ns",         "lane_ns",      "sequential",
                                    "sequential_bound", "parallel",     "parallel_bound"};

typedef struct {
    Job *job;
    EngineRequest request;
    const Designs *all;
    double parts[PARTS], whole; /* of brute force */
    const char **methods;
    double *columns[COLUMNS];
    size_t rows;
} Bench;

/* `part` may be NULL. */
static Engine *open_on(Bench *bench, Arena *arena, const Method *method, size_t count,
                       volatile int *part) {
    EngineRequest request = bench->request;
    request.designs =
        designs_of_group(arena, spread_sample(arena, group_of_all(bench->all), count));
    request.method = method;
    request.part = part;
    request.runs_twins = true;
    Engine *engine = engine_open(bench->job, arena, request);
    if (!(engine->event_rate > 0))
        fail(arena, STDCLOCK_BAD_MODEL, "%s: no event fires, so there is nothing to time",
             engine->model->name);
    return engine;
}

/* Real events for each unit of model time, and brute force's nanoseconds for each. */
static double time_brute_force(Bench *bench, size_t count, double *nanoseconds) {
    Arena *scratch = arena_child(bench->job->arena);
    Timing timing = time_engine(
        scratch, open_on(bench, scratch, &BRUTE_FORCE, smaller(count, REFERENCE_DESIGNS), NULL));
    arena_free(scratch);
    *nanoseconds = 1e9 * timing.seconds / timing.events;
    return timing.events / timing.exposure;
}

static void split_brute_force(Bench *bench) {
    Arena *scratch = arena_child(bench->job->arena);
    time_brute_force(bench, bench->all->count, &bench->whole);
    Sampler *sampler = sampler_new(scratch);
    Engine *engine =
        open_on(bench, scratch, &BRUTE_FORCE, REFERENCE_DESIGNS, sampler_part(sampler));
    profile_engine(scratch, engine, sampler, bench->parts);
    for (int part = 0; part < PARTS; part++) bench->parts[part] *= bench->whole;
    arena_free(scratch);
}

typedef struct {
    Bench *bench;
    const Method *method;
    size_t count;
    double event_rate, brute_force;
} Point;

static void measure_point(void *data) {
    const Point *point = data;
    Bench *bench = point->bench;
    Arena *scratch = arena_child(bench->job->arena);
    Engine *engine = open_on(bench, scratch, point->method, point->count, NULL);
    Timing timing = time_engine(scratch, engine);
    double tries = point->method->sharing == SHARES_TICKS ? engine->event_rate / point->event_rate
                                                          : timing.offered / timing.exposure;
    size_t row = bench->rows++;
    bench->methods[row] = point->method->name;
    bench->columns[DESIGNS][row] = (double)point->count;
    bench->columns[TIME][row] = 1e9 * timing.seconds / (timing.exposure * point->event_rate);
    bench->columns[SPEEDUP][row] = point->brute_force / bench->columns[TIME][row];
    bench->columns[WASTE][row] =
        (bench->whole - bench->parts[PART_STATE]) * (tries > 1 + 1e-9 ? tries - 1 : 0);
    arena_free(scratch);
}

static void predict(Bench *bench, Results *results, const Method *method, size_t first) {
    double *const *column = bench->columns;
    size_t last = bench->rows - 1;
    double whole = bench->whole,
           shared = method->sharing == SHARES_VARIATES ? bench->parts[PART_VARIATES]
                                                       : whole - bench->parts[PART_STATE],
           own = whole - shared;
    double most = column[DESIGNS][last],
           lane = most > 1 ? (column[TIME][last] * most - column[TIME][first]) / (most - 1) : NAN;
    if (!(lane > 0)) lane = NAN;
    for (size_t row = first; row <= last; row++) {
        double designs = column[DESIGNS][row], fixed = shared + column[WASTE][row];
        column[LANE][row] = lane;
        column[SEQUENTIAL][row] = designs * whole / (fixed + designs * own);
        column[SEQUENTIAL_BOUND][row] = whole / own;
        column[PARALLEL][row] = designs * whole / (fixed + own + designs * lane);
        column[PARALLEL_BOUND][row] = whole / lane;
    }
    double fixed = column[TIME][first], waste = column[WASTE][last];
    bool wasteful = waste > whole - bench->parts[PART_STATE];
    results_note(
        results, "%s at %s design%s: %s%s.", method->name, show_count(results->arena, most),
        most == 1 ? "" : "s",
        most * lane > fixed
            ? "the cost of a lane (P) limits it, so more designs will not raise its speedup"
            : "the work that all designs share (B + W) limits it, so more designs would raise its "
              "speedup",
        !wasteful                         ? ""
        : method->sharing == SHARES_TICKS ? "; most ticks are infeasible (W)"
                                          : "; designs are suspended most of the time (W)");
}

static void measure_method(Bench *bench, Results *results, const Method *method, Point *points,
                           size_t count) {
    Job *job = bench->job;
    Analysis *analysis;
    Place place;
    size_t first = bench->rows;
    const char *why = method_obstacle(job->arena, method, bench->all, &analysis, &place);
    for (size_t i = 0;
         !why && i < count &&
         (method->sharing != SHARES_VARIATES || points[i].count <= MOST_IN_A_CALENDAR);
         i++) {
        points[i].method = method;
        job->doing = format(job->arena, "timing %s, %zu designs", method->name, points[i].count);
        if (attempt(job->arena, measure_point, &points[i])) continue;
        /* Whether designs can follow a nominal one shows only in the run. */
        const Failure *failure = arena_failure(job->arena);
        if (method->sharing != SHARES_EVENTS || failure->status != STDCLOCK_BAD_MODEL)
            fail_again(job->arena);
        why = format(job->arena, "%.*s", (int)strcspn(failure->message, "\n"), failure->message);
    }
    if (bench->rows > first) predict(bench, results, method, first);
    if (why) results_note(results, "%s does not apply: %s.", method->name, why);
}

static void describe_split(const Bench *bench, Results *results) {
    static const char *const names[] = {
        [PART_CLOCK] = "clock_ns", "variates_ns", "calendar_ns", "state_ns"};
    const double *part = bench->parts;
    results_note(results,
                 "Brute force takes %.3g ns for each real event: clock %.1f, variates %.1f and "
                 "calendar %.1f (together "
                 "B), and state update %.1f (S).",
                 bench->whole, part[PART_CLOCK], part[PART_VARIATES], part[PART_CALENDAR],
                 part[PART_STATE]);
    results_note(
        results,
        "'speedup' is measured, on one thread. 'sequential' is equation 12 or 13 of Cassandras and "
        "Gong (1997), for designs updated one at a time, and its bound is equation 14. 'parallel' "
        "is "
        "equation 15 or 16, with vector lanes as the processors, and its bound is equation 17.");
    results_number(results, "brute_force_ns", bench->whole);
    for (int i = PART_CLOCK; i < PARTS; i++) results_number(results, names[i], part[i]);
}

void measure_speedup(Job *job, Results *results) {
    Arena *arena = job->arena;
    EngineRequest request = engine_request(job);
    const Method *only =
        job->options->method && request.method->sharing != SHARES_NOTHING ? request.method : NULL;
    Bench *bench = NEW(arena, Bench, 1);
    *bench = (Bench){job, request, job->designs, .methods = NEW(arena, const char *, MOST_ROWS)};
    for (int c = 0; c < COLUMNS; c++) bench->columns[c] = NEW(arena, double, MOST_ROWS);
    if (job->options->backend && request.backend != &SIMD_BACKEND)
        fail(
            arena, STDCLOCK_BAD_OPTION,
            "'speedup' compares compiled methods on one CPU thread, so --backend %s does not apply",
            request.backend->name);
    bench->request.backend = &SIMD_BACKEND;
    Arena *alone = arena_child(arena);
    job->pool = pool_new(alone, 1);
    job_begin(job, "timing brute force", 0);
    split_brute_force(bench);
    describe_split(bench, results);
    Point points[MOST_ROWS];
    size_t count = 0, most = smaller(bench->all->count, MOST_DESIGNS);
    for (size_t designs = 1; !count || points[count - 1].count < most; designs *= 10, count++) {
        points[count] = (Point){bench, NULL, designs * 2 > most && count ? most : designs};
        points[count].event_rate =
            time_brute_force(bench, points[count].count, &points[count].brute_force);
    }
    for (size_t m = 0; method_at(m); m++)
        if (only ? method_at(m) == only : method_at(m)->sharing != SHARES_NOTHING)
            measure_method(bench, results, method_at(m), points, count);
    arena_free(alone);
    results_as_table(results, bench->all, bench->rows);
    results->method = BRUTE_FORCE.name;
    results->title = "each method, timed against brute force";
    results->backend = "cpu";
    results_add(results, (Extra){"method", .texts = bench->methods, .in_csv = true});
    for (int c = 0; c < COLUMNS; c++)
        results_add(results, (Extra){NAMES[c], bench->columns[c], .in_csv = true, .digits = 3});
}
