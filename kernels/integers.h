/* Integer operations that C lacks. */

/* An undefined index gives 0, as it does on the host. */
#define CLAMPED(index, count) ((index) >= (count) ? (count)-1 : (index) > 0 ? (int)(index) : 0)

DEVICE_FUNCTION i64 whole_div(i64 a, i64 b) {
    return b == 0 ? 0 : a / b - (a % b != 0 && (a < 0) != (b < 0));
}
DEVICE_FUNCTION i64 whole_mod(i64 a, i64 b) { return b == 0 ? 0 : a - b * whole_div(a, b); }

/* A cell among the words of a tick, or of a row of the kernel's table. */
#define CELL_32(words, k) ((i32)(words)[k])
#define CELL_64(words, k) ((i64)((u64)(words)[(k) + 1] << 32 | (words)[k]))
#define CELL_REAL(words, k) real_from_bits((u64)CELL_64(words, k))
