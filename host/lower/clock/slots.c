/* The lanes' side of thinning by age: a column for each slot, and the statements that set it. */
#include <math.h>

#include "lower/clock/clock.h"

/* The host's work, in operations of a narrow lane: to put a tick in its place by time, to make a
 * point, to start a lifetime, and to look at one point for its end. */
static const double MERGE_COST = 6000, POINT_COST = 2400, START_COST = 6000, LOOK_COST = 600;
/* Of a start. A narrow law needs no more, since its search goes on from the last one's end. */
static const double MOST_LOOKS = 8;

/* Each event has a leaf for the start of each class, and then one for the slot that ends. */
enum { LEAVES_OF_AN_EVENT = ENDING + 1 };

static Expr slot_leaf(Clock *clock, const Aged *aged, size_t which) {
    size_t number = (size_t)(aged - clock->ages.events.at);
    Expr slot =
        leaf(clock->model->graph, OP_SLOT, TYPE_INTEGER, number * LEAVES_OF_AN_EVENT + which);
    range_set(&clock->analysis->ranges, slot, between(0, (double)aged->slots - 1));
    return slot;
}

void add_slot_columns(Clock *clock) {
    EACH (aged, clock->ages.events) {
        const char *name = format(clock->program->arena, "the slot of %s",
                                  clock->model->events.at[aged->event].name);
        Column column = {name, COLUMN_STATE, between(0, (double)aged->slots - 1), aged->class_of};
        aged->slot = program_add_column(clock->program, TYPE_INTEGER, column);
        range_set(&clock->analysis->ranges, aged->slot, column.range);
    }
}

Expr lifetime_ends(Clock *clock, const Aged *aged) {
    return equal(clock->model->graph, aged->slot, slot_leaf(clock, aged, ENDING));
}

/* Chooses by the bits of the class, so that a lane needs one parameter for each of them. */
static Expr new_slot(Clock *clock, const Aged *aged, size_t first, size_t count) {
    Graph *graph = clock->model->graph;
    if (count == 1) return slot_leaf(clock, aged, first);
    size_t half = count / 2;
    Expr low = new_slot(clock, aged, first, half);
    if (first + half >= aged->classes) return low;
    Expr shifted = binary(graph, OP_DIV, aged->class_of, constant(graph, (double)half));
    Expr bit = truth(graph, binary(graph, OP_MOD, shifted, constant(graph, 2)));
    return choice(graph, bit, new_slot(clock, aged, first + half, half), low);
}

void add_restart(Clock *clock, TickKind *kind, Step *step, Aged *aged, Expr where) {
    if (is_value(where, 0)) return;
    Expr slot = new_slot(clock, aged, 0, MOST_CLASSES);
    PUSH(clock->program->arena, step->statements,
         statement_set(aged->slot->index, choice(clock->model->graph, where, slot, aged->slot)));
    aged->has_other_starts |= !aged->arm || aged->arm != clock->kinds.count;
    kind->restart_cost += 3 + (double)aged->classes;
}

void list_slot_operands(Clock *clock) {
    const Program *program = clock->program;
    EACH (kind, clock->kinds)
        for (size_t o = 0; o < kind->operands; o++) {
            const Operand *operand = &program->operands.at[kind->first_operand + o];
            if (operand->value->op != OP_SLOT) continue;
            size_t index = operand->value->index;
            PUSH(program->arena, kind->slots,
                 {index / LEAVES_OF_AN_EVENT, index % LEAVES_OF_AN_EVENT, operand->cell.column});
        }
}

/* A lifetime that only follows itself, under one law, has no end that it does not use. */
double aged_tick_rate(const Aged *aged) {
    bool is_alone = !aged->has_other_starts && aged->classes == 1 && !aged->reads_period;
    return is_alone ? 1 / aged->longest_mean : aged->most_rate;
}

double look_ahead_cost(const Clock *clock) {
    double cost = MERGE_COST;
    EACH (aged, clock->ages.events) cost += POINT_COST * aged->peak / clock->mean_rate;
    for (size_t a = 0; a < clock->kinds.count; a++)
        EACH (operand, clock->kinds.at[a].slots) {
            if (operand->which == ENDING) continue;
            const Aged *aged = &clock->ages.events.at[operand->aged];
            double looks = aged->peak / laws_in_slice(aged, 0)[operand->which].rate;
            cost += clock->program->arms.at[a].share *
                    (START_COST + LOOK_COST * fmin(looks, MOST_LOOKS));
        }
    return cost;
}
