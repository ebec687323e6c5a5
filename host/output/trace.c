/* Writes a row for each thing that happens, with the states that differ from the row before. */
#include "output/trace.h"

#include "run/calendar/calendar_engine.h"

#include <string.h>

static const char *const WORDS[] = {[NOTE_PASSAGE] = "set",     [NOTE_START] = "start",
                                    [NOTE_HOLD] = "hold",       [NOTE_WAIT] = "wait",
                                    [NOTE_SEIZE] = "seize",     [NOTE_REFUSE] = "refuse",
                                    [NOTE_ABANDON] = "abandon", [NOTE_INTERRUPT] = "interrupt",
                                    [NOTE_RESUME] = "resume",   [NOTE_RELEASE] = "release",
                                    [NOTE_END] = "end"};

static const Calendar *calendar_of(const TraceWriter *writer) {
    return ((const CalendarEngine *)writer->paths->engine)->calendar;
}

static void add_change(Text *changes, const char *name, double value) {
    text_print(changes, "%s%s=", changes->length ? " " : "", name);
    append_number(changes, value);
}

static void add_changed_states(TraceWriter *writer, const Call *call, Text *changes) {
    const Model *model = calendar_of(writer)->model;
    for (size_t s = 0; s < model->states.count; s++) {
        double value = call->record[s];
        if (model->states.at[s].kind >= STATE_CROWD ||
            bits_of_real(value) == bits_of_real(writer->shown[s]))
            continue;
        writer->shown[s] = value;
        add_change(changes, model->states.at[s].name, value);
    }
}

/* `job` counts from 1, and is 0 for none. */
static void write_row(TraceWriter *writer, const char *event, size_t job, const char *resource,
                      const char *changes) {
    Text *text = &writer->sink.text;
    if (writer->rows == writer->most_rows) fail(text->arena, STDCLOCK_LIMIT, "the trace is full");
    writer->rows++;
    append_number(text, writer->time);
    text_append(text, ",", 1);
    append_csv_text(text, event);
    if (job) text_print(text, ",%zu,", job);
    else text_append(text, ",,", 2);
    const char *cells[] = {job ? writer->processes.at[job - 1] : "", resource, changes};
    for (size_t i = 0; i < LENGTH(cells); i++) {
        append_csv_text(text, cells[i]);
        text_append(text, i + 1 < LENGTH(cells) ? "," : "\n", 1);
    }
    sink_drain(&writer->sink, false);
}

static void begin_call(TraceWriter *writer, const Call *call, Text *changes) {
    const Model *model = calendar_of(writer)->model;
    if (!writer->shown) {
        writer->shown = NEW(writer->sink.text.arena, double, model->states.count);
        for (size_t s = 0; s < model->states.count; s++) writer->shown[s] = call->record[s];
    }
    size_t slice = ((const CalendarPaths *)writer->paths)->tiles->slice;
    for (size_t p = 0; p < model->periods.count; p++) {
        double value = model->slices.at[slice].values[p];
        if (value != model->slices.at[writer->slice].values[p])
            add_change(changes, model->periods.at[p].name, value);
    }
    writer->slice = slice;
    if (changes->length) write_row(writer, "period", 0, "", changes->at);
}

/* An event that has its instants from a log comes due whatever its guard. */
static bool does_act(const TraceWriter *writer, const Event *event) {
    if (!event->lifetime || event->lifetime->kind != LIFETIME_TIMESTAMPS ||
        is_value(event->guard, 1))
        return true;
    Arena *scratch = arena_child(writer->sink.text.arena);
    Tape *tape = tape_new(scratch, &event->guard, 1);
    double *memory = NEW(scratch, double, tape_room(tape));
    tape_run(tape, memory, 1, read_path, &(PathRows){writer->paths, 0, writer->slice});
    bool acts = *tape_result(tape, memory, 0) != 0;
    arena_free(scratch);
    return acts;
}

/* A job's index follows its key. */
static void note_new_job(TraceWriter *writer, const Call *call, int job) {
    const Calendar *calendar = calendar_of(writer);
    const Jobs *jobs = calendar->model->jobs;
    const JobRecord *record = (const JobRecord *)(call->store + job);
    const Process *process = &jobs->processes.at[jobs->passages.at[record->passage].process];
    const double *locals = (const double *)(record + 1);
    PUSH(writer->sink.text.arena, writer->processes,
         process->names ? process->names[(size_t)locals[calendar->jobs_draw]] : process->name);
    map_put(&writer->jobs, &job, sizeof job)->index = writer->processes.count;
}

static void write_job_row(TraceWriter *writer, Happening what, int job, int subject,
                          const char *changes) {
    const Jobs *jobs = calendar_of(writer)->model->jobs;
    bool has_resource = what != NOTE_PASSAGE && subject >= 0;
    if (what == NOTE_PASSAGE && !*changes) return;
    write_row(writer, WORDS[what], map_find(&writer->jobs, &job, sizeof job)->index,
              has_resource ? jobs->resources.at[subject].name : "", changes);
}

/* A count of jobs that is all that a step changes shows in the row of the start or the end. */
static bool sets_state(const Model *model, size_t passage) {
    EACH (statement, model->jobs->passages.at[passage].effect.statements)
        if (statement->kind != STATEMENT_ADD &&
            model->states.at[statement->target].kind == STATE_DECLARED)
            return true;
    return false;
}

static void see(Witness *witness, const Call *call, Happening what, int job, int subject) {
    TraceWriter *writer = (TraceWriter *)witness;
    const Calendar *calendar = calendar_of(writer);
    const Event *event =
        what == NOTE_DUE || what == NOTE_FIRE ? &calendar->model->events.at[subject] : NULL;
    Text *changes = &writer->changes;
    changes->length = 0;
    changes->at[0] = 0;
    writer->time = call->record[calendar->program->timers.now];
    if (what == NOTE_CALL) {
        begin_call(writer, call, changes);
    } else if (what == NOTE_DUE) {
        writer->acts = !event->is_source && does_act(writer, event);
    } else if (what == NOTE_FIRE) {
        if (!writer->acts) return;
        add_changed_states(writer, call, changes);
        write_row(writer, event->name, 0, "", changes->at);
    } else if (what != NOTE_PASSAGE || (job && sets_state(calendar->model, (size_t)subject))) {
        if (what == NOTE_START) note_new_job(writer, call, job);
        add_changed_states(writer, call, changes);
        write_job_row(writer, what, job, subject, changes->at);
    }
}

TraceWriter *trace_writer_new(Arena *arena, Sink sink, size_t most_rows) {
    TraceWriter *writer = NEW(arena, TraceWriter, 1);
    *writer = (TraceWriter){
        {see}, sink, .most_rows = most_rows, .changes = text_new(arena), .jobs = map_new(arena)};
    text_print(&writer->sink.text, "time,event,job,process,resource,state\n");
    return writer;
}
