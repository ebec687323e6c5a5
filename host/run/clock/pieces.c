/* Runs the pieces of a path at once, with the results of running them one after another.
 *
 * A piece starts from a guess: the state that its lanes reach in a lead-in over the ticks before
 * it, from the state at the start of the block. Most systems forget their start, so the guess is
 * usually just what the piece before ends in. Where it is not, the piece is run again. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "run/clock/clock_paths.h"

/* After so many passes, pieces are taken one at a time, since guessing has failed. */
enum { PARALLEL_PASSES = 3 };
static const double SHORTEST_LEAD = 1024, LEAD_AFTER_A_FIT = 0.95, LEAD_AFTER_A_MISS = 2;

size_t first_piece_of_rank(const ClockPaths *run, const Block *block, size_t rank) {
    assert(run->parallelism.ranks > 0);
    return rank * block->pieces / run->parallelism.ranks;
}

static bool is_own(const ClockPaths *run, size_t piece) {
    const Block *block = run->block;
    size_t rank = team_rank(run->paths.engine->job);
    return run->parallelism.ranks == 1 || block->pieces == 1 ||
           (piece >= first_piece_of_rank(run, block, rank) &&
            piece < first_piece_of_rank(run, block, rank + 1));
}

static size_t first_segment_of(const Block *block, size_t piece) {
    return piece < block->pieces ? block->rounds.at[first_round_of(block, piece)].first
                                 : block->cuts.count;
}

/* Returns the first segment, of which `*skipped` ticks are left out. */
static size_t find_lead_in(const Block *block, size_t path, size_t piece, double lead,
                           uint32_t *skipped) {
    const SegmentPlace *places = block->places + path * block->cuts.count;
    size_t first = first_segment_of(block, piece);
    while (first > 0 && lead > 0) lead -= places[--first].ticks;
    *skipped = lead < 0 ? (uint32_t)-lead : 0;
    return first;
}

size_t lead_in_start(const ClockPaths *run, const Block *block, size_t piece) {
    uint32_t skipped;
    return find_lead_in(block, 0, piece, ceil(run->parallelism.lead), &skipped);
}

typedef struct {
    ClockPaths *run;
    size_t next_spare;
} Router;

static uint32_t place_of_set(const ClockPaths *run, size_t set) {
    return (uint32_t)(set * run->set_words);
}

static uint32_t take_spare(Router *router) {
    return place_of_set(router->run, first_set_of(router->run->room) + router->next_spare++);
}

/* Its sums go where the piece then writes its own. */
static void route_lead_in(ClockPaths *run, size_t path, size_t piece, uint32_t from, uint32_t to) {
    const Block *block = run->block;
    const SegmentPlace *places = block->places + path * block->cuts.count;
    uint32_t skipped;
    size_t end = first_segment_of(block, piece);
    size_t first = find_lead_in(block, path, piece, ceil(run->parallelism.lead), &skipped);
    for (size_t s = first; s < end; s++, from = to, skipped = 0)
        PUSH(run->paths.arena, run->itineraries.route,
             {places[s].tick + skipped * run->program->tick_words, places[s].ticks - skipped,
              places[s].columns, from, to, places[end].sums});
}

/* The states are kept at each stop, and at the end, which goes to `last` in the last piece.
 * Returns where it ends. */
static uint32_t route_piece(Router *router, size_t path, size_t piece, uint32_t from,
                            uint32_t last) {
    ClockPaths *run = router->run;
    const Block *block = run->block;
    SegmentPlace *places = block->places + path * block->cuts.count;
    size_t end = first_round_of(block, piece + 1);
    for (size_t round = first_round_of(block, piece); round < end;) {
        size_t first = block->rounds.at[round].first;
        while (!block->rounds.at[round++].is_at_stop && round < end) continue;
        uint32_t to = round == block->rounds.count ? last : take_spare(router);
        for (size_t s = first; s < block->rounds.at[round - 1].end; s++, from = to) {
            places[s].from = from;
            places[s].to = to;
            PUSH(run->paths.arena, run->itineraries.route, places[s]);
        }
    }
    return from;
}

static void route_path(Router *router, size_t path) {
    ClockPaths *run = router->run;
    Itineraries *plan = &run->itineraries;
    Arena *arena = run->paths.arena;
    uint32_t number = run->block->paths[path], first = first_set_of(number);
    uint32_t start = place_of_set(run, run->current_set[number]), end = start;
    uint32_t last = place_of_set(run, run->current_set[number] == first ? first + 1 : first);
    for (size_t piece = 0; piece < run->block->pieces; piece++) {
        Seam seam = {end, piece ? take_spare(router) : start};
        uint32_t lead_in = (uint32_t)plan->route.count;
        if (piece) route_lead_in(run, path, piece, start, seam.guess);
        uint32_t own = (uint32_t)plan->route.count;
        end = route_piece(router, path, piece, seam.guess, last);
        PUSH(arena, plan->seams, seam);
        PUSH(arena, plan->strands, {lead_in, (uint32_t)plan->route.count - lead_in});
        PUSH(arena, plan->own, {own, (uint32_t)plan->route.count - own});
    }
}

static void run_chosen(ClockPaths *run) {
    const Itineraries *plan = &run->itineraries;
    TickBlock *work = &run->block->work;
    work->segments = plan->route.at;
    work->segment_count = plan->route.count;
    work->strands = plan->chosen.at;
    work->strand_count = plan->chosen.count;
    if (work->strand_count) run->backend->run_ticks(run->backend, work);
}

void start_pieces(ClockPaths *run) {
    Itineraries *plan = &run->itineraries;
    plan->route.count = plan->strands.count = plan->own.count = plan->seams.count = 0;
    plan->chosen.count = 0;
    Router router = {run};
    for (size_t path = 0; path < run->block->path_count; path++) route_path(&router, path);
    for (size_t i = 0; i < plan->strands.count; i++)
        if (is_own(run, i % run->block->pieces))
            PUSH(run->paths.arena, plan->chosen, plan->strands.at[i]);
    run_chosen(run);
}

static void mend_on_host(const ClockPaths *run, Seam *seam) {
    const Remote *remote = run->backend->remote;
    uint32_t *end = run->lanes.states + seam->end, *guess = run->lanes.states + seam->guess;
    if (seam->end == seam->guess) return;
    if (remote) remote->fetch(run->backend, seam->end, run->set_words);
    if (remote) remote->fetch(run->backend, seam->guess, run->set_words);
    if (!memcmp(end, guess, run->set_words * sizeof *end)) return;
    memcpy(guess, end, run->set_words * sizeof *end);
    if (remote) remote->push(run->backend, seam->guess, run->set_words);
    seam->is_stale = true;
}

static void mend_seams(ClockPaths *run) {
    const Remote *remote = run->backend->remote;
    Itineraries *plan = &run->itineraries;
    if (run->parallelism.ranks > 1) exchange_seams(run);
    if (remote && remote->mend_seams)
        remote->mend_seams(run->backend, plan->seams.at, plan->seams.count, run->set_words);
    else
        EACH (seam, plan->seams) mend_on_host(run, seam);
}

/* Chooses the pieces whose start has changed, or only the first such of each path. Returns whether
 * there are any, on this rank or another. */
static bool choose_stale(ClockPaths *run, bool only_first) {
    Itineraries *plan = &run->itineraries;
    size_t pieces = run->block->pieces, last_path = SIZE_MAX;
    plan->chosen.count = 0;
    for (size_t i = 0; i < plan->seams.count; i++) {
        if (!plan->seams.at[i].is_stale || (only_first && i / pieces == last_path)) continue;
        last_path = i / pieces;
        plan->seams.at[i].is_stale = false;
        if (is_own(run, i % pieces)) PUSH(run->paths.arena, plan->chosen, plan->own.at[i]);
    }
    return last_path != SIZE_MAX;
}

void finish_pieces(ClockPaths *run) {
    const Remote *remote = run->backend->remote;
    if (remote) remote->wait(run->backend);
    if (run->block->pieces == 1) return;
    size_t passes = 1;
    for (mend_seams(run); choose_stale(run, passes >= PARALLEL_PASSES); mend_seams(run)) {
        run_chosen(run);
        if (remote) remote->wait(run->backend);
        passes++;
    }
    if (run->parallelism.ranks > 1) exchange_results(run);
    /* If a whole piece was not long enough to forget, the lead-in must be longer than that. */
    double *lead = &run->parallelism.lead, piece = run->block->ticks / (double)run->block->pieces;
    if (passes > 2) *lead = fmax(*lead, piece);
    *lead = fmax(SHORTEST_LEAD, *lead * (passes > 1 ? LEAD_AFTER_A_MISS : LEAD_AFTER_A_FIT));
    run->engine->lead = *lead;
}
