/* Finds the lanes that must really be simulated, and packs them into tiles. */
#include "run/jobs/seating.h"

#include <math.h>
#include <stdlib.h>

#include "model/walk.h"

/* Threads share out bundles, so none is to be much of the whole. */
enum { MOST_TILES_IN_A_BUNDLE = 32, FEWEST_TILES_FOLLOWED = 4 };
/* Of the host's work for a row of one tile, over the kernel's. */
static const double COST_OF_GATHERING = 2, COST_OF_SIFTING = 1.5, COST_OF_QUEUEING = 3;
/* A tile that others will follow costs about so many times as much. */
static const double COST_OF_BEING_FOLLOWED = 5;

Exprs timing_of(Arena *arena, const Event *event) {
    Exprs parts = {0};
    if (!event->rate && event->lifetime->kind == LIFETIME_TIMESTAMPS) return parts;
    PUSH(arena, parts, event->guard);
    if (event->rate) PUSH(arena, parts, event->rate);
    else if (event->lifetime->value) PUSH(arena, parts, event->lifetime->value);
    return parts;
}

static void refine_by(Arena *arena, Partition *partition, Group group, Expr e) {
    if (!e || is_constant(e)) return;
    Arena *scratch = arena_child(arena);
    REFINE(scratch, partition, group_values(scratch, group, 0, e));
    arena_free(scratch);
}

static Partition source_classes(Arena *arena, const Model *model, Group group) {
    Partition classes = partition_new(arena, group.count);
    Exprs roots = {0};
    EACH (event, model->events) {
        Exprs parts = timing_of(arena, event);
        EACH (part, parts) PUSH(arena, roots, *part);
    }
    Exprs nodes = walk(arena, roots.at, roots.count);
    EACH (node, nodes)
        if ((*node)->op == OP_DESIGN) refine_by(arena, &classes, group, *node);
    return classes;
}

Sharers find_sharers(Arena *arena, const Network *network, Group group) {
    size_t count = network->stations.count;
    Sharers sharers = {source_classes(arena, network->model, group), NEW(arena, Partition, count),
                       NEW(arena, Partition, count)};
    for (size_t s = 0; s < count; s++) {
        const Station *station = &network->stations.at[s];
        Partition *streams = &sharers.streams[s], *lanes = &sharers.lanes[s];
        *streams = s ? sharers.lanes[station->inlets.at[0]->from] : sharers.source;
        if (station->inlets.count > 1) *streams = partition_copy(arena, *streams);
        for (size_t i = 1; i < station->inlets.count; i++)
            REFINE(arena, streams, sharers.lanes[station->inlets.at[i]->from].class_of);
        *lanes = partition_copy(arena, *streams);
        refine_by(arena, lanes, group, station->servers);
        refine_by(arena, lanes, group, station->room);
        for (size_t c = station->code->first; c < station->code->end; c++)
            refine_by(arena, lanes, group, network->program->columns.at[c].start);
    }
    return sharers;
}

typedef struct {
    uint32_t stream, lane, design;
    double servers, room;
} Sitter;

/* Some siblings, which sit at one place in the tiles of a bundle. */
typedef struct {
    size_t first, count;
} Bench;

typedef LIST(Bench) Benches;

static int compare_numbers(double a, double b) { return (a > b) - (a < b); }

/* A tile takes as long as its longest list, so like lanes are to sit in one. */
static int by_stream_and_size(const void *left, const void *right) {
    const Sitter *a = left, *b = right;
    if (a->stream != b->stream) return compare_numbers(a->stream, b->stream);
    int order = compare_numbers(a->servers + a->room, b->servers + b->room);
    return order ? order : compare_numbers(a->lane, b->lane);
}

static int longest_first(const void *left, const void *right) {
    const Bench *a = left, *b = right;
    if (a->count != b->count) return compare_numbers((double)b->count, (double)a->count);
    return compare_numbers((double)a->first, (double)b->first);
}

static Sitter *list_sitters(Arena *arena, const Station *station, Group group, Partition streams,
                            Partition lanes) {
    const uint32_t *firsts = partition_firsts(arena, lanes);
    Group some = group_part(arena, group, firsts, lanes.classes);
    const double *servers =
        station->servers ? group_values(arena, some, 0, station->servers) : NULL;
    const double *room = station->room ? group_values(arena, some, 0, station->room) : NULL;
    Sitter *sitters = NEW(arena, Sitter, lanes.classes);
    for (uint32_t i = 0; i < lanes.classes; i++)
        sitters[i] = (Sitter){streams.class_of[firsts[i]], i, firsts[i], servers ? servers[i] : 0,
                              room ? room[i] : 0};
    qsort(sitters, lanes.classes, sizeof *sitters, by_stream_and_size);
    return sitters;
}

static Benches find_families(Arena *arena, const Sitter *sitters, size_t count) {
    Benches families = {0};
    for (size_t i = 0; i < count; i++) {
        if (!i || sitters[i].stream != sitters[i - 1].stream) PUSH(arena, families, {i, 0});
        families.at[families.count - 1].count++;
    }
    return families;
}

/* Of benches that are at most so long. */
static double cost_of_depth(Benches families, size_t depth, double tile_cost) {
    size_t of_length[MOST_TILES_IN_A_BUNDLE + 1] = {0}, benches = 0;
    EACH (family, families) {
        of_length[depth] += family->count / depth;
        of_length[family->count % depth]++;
    }
    double tiles = 0;
    for (size_t length = depth; length > 0; length--)
        tiles += (double)divide_up(benches += of_length[length], VISIT_LANES);
    return tile_cost * tiles + COST_OF_GATHERING * (double)divide_up(benches, VISIT_LANES);
}

static Benches cut_benches(Arena *arena, Benches families, double tile_cost) {
    size_t depth = 1, largest = 0;
    EACH (family, families) largest = larger(largest, family->count);
    double least = INFINITY;
    for (size_t tried = 1; tried <= smaller(largest, MOST_TILES_IN_A_BUNDLE); tried++) {
        double cost = cost_of_depth(families, tried, tile_cost);
        if (cost < least) least = cost, depth = tried;
    }
    Benches benches = {0};
    EACH (family, families)
        for (size_t done = 0; done < family->count; done += depth)
            PUSH(arena, benches, {family->first + done, smaller(depth, family->count - done)});
    if (benches.count) qsort(benches.at, benches.count, sizeof *benches.at, longest_first);
    return benches;
}

/* A bench for each seat of the station before. */
static Benches align_benches(Arena *arena, Benches families, const Sitter *sitters,
                             const Seating *before) {
    Benches benches = {NEW(arena, Bench, seats_of(before)), seats_of(before)};
    EACH (family, families) benches.at[before->seat_of[sitters[family->first].design]] = *family;
    return benches;
}

static size_t depth_of_bundle(Benches benches, size_t first) {
    size_t depth = 0;
    for (size_t b = first; b < smaller(first + VISIT_LANES, benches.count); b++)
        depth = larger(depth, benches.at[b].count);
    return depth;
}

static double count_tiles(Benches benches) {
    size_t tiles = 0;
    for (size_t b = 0; b < benches.count; b += VISIT_LANES) tiles += depth_of_bundle(benches, b);
    return (double)tiles;
}

/* Sets `is_aligned` and `rows`. `before` is NULL unless that station's jobs come out sorted. */
static Benches choose_benches(Arena *arena, Seating *seating, const Station *station,
                              const Sitter *sitters, size_t count, const Seating *before) {
    Benches families = find_families(arena, sitters, count);
    double tile_cost = station->sorted ? COST_OF_BEING_FOLLOWED : 1;
    Benches packed = cut_benches(arena, families, tile_cost);
    seating->rows = station->visits;
    if (!before) return packed;
    Benches aligned = align_benches(arena, families, sitters, before);
    double bundles = (double)divide_up(packed.count, VISIT_LANES);
    double sending = COST_OF_SIFTING * before->rows + COST_OF_QUEUEING * station->visits;
    double by_queues =
        station->visits * (tile_cost * count_tiles(packed) + COST_OF_GATHERING * bundles) +
        sending * (double)before->tiles.count;
    seating->is_aligned = before->rows * tile_cost * count_tiles(aligned) <= by_queues;
    if (seating->is_aligned) seating->rows = before->rows;
    return seating->is_aligned ? aligned : packed;
}

/* Returns the sitter of each seat, or NULL. */
static const Sitter **fill_tiles(Arena *arena, Arena *scratch, Seating *seating,
                                 const Station *station, const Sitter *sitters, Benches benches) {
    LIST(const Sitter *) seated = {0};
    for (size_t first = 0; first < benches.count; first += VISIT_LANES) {
        size_t tiles = depth_of_bundle(benches, first);
        PUSH(arena, seating->bundles, {seating->tiles.count, tiles});
        for (size_t depth = 0; depth < tiles; depth++) {
            double servers = 1, room = 1;
            for (size_t b = first; b < first + VISIT_LANES; b++) {
                bool is_taken = b < benches.count && depth < benches.at[b].count;
                const Sitter *sitter = is_taken ? &sitters[benches.at[b].first + depth] : NULL;
                PUSH(scratch, seated, sitter);
                if (sitter)
                    servers = fmax(servers, sitter->servers), room = fmax(room, sitter->room);
            }
            StationTile tile = {seating->doubles, 0, (unsigned)servers - 1, (unsigned)room - 1};
            size_t listed = tile.later_servers * (1 + station->code->carried) + tile.later_places;
            tile.doubles = (station->code->kept + listed) * VISIT_LANES;
            seating->doubles += tile.doubles;
            PUSH(arena, seating->tiles, tile);
        }
    }
    return seated.at;
}

static double *seat_in(const Seating *seating, size_t seat, size_t place) {
    return seating->start + seating->tiles.at[seat / VISIT_LANES].state + place * VISIT_LANES +
           seat % VISIT_LANES;
}

/* Those that a lane has are free from the start, and the others never. */
static double first_free_time(size_t number, double own) {
    return (double)number < own ? 0 : INFINITY;
}

static void start_lists(const Network *network, const StationCode *code, const Seating *seating,
                        size_t seat, Sitter sitter) {
    const StationTile *tile = &seating->tiles.at[seat / VISIT_LANES];
    size_t place = code->kept;
    *seat_in(seating, seat, kept_place(network, code->first_server)) =
        first_free_time(0, sitter.servers);
    for (size_t i = 1; i <= tile->later_servers; i++)
        for (size_t v = 0; v <= code->carried; v++)
            *seat_in(seating, seat, place++) = v ? NO_JOB : first_free_time(i, sitter.servers);
    if (code->first_place == NO_SUCH_COLUMN) return;
    *seat_in(seating, seat, kept_place(network, code->first_place)) =
        first_free_time(0, sitter.room);
    for (size_t i = 1; i <= tile->later_places; i++)
        *seat_in(seating, seat, place++) = first_free_time(i, sitter.room);
}

/* An empty seat gets the parameters of some design. */
static void start_columns(Arena *scratch, const Network *network, const Station *station,
                          const Seating *seating, Group group) {
    size_t seats = seats_of(seating);
    uint32_t *positions = NEW(scratch, uint32_t, seats);
    for (size_t seat = 0; seat < seats; seat++)
        positions[seat] = seating->design_in[seat] == NO_DESIGN ? 0 : seating->design_in[seat];
    Group seated = group_part(scratch, group, positions, seats);
    for (size_t c = station->code->first; c < station->code->end; c++) {
        const Column *column = &network->program->columns.at[c];
        if (is_value(column->start, 0)) continue;
        const double *values = group_values(scratch, seated, 0, column->start);
        for (size_t seat = 0; seat < seats; seat++)
            *seat_in(seating, seat, column->cell.column) = values[seat];
    }
}

static Seating seat_station(Arena *arena, const Network *network, Group group,
                            const Sharers *sharers, size_t number, const Seating *before) {
    const Station *station = &network->stations.at[number];
    Partition lanes = sharers->lanes[number];
    Arena *scratch = arena_child(arena);
    const Sitter *sitters = list_sitters(scratch, station, group, sharers->streams[number], lanes);
    Seating seating = {NEW(arena, uint32_t, group.count)};
    Benches benches = choose_benches(scratch, &seating, station, sitters, lanes.classes, before);
    const Sitter **seated = fill_tiles(arena, scratch, &seating, station, sitters, benches);

    uint32_t *seat_of_lane = NEW(scratch, uint32_t, lanes.classes);
    seating.design_in = NEW(arena, uint32_t, seats_of(&seating));
    for (uint32_t seat = 0; seat < seats_of(&seating); seat++) {
        seating.design_in[seat] = seated[seat] ? seated[seat]->design : NO_DESIGN;
        if (seated[seat]) seat_of_lane[seated[seat]->lane] = seat;
    }
    for (size_t i = 0; i < group.count; i++) seating.seat_of[i] = seat_of_lane[lanes.class_of[i]];
    seating.start = NEW(arena, double, seating.doubles);
    start_columns(scratch, network, station, &seating, group);
    for (size_t seat = 0; station->servers && seat < seats_of(&seating); seat++)
        start_lists(network, station->code, &seating, seat,
                    seated[seat] ? *seated[seat] : (Sitter){0});
    arena_free(scratch);
    return seating;
}

Seating *seat_stations(Arena *arena, const Network *network, Group group, const Sharers *sharers) {
    Seating *seatings = NEW(arena, Seating, network->stations.count);
    for (size_t s = 0; s < network->stations.count; s++) {
        const Link *inlet = s ? network->stations.at[s].inlets.at[0] : NULL;
        const Seating *before = inlet && inlet->is_sorted ? &seatings[inlet->from] : NULL;
        /* A long run has only the tiles at the head of a chain to share among threads. */
        if (before && !network->model->horizon && before->tiles.count < FEWEST_TILES_FOLLOWED)
            before = NULL;
        seatings[s] = seat_station(arena, network, group, sharers, s, before);
    }
    return seatings;
}
