/* The frame of a first-come station. It gives each job the server that is free first, so it need
 * only keep their free times in order (Kiefer and Wolfowitz, 1955). For each job:
 *
 *   1. with a rota, find_opening says when a server is to be had;
 *   2. the station's step runs, and replaces the earliest free time by the job's own end;
 *   3. sink puts that time in its place.
 *
 * The places of a limited queue are kept in the same way. The includer provides TILE, the lanes
 * that one call takes, and EACH_VISITOR, a loop of `l` over them. */

#define ROW(buffer, number) (buffer)[(number)*VISIT_LANES + l]

INLINED double earlier(double a, double b) { return a < b ? a : b; }
INLINED double later(double a, double b) { return a > b ? a : b; }

/* Without a jump: each time in the list is the new one, its own or its successor's. */
INLINED void sink(double *first, GLOBAL double *restrict list, unsigned count) {
    if (!count) return;
    double time[TILE];
    EACH_VISITOR {
        time[l] = first[l];
        first[l] = earlier(time[l], ROW(list, 0));
    }
    for (; count > 1; count--, list += VISIT_LANES)
        EACH_VISITOR ROW(list, 0) = earlier(later(time[l], ROW(list, 0)), ROW(list, 1));
    EACH_VISITOR ROW(list, 0) = later(time[l], ROW(list, 0));
}

/* A job may begin once fewer are being served than there are servers. No job can begin before the
 * one ahead of it could, so the search goes on from there. */
DEVICE_FUNCTION void find_opening(GLOBAL double *rota, double first, GLOBAL const double *list,
                                  double arrival, int l) {
    if (!(arrival <= ROW(rota, ROTA_LAST))) return;
    const int slices = (int)ROW(rota, ROTA_SLICES), most = (int)ROW(rota, ROTA_MOST);
    const double cycle = ROW(rota, ROTA_TABLE + 2 * (slices - 1));
    int slice = (int)ROW(rota, ROTA_SLICE);
    double time = later(later(arrival, first), ROW(rota, ROTA_OPENING));
    while (time <= ROW(rota, ROTA_LAST)) {
        double end = ROW(rota, ROTA_CYCLES) * cycle + ROW(rota, ROTA_TABLE + 2 * slice);
        int away = most - (int)ROW(rota, ROTA_TABLE + 2 * slice + 1);
        double opening = away == most ? end : away ? later(time, ROW(list, away - 1)) : time;
        /* A time within rounding of the end is past it. */
        if (opening * (1 + 1e-13) < end) {
            time = opening;
            break;
        }
        time = later(time, end);
        slice = slice + 1 < slices ? slice + 1 : 0;
        ROW(rota, ROTA_CYCLES) += slice == 0;
    }
    ROW(rota, ROTA_OPENING) = time;
    ROW(rota, ROTA_SLICE) = slice;
}
