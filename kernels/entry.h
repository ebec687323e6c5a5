/* Runs one tile through one leg: consecutive segments of one replication. */

/* Offsets, in words, into the buffers of a block. Matches SegmentPlace on the host. */
typedef struct {
    u32 tick, ticks, columns, from, to, sums;
} SegmentPlace;

INLINED void run_leg(GLOBAL const u32 *ticks, GLOBAL const SegmentPlace *segment, u32 segments,
                     GLOBAL const u32 *columns, GLOBAL const u32 *parameters, GLOBAL u32 *states, GLOBAL u32 *sums,
                     size_t stride, size_t lane, int lanes) {
    for (; segments; segments--, segment++)
        run_segment(ticks + segment->tick, segment->ticks, columns + segment->columns, parameters + lane,
                    states + segment->from + lane, states + segment->to + lane, sums + segment->sums + lane, stride,
                    lanes);
}

#ifdef __OPENCL_VERSION__
/* The first dimension runs over tiles and the second over legs. */
__kernel void stdclock_kernel(__global const u32 *ticks, __global const SegmentPlace *segments, u32 segments_per_leg,
                              __global const u32 *columns, __global const u32 *parameters, __global u32 *states,
                              __global u32 *sums, u32 stride, u32 lanes_per_item) {
    size_t item = get_global_id(0), lane = item / WARP * WARP * lanes_per_item + item % WARP;
    if (lane >= stride) return;
    int lanes = WARP == 1 && stride - lane < lanes_per_item ? (int)(stride - lane) : (int)lanes_per_item;
    run_leg(ticks, segments + get_global_id(1) * segments_per_leg, segments_per_leg, columns, parameters, states, sums,
            stride, lane, lanes);
}
#else
void stdclock_kernel(const u32 *ticks, const SegmentPlace *leg, u32 segments, const u32 *columns, const u32 *parameters,
                     u32 *states, u32 *sums, size_t stride, size_t lane, int lanes) {
    run_leg(ticks, leg, segments, columns, parameters, states, sums, stride, lane, lanes);
}
#endif
