/* A refinement looks up each item's class and value in a table with open addressing. A million
 * designs pass through it many times, so it copies no keys, as a Map would. */
#include "base/partition.h"

#include <string.h>

typedef struct {
    uint64_t value;
    uint32_t old_class;
    uint32_t new_class; /* from 1; 0 for an empty entry */
} Entry;

typedef struct {
    Entry *entries;
    int bits;
} Classes;

Partition partition_new(Arena *arena, size_t items) {
    return (Partition){NEW(arena, uint32_t, items), items, 1};
}

Partition partition_copy(Arena *arena, Partition original) {
    Partition copy = {NEW(arena, uint32_t, original.items), original.items, original.classes};
    memcpy(copy.class_of, original.class_of, original.items * sizeof *copy.class_of);
    return copy;
}

static Entry *entry_for(Classes table, uint32_t old_class, uint64_t value) {
    const uint64_t golden = 0x9e3779b97f4a7c15u;
    uint64_t mixed = ((value ^ value >> 32) * golden + old_class) * golden;
    for (size_t at = mixed >> (64 - table.bits);; at = (at + 1) % ((size_t)1 << table.bits)) {
        Entry *entry = &table.entries[at];
        if (!entry->new_class || (entry->value == value && entry->old_class == old_class))
            return entry;
    }
}

static Classes enlarged(Arena *arena, Classes old) {
    Classes table = {NEW(arena, Entry, (size_t)4 << old.bits), old.bits + 2};
    for (const Entry *entry = old.entries; entry < old.entries + ((size_t)1 << old.bits); entry++)
        if (entry->new_class) *entry_for(table, entry->old_class, entry->value) = *entry;
    return table;
}

void partition_refine(Arena *arena, Partition *partition, const void *values, size_t size,
                      size_t gap) {
    enum { FIRST_BITS = 6 };
    if (partition->classes == partition->items) return;
    Arena *scratch = arena_child(arena);
    Classes table = {NEW(scratch, Entry, 1 << FIRST_BITS), FIRST_BITS};
    uint32_t count = 0;
    for (size_t i = 0; i < partition->items; i++) {
        uint64_t value = 0;
        memcpy(&value, (const char *)values + i * gap, size);
        if (count >> (table.bits - 1)) table = enlarged(scratch, table);
        Entry *entry = entry_for(table, partition->class_of[i], value);
        if (!entry->new_class) *entry = (Entry){value, partition->class_of[i], ++count};
        partition->class_of[i] = entry->new_class - 1;
    }
    partition->classes = count;
    arena_free(scratch);
}

uint32_t *partition_firsts(Arena *arena, Partition partition) {
    uint32_t *firsts = NEW(arena, uint32_t, partition.classes);
    for (size_t i = partition.items; i-- > 0;) firsts[partition.class_of[i]] = (uint32_t)i;
    return firsts;
}
