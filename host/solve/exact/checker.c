/* Builds each design's whole chain, and evaluates formulas in all of its states, innermost first.
 */
#include "solve/exact/checker.h"

#include "solve/exact/backward.h"
#include "solve/exact/exact.h"
#include "solve/exact/goals.h"

#include <string.h>

typedef struct {
    const Checker *checker;
    size_t first;
} StateRows;

static void read_states(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    (void)index;
    const StateRows *at = data;
    const Checker *checker = at->checker;
    if (leaf->op == OP_DESIGN) {
        fill(out, rows, design_value(checker->job->designs, checker->design, leaf->index));
        return;
    }
    for (size_t i = 0; i < rows; i++)
        out[i] = checker->variables[(at->first + i) * checker->stride + leaf->index];
}

/* Of an expression that reads no query. */
static double *plain_values(Checker *checker, Expr e) {
    size_t n = checker->matrix.states;
    double *values = NEW(checker->meter.arena, double, n);
    Arena *scratch = arena_child(checker->meter.arena);
    const Tape *tape = tape_new(scratch, &e, 1);
    double *memory = NEW(scratch, double, tape_room(tape));
    for (size_t first = 0; first < n; first += TAPE_ROWS) {
        size_t rows = smaller(TAPE_ROWS, n - first);
        tape_run(tape, memory, rows, read_states, &(StateRows){checker, first});
        memcpy(values + first, tape_result(tape, memory, 0), rows * sizeof *values);
        meter_add(&checker->meter, (double)(rows * tape_length(tape)));
    }
    arena_free(scratch);
    return values;
}

/* The work is done in an arena of its own, and only the enclosures are kept. */
static const Enclosure *query_enclosures(Checker *checker, const Query *query) {
    const Enclosure **known = &checker->known[query - checker->job->model->queries->all.at];
    if (*known) return *known;
    Arena *outer = checker->meter.arena;
    checker->meter.arena = arena_child(outer);
    const Enclosure *found = query->kind == QUERY_FILTER
                                 ? filter_enclosures(checker, query)
                                 : measuring_enclosures(checker, query, true);
    size_t n = checker->matrix.states;
    *known = memcpy(NEW(checker->owner, Enclosure, n), found, n * sizeof *found);
    arena_free(checker->meter.arena);
    checker->meter.arena = outer;
    return *known;
}

const Enclosure *formula_enclosures(Checker *checker, Expr formula) {
    Arena *arena = checker->meter.arena;
    const Query *queries = checker->job->model->queries->all.at;
    if (formula->op == OP_TOTAL) return query_enclosures(checker, &queries[formula->index]);
    Evaluator evaluator = evaluator_new(arena, formula);
    size_t inputs = evaluator.inputs.count, n = checker->matrix.states;
    const Enclosure **solved = NEW(arena, const Enclosure *, inputs);
    const double **plain = NEW(arena, const double *, inputs);
    for (size_t k = 0; k < inputs; k++) {
        Expr input = evaluator.inputs.at[k];
        if (input->op == OP_TOTAL) solved[k] = formula_enclosures(checker, input);
        else plain[k] = plain_values(checker, input);
    }
    Enclosure *enclosures = NEW(arena, Enclosure, n);
    for (size_t i = 0; i < n; i++) {
        for (size_t k = 0; k < inputs; k++)
            evaluator.enclosures[k] = solved[k] ? solved[k][i] : enclosure_of(plain[k][i]);
        enclosures[i] = evaluator_run(&evaluator);
    }
    meter_add(&checker->meter, 20 * (double)(n * evaluator.operations.count));
    checker->question->has_tied |= evaluator.has_tied;
    return enclosures;
}

double *formula_values(Checker *checker, Expr formula) {
    if (!(formula->uses & USES_TOTAL)) return plain_values(checker, formula);
    const Enclosure *enclosures = formula_enclosures(checker, formula);
    double *values = NEW(checker->meter.arena, double, checker->matrix.states);
    for (size_t i = 0; i < checker->matrix.states; i++) {
        values[i] = enclosures[i].value;
        if (isnan(values[i]))
            fail(checker->meter.arena, STDCLOCK_BAD_MODEL,
                 "in some state an inner operator is undefined, or too near its bound to tell");
    }
    return values;
}

bool *states_where(Checker *checker, Expr formula) {
    const double *values = formula_values(checker, formula);
    bool *holds = NEW(checker->meter.arena, bool, checker->matrix.states);
    for (size_t i = 0; i < checker->matrix.states; i++) holds[i] = values[i] != 0;
    return holds;
}

static bool is_start_alone(Checker *checker, const Query *filter) {
    const bool *picked = states_where(checker, filter->holds);
    return picked[0] && !memchr(picked + 1, true, checker->matrix.states - 1);
}

static void answer_question(void *data) {
    Checker *checker = data;
    const Query *query = checker->question->query;
    Enclosure *enclosure = &checker->question->enclosures[checker->design];
    switch (checker->question->want) {
    case WANT_VALUE: *enclosure = *query_enclosures(checker, query); break;
    case WANT_KIND: *enclosure = *measuring_enclosures(checker, query, false); break;
    case WANT_START_ALONE: *enclosure = enclosure_of(is_start_alone(checker, query)); break;
    }
}

static void note_trouble(const Checker *checker, Question *question, stdclock_status status,
                         const char *why) {
    const Job *job = checker->job;
    if (question->trouble) return;
    question->status = status;
    question->trouble = job->designs->count == 1
                            ? format(job->arena, "%s", why)
                            : format(job->arena, "%s (design: %s)", why,
                                     design_text(job->arena, job->designs, checker->design));
}

/* A question that has no answer, such as a filter that picks no state, leaves the others alone. */
static void try_question(Checker *checker, Question *question) {
    Arena *outer = checker->meter.arena;
    checker->meter.arena = arena_child(outer);
    checker->question = question;
    checker->owner = checker->meter.arena;
    checker->known =
        NEW(checker->owner, const Enclosure *, checker->job->model->queries->all.count);
    if (!attempt(outer, answer_question, checker)) {
        const Failure *failure = arena_failure(outer);
        if (failure->status != STDCLOCK_BAD_MODEL && failure->status != STDCLOCK_LIMIT)
            fail_again(outer);
        note_trouble(checker, question, failure->status, failure->message);
    }
    arena_free(checker->owner);
    checker->meter.arena = outer;
}

typedef struct {
    Checker checker;
    Questions questions;
    const Designs *designs; /* of the model that shows its variables */
    const Blueprint *blueprint;
    double *states;
    size_t states_seen;
    bool wants_values;
} Survey;

static bool is_cancelled(Meter *meter) {
    const Survey *survey = (Survey *)meter;
    const Job *job = survey->checker.job;
    /* What a glance shows must not depend on when Ctrl-C came, since each rank takes its own. */
    if (!survey->states) return false;
    double done = (double)survey->checker.design / (double)job->designs->count;
    return *job->interrupted ||
           (job->progress && job->progress(job->progress_data, "solving", done));
}

/* A chain keeps the totals of its states, so each variable becomes one. */
static const Designs *showing_variables(Arena *arena, const Designs *designs, bool with_checks,
                                        Expr stop) {
    Model *model = model_copy(arena, designs->model);
    model->stop = stop;
    DETACH(arena, model->totals);
    model->totals.count = 1;
    EACH (state, model->states) PUSH(arena, model->totals, {TOTAL_FINAL, state->name, state->leaf});
    EACH (query, model->queries->all)
        if (with_checks) add_query_checks(model, query);
    Designs *copy = NEW(arena, Designs, 1);
    *copy = *designs;
    copy->model = model;
    return copy;
}

static bool is_asked(const Question *question, size_t design) {
    return !question->designs || question->designs[design];
}

static void survey_design(void *data) {
    Survey *survey = data;
    Checker *checker = &survey->checker;
    Subject subject = {survey->blueprint, survey->designs, checker->design};
    Chain chain = chain_build(&checker->meter, subject, (Scope){0});
    checker->matrix = chain.layers->matrix;
    checker->into = reverse_transitions(checker->meter.arena, checker->matrix);
    checker->variables = chain.layers->rewards + 1;
    checker->stride = survey->blueprint->model->totals.count;
    survey->states_seen += chain.states + TAPE_ROWS;
    if (survey->states)
        survey->states[checker->design] =
            fmax(survey->states[checker->design], (double)chain.states);
    EACH (question, survey->questions) {
        if (!is_asked(question, checker->design)) continue;
        /* `exact` gives each question the work that it gives a part. */
        if (survey->states) checker->meter.work = checker->meter.checked = 0;
        try_question(checker, question);
    }
}

/* Of a chain that could not be built. One that is too large leaves its questions without answers,
 * since the other properties may need only some of its states. */
static void judge_failure(const Survey *survey, Arena *arena) {
    const Failure *failure = arena_failure(arena);
    if (failure->status == STDCLOCK_BAD_MODEL && !survey->wants_values) return;
    if (failure->status != STDCLOCK_LIMIT) fail_again(arena);
    const char *needy = survey->wants_values
                            ? "a filter, a total reward or an operator inside another"
                            : "to show that a chance is just 0 or 1";
    const char *why =
        format(arena, "%s needs all reachable states, and %s", needy, failure->message);
    EACH (question, survey->questions)
        if (is_asked(question, survey->checker.design))
            note_trouble(&survey->checker, question, STDCLOCK_LIMIT, why);
}

/* From one chain for each design, which has no way out of the states where `stop` holds. */
static void survey_chains(Job *job, Questions questions, double *states, Expr stop) {
    if (!questions.count) return;
    Arena *scratch = arena_child(job->arena);
    size_t count = job->designs->count;
    Survey survey = {{{.cancelled = is_cancelled}, job}, questions, .states = states};
    EACH (question, questions) {
        survey.wants_values |= question->want == WANT_VALUE;
        question->enclosures = NEW(job->arena, Enclosure, count);
        for (size_t d = 0; d < count; d++) question->enclosures[d] = enclosure_of(NAN);
    }
    survey.designs = showing_variables(scratch, job->designs, survey.wants_values, stop);
    survey.blueprint =
        blueprint_new(scratch, survey.designs, states ? most_states_of(job) : GLANCE_STATES_EACH);
    Meter *meter = &survey.checker.meter;
    meter->allowed = states ? 0 : GLANCE_OPERATIONS;
    for (size_t d = 0; d < count && (states || survey.states_seen < GLANCE_STATES); d++) {
        bool is_wanted = false;
        EACH (question, questions) is_wanted |= is_asked(question, d);
        if (!is_wanted) continue;
        Arena *own = meter->arena = arena_child(scratch);
        survey.checker.design = d;
        if (states) meter->work = meter->checked = 0;
        if (is_cancelled(meter)) fail(own, STDCLOCK_INTERRUPTED, "interrupted");
        if (!attempt(own, survey_design, &survey)) {
            judge_failure(&survey, own);
            survey.states_seen += GLANCE_STATES_EACH;
        }
        arena_free(own);
    }
    arena_free(scratch);
}

/* The states beyond which nothing bears on the answer at the start, or NULL. */
static Expr end_of_question(Graph *graph, const Question *question) {
    const Query *query = question->query;
    if (question->want != WANT_KIND || !query->goal) return NULL;
    Expr fails = query->holds ? negation(graph, query->holds) : graph->zero;
    Expr end = query->from ? fails : either(graph, fails, query->goal);
    return is_value(end, 0) ? NULL : end;
}

/* A question with an end gets a chain of its own, which may be small though the whole is not. */
void answer_questions(Job *job, Questions questions, double *states) {
    Graph *graph = job->model->graph;
    Questions shared = {.at = NEW(job->arena, Question, questions.count)};
    EACH (question, questions) {
        Expr end = end_of_question(graph, question);
        if (end) survey_chains(job, (Questions){.at = question, .count = 1}, states, end);
        else shared.at[shared.count++] = *question;
    }
    survey_chains(job, shared, states, NULL);
    const Question *answered = shared.at;
    EACH (question, questions)
        if (!end_of_question(graph, question)) *question = *answered++;
}
