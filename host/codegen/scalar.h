/* Writes expressions as C statements on one lane's ordinary numbers, each in the narrowest type that holds it. */
#pragma once

#include "model/ranges.h"

typedef enum { C_U8, C_I8, C_U16, C_I16, C_I32, C_I64, C_DOUBLE } CType;

typedef struct Writer Writer;

struct Writer {
    Arena *arena;
    Ranges *ranges;
    CType narrowest;
    /* The C expression for a leaf; for a load, the element at `index`. */
    const char *(*leaf_text)(Writer *writer, Expr leaf, const char *index);
    void *data;
    LIST(const Table *) tables;
    Map names; /* of the values written since `write_values` began */
};

const char *ctype_name(CType type);
size_t ctype_bytes(CType type);
CType ctype_holding(const Writer *writer, Interval range);
CType ctype_of(const Writer *writer, Expr e);

/* Declares a constant for each node under the roots. */
void write_values(Writer *writer, Text *out, int indent, Exprs roots);
/* How a node that was just written is named. */
const char *value_text(Writer *writer, Expr e);
/* `index` as a position among `count`. */
const char *index_text(Writer *writer, Expr index, size_t count);
/* Notes the table that a node reads, if any. `write_tables` declares all that were noted and returns their bytes. */
void note_table(Writer *writer, Expr e);
size_t write_tables(Writer *writer, Text *out);
