/* Starts the system's C compiler, without a shell, and loads what it made. */
#include "codegen/compiler.h"

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/source.h"
#include "codegen/cache.h"
#include "codegen/child.h"

#ifdef __x86_64__
#include <cpuid.h>

#define NATIVE_FLAGS "-march=native -mprefer-vector-width=512"

const char *cpu_name(Arena *arena) {
    unsigned brand[13] = {0};
    for (size_t i = 0; i < 3; i++)
        __get_cpuid(0x80000002 + (unsigned)i, &brand[4 * i], &brand[4 * i + 1], &brand[4 * i + 2],
                    &brand[4 * i + 3]);
    return format(arena, "%s", (const char *)brand + strspn((const char *)brand, " "));
}

static const char *cpu_identity(Arena *arena) {
    unsigned basic[4] = {0}, extended[4] = {0};
    __get_cpuid(1, &basic[0], &basic[1], &basic[2], &basic[3]);
    __get_cpuid_count(7, 0, &extended[0], &extended[1], &extended[2], &extended[3]);
    return format(arena, "%x %x %x %x %x %x %d %d", basic[0], basic[2], basic[3], extended[1],
                  extended[2], extended[3], !!__builtin_cpu_supports("avx2"),
                  !!__builtin_cpu_supports("avx512f"));
}
#else
#include <sys/auxv.h>
#include <sys/utsname.h>

#define NATIVE_FLAGS "-mcpu=native"

const char *cpu_name(Arena *arena) {
    struct utsname system;
    return uname(&system) ? "this CPU" : format(arena, "%s", system.machine);
}

static const char *cpu_identity(Arena *arena) {
    return format(arena, "%s %lx %lx", cpu_name(arena), getauxval(AT_HWCAP), getauxval(AT_HWCAP2));
}
#endif

/* The start files of a fast-maths build would make the whole process flush small numbers to 0. */
#define FIXED_FLAGS "-std=gnu11 -shared -fPIC -nostartfiles -pipe -w"
/* Fast maths, which is some compilers' default, and contraction would change the bits of real
 * results. These come last, so that they hold whatever the user adds. */
#define EXACT_FLAGS "-fno-fast-math -ffp-contract=off -fno-math-errno -fno-trapping-math"

static bool is_program(const char *path) {
    struct stat status;
    return !stat(path, &status) && S_ISREG(status.st_mode) && !access(path, X_OK);
}

static const char *find_program(Arena *arena, const char *name) {
    if (!name || !*name) return NULL;
    if (strchr(name, '/')) return is_program(name) ? format(arena, "%s", name) : NULL;
    const char *path = getenv("PATH");
    for (path = path ? path : "/usr/local/bin:/usr/bin:/bin"; *path; path += strspn(path, ":")) {
        size_t length = strcspn(path, ":");
        const char *candidate = format(arena, "%.*s/%s", (int)length, path, name);
        if (path[0] == '/' && is_program(candidate)) return candidate;
        path += length;
    }
    return NULL;
}

const char *find_compiler(Arena *arena) {
    if (getenv("STDCLOCK_CC")) return find_program(arena, getenv("STDCLOCK_CC"));
    const char *names[] = {getenv("CC"), "cc", "gcc", "clang"}, *found = NULL;
    for (size_t i = 0; !found && i < LENGTH(names); i++) found = find_program(arena, names[i]);
    return found;
}

/* All that decides the compiled code. */
typedef struct {
    const char *compiler, *flags;
    const char *key, *entry; /* in the cache; the entry may be NULL */
} Recipe;

static Recipe recipe_for(Arena *arena, const Kernel *kernel) {
    const char *compiler = find_compiler(arena), *tuning = getenv("STDCLOCK_CFLAGS");
    struct stat status;
    if (!compiler || stat(compiler, &status))
        fail(arena, STDCLOCK_SYSTEM, "the C compiler is gone");
    /* Source with its own vector types, or with one lane, compiles far faster without the
     * vectoriser. */
    const char *level =
        kernel->has_lane_loops ? "-O3" : "-O2 -fno-tree-vectorize -fno-tree-slp-vectorize";
    const char *flags =
        format(arena, FIXED_FLAGS " %s %s " EXACT_FLAGS, level, tuning ? tuning : NATIVE_FLAGS);
    const char *key =
        format(arena, "%s %lld %lld\n%s\n%s\n%s", compiler, (long long)status.st_size,
               (long long)status.st_mtime, flags, cpu_identity(arena), kernel->source);
    return (Recipe){compiler, flags, key, cache_entry(arena, key, "so")};
}

/* Returns the path of the library. */
static const char *compile(Arena *arena, Recipe recipe, const char *source, Progress progress) {
    const char *folder = scratch_folder(arena);
    const char *input = format(arena, "%s/kernel.c", folder),
               *output = format(arena, "%s/kernel.so", folder);
    if (!write_new_file(input, source, strlen(source)))
        fail(arena, STDCLOCK_SYSTEM, "cannot write %s: %s", input, strerror(errno));
    Strings arguments = {0};
    PUSH(arena, arguments, recipe.compiler);
    char *rest = NULL;
    for (char *word = strtok_r(format(arena, "%s", recipe.flags), " ", &rest); word;
         word = strtok_r(NULL, " ", &rest))
        PUSH(arena, arguments, word);
    const char *closing[] = {input, "-o", output, "-lm", NULL};
    for (size_t i = 0; i < LENGTH(closing); i++) PUSH(arena, arguments, closing[i]);
    Text said = text_new(arena);
    if (run_child(arena, (ChildRequest){arguments.at, folder, "compiling", progress}, &said) &&
        !access(output, R_OK))
        return output;
    /* A scheduler may signal all processes of a job. That is an interruption, and not a failure. */
    progress_report(progress, "compiling");
    while (said.length && said.at[said.length - 1] == '\n') said.at[--said.length] = 0;
    fail(arena, STDCLOCK_SYSTEM, "the C compiler (%s) failed%s%.1000s", recipe.compiler,
         said.length ? ": " : "", said.at);
}

/* The loader has a lock of its own, but a thread sanitizer cannot see that one. */
static pthread_mutex_t loader = PTHREAD_MUTEX_INITIALIZER;

static void unload(void *library) {
    pthread_mutex_lock(&loader);
    dlclose(library);
    pthread_mutex_unlock(&loader);
}

static AnyFunction *load_entry(Arena *arena, const char *path) {
    pthread_mutex_lock(&loader);
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    pthread_mutex_unlock(&loader);
    if (!library) return NULL;
    arena_defer(arena, unload, library);
    void *symbol = dlsym(library, "stdclock_kernel");
    AnyFunction *function;
    memcpy(&function, &symbol, sizeof function);
    return function;
}

AnyFunction *cached_kernel(Arena *arena, const Kernel *kernel) {
    Arena *scratch = arena_child(arena);
    Recipe recipe = recipe_for(scratch, kernel);
    bool is_cached = recipe.entry && cache_read(scratch, recipe.entry, recipe.key, NULL);
    AnyFunction *function = is_cached ? load_entry(arena, recipe.entry) : NULL;
    arena_free(scratch);
    return function;
}

AnyFunction *compile_kernel(Arena *arena, const Kernel *kernel, Progress progress) {
    Arena *scratch = arena_child(arena);
    Recipe recipe = recipe_for(scratch, kernel);
    const char *output = compile(scratch, recipe, kernel->source, progress);
    AnyFunction *function = load_entry(arena, output);
    if (!function) fail(arena, STDCLOCK_SYSTEM, "cannot load the compiled kernel: %s", dlerror());
    Text made = text_new(scratch);
    if (recipe.entry && read_file(output, SIZE_MAX / 2, &made))
        cache_write(scratch, recipe.entry, recipe.key, made.at, made.length);
    arena_free(scratch);
    return function;
}
