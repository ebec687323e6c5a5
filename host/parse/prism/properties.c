/* Turns properties into measures. Those that need the same kind of run share a part of
 * the model. */
#include "model/linear.h"
#include "parse/prism/prism.h"

#include <math.h>
#include <string.h>

/* Stand-ins for a horizon of 0, and for the length of a period that never ends. */
static const double INSTANT = 1e-200, FOR_EVER = 1e18;

typedef struct {
    Expr horizon, stop;
    double switch_time; /* at which a lower time bound is passed, or 0 */
    bool open_ended;
} Shape;

typedef struct {
    Translator *translator;
    const Property *property;
    Shape shape;
    size_t queries;
    Expr value, unreached;
} Reading;

static Expr add_total(Builder *builder, TotalKind kind, const char *name, Expr of) {
    PUSH(builder->arena, builder->model->totals, {kind, name, of});
    return leaf(builder->graph, OP_TOTAL, TYPE_REAL, builder->model->totals.count - 1);
}

/* A total that cannot vary is no total. */
static Expr final_value(Builder *builder, const char *name, Expr of) {
    return uses_only(of, USES_DESIGN) ? of : add_total(builder, TOTAL_FINAL, name, of);
}

static Expr in_state(Builder *builder, const Node *node, Expr path) {
    Context outer = enter_context(builder, (Context){"a property", USES_DESIGN | USES_STATE,
                                                     &builder->model->invariants, .path = path});
    Expr value = build_value(builder, node);
    enter_context(builder, outer);
    return value;
}

static Expr time_bound(Translator *translator, const Node *node) {
    Builder *builder = &translator->builder;
    if (!node) return NULL;
    Context outer =
        enter_context(builder, (Context){"a time bound", USES_DESIGN, translator->design_checks,
                                         .path = builder->graph->one, .certain = true});
    Expr time = build_value(builder, node);
    add_check(
        builder,
        (Check){is_outside(builder, time, builder->graph->zero, constant(builder->graph, 1e300)),
                node_start(node), "a time bound must be finite and not negative, but is",
                .value = time});
    enter_context(builder, outer);
    return time;
}

static const Rewards *find_rewards(Translator *translator, const Query *query) {
    const PrismFile *file = translator->file;
    const Node *which = query->rewards;
    EACH (rewards, file->rewards) {
        double number = (double)(rewards - file->rewards.at) + 1;
        if (!which ||
            (which->kind == NODE_STRING
                 ? rewards->name && !strcmp(rewards->name, which->text)
                 : build_constant(&translator->builder, which, "the number of a reward") == number))
            return rewards;
    }
    fail_at(translator->builder.arena, which ? which->place : query->place,
            "the model has no such rewards");
}

static Expr state_reward(Builder *builder, const Rewards *rewards) {
    Graph *graph = builder->graph;
    Expr sum = graph->zero;
    EACH (item, rewards->items) {
        if (item->action) continue;
        Expr guard = truth(graph, in_state(builder, item->guard, graph->one));
        sum = plus(graph, sum,
                   choice(graph, guard, in_state(builder, item->value, guard), graph->zero));
    }
    return sum;
}

static Expr gathered_reward(Translator *translator, const Rewards *rewards, const char *name) {
    Builder *builder = &translator->builder;
    Graph *graph = builder->graph;
    Expr level = state_reward(builder, rewards), counter = NULL;
    Expr sum = is_value(level, 0) ? level : add_total(builder, TOTAL_INTEGRAL, name, level);
    EACH (item, rewards->items)
        for (size_t e = 0; item->action && e < translator->actions.count; e++) {
            if (strcmp(translator->actions.at[e], item->action) != 0) continue;
            Event *event = &builder->model->events.at[e];
            Expr guard = truth(graph, in_state(builder, item->guard, event->guard)),
                 amount = in_state(builder, item->value, both(graph, event->guard, guard));
            if (!counter) counter = add_total(builder, TOTAL_COUNTER, name, NULL);
            PUSH(builder->arena, event->effect.statements,
                 statement_add(counter->index, guard, amount));
        }
    return counter ? plus(graph, sum, counter) : sum;
}

/* Before a lower time bound only `holds` matters, and a period says when that bound is passed. */
static Expr until(Translator *translator, const Query *query, const char *name, Shape *shape) {
    Builder *builder = &translator->builder;
    Graph *graph = builder->graph;
    Expr holds = truth(graph, in_state(builder, query->holds, graph->one)),
         goal = truth(graph, in_state(builder, query->goal, graph->one));
    Expr from = time_bound(translator, query->from);
    if (from && from == shape->horizon && is_value(holds, 1))
        return final_value(builder, name, goal);
    if (from && !is_constant(from))
        fail_at(builder->arena, query->place,
                "its lower time bound differs between designs; give it one value");
    if (from && shape->horizon) {
        Context outer = enter_context(builder, (Context){"", USES_DESIGN, translator->design_checks,
                                                         .path = graph->one, .certain = true});
        add_check(builder, (Check){less(graph, shape->horizon, from), query->place,
                                   .before = "the time bounds are in the wrong order"});
        enter_context(builder, outer);
        shape->horizon =
            binary(graph, OP_MAX, shape->horizon, constant(graph, from->value * (1 + 1e-9)));
    }
    shape->switch_time = from ? from->value : 0;
    if (shape->switch_time > 0)
        goal = both(graph, less(graph, graph->zero, leaf(graph, OP_PERIOD, TYPE_INTEGER, 0)), goal);
    shape->stop = either(graph, goal, negation(graph, holds));
    return final_value(builder, name, goal);
}

static Expr read_query(Translator *translator, const Query *query) {
    Builder *builder = &translator->builder;
    Graph *graph = builder->graph;
    Reading *reading = translator->data;
    const char *name = reading->property->name;
    if (!(builder->context.allowed & USES_TOTAL))
        fail_at(builder->arena, query->place,
                "one operator inside another needs the value in every state, which a simulation "
                "cannot give");
    Shape shape = {time_bound(translator, query->to)};
    Expr value = NULL, elapsed = leaf(graph, OP_TOTAL, TYPE_REAL, 0);
    switch (query->kind) {
    case QUERY_STEADY:
        value = over(graph,
                     add_total(builder, TOTAL_INTEGRAL, name,
                               truth(graph, in_state(builder, query->goal, graph->one))),
                     elapsed);
        break;
    case QUERY_REWARD_STEADY:
        value = over(graph, gathered_reward(translator, find_rewards(translator, query), name),
                     elapsed);
        break;
    case QUERY_REWARD_AT:
        value = final_value(builder, name, state_reward(builder, find_rewards(translator, query)));
        break;
    case QUERY_UNTIL: value = until(translator, query, name, &shape); break;
    case QUERY_REWARD_UP_TO:
    case QUERY_REWARD_UNTIL:
        value = gathered_reward(translator, find_rewards(translator, query), name);
        break;
    }
    if (query->kind == QUERY_REWARD_UNTIL)
        reading->unreached =
            negation(graph, shape.stop = truth(graph, in_state(builder, query->goal, graph->one)));
    shape.open_ended = shape.stop && !shape.horizon;
    if (reading->queries++ && memcmp(&shape, &reading->shape, offsetof(Shape, open_ended)) != 0)
        fail_at(builder->arena, query->place, "it joins operators that need different runs");
    reading->shape = shape;
    return query->negated ? minus(graph, graph->one, value) : value;
}

static void read_property(void *data) {
    Reading *reading = data;
    Builder *builder = &reading->translator->builder;
    reading->queries = builder->depth = 0;
    reading->translator->data = reading;
    enter_context(builder, (Context){"a property outside P, S and R", USES_DESIGN | USES_TOTAL,
                                     &(Checks){0}, .path = builder->graph->one});
    reading->value = build_value(builder, reading->property->value);
    if (!reading->queries)
        fail_at(builder->arena, node_start(reading->property->value),
                "it has no P, S or R operator");
    if ((reading->shape.horizon || reading->shape.stop) &&
        !is_linear(builder->arena, reading->value, USES_TOTAL, NULL))
        fail_at(builder->arena, node_start(reading->property->value),
                "it is not linear in its operator");
}

static Model *part_new(Arena *arena, const Model *base) {
    Model *part = model_copy(arena, base);
    part->totals.room = part->totals.count;
    part->measures.count = part->measures.room = 0;
    part->parts.count = part->parts.room = 0;
    part->is_part = true;
    part->warnings = (Strings){0};
    return part;
}

static void finish_part(Builder *builder, Model *part, Shape shape, Expr unreached) {
    Graph *graph = builder->graph;
    builder->model = part;
    part->horizon =
        shape.horizon ? binary(graph, OP_MAX, shape.horizon, constant(graph, INSTANT)) : NULL;
    part->stop = shape.stop;
    part->open_ended = shape.open_ended;
    if (shape.switch_time > 0) {
        double *lengths = NEW(builder->arena, double, 2);
        lengths[0] = shape.switch_time, lengths[1] = FOR_EVER;
        PUSH(builder->arena, part->periods, {"the time bound", 0, lengths, 2});
    }
    if (shape.open_ended) {
        /* Where nothing can move any more, the answer is known too. */
        Expr late = shape.switch_time > 0
                        ? less(graph, graph->zero, leaf(graph, OP_PERIOD, TYPE_INTEGER, 0))
                        : graph->one;
        part->stop =
            either(graph, part->stop, both(graph, late, negation(graph, model_can_move(part))));
        PUSH(builder->arena, part->measures,
             {"undecided", final_value(builder, "undecided", negation(graph, part->stop))});
        PUSH(builder->arena, part->measures,
             {"unreached", unreached ? final_value(builder, "unreached", unreached) : graph->zero});
    }
    model_finish(part);
    if (shape.switch_time == 0) return;
    /* Cutting a cycle into slices would round the short one away. */
    static const double phases[] = {0, 1};
    part->slices.count = part->slices.room = 0;
    PUSH(builder->arena, part->slices, {0, shape.switch_time, phases});
    PUSH(builder->arena, part->slices, {shape.switch_time, FOR_EVER, phases + 1});
}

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
        nodes[0] = (Node){NODE_NAME, start, "?", (double)file->queries.count};
        nodes[1] = (Node){reward ? NODE_NUMBER : NODE_STRING, start, name, (double)i + 1};
        PUSH(arena, file->queries,
             {reward ? QUERY_REWARD_STEADY : QUERY_STEADY, start, .goal = nodes + 1,
              .rewards = nodes + 1});
        PUSH(arena, file->properties, {name ? name : format(arena, "p%zu", i + 1), nodes});
    }
}

void add_properties(Translator *translator) {
    Builder *builder = &translator->builder;
    Arena *arena = builder->arena;
    Model *whole = builder->model;
    LIST(Reading) firsts = {0}; /* of each part */
    Map named = map_new(arena);
    translator->query = read_query;
    if (!translator->file->properties.count) add_usual_properties(translator);
    EACH (property, translator->file->properties) {
        Reading reading = {translator, property};
        size_t checks = whole->design_checks.count, part = 0;
        const char *why = map_put(&named, property->name, strlen(property->name))->index++
                              ? "an earlier property has the same name"
                              : property->unreadable;
        builder->steps += 10 * whole->events.count;
        spend_step(builder, (Place){builder->source, 0});
        builder->model = part_new(arena, whole);
        if (!why && !attempt(arena, read_property, &reading)) why = arena_failure(arena)->message;
        if (why) {
            whole->design_checks.count = checks;
            PUSH(arena, whole->warnings,
                 format(arena, "property '%s' is skipped: %.*s", property->name,
                        (int)strcspn(why, "\n"), why));
            continue;
        }
        while (part < firsts.count &&
               (reading.shape.open_ended ||
                memcmp(&firsts.at[part].shape, &reading.shape, offsetof(Shape, open_ended)) != 0))
            part++;
        if (part == firsts.count) {
            PUSH(arena, firsts, reading);
            PUSH(arena, whole->parts, builder->model);
        } else {
            builder->model = whole->parts.at[part];
            read_property(&reading);
        }
        PUSH(arena, builder->model->measures,
             {property->name, reading.value, whole->measures.count});
        PUSH(arena, whole->measures, {property->name, builder->graph->zero});
    }
    if (!whole->measures.count && whole->warnings.count)
        fail(arena, STDCLOCK_BAD_MODEL, "no property can be estimated; %s", whole->warnings.at[0]);
    for (size_t part = 0; part < firsts.count; part++) {
        whole->parts.at[part]->design_checks = whole->design_checks;
        finish_part(builder, whole->parts.at[part], firsts.at[part].shape,
                    firsts.at[part].unreached);
    }
    model_finish(whole);
}
