/* Standard output, or a file that appears whole or not at all. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const char *path;         /* NULL for standard output */
    int (*is_stopping)(void); /* whether a signal should end a write that waits; may be NULL */
    int error;                /* the errno of the first failure */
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

/* Whether the name ends with this, in any letter case. It may be NULL. */
bool has_extension(const char *path, const char *extension);
/* Whether it ends with .xlsx, .xls, .ods or the like, so that text does not belong there. */
bool is_named_as_workbook(const char *path);

/* Whether both name one ordinary file. Either may be NULL. */
bool is_same_file(const char *a, const char *b);
