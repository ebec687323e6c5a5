/* The jobs of a kernel on timers. The job_ frames do the work, by a plan and a table. In a small
 * program both are constants and each passage has its own copy of its action, which the compiler
 * then cuts down to what that passage needs. */
#include <string.h>

#include "codegen/emit.h"

static const char *const ACTIONS[] = {
    [DO_GO_ON] = "do_go_on", [DO_BRANCH] = "do_branch",  [DO_REPEAT] = "do_repeat",
    [DO_HOLD] = "do_hold",   [DO_SEIZE] = "do_seize",    [DO_RELEASE] = "do_release",
    [DO_END] = "do_end",     [DO_NOTHING] = "do_nothing"};

static void write_numbers(Text *out, const char *declaration, const int *numbers, size_t count) {
    enum { IN_A_LINE = 16 };
    text_print(out, "CONSTANT %s = {", declaration);
    for (size_t i = 0; i < count; i++)
        text_print(out, "%s%d,", i % IN_A_LINE ? " " : "\n    ", numbers[i]);
    text_print(out, "\n};\n");
}

static void write_plan(Emitter *emitter) {
    int fields[sizeof(JobPlan) / sizeof(int)];
    memcpy(fields, &emitter->program->jobs->plan, sizeof fields);
    write_numbers(&emitter->out, "JobPlan PLAN", fields, LENGTH(fields));
    emit(&emitter->out, 0, "#define JOBS_ARE_TABULATED %d", emitter->outline.rolled);
}

static void define_rolled(Emitter *emitter) {
    const Program *program = emitter->program;
    Text *out = &emitter->out;
    emit(out, 0, "#define REGISTER COLUMN");
    emit(out, 0, "#define JOB_TABLE ((GLOBAL const int *)call->data + %zu)", emitter->table.count);
    EACH (field, program->jobs->table) PUSH(emitter->arena, emitter->table, (uint32_t)*field);
    emit(out, 0, "#define run_numbered_step(call, lane, step) \\");
    emit(out, 1, "run_step(call, lane, NOW, 0, call->data + call->data[%zu + (step)])",
         emitter->table.count);
    for (size_t s = 0; s < program->steps.count; s++)
        PUSH(emitter->arena, emitter->table, emitter->shapes.step_at[s]);
    if (program->jobs->plan.staffing)
        emit(out, 0,
             "#define run_staffing(call, lane) run_numbered_step(call, lane, PLAN.staffing - 1)");
}

static void define_written_out(Emitter *emitter) {
    const JobProgram *jobs = emitter->program->jobs;
    Text *out = &emitter->out;
    emit(out, 0, "#define REGISTER(column) lane->registers[(column) - %d]", jobs->plan.first_local);
    write_numbers(out, "int JOB_TABLE[]", jobs->table.at, jobs->table.count);
    emitter->kernel.constant_bytes += jobs->table.count * sizeof(int);
    if (jobs->plan.staffing)
        emit(out, 0, "#define run_staffing(call, lane) step%d(call, lane, NOW, 0)",
             jobs->plan.staffing - 1);
}

static void write_passage(Emitter *emitter, size_t number) {
    const JobProgram *jobs = emitter->program->jobs;
    const Jobs *model = jobs->model->jobs;
    Text *out = &emitter->out;
    const char *owner = number < model->passages.count
                            ? model->processes.at[model->passages.at[number].process].name
                            : "after an event";
    emit(out, 0, "passage%zu: /* %s */", number, comment_text(emitter->arena, owner));
    int step = passage_field(jobs, number, PASSAGE_STEP) - 1;
    if (step >= 0)
        emit(out, 1,
             "if (!step%d(call, lane, NOW, 0)) return fail_job(call, lane, JOBS_FAILED_CHECK, %d);",
             step, step);
    emit(out, 1, "if (!follow_step(call, lane, job, %zu)) return JOB_FAILS;", number);
    int action = passage_field(jobs, number, PASSAGE_ACTION);
    emit(out, 1, "passage = %s(call, lane, job, %zu);", ACTIONS[action], number);
    for (size_t field = PASSAGE_NEXT; action != DO_HOLD && field <= PASSAGE_REFUSED; field++) {
        int next = passage_field(jobs, number, field);
        if (next >= 0) emit(out, 1, "if (passage == %d) goto passage%d;", next, next);
    }
    emit(out, 1, "return passage;");
}

static void write_passages(Emitter *emitter) {
    size_t count = (size_t)emitter->program->jobs->plan.passages;
    Text *out = &emitter->out;
    emit(out, 0, "ACTION(run_passages) {\n    switch (passage) {");
    for (size_t p = 0; p < count; p++) emit(out, 1, "case %zu: goto passage%zu;", p, p);
    emit(out, 1, "default: return JOB_RESTS;\n    }");
    for (size_t p = 0; p < count; p++) write_passage(emitter, p);
    emit(out, 0, "}\n");
}

void write_jobs(Emitter *emitter) {
    Text *out = &emitter->out;
    text_print(out, "%s\n", FRAME_JOB_STORE);
    write_plan(emitter);
    if (emitter->outline.rolled) define_rolled(emitter);
    else define_written_out(emitter);
    if (!emitter->program->jobs->plan.staffing) emit(out, 0, "#define run_staffing(call, lane) 1");
    text_print(out, "\n%s\n%s\n%s\n%s\n", FRAME_JOB_LINES, FRAME_JOB_ALARMS, FRAME_JOB_SERVERS,
               FRAME_JOB_ACTIONS);
    if (!emitter->outline.rolled) write_passages(emitter);
    text_print(out, "%s\n", FRAME_JOB_TURNS);
}
