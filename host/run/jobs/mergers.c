/* Fills a kernel's input from the queues that feed its lanes. All lanes go side by side as far as
 * they can, since a row of the input has a value of each, and since each step of one merge waits
 * for the step before. */
#include <math.h>

#include "base/simd.h"
#include "run/jobs/queues.h"

enum { IN_REGISTERS = 4 };

typedef const double *Chosen[JOBS_IN_A_CALL][VISIT_LANES];

void merger_open(Merger *merger, const double **heads) {
    *merger = (Merger){heads, .bound = INFINITY};
}

void merger_add(Merger *merger, const JobQueue *queue, RecordForm form) {
    static const double NEVER[] = {INFINITY, 0};
    bool is_empty = queue->ready == queue->head;
    merger->bound = fmin(merger->bound, queue->bound);
    merger->heads[merger->queues++] = is_empty ? NEVER : queue->records + queue->head * form.width;
    merger->left += queue->ready - queue->head;
}

/* A job that is not ready comes after all that are, so no head passes the end of its queue. */
static inline const double *take_first(const double **heads, size_t queues, RecordForm form) {
    size_t first = 0;
    double time = *heads[0];
    for (size_t q = 1; q < queues; q++) {
        size_t is_earlier = *heads[q] < time;
        if (form.has_ranks && *heads[q] == time && time < INFINITY)
            is_earlier = heads[q][1] < heads[first][1];
        first += (q - first) & -is_earlier;
        time = *heads[q] < time ? *heads[q] : time;
    }
    heads[first] += form.width;
    return heads[first] - form.width;
}

static inline void choose_together(Merger *mergers, size_t lanes, size_t queues, RecordForm form,
                                   size_t count, Chosen chosen) {
    for (size_t i = 0; i < count; i++) {
        for (size_t l = 0; l < lanes; l++)
            chosen[i][l] = take_first(mergers[l].heads, queues, form);
        for (size_t l = lanes; l < VISIT_LANES; l++) chosen[i][l] = chosen[i][0];
    }
}

/* The usual merge, of so many lanes that their heads stay in registers. */
static inline __attribute__((always_inline)) void
merge_pairs(Merger *mergers, size_t width, size_t count, double *restrict input) {
    const double *one[IN_REGISTERS], *other[IN_REGISTERS];
    for (size_t l = 0; l < IN_REGISTERS; l++)
        one[l] = mergers[l].heads[0], other[l] = mergers[l].heads[1];
    for (size_t i = 0; i < count; i++, input += width * VISIT_LANES)
#pragma GCC unroll 4
        for (size_t l = 0; l < IN_REGISTERS; l++) {
            bool takes_other = *other[l] < *one[l];
            const double *record =
                __builtin_expect_with_probability(takes_other, 1, 0.5) ? other[l] : one[l];
            for (size_t k = 0; k < width; k++) input[k * VISIT_LANES + l] = record[k];
            other[l] += takes_other * width;
            one[l] += width - takes_other * width;
        }
    for (size_t l = 0; l < IN_REGISTERS; l++)
        mergers[l].heads[0] = one[l], mergers[l].heads[1] = other[l];
}

static void merge_all_pairs(Merger *mergers, size_t width, size_t count, double *input) {
    for (size_t l = 0; l < VISIT_LANES; l += IN_REGISTERS) {
        /* The compiler unrolls the usual cases. */
        if (width == 2) merge_pairs(mergers + l, 2, count, input + l);
        else if (width == 3) merge_pairs(mergers + l, 3, count, input + l);
        else if (width == 4) merge_pairs(mergers + l, 4, count, input + l);
        else merge_pairs(mergers + l, width, count, input + l);
    }
}

/* The first `lanes` have at least `count` jobs. The others get copies, which nothing uses. */
static void merge_together(Merger *mergers, size_t lanes, RecordForm form, size_t count,
                           double *restrict input) {
    Chosen chosen;
    RecordForm plain = {form.width};
    size_t queues = mergers->queues;
    /* The compiler unrolls the usual case. */
    if (queues == 3 && !form.has_ranks) choose_together(mergers, lanes, 3, plain, count, chosen);
    else choose_together(mergers, lanes, queues, form, count, chosen);
    for (size_t i = 0; i < count; i++)
        for (size_t k = 0; k < form.width; k++, input += VISIT_LANES)
            for (size_t l = 0; l < VISIT_LANES; l++) input[l] = chosen[i][l][k];
}

VECTORISED static void copy_together(Merger *mergers, size_t lanes, size_t values,
                                     double *restrict input) {
    const double *heads[VISIT_LANES];
    for (size_t l = 0; l < VISIT_LANES; l++) heads[l] = *mergers[l < lanes ? l : 0].heads;
    for (size_t i = 0; i < values; i++, input += VISIT_LANES)
        for (size_t l = 0; l < VISIT_LANES; l++) input[l] = heads[l][i];
    for (size_t l = 0; l < lanes; l++) *mergers[l].heads += values;
}

static void take_alone(Merger *merger, RecordForm form, size_t count, double *restrict input) {
    if (merger->queues == 1) {
        const double *values = *merger->heads;
        for (size_t i = 0; i < count * form.width; i++) input[i * VISIT_LANES] = values[i];
        *merger->heads += count * form.width;
        return;
    }
    for (size_t i = 0; i < count; i++) {
        const double *record = take_first(merger->heads, merger->queues, form);
        for (size_t k = 0; k < form.width; k++, input += VISIT_LANES) *input = record[k];
    }
}

void mergers_take(Merger *mergers, RecordForm form, const size_t *counts, double *input) {
    size_t lanes = 0, common = *counts;
    for (; lanes < VISIT_LANES && counts[lanes]; lanes++) common = smaller(common, counts[lanes]);
    if (lanes && mergers->queues == 1) copy_together(mergers, lanes, common * form.width, input);
    else if (lanes == VISIT_LANES && mergers->queues == 2 && !form.has_ranks)
        merge_all_pairs(mergers, form.width, common, input);
    else if (lanes) merge_together(mergers, lanes, form, common, input);
    for (size_t l = 0; l < VISIT_LANES; l++) {
        size_t done = l < lanes ? common : 0;
        if (counts[l] > done)
            take_alone(&mergers[l], form, counts[l] - done,
                       input + done * form.width * VISIT_LANES + l);
        mergers[l].left -= counts[l];
    }
}
