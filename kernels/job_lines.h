/* The structures in a lane's store: its records, the heap of alarms, and the lines of jobs at
 * resources.
 *
 * The includer of this and the other job_ frames provides PLAN, JOB_TABLE and COLUMN(number). */
#define STORE ((IN_BUFFER JobStore *)call->store)
#define JOB(job) ((IN_BUFFER JobRecord *)(call->store + (job)))
#define LOCALS(job) ((IN_BUFFER double *)(JOB(job) + 1))
#define LINES(resource) ((IN_BUFFER Lines *)(STORE + 1) + (resource))
#define ALARMS ((IN_BUFFER Alarm *)(call->store + STORE->alarms_at))

INLINED int new_record(Call *call) {
    int record = STORE->free;
    if (record) {
        STORE->free = JOB(record)->link;
    } else {
        record = STORE->unused_at;
        STORE->unused_at += RECORD_WORDS(PLAN);
    }
    STORE->spare--;
    STORE->needs_host |= IS_CROWDED(PLAN, STORE);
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

/* The alarms are a binary heap from place 1 on. The place after the last is never due. */

#define CANCELS_ALARMS (PLAN.has_patience || PLAN.has_preemption)
/* Added to the order of a patience, which so ends after the holds of its instant. */
#define AFTER_HOLDS ((long)1 << 62)

INLINED int rings_before(Call *call, Alarm a, Alarm b) {
    if (__builtin_expect(a.due == b.due, 0)) return JOB(a.job)->order < JOB(b.job)->order;
    return a.due < b.due;
}

INLINED void put_alarm(Call *call, IN_BUFFER Alarm *alarms, int place, Alarm alarm) {
    alarms[place] = alarm;
    if (CANCELS_ALARMS) JOB(alarm.job)->alarm = place;
}

/* The hole first sinks to the bottom, which needs no jump that could be mispredicted. The alarm
 * then rises from there, and seldom far. */
DEVICE_FUNCTION void fill_hole(Call *call, int hole, Alarm alarm) {
    IN_BUFFER Alarm *alarms = ALARMS;
    for (int child = 2 * hole, last = STORE->alarms; child <= last; child = 2 * hole) {
        child += rings_before(call, alarms[child + 1], alarms[child]);
        put_alarm(call, alarms, hole, alarms[child]);
        hole = child;
    }
    for (; hole > 1 && rings_before(call, alarm, alarms[hole / 2]); hole /= 2)
        put_alarm(call, alarms, hole, alarms[hole / 2]);
    put_alarm(call, alarms, hole, alarm);
}

INLINED void remove_alarm(Call *call, int place) {
    int last = STORE->alarms--;
    Alarm moved = ALARMS[last];
    ALARMS[last].due = LANE_INFINITY;
    if (place != last) fill_hole(call, place, moved);
}

/* Most jobs that wake set another alarm, which then takes the place of the one that rang. */
INLINED int ring_alarm(Call *call) {
    int job = (int)ALARMS[1].job;
    STORE->has_vacancy = 1;
    if (CANCELS_ALARMS) JOB(job)->alarm = 0;
    return job;
}

INLINED void close_vacancy(Call *call) {
    if (!STORE->has_vacancy) return;
    STORE->has_vacancy = 0;
    remove_alarm(call, 1);
}

INLINED void set_alarm(Call *call, int job, double due, long rank) {
    Alarm alarm = {due, job};
    JOB(job)->order = rank + STORE->alarms_set++;
    int hole = STORE->has_vacancy ? 1 : STORE->alarms + 1;
    STORE->alarms += !STORE->has_vacancy;
    STORE->has_vacancy = 0;
    ALARMS[STORE->alarms + 1].due = LANE_INFINITY;
    fill_hole(call, hole, alarm);
}

DEVICE_FUNCTION void cancel_alarm(Call *call, int job) {
    close_vacancy(call);
    remove_alarm(call, JOB(job)->alarm);
    JOB(job)->alarm = 0;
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
