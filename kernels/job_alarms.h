/* The alarms of a lane's jobs. They are the leaves of a tournament: node n holds the earlier of
 * nodes 2n and 2n + 1, so node 1 holds the first. Unlike in a heap, the way up from a leaf is known
 * beforehand, so that no load waits for a comparison and no jump is mispredicted. */
#define ALARMS ((IN_BUFFER Alarm *)(call->store + STORE->alarms_at))
/* Added to the order of a patience, which so ends after the holds of its instant. */
#define AFTER_HOLDS ((long)1 << 62)

INLINED Alarm earlier_alarm(Call *call, Alarm a, Alarm b) {
    if (RARELY(a.due == b.due)) return JOB(a.job)->order < JOB(b.job)->order ? a : b;
    a.job = UNPREDICTABLE(b.due < a.due) ? b.job : a.job;
    a.due = b.due < a.due ? b.due : a.due;
    return a;
}

/* It counts in bytes, which saves a step at each level. */
INLINED void put_alarm(Call *call, int leaf, Alarm alarm) {
    IN_BUFFER char *alarms = (IN_BUFFER char *)ALARMS;
    size_t node = (size_t)leaf * sizeof(Alarm);
    *(IN_BUFFER Alarm *)(alarms + node) = alarm;
    do {
        alarm = earlier_alarm(call, alarm, *(IN_BUFFER Alarm *)(alarms + (node ^ sizeof(Alarm))));
        node = node / 2 & -sizeof(Alarm);
        *(IN_BUFFER Alarm *)(alarms + node) = alarm;
    } while (node > sizeof(Alarm));
}

/* The same for a time that is still being drawn. A jump decides whether it is the first, which it
 * seldom is, and so the processor can go on to the next turn without waiting for it. */
INLINED void put_new_alarm(Call *call, int leaf, Alarm alarm) {
    IN_BUFFER char *alarms = (IN_BUFFER char *)ALARMS;
    size_t node = (size_t)leaf * sizeof(Alarm);
    *(IN_BUFFER Alarm *)(alarms + node) = alarm;
    Alarm others = *(IN_BUFFER Alarm *)(alarms + (node ^ sizeof(Alarm)));
    while ((node = node / 2 & -sizeof(Alarm)) > sizeof(Alarm)) {
        *(IN_BUFFER Alarm *)(alarms + node) = earlier_alarm(call, alarm, others);
        others = earlier_alarm(call, others, *(IN_BUFFER Alarm *)(alarms + (node ^ sizeof(Alarm))));
    }
    if (RARELY(alarm.due <= others.due)) others = earlier_alarm(call, alarm, others);
    ALARMS[1] = others;
}

/* The leaves become the first half of the next level down. */
SEPARATE void double_leaves(Call *call) {
    IN_BUFFER Alarm *alarms = ALARMS;
    int old = STORE->leaves;
    for (int i = 0; i < old; i++) {
        int kept = 2 * old + i, added = kept + old;
        alarms[kept] = alarms[old + i];
        JOB(alarms[kept].job)->alarm = kept;
        alarms[added].due = NEVER_DUE(added);
        alarms[added].job = i + 1 < old ? added + 1 : 0;
    }
    for (int node = 2 * old - 1; node > 0; node--)
        alarms[node] = earlier_alarm(call, alarms[2 * node], alarms[2 * node + 1]);
    STORE->leaves = 2 * old;
    STORE->free_leaf = 3 * old;
}

INLINED void free_leaf(Call *call, int leaf) {
    Alarm none = {NEVER_DUE(leaf), STORE->free_leaf};
    STORE->free_leaf = leaf;
    put_alarm(call, leaf, none);
}

/* Most jobs that wake set another alarm, which then takes the leaf of the one that rang. */
INLINED void ring_alarm(Call *call, int job) {
    STORE->vacancy = JOB(job)->alarm;
    JOB(job)->alarm = 0;
}

INLINED void close_vacancy(Call *call) {
    if (!STORE->vacancy) return;
    free_leaf(call, STORE->vacancy);
    STORE->vacancy = 0;
}

INLINED void set_alarm(Call *call, int job, double due, long rank) {
    int leaf = STORE->vacancy;
    if (!leaf) {
        if (RARELY(!STORE->free_leaf)) double_leaves(call);
        leaf = STORE->free_leaf;
        STORE->free_leaf = (int)ALARMS[leaf].job;
    }
    STORE->vacancy = 0;
    JOB(job)->alarm = leaf;
    JOB(job)->order = rank + STORE->alarms_set++;
    Alarm alarm = {(long)bits_of_real(due), job};
    put_new_alarm(call, leaf, alarm);
}

/* Only one leaf can be vacant, since the tree is not right along its way up. */
SEPARATE void cancel_alarm(Call *call, int job) {
    close_vacancy(call);
    ring_alarm(call, job);
}
