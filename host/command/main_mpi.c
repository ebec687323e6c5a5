/* `stdclock-mpi`: the command, with the designs spread over the ranks of an MPI job. */
#include "api/study.h"
#include "command/command.h"

#include <mpi.h>
#include <stdlib.h>
#include <time.h>

static Team team;
static int *counts, *starts;
static double bytes_gathered, seconds_gathering;

/* A rank that is done early sleeps, and leaves its core to the others. */
static void gather(void *bytes, const size_t *ends) {
    MPI_Request request;
    double began = MPI_Wtime();
    for (size_t rank = 0; rank < team.size; rank++)
        starts[rank] = rank ? (int)ends[rank - 1] : 0,
        counts[rank] = (int)ends[rank] - starts[rank];
    MPI_Iallgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, bytes, counts, starts, MPI_BYTE,
                    MPI_COMM_WORLD,
                    &request); // NOLINT(performance-no-int-to-ptr)
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), !done;)
        if (MPI_Wtime() > began + 0.02) nanosleep(&(struct timespec){0, 200000}, NULL);
    /* The wait for the slowest rank falls in a small exchange before each large one. */
    if (ends[team.size - 1] <= team.size * sizeof(size_t)) return;
    bytes_gathered += (double)ends[team.size - 1];
    seconds_gathering += MPI_Wtime() - began;
}

static void join(stdclock_study *study) { study->team = &team; }

int main(int count, char **arguments) {
    int provided, rank, size;
    MPI_Init_thread(&count, &arguments, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    team = (Team){(size_t)rank, (size_t)size, gather};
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
