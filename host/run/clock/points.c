/* Makes the points in strips of time, each from its own random numbers, so that any stretch can be
 * had at any moment. The strips that were last used are kept. */
#include "run/clock/points.h"

#include "base/random/random.h"

/* A strip passes MOST_POINTS with a chance of 1e-32. */
enum { MEAN_POINTS = 32, POINTS_AT_ONCE = 40, MOST_POINTS = 3 * POINTS_AT_ONCE };

typedef struct {
    uint64_t number; /* from 1; 0 for none */
    uint32_t replication;
    size_t count;
    size_t first; /* the point that followed the last start in it */
    double times[MOST_POINTS], levels[MOST_POINTS];
} Strip;

/* A lifetime, and the place of the point that ends it. */
typedef struct {
    uint32_t replication;
    AgeLaw law;
    double start, end;
    uint64_t strip;
    size_t point;
} Search;

struct Points {
    const Aged *aged;
    uint64_t seed;
    double width; /* of a strip */
    Strip *strips;
    size_t kept;      /* a power of two */
    Search *searches; /* the last of each class */
};

Points *points_new(Arena *arena, const Aged *aged, uint64_t seed) {
    double width = MEAN_POINTS / aged->peak;
    size_t kept = 4;
    while ((double)kept * width < 4 * aged->longest_mean) kept *= 2;
    Points *points = NEW(arena, Points, 1);
    *points = (Points){
        aged, seed, width, NEW(arena, Strip, kept), kept, NEW(arena, Search, aged->classes)};
    return points;
}

static void make_strip(const Points *points, Strip *strip, uint32_t replication, uint64_t number) {
    Sequence gaps = {points->seed, replication, number, USE_POINT, (uint32_t)points->aged->event};
    Sequence levels = gaps;
    levels.draw = 1;
    size_t count = 0;
    for (double sum = 0; count < MOST_POINTS; count++) {
        if (count % POINTS_AT_ONCE == 0)
            random_exponential(gaps, count, POINTS_AT_ONCE, strip->times + count);
        sum += strip->times[count];
        if (sum >= MEAN_POINTS) break;
        strip->times[count] = ((double)number + sum / MEAN_POINTS) * points->width;
    }
    random_uniform(levels, 0, count, strip->levels);
    strip->number = number + 1;
    strip->replication = replication;
    strip->count = count;
    strip->first = 0;
}

static Strip *strip_at(Points *points, uint32_t replication, uint64_t number) {
    Strip *strip = &points->strips[number & (points->kept - 1)];
    if (strip->number != number + 1 || strip->replication != replication)
        make_strip(points, strip, replication, number);
    return strip;
}

static size_t first_after(Strip *strip, double time) {
    size_t first = strip->first && strip->times[strip->first - 1] > time ? 0 : strip->first;
    while (first < strip->count && strip->times[first] <= time) first++;
    return strip->first = first;
}

/* Where the hazard rises, the points that an earlier lifetime outlived cannot end a younger one. */
static bool can_go_on(const Search *last, uint32_t replication, AgeLaw law, double start) {
    return last->start <= start && start < last->end && last->replication == replication &&
           last->law.hazard == law.hazard && last->law.rate == law.rate &&
           (last->end - last->start) * law.rate <= law.hazard->rises_until;
}

double lifetime_end(Points *points, uint32_t replication, size_t class, AgeLaw law, double start) {
    Search *last = &points->searches[class];
    bool goes_on = can_go_on(last, replication, law, start);
    uint64_t number = goes_on ? last->strip : (uint64_t)(start / points->width);
    Strip *strip = strip_at(points, replication, number);
    /* The hazard's table is for a mean of 1. */
    double peak = points->aged->peak / law.rate;
    for (size_t i = goes_on ? last->point : first_after(strip, start);; i = 0) {
        for (; i < strip->count; i++) {
            double age = (strip->times[i] - start) * law.rate;
            if (!hazard_exceeds(law.hazard, age, strip->levels[i] * peak)) continue;
            *last = (Search){replication, law, start, strip->times[i], number, i};
            return last->end;
        }
        strip = strip_at(points, replication, ++number);
    }
}
