/* Kernels for programs on ticks: writes the loop over ticks, around the steps of a form of lane. */
#include "codegen/emit.h"

static void write_arm(Emitter *emitter, const Form *form, const Refusal *refusals, size_t number) {
    Text *out = &emitter->out;
    const Refusal *refusal = &refusals[number];
    if (refusal->test) {
        emit(out, 4, "if (%s) { /* no lane accepts it */", refusal_text(emitter, refusal, number));
        if (refusal->rest.step.statements.count) form->step(emitter, &refusal->rest, 5);
        emit(out, 5, "break;");
        emit(out, 4, "}");
    }
    form->step(emitter, &emitter->shapes.all.at[number], 4);
    emit(out, 4, "break;");
}

static void write_jump(Emitter *emitter, const Form *form, const Refusal *refusals) {
    const Program *program = emitter->program;
    Text *out = &emitter->out;
    const Shape *before = &emitter->shapes.all.at[program->before.at->step];
    if (before->step.statements.count) {
        emit(out, 3, "{ /* every tick */");
        form->step(emitter, before, 4);
        emit(out, 3, "}");
    }
    if (!program->arms.count) return;
    emit(out, 3, "switch (tick[0]) {");
    for (size_t a = 0; a < program->arms.count - (program->is_in_runs ? ENDING_ARMS : 0); a++) {
        const Arm *arm = &program->arms.at[a];
        const Shape *shape = &emitter->shapes.all.at[arm->routine.at->step];
        if (!shape->step.statements.count) continue;
        emit(out, 3, "case %zu: { /* %s */", a, comment_text(emitter->arena, arm->name));
        write_arm(emitter, form, refusals, arm->routine.at->step);
        emit(out, 3, "}");
    }
    emit(out, 3, "default: break;");
    emit(out, 3, "}");
}

static void write_row(Emitter *emitter, const Form *form) {
    const Program *program = emitter->program;
    emit(&emitter->out, 3, "const u32 row = tick[0]; /* a bit for each arm that it runs */");
    for (size_t a = 0; a < program->arms.count; a++) {
        const Arm *arm = &program->arms.at[a];
        if (!emitter->kernel.rows.bit[a]) continue;
        emit(&emitter->out, 3, "if (row & %#xu) { /* %s */", emitter->kernel.rows.bit[a],
             comment_text(emitter->arena, arm->name));
        form->step(emitter, &emitter->shapes.all.at[arm->routine.at->step], 4);
        emit(&emitter->out, 3, "}");
    }
}

static void write_table_lookup(Emitter *emitter) {
    const Program *program = emitter->program;
    const uint32_t *step_at = emitter->shapes.step_at;
    if (emitter->table.at[step_at[program->before.at->step]])
        emit(&emitter->out, 3, "run_step(tile, tick, lanes, data + %u); /* every tick */",
             step_at[program->before.at->step]);
    emit(&emitter->out, 3, "run_step(tile, tick, lanes, data + data[%zu + tick[0]]);",
         emitter->table.count);
    EACH (arm, program->arms) PUSH(emitter->arena, emitter->table, step_at[arm->routine.at->step]);
}

static void write_end_of_run(Emitter *emitter, const Form *form) {
    const Program *program = emitter->program;
    for (size_t a = program->arms.count - ENDING_ARMS; a < program->arms.count; a++) {
        size_t step = program->arms.at[a].routine.at->step;
        emit(&emitter->out, 2, "if (run %s %d) { /* %s */",
             a + 1 < program->arms.count ? "<" : "==", RUN_TICKS, program->arms.at[a].name);
        if (emitter->outline.rolled)
            emit(&emitter->out, 3, "run_step(tile, tick, lanes, data + %u);",
                 emitter->shapes.step_at[step]);
        else form->step(emitter, &emitter->shapes.all.at[step], 3);
        emit(&emitter->out, 2, "}");
    }
}

static void write_ticks(Emitter *emitter, const Form *form, const Refusal *refusals) {
    Text *out = &emitter->out;
    for (size_t s = 0; s < emitter->shapes.all.count; s++)
        if (refusals[s].test) write_limit(emitter, &refusals[s], s);
    uint32_t words = emitter->program->tick_words;
    emit(out, 1, "for (u32 left = ticks, run; left; left -= run) {");
    emit(out, 2, "run = left < %zu ? left : %zu;", emitter->run_ticks, emitter->run_ticks);
    const char *place = emitter->program->is_in_runs ? bank_name(emitter, "place", 0) : NULL;
    if (place) emit(out, 2, "%s = 0;", place);
    emit(out, 2, "for (GLOBAL const u32 *end = tick + run * %u; tick != end; tick += %u) {", words,
         words);
    if (place) emit(out, 3, "%s++;", place);
    if (form->tick) form->tick(emitter);
    else if (emitter->outline.rolled) write_table_lookup(emitter);
    else if (emitter->kernel.rows.most_rivals) write_row(emitter, form);
    else write_jump(emitter, form, refusals);
    emit(out, 2, "}");
    if (form->flush) form->flush(emitter);
    if (emitter->program->is_in_runs) write_end_of_run(emitter, form);
    emit(out, 1, "}");
}

static void declare_banks(Emitter *emitter, const Form *form) {
    for (size_t b = 0; form->declare_bank && b < emitter->layouts.tile.banks.count; b++)
        form->declare_bank(emitter, b);
}

Emitter *write_tick_kernel(Arena *arena, const Program *program, KernelRequest request) {
    Candidate chosen = choose_form(arena, program, request);
    Emitter *emitter = chosen.emitter;
    const Form *form = chosen.form;
    Text *out = &emitter->out;
    const Step *before = stage_step(emitter->program, emitter->program->before.at);
    if (request.target == TARGET_OPENCL_GPU && !emitter->outline.rolled &&
        !before->statements.count && emitter->run_ticks == MOST_SEGMENT_TICKS)
        emitter->kernel.rows = rows_plan(arena, emitter->program);
    write_prelude(emitter, out, "A Standard Clock kernel");
    text_print(out, "%s\n", form->frame);
    const Refusal *refusals = find_refusals(emitter);
    form->declare(emitter);
    /* Banks that are variables of their own can stay in registers. Shapes need them in
     * one place. */
    if (emitter->has_tile_struct) {
        emit(out, 0, "\ntypedef struct {\n    int unused;");
        declare_banks(emitter, form);
        emit(out, 0, "} Tile;\n");
    }
    if (emitter->outline.rolled)
        write_shape_functions(emitter, "Tile *tile, GLOBAL const u32 *tick, int lanes",
                              "tile, tick, lanes", form->step);
    emit(
        out, 0,
        "\nINLINED void run_segment(GLOBAL const u32 *tick, u32 ticks, GLOBAL const u32 *columns,");
    emit(out, 6, " GLOBAL const u32 *parameters, GLOBAL const u32 *from, GLOBAL u32 *to,");
    emit(out, 6, " GLOBAL u32 *sums, GLOBAL const u32 *data, size_t stride, int lanes) {");
    if (emitter->has_tile_struct) emit(out, 1, "Tile own, *tile = &own;");
    else declare_banks(emitter, form);
    form->load(emitter);
    write_ticks(emitter, form, refusals);
    form->store(emitter);
    text_print(out, "}\n\n%s", FRAME_TICK_ENTRY);
    return emitter;
}
