/* Output that is never left half written: a file is drafted beside its target and then renamed. */
#include "base/destination.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

static bool failed(Destination *destination) {
    if (!destination->error) destination->error = errno;
    return false;
}

/* A device or a pipe cannot be replaced, and neither can a name for a file that is already open. */
static bool is_stream(const char *path) {
    struct stat status;
    if (!strcmp(path, "/dev/stdout") || !strcmp(path, "/dev/stderr") ||
        !strncmp(path, "/dev/fd/", 8))
        return true;
    return !stat(path, &status) && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode);
}

/* Not by mkstemp, whose file would not have the permissions that the user's mask gives. */
static bool create_draft(Destination *destination) {
    const char *target = destination->target, *slash = strrchr(target, '/');
    int folder = slash ? (int)(slash - target) + 1 : 0;
    for (unsigned number = 0;; number++) {
        free(destination->draft);
        if (asprintf(&destination->draft, "%.*s.stdclock-%d-%u", folder, target, (int)getpid(),
                     number) < 0) {
            destination->draft = NULL;
            return false;
        }
        destination->file = open(destination->draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (destination->file >= 0 || errno != EEXIST) return destination->file >= 0;
    }
}

static bool open_draft(Destination *destination) {
    struct stat status;
    bool exists = !stat(destination->path, &status);
    if (exists && S_ISDIR(status.st_mode)) errno = EISDIR;
    if (exists && (S_ISDIR(status.st_mode) || access(destination->path, W_OK)))
        return failed(destination);
    destination->target = exists ? realpath(destination->path, NULL) : strdup(destination->path);
    if (!destination->target) return failed(destination);
    if (!create_draft(destination)) return failed(destination);
    if (exists) fchmod(destination->file, status.st_mode & 0777);
    return true;
}

bool destination_open(Destination *destination) {
    destination->file = destination->path ? -1 : STDOUT_FILENO;
    if (!destination->path) return true;
    if (!is_stream(destination->path)) return open_draft(destination);
    destination->file = open(destination->path, O_WRONLY | O_APPEND | O_CLOEXEC);
    return destination->file >= 0 || failed(destination);
}

bool destination_probe(Destination *destination) {
    if (!destination->path || is_stream(destination->path)) return true;
    bool opened = destination_open(destination);
    destination_close(destination, false);
    return opened;
}

int destination_write(void *data, const char *bytes, size_t length) {
    Destination *destination = data;
    while (length && !destination->error) {
        ssize_t written = write(destination->file, bytes, length);
        if (written < 0 &&
            (errno != EINTR || (destination->is_stopping && destination->is_stopping())))
            failed(destination);
        if (written > 0) bytes += written, length -= (size_t)written;
    }
    return destination->error;
}

bool destination_close(Destination *destination, bool whole) {
    bool drafted = destination->draft && destination->file >= 0;
    if (drafted && whole && fsync(destination->file) && errno != EINVAL) failed(destination);
    if (destination->path && destination->file >= 0 && close(destination->file))
        failed(destination);
    if (drafted && whole && !destination->error && rename(destination->draft, destination->target))
        failed(destination);
    if (drafted && (!whole || destination->error)) unlink(destination->draft);
    free(destination->draft);
    free(destination->target);
    destination->draft = destination->target = NULL;
    return whole && !destination->error;
}

bool has_extension(const char *path, const char *extension) {
    const char *dot = path ? strrchr(path, '.') : NULL;
    return dot && !strcasecmp(dot, extension);
}

bool is_named_as_workbook(const char *path) {
    return has_extension(path, ".xlsx") || has_extension(path, ".xlsm") ||
           has_extension(path, ".xlsb") || has_extension(path, ".xls") ||
           has_extension(path, ".ods");
}

bool is_same_file(const char *a, const char *b) {
    struct stat x, y;
    return a && b && !stat(a, &x) && !stat(b, &y) && S_ISREG(x.st_mode) && x.st_dev == y.st_dev &&
           x.st_ino == y.st_ino;
}
