/* Writes each total as a combination of sums, so that lanes add small integers and the host applies the real factors.
 */
#include <math.h>

#include "lower/clock/program.h"
#include "model/walk.h"

typedef struct {
    size_t arm;
    Expr amount;
} Entry;

/* All that is added to one total with one factor. */
typedef struct {
    size_t total;
    Expr factor;
    LIST(Entry) entries;
} Account;

struct Ledger {
    Program *program;
    Arena *arena;
    Graph *graph;
    Map by_key;
    LIST(Account) accounts;
    size_t arm, total; /* of the addition in hand */
    int splits;
};

Ledger *ledger_new(Program *program) {
    Arena *arena = program->analysis->arena;
    Ledger *ledger = NEW(arena, Ledger, 1);
    *ledger = (Ledger){program, arena, program->model->graph, .by_key = map_new(arena)};
    return ledger;
}

static void post(Ledger *ledger, Expr factor, Expr when, Expr amount) {
    Graph *graph = ledger->graph;
    if (amount->type == TYPE_BOOLEAN) when = both(graph, when, amount), amount = graph->one;
    Exprs parts = {0};
    flatten(ledger->arena, when, OP_AND, &parts);
    Expr in_lanes = graph->one;
    bool periodic = false;
    EACH (part, parts) {
        bool for_host = (*part)->uses == USES_PERIOD;
        if (for_host) factor = choice(graph, *part, factor, graph->zero);
        else in_lanes = both(graph, in_lanes, *part);
        periodic |= for_host;
    }
    amount = choice(graph, periodic ? in_lanes : when, amount, graph->zero);
    if (is_value(amount, 0) || is_value(factor, 0)) return;
    MapValue *known =
        map_put(&ledger->by_key, (size_t[]){ledger->total, factor->id, is_whole(amount)}, 3 * sizeof(size_t));
    if (!known->index) {
        PUSH(ledger->arena, ledger->accounts, {.total = ledger->total, .factor = factor});
        known->index = ledger->accounts.count;
    }
    Account *account = &ledger->accounts.at[known->index - 1];
    Entry *last = account->entries.count ? &account->entries.at[account->entries.count - 1] : NULL;
    if (last && last->arm == ledger->arm) last->amount = plus(graph, last->amount, amount);
    else PUSH(ledger->arena, account->entries, {ledger->arm, amount});
}

static bool is_factor(Expr e) { return uses_only(e, USES_SETTING); }

static void split(Ledger *ledger, Expr factor, Expr when, Expr e) {
    Graph *graph = ledger->graph;
    bool open = !is_whole(e) && ledger->splits++ < 256;
    if (is_factor(e)) {
        post(ledger, times(graph, factor, e), when, graph->one);
    } else if (e->op == OP_SELECT && is_value(e->c, 0)) {
        split(ledger, factor, both(graph, when, e->a), e->b);
    } else if (e->op == OP_MULTIPLY && (is_factor(e->a) || is_factor(e->b))) {
        split(ledger, times(graph, factor, is_factor(e->a) ? e->a : e->b), when, is_factor(e->a) ? e->b : e->a);
    } else if (e->op == OP_DIVIDE && is_factor(e->b)) {
        split(ledger, over(graph, factor, e->b), when, e->a);
    } else if (open && (e->op == OP_ADD || e->op == OP_SUBTRACT)) {
        split(ledger, factor, when, e->a);
        split(ledger, e->op == OP_ADD ? factor : minus(graph, graph->zero, factor), when, e->b);
    } else if (open && e->op == OP_SELECT) {
        split(ledger, factor, both(graph, when, e->a), e->b);
        split(ledger, factor, both(graph, when, negation(graph, e->a)), e->c);
    } else {
        post(ledger, factor, when, e);
    }
}

void ledger_add(Ledger *ledger, size_t arm, size_t total, Expr when, Expr amount) {
    ledger->arm = arm;
    ledger->total = total;
    ledger->splits = 0;
    split(ledger, ledger->graph->one, when, amount);
}

static void open_sum(Ledger *ledger, const Account *account) {
    Program *program = ledger->program;
    Graph *graph = ledger->graph;
    Sum sum = {.name = program->model->totals.at[account->total].name, .step = between(0, 0)};
    EACH (entry, account->entries) sum.in_lanes |= !is_constant(entry->amount);
    EACH (entry, account->entries) {
        Arm *arm = entry->arm == SIZE_MAX ? &program->watch : &program->arms.at[entry->arm];
        if (!sum.in_lanes) {
            PUSH(ledger->arena, arm->tallies, {program->sums.count, entry->amount});
            continue;
        }
        Expr amount = entry->amount;
        Interval step = is_whole(amount) ? range_given(program->analysis, amount, graph->one) : interval_of_anything();
        if (arm == &program->watch && program->real_times) {
            Expr span = leaf(graph, OP_SPAN, TYPE_INTEGER, 0);
            double longest = range_of(&program->analysis->ranges, span).high;
            amount = times(graph, amount, span);
            step = (Interval){step.low * longest, step.high * longest, step.undefined};
        }
        sum.step = interval_union(sum.step, step);
        PUSH(ledger->arena, arm->step.increments, {program->sums.count, amount});
    }
    PUSH(ledger->arena, program->sums, sum);
}

void ledger_close(Ledger *ledger) {
    Program *program = ledger->program;
    Map by_entries = map_new(ledger->arena);
    EACH (account, ledger->accounts) {
        MapValue *known = map_put(&by_entries, account->entries.at, account->entries.count * sizeof(Entry));
        if (!known->index) {
            open_sum(ledger, account);
            known->index = program->sums.count;
        }
        PUSH(ledger->arena, program->feeds,
             {known->index - 1, account->total, account->factor, account->entries.at[0].arm == SIZE_MAX});
    }
}
