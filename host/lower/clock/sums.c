/* Writes each total as a combination of sums, so that lanes add small integers and the host applies
 * the real factors. */
#include <math.h>

#include "base/limits.h"
#include "lower/clock/clock.h"
#include "model/linear.h"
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

struct SumBuilder {
    Clock *clock;
    Arena *arena;
    Graph *graph;
    Map by_key;
    LIST(Account) accounts;
    size_t arm, total; /* of the addition in hand */
    int splits;
};

SumBuilder *sums_begin(Clock *clock) {
    Arena *arena = clock->analysis->arena;
    SumBuilder *builder = NEW(arena, SumBuilder, 1);
    *builder = (SumBuilder){clock, arena, clock->model->graph, .by_key = map_new(arena)};
    return builder;
}

static void post(SumBuilder *builder, Expr factor, Expr when, Expr amount) {
    Graph *graph = builder->graph;
    if (amount->type == TYPE_BOOLEAN) when = both(graph, when, amount), amount = graph->one;
    Exprs parts = {0};
    flatten(builder->arena, when, OP_AND, &parts);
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
        map_put(&builder->by_key, (size_t[]){builder->total, factor->id, is_whole(amount)},
                3 * sizeof(size_t));
    if (!known->index) {
        PUSH(builder->arena, builder->accounts, {.total = builder->total, .factor = factor});
        known->index = builder->accounts.count;
    }
    Account *account = &builder->accounts.at[known->index - 1];
    Entry *last = account->entries.count ? &account->entries.at[account->entries.count - 1] : NULL;
    if (last && last->arm == builder->arm) last->amount = plus(graph, last->amount, amount);
    else PUSH(builder->arena, account->entries, {builder->arm, amount});
}

/* Posts a level digit by digit if its sum would pass 32 bits, as that of an unbounded queue does.
 * Such a sum would keep all arms from being sliced, for the sake of the observations alone. */
static bool post_in_digits(SumBuilder *builder, Expr factor, Expr when, Expr level) {
    Graph *graph = builder->graph;
    Ranges *ranges = &builder->clock->analysis->ranges;
    double largest_step = floor(LIMIT_INTEGER / MOST_SEGMENT_TICKS);
    if (builder->arm != EVERY_TICK || !is_observed(builder->clock) || !is_whole(level) ||
        interval_reach(range_of(ranges, level)) <= largest_step)
        return false;
    Linear form = {0};
    linear_add(builder->arena, &form, level, 1);
    /* The like digits of all terms may go to one sum. */
    double base = exp2(floor(log2(largest_step / (double)form.terms.count)));
    EACH (term, form.terms) {
        Interval range = range_of(ranges, term->atom);
        if (!(range.low >= 0 && range.high <= LIMIT_INTEGER && base >= 256)) return false;
    }
    EACH (term, form.terms) {
        double high = range_of(ranges, term->atom).high;
        for (int digit = 0; pow(base, digit) <= high; digit++) {
            double weight = pow(base, digit);
            Expr rest =
                digit ? binary(graph, OP_DIV, term->atom, constant(graph, weight)) : term->atom;
            if (weight * base <= high) rest = binary(graph, OP_MOD, rest, constant(graph, base));
            post(builder, times(graph, factor, constant(graph, term->factor * weight)), when, rest);
        }
    }
    post(builder, times(graph, factor, constant(graph, form.offset)), when, graph->one);
    return true;
}

static bool is_factor(Expr e) { return uses_only(e, USES_SETTING); }

static void split(SumBuilder *builder, Expr factor, Expr when, Expr e) {
    Graph *graph = builder->graph;
    bool open = !is_whole(e) && builder->splits++ < 256;
    if (is_factor(e)) {
        post(builder, times(graph, factor, e), when, graph->one);
    } else if (e->op == OP_SELECT && is_value(e->c, 0)) {
        split(builder, factor, both(graph, when, e->a), e->b);
    } else if (e->op == OP_MULTIPLY && (is_factor(e->a) || is_factor(e->b))) {
        split(builder, times(graph, factor, is_factor(e->a) ? e->a : e->b), when,
              is_factor(e->a) ? e->b : e->a);
    } else if (e->op == OP_DIVIDE && is_factor(e->b)) {
        split(builder, over(graph, factor, e->b), when, e->a);
    } else if (open && (e->op == OP_ADD || e->op == OP_SUBTRACT)) {
        split(builder, factor, when, e->a);
        split(builder, e->op == OP_ADD ? factor : minus(graph, graph->zero, factor), when, e->b);
    } else if (open && e->op == OP_SELECT) {
        split(builder, factor, both(graph, when, e->a), e->b);
        split(builder, factor, both(graph, when, negation(graph, e->a)), e->c);
    } else if (!post_in_digits(builder, factor, when, e)) {
        post(builder, factor, when, e);
    }
}

void sums_add(SumBuilder *builder, size_t arm, size_t total, Expr when, Expr amount) {
    builder->arm = arm;
    builder->total = total;
    builder->splits = 0;
    split(builder, builder->graph->one, when, amount);
}

ptrdiff_t add_sum_column(Clock *clock, const char *name, Interval step) {
    Interval segment = {step.low * MOST_SEGMENT_TICKS, step.high * MOST_SEGMENT_TICKS,
                        step.undefined};
    Column column = {name, COLUMN_SUM, segment, .step = step};
    Type type = interval_is_finite(step) ? TYPE_INTEGER : TYPE_REAL;
    return program_add_column(clock->program, type, column)->index;
}

/* Returns the column. */
static ptrdiff_t add_in_lanes(SumBuilder *builder, const Account *account) {
    Clock *clock = builder->clock;
    Graph *graph = builder->graph;
    size_t column = clock->program->columns.count;
    Interval steps = between(0, 0);
    EACH (entry, account->entries) {
        Expr amount = entry->amount;
        Interval step = is_whole(amount) ? range_given(clock->analysis, amount, graph->one)
                                         : interval_of_anything();
        if (entry->arm == EVERY_TICK && clock->real_times) {
            Expr span = leaf(graph, OP_SPAN, TYPE_INTEGER, 0);
            double longest = range_of(&clock->analysis->ranges, span).high;
            amount = times(graph, amount, span);
            step = (Interval){step.low * longest, step.high * longest, step.undefined};
        }
        steps = interval_union(steps, step);
        size_t arm = entry->arm == EVERY_TICK && is_observed(clock) ? OBSERVING_ARM : entry->arm;
        PUSH(builder->arena, tick_step(clock, arm)->statements,
             statement_add(column, NULL, amount));
    }
    return add_sum_column(clock, clock->model->totals.at[account->total].name, steps);
}

static void open_sum(SumBuilder *builder, const Account *account) {
    Clock *clock = builder->clock;
    bool in_lanes = false;
    EACH (entry, account->entries) in_lanes |= !is_constant(entry->amount);
    if (in_lanes) {
        PUSH(builder->arena, clock->sums, add_in_lanes(builder, account));
        return;
    }
    EACH (entry, account->entries)
        PUSH(builder->arena, tick_kind(clock, entry->arm)->counted,
             statement_add(clock->sums.count, NULL, entry->amount));
    PUSH(builder->arena, clock->sums, NO_COLUMN);
}

/* Accounts with the same entries share one sum. */
void sums_finish(SumBuilder *builder) {
    Clock *clock = builder->clock;
    Map by_entries = map_new(builder->arena);
    EACH (account, builder->accounts) {
        MapValue *known =
            map_put(&by_entries, account->entries.at, account->entries.count * sizeof(Entry));
        if (!known->index) {
            open_sum(builder, account);
            known->index = clock->sums.count;
        }
        bool timed = account->entries.at[0].arm == EVERY_TICK;
        PUSH(builder->arena, clock->contributions,
             {known->index - 1, account->total, account->factor, timed});
    }
}
