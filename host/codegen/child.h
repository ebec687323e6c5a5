/* Runs another program, without a shell, and can be interrupted meanwhile. */
#pragma once

#include "base/progress.h"
#include "base/text.h"

typedef struct {
    const char *const *arguments; /* up to a NULL; the first is the program's path */
    const char *folder;           /* for its temporary files */
    const char *doing;
    Progress progress;
} ChildRequest;

/* Whether it ended well. `said` gets the start of what it printed. If reporting progress fails, the
 * program and all that it started are ended before the failure goes on. */
bool run_child(Arena *arena, ChildRequest request, Text *said);
