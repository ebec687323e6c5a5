/* The values that `--set` gives to constants and design variables. */
#pragma once

#include "model/model.h"

typedef struct {
    const char *text; /* as the user wrote it */
    const char *name;
    size_t indices; /* 0, 1 or 2 */
    double index[2];
    size_t rows;   /* of [[1,2],[3,4]], whose values lie row after row; otherwise 0 */
    bool is_array; /* [1,2,3]: one value for each element */
    bool sweeps;   /* makes a constant a design variable even if it has one value */
    Domain values;
    bool used;
} Setting;

typedef LIST(Setting) Settings;

/* Appends the settings in "NAME=V" or "NAME=V,NAME=V". */
void settings_parse(Arena *arena, const char *text, Settings *settings);
/* The name with its indices: "q", "q[1]" or "q[1,2]". */
const char *setting_target(Arena *arena, const Setting *setting);

/* first, first + step, ... up to last. NULL, or why there is no such domain. */
const char *domain_of_range(Arena *arena, double first, double last, double step, Domain *domain);
/* The values in order, without repeats. */
Domain domain_of_list(Arena *arena, const double *values, size_t count);
Interval domain_range(const Domain *domain);
bool domain_is_whole(const Domain *domain);
/* "1..50", "0.5..2 step 0.25" or "[1, 2, 4]", shortened if it is long. */
const char *domain_text(Arena *arena, const Domain *domain);

/* Finds a value's position in a domain. */
typedef struct {
    const Domain *domain;
    Map codes;
} DomainIndex;

DomainIndex domain_index(Arena *arena, const Domain *domain);
bool domain_find(const DomainIndex *index, double value, uint32_t *code);
