/* Tallies. A tally keeps no values: each statistic that a measure reads is a total, to which every
 * `record` adds. Measures and records may come in any order, so they meet only at the end. */
#include "parse/des/jobs/flow.h"

#include <math.h>
#include <string.h>

typedef struct {
    bool in_passage;
    size_t owner; /* the event or passage */
    Expr when, position, value;
} Recording;

/* A total over some elements. Both expressions are of the recorded value. */
typedef struct {
    Span span;
    size_t total;
    Expr counts, amount;
} Term;

typedef struct Tally {
    LIST(Recording) recordings;
    LIST(Term) terms;
    bool is_written; /* whether any statement names it, even one that is never reached */
    Map totals, histograms;
} Tally;

/* What stands for the recorded value in a term. */
static Expr recorded(const Builder *builder) {
    return leaf(builder->graph, OP_OPERAND, TYPE_REAL, 0);
}

void open_tally(Builder *builder, Symbol *symbol) {
    symbol->kind = SYMBOL_TALLY;
    symbol->tally = NEW(builder->arena, Tally, 1);
    symbol->tally->totals = symbol->tally->histograms = map_new(builder->arena);
    PUSH(builder->arena, builder->tallies, symbol);
}

void declare_tally(Builder *builder, const Declaration *declaration) {
    Symbol *symbol = symbol_new(builder, SYMBOL_TALLY, declaration);
    open_tally(builder, symbol);
    for (size_t i = 0; i < symbol->count; i++) {
        spend_step(builder, declaration->place);
        PUSH(builder->arena, builder->model->tallies, element_name(builder, symbol, i));
    }
    publish(builder, symbol);
}

void record_value(Builder *builder, Symbol *symbol, Expr position, Expr value) {
    const Model *model = builder->model;
    symbol->tally->is_written = true;
    if (!is_reached(builder) || !symbol->count) return;
    size_t owner = (builder->flow ? model->jobs->passages.count : model->events.count) - 1;
    PUSH(builder->arena, symbol->tally->recordings,
         {builder->flow != NULL, owner, builder->context.path, position, value});
}

static Symbol *declared_tally(const Builder *builder, const Node *reference) {
    const Node *name = name_in(reference);
    Symbol *symbol = name->kind == NODE_NAME ? find_counted(builder, name->text) : NULL;
    return symbol && symbol->kind == SYMBOL_TALLY ? symbol : NULL;
}

void run_record(Builder *builder, const Node *node) {
    Graph *graph = builder->graph;
    Symbol *symbol = declared_tally(builder, node->a);
    if (!symbol) fail_not_a(builder, SYMBOL_TALLY, name_in(node->a));
    Expr position = element_position(builder, symbol, node->a),
         value = build_value(builder, node->b);
    add_check(
        builder,
        (Check){is_outside(builder, value, constant(graph, -1e308), constant(graph, 1e308)),
                node_start(node->b),
                format(builder->arena, "the value for '%s' must be finite, but is", symbol->name),
                .value = value});
    record_value(builder, symbol, position, value);
}

/* `what` tells apart the totals of one span. */
static Expr term_of(Builder *builder, Span span, Total wanted, Expr what, Expr counts,
                    Expr amount) {
    Tally *tally = span.symbol->tally;
    size_t key[] = {wanted.kind, span.first, span.count, what->id};
    MapValue *known = map_put(&tally->totals, key, sizeof key);
    if (!known->index) {
        known->index = builder->model->totals.count;
        PUSH(builder->arena, builder->model->totals, wanted);
        PUSH(builder->arena, tally->terms, {span, known->index, counts, amount});
    }
    return leaf(builder->graph, OP_TOTAL, TYPE_REAL, known->index);
}

static Total total_named(Builder *builder, TotalKind kind, const char *pattern, Span span) {
    return (Total){kind, format(builder->arena, "%s%s)", pattern, member_text(builder, span.name))};
}

static Expr sum_of(Builder *builder, Span span, const char *name, Expr amount) {
    return term_of(builder, span, total_named(builder, TOTAL_COUNTER, name, span), amount,
                   builder->graph->one, amount);
}

Expr count_in_span(Builder *builder, Span span, const void *unused) {
    (void)unused;
    return sum_of(builder, span, "count(", builder->graph->one);
}

/* One call of a statistic. */
typedef struct {
    Place place;
    Expr holds;   /* of share() */
    double share; /* of quantile() */
} Statistic;

/* Marks a total without which the statistic has no value. */
static Expr as_evidence(Builder *builder, Expr total, Span span, const Statistic *statistic) {
    Total *own = &builder->model->totals.at[total->index];
    if (!own->tally) {
        own->tally = member_text(builder, span.name);
        own->place = statistic->place;
    }
    return total;
}

static Expr size_of_sample(Builder *builder, Span span, const Statistic *statistic) {
    return as_evidence(builder, count_in_span(builder, span, NULL), span, statistic);
}

static Expr mean_in_span(Builder *builder, Span span, const void *statistic) {
    Expr sum = sum_of(builder, span, "sum(", recorded(builder));
    return over(builder->graph, sum, size_of_sample(builder, span, statistic));
}

static bool model_ends(const Builder *builder) {
    EACH (declaration, builder->declarations)
        if (declaration->kind == DECLARE_HORIZON || declaration->kind == DECLARE_STOP) return true;
    return false;
}

/* A replication's values are a sample, whose variance divides by n - 1. A long run has no n. */
static Expr sd_in_span(Builder *builder, Span span, const void *statistic) {
    Graph *graph = builder->graph;
    Expr mean = mean_in_span(builder, span, statistic),
         count = size_of_sample(builder, span, statistic);
    Expr squares = sum_of(builder, span, "sum of squares(",
                          times(graph, recorded(builder), recorded(builder)));
    Expr mean_square = over(graph, squares, count);
    Expr variance = minus(graph, mean_square, times(graph, mean, mean));
    /* What is left of equal values is rounding. */
    Expr is_noise = at_most(graph, variance, times(graph, mean_square, constant(graph, 1e-12)));
    variance = choice(graph, is_noise, graph->zero, variance);
    if (model_ends(builder))
        variance = over(graph, times(graph, variance, count), minus(graph, count, graph->one));
    return unary(graph, OP_SQRT, variance);
}

static Expr share_in_span(Builder *builder, Span span, const void *data) {
    const Statistic *statistic = data;
    Total wanted = total_named(builder, TOTAL_FIRINGS, "share(", span);
    Expr count =
        term_of(builder, span, wanted, statistic->holds, statistic->holds, builder->graph->one);
    return over(builder->graph, count, size_of_sample(builder, span, statistic));
}

static Expr quantile_in_span(Builder *builder, Span span, const void *data) {
    Graph *graph = builder->graph;
    const Statistic *statistic = data;
    MapValue *known = map_put(&span.symbol->tally->histograms, (size_t[]){span.first, span.count},
                              2 * sizeof(size_t));
    if (!known->index) known->index = ++builder->model->histograms;
    Total wanted = total_named(builder, TOTAL_QUANTILE, "quantile(", span);
    wanted.share = statistic->share;
    wanted.histogram = known->index - 1;
    Expr total = term_of(builder, span, wanted, constant(graph, wanted.share), graph->one,
                         recorded(builder));
    as_evidence(builder, total, span, statistic);
    return model_ends(builder) ? total : over(graph, total, leaf(graph, OP_TOTAL, TYPE_REAL, 0));
}

static bool names_tally(Builder *builder, const Node *node) {
    if (node->kind != NODE_MEMBER) return declared_tally(builder, node);
    Member member = member_named(builder, node);
    return member == MEMBER_WAIT || member == MEMBER_STAY;
}

static Expr read_tally(Builder *builder, const Node *node, SpanReader *read,
                       const Statistic *statistic) {
    bool is_member = node->kind == NODE_MEMBER;
    const Symbol *symbol = is_member ? find_member(builder, node) : declared_tally(builder, node);
    return build_over_span(builder, symbol, is_member ? node->a : node, read, statistic);
}

Expr build_tally_count(Builder *builder, const Node *node) {
    if (names_tally(builder, node)) return read_tally(builder, node, count_in_span, NULL);
    if (node->kind == NODE_MEMBER && member_named(builder, node) >= MEMBER_REFUSED)
        fail_at(builder->arena, node_start(node), "'%s' is already a count, so leave out count()",
                find_member(builder, node)->name);
    const Node *name = name_in(node);
    if (name->kind != NODE_NAME)
        fail_at(builder->arena, node_start(node),
                "count() takes the name of an event, a process or a tally");
    const Symbol *process = find_process(builder, name->text);
    if (!process) fail_not_a(builder, SYMBOL_EVENT, name);
    return build_over_span(builder, process->members[MEMBER_BEGAN], node, count_in_span, NULL);
}

static Expr build_share(Builder *builder, const Node *call) {
    const Node *test = call->items.at[0];
    bool compares = test->kind == NODE_BINARY && strchr("<>=!", test->text[0]);
    bool is_left = compares && names_tally(builder, test->a);
    if (compares && !is_left && !names_tally(builder, test->b) &&
        name_in(test->a)->kind == NODE_NAME)
        fail_not_a(builder, SYMBOL_TALLY, name_in(test->a));
    if (!compares || (!is_left && !names_tally(builder, test->b)))
        fail_at(builder->arena, node_start(test),
                "share() compares a tally with a number, as in share(desk.wait <= 2)");
    Context context = builder->context;
    context.where = "the number in share()";
    context.allowed = USES_DESIGN;
    Context outer = enter_context(builder, context);
    Expr bound = build_value(builder, is_left ? test->b : test->a);
    enter_context(builder, outer);
    Statistic statistic = {call->place,
                           is_left ? apply_operator(builder, test->text, recorded(builder), bound)
                                   : apply_operator(builder, test->text, bound, recorded(builder))};
    return read_tally(builder, is_left ? test->a : test->b, share_in_span, &statistic);
}

static double build_quantile_share(Builder *builder, const Node *node) {
    double share = build_constant(builder, node, "the share in quantile()");
    if (!(share >= 0 && share <= 1) && is_reached(builder))
        fail_at(builder->arena, node_start(node),
                "the share in quantile() must be from 0 to 1, such as 0.95 for 95%%, but is %s",
                show_number(builder->arena, share));
    return share;
}

Expr build_statistic(Builder *builder, const Node *call) {
    if (!strcmp(call->text, "share")) return build_share(builder, call);
    const Node *node = call->items.at[0], *name = name_in(node);
    if (!names_tally(builder, node)) {
        if (name->kind == NODE_NAME && !find_symbol(builder, name->text))
            fail_not_a(builder, SYMBOL_TALLY, name);
        fail_at(builder->arena, node_start(node),
                "%s() takes a tally, such as desk.wait; average() takes a state, over time",
                call->text);
    }
    Statistic statistic = {call->place};
    if (!strcmp(call->text, "mean")) return read_tally(builder, node, mean_in_span, &statistic);
    if (!strcmp(call->text, "sd")) return read_tally(builder, node, sd_in_span, &statistic);
    statistic.share = build_quantile_share(builder, call->items.at[1]);
    return read_tally(builder, node, quantile_in_span, &statistic);
}

static Expr is_in_span(Graph *graph, Expr position, Span span) {
    Expr first = constant(graph, (double)span.first);
    if (span.count == span.symbol->count) return graph->one;
    if (span.count == 1) return equal(graph, position, first);
    return both(graph, at_most(graph, first, position),
                less(graph, position, constant(graph, (double)(span.first + span.count))));
}

static void add_term(Builder *builder, const Recording *recording, const Term *term) {
    Graph *graph = builder->graph;
    Model *model = builder->model;
    spend_step(builder, term->span.symbol->declaration->place);
    Expr is_own = is_in_span(graph, recording->position, term->span);
    if (is_value(is_own, 0)) return;
    Expr counts = substitute(graph, term->counts, recorded(builder), recording->value);
    Expr when = both(graph, both(graph, recording->when, counts), is_own);
    Step *effect = recording->in_passage ? &model->jobs->passages.at[recording->owner].effect
                                         : &model->events.at[recording->owner].effect;
    Expr amount = substitute(graph, term->amount, recorded(builder), recording->value);
    PUSH(builder->arena, effect->statements, statement_add(term->total, when, amount));
}

/* A run need not say again that it stayed empty. */
static void warn_of_unwritten(Builder *builder, const Symbol *symbol) {
    EACH (term, symbol->tally->terms) builder->model->totals.at[term->total].tally = NULL;
    warn_at(builder, symbol->declaration->place,
            format(builder->arena,
                   "the tally '%s' stays empty, since nothing adds to it; write 'record %s = ...' "
                   "in a process or an event",
                   symbol->name, symbol->name));
}

void finish_tallies(Builder *builder) {
    EACH (symbol, builder->tallies) {
        const Tally *tally = (*symbol)->tally;
        if (!tally->is_written && (*symbol)->declaration->kind == DECLARE_TALLY)
            warn_of_unwritten(builder, *symbol);
        EACH (recording, tally->recordings)
            EACH (term, tally->terms) add_term(builder, recording, term);
    }
}
