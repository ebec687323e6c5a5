/* The rows of a file as they stand in it, before comments and totals are told from data. Text and
 * workbooks both come to this form. */
#pragma once

#include "base/table/sheet.h"

/* A header is looked for among so many lines. */
enum { LINES_SEARCHED = 100 };

/* A row that is not empty. */
typedef struct {
    const char **cells; /* trimmed and without quotes */
    bool *numbers;      /* which cells a workbook stores as numbers; NULL in text */
    uint32_t count;     /* of cells, up to the last that is not empty */
    uint32_t width;     /* with the empty cells that follow */
    uint32_t line;
    bool hashed;       /* it begins with a '#' outside quotes */
    bool quoted;       /* its first cell was in quotes */
    bool quoted_value; /* so was a later cell that holds a number */
    bool spans_lines;
    bool unclosed; /* a quote runs to the end of the file */
    bool hidden;
} Record;

typedef LIST(Record) Records;

typedef struct {
    const char *place; /* the file, with the sheet of a workbook */
    Records records;
    size_t header;  /* its position among the records */
    char delimiter; /* 0 in a workbook */
    Strings warnings;
} Grid;

/* Rows that one warning is about. */
typedef struct {
    size_t count;
    uint32_t first_line;
} Tally;

/* records.c */
/* Says nothing if there are none. */
void warn_of_rows(Sheet *sheet, Tally rows, const char *remark);
/* The cell of a formula whose value a workbook does not hold. It is known by its address. */
extern const char *const UNCOMPUTED;
/* A copy without the spaces around it. */
const char *trimmed(Arena *arena, const char *text);
/* The bytes that a space of any kind takes here, or 0. */
size_t space_at(const char *at);
/* Whether the text is mostly a number, a date or a time, and no prose. */
bool is_figure(const char *text);
/* How well the record would serve as the header; 0 if it names no wanted column. */
size_t score_header(Arena *arena, const Record *record, const Quest *quest);
/* Its first name, without the '#' of a header that is written as a comment. */
const char *first_name(Arena *arena, const Record *header, const Quest *quest);

/* delimited.c. The cells are in `arena`, and the rest in `scratch`. */
Grid delimited_read(Arena *arena, Arena *scratch, const Source *source, const Quest *quest);

/* access_log.c */
bool is_access_log(const char *text);
Grid access_log_read(Arena *arena, Arena *scratch, const Source *source, const Quest *quest);

/* summaries.c */
bool is_named_total(const Record *record);
/* `records` are those of the sheet's rows, and are kept in step with them. */
void drop_summaries(Sheet *sheet, Record *records);

/* shapes.c */
Sheet *sheet_of_grid(Arena *arena, Arena *scratch, Grid *grid, const Quest *quest);
