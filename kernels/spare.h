/* The frame for spare planes, on a CPU. A list has, for each variant that some words take, its
 * number and then pointers for those words. */

enum { VARIANTS = 16, LISTED = WORDS + VARIANTS + 1 };

/* No pointer is as small as a number. */
typedef union {
    size_t variant;
    char *at;
} Listed;

#define EACH_VARIANT(list)                                                                         \
    for (const Listed *listed = list; listed->variant != VARIANTS;) switch (listed++->variant)
#define EACH_LISTED_POINTER                                                                        \
    for (char *at = listed->at; at; at = (++listed)->variant > VARIANTS ? listed->at : 0)

INLINED u32 fewer(u32 a, u32 b) { return a < b ? a : b; }

/* How many of the top planes are 0 in every lane of each word, up to `most`. */
SHARED void count_spare(Plane *planes, int bits, int most, u8 *spare, int lanes) {
    EACH_WORD {
        int count = 0;
        for (u32 any = 0; !any && count < most; count += !any) {
            union {
                word whole;
                u32 parts[ELEMENTS];
            } plane = {planes[bits - 1 - count][w]};
            for (int i = 0; i < ELEMENTS; i++) any |= plane.parts[i];
        }
        spare[w] = (u8)count;
    }
}

SHARED void list_words(char *tile, const u8 *variants, Listed *list, int lanes) {
    u32 present = 0;
    EACH_WORD
        present |= 1u << variants[w];
    for (size_t variant = 0; variant < VARIANTS; variant++) {
        if (!(present >> variant & 1)) continue;
        list++->variant = variant;
        EACH_WORD
            if (variants[w] == variant) list++->at = tile + w * sizeof(word);
    }
    list->variant = VARIANTS;
}
