/* Finds the lanes that must really be simulated, and packs them into tiles. */
#include "run/jobs/seating.h"

#include <math.h>
#include <stdlib.h>

#include "model/walk.h"

/* Threads share out bundles, so none is to be much of the whole. */
enum { MOST_TILES_IN_A_BUNDLE = 32 };
/* Gathering a bundle's input, over running one tile. */
static const double COST_OF_GATHERING = 2;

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
static double cost_of_depth(Benches families, size_t depth) {
    size_t of_length[MOST_TILES_IN_A_BUNDLE + 1] = {0}, benches = 0;
    EACH (family, families) {
        of_length[depth] += family->count / depth;
        of_length[family->count % depth]++;
    }
    double tiles = 0;
    for (size_t length = depth; length > 0; length--)
        tiles += (double)divide_up(benches += of_length[length], VISIT_LANES);
    return tiles + COST_OF_GATHERING * (double)divide_up(benches, VISIT_LANES);
}

static Benches cut_benches(Arena *arena, Benches families) {
    size_t depth = 1, largest = 0;
    EACH (family, families) largest = larger(largest, family->count);
    double least = INFINITY;
    for (size_t tried = 1; tried <= smaller(largest, MOST_TILES_IN_A_BUNDLE); tried++) {
        double cost = cost_of_depth(families, tried);
        if (cost < least) least = cost, depth = tried;
    }
    Benches benches = {0};
    EACH (family, families)
        for (size_t done = 0; done < family->count; done += depth)
            PUSH(arena, benches, {family->first + done, smaller(depth, family->count - done)});
    if (benches.count) qsort(benches.at, benches.count, sizeof *benches.at, longest_first);
    return benches;
}

/* Returns the sitter of each seat, or NULL. */
static const Sitter **fill_tiles(Arena *arena, Arena *scratch, Seating *seating,
                                 const Station *station, const Sitter *sitters, Benches benches) {
    LIST(const Sitter *) seated = {0};
    for (size_t first = 0; first < benches.count; first += VISIT_LANES) {
        PUSH(arena, seating->bundles, {seating->tiles.count, benches.at[first].count});
        for (size_t depth = 0; depth < benches.at[first].count; depth++) {
            double servers = 1, room = 1;
            for (size_t b = first; b < first + VISIT_LANES; b++) {
                bool is_taken = b < benches.count && depth < benches.at[b].count;
                const Sitter *sitter = is_taken ? &sitters[benches.at[b].first + depth] : NULL;
                PUSH(scratch, seated, sitter);
                if (sitter)
                    servers = fmax(servers, sitter->servers), room = fmax(room, sitter->room);
            }
            StationTile tile = {seating->doubles, 0, (unsigned)servers - 1, (unsigned)room - 1};
            tile.doubles =
                (station->code->kept + tile.later_servers + tile.later_places) * VISIT_LANES;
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
static void start_list(const Seating *seating, size_t seat, size_t first, size_t later,
                       size_t later_count, double own) {
    *seat_in(seating, seat, first) = own > 0 ? 0 : INFINITY;
    for (size_t i = 0; i < later_count; i++)
        *seat_in(seating, seat, later + i) = (double)i + 1 < own ? 0 : INFINITY;
}

static void start_lists(const Network *network, const Station *station, const Seating *seating,
                        const Sitter **seated) {
    const StationCode *code = station->code;
    for (size_t seat = 0; station->servers && seat < seats_of(seating); seat++) {
        const StationTile *tile = &seating->tiles.at[seat / VISIT_LANES];
        start_list(seating, seat, kept_place(network, code->first_server), code->kept,
                   tile->later_servers, seated[seat] ? seated[seat]->servers : 0);
        if (station->room)
            start_list(seating, seat, kept_place(network, code->first_place),
                       code->kept + tile->later_servers, tile->later_places,
                       seated[seat] ? seated[seat]->room : 0);
    }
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

Seating seat_station(Arena *arena, const Network *network, Group group, const Sharers *sharers,
                     size_t number) {
    const Station *station = &network->stations.at[number];
    Partition lanes = sharers->lanes[number];
    Arena *scratch = arena_child(arena);
    const Sitter *sitters = list_sitters(scratch, station, group, sharers->streams[number], lanes);
    Benches benches = cut_benches(scratch, find_families(scratch, sitters, lanes.classes));
    Seating seating = {NEW(arena, uint32_t, group.count)};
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
    start_lists(network, station, &seating, seated);
    arena_free(scratch);
    return seating;
}
