/* Lowers each passage to a step that also computes what its starts and its action need. */
#include "lower/calendar/passages.h"

#include "base/limits.h"

typedef LIST(int) Fields;

/* The starts of one step, among all. */
typedef struct {
    int first, count;
} StartRange;

struct JobBuilder {
    Calendar *calendar;
    Program *program;
    Graph *graph;
    const Jobs *jobs;
    JobPlan *plan;
    size_t **slots;        /* of each process: the column, among the locals, of each of its own */
    size_t first_argument; /* of the columns that starts fill; every step uses the same */
    const bool *is_staffed, *is_watched; /* the states that servers depend on, and that events do */
    Fields starts, passages;
    StartRange *event_starts;
    const bool *claims; /* whether each passage follows a `seize` */
};

/* Only a local that some passage takes over needs a place in the job's record. */
static size_t *choose_slots(const JobBuilder *builder, const Process *process, int *count) {
    size_t *slots = NEW(builder->program->arena, size_t, process->locals);
    *count = builder->calendar->jobs_draw;
    for (size_t local = 0; local < process->locals; local++) {
        bool is_kept = false;
        for (size_t p = process->first; p < process->end; p++)
            is_kept |= builder->jobs->passages.at[p].is_live[local];
        if (is_kept) slots[local] = (size_t)(*count)++;
    }
    return slots;
}

static void add_job_columns(JobBuilder *builder) {
    Calendar *calendar = builder->calendar;
    Program *program = builder->program;
    JobPlan *plan = builder->plan;
    plan->first_local = (int)program->columns.count;
    calendar->locals = NEW(program->arena, Expr, (size_t)plan->locals);
    for (int i = 0; i < plan->locals; i++)
        calendar->locals[i] = add_reached_column(calendar, "a local of the job");
    plan->value = (int)add_reached_column(calendar, "a condition, or an end")->index;
    plan->resource = (int)add_reached_column(calendar, "a resource")->index;
    plan->priority = (int)add_reached_column(calendar, "a priority")->index;
    plan->timed = (int)builder->jobs->timed;
    program->columns.at[plan->timed].in_record = true;

    size_t most_starts = 0;
    EACH (event, calendar->model->events) most_starts = larger(most_starts, event->starts.count);
    EACH (passage, builder->jobs->passages)
        most_starts = larger(most_starts, passage->starts.count);
    builder->first_argument = program->columns.count;
    for (size_t i = 0; i < most_starts * (size_t)(1 + plan->locals); i++)
        add_reached_column(calendar, "part of a start");
    program->jobs->registers = program->columns.count - (size_t)plan->first_local;
}

JobBuilder *job_builder_new(Calendar *calendar) {
    Program *program = calendar->program;
    Arena *arena = program->arena;
    const Model *model = calendar->model;
    const Jobs *jobs = model->jobs;
    program->jobs = NEW(arena, JobProgram, 1);
    program->jobs->model = model;
    JobBuilder *builder = NEW(arena, JobBuilder, 1);
    *builder = (JobBuilder){calendar,
                            program,
                            program->graph,
                            jobs,
                            &program->jobs->plan,
                            NEW(arena, size_t *, jobs->processes.count),
                            .event_starts = NEW(arena, StartRange, model->events.count)};
    EACH (passage, jobs->passages) calendar->jobs_draw |= passage_uses(arena, passage, USES_DRAW);
    for (size_t p = 0; p < jobs->processes.count; p++) {
        int count;
        builder->slots[p] = choose_slots(builder, &jobs->processes.at[p], &count);
        if (count > builder->plan->locals) builder->plan->locals = count;
    }
    builder->plan->has_ties = calendar->has_ties;
    add_job_columns(builder);
    builder->is_staffed = add_resources(calendar);
    return builder;
}

static void set_from(JobBuilder *builder, Step *step, size_t column, Expr value, Drawer drawer) {
    add_set(builder->calendar, step, column, over_columns(builder->calendar, value, drawer));
}

/* A new job's key is one more draw of whatever starts it. `first_draw` is a number that the
 * starter's own draws leave free. */
static StartRange add_starts(JobBuilder *builder, Step *step, Starts starts, Expr acts,
                             Drawer drawer, size_t first_draw) {
    Calendar *calendar = builder->calendar;
    Graph *graph = builder->graph;
    StartRange range = {(int)(builder->starts.count / START_FIELDS), (int)starts.count};
    for (size_t k = 0; k < starts.count; k++) {
        const Start *start = &starts.at[k];
        size_t column = builder->first_argument + k * (size_t)(1 + builder->plan->locals);
        size_t locals = calendar->jobs_draw;
        add_set(calendar, step, column,
                both(graph, acts, over_columns(calendar, start->when, drawer)));
        Expr uniform = leaf(graph, OP_UNIFORM, TYPE_REAL, first_draw + k);
        if (calendar->jobs_draw)
            set_from(builder, step, column + 1, times(graph, uniform, constant(graph, 0x1p52)),
                     drawer);
        for (size_t i = 0; i < start->arguments.count; i++) {
            if (!start->arguments.at[i]) continue;
            size_t slot = builder->slots[start->process][i];
            set_from(builder, step, column + 1 + slot, start->arguments.at[i], drawer);
            locals = slot + 1;
        }
        const int row[START_FIELDS] = {(int)builder->jobs->processes.at[start->process].first,
                                       (int)column, (int)locals};
        for (size_t i = 0; i < START_FIELDS; i++)
            PUSH(builder->program->arena, builder->starts, row[i]);
    }
    return range;
}

void add_event_starts(JobBuilder *builder, Step *firing, size_t number, Expr acts) {
    const Event *event = &builder->calendar->model->events.at[number];
    builder->event_starts[number] =
        add_starts(builder, firing, event->starts, acts, effect_of(number), event->draws);
}

/* The next row of a trace. If there is none, the run ends. */
static Expr take_from_trace(JobBuilder *builder, Step *step, const Passage *passage) {
    Calendar *calendar = builder->calendar;
    const Program *program = builder->program;
    Graph *graph = builder->graph;
    const Table *trace = passage->time->data;
    Expr rows = constant(graph, (double)trace->count);
    Expr next = add_count(calendar, "the next row of a trace", (double)trace->count + 1);
    Expr has_next = less(graph, next, rows);
    size_t owner = calendar->model->events.count + (size_t)(passage - builder->jobs->passages.at);
    add_set(calendar, step, next->index, plus(graph, next, has_next));
    add_set(calendar, step, program->timers.running,
            both(graph, column_leaf(program, program->timers.running), has_next));
    add_set(calendar, step, calendar->spent,
            choice(graph, has_next, column_leaf(program, calendar->spent),
                   constant(graph, (double)owner + 1)));
    return lookup(graph, OP_TABLE, trace, next);
}

static void add_operands(JobBuilder *builder, Step *step, const Passage *passage) {
    Calendar *calendar = builder->calendar;
    Graph *graph = builder->graph;
    const JobPlan *plan = builder->plan;
    if (passage->condition)
        set_from(builder, step, (size_t)plan->value, passage->condition, job_drawer());
    if (passage->time) {
        Expr length = passage->time->value
                          ? over_columns(calendar, passage->time->value, job_drawer())
                          : take_from_trace(builder, step, passage);
        add_set(calendar, step, (size_t)plan->value, end_of_time(calendar, length, passage->time));
    }
    if (passage->position && fixed_resource(passage) == SIZE_MAX) {
        Expr first = constant(graph, (double)passage->first_resource);
        set_from(builder, step, (size_t)plan->resource, plus(graph, passage->position, first),
                 job_drawer());
    }
    if (passage->priority) {
        /* It may be a deadline. */
        Expr priority = over_columns(calendar, passage->priority, job_drawer());
        Expr now = column_leaf(builder->program, builder->program->timers.now);
        add_set(calendar, step, (size_t)plan->priority,
                calendar->has_ties ? to_decimals(graph, now, priority) : priority);
    }
    /* Each round of a loop has numbers of its own. */
    if (passage->action == ACTION_REPEAT && calendar->jobs_draw)
        add_set(calendar, step, calendar->locals[0]->index,
                plus(graph, calendar->locals[0], graph->one));
}

static bool changes_any(const Step *effect, const bool *marks) {
    EACH (statement, effect->statements)
        for (size_t i = 0; statement->kind != STATEMENT_ADD && i < statement->count; i++)
            if (marks[statement->target + i]) return true;
    return false;
}

static int flags_of(const JobBuilder *builder, size_t number) {
    const Passage *passage = &builder->jobs->passages.at[number];
    int flags = 0;
    if (changes_any(&passage->effect, builder->is_staffed)) flags |= PASSAGE_RESTAFFS;
    if (changes_any(&passage->effect, builder->is_watched)) flags |= PASSAGE_UNSETTLES;
    if (builder->claims[number]) flags |= PASSAGE_CLAIMS;
    if (passage->is_use) flags |= PASSAGE_IN_USE;
    if (passage->resources && builder->jobs->resources.at[passage->first_resource].preemptive)
        flags |= PASSAGE_PREEMPTIBLE;
    if (passage->priority) flags |= PASSAGE_HAS_PRIORITY;
    if (passage->action == ACTION_SEIZE && passage->time) flags |= PASSAGE_HAS_PATIENCE;
    return flags;
}

static int number_or_none(size_t number) { return number == SIZE_MAX ? -1 : (int)number; }

static void add_row(JobBuilder *builder, const int row[PASSAGE_FIELDS]) {
    for (size_t i = 0; i < PASSAGE_FIELDS; i++)
        PUSH(builder->program->arena, builder->passages, row[i]);
    builder->plan->passages++;
    builder->plan->may_unsettle |= (row[PASSAGE_FLAGS] & PASSAGE_UNSETTLES) != 0;
}

static void add_passage(JobBuilder *builder, size_t number) {
    _Static_assert((int)ACTION_END == (int)DO_END, "the table has the model's actions");
    Calendar *calendar = builder->calendar;
    const Passage *passage = &builder->jobs->passages.at[number];
    Expr always = builder->graph->one;
    Step step = {0};
    calendar->slots = builder->slots[passage->process];
    add_checks(calendar, &step, passage->effect.checks, always, always, job_drawer());
    add_statements(calendar, &step, passage->effect.statements, job_drawer(), always, NULL);
    EACH (local, passage->locals)
        set_from(builder, &step, calendar->locals[calendar->slots[local->target]]->index,
                 local->value, job_drawer());
    size_t first_draw = LIMIT_DRAWS + builder->starts.count / START_FIELDS;
    StartRange starts =
        add_starts(builder, &step, passage->starts, always, job_drawer(), first_draw);
    add_operands(builder, &step, passage);

    int row[PASSAGE_FIELDS] = {
        0,
        starts.first,
        starts.count,
        flags_of(builder, number),
        (int)passage->action,
        number_or_none(passage->resources ? fixed_resource(passage) : SIZE_MAX),
        number_or_none(passage->next),
        number_or_none(passage->otherwise),
        number_or_none(passage->refused)};
    if (step.statements.count || step.checks.count)
        row[PASSAGE_STEP] = (int)program_add_step(builder->program, step, false).step + 1;
    /* With a patience of 0 no job waits, and so none needs an alarm that could be cancelled. */
    if (row[PASSAGE_FLAGS] & PASSAGE_HAS_PATIENCE)
        builder->plan->has_patience |= !passage->time->value || !is_value(passage->time->value, 0);
    add_row(builder, row);
}

bool has_sequel(const JobBuilder *builder, size_t number) {
    const Event *event = &builder->calendar->model->events.at[number];
    return event->starts.count || changes_any(&event->effect, builder->is_staffed);
}

/* The passage that does what an event's step cannot, or -1 if it needs none. */
static int add_sequel(JobBuilder *builder, size_t event, const bool *is_deferred) {
    const Model *model = builder->calendar->model;
    if (event == model->events.count || !has_sequel(builder, event)) return -1;
    StartRange starts = builder->event_starts[event];
    int flags = is_deferred[event] ? PASSAGE_UNSETTLES : 0;
    if (changes_any(&model->events.at[event].effect, builder->is_staffed))
        flags |= PASSAGE_RESTAFFS;
    add_row(builder, (int[PASSAGE_FIELDS]){0, starts.first, starts.count, flags, DO_NOTHING, -1, -1,
                                           -1, -1});
    return builder->plan->passages - 1;
}

/* Between two chances to pause, an event fires, or a job runs each of its passages once at most. A
 * new job may need a level as well as its own record. */
static int records_between_pauses(const JobBuilder *builder) {
    size_t most = 0;
    EACH (event, builder->calendar->model->events) most = larger(most, 2 * event->starts.count);
    EACH (process, builder->jobs->processes) {
        size_t records = 0;
        for (size_t p = process->first; p < process->end; p++)
            records += 2 * builder->jobs->passages.at[p].starts.count + builder->claims[p];
        most = larger(most, records);
    }
    return (int)most + 2;
}

/* Returns where the fields start in the table. */
static int tabulate(JobBuilder *builder, Fields fields) {
    JobProgram *jobs = builder->program->jobs;
    int at = (int)jobs->table.count;
    EACH (field, fields) PUSH(builder->program->arena, jobs->table, *field);
    return at;
}

void add_passages(JobBuilder *builder, const bool *is_watched, const bool *is_deferred) {
    Arena *arena = builder->program->arena;
    const Jobs *jobs = builder->jobs;
    JobPlan *plan = builder->plan;
    bool *claims = NEW(arena, bool, jobs->passages.count);
    EACH (passage, jobs->passages)
        if (passage->action == ACTION_SEIZE && !passage->is_use)
            plan->has_claims = claims[passage->next] = true;
    builder->claims = claims;
    builder->is_watched = is_watched;
    plan->may_unsettle = plan->events_read_jobs =
        marks_a_queue(builder->calendar->model, is_watched);
    plan->margin = records_between_pauses(builder);

    for (size_t p = 0; p < jobs->passages.count; p++) add_passage(builder, p);
    Fields sequels = {0};
    for (size_t timer = 0; timer < builder->program->timers.count; timer++)
        PUSH(arena, sequels, add_sequel(builder, timer, is_deferred));
    plan->starts_at = tabulate(builder, builder->starts);
    plan->passages_at = tabulate(builder, builder->passages);
    plan->sequels_at = tabulate(builder, sequels);
}
