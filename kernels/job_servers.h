/* How resources give their servers to jobs, and take them back.
 *
 * The includer also provides run_staffing, and NOTE_AT(what, job, resource), which tells a trace.
 */
#define NOTE(what, job) NOTE_AT(what, job, JOB(job)->resource)
#define RESOURCE(resource, field)                                                                  \
    JOB_TABLE[PLAN.resources_at + (resource)*RESOURCE_FIELDS + (field)]
#define PASSAGE(passage, field) JOB_TABLE[PLAN.passages_at + (passage)*PASSAGE_FIELDS + (field)]
#define BUSY(resource) COLUMN(RESOURCE(resource, RESOURCE_BUSY))
#define WAITING(resource) COLUMN(RESOURCE(resource, RESOURCE_WAITING))
#define SERVERS(resource) COLUMN(RESOURCE(resource, RESOURCE_SERVERS))
#define IS_ORDERED(resource)                                                                       \
    (PLAN.has_order && RESOURCE(resource, RESOURCE_FLAGS) & RESOURCE_ORDERED)
#define IS_PREEMPTIVE(resource)                                                                    \
    (PLAN.has_preemption && RESOURCE(resource, RESOURCE_FLAGS) & RESOURCE_PREEMPTIVE)

INLINED void note_trouble(Call *call, JobTrouble trouble, int culprit) {
    STORE->trouble = (int)trouble;
    STORE->culprit = culprit;
}

/* `time` is a sum or difference of times up to `size`. */
INLINED double in_decimals(Call *call, double time, double size) {
    (void)call;
    return PLAN.has_ties ? lane_decimal(time, size) : time;
}

INLINED void join_queue(Call *call, int resource, int job, int in_front) {
    join_line(call, &LINES(resource)->waiting, IS_ORDERED(resource), job, in_front);
    JOB(job)->flags |= JOB_WAITS;
    WAITING(resource) += 1;
}

INLINED void leave_queue(Call *call, int resource, int job) {
    leave_line(call, &LINES(resource)->waiting, IS_ORDERED(resource), job);
    JOB(job)->flags &= ~JOB_WAITS;
    WAITING(resource) -= 1;
}

INLINED void take_server(Call *call, int resource, int job) {
    BUSY(resource) += 1;
    if (IS_PREEMPTIVE(resource))
        join_line(call, &LINES(resource)->serving, IS_ORDERED(resource), job, 0);
}

INLINED void leave_server(Call *call, int resource, int job) {
    BUSY(resource) -= 1;
    if (IS_PREEMPTIVE(resource))
        leave_line(call, &LINES(resource)->serving, IS_ORDERED(resource), job);
}

INLINED void begin_service(Call *call, int job, double due) {
    JOB(job)->time = due;
    set_alarm(call, job, due, 0);
}

/* Among equals, all that are served asked before all that wait. So the front is its old place. */
DEVICE_FUNCTION void interrupt_last(Call *call, int resource, double now) {
    int job = last_in_line(call, LINES(resource)->serving, IS_ORDERED(resource));
    leave_server(call, resource, job);
    join_queue(call, resource, job, 1);
    JOB(job)->flags |= JOB_INTERRUPTED;
    if (JOB(job)->flags & JOB_BEGUN) {
        double due = JOB(job)->time;
        JOB(job)->time = due > now ? in_decimals(call, due - now, due) : 0;
        cancel_alarm(call, job);
    }
    NOTE(NOTE_INTERRUPT, job);
}

/* A job that was interrupted before its service began is ready to run already. */
DEVICE_FUNCTION void resume(Call *call, int job, double now) {
    JOB(job)->flags &= ~JOB_INTERRUPTED;
    double due = now + JOB(job)->time;
    if (JOB(job)->flags & JOB_BEGUN) begin_service(call, job, in_decimals(call, due, due));
    NOTE(NOTE_RESUME, job);
}

INLINED int can_serve_next(Call *call, int resource) {
    return (LINES(resource)->waiting != 0) & (BUSY(resource) < SERVERS(resource));
}

INLINED void serve_next(Call *call, int resource, double now) {
    int job = first_in_line(call, LINES(resource)->waiting, IS_ORDERED(resource));
    leave_queue(call, resource, job);
    take_server(call, resource, job);
    if (PLAN.has_preemption && JOB(job)->flags & JOB_INTERRUPTED) {
        resume(call, job, now);
        return;
    }
    if (PLAN.has_patience && JOB(job)->alarm) cancel_alarm(call, job);
    JOB(job)->passage = PASSAGE(JOB(job)->passage, PASSAGE_NEXT);
    make_ready(call, job);
    NOTE(NOTE_SEIZE, job);
}

/* Where servers depend on the queues, `restaff` must first say how many there now are. */
INLINED void give_back(Call *call, int resource, int job, double now) {
    leave_server(call, resource, job);
    NOTE_AT(NOTE_RELEASE, job, resource);
    if (PLAN.servers_read_jobs && RESOURCE(resource, RESOURCE_FLAGS) & RESOURCE_VARIES) return;
    int is_fixed = !PLAN.varying || !(RESOURCE(resource, RESOURCE_FLAGS) & RESOURCE_VARIES);
    if (is_fixed ? LINES(resource)->waiting : can_serve_next(call, resource))
        serve_next(call, resource, now);
}

/* Moves one job to suit the number of servers. False if none needs to move. */
DEVICE_FUNCTION int follow_servers(Call *call, int resource, double now) {
    if (can_serve_next(call, resource)) serve_next(call, resource, now);
    else if (IS_PREEMPTIVE(resource) && BUSY(resource) > SERVERS(resource))
        interrupt_last(call, resource, now);
    else return 0;
    STORE->unsettled |= PLAN.events_read_jobs;
    return 1;
}

/* Returns the resource at which a job moved, if that may have changed the servers. Else -1. */
DEVICE_FUNCTION int follow_all_servers(Call *call, double now) {
    for (int k = 0; k < PLAN.varying; k++) {
        int resource = JOB_TABLE[PLAN.varying_at + k];
        while (follow_servers(call, resource, now))
            if (PLAN.servers_read_jobs) return resource;
    }
    return -1;
}

/* Computes the servers anew, and moves jobs to suit. False on trouble. */
SEPARATE int restaff(Call *call, Lane *lane) {
    for (int moves = 0;; moves++) {
        if (!run_staffing(call, lane)) {
            note_trouble(call, JOBS_FAILED_CHECK, PLAN.staffing - 1);
            return 0;
        }
        int resource = follow_all_servers(call, NOW);
        if (resource < 0) return 1;
        if (moves > 4 * STORE->present + 64) {
            note_trouble(call, JOBS_RESTLESS, resource);
            return 0;
        }
    }
}
