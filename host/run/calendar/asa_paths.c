/* The host's part in following a nominal design: the unit in which followers count time, and
 * judging how they fared. The rest is an ordinary calendar. */
#include <math.h>

#include "run/calendar/asa.h"

/* A design that the nominal passes by for this many events in a row is taken to be waiting for
 * ever. */
static const double STARVING_EVENTS = 2e4;

static double aim(Paths *paths, double until, double *const *totals) {
    CalendarPaths *run = (CalendarPaths *)paths;
    const Following *following = ((AsaEngine *)paths->engine)->following;
    double length = ON_TIMERS.aim(paths, until, totals);
    if (!(length > 0)) return 0;
    /* A power of two of units fills the stretch. */
    double units = fmax(length * paths->engine->event_rate, 1) * following->longest_span /
                   following->events_in_a_span;
    run->unit = length / exp2(fmin(ceil(log2(units)), 50));
    for (Tile *tile = run->tiles; tile < end_of_tiles(run); tile++) {
        tile->leader[following->origin] = run->origin;
        tile->leader[following->unit] = run->unit;
    }
    return length;
}

/* The paths' notes count the events for which each follower has been suspended. */
static void judge_follower(const CalendarPaths *run, const Tile *tile, size_t lane) {
    const Following *following = ((AsaEngine *)run->engine)->following;
    const Model *model = run->paths.engine->model;
    const Designs *designs = run->paths.group.designs;
    Arena *arena = run->paths.arena;
    double *record = tile->records + lane * run->width;
    size_t design = group_design(run->paths.group, tile->first + lane);
    Frame frame = {run->program, .columns = record, .column_gap = 1, .lanes = 1,
                   .own = tile->leader};
    if (record[following->fault] != 0) {
        Fault fault = fault_in(arena, frame, following_fault(following, record[following->fault]));
        fault.values[0] = record[following->fault_value];
        fail_check(arena, designs, design, NAN, fault.check, fault.values);
    }
    double *waited = &run->notes[tile_row(run, tile, lane)];
    *waited = record[run->engine->calendar->totals] > 0
                  ? 0
                  : *waited + tile->leader[run->program->timers.turns];
    for (size_t e = 0; *waited > STARVING_EVENTS && e < model->events.count; e++)
        if (interpret_value(arena, frame, following->covered[e]) == 0)
            fail_at(arena, model->events.at[e].place,
                    "ASA cannot follow this nominal design: it does not supply event '%s' as "
                    "another needs it (design: "
                    "%s); try another --nominal, or another method",
                    model->events.at[e].name, design_text(arena, designs, design));
}

static void collect(Paths *paths) {
    CalendarPaths *run = (CalendarPaths *)paths;
    const AsaEngine *asa = (AsaEngine *)paths->engine;
    run->unfinished = false;
    for (const Tile *tile = run->tiles; tile < end_of_tiles(run); tile++) {
        for (size_t lane = 0; lane < tile->lanes; lane++) {
            judge_follower(run, tile, lane);
            if (paths->first_replication < PILOT_REPLICATION) {
                size_t design = group_design(paths->group, tile->first + lane);
                asa->followed[design] +=
                    tile->records[lane * run->width + run->engine->calendar->totals] * run->unit;
                asa->offered[design] += run->until - run->origin;
            }
        }
        hand_over(run, tile, run->unit);
        tile->leader[run->program->timers.turns] = 0;
    }
}

Paths *asa_open_paths(Engine *engine, Arena *arena, Group group, size_t paths) {
    CalendarPaths *run = (CalendarPaths *)calendar_open_paths(engine, arena, group, paths);
    PathsKind *kind = NEW(arena, PathsKind, 1);
    *kind = ON_TIMERS;
    kind->aim = aim;
    kind->collect = collect;
    run->paths.kind = kind;
    run->notes = NEW(arena, double, (paths * group.count));
    return &run->paths;
}
