/* Memory that is replaced when it is too small. What it held is then lost. */
#pragma once

#include "base/arena.h"

typedef struct {
    void *at;
    size_t room;
    Arena *owner;
} Buffer;

void *buffer_provide(Arena *arena, Buffer *buffer, size_t count, size_t size);
