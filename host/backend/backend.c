/* The table of back ends. */
#include "backend/backend.h"

#include <string.h>

static const BackendKind *const KINDS[] = {&SIMD_BACKEND, &OPENCL_BACKEND, &REFERENCE_BACKEND};

const BackendKind *backend_named(const char *name) {
    for (size_t i = 0; i < LENGTH(KINDS); i++)
        if (!strcmp(KINDS[i]->name, name)) return KINDS[i];
    return NULL;
}

void backends_describe(Text *out) {
    for (size_t i = 0; i < LENGTH(KINDS); i++) KINDS[i]->describe(out);
}
