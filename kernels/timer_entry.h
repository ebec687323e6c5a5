/* The entry points of a program on timers. The includer provides run_call, and run_lockstep if it
 * HAS_LOCKSTEP. */

#ifdef __OPENCL_VERSION__
/* A work-item is one lane. If that follows a leader, it has a copy of its own, in the columns
 * first. */
__kernel void stdclock_kernel(__global double *records, __global Item *items,
                              __global Window *windows, __global const double *variates,
                              __global const u32 *data, __global long *stores, u32 count,
                              int budget, int standstill) {
    size_t number = get_global_id(0);
    if (number >= count) return;
    __global Item *item = items + number;
    Call own = {0}, *call = &own;
    call->stride = count;
    call->record = records + number * (WARP == 1 ? (1 + HAS_LEADER) * COLUMNS : 1);
    call->tile = &AT(call->record, HAS_LEADER * COLUMNS);
    call->lanes = 1;
    call->end = item->end;
    call->limit = item->limit;
    call->budget = budget;
    call->standstill = standstill;
    call->data = data;
    call->variates = variates;
    call->windows = windows + item->windows;
    call->store = stores + item->store;
    item->outcome = run_call(call);
    item->timer = call->timer;
}
#else
static CallOutcome run_alone(Call *call) { return run_call(call); }

void stdclock_kernel(CallOutcome (**functions)(Call *)) {
    functions[0] = run_alone;
#if HAS_LOCKSTEP
    functions[1] = run_lockstep;
#endif
}
#endif
