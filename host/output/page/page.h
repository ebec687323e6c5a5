/* Results as one page of HTML, with its plots drawn in SVG. It has no script and needs
 * no network. */
#pragma once

#include "output/formats.h"
#include <math.h>

void write_page(const Results *results, size_t rows, Sink *sink);

/* What follows is shared by the files of this folder. */

/* Users' text, as text. */
void append_html(Text *out, const char *text);

/* plot.c */
typedef struct {
    const char *name;
    double low, high;
    bool logarithmic, whole;
} Axis;

typedef struct {
    Text *out;
    Axis x, y;
} Plot;

static inline Axis axis_new(const char *name) { return (Axis){name, INFINITY, -INFINITY}; }
/* Widens the axis to hold a finite value. */
void axis_hold(Axis *axis, double value);
/* Makes it logarithmic if it is positive and spans several powers of ten. */
void axis_consider_logarithm(Axis *axis);
Plot plot_begin(Text *out, const char *title, Axis x, Axis y);
/* `style` is a class of the page's style sheet. Points that are not finite are left out. */
void plot_line(const Plot *plot, const char *style, const double *x, const double *y, size_t count);
void plot_dots(const Plot *plot, const char *style, const double *x, const double *y, size_t count);
/* `shade` runs from 0, the lightest, to 1. */
void plot_cell(const Plot *plot, double x, double y, double width, double height, double shade);
/* `caption` is HTML. */
void plot_end(const Plot *plot, const char *caption);

/* sweep_plots.c: of the designs and their measures. */
void plot_designs(Text *out, const Results *results, size_t rows);
/* command_plots.c: of a procedure's progress, a speedup or a fit. */
void plot_command(Text *out, const Results *results);
