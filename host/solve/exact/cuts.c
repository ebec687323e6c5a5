/* Tells the user how chains with no bound were cut, and which designs have no answer. */
#include "solve/exact/answer.h"

#include <math.h>

/* The designs of which one thing is to be said. It is said in full of one. */
typedef struct {
    size_t count, design;
    const Answer *answer;
} Case;

/* The largest chain stands for all. */
static void add_to(Case *kind, const Answer *answers, size_t design) {
    if (kind->count++ && answers[design].states <= kind->answer->states) return;
    kind->design = design;
    kind->answer = &answers[design];
}

/* "the design", "the design agents=9" or "3 designs, such as agents=9". */
static const char *designs_of(Job *job, Case kind) {
    const char *design = design_text(job->arena, job->designs, kind.design);
    if (job->designs->count == 1) return "the design";
    if (kind.count == 1) return format(job->arena, "the design %s", design);
    return format(job->arena, "%s designs, such as %s", show_count(job->arena, (double)kind.count),
                  design);
}

/* " in the design agents=9", or nothing if there is only one. */
static const char *in_designs(Job *job, Case kind) {
    return job->designs->count == 1 ? "" : format(job->arena, " in %s", designs_of(job, kind));
}

/* Each property of a model with parts has a chain of its own. */
static const char *part_of(Job *job) {
    const Model *model = job->model;
    if (!model->is_part) return "";
    return format(job->arena, "for '%s'%s, ", model->measures.at[0].name,
                  model_shown_measures(model) > 1 ? " and others" : "");
}

static const char *what_was_kept(Job *job, const Answer *answer) {
    const Cut *cut = answer->cut;
    Text text = text_new(job->arena);
    text_print(&text, "%s states were kept", show_count(job->arena, (double)answer->states));
    for (size_t m = 0; m < smaller(cut->marks, MOST_MARKS); m++)
        text_print(&text, "%s'%s' as far as %.0f", m ? ", " : ", with ", cut->farthest[m].name,
                   cut->farthest[m].value);
    if (cut->marks > MOST_MARKS) text_print(&text, " and %zu more", cut->marks - MOST_MARKS);
    if (model_terminates(job->model))
        text_print(&text,
                   "; the chance of passing the cut is %.2g, which bounds the error of any "
                   "probability",
                   cut->lost);
    else text_print(&text, "; the share of time at the cut is %.2g", cut->lost);
    return text.at;
}

static void report_settled(Job *job, Case kind, double error) {
    job_warn(
        job,
        "%sthe chain has no bound and was cut%s: %s. Relative errors are estimated at %.1g or less",
        part_of(job), in_designs(job, kind), what_was_kept(job, kind.answer),
        fmax(error, UNSEEN_ERROR));
}

static void report_unsettled(Job *job, Case kind, double tolerance) {
    job_warn(job,
             "%sthe chain has no bound, and %s came before the tolerance of %g%s: %s. "
             "Only values that were settling are given, each with an estimate of its error; the "
             "queues may be too many, the design unstable or close to it, a rare outage or batch "
             "too long for the cut, or a mean infinite",
             part_of(job),
             kind.answer->cut->is_out_of_work ? "a limit of the solver"
                                              : "the limit on states (--max-states)",
             tolerance, in_designs(job, kind), what_was_kept(job, kind.answer));
}

static void report_seeming(Job *job, Case kind) {
    job_warn(job,
             "%sno values are given for %s, which seem%s unstable, or too close to it to solve: "
             "'%s' keeps near the cut however far out that is; %s",
             part_of(job), designs_of(job, kind), kind.count == 1 ? "s" : "",
             kind.answer->cut->growing, what_was_kept(job, kind.answer));
}

static void report_unstable(Job *job, Case kind) {
    bool may_be_counter = kind.answer->cut->is_only_counted && !job->model->is_part;
    job_warn(job,
             "%sno values are given for %s, which %s unstable: when '%s' is far out, it grows at "
             "least as fast as it shrinks%s%s",
             part_of(job), designs_of(job, kind), kind.count == 1 ? "is" : "are",
             kind.answer->cut->growing,
             model_terminates(job->model) ? ", so a replication has no finite mean length" : "",
             may_be_counter ? "; no event reads it, so make it a 'counter'" : "");
}

static void report_unreached(Job *job, Case kind) {
    Mark mark = kind.answer->cut->unreached;
    job_warn(job,
             "%sthe model changes where '%s' is about %.3g, which is beyond the cut%s; the "
             "values and their errors leave out what happens there, which may even be unstable",
             part_of(job), mark.name, mark.value, in_designs(job, kind));
}

static void report_unseen(Job *job, Case kind) {
    job_warn(job,
             "%ssomething that is measured never happens within the cut%s, but may beyond it; "
             "the values that depend on it count it as 0, and their errors are unknown",
             part_of(job), in_designs(job, kind));
}

static void report_overflow(Job *job, Case kind) {
    job_warn(job, "%sa mean did not stay finite as the cut moved out%s, and is not given",
             part_of(job), in_designs(job, kind));
}

void report_cuts(Job *job, const Answer *answers, double tolerance) {
    Case verdicts[CUT_UNSTABLE + 1] = {0}, unreached = {0}, unseen = {0}, overflow = {0};
    double error = 0;
    for (size_t d = 0; d < job->designs->count; d++) {
        const Cut *cut = answers[d].cut;
        if (!cut) continue;
        add_to(&verdicts[cut->verdict], answers, d);
        if (is_unstable(cut->verdict)) continue;
        if (cut->verdict == CUT_SETTLED) error = fmax(error, cut->error);
        if (cut->unreached.name) add_to(&unreached, answers, d);
        if (cut->has_unseen) add_to(&unseen, answers, d);
        if (cut->has_overflow) add_to(&overflow, answers, d);
    }
    if (verdicts[CUT_SETTLED].count) report_settled(job, verdicts[CUT_SETTLED], error);
    if (verdicts[CUT_UNSETTLED].count) report_unsettled(job, verdicts[CUT_UNSETTLED], tolerance);
    if (verdicts[CUT_SEEMS_UNSTABLE].count) report_seeming(job, verdicts[CUT_SEEMS_UNSTABLE]);
    if (verdicts[CUT_UNSTABLE].count) report_unstable(job, verdicts[CUT_UNSTABLE]);
    if (unreached.count) report_unreached(job, unreached);
    if (unseen.count) report_unseen(job, unseen);
    if (overflow.count) report_overflow(job, overflow);
}
