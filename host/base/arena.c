/* Arenas, and the jump that a failure takes. */
#include "base/arena.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The address sanitizer sees an overrun only if each allocation has a block of its own. */
#ifdef __SANITIZE_ADDRESS__
enum { BLOCK_BYTES = 0 };
#else
enum { BLOCK_BYTES = 32768 };
#endif
enum { LINE_BYTES = 64, SMALL_ALIGNMENT = 16 };

typedef struct Block {
    struct Block *next;
} Block;

typedef struct Deferred {
    struct Deferred *next;
    void (*release)(void *);
    void *resource;
} Deferred;

struct Arena {
    Failure *failure;
    Block *blocks;
    char *free, *end;
    Deferred *deferred;
    Deferred *in_parent;
};

Arena *arena_new(Failure *failure) {
    Arena *arena = calloc(1, sizeof *arena);
    if (arena) arena->failure = failure;
    return arena;
}

static void release_child(void *child) { arena_free(child); }

Arena *arena_child(Arena *parent) {
    arena_defer(parent, release_child, NULL);
    Arena *child = arena_new(parent->failure);
    if (!child) fail(parent, STDCLOCK_NO_MEMORY, "out of memory");
    child->in_parent = parent->deferred;
    child->in_parent->resource = child;
    return child;
}

void arena_free(Arena *arena) {
    if (!arena) return;
    if (arena->in_parent) arena->in_parent->resource = NULL;
    for (Deferred *call = arena->deferred; call; call = call->next) call->release(call->resource);
    for (Block *block = arena->blocks, *next; block; block = next) {
        next = block->next;
        free(block);
    }
    free(arena);
}

void arena_defer(Arena *arena, void (*release)(void *), void *resource) {
    Deferred *call = NEW(arena, Deferred, 1);
    *call = (Deferred){arena->deferred, release, resource};
    arena->deferred = call;
}

Failure *arena_failure(const Arena *arena) { return arena->failure; }

static size_t padding(const char *address, size_t alignment) {
    return -(uintptr_t)address & (alignment - 1);
}

static char *new_block(Arena *arena, size_t bytes) {
    Block *block = calloc(1, sizeof *block + LINE_BYTES + bytes);
    if (!block)
        fail(arena, STDCLOCK_NO_MEMORY, "out of memory (%zu MB more were needed)",
             (bytes >> 20) + 1);
    block->next = arena->blocks;
    arena->blocks = block;
    char *start = (char *)(block + 1);
    return start + padding(start, LINE_BYTES);
}

void *arena_alloc(Arena *arena, size_t count, size_t size) {
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > PTRDIFF_MAX / 2)
        fail(arena, STDCLOCK_NO_MEMORY, "out of memory");
    if (bytes * 4 + 1 > BLOCK_BYTES) return new_block(arena, bytes);
    size_t skip = padding(arena->free, bytes >= LINE_BYTES ? LINE_BYTES : SMALL_ALIGNMENT);
    if (!arena->free || skip + bytes > (size_t)(arena->end - arena->free)) {
        arena->free = new_block(arena, BLOCK_BYTES);
        arena->end = arena->free + BLOCK_BYTES;
        skip = 0;
    }
    arena->free += skip + bytes;
    return arena->free - bytes;
}

void *arena_grow(Arena *arena, void *items, size_t count, size_t *room, size_t size) {
    if (count < *room) return items;
    *room = count ? 2 * count : 4;
    void *grown = arena_alloc(arena, *room, size);
    if (count) memcpy(grown, items, count * size);
    return grown;
}

char *arena_copy(Arena *arena, const char *text, size_t length) {
    char *copy = NEW(arena, char, length + 1);
    if (length) memcpy(copy, text, length);
    return copy;
}

char *format(Arena *arena, const char *pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    size_t size = (size_t)vsnprintf(NULL, 0, pattern, arguments) + 1;
    va_end(arguments);
    char *text = NEW(arena, char, size);
    va_start(arguments, pattern);
    vsnprintf(text, size, pattern, arguments);
    va_end(arguments);
    return text;
}

void fail(const Arena *arena, stdclock_status status, const char *pattern, ...) {
    Failure *failure = arena->failure;
    char message[sizeof failure->message]; /* an argument may be the previous message */
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(message, sizeof message, pattern, arguments);
    va_end(arguments);
    memcpy(failure->message, message, sizeof message);
    failure->status = status;
    longjmp(*failure->landing, 1);
}

void fail_again(const Arena *arena) { longjmp(*arena->failure->landing, 1); }

bool attempt(const Arena *arena, void (*work)(void *), void *data) {
    Failure *failure = arena->failure;
    jmp_buf landing, *outer = failure->landing;
    failure->landing = &landing;
    if (setjmp(landing)) {
        failure->landing = outer;
        return false;
    }
    work(data);
    failure->landing = outer;
    return true;
}
