/* Matches a file's columns to a model's variables and constants, and checks each row. */
#include "api/design_list.h"
#include "model/space/search.h"

#include <stdlib.h>
#include <string.h>

/* A name that differs only in case or spacing is taken if no other fits exactly. */
static const Settable *find_settable(const Settables *settables, const char *column,
                                     const char **index) {
    char stem[256] = {0};
    size_t length = strcspn(column, "[");
    if (length >= sizeof stem) return NULL;
    memcpy(stem, column, length);
    *index = column[length] ? column + length + 1 : NULL;
    for (int exactly = 1; exactly >= 0; exactly--)
        EACH (settable, *settables)
            if (exactly ? !strcmp(settable->name, stem) : same_column_name(settable->name, stem))
                return settable;
    return NULL;
}

static bool is_settable(const void *settables, const char *column) {
    return find_settable(settables, column, &(const char *){NULL});
}

/* A setting without values. `index` is what follows the "[" in the column's name, or NULL. */
static Setting target_of(Arena *arena, const Sheet *sheet, size_t column, const char *name,
                         const char *index) {
    const char *header = sheet->header[column];
    Setting setting = {format(arena, "%s (a column of %s)", header, sheet->path), name};
    if (!index) return setting;
    if (!strchr(index, ']') && column + 1 < sheet->columns &&
        strchr(sheet->header[column + 1], ']'))
        fail(arena, STDCLOCK_BAD_INPUT,
             "%s: put quotes around the name \"%s,%s\", since it holds a comma", sheet->path,
             header, sheet->header[column + 1]);
    const char *comma = index + strcspn(index, ",]");
    setting.index[setting.indices++] = strtod(index, NULL);
    if (*comma == ',') setting.index[setting.indices++] = strtod(comma + 1, NULL);
    return setting;
}

static Setting sweep_of(Arena *arena, const Sheet *sheet, size_t column, Setting setting) {
    double *values = NEW(arena, double, sheet->rows);
    for (size_t row = 0; row < sheet->rows; row++) values[row] = sheet_number(sheet, row, column);
    setting.sweeps = true;
    setting.values = domain_of_list(arena, values, sheet->rows);
    return setting;
}

DesignList *design_list_read(Arena *arena, const char *path, const char *tab, Settables settables,
                             Settings *settings) {
    DesignList *list = NEW(arena, DesignList, 1);
    Sheet *sheet = list->sheet = sheet_read(arena, path, tab, is_settable, &settables,
                                            "a design variable or constant of the model");
    Map seen = map_new(arena);
    list->sets = NEW(arena, const char *, sheet->columns);
    list->settables = settables;
    list->first_setting = settings->count;
    for (size_t c = 0; c < sheet->columns; c++) {
        const char *index;
        const Settable *settable = find_settable(&settables, sheet->header[c], &index);
        if (!settable) continue;
        Setting target = target_of(arena, sheet, c, settable->name, index);
        const char *name = list->sets[c] = setting_target(arena, &target);
        if (map_put(&seen, name, strlen(name))->index++)
            fail(arena, STDCLOCK_BAD_INPUT, "%s: two columns are named '%s'", path, name);
        for (size_t s = 0; settable->is_constant && s < list->first_setting; s++)
            if (!strcmp(settings->at[s].name, settable->name) && !index)
                fail(arena, STDCLOCK_BAD_OPTION,
                     "'%s' is given by --set and by a column of %s; leave out one", name, path);
        if (settable->is_constant) PUSH(arena, *settings, sweep_of(arena, sheet, c, target));
    }
    return list;
}

/* The columns of earlier results are computed anew. */
static bool is_result(const Job *job, const Sheet *sheet, size_t column) {
    const char *name = sheet->header[column];
    EACH (measure, job->model->measures)
        if (same_column_name(name, measure->name) ||
            same_column_name(name, format(job->arena, "%s_half_width", measure->name)))
            return true;
    return false;
}

static bool *known_columns(const Job *job, const DesignList *list) {
    bool *known = NEW(job->arena, bool, list->sheet->columns);
    for (size_t c = 0; c < list->sheet->columns; c++)
        known[c] = list->sets[c] || is_result(job, list->sheet, c);
    return known;
}

/* The variable's column, or SIZE_MAX if --set gives its values; every row is then run with each. */
static size_t column_for(const Job *job, const DesignList *list, const Variable *variable) {
    for (size_t c = 0; c < list->sheet->columns; c++)
        if (list->sets[c] && !strcmp(list->sets[c], variable->name)) return c;
    size_t stem = strcspn(variable->name, "[");
    EACH (setting, job->options->settings)
        if (!strncmp(setting->name, variable->name, stem) && !setting->name[stem]) return SIZE_MAX;
    if (variable->domain.count == 1) return SIZE_MAX;
    const Sheet *sheet = list->sheet;
    size_t near = sheet_column_near(sheet, known_columns(job, list), variable->name);
    fail(job->arena, STDCLOCK_BAD_INPUT,
         "%s: there is no column '%s'; %s, or give its values with --set", sheet->path,
         variable->name,
         near == SIZE_MAX ? "add it" : format(job->arena, "rename '%.80s'", sheet->header[near]));
}

static bool has_column(const DesignList *list, const char *name) {
    for (size_t c = 0; c < list->sheet->columns; c++)
        if (list->sets[c] && !strcmp(list->sets[c], name)) return true;
    return false;
}

/* Any name is a legal label, so a misspelt constant would leave every row with its default. */
static void warn_of_near_names(Job *job, const DesignList *list) {
    const Sheet *sheet = list->sheet;
    bool *taken = known_columns(job, list);
    EACH (settable, list->settables) {
        if (has_column(list, settable->name)) continue;
        size_t near = sheet_column_near(sheet, taken, settable->name);
        if (near == SIZE_MAX) continue;
        job_warn(job,
                 "%s: the column '%.80s' sets nothing, and is only carried along as a label; did "
                 "you mean '%s'?",
                 sheet->path, sheet->header[near], settable->name);
    }
}

static void add_labels(Job *job, const DesignList *list, const bool *used, size_t repeats) {
    const Sheet *sheet = list->sheet;
    for (size_t c = 0; c < sheet->columns; c++) {
        if (used[c] || is_result(job, sheet, c)) continue;
        Label label = {*sheet->header[c] ? sheet->header[c]
                                         : format(job->arena, "column %zu", c + 1),
                       NEW(job->arena, const char *, job->designs->count)};
        bool any = *sheet->header[c];
        for (size_t d = 0; d < job->designs->count; d++)
            any |= *(label.texts[d] = sheet_label(sheet, d / repeats, c));
        if (any) PUSH(job->arena, job->labels, label);
    }
}

void design_list_apply(Job *job, const DesignList *list) {
    Arena *scratch = arena_child(job->arena);
    const Model *model = job->model;
    const Sheet *sheet = list->sheet;
    size_t width = model->variables.count, *columns = NEW(scratch, size_t, width);
    bool *used = NEW(scratch, bool, sheet->columns);
    DomainIndex *indexes = NEW(scratch, DomainIndex, width);
    double repeats = 1;
    for (size_t v = 0; v < width; v++) {
        columns[v] = column_for(job, list, &model->variables.at[v]);
        if (columns[v] == SIZE_MAX) repeats *= (double)model->variables.at[v].domain.count;
        else
            used[columns[v]] = true,
            indexes[v] = domain_index(scratch, &model->variables.at[v].domain);
    }
    Designs *designs = designs_new(job->arena, model, repeats * (double)sheet->rows);
    Search *requirements = search_new(scratch, model, KEEP_ALL);
    for (size_t d = 0; d < designs->count; d++) {
        size_t row = d / (size_t)repeats, rest = d % (size_t)repeats;
        uint32_t *codes = designs->codes + d * width;
        for (size_t v = width; v--;) {
            const Variable *variable = &model->variables.at[v];
            if (columns[v] == SIZE_MAX)
                codes[v] = (uint32_t)(rest % variable->domain.count),
                rest /= variable->domain.count;
            else if (!domain_find(&indexes[v], sheet_number(sheet, row, columns[v]), &codes[v]))
                sheet_fail(sheet, row, "%.80s is not among the values of '%s', which are %s",
                           sheet_cell(sheet, row, columns[v]), variable->name,
                           domain_text(scratch, &variable->domain));
        }
        if (!search_accepts(requirements, codes))
            sheet_fail(sheet, row, "the design %s breaks a 'require' of the model",
                       design_text(scratch, designs, d));
    }
    job->designs = designs;
    add_labels(job, list, used, (size_t)repeats);
    EACH (warning, sheet->warnings) job_warn(job, "%s", *warning);
    warn_of_near_names(job, list);
    arena_free(scratch);
}
