/* Which columns of a sweep are its inputs: those that --inputs names, or else all that may be. */
#include "base/map.h"
#include "base/table/sheet.h"
#include "solve/fit/fit.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

/* The names between commas, apart from a comma in brackets, as in "x[1,2]". */
static Strings split_names(Arena *arena, const char *list) {
    Strings names = {0};
    const char *start = list;
    bool in_brackets = false;
    for (const char *at = list;; at++) {
        if (*at == '[' || *at == ']') in_brackets = *at == '[';
        if (*at && (*at != ',' || in_brackets)) continue;
        start += strspn(start, " ");
        if (start < at) PUSH(arena, names, arena_copy(arena, start, (size_t)(at - start)));
        if (!*at) return names;
        start = at + 1;
    }
}

/* Marks the column of that name, or else all the elements of the array. */
static bool mark_named(Arena *arena, Strings columns, const char *name, bool *chosen) {
    enum { EXACTLY, LOOSELY, AS_ARRAY };
    bool found = false;
    for (int way = EXACTLY; way <= AS_ARRAY && !found; way++) {
        for (size_t c = 0; c < columns.count; c++) {
            const char *column = columns.at[c];
            if (way == AS_ARRAY) column = arena_copy(arena, column, strcspn(column, "["));
            if (way == EXACTLY ? !strcmp(column, name) : same_column_name(column, name))
                found = chosen[c] = true;
        }
    }
    return found;
}

bool *named_inputs(Job *job, const char *path, Strings columns) {
    Arena *arena = job->arena;
    bool *chosen = NEW(arena, bool, columns.count + 1);
    Strings names = split_names(arena, job->options->inputs);
    if (!names.count) fail(arena, STDCLOCK_BAD_OPTION, "--inputs names no column");
    EACH (name, names) {
        if (mark_named(arena, columns, *name, chosen)) continue;
        Text all = text_new(arena);
        Suggestion suggestion = {.word = *name};
        EACH (column, columns) {
            suggestion_consider(&suggestion, *column);
            if (all.length < 1000) text_print(&all, "%s%.100s", all.length ? ", " : "", *column);
        }
        fail(arena, STDCLOCK_BAD_INPUT, "%s: --inputs names '%.100s', but the inputs can be %s%s",
             path, *name, all.length ? all.at : "none", suggestion_text(arena, &suggestion));
    }
    return chosen;
}

/* ---- Inputs that may be none ---- */

bool has_name_of_identifier(const char *name) {
    static const char *const whole[] = {"id",   "index", "idx",    "row",      "no",    "no.",
                                        "nr",   "#",     "rank",   "run",      "case",  "key",
                                        "name", "label", "design", "scenario", "trial", "seed"};
    static const char *const last[] = {"id", "no", "no.", "nr", "#"};
    for (size_t i = 0; i < LENGTH(whole); i++)
        if (same_column_name(name, whole[i])) return true;
    const char *word = name + strlen(name);
    while (word > name && !strchr(" _-", word[-1])) word--;
    for (size_t i = 0; i < LENGTH(last); i++)
        if (!strcasecmp(word, last[i])) return true;
    return !strncmp(name, "Unnamed: ", 9) ||
           (!strncmp(name, "column ", 7) && isdigit((unsigned char)name[7]));
}

/* Whether each row has a whole number of its own, and few between them are missing. Results are
 * sorted by their objective, so the order tells nothing. */
static bool numbers_the_rows(Arena *arena, const double *values, size_t rows) {
    double low = INFINITY, high = -INFINITY;
    for (size_t row = 0; row < rows; row++) {
        if (values[row] != floor(values[row])) return false;
        low = fmin(low, values[row]);
        high = fmax(high, values[row]);
    }
    if (high - low >= 1.25 * (double)rows) return false;
    Map seen = map_new(arena);
    for (size_t row = 0; row < rows; row++)
        if (map_put(&seen, &values[row], sizeof *values)->index++) return false;
    return true;
}

static bool varies(const double *values, size_t rows) {
    for (size_t row = 1; row < rows; row++)
        if (values[row] != values[0]) return true;
    return false;
}

static const char *doubt_about(Arena *arena, const Sweep *sweep, size_t input, size_t first_label) {
    if (numbers_the_rows(arena, sweep->columns.at[input], sweep->rows))
        return "it looks like a row number";
    if (has_name_of_identifier(sweep->names.at[input])) return "it looks like an identifier";
    return input >= first_label ? "it stands after the measures, as a label does" : NULL;
}

void doubt_inputs(Job *job, const char *path, const Sweep *sweep, size_t first_label) {
    Arena *scratch = arena_child(job->arena);
    size_t count = sweep->names.count, varying = 0;
    const char **doubts = NEW(scratch, const char *, count + 1);
    Text others = text_new(scratch);
    for (size_t i = 0; i < count; i++) {
        if (!varies(sweep->columns.at[i], sweep->rows)) continue;
        varying++;
        doubts[i] = doubt_about(scratch, sweep, i, first_label);
        if (!doubts[i]) text_print(&others, "%s%s", others.length ? "," : "", sweep->names.at[i]);
    }
    const char *example = others.length && others.length < 200 ? others.at : "A,B";
    /* A sweep of one variable from 1 upwards numbers its rows too. */
    for (size_t i = 0; i < count && varying > 1; i++)
        if (doubts[i])
            job_warn(job,
                     "%s: '%.100s' is taken for an input, but %s; to settle it, name the inputs, "
                     "as in --inputs '%s'",
                     path, sweep->names.at[i], doubts[i], example);
    arena_free(scratch);
}
