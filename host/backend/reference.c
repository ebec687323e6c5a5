/* The `reference` back end interprets, with every check in place. It is the oracle for
 * the others. */
#include "backend/reference.h"

static const char *no_obstacle(Arena *arena, const BackendRequest *request) {
    (void)arena, (void)request;
    return NULL;
}

static Backend *open_reference(Arena *arena, const BackendRequest *request) {
    static Backend *(*const openers[])(Arena *, const BackendRequest *) = {
        [SCHEDULE_TICKS] = reference_on_ticks,
        [SCHEDULE_TIMERS] = reference_on_timers,
        [SCHEDULE_VISITS] = reference_on_visits};
    Backend *backend = openers[request->program->schedule](arena, request);
    backend->name = REFERENCE_BACKEND.name;
    backend->interprets = true;
    backend->granule = 1;
    backend->largest_words = UINT32_MAX;
    backend->device = -1;
    return backend;
}

static void describe(Text *out) {
    text_print(out, "reference  the interpreter; always available, and slow\n");
}

const BackendKind REFERENCE_BACKEND = {"reference", true, no_obstacle, open_reference, describe};
