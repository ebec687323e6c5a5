/* What ranks tell each other when they share the pieces of one path. Their padding may differ, so
 * only the real lanes are sent. */
#include "run/clock/clock_paths.h"

typedef void PieceSerialiser(ClockPaths *run, size_t piece, Archive *archive);

static void exchange(ClockPaths *run, PieceSerialiser *serialise) {
    const Job *job = run->paths.engine->job;
    Arena *scratch = arena_child(run->paths.arena);
    Archive own = archive_new(scratch);
    size_t me = team_rank(job);
    for (size_t piece = first_piece_of_rank(run, run->block, me);
         piece < first_piece_of_rank(run, run->block, me + 1); piece++)
        serialise(run, piece, &own);
    Archive *all = team_gather(job, scratch, own);
    for (size_t rank = 0; rank < team_size(job); rank++)
        for (size_t piece = first_piece_of_rank(run, run->block, rank);
             piece < first_piece_of_rank(run, run->block, rank + 1); piece++)
            serialise(run, piece, &all[rank]);
    arena_free(scratch);
}

static void serialise_set(ClockPaths *run, size_t place, Archive *archive) {
    serialise_lanes(&run->lanes, run->lanes.states + place, run->program->state_words, archive);
}

static void serialise_ends(ClockPaths *run, size_t piece, Archive *archive) {
    Strand own = run->itineraries.own.at[piece];
    const SegmentPlace *places = run->itineraries.route.at + own.first;
    serialise_set(run, places[0].from, archive);
    serialise_set(run, places[own.count - 1].to, archive);
}

void exchange_seams(ClockPaths *run) { exchange(run, serialise_ends); }

static void serialise_result(ClockPaths *run, size_t piece, Archive *archive) {
    Block *block = run->block;
    size_t first = block->rounds.at[first_round_of(block, piece)].first;
    size_t sums = run->clock->sums.count;
    for (size_t s = first; s < first + run->itineraries.own.at[piece].count; s++) {
        const SegmentPlace *place = &block->places[s];
        KEEP(archive, block->segments[s].unit);
        KEEP_ALL_OF(archive, block->counted + s * sums, sums);
        serialise_lanes(&run->lanes, block->work.sums + place->sums, run->program->sum_words,
                        archive);
        if (place->from != place->to) serialise_set(run, place->to, archive);
    }
}

void exchange_results(ClockPaths *run) { exchange(run, serialise_result); }
