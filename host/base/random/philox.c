/* Random123 makes single blocks. Compilers vectorise its widening multiplies badly, so AVX2 has the
 * same rounds written out, which is about four times as fast. */
#include "base/random/philox.h"

#include <Random123/philox.h>
#include <stddef.h>
#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>

enum { ROUNDS = 10, IN_A_VECTOR = 4, VECTORS = 2, AT_ONCE = IN_A_VECTOR * VECTORS };

/* Each word is the low half of a 64-bit element. The high halves hold nothing of use. */
typedef struct {
    __m256i word[4];
} Blocks;

#define AVX2 __attribute__((target("avx2")))

AVX2 static inline Blocks one_round(Blocks in, const __m256i key[2]) {
    __m256i first = _mm256_mul_epu32(in.word[0], _mm256_set1_epi64x(PHILOX_M4x32_0));
    __m256i second = _mm256_mul_epu32(in.word[2], _mm256_set1_epi64x(PHILOX_M4x32_1));
    return (Blocks){{_mm256_srli_epi64(second, 32) ^ (in.word[1] ^ key[0]), second,
                     _mm256_srli_epi64(first, 32) ^ (in.word[3] ^ key[1]), first}};
}

AVX2 static inline __m256i side_by_side(__m256i low, __m256i high) {
    return _mm256_blend_epi32(low, _mm256_slli_epi64(high, 32), 0xaa);
}

/* The elements are blocks 0, 2, 1 and 3, so that unpacking puts them in order. */
AVX2 static inline void store_blocks(Blocks blocks, uint32_t *words) {
    __m256i front = side_by_side(blocks.word[0], blocks.word[1]);
    __m256i back = side_by_side(blocks.word[2], blocks.word[3]);
    _mm256_storeu_si256((__m256i *)words, _mm256_unpacklo_epi64(front, back));
    _mm256_storeu_si256((__m256i *)words + 1, _mm256_unpackhi_epi64(front, back));
}

/* Returns how many blocks it made. */
AVX2 static uint32_t vector_blocks(const uint32_t counter[4], const uint32_t key[2],
                                   uint32_t blocks, uint32_t *words) {
    __m256i keys[ROUNDS][2];
    for (uint32_t round = 0; round < ROUNDS; round++) {
        keys[round][0] = _mm256_set1_epi64x(key[0] + round * PHILOX_W32_0);
        keys[round][1] = _mm256_set1_epi64x(key[1] + round * PHILOX_W32_1);
    }
    Blocks next;
    for (int w = 0; w < 4; w++) next.word[w] = _mm256_set1_epi64x(counter[w]);
    next.word[0] += _mm256_setr_epi64x(0, 2, 1, 3);
    uint32_t done = 0;
    for (; done + AT_ONCE <= blocks; done += AT_ONCE) {
        Blocks some[VECTORS];
        for (int v = 0; v < VECTORS; v++, next.word[0] += IN_A_VECTOR) some[v] = next;
#pragma GCC unroll 10
        for (int round = 0; round < ROUNDS; round++)
            for (int v = 0; v < VECTORS; v++) some[v] = one_round(some[v], keys[round]);
        for (size_t v = 0; v < VECTORS; v++)
            store_blocks(some[v], words + 4 * (done + v * IN_A_VECTOR));
    }
    return done;
}
#endif

void philox_blocks(const uint32_t counter[4], const uint32_t key[2], uint32_t blocks,
                   uint32_t *words) {
    uint32_t done = 0;
#ifdef __x86_64__
    if (blocks >= AT_ONCE && __builtin_cpu_supports("avx2"))
        done = vector_blocks(counter, key, blocks, words);
#endif
    for (; done < blocks; done++) {
        philox4x32_ctr_t at = {{counter[0] + done, counter[1], counter[2], counter[3]}};
        philox4x32_ctr_t block = philox4x32(at, ((philox4x32_key_t){{key[0], key[1]}}));
        memcpy(words + 4 * (size_t)done, block.v, sizeof block.v);
    }
}
