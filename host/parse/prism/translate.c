/* Turns a PRISM model into the model form: a state for each variable, and an event for each way in
 * which the modules can move together. */
#include "base/limits.h"
#include "model/walk.h"
#include "parse/prism/prism.h"

#include <math.h>
#include <string.h>

typedef struct {
    const Definition *definition;
    bool is_formula, expanding;
    bool is_boolean;     /* of a variable */
    Expr value;          /* of a variable, or of a constant once it is known */
    const Module *owner; /* of a variable; NULL for a global */
} Name;

static Name *find(const Map *names, const char *text) {
    MapValue *found = map_find(names, text, strlen(text));
    return found ? (Name *)found->pointer : NULL;
}

static Name *declare(Translator *translator, Map *names, const char *text, Place place, Name name) {
    if (find(names, text))
        fail_at(translator->builder.arena, place, "'%s' is already declared", text);
    Name *kept = NEW(translator->builder.arena, Name, 1);
    *kept = name;
    map_put(names, text, strlen(text))->pointer = kept;
    return kept;
}

static const char *renamed(const Module *module, const char *text) {
    for (size_t i = 0; module && i < module->renaming.count; i += 2)
        if (!strcmp(module->renaming.at[i], text)) return module->renaming.at[i + 1];
    return text;
}

typedef struct {
    Builder *builder;
    const Node *node;
    Expr value;
} Evaluation;

static void evaluate(void *data) {
    Evaluation *at = data;
    at->value = build_value(at->builder, at->node);
}

/* A formula is expanded before a module is renamed, so the renaming reaches inside it; a constant
 * is not. */
static Expr expand(Translator *translator, Name *name, Place place) {
    Builder *builder = &translator->builder;
    const Definition *definition = name->definition;
    // NOLINTNEXTLINE(clang-analyzer-core.*): only a defined name is expanded
    if (!definition->value)
        fail_at(builder->arena, place,
                "the constant '%s' has no value; give it one with --set %s=...", definition->name,
                definition->name);
    if (name->expanding)
        fail_at(builder->arena, place, "'%s' is defined by itself", definition->name);
    const Module *module = translator->module;
    Context context = builder->context;
    Evaluation expansion = {builder, definition->value};
    if (!name->is_formula)
        translator->module = NULL,
        builder->context = (Context){"a constant", USES_DESIGN, translator->design_checks,
                                     .path = builder->graph->one, .certain = true};
    name->expanding = true;
    bool expanded = attempt(builder->arena, evaluate, &expansion);
    name->expanding = false;
    translator->module = module;
    builder->context = context;
    if (!expanded)
        fail(builder->arena, arena_failure(builder->arena)->status, "%s",
             arena_failure(builder->arena)->message);
    if (!name->is_formula) name->value = expansion.value;
    return expansion.value;
}

/* A name in quotes that the files declare as no label. */
static Expr other_label(Translator *translator, const Node *node) {
    Builder *builder = &translator->builder;
    Graph *graph = builder->graph;
    bool is_start = !strcmp(node->text, "init");
    if (!translator->property)
        fail_at(builder->arena, node->place, "there is no label \"%s\" that a model can read",
                node->text);
    if (!is_start && strcmp(node->text, "deadlock") != 0) {
        Expr value = build_named_property(translator, node);
        if (value) return value;
        fail_at(builder->arena, node->place, "there is no label or property \"%s\"", node->text);
    }
    need(builder, USES_STATE, node->place, node->text, "a label");
    if (!is_start) return translator->queries->deadlock;
    Expr holds = graph->one;
    EACH (state, builder->model->states)
        holds = both(graph, holds, equal(graph, state->leaf, state->start));
    return holds;
}

static Expr resolve(Builder *builder, const Node *node) {
    Translator *translator = (Translator *)builder;
    if (clause_of(translator->file, node)) return build_clause(translator, node);
    const Map *names = node->kind == NODE_STRING ? &translator->labels : &translator->names;
    Name *name = find(names, node->text);
    if (!name && node->kind == NODE_STRING) return other_label(translator, node);
    const char *text =
        name && name->is_formula ? node->text : renamed(translator->module, node->text);
    if (!(name = find(names, text))) {
        Suggestion suggestion = {.word = text};
        EACH (constant, translator->file->constants)
            suggestion_consider(&suggestion, constant->name);
        EACH (state, builder->model->states) suggestion_consider(&suggestion, state->name);
        fail_at(builder->arena, node->place, "'%s' is not declared%s", text,
                suggestion_text(builder->arena, &suggestion));
    }
    if (!name->definition && !(builder->context.allowed & USES_STATE))
        fail_at(builder->arena, node->place, "'%s' is a variable, which %s cannot read", text,
                builder->context.where);
    return name->value ? name->value : expand(translator, name, node->place);
}

/* What a name or a clause stands for, if its type is that of another expression. Else NULL. */
static const Node *type_source(const Translator *translator, const Node *node) {
    const Clause *clause = clause_of(translator->file, node);
    if (clause) {
        bool passes_on = clause->filter == FILTER_STATE || clause->filter == FILTER_FIRST ||
                         clause->filter == FILTER_PRINT || clause->filter == FILTER_PRINT_ALL;
        return clause->kind == CLAUSE_FILTER && passes_on ? clause->operand : NULL;
    }
    if (node->kind == NODE_CONDITIONAL) return node->b;
    if (node->kind == NODE_STRING && !find(&translator->labels, node->text)) {
        const MapValue *found = map_find(&translator->properties, node->text, strlen(node->text));
        const Property *property = found ? found->pointer : NULL;
        bool is_built_in = !strcmp(node->text, "init") || !strcmp(node->text, "deadlock");
        return property && !is_built_in ? property->value : NULL;
    }
    const Name *name = node->kind == NODE_NAME ? find(&translator->names, node->text) : NULL;
    return name && name->is_formula ? name->definition->value : NULL;
}

bool is_condition(const Translator *translator, const Node *node) {
    for (const Node *source; (source = type_source(translator, node));) node = source;
    const Clause *clause = clause_of(translator->file, node);
    if (clause && clause->kind != CLAUSE_FILTER) return clause->relation;
    if (clause)
        return clause->filter == FILTER_FOR_ALL || clause->filter == FILTER_EXISTS ||
               clause->filter == FILTER_ARGMIN || clause->filter == FILTER_ARGMAX;
    if (node->kind == NODE_NAME) {
        const Name *name = find(&translator->names, node->text);
        return name && (name->definition ? name->definition->is_boolean : name->is_boolean);
    }
    if (node->kind == NODE_NUMBER)
        return !strcmp(node->text, "true") || !strcmp(node->text, "false");
    bool is_operation = node->kind == NODE_UNARY || node->kind == NODE_BINARY;
    return node->kind == NODE_STRING || (is_operation && !strchr("+-*/", node->text[0]));
}

static void declare_constant(Translator *translator, const Definition *definition) {
    Builder *builder = &translator->builder;
    Model *model = builder->model;
    Name *name = declare(translator, &translator->names, definition->name, definition->place,
                         (Name){definition});
    const Setting *last = NULL;
    EACH (setting, *builder->settings)
        if (!strcmp(setting->name, definition->name)) setting->used = true, last = setting;
    if (!last) return;
    bool whole = domain_is_whole(&last->values);
    if (last->is_array || last->indices || (definition->whole && !whole))
        fail(builder->arena, STDCLOCK_BAD_OPTION, "--set %.200s: '%s' takes %s", last->text,
             definition->name,
             definition->whole ? "whole numbers" : "numbers, written 1,2,4 or 1:2:9");
    name->value = last->sweeps ? leaf(builder->graph, OP_DESIGN, whole ? TYPE_INTEGER : TYPE_REAL,
                                      model->variables.count)
                               : constant(builder->graph, domain_value(&last->values, 0));
    if (last->sweeps)
        PUSH(builder->arena, model->variables,
             {definition->name, NULL, last->values, domain_range(&last->values), name->value});
}

static void declare_names(Translator *translator) {
    const PrismFile *file = translator->file;
    EACH (constant, file->constants) declare_constant(translator, constant);
    EACH (formula, file->formulas)
        declare(translator, &translator->names, formula->name, formula->place,
                (Name){formula, true});
    EACH (label, file->labels)
        declare(translator, &translator->labels, label->name, label->place, (Name){label, true});
    EACH (setting, *translator->builder.settings) {
        Suggestion suggestion = {.word = setting->name};
        EACH (constant, file->constants) suggestion_consider(&suggestion, constant->name);
        if (!setting->used)
            fail(translator->builder.arena, STDCLOCK_BAD_OPTION,
                 "--set %.200s: the model and its properties have no constant '%s'%s",
                 setting->text, setting->name,
                 suggestion_text(translator->builder.arena, &suggestion));
    }
}

static void check_start(Builder *builder, const State *state, Place place) {
    add_check(builder, (Check){is_outside(builder, state->start, state->low, state->high), place,
                               format(builder->arena, "'%s' starts at", state->name), state->start,
                               state->low, state->high});
}

static void declare_variable(Translator *translator, const PrismVariable *variable) {
    Builder *builder = &translator->builder;
    Model *model = builder->model;
    State state = {renamed(translator->module, variable->name),
                   leaf(builder->graph, OP_STATE, TYPE_INTEGER, model->states.count)};
    enter_design_context(builder, "the range or start of a variable");
    state.low = build_integer(builder, variable->low, "a variable's bound");
    state.high = build_integer(builder, variable->high, "a variable's bound");
    state.start =
        variable->start ? build_integer(builder, variable->start, "a variable's start") : state.low;
    check_start(builder, &state, variable->place);
    Expr most = constant(builder->graph, LIMIT_INTEGER),
         least = constant(builder->graph, -LIMIT_INTEGER);
    for (int i = 0; i < 2; i++)
        add_check(builder, (Check){is_outside(builder, i ? state.high : state.low, least, most),
                                   variable->place, "the bound of a variable is",
                                   i ? state.high : state.low, least, most});
    double low = fmax(range_of(&builder->ranges, state.low).low, -LIMIT_INTEGER);
    state.range =
        between(low, fmax(low, fmin(range_of(&builder->ranges, state.high).high, LIMIT_INTEGER)));
    declare(translator, &translator->names, state.name,
            translator->module && translator->module->base ? translator->module->place
                                                           : variable->place,
            (Name){.is_boolean = variable->is_boolean,
                   .value = state.leaf,
                   .owner = translator->module});
    PUSH(builder->arena, model->states, state);
}

static void complete_module(Translator *translator, Module *module) {
    const Module *base = NULL;
    EACH (other, translator->file->modules)
        if (module->base && !other->base && !strcmp(other->name, module->base)) base = other;
    if (module->base && !base)
        fail_at(translator->builder.arena, module->place,
                "there is no module '%s' to rename; it must not itself be a renaming",
                module->base);
    if (base) module->variables = base->variables, module->commands = base->commands;
}

/* An `init` block must fix each variable: x=1 & y=N & b & !c. */
static void read_start(Translator *translator, const Node *node, bool *fixed) {
    Builder *builder = &translator->builder;
    for (; node->kind == NODE_BINARY && !strcmp(node->text, "and"); node = node->a) {
        if (++builder->depth > LIMIT_NESTING) break;
        read_start(translator, node->b, fixed);
        builder->depth--;
    }
    bool equation = node->kind == NODE_BINARY && !strcmp(node->text, "=="),
         negated = node->kind == NODE_UNARY && !strcmp(node->text, "not");
    const Node *subject = equation || negated ? node->a : node;
    const Name *name = subject->kind == NODE_NAME ? find(&translator->names, subject->text) : NULL;
    if (!name || name->definition)
        fail_at(builder->arena, node->place,
                "an 'init' block must give each variable one value, as in x=1 & !b");
    State *state = &builder->model->states.at[name->value->index];
    state->start = equation ? build_integer(builder, node->b, "a variable's start")
                            : constant(builder->graph, !negated);
    check_start(builder, state, node->place);
    fixed[name->value->index] = true;
}

static void declare_variables(Translator *translator) {
    Builder *builder = &translator->builder;
    const PrismFile *file = translator->file;
    EACH (variable, file->globals) declare_variable(translator, variable);
    EACH (module, file->modules) {
        complete_module(translator, module);
        translator->module = module;
        EACH (variable, module->variables) declare_variable(translator, variable);
    }
    translator->module = NULL;
    if (!file->start) return;
    bool *fixed = NEW(builder->arena, bool, builder->model->states.count);
    enter_design_context(builder, "a start");
    read_start(translator, file->start, fixed);
    for (size_t s = 0; s < builder->model->states.count; s++)
        if (!fixed[s])
            fail_at(builder->arena, node_start(file->start),
                    "the 'init' block leaves '%s' open, and a simulation needs one start state",
                    builder->model->states.at[s].name);
}

/* One update of one command of one module. */
typedef struct {
    const Module *module;
    const Command *command;
    const PrismUpdate *update;
} Piece;
typedef LIST(Piece) Pieces;

static void add_assignments(Translator *translator, const Piece *piece) {
    Builder *builder = &translator->builder;
    Statements *sets = &builder->body[STATEMENT_SET];
    EACH (item, piece->update->assignments) {
        const Node *assignment = *item;
        const char *text = renamed(piece->module, assignment->text);
        const Name *name = find(&translator->names, text);
        if (!name || name->definition || (name->owner && name->owner != piece->module))
            fail_at(builder->arena, assignment->place, "'%s' is not a variable of module '%s'",
                    text, piece->module->name);
        EACH (set, *sets)
            if (set->target == name->value->index)
                fail_at(builder->arena, assignment->place, "'%s' is given two values at once",
                        text);
        const char *what = format(builder->arena, "the value for '%s'", text);
        Expr value = build_integer(builder, assignment->a, what);
        PUSH(builder->arena, *sets, statement_set(name->value->index, value));
    }
}

/* Every expression reads the state before the event, so the updates are simultaneous. */
static void add_event(Translator *translator, const char *action, const Piece *pieces,
                      size_t count) {
    Builder *builder = &translator->builder;
    Model *model = builder->model;
    Graph *graph = builder->graph;
    Event event = {format(builder->arena, "[%s] of %s", action, pieces[0].module->name),
                   pieces[0].command->place, graph->one, graph->one};
    if (model->events.count == LIMIT_EVENTS)
        fail_at(builder->arena, event.place, "the modules can move in over the limit of %d ways",
                LIMIT_EVENTS);
    builder->owner = format(builder->arena, "event '%s'", event.name);
    builder->owner_place = event.place;
    for (int pass = 0; pass < 3; pass++)
        for (const Piece *piece = pieces; piece < pieces + count; piece++) {
            translator->module = piece->module;
            enter_context(
                builder,
                (Context){"a command", USES_DESIGN | USES_STATE,
                          pass < 2 ? &model->invariants : &event.effect.checks,
                          .path = pass < 2 || is_value(event.guard, 0) ? event.guard : graph->one,
                          .in_body = pass == 2});
            if (pass == 0)
                event.guard =
                    both(graph, event.guard, build_condition(builder, piece->command->guard));
            if (pass == 1)
                event.rate = times(graph, event.rate, build_value(builder, piece->update->rate));
            if (pass == 2) add_assignments(translator, piece);
        }
    finish_effect(builder, &event.effect, event.place);
    enter_context(builder, (Context){"a rate", USES_DESIGN | USES_STATE, &model->invariants,
                                     .path = event.guard});
    add_check(builder,
              (Check){is_outside(builder, event.rate, graph->zero, constant(graph, 1e308)),
                      node_start(pieces[0].update->rate),
                      "the rate must be finite and not negative, but is", .value = event.rate});
    builder->owner = NULL;
    translator->module = NULL;
    if (is_value(event.guard, 0) || is_value(event.rate, 0)) return;
    PUSH(builder->arena, model->events, event);
    PUSH(builder->arena, translator->actions, action);
}

static Pieces pieces_with(Translator *translator, const Module *module, const char *action) {
    Pieces pieces = {0};
    EACH (command, module->commands) {
        spend_step(&translator->builder, command->place);
        if (!strcmp(renamed(module, command->action), action))
            EACH (update, command->updates)
                PUSH(translator->builder.arena, pieces, {module, command, update});
    }
    return pieces;
}

/* Every module that has the action takes part, in each combination of their updates. */
static void synchronise(Translator *translator, const char *action) {
    Arena *arena = translator->builder.arena;
    LIST(Pieces) choices = {0};
    EACH (module, translator->file->modules) {
        Pieces pieces = pieces_with(translator, module, action);
        if (pieces.count) PUSH(arena, choices, pieces);
    }
    size_t *picks = NEW(arena, size_t, choices.count), carry = 0;
    Piece *chosen = NEW(arena, Piece, choices.count);
    while (carry < choices.count) {
        for (size_t i = 0; i < choices.count; i++) chosen[i] = choices.at[i].at[picks[i]];
        add_event(translator, action, chosen, choices.count);
        for (carry = 0; carry < choices.count && ++picks[carry] == choices.at[carry].count; carry++)
            picks[carry] = 0;
    }
}

Model *prism_build(Arena *arena, const Source *source, PrismFile *file, Settings *settings) {
    Translator *translator = NEW(arena, Translator, 1);
    *translator =
        (Translator){*builder_new(arena, source, settings), file, map_new(arena), map_new(arena)};
    Model *model = translator->builder.model;
    translator->builder.resolve = resolve;
    translator->design_checks = &model->design_checks;
    declare_names(translator);
    declare_variables(translator);
    Map seen = map_new(arena);
    EACH (module, file->modules) {
        Pieces alone = pieces_with(translator, module, "");
        EACH (piece, alone) add_event(translator, "", piece, 1);
        EACH (command, module->commands) {
            const char *action = renamed(module, command->action);
            if (*action && !map_put(&seen, action, strlen(action))->index++)
                synchronise(translator, action);
        }
    }
    add_properties(translator);
    return model;
}
