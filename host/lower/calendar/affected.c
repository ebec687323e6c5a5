/* An event affects its own clause, and each one that reads a state that it writes. */
#include "lower/calendar/affected.h"

/* In operations: all the copies of clauses, which take about a second to prepare; and the shared
 * clauses that one event may still copy, so as not to run the others. */
enum { MOST_IN_ALL_COPIES = 500000, MOST_COPIED_FROM_SHARED = 256 };
/* A clause with no more copies than this is never shared. */
enum { FEW_COPIES = 16 };

/* The clauses that read one state, or one array by an index. */
typedef struct {
    Numbers copied, shared;
    size_t shared_size;
    size_t writers;
} Readers;

typedef LIST(Readers *) Written;

typedef struct {
    size_t size;   /* in operations */
    size_t copies; /* at most */
    bool is_shared;
    size_t listed_by; /* 1 more than the last event that listed it */
} Usage;

typedef struct {
    Arena *arena;
    const Calendar *calendar;
    Clauses clauses;
    size_t states;
    Readers *readers; /* of each state, and then of the array that starts at each */
    Usage *usages;    /* of each clause */
} Finder;

static void read_clause(Finder *finder, size_t number) {
    Arena *scratch = arena_child(finder->arena);
    Exprs nodes = step_nodes(scratch, &finder->clauses.at[number].step);
    finder->usages[number] = (Usage){nodes.count, .copies = 1};
    EACH (node, nodes) {
        Expr e = *node;
        if (e->op == OP_LOAD)
            PUSH(finder->arena, finder->readers[finder->states + e->index].copied, number);
        if (e->op == OP_STATE && e->index < finder->states)
            PUSH(finder->arena, finder->readers[e->index].copied, number);
    }
    arena_free(scratch);
}

static Written written_by(Arena *arena, const Finder *finder, size_t event) {
    const Program *program = finder->calendar->program;
    Written written = {0};
    EACH (statement, firing_step(finder->calendar, event)->statements) {
        if (statement->target >= finder->states) continue;
        for (size_t s = statement->target; s < statement->target + statement->count; s++)
            PUSH(arena, written, &finder->readers[s]);
        size_t array = program->columns.at[statement->target].array;
        if (array)
            PUSH(arena, written,
                 &finder->readers[finder->states + program->arrays.at[array - 1].first]);
    }
    return written;
}

static void count_copies(Finder *finder) {
    size_t events = finder->calendar->model->events.count;
    for (size_t e = 0; e < events; e++) {
        Arena *scratch = arena_child(finder->arena);
        Written written = written_by(scratch, finder, e);
        EACH (readers, written) (*readers)->writers++;
        arena_free(scratch);
    }
    for (size_t r = 0; r < 2 * finder->states; r++)
        EACH (clause, finder->readers[r].copied) {
            Usage *usage = &finder->usages[*clause];
            usage->copies = smaller(usage->copies + finder->readers[r].writers, events);
        }
}

static size_t size_of_copies(const Finder *finder, size_t most_copies) {
    size_t size = 0;
    for (const Usage *usage = finder->usages; usage < finder->usages + finder->clauses.count;
         usage++)
        if (usage->copies <= most_copies) size += usage->copies * usage->size;
    return size;
}

static Numbers choose_shared(Arena *arena, Finder *finder) {
    size_t most_copies = finder->calendar->model->events.count;
    while (most_copies > FEW_COPIES && size_of_copies(finder, most_copies) > MOST_IN_ALL_COPIES)
        most_copies = larger(most_copies / 2, FEW_COPIES);
    Numbers shared = {0};
    for (size_t c = 0; c < finder->clauses.count; c++) {
        Usage *usage = &finder->usages[c];
        usage->is_shared =
            usage->copies > larger(most_copies, FEW_COPIES) && !finder->clauses.at[c].runs_out;
        if (usage->is_shared) PUSH(arena, shared, c);
    }
    return shared;
}

static void set_shared_apart(Finder *finder, Readers *readers) {
    Numbers all = readers->copied;
    readers->copied = (Numbers){0};
    EACH (clause, all) {
        const Usage *usage = &finder->usages[*clause];
        if (usage->is_shared) {
            PUSH(finder->arena, readers->shared, *clause);
            readers->shared_size += usage->size;
        } else {
            PUSH(finder->arena, readers->copied, *clause);
        }
    }
}

static void list_once(Arena *arena, Finder *finder, size_t event, Numbers clauses, Numbers *list) {
    EACH (clause, clauses) {
        if (finder->usages[*clause].listed_by == event + 1) continue;
        finder->usages[*clause].listed_by = event + 1;
        PUSH(arena, *list, *clause);
    }
}

static Affected affected_by(Arena *arena, Finder *finder, size_t event) {
    Arena *scratch = arena_child(finder->arena);
    Written written = written_by(scratch, finder, event);
    const Usage *itself = &finder->usages[event];
    size_t shared_size = itself->is_shared ? itself->size : 0;
    EACH (readers, written) shared_size += (*readers)->shared_size;

    Affected affected = {.needs_shared = shared_size > MOST_COPIED_FROM_SHARED};
    if (!(affected.needs_shared && itself->is_shared))
        list_once(arena, finder, event, (Numbers){&event, 1}, &affected.own);
    EACH (readers, written) {
        list_once(arena, finder, event, (*readers)->copied, &affected.own);
        if (!affected.needs_shared)
            list_once(arena, finder, event, (*readers)->shared, &affected.own);
    }
    arena_free(scratch);
    return affected;
}

Settling find_affected(Arena *arena, const Calendar *calendar, Clauses clauses) {
    Arena *scratch = arena_child(arena);
    size_t states = calendar->model->states.count, events = calendar->model->events.count;
    Finder finder = {scratch,
                     calendar,
                     clauses,
                     states,
                     .readers = NEW(scratch, Readers, (2 * states)),
                     .usages = NEW(scratch, Usage, clauses.count)};
    for (size_t c = 0; c < clauses.count; c++) read_clause(&finder, c);
    count_copies(&finder);
    Settling settling = {NEW(arena, Affected, events), choose_shared(arena, &finder)};
    for (size_t r = 0; r < 2 * states; r++) set_shared_apart(&finder, &finder.readers[r]);
    for (size_t e = 0; e < events; e++) settling.by_event[e] = affected_by(arena, &finder, e);
    arena_free(scratch);
    return settling;
}
