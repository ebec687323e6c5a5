/* What results say beyond their designs and measures. */
#include "output/results.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

void results_add(Results *results, Extra extra) {
    PUSH(results->arena, results->extras, extra);
    if (extra.in_csv) PUSH(results->arena, results->columns, extra.name);
}

void results_note(Results *results, const char *pattern, ...) {
    char note[2048];
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(note, sizeof note, pattern, arguments);
    va_end(arguments);
    PUSH(results->arena, results->notes, format(results->arena, "%s", note));
}

void results_number(Results *results, const char *name, double value) {
    PUSH(results->arena, results->facts, {name, isfinite(value) ? format(results->arena, "%.15g", value) : "null"});
}

void results_text(Results *results, const char *name, const char *value) {
    Text json = text_new(results->arena);
    append_json_string(&json, value);
    PUSH(results->arena, results->facts, {name, json.at});
}
