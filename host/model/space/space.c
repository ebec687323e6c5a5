/* Counts the completions of each partial design, which gives the size of the space and a uniform
 * draw from it. Where that takes too long, a wider space is counted and its draws are filtered. */
#include "model/space/space.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "model/space/search.h"

static const double COUNTING_WORK = 1.5e8, FRUITLESS_WORK = 5e8;
enum { MOST_REMEMBERED_BYTES = 128 << 20, TRIALS_FOR_ESTIMATE = 20000 };

struct Space {
    Arena *arena;
    const Model *model;
    size_t variables;
    Search *whole;   /* keeps every requirement */
    Search *counted; /* keeps those with which it could be counted */
    Keeping keeping;
    Map completions;
    size_t remembered_bytes;
    double count; /* of `counted` */
};

/* Undefined once counting has cost too much. */
static double completions(Space *space, size_t level) {
    if (level == space->variables) return 1;
    Search *search = space->counted;
    const double *key;
    size_t size = search_key(search, level, &key);
    MapValue *known = map_find(&space->completions, key, size);
    if (known) return known->number;
    Candidates candidates = search_begin(search, level);
    double count = 0, choices = (double)(candidates.end - candidates.next);
    if (search_is_flat(search, level)) {
        if (search_next(search, level, &candidates))
            count = choices * completions(space, level + 1);
    } else {
        double budget = space->keeping == KEEP_LINEAR_EQUATIONS ? 4 * COUNTING_WORK : COUNTING_WORK;
        while (!isnan(count) && search_next(search, level, &candidates))
            count = search_work(search) > budget ? NAN : count + completions(space, level + 1);
    }
    if ((space->remembered_bytes += size + 100) > MOST_REMEMBERED_BYTES &&
        space->keeping != KEEP_NONE)
        return NAN;
    size = search_key(search, level, &key);
    return map_put(&space->completions, key, size)->number = count;
}

Space *space_new(Arena *arena, const Model *model) {
    Space *space = NEW(arena, Space, 1);
    *space =
        (Space){arena, model, model->variables.count, .whole = search_new(arena, model, KEEP_ALL)};
    for (;; space->keeping++) {
        Arena *counting = arena_child(arena);
        space->counted = search_new(counting, model, space->keeping);
        space->completions = map_new(counting);
        space->remembered_bytes = 0;
        space->count =
            space->variables ? completions(space, 0) : search_accepts(space->whole, NULL);
        if (!isnan(space->count)) return space;
        arena_free(counting);
    }
}

static void draw_counted(Space *space, Dice *dice) {
    Search *search = space->counted;
    for (size_t level = 0; level < space->variables; level++) {
        Candidates candidates = search_begin(search, level);
        if (search_is_flat(search, level)) {
            candidates.next +=
                (size_t)(dice_roll(dice) * (double)(candidates.end - candidates.next));
            search_next(search, level, &candidates);
            continue;
        }
        double left = dice_roll(dice) * completions(space, level);
        if (isinf(left))
            fail(space->arena, STDCLOCK_LIMIT,
                 "%s: a space of over 1e308 designs cannot be sampled", space->model->name);
        size_t chosen = 0;
        while (left > 0 && search_next(search, level, &candidates)) {
            double weight = completions(space, level + 1);
            if (weight > 0) chosen = candidates.next - 1;
            left -= weight;
        }
        search_next(search, level, &(Candidates){chosen, chosen + 1});
    }
}

double space_count(Space *space, bool *exact) {
    *exact = space->keeping == KEEP_ALL || space->count == 0;
    if (*exact) return space->count;
    Dice dice = {.sequence = {.use = USE_SAMPLE, .owner = 1}};
    double accepted = 0;
    for (int i = 0; i < TRIALS_FOR_ESTIMATE; i++) {
        draw_counted(space, &dice);
        accepted += search_accepts(space->whole, search_codes(space->counted));
    }
    return accepted > 0 ? round(space->count * (accepted / TRIALS_FOR_ESTIMATE)) : 0;
}

static _Noreturn void fail_empty(const Space *space) {
    const Model *model = space->model;
    fail_at(space->arena, model->requirements.at[model->requirements.count - 1].place,
            "no designs are left: none meets %s",
            model->requirements.count == 1 ? "this requirement"
                                           : "this requirement and those before it");
}

static _Noreturn void fail_fruitless(const Space *space) {
    fail(space->arena, STDCLOCK_LIMIT,
         "%s: the designs that meet 'require' are too rare to find; narrow the variables with "
         "--set, or write the "
         "requirements as sums",
         space->model->name);
}

typedef struct {
    Space *space;
    uint32_t *codes; /* NULL while only counting */
    size_t count;
    double work_before;
} Listing;

static void list_from(Listing *listing, size_t level) {
    Space *space = listing->space;
    if (level == space->variables) {
        if (listing->codes)
            memcpy(listing->codes + listing->count * level, search_codes(space->whole),
                   level * sizeof(uint32_t));
        listing->count++;
        return;
    }
    if (!listing->codes && search_work(space->whole) - listing->work_before >
                               FRUITLESS_WORK + 1e3 * (double)listing->count)
        fail_fruitless(space);
    Candidates candidates = search_begin(space->whole, level);
    while (listing->count <= LIMIT_DESIGNS && search_next(space->whole, level, &candidates))
        list_from(listing, level + 1);
}

Designs *space_list(Arena *arena, Space *space) {
    bool exact;
    double count = space_count(space, &exact);
    if (!exact && count <= LIMIT_DESIGNS) {
        Listing counting = {space, NULL, 0, search_work(space->whole)};
        list_from(&counting, 0);
        count = (double)counting.count;
    }
    if (count == 0) fail_empty(space);
    Designs *designs = designs_new(arena, space->model, count);
    list_from(&(Listing){space, designs->codes, 0, 0}, 0);
    return designs;
}

void space_draw(Space *space, Dice *dice, uint32_t *codes) {
    if (space->count == 0) fail_empty(space);
    double limit = search_work(space->whole) + search_work(space->counted) + FRUITLESS_WORK;
    do {
        if (search_work(space->whole) + search_work(space->counted) > limit) fail_fruitless(space);
        draw_counted(space, dice);
    } while (space->keeping != KEEP_ALL &&
             !search_accepts(space->whole, search_codes(space->counted)));
    memcpy(codes, search_codes(space->counted), space->variables * sizeof *codes);
}

bool space_contains(Space *space, const uint32_t *codes) {
    return search_accepts(space->whole, codes);
}

/* Keeps each design with the chance that is left for it (Knuth's algorithm S). */
static Designs *thin_out(Designs *designs, size_t count, Dice *dice) {
    size_t kept = 0, width = designs->model->variables.count;
    for (size_t i = 0; i < designs->count && kept < count; i++)
        if (dice_roll(dice) * (double)(designs->count - i) < (double)(count - kept))
            memmove(designs->codes + width * kept++, designs->codes + width * i,
                    width * sizeof(uint32_t));
    designs->count = kept;
    return designs;
}

static int in_space_order(const void *a, const void *b, void *width) {
    const uint32_t *x = a, *y = b;
    for (size_t i = 0; i < *(size_t *)width; i++)
        if (x[i] != y[i]) return x[i] < y[i] ? -1 : 1;
    return 0;
}

Designs *space_sample(Arena *arena, Space *space, size_t count, uint64_t seed) {
    Dice dice = {.sequence = {.seed = seed, .use = USE_SAMPLE}};
    bool exact;
    double size = space_count(space, &exact);
    if (size <= fmax(1e5, (exact ? 2 : 10) * (double)count) && size <= LIMIT_DESIGNS)
        return thin_out(space_list(arena, space), count, &dice);
    Designs *designs = designs_new(arena, space->model, (double)count);
    Arena *scratch = arena_child(arena);
    Map seen = map_new(scratch);
    size_t bytes = space->variables * sizeof(uint32_t);
    for (size_t repeats = 0; seen.count < count; repeats++) {
        uint32_t *row = designs->codes + seen.count * space->variables;
        space_draw(space, &dice, row);
        if (!map_put(&seen, row, bytes)->index++) repeats = 0;
        if (repeats > 1000) fail_fruitless(space);
    }
    arena_free(scratch);
    qsort_r(designs->codes, count, bytes, in_space_order, &space->variables);
    return designs;
}
