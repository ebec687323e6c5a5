/* Range analysis: bounds on any expression, remembered once found. */
#include "model/ranges.h"

#include "model/walk.h"

void range_set(Ranges *ranges, Expr e, Interval range) {
    Interval *kept = NEW(ranges->known.arena, Interval, 1);
    *kept = range;
    note(&ranges->known, e)->pointer = kept;
}

Interval range_of(Ranges *ranges, Expr e) {
    if (!e) return between(0, 0);
    MapValue *known = note_of(&ranges->known, e);
    if (known) return *(const Interval *)known->pointer;
    Interval range;
    if (is_leaf(e) || e->op == OP_LOAD) {
        range = ranges->of_leaf(ranges->owner, e);
    } else {
        Interval a = range_of(ranges, e->a), b = range_of(ranges, e->b), c = range_of(ranges, e->c);
        range = interval_apply(e, a, b, c);
    }
    if (!interval_is_finite(range) && ranges->survey && e->uses && uses_only(e, USES_SETTING))
        range = ranges->survey(ranges->data, e);
    range_set(ranges, e, range);
    return range;
}
