/* A list of designs, and the values that expressions take in them. */
#include "model/space/designs.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/limits.h"
#include "model/operators.h"
#include "model/ranges.h"
#include "model/walk.h"

Designs *designs_new(Arena *arena, const Model *model, double count) {
    double each = 4.0 * (double)model->variables.count + 16.0 * (double)model->measures.count + 40;
    double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    const char *advice = "run some of them with --sample N, narrow the variables with --set, or "
                         "search with 'best --procedure descent'";
    if (count > LIMIT_DESIGNS)
        fail(arena, STDCLOCK_LIMIT, "%s: %s designs are over the limit of %s; %s", model->name,
             show_count(arena, count), show_count(arena, LIMIT_DESIGNS), advice);
    if (memory > 0 && count * each > 0.75 * memory)
        fail(arena, STDCLOCK_LIMIT, "%s: %s designs need %.1f GB, and this machine has %.1f GB; %s",
             model->name, show_count(arena, count), count * each / 1e9, memory / 1e9, advice);
    Designs *designs = NEW(arena, Designs, 1);
    *designs = (Designs){.model = model,
                         .count = (size_t)count,
                         .codes = NEW(arena, uint32_t, (size_t)count * model->variables.count)};
    return designs;
}

Group spread_sample(Arena *arena, Group group, size_t most) {
    if (group.count <= most) return group;
    uint32_t *members = NEW(arena, uint32_t, most);
    for (size_t i = 0; i < most; i++)
        members[i] = (uint32_t)group_design(group, i * (group.count - 1) / larger(most - 1, 1));
    return (Group){group.designs, members, most};
}

Group group_part(Arena *arena, Group group, const uint32_t *positions, size_t count) {
    uint32_t *members = NEW(arena, uint32_t, count);
    for (size_t i = 0; i < count; i++) members[i] = (uint32_t)group_design(group, positions[i]);
    return (Group){group.designs, members, count};
}

Designs *designs_of_group(Arena *arena, Group group) {
    Designs *designs = designs_new(arena, group.designs->model, (double)group.count);
    size_t width = designs->model->variables.count;
    for (size_t i = 0; i < group.count; i++)
        memcpy(designs->codes + i * width, group.designs->codes + group_design(group, i) * width,
               width * sizeof(uint32_t));
    return designs;
}

const char *design_text(Arena *arena, const Designs *designs, size_t design) {
    const Model *model = designs->model;
    Text text = text_new(arena);
    for (size_t v = 0; v < model->variables.count; v++) {
        if (text.length > 400) return format(arena, "%s, ...", text.at);
        text_print(&text, "%s%s=%s", v ? ", " : "", model->variables.at[v].name,
                   show_number(arena, design_value(designs, design, v)));
    }
    return text.length ? text.at : "the only one";
}

const char *design_name(Arena *arena, const Designs *designs, size_t design) {
    const Model *model = designs->model;
    Text text = text_new(arena);
    for (size_t v = 0; v < model->variables.count; v++) {
        const Variable *variable = &model->variables.at[v];
        bool opens = !v || !variable->array || variable[-1].array != variable->array,
             closes = v + 1 == model->variables.count || variable[1].array != variable->array;
        if (opens)
            text_print(&text, "%s%s=%s", v ? ", " : "",
                       variable->array ? variable->array : variable->name,
                       variable->array ? "[" : "");
        text_print(&text, "%s%s%s", opens ? "" : ",",
                   show_number(arena, design_value(designs, design, v)),
                   closes && variable->array ? "]" : "");
    }
    return text.length ? text.at : "the only design";
}

void fail_check(Arena *arena, const Designs *designs, size_t design, double time,
                const Check *check, const double values[3]) {
    const char *when = isnan(time) ? "" : format(arena, "; near time %.4g", time);
    fail_at(arena, check->place, "%s (design: %s%s)", check_message(arena, check, values),
            design_text(arena, designs, design), when);
}

void read_design(void *data, Expr leaf, const double *index, size_t count, double *out) {
    (void)index;
    const DesignRows *rows = data;
    const Designs *designs = rows->group.designs;
    const Model *model = designs->model;
    if (leaf->op == OP_PERIOD) {
        fill(out, count, model->slices.at[rows->slice].values[leaf->index]);
        return;
    }
    const Domain domain = model->variables.at[leaf->index].domain;
    const uint32_t *codes = designs->codes + leaf->index;
    for (size_t i = 0; i < count; i++) {
        size_t design = group_design(rows->group, smaller(rows->first + i, rows->group.count - 1));
        out[i] = domain_value(&domain, codes[design * model->variables.count]);
    }
}

typedef void Visitor(void *data, size_t first, size_t rows, const double *values);

static void visit_group(Arena *arena, Group group, size_t slice, Expr e, Visitor *visit,
                        void *data) {
    Arena *scratch = arena_child(arena);
    Tape *tape = tape_new(scratch, &e, 1);
    double *memory = NEW(scratch, double, tape_room(tape));
    for (size_t first = 0; first < group.count; first += TAPE_ROWS) {
        size_t rows = smaller(TAPE_ROWS, group.count - first);
        tape_run(tape, memory, rows, read_design, &(DesignRows){group, first, slice});
        visit(data, first, rows, tape_result(tape, memory, 0));
    }
    arena_free(scratch);
}

static void keep_values(void *out, size_t first, size_t rows, const double *values) {
    memcpy((double *)out + first, values, rows * sizeof *values);
}

double *group_values(Arena *arena, Group group, size_t slice, Expr e) {
    double *values = NEW(arena, double, group.count);
    visit_group(arena, group, slice, e, keep_values, values);
    return values;
}

static Expr to_value_in_slice(Rewriter *rewriter, Expr e) {
    const Slice *slice = rewriter->data;
    if (!(e->uses & USES_PERIOD)) return e;
    return e->op == OP_PERIOD ? constant(rewriter->graph, slice->values[e->index]) : NULL;
}

Expr in_slice(Arena *arena, Graph *graph, const Slice *slice, Expr e) {
    Rewriter rewriter = rewriter_new(arena, graph, to_value_in_slice, (void *)slice);
    return rewrite(&rewriter, e);
}

size_t *distinct_slices(Arena *arena, const Model *model, Expr e) {
    size_t *same_as = NEW(arena, size_t, model->slices.count);
    if (!(e->uses & USES_PERIOD)) return same_as;
    Arena *scratch = arena_child(arena);
    Exprs periods = leaves_of(scratch, e, OP_PERIOD);
    Map seen = map_new(scratch);
    double *key = NEW(scratch, double, periods.count);
    for (size_t s = 0; s < model->slices.count; s++) {
        for (size_t p = 0; p < periods.count; p++)
            key[p] = model->slices.at[s].values[periods.at[p]->index];
        MapValue *first = map_put(&seen, key, periods.count * sizeof *key);
        if (!first->index) first->index = s + 1;
        same_as[s] = first->index - 1;
    }
    arena_free(scratch);
    return same_as;
}

/* Every combination of the variables that `e` reads, or NULL if that is too many. */
static const Designs *combinations(Arena *arena, const Model *model, Expr e) {
    enum { MOST_CODES = 1 << 22 };
    Exprs read = leaves_of(arena, e, OP_DESIGN);
    double count = 1;
    EACH (variable, read) count *= (double)model->variables.at[(*variable)->index].domain.count;
    if (count * (double)model->variables.count > MOST_CODES) return NULL;
    Designs *designs = designs_new(arena, model, count);
    for (size_t d = 0, rest = 0; d < designs->count; rest = ++d)
        EACH (variable, read) {
            size_t values = model->variables.at[(*variable)->index].domain.count;
            designs->codes[d * model->variables.count + (*variable)->index] =
                (uint32_t)(rest % values);
            rest /= values;
        }
    return designs;
}

static bool visit_everywhere(const Designs *designs, Expr e, Visitor *visit, void *data) {
    const Model *model = designs->model;
    Arena *scratch = arena_child(model->graph->arena);
    const size_t *same_as = distinct_slices(scratch, model, e);
    if (designs->open) designs = combinations(scratch, model, e);
    for (size_t s = 0; designs && s < model->slices.count; s++)
        if (same_as[s] == s)
            visit_group(scratch, (Group){designs, NULL, e->uses & USES_DESIGN ? designs->count : 1},
                        s, e, visit, data);
    arena_free(scratch);
    return designs;
}

static void widen(void *data, size_t first, size_t rows, const double *values) {
    (void)first;
    Interval range = *(Interval *)data;
    for (size_t i = 0; i < rows; i++) {
        range.low = values[i] < range.low ? values[i] : range.low;
        range.high = values[i] > range.high ? values[i] : range.high;
        range.undefined |= isnan(values[i]);
    }
    *(Interval *)data = range;
}

Interval designs_survey(const void *designs, Expr e) {
    Interval range = between(INFINITY, -INFINITY);
    if (!visit_everywhere(designs, e, widen, &range)) {
        const Model *model = ((const Designs *)designs)->model;
        Ranges ranges = ranges_new(model->graph->arena, model);
        return range_of(&ranges, e);
    }
    return range.low <= range.high ? range : interval_of_anything();
}

typedef struct {
    Map seen;
    LIST(double) values;
} Distinct;

static void gather(void *data, size_t first, size_t rows, const double *values) {
    (void)first;
    Distinct *distinct = data;
    for (size_t i = 0; i < rows; i++) {
        if (isnan(values[i]) || (i && values[i] == values[i - 1])) continue;
        if (!map_put(&distinct->seen, &values[i], sizeof(double))->index++)
            PUSH(distinct->seen.arena, distinct->values, values[i]);
    }
}

const Table *designs_distinct(const Designs *designs, Expr e) {
    Graph *graph = designs->model->graph;
    Arena *scratch = arena_child(graph->arena);
    Distinct distinct = {.seen = map_new(scratch)};
    bool visited = visit_everywhere(designs, e, gather, &distinct);
    if (!distinct.values.count) PUSH(scratch, distinct.values, 0);
    const Table *table = graph_table(graph, distinct.values.at,
                                     sort_distinct(distinct.values.at, distinct.values.count));
    arena_free(scratch);
    return visited ? table : NULL;
}

static void find_first(void *data, size_t first, size_t rows, const double *values) {
    size_t *found = data;
    for (size_t i = 0; i < rows && *found == SIZE_MAX; i++)
        if (values[i] != 0) *found = first + i;
}

void designs_check(Arena *arena, const Designs *designs) {
    Arena *scratch = arena_child(arena);
    const Model *model = designs->model;
    Map checked = map_new(scratch);
    Ranges ranges = ranges_new(scratch, model);
    EACH (check, model->design_checks) {
        if (note(&checked, check->fails)->index++ || range_of(&ranges, check->fails).high == 0)
            continue;
        size_t found = SIZE_MAX;
        visit_group(scratch, group_of_all(designs), 0, check->fails, find_first, &found);
        if (found == SIZE_MAX) continue;
        const Expr parts[] = {check->value, check->low, check->high};
        double values[3] = {0};
        for (size_t i = 0; i < 3; i++)
            if (parts[i])
                values[i] = *group_values(
                    scratch, (Group){designs, &(uint32_t){(uint32_t)found}, 1}, 0, parts[i]);
        fail_check(arena, designs, found, NAN, check, values);
    }
    arena_free(scratch);
}
