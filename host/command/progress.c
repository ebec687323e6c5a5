/* A progress bar on a terminal, and a clean stop on Ctrl-C. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "command/command.h"

static volatile sig_atomic_t caught;

static void on_signal(int number) { caught = number; }

/* A second Ctrl-C ends the command at once. A second SIGTERM does not, since `timeout` sends two.
 */
void catch_signals(void) {
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = (int)SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    action.sa_flags = 0;
    sigaction(SIGTERM, &action, NULL);
}

int stop_signal(void) { return caught; }

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

Bar bar_new(void) {
    const char *terminal = getenv("TERM");
    return (Bar){isatty(STDERR_FILENO) && !(terminal && !strcmp(terminal, "dumb")), false,
                 seconds() + 0.25};
}

int bar_show(void *data, const char *doing, double done) {
    static const char full[] = "##############################",
                      empty[] = "..............................";
    Bar *bar = data;
    if (bar->terminal && seconds() >= bar->next) {
        int filled = (int)(done * (sizeof full - 1));
        fprintf(stderr, "\r[%.*s%s] %3.0f%% %.40s\033[K", filled, full, empty + filled, 100 * done,
                doing);
        bar->drawn = true;
        bar->next = seconds() + 0.1;
    }
    return caught;
}

void bar_clear(Bar *bar) {
    if (bar->drawn) fputs("\r\033[K", stderr);
    bar->drawn = false;
}
