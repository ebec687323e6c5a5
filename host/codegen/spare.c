/* A word of lanes whose designs all have small bounds on a state leaves its top planes at 0. A step
 * is written again for each number of such spare planes, and a tile lists which of its words take
 * which variant. */
#include "codegen/sliced.h"

/* Variants must repay the compiler's time. Only a very small program has one for each pair of
 * numbers, where a step has two such states. */
enum {
    MOST_SPARE = 3,
    FEWEST_PLANES_TO_SPARE = 4,
    MOST_GATES_TO_REPEAT = 2200,
    MOST_GATES_TO_PAIR = 600,
    FEWEST_DESIGNS_TO_SPARE = 8192,
    MOST_BOUNDS_TESTED = 50,
};

size_t *find_bounds(const Emitter *emitter) {
    const KernelRequest *request = &emitter->request;
    if (request->target == TARGET_OPENCL_GPU || emitter->outline.rolled ||
        2 * emitter->shapes.size > MOST_GATES_TO_REPEAT ||
        (request->designs < FEWEST_DESIGNS_TO_SPARE && request->form != LANES_SLICED))
        return NULL;
    const Program *program = emitter->program;
    size_t *bounds = NEW(emitter->arena, size_t, program->columns.count);
    for (size_t s = 0; s < program->columns.count; s++) {
        Width width = slicing_of(emitter, s).width;
        if (!program->columns.at[s].high || width.is_signed || width.bits < FEWEST_PLANES_TO_SPARE)
            continue;
        for (size_t p = 0; p < program->columns.count; p++) {
            const Column *parameter = &program->columns.at[p];
            if (parameter->role != COLUMN_PARAMETER ||
                parameter->start != program->columns.at[s].high)
                continue;
            Width own = slicing_of(emitter, p).width;
            bool is_loaded = emitter->layouts.tile.addresses[p].bank != NO_BANK;
            if (is_loaded && own.bits == width.bits && !own.is_signed)
                bounds[s] = bounds[p] = p + 1;
        }
    }
    return bounds;
}

static bool has_variants(const Wiring *whole) {
    return whole->bounds.count && whole->bounds.count <= MOST_BOUNDS_TESTED;
}

static bool is_in_pairs(const Emitter *emitter, const Wiring *whole) {
    return whole->bounds.count == 2 && 2 * emitter->shapes.size <= MOST_GATES_TO_PAIR;
}

/* A variant's number is 4 times the spare planes of the first bound, plus those of the others; or 0
 * if any has none. */
static void list_words(Emitter *emitter, const Wiring *whole, size_t number) {
    Text *out = &emitter->out;
    emit(out, 1, "Listed listed%zu[LISTED];", number);
    emit(out, 1, "EACH_WORD {");
    emit(out, 2, "u32 first = spare%zu[w], others = %d;", whole->bounds.at[0], MOST_SPARE);
    for (size_t b = 1; b < whole->bounds.count; b++)
        emit(out, 2, "others = fewer(others, spare%zu[w]);", whole->bounds.at[b]);
    if (!is_in_pairs(emitter, whole)) emit(out, 2, "first = others = fewer(first, others);");
    emit(out, 2, "variants[w] = (u8)(first && others ? 4 * first + others : 0);");
    emit(out, 1, "}");
    emit(out, 1, "list_words((char *)tile, variants, listed%zu, lanes);", number);
}

void write_lists_of_words(Emitter *emitter) {
    const size_t *bounds = emitter->data;
    if (!bounds) return;
    for (size_t c = 0; c < emitter->program->columns.count; c++) {
        if (bounds[c] != c + 1) continue;
        emit(&emitter->out, 1, "u8 spare%zu[WORDS];", c);
        emit(&emitter->out, 1, "count_spare(%s[0], %d, %d, spare%zu, lanes);",
             bank_name(emitter, "b", (size_t)emitter->layouts.tile.addresses[c].bank),
             slicing_of(emitter, c).planes, MOST_SPARE, c);
    }
    emit(&emitter->out, 1, "u8 variants[WORDS] __attribute__((unused));");
    for (size_t s = 0; s < emitter->shapes.all.count; s++) {
        Arena *scratch = arena_child(emitter->arena);
        Wiring whole = wire_up(scratch, emitter, &emitter->shapes.all.at[s], bounds, NULL);
        if (has_variants(&whole)) list_words(emitter, &whole, s);
        arena_free(scratch);
    }
}

static void write_variant(Emitter *emitter, const Shape *shape, const Wiring *whole, int first,
                          int others, int indent) {
    Arena *scratch = arena_child(emitter->arena);
    int *spare = NEW(scratch, int, emitter->program->columns.count);
    EACH (bound, whole->bounds) spare[*bound] = bound == whole->bounds.at ? first : others;
    Wiring shorter = wire_up(scratch, emitter, shape, emitter->data, spare);
    if (first) emit(&emitter->out, indent, "case %d: {", 4 * first + others);
    else emit(&emitter->out, indent, "default: {");
    write_circuit(&emitter->out, &shorter, "EACH_LISTED_POINTER", indent + 1);
    emit(&emitter->out, indent, "} break;");
    arena_free(scratch);
}

bool write_variants(Emitter *emitter, const Shape *shape, const Wiring *whole, int indent) {
    size_t number = 0;
    while (number < emitter->shapes.all.count && shape != &emitter->shapes.all.at[number]) number++;
    if (!has_variants(whole) || number == emitter->shapes.all.count) return false;
    emit(&emitter->out, indent, "EACH_VARIANT(listed%zu) {", number);
    for (int first = 1; first <= MOST_SPARE; first++)
        for (int others = 1; others <= MOST_SPARE; others++)
            if (others == first || is_in_pairs(emitter, whole))
                write_variant(emitter, shape, whole, first, others, indent);
    write_variant(emitter, shape, whole, 0, 0, indent);
    emit(&emitter->out, indent, "}");
    return true;
}
