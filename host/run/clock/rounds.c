/* Cuts time into segments and rounds, which are the same for all paths. */
#include <math.h>

#include "run/clock/block.h"

enum {
    MOST_ROUND_WORDS = 1 << 22, /* of one path's ticks or sums, unless one segment needs more */
    MOST_SEGMENTS = 256,
    FIRST_STOPPING_TICKS = 128,
    WIDEST_GRANULE = 1024,
};

/* Segments start short where lanes stop, so that little is simulated after the last one has. */
static double ticks_allowed(const Clock *clock, Cut from) {
    double most = clock->segment_ticks;
    return clock->model->stop && from.number < 16 ? fmin(most, FIRST_STOPPING_TICKS << from.number)
                                                  : most;
}

static Segment cut_segment(const Block *block, Cut from, double until) {
    const Clock *clock = block->engine->clock;
    const Model *model = clock->model;
    double end, allowed = ticks_allowed(clock, from);
    size_t slice = model_slice_at(model, from.time, &end);
    if (end > until * (1 - 1e-13)) end = until;
    double rate = most_tick_rate(clock, slice);
    double parts = ceil((end - from.time) * rate / allowed);
    if (isinf(end) && rate == 0) end = from.time + 1;
    else if (parts > 1)
        end = from.time + (model->stop ? allowed / rate : (end - from.time) / parts);
    if (!(end > from.time))
        fail(block->arena, STDCLOCK_LIMIT,
             "%s: at time %g the clock cannot advance: its steps are too small to add", model->name,
             from.time);
    return (Segment){.number = from.number,
                     .start = from.time,
                     .length = end - from.time,
                     .end = end,
                     .slice = slice};
}

void block_begin(Block *block, Cut start) {
    block->start = start;
    block->rounds.count = block->cuts.count = 0;
    block->ticks = block->room = 0;
    block->pieces = 1;
}

void block_add_round(Block *block, double until) {
    const Clock *clock = block->engine->clock;
    size_t sum_words = clock->program->sum_words * round_up(block->lanes->count, WIDEST_GRANULE);
    size_t most = larger(1, smaller(MOST_SEGMENTS, MOST_ROUND_WORDS / larger(sum_words, 1)));
    Round round = {block->cuts.count, block->cuts.count, .reaches = block_end(block)};
    double enough = ticks_allowed(clock, round.reaches) / 2;
    while (round.end - round.first < most && round.reaches.time < until && round.ticks < enough &&
           round.room * clock->program->tick_words < MOST_ROUND_WORDS) {
        Segment segment = cut_segment(block, round.reaches, until);
        PUSH(block->arena, block->cuts, segment);
        round.end++;
        round.ticks += segment.length * most_tick_rate(clock, segment.slice) + 1;
        round.room += room_for_ages(clock, segment.length);
        round.reaches = (Cut){segment.end, segment.number + 1};
    }
    round.is_at_stop = !(round.reaches.time < until);
    PUSH(block->arena, block->rounds, round);
    block->ticks += round.ticks;
    block->room += round.room;
}

size_t first_round_of(const Block *block, size_t piece) {
    return piece * block->rounds.count / block->pieces;
}
