/* Arenas own all memory and handles, so that a failure can leave from any depth and lose nothing.
 *
 * Only the thread that called the library may allocate or fail. Tasks in a pool do neither. */
#pragma once

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "stdclock.h"

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))

typedef struct {
    jmp_buf *landing;
    stdclock_status status;
    char message[4096];
} Failure;

typedef struct Arena Arena;

/* NULL when memory is exhausted. */
Arena *arena_new(Failure *failure);
/* An arena that is freed with its parent, unless it was freed before. */
Arena *arena_child(Arena *parent);
/* Runs the deferred calls, last first, then frees the memory. Accepts NULL. */
void arena_free(Arena *arena);
void arena_defer(Arena *arena, void (*release)(void *), void *resource);
Failure *arena_failure(const Arena *arena);

/* Zeroed memory, aligned to a cache line when it is at least that long. */
void *arena_alloc(Arena *arena, size_t count, size_t size) __attribute__((returns_nonnull));
void *arena_grow(Arena *arena, void *items, size_t count, size_t *room, size_t size)
    __attribute__((returns_nonnull));
char *arena_copy(Arena *arena, const char *text, size_t length);
char *format(Arena *arena, const char *pattern, ...) PRINTF_LIKE(2);

/* Leaves for the innermost `attempt`. */
_Noreturn void fail(const Arena *arena, stdclock_status status, const char *pattern, ...)
    PRINTF_LIKE(3);
/* Passes on the failure that an `attempt` caught. */
_Noreturn void fail_again(const Arena *arena);
/* False if `work` failed; the arena's Failure then says why. */
bool attempt(const Arena *arena, void (*work)(void *), void *data);

#define NEW(arena, type, count) ((type *)arena_alloc(arena, count, sizeof(type)))
#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

#define LIST(type)                                                                                 \
    struct {                                                                                       \
        type *at;                                                                                  \
        size_t count, room;                                                                        \
    }

/* The item is evaluated first, so it may itself push to the list. */
#define PUSH(arena, list, ...)                                                                     \
    do {                                                                                           \
        __typeof__(*(list).at) pushed = __VA_ARGS__;                                               \
        (list).at = arena_grow(arena, (list).at, (list).count, &(list).room, sizeof pushed);       \
        (list).at[(list).count++] = pushed;                                                        \
    } while (0)

#define EACH(item, list)                                                                           \
    for (__typeof__(*(list).at) *item = (list).at; item && item < (list).at + (list).count; item++)

/* Gives a list that was copied from another items of its own. */
#define DETACH(arena, list)                                                                        \
    do {                                                                                           \
        __typeof__(list) shared = (list);                                                          \
        (list).at = NULL, (list).count = (list).room = 0;                                          \
        EACH (item, shared) PUSH(arena, list, *item);                                              \
    } while (0)

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t larger(size_t a, size_t b) { return a > b ? a : b; }
static inline size_t divide_up(size_t a, size_t b) { return (a + b - 1) / b; }
static inline size_t round_up(size_t a, size_t b) { return divide_up(a, b) * b; }
/* The size of the fewest equal parts of `whole` that are at most `most`, so that none is small. */
static inline size_t equal_part(size_t whole, size_t most) {
    return divide_up(whole, larger(divide_up(whole, larger(most, 1)), 1));
}
/* For qsort, smallest first. */
static inline int compare_doubles(const void *a, const void *b) {
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}
