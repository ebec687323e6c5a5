/* A draw is the same in all lanes. Where it decides what an event does, as in random routing, each
 * of its values gets an arm of its own, and the host picks among those. The lanes then skip all
 * that the other values would have done. */
#include "lower/clock/clock.h"
#include "model/operators.h"

enum { MOST_VALUES = 128, MOST_CASES = 4096, SMALLEST_STEP = 16, MOST_DEPTH = 8 };
/* Nodes that the pass may rewrite in all, which takes about a tenth of a second. */
static const double MOST_WORK = 1.5e6;
/* The mean case must be no larger than this share of the step. */
static const double WORTHWHILE = 0.75;

typedef struct {
    Clock *clock;
    Graph *graph;
    const char *name; /* of the arm in hand */
    double work;
} Splitter;

static bool is_drawn(Expr e) {
    return (e->uses & USES_DRAW) && uses_only(e, USES_TICK | USES_PERIOD);
}

/* Of what the lanes compute. The checks are left out, since kernels leave them out. */
static size_t lane_size(Arena *arena, const Step *step) {
    Arena *scratch = arena_child(arena);
    Exprs nodes = step_nodes(scratch, &(Step){step->statements});
    size_t size = step->statements.count;
    EACH (node, nodes) size += ((*node)->uses & USES_STATE) != 0;
    EACH (statement, step->statements) size += statement->index ? SMALLEST_STEP : 0;
    arena_free(scratch);
    return size;
}

static size_t count_values(Splitter *splitter, Expr e) {
    Interval range = range_of(&splitter->clock->analysis->ranges, e);
    bool is_few = is_whole(e) && !range.undefined && range.high - range.low < MOST_VALUES;
    return is_few ? (size_t)(range.high - range.low) + 1 : 0;
}

/* The drawn value with few outcomes that decides most of the step's nodes; or NULL. A value decides
 * those whose every draw comes through it. */
static Expr find_key(Splitter *splitter, Arena *arena, const Step *step) {
    Exprs nodes = step_nodes(arena, step), parts = {0};
    Map deciders = map_new(arena), votes = map_new(arena);
    EACH (node, nodes) {
        Expr e = *node, operands[] = {e->a, e->b, e->c};
        /* As a constant it would be rounded by another library. */
        if ((e->uses & USES_DRAW) && OPERATORS[e->op].on_host) return NULL;
        Expr decider = NULL;
        bool is_mixed = false;
        for (size_t i = 0; i < LENGTH(operands) && operands[i]; i++) {
            if (!is_drawn(operands[i])) continue;
            if (!is_drawn(e)) PUSH(arena, parts, operands[i]);
            Expr own = note_of(&deciders, operands[i])->pointer;
            is_mixed |= !own || (decider && decider != own);
            decider = own;
        }
        if (!is_drawn(e)) continue;
        if (is_mixed || !decider) decider = count_values(splitter, e) > 1 ? e : NULL;
        note(&deciders, e)->pointer = decider;
    }
    EACH (statement, step->statements)
        if (statement->index && is_drawn(statement->index)) PUSH(arena, parts, statement->index);
    Expr key = NULL;
    size_t most = 0;
    EACH (part, parts) {
        Expr decider = note_of(&deciders, *part)->pointer;
        size_t count = decider ? ++note(&votes, decider)->index : 0;
        if (count > most) most = count, key = decider;
    }
    return key;
}

/* Stores become plain assignments if all their places are known, so that no array is needed. */
static Statements without_stores(Splitter *splitter, Statements statements) {
    Program *program = splitter->clock->program;
    EACH_OF (STATEMENT_STORE, store, statements)
        if (!is_constant(store->index)) return statements;
    Statements plain = {0};
    EACH (statement, statements) {
        Statement own = *statement, *earlier = NULL;
        if (own.kind == STATEMENT_STORE) own.target += clamp_index(own.index->value, own.count);
        EACH_OF (STATEMENT_SET, other, plain)
            if (own.kind != STATEMENT_ADD && other->target == own.target) earlier = other;
        if (own.kind == STATEMENT_STORE) {
            Expr old = earlier ? earlier->value : column_leaf(program, own.target);
            own = statement_set(own.target, choice(splitter->graph, own.when, own.value, old));
        }
        if (earlier) *earlier = own;
        else PUSH(program->arena, plain, own);
    }
    return plain;
}

static Step specialise(Splitter *splitter, const Step *step, Expr key, double value) {
    Step known = step_given(splitter->clock->program->arena, splitter->graph, step, key, value);
    known.statements = without_stores(splitter, known.statements);
    return known;
}

static Expr add_case(Splitter *splitter, Step step, double share) {
    Program *program = splitter->clock->program;
    Arm arm = {splitter->name, .share = share};
    PUSH(program->arena, arm.routine, program_add_step(program, step, true));
    PUSH(program->arena, program->arms, arm);
    return constant(splitter->graph, (double)program->arms.count - 1);
}

/* Adds an arm for each case, and returns the number of the one that a tick takes; or NULL, if
 * cases would not pay. `reserved` arms are still to be made. */
static Expr split(Splitter *splitter, const Step *step, double share, int depth, size_t reserved) {
    Program *program = splitter->clock->program;
    size_t size = lane_size(program->arena, step);
    if (size < SMALLEST_STEP || depth == MOST_DEPTH || splitter->work > MOST_WORK) return NULL;
    Arena *scratch = arena_child(program->arena);
    Expr key = find_key(splitter, scratch, step), number = NULL;
    size_t count = key ? count_values(splitter, key) : 0, sizes = 0;
    if (program->arms.count + reserved + count > MOST_CASES) count = 0;
    double low = count ? range_of(&splitter->clock->analysis->ranges, key).low : 0;
    Step *cases = NEW(scratch, Step, count);
    for (size_t c = 0; c < count; c++) {
        cases[c] = specialise(splitter, step, key, low + (double)c);
        sizes += lane_size(scratch, &cases[c]);
    }
    splitter->work += (double)(size * (count + 1));
    if (count && (double)sizes <= WORTHWHILE * (double)(size * count)) {
        Expr *numbers = NEW(scratch, Expr, count);
        for (size_t c = 0; c < count; c++) {
            double own = share / (double)count;
            numbers[c] = split(splitter, &cases[c], own, depth + 1, reserved + count - c);
            if (!numbers[c]) numbers[c] = add_case(splitter, cases[c], own);
        }
        Expr position = minus(splitter->graph, key, constant(splitter->graph, low));
        bool is_in_order = true;
        for (size_t c = 0; c < count; c++)
            is_in_order &= is_value(numbers[c], numbers[0]->value + (double)c);
        number = is_in_order ? plus(splitter->graph, position, numbers[0])
                             : pick(splitter->graph, numbers, count, position);
    }
    arena_free(scratch);
    return number;
}

void split_into_cases(Clock *clock) {
    Program *program = clock->program;
    Splitter splitter = {clock, program->graph};
    for (size_t a = 0; a < clock->kinds.count; a++) {
        TickKind *kind = &clock->kinds.at[a];
        Step step = *tick_step(clock, a);
        if (!step_uses(&step, USES_DRAW)) continue;
        splitter.name = program->arms.at[a].name;
        kind->first_case = program->arms.count;
        kind->case_taken = split(&splitter, &step, 1, 0, 0);
        kind->cases = program->arms.count - kind->first_case;
        if (kind->case_taken) *tick_step(clock, a) = (Step){0};
    }
}
