/* The event calendar of one design. The includer provides Lane, its slots and moves, and MARK; for augmented system
 * analysis it also provides Tile and the followers' moves. */

/* Times are never negative, so their bits are in the same order, and integers are chosen between without a jump.
 * Of equal times the first is taken. */
INLINED int earliest(const double *due, int events) {
    u64 least = bits_of_real(due[0]);
    int event = 0;
    for (int e = 1; e < events; e++) {
        u64 bits = bits_of_real(due[e]);
        event ^= (event ^ e) & -(bits < least);
        least = bits < least ? bits : least;
    }
    return event;
}

/* Followers add up time in integers, which are emptied into their totals before they can overflow. */
INLINED void follow_time(Call *call, Lane *lane, Tile *tile, double next) {
    i64 left = (i64)((next - call->origin) / call->unit + 0.5) - (i64)((NOW - call->origin) / call->unit + 0.5);
    do {
        int span = left < LONGEST_SPAN ? (int)left : LONGEST_SPAN;
        if (++tile->moves > FOLLOWING_RUN || span > LONGEST_SPAN - tile->spans)
            flush_followers(call, tile), tile->moves = 1, tile->spans = 0;
        tile->spans += span;
        watch_followers(call, lane, tile, span);
        left -= span;
    } while (left > 0);
}

/* After a fault the slots are as they were before the move that failed, so that it can be tried again. */
INLINED CallOutcome run_lane(Call *call, Lane *lane, Tile *tile) {
    const double limit = call->limit;
    if (!RUNNING) return CALL_FINISHED;
    if (!settle(call, lane)) return CALL_FAULT;
    for (int budget = call->budget, instant = 0; RUNNING; budget--) {
        int event = earliest(DUE, EVENTS);
        double next = DUE[event];
        if (!(next <= limit)) {
            if (tile) follow_time(call, lane, tile, call->end > NOW ? call->end : NOW);
            if (call->end > NOW) pass_time(call, lane, call->end);
            break;
        }
        instant = next == NOW ? instant + 1 : 0;
        if (!budget || instant > call->standstill) {
            call->event = event;
            return budget ? CALL_STANDSTILL : CALL_PAUSED;
        }
        MARK(PART_NOTHING);
        MARK(PART_CLOCK);
        if (tile) follow_time(call, lane, tile, next);
        pass_time(call, lane, next);
        MARK(PART_STATE);
        if (!fire(call, lane, tile, event)) return CALL_FAULT;
    }
    return CALL_FINISHED;
}
