/* The interpreter on the schedule of visits. It runs the frame that compiled kernels have. */
#include <string.h>

#include "backend/reference.h"

#define TILE 1
#define GLOBAL
#define INLINED static inline
#define DEVICE_FUNCTION static
#include "visit_vectors.h"

#include "visits.h"

typedef struct {
    Backend backend;
    const Program *program;
    const Script *script;
    Frame *frames; /* of each worker */
} Reference;

typedef enum { TO_FRAME, FROM_FRAME } Direction;

/* Copies the inputs or the outputs; or for any other role, the kept columns. */
static void copy_columns(const Frame *frame, const StationCode *station, ColumnRole role,
                         double *buffer, Direction direction) {
    for (size_t c = station->first; c < station->end; c++) {
        const Column *column = &frame->program->columns.at[c];
        bool is_kept = column->role != COLUMN_INPUT && column->role != COLUMN_OUTPUT;
        if (is_kept ? role != COLUMN_STATE : role != column->role) continue;
        double *own = frame->columns + c * VISIT_LANES,
               *other = buffer + (size_t)column->cell.column * VISIT_LANES;
        memcpy(direction == TO_FRAME ? own : other, direction == TO_FRAME ? other : own,
               VISIT_LANES * sizeof *own);
    }
}

static void sink_lane(const StationCode *station, const VisitCall *call, double *columns,
                      double *list) {
    double first[1 + MOST_CARRIED][PARTS];
    for (size_t v = 0; v <= station->carried; v++)
        *first[v] = CELL(columns, station->first_server + v);
    if (station->carried) sink_carrying(first, (int)station->carried, list, call->later_servers);
    else sink(*first, list, call->later_servers);
    for (size_t v = 0; v <= station->carried; v++)
        CELL(columns, station->first_server + v) = *first[v];
    if (station->first_place != NO_SUCH_COLUMN)
        sink(&CELL(columns, station->first_place),
             &CELL(list, call->later_servers * (1 + station->carried)), call->later_places);
}

static void take_call(const Reference *reference, const Frame *frame, double *memory,
                      const VisitCall *call) {
    const StationCode *station = &reference->program->stations.at[call->station];
    double *kept = memory + call->kept, *list = &CELL(kept, station->kept);
    double *columns = frame->columns;
    copy_columns(frame, station, COLUMN_STATE, kept, TO_FRAME);
    for (size_t job = 0; job < call->jobs; job++) {
        double *input = memory + call->input + job * call->input_gap;
        copy_columns(frame, station, COLUMN_INPUT, input, TO_FRAME);
        for (size_t l = 0; station->rota != NO_SUCH_COLUMN && l < VISIT_LANES; l++)
            find_opening(&CELL(columns + l, station->rota),
                         CELL(columns + l, station->first_server), list + l, (int)station->carried,
                         input[l]);
        interpret_step(reference->script, station->steps[call->form], frame, false);
        for (size_t l = 0; station->first_server != NO_SUCH_COLUMN && l < VISIT_LANES; l++)
            sink_lane(station, call, columns + l, list + l);
        copy_columns(frame, station, COLUMN_OUTPUT,
                     &CELL(memory + call->output, job * station->outputs), FROM_FRAME);
    }
    copy_columns(frame, station, COLUMN_STATE, kept, FROM_FRAME);
}

static void run_visits(Backend *backend, const VisitBlock *block) {
    const Reference *reference = (Reference *)backend;
    for (size_t c = 0; c < block->count; c++)
        take_call(reference, &reference->frames[block->worker], block->memory, &block->calls[c]);
}

Backend *reference_on_visits(Arena *arena, const BackendRequest *request) {
    const Program *program = request->program;
    size_t workers = pool_threads(request->pool);
    Reference *reference = NEW(arena, Reference, 1);
    *reference = (Reference){{.run_visits = run_visits},
                             program,
                             script_new(arena, program, VISIT_LANES),
                             NEW(arena, Frame, workers)};
    for (size_t w = 0; w < workers; w++)
        reference->frames[w] = frame_for_tile(arena, program, reference->script, VISIT_LANES);
    return &reference->backend;
}
