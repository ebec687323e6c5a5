/* Plots of what `best`, `speedup` and `fit` found on their way. */
#include "output/page/page.h"

#include <string.h>

static Plot plot_points(Text *out, const char *title, const Trace *trace, Axis x, Axis y,
                        bool joined) {
    size_t count = trace->points.count;
    double *xs = NEW(out->arena, double, 2 * count), *ys = xs + count;
    for (size_t i = 0; i < count; i++)
        axis_hold(&x, xs[i] = trace->points.at[i].x), axis_hold(&y, ys[i] = trace->points.at[i].y);
    if (!joined) axis_hold(&x, y.low), axis_hold(&x, y.high), y.low = x.low, y.high = x.high;
    axis_consider_logarithm(&x);
    axis_consider_logarithm(&y);
    Plot plot = plot_begin(out, title, x, y);
    plot_line(&plot, joined ? "first" : "faint", joined ? xs : (double[]){x.low, x.high},
              joined ? ys : (double[]){x.low, x.high}, joined ? count : 2);
    plot_dots(&plot, joined && count < 40 ? "first large" : "first", xs, ys, count);
    return plot;
}

static void plot_trace(Text *out, const Trace *trace) {
    if (!strcmp(trace->name, "stages")) {
        Trace numbered = {0};
        EACH (point, trace->points)
            PUSH(out->arena, numbered.points, {(double)numbered.points.count, point->y});
        Axis x = axis_new("stages done"), y = axis_new("designs");
        x.whole = y.whole = true;
        Plot plot = plot_points(out, "Survivors by stage", &numbered, x, y, true);
        plot_end(
            &plot,
            "Each stage runs the survivors for longer, and drops those that are clearly worse.");
    } else {
        bool search = !strcmp(trace->name, "search");
        Plot plot = plot_points(out, search ? "The search" : "Alignment as the run grows", trace,
                                axis_new(trace->x), axis_new(trace->y), true);
        plot_end(&plot, search ? "The estimated objective at each move."
                               : "The estimated chance that the selected set holds good designs.");
    }
}

static const Extra *extra_named(const Results *results, const char *name) {
    EACH (extra, results->extras)
        if (!strcmp(extra->name, name) && !extra->is_label) return extra;
    return NULL;
}

static void plot_method(Text *out, const Results *results, size_t first, size_t count) {
    static const char *const series[][2] = {{"sequential_bound", "third dashed"},
                                            {"sequential", "third"},
                                            {"parallel_bound", "first dashed"},
                                            {"parallel", "first"},
                                            {"speedup", "second"}};
    const double *designs = extra_named(results, "designs")->numbers + first;
    Axis x = {"designs", designs[0], designs[count - 1], true}, y = axis_new("speedup");
    for (size_t i = 0; i < LENGTH(series) * count; i++)
        axis_hold(&y, extra_named(results, series[i / count][0])->numbers[first + i % count]);
    y.logarithmic = y.low > 0 && y.high > 20 * y.low;
    Plot plot = plot_begin(
        out,
        format(out->arena, "%s against brute force", extra_named(results, "method")->texts[first]),
        x, y);
    for (size_t s = 0; s < LENGTH(series); s++)
        plot_line(&plot, series[s][1], designs, extra_named(results, series[s][0])->numbers + first,
                  count);
    plot_dots(&plot, "second large", designs, extra_named(results, "speedup")->numbers + first,
              count);
    plot_end(
        &plot,
        "<b class=\"second\">Measured</b>, with the <b class=\"third\">sequential</b> and the <b "
        "class=\"first\">parallel</b> prediction. Their bounds are dashed.");
}

void plot_command(Text *out, const Results *results) {
    if (results->trace.points.count > 1) plot_trace(out, &results->trace);
    if (results->scatter.points.count) {
        Plot plot = plot_points(out, "Predicted against observed", &results->scatter,
                                axis_new("observed"), axis_new("predicted"), false);
        plot_end(&plot,
                 "Designs that were held out of the fit. A perfect prediction lies on the line.");
    }
    const Extra *methods = extra_named(results, "speedup") ? extra_named(results, "method") : NULL;
    for (size_t first = 0, end = 0; methods && first < results->rows; first = end) {
        while (end < results->rows && methods->texts[end] == methods->texts[first]) end++;
        plot_method(out, results, first, end - first);
    }
}
