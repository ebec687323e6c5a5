/* The schedule of timers, for a lane with jobs. In one turn an alarm rings or an event fires, and
 * then all jobs run that can go on at that instant. Only then are the events settled again.
 *
 * The includer also provides run_resettle, and either run_passages or, if JOBS_ARE_TABULATED,
 * run_numbered_step. */

#if JOBS_ARE_TABULATED
ACTION(do_action) {
    switch (PASSAGE(passage, PASSAGE_ACTION)) {
    case DO_GO_ON: return do_go_on(call, lane, job, passage);
    case DO_BRANCH: return do_branch(call, lane, job, passage);
    case DO_REPEAT: return do_repeat(call, lane, job, passage);
    case DO_HOLD: return do_hold(call, lane, job, passage);
    case DO_SEIZE: return do_seize(call, lane, job, passage);
    case DO_RELEASE: return do_release(call, lane, job, passage);
    case DO_END: return do_end(call, lane, job, passage);
    default: return do_nothing(call, lane, job, passage);
    }
}

/* Runs the job until it rests or fails. */
ACTION(run_passages) {
    while (passage >= 0) {
        int step = PASSAGE(passage, PASSAGE_STEP) - 1;
        if (step >= 0 && !run_numbered_step(call, lane, step))
            return fail_job(call, lane, JOBS_FAILED_CHECK, step);
        NOTE_STEP(job, passage);
        if (!follow_step(call, lane, job, passage)) return JOB_FAILS;
        passage = do_action(call, lane, job, passage);
    }
    return passage;
}
#endif

/* Returns the passage at which the job of the first alarm goes on. */
INLINED int wake(Call *call, Lane *lane, int job) {
    int passage = JOB(job)->passage;
    if (!PLAN.has_patience || JOB(job)->order < AFTER_HOLDS) return passage;
    leave_queue(call, JOB(job)->resource, job);
    STORE->failures++;
    NOTE(NOTE_ABANDON, job);
    return after_moving(call, lane, PASSAGE(passage, PASSAGE_OTHERWISE));
}

/* A loop has a lower limit, and so takes the blame if there is one. */
INLINED int is_endless(Call *call, Lane *lane, int passage) {
    (void)lane;
    if (INSTANT <= 2 * call->standstill + 8 * STORE->present) return 0;
    note_trouble(call, JOBS_STANDSTILL, passage);
    return 1;
}

/* Without a job, the passage is the sequel of an event. False on trouble. */
ACTION(run_job) {
    if (job) load_locals(call, lane, job);
    MARK(PART_STATE);
    int outcome = run_passages(call, lane, job, passage);
    MARK(PART_CALENDAR);
    return outcome == JOB_RESTS;
}

INLINED CallOutcome finish_with_jobs(Call *call, Lane *lane) {
    close_vacancy(call);
    COLUMN(PLAN.timed) = ALARMS[1].due < (long)bits_of_real(1e308);
    return RUNNING ? finish_epoch(call, lane) : CALL_FINISHED;
}

INLINED CallOutcome take_turns_with_jobs(Call *call, Lane *lane) {
    const double limit = call->limit;
    int timer = earliest(call, lane);
    for (int budget = call->budget;; budget--) {
        if (RARELY(STARVED || MUST_PAUSE)) return CALL_PAUSED;
        int job = STORE->first_ready, passage;
        if (job) {
            STORE->first_ready = JOB(job)->link;
            passage = JOB(job)->passage;
            if (RARELY(++INSTANT > call->standstill) && is_endless(call, lane, passage))
                return CALL_FAULT;
        } else if (PLAN.may_unsettle && STORE->unsettled) {
            if (!run_resettle(call, lane, NOW, 0)) return CALL_FAULT;
            STORE->unsettled = 0;
            timer = earliest(call, lane);
            continue;
        } else {
            close_vacancy(call);
            Alarm first = ALARMS[1];
            long event_due = (long)bits_of_real(DUE(timer));
            int is_alarm = first.due <= event_due;
            double next = real_from_bits((u64)(is_alarm ? first.due : event_due));
            if (RARELY(!RUNNING || !(next <= limit))) return finish_with_jobs(call, lane);
            if (RARELY(budget <= 0)) return CALL_PAUSED;
            if (!RARELY(bits_of_real(next) == bits_of_real(NOW))) INSTANT = -1;
            if (RARELY(++INSTANT > call->standstill)) {
                if (!is_alarm && STANDS_STILL) return stand_still(call, timer);
                if (is_alarm && is_endless(call, lane, JOB(first.job)->passage)) return CALL_FAULT;
            }
            if (!pass_time(call, lane, next, timer)) return CALL_FAULT;
            if (is_alarm) {
                TURNS += 1;
                job = (int)first.job;
                ring_alarm(call, job);
                passage = wake(call, lane, job);
                if (passage < 0) return CALL_FAULT;
            } else {
                if (!run_arm(call, lane, next, timer)) return CALL_FAULT;
                passage = JOB_TABLE[PLAN.sequels_at + timer];
                timer = earliest(call, lane);
                if (passage < 0) continue;
            }
        }
        if (!run_job(call, lane, job, passage)) return CALL_FAULT;
    }
}

/* A call may have paused in the middle of a turn, where nothing may be settled. */
INLINED CallOutcome run_lane_with_jobs(Call *call, Lane *lane) {
    if (STORE->trouble) return CALL_FAULT;
    if (!STORE->first_ready) {
        if (!RUNNING && !STORE->unsettled) return finish_with_jobs(call, lane);
        if (!run_begin(call, lane, NOW, 0)) return CALL_FAULT;
        if ((PLAN.staffing || PLAN.varying) && !restaff(call, lane)) return CALL_FAULT;
    }
    CallOutcome outcome = take_turns_with_jobs(call, lane);
    MARK(PART_OTHER);
    return outcome;
}
