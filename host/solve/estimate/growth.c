/* Tells a queue that will grow for ever from one that is only filling. */
#include "solve/estimate/growth.h"

#include <math.h>
#include <string.h>

#include "model/walk.h"

/* By chance a stable queue drifts so many errors in about one run of 100,000. */
static const double BEYOND_DOUBT = 5;
static const double FAR_LONGER = 1 << 20, TIMES_THE_SLOWEST = 16;

bool is_drifting(Drift drift, double errors) {
    double spread = drift.squares - drift.rise * drift.rise / drift.steps;
    return drift.steps >= 3 && fabs(drift.rise) >= WIDE_RANGE / 2.0 &&
           drift.rise * drift.rise > errors * errors * spread * drift.steps / (drift.steps - 1);
}

bool is_running_away(const Traits *traits, size_t state, Drift drift) {
    /* Few steps give only a rough error. */
    double errors = BEYOND_DOUBT * fmax(1, 24 / drift.steps);
    return traits->memory.may_run_away[state] && drift.rise > 0 && is_drifting(drift, errors);
}

/* All that decides when events come, which branches they take, and how far they move the queues. */
static Tape *decisions_tape(Arena *arena, const Model *model) {
    Exprs roots = {0}, decisions = {0};
    EACH (event, model->events) {
        Expr timing = event->rate ? event->rate : event->lifetime->value;
        if (timing && timing->uses & USES_STATE) PUSH(arena, decisions, timing);
        if (timing) PUSH(arena, roots, timing);
        PUSH(arena, roots, event->guard);
        EACH (statement, event->effect.statements)
            if (statement->kind != STATEMENT_ADD) PUSH(arena, roots, statement->value);
        EACH_OF (STATEMENT_SET, set, event->effect.statements) {
            const State *state = &model->states.at[set->target];
            if (is_unbounded(state))
                PUSH(arena, decisions, minus(model->graph, set->value, state->leaf));
        }
    }
    Exprs nodes = walk(arena, roots.at, roots.count);
    EACH (node, nodes) {
        Expr e = *node;
        if (!(e->uses & USES_STATE)) continue;
        if (e->type == TYPE_BOOLEAN) PUSH(arena, decisions, e);
        if (e->op == OP_MIN || e->op == OP_MAX)
            PUSH(arena, decisions, less(model->graph, e->a, e->b));
        /* A limit behind a draw, as in balking, shows only in its chance. */
        if (e->op == OP_LESS && e->a->op == OP_UNIFORM) PUSH(arena, decisions, e->b);
    }
    return tape_new(arena, decisions.at, decisions.count);
}

typedef struct {
    PathRows rows;
    const Traits *traits;
    double stretch;
} Stretching;

static void read_stretched(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    Stretching *at = data;
    const Model *model = at->rows.paths->engine->job->model;
    bool is_only_sketched = leaf->op == OP_STATE && leaf->index >= model->states.count;
    if (leaf->uses & USES_TICK || is_only_sketched) {
        fill(out, rows, 0.5);
        return;
    }
    read_path(&at->rows, leaf, index, rows, out);
    if (!(leaf->uses & USES_STATE) || !is_unbounded(&model->states.at[leaf->index])) return;
    for (size_t i = 0; !at->traits->memory.is_tally[leaf->index] && i < rows; i++)
        if (out[i] >= WIDE_RANGE / 2.0) out[i] *= at->stretch;
}

bool *find_unchecked(Arena *arena, const Paths *paths, const Traits *traits, double time) {
    const Engine *engine = paths->engine;
    const Model *model = engine->job->model;
    size_t lanes = paths->group.count;
    bool *unchecked = NEW(arena, bool, lanes);
    if (engine->log_length > 0 || time * engine->rarest_rate < TIMES_THE_SLOWEST) return unchecked;
    Arena *scratch = arena_child(arena);
    const double *slowest = group_values(scratch, paths->group, 0, traits->memory.slowest);
    for (size_t i = 0; i < lanes; i++) unchecked[i] = time >= TIMES_THE_SLOWEST * slowest[i];
    Tape *tape = decisions_tape(scratch, model_sketch(model));
    double **memory = tape_memories(scratch, tape, 2);
    for (size_t first = 0; first < lanes; first += TAPE_ROWS) {
        size_t rows = smaller(TAPE_ROWS, lanes - first);
        PathRows where = {paths, first};
        tape_run(tape, memory[0], rows, read_stretched, &(Stretching){where, traits, 1});
        tape_run(tape, memory[1], rows, read_stretched, &(Stretching){where, traits, FAR_LONGER});
        for (size_t root = 0; root < tape_roots(tape); root++) {
            const double *now = tape_result(tape, memory[0], root);
            const double *later = tape_result(tape, memory[1], root);
            for (size_t i = 0; i < rows; i++)
                if (fabs(now[i] - later[i]) > 1e-9 * fabs(now[i])) unchecked[first + i] = false;
        }
    }
    arena_free(scratch);
    return unchecked;
}
