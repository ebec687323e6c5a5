/* Writes a calendar's moves as C. One design's slots are the fields of a Lane; those of many are a Tile's arrays. */
#include "codegen/compile.h"
#include "codegen/cache.h"
#include "codegen/compiler.h"
#include "codegen/emit.h"
#include "codegen/scalar.h"
#include "model/walk.h"

#include <string.h>

extern const char FRAME_CALL[], FRAME_EVENTS[], FRAME_SLOTS[];

enum { MOST_SOURCE_BYTES = 4 << 20, MOST_TILE_SLOTS = 200 };

typedef struct {
    Writer writer;
    Calendar *calendar;
    Text out;
    bool tiled;    /* whether a state leaf is of lane `l` */
    bool *in_tile; /* the slots that tiled moves touch */
} Author;

static const char *lane_slot(Author *author, size_t slot) {
    const Calendar *calendar = author->calendar;
    if (calendar->slots.at[slot].indexed) return format(author->writer.arena, "call->record[%zu]", slot);
    if (slot - calendar->due < calendar->totals - calendar->due)
        return format(author->writer.arena, "DUE[%zu]", slot - calendar->due);
    return format(author->writer.arena, "lane->s%zu", slot);
}

static const char *element(Author *author, size_t first, const char *index) {
    return format(author->writer.arena, author->tiled ? "RECORD(l)[%zu + %s]" : "call->record[%zu + %s]", first, index);
}

static const char *slot_text(Author *author, size_t slot) {
    if (!author->tiled) return lane_slot(author, slot);
    if (author->calendar->slots.at[slot].indexed) return element(author, slot, "0");
    author->in_tile[slot] = true;
    return format(author->writer.arena, "tile->s%zu[l]", slot);
}

static const char *variate_text(Author *author, size_t number, const char *row) {
    Variate variate = author->calendar->variates.at[number];
    return format(author->writer.arena, "VARIATE(%zu, %s, %zu, %zu)", variate.supply, row,
                  author->calendar->supplies.at[variate.supply].columns.count, variate.column);
}

static size_t row_slot(const Calendar *calendar, size_t variate) {
    return calendar->supplies.at[calendar->variates.at[variate].supply].row;
}

static const char *leaf_text(Writer *writer, Expr leaf, const char *index) {
    Author *author = writer->data;
    switch (leaf->op) {
    case OP_NOW: return "time";
    case OP_SPAN: return "span";
    case OP_LOAD: return element(author, leaf->index, index);
    case OP_PARAMETER: return format(writer->arena, "nominal%u", leaf->index);
    case OP_STATE: return slot_text(author, leaf->index);
    default:
        if (!author->tiled)
            return variate_text(author, leaf->index, lane_slot(author, row_slot(author->calendar, leaf->index)));
        return format(writer->arena, author->calendar->matching ? "variate%u" : "variate%u[l]", leaf->index);
    }
}

static void write_move(Author *author, const Move *move, int indent) {
    Writer *writer = &author->writer;
    Text *out = &author->out;
    emit(out, indent++, "{");
    write_values(writer, out, indent, move_roots(writer->arena, move));
    EACH (check, move->checks) emit(out, indent, "if (%s) return 0;", value_text(writer, check->fails));
    EACH (update, move->updates)
        emit(out, indent, "%s = %s;", slot_text(author, update->state), value_text(writer, update->value));
    EACH (store, move->stores)
        emit(out, indent, "if (%s) %s = %s;", value_text(writer, store->when),
             element(author, store->first, index_text(writer, store->index, store->count)),
             value_text(writer, store->value));
    EACH (update, move->updates)
        if (!author->tiled && author->calendar->slots.at[update->state].supply)
            emit(out, indent, "KEEP_SUPPLIED(%zu, %s);", author->calendar->slots.at[update->state].supply - 1,
                 lane_slot(author, update->state));
    emit(out, indent - 1, "}");
}

/* What all followers share is read once, outside their loop. */
static void write_following(Author *author, const Move *move, int indent) {
    Writer *writer = &author->writer;
    Exprs roots = move_roots(writer->arena, move), nodes = walk(writer->arena, roots.at, roots.count);
    emit(&author->out, indent++, "{");
    EACH (node, nodes) {
        Expr e = *node;
        if (e->op == OP_PARAMETER)
            emit(&author->out, indent, "const %s nominal%u = %s;", ctype_name(ctype_of(writer, e)), e->index,
                 lane_slot(author, e->index));
        if (e->op == OP_OPERAND)
            emit(&author->out, indent, "const %s variate%u = %s;", ctype_name(ctype_of(writer, e)), e->index,
                 variate_text(author, e->index, lane_slot(author, row_slot(author->calendar, e->index))));
    }
    author->tiled = true;
    writer->narrowest = C_U8;
    emit(&author->out, indent, "EACH_LANE");
    write_move(author, move, indent);
    author->tiled = false;
    writer->narrowest = C_I32;
    emit(&author->out, indent - 1, "}");
}

static void write_followers(Author *author) {
    const Calendar *calendar = author->calendar;
    Text *out = &author->out;
    emit(out, 0, "INLINED void watch_followers(Call *call, Lane *lane, Tile *tile, int span) {");
    if (calendar->matching) write_following(author, &calendar->matching->watch, 1);
    for (size_t e = 0; calendar->matching && e < calendar->model->events.count; e++)
        if (calendar->fresh[e]) emit(out, 1, "%s = 0;", lane_slot(author, calendar->fresh[e]));
    emit(out, 0, "}\n\nSHARED void flush_followers(Call *call, Tile *tile) {");
    author->tiled = true;
    for (size_t i = 0; calendar->matching && i < calendar->matching->tallies.count; i++) {
        Tally tally = calendar->matching->tallies.at[i];
        const char *narrow = slot_text(author, tally.slot);
        emit(out, 1, "EACH_LANE %s += %s, %s = 0;", slot_text(author, calendar->totals + tally.total), narrow, narrow);
    }
    author->tiled = false;
    emit(out, 0, "}\n");
}

static void write_moves(Author *author) {
    const Calendar *calendar = author->calendar;
    Text *out = &author->out;
    emit(out, 0, "INLINED void pass_time(Call *call, Lane *lane, double time) {");
    write_move(author, &calendar->pass, 1);
    emit(out, 0, "}\n\nINLINED int settle(Call *call, Lane *lane) {");
    write_move(author, &calendar->settle, 1);
    emit(out, 1,
         "return 1;\n}\n\nINLINED int fire(Call *call, Lane *lane, Tile *tile, int event) {\n    switch (event) {");
    bool settles_all = false;
    for (size_t e = 0; e < calendar->model->events.count; e++) {
        emit(out, 1, "case %zu: /* %s */", e, comment_text(author->writer.arena, calendar->model->events.at[e].name));
        if (calendar->matching) write_following(author, &calendar->matching->follow[e], 2);
        write_move(author, &calendar->fire[e], 2);
        emit(out, 2, "MARK(PART_CALENDAR);");
        if (calendar->after[e] != &calendar->settle) write_move(author, calendar->after[e], 2);
        emit(out, 2, calendar->after[e] != &calendar->settle ? "return 1;" : "break;");
        settles_all |= calendar->after[e] == &calendar->settle;
    }
    emit(out, 1, "default: __builtin_unreachable();\n    }\n    return %s;\n}\n",
         settles_all ? "settle(call, lane)" : "1");
}

static void write_lockstep(Author *author, const Lockstep *lockstep) {
    const Calendar *calendar = author->calendar;
    Text *out = &author->out;
    author->tiled = true;
    emit(out, 0, "INLINED void run_lockstep(Call *call, Tile *tile) {\n    const double time = call->limit;");
    const char *moving = slot_text(author, lockstep->moving);
    emit(out, 1, "EACH_LANE %s = l < call->lanes && %s;", moving, slot_text(author, calendar->running));
    emit(out, 1, "for (int budget = call->budget, any = 1; any && budget > 0; budget -= LOCKSTEP_RUN) {");
    for (size_t s = 0; s < calendar->supplies.count; s++) {
        const char *row = slot_text(author, calendar->supplies.at[s].row);
        emit(out, 2, "{\n            int last = 0;\n            EACH_LANE last = %s > last ? %s : last;", row, row);
        emit(out, 3,
             "if (last + LOCKSTEP_RUN >= call->windows[%zu].end && !call->supply(call, %zu, last + LOCKSTEP_RUN, 1)) "
             "return;\n        }",
             s, s);
    }
    emit(out, 2, "for (int run = 0; run < LOCKSTEP_RUN; run++) {");
    for (size_t v = 0; v < calendar->variates.count; v++)
        emit(out, 3, "double variate%zu[TILE] ALIGNED;\n            EACH_LANE variate%zu[l] = %s;", v, v,
             variate_text(author, v, slot_text(author, row_slot(calendar, v))));
    for (int i = 0; i < 2; i++) {
        emit(out, 3, "EACH_LANE");
        write_move(author, i ? &lockstep->fire : &lockstep->settle, 3);
    }
    emit(out, 2, "}\n        any = 0;\n        EACH_LANE any |= %s;\n    }\n}\n", moving);
    author->tiled = false;
}

static bool in_lane(const Calendar *calendar, size_t slot) {
    return !calendar->slots.at[slot].indexed && slot - calendar->due >= calendar->totals - calendar->due;
}

static void write_types(Author *author, Text *out) {
    const Calendar *calendar = author->calendar;
    for (int tiled = 0; tiled < 2; tiled++) {
        author->writer.narrowest = tiled && calendar->matching ? C_U8 : C_I32;
        emit(out, 0, "typedef struct {\n    %s;", tiled ? "int moves, spans" : "double *dues");
        for (size_t s = 0; s < calendar->slots.count; s++)
            if (tiled ? author->in_tile[s] : in_lane(calendar, s))
                emit(out, 1, "%s s%zu%s; /* %s */", ctype_name(ctype_of(&author->writer, slot_leaf(calendar, s))), s,
                     tiled ? "[TILE] ALIGNED" : "", comment_text(out->arena, calendar->slots.at[s].name));
        emit(out, 0, "} %s;\n", tiled ? "Tile" : "Lane");
    }
}

/* Lanes past the last are copies of it, and are not stored. */
static void move_tile(Author *author, bool storing) {
    emit(&author->out, 1, storing ? "for (int l = 0; l < call->lanes; l++) {" : "EACH_LANE {");
    emit(&author->out, 2, "ONE_AT_A_TIME;");
    for (size_t s = 0; s < author->calendar->slots.count; s++)
        if (author->in_tile[s])
            emit(&author->out, 2, storing ? "RECORD(l)[%zu] = tile->s%zu[l];" : "tile->s%zu[l] = RECORD(l)[%zu];", s,
                 s);
    emit(&author->out, 1, "}");
}

static void write_entry(Author *author, const Lockstep *lockstep) {
    const Calendar *calendar = author->calendar;
    Text *out = &author->out;
    text_print(out, "%s\nstatic CallOutcome run(Call *call) {\n    Lane own = {call->record + %zu}, *lane = &own;\n",
               FRAME_EVENTS, calendar->due);
    for (size_t s = 0; s < calendar->slots.count; s++)
        if (in_lane(calendar, s)) emit(out, 1, "lane->s%zu = call->record[%zu];", s, s);
    for (size_t s = 0; s < calendar->supplies.count; s++)
        emit(out, 1,
             "if (lane->s%zu < call->windows[%zu].first || lane->s%zu >= call->windows[%zu].end) call->supply(call, "
             "%zu, lane->s%zu, 0);",
             calendar->supplies.at[s].row, s, calendar->supplies.at[s].row, s, s, calendar->supplies.at[s].row);
    emit(out, 1,
         calendar->matching ? "Tile followers, *tile = &followers;\n    tile->moves = tile->spans = 0;"
                            : "Tile *tile = 0;");
    if (calendar->matching) move_tile(author, false);
    emit(out, 1, "CallOutcome outcome = run_lane(call, lane, tile);\n    MARK(PART_OTHER);");
    if (calendar->matching) emit(out, 1, "flush_followers(call, tile);"), move_tile(author, true);
    for (size_t s = 0; s < calendar->slots.count; s++)
        if (in_lane(calendar, s) && !calendar->slots.at[s].setting)
            emit(out, 1, "call->record[%zu] = lane->s%zu;", s, s);
    emit(out, 1, "return outcome;\n}\n\nstatic CallOutcome lockstep(Call *call) {");
    if (lockstep) {
        emit(out, 1, "Tile lanes, *tile = &lanes;");
        move_tile(author, false);
        emit(out, 1, "run_lockstep(call, tile);");
        move_tile(author, true);
    }
    emit(out, 1,
         "return CALL_PAUSED;\n}\n\nvoid stdclock_calendar(CallOutcome (**functions)(Call *)) { functions[0] = run, "
         "functions[1] = lockstep; }");
}

static void write_definitions(Author *author, Text *out, bool profiled, size_t granule) {
    const Calendar *calendar = author->calendar;
    const Matching *matching = calendar->matching;
    text_print(out, "/* An event calendar, generated by stdclock. */\n\n%s\n%s\n%s\n", FRAME_PRELUDE_C, FRAME_MATHS,
               FRAME_CALL);
    emit(out, 0, "#define TILE %s\n#define GRANULE %zu", matching ? "FOLLOWING_LANES" : "LOCKSTEP_LANES", granule);
    emit(out, 0, "#define EVENTS %zu\n#define SLOTS %zu\n#define LONGEST_SPAN %d", calendar->model->events.count,
         calendar->slots.count, matching ? matching->longest_span : 1);
    emit(out, 0, "#define NOW lane->s%zu\n#define RUNNING lane->s%zu\n#define FOLLOWING %d\n#define PROFILED %d",
         calendar->now, calendar->running, matching != NULL, profiled);
    for (size_t t = 0; t < author->writer.tables.count; t++) emit(out, 0, "#define table%zu call->tables[%zu]", t, t);
    text_print(out, "\n%s\n%s\n", FRAME_WHOLE, FRAME_SLOTS);
}

Compiled calendar_compile(Arena *arena, Calendar *calendar, const Lockstep *lockstep, bool profiled) {
    Arena *scratch = arena_child(arena);
    Author author = {{scratch, &calendar->ranges, C_I32, leaf_text, &author, .names = map_new(scratch)},
                     calendar,
                     text_new(scratch),
                     false,
                     NEW(scratch, bool, calendar->slots.count)};
    write_followers(&author);
    write_moves(&author);
    if (lockstep) write_lockstep(&author, lockstep);
    write_entry(&author, lockstep);
    size_t tile_slots = 0;
    bool indexed = false;
    for (size_t s = 0; s < calendar->slots.count; s++)
        tile_slots += author.in_tile[s], indexed |= calendar->slots.at[s].indexed;
    if (author.out.length > MOST_SOURCE_BYTES || (calendar->matching && tile_slots > MOST_TILE_SLOTS))
        fail(arena, STDCLOCK_LIMIT, "the model is too large to compile");
    Text source = text_new(scratch);
    write_definitions(&author, &source, profiled, indexed ? 1 : 64);
    write_types(&author, &source);
    text_append(&source, author.out.at, author.out.length);
    show_kernel(source.at);
    CalendarFunction *functions[2];
    ((void (*)(CalendarFunction **))compile_function(arena, source.at, "stdclock_calendar", false))(functions);
    Compiled compiled = {functions[0], lockstep ? functions[1] : NULL,
                         NEW(arena, const double *, author.writer.tables.count)};
    for (size_t t = 0; t < author.writer.tables.count; t++) compiled.tables[t] = author.writer.tables.at[t]->values;
    arena_free(scratch);
    return compiled;
}
