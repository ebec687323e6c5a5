/* The limits on input. docs/limits.md states them for users. */
#pragma once

enum {
    LIMIT_MODEL_BYTES = 16 << 20,
    LIMIT_DATA_BYTES = 1 << 30,
    LIMIT_CELLS = 50000000, /* of a workbook, or of a table that is mostly gaps */
    LIMIT_NAME_BYTES = 200,
    LIMIT_NESTING = 500,
    LIMIT_ARRAY = 100000,
    LIMIT_EVENTS = 100000,
    LIMIT_PASSAGES = 100000, /* of all processes, once they are unrolled */
    LIMIT_STATES = 1000000,
    LIMIT_VARIABLES = 2000,
    LIMIT_DRAWS = 10000,        /* in one event */
    LIMIT_EXPANSION = 20000000, /* steps taken to unroll loops, sums and formulas */
    LIMIT_EXPRESSIONS = 4000000,
    LIMIT_DEPTH = 5000,     /* of an expression once it is unrolled; passes recurse this deep */
    LIMIT_SLICES = 1000000, /* changes of period in one common cycle */
    LIMIT_DESIGNS = 100000000,
    LIMIT_THREADS = 1024,
    LIMIT_REPLICATIONS = 2000000000,
};

/* What one sheet of a workbook holds. */
enum { SHEET_ROWS = 1048576, SHEET_COLUMNS = 16384 };

/* Integer states and design values lie within plus or minus this; `inf` stands for it. */
#define LIMIT_INTEGER 2147483647.0
/* Every whole number up to this is a double. */
#define EXACT_INTEGER 9007199254740992.0
/* Ticks or events of one design in one replication. */
#define LIMIT_TICKS 1e15
