/* Axes, lines, dots and cells in SVG. */
#include "output/page/page.h"

#include <string.h>

static const double WIDTH = 420, HEIGHT = 290, LEFT = 66, RIGHT = 16, TOP = 10, BOTTOM = 46;

void append_html(Text *out, const char *text) {
    for (; *text; text++) {
        if (strchr("<>&\"'", *text)) text_print(out, "&#%d;", *text);
        else text_append(out, text, 1);
    }
}

void axis_hold(Axis *axis, double value) {
    if (fabs(value) < 1e300)
        axis->low = fmin(axis->low, value), axis->high = fmax(axis->high, value);
}

void axis_consider_logarithm(Axis *axis) {
    axis->logarithmic = axis->low > 0 && axis->high > 200 * axis->low;
}

static double warped(const Axis *axis, double value) {
    return axis->logarithmic ? log10(value) : value;
}

/* From 0 to 1, with a margin at each end. */
static double along(const Axis *axis, double value) {
    return 0.03 + 0.94 * (warped(axis, value) - warped(axis, axis->low)) /
                      (warped(axis, axis->high) - warped(axis, axis->low));
}

static double across(const Plot *plot, double x) {
    return LEFT + (WIDTH - LEFT - RIGHT) * along(&plot->x, x);
}
static double down(const Plot *plot, double y) {
    return HEIGHT - BOTTOM - (HEIGHT - TOP - BOTTOM) * along(&plot->y, y);
}

static const char *tick_text(Arena *arena, double value) {
    double size = fabs(value);
    if (size >= 1e4 && size < 1e15 && fmod(value, 100) == 0) {
        int group = (int)(log10(size) / 3 + 1e-9);
        return format(arena, "%.4g%c", value / pow(1000, group), " kMGT"[group]);
    }
    return format(arena, "%.7g", value + 0.0);
}

static void draw_ticks(const Plot *plot, const Axis *axis) {
    double low = warped(axis, axis->low), high = warped(axis, axis->high), rough = (high - low) / 5,
           unit = pow(10, floor(log10(rough)));
    double step = axis->logarithmic ? ceil(rough)
                                    : fmax(axis->whole, unit * (rough > 5 * unit   ? 10
                                                                : rough > 2 * unit ? 5
                                                                : rough > unit     ? 2
                                                                                   : 1)),
           first = ceil(low / step - 0.02);
    for (int i = 0; i < 12 && (first + i) * step <= high + 0.02 * step; i++) {
        double value = axis->logarithmic ? pow(10, (first + i) * step) : (first + i) * step;
        const char *label = tick_text(plot->out->arena, value);
        if (axis == &plot->x)
            text_print(plot->out,
                       "<path class=\"grid\" d=\"M%.1f %.0fV%.0f\"/><text x=\"%.1f\" y=\"%.0f\" "
                       "text-anchor=\"middle\">%s</text>\n",
                       across(plot, value), TOP, HEIGHT - BOTTOM, across(plot, value),
                       HEIGHT - BOTTOM + 17, label);
        else
            text_print(plot->out,
                       "<path class=\"grid\" d=\"M%.0f %.1fH%.0f\"/><text x=\"%.0f\" y=\"%.1f\" "
                       "text-anchor=\"end\">%s</text>\n",
                       LEFT, down(plot, value), WIDTH - RIGHT, LEFT - 5, down(plot, value) + 4,
                       label);
    }
}

static Axis opened(Axis axis) {
    if (!(axis.low <= axis.high)) axis.low = axis.high = 1;
    if (axis.high - axis.low > 1e-9 * fabs(axis.high)) return axis;
    double room = axis.high == 0 ? 1 : fabs(axis.high) / 10;
    return (Axis){axis.name, axis.low - room, axis.high + room, false, axis.whole};
}

Plot plot_begin(Text *out, const char *title, Axis x, Axis y) {
    Plot plot = {out, opened(x), opened(y)};
    text_print(out, "<figure><h3>");
    append_html(out, title);
    text_print(out, "</h3><svg role=\"img\" viewBox=\"0 0 %.0f %.0f\" aria-label=\"", WIDTH,
               HEIGHT);
    append_html(out, title);
    text_print(out, "\">\n");
    draw_ticks(&plot, &plot.x);
    draw_ticks(&plot, &plot.y);
    text_print(out, "<text class=\"name\" x=\"%.0f\" y=\"%.0f\" text-anchor=\"middle\">",
               (LEFT + WIDTH - RIGHT) / 2, HEIGHT - 7);
    append_html(out, x.name);
    text_print(out,
               "</text><text class=\"name\" transform=\"translate(12 %.0f) rotate(-90)\" "
               "text-anchor=\"middle\">",
               (TOP + HEIGHT - BOTTOM) / 2);
    append_html(out, y.name);
    text_print(out, "</text>\n");
    return plot;
}

static void draw_path(const Plot *plot, const char *style, const double *x, const double *y,
                      size_t count, bool dots) {
    text_print(plot->out, "<path class=\"%s %s\" d=\"", dots ? "dots" : "line", style);
    for (size_t i = 0, drawn = 0; i < count; i++)
        if (fabs(across(plot, x[i]) + down(plot, y[i])) < 1e6)
            text_print(plot->out, "%c%.1f %.1f%s", dots || !drawn++ ? 'M' : 'L', across(plot, x[i]),
                       down(plot, y[i]), dots ? "h0" : "");
    text_print(plot->out, "\"/>\n");
}

void plot_line(const Plot *plot, const char *style, const double *x, const double *y,
               size_t count) {
    draw_path(plot, style, x, y, count, false);
}
void plot_dots(const Plot *plot, const char *style, const double *x, const double *y,
               size_t count) {
    draw_path(plot, style, x, y, count, true);
}

void plot_cell(const Plot *plot, double x, double y, double width, double height, double shade) {
    double left = across(plot, x), top = down(plot, y + height);
    text_print(plot->out,
               "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"hsl(%.0f 65%% "
               "%.0f%%)\"/>",
               left, top, across(plot, x + width) - left + 0.3, down(plot, y) - top + 0.3,
               185 + 40 * shade, 90 - 66 * shade);
}

void plot_end(const Plot *plot, const char *caption) {
    text_print(plot->out, "</svg><figcaption>%s</figcaption></figure>\n", caption);
}
