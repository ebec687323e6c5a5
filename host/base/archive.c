/* Values as bytes, in this machine's order. */
#include "base/archive.h"

#include <string.h>

static void need(const Archive *archive, size_t count, size_t size) {
    if (count > (archive->bytes.length - archive->read) / size)
        fail(archive->bytes.arena, STDCLOCK_BAD_INPUT,
             "the checkpoint does not fit this run: it ends too soon");
}

void archive_bytes(Archive *archive, void *bytes, size_t length) {
    if (!length) return;
    if (!archive->loading) {
        text_append(&archive->bytes, bytes, length);
        return;
    }
    need(archive, length, 1);
    memcpy(bytes, archive->bytes.at + archive->read, length);
    archive->read += length;
}

void archive_list(Archive *archive, Arena *arena, void *items, size_t *count, size_t size) {
    void *at;
    KEEP(archive, *count);
    if (archive->loading)
        need(archive, *count, size), at = arena_alloc(arena, *count, size),
                                     memcpy(items, &at, sizeof at);
    memcpy(&at, items, sizeof at);
    archive_bytes(archive, at, *count * size);
}

void archive_part(Archive *archive, Archive *part) {
    size_t length = part->bytes.length;
    KEEP(archive, length);
    if (!archive->loading) {
        archive_bytes(archive, part->bytes.at, length);
        return;
    }
    need(archive, length, 1);
    *part = archive_of(archive->bytes.arena, archive->bytes.at + archive->read, length);
    archive->read += length;
}
