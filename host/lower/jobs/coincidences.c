/* Jobs that come to a station at one instant go in the order in which their last times began. If
 * those began together too, a calendar's order depends on all that went before, which a stream of
 * jobs does not keep. This finds where that can matter. */
#include <math.h>

#include "lower/jobs/routes.h"

static const Interval NO_LENGTH = {INFINITY, -INFINITY};

static bool may_be_equal(Interval a, Interval b) { return a.low <= b.high && b.low <= a.high; }

Coincidence ties_at_beginning(bool may_tie) { return (Coincidence){may_tie, NO_LENGTH}; }

Coincidence ties_joined(Coincidence a, Coincidence b, bool is_arrival) {
    Interval lengths = {fmin(a.lengths.low, b.lengths.low), fmax(a.lengths.high, b.lengths.high)};
    Coincidence both = {a.anchors | b.anchors, lengths};
    if (is_arrival) return both;
    both.holds = a.holds == b.holds ? a.holds : UNEVEN;
    bool may_meet = a.anchors & b.anchors && may_be_equal(a.lengths, b.lengths);
    both.is_shuffled = a.is_shuffled || b.is_shuffled || (a.holds != b.holds && may_meet);
    return both;
}

/* A first time begins in the order of arrival. So does a second, among those that begin together.
 */
Coincidence ties_after(Routes *routes, Coincidence before, const Lifetime *time, Expr length) {
    Coincidence after = {0, NO_LENGTH, before.holds == UNEVEN ? UNEVEN : before.holds + 1};
    if (time->is_continuous) return after;
    after.anchors = before.anchors;
    bool is_drawn_from_log =
        time->value && time->value->op == OP_TABLE && time->value->uses & USES_DRAW;
    if (is_drawn_from_log) return after;
    after.lengths = range_of(&routes->ranges, length);
    if (after.lengths.undefined) after.lengths = between(0, INFINITY);
    after.is_shuffled = before.anchors && (before.holds == UNEVEN || before.holds >= 2);
    return after;
}

static bool may_be_out_of_order(const Traveller *a, const Traveller *b) {
    if (a == b) return a->ties.is_shuffled;
    bool are_alike = a->station == b->station && a->moment == b->moment &&
                     a->ties.holds == b->ties.holds && a->ties.holds != UNEVEN;
    return !are_alike && a->ties.anchors & b->ties.anchors &&
           may_be_equal(a->ties.lengths, b->ties.lengths);
}

void look_at_ties(Routes *routes, const Halt *halt) {
    EACH (way, halt->ways) {
        bool is_new = is_value(way->rank, RANK_OF_BEGINNING);
        if (halt->may_turn_away && halt->has_fixed_times && way->ties.anchors && !is_new)
            obstruct(
                routes, halt->place,
                "with its fixed times a job may come to '%s' just as another leaves, and their "
                "order decides whether it is turned away",
                halt->name);
        for (const Traveller *other = halt->ways.at; other <= way; other++)
            if (may_be_out_of_order(way, other))
                obstruct(routes, halt->place,
                         "two jobs may come to '%s' from fixed times that began and ended together",
                         halt->name);
    }
}
