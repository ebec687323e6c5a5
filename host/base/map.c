/* A hash table with open addressing. */
#include "base/map.h"

#include <string.h>

struct MapEntry {
    union {
        char held[8];
        const char *copied;
    } key;
    uint32_t size, hash; /* a hash of 0 marks a free entry */
    MapValue value;
};

static uint64_t scramble(uint64_t x) {
    x = (x ^ x >> 32) * 0x9e3779b97f4a7c15u;
    x = (x ^ x >> 29) * 0xbf58476d1ce4e5b9u;
    return x ^ x >> 32;
}

uint64_t hash_bytes(const void *bytes, size_t size, uint64_t seed) {
    const char *at = bytes;
    uint64_t hash = scramble(seed + size), word;
    for (; size >= 8; size -= 8, at += 8) {
        memcpy(&word, at, 8);
        hash = scramble(hash ^ word);
    }
    if (!size) return hash;
    word = 0;
    memcpy(&word, at, size);
    return scramble(hash ^ word);
}

static uint32_t hash_of(const void *key, size_t size) {
    return (uint32_t)hash_bytes(key, size, 1) | 1u << 31;
}

static struct MapEntry *locate(const Map *map, const void *key, size_t size, uint32_t hash) {
    for (size_t i = hash;; i++) {
        struct MapEntry *entry = &map->entries[i & (map->room - 1)];
        if (!entry->hash) return entry;
        if (entry->hash == hash && entry->size == size &&
            (!size || !memcmp(size <= 8 ? entry->key.held : entry->key.copied, key, size)))
            return entry;
    }
}

MapValue *map_find(const Map *map, const void *key, size_t size) {
    if (!map->count) return NULL;
    struct MapEntry *entry = locate(map, key, size, hash_of(key, size));
    return entry->hash ? &entry->value : NULL;
}

static void grow(Map *map) {
    size_t room = map->room ? 2 * map->room : 16;
    struct MapEntry *entries = NEW(map->arena, struct MapEntry, room);
    for (size_t old = 0; old < map->room; old++) {
        if (!map->entries[old].hash) continue;
        size_t i = map->entries[old].hash;
        while (entries[i & (room - 1)].hash) i++;
        entries[i & (room - 1)] = map->entries[old];
    }
    map->entries = entries;
    map->room = room;
}

MapValue *map_put(Map *map, const void *key, size_t size) {
    if (3 * map->count >= 2 * map->room) grow(map);
    uint32_t hash = hash_of(key, size);
    struct MapEntry *entry = locate(map, key, size, hash);
    if (!entry->hash) {
        if (size > 8) entry->key.copied = arena_copy(map->arena, key, size);
        else if (size) memcpy(entry->key.held, key, size);
        entry->size = (uint32_t)size;
        entry->hash = hash;
        map->count++;
    }
    return &entry->value;
}
