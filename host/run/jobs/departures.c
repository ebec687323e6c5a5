/* What the host takes from a tile that has been run: the jobs that go on, the values for
 * histograms, and any fault. */
#include <math.h>

#include "run/jobs/desk.h"

static bool is_taken(const Sitting *sitting, size_t lane) {
    return design_at(sitting, sitting->tile, lane) != NO_DESIGN;
}

static JobQueue *queue_of(const Sitting *sitting, size_t lane, const Link *link) {
    size_t seat = sitting->tile * VISIT_LANES + lane;
    return &sitting->own->queues[seat * sitting->station->outlets.count + link->outlet];
}

/* Where the first lane's first job has the value, and how far apart the jobs are. */
static const double *field_in(const Sitting *sitting, Field field, size_t *gap) {
    const VisitCall *call = &sitting->call;
    *gap = field.is_output ? sitting->station->code->outputs * VISIT_LANES : call->input_gap;
    return sitting->desk->memory + (field.is_output ? call->output : call->input) +
           field.place * VISIT_LANES;
}

static bool take_samples(const Sitting *sitting, size_t number, size_t lane) {
    const JobPaths *run = sitting->desk->run;
    const Station *station = sitting->station;
    Ledger *ledger = &sitting->own->ledgers[sitting->tile];
    size_t time_gap, gap;
    const double *times = field_in(sitting, station->samplings.at[number].time, &time_gap) + lane;
    const double *values = field_in(sitting, station->samplings.at[number].value, &gap) + lane;
    for (size_t job = 0; job < sitting->counts[lane]; job++) {
        if (!(times[job * time_gap] <= last_time(run))) continue;
        size_t interval = interval_from(run, run->interval, times[job * time_gap]);
        size_t row = (interval - run->interval) * station->samplings.count + number;
        if (!ledger_reach(run, ledger, station, interval) ||
            !histogram_add(&ledger->histograms[row * VISIT_LANES + lane], values[job * gap]))
            return false;
    }
    return true;
}

static void look_for_fault(const Sitting *sitting, size_t lane) {
    const Station *station = sitting->station;
    double found[FAULT_COLUMNS];
    for (size_t i = 0; i < FAULT_COLUMNS; i++)
        found[i] = state_of(sitting)[(station->fault + i) * VISIT_LANES + lane];
    if (!(found[FAULT_TIME] <= last_time(sitting->desk->run))) return;
    Mishap mishap = {{TROUBLE_FAULT, .design = design_at(sitting, sitting->tile, lane),
                      .time = found[FAULT_TIME], .path = sitting->path},
                     {&station->checks.at[(size_t)found[FAULT_CHECK]]}};
    for (size_t i = 0; i < LENGTH(mishap.fault.values); i++)
        mishap.fault.values[i] = found[FAULT_VALUES + i];
    note_mishap(sitting->desk->run, sitting->desk->worker, mishap);
}

static void send_rows(const Sitting *sitting, const Link *link, const size_t *counts) {
    const Desk *desk = sitting->desk;
    RecordForm form = form_at(desk->run->network, link->to);
    for (size_t k = 0; k < form.width; k++)
        desk->fields[k] = field_in(sitting, link->fields[k], &desk->gaps[k]);
    for (size_t l = 0; l < VISIT_LANES; l++) {
        bool is_wanted =
            is_taken(sitting, l) && !sitting->own->is_overloaded[sitting->tile * VISIT_LANES + l];
        if (is_wanted && !queue_add(queue_of(sitting, l, link), form, desk->fields, desk->gaps,
                                    counts[l], last_time(desk->run)))
            note_lack_of_memory(sitting, l);
        for (size_t k = 0; k < form.width; k++) desk->fields[k]++;
    }
}

/* A job that has left stays with its server until another job takes that. This takes those that
 * have left by the bounds, and writes a further row of output for each server. */
static size_t flush_servers(const Sitting *sitting) {
    const Network *network = sitting->desk->run->network;
    const StationCode *code = sitting->station->code;
    size_t servers = 1 + sitting->seating->tiles.at[sitting->tile].later_servers;
    size_t width = form_at(network, sitting->station->sorted->to).width;
    for (size_t s = 0; s < servers; s++) {
        size_t place = s ? code->kept + (s - 1) * (1 + code->carried)
                         : kept_place(network, code->first_server);
        double *times = state_of(sitting) + place * VISIT_LANES, *values = times + VISIT_LANES;
        double *output = sitting->desk->memory + sitting->call.output +
                         (sitting->call.jobs + s) * code->outputs * VISIT_LANES;
        for (size_t i = VISIT_LANES; i < width * VISIT_LANES; i++) output[i] = times[i];
        for (size_t l = 0; l < VISIT_LANES; l++) {
            bool has_left = (times[l] <= sitting->bounds[l]) & (values[l] != NO_JOB);
            output[l] = has_left ? times[l] : INFINITY;
            values[l] = has_left ? NO_JOB : values[l];
        }
    }
    return servers;
}

double bound_after(const Sitting *sitting, size_t lane, const Link *link) {
    const Network *network = sitting->desk->run->network;
    if (!link->is_eager) return sitting->bounds[lane];
    size_t first = kept_place(network, sitting->station->code->first_server);
    double opening = state_of(sitting)[first * VISIT_LANES + lane];
    return fmax(sitting->bounds[lane], opening * (1 - 0x1p-52));
}

/* The jobs that wait for the clock are limited as those on a calendar are. */
static void release_lane(const Sitting *sitting, size_t lane, const Link *link) {
    JobQueue *queue = queue_of(sitting, lane, link);
    double bound = bound_after(sitting, lane, link);
    queue_release(queue, form_at(sitting->desk->run->network, link->to), bound);
    if (link->is_sorted) queue->ready = queue->end;
    if (queue->end - queue->ready <= MOST_JOBS) return;
    sitting->own->is_overloaded[sitting->tile * VISIT_LANES + lane] = true;
    queue_free(queue);
    *queue = (JobQueue){.bound = bound};
}

/* Those that were ready in the last block have been taken. */
static void use_queues(const Sitting *sitting, const Link *link, size_t sorted_rows) {
    size_t all[VISIT_LANES];
    for (size_t l = 0; l < VISIT_LANES; l++) {
        all[l] = sorted_rows;
        if (sitting->are_first) queue_drop_ready(queue_of(sitting, l, link));
    }
    send_rows(sitting, link, link->is_sorted ? all : sitting->counts);
    for (size_t l = 0; sitting->are_last && l < VISIT_LANES; l++)
        if (is_taken(sitting, l)) release_lane(sitting, l, link);
}

size_t take_outputs(const Sitting *sitting) {
    const Station *station = sitting->station;
    bool has_more = station->checks.count || station->samplings.count;
    for (size_t l = 0; has_more && l < VISIT_LANES; l++) {
        if (!is_taken(sitting, l)) continue;
        if (station->checks.count) look_for_fault(sitting, l);
        for (size_t s = 0; s < station->samplings.count; s++)
            if (!take_samples(sitting, s, l)) note_lack_of_memory(sitting, l);
    }
    size_t rows = sitting->call.jobs;
    if (station->sorted && sitting->are_last) rows += flush_servers(sitting);
    EACH (link, station->outlets)
        if (!sitting->desk->run->follows[(*link)->to]) use_queues(sitting, *link, rows);
    return rows;
}
