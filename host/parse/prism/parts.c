/* Makes the models that estimate formulas at the start. Formulas that need the same kind of run
 * share one. */
#include "model/linear.h"
#include "parse/prism/prism.h"

/* A stand-in for the length of a period that never ends. */
static const double FOR_EVER = 1e18;

/* The kind of run that a query needs. */
typedef struct {
    Expr horizon, stop;
    double switch_time; /* at which a lower time bound is passed, or 0 */
    bool open_ended, has_no_goal;
    Expr unreached; /* what, at the end, makes a reward infinite; or NULL */
    const Automaton *automaton;
} Shape;

static Expr is_late(Graph *graph) {
    return less(graph, graph->zero, leaf(graph, OP_PERIOD, TYPE_INTEGER, 0));
}

/* The position of an automaton once it has read the present state. Its position before that is a
 * state, after those of the whole model. */
static Expr next_position(const Model *whole, const Automaton *automaton) {
    Expr position = leaf(whole->graph, OP_STATE, TYPE_INTEGER, whole->states.count);
    return pick(whole->graph, automaton->moves, automaton->count, position);
}

static bool is_instant(const Query *query) {
    return query->from && query->from == query->to && is_value(query->holds, 1);
}

/* Before a lower time bound only `holds` matters, and a period says when that bound is passed. */
static Expr goal_of(const Model *whole, const Query *query) {
    Graph *graph = whole->graph;
    if (query->automaton)
        return equal(graph, next_position(whole, query->automaton), constant(graph, POSITION_MET));
    bool waits = query->from && !is_instant(query) && query->from->value > 0;
    return waits ? both(graph, is_late(graph), query->goal) : query->goal;
}

/* Whether a path that ends in the present state has met the formula. Where the two time bounds are
 * equal, it ends just as the lower one is to be passed. */
static Expr has_met(const Model *whole, const Query *query) {
    Graph *graph = whole->graph;
    Expr met = goal_of(whole, query);
    if (!query->from || !query->to || is_instant(query)) return met;
    Expr ends_at_once = at_most(graph, query->to, query->from);
    return either(graph, met, both(graph, ends_at_once, both(graph, query->holds, query->goal)));
}

/* Whether the present state adds to the reward, by itself or by an event. */
static Expr is_earning(const Model *whole, const Query *query) {
    Graph *graph = whole->graph;
    Exprs ways = {0};
    PUSH(graph->arena, ways, truth(graph, query->level));
    EACH (earning, query->earnings) {
        const Event *event = &whole->events.at[earning->event];
        Expr enabled = both(graph, event->guard, less(graph, graph->zero, event->rate));
        Expr pays = both(graph, earning->when, truth(graph, earning->amount));
        PUSH(graph->arena, ways, both(graph, enabled, pays));
    }
    return reduce(graph, OP_OR, ways.at, ways.count);
}

static Shape shape_of(const Model *whole, const Query *query) {
    Graph *graph = whole->graph;
    Shape shape = {query->to, .automaton = query->automaton};
    if (query->automaton) {
        Expr next = next_position(whole, query->automaton);
        shape.stop = less(graph, next, constant(graph, POSITION_FIRST));
    } else if (query->kind == QUERY_BEFORE) {
        shape.stop = query->goal;
    } else if (query->kind == QUERY_TOTAL) {
        shape.stop = graph->zero;
        shape.has_no_goal = true;
        shape.unreached = is_earning(whole, query);
    } else if (query->kind == QUERY_UNTIL && !is_instant(query)) {
        shape.stop = either(graph, goal_of(whole, query), negation(graph, query->holds));
        shape.switch_time = query->from ? query->from->value : 0;
    }
    if (query->kind == QUERY_BEFORE) shape.unreached = negation(graph, goal_of(whole, query));
    shape.open_ended = shape.stop && !shape.horizon;
    return shape;
}

static bool is_same_run(Shape a, Shape b) {
    return a.horizon == b.horizon && a.stop == b.stop && a.switch_time == b.switch_time &&
           a.automaton == b.automaton;
}

/* False if the queries of the formula need different runs, or it has none. */
static bool find_shape(Arena *arena, const Model *whole, Expr formula, Shape *common) {
    Exprs read = leaves_of(arena, formula, OP_TOTAL);
    EACH (total, read) {
        const Query *query = &whole->queries->all.at[(*total)->index];
        if (query->obstacle || (query->kind == QUERY_TOTAL && read.count > 1)) return false;
        Shape shape = shape_of(whole, query);
        if (total != read.at && !is_same_run(shape, *common)) return false;
        if (total == read.at || shape.unreached) *common = shape;
    }
    return read.count;
}

/* An interval is for a smooth function of totals. */
static bool has_jump(Arena *arena, Expr formula) {
    Exprs nodes = walk(arena, &formula, 1);
    EACH (node, nodes)
        if ((*node)->uses & USES_TOTAL &&
            (is_whole(*node) || (*node)->op == OP_MOD || (*node)->op == OP_DIV))
            return true;
    return false;
}

bool fits_one_part(Translator *translator, Expr formula) {
    Arena *scratch = arena_child(translator->builder.arena);
    Shape shape = {0};
    bool fits = find_shape(scratch, translator->builder.model, formula, &shape) &&
                !has_jump(scratch, formula);
    if (fits && (shape.horizon || shape.stop)) fits = is_linear(scratch, formula, USES_TOTAL, NULL);
    arena_free(scratch);
    return fits;
}

typedef struct {
    const Model *whole;
    Model *model;
    Shape shape;
    size_t rank;
    const char *name; /* of the measure that is being added */
} Part;

static Expr add_total(Part *part, TotalKind kind, Expr of) {
    Model *model = part->model;
    PUSH(model->graph->arena, model->totals, {kind, part->name, of});
    return leaf(model->graph, OP_TOTAL, TYPE_REAL, model->totals.count - 1);
}

/* A total that cannot vary is no total. */
static Expr final_value(Part *part, Expr of) {
    return uses_only(of, USES_DESIGN) ? of : add_total(part, TOTAL_FINAL, of);
}

static Expr gathered(Part *part, const Query *query) {
    Graph *graph = part->model->graph;
    bool is_nothing = is_value(query->level, 0) && !query->is_probability;
    Expr sum = is_nothing ? query->level : add_total(part, TOTAL_INTEGRAL, query->level);
    if (!query->earnings.count) return sum;
    Expr counter = add_total(part, TOTAL_COUNTER, NULL);
    EACH (earning, query->earnings)
        PUSH(graph->arena, part->model->events.at[earning->event].effect.statements,
             statement_add(counter->index, earning->when, earning->amount));
    return plus(graph, sum, counter);
}

static Expr to_totals(Rewriter *rewriter, Expr e) {
    if (e->op != OP_TOTAL) return NULL;
    Part *part = rewriter->data;
    Graph *graph = rewriter->graph;
    const Query *query = &part->whole->queries->all.at[e->index];
    add_query_checks(part->model, query);
    if (query->kind == QUERY_AT) return final_value(part, query->level);
    Expr mean = query->kind == QUERY_UNTIL ? final_value(part, has_met(part->whole, query))
                                           : gathered(part, query);
    if (query->kind == QUERY_STEADY) mean = over(graph, mean, leaf(graph, OP_TOTAL, TYPE_REAL, 0));
    return query->negated ? minus(graph, graph->one, mean) : mean;
}

/* Every event is a step of the path, and a state with no event steps to itself. */
static void follow_automaton(Part *part) {
    Model *model = part->model;
    Graph *graph = model->graph;
    double last = (double)part->shape.automaton->count - 1;
    size_t position = model->states.count;
    PUSH(graph->arena, model->states,
         {"(path)", leaf(graph, OP_STATE, TYPE_INTEGER, position), graph->zero,
          constant(graph, last), constant(graph, POSITION_FIRST), between(0, last), STATE_HIDDEN});
    Expr deadlock = part->whole->queries->deadlock;
    Place place = part->whole->queries->all.at[0].place;
    if (!is_value(deadlock, 0))
        PUSH(graph->arena, model->events, {"[] of a deadlock", place, deadlock, graph->one});
    Expr next = next_position(part->whole, part->shape.automaton);
    EACH (event, model->events)
        PUSH(graph->arena, event->effect.statements, statement_set(position, next));
}

static Part part_new(const Model *whole, Shape shape, size_t rank) {
    Model *model = model_copy(whole->graph->arena, whole);
    model->totals.room = model->totals.count;
    model->measures.count = model->measures.room = 0;
    model->parts.count = model->parts.room = 0;
    model->is_part = true;
    model->queries = NULL;
    model->warnings = (Strings){0};
    Part part = {whole, model, shape, rank};
    if (shape.automaton) follow_automaton(&part);
    return part;
}

static void add_own_measures(Part *part) {
    Model *model = part->model;
    Graph *graph = model->graph;
    /* Where nothing can move any more, the answer is known too. */
    Expr late = part->shape.switch_time > 0 ? is_late(graph) : graph->one;
    model->stop =
        either(graph, model->stop, both(graph, late, negation(graph, model_can_move(model))));
    part->name = "undecided";
    PUSH(graph->arena, model->measures,
         {part->name, final_value(part, negation(graph, model->stop))});
    part->name = "unreached";
    Expr unreached = part->shape.unreached;
    PUSH(graph->arena, model->measures,
         {part->name, unreached ? final_value(part, unreached) : graph->zero});
}

static void finish_part(Part *part) {
    Model *model = part->model;
    Graph *graph = model->graph;
    Shape shape = part->shape;
    if (shape.horizon)
        model->horizon = binary(graph, OP_MAX, shape.horizon, constant(graph, INSTANT_HORIZON));
    model->stop = shape.stop;
    model->open_ended = shape.open_ended;
    model->has_no_goal = shape.has_no_goal;
    if (shape.switch_time > 0) {
        double *lengths = NEW(graph->arena, double, 2);
        lengths[0] = shape.switch_time;
        lengths[1] = FOR_EVER;
        PUSH(graph->arena, model->periods, {"the time bound", 0, lengths, 2});
    }
    if (shape.open_ended) add_own_measures(part);
    model_finish(model);
    if (shape.switch_time == 0) return;
    /* Cutting a cycle into slices would round the short one away. */
    static const double phases[] = {0, 1};
    model->slices.count = model->slices.room = 0;
    PUSH(graph->arena, model->slices, {0, shape.switch_time, phases});
    PUSH(graph->arena, model->slices, {shape.switch_time, FOR_EVER, phases + 1});
}

typedef LIST(Part) PartList;

static void add_estimand(Builder *builder, PartList *parts, const Estimand *estimand) {
    Arena *arena = builder->arena, *scratch = arena_child(arena);
    const Model *whole = builder->model;
    Shape shape = {0};
    find_shape(scratch, whole, estimand->formula, &shape);
    Part *part = NULL;
    EACH (other, *parts)
        if (!shape.open_ended && other->rank == estimand->rank && is_same_run(other->shape, shape))
            part = other;
    if (!part) {
        builder->steps += 10 * whole->events.count;
        spend_step(builder, (Place){builder->source, 0});
        PUSH(arena, *parts, part_new(whole, shape, estimand->rank));
        part = &parts->at[parts->count - 1];
    }
    part->name = estimand->name;
    Rewriter rewriter = rewriter_new(scratch, whole->graph, to_totals, part);
    PUSH(arena, part->model->measures,
         {estimand->name, rewrite(&rewriter, estimand->formula), estimand->slot});
    arena_free(scratch);
}

void add_parts(Translator *translator, Estimands estimands) {
    Builder *builder = &translator->builder;
    PartList parts = {0};
    for (size_t rank = 0, added = 0; added < estimands.count; rank++)
        EACH (estimand, estimands) {
            if (estimand->rank != rank) continue;
            add_estimand(builder, &parts, estimand);
            added++;
        }
    EACH (part, parts) {
        finish_part(part);
        PUSH(builder->arena, builder->model->parts, part->model);
    }
}
