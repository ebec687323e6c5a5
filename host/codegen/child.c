/* The child has a process group of its own. So a Ctrl-C reaches only the caller, who then reports
 * an interruption and not a broken compiler; and one signal ends the child with its own children.
 */
#include "codegen/child.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_SAID = 1 << 16 };

typedef struct {
    ChildRequest request;
    pid_t id;
    int output; /* the end of a pipe */
    int status;
    Text *said;
} Child;

/* What a killed program leaves behind then goes with the caller's folder. */
static char *const *environment_with(Arena *arena, const char *folder) {
    LIST(char *) variables = {0};
    for (char **variable = environ; variable && *variable; variable++)
        if (strncmp(*variable, "TMPDIR=", strlen("TMPDIR=")) != 0)
            PUSH(arena, variables, *variable);
    PUSH(arena, variables, format(arena, "TMPDIR=%s", folder));
    PUSH(arena, variables, NULL);
    return variables.at;
}

/* Returns an errno, or 0. */
static int start(Arena *arena, Child *child) {
    char *const *environment = environment_with(arena, child->request.folder);
    int ends[2];
    if (pipe2(ends, O_CLOEXEC)) return errno;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
    char *const *arguments = (char *const *)child->request.arguments;
    int error =
        posix_spawn(&child->id, arguments[0], &actions, &attributes, arguments, environment);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (error) close(ends[0]);
    child->output = ends[0];
    return error;
}

/* Waits a short while for output. False once there will be no more. */
static bool listen_to(Child *child, int milliseconds) {
    char bytes[4096];
    if (poll(&(struct pollfd){child->output, POLLIN, 0}, 1, milliseconds) <= 0) return true;
    ssize_t count = read(child->output, bytes, sizeof bytes);
    if (count > 0 && child->said->length < MOST_SAID)
        text_append(child->said, bytes, (size_t)count);
    return count != 0;
}

/* The pipe closes when the child ends, which wakes the caller at once. It is not proof of the end:
 * a compiler's cache may leave a server that holds it open, or close it early. */
static void wait_for(void *data) {
    Child *child = data;
    for (bool is_open = true;;) {
        progress_report(child->request.progress, child->request.doing);
        if (is_open) is_open = listen_to(child, REPORT_MILLISECONDS);
        else poll(NULL, 0, 1);
        /* If the caller ignores its children this fails, and a missing output shows the outcome. */
        if (waitpid(child->id, &child->status, WNOHANG) != 0) break;
    }
    listen_to(child, 0);
}

bool run_child(Arena *arena, ChildRequest request, Text *said) {
    Child child = {request, .said = said};
    int error = start(arena, &child);
    if (error) {
        text_print(said, "%s", strerror(error));
        return false;
    }
    bool has_ended = attempt(arena, wait_for, &child);
    close(child.output);
    if (has_ended) return child.status == 0;
    kill(-child.id, SIGKILL);
    while (waitpid(child.id, NULL, 0) < 0 && errno == EINTR) continue;
    fail_again(arena);
}
