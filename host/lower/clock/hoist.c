/* Moves all that reads no state out of the lanes, and lays out the cells that the host and the
 * lanes exchange. */
#include "lower/clock/clock.h"

typedef struct {
    Clock *clock;
    Map parameters;
    uint32_t tick_words; /* of the arm in hand */
} Hoister;

static Expr operand_for(Hoister *hoister, Expr e) {
    Interval range = range_of(&hoister->clock->analysis->ranges, e);
    Cell cell = cell_append(&hoister->tick_words, cell_for(e->type, range));
    return program_add_operand(hoister->clock->program, (Operand){e, .range = range, .cell = cell});
}

static Expr parameter_for(Hoister *hoister, Expr e) {
    MapValue *known = note(&hoister->parameters, e);
    if (known->pointer) return known->pointer;
    Interval range = range_of(&hoister->clock->analysis->ranges, e);
    Column column = {"a parameter", COLUMN_PARAMETER, range, .start = e};
    return known->pointer = program_add_column(hoister->clock->program, e->type, column);
}

/* Whether `e` is `high - 1 < state`. As `not state < high`, it is cheaper for bit planes. */
static bool tests_for_top(const Program *program, Expr e) {
    Graph *graph = program->graph;
    return e->op == OP_LESS && e->b->op == OP_STATE && is_whole(e->a) &&
           uses_only(e->a, USES_DESIGN) &&
           program->columns.at[e->b->index].high == plus(graph, e->a, graph->one);
}

static Expr rule(Rewriter *rewriter, Expr e) {
    Hoister *hoister = rewriter->data;
    Program *program = hoister->clock->program;
    if (tests_for_top(program, e)) {
        Expr below_top = less(program->graph, e->b, program->columns.at[e->b->index].high);
        return rewrite(rewriter, negation(program->graph, below_top));
    }
    if (e->op == OP_LOAD) program_join_array(program, e->index, e->count);
    if (uses_only(e, USES_TICK | USES_PERIOD)) return operand_for(hoister, e);
    return uses_only(e, USES_SETTING) ? parameter_for(hoister, e) : NULL;
}

static void hoist_step(Program *program, Step *step, Rewriter *rewriter) {
    step_rewrite(step, rewriter);
    EACH (statement, step->statements)
        if (statement->index) program_join_array(program, statement->target, statement->count);
}

static void hoist_arm(Hoister *hoister, size_t arm) {
    Clock *clock = hoister->clock;
    Program *program = clock->program;
    Arena *scratch = arena_child(program->arena);
    Rewriter rewriter = rewriter_new(scratch, program->graph, rule, hoister);
    for (size_t o = 0; o < clock->every_tick.operands; o++)
        note(&rewriter.done, program->operands.at[o].value)->pointer = program->operands.at[o].leaf;
    TickKind *kind = tick_kind(clock, arm);
    kind->first_operand = program->operands.count;
    hoist_step(program, tick_step(clock, arm), &rewriter);
    for (size_t c = 0; c < kind->cases; c++)
        hoist_step(program, tick_step(clock, kind->first_case + c), &rewriter);
    /* The case is an operand that takes the place of the tick's arm. */
    if (kind->case_taken)
        program_add_operand(program, (Operand){kind->case_taken, .cell = {CELL_INT32, 0}});
    kind->operands = program->operands.count - kind->first_operand;
    program->tick_words = (uint32_t)larger(program->tick_words, hoister->tick_words);
    arena_free(scratch);
}

void hoist(Clock *clock) {
    Hoister hoister = {clock, map_new(clock->program->arena), .tick_words = 1};
    hoist_arm(&hoister, EVERY_TICK);
    uint32_t shared_words = hoister.tick_words;
    for (size_t arm = 0; arm < clock->kinds.count; arm++) {
        hoister.tick_words = shared_words;
        hoist_arm(&hoister, arm);
    }
    program_lay_out_cells(clock->program);
}
