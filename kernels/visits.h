/* The frame of a first-come station. It gives each job the server that is free first, so it need
 * only keep their free times in order (Kiefer and Wolfowitz, 1955). For each job:
 *
 *   1. with a rota, find_opening says when a server is to be had;
 *   2. the station's step runs, and replaces the earliest free time by the job's own end;
 *   3. sink puts that time in its place.
 *
 * The places of a limited queue are kept in the same way. It follows visit_vectors.h. */

#define EACH_VALUE _Pragma("GCC unroll 16") for (int v = 0; v <= values; v++)

/* Without a jump: each time in the list is the new one, its own or its successor's. */
INLINED void sink(Reals *first, GLOBAL double *restrict list, unsigned count) {
    if (!count) return;
    Reals time[PARTS], next[PARTS];
    EACH_PART {
        time[p] = first[p];
        next[p] = ROW(list, 0);
        first[p] = earlier(time[p], next[p]);
    }
    for (; count > 1; count--, list += VISIT_LANES) EACH_PART {
            const Reals own = later(time[p], next[p]);
            next[p] = ROW(list, 1);
            ROW(list, 0) = earlier(own, next[p]);
        }
    EACH_PART ROW(list, 0) = later(time[p], next[p]);
}

/* The same where each time carries values of the job that will then leave. The earliest is always
 * the next to be replaced, so they come out in the order of time. `first` has the time, and then
 * those values. */
INLINED void sink_carrying(Reals (*first)[PARTS], int values, GLOBAL double *restrict list,
                           unsigned count) {
    if (!count) return;
    EACH_PART {
        Reals moving[1 + MOST_CARRIED] = {0};
        GLOBAL double *entry = list;
        const Reals time = first[0][p];
        Mask passes = is_below(ROW(entry, 0), time);
        EACH_VALUE {
            moving[v] = picked(passes, first[v][p], ROW(entry, v));
            first[v][p] = picked(passes, ROW(entry, v), first[v][p]);
        }
        for (unsigned left = count; left > 1; left--, entry += (size_t)(1 + values) * VISIT_LANES) {
            passes = is_below(ROW(entry, 1 + values), time);
            EACH_VALUE {
                const Reals next = ROW(entry, 1 + values + v);
                ROW(entry, v) = picked(passes, next, moving[v]);
                moving[v] = picked(passes, moving[v], next);
            }
        }
        EACH_VALUE ROW(entry, v) = moving[v];
    }
}

#define CELL(buffer, number) (buffer)[(size_t)(number)*VISIT_LANES]

DEVICE_FUNCTION double last_of(double a, double b) { return a > b ? a : b; }

/* A job may begin once fewer are being served than there are servers. No job can begin before the
 * one ahead of it could, so the search goes on from there. It is of one lane. */
DEVICE_FUNCTION void find_opening(GLOBAL double *rota, double first, GLOBAL const double *list,
                                  int values, double arrival) {
    if (!(arrival <= CELL(rota, ROTA_LAST))) return;
    const int slices = (int)CELL(rota, ROTA_SLICES), most = (int)CELL(rota, ROTA_MOST);
    const double cycle = CELL(rota, ROTA_TABLE + 2 * (slices - 1));
    int slice = (int)CELL(rota, ROTA_SLICE);
    double time = last_of(last_of(arrival, first), CELL(rota, ROTA_OPENING));
    while (time <= CELL(rota, ROTA_LAST)) {
        double end = CELL(rota, ROTA_CYCLES) * cycle + CELL(rota, ROTA_TABLE + 2 * slice);
        /* No period begins as the run ends. */
        if (end > CELL(rota, ROTA_LAST) * (1 - 1e-11)) end = 2 * end;
        int away = most - (int)CELL(rota, ROTA_TABLE + 2 * slice + 1);
        double opening = away == most ? end
                         : away       ? last_of(time, CELL(list, (away - 1) * (1 + values)))
                                      : time;
        /* A time within rounding of the end is past it. */
        if (opening * (1 + 1e-13) < end) {
            time = opening;
            break;
        }
        time = last_of(time, end);
        slice = slice + 1 < slices ? slice + 1 : 0;
        CELL(rota, ROTA_CYCLES) += slice == 0;
    }
    CELL(rota, ROTA_OPENING) = time;
    CELL(rota, ROTA_SLICE) = slice;
}
