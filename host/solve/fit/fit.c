/* `fit`: tries each kind of metamodel, judges it on rows that it has not seen, and fits the best to
 * all of them. */
#include "solve/fit/fit.h"
#include "backend/backend.h"
#include "base/random/random.h"
#include "base/table/sheet.h"

#include <math.h>
#include <string.h>

/* With many rows, a fifth is held out once. With few, each fifth is held out in turn. */
enum { FOLDS = 5, ENOUGH_FOR_ONE_FOLD = 500, FEWEST_ROWS = 5, SHOWN_POINTS = 2000 };

static void find_inputs(Job *job, const char *path, const Sweep *sweep, const uint32_t *rows,
                        size_t count, Metamodel *metamodel, size_t *columns) {
    for (size_t c = 0; c < sweep->names.count; c++) {
        Input input = {sweep->names.at[c], INFINITY, -INFINITY};
        for (size_t i = 0; i < count; i++)
            input.low = fmin(input.low, sweep->columns.at[c][rows[i]]),
            input.high = fmax(input.high, sweep->columns.at[c][rows[i]]);
        if (!isfinite(input.high - input.low))
            fail(job->arena, STDCLOCK_BAD_INPUT, "%s: the values of '%s' are too large", path,
                 input.name);
        columns[metamodel->inputs.count] = c;
        if (input.low < input.high) PUSH(job->arena, metamodel->inputs, input);
        else PUSH(job->arena, metamodel->fixed, input);
    }
    if (!metamodel->inputs.count)
        fail(job->arena, STDCLOCK_BAD_INPUT,
             "%s: no input varies, so there is nothing to fit '%s' to", path, sweep->measure);
    if (metamodel->inputs.count > MOST_INPUTS)
        fail(job->arena, STDCLOCK_LIMIT, "%s: %zu inputs are over the limit of %d", path,
             metamodel->inputs.count, MOST_INPUTS);
}

/* The rows with a value, in random order. */
static Points gather(Fitter *fitter, const char *path, const Sweep *sweep, Metamodel *metamodel) {
    Job *job = fitter->job;
    Arena *arena = fitter->arena;
    Dice dice = {.sequence = {job->options->seed, .use = USE_SAMPLE, .owner = 5}};
    uint32_t *rows = NEW(arena, uint32_t, sweep->rows);
    size_t count = 0, *columns = NEW(arena, size_t, sweep->names.count + 1);
    double least = INFINITY, most = -INFINITY;
    for (uint32_t row = 0; row < sweep->rows; row++) {
        if (isnan(sweep->values[row])) continue;
        size_t place = (size_t)(dice_roll(&dice) * (double)(count + 1));
        rows[count++] = rows[place];
        rows[place] = row;
        least = fmin(least, sweep->values[row]), most = fmax(most, sweep->values[row]);
    }
    if (count < FEWEST_ROWS)
        fail(arena, STDCLOCK_BAD_INPUT,
             "%s: there are too few rows: '%s' has a value in %zu, and a fit needs %d", path,
             sweep->measure, count, FEWEST_ROWS);
    if (count < sweep->rows)
        job_warn(job, "'%s' is undefined in %s of %s rows, which are left out", sweep->measure,
                 show_count(arena, (double)(sweep->rows - count)),
                 show_count(arena, (double)sweep->rows));
    if (most - least <= 1e-14 * fabs(most))
        fail(arena, STDCLOCK_BAD_INPUT, "%s: '%s' is constant, at %s, so there is nothing to fit",
             path, sweep->measure, show_number(arena, most));
    if (!(fmax(most, -least) < 1e150))
        fail(arena, STDCLOCK_BAD_INPUT, "%s: the values of '%s' are too large to square", path,
             sweep->measure);
    find_inputs(job, path, sweep, rows, count, metamodel, columns);
    size_t width = metamodel->inputs.count;
    Points points = {count,
                     width,
                     NEW(arena, double, (count * width)),
                     NEW(arena, double, count),
                     NEW(arena, double, count),
                     least > 0 || most < 0};
    for (size_t i = 0; i < count; i++) {
        for (size_t v = 0; v < width; v++)
            points.x[i * width + v] =
                scaled_input(&metamodel->inputs.at[v], sweep->columns.at[columns[v]][rows[i]]);
        points.y[i] = sweep->values[rows[i]];
        points.half_widths[i] = sweep->half_widths[rows[i]];
    }
    size_t *degrees = NEW(arena, size_t, width);
    double *values = NEW(arena, double, count);
    for (size_t v = 0; v < width; v++) {
        for (size_t i = 0; i < count; i++) values[i] = sweep->columns.at[columns[v]][rows[i]];
        degrees[v] = survey_levels(job->arena, &metamodel->inputs.at[v], values, count);
    }
    points.degrees = degrees;
    return points;
}

static double *without(Arena *arena, const double *values, size_t rows, size_t width, size_t first,
                       size_t end) {
    double *rest = memcpy(NEW(arena, double, (rows * width)), values, first * width * sizeof *rest);
    memcpy(rest + first * width, values + end * width, (rows - end) * width * sizeof *rest);
    return rest;
}

/* The predictions for the first `*held` points, each from a fit without it. */
static double *hold_out(Fitter *fitter, const Kind *kind, const Points *points, size_t *held) {
    size_t rows = points->rows, folds = rows < 4 * FOLDS ? rows : FOLDS;
    double *predicted = NEW(fitter->arena, double, rows);
    for (size_t fold = 0; fold < (rows < ENOUGH_FOR_ONE_FOLD ? folds : 1); fold++) {
        Fitter brief = {fitter->job, arena_child(fitter->arena), fitter->algebra};
        size_t first = fold * rows / folds, end = *held = (fold + 1) * rows / folds;
        Points out = points_part(points, first, end - first),
               rest = {rows - out.rows,
                       points->width,
                       without(brief.arena, points->x, rows, points->width, first, end),
                       without(brief.arena, points->y, rows, 1, first, end),
                       without(brief.arena, points->half_widths, rows, 1, first, end),
                       points->relative,
                       points->degrees};
        Function function = kind->fit(&brief, &rest);
        if (function.weights)
            memcpy(predicted + first, predict(&brief, brief.arena, &function, &out),
                   out.rows * sizeof *predicted);
        else fill(predicted + first, out.rows, NAN);
        arena_free(brief.arena);
    }
    return predicted;
}

static const char *error_text(Arena *arena, double error, bool relative) {
    return format(arena, relative ? "%.3g%%" : "%.3g", relative ? 100 * error : error);
}

static const Kind *choose_kind(Fitter *fitter, Results *results, const char *path,
                               const Points *points, Metamodel *metamodel, Text *tried,
                               HeldOut *of_best) {
    const char *wanted = fitter->job->options->kind,
               *why = "no function of that kind, without a pole, fits these rows";
    const Kind *best = NULL;
    metamodel->error = INFINITY;
    for (const char *const *name = (const char *[]){"polynomial", "neural", "rational", NULL};
         *name; name++) {
        const Kind *kind = kind_named(*name);
        if (wanted && strcmp(wanted, *name) != 0) continue;
        if (kind->obstacle(points) && (wanted || kind == &POLYNOMIAL)) why = kind->obstacle(points);
        if (kind->obstacle(points)) continue;
        job_begin(fitter->job, format(fitter->arena, "trying %s", *name), 0);
        Points held = *points;
        const double *predicted = hold_out(fitter, kind, points, &held.rows);
        double error = error_of_values(&held, predicted);
        text_print(tried, "%s%s %s", tried->length ? ", " : "", *name,
                   isfinite(error) ? error_text(fitter->arena, error, points->relative) : "no fit");
        results_number(results, format(results->arena, "%s_error", *name), error);
        /* A rational function extrapolates far better, so it is taken if it comes near. */
        if (!isfinite(error) || !(error < metamodel->error ||
                                  (kind == &RATIONAL && (error < 2 * metamodel->error ||
                                                         (points->relative && error < 1e-3)))))
            continue;
        best = kind;
        *of_best = (HeldOut){held, predicted};
        metamodel->error = error;
        results->scatter.points.count = 0;
        for (size_t i = 0; i < smaller(held.rows, SHOWN_POINTS); i++)
            PUSH(results->arena, results->scatter.points, {held.y[i], predicted[i]});
    }
    if (!best)
        fail(fitter->arena, STDCLOCK_BAD_INPUT, "%s: cannot fit %s to %zu rows: %s%s", path,
             wanted ? wanted : "a metamodel", points->rows,
             strstr(why, "needs") ? "there are too few rows; " : "", why);
    return best;
}

static Metamodel *fit_sweep(Fitter *fitter, Results *results, const char *path, const Sweep *sweep,
                            Text *tried) {
    Metamodel *metamodel = NEW(results->arena, Metamodel, 1);
    Points points = gather(fitter, path, sweep, metamodel);
    HeldOut held;
    const Kind *kind = choose_kind(fitter, results, path, &points, metamodel, tried, &held);
    job_begin(fitter->job, "fitting", 0);
    metamodel->function = kind->fit(fitter, &points);
    if (!metamodel->function.weights)
        fail(fitter->arena, STDCLOCK_BAD_INPUT, "%s: no %s function fits all the rows", path,
             kind->name);
    metamodel->measure = sweep->measure;
    metamodel->relative = points.relative;
    metamodel->rows = (double)points.rows;
    metamodel->noise = typical_noise(fitter->arena, &points);
    metamodel->local_noise = fit_local_noise(fitter, &points, &held);
    survey_inputs(fitter, metamodel, &points);
    return metamodel;
}

static void list_inputs(Results *results, const Metamodel *metamodel) {
    size_t count = metamodel->inputs.count;
    const char **names = NEW(results->arena, const char *, count);
    double *numbers = NEW(results->arena, double, 3 * count);
    for (size_t v = 0; v < count; v++) {
        const Input *input = &metamodel->inputs.at[v];
        names[v] = input->name, numbers[v] = input->low, numbers[count + v] = input->high,
        numbers[2 * count + v] = input->share;
    }
    results_as_table(results, NULL, count);
    results->space = metamodel->rows;
    results_add(results, (Extra){"input", .texts = names, .in_csv = true});
    for (size_t c = 0; c < 3; c++)
        results_add(results, (Extra){(const char *[]){"low", "high", "share"}[c],
                                     numbers + c * count, .in_csv = true, .digits = c < 2 ? 6 : 2});
}

static void describe(Results *results, const Metamodel *metamodel, const char *tried,
                     bool with_shares) {
    Arena *arena = results->arena;
    const Function *function = &metamodel->function;
    Text shares = text_new(arena), json = text_new(arena);
    double sum = 0;
    EACH (input, metamodel->inputs) {
        text_print(&shares, "%s%s %.0f%%", shares.length ? ", " : "", input->name,
                   100 * input->share);
        text_print(&json, "%s", json.length ? ", " : "{");
        append_json_string(&json, input->name);
        text_print(&json, ": %.6g", input->share);
        sum += input->share;
    }
    results_note(results,
                 "%s%s is fitted to %s designs by %s. On designs held out of the fit its error is "
                 "%s (root mean square%s).",
                 function->logarithm ? "The logarithm of " : "", metamodel->measure,
                 show_count(arena, metamodel->rows), function->kind->describe(arena, function),
                 error_text(arena, metamodel->error, metamodel->relative),
                 metamodel->relative ? ", relative" : "");
    if (strchr(tried, ',')) results_note(results, "The errors of the kinds tried: %s.", tried);
    results_note(
        results, "%s%s%s",
        with_shares ? "Each input's share of the variation: "
                    : "A share is the part of the variation that an input explains by itself",
        with_shares ? shares.at : "",
        sum < 0.995
            ? format(arena, "; interactions and noise have the other %.0f%%.", 100 * (1 - sum))
            : ".");
    results_text(results, "kind", function->kind->name);
    results_text(results, "measure", metamodel->measure);
    results_number(results, "error", metamodel->error);
    PUSH(arena, results->facts, {"relative", metamodel->relative ? "true" : "false"});
    PUSH(arena, results->facts, {"shares", format(arena, "%s}", json.at)});
}

static FitFiles read_files(Arena *arena, const char *path, const Options *options) {
    FitFiles files = {table_file_read(arena, path)};
    if (options->predict) files.designs = table_file_read(arena, options->predict);
    if (options->sheet && files.results.text && (!options->predict || files.designs.text))
        fail(arena, STDCLOCK_BAD_INPUT, "%s is no workbook, so it has no sheets",
             options->predict ? options->predict : path);
    return files;
}

void fit_file(Job *job, Results *results, const char *path) {
    const Options *options = job->options;
    Metamodel *metamodel;
    Arena *scratch = arena_child(job->arena);
    FitFiles files = read_files(scratch, path, options);
    const Sweep *sweep = sweep_read(job, &files, &metamodel);
    bool on_device =
        !isnan(options->device) || (options->backend && !strcmp(options->backend, "opencl"));
    size_t device = isnan(options->device) ? 0 : (size_t)options->device;
    if (on_device && isnan(options->device) && !opencl_find_gpu(scratch, 0, &device)) device = 0;
    Fitter fitter = {job, scratch, algebra_open(scratch, on_device ? device : SIZE_MAX)};
    Text tried = text_new(job->arena);
    if (sweep) metamodel = fit_sweep(&fitter, results, path, sweep, &tried);
    else if ((options->measure && !same_column_name(options->measure, metamodel->measure)) ||
             (options->kind && kind_named(options->kind) != metamodel->function.kind))
        fail(job->arena, STDCLOCK_BAD_INPUT,
             "%s: this is a saved %s metamodel of '%s'; fit the results again for another", path,
             metamodel->function.kind->name, metamodel->measure);
    if (!sweep && options->inputs)
        fail(job->arena, STDCLOCK_BAD_INPUT,
             "%s: this is a saved metamodel; fit the results again for other --inputs", path);
    results->metamodel = metamodel_to_json(results->arena, metamodel);
    results->method = metamodel->function.kind->name;
    results->title = format(results->arena, "a %s metamodel", results->method);
    results->backend = on_device ? "opencl" : "cpu";
    describe(results, metamodel, tried.at, options->predict);
    if (options->predict) predict_file(&fitter, results, metamodel, &files);
    else list_inputs(results, metamodel);
    arena_free(scratch);
}
