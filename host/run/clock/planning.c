/* Chooses how far a block reaches, how many paths it has, and into how many pieces they are cut.
 * No result depends on any of that. */
#include <assert.h>
#include <math.h>

#include "run/clock/clock_paths.h"

enum {
    USUAL_WORDS = 1 << 22, /* of ticks, and of sums, in a block on a CPU */
    MOST_WORDS = 1 << 25,  /* the same with many pieces, and of spare states */
    MOST_PIECES = 4096,
    STOPS_IN_A_BLOCK = 64,
    FEW_STOPS = 8,
};
/* A piece is best so many times as long as its lead-in, and on a CPU at least so many. */
static const double BEST_LEADS = 64, FEWEST_LEADS = 4, LONGEST_FIRST_LEAD = 65536;
/* And so long that the waits between blocks hardly count. */
static const double BEST_TICKS = 5e5;
/* In operations of a narrow lane: a block takes each thread a few tenths of a second at most. */
static const double OPERATIONS_OF_A_THREAD = 1.2e11;

Parallelism parallelism_for(const ClockEngine *engine, size_t lanes, size_t paths) {
    const Job *job = engine->engine.job;
    const Backend *backend = engine->engine.backend;
    Parallelism parallelism = {1, 0, job->together ? team_size(job) : 1, USUAL_LEAD};
    if (engine->clock->model->stop) return parallelism;
    size_t most = backend->pieces_wanted ? backend->pieces_wanted(backend, lanes, paths) : 1;
    /* How many spare sets of states fit. */
    size_t set_words = engine->clock->program->state_words * round_up(lanes, backend->granule);
    size_t fitting = backend->largest_words / larger(set_words, 1);
    fitting = smaller(fitting - smaller(fitting, first_set_of(paths)),
                      (backend->is_wide ? 4 : 1) * (size_t)MOST_WORDS / larger(set_words, 1));
    if (job->together) {
        most = team_size(job) * team_least(job, most);
        fitting = team_least(job, fitting);
    } else if (engine->lead > 0) {
        parallelism.lead = fmin(engine->lead, LONGEST_FIRST_LEAD);
    }
    /* Each piece needs a set at either end. */
    most = smaller(smaller(most, MOST_PIECES), fitting / paths / 3);
    parallelism.most = larger(most, 1);
    /* Even without pieces, threads wait less for each other if a block goes on past a stop. */
    size_t stops = most > 1 ? STOPS_IN_A_BLOCK : pool_threads(job->pool) > 1 ? FEW_STOPS : 0;
    if (job->together && most < 2) stops = 0;
    parallelism.spare_sets = smaller(fitting, paths * (2 * (parallelism.most - 1) + stops));
    return parallelism;
}

/* The stop that follows a time, or 0 if it is not known. */
static double stop_after(const ClockPaths *run, double time) {
    if (time < run->until) return run->until;
    EACH (stop, run->paths.schedule)
        if (*stop > time) return *stop <= run->paths.sure_until ? *stop : 0;
    return 0;
}

/* Of one path's ticks or sums, whichever are more. Ranks that work together must agree on it. */
static double words_of(const ClockPaths *run, const Block *block) {
    size_t lanes = run->parallelism.ranks > 1 ? TOGETHER_LANES : run->lanes.stride;
    size_t sum_words = block->cuts.count * larger(32, run->program->sum_words * lanes);
    return fmax((block->ticks + block->room) * run->program->tick_words, (double)sum_words);
}

static double words_allowed(const ClockPaths *run) {
    if (run->parallelism.ranks > 1) return MOST_WORDS;
    bool is_large = run->backend->is_wide || run->parallelism.most > 1;
    return (double)smaller(is_large ? MOST_WORDS : USUAL_WORDS, run->backend->largest_words / 2);
}

static double shortest_piece(const ClockPaths *run) {
    return run->parallelism.lead * (run->backend->is_wide ? 1 : FEWEST_LEADS);
}

/* Of each path. */
static double ticks_wanted(const ClockPaths *run) {
    const Parallelism *parallelism = &run->parallelism;
    double wanted = (double)parallelism->most * fmax(BEST_LEADS * parallelism->lead, BEST_TICKS);
    if (run->backend->is_wide) return wanted;
    size_t threads = pool_threads(run->paths.engine->job->pool);
    if (parallelism->ranks > 1) threads = parallelism->most;
    double lanes = (double)(larger(run->lanes.count, TOGETHER_LANES) * run->active_count);
    double affordable =
        OPERATIONS_OF_A_THREAD * (double)threads / (lanes * run->paths.engine->event_cost);
    if (parallelism->most > 1) return fmin(wanted, affordable);
    return threads > 1 && !run->backend->interprets ? affordable : 0;
}

/* Only where every path is in the block. */
static void add_rounds(const ClockPaths *run, Block *block) {
    const Parallelism *parallelism = &run->parallelism;
    assert(parallelism->most > 0);
    size_t spare_sets = parallelism->spare_sets / run->active_count;
    size_t stops_left = spare_sets - smaller(spare_sets, 2 * (parallelism->most - 1));
    double words = words_allowed(run) / (double)run->active_count, wanted = ticks_wanted(run);
    for (;;) {
        const Round *last = &block->rounds.at[block->rounds.count - 1];
        double until = stop_after(run, last->reaches.time), rounds = (double)block->rounds.count;
        /* Pieces of equally many rounds end together. */
        bool is_even = block->rounds.count % parallelism->most == 0;
        if (until == 0 || (block->ticks >= wanted && is_even) ||
            words_of(run, block) * (rounds + 2) / rounds > words)
            break;
        if (last->is_at_stop && stops_left-- == 0) break;
        block_add_round(block, until);
    }
    size_t worthwhile = (size_t)(block->ticks / shortest_piece(run));
    block->pieces = larger(1, smaller(smaller(parallelism->most, block->rounds.count), worthwhile));
}

static void make_own_ticks(ClockPaths *run, Block *block) {
    size_t first = 0, end = block->cuts.count, rank = team_rank(run->paths.engine->job);
    if (run->parallelism.ranks > 1 && block->pieces > 1) {
        size_t piece = first_piece_of_rank(run, block, rank);
        size_t next = first_piece_of_rank(run, block, rank + 1);
        if (piece == next) return;
        first = lead_in_start(run, block, piece);
        end = block->rounds.at[first_round_of(block, next) - 1].end;
    }
    block_make(block, first, end, run->made_ends);
}

void prepare_block(ClockPaths *run, Block *block, Cut start, size_t first_active) {
    block_begin(block, start);
    block_add_round(block, stop_after(run, start.time));
    size_t fitting = (size_t)(words_allowed(run) / words_of(run, block));
    block->first_active = first_active;
    block->paths = run->active + first_active;
    block->path_count = equal_part(run->active_count - first_active, fitting);
    if (block->path_count == run->active_count && !run->clock->model->stop) add_rounds(run, block);
    block_lay_out(block, run->paths.first_replication);
    make_own_ticks(run, block);
    if (run->backend->remote) run->backend->remote->send(run->backend, &block->work);
}

bool find_next_block(const ClockPaths *run, const Block *block, Cut *start, size_t *first_active) {
    *start = block->start;
    *first_active = block->first_active + block->path_count;
    if (*first_active < run->active_count) return true;
    *start = block_end(block);
    *first_active = 0;
    return !run->clock->model->stop && stop_after(run, start->time) > 0;
}
