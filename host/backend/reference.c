/* The `reference` back end: interprets each step in doubles, with every check. It is the oracle for the others. */
#include <string.h>

#include "backend/backend.h"
#include "model/operations.h"

typedef struct {
    Backend backend;
    const Program *program;
    Pool *pool;
    Tape **tapes; /* of each arm, and last of the watch */
    size_t tape_room, tile;
    double **memory; /* of each worker */
    Lanes lanes;
    const Block *block;
} Reference;

/* The lanes in hand. Each state, parameter and sum is a column of `tile` doubles. */
typedef struct {
    const Program *program;
    size_t tile, rows;
    double *states, *parameters, *sums, *tape_memory;
    const uint32_t *tick;
    const Arm *arm;
} Tile;

static void read_lane(void *data, Expr leaf, const double *index, size_t rows, double *out) {
    const Tile *tile = data;
    if (leaf->op == OP_LOAD) {
        for (size_t i = 0; i < rows; i++)
            out[i] = tile->states[(leaf->index + clamp_index(index[i], leaf->count)) * tile->tile + i];
    } else if (leaf->op == OP_OPERAND) {
        const Hoisted *operand = tile->program->watch.operands.count > leaf->index
                                     ? &tile->program->watch.operands.at[leaf->index]
                                     : &tile->arm->operands.at[leaf->index - tile->arm->operands.at[0].leaf->index];
        fill(out, rows, cell_read(operand->cell, tile->tick, 1));
    } else {
        memcpy(out, (leaf->op == OP_STATE ? tile->states : tile->parameters) + leaf->index * tile->tile,
               rows * sizeof *out);
    }
}

static void run_step(Tile *tile, const Arm *arm, const Tape *tape) {
    size_t root = 0, rows = tile->rows;
    tile->arm = arm;
    tape_run(tape, tile->tape_memory, rows, read_lane, tile);
    EACH (update, arm->step.updates)
        memcpy(tile->states + update->state * tile->tile, tape_result(tape, tile->tape_memory, root++),
               rows * sizeof(double));
    EACH (store, arm->step.stores) {
        const double *when = tape_result(tape, tile->tape_memory, root++),
                     *index = tape_result(tape, tile->tape_memory, root++);
        const double *value = tape_result(tape, tile->tape_memory, root++);
        for (size_t i = 0; i < rows; i++)
            if (when[i] != 0)
                tile->states[(store->first + clamp_index(index[i], store->count)) * tile->tile + i] = value[i];
    }
    EACH (increment, arm->step.increments) {
        const double *amount = tape_result(tape, tile->tape_memory, root++);
        for (size_t i = 0; i < rows; i++) tile->sums[increment->sum * tile->tile + i] += amount[i];
    }
}

static size_t columns_of(const Program *program) {
    return program->states.count + program->parameters.count + program->sums.count;
}

static Tile tile_in(const Reference *reference, double *memory, size_t rows) {
    const Program *program = reference->program;
    Tile tile = {program, reference->tile, rows, .states = memory};
    tile.parameters = tile.states + program->states.count * tile.tile;
    tile.sums = tile.parameters + program->parameters.count * tile.tile;
    tile.tape_memory = tile.sums + program->sums.count * tile.tile;
    return tile;
}

static void begin_segment(Tile *tile, const Lanes *lanes, const SegmentPlace *segment, size_t lane, bool first) {
    const Program *program = tile->program;
    for (size_t s = 0; first && s < program->states.count; s++)
        cells_read(program->state_cells[s], lanes->states + segment->from + lane, lanes->stride, tile->rows,
                   tile->states + s * tile->tile);
    for (size_t p = 0; p < program->parameters.count; p++)
        cells_read((Cell){program->parameters.at[p].cell.kind, lanes->columns[segment->columns + p]},
                   lanes->parameters + lane, lanes->stride, tile->rows, tile->parameters + p * tile->tile);
    fill(tile->sums, program->sums.count * tile->tile, 0);
}

static void run_tile(void *data, size_t task, size_t worker) {
    const Reference *reference = data;
    const Program *program = reference->program;
    const Block *block = reference->block;
    const Lanes *lanes = &reference->lanes;
    size_t tiles = divide_up(lanes->stride, reference->tile), lane = task % tiles * reference->tile;
    Tile tile = tile_in(reference, reference->memory[worker], smaller(reference->tile, lanes->stride - lane));
    const SegmentPlace *leg = block->segments + task / tiles * block->segments_per_leg;
    for (const SegmentPlace *segment = leg; segment < leg + block->segments_per_leg; segment++) {
        begin_segment(&tile, lanes, segment, lane, segment == leg);
        tile.tick = block->ticks + segment->tick;
        for (uint32_t k = 0; k < segment->ticks; k++, tile.tick += program->tick_words) {
            run_step(&tile, &program->watch, reference->tapes[program->arms.count]);
            run_step(&tile, &program->arms.at[*tile.tick], reference->tapes[*tile.tick]);
        }
        for (size_t k = 0; k < program->sums.count; k++)
            if (program->sums.at[k].in_lanes)
                cells_write(program->sums.at[k].cell, block->sums + segment->sums + lane, lanes->stride, tile.rows,
                            tile.sums + k * tile.tile);
    }
    for (size_t s = 0; s < program->states.count; s++)
        cells_write(program->state_cells[s], lanes->states + leg->to + lane, lanes->stride, tile.rows,
                    tile.states + s * tile.tile);
}

static void load_lanes(Backend *backend, Arena *arena, const Lanes *lanes) {
    (void)arena;
    ((Reference *)backend)->lanes = *lanes;
}

static void run_block(Backend *backend, const Block *block) {
    Reference *reference = (Reference *)backend;
    reference->block = block;
    size_t stride = reference->lanes.stride;
    pool_run(reference->pool, block->legs * divide_up(stride, reference->tile),
             (double)block->tick_words * (50 + (double)stride), run_tile, reference);
}

static Reference *reference_new(Arena *arena, const Program *program, size_t designs, size_t workers) {
    enum { MOST_DOUBLES = 1 << 22 };
    Reference *reference = NEW(arena, Reference, 1);
    reference->backend = (Backend){"reference", 1, UINT32_MAX, 0, load_lanes, run_block, NULL, NULL};
    reference->program = program;
    reference->tile = larger(1, smaller(smaller(TAPE_ROWS, designs), MOST_DOUBLES / larger(columns_of(program), 1)));
    reference->tapes = NEW(arena, Tape *, program->arms.count + 1);
    for (size_t a = 0; a <= program->arms.count; a++) {
        Exprs roots = step_roots(arena, a < program->arms.count ? &program->arms.at[a].step : &program->watch.step);
        reference->tapes[a] = tape_new(arena, roots.at, roots.count);
        reference->tape_room = larger(reference->tape_room, tape_room(reference->tapes[a]));
    }
    reference->memory = NEW(arena, double *, workers);
    for (size_t w = 0; w < workers; w++)
        reference->memory[w] = NEW(arena, double, columns_of(program) * reference->tile + reference->tape_room);
    return reference;
}

static Backend *open_reference(Arena *arena, const BackendRequest *request) {
    Reference *reference =
        reference_new(arena, request->program, request->request.designs, pool_threads(request->pool));
    reference->pool = request->pool;
    return &reference->backend;
}

static double evaluate(Arena *arena, Tile tile, Expr e) {
    Tape *tape = tape_new(arena, &e, 1);
    double *memory = NEW(arena, double, tape_room(tape));
    tape_run(tape, memory, 1, read_lane, &tile);
    return *tape_result(tape, memory, 0);
}

/* Runs the step unless one of its checks fails. */
static bool step_or_fault(Arena *arena, Tile *tile, const Arm *arm, const Tape *tape, Fault *fault) {
    tile->arm = arm;
    if (arm->step.checks.count) {
        tape_run(tape, tile->tape_memory, 1, read_lane, tile);
        bool failed = *tape_result(tape, tile->tape_memory, arm->step.updates.count + 3 * arm->step.stores.count) != 0;
        for (const Check *check = arm->step.checks.at; failed; check++) {
            if (evaluate(arena, *tile, check->fails) == 0) continue;
            const Expr parts[] = {check->value, check->low, check->high};
            for (size_t i = 0; i < 3; i++) fault->values[i] = parts[i] ? evaluate(arena, *tile, parts[i]) : 0;
            fault->check = check;
            return true;
        }
    }
    run_step(tile, arm, tape);
    return false;
}

Fault reference_find_fault(Arena *arena, Program *program, const Lanes *lanes, const Block *block, size_t leg,
                           size_t lane) {
    const Reference *reference = reference_new(arena, program, 1, 1);
    Tile tile = tile_in(reference, reference->memory[0], 1);
    for (Fault fault = {0}; fault.segment < block->segments_per_leg; fault.segment++) {
        const SegmentPlace *segment = &block->segments[leg * block->segments_per_leg + fault.segment];
        begin_segment(&tile, lanes, segment, lane, !fault.segment);
        tile.tick = block->ticks + segment->tick;
        for (fault.tick = 0; fault.tick < segment->ticks; fault.tick++, tile.tick += program->tick_words)
            if (step_or_fault(arena, &tile, &program->watch, reference->tapes[program->arms.count], &fault) ||
                step_or_fault(arena, &tile, &program->arms.at[*tile.tick], reference->tapes[*tile.tick], &fault))
                return fault;
    }
    fail(arena, STDCLOCK_SYSTEM,
         "the kernel reported a fault that the interpreter does not find; try --backend reference");
}

static void describe(Text *out) { text_print(out, "reference  the interpreter; always available, and slow\n"); }

const BackendKind REFERENCE_BACKEND = {"reference", true, open_reference, describe};
