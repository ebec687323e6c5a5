/* Finds the pieces that differ only in their numbers, and makes one shape of them. */
#include <assert.h>
#include <math.h>

#include "base/text.h"
#include "codegen/outline.h"

typedef struct {
    size_t kind, number; /* a ReferenceKind, as wide as the number so that the pair is a key */
} Reference;

/* Where a reference lies from a hole. */
typedef struct {
    size_t hole;
    ptrdiff_t distance;
} Relative;

/* A piece taken apart. Pieces with one signature have their nodes and references in one order. */
typedef struct {
    const Piece *piece;
    Exprs nodes;
    LIST(Reference) references; /* each once */
    Words row;
} Instance;

typedef LIST(Instance *) Instances;

typedef struct {
    Arena *arena;
    const Program *program;
    const Layouts *layouts;
    Instance *instance;
    Arena *scratch;
    LIST(uint64_t) signature;
    Map positions, referred;
} Reader;

static Address address_of(const Layouts *layouts, Reference reference) {
    if (reference.kind == IN_LANE) return layouts->lane.addresses[reference.number];
    if (reference.kind == IN_TILE) return layouts->tile.addresses[reference.number];
    return (Address){NO_BANK, reference.number};
}

static void sign(Reader *reader, uint64_t word) { PUSH(reader->scratch, reader->signature, word); }

static void sign_node_number(Reader *reader, Expr e) {
    sign(reader, e ? note_of(&reader->positions, e)->index : 0);
}

/* The signature has the bank, and which references are the same one, but not the position. */
static void refer(Reader *reader, ReferenceKind kind, size_t number) {
    Reference reference = {kind, number};
    MapValue *ordinal = map_put(&reader->referred, &reference, sizeof reference);
    if (!ordinal->index) {
        PUSH(reader->arena, reader->instance->references, reference);
        ordinal->index = reader->instance->references.count;
    }
    sign(reader, ordinal->index);
    sign(reader, (uint64_t)address_of(reader->layouts, reference).bank);
}

static void refer_to_column(Reader *reader, size_t column) {
    refer(reader, reader->instance->piece->for_tile ? IN_TILE : IN_LANE, column);
}

static void sign_operand(Reader *reader, const Operand *operand) {
    if (reader->program->schedule == SCHEDULE_TICKS) {
        sign(reader, operand->cell.kind);
        refer(reader, IN_STREAM, operand->cell.column);
        return;
    }
    const Supply *supply = &reader->program->supplies.at[operand->supply];
    sign(reader, supply->values.count);
    refer(reader, IN_STREAM, operand->position);
    refer(reader, OF_SUPPLY, operand->supply);
    refer(reader, IN_LANE, supply->row);
}

static void sign_node(Reader *reader, Expr e) {
    sign(reader, (uint64_t)e->op << 48 | (uint64_t)e->type << 32 | e->count);
    sign_node_number(reader, e->a);
    sign_node_number(reader, e->b);
    sign_node_number(reader, e->c);
    /* Bit planes have a shorter circuit for this, which is wrong for any other comparison. */
    if (reader->program->schedule == SCHEDULE_TICKS) sign(reader, is_below_top(reader->program, e));
    if (e->table) sign(reader, (uintptr_t)e->table);
    if (e->op == OP_STATE || e->op == OP_LOAD) refer_to_column(reader, e->index);
    if (e->op == OP_LEADER) refer(reader, IN_LANE, e->index);
    if (e->op == OP_OPERAND) sign_operand(reader, &reader->program->operands.at[e->index]);
    /* These constants stay in the code: one that has no range, and a divisor, which is far cheaper
     * there. */
    if (is_constant(e)) sign(reader, isfinite(e->value) ? 0 : bits_of_real(e->value));
    if (e->op == OP_DIV || e->op == OP_MOD)
        sign(reader, is_constant(e->b) ? bits_of_real(e->b->value) : 0);
}

static void sign_piece(Reader *reader) {
    Instance *instance = reader->instance;
    const Step *step = &instance->piece->step;
    Exprs nodes = step_nodes(reader->scratch, step);
    instance->nodes = (Exprs){NEW(reader->arena, Expr, nodes.count), nodes.count};
    sign(reader, instance->piece->for_tile);
    sign(reader, nodes.count);
    sign(reader, step->statements.count);
    for (size_t n = 0; n < nodes.count; n++) {
        sign_node(reader, instance->nodes.at[n] = nodes.at[n]);
        note(&reader->positions, nodes.at[n])->index = n + 1;
    }
    EACH (statement, step->statements) {
        sign(reader, statement->kind);
        sign(reader, statement->count);
        refer_to_column(reader, statement->target);
        size_t supply = reader->program->columns.at[statement->target].supply;
        sign(reader, supply > 0);
        if (supply) refer(reader, OF_SUPPLY, supply - 1);
        sign_node_number(reader, statement->when);
        sign_node_number(reader, statement->index);
        sign_node_number(reader, statement->value);
    }
    EACH (check, step->checks) sign_node_number(reader, check->fails);
}

static ptrdiff_t position_in(const Layouts *layouts, const Instance *instance, size_t reference) {
    return (ptrdiff_t)address_of(layouts, instance->references.at[reference]).position;
}

enum { FROM_ZERO = -1 };

/* Whether a reference is as far from another, or from 0, in every instance. */
static bool keeps_distance(const Layouts *layouts, Instances instances, size_t reference,
                           ptrdiff_t from, ptrdiff_t *distance) {
    for (size_t i = 0; i < instances.count; i++) {
        ptrdiff_t base =
            from == FROM_ZERO ? 0 : position_in(layouts, instances.at[i], (size_t)from);
        ptrdiff_t own = position_in(layouts, instances.at[i], reference) - base;
        if (i && own != *distance) return false;
        *distance = own;
    }
    return true;
}

/* Neighbouring columns share a hole, which leaves the compiler one address to compute. */
static void find_holes(Arena *arena, Shape *shape, const Layouts *layouts, Instances instances) {
    const Instance *first = instances.at[0];
    ptrdiff_t *holes = NEW(arena, ptrdiff_t, first->references.count), distance = 0;
    for (size_t r = 0; r < first->references.count; r++) {
        if (keeps_distance(layouts, instances, r, FROM_ZERO, &distance)) continue;
        size_t hole = 0;
        while (hole < shape->holes &&
               !keeps_distance(layouts, instances, r, holes[hole], &distance))
            hole++;
        if (hole == shape->holes) {
            holes[shape->holes++] = (ptrdiff_t)r;
            distance = 0;
            EACH (instance, instances)
                PUSH(arena, (*instance)->row, (uint32_t)position_in(layouts, *instance, r));
        }
        Relative *relative = NEW(arena, Relative, 1);
        *relative = (Relative){hole, distance};
        map_put(&shape->references, &first->references.at[r], sizeof(Reference))->pointer =
            relative;
    }
    shape->row_words += shape->holes;
}

static Expr constant_in_row(Arena *arena, Shape *shape, const Program *program, Instances instances,
                            size_t node, Interval range) {
    Type type = instances.at[0]->nodes.at[node]->type;
    Cell cell = cell_append(&shape->row_words, cell_for(type, range));
    EACH (instance, instances) {
        while ((*instance)->row.count < shape->row_words) PUSH(arena, (*instance)->row, 0);
        cell_write(cell, (*instance)->row.at, 1, (*instance)->nodes.at[node]->value);
    }
    PUSH(arena, shape->constants, cell);
    return leaf(program->graph, OP_OPERAND, type,
                program->operands.count + shape->constants.count - 1);
}

static Expr general_form(const Map *general, Expr e) {
    return e ? note_of(general, e)->pointer : NULL;
}

/* Builds the first piece's step anew, so that it and its ranges hold for all the instances. */
static void generalise(Arena *arena, Shape *shape, Program *program, Instances instances) {
    const Instance *first = instances.at[0];
    Map general = map_new(arena);
    shape->ranges = NEW(arena, Ranges, 1);
    *shape->ranges = (Ranges){program->ranges.of_leaf, program, map_new(arena), NULL, NULL};
    for (size_t n = 0; n < first->nodes.count; n++) {
        Expr e = first->nodes.at[n];
        Expr made = rebuild(program->graph, e, general_form(&general, e->a),
                            general_form(&general, e->b), general_form(&general, e->c));
        if (!is_computed(e)) {
            Interval range = range_of(&program->ranges, e);
            EACH (instance, instances)
                range = interval_union(range, range_of(&program->ranges, (*instance)->nodes.at[n]));
            if (is_constant(e) && range.low < range.high && isfinite(e->value))
                made = constant_in_row(arena, shape, program, instances, n, range);
            range_set(shape->ranges, made, range);
        }
        note(&general, e)->pointer = made;
    }
    shape->step = step_copy(arena, &first->piece->step);
    Parts parts = step_parts(arena, &shape->step, false);
    EACH (part, parts) **part = general_form(&general, **part);
}

static Shape shape_of_piece(Arena *arena, Program *program, const Piece *piece) {
    size_t size = step_nodes(arena, &piece->step).count + piece->step.statements.count;
    return (Shape){piece->step,
                   piece->for_tile,
                   piece->frequency,
                   &program->ranges,
                   size,
                   .row_words = 1,
                   .references = map_new(arena)};
}

static void roll(Arena *arena, Shapes *shapes, const Outline *outline, const Layouts *layouts,
                 Instance *all) {
    LIST(Instances) groups = {0};
    Map by_signature = map_new(arena);
    for (size_t p = 0; p < outline->pieces.count; p++) {
        Arena *scratch = arena_child(arena);
        all[p].piece = &outline->pieces.at[p];
        Reader reader = {arena,
                         outline->program,
                         layouts,
                         &all[p],
                         scratch,
                         .positions = map_new(scratch),
                         .referred = map_new(scratch)};
        sign_piece(&reader);
        MapValue *group =
            map_put(&by_signature, reader.signature.at, reader.signature.count * sizeof(uint64_t));
        if (!group->index) {
            PUSH(arena, groups, {0});
            group->index = groups.count;
        }
        assert(group->index <= groups.count);
        PUSH(arena, groups.at[group->index - 1], &all[p]);
        PUSH(arena, all[p].row, (uint32_t)group->index);
        arena_free(scratch);
    }
    EACH (instances, groups) {
        Shape shape = shape_of_piece(arena, outline->program, instances->at[0]->piece);
        for (size_t i = 1; i < instances->count; i++)
            shape.frequency += instances->at[i]->piece->frequency;
        find_holes(arena, &shape, layouts, *instances);
        generalise(arena, &shape, outline->program, *instances);
        PUSH(arena, shapes->all, shape);
    }
}

Shapes shapes_new(Arena *arena, const Outline *outline, const Layouts *layouts, Words *table) {
    Shapes shapes = {0};
    if (outline->rolled) {
        Instance *instances = NEW(arena, Instance, outline->pieces.count);
        roll(arena, &shapes, outline, layouts, instances);
        shapes.step_at = NEW(arena, uint32_t, outline->program->steps.count);
        for (size_t s = 0; s < outline->program->steps.count; s++) {
            shapes.step_at[s] = (uint32_t)table->count;
            for (size_t p = outline->first_piece[s]; p < outline->first_piece[s + 1]; p++)
                EACH (word, instances[p].row) PUSH(arena, *table, *word);
            PUSH(arena, *table, 0);
        }
    } else {
        EACH (piece, outline->pieces)
            PUSH(arena, shapes.all, shape_of_piece(arena, outline->program, piece));
    }
    EACH (shape, shapes.all) shapes.size += shape->size;
    return shapes;
}

static const Relative *relative_of(const Shape *shape, Reference reference) {
    MapValue *known = map_find(&shape->references, &reference, sizeof reference);
    return known ? known->pointer : NULL;
}

const char *reference_text(Arena *arena, const Shape *shape, const Layouts *layouts,
                           ReferenceKind kind, size_t number) {
    const Relative *relative = relative_of(shape, (Reference){kind, number});
    if (!relative)
        return format(arena, "%zu", address_of(layouts, (Reference){kind, number}).position);
    return relative->distance ? format(arena, "h%zu %+td", relative->hole, relative->distance)
                              : format(arena, "h%zu", relative->hole);
}

/* Given `bank[h0 + 3]`, gcc keeps a pointer for each element, and runs out of registers. Given
 * `(bank + h0)[3]` it keeps one. */
const char *element_text(Arena *arena, const Shape *shape, const Layouts *layouts,
                         ReferenceKind kind, size_t column, const char *bank, const char *index) {
    const Relative *relative = relative_of(shape, (Reference){kind, column});
    ptrdiff_t position = relative
                             ? relative->distance
                             : (ptrdiff_t)address_of(layouts, (Reference){kind, column}).position;
    if (relative) bank = format(arena, "(%s + h%zu)", bank, relative->hole);
    if (!index) return format(arena, "%s[%td]", bank, position);
    return position ? format(arena, "%s[%td + %s]", bank, position, index)
                    : format(arena, "%s[%s]", bank, index);
}
