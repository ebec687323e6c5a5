/* An expression as a constant plus multiples of terms that are not themselves sums. */
#include "model/linear.h"
#include "model/walk.h"

#include <math.h>

/* Beyond these steps the rest stays whole, since shared nodes could make the tree far larger than
 * the graph. */
enum { MOST_STEPS = 20000 };

static void collect(Arena *arena, Linear *sum, Expr e, double factor, int *steps) {
    bool open = ++*steps < MOST_STEPS;
    if (is_constant(e)) {
        sum->offset += factor * e->value;
    } else if (open && (e->op == OP_ADD || e->op == OP_SUBTRACT)) {
        collect(arena, sum, e->a, factor, steps);
        collect(arena, sum, e->b, e->op == OP_ADD ? factor : -factor, steps);
    } else if (open && e->op == OP_MULTIPLY && is_constant(e->b) && isfinite(e->b->value)) {
        collect(arena, sum, e->a, factor * e->b->value, steps);
    } else {
        EACH (term, sum->terms)
            if (term->atom == e) {
                term->factor += factor;
                return;
            }
        PUSH(arena, sum->terms, {e, factor});
    }
}

void linear_add(Arena *arena, Linear *sum, Expr e, double factor) {
    int steps = 0;
    collect(arena, sum, e, factor, &steps);
}

bool is_linear(Arena *arena, Expr root, unsigned uses, Expr fixed) {
    Map varying = map_new(arena);
    Exprs nodes = walk(arena, &root, 1);
    EACH (node, nodes) {
        Expr e = *node;
        bool a = e->a && note_of(&varying, e->a), b = e->b && note_of(&varying, e->b),
             c = e->c && note_of(&varying, e->c);
        bool linear = e->op == OP_ADD || e->op == OP_SUBTRACT ||
                      (e->op == OP_MULTIPLY && !(a && b)) || (e->op == OP_DIVIDE && !b) ||
                      (e->op == OP_SELECT && !a);
        if ((a || b || c) && !linear) return false;
        if (a || b || c || (is_leaf(e) && (e->uses & uses) && e != fixed)) note(&varying, e);
    }
    return true;
}
