/* The schedule of timers, for one lane. Compiled kernels and the interpreter both run this loop.
 *
 * The includer provides Lane; its columns DUE(timer), NOW, RUNNING and INSTANT; TIMERS, STARVED,
 * OUTBOX_IS_FULL and MARK; and the routines run_begin, run_before, run_arm and run_end, which give
 * 0 if a check fails. */

/* Times are never negative, so their bits are in the same order, and integers are chosen between
 * without a jump. Of equal times the first is taken. */
INLINED int earliest_among(Call *call, Lane *lane, int first, int end) {
    (void)call;
    u64 least = bits_of_real(DUE(first));
    int earliest = first;
#pragma GCC unroll 8
    for (int timer = first + 1; timer < end; timer++) {
        u64 bits = bits_of_real(DUE(timer));
        earliest ^= (earliest ^ timer) & -(bits < least);
        least = bits < least ? bits : least;
    }
    return earliest;
}

/* Many timers are searched in blocks, whose least times do not wait for each other. */
INLINED int earliest(Call *call, Lane *lane) {
    enum { BLOCK = 8 };
    if (TIMERS < 3 * BLOCK) return earliest_among(call, lane, 0, TIMERS);
    u64 least = ~(u64)0;
    int best = 0;
    for (int next = 0; next < TIMERS; next += BLOCK) {
        int first = next + BLOCK <= TIMERS ? next : TIMERS - BLOCK; /* the last block overlaps */
        u64 own = bits_of_real(DUE(first));
#pragma GCC unroll 8
        for (int i = 1; i < BLOCK; i++) {
            u64 bits = bits_of_real(DUE(first + i));
            own = bits < own ? bits : own;
        }
        best ^= (best ^ first) & -(own < least);
        least = own < least ? own : least;
    }
    int ahead = 0, is_later = 1; /* counts the timers of the best block before the earliest */
#pragma GCC unroll 8
    for (int i = 0; i < BLOCK - 1; i++) {
        is_later &= bits_of_real(DUE(best + i)) != least;
        ahead += is_later;
    }
    return best + ahead;
}

/* No turn is left in the epoch. */
INLINED CallOutcome finish_epoch(Call *call, Lane *lane) {
    INSTANT = 0;
    return run_before(call, lane, call->end > NOW ? call->end : NOW, 0) ? CALL_FINISHED
                                                                        : CALL_FAULT;
}

INLINED CallOutcome stand_still(Call *call, int timer) {
    call->timer = timer;
    return CALL_STANDSTILL;
}

INLINED int pass_time(Call *call, Lane *lane, double next, int timer) {
    MARK(PART_NOTHING);
    MARK(PART_CLOCK);
    int is_sound = run_before(call, lane, next, timer);
    MARK(PART_STATE);
    return is_sound;
}

INLINED CallOutcome take_turns(Call *call, Lane *lane) {
    const double limit = call->limit;
    for (int budget = call->budget; RUNNING; budget--) {
        if (STARVED || OUTBOX_IS_FULL) return CALL_PAUSED;
        int timer = earliest(call, lane);
        double next = DUE(timer);
        if (!(next <= limit)) return finish_epoch(call, lane);
        if (!budget) return CALL_PAUSED;
        INSTANT = next == NOW ? INSTANT + 1 : 0;
        if (INSTANT > call->standstill) return stand_still(call, timer);
        if (!pass_time(call, lane, next, timer) || !run_arm(call, lane, next, timer))
            return CALL_FAULT;
    }
    return CALL_FINISHED;
}

/* After a fault the columns are as they were before the step that failed. So the same call, made
 * again, fails the same way. */
INLINED CallOutcome run_lane(Call *call, Lane *lane) {
    if (!RUNNING) return CALL_FINISHED;
    if (!run_begin(call, lane, NOW, 0)) return CALL_FAULT;
    CallOutcome outcome = take_turns(call, lane);
    MARK(PART_OTHER);
    return run_end(call, lane, NOW, 0) ? outcome : CALL_FAULT;
}
