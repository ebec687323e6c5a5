/* PRISM's filters: what a formula comes to over a set of reachable states. */
#include "solve/exact/checker.h"

enum { MOST_LISTED = 32, MOST_LISTED_BYTES = 1600 };

typedef struct {
    Checker *checker;
    const Enclosure *enclosures; /* in every state */
    LIST(uint32_t) picked;
} Selection;

/* PRISM orders states by their variables, as those were declared. */
static bool comes_before(const Checker *checker, size_t a, size_t b) {
    const double *first = checker->variables + a * checker->stride;
    const double *second = checker->variables + b * checker->stride;
    for (size_t v = 0; v < checker->job->model->states.count; v++)
        if (first[v] != second[v]) return first[v] < second[v];
    return false;
}

/* The first state of the selection after `last`, or SIZE_MAX, which as `last` asks for the first.
 */
static size_t next_in_order(const Selection *selection, size_t last) {
    size_t next = SIZE_MAX;
    EACH (state, selection->picked) {
        if (last != SIZE_MAX && !comes_before(selection->checker, last, *state)) continue;
        if (next == SIZE_MAX || comes_before(selection->checker, *state, next)) next = *state;
    }
    return next;
}

static Enclosure extreme(const Selection *selection, bool greatest) {
    double (*better)(double, double) = greatest ? fmax : fmin;
    Enclosure best = selection->enclosures[selection->picked.at[0]];
    bool is_undefined = false;
    EACH (state, selection->picked) {
        Enclosure enclosure = selection->enclosures[*state];
        is_undefined |= isnan(enclosure.value);
        best.value = better(best.value, enclosure.value);
        best.low = better(best.low, enclosure.low);
        best.high = better(best.high, enclosure.high);
    }
    if (is_undefined) best.value = is_certain(best) ? best.low : NAN;
    return best;
}

static Enclosure sum(const Selection *selection) {
    Enclosure total = enclosure_of(0);
    EACH (state, selection->picked) {
        total.value += selection->enclosures[*state].value;
        total.low += selection->enclosures[*state].low;
        total.high += selection->enclosures[*state].high;
    }
    return isnan(total.low) || isnan(total.high) ? enclosure_of(NAN) : total;
}

static Enclosure average(const Selection *selection) {
    Enclosure total = sum(selection), least = extreme(selection, false);
    double count = (double)selection->picked.count;
    Enclosure mean = {total.value / count, total.low / count, total.high / count, least.is_chance};
    if (mean.is_chance && least.high < 1) mean.high = fmin(mean.high, GREATEST_CHANCE);
    return mean;
}

static void append_state(Text *text, const Checker *checker, size_t state) {
    const Model *model = checker->job->model;
    for (size_t v = 0; v < model->states.count; v++)
        text_print(text, "%s%s=%.0f", v ? "," : "(", model->states.at[v].name,
                   checker->variables[state * checker->stride + v]);
    text_print(text, model->states.count ? ")" : "()");
}

static void list_states(const Selection *selection) {
    const Checker *checker = selection->checker;
    if (checker->design || checker->question->listing) return;
    Text text = text_new(checker->job->arena);
    size_t listed = 0, state = SIZE_MAX, count = selection->picked.count;
    for (; listed < smaller(count, MOST_LISTED) && text.length < MOST_LISTED_BYTES; listed++) {
        state = next_in_order(selection, state);
        if (listed) text_print(&text, "; ");
        append_state(&text, checker, state);
        double value = selection->enclosures[state].value;
        if (isfinite(value)) text_print(&text, " %.10g", value);
        else text_print(&text, isnan(value) ? " undefined" : " infinite");
    }
    if (!count) text_print(&text, "no state");
    if (listed < count)
        text_print(&text, "; and %s more", show_count(text.arena, (double)(count - listed)));
    checker->question->listing = text.at;
}

/* 1 in the states of the selection whose values the solver cannot tell from the best. */
static Enclosure *at_extreme(const Selection *selection, bool greatest) {
    Checker *checker = selection->checker;
    Enclosure best = extreme(selection, greatest);
    if (isnan(best.value))
        fail(checker->meter.arena, STDCLOCK_BAD_MODEL, "its filter meets an undefined value");
    Enclosure *is_best = NEW(checker->meter.arena, Enclosure, checker->matrix.states);
    Selection winners = {checker, selection->enclosures};
    EACH (state, selection->picked) {
        Enclosure enclosure = selection->enclosures[*state];
        if (enclosure.low > best.high || enclosure.high < best.low) continue;
        is_best[*state] = enclosure_of(1);
        PUSH(checker->meter.arena, winners.picked, *state);
    }
    list_states(&winners);
    return is_best;
}

static void print_states(const Selection *selection, bool with_zeros) {
    Selection shown = {selection->checker, selection->enclosures};
    EACH (state, selection->picked)
        if (with_zeros || selection->enclosures[*state].value != 0)
            PUSH(shown.checker->meter.arena, shown.picked, *state);
    list_states(&shown);
}

static Enclosure *everywhere(const Checker *checker, Enclosure enclosure) {
    Enclosure *enclosures = NEW(checker->meter.arena, Enclosure, checker->matrix.states);
    for (size_t i = 0; i < checker->matrix.states; i++) enclosures[i] = enclosure;
    return enclosures;
}

const Enclosure *filter_enclosures(Checker *checker, const Query *query) {
    Arena *arena = checker->meter.arena;
    const bool *holds = states_where(checker, query->holds);
    Selection selection = {checker, formula_enclosures(checker, query->level)};
    for (uint32_t i = 0; i < checker->matrix.states; i++)
        if (holds[i]) PUSH(arena, selection.picked, i);
    size_t count = selection.picked.count;
    if (!count) fail(arena, STDCLOCK_BAD_MODEL, "its filter holds in no reachable state");
    if (count > 1 && query->filter == FILTER_STATE)
        fail(arena, STDCLOCK_BAD_MODEL,
             "its filter asks for one state and holds in %s; ask for their min, max, avg or first",
             show_count(arena, (double)count));
    switch (query->filter) {
    case FILTER_STATE:
    case FILTER_FIRST:
        return everywhere(checker, selection.enclosures[next_in_order(&selection, SIZE_MAX)]);
    case FILTER_MIN:
    case FILTER_FOR_ALL: return everywhere(checker, extreme(&selection, false));
    case FILTER_MAX:
    case FILTER_EXISTS: return everywhere(checker, extreme(&selection, true));
    case FILTER_SUM:
    case FILTER_COUNT: return everywhere(checker, sum(&selection));
    case FILTER_AVERAGE: return everywhere(checker, average(&selection));
    case FILTER_ARGMIN:
    case FILTER_ARGMAX: return at_extreme(&selection, query->filter == FILTER_ARGMAX);
    case FILTER_PRINT:
    case FILTER_PRINT_ALL: print_states(&selection, query->filter == FILTER_PRINT_ALL); break;
    }
    return selection.enclosures;
}
