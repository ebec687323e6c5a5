/* A few lanes without a jump. With so little work in a tick, the mispredicted jump to its arm is
 * most of its cost.
 *
 * Arms that differ only in which columns they touch are one family. Every tick runs every family,
 * and a table gives the slots that each reads and writes. A family that the tick is not for writes
 * to a slot that nothing reads. */
#include <assert.h>
#include <string.h>

#include "codegen/scalar.h"

enum { MOST_LANES = 3, MOST_ARMS = 256, MOST_OPERATIONS = 64 };

typedef struct {
    size_t slot;
    bool written;
} Access;

typedef LIST(Access) Accesses;

typedef struct {
    const char *code, *name;
    Accesses first; /* of its first member */
    bool always;    /* whether it is the step before every arm */
} Family;

typedef struct {
    size_t family; /* from 1, or 0 if it does nothing */
    Accesses accesses;
} Member;

/* The slots are the banks, one after another, and last the one that nothing reads. */
typedef struct {
    Writer writer;
    LIST(Family) families;
    Member *members;    /* of each arm */
    size_t *first_slot; /* of each bank */
    Accesses current;
    size_t slots, operations, row_length;
} Families;

static const char *column_text(Writer *writer, size_t column, const char *index, bool written) {
    (void)index;
    const Emitter *emitter = writer->emitter;
    Families *families = emitter->data;
    Address address = emitter->layouts.tile.addresses[column];
    PUSH(emitter->arena, families->current,
         {families->first_slot[address.bank] + address.position, written});
    /* Additions to the unread slot may wrap. */
    bool is_sum = emitter->program->columns.at[column].role == COLUMN_SUM;
    return format(emitter->arena, "%sslots[at[%zu]][l]", is_sum ? "*(u32 *)&" : "",
                  families->current.count - 1);
}

static bool is_plain(Emitter *emitter, const Shape *shape) {
    Writer *writer = &((Families *)emitter->data)->writer;
    writer->shape = shape;
    Exprs nodes = step_nodes(emitter->arena, &shape->step);
    EACH (node, nodes)
        if (ctype_of(writer, *node) != C_I32 || (*node)->op == OP_LOAD || (*node)->op == OP_TABLE)
            return false;
    EACH (statement, shape->step.statements)
        if (statement->index) return false;
    return true;
}

static Member join_family(Emitter *emitter, Routine routine, const char *name, bool always) {
    Families *families = emitter->data;
    assert(routine.count == 1 && emitter->shapes.all.at);
    const Shape *shape = families->writer.shape = &emitter->shapes.all.at[routine.at->step];
    if (!shape->step.statements.count) return (Member){0};
    Text code = text_new(emitter->arena);
    families->current = (Accesses){0};
    write_step(&families->writer, &code, 4);
    EACH (family, families->families)
        if (!family->always && !strcmp(family->code, code.at))
            return (Member){(size_t)(family - families->families.at) + 1, families->current};
    PUSH(emitter->arena, families->families, {code.at, name, families->current, always});
    families->operations += shape->size + shape->step.statements.count;
    families->row_length += families->current.count;
    return (Member){families->families.count, families->current};
}

static void lay_out(Emitter *emitter, Families *families) {
    int *types = NEW(emitter->arena, int, emitter->program->columns.count);
    emitter->layouts.tile = layout_new(emitter->arena, emitter->program, types, true);
    families->first_slot = NEW(emitter->arena, size_t, emitter->layouts.tile.banks.count);
    for (size_t b = 0; b < emitter->layouts.tile.banks.count; b++) {
        families->first_slot[b] = families->slots;
        families->slots += emitter->layouts.tile.banks.at[b].columns.count;
    }
    families->slots++;
}

static const char *survey(Emitter *emitter) {
    const Program *program = emitter->program;
    size_t arms = program->arms.count, designs = emitter->request.designs;
    if (designs > MOST_LANES || arms > MOST_ARMS || program->columns.count >= UINT16_MAX)
        return "it is too large";
    if (program->operands.count) return "its ticks have operands";
    EACH (column, program->columns)
        if (column->cell.kind != CELL_INT32) return "it has wide numbers";
    Families *families = emitter->data = NEW(emitter->arena, Families, 1);
    families->writer = (Writer){emitter, NULL, C_I32, column_text};
    families->members = NEW(emitter->arena, Member, arms);
    lay_out(emitter, families);
    emitter->shapes =
        shapes_new(emitter->arena, &emitter->outline, &emitter->layouts, &emitter->table);
    EACH (shape, emitter->shapes.all)
        if (shape->size > MOST_OPERATIONS || !is_plain(emitter, shape))
            return "a step is not plain";
    join_family(emitter, program->before, "every tick", true);
    for (size_t a = 0; a < arms; a++)
        families->members[a] =
            join_family(emitter, program->arms.at[a].routine, program->arms.at[a].name, false);
    emitter->shapes = (Shapes){.size = families->operations};
    emitter->kernel.granule = designs;
    emitter->hot_bits = emitter->all_bits = 32 * families->slots;
    emitter->vector_cycles = (double)(families->operations * designs) / 3;
    emitter->run_ticks = MOST_SEGMENT_TICKS;
    return families->row_length && families->operations * designs <= MOST_OPERATIONS
               ? NULL
               : "a jump costs less";
}

static void declare(Emitter *emitter) {
    const Families *families = emitter->data;
    emit(&emitter->out, 0, "CONSTANT u16 rows[][%zu] = {", families->row_length);
    for (size_t a = 0; a < emitter->program->arms.count; a++) {
        text_print(&emitter->out, "    {");
        for (size_t f = 0; f < families->families.count; f++) {
            const Family *family = &families->families.at[f];
            bool is_own = families->members[a].family == f + 1;
            Accesses accesses = is_own ? families->members[a].accesses : family->first;
            EACH (access, accesses) {
                bool is_real = is_own || family->always || !access->written;
                text_print(&emitter->out, "%zu, ", is_real ? access->slot : families->slots - 1);
            }
        }
        emit(&emitter->out, 0, "}, /* %s */",
             comment_text(emitter->arena, emitter->program->arms.at[a].name));
    }
    emit(&emitter->out, 0, "};");
}

static void move_banks(Emitter *emitter, ColumnRole role, const char *buffer, bool storing) {
    const Families *families = emitter->data;
    for (size_t b = 0; b < emitter->layouts.tile.banks.count; b++) {
        const Bank *bank = &emitter->layouts.tile.banks.at[b];
        if (first_column(emitter, bank)->role != role) continue;
        const char *slot = format(emitter->arena, "slots[%zu + i][l]", families->first_slot[b]);
        open_bank_loop(emitter, bank, 1);
        if (storing) emit(&emitter->out, 2, "EACH_LANE PUT_32(%s, cell, %s);", buffer, slot);
        else emit(&emitter->out, 2, "EACH_LANE %s = GET_32(%s, cell);", slot, buffer);
        emit(&emitter->out, 1, "}");
    }
}

static void load_tile(Emitter *emitter) {
    emit(&emitter->out, 1, "i32 slots[%zu][TILE] = {0};", ((Families *)emitter->data)->slots);
    move_banks(emitter, COLUMN_STATE, "from", false);
    move_banks(emitter, COLUMN_PARAMETER, "parameters", false);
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
    move_banks(emitter, COLUMN_STATE, "to", true);
    move_banks(emitter, COLUMN_SUM, "sums", true);
}

const Form FAMILY_LANES = {LANES_FAMILIES,    FRAME_LANES,       survey,
                           declare,           .load = load_tile, .store = store_tile,
                           .tick = write_tick};
