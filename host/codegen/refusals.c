/* A lane refuses a tick if its rate is below the tick's cut-off. A tile knows the range of its
 * lanes' rates, and so can pass over a tick that all of them refuse. */
#include "codegen/emit.h"

enum { FEWEST_DESIGNS = 512, WIDEST_VECTOR = 16 };

static bool is_parameter(const Program *program, Expr e) {
    return e->op == OP_STATE && program->columns.at[e->index].role == COLUMN_PARAMETER &&
           program->columns.at[e->index].cell.kind == CELL_INT32;
}

static bool is_operand(const Program *program, Expr e) {
    return e->op == OP_OPERAND && program->operands.at[e->index].cell.kind == CELL_INT32;
}

static size_t size_of(Arena *arena, const Step *step) {
    return step_nodes(arena, step).count + step->statements.count;
}

static Refusal find_refusal(Emitter *emitter, const Shape *shape) {
    const Program *program = emitter->program;
    Refusal best = {0};
    size_t smallest = size_of(emitter->arena, &shape->step) * 2 / 3;
    Exprs nodes = step_nodes(emitter->arena, &shape->step);
    EACH (node, nodes) {
        Expr e = *node;
        if (e->op != OP_LESS || !((is_parameter(program, e->a) && is_operand(program, e->b)) ||
                                  (is_operand(program, e->a) && is_parameter(program, e->b))))
            continue;
        for (int holds = 0; holds < 2; holds++) {
            Step rest = step_given(emitter->arena, program->graph, &shape->step, e, holds);
            size_t size = size_of(emitter->arena, &rest);
            if (size >= smallest) continue;
            smallest = size;
            best = (Refusal){e, holds, *shape};
            best.rest.step = rest;
        }
    }
    return best;
}

Refusal *find_refusals(Emitter *emitter) {
    Refusal *refusals = NEW(emitter->arena, Refusal, emitter->shapes.all.count);
    if (emitter->outline.rolled || emitter->request.target == TARGET_OPENCL_GPU ||
        emitter->request.designs < FEWEST_DESIGNS || emitter->kernel.granule % WIDEST_VECTOR)
        return refusals;
    bool has_any = false;
    for (size_t s = 0; s < emitter->shapes.all.count; s++) {
        refusals[s] = find_refusal(emitter, &emitter->shapes.all.at[s]);
        has_any |= refusals[s].test != NULL;
    }
    if (has_any) text_print(&emitter->out, "%s\n", FRAME_EXTREMES);
    return refusals;
}

static bool has_parameter_first(const Refusal *refusal) { return refusal->test->a->op == OP_STATE; }

/* The lane that is the last to refuse has the highest parameter, or else the lowest. */
void write_limit(Emitter *emitter, const Refusal *refusal, size_t number) {
    Expr parameter = has_parameter_first(refusal) ? refusal->test->a : refusal->test->b;
    emit(&emitter->out, 1,
         "const i32 limit%zu = extreme(parameters + columns[%u] * stride, %d, lanes);", number,
         emitter->program->columns.at[parameter->index].cell.column,
         has_parameter_first(refusal) == refusal->holds);
}

const char *refusal_text(const Emitter *emitter, const Refusal *refusal, size_t number) {
    Expr operand = has_parameter_first(refusal) ? refusal->test->b : refusal->test->a;
    const char *limit = format(emitter->arena, "limit%zu", number);
    const char *cut_off = format(emitter->arena, "(i32)tick[%u]",
                                 emitter->program->operands.at[operand->index].cell.column);
    return format(emitter->arena, "%s %s %s", has_parameter_first(refusal) ? limit : cut_off,
                  refusal->holds ? "<" : ">=", has_parameter_first(refusal) ? cut_off : limit);
}
