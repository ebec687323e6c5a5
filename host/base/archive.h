/* Values as bytes. One function serialises a thing for both saving and loading, so the two cannot
 * disagree. */
#pragma once

#include "base/text.h"

typedef struct {
    Text bytes;
    size_t read; /* so far */
    bool loading;
} Archive;

static inline Archive archive_new(Arena *arena) { return (Archive){text_new(arena)}; }
static inline Archive archive_of(Arena *arena, const char *bytes, size_t length) {
    return (Archive){{arena, (char *)bytes, length, length}, 0, true};
}

void archive_bytes(Archive *archive, void *bytes, size_t length);
/* A count and so many items. Loading allocates them in `arena`. */
void archive_list(Archive *archive, Arena *arena, void *items, size_t *count, size_t size);
/* An archive within an archive. A loaded one points into the outer one's bytes. */
void archive_part(Archive *archive, Archive *part);

#define KEEP(archive, value) archive_bytes(archive, &(value), sizeof(value))
#define KEEP_ALL_OF(archive, values, count)                                                        \
    archive_bytes(archive, values, (count) * sizeof *(values))
