/* Takes a path through one segment in order of time. Each tick may start lifetimes, whose ends take
 * slots and become ticks in their turn. */
#include "run/clock/ends.h"

#include <math.h>

#include "run/clock/points.h"

typedef struct {
    double time;
    uint32_t aged, slot;
} End;

struct Ends {
    const Clock *clock;
    uint64_t seed;
    Points **points; /* of each aged event */
    size_t *used;    /* of each: its slots from this one on are free */
    End *heap;       /* the earliest first */
    size_t count;
    Segment *segment; /* in hand */
};

Ends *ends_new(Arena *arena, const Clock *clock, uint64_t seed) {
    size_t count = clock->ages.events.count;
    Ends *ends = NEW(arena, Ends, 1);
    *ends = (Ends){clock, seed, NEW(arena, Points *, count), NEW(arena, size_t, count + 8),
                   NEW(arena, End, clock->ages.slots)};
    for (size_t a = 0; a < count; a++)
        ends->points[a] = points_new(arena, &clock->ages.events.at[a], seed);
    return ends;
}

/* Ties have an order, so that the ticks do not depend on how the heap was built. */
static bool is_before(End a, End b) {
    if (a.time != b.time) return a.time < b.time;
    return a.aged != b.aged ? a.aged < b.aged : a.slot < b.slot;
}

static void sift_up(End *heap, size_t place, End end) {
    for (; place && is_before(end, heap[(place - 1) / 2]); place = (place - 1) / 2)
        heap[place] = heap[(place - 1) / 2];
    heap[place] = end;
}

static double *slots_of(const Ends *ends, size_t aged) {
    return ends->segment->ends + ends->clock->ages.events.at[aged].first_slot;
}

static void add_end(Ends *ends, End end) {
    slots_of(ends, end.aged)[end.slot] = end.time;
    ends->used[end.aged] = larger(ends->used[end.aged], end.slot + 1);
    sift_up(ends->heap, ends->count++, end);
}

static End take_earliest(Ends *ends) {
    End *heap = ends->heap, earliest = heap[0];
    size_t hole = 0, count = --ends->count;
    for (size_t child = 1; child < count; hole = child, child = 2 * child + 1) {
        child += child + 1 < count && is_before(heap[child + 1], heap[child]);
        heap[hole] = heap[child];
    }
    sift_up(heap, hole, heap[count]);
    double *slots = slots_of(ends, earliest.aged);
    size_t *used = &ends->used[earliest.aged];
    slots[earliest.slot] = INFINITY;
    while (*used && slots[*used - 1] == INFINITY) --*used;
    return earliest;
}

static double end_of_class(Ends *ends, size_t aged, size_t class, size_t slice, double start) {
    AgeLaw law = laws_in_slice(&ends->clock->ages.events.at[aged], slice)[class];
    return lifetime_end(ends->points[aged], ends->segment->replication, class, law, start);
}

/* Returns the slot. Lifetimes that end at one point share it. */
static uint32_t start_lifetime(Ends *ends, SlotOperand start, size_t slice, double now) {
    double time = end_of_class(ends, start.aged, start.which, slice, now);
    const double *slots = slots_of(ends, start.aged);
    size_t used = ends->used[start.aged], slot = used;
    for (size_t s = used; s-- > 0;) {
        if (slots[s] == time) return (uint32_t)s;
        slot = slots[s] == INFINITY ? s : slot;
    }
    if (slot == ends->clock->ages.events.at[start.aged].slots) {
        ends->segment->has_overflowed = true;
        return 0;
    }
    add_end(ends, (End){time, (uint32_t)start.aged, (uint32_t)slot});
    return (uint32_t)slot;
}

/* At time 0 every lifetime starts, and each class has the slot of its own number. */
static void load_ends(Ends *ends) {
    ends->count = 0;
    for (uint32_t a = 0; a < ends->clock->ages.events.count; a++) {
        const Aged *aged = &ends->clock->ages.events.at[a];
        double *slots = slots_of(ends, a);
        ends->used[a] = 0;
        for (uint32_t s = 0; s < aged->slots; s++) {
            if (ends->segment->number == 0)
                slots[s] = s < aged->classes ? end_of_class(ends, a, s, 0, 0) : INFINITY;
            if (slots[s] < INFINITY) add_end(ends, (End){slots[s], a, s});
        }
    }
}

static void add_tick(Ends *ends, uint32_t *words, uint32_t arm, size_t slice, End end) {
    Segment *segment = ends->segment;
    uint32_t *tick = words + (size_t)segment->ticks * ends->clock->program->tick_words;
    segment->times[segment->ticks++] = end.time;
    tick[0] = arm;
    EACH (operand, ends->clock->kinds.at[arm].slots)
        tick[operand->word] =
            operand->which == ENDING ? end.slot : start_lifetime(ends, *operand, slice, end.time);
}

uint32_t count_observations(const Clock *clock, const Segment *segment) {
    return (uint32_t)ceil(segment->length * clock->observation_rate);
}

/* One observation falls at random in each of some equal parts of the segment. */
typedef struct {
    Dice dice;
    uint32_t done, count;
} Observer;

static double next_observation(Observer *observer, const Segment *segment) {
    if (observer->done == observer->count) return INFINITY;
    double parts = observer->done++ + dice_roll(&observer->dice);
    return segment->start + segment->length * (parts / observer->count);
}

void merge_ticks(Ends *ends, Segment *segment, PoissonTicks poisson, uint32_t *words) {
    const Clock *clock = ends->clock;
    Observer observer = {{{ends->seed, segment->replication, segment->number, USE_OBSERVATION}},
                         .count = count_observations(clock, segment)};
    double observation = next_observation(&observer, segment);
    ends->segment = segment;
    segment->ticks = 0;
    load_ends(ends);
    if (clock->opening_arm)
        add_tick(ends, words, (uint32_t)clock->opening_arm, segment->slice, (End){segment->start});
    for (size_t next = 0; !segment->has_overflowed;) {
        double offer = next < poisson.count ? poisson.times[next] : INFINITY;
        double due = ends->count && ends->heap->time < segment->end ? ends->heap->time : INFINITY;
        if (offer == INFINITY && due == INFINITY && observation == INFINITY) break;
        if (segment->ticks + 1 == segment->room) {
            segment->has_overflowed = true;
        } else if (due <= offer && due <= observation) {
            End end = take_earliest(ends);
            add_tick(ends, words, (uint32_t)clock->ages.events.at[end.aged].arm, segment->slice,
                     end);
        } else if (offer <= observation) {
            add_tick(ends, words, poisson.arms[next++], segment->slice, (End){offer});
        } else {
            add_tick(ends, words, OBSERVING_ARM, segment->slice, (End){observation});
            observation = next_observation(&observer, segment);
        }
    }
    /* What the closing tick starts has the law of the period that begins there. */
    double end_of_slice;
    size_t next_slice = model_slice_at(clock->model, segment->end, &end_of_slice);
    add_tick(ends, words, CLOSING_ARM, next_slice, (End){segment->end});
}
