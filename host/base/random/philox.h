/* Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), for many counters in a row. */
#pragma once

#include <stdint.h>

/* Writes four words for each block. The first word of the counter grows by 1 from each to the
 * next. */
void philox_blocks(const uint32_t counter[4], const uint32_t key[2], uint32_t blocks,
                   uint32_t *words);
