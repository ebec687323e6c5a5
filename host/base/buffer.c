/* Each buffer has an arena of its own, so that the old memory can go. */
#include "base/buffer.h"

void *buffer_provide(Arena *arena, Buffer *buffer, size_t count, size_t size) {
    size_t bytes = count * size;
    if (!buffer->at || bytes > buffer->room) {
        arena_free(buffer->owner);
        *buffer = (Buffer){.owner = arena_child(arena), .room = bytes + bytes / 4};
        buffer->at = arena_alloc(buffer->owner, buffer->room, 1);
    }
    return buffer->at;
}
