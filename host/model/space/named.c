/* Single designs that an option names. */
#include "model/space/named.h"
#include "model/setting.h"

#include <string.h>

void corner_design(const Designs *designs, bool highest, uint32_t *codes) {
    size_t width = designs->model->variables.count;
    for (size_t v = 0; v < width; v++) {
        size_t best = 0;
        for (size_t d = 1; d < designs->count; d++)
            if ((design_value(designs, d, v) > design_value(designs, best, v)) == highest) best = d;
        codes[v] = designs->codes[best * width + v];
    }
}

typedef struct {
    Arena *arena;
    const char *text;
    Settings settings;
} Parsing;

static void parse(void *data) {
    Parsing *parsing = data;
    settings_parse(parsing->arena, parsing->text, &parsing->settings);
}

/* By its own name, or that of its array or row. */
static bool is_named(const Variable *variable, const char *name) {
    if (!strcmp(variable->name, name)) return true;
    size_t length = strlen(name);
    const char *array = variable->array;
    return array && !strncmp(array, name, length) && (!array[length] || array[length] == '[');
}

void name_design(Arena *arena, const Model *model, const char *option, const char *text,
                 uint32_t *codes) {
    Parsing parsing = {arena, text};
    if (!attempt(arena, parse, &parsing))
        fail(arena, STDCLOCK_BAD_OPTION,
             "--%s takes a design, such as size=5 or buffer=[2,4,3],speed=2; not '%.200s'", option,
             text);
    EACH (setting, parsing.settings) {
        const char *name = setting_target(arena, setting);
        Suggestion suggestion = {.word = name};
        size_t found = 0, rows = 0;
        const char *array = NULL;
        EACH (variable, model->variables) {
            suggestion_consider(&suggestion, variable->array ? variable->array : variable->name);
            if (!is_named(variable, name)) continue;
            rows += variable->array != array;
            array = variable->array;
            double value =
                domain_value(&setting->values, smaller(found++, setting->values.count - 1));
            DomainIndex index = domain_index(arena, &variable->domain);
            if (!domain_find(&index, value, &codes[variable - model->variables.at]))
                fail(arena, STDCLOCK_BAD_OPTION,
                     "--%s: %s is not among the values of '%s', which are %s", option,
                     show_number(arena, value), variable->name,
                     domain_text(arena, &variable->domain));
        }
        if (!found)
            fail(arena, STDCLOCK_BAD_OPTION, "--%s: the model has no design variable '%s'%s",
                 option, name, suggestion_text(arena, &suggestion));
        if (setting->values.count != (setting->is_array ? found : 1))
            fail(arena, STDCLOCK_BAD_OPTION, "--%s: '%s' takes %zu value%s, not %zu", option, name,
                 found, found == 1 ? "" : "s", setting->values.count);
        if (setting->rows && setting->rows != rows)
            fail(arena, STDCLOCK_BAD_OPTION, "--%s: '%s' takes %zu row%s, not %zu", option, name,
                 rows, rows == 1 ? "" : "s", setting->rows);
    }
}
