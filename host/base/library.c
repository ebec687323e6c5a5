/* Libraries that are loaded when they are first needed. */
#include "base/library.h"

#include <dlfcn.h>
#include <string.h>

void library_find(Arena *arena, const char *const *files, const char *package, const char *name,
                  void *function) {
    void *symbol = NULL;
    for (; !symbol && *files; files++) {
        void *library = dlopen(*files, RTLD_NOW | RTLD_LOCAL);
        symbol = library ? dlsym(library, name) : NULL;
    }
    if (!symbol)
        fail(arena, STDCLOCK_SYSTEM, "this needs a library that is not installed: install %s",
             package);
    memcpy(function, &symbol, sizeof symbol);
}
