/* An event that may enable a lifetime with phases sets its phase to 0, in case it was cancelled
 * halfway. If no other event can ever cancel it, the phase is 0 then anyway. */
#include "lower/clock/clock.h"

/* The prover takes some tens of microseconds for each. */
enum { MOST_PROOFS = 4000 };

typedef struct {
    Clock *clock;
    size_t *kind_of; /* each arm */
    size_t proofs;
} Search;

static bool is_reset_by(const Clock *clock, size_t kind, size_t phase) {
    const State *state = &clock->model->states.at[phase];
    Graph *graph = clock->model->graph;
    if (kind < (size_t)1 + clock->has_ages) return false;
    Expr reset = choice(graph, state->is_running, state->leaf, graph->zero);
    EACH_OF (STATEMENT_SET, statement,
             clock->model->events.at[clock->kinds.at[kind].event].effect.statements)
        if (statement->target == phase) return statement->value == reset;
    return false;
}

static bool may_cancel(Search *search, const Step *step, Expr guard) {
    Analysis *analysis = search->clock->analysis;
    EACH_OF (STATEMENT_STORE, store, step->statements) return true;
    Expr after = value_after(analysis->graph, step, guard);
    if (after == guard) return false;
    return ++search->proofs > MOST_PROOFS ||
           may_hold(analysis, both(analysis->graph, guard, negation(analysis->graph, after)));
}

static void drop_assignment(Step *step, size_t target) {
    size_t kept = 0;
    EACH (statement, step->statements)
        if (statement->kind != STATEMENT_SET || statement->target != target)
            step->statements.at[kept++] = *statement;
    step->statements.count = kept;
}

static void drop_resets_of(Search *search, Arena *arena, size_t phase) {
    Clock *clock = search->clock;
    Expr guard = integerise(clock->analysis, clock->model->states.at[phase].is_running);
    if (leaves_of(arena, guard, OP_LOAD).count) return;
    bool *resets = NEW(arena, bool, clock->kinds.count);
    for (size_t k = 0; k < clock->kinds.count; k++) resets[k] = is_reset_by(clock, k, phase);
    for (size_t a = 0; a < clock->program->arms.count; a++)
        if (resets[search->kind_of[a]] && may_cancel(search, tick_step(clock, a), guard)) return;
    for (size_t a = 0; a < clock->program->arms.count; a++)
        if (resets[search->kind_of[a]]) drop_assignment(tick_step(clock, a), phase);
}

void drop_needless_resets(Clock *clock) {
    Arena *scratch = arena_child(clock->program->arena);
    Search search = {clock, NEW(scratch, size_t, clock->program->arms.count)};
    for (size_t k = 0; k < clock->kinds.count; k++) {
        const TickKind *kind = &clock->kinds.at[k];
        search.kind_of[k] = k;
        for (size_t c = 0; c < kind->cases; c++) search.kind_of[kind->first_case + c] = k;
    }
    for (size_t s = 0; s < clock->model->states.count && search.proofs < MOST_PROOFS; s++)
        if (clock->model->states.at[s].is_running) drop_resets_of(&search, scratch, s);
    arena_free(scratch);
}
