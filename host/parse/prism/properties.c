/* Turns properties into measures. One kind of run estimates a property as a whole where it can.
 * Otherwise its queries are estimated one by one, and it keeps its formula over them. */
#include "parse/prism/prism.h"

#include <string.h>

/* Of estimands. `best` shows all measures of a part, so those that only serve others stay apart. */
enum { RANK_PLAIN, RANK_ELABORATE, RANK_SERVING };

/* Without a file of properties, each reward and each label is measured in the long run. */
static void add_usual_properties(Translator *translator) {
    Arena *arena = translator->builder.arena;
    PrismFile *file = translator->file;
    Place start = {translator->builder.source, 0};
    for (size_t i = 0; i < file->rewards.count + file->labels.count; i++) {
        bool reward = i < file->rewards.count;
        const char *name =
            reward ? file->rewards.at[i].name : file->labels.at[i - file->rewards.count].name;
        Node *nodes = NEW(arena, Node, 2);
        nodes[0] = (Node){NODE_NAME, start, "?", (double)file->clauses.count};
        nodes[1] = (Node){reward ? NODE_NUMBER : NODE_STRING, start, name, (double)i + 1};
        PUSH(arena, file->clauses,
             {reward ? CLAUSE_REWARD_STEADY : CLAUSE_STEADY, start, .operand = nodes + 1,
              .rewards = nodes + 1});
        PUSH(arena, file->properties, {name ? name : format(arena, "p%zu", i + 1), nodes});
    }
}

static Expr read_formula(Translator *translator, bool wants_maximum) {
    Builder *builder = &translator->builder;
    Property *property = translator->property;
    translator->wants_maximum = wants_maximum;
    builder->depth = 0;
    Expr formula = build_or_undefined(builder, property->value,
                                      (Context){"a property", USES_DESIGN | USES_STATE | USES_TOTAL,
                                                .path = builder->graph->one, .certain = true});
    property->is_elaborate |= (formula->uses & USES_STATE) != 0;
    return with_negated_queries(translator, at_start(translator, formula));
}

typedef struct {
    Translator *translator;
    Estimands estimands;
} Reading;

static void add_measure(Reading *reading, const char *name, Expr formula) {
    Translator *translator = reading->translator;
    Builder *builder = &translator->builder;
    const Property *property = translator->property;
    Measure measure = {name, builder->graph->zero, .formula = formula,
                       .is_verdict = is_condition(translator, property->value)};
    size_t slot = builder->model->measures.count;
    if (!measure.is_verdict && fits_one_part(translator, formula)) {
        size_t rank = property->is_elaborate ? RANK_ELABORATE : RANK_PLAIN;
        PUSH(builder->arena, reading->estimands, {name, formula, slot, rank});
        measure.is_estimated = true;
    }
    PUSH(builder->arena, builder->model->measures, measure);
}

static void read_property(void *data) {
    Reading *reading = data;
    Translator *translator = reading->translator;
    Arena *arena = translator->builder.arena;
    Property *property = translator->property;
    property->is_expanding = true;
    Expr formula = read_formula(translator, false);
    const Clause *clause = clause_of(translator->file, property->value);
    Expr maximum = clause && clause->is_range ? read_formula(translator, true) : formula;
    if (maximum == formula) {
        add_measure(reading, property->name, formula);
        return;
    }
    const char *names[] = {format(arena, "%s_min", property->name),
                           format(arena, "%s_max", property->name)};
    for (size_t i = 0; i < LENGTH(names); i++)
        if (map_find(&translator->properties, names[i], strlen(names[i])))
            fail_at(arena, clause->place, "its range needs the name '%s', which is taken",
                    names[i]);
    add_measure(reading, names[0], formula);
    add_measure(reading, names[1], maximum);
}

/* NULL, or why it is skipped. */
static const char *try_property(Reading *reading, Property *property) {
    Translator *translator = reading->translator;
    Builder *builder = &translator->builder;
    if (map_find(&translator->properties, property->name, strlen(property->name))->pointer !=
        property)
        return "an earlier property has the same name";
    if (property->unreadable) return property->unreadable;
    size_t checks = builder->model->design_checks.count;
    translator->property = property;
    bool is_read = attempt(builder->arena, read_property, reading);
    property->is_expanding = false;
    if (is_read) return NULL;
    const Failure *failure = arena_failure(builder->arena);
    if (failure->status == STDCLOCK_NO_MEMORY) fail_again(builder->arena);
    builder->model->design_checks.count = checks;
    builder->steps += translator->file->properties.count;
    EACH (other, translator->file->properties) other->is_expanding = false;
    return failure->message;
}

/* Gives a slot to each query that the formula reads at the start, and that a part can estimate. */
static void serve_formula(Reading *reading, Expr formula) {
    Builder *builder = &reading->translator->builder;
    Queries *queries = reading->translator->queries;
    Exprs read = leaves_of(builder->arena, formula, OP_TOTAL);
    EACH (total, read) {
        Query *query = &queries->all.at[(*total)->index];
        spend_step(builder, query->place);
        if (query->if_start_alone) serve_formula(reading, query->if_start_alone);
        if (query->obstacle || query->slot != NO_SLOT) continue;
        query->slot = queries->slots++;
        PUSH(builder->arena, reading->estimands, {query->name, *total, query->slot, RANK_SERVING});
    }
}

static void serve_formulas(Reading *reading) {
    const Model *whole = reading->translator->builder.model;
    Queries *queries = reading->translator->queries;
    queries->slots = whole->measures.count;
    EACH (estimand, reading->estimands)
        if (estimand->formula->op == OP_TOTAL)
            queries->all.at[estimand->formula->index].slot = estimand->slot;
    EACH (measure, whole->measures)
        if (!measure->is_estimated) serve_formula(reading, measure->formula);
}

void add_properties(Translator *translator) {
    Builder *builder = &translator->builder;
    Arena *arena = builder->arena;
    Model *whole = builder->model;
    PrismFile *file = translator->file;
    whole->queries = translator->queries = queries_new(translator);
    translator->known_queries = translator->automata = translator->properties = map_new(arena);
    if (!file->properties.count) add_usual_properties(translator);
    EACH (property, file->properties) {
        MapValue *first = map_put(&translator->properties, property->name, strlen(property->name));
        if (!first->pointer) first->pointer = property;
    }
    Reading reading = {translator};
    EACH (property, file->properties) {
        spend_step(builder, (Place){builder->source, 0});
        const char *why = try_property(&reading, property);
        if (why)
            PUSH(arena, whole->warnings,
                 format(arena, "property '%s' is skipped: %.*s", property->name,
                        (int)strcspn(why, "\n"), why));
    }
    if (!whole->measures.count && whole->warnings.count)
        fail(arena, STDCLOCK_BAD_MODEL, "no property can be estimated; %s", whole->warnings.at[0]);
    serve_formulas(&reading);
    add_parts(translator, reading.estimands);
    model_finish(whole);
}
