/* Settles which properties a command can give, and which parts it must run for them. */
#include "model/walk.h"
#include "solve/exact/checker.h"
#include "solve/properties.h"

#include <string.h>

static const Query *query_of(const Job *job, Expr total) {
    return &job->model->queries->all.at[total->index];
}

const char *formula_obstacle(Arena *arena, const Model *model, Expr formula) {
    Exprs read = leaves_of(arena, formula, OP_TOTAL);
    EACH (total, read) {
        const char *obstacle = model->queries->all.at[(*total)->index].obstacle;
        if (obstacle) return arena_copy(arena, obstacle, strcspn(obstacle, "\n"));
    }
    return NULL;
}

static bool only_prints(const Query *query) {
    return query->filter == FILTER_PRINT || query->filter == FILTER_PRINT_ALL;
}

typedef struct {
    Job *job;
    bool *is_of_start; /* for each query, whether it is a filter that the start alone decides */
} Unfiltering;

static Expr without_filter(Rewriter *rewriter, Expr e) {
    const Unfiltering *unfiltering = rewriter->data;
    if (e->op != OP_TOTAL || !unfiltering->is_of_start[e->index]) return NULL;
    const Query *query = query_of(unfiltering->job, e);
    if (only_prints(query))
        job_warn(unfiltering->job, "'%s' is given for the start; 'stdclock exact' lists its states",
                 query->name);
    return rewrite(rewriter, query->if_start_alone);
}

/* A filter may hold in no reachable state but the start, though its form does not show that. */
static bool *filters_of_start(Job *job) {
    const Queries *queries = job->model->queries;
    bool *is_of_start = NEW(job->arena, bool, queries->all.count);
    Questions questions = {0};
    EACH (query, queries->all) {
        if (query->kind != QUERY_FILTER) continue;
        is_of_start[query - queries->all.at] = only_prints(query);
        if (!only_prints(query) && !(query->holds->uses & USES_TOTAL) &&
            !query->is_plainly_of_start)
            PUSH(job->arena, questions, {query, WANT_START_ALONE});
    }
    answer_questions(job, questions, NULL);
    EACH (question, questions) {
        bool is_alone = true;
        for (size_t d = 0; d < job->designs->count; d++)
            is_alone &= question->enclosures[d].value == 1;
        is_of_start[question->query - queries->all.at] = is_alone;
    }
    return is_of_start;
}

static void skip_unsimulated(Properties *properties) {
    Job *job = properties->job;
    const Model *model = job->model;
    Unfiltering unfiltering = {job, filters_of_start(job)};
    Rewriter rewriter = rewriter_new(job->arena, model->graph, without_filter, &unfiltering);
    const char *first = NULL;
    size_t kept = 0;
    for (size_t m = 0; m < model->measures.count; m++) {
        Expr formula = rewrite(&rewriter, properties->formulas[m]);
        const char *obstacle = formula_obstacle(job->arena, model, formula),
                   *name = model->measures.at[m].name;
        properties->formulas[m] = obstacle ? NULL : formula;
        kept += !obstacle;
        if (!obstacle) continue;
        const char *why = format(job->arena, "%s; use 'stdclock exact'", obstacle);
        if (model->has_objective && model->objective == m)
            fail(job->arena, STDCLOCK_BAD_MODEL, "the objective '%s' cannot be estimated: %s", name,
                 why);
        const char *warning = format(job->arena, "property '%s' is skipped: %s", name, why);
        job_warn(job, "%s", warning);
        if (!first) first = warning;
    }
    if (!kept) fail(job->arena, STDCLOCK_BAD_MODEL, "no property can be estimated; %s", first);
}

/* A part of a chain ends where it enters a closed class, and so cannot see if that class earns. */
bool is_query_of_part(const Properties *properties, const Query *query) {
    return !query->obstacle && !(properties->states && query->kind == QUERY_TOTAL);
}

bool is_given_by_part(const Properties *properties, size_t measure) {
    const Job *job = properties->job;
    if (!job->model->measures.at[measure].is_estimated) return false;
    Exprs read = leaves_of(job->arena, properties->formulas[measure], OP_TOTAL);
    return is_query_of_part(properties, query_of(job, read.at[0]));
}

Properties properties_plan(Job *job, double *states) {
    const Model *model = job->model;
    size_t count = model->measures.count, slots = model->queries->slots;
    Properties properties = {job, states, NEW(job->arena, Expr, count),
                             NEW(job->arena, bool, slots), NEW(job->arena, Slot, slots)};
    for (size_t m = 0; m < count; m++) properties.formulas[m] = model->measures.at[m].formula;
    if (!states) skip_unsimulated(&properties);
    for (size_t m = 0; m < count; m++) {
        if (!properties.formulas[m]) continue;
        if (is_given_by_part(&properties, m)) {
            properties.is_needed[m] = true;
            continue;
        }
        Exprs read = leaves_of(job->arena, properties.formulas[m], OP_TOTAL);
        EACH (total, read) {
            const Query *query = query_of(job, *total);
            if (is_query_of_part(&properties, query)) properties.is_needed[query->slot] = true;
        }
    }
    return properties;
}

void need_estimated_objective(const Job *job) {
    const Model *model = job->model;
    if (!model->queries || (!model->has_objective && model->parts.count)) return;
    const Measure *measure = &model->measures.at[model->has_objective ? model->objective : 0];
    if (measure->is_estimated) return;
    const char *obstacle = formula_obstacle(job->arena, model, measure->formula);
    if (obstacle)
        fail(job->arena, STDCLOCK_BAD_MODEL, "'%s' cannot be estimated: %s; use 'stdclock exact'",
             measure->name, obstacle);
    const char *why =
        measure->is_verdict ? "is true or false, and only a number can be compared: ask with =?"
        : measure->formula->uses & USES_TOTAL
            ? "is no mean over one kind of run, since its operators need different runs or it is "
              "not linear in them; 'stdclock run' and 'stdclock exact' rank designs by it"
            : "has no P, S or R operator, so there is nothing to simulate; use 'stdclock run'";
    fail(job->arena, STDCLOCK_BAD_MODEL, "%s: '%s' %s", model->name, measure->name, why);
}
