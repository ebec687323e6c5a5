/* Splits a large step into pieces that run one after another, and still act as one step.
 *
 * The work is first listed as items: the checks, the statements, and subexpressions that are large
 * by themselves. Each node is computed by the first item that needs it. Neighbouring items make a
 * piece, and a value that a later piece needs passes through a scratch column. A statement whose
 * target a later piece still reads is held back to the end. */
#include "codegen/outline.h"

/* In operations. A piece ends at the first size where nothing is shared across the cut, so that
 * like parts of a step are cut alike. */
enum { SMALLEST_PIECE = 24, LARGE_EXPRESSION = 48, LARGEST_PIECE = 96, HELD_IN_A_PIECE = 16 };

typedef struct {
    Step step;       /* one check or one statement; or nothing, for a subexpression */
    size_t size;     /* of the nodes that it computes */
    size_t last_use; /* the last item that needs one of them */
    size_t piece;
    Exprs reads;     /* its leaves and loads */
    Statements kept; /* that put its values into scratch columns */
} Item;

typedef struct {
    Program *program;
    Arena *arena;
    bool for_tile;
    LIST(Item) items;
    Map sizes, owners; /* of nodes; an owner is 1 more than its item */
    Map carriers;      /* the scratch column of each node that has one */
    Map *scratch, scratch_used;
    Map last_reads; /* for each column or array, 1 more than the last piece that reads it */
    Map held;       /* the columns and arrays that a held statement writes */
    size_t piece;   /* in hand */
} Splitter;

/* Gives the newest item the nodes under `e` that have no owner yet. */
static void claim(Splitter *splitter, Expr e) {
    if (!e) return;
    size_t number = splitter->items.count - 1;
    Item *item = &splitter->items.at[number];
    item->size++;
    MapValue *owner = note_of(&splitter->owners, e);
    if (owner) {
        splitter->items.at[owner->index - 1].last_use = number;
        return;
    }
    if (!is_constant(e) && !is_computed(e)) PUSH(splitter->arena, item->reads, e);
    if (!e->a) return; /* each piece reads a leaf for itself */
    note(&splitter->owners, e)->index = number + 1;
    claim(splitter, e->a);
    claim(splitter, e->b);
    claim(splitter, e->c);
}

/* Makes items of the large subexpressions, and returns the size of what is left. */
static size_t list_subexpressions(Splitter *splitter, Expr e) {
    if (!e) return 0;
    if (!e->a || note(&splitter->sizes, e)->index++) return 1;
    size_t size = 1 + list_subexpressions(splitter, e->a);
    size += list_subexpressions(splitter, e->b);
    size += list_subexpressions(splitter, e->c);
    if (size < LARGE_EXPRESSION) return size;
    PUSH(splitter->arena, splitter->items, {.size = 0});
    claim(splitter, e);
    return 1;
}

static void list_item(Splitter *splitter, Step step) {
    Exprs roots = step_roots(splitter->arena, &step);
    EACH (root, roots) list_subexpressions(splitter, *root);
    PUSH(splitter->arena, splitter->items, {step, .size = 1});
    EACH (root, roots) claim(splitter, *root);
}

/* An array counts as one place, since an index may reach any part of it. */
static size_t place_of(const Program *program, size_t column) {
    size_t array = program->columns.at[column].array;
    return array ? program->arrays.at[array - 1].first : column;
}

/* Whether all that `e` makes of the state is computed already, but for a last few operations. */
static bool is_nearly_computed(const Splitter *splitter, Expr e, int depth) {
    if (!e || note_of(&splitter->owners, e)) return true;
    if (!is_computed(e)) return !(e->uses & USES_STATE);
    return depth && is_nearly_computed(splitter, e->a, depth - 1) &&
           is_nearly_computed(splitter, e->b, depth - 1) &&
           is_nearly_computed(splitter, e->c, depth - 1);
}

/* An event's additions come after its other statements, although each shares its tests with one of
 * those. So it is listed as soon as they are made, and they need no scratch. */
static void list_statements(Splitter *splitter, Statements statements) {
    enum { FEW = 4 };
    size_t first_addition = 0;
    Map written = map_new(splitter->arena);
    for (; first_addition < statements.count && statements.at[first_addition].kind != STATEMENT_ADD;
         first_addition++) {
        size_t place = place_of(splitter->program, statements.at[first_addition].target);
        map_put(&written, &place, sizeof place);
    }
    size_t next = first_addition;
    for (size_t i = 0; i < first_addition; i++) {
        list_item(splitter, (Step){{&statements.at[i], 1}});
        for (; next < statements.count && statements.at[next].kind == STATEMENT_ADD; next++) {
            size_t place = place_of(splitter->program, statements.at[next].target);
            if (map_find(&written, &place, sizeof place) ||
                !is_nearly_computed(splitter, statements.at[next].value, FEW))
                break;
            list_item(splitter, (Step){{&statements.at[next], 1}});
        }
    }
    for (; next < statements.count; next++) list_item(splitter, (Step){{&statements.at[next], 1}});
}

static void note_reads(Splitter *splitter, const Item *item) {
    const Program *program = splitter->program;
    EACH (read, item->reads) {
        Expr e = *read;
        bool is_variate = e->op == OP_OPERAND && program->schedule == SCHEDULE_TIMERS;
        if (e->op != OP_STATE && e->op != OP_LOAD && !is_variate) continue;
        size_t column =
            is_variate ? program->supplies.at[program->operands.at[e->index].supply].row : e->index;
        size_t place = place_of(program, column);
        map_put(&splitter->last_reads, &place, sizeof place)->index = item->piece + 1;
    }
}

/* Returns how many pieces there are. */
static size_t group_items(Splitter *splitter) {
    size_t piece = 0, size = 0, shared_until = 0;
    for (size_t i = 0; i < splitter->items.count; i++) {
        Item *item = &splitter->items.at[i];
        bool is_clean_cut = size >= SMALLEST_PIECE && shared_until < i;
        if (size && (is_clean_cut || size + item->size > LARGEST_PIECE))
            piece++, size = 0, shared_until = 0;
        item->piece = piece;
        size += item->size;
        shared_until = larger(shared_until, item->last_use);
        note_reads(splitter, item);
    }
    return piece + 1;
}

/* Has the item compute `e` into a scratch column. Other steps use the same columns again. */
static Expr keep_in_scratch(Splitter *splitter, Item *item, Expr e) {
    Program *program = splitter->program;
    Interval range = range_of(&program->ranges, e);
    double key[] = {e->type, splitter->for_tile, range.low, range.high, range.undefined, 0};
    double *ordinal = &key[LENGTH(key) - 1];
    MapValue *used = map_put(&splitter->scratch_used, key, sizeof key);
    *ordinal = (double)used->index++;
    MapValue *column = map_put(splitter->scratch, key, sizeof key);
    if (!column->pointer)
        column->pointer =
            program_add_column(program, e->type, (Column){"scratch", COLUMN_SCRATCH, range});
    Expr scratch = column->pointer;
    PUSH(splitter->arena, item->kept, statement_set(scratch->index, e));
    return scratch;
}

static Expr read_from_earlier_piece(Rewriter *rewriter, Expr e) {
    Splitter *splitter = rewriter->data;
    if (!e->a) return e;
    Item *owner = &splitter->items.at[note_of(&splitter->owners, e)->index - 1];
    if (owner->piece == splitter->piece) return NULL;
    if (!note_of(&splitter->carriers, e)) {
        Expr scratch = keep_in_scratch(splitter, owner, e);
        note(&splitter->carriers, e)->pointer = scratch;
    }
    return note_of(&splitter->carriers, e)->pointer;
}

/* Statements on one place stay in their order, so all after a held one are held too. */
static bool must_be_held(Splitter *splitter, const Item *item) {
    size_t place = place_of(splitter->program, item->step.statements.at->target);
    MapValue *last_read = map_find(&splitter->last_reads, &place, sizeof place);
    MapValue *held = map_put(&splitter->held, &place, sizeof place);
    held->index |= last_read && last_read->index > item->piece + 1;
    return held->index;
}

/* Returns the held statements, which read only scratch columns. */
static Statements hold_statements(Splitter *splitter) {
    Step held = {0};
    EACH (item, splitter->items) {
        if (!item->step.statements.count || !must_be_held(splitter, item)) continue;
        Step own = step_copy(splitter->arena, &item->step);
        Parts parts = step_parts(splitter->arena, &own, false);
        EACH (part, parts)
            if (!is_constant(**part)) **part = keep_in_scratch(splitter, item, **part);
        step_append(splitter->program->arena, &held, &own);
        item->step = (Step){0};
    }
    return held.statements;
}

/* The last piece comes first, so that each knows what later ones need of it. */
static void make_pieces(Splitter *splitter, Piece *pieces, size_t count) {
    size_t end = splitter->items.count;
    for (splitter->piece = count; splitter->piece--;) {
        size_t first = end;
        while (first && splitter->items.at[first - 1].piece == splitter->piece) first--;
        Step *step = &pieces[splitter->piece].step;
        for (const Item *item = &splitter->items.at[first]; item < &splitter->items.at[end];
             item++) {
            step_append(splitter->program->arena, step, &item->step);
            step_append(splitter->program->arena, step, &(Step){item->kept});
        }
        Rewriter rewriter = rewriter_new(splitter->arena, splitter->program->graph,
                                         read_from_earlier_piece, splitter);
        Parts parts = step_parts(splitter->arena, step, false);
        EACH (part, parts) **part = rewrite(&rewriter, **part);
        end = first;
    }
}

void split_step(Outline *outline, Map *scratch, Piece whole) {
    Arena *lasting = outline->program->arena, *arena = arena_child(lasting);
    Map empty = map_new(arena);
    Splitter splitter = {outline->program,    arena,
                         whole.for_tile,      .sizes = empty,
                         .owners = empty,     .carriers = empty,
                         .scratch = scratch,  .scratch_used = empty,
                         .last_reads = empty, .held = empty};
    /* The checks come first, so that a step which fails one has written nothing. */
    EACH (check, whole.step.checks) list_item(&splitter, (Step){.checks = {check, 1}});
    list_statements(&splitter, whole.step.statements);
    if (splitter.items.count) {
        size_t count = group_items(&splitter), first = outline->pieces.count;
        Statements held = hold_statements(&splitter);
        for (size_t p = 0; p < count; p++)
            PUSH(lasting, outline->pieces, {.for_tile = whole.for_tile, whole.frequency});
        make_pieces(&splitter, &outline->pieces.at[first], count);
        for (size_t done = 0; done < held.count; done += HELD_IN_A_PIECE) {
            Statements some = {held.at + done, smaller(HELD_IN_A_PIECE, held.count - done)};
            PUSH(lasting, outline->pieces, {{some}, whole.for_tile, whole.frequency});
        }
    }
    arena_free(arena);
}
