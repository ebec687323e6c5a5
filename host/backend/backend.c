/* The table of back ends, and how those on a CPU share out ticks. */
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

size_t pieces_for_threads(const Kernel *kernel, size_t threads, size_t lanes, size_t paths) {
    size_t pieces = divide_up(threads, divide_up(lanes, kernel->tile) * paths);
    while (threads % pieces) pieces++;
    return pieces;
}

size_t tiles_for_threads(const Kernel *kernel, size_t threads, size_t stride, size_t strands) {
    size_t fewest = divide_up(stride, kernel->tile), tiles = fewest;
    if (strands >= 2 * threads) return fewest;
    while (tiles * strands % threads) tiles++;
    /* Twice the tiles cost nearly twice the jumps, which only idle threads make up for. */
    if (tiles >= 2 * fewest && fewest * strands > threads / 2) tiles = fewest;
    return smaller(tiles, stride / kernel->granule);
}
