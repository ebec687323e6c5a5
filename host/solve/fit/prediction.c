/* --predict: a metamodel's values for the designs in a file, in the shape of a run's results. */
#include "base/table/sheet.h"
#include "solve/estimate/student.h"
#include "solve/fit/fit.h"

#include <math.h>
#include <string.h>

static bool is_input(const void *data, const char *name) {
    const Metamodel *metamodel = data;
    EACH (input, metamodel->inputs)
        if (same_column_name(input->name, name)) return true;
    return false;
}

/* Each column is a variable whose domain is its own cells. */
static void add_variable(Arena *arena, Model *model, const Sheet *sheet, size_t column,
                         const char *name) {
    double *values = NEW(arena, double, sheet->rows);
    for (size_t row = 0; row < sheet->rows; row++) values[row] = sheet_number(sheet, row, column);
    size_t stem = strcspn(name, "[");
    const char *before =
        model->variables.count ? model->variables.at[model->variables.count - 1].array : NULL;
    bool goes_on = before && !strncmp(before, name, stem) && !before[stem];
    PUSH(arena, model->variables,
         {name,
          !name[stem]                   ? NULL
          : goes_on                     ? before
          : !strcmp(name + stem, "[1]") ? arena_copy(arena, name, stem)
                                        : NULL,
          {values, .count = sheet->rows}});
}

static void add_labels(Job *job, const Sheet *sheet, bool *used, const char *measure) {
    size_t partner;
    for (size_t c = 0; c < sheet->columns; c++)
        if (has_partner(sheet->header, sheet->columns, sheet->header[c], &partner))
            used[c] = used[partner] = true;
    for (size_t c = 0; c < sheet->columns; c++) {
        const char *name = sheet->header[c];
        if (used[c] || !*name || same_column_name(name, measure) || !strcmp(name, "extrapolated"))
            continue;
        Label label = {name, NEW(job->arena, const char *, sheet->rows)};
        for (size_t row = 0; row < sheet->rows; row++)
            label.texts[row] = sheet_label(sheet, row, c);
        PUSH(job->arena, job->labels, label);
    }
}

/* Marks the columns that are named after an input or a measure. */
static bool *known_columns(Arena *arena, const Sheet *sheet, const Metamodel *metamodel) {
    bool *known = NEW(arena, bool, sheet->columns);
    for (size_t c = 0, partner; c < sheet->columns; c++) {
        const char *name = sheet->header[c];
        if (has_partner(sheet->header, sheet->columns, name, &partner))
            known[c] = known[partner] = true;
        known[c] |= is_input(metamodel, name) || same_column_name(name, metamodel->measure);
        EACH (input, metamodel->fixed) known[c] |= same_column_name(name, input->name);
    }
    return known;
}

static void check_names(Job *job, const Sheet *sheet, const Metamodel *metamodel) {
    Arena *arena = job->arena;
    const bool *known = known_columns(arena, sheet, metamodel);
    EACH (input, metamodel->inputs) {
        if (sheet_column(sheet, input->name) != SIZE_MAX) continue;
        size_t near = sheet_column_near(sheet, known, input->name);
        fail(arena, STDCLOCK_BAD_INPUT, "%s: there is no column '%s', which the metamodel needs%s",
             sheet->path, input->name,
             near == SIZE_MAX ? "" : format(arena, "; is it '%.80s'?", sheet->header[near]));
    }
    for (size_t c = 0; c < sheet->columns; c++) {
        const char *name = sheet->header[c], *meant = NULL;
        if (known[c] || !*name || !strcmp(name, "extrapolated")) continue;
        EACH (input, metamodel->fixed)
            if (sheet_column_near(sheet, known, input->name) == c &&
                sheet_column(sheet, input->name) == SIZE_MAX)
                meant = input->name;
        if (!meant && (!sheet_holds_numbers(sheet, c) || has_name_of_identifier(name))) continue;
        job_warn(job, "%s: the column '%.80s' is no input, and is only carried along as a label%s",
                 sheet->path, name, meant ? format(arena, "; did you mean '%s'?", meant) : "");
    }
}

static const Sheet *read_sheet(Job *job, const Metamodel *metamodel, const FitFiles *files) {
    Arena *arena = job->arena;
    Quest quest = {is_input, metamodel,
                   format(arena, "the input '%s'", metamodel->inputs.at[0].name)};
    const char *tab = job->options->sheet;
    if (files->is_sheet_used && !table_file_offers(arena, &files->designs, tab, &quest)) tab = NULL;
    return sheet_of_file(arena, &files->designs, tab, &quest);
}

static Designs *read_designs(Job *job, const Metamodel *metamodel, const FitFiles *files,
                             double **outside) {
    Arena *arena = job->arena;
    const Sheet *sheet = read_sheet(job, metamodel, files);
    EACH (warning, sheet->warnings) job_warn(job, "%s", *warning);
    check_names(job, sheet, metamodel);
    Model *model = NEW(arena, Model, 1);
    bool *used = NEW(arena, bool, sheet->columns);
    *outside = NEW(arena, double, sheet->rows);
    model->name = files->designs.path;
    EACH (input, metamodel->inputs) {
        size_t column = sheet_column(sheet, input->name);
        add_variable(arena, model, sheet, column, input->name);
        used[column] = true;
    }
    EACH (input, metamodel->fixed) {
        size_t column = sheet_column(sheet, input->name);
        for (size_t row = 0; column != SIZE_MAX && row < sheet->rows; row++)
            (*outside)[row] =
                (*outside)[row] != 0 || sheet_number(sheet, row, column) != input->low;
    }
    PUSH(arena, model->measures, {metamodel->measure});
    add_labels(job, sheet, used, metamodel->measure);
    Designs *designs = designs_new(arena, model, (double)sheet->rows);
    for (size_t i = 0; i < sheet->rows * model->variables.count; i++)
        designs->codes[i] = (uint32_t)(i / model->variables.count);
    return designs;
}

static void warn_of_gaps(Job *job, const Metamodel *metamodel, const Designs *designs) {
    for (size_t v = 0; v < metamodel->inputs.count; v++) {
        const Input *input = &metamodel->inputs.at[v];
        double count = 0;
        for (size_t row = 0; row < designs->count; row++)
            count += is_between_levels(input, design_value(designs, row, v));
        if (count > 0)
            job_warn(job,
                     "%s of %s predictions lie between the %zu values of '%s' that were run; the "
                     "error was measured "
                     "only at those, and may be larger between them",
                     show_count(job->arena, count), show_count(job->arena, (double)designs->count),
                     input->levels.count, input->name);
    }
}

static void explain_intervals(Job *job, Results *results, const Metamodel *metamodel,
                              double quantile) {
    const LocalNoise *local = &metamodel->local_noise;
    double scale = metamodel->relative ? 100 : 1;
    const char *unit = metamodel->relative ? "%" : "";
    const char *joined = "";
    if (local->function.weights)
        joined = format(job->arena,
                        ", joined with the standard error of the results near each design (%.2g%s "
                        "to %.2g%s), and widened where that is far from the usual",
                        scale * local->least, unit, scale * local->most, unit);
    else if (metamodel->noise > 0)
        joined = format(job->arena,
                        ", joined with the standard error of the results themselves (%.2g%s)",
                        scale * metamodel->noise, unit);
    results_note(results, "The %s%% intervals are %.3g times that error%s.",
                 show_number(job->arena, 100 * job->options->confidence), quantile, joined);
}

void predict_file(Fitter *fitter, Results *results, const Metamodel *metamodel,
                  const FitFiles *files) {
    Job *job = fitter->job;
    double *outside, flagged = 0, undefined = 0,
                     quantile = normal_quantile((1 - job->options->confidence) / 2);
    const Designs *designs = read_designs(job, metamodel, files, &outside);
    Points points = {designs->count, metamodel->inputs.count,
                     NEW(fitter->arena, double, designs->count * metamodel->inputs.count)};
    for (size_t i = 0; i < points.rows * points.width; i++)
        points.x[i] = scaled_input(&metamodel->inputs.at[i % points.width],
                                   design_value(designs, i / points.width, i % points.width));
    job->doing = "predicting";
    const double *values = predict(fitter, fitter->arena, &metamodel->function, &points);
    const double *errors = prediction_errors(fitter, metamodel, &points);
    Estimates *estimates = estimates_new(job->arena, designs->model, group_of_all(designs));
    for (size_t row = 0; row < points.rows; row++) {
        double value = estimates->measures[0].mean[row] = isfinite(values[row]) ? values[row] : NAN;
        estimates->measures[0].half_width[row] =
            quantile * errors[row] * (metamodel->relative || isnan(value) ? fabs(value) : 1);
        flagged += outside[row] =
            outside[row] != 0 || is_extrapolated(metamodel, points.x + row * points.width);
        undefined += isnan(value);
    }
    results->model = designs->model;
    results->designs = designs;
    results->plan = (Plan){NAN, NAN, .confidence = job->options->confidence};
    results->explained = true;
    results_rank(results, estimates);
    report_labels(results, job);
    results_add(results, (Extra){"extrapolated", outside, .in_csv = true, .digits = 1});
    explain_intervals(job, results, metamodel, quantile);
    if (flagged > 0)
        job_warn(job,
                 "%s of %s predictions are extrapolated beyond the designs that were fitted, where "
                 "the error may be "
                 "far larger",
                 show_count(job->arena, flagged), show_count(job->arena, (double)points.rows));
    warn_of_gaps(job, metamodel, designs);
    if (undefined > 0)
        job_warn(
            job,
            "%s predictions are undefined: the function has a pole, or overflows, that far out",
            show_count(job->arena, undefined));
}
