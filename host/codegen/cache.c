/* The user's private cache. An entry is its contents, then a seal: hashes of those and of
 * its key. */
#include "codegen/cache.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/map.h"
#include "base/source.h"

enum { MOST_ENTRIES = 1000, LARGEST_ENTRY = 256 << 20 };

typedef struct {
    uint64_t contents, key;
} Seal;

static Seal seal_of(const char *key, const char *bytes, size_t length) {
    return (Seal){hash_bytes(bytes, length, 2), hash_bytes(key, strlen(key), 3)};
}

static bool is_private(const char *path) {
    struct stat status;
    return !stat(path, &status) && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IWGRP | S_IWOTH));
}

static const char *cache_folder(Arena *arena) {
    const char *own = getenv("STDCLOCK_CACHE"), *base = getenv("XDG_CACHE_HOME"),
               *home = getenv("HOME");
    char *folder = own && *own              ? format(arena, "%s", own)
                   : base && base[0] == '/' ? format(arena, "%s/stdclock", base)
                   : home && home[0] == '/' ? format(arena, "%s/.cache/stdclock", home)
                                            : NULL;
    if (!folder || is_private(folder)) return folder;
    for (char *slash = folder; (slash = strchr(slash + 1, '/'));) {
        *slash = 0;
        mkdir(folder, 0700);
        *slash = '/';
    }
    mkdir(folder, 0700);
    return is_private(folder) ? folder : NULL;
}

const char *cache_entry(Arena *arena, const char *key, const char *extension) {
    const char *folder = cache_folder(arena);
    return folder ? format(arena, "%s/kernel-%016llx.%s", folder,
                           (unsigned long long)hash_bytes(key, strlen(key), 1), extension)
                  : NULL;
}

bool cache_read(Arena *arena, const char *entry, const char *key, Text *contents) {
    Text bytes = text_new(arena);
    if (!is_private(entry) || !read_file(entry, LARGEST_ENTRY, &bytes) ||
        bytes.length < sizeof(Seal))
        return false;
    bytes.length -= sizeof(Seal);
    Seal seal = seal_of(key, bytes.at, bytes.length);
    if (memcmp(&seal, bytes.at + bytes.length, sizeof seal) != 0) return false;
    bytes.at[bytes.length] = 0;
    if (contents) *contents = bytes;
    return true;
}

static bool write_and_close(int file, const char *bytes, size_t length) {
    while (length) {
        ssize_t written = write(file, bytes, length);
        if (written < 0 && errno != EINTR) break;
        if (written > 0) bytes += written, length -= (size_t)written;
    }
    int error = errno;
    bool closed = !close(file);
    if (length) errno = error;
    return closed && !length;
}

bool write_new_file(const char *path, const void *bytes, size_t length) {
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    return file >= 0 && write_and_close(file, bytes, length);
}

/* Past the limit, removes the entries that are older than the mean. */
static void prune(const char *folder) {
    DIR *listing = opendir(folder);
    double count = 0, sum = 0;
    for (int pass = 0; listing && pass < 1 + (count > MOST_ENTRIES); pass++, rewinddir(listing))
        for (struct dirent *item; (item = readdir(listing));) {
            struct stat status;
            if (strncmp(item->d_name, "kernel-", 7) != 0 ||
                fstatat(dirfd(listing), item->d_name, &status, 0))
                continue;
            if (!pass) count++, sum += (double)status.st_mtime;
            else if ((double)status.st_mtime < sum / count)
                unlinkat(dirfd(listing), item->d_name, 0);
        }
    if (listing) closedir(listing);
}

void cache_write(Arena *arena, const char *entry, const char *key, const char *bytes,
                 size_t length) {
    Text sealed = text_new(arena);
    Seal seal = seal_of(key, bytes, length);
    text_append(&sealed, bytes, length);
    text_append(&sealed, (const char *)&seal, sizeof seal);
    char *draft = format(arena, "%s.XXXXXX", entry);
    int file = mkostemp(draft, O_CLOEXEC);
    if (file < 0) return;
    if (!write_and_close(file, sealed.at, sealed.length) || rename(draft, entry)) unlink(draft);
    *strrchr(draft, '/') = 0;
    prune(draft);
}

static void remove_folder(void *path) {
    DIR *listing = opendir(path);
    for (struct dirent *item; listing && (item = readdir(listing));)
        unlinkat(dirfd(listing), item->d_name, 0);
    if (listing) closedir(listing);
    rmdir(path);
}

/* The cache comes first, since a folder for temporary files may forbid running code from it. */
const char *scratch_folder(Arena *arena) {
    const char *places[] = {cache_folder(arena), getenv("TMPDIR"), "/tmp", "/var/tmp"};
    for (size_t i = 0; i < LENGTH(places); i++) {
        if (!places[i] || !*places[i]) continue;
        char *folder =
            format(arena, "%s%s/stdclock-XXXXXX", places[i][0] == '/' ? "" : "./", places[i]);
        if (!mkdtemp(folder)) continue;
        arena_defer(arena, remove_folder, folder);
        return folder;
    }
    fail(arena, STDCLOCK_SYSTEM,
         "there is no folder to compile in; set TMPDIR to one that can be written to");
}

void show_kernel(const char *source) {
    const char *path = getenv("STDCLOCK_KERNEL_FILE");
    int file = path ? open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666) : -1;
    if (file >= 0) write_and_close(file, source, strlen(source));
}
