/* Evaluates the formulas of properties, from an enclosure of each query at the start. */
#include "solve/properties.h"

#include "model/walk.h"
#include "solve/exact/checker.h"

#include <string.h>

typedef struct {
    const Properties *properties;
    Job *job;
    Results *results;
    /* For each query, what the whole chain was asked of it, or NULL. */
    const Question **values, **kinds;
} Conclusion;

/* One property, in every design. */
typedef struct {
    const Measure *measure;
    Evaluator evaluator;
    const double **plain; /* for each input that is no query, its value in each design */
    double *widening;     /* for each that is, of its interval */
    Enclosure *enclosures;
    double *rounding; /* of a solved value, where it shows */
    bool *is_open;    /* whether the graph of the chain might settle what is undecided */
} Evaluation;

static const Query *query_at(const Conclusion *conclusion, size_t number) {
    return &conclusion->job->model->queries->all.at[number];
}

static Enclosure query_enclosure(const Conclusion *conclusion, size_t number, size_t design,
                                 double widening) {
    if (conclusion->values[number]) return conclusion->values[number]->enclosures[design];
    const Properties *properties = conclusion->properties;
    const Query *query = query_at(conclusion, number);
    Enclosure enclosure = slot_enclosure(&properties->slots[query->slot], query, design, widening);
    const Question *asked = conclusion->kinds[number];
    Enclosure kind = asked ? asked->enclosures[design] : enclosure_of(NAN);
    if (kind.low == -INFINITY && kind.high == INFINITY) return enclosure;
    enclosure = enclosure_within(enclosure, kind);
    enclosure.is_blind = false;
    enclosure.is_sampled &= !is_certain(kind);
    return enclosure;
}

static Evaluation evaluation_new(const Conclusion *conclusion, size_t measure) {
    const Properties *properties = conclusion->properties;
    Job *job = conclusion->job;
    Arena *arena = job->arena;
    Evaluator evaluator = evaluator_new(arena, properties->formulas[measure]);
    size_t inputs = evaluator.inputs.count, queries = 0;
    Evaluation evaluation = {
        &job->model->measures.at[measure],          evaluator,
        NEW(arena, const double *, inputs),         NEW(arena, double, inputs),
        NEW(arena, Enclosure, job->designs->count), NEW(arena, double, job->designs->count),
        NEW(arena, bool, job->designs->count)};
    EACH (input, evaluator.inputs) queries += (*input)->op == OP_TOTAL;
    for (size_t k = 0; k < inputs; k++) {
        Expr input = evaluator.inputs.at[k];
        if (input->op != OP_TOTAL) {
            evaluation.plain[k] = group_values(arena, group_of_all(job->designs), 0, input);
        } else if (!properties->states) {
            const Slot *slot = &properties->slots[query_at(conclusion, input->index)->slot];
            evaluation.widening[k] =
                joint_widening(job->options->confidence, queries, slot->batches);
        }
    }
    return evaluation;
}

static void evaluate(const Conclusion *conclusion, Evaluation *evaluation) {
    Evaluator *evaluator = &evaluation->evaluator;
    evaluator->has_tied = false;
    for (size_t d = 0; d < conclusion->job->designs->count; d++) {
        for (size_t k = 0; k < evaluator->inputs.count; k++)
            evaluator->enclosures[k] =
                evaluation->plain[k] ? enclosure_of(evaluation->plain[k][d])
                                     : query_enclosure(conclusion, evaluator->inputs.at[k]->index,
                                                       d, evaluation->widening[k]);
        bool had_tied = evaluator->has_tied;
        evaluator->has_tied = false;
        evaluation->enclosures[d] = evaluator_run(evaluator);
        evaluation->is_open[d] = isnan(evaluation->enclosures[d].value) || evaluator->has_tied;
        evaluator->has_tied |= had_tied;
        if (conclusion->properties->states && !evaluation->measure->is_verdict)
            evaluation->rounding[d] =
                evaluator_rounding(evaluator, evaluation->enclosures[d].value);
    }
}

typedef LIST(Evaluation) Evaluations;

/* Asks for the values that no part gives; or for the kinds of the others, where they may help. */
static void ask_chain(Conclusion *conclusion, Evaluations evaluations, Want want) {
    Job *job = conclusion->job;
    size_t queries = job->model->queries->all.count, designs = job->designs->count;
    bool **asked = NEW(job->arena, bool *, queries);
    EACH (evaluation, evaluations)
        EACH (input, evaluation->evaluator.inputs) {
            if ((*input)->op != OP_TOTAL) continue;
            size_t q = (*input)->index;
            bool is_of_part = is_query_of_part(conclusion->properties, query_at(conclusion, q));
            if (is_of_part != (want == WANT_KIND)) continue;
            for (size_t d = 0; d < designs; d++) {
                if (want == WANT_KIND && !evaluation->is_open[d]) continue;
                if (!asked[q]) asked[q] = NEW(job->arena, bool, designs);
                asked[q][d] = true;
            }
        }
    Questions questions = {0};
    for (size_t q = 0; q < queries; q++)
        if (asked[q]) PUSH(job->arena, questions, {query_at(conclusion, q), want, asked[q]});
    answer_questions(job, questions, conclusion->properties->states);
    const Question **replies = want == WANT_KIND ? conclusion->kinds : conclusion->values;
    EACH (question, questions) replies[question->query - query_at(conclusion, 0)] = question;
}

/* Whether some estimate that it reads has an interval. */
static bool has_interval(const Conclusion *conclusion, const Evaluation *evaluation,
                         size_t design) {
    const Properties *properties = conclusion->properties;
    if (!properties->states) return true;
    EACH (input, evaluation->evaluator.inputs) {
        if ((*input)->op != OP_TOTAL || conclusion->values[(*input)->index]) continue;
        const Slot *slot = &properties->slots[query_at(conclusion, (*input)->index)->slot];
        if (slot->estimates.half_width[design] > 0) return true;
    }
    return false;
}

static void store(const Conclusion *conclusion, const Evaluation *evaluation,
                  MeasureEstimates *out) {
    for (size_t d = 0; d < conclusion->job->designs->count; d++) {
        Enclosure enclosure = evaluation->enclosures[d];
        double width = fmax(enclosure.high - enclosure.value, enclosure.value - enclosure.low);
        if (!has_interval(conclusion, evaluation, d)) width = evaluation->rounding[d];
        out->mean[d] = isfinite(enclosure.value) ? enclosure.value + 0.0 : NAN;
        out->half_width[d] = isfinite(enclosure.value) && isfinite(width) ? width : NAN;
        out->doubts[d] = isinf(enclosure.value) && is_certain(enclosure) ? DOUBT_INFINITE : 0;
    }
}

/* " in 3 of 10 designs (such as k=2)", or "" for the only design. */
static const char *where(const Job *job, size_t count, size_t example) {
    if (job->designs->count == 1) return "";
    return format(job->arena, " in %s of %s designs (%s%s)", show_count(job->arena, (double)count),
                  show_count(job->arena, (double)job->designs->count), count > 1 ? "such as " : "",
                  design_text(job->arena, job->designs, example));
}

static const char *why_unsolved(const Conclusion *conclusion, const Evaluation *evaluation,
                                size_t design) {
    EACH (input, evaluation->evaluator.inputs) {
        if ((*input)->op != OP_TOTAL) continue;
        if (isnan(query_enclosure(conclusion, (*input)->index, design, 1).value))
            return "an operator in it has no value";
        const Question *asked = conclusion->kinds[(*input)->index];
        if (asked && asked->trouble)
            return format(conclusion->job->arena,
                          "a value is nearer to its bound than the solver can tell; %s",
                          asked->trouble);
    }
    return "a value is undefined, or nearer to its bound than the solver can tell";
}

/* What is known of the first of its queries that is not certain. */
static const char *why_undecided(const Conclusion *conclusion, const Evaluation *evaluation,
                                 size_t design) {
    Arena *arena = conclusion->job->arena;
    const Evaluator *evaluator = &evaluation->evaluator;
    if (conclusion->properties->states) return why_unsolved(conclusion, evaluation, design);
    for (size_t k = 0; k < evaluator->inputs.count; k++) {
        if (evaluation->plain[k]) continue;
        size_t number = evaluator->inputs.at[k]->index;
        Enclosure enclosure = query_enclosure(conclusion, number, design, evaluation->widening[k]);
        if (is_certain(enclosure)) continue;
        const Slot *slot = &conclusion->properties->slots[query_at(conclusion, number)->slot];
        bool is_cut = slot->cut_off && slot->cut_off[design] > 0;
        if (slot_is_suspect(slot, design))
            return "the interval of its operator is not to be trusted; use 'stdclock exact', or a "
                   "much longer run";
        const char *range =
            isinf(enclosure.high - enclosure.low)
                ? "has no interval"
                : format(arena, "is between %.6g and %.6g",
                         enclosure.low == LEAST_CHANCE ? 0 : enclosure.low, enclosure.high);
        return format(arena, "%s %s; %s, or 'stdclock exact', may settle it%s",
                      evaluation->widening[k] > 1 ? "one of its operators" : "its operator", range,
                      is_cut ? "a higher --cap" : "a longer run",
                      enclosure.is_chance &&
                              (enclosure.is_blind || enclosure.low == 0 || enclosure.high == 1)
                          ? ", but no run shows that a chance is just 0 or 1"
                          : "");
    }
    return "it compares something undefined";
}

static void report_chain(const Conclusion *conclusion, const Evaluation *evaluation,
                         bool *is_explained) {
    Job *job = conclusion->job;
    const char *name = evaluation->measure->name;
    bool has_tied = evaluation->evaluator.has_tied;
    EACH (input, evaluation->evaluator.inputs) {
        const Question *asked =
            (*input)->op == OP_TOTAL ? conclusion->values[(*input)->index] : NULL;
        if (!asked) continue;
        has_tied |= asked->has_tied;
        *is_explained |= asked->trouble != NULL;
        if (asked->trouble) job_warn(job, "'%s' has no value: %s", name, asked->trouble);
        if (!asked->listing) continue;
        const char *design = design_text(job->arena, job->designs, 0);
        results_note(conclusion->results, "The filter of '%s'%s shows %s.", name,
                     job->designs->count > 1 ? format(job->arena, ", for %s,", design) : "",
                     asked->listing);
    }
    if (has_tied)
        job_warn(job, "'%s' compares numbers that agree to 13 digits, and takes them to be equal",
                 name);
}

static bool is_precise(const Job *job, double mean, double half_width) {
    return half_width <= job->options->precision * fabs(mean);
}

static bool is_judged_for_precision(const Job *job, const Measure *measure) {
    const Model *model = job->model;
    return !isnan(job->options->precision) &&
           (!model->has_objective || measure == &model->measures.at[model->objective]);
}

static void report(const Conclusion *conclusion, const Evaluation *evaluation,
                   const MeasureEstimates *estimates) {
    Job *job = conclusion->job;
    const char *name = evaluation->measure->name;
    bool is_explained = false;
    report_chain(conclusion, evaluation, &is_explained);
    size_t infinite = 0, undefined = 0, unbounded = 0, imprecise = 0;
    size_t first_infinite = 0, first_undefined = 0, first_unbounded = 0;
    for (size_t d = job->designs->count; d-- > 0;) {
        double mean = estimates->mean[d], width = estimates->half_width[d];
        if (estimates->doubts[d] & DOUBT_INFINITE) infinite++, first_infinite = d;
        else if (isnan(mean)) undefined++, first_undefined = d;
        else if (isnan(width)) unbounded++, first_unbounded = d;
        imprecise += !isnan(mean) && !is_precise(job, mean, width);
    }
    if (infinite)
        job_warn(job, "'%s' is %s%s", name,
                 evaluation->enclosures[first_infinite].value > 0 ? "infinite"
                                                                  : "infinite and negative",
                 where(job, infinite, first_infinite));
    if (undefined && !is_explained && evaluation->measure->is_verdict)
        job_warn(job, "'%s' is undecided%s: %s", name, where(job, undefined, first_undefined),
                 why_undecided(conclusion, evaluation, first_undefined));
    else if (undefined && !is_explained)
        job_warn(job,
                 "'%s' is undefined%s: a value in it is undefined or undecided, or its arithmetic "
                 "has no result",
                 name, where(job, undefined, first_undefined));
    if (unbounded)
        job_warn(job,
                 "'%s' has no interval%s: an operator in it has none to trust, or it divides by "
                 "what may be 0",
                 name, where(job, unbounded, first_unbounded));
    if (conclusion->properties->states || !is_judged_for_precision(job, evaluation->measure) ||
        !imprecise)
        return;
    conclusion->results->is_imprecise = true;
    job_warn(job,
             "--precision was not reached: it applies to each operator of '%s', and not to "
             "what they come to; ask for a finer one",
             name);
}

/* The question whose trouble leaves the property with no value in any design, or NULL. */
static const Question *fatal_trouble(const Conclusion *conclusion, const Evaluation *evaluation) {
    for (size_t d = 0; d < conclusion->job->designs->count; d++)
        if (!isnan(evaluation->enclosures[d].value)) return NULL;
    EACH (input, evaluation->evaluator.inputs) {
        const Question *asked =
            (*input)->op == OP_TOTAL ? conclusion->values[(*input)->index] : NULL;
        if (asked && asked->trouble) return asked;
    }
    return NULL;
}

static void fail_if_all_troubled(const Conclusion *conclusion, Evaluations evaluations) {
    const Job *job = conclusion->job;
    if (!evaluations.count || evaluations.count < conclusion->results->model->measures.count)
        return;
    EACH (evaluation, evaluations)
        if (!fatal_trouble(conclusion, evaluation)) return;
    const Question *first = fatal_trouble(conclusion, evaluations.at);
    fail(job->arena, first->status, "%s: '%s' has no value: %s", job->model->name,
         evaluations.at->measure->name, first->trouble);
}

/* Each chance in the formula may be off by the share of replications that the cap left open. */
static void widen_for_cap(const Conclusion *conclusion, size_t measure, const Slot *slot,
                          MeasureEstimates *estimates) {
    Job *job = conclusion->job;
    size_t count = job->designs->count;
    Evaluator evaluator = evaluator_new(job->arena, conclusion->properties->formulas[measure]);
    const double **plain = NEW(job->arena, const double *, evaluator.inputs.count);
    for (size_t k = 0; k < evaluator.inputs.count; k++)
        if (evaluator.inputs.at[k]->op != OP_TOTAL)
            plain[k] =
                group_values(job->arena, group_of_all(job->designs), 0, evaluator.inputs.at[k]);
    estimates->half_width =
        memcpy(NEW(job->arena, double, count), estimates->half_width, count * sizeof(double));
    bool is_imprecise = false;
    for (size_t d = 0; d < count; d++) {
        if (slot->cut_off[d] == 0) continue;
        for (size_t k = 0; k < evaluator.inputs.count; k++)
            evaluator.enclosures[k] =
                plain[k] ? enclosure_of(plain[k][d]) : (Enclosure){0, 0, slot->cut_off[d]};
        Enclosure open = evaluator_run(&evaluator);
        estimates->half_width[d] += open.high - open.low;
        is_imprecise |= !is_precise(job, estimates->mean[d], estimates->half_width[d]);
    }
    const Measure *own = &job->model->measures.at[measure];
    if (!is_imprecise || !is_judged_for_precision(job, own)) return;
    conclusion->results->is_imprecise = true;
    job_warn(job, "--precision was not reached for '%s', since the cap left replications undecided",
             own->name);
}

/* Of a property that a part gives as a whole. Rounding may take a sum of chances past 1. */
static MeasureEstimates from_part(const Conclusion *conclusion, size_t measure) {
    const Properties *properties = conclusion->properties;
    const Slot *slot = &properties->slots[measure];
    MeasureEstimates estimates = slot->estimates;
    if (slot->cut_off) widen_for_cap(conclusion, measure, slot, &estimates);
    Expr formula = properties->formulas[measure];
    bool is_chance =
        formula->op == OP_TOTAL && query_at(conclusion, formula->index)->is_probability;
    for (size_t d = 0; properties->states && is_chance && d < conclusion->job->designs->count; d++)
        if (estimates.mean[d] > 1) estimates.mean[d] = 1;
    return estimates;
}

/* The model with only the measures that the command gives. */
static const Model *shown_model(const Properties *properties) {
    const Model *whole = properties->job->model;
    Model *shown = NEW(properties->job->arena, Model, 1);
    *shown = *whole;
    shown->measures.count = shown->measures.room = 0;
    for (size_t m = 0; m < whole->measures.count; m++) {
        if (m == whole->objective) shown->objective = shown->measures.count;
        if (properties->formulas[m])
            PUSH(properties->job->arena, shown->measures, whole->measures.at[m]);
    }
    return shown;
}

Estimates *properties_conclude(const Properties *properties, Results *results) {
    Job *job = properties->job;
    const Model *whole = job->model;
    size_t queries = whole->queries->all.count;
    Conclusion conclusion = {properties, job, results, NEW(job->arena, const Question *, queries),
                             NEW(job->arena, const Question *, queries)};
    Evaluations evaluations = {0};
    for (size_t m = 0; m < whole->measures.count; m++)
        if (properties->formulas[m] && !is_given_by_part(properties, m))
            PUSH(job->arena, evaluations, evaluation_new(&conclusion, m));
    ask_chain(&conclusion, evaluations, WANT_VALUE);
    EACH (evaluation, evaluations) evaluate(&conclusion, evaluation);
    ask_chain(&conclusion, evaluations, WANT_KIND);
    results->model = shown_model(properties);
    fail_if_all_troubled(&conclusion, evaluations);
    Estimates *all = estimates_new(job->arena, results->model, group_of_all(job->designs));
    MeasureEstimates *out = all->measures;
    Evaluation *evaluation = evaluations.at;
    for (size_t m = 0; m < whole->measures.count; m++) {
        if (!properties->formulas[m]) continue;
        if (is_given_by_part(properties, m)) {
            *out++ = from_part(&conclusion, m);
            continue;
        }
        evaluate(&conclusion, evaluation);
        store(&conclusion, evaluation, out);
        report(&conclusion, evaluation++, out++);
    }
    for (size_t s = 0; s < whole->queries->slots; s++)
        for (size_t d = 0; properties->slots[s].unstable && d < job->designs->count; d++)
            all->unstable[d] |= properties->slots[s].unstable[d];
    return all;
}
