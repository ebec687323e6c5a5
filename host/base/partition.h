/* Sorts items into classes that agree on some values. */
#pragma once

#include "base/arena.h"

/* Classes are numbered in the order of their first items. */
typedef struct {
    uint32_t *class_of; /* each item */
    size_t items, classes;
} Partition;

/* One class, of at least one item. */
Partition partition_new(Arena *arena, size_t items);
Partition partition_copy(Arena *arena, Partition original);
/* Splits the classes, so that the items of each have equal values. The value of item i is the
 * `size` bytes, at most 8, that lie `i * gap` bytes on. */
void partition_refine(Arena *arena, Partition *partition, const void *values, size_t size,
                      size_t gap);
/* The first item of each class. */
uint32_t *partition_firsts(Arena *arena, Partition partition);

#define REFINE(arena, partition, values)                                                           \
    partition_refine(arena, partition, values, sizeof *(values), sizeof *(values))
