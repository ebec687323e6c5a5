/* What the tests share: running a model through the library or the command, and comparing with a
 * known answer. */
#pragma once

#include "base/table/sheet.h"
#include "base/text.h"
#include "codegen/kernel.h"
#include "stdclock.h"

#include <criterion/criterion.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* An interval at this confidence is the tolerance of a statistical test: a right answer is outside
 * one time in a million. */
#define SURE " --confidence 0.999999"

#ifdef __SANITIZE_ADDRESS__
enum { SANITIZED = 1 };
#else
enum { SANITIZED = 0 };
#endif

/* Lasts as long as the test. */
Arena *test_arena(void);
#define TEXT(...) format(test_arena(), __VA_ARGS__)

/* `model` is the text of a model, or the path of one; `options` are as on the command line, without
 * quotes. */
/* The option "--rolled yes" is the tests' own, and rolls a program however small. */
stdclock_study *study_of(const char *model, const char *options);
typedef stdclock_status Command(stdclock_study *, stdclock_results **);
stdclock_results *results_of(Command *command, const char *model, const char *options);
/* For `arena_defer`, of results that came another way. */
void free_results(void *results);
/* The message of a command that must fail. */
const char *error_of(Command *command, const char *model, const char *options);
stdclock_results *run(const char *model, const char *options);
stdclock_results *best(const char *model, const char *options);
const char *run_error(const char *model, const char *options);
const char *checked(const char *model, const char *options);

/* Whether $STDCLOCK_TEST_THOROUGH asks for the slow tests too, and for more cases of the others. */
bool is_thorough(void);
#define SKIP_UNLESS_THOROUGH()                                                                     \
    if (!is_thorough()) cr_skip_test("tools/test --thorough runs this")
/* Kernels are otherwise compiled with little optimisation, to save time. */
void compile_as_users_do(void);

/* The form of the kernel that ran: "numbers", "sliced", "families", "records" or "lockstep", after
 * "rolled " if it was; or "none". */
const char *kernel_of(const stdclock_results *results);
const char *backend_of(const stdclock_results *results);

/* A progress function that stops a command at its `gap`-th call, apart from those of pilot runs and
 * of compiling, whose number depends on the machine. It then raises `signal`, unless that is 0. */
typedef struct {
    size_t gap, calls;
    int signal;
} Stopper;

int stop_after_calls(void *stopper, const char *doing, double done);

double value(const stdclock_results *results, size_t row, const char *column);
double half_width(const stdclock_results *results, size_t row, const char *measure);
const char *written(const stdclock_results *results, const char *form);
/* All warnings, one a line. */
const char *warnings(const stdclock_results *results);
/* What the JSON of `best` says. */
bool is_guaranteed(const stdclock_results *results);
/* The number that the head of the JSON gives under this name. */
double fact(const stdclock_results *results, const char *name);

typedef struct {
    const char *text;
    double value;
} ExpressionCase;

/* Each expression has its value after the declarations, whether `x` is a constant, a design
 * variable or a state. */
void expect_values(const char *declarations, int x, const ExpressionCase *cases, size_t count);

/* The interval holds the truth, and is narrow enough for that to mean something. */
void expect_covers(const stdclock_results *results, size_t row, const char *measure, double truth);
const Sheet *sheet_at(const char *path);
const Sheet *reference_sheet(const char *file);
/* Each measure of each design agrees within the two intervals. */
void expect_agreement(const stdclock_results *a, const stdclock_results *b, const char *what);
/* Compares each design and measure of a file in tests/reference/, and returns how many designs it
 * had. With a `tolerance` above 0, that is the relative error allowed in place of the interval. */
size_t expect_reference(const stdclock_results *results, const char *file, double tolerance);
#define expect_says(text, part)                                                                    \
    do {                                                                                           \
        const char *said = (text);                                                                 \
        cr_expect(strstr(said, part), "'%s' is not in:\n%.2000s", part, said);                     \
    } while (0)

/* A folder of this test's own, removed when it ends. */
const char *test_folder(void);
/* Writes a file in that folder, and returns its path. */
const char *test_file(const char *name, const char *text);
const char *test_bytes(const char *name, const void *bytes, size_t length);
const char *contents(const char *path);

typedef struct {
    int status;
    const char *out, *err;
} Outcome;

/* Runs a shell line in the test's folder, with the built `stdclock` on the PATH and the models in
 * $MODELS. */
Outcome shell(const char *line);

#define MPIEXEC "UCX_TLS=self,sm mpiexec.mpich -hosts 127.0.0.1 -iface lo -launcher fork -n"

/* Shell code that waits until a condition holds, or the process `pid` has ended. */
#define AWAIT(condition, pid)                                                                      \
    "until " condition "; do kill -0 " pid " || exit 9; sleep 0.02; done\n"

/* The chance that an M/M/1/K queue is full. */
double full_chance(double load, int capacity);
