/* The parts of the `stdclock` command, which runs studies only through the public header. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "base/destination.h"
#include "stdclock.h"

enum { EXIT_FAILED = 1, EXIT_USAGE = 2 };

/* command.c: returns the exit status. `prepare` may be NULL. Unless it `speaks`, it writes no
 * results. */
int run_command(int count, char **arguments, void (*prepare)(stdclock_study *), bool speaks);

/* examples.c: the bundled model of that name, or without a name the list of them. NULL if there is
 * none; free it. */
char *example_text(const char *name);

/* help.c */
void print_help(FILE *to);

/* progress.c: a bar on a terminal, and Ctrl-C. */
typedef struct {
    bool terminal, drawn;
    double next; /* when to draw again */
} Bar;

void catch_signals(void);
/* The signal that asked the command to stop, or 0. */
int stop_signal(void);
Bar bar_new(void);
/* A stdclock_progress. */
int bar_show(void *bar, const char *doing, double done);
void bar_clear(Bar *bar);
