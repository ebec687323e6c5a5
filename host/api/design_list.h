/* --designs: a file with a design in each row. */
#pragma once

#include "base/table/sheet.h"
#include "run/job.h"

/* What a model declares that a column can set. */
typedef struct {
    const char *name;
    bool is_constant;
} Settable;
typedef LIST(Settable) Settables;

typedef struct {
    Sheet *sheet;
    Settables settables;
    const char **sets;    /* for each column, the variable or constant, as "mu[2]"; or NULL */
    size_t first_setting; /* of those that its constants add */
} DesignList;

/* Reads the file, and adds a setting that sweeps each constant that it has a column for. `tab`
 * names a sheet of a workbook, or is NULL. */
DesignList *design_list_read(Arena *arena, const char *path, const char *tab, Settables settables,
                             Settings *settings);
/* Gives the job the designs, and the other columns as labels. */
void design_list_apply(Job *job, const DesignList *list);
