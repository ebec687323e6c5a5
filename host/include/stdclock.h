/* stdclock: simulate thousands of designs of a discrete-event system at once.
 *
 * A study holds a model and options. Its commands give results, which outlive it. No function
 * prints or exits. Different studies may be used from different threads at the same time; one study
 * or one result may not. */
#ifndef STDCLOCK_H
#define STDCLOCK_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define STDCLOCK_API __attribute__((visibility("default")))

typedef enum {
    STDCLOCK_OK = 0,
    STDCLOCK_BAD_MODEL = 1,   /* the model is wrong, as written or as it ran */
    STDCLOCK_BAD_INPUT = 2,   /* a file is missing or malformed */
    STDCLOCK_BAD_OPTION = 3,  /* an option or argument is wrong */
    STDCLOCK_LIMIT = 4,       /* past a stated limit, or what the method or device can do */
    STDCLOCK_NO_MEMORY = 5,   /* an allocation failed */
    STDCLOCK_SYSTEM = 6,      /* a compiler, device or writer failed or is missing */
    STDCLOCK_INTERRUPTED = 7, /* the caller asked it to stop */
} stdclock_status;

typedef struct stdclock_study stdclock_study;
typedef struct stdclock_results stdclock_results;

/* "MAJOR.MINOR.PATCH" */
STDCLOCK_API const char *stdclock_version(void);

/* NULL when memory is exhausted. */
STDCLOCK_API stdclock_study *stdclock_new(void);
/* Accepts NULL. */
STDCLOCK_API void stdclock_free(stdclock_study *study);
/* Why the last call on the study failed, or "". The study stays usable. The text lasts until the
 * next call. */
STDCLOCK_API const char *stdclock_error(const stdclock_study *study);

/* These parse a model and replace any earlier one. `name` stands for the text in messages, and
 * files that the model reads are found relative to it. Errors that depend on options appear when a
 * command runs. */
STDCLOCK_API stdclock_status stdclock_load_file(stdclock_study *study, const char *path);
STDCLOCK_API stdclock_status stdclock_load_text(stdclock_study *study, const char *name,
                                                const char *text);

/* Sets an option by its name on the command line, without the dashes: ("time", "1e5") or ("set",
 * "rho=0.9"). "set" adds to those before it; any other replaces its earlier value. "output",
 * which also adds, and "format" write nothing: they have a command refused in advance if that file
 * is a log of the model, or if "xlsx" could not hold the rows. */
STDCLOCK_API stdclock_status stdclock_set(stdclock_study *study, const char *option,
                                          const char *value);

/* Called often, on the thread that runs the command, with what is being done and the part of it
 * that is done, from 0 to 1. While a kernel is compiled, `doing` is "compiling". A result other
 * than 0 stops the command. */
typedef int stdclock_progress(void *data, const char *doing, double done);
STDCLOCK_API void stdclock_on_progress(stdclock_study *study, stdclock_progress *progress,
                                       void *data);

/* Asks the command that is running, or else the next one, to stop. Any thread, or a signal handler,
 * may call this. */
STDCLOCK_API void stdclock_interrupt(stdclock_study *study);

/* Descriptions for people, of the model and of this machine. The text lasts until the next call on
 * the study. */
STDCLOCK_API stdclock_status stdclock_check(stdclock_study *study, const char **text);
STDCLOCK_API stdclock_status stdclock_devices(stdclock_study *study, const char **text);

/* Simulates every design. On failure `*results` is NULL. */
STDCLOCK_API stdclock_status stdclock_run(stdclock_study *study, stdclock_results **results);
/* Chooses a design, which is the first row. Once it has one to give, being stopped gives that, with
 * a warning. */
STDCLOCK_API stdclock_status stdclock_best(stdclock_study *study, stdclock_results **results);
/* Solves the Markov chain of every design. */
STDCLOCK_API stdclock_status stdclock_exact(stdclock_study *study, stdclock_results **results);
/* Times each method against brute force. A row is one method at one number of designs. */
STDCLOCK_API stdclock_status stdclock_speedup(stdclock_study *study, stdclock_results **results);

/* Fits a metamodel to a file of results, or reads a saved one. It needs no model. A row is an
 * input, or with the option "predict" a design. */
STDCLOCK_API stdclock_status stdclock_fit(stdclock_study *study, const char *path,
                                          stdclock_results **results);

/* Results are the table that the CSV format shows: a row for each design, best first. */
STDCLOCK_API void stdclock_results_free(stdclock_results *results);
STDCLOCK_API size_t stdclock_results_rows(const stdclock_results *results);
/* NULL past the last column. */
STDCLOCK_API const char *stdclock_results_column(const stdclock_results *results, size_t column);
/* NaN where the value is undefined, or the row or column does not exist. */
STDCLOCK_API double stdclock_results_value(const stdclock_results *results, size_t row,
                                           size_t column);
/* The same for a whole column, into room for each row. */
STDCLOCK_API void stdclock_results_values(const stdclock_results *results, size_t column,
                                          double *values);
/* NULL unless the column holds text, such as a label. */
STDCLOCK_API const char *stdclock_results_text(const stdclock_results *results, size_t row,
                                               size_t column);
/* Sentences that go with the table, such as a guarantee; and reasons to doubt it. NULL past the
 * last. */
STDCLOCK_API const char *stdclock_results_note(const stdclock_results *results, size_t number);

STDCLOCK_API const char *stdclock_results_warning(const stdclock_results *results, size_t number);

/* Takes the next piece of output. A result other than 0 stops the writing, with STDCLOCK_SYSTEM. */
typedef int stdclock_writer(void *data, const char *bytes, size_t length);
/* `format` is "table", "csv", "json", "xlsx" for a workbook, "html" for the page of plots, or after
 * a fit "metamodel". `top` limits the rows; 0 means ten in a table and all in the others. More than
 * a sheet holds gives STDCLOCK_LIMIT, and nothing is written. */
STDCLOCK_API stdclock_status stdclock_results_write(const stdclock_results *results,
                                                    const char *format, size_t top,
                                                    stdclock_writer *writer, void *data);

#ifdef __cplusplus
}
#endif

#endif
