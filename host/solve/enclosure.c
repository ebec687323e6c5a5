/* Interval arithmetic beside plain arithmetic, with three values of truth. */
#include "solve/enclosure.h"

#include "model/operators.h"
#include "model/walk.h"

/* The most that the solvers may be off by, as a share of the value. */
static const double SOLVING = 1e-7;

struct Operation {
    Expr e;
    size_t operands[3];
};

double rounding_to_show(double value, double moved) {
    double change = fabs(moved - value);
    return change > SOLVING * fabs(value) ? change : 0;
}

Enclosure enclosure_solved(double value, double error) {
    if (!isfinite(value)) return enclosure_of(value);
    error += SOLVING * fabs(value);
    return (Enclosure){value, value - error, value + error};
}

static double clamped(double value, Enclosure range) {
    return value < range.low ? range.low : value > range.high ? range.high : value;
}

Enclosure enclosure_within(Enclosure enclosure, Enclosure known) {
    enclosure.value = is_certain(known) ? known.low : clamped(enclosure.value, known);
    enclosure.low = clamped(enclosure.low, known);
    enclosure.high = clamped(enclosure.high, known);
    return enclosure;
}

static Interval range_of_enclosure(Enclosure enclosure) {
    bool is_unknown = isnan(enclosure.value) && isinf(enclosure.low) && isinf(enclosure.high);
    return (Interval){enclosure.low, enclosure.high, is_unknown};
}

static bool are_tied(double a, double b) {
    return fabs(a - b) <= SOLVED_ROUNDING * fmax(fabs(a), fabs(b));
}

static bool is_qualitative(Enclosure chance, Enclosure bound) {
    return chance.is_chance && is_certain(bound) && (bound.value == 0 || bound.value == 1);
}

static Enclosure compare(Evaluator *evaluator, Expr e, Enclosure a, Enclosure b) {
    bool asks_of_a = is_qualitative(a, b), asks_of_b = is_qualitative(b, a);
    Interval first = asks_of_a && a.is_blind ? between(0, 1) : range_of_enclosure(a);
    Interval second = asks_of_b && b.is_blind ? between(0, 1) : range_of_enclosure(b);
    Interval truth = interval_apply(e, first, second, second);
    if (truth.low == truth.high) return enclosure_of(truth.low);
    bool may_tie = !a.is_sampled && !b.is_sampled && !asks_of_a && !asks_of_b;
    if (!may_tie || !isfinite(a.value - b.value) || !are_tied(a.value, b.value))
        return (Enclosure){NAN, 0, 1};
    evaluator->has_tied = true;
    return enclosure_of(e->op != OP_LESS);
}

static Enclosure round_down(Evaluator *evaluator, Enclosure a) {
    Enclosure whole = {floor(a.value), floor(a.low), floor(a.high), .is_sampled = a.is_sampled};
    if (is_certain(whole) || a.is_sampled) return whole;
    whole.value = NAN;
    if (!are_tied(a.value, round(a.value))) return whole;
    evaluator->has_tied = true;
    return enclosure_of(round(a.value));
}

static bool is_share(Enclosure a) {
    return a.is_chance || (is_certain(a) && a.low >= 0 && a.low <= 1);
}

/* 1 less a chance is a chance, and so is a share of one. Rounding must not make either 0 or 1. */
static void keep_chance(Expr e, Enclosure a, Enclosure b, Enclosure *result) {
    if (e->op == OP_SUBTRACT && is_certain(a) && a.value == 1 && b.is_chance) {
        result->is_chance = true;
        if (b.low > 0) result->high = fmin(result->high, GREATEST_CHANCE);
        if (b.high > 0) result->low = fmin(result->low, GREATEST_CHANCE);
    }
    if (e->op == OP_MULTIPLY && is_share(a) && is_share(b) && (a.is_chance || b.is_chance)) {
        result->is_chance = true;
        if (a.low > 0 && b.low > 0) result->low = fmax(result->low, LEAST_CHANCE);
        if (a.high > 0 && b.high > 0) result->high = fmax(result->high, LEAST_CHANCE);
    }
    result->is_blind = result->is_chance && (a.is_blind || b.is_blind) && !is_certain(*result);
}

static Enclosure apply(Evaluator *evaluator, Expr e, Enclosure a, Enclosure b, Enclosure c) {
    if (OPERATORS[e->op].compares) return compare(evaluator, e, a, b);
    if (e->op == OP_SELECT && is_certain(a)) return a.value != 0 ? b : c;
    if (e->op == OP_FLOOR) return round_down(evaluator, a);
    Enclosure result = enclosure_of(operate_once(e, a.value, b.value, c.value));
    if (!is_certain(a) || !is_certain(b) || !is_certain(c)) {
        Interval range =
            interval_apply(e, range_of_enclosure(a), range_of_enclosure(b), range_of_enclosure(c));
        result.low = range.undefined ? -INFINITY : range.low;
        result.high = range.undefined ? INFINITY : range.high;
    }
    result.is_sampled = a.is_sampled || b.is_sampled || c.is_sampled;
    keep_chance(e, a, b, &result);
    return result;
}

static size_t position_of(Evaluator *evaluator, Map *positions, Expr input) {
    MapValue *known = note_of(positions, input);
    if (known) return known->index;
    PUSH(positions->arena, evaluator->inputs, input);
    return note(positions, input)->index = evaluator->inputs.count - 1;
}

static bool is_input(Expr e) { return !(e->uses & USES_TOTAL) || e->op == OP_TOTAL; }

Evaluator evaluator_new(Arena *arena, Expr formula) {
    Evaluator evaluator = {0};
    Map positions = map_new(arena);
    Exprs nodes = walk(arena, &formula, 1);
    if (is_input(formula)) position_of(&evaluator, &positions, formula);
    EACH (node, nodes) {
        const Expr operands[] = {(*node)->a, (*node)->b, (*node)->c};
        for (size_t k = 0; !is_input(*node) && k < LENGTH(operands) && operands[k]; k++)
            if (is_input(operands[k])) position_of(&evaluator, &positions, operands[k]);
    }
    EACH (node, nodes) {
        if (is_input(*node)) continue;
        const Expr operands[] = {(*node)->a, (*node)->b, (*node)->c};
        struct Operation operation = {*node};
        /* The first operand stands in for those that it lacks. */
        for (size_t k = 0; k < LENGTH(operands); k++)
            operation.operands[k] = note_of(&positions, operands[operands[k] ? k : 0])->index;
        note(&positions, *node)->index = evaluator.inputs.count + evaluator.operations.count;
        PUSH(arena, evaluator.operations, operation);
    }
    evaluator.enclosures =
        NEW(arena, Enclosure, evaluator.inputs.count + evaluator.operations.count);
    return evaluator;
}

Enclosure evaluator_run(Evaluator *evaluator) {
    Enclosure *enclosures = evaluator->enclosures;
    size_t count = evaluator->inputs.count;
    EACH (operation, evaluator->operations) {
        const size_t *from = operation->operands;
        enclosures[count++] = apply(evaluator, operation->e, enclosures[from[0]],
                                    enclosures[from[1]], enclosures[from[2]]);
    }
    return enclosures[count - 1];
}

double evaluator_rounding(Evaluator *evaluator, double value) {
    bool had_tied = evaluator->has_tied;
    double error = 0;
    for (size_t k = 0; k < evaluator->inputs.count; k++) {
        Enclosure input = evaluator->enclosures[k];
        if (is_certain(input)) continue;
        evaluator->enclosures[k].value *= 1 + SOLVED_ROUNDING;
        error += rounding_to_show(value, evaluator_run(evaluator).value);
        evaluator->enclosures[k] = input;
    }
    evaluator->has_tied = had_tied;
    return error;
}
