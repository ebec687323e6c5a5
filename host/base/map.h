/* A hash table from byte strings to one pointer or number each. */
#pragma once

#include "base/arena.h"

typedef union {
    const void *pointer;
    size_t index;
    double number;
} MapValue;

typedef struct {
    Arena *arena;
    struct MapEntry *entries;
    size_t count, room;
} Map;

static inline Map map_new(Arena *arena) { return (Map){.arena = arena}; }

/* NULL if the key is absent. The address holds until the next `map_put`. */
MapValue *map_find(const Map *map, const void *key, size_t size);
/* The key's value, which starts as zero. The key is copied. */
MapValue *map_put(Map *map, const void *key, size_t size);

uint64_t hash_bytes(const void *bytes, size_t size, uint64_t seed);
