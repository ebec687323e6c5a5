/* The scalar emitter: writes a step as C statements on one lane's ordinary numbers, each in the
 * narrowest type that holds it. Every form of lane but the sliced one uses it. */
#pragma once

#include "codegen/emit.h"

typedef enum { C_U8, C_I8, C_U16, C_I16, C_I32, C_I64, C_DOUBLE } CType;

const char *ctype_name(CType type);
size_t ctype_bytes(CType type);
CType ctype_holding(CType narrowest, Interval range);
CType ctype_of_column(CType narrowest, const Program *program, size_t column);
const char *literal_text(Arena *arena, double value, CType type);
/* "32", "64" or "REAL", as in the names of the frames' macros. */
const char *cell_name(CellKind kind);

typedef struct Writer Writer;

/* Operand k is read from the variable ok, and the leader's column k from leaderk. The caller
 * declares those, as it does `time` and `timer`. */
struct Writer {
    Emitter *emitter;
    const Shape *shape; /* being written */
    CType narrowest;
    /* The C expression for a column, or with an `index` for that element from it on. */
    const char *(*column_text)(Writer *writer, size_t column, const char *index, bool written);
    bool operands_by_lane;      /* whether each is an array, with an element for each lane */
    LIST(const Table *) tables; /* that were read; number k is called tablek */
    Map names;                  /* of the values of this step */
};

CType ctype_of(const Writer *writer, Expr e);
/* Writes the step of `writer->shape`. A check that fails makes the function return 0. */
void write_step(Writer *writer, Text *out, int indent);
/* Declares an operand that comes with the tick, or from the shape's row. */
void declare_operand(Writer *writer, Text *out, int indent, Expr leaf);

/* Notes a table, as reading it does. `write_tables` declares all, and returns their bytes. */
size_t table_number(Writer *writer, const Table *table);
size_t write_tables(Writer *writer, Text *out);
