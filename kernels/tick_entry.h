/* The entry points of a program on ticks. Each runs one tile through the consecutive segments of
 * one strand. The includer provides run_segment. */

/* Offsets, in words, into the buffers of a block. Matches SegmentPlace on the host. */
typedef struct {
    u32 tick, ticks, columns, from, to, sums;
} SegmentPlace;

INLINED void run_strand(GLOBAL const u32 *ticks, GLOBAL const SegmentPlace *segment, u32 segments,
                        GLOBAL const u32 *columns, GLOBAL const u32 *parameters, GLOBAL u32 *states,
                        GLOBAL u32 *sums, GLOBAL const u32 *data, size_t stride, size_t lane,
                        int lanes) {
    for (; segments; segments--, segment++)
        run_segment(ticks + segment->tick, segment->ticks, columns + segment->columns,
                    parameters + lane, states + segment->from + lane, states + segment->to + lane,
                    sums + segment->sums + lane, data, stride, lanes);
}

#ifdef __OPENCL_VERSION__
typedef struct {
    u32 first, count;
} Strand;

/* The first dimension runs over tiles and the second over strands. A launch takes `depth` segments
 * of each, after the `done` that earlier ones took. */
__kernel KERNEL_HINT void
stdclock_kernel(__global const u32 *ticks, __global const SegmentPlace *segments,
                __global const Strand *strands, __global const u32 *columns,
                __global const u32 *parameters, __global u32 *states, __global u32 *sums,
                __global const u32 *data, u32 first_strand, u32 done, u32 depth, u32 stride,
                u32 lanes_per_item) {
    /* By the number of the group, from which a compiler sees that a warp takes every jump as one.
     */
    Strand strand = strands[first_strand + get_group_id(1)];
    size_t item = get_global_id(0), lane = item / WARP * WARP * lanes_per_item + item % WARP;
    if (lane >= stride || done >= strand.count) return;
    int lanes =
        WARP == 1 && stride - lane < lanes_per_item ? (int)(stride - lane) : (int)lanes_per_item;
    run_strand(ticks, segments + strand.first + done,
               strand.count - done < depth ? strand.count - done : depth, columns, parameters,
               states, sums, data, stride, lane, lanes);
}
#else
void stdclock_kernel(const u32 *ticks, const SegmentPlace *first, u32 segments, const u32 *columns,
                     const u32 *parameters, u32 *states, u32 *sums, const u32 *data, size_t stride,
                     size_t lane, int lanes) {
    run_strand(ticks, first, segments, columns, parameters, states, sums, data, stride, lane,
               lanes);
}
#endif
