/* Starts the system's C compiler, without a shell, and loads what it made. */
#include "codegen/compiler.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/source.h"
#include "codegen/cache.h"

#ifdef __x86_64__
#include <cpuid.h>

#define NATIVE_FLAGS "-march=native -mprefer-vector-width=512"

const char *cpu_name(Arena *arena) {
    unsigned brand[13] = {0};
    for (size_t i = 0; i < 3; i++)
        __get_cpuid(0x80000002 + (unsigned)i, &brand[4 * i], &brand[4 * i + 1], &brand[4 * i + 2], &brand[4 * i + 3]);
    return format(arena, "%s", (const char *)brand + strspn((const char *)brand, " "));
}

static const char *cpu_identity(Arena *arena) {
    unsigned basic[4] = {0}, extended[4] = {0};
    __get_cpuid(1, &basic[0], &basic[1], &basic[2], &basic[3]);
    __get_cpuid_count(7, 0, &extended[0], &extended[1], &extended[2], &extended[3]);
    return format(arena, "%x %x %x %x %x %x %d %d", basic[0], basic[2], basic[3], extended[1], extended[2], extended[3],
                  !!__builtin_cpu_supports("avx2"), !!__builtin_cpu_supports("avx512f"));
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

/* Contraction would change the bits of real results. */
#define FIXED_FLAGS "-std=gnu11  -shared -fPIC -pipe -w -ffp-contract=off -fno-math-errno -fno-trapping-math"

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

static int run_program(const char *const *arguments, const char *log) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    pid_t child;
    int status = 0, error = posix_spawn(&child, arguments[0], &actions, NULL, (char *const *)arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error) return -1;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
    return status; /* 0 also if the caller ignores its children; then a missing output shows the failure */
}

static void compile(Arena *arena, const char *compiler, const char *flags, const char *source, const char *folder,
                    const char *output) {
    const char *input = format(arena, "%s/kernel.c", folder), *log = format(arena, "%s/log", folder);
    if (!write_new_file(input, source, strlen(source)))
        fail(arena, STDCLOCK_SYSTEM, "cannot write %s: %s", input, strerror(errno));
    Strings arguments = {0};
    PUSH(arena, arguments, compiler);
    char *rest = NULL;
    for (char *word = strtok_r(format(arena, "%s", flags), " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        PUSH(arena, arguments, word);
    const char *closing[] = {input, "-o", output, "-lm", NULL};
    for (size_t i = 0; i < LENGTH(closing); i++) PUSH(arena, arguments, closing[i]);
    if (run_program(arguments.at, log) == 0 && !access(output, R_OK)) return;
    Text said = text_new(arena);
    read_file(log, 1 << 20, &said);
    while (said.length && said.at[said.length - 1] == '\n') said.at[--said.length] = 0;
    fail(arena, STDCLOCK_SYSTEM, "the C compiler (%s) failed%s%.1000s", compiler, said.length ? ": " : "", said.at);
}

static void unload(void *library) { dlclose(library); }

static AnyFunction *load(Arena *arena, const char *path, const char *name) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library) return NULL;
    arena_defer(arena, unload, library);
    void *symbol = dlsym(library, name);
    AnyFunction *function;
    memcpy(&function, &symbol, sizeof function);
    return function;
}

AnyFunction *compile_function(Arena *arena, const char *source, const char *name, bool has_own_vectors) {
    Arena *scratch = arena_child(arena);
    const char *compiler = find_compiler(scratch), *tuning = getenv("STDCLOCK_CFLAGS");
    struct stat status;
    if (!compiler || stat(compiler, &status))
        fail(arena, STDCLOCK_SYSTEM, "there is no C compiler; install gcc or clang, or name one in STDCLOCK_CC");
    const char *flags =
        format(scratch, FIXED_FLAGS " -O%d %s", has_own_vectors ? 2 : 3, tuning ? tuning : NATIVE_FLAGS);
    const char *key = format(scratch, "%s %lld %lld\n%s\n%s\n%s", compiler, (long long)status.st_size,
                             (long long)status.st_mtime, flags, cpu_identity(scratch), source);
    const char *entry = cache_entry(scratch, key, "so");
    AnyFunction *function = entry && cache_read(scratch, entry, key, NULL) ? load(arena, entry, name) : NULL;
    if (!function) {
        const char *folder = scratch_folder(scratch), *output = format(scratch, "%s/kernel.so", folder);
        compile(scratch, compiler, flags, source, folder, output);
        if (!(function = load(arena, output, name)))
            fail(arena, STDCLOCK_SYSTEM, "cannot load the compiled kernel: %s", dlerror());
        Text made = text_new(scratch);
        if (entry && read_file(output, SIZE_MAX / 2, &made)) cache_write(scratch, entry, key, made.at, made.length);
    }
    arena_free(scratch);
    return function;
}
