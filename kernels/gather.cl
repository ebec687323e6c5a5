/* The kernels that keep a block's states and sums on the device. They are the same for every
 * model. In each, the first dimension runs over words or lanes. */

/* Makes each guess what the piece before it ended in. */
__kernel void mend_seams(__global Seam *seams, __global uint *states, uint words) {
    __global Seam *seam = seams + get_global_id(1);
    size_t word = get_global_id(0);
    if (word >= words || states[seam->guess + word] == states[seam->end + word]) return;
    states[seam->guess + word] = states[seam->end + word];
    atomic_or(&seam->is_stale, 1u);
}

#if HAS_DOUBLES
#pragma OPENCL FP_CONTRACT OFF

static double sum_of(__global const Term *term, __global const uint *sums, uint stride) {
    if (term->kind == TERM_COUNTED) return term->counted;
    uint low = sums[term->sums];
    if (term->kind == TERM_INT32) return (int)low;
    ulong bits = (ulong)sums[term->sums + stride] << 32 | low;
    return term->kind == TERM_REAL ? as_double(bits) : (double)(long)bits;
}

__kernel void clear(__global double *totals, uint first, uint count) {
    if (get_global_id(0) < count) totals[first + get_global_id(0)] = 0;
}

/* It rounds as run/clock/totals.c does. */
__kernel void gather(__global const TermList *lists, __global const Term *terms,
                     __global const uint *sums, __global const double *factors,
                     __global double *totals, __global uint *has_fault, uint lanes, uint stride) {
    TermList list = lists[get_global_id(1)];
    size_t lane = get_global_id(0);
    if (lane >= lanes) return;
    __global const Term *term = terms + list.first, *end = term + list.count;
    if (list.totals == OF_FAULTS) {
        for (; term < end; term++)
            if (sums[term->sums + lane]) atomic_or(has_fault, 1u);
        return;
    }
    double total = totals[list.totals + lane];
    for (; term < end; term++) {
        double sum = sum_of(term, sums + lane, stride);
        double factor = term->factors == NO_FACTORS ? term->factor : factors[term->factors + lane];
        total += sum != 0 ? sum * (factor * term->unit) : 0;
    }
    totals[list.totals + lane] = total;
}
#endif
