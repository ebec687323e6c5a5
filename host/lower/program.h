/* The one program form. Every method lowers a model to it, and every back end runs any program.
 *
 * A lane is a row of typed columns. It takes one turn after another: the schedule picks an arm, and
 * the lane runs the routine `before` and then that arm's. A routine is a list of steps. */
#pragma once

#include "base/random/random.h"
#include "job_store.h"
#include "model/ranges.h"
#include "model/words.h"
#include "visit_call.h"

typedef enum {
    COLUMN_STATE,
    COLUMN_PARAMETER, /* the host sets it from the design and the period, and no step writes it */
    COLUMN_SUM,       /* steps add to it, and the host collects it */
    COLUMN_SCRATCH,   /* carries a value from one step to a later one of the same routine */
    COLUMN_INPUT,     /* with visits: each job brings it */
    COLUMN_OUTPUT,    /* and the host takes this from each */
} ColumnRole;

/* What a scratch column holds for the last arms, in a program whose ticks are in runs. */
typedef enum {
    RUN_NOTHING,
    RUN_LENGTH,
    /* The sum of what each tick added to it, times the tick's number from 1. An arm adds 0 or 1, or
     * else 0 or -1. */
    RUN_HISTORY,
} RunPart;

enum { RUN_TICKS = 63, ENDING_ARMS = 2 };

/* In a step, column c is the state leaf of index c. The first columns are the model's states. */
typedef struct {
    const char *name;
    ColumnRole role;
    Interval range;
    Expr start; /* over designs; a parameter's is over periods too */
    Expr high;  /* over designs: a bound that a state never passes, or NULL */
    Expr leaf;
    size_t array;  /* 1 more than the array that it is part of, or 0 */
    size_t supply; /* 1 more than the supply whose rows it counts, or 0 */
    /* With ticks: what one tick can add to a sum, and where the column lies in the buffer of its
     * role. A parameter's place changes with the period, so its cell holds its number instead.
     * With visits the cell is its place among its station's inputs, outputs or kept columns. */
    Interval step;
    Cell cell;
    bool in_record; /* with timers: whether the schedule reaches it by its number */
    RunPart in_run;
} Column;

/* Columns that a run-time index reaches. */
typedef struct {
    size_t first, count;
    Interval range;
} Array;

/* A value that the host computes and the stream brings: what an operand leaf stands for. */
typedef struct {
    Expr value, leaf;
    Interval range;
    Cell cell;               /* with ticks: its place in the tick */
    size_t supply, position; /* with timers: its place in the next row of a supply */
} Operand;

/* Rows of variates that the host makes for one event, and that each lane takes at its own pace.
 * Once a step has taken a row, no later step of that turn may read the supply. */
typedef struct {
    Use use;
    size_t event;
    size_t row;   /* the column that holds the number of the next row */
    Exprs values; /* of a row, over random leaves */
} Supply;

typedef struct {
    Step step;
    /* Whether a whole tile of lanes runs it at once. Such a step cannot stop one lane, so its
     * statements allow for its checks, which only serve to explain a fault afterwards. */
    bool for_tile;
} ProgramStep;

/* A step's place in a routine. The conditions are leaves of the lane's own columns, or NULL. */
typedef struct {
    size_t step;
    Expr only_if;
    Expr again_if; /* once this stage is over, go back by `back` stages; 0 repeats this one */
    size_t back;
} Stage;

typedef LIST(Stage) Routine;

typedef struct {
    const char *name;
    Routine routine;
    double share;  /* with ticks: of all turns */
    size_t timers; /* with timers: how many in a row are its own; OP_TIMER tells them apart */
} Arm;

typedef enum {
    /* The host's stream names the arm of each turn, and all lanes take it together. Each routine
     * is one step, and `before` gives the same whether it runs ahead of the arm or at once
     * with it. */
    SCHEDULE_TICKS,
    /* Each lane takes the arm of its own earliest timer, and of equal ones the first. */
    SCHEDULE_TIMERS,
    /* The host names a station, and brings each lane its own jobs in the order of their arrival.
     * Each job is one step. There are no arms. */
    SCHEDULE_VISITS,
} ScheduleKind;

/* The columns that the schedule of timers itself reads. */
typedef struct {
    size_t first, count; /* the timers: when each is due, or infinity */
    size_t now, running;
    size_t turns;   /* taken since the host last cleared it */
    size_t instant; /* turns taken since time last passed */
} Timers;

/* Values on their way to the host's histograms. Each takes two columns, the first for the number of
 * its histogram. A lane pauses once it has over `room` of them. */
typedef struct {
    size_t first, room;
    size_t filled; /* the column that counts them */
} Outbox;

/* What a lane's jobs do, in the form that kernels/job_store.h describes. */
typedef struct {
    JobPlan plan;
    LIST(int) table;
    size_t registers;   /* the columns, from the first local on, that only join steps to actions */
    Routine resettle;   /* once jobs have changed what events depend on */
    const Model *model; /* whose passages are the first of the table, for messages */
} JobProgram;

#define NO_SUCH_COLUMN SIZE_MAX

/* What the lanes of one station do. kernels/visits.h has the loop. */
typedef struct {
    const char *name;
    size_t first, end;            /* its columns */
    size_t inputs, outputs, kept; /* how many of them are of each sort; input 0 is the arrival */
    size_t steps[VISIT_FORMS];
    /* The rest may be NO_SUCH_COLUMN. These hold the earliest of the times at which its servers,
     * and the places in its queue, come free. A step replaces that time. */
    size_t first_server, first_place;
    size_t carried; /* how many values follow the first of those, and go with each free time */
    size_t rota;    /* the first of the columns of one, which end its kept ones */
} StationCode;

enum { MOST_SEGMENT_TICKS = 65535 };

typedef struct {
    Arena *arena;
    Graph *graph;
    ScheduleKind schedule;
    LIST(Column) columns;
    LIST(Array) arrays;
    LIST(Operand) operands;
    LIST(ProgramStep) steps;
    Ranges ranges;

    Routine before; /* with timers it lets time pass, up to the `now` leaf */
    LIST(Arm) arms;

    /* With ticks. A tick is the number of its arm, then its operands. */
    uint32_t tick_words;
    uint32_t state_words, sum_words; /* of one lane */
    size_t parameters;
    /* If so, no tick names the last two arms. One of them ends each run: the last if that had
     * RUN_TICKS ticks, and the other if its segment ended sooner. Only sliced lanes can do that. */
    bool is_in_runs;

    /* With timers. */
    Timers timers;
    LIST(Supply) supplies;
    Outbox outbox;      /* has no room if the model needs no histogram */
    JobProgram *jobs;   /* may be NULL */
    Routine begin, end; /* around each unbroken run of turns; a second time they change nothing */
    /* Whether each tile follows one more lane, which alone has timers. Steps `for_tile` then change
     * the followers, and the other steps that leader. */
    bool has_leader;
    /* Optional: one whole turn without a jump, for each lane of a tile whose column `moving` is
     * set. It clears that column in place of passing the `now` leaf or failing a check. Its
     * steps are the program's last. */
    Routine lockstep;
    size_t moving;

    LIST(StationCode) stations; /* with visits */
} Program;

Program *program_new(Arena *arena, Graph *graph, ScheduleKind schedule);
/* A copy to which columns and steps may be added. */
Program *program_copy(Arena *arena, const Program *original);

/* Returns its leaf. */
Expr program_add_column(Program *program, Type type, Column column);
Expr program_add_operand(Program *program, Operand operand);
/* Returns a stage that runs it. */
Stage program_add_step(Program *program, Step step, bool for_tile);
/* Lets a run-time index reach these columns. */
void program_join_array(Program *program, size_t first, size_t count);
/* The narrowest kind of cell that holds such values. */
CellKind cell_for(Type type, Interval range);
/* With ticks, once all columns are there: gives each its cell. */
void program_lay_out_cells(Program *program);
/* Asserts what every back end relies on, of a finished program. */
void program_assert_sound(const Program *program);

static inline Expr column_leaf(const Program *program, size_t column) {
    return program->columns.at[column].leaf;
}

static inline int passage_field(const JobProgram *jobs, size_t passage, size_t field) {
    return jobs->table.at[(size_t)jobs->plan.passages_at + passage * PASSAGE_FIELDS + field];
}

static inline Step *stage_step(const Program *program, const Stage *stage) {
    return &program->steps.at[stage->step].step;
}

/* All quantiles of a tally are given the same values, so only the first puts them in its
 * histogram. */
bool feeds_histogram(const Model *model, size_t total);
/* Numbers of a sequence, by the law of a random leaf. */
void draw_leaf(Expr leaf, Sequence sequence, size_t first, size_t count, double *out);
/* Whether `e` is `state < high`, for a state that is never negative and its own upper bound. */
bool is_below_top(const Program *program, Expr e);
/* What the column's storage must hold: its own range, or that of its whole array. */
Interval column_range(const Program *program, size_t column);
/* For each step, how often it runs in a mean turn. With timers all arms count alike. */
double *step_frequencies(Arena *arena, const Program *program);
/* Operations of one lane in a mean turn, of the steps that are `for_tile` or of the others. */
double program_turn_cost(Arena *arena, const Program *program, bool for_tile);
