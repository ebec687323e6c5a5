/* The elimination of Grassmann, Taksar and Heyman (1985), on a sparse matrix. Each state in turn is
 * bypassed: what went to it goes straight on to where it led. Its rate of leaving is found as a
 * sum, so nothing cancels, however far apart the rates are.
 *
 * States are numbered here by their place in the order of elimination. */
#include "solve/exact/factors.h"

#include "base/simd.h"
#include "solve/exact/ordering.h"

#include <math.h>
#include <string.h>

static const double MOST_ENTRIES = 6e7, WORK_PER_PRODUCT = 0.5, WORK_PER_ENTRY = 20;
/* Smaller numbers count as 0, since those near underflow are slow. */
static const double TINY = 1e-290, HUGE_CHANCE = 1e100;
static const uint32_t NONE = UINT32_MAX;

/* States with consecutive numbers, which a vector unit can take together. */
typedef struct {
    uint32_t first, count;
} Run;

/* When state k is eliminated, it is linked to the later states in its runs, and has an entry for
 * each of them in `onward` and `inward`. */
struct Factors {
    Arena *arena;
    Matrix matrix;
    Neighbours neighbours;
    uint32_t *order, *places;
    uint32_t *parents; /* the first of those later states */
    uint32_t *marks, *linked;
    size_t *entry_starts, *run_starts;
    Run *runs;
    double products;
    double ending;
    double *onward;  /* the chance that k goes there next */
    double *inward;  /* the rate from there to k */
    double *leaving; /* the rate at which k is left */
    double *row;
};

/* The elimination tree (Liu, 1990). */
static void find_parents(Factors *factors) {
    Neighbours neighbours = factors->neighbours;
    uint32_t *shortcuts = factors->marks;
    for (uint32_t i = 0; i < neighbours.states; i++) {
        uint32_t state = factors->order[i];
        factors->parents[i] = shortcuts[i] = NONE;
        for (size_t t = neighbours.starts[state]; t < neighbours.starts[state + 1]; t++)
            for (uint32_t k = factors->places[neighbours.at[t]], next; k < i; k = next) {
                next = shortcuts[k];
                shortcuts[k] = i;
                if (next == NONE) factors->parents[k] = i;
            }
    }
}

/* Lists the earlier states that are linked to i at the end of `linked`, each before those that it
 * leads to, and returns where they begin. It must be called for each i in turn. */
static size_t list_linked(const Factors *factors, uint32_t i) {
    Neighbours neighbours = factors->neighbours;
    uint32_t state = factors->order[i], *linked = factors->linked;
    size_t first = neighbours.states;
    factors->marks[i] = i;
    for (size_t t = neighbours.starts[state]; t < neighbours.starts[state + 1]; t++) {
        size_t length = 0;
        uint32_t k = factors->places[neighbours.at[t]];
        for (; k < i && factors->marks[k] != i; k = factors->parents[k]) {
            factors->marks[k] = i;
            linked[length++] = k;
        }
        while (length) linked[--first] = linked[--length];
    }
    return first;
}

/* False as soon as they are too many. */
static bool count_entries(Meter *meter, Factors *factors, double allowed) {
    size_t n = factors->matrix.states, entries = 0;
    uint32_t *next_in_run = NEW(factors->arena, uint32_t, n);
    for (uint32_t i = 0; i < n; i++) {
        size_t first = list_linked(factors, i);
        for (size_t at = first; at < n; at++) {
            uint32_t k = factors->linked[at];
            factors->products += 2 * (double)factors->entry_starts[k + 1]++ + 1;
            factors->run_starts[k + 1] += next_in_run[k] != i;
            next_in_run[k] = i + 1;
        }
        entries += n - first;
        meter_add(meter, WORK_PER_ENTRY / 4 * (double)(n - first));
        if ((double)entries > MOST_ENTRIES || WORK_PER_PRODUCT * factors->products > allowed)
            return false;
    }
    for (size_t k = 0; k < n; k++) {
        factors->entry_starts[k + 1] += factors->entry_starts[k];
        factors->run_starts[k + 1] += factors->run_starts[k];
    }
    return true;
}

Factors *factors_plan(Meter *meter, Arena *arena, Matrix matrix, double allowed) {
    size_t n = matrix.states;
    arena = arena_child(arena);
    Factors *factors = NEW(arena, Factors, 1);
    *factors = (Factors){arena,
                         matrix,
                         neighbours_of(arena, matrix),
                         .places = NEW(arena, uint32_t, n),
                         .parents = NEW(arena, uint32_t, n),
                         .marks = NEW(arena, uint32_t, n),
                         .linked = NEW(arena, uint32_t, n),
                         .entry_starts = NEW(arena, size_t, n + 1),
                         .run_starts = NEW(arena, size_t, n + 1)};
    factors->order = elimination_order(meter, arena, factors->neighbours);
    for (uint32_t k = 0; k < n; k++) factors->places[factors->order[k]] = k;
    find_parents(factors);
    if (count_entries(meter, factors, allowed)) return factors;
    arena_free(arena);
    return NULL;
}

double planning_cost(Matrix matrix) {
    return 300 * (double)(matrix.starts[matrix.states] + matrix.states);
}

static double entries_of(const Factors *factors) {
    return (double)factors->entry_starts[factors->matrix.states];
}

double factoring_cost(const Factors *factors) {
    return WORK_PER_PRODUCT * factors->products + WORK_PER_ENTRY * entries_of(factors);
}

double solving_cost(const Factors *factors) {
    size_t n = factors->matrix.states;
    return 1.5 * entries_of(factors) + 6 * (double)(factors->run_starts[n] + 2 * n);
}

/* Left until the factors are wanted, since a plan may only serve to reject them. */
static void make_room(Factors *factors) {
    Arena *arena = factors->arena;
    size_t n = factors->matrix.states;
    factors->runs = NEW(arena, Run, factors->run_starts[n]);
    factors->onward = NEW(arena, double, factors->entry_starts[n]);
    factors->inward = NEW(arena, double, factors->entry_starts[n]);
    factors->leaving = NEW(arena, double, n);
    factors->row = NEW(arena, double, n);
    uint32_t *made = NEW(arena, uint32_t, n);
    for (uint32_t i = 0; i < n; i++)
        for (size_t at = list_linked(factors, i); at < n; at++) {
            uint32_t k = factors->linked[at];
            Run *next = factors->runs + factors->run_starts[k] + made[k];
            if (made[k] && next[-1].first + next[-1].count == i) {
                next[-1].count++;
            } else {
                *next = (Run){i, 1};
                made[k]++;
            }
        }
}

/* Shares out an amount that has come to k among the states that k leads to. */
VECTORISED static void pass_on(const Factors *factors, size_t k, double amount, double *row) {
    const double *restrict chances = factors->onward + factors->entry_starts[k];
    for (size_t r = factors->run_starts[k]; r < factors->run_starts[k + 1]; r++) {
        double *restrict into = row + factors->runs[r].first;
        size_t count = factors->runs[r].count;
        for (size_t j = 0; j < count; j++) into[j] += amount * chances[j];
        chances += count;
    }
}

/* The flow into k from the later states. */
static double flow_into(const Factors *factors, size_t k, const double *row) {
    const double *rates = factors->inward + factors->entry_starts[k];
    double sums[4] = {0}; /* several, so that one addition need not wait for the last */
    for (size_t r = factors->run_starts[k]; r < factors->run_starts[k + 1]; r++) {
        const double *from = row + factors->runs[r].first;
        size_t count = factors->runs[r].count, j = 0;
        for (; j + 4 <= count; j += 4)
            for (size_t s = 0; s < 4; s++) sums[s] += from[j + s] * rates[j + s];
        for (; j < count; j++) sums[0] += from[j] * rates[j];
        rates += count;
    }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* Moves the rates from i to later states out of the row, as chances. */
static void finish_row(Factors *factors, size_t i, double ending) {
    double *chances = factors->onward + factors->entry_starts[i], leaving = ending;
    size_t count = 0;
    for (size_t r = factors->run_starts[i]; r < factors->run_starts[i + 1]; r++)
        for (size_t j = 0; j < factors->runs[r].count; j++) {
            double *rate = &factors->row[factors->runs[r].first + j];
            leaving += chances[count++] = *rate;
            *rate = 0;
        }
    for (size_t j = 0; j < count; j++)
        chances[j] = chances[j] > TINY * leaving ? chances[j] / leaving : 0;
    factors->leaving[i] = leaving;
    factors->row[i] = 0;
}

void factors_compute(Meter *meter, Factors *factors, double ending) {
    Matrix matrix = factors->matrix;
    size_t n = matrix.states;
    if (!factors->runs) make_room(factors);
    Arena *scratch = arena_child(factors->arena);
    uint32_t *filled = NEW(scratch, uint32_t, n);
    double *end_chances = NEW(scratch, double, n), *row = factors->row;
    memset(row, 0, n * sizeof *row);
    factors->ending = ending;
    for (uint32_t i = 0; i < n; i++) {
        uint32_t state = factors->order[i];
        for (size_t t = matrix.starts[state]; t < matrix.starts[state + 1]; t++)
            row[factors->places[matrix.transitions[t].to]] += matrix.transitions[t].rate;
        double own_ending = ending, work = 0;
        for (size_t at = list_linked(factors, i); at < n; at++) {
            uint32_t k = factors->linked[at];
            double rate = row[k] > TINY ? row[k] : 0;
            row[k] = 0;
            factors->inward[factors->entry_starts[k] + filled[k]++] = rate;
            work += WORK_PER_ENTRY;
            if (rate == 0) continue;
            pass_on(factors, k, rate, row);
            own_ending += rate * end_chances[k];
            size_t entries = factors->entry_starts[k + 1] - factors->entry_starts[k];
            work += WORK_PER_PRODUCT * (double)entries;
        }
        finish_row(factors, i, own_ending);
        end_chances[i] = own_ending > 0 ? own_ending / factors->leaving[i] : 0;
        meter_add(meter, work);
    }
    arena_free(scratch);
}

void factors_solve(Meter *meter, const Factors *factors, const double *start, double *end) {
    size_t n = factors->matrix.states;
    double *row = factors->row;
    for (size_t k = 0; k < n; k++) row[k] = start[factors->order[k]];
    for (size_t k = 0; k < n; k++)
        if (fabs(row[k]) > TINY) pass_on(factors, k, row[k], row);
    for (size_t k = n; k--;) {
        double flow = factors->ending * row[k] + flow_into(factors, k, row);
        double chance = flow / factors->leaving[k];
        end[factors->order[k]] = row[k] = fabs(chance) > TINY ? chance : 0;
    }
    meter_add(meter, solving_cost(factors));
}

void factors_balance(Meter *meter, const Factors *factors, double *chances) {
    size_t n = factors->matrix.states;
    double *row = factors->row;
    row[n - 1] = 1;
    for (size_t k = n - 1; k--;) {
        double flow = flow_into(factors, k, row), leaving = factors->leaving[k];
        if (flow == 0 && leaving == 0)
            fail(meter->arena, STDCLOCK_LIMIT,
                 "parts of the chain reach each other too seldom to weigh them, less than once in "
                 "a time of %.0e",
                 1 / TINY);
        if (flow <= HUGE_CHANCE * leaving) {
            row[k] = flow / leaving;
            continue;
        }
        for (size_t j = k + 1; j < n; j++) row[j] *= leaving / flow;
        row[k] = 1;
        meter_add(meter, (double)(n - k));
    }
    for (size_t k = 0; k < n; k++) chances[factors->order[k]] = row[k];
    meter_add(meter, solving_cost(factors));
}
