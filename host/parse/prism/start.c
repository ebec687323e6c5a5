/* What a formula comes to in the start state. */
#include "parse/prism/prism.h"

enum { MOST_VALUES_TRIED = 256 };

static Expr to_start(Rewriter *rewriter, Expr e) {
    Translator *translator = rewriter->data;
    if (e->op == OP_STATE) return translator->builder.model->states.at[e->index].start;
    if (e->op != OP_TOTAL) return NULL;
    const Query *query = &translator->queries->all.at[e->index];
    return query->is_plainly_of_start ? query->if_start_alone : e;
}

Expr at_start(Translator *translator, Expr formula) {
    Arena *scratch = arena_child(translator->builder.arena);
    Rewriter rewriter = rewriter_new(scratch, translator->builder.graph, to_start, translator);
    Expr value = rewrite(&rewriter, formula);
    arena_free(scratch);
    return value;
}

/* Whether the condition fails wherever the variable is away from its start. */
static bool pins(Builder *builder, Expr condition, const State *state) {
    Graph *graph = builder->graph;
    if (condition == equal(graph, state->leaf, state->start) ||
        condition == equal(graph, state->start, state->leaf))
        return true;
    Interval range = state->range;
    if (!is_constant(state->start) || range.high - range.low >= MOST_VALUES_TRIED) return false;
    for (int i = 0; range.low + i <= range.high; i++) {
        Expr value = constant(graph, range.low + i);
        if (value != state->start && !is_value(substitute(graph, condition, state->leaf, value), 0))
            return false;
    }
    return true;
}

/* Tries each variable against each operand of a conjunction that reads it alone. */
static bool pins_all(Builder *builder, Arena *scratch, Expr states) {
    const Model *model = builder->model;
    bool *is_pinned = NEW(scratch, bool, model->states.count);
    Exprs conditions = {0};
    flatten(scratch, states, OP_AND, &conditions);
    EACH (condition, conditions) {
        Exprs read = leaves_of(scratch, *condition, OP_STATE);
        if (read.count != 1) continue;
        size_t s = read.at[0]->index;
        is_pinned[s] = is_pinned[s] || pins(builder, *condition, &model->states.at[s]);
    }
    for (size_t s = 0; s < model->states.count; s++)
        if (!is_pinned[s] && model->states.at[s].low != model->states.at[s].high) return false;
    return true;
}

bool picks_start_alone(Translator *translator, Expr states) {
    if (states->uses & USES_TOTAL || !is_value(at_start(translator, states), 1)) return false;
    Arena *scratch = arena_child(translator->builder.arena);
    bool is_alone = pins_all(&translator->builder, scratch, states);
    arena_free(scratch);
    return is_alone;
}
