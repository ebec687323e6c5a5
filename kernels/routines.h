/* The routines of a rolled program on timers, which are rows of its table. The includer provides
 * run_step, and the places BEGIN_AT, BEFORE_AT, END_AT, ARMS_AT and with jobs RESETTLE_AT in the
 * table. */

/* A routine is a list of these, up to one whose step is 0. A condition is 1 more than
 * its column. */
typedef struct {
    u32 step, only_if, again_if, back;
} Stage;

SEPARATE int run_routine(Call *call, Lane *lane, double time, int timer, u32 at, int is_arm) {
    for (GLOBAL const Stage *stage = (GLOBAL const Stage *)(call->data + at); stage->step;) {
        if (is_arm && !stage[1].step) {
            MARK(PART_CALENDAR);
        }
        int runs = !stage->only_if || AT(lane->record, stage->only_if - 1) != 0;
        if (runs && !run_step(call, lane, time, timer, call->data + stage->step)) return 0;
        int repeats = stage->again_if && AT(lane->record, stage->again_if - 1) != 0;
        stage += repeats ? -(int)stage->back : 1;
    }
    return 1;
}

#define run_begin(call, lane, time, timer) run_routine(call, lane, time, timer, BEGIN_AT, 0)
#define run_before(call, lane, time, timer) run_routine(call, lane, time, timer, BEFORE_AT, 0)
#define run_resettle(call, lane, time, timer) run_routine(call, lane, time, timer, RESETTLE_AT, 0)
#define run_end(call, lane, time, timer) run_routine(call, lane, time, timer, END_AT, 0)
#define run_arm(call, lane, time, timer)                                                           \
    run_routine(call, lane, time, timer, call->data[ARMS_AT + (timer)], 1)
