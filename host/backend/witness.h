/* What the interpreter tells a trace, as a calendar runs. */
#pragma once

#include "call.h"

typedef enum {
    NOTE_CALL, /* the lane goes on, perhaps in another period */
    /* The subject of these two is an event. They come before and after its step. */
    NOTE_DUE,
    NOTE_FIRE,
    NOTE_PASSAGE, /* after its step */
    /* The subject of the rest is a resource, or -1. */
    NOTE_START,
    NOTE_HOLD,
    NOTE_WAIT,
    NOTE_SEIZE,
    NOTE_REFUSE,
    NOTE_ABANDON,
    NOTE_INTERRUPT,
    NOTE_RESUME,
    NOTE_RELEASE,
    NOTE_END,
} Happening;

struct Witness {
    /* `job` is a record of the call's store, or 0. */
    void (*see)(Witness *witness, const Call *call, Happening what, int job, int subject);
};
