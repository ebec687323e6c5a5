/* From the expected totals of each design to its measures, and their errors. */
#include "solve/exact/measures.h"

#include "model/linear.h"
#include "model/walk.h"
#include "solve/enclosure.h"
#include "solve/exact/exact.h"

#include <math.h>
#include <string.h>

/* average(x) * elapsed is the integral of x, which is linear. */
static Expr cancel_elapsed(Rewriter *rewriter, Expr e) {
    e = rewrite_operands(rewriter, e);
    if (e->op != OP_MULTIPLY) return e;
    return e->a->op == OP_DIVIDE && e->a->b == e->b && e->b->op == OP_TOTAL   ? e->a->a
           : e->b->op == OP_DIVIDE && e->b->b == e->a && e->a->op == OP_TOTAL ? e->b->a
                                                                              : e;
}

static Expr simplified(Arena *arena, const Model *model, Expr measure) {
    Rewriter rewriter = rewriter_new(arena, model->graph, cancel_elapsed, NULL);
    return rewrite(&rewriter, measure);
}

bool is_solvable(Arena *arena, const Model *model, Expr measure) {
    return !model_terminates(model) ||
           is_linear(arena, simplified(arena, model, measure), USES_TOTAL,
                     model->stop ? NULL : leaf(model->graph, OP_TOTAL, TYPE_REAL, 0));
}

Tape *linear_measures(Arena *arena, const Model *model) {
    Exprs values = {0};
    EACH (measure, model->measures) {
        PUSH(arena, values, simplified(arena, model, measure->value));
        if (!is_solvable(arena, model, measure->value))
            fail(arena, STDCLOCK_BAD_MODEL,
                 "%s: 'exact' cannot give '%s': it is not linear in the totals, so its mean over "
                 "replications does not "
                 "follow from theirs; use 'stdclock run'",
                 model->name, measure->name);
    }
    return tape_new(arena, values.at, values.count);
}

typedef struct {
    const Model *model;
    const Tape *tape;
    double *memory;
    const Answer *answers;
    DesignRows designs;
    size_t rows;
    double time;
    size_t moved;   /* a total that is off by its error, or SIZE_MAX */
    size_t rounded; /* one that is off by rounding, or SIZE_MAX */
} Reading;

static void read_total(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    Reading *at = data;
    if (leaf->op != OP_TOTAL) {
        read_design(&at->designs, leaf, index, rows, out);
        return;
    }
    double time = at->model->totals.at[leaf->index].kind == TOTAL_FINAL ? 1 : at->time;
    for (size_t i = 0; i < rows; i++) {
        const Answer *answer = &at->answers[at->designs.first + i];
        double error = leaf->index == at->moved && answer->cut ? answer->errors[leaf->index] : 0;
        if (leaf->index == at->rounded) error = SOLVED_ROUNDING * answer->totals[leaf->index];
        out[i] = (answer->totals[leaf->index] + error) * time;
    }
}

static void evaluate(Reading *at) { tape_run(at->tape, at->memory, at->rows, read_total, at); }

static double value_of(const Reading *at, size_t measure, size_t row) {
    return tape_result(at->tape, at->memory, measure)[row] + 0.0;
}

static void take_means(Reading at, Estimates *estimates) {
    evaluate(&at);
    for (size_t m = 0; m < at.model->measures.count; m++)
        for (size_t i = 0; i < at.rows; i++) {
            double value =
                has_values(&at.answers[at.designs.first + i]) ? value_of(&at, m, i) : NAN;
            estimates->measures[m].mean[at.designs.first + i] = isfinite(value) ? value : NAN;
            estimates->measures[m].half_width[at.designs.first + i] = isfinite(value) ? 0 : NAN;
        }
}

static void warn_of_growth(Job *job, Reading at, const Estimates *estimates) {
    double time = at.time;
    at.time *= 2;
    evaluate(&at);
    for (size_t m = 0; m < at.model->measures.count; m++)
        for (size_t i = 0; i < at.rows; i++) {
            double value = value_of(&at, m, i);
            if (fabs(value - estimates->measures[m].mean[at.designs.first + i]) >
                1e-9 * fabs(value))
                job_warn(job,
                         "'%s' grows with the length of a run; it is given for a time of %s, which "
                         "--time changes",
                         at.model->measures.at[m].name, show_number(job->arena, time));
        }
}

static bool reads_total(Arena *arena, Expr measure, size_t total) {
    Exprs leaves = leaves_of(arena, measure, OP_TOTAL);
    EACH (read, leaves)
        if ((*read)->index == total) return true;
    return false;
}

/* Adds how far the error of one total moves each measure. A minimum or a comparison could hide a
 * total that has no value, so that is passed on here. */
static void add_error(Arena *arena, Reading at, size_t total, Estimates *estimates) {
    at.moved = total;
    evaluate(&at);
    for (size_t m = 0; m < at.model->measures.count; m++) {
        if (!reads_total(arena, at.model->measures.at[m].value, total)) continue;
        MeasureEstimates *measure = &estimates->measures[m];
        for (size_t i = 0, design = at.designs.first; i < at.rows; i++, design++) {
            const Answer *answer = &at.answers[design];
            if (!answer->cut) continue;
            if (isnan(answer->totals[total])) measure->mean[design] = NAN;
            double moved = fabs(value_of(&at, m, i) - measure->mean[design]);
            if (isnan(answer->errors[total])) moved = NAN;
            if (!(moved <= UNSEEN_ERROR * fabs(measure->mean[design])))
                measure->half_width[design] += moved;
        }
    }
}

/* A property may be a small difference of large totals, and so be mostly their rounding. */
static void add_rounding(Reading at, size_t total, Estimates *estimates) {
    at.rounded = total;
    evaluate(&at);
    for (size_t m = 0; m < at.model->measures.count; m++) {
        MeasureEstimates *measure = &estimates->measures[m];
        for (size_t i = 0, design = at.designs.first; i < at.rows; i++, design++)
            measure->half_width[design] +=
                rounding_to_show(measure->mean[design], value_of(&at, m, i));
    }
}

static bool has_cut(const Reading *at) {
    for (size_t i = 0; i < at->rows; i++)
        if (at->answers[at->designs.first + i].cut) return true;
    return false;
}

Estimates *compute_measures(Job *job, Arena *arena, const Tape *tape, const Answer *answers) {
    const Model *model = job->model;
    Estimates *estimates = estimates_new(arena, model, group_of_all(job->designs));
    Arena *scratch = arena_child(arena);
    double given = job_lengths(job).time;
    double time = model_terminates(model) ? 1
                  : !isnan(given)         ? given
                  : model->periods.count  ? model_cycle(model)
                                          : 1;
    Reading at = {model,
                  tape,
                  NEW(scratch, double, tape_room(tape)),
                  answers,
                  .time = time,
                  .moved = SIZE_MAX,
                  .rounded = SIZE_MAX};
    for (size_t first = 0; first < job->designs->count; first += TAPE_ROWS) {
        at.designs = (DesignRows){estimates->group, first};
        at.rows = smaller(TAPE_ROWS, job->designs->count - first);
        take_means(at, estimates);
        if (!model_terminates(model) && isnan(given)) warn_of_growth(job, at, estimates);
        for (size_t t = 0; t < model->totals.count && has_cut(&at); t++)
            add_error(scratch, at, t, estimates);
        for (size_t t = 1; t < model->totals.count && model->is_part; t++)
            add_rounding(at, t, estimates);
    }
    arena_free(scratch);
    return estimates;
}
