/* How long work below the driver says what it is doing, and learns that it should stop. */
#pragma once

#include "base/arena.h"

typedef struct {
    /* May be NULL. It fails with STDCLOCK_INTERRUPTED if the work is to stop. */
    void (*report)(void *data, const char *doing);
    void *data;
} Progress;

/* While it waits for something else, work reports this often. */
enum { REPORT_MILLISECONDS = 50 };

static inline void progress_report(Progress progress, const char *doing) {
    if (progress.report) progress.report(progress.data, doing);
}
