/* Makes the stream of jobs: when each begins, and all that the stations read of its draws. A job's
 * numbers follow from the seed, the replication, its origin and its place among that origin's jobs,
 * so every design gets the same ones. */
#include <math.h>
#include <string.h>

#include "model/operators.h"
#include "run/jobs/jobs_engine.h"

/* So many firings have one sequence of random numbers. */
enum { FIRINGS_IN_A_SEQUENCE = 1 << 16 };

/* When one event fires. */
typedef struct {
    const Table *log;
    bool has_instants; /* whether that has times, and not lengths */
    Tape *lengths;     /* between two firings: infinite while it is not enabled */
    /* For a rate, the lengths are unit exponentials, which it uses up. This has it for each class
     * and slice, or for each class if it never changes. */
    double *rates;
    size_t slices;
    Op rounding; /* of its times, in a model with ties */
} Timetable;

struct Arrivals {
    Timetable *timetables;   /* of each event */
    Tape **inputs;           /* of each origin */
    const uint32_t *designs; /* one of each class, as a position in the group */
    double **memory;         /* of each worker */
    const double ***fields;  /* likewise */
    size_t *gaps;
};

static double *rates_of(Arena *arena, Group classes, Expr rate, size_t slices) {
    double *rates = NEW(arena, double, classes.count *slices);
    Arena *scratch = arena_child(arena);
    const size_t *same_as = distinct_slices(scratch, classes.designs->model, rate);
    for (size_t s = 0; s < slices; s++) {
        const double *values = same_as[s] == s ? group_values(scratch, classes, s, rate) : NULL;
        for (size_t c = 0; c < classes.count; c++)
            rates[c * slices + s] = values ? values[c] : rates[c * slices + same_as[s]];
    }
    arena_free(scratch);
    return rates;
}

static Timetable timetable_of(Arena *arena, const Event *event, Group classes) {
    const Model *model = classes.designs->model;
    Graph *graph = model->graph;
    const Lifetime *lifetime = event->lifetime;
    Timetable timetable = {.rounding = OP_ON_GRID};
    Expr length = leaf(graph, OP_EXPONENTIAL, TYPE_REAL, 0);
    if (lifetime) {
        timetable.log = lifetime->data;
        timetable.has_instants = lifetime->kind == LIFETIME_TIMESTAMPS;
        if (!lifetime->is_continuous) timetable.rounding = OP_DECIMAL;
        /* The routes test the guard of a log's instants. */
        length = choice(graph, timetable.has_instants ? graph->one : event->guard,
                        lifetime->value ? lifetime->value : graph->zero, constant(graph, INFINITY));
    } else {
        Expr rate = choice(graph, event->guard, event->rate, graph->zero);
        timetable.slices = rate->uses & USES_PERIOD ? model->slices.count : 1;
        timetable.rates = rates_of(arena, classes, rate, timetable.slices);
    }
    timetable.lengths = tape_new(arena, &length, 1);
    return timetable;
}

Arrivals *arrivals_new(Arena *arena, const JobPaths *run) {
    const Network *network = run->network;
    const Model *model = network->model;
    size_t workers = pool_threads(run->paths.engine->job->pool), room = 0;
    size_t width = form_at(network, 0).width;
    Arrivals *arrivals = NEW(arena, Arrivals, 1);
    *arrivals = (Arrivals){
        NEW(arena, Timetable, model->events.count),   NEW(arena, Tape *, network->origins.count),
        partition_firsts(arena, run->sharers.source), NEW(arena, double *, workers),
        NEW(arena, const double **, workers),         NEW(arena, size_t, width)};
    Group classes =
        group_part(arena, run->paths.group, arrivals->designs, run->sharers.source.classes);
    for (size_t e = 0; e < model->events.count; e++) {
        arrivals->timetables[e] = timetable_of(arena, &model->events.at[e], classes);
        room = larger(room, tape_room(arrivals->timetables[e].lengths));
    }
    for (size_t o = 0; o < network->origins.count; o++) {
        Exprs inputs = network->origins.at[o].inputs;
        arrivals->inputs[o] = tape_new(arena, inputs.at, inputs.count);
        room = larger(room, tape_room(arrivals->inputs[o]));
    }
    for (size_t w = 0; w < workers; w++) {
        arrivals->memory[w] = NEW(arena, double, room);
        arrivals->fields[w] = NEW(arena, const double *, width + larger(width, 8));
    }
    for (size_t k = 0; k < width; k++) arrivals->gaps[k] = 1;
    return arrivals;
}

/* Some firings of one event, for one class of designs in one path. */
typedef struct {
    const JobPaths *run;
    size_t path, class_number, worker, event;
    const Timetable *timetable;
    uint64_t first;
    const double *times;
    size_t origin; /* whose inputs are being made; SIZE_MAX for the lengths */
} Firings;

static void draw_for(const Firings *at, Expr leaf, size_t rows, double *out) {
    const Paths *paths = &at->run->paths;
    bool is_length = at->origin == SIZE_MAX, is_of_event = leaf->index >= EVENT_DRAWS;
    Sequence sequence = {paths->engine->job->options->seed,
                         paths->first_replication + (uint32_t)at->path,
                         .use = is_length ? USE_LIFETIME : USE_DRAW,
                         .owner = (uint32_t)(is_length || is_of_event ? at->event : at->origin),
                         .draw = leaf->index};
    for (size_t done = 0, some; done < rows; done += some) {
        uint64_t firing = at->first + done;
        size_t position = firing % FIRINGS_IN_A_SEQUENCE, odd = position % 2;
        some = smaller(rows - done, FIRINGS_IN_A_SEQUENCE - position);
        sequence.segment = firing / FIRINGS_IN_A_SEQUENCE;
        double drawn[TAPE_ROWS + 1];
        draw_leaf(leaf, sequence, position - odd, some + odd, drawn);
        memcpy(out + done, drawn + odd, some * sizeof *out);
    }
}

static void read_firing(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    (void)index;
    const Firings *at = data;
    Group group = at->run->paths.group;
    if (leaf->op == OP_NOW) {
        memcpy(out, at->times, rows * sizeof *out);
    } else if (leaf->op == OP_LOG_ROW) {
        for (size_t i = 0; i < rows; i++) out[i] = (double)(at->first + i);
    } else if (leaf->op == OP_DESIGN) {
        size_t design = group_design(group, at->run->arrivals->designs[at->class_number]);
        fill(out, rows, design_value(group.designs, design, leaf->index));
    } else {
        draw_for(at, leaf, rows, out);
    }
}

/* The slice that a walk through time has got to. */
typedef struct {
    double end, rate;
} Stretch;

/* When the rate has used up `work`, from `time` on. */
static double use_up(const Firings *at, Stretch *stretch, double time, double work) {
    const Timetable *timetable = at->timetable;
    const double *rates = timetable->rates + at->class_number * timetable->slices;
    if (timetable->slices == 1) return time + work / *rates;
    while (!(work < (stretch->end - time) * stretch->rate)) {
        work -= fmax(stretch->end - time, 0) * stretch->rate;
        time = fmax(time, stretch->end);
        if (time > last_time(at->run)) return INFINITY;
        stretch->rate = rates[model_slice_at(at->run->network->model, time, &stretch->end)];
    }
    return time + work / stretch->rate;
}

static double time_of_firing(const Firings *at, Stretch *stretch, uint64_t number, double before,
                             double length) {
    const Timetable *timetable = at->timetable;
    if (timetable->log)
        length += number < timetable->log->count ? timetable->log->values[number] : INFINITY;
    double time = timetable->rates ? use_up(at, stretch, before, length)
                                   : length + (timetable->has_instants ? 0 : before);
    if (!at->run->network->has_ties || isinf(time)) return time;
    return fmax(operate_once(&(struct ExprNode){timetable->rounding}, time, time, 0), before);
}

/* Gives the times of the next firings in the block, and returns how many. */
static size_t next_firings(Firings *at, Cursor *cursor, double *times) {
    enum { SPARE = 8 };
    const JobPaths *run = at->run;
    bool is_first = isnan(cursor->time);
    if (is_first) cursor->time = 0;
    double expected = (run->block_end - cursor->time) * run->engine->job_rate;
    size_t rows = is_first ? 1 : (size_t)fmin(TAPE_ROWS, expected + SPARE), count = 0;
    double *memory = run->arrivals->memory[at->worker];
    at->first = cursor->firings + !is_first;
    at->origin = SIZE_MAX;
    tape_run(at->timetable->lengths, memory, rows, read_firing, at);
    const double *lengths = tape_result(at->timetable->lengths, memory, 0);
    Stretch stretch = {0, 0};
    if (is_first) cursor->time = time_of_firing(at, &stretch, 0, 0, *lengths);
    for (; !is_first && count < rows && cursor->time <= run->block_end; count++) {
        times[count] = cursor->time;
        cursor->time =
            time_of_firing(at, &stretch, at->first + count, cursor->time, lengths[count]);
    }
    at->first = cursor->firings;
    cursor->firings += count;
    return count;
}

/* At one instant the events fire in turn, and all jobs of a firing begin before the next. */
static void rank_firings(const Firings *at, size_t count, double *ranks) {
    const double RANKS_OF_AN_EVENT = 0x1p44;
    for (size_t i = 0; i < count; i++)
        ranks[i] = (double)at->event * RANKS_OF_AN_EVENT + (double)(at->first + i);
}

static TroubleKind add_jobs(Firings *at, JobQueue *queues, size_t count) {
    const JobPaths *run = at->run;
    const Arrivals *arrivals = run->arrivals;
    RecordForm form = form_at(run->network, 0);
    const double **fields = arrivals->fields[at->worker];
    double *memory = arrivals->memory[at->worker], ranks[TAPE_ROWS];
    if (form.has_ranks) rank_firings(at, count, ranks);
    for (at->origin = 0; count && at->origin < run->network->origins.count; at->origin++) {
        if (run->network->origins.at[at->origin].event != at->event) continue;
        const Tape *tape = arrivals->inputs[at->origin];
        tape_run(tape, memory, count, read_firing, at);
        for (size_t k = 0; k < form.width; k++) fields[k] = tape_result(tape, memory, k);
        if (form.has_ranks) fields[1] = ranks;
        JobQueue *queue = &queues[at->origin];
        if (!queue_add(queue, form, fields, arrivals->gaps, count, INFINITY))
            return TROUBLE_NO_MEMORY;
        if (queue_length(queue) > run->engine->most_rows)
            return *at->times == at->times[count - 1] ? TROUBLE_STANDSTILL : TROUBLE_RUNAWAY;
    }
    return TROUBLE_NONE;
}

void make_arrivals(const JobPaths *run, size_t path, size_t class_number, size_t worker) {
    _Static_assert((int)TAPE_ROWS <= (int)MOST_ADDED, "a queue takes all rows of a tape");
    size_t events = run->network->model->events.count, origins = run->network->origins.count;
    JobQueue *queues = run->each[path].origins + class_number * origins;
    double times[TAPE_ROWS];
    for (size_t o = 0; o < origins; o++) queue_drop_ready(&queues[o]);
    for (size_t e = 0; e < events; e++) {
        Firings at = {run, path, class_number, worker, e, &run->arrivals->timetables[e], 0, times};
        Cursor *cursor = &run->each[path].cursors[class_number * events + e];
        TroubleKind trouble = TROUBLE_NONE;
        while (!trouble && !(cursor->time > run->block_end))
            trouble = add_jobs(&at, queues, next_firings(&at, cursor, times));
        size_t design = run->arrivals->designs[class_number];
        if (trouble)
            note_mishap(run, worker, (Mishap){{trouble, NULL, design, cursor->time, e, path}});
    }
    for (size_t o = 0; o < origins; o++)
        queue_release(&queues[o], form_at(run->network, 0), run->block_end);
}
