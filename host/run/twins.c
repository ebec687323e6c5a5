/* Paths that stand for those of a method, and give the totals of one design to all its twins. */
#include "run/twins.h"

#include <string.h>

#include "model/walk.h"

static void add_parts(Arena *arena, Exprs *roots, Parts parts) {
    EACH (part, parts) PUSH(arena, *roots, **part);
}

static void add_checks(Arena *arena, Exprs *roots, Checks checks) {
    add_parts(arena, roots, step_parts(arena, &(Step){.checks = checks}, true));
}

static void add_event(Arena *arena, Exprs *roots, const Event *event) {
    PUSH(arena, *roots, event->guard);
    PUSH(arena, *roots, event->rate ? event->rate : event->lifetime->value);
    if (event->lifetime) add_checks(arena, roots, event->lifetime->checks);
    add_parts(arena, roots, step_parts(arena, &event->effect, true));
    EACH (start, event->starts) {
        PUSH(arena, *roots, start->when);
        EACH (argument, start->arguments) PUSH(arena, *roots, *argument);
    }
}

static void add_jobs(Arena *arena, Exprs *roots, const Jobs *jobs) {
    EACH (resource, jobs->resources) {
        PUSH(arena, *roots, resource->servers);
        PUSH(arena, *roots, resource->room);
        add_checks(arena, roots, resource->checks);
    }
    EACH (passage, jobs->passages) add_parts(arena, roots, passage_parts(arena, passage));
}

VariableNumbers simulated_variables(Arena *arena, const Model *model) {
    Arena *scratch = arena_child(arena);
    Exprs roots = {0};
    PUSH(scratch, roots, model->horizon);
    PUSH(scratch, roots, model->stop);
    add_checks(scratch, &roots, model->invariants);
    add_checks(scratch, &roots, model->stop_checks);
    EACH (state, model->states) {
        const Expr parts[] = {state->low, state->high, state->start};
        for (size_t i = 0; i < LENGTH(parts); i++) PUSH(scratch, roots, parts[i]);
    }
    EACH (event, model->events) add_event(scratch, &roots, event);
    EACH (total, model->totals)
        if (total->kind == TOTAL_INTEGRAL) PUSH(scratch, roots, total->of);
    if (model->jobs) add_jobs(scratch, &roots, model->jobs);

    VariableNumbers variables = {0};
    Exprs nodes = walk(scratch, roots.at, roots.count);
    EACH (node, nodes)
        if ((*node)->op == OP_DESIGN) PUSH(arena, variables, (*node)->index);
    arena_free(scratch);
    return variables;
}

Partition agreeing_on(Arena *arena, Group group, VariableNumbers variables) {
    Partition classes = partition_new(arena, group.count);
    Arena *scratch = arena_child(arena);
    uint32_t *codes = NEW(scratch, uint32_t, group.count);
    size_t width = group.designs->model->variables.count;
    EACH (variable, variables) {
        for (size_t i = 0; i < group.count; i++)
            codes[i] = group.designs->codes[group_design(group, i) * width + *variable];
        REFINE(scratch, &classes, codes);
    }
    arena_free(scratch);
    return classes;
}

typedef struct {
    Paths paths;
    Paths *inner;
    Partition twins;
    const uint32_t *firsts; /* of each class, which is the one that is simulated */
    double **inner_totals;
    double *const *totals; /* while they are on their way to a time; else NULL */
    LaneFate *fates;
} TwinPaths;

static void restart(Paths *paths) {
    TwinPaths *run = (TwinPaths *)paths;
    run->totals = NULL;
    paths_foresee_as(run->inner, paths);
    paths_restart(run->inner, paths->first_replication, paths->count);
}

/* The method adds to what is there, and so rounds as it would without twins. */
static double aim(Paths *paths, double until, double *const *totals) {
    TwinPaths *run = (TwinPaths *)paths;
    size_t lanes = paths->group.count, classes = run->twins.classes;
    for (size_t t = 0; t < paths->engine->model->totals.count; t++)
        for (size_t path = 0; path < paths->count; path++) {
            if (paths->engine->shared[t]) run->inner_totals[t][path] = totals[t][path];
            for (size_t c = 0; !paths->engine->shared[t] && c < classes; c++)
                run->inner_totals[t][path * classes + c] = totals[t][path * lanes + run->firsts[c]];
        }
    run->inner->sure_until = paths->sure_until;
    double left = run->inner->kind->aim(run->inner, until, run->inner_totals);
    run->totals = left > 0 ? totals : NULL;
    return left;
}

static void hand_out_totals(const TwinPaths *run) {
    const Paths *paths = &run->paths;
    const Model *model = paths->engine->model;
    size_t lanes = paths->group.count, classes = run->twins.classes;
    for (size_t t = 0; t < model->totals.count; t++)
        for (size_t path = 0; model->totals.at[t].kind != TOTAL_FINAL && path < paths->count;
             path++) {
            const double *from = run->inner_totals[t];
            if (paths->engine->shared[t]) run->totals[t][path] = from[path];
            for (size_t i = 0; !paths->engine->shared[t] && i < lanes; i++)
                run->totals[t][path * lanes + i] = from[path * classes + run->twins.class_of[i]];
        }
}

/* What the engine has noted of each design that it ran. */
static void hand_out_notes(const TwinPaths *run) {
    Engine *engine = run->paths.engine;
    if (!engine->serialise_design) return;
    Arena *scratch = arena_child(run->paths.arena);
    Archive notes = archive_new(scratch);
    for (size_t i = 0; i < run->paths.group.count; i++) {
        notes.bytes.length = 0;
        engine->serialise_design(engine, group_design(run->inner->group, run->twins.class_of[i]),
                                 &notes);
        Archive copy = archive_of(scratch, notes.bytes.at, notes.bytes.length);
        engine->serialise_design(engine, group_design(run->paths.group, i), &copy);
    }
    arena_free(scratch);
}

static BlockOutcome run_block(Paths *paths) {
    const TwinPaths *run = (TwinPaths *)paths;
    BlockOutcome outcome = run->inner->kind->run_block(run->inner);
    outcome.progress *= (double)paths->group.count / (double)run->twins.classes;
    return outcome;
}

static Fault replay(Paths *paths, Trouble *trouble) {
    Paths *inner = ((TwinPaths *)paths)->inner;
    return inner->kind->replay(inner, trouble);
}

static void find_straggler(Paths *paths, Straggler *straggler) {
    const TwinPaths *run = (TwinPaths *)paths;
    LaneFate *fates = straggler->fates;
    straggler->fates = memset(run->fates, LANE_STOPPED, run->twins.classes * sizeof *run->fates);
    run->inner->kind->find_straggler(run->inner, straggler);
    for (size_t i = 0; i < paths->group.count; i++) fates[i] = run->fates[run->twins.class_of[i]];
    straggler->fates = fates;
}

static void collect(Paths *paths) {
    TwinPaths *run = (TwinPaths *)paths;
    if (run->inner->kind->collect) run->inner->kind->collect(run->inner);
    hand_out_totals(run);
    hand_out_notes(run);
    run->totals = NULL;
}

static void publish(Paths *paths) { paths_publish(((TwinPaths *)paths)->inner); }

static void read_state(const Paths *paths, size_t state, size_t path, size_t lane, size_t lanes,
                       double *out) {
    const TwinPaths *run = (const TwinPaths *)paths;
    const uint32_t *class_of = run->twins.class_of + lane;
    for (size_t i = 0; i < lanes; i++) {
        if (i && class_of[i] == class_of[i - 1]) out[i] = out[i - 1];
        else paths_read_state(run->inner, state, path, class_of[i], 1, out + i);
    }
}

/* The caller goes on to save its totals, so those must be up to date. */
static void serialise(Paths *paths, Archive *archive) {
    const TwinPaths *run = (TwinPaths *)paths;
    paths_foresee_as(run->inner, paths);
    paths_serialise(run->inner, archive);
    if (run->totals) hand_out_totals(run);
    paths->count = run->inner->count;
    paths->first_replication = run->inner->first_replication;
}

static const PathsKind OF_TWINS = {restart, aim,     run_block,  replay,   find_straggler,
                                   collect, publish, read_state, serialise};

static Paths *open_twins(Engine *engine, Arena *arena, Group group, size_t paths) {
    Partition twins = agreeing_on(arena, group, engine->kinship);
    if (twins.classes == group.count) return engine->open_each(engine, arena, group, paths);
    const uint32_t *firsts = partition_firsts(arena, twins);
    Paths *inner =
        engine->open_each(engine, arena, group_part(arena, group, firsts, twins.classes), paths);
    TwinPaths *run = NEW(arena, TwinPaths, 1);
    *run = (TwinPaths){{&OF_TWINS, engine, arena, group, .histograms = inner->histograms, twins},
                       inner,
                       twins,
                       firsts,
                       new_totals(arena, engine, twins.classes, paths),
                       .fates = NEW(arena, LaneFate, twins.classes)};
    return &run->paths;
}

void share_among_twins(Engine *engine, VariableNumbers simulated) {
    engine->kinship = simulated;
    engine->open_each = engine->open;
    engine->open = open_twins;
}
