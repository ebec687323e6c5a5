/* From a program's steps to the code that a kernel needs for them.
 *
 * A compiler's time grows far faster than a function does. So a large program is rolled: its steps
 * are split into small pieces, pieces that differ only in their numbers share one shape, and a
 * table gives each piece's shape and numbers. The code then has one function for each shape. In a
 * small program each step is one piece, with a shape of its own. */
#pragma once

#include "lower/program.h"

typedef LIST(uint32_t) Words;

/* outline.c and split.c */

typedef struct {
    Step step;
    bool for_tile;
    double frequency; /* in a mean turn */
} Piece;

typedef struct {
    Program *program; /* a copy, with the scratch columns that join pieces */
    bool rolled;
    LIST(Piece) pieces;
    size_t *first_piece; /* of each step, and one more */
} Outline;

Outline outline_new(Arena *arena, const Program *program, bool rolled);
/* How much code the steps would make if they were written out, in operations. */
size_t written_out_size(Arena *arena, const Program *program);
/* Adds pieces that together do what the step does. `scratch` remembers the columns between calls.
 */
void split_step(Outline *outline, Map *scratch, Piece whole);

/* layout.c */

/* Columns of one type and role, which a kernel holds as one array. */
typedef struct {
    int type; /* in the terms of the form of lane */
    LIST(size_t) columns;
} Bank;

/* A column that is in no bank has its own number as its position. */
enum { NO_BANK = -1 };

typedef struct {
    ptrdiff_t bank;
    size_t position;
} Address;

typedef struct {
    LIST(Bank) banks;
    Address *addresses; /* of each column */
} Layout;

/* `types` has NO_BANK for a column that is left out. Unless they are `merged`, only the columns of
 * one array share a bank. */
Layout layout_new(Arena *arena, const Program *program, const int *types, bool merged);
/* For each column, whether a piece that is `for_tile` reads or writes it. */
bool *columns_in_tile(Arena *arena, const Outline *outline);

typedef struct {
    Layout lane, tile; /* for steps of one lane, and for steps of a tile */
} Layouts;

/* shapes.c */

/* A number in the code that may differ between the pieces of one shape. */
typedef enum { IN_LANE, IN_TILE, OF_SUPPLY, IN_STREAM } ReferenceKind;

typedef struct {
    Step step; /* its first piece's, with an operand for each constant that differs */
    bool for_tile;
    double frequency;
    Ranges *ranges; /* that hold in all its pieces */
    size_t size;    /* in operations */
    /* A piece's row in the table is 1 more than its shape's number, then the numbers that differ,
     * which are called holes, and then the constants that differ. */
    uint32_t holes, row_words;
    LIST(Cell) constants; /* of the operands past the program's own */
    Map references;
} Shape;

typedef struct {
    LIST(Shape) all;   /* unless it is rolled, one for each step */
    uint32_t *step_at; /* if it is: where each step's rows start in the table; a 0 ends them */
    size_t size;       /* of all shapes */
} Shapes;

/* Adds the rows to `table`. */
Shapes shapes_new(Arena *arena, const Outline *outline, const Layouts *layouts, Words *table);
/* The C expression for a column's position in its bank, a supply's number, or an operand's place
 * in its tick or row. `number` is the column, supply or place in the shape's own step. Hole k is
 * the variable hk. */
const char *reference_text(Arena *arena, const Shape *shape, const Layouts *layouts,
                           ReferenceKind kind, size_t number);
/* The C expression for a column's element of an array of its bank; with an `index`, for the one
 * that far on. */
const char *element_text(Arena *arena, const Shape *shape, const Layouts *layouts,
                         ReferenceKind kind, size_t column, const char *bank, const char *index);
