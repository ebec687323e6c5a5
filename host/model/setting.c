/* Parses `--set`, and builds the domains that it and `design` describe. */
#include "model/setting.h"

#include <math.h>
#include <string.h>

#include "base/limits.h"

enum { MOST_LISTED_VALUES = 10000000 };

const char *domain_of_range(Arena *arena, double first, double last, double step, Domain *domain) {
    if (!(step > 0)) return "the step must be above 0";
    double count = floor((last - first) / step + 1e-9) + 1;
    if (!(count >= 1)) return "the range is empty";
    bool whole = first == floor(first) && step == floor(step) &&
                 fmax(fabs(first), fabs(last)) < EXACT_INTEGER / 2;
    double most = whole ? UINT32_MAX : MOST_LISTED_VALUES;
    if (count > most) return format(arena, "the range has over %s values", show_count(arena, most));
    *domain = (Domain){NULL, first, step, (size_t)count};
    if (whole) return NULL;
    /* Rounded to 14 digits of the range's size, so that -0.3 + 3 * 0.1 is 0. */
    double *values = NEW(arena, double, domain->count),
           reach = fmax(fmax(fabs(first), fabs(last)), step);
    double places = 13 - floor(log10(reach)), scale = pow(10, places);
    bool decimal = places >= 0 && places <= 22 && fabs(remainder(step * scale, 1)) < 0.02 &&
                   step * scale > 1e4 && fabs(remainder(first * scale, 1)) < 0.02 &&
                   (first == 0 || fabs(first) * scale > 1e4);
    for (size_t i = 0; i < domain->count; i++) {
        double value = first + step * (double)i;
        values[i] = (decimal ? round(value * scale) / scale : tidy_decimal(value)) + 0.0;
    }
    domain->values = values;
    return NULL;
}

Domain domain_of_list(Arena *arena, const double *values, size_t count) {
    Arena *scratch = arena_child(arena);
    Map seen = map_new(scratch);
    double *kept = NEW(arena, double, count);
    for (size_t i = 0; i < count; i++) {
        double value = values[i] + 0.0;
        if (map_find(&seen, &value, sizeof value)) continue;
        kept[seen.count] = value;
        map_put(&seen, &value, sizeof value);
    }
    Domain domain = {.values = kept, .count = seen.count};
    arena_free(scratch);
    return domain;
}

Interval domain_range(const Domain *domain) {
    if (!domain->values) return between(domain->first, domain_value(domain, domain->count - 1));
    Interval range = between(INFINITY, -INFINITY);
    for (size_t i = 0; i < domain->count; i++)
        range = interval_union(range, between(domain->values[i], domain->values[i]));
    return range;
}

bool domain_is_whole(const Domain *domain) {
    for (size_t i = 0; domain->values && i < domain->count; i++)
        if (domain->values[i] != floor(domain->values[i])) return false;
    return true;
}

const char *domain_text(Arena *arena, const Domain *domain) {
    const char *first = show_number(arena, domain_value(domain, 0));
    const char *last = show_number(arena, domain_value(domain, domain->count - 1));
    if (domain->step == 1) return format(arena, "%s..%s", first, last);
    if (domain->step > 0)
        return format(arena, "%s..%s step %s", first, last, show_number(arena, domain->step));
    Text text = text_new(arena);
    for (size_t i = 0; i + 1 < domain->count && i < 7; i++)
        text_print(&text, "%s, ", show_number(arena, domain->values[i]));
    return format(arena, "[%s%s%s]", text.at, domain->count > 8 ? "..., " : "", last);
}

/* Values that agree to 13 digits are the same, since a spreadsheet or a step may have rounded one
 * of them. */
static float coarse(double value) { return (float)value + 0.0f; }

DomainIndex domain_index(Arena *arena, const Domain *domain) {
    DomainIndex index = {domain, map_new(arena)};
    for (size_t i = 0; domain->values && i < domain->count; i++) {
        float near = coarse(domain->values[i]);
        map_put(&index.codes, &domain->values[i], sizeof(double))->index = i;
        map_put(&index.codes, &near, sizeof near)->index = i;
    }
    return index;
}

bool domain_find(const DomainIndex *index, double value, uint32_t *code) {
    const Domain *domain = index->domain;
    value += 0.0;
    if (!domain->values) {
        double position = (value - domain->first) / domain->step;
        if (position != floor(position) || position < 0 || position >= (double)domain->count)
            return false;
        *code = (uint32_t)position;
        return true;
    }
    float near = coarse(value);
    MapValue *found = map_find(&index->codes, &value, sizeof value);
    if (!found) found = map_find(&index->codes, &near, sizeof near);
    if (!found) return false;
    *code = (uint32_t)found->index;
    return fabs(domain->values[*code] - value) <= 1e-13 * fabs(value);
}

static _Noreturn void refuse(Arena *arena, const char *text, const char *why) {
    fail(arena, STDCLOCK_BAD_OPTION, "--set %.200s: %s", text, why);
}

static char *trim(char *text) {
    text += strspn(text, " \t");
    for (size_t length = strlen(text); length && strchr(" \t", text[length - 1]);)
        text[--length] = 0;
    return text;
}

/* Ends `text` at the first `mark` and returns what follows, or NULL. */
static char *cut(char *text, const char *mark) {
    char *at = text ? strstr(text, mark) : NULL;
    if (!at) return NULL;
    *at = 0;
    return at + strlen(mark);
}

static double number(Arena *arena, const Setting *setting, char *text) {
    double value;
    text = trim(text);
    if (!strcmp(text, "true") || !strcmp(text, "false")) return text[0] == 't';
    if (read_number(text, strlen(text), &value)) return value;
    refuse(arena, setting->text,
           format(arena,
                  "'%.50s' is not a number; a value is 3, 1,2,4, 1..50, 0.5..2:0.25 or [1,2,3]",
                  text));
}

/* item = NUMBER | FIRST ".." LAST [ ":" STEP ] | FIRST ":" [ STEP ":" ] LAST */
static Domain item(Arena *arena, const Setting *setting, char *text) {
    char *last = cut(text, ".."), *step = cut(last, ":");
    if (!last) {
        step = cut(text, ":");
        last = cut(step, ":");
        if (!last) last = step, step = NULL;
    }
    double first = number(arena, setting, text);
    if (!last) return domain_of_list(arena, &first, 1);
    Domain domain;
    const char *problem = domain_of_range(arena, first, number(arena, setting, last),
                                          step ? number(arena, setting, step) : 1, &domain);
    if (problem) refuse(arena, setting->text, problem);
    return domain;
}

typedef LIST(double) Numbers;

/* items = item { "," item } */
static void add_items(Arena *arena, const Setting *setting, char *text, Numbers *values) {
    for (char *rest; text; text = rest) {
        rest = cut(text, ",");
        Domain some = item(arena, setting, text);
        if (values->count + some.count > (setting->is_array ? LIMIT_ARRAY : MOST_LISTED_VALUES))
            refuse(arena, setting->text, "there are too many values");
        for (size_t i = 0; i < some.count; i++) PUSH(arena, *values, domain_value(&some, i));
    }
}

/* rows = "[" items "]" { "," "[" items "]" } */
static void add_rows(Arena *arena, Setting *setting, char *text, Numbers *values) {
    for (size_t length = 0; text;) {
        char *row = trim(text), *rest = cut(row, "]");
        text = cut(rest, ",");
        if (*row != '[' || !rest || *trim(rest))
            refuse(arena, setting->text, "rows are written [[1,2],[3,4]]");
        size_t before = values->count;
        add_items(arena, setting, row + 1, values);
        if (!setting->rows++) length = values->count;
        if (values->count - before != length)
            refuse(
                arena, setting->text,
                format(arena,
                       "all rows must have the same length, but row 1 has %zu and row %zu has %zu",
                       length, setting->rows, values->count - before));
    }
}

static void parse_values(Arena *arena, Setting *setting, char *text) {
    size_t length = strlen(text);
    setting->is_array = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    if (setting->is_array) text[length - 1] = 0, text++;
    if (!setting->is_array && !strchr(text, ',')) {
        setting->sweeps = strstr(text, "..") || strchr(text, ':');
        setting->values = item(arena, setting, text);
        return;
    }
    Numbers values = {0};
    if (setting->is_array && strchr(text, '[')) add_rows(arena, setting, text, &values);
    else add_items(arena, setting, text, &values);
    setting->sweeps = !setting->is_array;
    setting->values = setting->is_array ? (Domain){.values = values.at, .count = values.count}
                                        : domain_of_list(arena, values.at, values.count);
}

static void parse_indices(Arena *arena, Setting *setting, char *text) {
    char *rest = cut(text, "]");
    if (!rest || *trim(rest))
        refuse(arena, setting->text, "write NAME[INDEX]=VALUE or NAME[INDEX,INDEX]=VALUE");
    for (; text; text = rest) {
        rest = cut(text, ",");
        if (setting->indices == LENGTH(setting->index))
            refuse(arena, setting->text, "an array has at most two indices");
        setting->index[setting->indices++] = number(arena, setting, text);
    }
}

static Setting parse_one(Arena *arena, char *text) {
    Setting setting = {.text = arena_copy(arena, text, strlen(text))};
    char *values = cut(text, "="), *indices = cut(text, "[");
    setting.name = trim(text);
    if (!values || !*setting.name || !*trim(values))
        refuse(arena, setting.text, "write NAME=VALUE");
    if (indices) parse_indices(arena, &setting, indices);
    parse_values(arena, &setting, trim(values));
    if (setting.is_array && setting.indices == 2)
        refuse(arena, setting.text, "one element cannot be an array");
    return setting;
}

/* The comma before the second setting's name, or NULL. That name may have one between its indices.
 */
static char *end_of_first(char *text) {
    char *equals = strchr(text, '='), *second = equals ? strchr(equals + 1, '=') : NULL;
    bool in_brackets = false;
    for (char *at = second; at && at > equals; at--) {
        if (*at == '[' || *at == ']') in_brackets = *at == ']';
        if (*at == ',' && !in_brackets) return at;
    }
    return NULL;
}

void settings_parse(Arena *arena, const char *text, Settings *settings) {
    for (char *rest = arena_copy(arena, text, strlen(text)), *next; rest; rest = next) {
        next = end_of_first(rest);
        if (next) *next++ = 0;
        PUSH(arena, *settings, parse_one(arena, rest));
    }
}

const char *setting_target(Arena *arena, const Setting *setting) {
    if (!setting->indices) return setting->name;
    if (setting->indices == 1) return format(arena, "%s[%.0f]", setting->name, setting->index[0]);
    return format(arena, "%s[%.0f,%.0f]", setting->name, setting->index[0], setting->index[1]);
}
