/* The frame for bit-sliced lanes. Plane p of a number is a word that holds bit p of that number for
 * 32 * ELEMENTS lanes, so one logic operation serves them all. Negative numbers are in two's
 * complement. */

#define WORDS (TILE / (32 * ELEMENTS))
/* The lanes of bit j of word w start at (32 * w + j) * SPAN in a column. */
#define SPAN (ELEMENTS * WARP)

#if defined(__clang__) || defined(__OPENCL_VERSION__)
#define ALWAYS_UNROLLED _Pragma("unroll")
#else
#define ALWAYS_UNROLLED _Pragma("GCC unroll 32")
#endif

/* Loops over planes have constant bounds, so that they unroll before inlining and a GPU keeps the
 * planes in registers. */
#if WARP == 1
#define UNROLLED
#define STEP (GRANULE / (32 * ELEMENTS))
#define EACH_WORD for (size_t w = 0; w < (u32)lanes / GRANULE * STEP; w++)
/* Circuits reach a word through one pointer, `at`, which is the tile's own moved on by so many
 * words. One register then serves all planes. */
#define EACH_POINTER                                                                               \
    for (char *at = (char *)tile; at < (char *)tile + (u32)lanes / 8; at += sizeof(word))
#define PLANE(planes, p) (*(word *)(at + ((char *)((planes) + (p)) - (char *)tile)))
#else
#define UNROLLED _Pragma("unroll")
#define EACH_WORD for (size_t w = 0; w < 1; w++)
#define EACH_POINTER
#define PLANE(planes, p) (planes)[p][0]
#endif

typedef word Plane[WORDS];

#define majority(a, b, c) (((a) & (b)) | (((a) | (b)) & (c)))
#define either_or(select, a, b) (((select) & (a)) | (~(select) & (b)))
#define OPERAND_BIT(words, k, bit) splat(0u - ((words)[k] >> (bit)&1u))

/* One stage of the transpose of a 32 by 32 matrix of bits: trades blocks of `size` across the
 * diagonal. */
INLINED void trade(word *rows, int count, int size) {
    u32 mask = 0xffffffffu / ((1u << size) + 1);
    ALWAYS_UNROLLED for (int pair = 0; pair < 16; pair++) {
        if (pair >= count / 2) continue;
        int i = pair / size * 2 * size + pair % size;
        word differs = (rows[i] >> size ^ rows[i + size]) & mask;
        rows[i + size] ^= differs;
        rows[i] ^= differs << size;
    }
}

/* The rows that a transpose of numbers this wide needs. The stages above that only pack
 * or unpack. */
INLINED int rows_for(int bits) { return bits <= 8 ? 8 : bits <= 16 ? 16 : 32; }

SHARED void load_planes(Plane *planes, int bits, GLOBAL const u32 *column, int lanes) {
    int count = rows_for(bits);
    u32 mask = 0xffffffffu >> (32 - count);
    EACH_WORD {
        word rows[32];
        UNROLLED for (int j = 0; j < 32; j++) {
            int i = j & (count - 1);
            word part = (load_word(column + (32 * w + j) * SPAN) & mask) << (j - i);
            rows[i] = j == i ? part : rows[i] | part;
        }
        if (count > 16) trade(rows, count, 16);
        if (count > 8) trade(rows, count, 8);
        trade(rows, count, 4), trade(rows, count, 2), trade(rows, count, 1);
        UNROLLED for (int p = 0; p < 32; p++) if (p < bits) planes[p][w] = rows[p];
    }
}

SHARED void store_planes(Plane *planes, int bits, int is_signed, GLOBAL u32 *column, int lanes) {
    int count = rows_for(bits);
    u32 mask = 0xffffffffu >> (32 - count), sign = is_signed ? 1u << (bits - 1) : 0;
    EACH_WORD {
        word rows[32];
        UNROLLED for (int p = 0; p < 32; p++) rows[p] = p < bits ? planes[p][w] : splat(0u);
        if (count > 16) trade(rows, count, 16);
        if (count > 8) trade(rows, count, 8);
        trade(rows, count, 4), trade(rows, count, 2), trade(rows, count, 1);
        UNROLLED for (int j = 0; j < 32; j++) {
            int i = j & (count - 1);
            store_word(((rows[i] >> (j - i) & mask) ^ sign) - sign, column + (32 * w + j) * SPAN);
        }
    }
}

SHARED void clear_planes(Plane *planes, int bits, int lanes) {
    EACH_WORD
        UNROLLED for (int p = 0; p < 32; p++) if (p < bits) planes[p][w] = splat(0u);
}

/* Empties a narrow sum into a wide one. */
INLINED void flush_planes(Plane *narrow, int narrow_bits, int is_signed, Plane *wide, int wide_bits,
                          int lanes) {
    EACH_WORD {
        word carry = splat(0u), addend = splat(0u);
        ALWAYS_UNROLLED for (int p = 0; p < 32; p++) {
            if (p >= wide_bits) continue;
            word before = wide[p][w];
            if (p < narrow_bits) addend = narrow[p][w], narrow[p][w] = splat(0u);
            else if (!is_signed) addend = splat(0u);
            wide[p][w] = before ^ addend ^ carry;
            carry = majority(before, addend, carry);
        }
    }
}

/* Adds three planes of one weight. The carry replaces `*a`. */
INLINED word add_three(word *a, word b, word c) {
    word differ = *a ^ b;
    *a = either_or(differ, c, b);
    return differ ^ c;
}

/* Adds fifteen planes of single bits to a wide sum, with a tree of carry-save adders. */
INLINED void count_planes(Plane *bits, Plane *wide, int wide_bits, int lanes) {
    EACH_WORD {
        word ones = wide[0][w], twos[8], carry;
        ALWAYS_UNROLLED for (int i = 0; i < 8; i++) {
            twos[i] = bits[2 * i][w];
            ones = add_three(&twos[i], i < 7 ? bits[2 * i + 1][w] : splat(0u), ones);
        }
        wide[0][w] = ones;
        ALWAYS_UNROLLED for (int p = 1; p < 4; p++) {
            if (p >= wide_bits) break;
            word sum = wide[p][w];
            ALWAYS_UNROLLED for (int i = 0; i < 4; i++) {
                if (i >= 8 >> p) break;
                twos[i] = twos[2 * i];
                sum = add_three(&twos[i], twos[2 * i + 1], sum);
            }
            wide[p][w] = sum;
        }
        carry = twos[0];
        ALWAYS_UNROLLED for (int p = 4; p < 32; p++) {
            if (p >= wide_bits) continue;
            word before = wide[p][w];
            wide[p][w] = before ^ carry;
            carry &= before;
        }
    }
}
