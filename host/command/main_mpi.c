/* `stdclock-mpi`: the command, with the designs spread over the ranks of an MPI job. */
#include "api/study.h"
#include "command/command.h"

#include <mpi.h>
#include <sched.h>
#include <stdlib.h>
#include <time.h>

static Team team;
static int *counts, *starts;
static double bytes_gathered, seconds_gathering;

/* MPI counts in ints, so a large exchange goes a window at a time. */
static size_t window_bytes = 1 << 30;

/* A rank that is done early leaves its core to the others, and after a while sleeps. */
static void gather_window(char *bytes, const size_t *ends, size_t first, size_t end) {
    MPI_Request request;
    double began = MPI_Wtime();
    for (size_t rank = 0; rank < team.size; rank++) {
        size_t from = smaller(larger(rank ? ends[rank - 1] : 0, first), end);
        starts[rank] = (int)(from - first);
        counts[rank] = (int)(smaller(larger(ends[rank], first), end) - from);
    }
    MPI_Iallgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, bytes + first, counts, starts, MPI_BYTE,
                    MPI_COMM_WORLD,
                    &request); // NOLINT(performance-no-int-to-ptr)
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), !done;)
        if (MPI_Wtime() > began + 0.02) nanosleep(&(struct timespec){0, 200000}, NULL);
        else sched_yield();
}

static void gather(void *bytes, const size_t *ends) {
    double began = MPI_Wtime();
    size_t length = ends[team.size - 1];
    for (size_t first = 0; first < length; first += window_bytes)
        gather_window(bytes, ends, first, smaller(first + window_bytes, length));
    /* The wait for the slowest rank falls in a small exchange before each large one. */
    if (length <= team.size * sizeof(size_t)) return;
    bytes_gathered += (double)length;
    seconds_gathering += MPI_Wtime() - began;
}

/* The ranks of one machine share the cores that the launcher has left to more than one of them. */
static void find_place_on_node(void) {
    MPI_Comm node;
    int place, neighbours;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_rank(node, &place);
    MPI_Comm_size(node, &neighbours);
    size_t sharers = (size_t)neighbours;
#ifdef __linux__
    cpu_set_t *all = calloc(sharers, sizeof *all), own = {0};
    if (!all) MPI_Abort(MPI_COMM_WORLD, EXIT_FAILED);
    sched_getaffinity(0, sizeof own, &own);
    MPI_Allgather(&own, sizeof own, MPI_BYTE, all, sizeof own, MPI_BYTE, node);
    for (int other = 0; all && other < neighbours; other++) {
        CPU_AND(&all[other], &all[other], &own);
        sharers -= other != place && CPU_COUNT(&all[other]) == 0;
    }
    free(all);
#endif
    MPI_Comm_free(&node);
    team.on_node = (size_t)place;
    team.cores = larger(usable_cores() / larger(sharers, 1), 1);
}

static void join(stdclock_study *study) { study->team = &team; }

int main(int count, char **arguments) {
    int provided, rank, size;
    MPI_Init_thread(&count, &arguments, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    team = (Team){(size_t)rank, (size_t)size, .gather = gather};
    find_place_on_node();
    /* Only tests set this. */
    const char *window = getenv("STDCLOCK_MPI_WINDOW");
    if (window) window_bytes = larger(smaller(strtoul(window, NULL, 10), window_bytes), 1);
    counts = calloc(2 * team.size, sizeof *counts);
    if (!counts) MPI_Abort(MPI_COMM_WORLD, EXIT_FAILED);
    starts = counts + size;
    int status = run_command(count, arguments, join, rank == 0);
    /* A rank may fail by itself, before or between exchanges, while the others wait for it. The
     * pause lets its message out. */
    if (status && size > 1)
        nanosleep(&(struct timespec){0, 300000000}, NULL), MPI_Abort(MPI_COMM_WORLD, status);
    if (!rank && getenv("STDCLOCK_MPI_TRAFFIC"))
        fprintf(stderr, "each rank gathered %.0f bytes in %.6f s\n", bytes_gathered,
                seconds_gathering);
    free(counts);
    MPI_Finalize();
    return status;
}
