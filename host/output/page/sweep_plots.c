/* Plots of a measure over the designs. Each is reduced to bins, so its size does not grow with
 * their number. */
#include "output/page/page.h"

#include <stdlib.h>

enum {
    MOST_BINS = 40,
    MOST_EFFECTS = 12,
    CURVE_POINTS = 300,
    SCATTER_BINS = 110,
    FEWEST_FOR_A_CURVE = 12
};

typedef struct {
    Text *out;
    const Results *results;
    const Model *model;
    size_t measure; /* the objective, or the first that varies */
    const char *name;
    double sign; /* makes lower better */
} Sweep;

/* An unstable design's values say only how long it ran, and would flatten any stable ones. */
static double value_at(const Sweep *sweep, size_t measure, size_t row) {
    const Estimates *estimates = sweep->results->estimates;
    size_t at = sweep->results->order[row];
    bool is_left_out = estimates->unstable[at] && !estimates->unstable[sweep->results->order[0]];
    return is_left_out ? NAN : estimates->measures[measure].mean[at];
}
static double setting_at(const Sweep *sweep, size_t variable, size_t row) {
    return design_value(sweep->results->designs, results_design(sweep->results, row), variable);
}
static bool meets_at(const Sweep *sweep, size_t row) {
    return sweep->results->meets[sweep->results->order[row]] || !sweep->results->within_limits;
}

static Axis measure_axis(const Sweep *sweep, size_t measure) {
    Axis axis = axis_new(sweep->model->measures.at[measure].name);
    for (size_t row = 0; row < sweep->results->rows; row++)
        axis_hold(&axis, value_at(sweep, measure, row));
    axis_consider_logarithm(&axis);
    return axis;
}

static void plot_leaders(const Sweep *sweep, size_t rows) {
    Axis x = {sweep->model->has_objective ? "rank" : "row", 0.7, (double)rows + 0.3, .whole = true},
         y = axis_new(sweep->name);
    const double *widths = sweep->results->estimates->measures[sweep->measure].half_width;
    const char *caption =
        sweep->results->is_exact
            ? "The rows of the table."
            : "The rows of the table, with their intervals. Designs share their random numbers, so "
              "their differences are often surer than the overlap suggests.";
    for (int pass = 0; pass < 2; pass++) {
        Plot plot = pass ? plot_begin(sweep->out,
                                      sweep->model->has_objective ? "The best designs"
                                                                  : "The first designs",
                                      x, y)
                         : (Plot){0};
        for (size_t row = 0; row < rows; row++) {
            double mean = value_at(sweep, sweep->measure, row),
                   width = fmax(widths[sweep->results->order[row]], 0), at = (double)row + 1;
            axis_hold(&y, mean - width), axis_hold(&y, mean + width);
            if (pass)
                plot_line(&plot, "first", (double[]){at, at},
                          (double[]){mean - width, mean + width}, 2),
                    plot_dots(&plot, row ? "first large" : "second large", &at, &mean, 1);
        }
        if (pass) plot_end(&plot, caption);
    }
}

static void plot_order(const Sweep *sweep) {
    double *values = NEW(sweep->out->arena, double, sweep->results->rows), x[CURVE_POINTS],
           y[CURVE_POINTS];
    size_t count = 0;
    for (size_t row = 0; row < sweep->results->rows; row++)
        if (!isnan(value_at(sweep, sweep->measure, row)))
            values[count++] = sweep->sign * value_at(sweep, sweep->measure, row);
    if (count < FEWEST_FOR_A_CURVE) return;
    qsort(values, count, sizeof *values, compare_doubles);
    for (size_t i = 0; i < CURVE_POINTS; i++) {
        size_t rank = i * (count - 1) / (CURVE_POINTS - 1);
        x[i] = (double)rank + 1, y[i] = sweep->sign * values[rank];
    }
    Plot plot = plot_begin(sweep->out, "The ordered performance curve",
                           (Axis){"designs, in order", 1, (double)count, .whole = true},
                           measure_axis(sweep, sweep->measure));
    plot_line(&plot, "first", x, y, CURVE_POINTS);
    plot_end(&plot, "A flat start means that many designs are nearly as good as the first.");
}

/* One variable's bins, with the mean and the best of the measure in each. */
typedef struct {
    size_t variable, bins;
    Axis axis;
    double width, strength;
    double x[MOST_BINS], mean[MOST_BINS], best[MOST_BINS];
} Binned;

static size_t bin_of(const Binned *effect, double value) {
    return (size_t)fmin((double)effect->bins - 1, (value - effect->axis.low) / effect->width + 0.5);
}

static Binned find_effect(const Sweep *sweep, size_t variable) {
    const Variable *declared = &sweep->model->variables.at[variable];
    Binned effect = {variable, .axis = axis_new(declared->name)};
    double counts[MOST_BINS] = {0}, total = 0, rows = 0, gap = INFINITY;
    effect.axis.whole = true;
    for (size_t row = 0; row < sweep->results->rows; row++)
        axis_hold(&effect.axis, setting_at(sweep, variable, row));
    for (size_t row = 0; row < sweep->results->rows; row++) {
        double value = setting_at(sweep, variable, row);
        effect.axis.whole &= value == floor(value);
        if (value > effect.axis.low) gap = fmin(gap, value - effect.axis.low);
    }
    if (isinf(gap) || !(effect.axis.low < effect.axis.high)) return effect;
    effect.bins = (size_t)fmin(
        MOST_BINS, round((effect.axis.high - effect.axis.low) /
                         (effect.axis.whole && effect.axis.high - effect.axis.low < MOST_BINS &&
                                  declared->domain.values
                              ? 1
                              : gap)) +
                       1);
    effect.width = (effect.axis.high - effect.axis.low) / (double)(effect.bins - 1);
    fill(effect.best, MOST_BINS, NAN);
    for (size_t row = 0; row < sweep->results->rows; row++) {
        double value = value_at(sweep, sweep->measure, row),
               setting = setting_at(sweep, variable, row);
        size_t bin = bin_of(&effect, setting);
        if (isnan(value)) continue;
        counts[bin]++, rows++, effect.mean[bin] += value, effect.x[bin] += setting, total += value;
        if (meets_at(sweep, row))
            effect.best[bin] =
                sweep->sign * fmin(sweep->sign * effect.best[bin], sweep->sign * value);
    }
    for (size_t bin = 0; bin < effect.bins; bin++) {
        effect.mean[bin] /= counts[bin], effect.x[bin] /= counts[bin];
        if (counts[bin] > 0)
            effect.strength += counts[bin] * pow(effect.mean[bin] - total / rows, 2);
    }
    return effect;
}

static void plot_effect(const Sweep *sweep, const Binned *effect, bool alone) {
    Axis y = axis_new(sweep->name);
    bool with_best = sweep->model->has_objective && !alone;
    for (size_t bin = 0; bin < effect->bins; bin++)
        axis_hold(&y, effect->mean[bin]), axis_hold(&y, with_best ? effect->best[bin] : NAN);
    axis_consider_logarithm(&y);
    Plot plot =
        plot_begin(sweep->out, format(sweep->out->arena, "The effect of %s", effect->axis.name),
                   effect->axis, y);
    plot_line(&plot, "first", effect->x, effect->mean, effect->bins);
    plot_dots(&plot, "first", effect->x, effect->mean, effect->bins);
    if (with_best)
        plot_line(&plot, "second", effect->x, effect->best, effect->bins),
            plot_dots(&plot, "second", effect->x, effect->best, effect->bins);
    plot_end(&plot, with_best ? "<b class=\"first\">The mean</b> and <b class=\"second\">the "
                                "best</b> of the designs at each value."
                              : "The mean of the designs at each value.");
}

static void plot_heat(const Sweep *sweep, const Binned *across, const Binned *up) {
    double *cells = NEW(sweep->out->arena, double, 2 * MOST_BINS * MOST_BINS),
           *counts = cells + MOST_BINS * MOST_BINS;
    bool best = sweep->model->has_objective;
    for (size_t row = 0; row < sweep->results->rows; row++) {
        size_t cell = bin_of(across, setting_at(sweep, across->variable, row)) * MOST_BINS +
                      bin_of(up, setting_at(sweep, up->variable, row));
        double value = sweep->sign * value_at(sweep, sweep->measure, row);
        if (isnan(value) || !meets_at(sweep, row)) continue;
        counts[cell]++;
        cells[cell] = counts[cell] == 1 ? value
                      : best            ? fmin(cells[cell], value)
                                        : cells[cell] + (value - cells[cell]) / counts[cell];
    }
    Axis range = axis_new(""), x = across->axis, y = up->axis;
    for (size_t cell = 0; cell < MOST_BINS * MOST_BINS; cell++)
        axis_hold(&range, counts[cell] > 0 ? cells[cell] : NAN);
    x.low -= across->width / 2, x.high += across->width / 2, y.low -= up->width / 2,
        y.high += up->width / 2;
    Plot plot =
        plot_begin(sweep->out, format(sweep->out->arena, "%s by two variables", sweep->name), x, y);
    for (size_t cell = 0; cell < MOST_BINS * MOST_BINS; cell++) {
        size_t column = cell / MOST_BINS, line = cell % MOST_BINS;
        double share =
            range.high > range.low ? (cells[cell] - range.low) / (range.high - range.low) : 0;
        if (counts[cell] > 0)
            plot_cell(&plot, x.low + (double)column * across->width,
                      y.low + (double)line * up->width, across->width, up->width,
                      best ? 1 - sqrt(share) : share);
    }
    if (best)
        plot_dots(&plot, "second large", (double[]){setting_at(sweep, across->variable, 0)},
                  (double[]){setting_at(sweep, up->variable, 0)}, 1);
    plot_end(&plot,
             format(sweep->out->arena, "The %s in each cell, from %.4g (light) to %.4g (dark).%s%s",
                    best ? "best" : "mean", sweep->sign * (best ? range.high : range.low),
                    sweep->sign * (best ? range.low : range.high),
                    best ? " <b class=\"second\">The dot</b> is the first design." : "",
                    sweep->model->limits.count ? " Only designs that meet the limits count." : ""));
}

static int strongest_first(const void *a, const void *b) {
    return compare_doubles(&((const Binned *)b)->strength, &((const Binned *)a)->strength);
}
static int in_order(const void *a, const void *b) {
    return ((const Binned *)a)->variable < ((const Binned *)b)->variable ? -1 : 1;
}

static void plot_effects(const Sweep *sweep) {
    LIST(Binned) effects = {0};
    for (size_t v = 0; v < sweep->model->variables.count; v++) {
        PUSH(sweep->out->arena, effects, find_effect(sweep, v));
        effects.count -= !effects.at[effects.count - 1].bins;
    }
    if (!effects.count) return;
    qsort(effects.at, effects.count, sizeof *effects.at, strongest_first);
    if (effects.count > 1) plot_heat(sweep, effects.at, effects.at + 1);
    effects.count = smaller(effects.count, MOST_EFFECTS);
    qsort(effects.at, effects.count, sizeof *effects.at, in_order);
    EACH (effect, effects) plot_effect(sweep, effect, effects.count == 1);
}

static size_t scatter_bin(const Axis *axis, double value) {
    double share = axis->logarithmic ? log(value / axis->low) / log(axis->high / axis->low)
                                     : (value - axis->low) / (axis->high - axis->low);
    return (size_t)fmax(0, fmin(SCATTER_BINS - 1, share * SCATTER_BINS));
}

static void plot_trade_off(const Sweep *sweep, size_t other) {
    Axis x = measure_axis(sweep, other), y = measure_axis(sweep, sweep->measure);
    Plot plot =
        plot_begin(sweep->out, format(sweep->out->arena, "%s against %s", y.name, x.name), x, y);
    for (int meeting = 0; meeting < 2; meeting++) {
        size_t cells = (size_t)SCATTER_BINS * SCATTER_BINS, count = 0;
        bool *taken = NEW(sweep->out->arena, bool, cells);
        double *xs = NEW(sweep->out->arena, double, 2 * cells), *ys = xs + cells;
        for (size_t row = 0; row < sweep->results->rows && count < cells; row++) {
            xs[count] = value_at(sweep, other, row),
            ys[count] = value_at(sweep, sweep->measure, row);
            if (meets_at(sweep, row) != meeting || isnan(xs[count] + ys[count])) continue;
            bool *cell =
                &taken[scatter_bin(&x, xs[count]) * SCATTER_BINS + scatter_bin(&y, ys[count])];
            count += !*cell;
            *cell = true;
        }
        plot_dots(&plot, meeting ? "first" : "faint", xs, ys, count);
    }
    if (sweep->model->has_objective)
        plot_dots(&plot, "second large", (double[]){value_at(sweep, other, 0)},
                  (double[]){value_at(sweep, sweep->measure, 0)}, 1);
    plot_end(&plot, format(sweep->out->arena, "A dot for each design.%s%s",
                           sweep->model->limits.count ? " Grey ones break a limit." : "",
                           sweep->model->has_objective
                               ? " <b class=\"second\">The large one</b> is the first."
                               : ""));
}

static bool varies(const Sweep *sweep, size_t measure) {
    Axis axis = measure_axis(sweep, measure);
    return axis.low < axis.high;
}

void plot_designs(Text *out, const Results *results, size_t rows) {
    const Model *model = results->model;
    if (!model->measures.count || results->rows < 2) return;
    Sweep sweep = {out, results, model, model->has_objective ? model->objective : 0,
                   .sign = model->maximize ? -1 : 1};
    while (!model->has_objective && sweep.measure + 1 < model->measures.count &&
           !varies(&sweep, sweep.measure))
        sweep.measure++;
    sweep.name = model->measures.at[sweep.measure].name;
    plot_leaders(&sweep, rows);
    /* The survivors of a selection are no fair picture of the space. */
    if (results->rows < results->designs->count) return;
    plot_order(&sweep);
    size_t other = model->limits.count ? model->limits.at[0].measure : 0;
    if (other == sweep.measure) other = 0;
    while (other < model->measures.count && (other == sweep.measure || !varies(&sweep, other)))
        other++;
    if (other < model->measures.count) plot_trade_off(&sweep, other);
    plot_effects(&sweep);
}
