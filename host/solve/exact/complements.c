/* Moves a subtraction from 1 into the states, where it is exact. After solving it would leave a
 * small chance with nothing but the rounding of a large one. */
#include "solve/exact/complements.h"

#include "model/walk.h"

static bool is_total_of_kind(const Model *model, Expr e, TotalKind kind) {
    return e->op == OP_TOTAL && model->totals.at[e->index].kind == kind;
}

static Expr add_complement(Arena *arena, Model *model, Expr original) {
    Total total = model->totals.at[original->index];
    total.of = minus(model->graph, model->graph->one, total.of);
    PUSH(arena, model->totals, total);
    return leaf(model->graph, OP_TOTAL, TYPE_REAL, model->totals.count - 1);
}

typedef struct {
    Arena *arena;
    Model *model;
} Complementing;

static Expr as_complement(Rewriter *rewriter, Expr e) {
    const Complementing *own = rewriter->data;
    if (e->op != OP_SUBTRACT || !is_value(e->a, 1)) return NULL;
    Expr mean = e->b, elapsed = leaf(rewriter->graph, OP_TOTAL, TYPE_REAL, 0);
    if (is_total_of_kind(own->model, mean, TOTAL_FINAL))
        return add_complement(own->arena, own->model, mean);
    bool is_average = mean->op == OP_DIVIDE && mean->b == elapsed &&
                      is_total_of_kind(own->model, mean->a, TOTAL_INTEGRAL);
    if (!is_average) return NULL;
    return over(rewriter->graph, add_complement(own->arena, own->model, mean->a), elapsed);
}

void total_complements(Arena *arena, Model *model) {
    DETACH(arena, model->totals);
    DETACH(arena, model->measures);
    Complementing own = {arena, model};
    Rewriter rewriter = rewriter_new(arena, model->graph, as_complement, &own);
    EACH (measure, model->measures) measure->value = rewrite(&rewriter, measure->value);
}
