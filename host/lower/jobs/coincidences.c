/* Jobs that come to a station at one instant go in the order in which their last times began. If
 * those began together too, a calendar's order depends on all that went before, which a stream of
 * jobs does not keep. This finds where that can matter. */
#include <math.h>

#include "lower/jobs/routes.h"

static const Interval NO_LENGTH = {INFINITY, -INFINITY};

static bool may_be_equal(Interval a, Interval b) { return a.low <= b.high && b.low <= a.high; }

/* Whether the ranks of two jobs that began or gave up at one instant may belie their turns. */
static bool may_swap_turns(Coincidence a, Coincidence b) {
    return a.anchors & b.anchors && a.is_late && b.is_late && (a.is_misranked || b.is_misranked);
}

Coincidence ties_at_beginning(bool may_tie) {
    return (Coincidence){may_tie, NO_LENGTH, .is_late = true};
}

Coincidence ties_joined(Coincidence a, Coincidence b, bool is_arrival) {
    Interval lengths = {fmin(a.lengths.low, b.lengths.low), fmax(a.lengths.high, b.lengths.high)};
    Coincidence both = {a.anchors | b.anchors, lengths, .is_late = a.is_late || b.is_late,
                        .is_misranked = a.is_misranked || b.is_misranked};
    if (is_arrival) return both;
    both.holds = a.holds == b.holds ? a.holds : UNEVEN;
    bool may_meet = a.anchors & b.anchors && may_be_equal(a.lengths, b.lengths);
    both.is_shuffled =
        a.is_shuffled || b.is_shuffled || (a.holds != b.holds && may_meet) || may_swap_turns(a, b);
    return both;
}

bool may_take_no_time(Routes *routes, const Lifetime *time, Expr length) {
    return !time->is_continuous && range_of(&routes->ranges, length).low <= 0;
}

/* A first time begins in the order of arrival. So does a second, among those that begin together.
 */
Coincidence ties_after(Routes *routes, Coincidence before, const Lifetime *time, Expr length) {
    Coincidence after = {0, NO_LENGTH, before.holds == UNEVEN ? UNEVEN : before.holds + 1};
    if (time->is_continuous) return after;
    after.anchors = before.anchors;
    bool is_drawn_from_log =
        time->value && time->value->op == OP_TABLE && time->value->uses & USES_DRAW;
    bool may_be_zero = may_take_no_time(routes, time, length);
    after.is_late = after.is_misranked = before.is_late && may_be_zero;
    if (is_drawn_from_log && !may_be_zero) return after;
    after.lengths = is_drawn_from_log ? between(0, 0) : range_of(&routes->ranges, length);
    if (after.lengths.undefined) after.lengths = between(0, INFINITY);
    after.is_shuffled = before.anchors && (before.holds == UNEVEN || before.holds >= 2);
    return after;
}

static bool may_be_out_of_order(const Traveller *a, const Traveller *b) {
    if (a == b) return a->ties.is_shuffled;
    bool are_alike = a->station == b->station && a->moment == b->moment &&
                     a->ties.holds == b->ties.holds && a->ties.holds != UNEVEN;
    if (may_swap_turns(a->ties, b->ties)) return true;
    return !are_alike && a->ties.anchors & b->ties.anchors &&
           may_be_equal(a->ties.lengths, b->ties.lengths);
}

/* Jobs that one event starts all run before a service of 0 ends. */
static bool has_batches(const Model *model) {
    EACH (event, model->events)
        if (event->starts.count > 1) return true;
    return false;
}

static bool may_meet_a_departure(const Routes *routes, const Halt *halt, const Traveller *way) {
    if (!way->ties.anchors) return false;
    bool is_new = is_value(way->rank, RANK_OF_BEGINNING);
    return is_new ? halt->has_zero_times && has_batches(routes->model) : halt->has_fixed_times;
}

void look_at_ties(Routes *routes, const Halt *halt) {
    EACH (way, halt->ways) {
        if (halt->may_turn_away && may_meet_a_departure(routes, halt, way))
            obstruct(routes, halt->place,
                     "with times that are fixed or from a log, a job may come to '%s' just as "
                     "another leaves, and their order decides whether it is turned away",
                     halt->name);
        for (const Traveller *other = halt->ways.at; other <= way; other++)
            if (may_be_out_of_order(way, other))
                obstruct(routes, halt->place,
                         "with times that are fixed or 0, two jobs may come to '%s' at one "
                         "instant in an order that only a calendar keeps",
                         halt->name);
    }
}
