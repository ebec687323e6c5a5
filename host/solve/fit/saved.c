/* A metamodel as JSON, in format 2 if it has local noise and otherwise in format 1.
 * docs/formats.md describes both. */
#include "solve/fit/fit.h"

#include <jansson.h>
#include <math.h>

typedef struct {
    Arena *arena;
    const char *path;
    const char *prefix; /* of the keys in a message: "local_noise." */
} Loader;

static _Noreturn void refuse(Loader loader, const char *key) {
    fail(loader.arena, STDCLOCK_BAD_INPUT,
         "%s: the saved metamodel is damaged: '%s%s' is missing or wrong", loader.path,
         loader.prefix, key);
}

static double number_at(Loader loader, const json_t *object, const char *key) {
    if (!json_is_number(json_object_get(object, key))) refuse(loader, key);
    return json_number_value(json_object_get(object, key));
}

static const char *text_at(Loader loader, const json_t *object, const char *key) {
    if (!json_is_string(json_object_get(object, key))) refuse(loader, key);
    return format(loader.arena, "%s", json_string_value(json_object_get(object, key)));
}

static bool flag_at(Loader loader, const json_t *object, const char *key) {
    if (!json_is_boolean(json_object_get(object, key))) refuse(loader, key);
    return json_is_true(json_object_get(object, key));
}

static double *numbers_at(Loader loader, const json_t *object, const char *key, size_t count) {
    const json_t *array = json_object_get(object, key);
    if (!count || json_array_size(array) != count) refuse(loader, key);
    double *values = NEW(loader.arena, double, count);
    for (size_t i = 0; i < count; i++) {
        if (!json_is_number(json_array_get(array, i))) refuse(loader, key);
        values[i] = json_number_value(json_array_get(array, i));
    }
    return values;
}

static double at_least(Loader loader, const json_t *object, const char *key, double least) {
    double value = number_at(loader, object, key);
    if (value < least) refuse(loader, key);
    return value;
}

/* The function's kind must be set. */
static void read_weights(Loader loader, const json_t *object, size_t width, Function *function) {
    const double *shape = numbers_at(loader, object, "shape", 2);
    for (size_t i = 0; i < 2; i++) function->shape[i] = (size_t)fmax(0, fmin(shape[i], 1e6));
    function->count = function->kind->count(width, function->shape);
    function->weights = numbers_at(loader, object, "weights", function->count);
}

static LocalNoise read_local_noise(Loader loader, const json_t *root, size_t width) {
    const json_t *object = json_object_get(root, "local_noise");
    if (!json_is_object(object)) refuse(loader, "local_noise");
    loader.prefix = "local_noise.";
    LocalNoise noise = {.function = {&POLYNOMIAL}};
    noise.least = at_least(loader, object, "least", 0);
    noise.most = at_least(loader, object, "most", noise.least);
    noise.even = at_least(loader, object, "even", 0);
    noise.slope = at_least(loader, object, "slope", 0);
    read_weights(loader, object, width, &noise.function);
    return noise;
}

Metamodel *metamodel_from_json(Arena *arena, const char *path, json_t *root) {
    Loader loader = {arena, path, ""};
    Metamodel *metamodel = NEW(arena, Metamodel, 1);
    const json_t *inputs = json_object_get(root, "inputs");
    double version = number_at(loader, root, "format");
    if (version != 1 && version != 2) refuse(loader, "format");
    for (size_t i = 0; i < json_array_size(inputs); i++) {
        const json_t *item = json_array_get(inputs, i);
        Input input = {text_at(loader, item, "name"), number_at(loader, item, "low"),
                       number_at(loader, item, "high"), number_at(loader, item, "share")};
        size_t levels = json_array_size(json_object_get(item, "levels"));
        if (levels)
            input.levels.at = numbers_at(loader, item, "levels", levels),
            input.levels.count = levels;
        if (input.low < input.high) PUSH(arena, metamodel->inputs, input);
        else PUSH(arena, metamodel->fixed, input);
    }
    size_t width = metamodel->inputs.count;
    if (!width || width > MOST_INPUTS) refuse(loader, "inputs");
    Function *function = &metamodel->function;
    if (!(function->kind = kind_named(text_at(loader, root, "metamodel"))))
        refuse(loader, "metamodel");
    function->logarithm = flag_at(loader, root, "logarithm");
    read_weights(loader, root, width, function);
    metamodel->measure = text_at(loader, root, "measure");
    metamodel->relative = flag_at(loader, root, "relative");
    metamodel->error = number_at(loader, root, "error");
    metamodel->noise = json_number_value(json_object_get(root, "noise"));
    if (version == 2) metamodel->local_noise = read_local_noise(loader, root, width);
    metamodel->rows = number_at(loader, root, "rows");
    metamodel->centre = numbers_at(loader, root, "centre", width);
    metamodel->precision = numbers_at(loader, root, "precision", width * width);
    metamodel->farthest = number_at(loader, root, "farthest");
    return metamodel;
}

static void write_numbers(Text *text, const char *key, const double *values, size_t count) {
    text_print(text, ",\n \"%s\": [", key);
    for (size_t i = 0; i < count; i++)
        text_print(text, "%s%.17g", !i ? "" : i % 4 ? ", " : ",\n  ", values[i]);
    text_print(text, "]");
}

static void write_weights(Text *text, const Function *function) {
    text_print(text, ", \"shape\": [%zu, %zu]", function->shape[0], function->shape[1]);
    write_numbers(text, "weights", function->weights, function->count);
}

static void write_local_noise(Text *text, const LocalNoise *noise) {
    text_print(text, ",\n \"local_noise\": {\"least\": %.17g, \"most\": %.17g", noise->least,
               noise->most);
    text_print(text, ",\n \"even\": %.17g, \"slope\": %.17g", noise->even, noise->slope);
    write_weights(text, &noise->function);
    text_print(text, "}");
}

const char *metamodel_to_json(Arena *arena, const Metamodel *metamodel) {
    const Function *function = &metamodel->function;
    size_t width = metamodel->inputs.count;
    Text text = text_new(arena);
    bool has_local_noise = metamodel->local_noise.function.weights != NULL;
    text_print(&text,
               "{\"format\": %d, \"metamodel\": \"%s\", \"measure\": ", has_local_noise ? 2 : 1,
               function->kind->name);
    append_json_string(&text, metamodel->measure);
    text_print(&text, ", \"noise\": %.17g", metamodel->noise);
    text_print(&text, ", \"rows\": %.0f,\n \"error\": %.17g, \"relative\": %s,\n \"inputs\": [",
               metamodel->rows, metamodel->error, metamodel->relative ? "true" : "false");
    for (size_t i = 0; i < width + metamodel->fixed.count; i++) {
        const Input *input = i < width ? &metamodel->inputs.at[i] : &metamodel->fixed.at[i - width];
        text_print(&text, "%s{\"name\": ", i ? ",\n  " : "");
        append_json_string(&text, input->name);
        text_print(&text, ", \"low\": %.17g, \"high\": %.17g, \"share\": %.17g", input->low,
                   input->high, input->share);
        if (input->levels.count)
            write_numbers(&text, "levels", input->levels.at, input->levels.count);
        text_print(&text, "}");
    }
    text_print(&text, "],\n \"logarithm\": %s", function->logarithm ? "true" : "false");
    write_weights(&text, function);
    if (has_local_noise) write_local_noise(&text, &metamodel->local_noise);
    write_numbers(&text, "centre", metamodel->centre, width);
    write_numbers(&text, "precision", metamodel->precision, width * width);
    text_print(&text, ",\n \"farthest\": %.17g}\n", metamodel->farthest);
    return text.at;
}
