/* The highest of a tile's numbers in one column, or the lowest. */
INLINED i32 extreme(GLOBAL const u32 *column, int is_highest, int lanes) {
    /* Compared without signs, in which the order is this way round. */
    u32 flip = is_highest ? 0x80000000u : 0x7fffffffu;
    union {
        word whole;
        u32 parts[ELEMENTS];
    } found = {splat(0u)};
    for (int l = 0; l < lanes; l += ELEMENTS) {
        word value = load_word(column + l) ^ flip, is_beyond = AS_WORD(value > found.whole);
        found.whole = (value & is_beyond) | (found.whole & ~is_beyond);
    }
    u32 most = 0;
    for (int i = 0; i < ELEMENTS; i++) most = found.parts[i] > most ? found.parts[i] : most;
    return (i32)(most ^ flip);
}
