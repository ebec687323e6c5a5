/* The entry points of a program on visits. The includer provides run_station. */

INLINED void run_call(GLOBAL double *memory, GLOBAL const VisitCall *call) {
    run_station(call->station * VISIT_FORMS + call->form, memory + call->input, call->input_gap,
                memory + call->output, memory + call->kept, call->jobs, call->later_servers,
                call->later_places);
}

#ifdef __OPENCL_VERSION__
/* A work-item is one lane of one call. */
__kernel void stdclock_kernel(__global double *memory, __global const VisitCall *calls, u32 count) {
    size_t item = get_global_id(0);
    if (item / VISIT_LANES < count)
        run_call(memory + item % VISIT_LANES, calls + item / VISIT_LANES);
}
#else
void stdclock_kernel(double *memory, const VisitCall *call) { run_call(memory, call); }
#endif
