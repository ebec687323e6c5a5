/* The resources of a calendar: where each keeps its numbers, and which states they follow. */
#include "lower/calendar/passages.h"

bool mark_states(const Model *model, Exprs nodes, bool *marks, const bool *wanted) {
    bool is_any_wanted = false;
    EACH (node, nodes) {
        Expr e = *node;
        if ((e->op != OP_STATE && e->op != OP_LOAD) || e->index >= model->states.count) continue;
        for (size_t s = e->index; s < e->index + larger(e->count, 1); s++) {
            marks[s] = true;
            is_any_wanted |= wanted && wanted[s];
        }
    }
    return is_any_wanted;
}

bool marks_a_queue(const Model *model, const bool *marks) {
    EACH (resource, model->jobs->resources)
        if (marks[resource->busy] || marks[resource->waiting]) return true;
    return false;
}

Expr add_reached_column(Calendar *calendar, const char *name) {
    Column column = {name, COLUMN_STATE, interval_of_anything(), .in_record = true};
    return program_add_column(calendar->program, TYPE_REAL, column);
}

typedef struct {
    Calendar *calendar;
    Step step;   /* that computes the numbers which read the state */
    Map columns; /* of each number; like resources share them */
} Staffing;

static int column_for(Staffing *staffing, Expr number) {
    Calendar *calendar = staffing->calendar;
    MapValue *known = note(&staffing->columns, number);
    if (known->index) return (int)known->index - 1;
    bool follows_state = number->uses & USES_STATE;
    Column column = {"servers, or room to wait", follows_state ? COLUMN_STATE : COLUMN_PARAMETER,
                     interval_of_anything(), follows_state ? NULL : number, .in_record = true};
    size_t added = add_saved_column(calendar, TYPE_REAL, column)->index;
    known->index = added + 1;
    if (follows_state)
        add_set(calendar, &staffing->step, added, over_columns(calendar, number, job_drawer()));
    return (int)added;
}

static int *flags_of_resources(Arena *arena, const Jobs *jobs) {
    int *flags = NEW(arena, int, jobs->resources.count);
    for (size_t r = 0; r < jobs->resources.count; r++) {
        const Resource *resource = &jobs->resources.at[r];
        if (resource->preemptive) flags[r] |= RESOURCE_PREEMPTIVE;
        if (!uses_only(resource->servers, USES_DESIGN)) flags[r] |= RESOURCE_VARIES;
    }
    EACH (passage, jobs->passages) {
        if (!passage->priority) continue;
        ResourceRange range = resources_of(passage);
        for (size_t r = range.first; r < range.end; r++) flags[r] |= RESOURCE_ORDERED;
    }
    return flags;
}

static void add_row(Staffing *staffing, const Resource *resource, int flags) {
    Calendar *calendar = staffing->calendar;
    Program *program = calendar->program;
    int row[RESOURCE_FIELDS] = {(int)resource->busy, (int)resource->waiting};
    row[RESOURCE_SERVERS] = column_for(staffing, resource->servers);
    row[RESOURCE_ROOM] = column_for(staffing, resource->room);
    row[RESOURCE_FLAGS] = flags;
    for (size_t i = 0; i < RESOURCE_FIELDS; i++) PUSH(program->arena, program->jobs->table, row[i]);
    program->columns.at[resource->busy].in_record = true;
    program->columns.at[resource->waiting].in_record = true;
    program->jobs->plan.has_order |= (flags & RESOURCE_ORDERED) != 0;
    program->jobs->plan.has_preemption |= resource->preemptive;
    Expr always = program->graph->one;
    add_checks(calendar, &staffing->step, resource->checks, always, always, job_drawer());
}

const bool *add_resources(Calendar *calendar) {
    Program *program = calendar->program;
    const Model *model = calendar->model;
    const Jobs *jobs = model->jobs;
    JobPlan *plan = &program->jobs->plan;
    Arena *scratch = arena_child(program->arena);
    Staffing staffing = {calendar, .columns = map_new(scratch)};
    const int *flags = flags_of_resources(scratch, jobs);

    plan->resources = (int)jobs->resources.count;
    plan->resources_at = (int)program->jobs->table.count;
    for (int r = 0; r < plan->resources; r++) add_row(&staffing, &jobs->resources.at[r], flags[r]);

    plan->varying_at = (int)program->jobs->table.count;
    for (int r = 0; r < plan->resources; r++)
        if (flags[r] & RESOURCE_VARIES) PUSH(program->arena, program->jobs->table, r);
    plan->varying = (int)program->jobs->table.count - plan->varying_at;

    if (staffing.step.statements.count || staffing.step.checks.count)
        plan->staffing = (int)program_add_step(program, staffing.step, false).step + 1;
    bool *is_read = NEW(program->arena, bool, model->states.count);
    mark_states(model, step_nodes(scratch, &(Step){staffing.step.statements}), is_read, NULL);
    plan->servers_read_jobs = marks_a_queue(model, is_read);
    arena_free(scratch);
    return is_read;
}
