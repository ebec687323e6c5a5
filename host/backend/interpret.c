/* Each move as a list of operations, run one number at a time inside the frame that compiled calendars have too. */
#include "backend/interpret.h"
#include "model/operations.h"
#include "model/walk.h"
#include "model/words.h"

typedef struct {
    Expr e;
    uint32_t operands[3];
} Operation;

/* The roots are those of `move_roots`, then what each check shows. */
typedef struct {
    const Move *move;
    LIST(Operation) operations;
    uint32_t *roots;
} Routine;

struct Script {
    const Calendar *calendar;
    Routine pass, settle, watch, *fire, *after, *follow;
    size_t longest;
};

static Routine routine_new(Arena *arena, Script *script, const Move *move) {
    if (move == script->settle.move) return script->settle;
    Arena *scratch = arena_child(arena);
    Exprs roots = move_roots(scratch, move);
    EACH (check, move->checks) {
        const Expr shown[] = {check->value, check->low, check->high};
        for (size_t i = 0; i < 3; i++) PUSH(scratch, roots, shown[i] ? shown[i] : check->fails);
    }
    Exprs nodes = walk(scratch, roots.at, roots.count);
    Map places = map_new(scratch);
    Routine routine = {move, {NEW(arena, Operation, nodes.count), nodes.count}, NEW(arena, uint32_t, roots.count)};
    for (size_t i = 0; i < nodes.count; i++) {
        Expr e = routine.operations.at[i].e = nodes.at[i];
        const Expr operands[] = {e->a, e->b, e->c};
        for (size_t k = 0; k < 3 && operands[k]; k++)
            routine.operations.at[i].operands[k] = (uint32_t)note_of(&places, operands[k])->index;
        note(&places, e)->index = i;
    }
    for (size_t i = 0; i < roots.count; i++) routine.roots[i] = (uint32_t)note_of(&places, roots.at[i])->index;
    script->longest = larger(script->longest, nodes.count);
    arena_free(scratch);
    return routine;
}

Interpreter *interpreters_new(Arena *arena, const Calendar *calendar, size_t workers) {
    size_t events = calendar->model->events.count;
    Script *script = NEW(arena, Script, 1);
    *script = (Script){calendar, .fire = NEW(arena, Routine, events), .after = NEW(arena, Routine, events),
                       .follow = NEW(arena, Routine, events)};
    script->settle = routine_new(arena, script, &calendar->settle);
    script->pass = routine_new(arena, script, &calendar->pass);
    if (calendar->matching) script->watch = routine_new(arena, script, &calendar->matching->watch);
    for (size_t e = 0; e < events; e++) {
        script->fire[e] = routine_new(arena, script, &calendar->fire[e]);
        script->after[e] = routine_new(arena, script, calendar->after[e]);
        if (calendar->matching) script->follow[e] = routine_new(arena, script, &calendar->matching->follow[e]);
    }
    Interpreter *all = NEW(arena, Interpreter, workers);
    for (size_t w = 0; w < workers; w++)
        all[w] = (Interpreter){script, NEW(arena, double, script->longest + 8), NEW(arena, double, events + 8)};
    return all;
}

typedef struct {
    Interpreter *interpreter;
    const Calendar *calendar;
    double *record;
} Lane;

static double variate_value(Call *call, const Calendar *calendar, Variate variate) {
    const Supply *supply = &calendar->supplies.at[variate.supply];
    const Window *window = &call->windows[variate.supply];
    int row = (int)call->record[supply->row];
    if (row < window->first || row >= window->end) call->supply(call, (int)variate.supply, row, false);
    return window->values[(size_t)(row - window->first) * supply->columns.count + variate.column];
}

/* `time` is what a `now` or span leaf stands for. */
static bool run_routine(Call *call, const Lane *lane, const Routine *routine, double *record, double time) {
    double *values = lane->interpreter->values, *out = values;
    EACH (operation, routine->operations) {
        Expr e = operation->e;
        double a = values[operation->operands[0]];
        switch (e->op) {
        case OP_CONSTANT: *out++ = e->value; break;
        case OP_STATE: *out++ = record[e->index]; break;
        case OP_PARAMETER: *out++ = call->record[e->index]; break;
        case OP_LOAD: *out++ = record[e->index + clamp_index(a, e->count)]; break;
        case OP_OPERAND: *out++ = variate_value(call, lane->calendar, lane->calendar->variates.at[e->index]); break;
        case OP_NOW:
        case OP_SPAN: *out++ = time; break;
        default: *out++ = operate_once(e, a, values[operation->operands[1]], values[operation->operands[2]]);
        }
    }
    const Move *move = routine->move;
    const uint32_t *root = routine->roots, *fails = root + move->updates.count + 3 * move->stores.count;
    for (size_t c = 0; c < move->checks.count; c++) {
        if (values[fails[c]] == 0) continue;
        lane->interpreter->failed = &move->checks.at[c];
        for (size_t i = 0; i < 3; i++) lane->interpreter->shown[i] = values[fails[move->checks.count + 3 * c + i]];
        return false;
    }
    EACH (update, move->updates) record[update->state] = values[*root++];
    for (size_t s = 0; s < move->stores.count; s++, root += 3)
        if (values[root[0]] != 0)
            record[move->stores.at[s].first + clamp_index(values[root[1]], move->stores.at[s].count)] = values[root[2]];
    return true;
}

typedef struct {
    const Lane *lane;
    int moves, spans;
} Tile;

static double *follower(const Call *call, const Lane *lane, int number) {
    return call->followers + (size_t)number * lane->calendar->slots.count;
}

static void flush_followers(Call *call, Tile *tile) {
    const Calendar *calendar = tile->lane->calendar;
    for (int l = 0; l < call->lanes; l++)
        EACH (tally, calendar->matching->tallies) {
            double *record = follower(call, tile->lane, l);
            record[calendar->totals + tally->total] += record[tally->slot];
            record[tally->slot] = 0;
        }
}

static void watch_followers(Call *call, Lane *lane, Tile *tile, int span) {
    for (int l = 0; l < call->lanes; l++)
        run_routine(call, lane, &lane->interpreter->script->watch, follower(call, tile->lane, l), span);
    for (size_t e = 0; e < lane->calendar->model->events.count; e++)
        if (lane->calendar->fresh[e]) lane->record[lane->calendar->fresh[e]] = 0;
}

static bool settle(Call *call, Lane *lane) {
    return run_routine(call, lane, &lane->interpreter->script->settle, lane->record, 0);
}

static void pass_time(Call *call, Lane *lane, double next) {
    run_routine(call, lane, &lane->interpreter->script->pass, lane->record, next);
}

static bool fire(Call *call, Lane *lane, Tile *tile, int event) {
    const Script *script = lane->interpreter->script;
    for (int l = 0; tile && l < call->lanes; l++)
        run_routine(call, lane, &script->follow[event], follower(call, lane, l), 0);
    lane->interpreter->firings[event]++;
    return run_routine(call, lane, &script->fire[event], lane->record, 0) &&
           run_routine(call, lane, &script->after[event], lane->record, 0);
}

typedef uint64_t u64;
typedef int64_t i64;
#define INLINED static inline
#define MARK(part)
#define NOW (lane->record[lane->calendar->now])
#define RUNNING (lane->record[lane->calendar->running] != 0)
#define DUE (lane->record + lane->calendar->due)
#define EVENTS ((int)lane->calendar->model->events.count)
#define LONGEST_SPAN (lane->calendar->matching->longest_span)
#include "events.h"

CallOutcome interpret(Interpreter *interpreter, Call *call) {
    Lane lane = {interpreter, interpreter->script->calendar, call->record};
    Tile tile = {&lane, 0, 0};
    CallOutcome outcome = run_lane(call, &lane, call->followers ? &tile : NULL);
    if (call->followers) flush_followers(call, &tile);
    return outcome;
}

static double value_within(Expr e, const double *record, const double *nominal, int *budget) {
    if (!e || e->op == OP_OPERAND || --*budget < 0) return 0;
    if (is_leaf(e)) return (e->op == OP_STATE ? record : nominal)[e->index];
    double a = value_within(e->a, record, nominal, budget);
    if (e->op == OP_LOAD) return record[e->index + clamp_index(a, e->count)];
    double b = value_within(e->b, record, nominal, budget);
    return operate_once(e, a, b, value_within(e->c, record, nominal, budget));
}

/* Shared nodes could make the tree far larger than the graph. */
double interpret_value(Expr e, const double *record, const double *nominal) {
    return value_within(e, record, nominal, &(int){1000000});
}
