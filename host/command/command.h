/* The parts of the `stdclock` command, which uses the library only through its public header. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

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

/* destination.c: standard output, or a file that appears whole or not at all. */
typedef struct {
    const char *path; /* NULL for standard output */
    int error;        /* the errno of the first failure */
    int file;
    char *target, *draft;
} Destination;

/* Finds out early whether the file could be written. */
bool destination_probe(Destination *destination);
bool destination_open(Destination *destination);
/* A stdclock_writer. */
int destination_write(void *destination, const char *bytes, size_t length);
/* Keeps the file if nothing failed and `whole`. */
bool destination_close(Destination *destination, bool whole);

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
