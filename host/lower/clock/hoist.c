/* Moves all that reads no state out of the lanes, and lays out the columns that the host and lanes exchange. */
#include <math.h>

#include "base/limits.h"
#include "lower/clock/program.h"
#include "model/walk.h"

typedef struct {
    Program *program;
    Arm *arm;
    Map parameters;
    uint32_t tick_words, operands;
} Hoister;

static CellKind cell_for(Type type, Interval range) {
    if (type == TYPE_REAL || range.undefined || interval_reach(range) > EXACT_INTEGER) return CELL_REAL;
    return interval_reach(range) <= LIMIT_INTEGER ? CELL_INT32 : CELL_INT64;
}

static Hoisted hoisted(Program *program, Expr e, Op op, size_t index, uint32_t *columns) {
    Interval range = range_of(&program->analysis->ranges, e);
    Hoisted result = {e, leaf(program->model->graph, op, e->type, index),
                      cell_append(columns, cell_for(e->type, range))};
    range_set(&program->ranges, result.leaf, range);
    return result;
}

/* Whether `e` is `high - 1 < state`. As `not state < high`, it is cheaper for bit planes. */
static bool tests_for_top(const Program *program, Expr e) {
    Graph *graph = program->model->graph;
    return e->op == OP_LESS && e->b->op == OP_STATE && is_whole(e->a) && uses_only(e->a, USES_DESIGN) &&
           program->states.at[e->b->index].high == plus(graph, e->a, graph->one);
}

static Expr rule(Rewriter *rewriter, Expr e) {
    Hoister *hoister = rewriter->data;
    Program *program = hoister->program;
    Arena *arena = program->analysis->arena;
    if (tests_for_top(program, e))
        return rewrite(rewriter,
                       negation(rewriter->graph, less(rewriter->graph, e->b, program->states.at[e->b->index].high)));
    if (uses_only(e, USES_TICK | USES_PERIOD)) {
        PUSH(arena, hoister->arm->operands, hoisted(program, e, OP_OPERAND, hoister->operands++, &hoister->tick_words));
        return hoister->arm->operands.at[hoister->arm->operands.count - 1].leaf;
    }
    if (!uses_only(e, USES_SETTING)) return NULL;
    MapValue *known = note(&hoister->parameters, e);
    if (!known->pointer) {
        PUSH(arena, program->parameters,
             hoisted(program, e, OP_PARAMETER, program->parameters.count, &program->parameter_columns));
        known->pointer = program->parameters.at[program->parameters.count - 1].leaf;
    }
    return known->pointer;
}

static void hoist_arm(Hoister *hoister, Arm *arm) {
    Program *program = hoister->program;
    Arena *scratch = arena_child(program->analysis->arena);
    Rewriter rewriter = rewriter_new(scratch, program->model->graph, rule, hoister);
    EACH (operand, program->watch.operands) note(&rewriter.done, operand->value)->pointer = operand->leaf;
    hoister->arm = arm;
    EACH (update, arm->step.updates) update->value = rewrite(&rewriter, update->value);
    EACH (increment, arm->step.increments) increment->amount = rewrite(&rewriter, increment->amount);
    EACH (store, arm->step.stores) {
        Expr *parts[] = {&store->when, &store->index, &store->value};
        for (size_t i = 0; i < LENGTH(parts); i++) *parts[i] = rewrite(&rewriter, *parts[i]);
    }
    EACH (check, arm->step.checks) {
        Expr *parts[] = {&check->fails, &check->value, &check->low, &check->high};
        for (size_t i = 0; i < LENGTH(parts); i++) *parts[i] = rewrite(&rewriter, *parts[i]);
    }
    program->tick_words = (uint32_t)larger(program->tick_words, hoister->tick_words);
    arena_free(scratch);
}

void hoist(Program *program) {
    Arena *arena = program->analysis->arena;
    program->ranges = ranges_new(arena, program->model);
    program->state_cells = NEW(arena, Cell, program->states.count);
    for (size_t i = 0; i < program->states.count; i++) {
        const State *state = &program->states.at[i];
        program->state_cells[i] = cell_append(&program->state_columns, cell_for(state->leaf->type, state->range));
        range_set(&program->ranges, state->leaf, state->range);
    }
    EACH (sum, program->sums) {
        Interval whole = {sum->step.low * MOST_SEGMENT_TICKS, sum->step.high * MOST_SEGMENT_TICKS, sum->step.undefined};
        if (sum->in_lanes) sum->cell = cell_append(&program->sum_columns, cell_for(TYPE_INTEGER, whole));
    }
    Hoister hoister = {program, .parameters = map_new(arena), .tick_words = 1};
    hoist_arm(&hoister, &program->watch);
    uint32_t shared_words = hoister.tick_words;
    EACH (arm, program->arms) {
        hoister.tick_words = shared_words;
        hoist_arm(&hoister, arm);
    }
}
