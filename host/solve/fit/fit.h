/* Metamodels: functions fitted to the results of a sweep, which answer for the designs that were
 * not run. */
#pragma once

#include "base/table/sheet.h"
#include "run/job.h"
#include "solve/algebra/algebra.h"
#include "solve/results.h"

enum { MOST_INPUTS = 200, MOST_LEVELS = 12 };

typedef struct {
    const char *name;
    double low, high;
    double share;        /* of the measure's variation that it explains by itself */
    LIST(double) levels; /* its values, if they were few and repeated */
} Input;

/* Rows of inputs, each scaled to run from -1 to 1, with the measure. */
typedef struct {
    size_t rows, width;
    double *x, *y, *half_widths;
    bool relative; /* whether errors count as a share of the measure, which then has one sign */
    const size_t *degrees; /* the highest power of each input that its levels can fix */
} Points;

typedef struct Kind Kind;

typedef struct {
    const Kind *kind;
    bool logarithm;  /* whether the function gives the measure's logarithm */
    size_t shape[2]; /* degrees or sizes, as the kind has them */
    double *weights;
    size_t count;
} Function;

typedef struct {
    Job *job;
    Arena *arena;
    Algebra *algebra;
} Fitter;

struct Kind {
    const char *name;
    /* Why it cannot fit these points, or NULL. */
    const char *(*obstacle)(const Points *points);
    /* Chooses its own size by validation within the points, which come in random order. No weights:
     * no fit. */
    Function (*fit)(Fitter *fitter, const Points *points);
    /* The weights that a function of this shape has; 0 if there is no such shape. */
    size_t (*count)(size_t width, const size_t shape[2]);
    /* Before the logarithm is undone. */
    void (*evaluate)(Fitter *fitter, const Function *function, const Points *points, double *out);
    const char *(*describe)(Arena *arena, const Function *function);
};

extern const Kind POLYNOMIAL, NEURAL, RATIONAL;

/* Rows that were held out, with what a fit without them predicted. */
typedef struct {
    Points points;
    const double *predicted;
} HeldOut;

/* The results' standard error s as a function of the inputs, on the scale of the fit's error. */
typedef struct {
    Function function;  /* a polynomial for log(s / most); no weights if one level serves */
    double least, most; /* the range of s */
    double even, slope; /* the held-out error where the noise is s: hypot(even, slope * s) */
} LocalNoise;

typedef struct {
    const char *measure;
    LIST(Input) inputs, fixed; /* those that vary, and those that had one value */
    Function function;
    bool relative;
    double error, rows; /* root mean square on rows held out of the fit */
    /* The results' own standard error, which designs on one stream share, so the fit learns it:
     * its median, and how it varies. */
    double noise;
    LocalNoise local_noise;
    /* The scaled inputs' mean and inverse covariance, and the largest squared distance of a row by
     * those. */
    double *centre, *precision, farthest;
} Metamodel;

/* `fit`. */
void fit_file(Job *job, Results *results, const char *path);

/* points.c */
const Kind *kind_named(const char *name);
static inline Points points_part(const Points *points, size_t first, size_t rows) {
    return (Points){rows,
                    points->width,
                    points->x + first * points->width,
                    points->y + first,
                    points->half_widths + first,
                    points->relative,
                    points->degrees};
}
static inline double scaled_input(const Input *input, double value) {
    return 2 * (value - input->low) / (input->high - input->low) - 1;
}
bool all_positive(const Points *points);
/* The measure at each point, a block of rows at a time. */
double *predict(Fitter *fitter, Arena *arena, const Function *function, const Points *points);
/* As a share of the measure if errors are relative. */
double miss_of_row(const Points *points, const double *predicted, size_t row);
/* Root mean square. */
double error_of_values(const Points *points, const double *predicted);
double error_at(Fitter *fitter, const Function *function, const Points *points);
/* The weights of least squares from its normal equations, with a slight ridge for inputs that are
 * tied. Spoils `gram`. */
bool solve_normal(Fitter *fitter, size_t count, double *gram, double *moments);
/* The standard error on the same scale as a miss, taking the half-width to be at 95%. */
double noise_of_row(const Points *points, size_t row);
/* The median of those. */
double typical_noise(Arena *arena, const Points *points);
/* Sets the inputs' shares, and the region that the points cover. */
void survey_inputs(Fitter *fitter, Metamodel *metamodel, const Points *points);
bool is_extrapolated(const Metamodel *metamodel, const double *scaled);

/* noise.c */
LocalNoise fit_local_noise(Fitter *fitter, const Points *points, const HeldOut *held);
/* The standard error of the prediction at each point, as a share of it if errors are relative. */
double *prediction_errors(Fitter *fitter, const Metamodel *metamodel, const Points *points);

/* levels.c. The survey spoils `values`, and returns the highest power of the input that may be
 * fitted. */
size_t survey_levels(Arena *arena, Input *input, double *values, size_t count);
bool is_between_levels(const Input *input, double value);

/* sweep.c: a file of results. */
typedef struct {
    Strings names;
    LIST(double *) columns;
    size_t rows;
    const char *measure;
    double *values, *half_widths;
} Sweep;
/* What `fit` reads. --sheet is for each workbook that has such a sheet, and one of them must. */
typedef struct {
    TableFile results, designs; /* the second has no path without --predict */
    bool is_sheet_used;         /* by the results */
} FitFiles;
/* Gives the sweep, or the metamodel if the file is a saved one. */
Sweep *sweep_read(Job *job, FitFiles *files, Metamodel **saved);
bool has_partner(const char *const *names, size_t count, const char *name, size_t *partner);

/* inputs.c */
/* For each of the columns, whether --inputs names it. */
bool *named_inputs(Job *job, const char *path, Strings columns);
/* "id", "Run no.", "case_id", and what pandas and stdclock call a column that had no name. */
bool has_name_of_identifier(const char *name);
/* Warns of inputs that may be labels. Those from `first_label` on stood after the measures. */
void doubt_inputs(Job *job, const char *path, const Sweep *sweep, size_t first_label);

/* saved.c */
enum { LATEST_METAMODEL_FORMAT = 2 };
struct json_t;
Metamodel *metamodel_from_json(Arena *arena, const char *path, struct json_t *root);
const char *metamodel_to_json(Arena *arena, const Metamodel *metamodel);

/* prediction.c */
void predict_file(Fitter *fitter, Results *results, const Metamodel *metamodel,
                  const FitFiles *files);
