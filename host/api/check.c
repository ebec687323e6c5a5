/* `check`: what a model declares, how many designs it has, and which methods apply. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/study.h"
#include "base/limits.h"
#include "model/space/space.h"
#include "solve/properties.h"

enum { MOST_CHECKED = 2000000, CHECKED_SAMPLE = 10000, MOST_LISTED = 24 };

/* Lists names, with the elements of an array as one: "jobs[1..6]" or "q[1..2,1..3]". */
typedef struct {
    Text *out;
    const char *first, *last, *detail;
    Interval seconds; /* the second indices from `first` to `last` */
    size_t listed;
} Lister;

/* Undefined unless the name has two. */
static double second_index(const char *name) {
    const char *comma = strchr(name, ',');
    return comma ? strtod(comma + 1, NULL) : NAN;
}

static void print_span(Text *out, double first, double last) {
    text_print(out, "%.0f", first);
    if (last != first) text_print(out, "..%.0f", last);
}

static void print_elements(const Lister *lister) {
    Text *out = lister->out;
    const char *first = lister->first, *last = lister->last;
    int stem = (int)strcspn(first, "[") + 1;
    double left = second_index(first), right = second_index(last);
    if (isnan(left)) {
        text_print(out, "%.*s..%s", (int)strlen(first) - 1, first, last + stem);
    } else if (left != lister->seconds.low || right != lister->seconds.high) {
        text_print(out, "%s..%s", first, last); /* they fill no rectangle */
    } else {
        text_print(out, "%.*s", stem, first);
        print_span(out, strtod(first + stem, NULL), strtod(last + stem, NULL));
        text_print(out, ",");
        print_span(out, left, right);
        text_print(out, "]");
    }
}

static void list_flush(Lister *lister) {
    if (!lister->first || lister->listed++ > MOST_LISTED) return;
    text_print(lister->out, "%s", lister->listed > 1 ? ", " : "");
    if (lister->listed > MOST_LISTED) {
        text_print(lister->out, "...");
        return;
    }
    if (lister->last == lister->first) text_print(lister->out, "%s", lister->first);
    else print_elements(lister);
    text_print(lister->out, "%s", lister->detail);
}

static void list_add(Lister *lister, const char *name, const char *detail) {
    size_t stem = name[0] == '[' ? strlen(name) : strcspn(name, "[");
    Interval second = between(second_index(name), second_index(name));
    if (!lister->first || !name[stem] || strncmp(name, lister->first, stem + 1) != 0 ||
        strcmp(detail, lister->detail) != 0) {
        list_flush(lister);
        lister->first = name;
        lister->detail = detail;
        lister->seconds = second;
    }
    lister->last = name;
    lister->seconds = interval_union(lister->seconds, second);
}

static Lister list_begin(Text *out, const char *label) {
    text_print(out, "%-11s", label);
    return (Lister){.out = out};
}

static void list_end(Lister *lister) {
    list_flush(lister);
    text_print(lister->out, "%s\n", lister->first ? "" : "none");
}

static const char *bound_text(Arena *arena, double bound) {
    return fabs(bound) >= LIMIT_INTEGER ? (bound > 0 ? "inf" : "-inf") : show_number(arena, bound);
}

static const char *timing_text(Arena *arena, const Event *event) {
    if (event->rate) return "";
    return fires_once(event) ? " once" : format(arena, " after %s", event->lifetime->law);
}

static const char *number_text(Ranges *ranges, Expr number) {
    Arena *arena = ranges->known.arena;
    Interval range = range_of(ranges, number);
    const char *high = bound_text(arena, range.high);
    return range.low < range.high ? format(arena, "%s..%s", bound_text(arena, range.low), high)
                                  : high;
}

static void describe_jobs(const Model *model, Text *out) {
    Arena *arena = out->arena;
    Ranges ranges = ranges_new(arena, model);
    Lister list = list_begin(out, "resources");
    EACH (resource, model->jobs->resources) {
        bool has_limit = !is_value(resource->room, INFINITY);
        list_add(&list, resource->name,
                 format(arena, " servers %s%s%s%s", number_text(&ranges, resource->servers),
                        has_limit ? " queue " : "",
                        has_limit ? number_text(&ranges, resource->room) : "",
                        resource->preemptive ? " preemptive" : ""));
    }
    list_end(&list);
    list = list_begin(out, "processes");
    EACH (process, model->jobs->processes)
        for (size_t i = 0; i < process->indices; i++)
            list_add(&list, process->names ? process->names[i] : process->name, "");
    list_end(&list);
}

static void describe_declarations(const Model *model, Text *out) {
    Arena *arena = out->arena;
    Lister list = list_begin(out, "variables");
    EACH (variable, model->variables)
        list_add(&list, variable->name,
                 format(arena, " in %s", domain_text(arena, &variable->domain)));
    list_end(&list);
    if (model->jobs) describe_jobs(model, out);
    list = list_begin(out, "states");
    EACH (state, model->states)
        if (state->kind == STATE_DECLARED)
            list_add(&list, state->name,
                     state->low
                         ? format(arena, " within %s..%s", bound_text(arena, state->range.low),
                                  bound_text(arena, state->range.high))
                         : " real");
    list_end(&list);
    list = list_begin(out, "events");
    EACH (event, model->events)
        if (!event->is_source) list_add(&list, event->name, timing_text(arena, event));
    list_end(&list);
    if (model->tallies.count) {
        list = list_begin(out, "tallies");
        EACH (name, model->tallies) list_add(&list, *name, "");
        list_end(&list);
    }
    if (model->periods.count) {
        list = list_begin(out, "periods");
        EACH (period, model->periods)
            list_add(&list, period->name,
                     format(arena, " in %.0f..%.0f", period->first,
                            period->first + (double)period->count - 1));
        list_flush(&list);
        text_print(out, "; one cycle takes %s\n", show_number(arena, model_cycle(model)));
    }
    list = list_begin(out, "measures");
    EACH (measure, model->measures) list_add(&list, measure->name, "");
    list_end(&list);
}

static const char *value_text_of(Arena *arena, Expr e) {
    return is_constant(e) ? show_number(arena, e->value) : "a value of the design";
}

/* The properties whose form keeps a simulation from giving them. */
static void describe_unsimulated(const Model *model, Text *out) {
    const char *heading = model->parts.count ? "" : "judged";
    EACH (measure, model->measures) {
        if (!formula_obstacle(out->arena, model, measure->formula)) continue;
        text_print(out, "\n%-11s%s: from the states of its chain", heading, measure->name);
        heading = "";
    }
}

static void describe_aim(const Model *model, Text *out) {
    text_print(out, "%-11s", "objective");
    if (model->has_objective)
        text_print(out, "%s %s", model->maximize ? "maximize" : "minimize",
                   model->measures.at[model->objective].name);
    else text_print(out, "none");
    EACH (limit, model->limits)
        text_print(out, "%s %s %s%s %s", limit == model->limits.at ? " subject to" : ",",
                   model->measures.at[limit->measure].name, limit->upper ? "<" : ">",
                   limit->strict ? "" : "=", value_text_of(out->arena, limit->bound));
    for (size_t p = 0; p < model->parts.count; p++) {
        const Model *part = model->parts.at[p];
        text_print(out, "\n%-11s%s%s: %s%s", p ? "" : "judged", part->measures.at[0].name,
                   part->measures.count > 1 && !part->open_ended ? " and others" : "",
                   part->open_ended ? "by replications, each until decided"
                   : part->horizon  ? "by replications, each up to time "
                                    : "in the long run",
                   part->horizon ? value_text_of(out->arena, part->horizon) : "");
    }
    if (model->queries) {
        describe_unsimulated(model, out);
        text_print(out, "\n");
        return;
    }
    text_print(out, "\n%-11s%s", "judged",
               model_terminates(model) ? "by replications, each" : "in the long run");
    if (model->horizon)
        text_print(out, " up to time %s%s", value_text_of(out->arena, model->horizon),
                   model->stop ? " or" : "");
    text_print(out, "%s", model->stop ? " until it stops" : "");
    if (model->has_warmup)
        text_print(out, ", after a warm-up of %s", show_number(out->arena, model->warmup));
    text_print(out, "\n");
}

/* Counts the space, and gives the job enough of its designs to judge the methods by. */
static void describe_designs(Job *job, Text *out) {
    Arena *arena = job->arena;
    if (job->designs) {
        choose_designs(job);
        text_print(out, "%-11s%s, from %s\n", "designs",
                   show_count(arena, (double)job->designs->count), job->options->designs);
        return;
    }
    Space *space = space_new(arena, job->model);
    bool exact;
    double count = space_count(space, &exact), sample = job->options->sample;
    if (count <= MOST_CHECKED || !isnan(sample)) choose_designs(job);
    else
        designs_check(arena, job->designs =
                                 space_sample(arena, space, CHECKED_SAMPLE, job->options->seed));
    if (count <= MOST_CHECKED && isnan(sample)) count = (double)job->designs->count, exact = true;
    text_print(out, "%-11s", "designs");
    if (!isnan(sample))
        text_print(out, "%s drawn from ", show_count(arena, (double)job->designs->count));
    text_print(out, "%s%s%s\n", exact ? "" : "about ", show_count(arena, count),
               count > LIMIT_DESIGNS && isnan(sample) ? ", too many to run them all: use --sample N"
                                                      : "");
}

const char *describe_model(Job *job) {
    Text out = text_new(job->arena);
    text_print(&out, "%-11s%s\n", "model", job->model->name);
    describe_designs(job, &out);
    describe_declarations(job->model, &out);
    EACH (note, job->model->log_notes)
        text_print(&out, "%-11s%s\n", note == job->model->log_notes.at ? "logs" : "", *note);
    describe_aim(job->model, &out);

    job->pool = pool_new(job->arena, 1);
    keep_one_part(job, &(Results){job->arena}, false);
    for (size_t i = 0; method_at(i); i++) {
        Place place;
        const Method *method = method_at(i);
        Analysis *analysis;
        const char *obstacle = method_obstacle(job->arena, method, job->designs, &analysis, &place);
        text_print(&out, "%-11s%-4s ", i ? "" : "methods", method->name);
        if (obstacle) text_print(&out, "does not apply: %s (line %zu)\n", obstacle, line_of(place));
        else text_print(&out, "applies: %s\n", method->reason);
    }
    const char *why;
    const Method *chosen = method_for(job, job->arena, job->designs, &why);
    text_print(&out, "%-11sauto takes %s: %s\n", "", chosen->name, why);
    EACH (warning, job->warnings) text_print(&out, "%-11s%s\n", "warning", *warning);
    return out.at;
}
