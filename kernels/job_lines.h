/* The structures in a lane's store: its records, and the lines of jobs at resources.
 *
 * The includer of this and the other job_ frames provides PLAN, JOB_TABLE and COLUMN(number). */
#define STORE ((IN_BUFFER JobStore *)call->store)
#define JOB(job) ((IN_BUFFER JobRecord *)(call->store + (job)))
#define LOCALS(job) ((IN_BUFFER double *)(JOB(job) + 1))
#define LINES(resource) ((IN_BUFFER Lines *)(STORE + 1) + (resource))

INLINED int new_record(Call *call) {
    int record = STORE->free;
    if (!RARELY(!record)) {
        STORE->free = JOB(record)->link;
    } else {
        record = STORE->unused_at;
        STORE->unused_at += RECORD_WORDS(PLAN);
    }
    STORE->spare--;
    if (RARELY(IS_CROWDED(PLAN, STORE))) STORE->needs_host = 1;
    JOB(record)->flags = 0;
    return record;
}

INLINED void free_record(Call *call, int record) {
    JOB(record)->link = STORE->free;
    STORE->free = record;
    STORE->spare++;
}

/* Jobs that can go on at this instant. */

INLINED void make_ready(Call *call, int job) {
    JOB(job)->link = 0;
    if (STORE->first_ready) JOB(STORE->last_ready)->link = job;
    else STORE->first_ready = job;
    STORE->last_ready = job;
}

INLINED void make_first_ready(Call *call, int job) {
    JOB(job)->link = STORE->first_ready;
    if (!STORE->first_ready) STORE->last_ready = job;
    STORE->first_ready = job;
}

/* A ring is a list of jobs, in which the last comes before the first. */

INLINED void join_ring(Call *call, IN_BUFFER int *first, int job, int in_front) {
    int head = *first ? *first : job;
    JOB(job)->previous = job;
    int tail = JOB(head)->previous;
    JOB(job)->next = head;
    JOB(job)->previous = tail;
    JOB(tail)->next = job;
    JOB(head)->previous = job;
    *first = in_front ? job : head;
}

INLINED void leave_ring(Call *call, IN_BUFFER int *first, int job) {
    int next = JOB(job)->next, previous = JOB(job)->previous;
    JOB(previous)->next = next;
    JOB(next)->previous = previous;
    if (*first == job) *first = next == job ? 0 : next;
#ifndef __OPENCL_VERSION__
    __builtin_prefetch(call->store + next + RECORD_WORDS(PLAN) -
                       1); /* a long queue leaves the cache */
    __builtin_prefetch(call->store + next);
#endif
}

/* A line without priorities is one ring. Any other has a level, with a ring, for each priority in
 * it. So its cost follows the number of priorities, and not that of jobs.
 *
 * The levels are a treap (Aragon and Seidel, 1989): `previous` leads to higher priorities, `next`
 * to lower ones, and a level lies above those of less weight. */

INLINED unsigned weight_of(int level) {
    unsigned weight = (unsigned)level * 0x9e3779b1u;
    return (weight ^ weight >> 15) * 0x85ebca6bu;
}

INLINED IN_BUFFER int *branch_towards(Call *call, int level, double priority) {
    return priority > JOB(level)->priority ? &JOB(level)->previous : &JOB(level)->next;
}

/* The link to the level of that priority, which is 0 if there is none. */
INLINED IN_BUFFER int *find_level(Call *call, IN_BUFFER int *link, double priority) {
    while (*link && JOB(*link)->priority != priority) link = branch_towards(call, *link, priority);
    return link;
}

DEVICE_FUNCTION int add_level(Call *call, IN_BUFFER int *link, double priority) {
    int level = new_record(call);
    JOB(level)->priority = priority;
    JOB(level)->claims = 0;
    while (*link && weight_of(*link) > weight_of(level))
        link = branch_towards(call, *link, priority);
    /* What hung there is split between the new level's two sides. */
    IN_BUFFER int *higher = &JOB(level)->previous, *lower = &JOB(level)->next;
    for (int rest = *link; rest;) {
        IN_BUFFER int *onward = branch_towards(call, rest, priority);
        if (JOB(rest)->priority > priority) *higher = rest, higher = onward;
        else *lower = rest, lower = onward;
        rest = *onward;
    }
    *higher = *lower = 0;
    return *link = level;
}

DEVICE_FUNCTION void remove_level(Call *call, IN_BUFFER int *link) {
    int higher = JOB(*link)->previous, lower = JOB(*link)->next;
    free_record(call, *link);
    while (higher && lower) {
        if (weight_of(higher) > weight_of(lower)) {
            *link = higher;
            link = &JOB(higher)->next;
            higher = *link;
        } else {
            *link = lower;
            link = &JOB(lower)->previous;
            lower = *link;
        }
    }
    *link = higher ? higher : lower;
}

INLINED void join_line(Call *call, IN_BUFFER int *line, int is_ordered, int job, int in_front) {
    if (is_ordered) {
        int level = *find_level(call, line, JOB(job)->priority);
        if (!level) level = add_level(call, line, JOB(job)->priority);
        line = &JOB(level)->claims;
    }
    join_ring(call, line, job, in_front);
}

INLINED void leave_line(Call *call, IN_BUFFER int *line, int is_ordered, int job) {
    if (!is_ordered) {
        leave_ring(call, line, job);
        return;
    }
    IN_BUFFER int *link = find_level(call, line, JOB(job)->priority);
    leave_ring(call, &JOB(*link)->claims, job);
    if (!JOB(*link)->claims) remove_level(call, link);
}

/* These two need a line that is not empty. */
INLINED int first_in_line(Call *call, int line, int is_ordered) {
    if (!is_ordered) return line;
    while (JOB(line)->previous) line = JOB(line)->previous;
    return JOB(line)->claims;
}

INLINED int last_in_line(Call *call, int line, int is_ordered) {
    if (!is_ordered) return JOB(line)->previous;
    while (JOB(line)->next) line = JOB(line)->next;
    return JOB(JOB(line)->claims)->previous;
}
