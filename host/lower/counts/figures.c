/* Takes a job through its passages. Where it must be known which resource it means, or what it is
 * like as it comes to rest, each case is taken apart. */
#include "lower/counts/counting.h"

#include "model/operators.h"

#include <string.h>

enum { FEW_READY = 3, MOST_CASES = 32, MOST_STEPS_IN_AN_INSTANT = 600, MOST_STEPS = 200000 };

/* A job at an action, and all of that which may have to be known. */
typedef struct {
    Site site;
    const Passage *passage;
    Expr position, priority; /* as in the passage, in the case in hand */
} Move;

typedef void Sequel(Instant *instant, Move move);

static size_t local_count(const Instant *instant, const Figure *job) {
    return locals_at(instant->counting->jobs, job->passage);
}

static const char *name_of(const Instant *instant, const Passage *passage) {
    return instant->counting->jobs->processes.at[passage->process].name;
}

static bool is_among(Exprs nodes, Expr e) {
    EACH (node, nodes)
        if (*node == e) return true;
    return false;
}

static Exprs parts_of_locals(const Instant *instant, const Figure *job) {
    Exprs roots = {0};
    for (size_t i = 0; i < local_count(instant, job); i++)
        if (job->locals[i]) PUSH(instant->arena, roots, job->locals[i]);
    return walk(instant->arena, roots.at, roots.count);
}

/* The outermost part of `e` that has few values and is not `settled`, or NULL. A part of one of the
 * job's locals goes before any other, so that a job that waits at r[i] knows its i. */
static Expr find_cases(Instant *instant, const Figure *job, Expr e, unsigned settled) {
    Exprs nodes = walk(instant->arena, &e, 1), remembered = parts_of_locals(instant, job);
    Expr outermost = NULL;
    for (size_t i = nodes.count; i-- > 0;) {
        Expr node = nodes.at[i];
        if (uses_only(node, settled) || !is_whole(node)) continue;
        Interval range = range_of(&instant->counting->facts->ranges, node);
        if (!(range.high - range.low < MOST_CASES)) continue;
        if (is_among(remembered, node)) return node;
        if (!outermost) outermost = node;
    }
    return outermost;
}

static Move in_case(Instant *instant, Move move, Expr part, double value) {
    Graph *graph = instant->counting->graph;
    Rewriter rewriter = rewriter_new(instant->arena, graph, replace_first_by_second,
                                     (Expr[]){part, constant(graph, value)});
    size_t count = local_count(instant, &move.site.job);
    Expr *locals = NEW(instant->arena, Expr, count);
    for (size_t i = 0; i < count; i++) locals[i] = rewrite(&rewriter, move.site.job.locals[i]);
    move.site.job.locals = locals;
    Expr *parts[] = {&move.site.rate,      &move.site.stages, &move.site.time.shape,
                     &move.site.time.mean, &move.position,    &move.priority};
    for (size_t i = 0; i < LENGTH(parts); i++) *parts[i] = rewrite(&rewriter, *parts[i]);
    return move;
}

static void spend_step(Instant *instant, const Passage *passage) {
    bool is_long = ++instant->steps > MOST_STEPS_IN_AN_INSTANT;
    if (is_long || ++instant->counting->steps > MOST_STEPS)
        give_up(instant->counting, passage->place,
                "too much can happen here at one instant to count it");
}

static void take_cases(Instant *instant, Move move, Expr part, Interval values, Sequel *sequel) {
    Graph *graph = instant->counting->graph;
    Split split;
    spend_step(instant, move.passage);
    Expr is_first =
        values.low < values.high ? equal(graph, part, constant(graph, values.low)) : graph->one;
    if (split_if(&split, instant, is_first))
        sequel(instant, in_case(instant, move, part, values.low));
    if (split_else(&split))
        take_cases(instant, move, part, between(values.low + 1, values.high), sequel);
    split_end(&split);
}

static const char *why_unlike(const Instant *instant, const Move *move, Expr e) {
    const char *name = name_of(instant, move->passage);
    if (e->uses & USES_TIME)
        return format(instant->counting->arena,
                      "each job of '%s' must remember a time while it waits here, to time its wait "
                      "or its stay (for a mean, measure the queue and use Little's law)",
                      name);
    return format(instant->counting->arena,
                  "each job of '%s' has a number of its own here, of too many values to count",
                  name);
}

/* False, once the sequel has been run for each case, unless `e` reads only what is `settled`. */
static bool is_known(Instant *instant, Move move, Expr e, unsigned settled, Sequel *sequel) {
    if (!e || uses_only(e, settled)) return true;
    Expr part = e->uses & USES_TIME ? NULL : find_cases(instant, &move.site.job, e, settled);
    if (!part) give_up(instant->counting, move.passage->place, why_unlike(instant, &move, e));
    take_cases(instant, move, part, range_of(&instant->counting->facts->ranges, part), sequel);
    return false;
}

static void come_to_rest(Instant *instant, Move move) {
    Site *site = &move.site;
    if (!is_known(instant, move, site->stages, 0, come_to_rest)) return;
    if (!is_known(instant, move, site->rate, USES_DESIGN, come_to_rest)) return;
    if (!is_known(instant, move, site->time.shape, USES_SETTING, come_to_rest)) return;
    if (!is_known(instant, move, site->time.mean, USES_SETTING, come_to_rest)) return;
    for (size_t i = 0; i < local_count(instant, &site->job); i++)
        if (!is_known(instant, move, site->job.locals[i], USES_DESIGN, come_to_rest)) return;
    if (site->kind == SITE_WAITING && site->stages && !is_value(site->stages, 1))
        give_up(instant->counting, site->place,
                "a patience in several phases makes the order of the queue matter");
    size_t number = site_number(instant->counting, *site);
    const Site *known = &instant->counting->sites.at[number];
    if (known->units) occupy_unit(instant, known);
    else add_to_site(instant, number, instant->counting->graph->one);
}

/* A hyperexponential time takes its branch as it begins. */
static void take_phases(Instant *instant, const Passage *passage, Site *site) {
    Graph *graph = instant->counting->graph;
    const Lifetime *time = passage->time;
    if (!time->branches.count) {
        Arena *arena = instant->counting->arena;
        const char *source = strcmp(time->law, "deterministic") != 0
                                 ? format(arena, "%s()", time->law)
                                 : "a number or a formula";
        give_up(instant->counting, passage->place,
                format(arena,
                       "process '%s' has a time from %s, which is not made of exponential phases",
                       name_of(instant, passage), source));
    }
    size_t last = time->branches.count - 1;
    site->rate = time->branches.at[last].rate;
    site->stages = time->branches.at[last].stages;
    if (!last) return;
    Expr uniform = leaf(graph, OP_UNIFORM, TYPE_REAL, instant->draws++), sum = graph->zero;
    Expr *sums = NEW(instant->arena, Expr, last + 1);
    for (size_t i = 0; i <= last; i++)
        sums[i] = sum = plus(graph, sum, time->branches.at[i].weight);
    for (size_t i = last; i-- > 0;)
        site->rate = choice(graph, less(graph, uniform, over(graph, sums[i], sum)),
                            time->branches.at[i].rate, site->rate);
}

static void take_time(Instant *instant, const Passage *passage, Site *site) {
    const Lifetime *time = passage->time;
    if (!is_thinned_by_age(instant->counting, time)) take_phases(instant, passage, site);
    else if (site->kind == SITE_HOLDING)
        site->time = (AgedTime){time->law, time->family, time->shape, time->mean};
    else
        give_up(instant->counting, passage->place,
                format(instant->counting->arena,
                       "a patience from %s() makes the order of the queue matter", time->law));
}

static void rest(Instant *instant, SiteKind kind, Figure job, const Passage *passage) {
    const Passage *passages = instant->counting->jobs->passages.at;
    Move move = {{kind, job, .place = passage->place}, passage};
    move.site.job.locals = NEW(instant->arena, Expr, local_count(instant, &job));
    for (size_t i = 0; i < local_count(instant, &job); i++) {
        bool is_live =
            passages[passage->next].is_live[i] ||
            (passage->otherwise != NO_PASSAGE && passages[passage->otherwise].is_live[i]);
        if (is_live) move.site.job.locals[i] = job.locals[i];
    }
    if (passage->time) take_time(instant, passage, &move.site);
    come_to_rest(instant, move);
}

void rest_in_queue(Instant *instant, Figure job, const Passage *request) {
    rest(instant, SITE_WAITING, job, request);
}

static size_t resource_meant(const Move *move) {
    return move->passage->first_resource +
           clamp_index(move->position->value, move->passage->resources);
}

static void seize(Instant *instant, Move move) {
    if (!is_known(instant, move, move.position, 0, seize)) return;
    if (!is_known(instant, move, move.priority, 0, seize)) return;
    Figure job = move.site.job;
    job.resource = resource_meant(&move) + 1;
    job.priority = move.priority ? move.priority->value : 0;
    ask_for_server(instant, job, move.passage);
}

static void go_to(Instant *instant, Figure job, size_t passage) {
    job.passage = passage;
    run_figure(instant, job);
}

void leave_resource(Instant *instant, Figure job, size_t passage) {
    job.resource = 0;
    job.priority = 0;
    go_to(instant, job, passage);
}

static void release(Instant *instant, Move move) {
    Figure job = move.site.job;
    size_t resource = job.resource - 1;
    if (!move.passage->is_use) {
        if (!is_known(instant, move, move.position, 0, release)) return;
        resource = resource_meant(&move);
        size_t i = job.held_count;
        while (i && job.held[i - 1] != resource) i--;
        if (!i)
            give_up(instant->counting, move.passage->place,
                    "a job may release here what it does not hold");
        memmove(&job.held[i - 1], &job.held[i], (job.held_count-- - i) * sizeof *job.held);
    }
    give_back(instant, resource);
    leave_resource(instant, job, move.passage->next);
}

static void branch(Instant *instant, Figure job, const Passage *passage) {
    Split split;
    if (split_if(&split, instant, passage->condition)) go_to(instant, job, passage->next);
    if (split_else(&split)) go_to(instant, job, passage->otherwise);
    split_end(&split);
}

void run_figure(Instant *instant, Figure job) {
    const Passage *original = &instant->counting->jobs->passages.at[job.passage];
    spend_step(instant, original);
    Passage passage = apply_step(instant, original, &job);
    Move move = {{.job = job}, &passage, passage.position, passage.priority};
    switch (passage.action) {
    case ACTION_GO_ON:
    case ACTION_REPEAT: go_to(instant, job, passage.next); break;
    case ACTION_BRANCH: branch(instant, job, &passage); break;
    case ACTION_SEIZE: seize(instant, move); break;
    case ACTION_RELEASE: release(instant, move); break;
    case ACTION_HOLD:
        job.passage = passage.next;
        rest(instant, SITE_HOLDING, job, &passage);
        break;
    case ACTION_END:
        for (size_t i = 0; i < job.held_count; i++) give_back(instant, job.held[i]);
        break;
    }
}

void run_ready(Instant *instant) {
    for (size_t i = 0; i < instant->ready.count; i++) {
        Ready ready = instant->ready.at[i];
        /* A chain of jobs that start each other may end only because the servers run out. */
        if (i >= FEW_READY && !may_hold(instant->counting->facts, ready.when)) continue;
        Split split;
        if (split_if(&split, instant, ready.when)) run_figure(instant, ready.job);
        split_end(&split);
    }
    instant->ready.count = 0;
}

void fire(Instant *instant, const Event *event) {
    apply_step(instant, &(Passage){.effect = event->effect, .starts = event->starts}, NULL);
}

void end_phase(Instant *instant, size_t number) {
    Counting *counting = instant->counting;
    Graph *graph = counting->graph;
    Site site = counting->sites.at[number];
    add_to_site(instant, number, constant(graph, -1));
    if (site.kind == SITE_WAITING) {
        add_to(instant, counting->jobs->resources.at[site.job.resource - 1].waiting,
               constant(graph, -1));
        leave_resource(instant, site.job, counting->jobs->passages.at[site.job.passage].otherwise);
    } else if (site.stages->value > 1) {
        site.stages = constant(graph, site.stages->value - 1);
        add_to_site(instant, site_number(counting, site), graph->one);
    } else {
        run_figure(instant, site.job);
    }
}
