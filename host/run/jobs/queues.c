/* Jobs leave a station nearly in the order in which they came, so sorting by insertion is quick. */
#include "run/jobs/queues.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void queue_free(JobQueue *queue) { free(queue->records); }

void queue_clear(JobQueue *queue) {
    *queue = (JobQueue){queue->records, .room = queue->room};
    if (queue->records) queue->records[0] = INFINITY;
}

/* What is left moves to the front once that costs no more than was gained. */
static bool make_room(JobQueue *queue, size_t width, size_t more) {
    size_t length = queue_length(queue);
    if (queue->head && queue->head >= length) {
        memmove(queue->records, queue->records + queue->head * width,
                length * width * sizeof(double));
        queue->ready -= queue->head;
        queue->end -= queue->head;
        queue->head = 0;
    }
    size_t wanted = queue->end + more + 1;
    if (wanted <= queue->room) return true;
    wanted += wanted / 2;
    double *records = realloc(queue->records, wanted * width * sizeof(double));
    if (!records) return false;
    queue->records = records;
    queue->room = (uint32_t)wanted;
    return true;
}

typedef struct {
    double time;
    size_t job;
} Key;

/* `keys[-1]` must come before all, which ends each search. */
static void sort_by_time(Key *keys, size_t count) {
    for (size_t i = 1; i < count; i++) {
        Key key = keys[i], *place = keys + i;
        // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): `count` keys are set
        for (; place[-1].time > key.time; place--) *place = place[-1];
        *place = key;
    }
}

static void sort_ties(Key *keys, size_t count, const double *ranks, size_t gap) {
    for (size_t i = 1; i < count; i++) {
        Key key = keys[i], *place = keys + i;
        for (; place[-1].time == key.time && ranks[place[-1].job * gap] > ranks[key.job * gap];
             place--)
            *place = place[-1];
        *place = key;
    }
}

static bool is_after(const double *record, double time, const double *rank) {
    return record[0] > time || (rank && record[0] == time && record[1] > *rank);
}

/* Where old jobs come after new ones, both are placed from the back. Returns how many new ones are
 * left, which follow all the old. */
static size_t interleave(JobQueue *queue, RecordForm form, const double *const *fields,
                         const size_t *gaps, const Key *keys, size_t count, size_t *old_end) {
    size_t width = form.width, old = queue->end;
    for (; count && old > queue->head; count--) {
        const Key *key = &keys[count - 1];
        const double *rank = form.has_ranks ? &fields[1][key->job * gaps[1]] : NULL;
        size_t first = old;
        while (first > queue->head &&
               is_after(queue->records + (first - 1) * width, key->time, rank))
            first--;
        if (first < old)
            memmove(queue->records + (first + count) * width, queue->records + first * width,
                    (old - first) * width * sizeof(double));
        old = first;
        double *record = queue->records + (old + count - 1) * width;
        for (size_t k = 0; k < width; k++) record[k] = fields[k][key->job * gaps[k]];
    }
    *old_end = old;
    return count;
}

static void write_records(double *restrict records, size_t width, const double *const *fields,
                          const size_t *gaps, const Key *keys, size_t count) {
    for (size_t i = 0; i < count; i++) records[i * width] = keys[i].time;
    for (size_t k = 1; k < width; k++) {
        const double *field = fields[k];
        size_t gap = gaps[k];
        for (size_t i = 0; i < count; i++) records[i * width + k] = field[keys[i].job * gap];
    }
}

bool queue_add(JobQueue *queue, RecordForm form, const double *const *fields, const size_t *gaps,
               size_t count, double last) {
    Key all[1 + MOST_ADDED], *keys = all + 1;
    all[0].time = -INFINITY;
    size_t kept = 0, width = form.width, gap = gaps[0];
    const double *times = fields[0];
    for (size_t i = 0; i < count; i++) {
        keys[kept] = (Key){times[i * gap], i};
        kept += times[i * gap] <= last;
    }
    if (!kept) return true;
    if (!make_room(queue, width, kept)) return false;
    sort_by_time(keys, kept);
    if (form.has_ranks) sort_ties(keys, kept, fields[1], gaps[1]);

    /* Only the first few can come before the last of the old ones. */
    size_t early = 0, old = queue->end;
    while (queue_length(queue) && early < kept &&
           keys[early].time <= queue->records[(queue->end - 1) * width])
        early++;
    write_records(queue->records + (queue->end + early) * width, width, fields, gaps, keys + early,
                  kept - early);
    early = interleave(queue, form, fields, gaps, keys, early, &old);
    write_records(queue->records + old * width, width, fields, gaps, keys, early);
    queue->end += (uint32_t)kept;
    queue->records[queue->end * width] = INFINITY;
    return true;
}

void queue_release(JobQueue *queue, RecordForm form, double bound) {
    size_t low = queue->head, high = queue->end;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (queue->records[middle * form.width] <= bound) low = middle + 1;
        else high = middle;
    }
    queue->ready = (uint32_t)low;
    queue->bound = bound;
}

void queue_serialise(JobQueue *queue, RecordForm form, Archive *archive) {
    queue_drop_ready(queue);
    uint32_t length = (uint32_t)queue_length(queue);
    KEEP(archive, length);
    if (!length) return;
    if (archive->loading) {
        if (!make_room(queue, form.width, length))
            fail(archive->bytes.arena, STDCLOCK_NO_MEMORY, "out of memory");
        queue->end = length;
        queue->records[length * form.width] = INFINITY;
    }
    KEEP_ALL_OF(archive, queue->records + queue->head * form.width, length * form.width);
}
