/* A few lanes without a jump. With so little work in a tick, the mispredicted jump to its arm is most of its cost.
 *
 * Arms that differ only in which numbers they touch are one family. Every tick runs every family, and a table gives
 * the slots that each reads and writes. A family that the tick is not for writes to a slot that nothing reads. */
#include "codegen/emit.h"
#include "codegen/scalar.h"
#include "model/walk.h"

#include <string.h>

enum { MOST_LANES = 3, MOST_ARMS = 256, MOST_OPERATIONS = 64 };

typedef struct {
    size_t slot;
    bool written;
} Access;
typedef LIST(Access) Accesses;

typedef struct {
    const char *code, *name;
    Accesses first; /* of its first arm */
} Family;

/* The slots are the states, the parameters, the sums, and last the one that nothing reads. */
typedef struct {
    Writer writer;
    const Program *program;
    LIST(Family) families;
    size_t *family_of;  /* each arm, and last the watch; from 1, or 0 if it does nothing */
    Accesses *accesses; /* of each */
    Accesses current;
    size_t slots, operations, row_length;
} Families;

static size_t sum_slot(const Program *program, size_t sum) {
    return program->states.count + program->parameters.count + sum;
}

static const char *access_text(Families *families, size_t slot, bool written) {
    PUSH(families->writer.arena, families->current, {slot, written});
    return format(families->writer.arena, "slots[at[%zu]][l]", families->current.count - 1);
}

static const char *leaf_text(Writer *writer, Expr leaf, const char *index) {
    (void)index;
    Families *families = writer->data;
    return access_text(families, leaf->index + (leaf->op == OP_PARAMETER ? families->program->states.count : 0), false);
}

static bool add_arm(Families *families, size_t number, const Arm *arm) {
    Writer *writer = &families->writer;
    Exprs roots = step_roots(writer->arena, &arm->step), nodes = walk(writer->arena, roots.at, roots.count);
    if (!roots.count) return true;
    EACH (node, nodes)
        if (ctype_of(writer, *node) != C_I32 || (*node)->op == OP_LOAD || (*node)->op == OP_TABLE) return false;
    Text code = text_new(writer->arena);
    families->current = (Accesses){0};
    write_values(writer, &code, 4, roots);
    EACH (update, arm->step.updates)
        emit(&code, 4, "%s = %s;", access_text(families, update->state, true), value_text(writer, update->value));
    EACH (increment, arm->step.increments)
        emit(&code, 4, "*(u32 *)&%s += %s;", access_text(families, sum_slot(families->program, increment->sum), true),
             value_text(writer, increment->amount));
    size_t family = arm == &families->program->watch ? families->families.count : 0;
    while (family < families->families.count && (strcmp(families->families.at[family].code, code.at) != 0 ||
                                                 family + 1 == families->family_of[families->program->arms.count]))
        family++;
    if (family == families->families.count) {
        PUSH(writer->arena, families->families, {code.at, arm->name, families->current});
        families->operations += nodes.count + 2 * roots.count;
        families->row_length += families->current.count;
    }
    families->family_of[number] = family + 1;
    families->accesses[number] = families->current;
    return !arm->step.stores.count;
}

static bool survey(Emitter *emitter) {
    Program *program = emitter->program;
    Arena *arena = emitter->arena;
    size_t arms = program->arms.count, designs = emitter->request.designs;
    if (designs > MOST_LANES || arms > MOST_ARMS || program->tick_words > 1 ||
        program->state_columns != program->states.count || program->parameter_columns != program->parameters.count)
        return false;
    EACH (sum, program->sums)
        if (sum->in_lanes && sum->cell.kind != CELL_INT32) return false;
    Families *families = emitter->data = NEW(arena, Families, 1);
    *families = (Families){{arena, &program->ranges, C_I32, leaf_text, families, .names = map_new(arena)},
                           program,
                           .family_of = NEW(arena, size_t, arms + 1),
                           .accesses = NEW(arena, Accesses, arms + 1),
                           .slots = sum_slot(program, program->sums.count) + 1};
    if (families->slots > UINT16_MAX || !add_arm(families, arms, &program->watch)) return false;
    for (size_t a = 0; a < arms; a++)
        if (!add_arm(families, a, &program->arms.at[a])) return false;
    emitter->kernel.granule = designs;
    emitter->hot_bits = emitter->all_bits = 32 * families->slots;
    emitter->vector_cycles = (double)(families->operations * designs) / 3;
    emitter->run_ticks = MOST_SEGMENT_TICKS;
    return families->row_length && families->operations * designs <= MOST_OPERATIONS;
}

static void declare(Emitter *emitter) {
    const Families *families = emitter->data;
    size_t arms = emitter->program->arms.count;
    emit(&emitter->out, 0, "CONSTANT u16 rows[][%zu] = {", families->row_length);
    for (size_t a = 0; a < arms; a++) {
        text_print(&emitter->out, "    {");
        for (size_t f = 0; f < families->families.count; f++) {
            bool own = families->family_of[a] == f + 1, runs = own || families->family_of[arms] == f + 1;
            Accesses accesses = own ? families->accesses[a] : families->families.at[f].first;
            EACH (access, accesses)
                text_print(&emitter->out, "%zu, ", runs || !access->written ? access->slot : families->slots - 1);
        }
        emit(&emitter->out, 0, "}, /* %s */", comment_text(emitter->arena, emitter->program->arms.at[a].name));
    }
    emit(&emitter->out, 0, "};");
}

static void load_tile(Emitter *emitter) {
    const Program *program = emitter->program;
    emit(&emitter->out, 1, "i32 slots[%zu][TILE] = {0};", ((Families *)emitter->data)->slots);
    emit(&emitter->out, 1, "for (int i = 0; i < %zu; i++) EACH_LANE slots[i][l] = GET_32(from, i);",
         program->states.count);
    emit(&emitter->out, 1,
         "for (int i = 0; i < %zu; i++) EACH_LANE slots[%zu + i][l] = GET_32(parameters, (size_t)columns[i]);",
         program->parameters.count, program->states.count);
}

static void write_tick(Emitter *emitter) {
    const Families *families = emitter->data;
    emit(&emitter->out, 3, "const u16 *at = rows[tick[0]];");
    EACH (family, families->families) {
        emit(&emitter->out, 3, "for (int l = 0; l < TILE; l++) { /* %s, and those like it */",
             comment_text(emitter->arena, family->name));
        text_print(&emitter->out, "%s", family->code);
        emit(&emitter->out, 3, "}");
        emit(&emitter->out, 3, "at += %zu;", family->first.count);
    }
}

static void store_tile(Emitter *emitter) {
    const Program *program = emitter->program;
    emit(&emitter->out, 1, "for (int i = 0; i < %zu; i++) EACH_LANE PUT_32(to, i, slots[i][l]);",
         program->states.count);
    for (size_t k = 0; k < program->sums.count; k++)
        if (program->sums.at[k].in_lanes)
            emit(&emitter->out, 1, "EACH_LANE PUT_32(sums, %u, slots[%zu][l]);", program->sums.at[k].cell.column,
                 sum_slot(program, k));
}

const Form FAMILY_LANES = {FRAME_LANES, survey, declare, load_tile, NULL, NULL, store_tile, write_tick};
