/* What the files of the bit-sliced form share. */
#pragma once

#include "codegen/emit.h"
#include "codegen/gates.h"

/* A narrow sum has this many planes more than one addition, and is flushed before they can
 * overflow. */
enum { HEADROOM_BITS = 4, ADDITIONS_TO_FLUSH = (1 << HEADROOM_BITS) - 1 };

/* How a column lies in planes. A sum has its narrow planes, and then its wide ones. */
typedef struct {
    Width width; /* of a sum: of the narrow part */
    Width wide;
    /* On a CPU a sum of single bits keeps each in a plane of its own until the flush, which saves
     * most of its stores. */
    bool is_queued;
    int planes; /* before the wide ones */
} Slicing;

Slicing slicing_of(const Emitter *emitter, size_t column);

/* A column's element of one of its bank's arrays, such as "b3[0]" or "tile->added3[7]". */
const char *sliced_element(const Emitter *emitter, const Shape *shape, const char *stem,
                           size_t column);

/* The circuit of one shape. */
typedef struct {
    Circuit circuit;
    LIST(Wire) outputs;
    Strings targets;      /* of each output */
    LIST(size_t) sums;    /* the columns that it adds to */
    LIST(size_t) falls;   /* the histories whose level it may lower */
    LIST(size_t) bounds;  /* those whose spare planes it relies on */
    const char *obstacle; /* why there is no such circuit, or NULL */
} Wiring;

/* A state is bounded by the column `bounds[state] - 1`, as that column is by itself; 0 is for none.
 * The top `spare[bound]` planes of all those are taken to be 0. Either list may be NULL. */
Wiring wire_up(Arena *arena, const Emitter *emitter, const Shape *shape, const size_t *bounds,
               const int *spare);
/* `loop` opens the loop over words. */
void write_circuit(Text *out, const Wiring *wiring, const char *loop, int indent);

/* spare.c */

/* Pairs each state with the parameter that is its upper bound, as `wire_up` takes them. NULL if no
 * plane is to be spared. The emitter keeps this as its data. */
size_t *find_bounds(const Emitter *emitter);
/* Once the tile is loaded. */
void write_lists_of_words(Emitter *emitter);
/* False if the shape has none, and nothing was written. */
bool write_variants(Emitter *emitter, const Shape *shape, const Wiring *whole, int indent);
