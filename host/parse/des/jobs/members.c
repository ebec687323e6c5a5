/* What can be read of a resource or a process, after a dot. */
#include "parse/des/jobs/jobs.h"

#include "base/limits.h"

#include <string.h>

static const struct {
    const char *name;
    SymbolKind owner;
} MEMBER_LIST[MEMBERS] = {
    [MEMBER_BUSY] = {"busy", SYMBOL_RESOURCE},
    [MEMBER_WAITING] = {"waiting", SYMBOL_RESOURCE},
    [MEMBER_PRESENT] = {"present", SYMBOL_PROCESS},
    [MEMBER_WAIT] = {"wait", SYMBOL_RESOURCE},
    [MEMBER_STAY] = {"stay", SYMBOL_PROCESS},
    [MEMBER_REFUSED] = {"refused", SYMBOL_RESOURCE},
    [MEMBER_ABANDONED] = {"abandoned", SYMBOL_RESOURCE},
    [MEMBER_BEGAN] = {NULL, SYMBOL_PROCESS},
};

size_t add_job_state(Builder *builder, const char *name, StateKind kind) {
    Graph *graph = builder->graph;
    size_t number = builder->model->states.count;
    PUSH(builder->arena, builder->model->states,
         {name, leaf(graph, OP_STATE, TYPE_INTEGER, number), graph->zero,
          constant(graph, LIMIT_INTEGER), graph->zero, between(0, LIMIT_INTEGER), kind});
    return number;
}

static size_t add_flag(Builder *builder, const char *name) {
    size_t number = add_job_state(builder, name, STATE_HIDDEN);
    builder->model->states.at[number].high = builder->graph->one;
    builder->model->states.at[number].range.high = 1;
    return number;
}

Jobs *jobs_of(Builder *builder) {
    if (builder->model->jobs) return builder->model->jobs;
    Jobs *jobs = builder->model->jobs = NEW(builder->arena, Jobs, 1);
    jobs->timed = add_flag(builder, "a job waits for time to pass");
    jobs->overloaded = add_flag(builder, "overloaded");
    return jobs;
}

const char *member_text(Builder *builder, const char *name) {
    const char *dot = strchr(name, '.'), *index = strchr(name, '[');
    if (!dot || !index) return name;
    return format(builder->arena, "%.*s%s%.*s", (int)(dot - name), name, index, (int)(index - dot),
                  dot);
}

void add_member(Builder *builder, Symbol *owner, Member which) {
    Symbol *member = owner->members[which] = NEW(builder->arena, Symbol, 1);
    *member = *owner;
    if (MEMBER_LIST[which].name)
        member->name = format(builder->arena, "%s.%s", owner->name, MEMBER_LIST[which].name);
    if (which > MEMBER_PRESENT) {
        open_tally(builder, member);
        return;
    }
    member->kind = SYMBOL_STATE;
    member->first = builder->model->states.count;
    expect_states(builder, member->count, owner->declaration->place);
    for (size_t i = 0; i < larger(member->count, 1); i++)
        add_job_state(builder, member_text(builder, element_name(builder, member, i)),
                      member->count ? STATE_OF_JOBS : STATE_HIDDEN);
}

static _Noreturn void fail_no_member(Builder *builder, const Node *node) {
    fail_at(builder->arena, node->place,
            "'%s' has no '%s'; a resource has busy, waiting, wait, refused and abandoned, and a "
            "process has present and stay",
            name_in(node->a)->text, node->text);
}

Member member_named(Builder *builder, const Node *node) {
    for (Member m = 0; m < MEMBERS; m++)
        if (MEMBER_LIST[m].name && !strcmp(MEMBER_LIST[m].name, node->text)) return m;
    fail_no_member(builder, node);
}

Symbol *find_member(Builder *builder, const Node *node) {
    Member member = member_named(builder, node);
    const Node *name = name_in(node->a);
    Symbol *resource = find_resource(builder, name->text),
           *process = find_process(builder, name->text);
    Symbol *owner = MEMBER_LIST[member].owner == SYMBOL_RESOURCE ? resource : process;
    if (owner) return owner->members[member];
    if (resource || process) fail_no_member(builder, node);
    fail_not_a(builder, MEMBER_LIST[member].owner, name);
}

Symbol *array_of_members(Builder *builder, const Node *node) {
    if (node->a->kind != NODE_NAME) return NULL;
    Symbol *member = find_member(builder, node);
    return member->is_array && member->kind == SYMBOL_STATE ? member : NULL;
}

static Expr sum_of_states(Builder *builder, Span span, const void *place) {
    Graph *graph = builder->graph;
    Exprs each = {0};
    PUSH(builder->arena, each, graph->zero);
    for (size_t i = span.first; i < span.first + span.count; i++) {
        spend_step(builder, *(const Place *)place);
        PUSH(builder->arena, each, read_state(builder, span.symbol, constant(graph, (double)i)));
    }
    return reduce(graph, OP_ADD, each.at, each.count);
}

Expr build_member(Builder *builder, const Node *node) {
    const Symbol *member = find_member(builder, node);
    Place place = node_start(node);
    if (member_named(builder, node) >= MEMBER_REFUSED) {
        need(builder, USES_TOTAL, place, member->name, "a total");
        return build_over_span(builder, member, node->a, count_in_span, NULL);
    }
    if (member->kind == SYMBOL_TALLY)
        fail_at(
            builder->arena, place,
            "'%s' is a tally; a measure reads it with mean(), sd(), count(), share() or quantile()",
            member->name);
    need(builder, USES_STATE, place, member->name, "a state");
    if (node->a->kind != NODE_INDEX || names_row(member, node->a) || !member->count)
        return build_over_span(builder, member, node->a, sum_of_states, &place);
    return read_state(builder, member, element_position(builder, member, node->a));
}
