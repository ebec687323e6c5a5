/* What logs.c and rows.c share. */
#pragma once

#include "base/log/log.h"
#include "parse/des/law.h"

/* One call that reads a file. */
typedef struct LogSource {
    const char *file, *tab;
    LogRequest request;
    Place place;
    const Sheet *sheet; /* of a whole row, once it is known */
    /* Of timestamps: the row of each firing, and the times. Else NULL. */
    const size_t *rows;
    const Table *instants;
    double own_origin, unit;
} LogSource;

/* The rows that a call takes of a table, in turn. */
typedef struct {
    const size_t *at; /* NULL for all */
    size_t count;
} Selection;

static inline size_t selected_row(Selection selection, size_t i) {
    return selection.at ? selection.at[i] : i;
}

/* What the call's arguments say. It must name a column, or two, if `needs_column`. */
LogRequest request_of(const Call *call, bool needs_column);
LogSource source_of(const Call *call, bool needs_column);
/* The table of a whole row, which must have the column that `cell` names. Here and below, an error
 * in the file is shown with the place of the source. */
const Sheet *sheet_of_row(Builder *builder, LogSource *whole, const LogSource *cell);
Series read_values(Builder *builder, const LogSource *source, const Sheet *sheet);
/* Says for `check` how so many values were read, and what becomes of the sheet's other rows. */
void note_values(Builder *builder, const Sheet *sheet, const Series *series, const double *values,
                 size_t count, const char *fate);
/* Keeps the values with the model, whose checkpoints then depend on them. */
const Table *keep_values(Builder *builder, const double *values, size_t count);
/* Unlike `warn_at`, it takes several messages for one place, and each only once. */
void warn_of_log(Builder *builder, Place place, const char *message);
