/* The actions that end a job's passages. Each gives the passage at which the job goes on, or else
 * says why it does not.
 *
 * The includer also provides REGISTER(number), for the columns that only carry a value between a
 * step and an action. They need not be in the record. */
enum { JOB_RESTS = -1, JOB_FAILS = -2 };

#define ACTION(name) INLINED int name(Call *call, Lane *lane, int job, int passage)
#define HAS_FLAG(flag) (PASSAGE(passage, PASSAGE_FLAGS) & (flag))
#define NEXT PASSAGE(passage, PASSAGE_NEXT)
#define EACH_LOCAL _Pragma("GCC unroll 16") for (int i = 0; i < PLAN.locals; i++)
#define MUST_PAUSE (STORE->needs_host || OUTBOX_IS_FULL)
/* Each job may rightly run a few times in one instant. */
#define STANDS_STILL (INSTANT > call->standstill + 8 * STORE->present)

/* The host explains it from the record. */
INLINED int fail_job(Call *call, Lane *lane, JobTrouble trouble, int culprit) {
    (void)lane;
    EACH_LOCAL COLUMN(PLAN.first_local + i) = REGISTER(PLAN.first_local + i);
    note_trouble(call, trouble, culprit);
    return JOB_FAILS;
}

/* The locals of the job that runs are in registers. */
INLINED void load_locals(Call *call, Lane *lane, int job) {
    (void)lane;
    EACH_LOCAL REGISTER(PLAN.first_local + i) = LOCALS(job)[i];
}

INLINED int rest_at(Call *call, Lane *lane, int job, int passage) {
    (void)lane;
    EACH_LOCAL LOCALS(job)[i] = REGISTER(PLAN.first_local + i);
    JOB(job)->passage = passage;
    return JOB_RESTS;
}

INLINED void start_job(Call *call, Lane *lane, int start) {
    (void)lane;
    int row = PLAN.starts_at + start * START_FIELDS, column = JOB_TABLE[row + START_COLUMN];
    if (REGISTER(column) == 0) return;
    if (RARELY(++STORE->present > MOST_JOBS)) {
        STORE->is_overloaded = STORE->needs_host = 1;
        STORE->culprit = JOB_TABLE[row + START_PASSAGE];
    }
    int job = new_record(call);
    EACH_LOCAL
    LOCALS(job)[i] = i < JOB_TABLE[row + START_LOCALS] ? REGISTER(column + 1 + i) : 0;
    JOB(job)->passage = JOB_TABLE[row + START_PASSAGE];
    JOB(job)->alarm = JOB(job)->claims = 0;
    make_ready(call, job);
    NOTE_AT(NOTE_START, job, -1);
}

/* What follows a passage's step, ahead of its action. False on trouble. */
ACTION(follow_step) {
    if (HAS_FLAG(PASSAGE_CLAIMS)) {
        int claim = new_record(call);
        JOB(claim)->resource = JOB(job)->resource;
        JOB(claim)->link = JOB(job)->claims;
        JOB(job)->claims = claim;
    }
#pragma GCC unroll 4
    for (int k = 0; k < PASSAGE(passage, PASSAGE_STARTS); k++)
        start_job(call, lane, PASSAGE(passage, PASSAGE_FIRST_START) + k);
    if (HAS_FLAG(PASSAGE_UNSETTLES)) STORE->unsettled = 1;
    return !HAS_FLAG(PASSAGE_RESTAFFS) || restaff(call, lane);
}

/* Gives `outcome`, once all that depends on a queue has followed its change. */
INLINED int after_moving(Call *call, Lane *lane, int outcome) {
    if (PLAN.events_read_jobs) STORE->unsettled = 1;
    return !PLAN.servers_read_jobs || restaff(call, lane) ? outcome : JOB_FAILS;
}

INLINED int resource_of(Call *call, Lane *lane, int passage) {
    (void)lane;
    int fixed = PASSAGE(passage, PASSAGE_RESOURCE);
    return fixed >= 0 ? fixed : (int)REGISTER(PLAN.resource);
}

ACTION(do_go_on) {
    (void)call, (void)lane, (void)job;
    return NEXT;
}

ACTION(do_branch) {
    (void)lane, (void)job;
    return REGISTER(PLAN.value) != 0 ? NEXT : PASSAGE(passage, PASSAGE_OTHERWISE);
}

/* A loop may start any number of jobs, so the host can be asked for room in each round. */
ACTION(do_repeat) {
    INSTANT += 1;
    if (RARELY(INSTANT > call->standstill) && STANDS_STILL)
        return fail_job(call, lane, JOBS_STANDSTILL, passage);
    if (!RARELY(MUST_PAUSE)) return NEXT;
    make_first_ready(call, job);
    return rest_at(call, lane, job, NEXT);
}

ACTION(do_hold) {
    double due = REGISTER(PLAN.value);
    if (HAS_FLAG(PASSAGE_PREEMPTIBLE)) {
        JOB(job)->flags |= JOB_BEGUN;
        if (JOB(job)->flags & JOB_INTERRUPTED) JOB(job)->time = in_decimals(call, due - NOW, due);
        else begin_service(call, job, due);
    } else {
        set_alarm(call, job, due, 0);
    }
    (void)lane;
    if (!HAS_FLAG(PASSAGE_IN_USE)) NOTE_AT(NOTE_HOLD, job, -1);
    return rest_at(call, lane, job, NEXT);
}

INLINED int may_preempt(Call *call, int resource, int job) {
    int serving = LINES(resource)->serving;
    return serving && JOB(last_in_line(call, serving, 1))->priority < JOB(job)->priority;
}

ACTION(wait_for_server) {
    int resource = JOB(job)->resource;
    int may_refuse = PASSAGE(passage, PASSAGE_REFUSED) >= 0;
    if (may_refuse && !(WAITING(resource) < COLUMN(RESOURCE(resource, RESOURCE_ROOM)))) {
        STORE->failures++;
        NOTE(NOTE_REFUSE, job);
        return PASSAGE(passage, PASSAGE_REFUSED);
    }
    if (HAS_FLAG(PASSAGE_HAS_PATIENCE)) {
        double due = REGISTER(PLAN.value);
        if (!(due > NOW)) {
            STORE->failures++;
            NOTE(NOTE_ABANDON, job);
            return PASSAGE(passage, PASSAGE_OTHERWISE);
        }
        if (due < 1e308) set_alarm(call, job, due, AFTER_HOLDS);
    }
    if (PLAN.has_claims) JOB(job)->time = NOW;
    join_queue(call, resource, job, 0);
    NOTE(NOTE_WAIT, job);
    return after_moving(call, lane, rest_at(call, lane, job, passage));
}

ACTION(do_seize) {
    int resource = JOB(job)->resource = resource_of(call, lane, passage);
    if (PLAN.has_order)
        JOB(job)->priority = HAS_FLAG(PASSAGE_HAS_PRIORITY) ? REGISTER(PLAN.priority) : 0;
    if (!(BUSY(resource) < SERVERS(resource))) {
        if (!HAS_FLAG(PASSAGE_PREEMPTIBLE) || !IS_ORDERED(resource) ||
            !may_preempt(call, resource, job))
            return wait_for_server(call, lane, job, passage);
        interrupt_last(call, resource, NOW);
    }
    take_server(call, resource, job);
    NOTE(NOTE_SEIZE, job);
    return after_moving(call, lane, NEXT);
}

/* False if the job has no such claim. */
INLINED int drop_claim(Call *call, int job, int resource) {
    IN_BUFFER int *link = &JOB(job)->claims;
    while (*link && JOB(*link)->resource != resource) link = &JOB(*link)->link;
    int claim = *link;
    if (!claim) return 0;
    *link = JOB(claim)->link;
    free_record(call, claim);
    return 1;
}

ACTION(do_release) {
    int resource = resource_of(call, lane, passage);
    if (HAS_FLAG(PASSAGE_IN_USE)) {
        if (PASSAGE(passage, PASSAGE_RESOURCE) < 0) resource = JOB(job)->resource;
        JOB(job)->flags = 0;
    } else if (!drop_claim(call, job, resource)) {
        COLUMN(PLAN.resource) = resource;
        return fail_job(call, lane, JOBS_NOT_HELD, passage);
    }
    give_back(call, resource, job, NOW);
    return after_moving(call, lane, NEXT);
}

SEPARATE int reverse_claims(Call *call, int newest) {
    int oldest = 0;
    for (int claim = newest, older; claim; claim = older) {
        older = JOB(claim)->link;
        JOB(claim)->link = oldest;
        oldest = claim;
    }
    return oldest;
}

/* In the order in which they were seized. */
INLINED void release_all(Call *call, int job, double now) {
    int oldest = JOB(job)->claims;
    if (JOB(oldest)->link) oldest = reverse_claims(call, oldest);
    for (int claim = oldest, newer; claim; claim = newer) {
        newer = JOB(claim)->link;
        give_back(call, JOB(claim)->resource, job, now);
        free_record(call, claim);
    }
}

ACTION(do_end) {
    (void)passage;
    int holds_some = PLAN.has_claims && JOB(job)->claims;
    if (holds_some) release_all(call, job, NOW);
    NOTE_AT(NOTE_END, job, -1);
    free_record(call, job);
    STORE->present--;
    return holds_some ? after_moving(call, lane, JOB_RESTS) : JOB_RESTS;
}

ACTION(do_nothing) {
    (void)lane, (void)job;
    STORE->arrivals += NOW > 0 ? PASSAGE(passage, PASSAGE_STARTS) : 0;
    return JOB_RESTS;
}
