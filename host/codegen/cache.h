/* The user's private cache of compiled kernels and device timings. Losing it costs only time. */
#pragma once

#include "base/text.h"

/* The path of the entry for a key, or NULL if there is no folder that only this user can
 * write to. */
const char *cache_entry(Arena *arena, const char *key, const char *extension);
/* Whether the entry is whole and was made for this key. `contents` may be NULL. */
bool cache_read(Arena *arena, const char *entry, const char *key, Text *contents);
/* Replaces the entry at once or not at all. */
void cache_write(Arena *arena, const char *entry, const char *key, const char *bytes,
                 size_t length);

/* A new private folder, removed with its files when the arena is freed. */
const char *scratch_folder(Arena *arena);
/* False, with errno set, on failure. */
bool write_new_file(const char *path, const void *bytes, size_t length);

/* Copies generated source to $STDCLOCK_KERNEL_FILE, if that is set, for people to read. */
void show_kernel(const char *source);
