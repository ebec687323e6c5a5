/* The visitor over passages, and where each leads. */
#include "model/model.h"

static void add_part(Arena *arena, Parts *parts, const Expr *part) {
    if (*part) PUSH(arena, *parts, (Expr *)part);
}

static void add_lifetime_parts(Arena *arena, Parts *parts, const Lifetime *time) {
    add_part(arena, parts, &time->value);
    EACH (middle, time->middles) add_part(arena, parts, middle);
    EACH (branch, time->branches) {
        add_part(arena, parts, &branch->weight);
        add_part(arena, parts, &branch->stages);
        add_part(arena, parts, &branch->rate);
    }
    add_part(arena, parts, &time->shape);
    add_part(arena, parts, &time->mean);
}

Parts passage_parts(Arena *arena, const Passage *passage) {
    Parts parts = step_parts(arena, &passage->effect, true);
    EACH (local, passage->locals) add_part(arena, &parts, &local->value);
    EACH (start, passage->starts) {
        add_part(arena, &parts, &start->when);
        EACH (argument, start->arguments) add_part(arena, &parts, argument);
    }
    add_part(arena, &parts, &passage->condition);
    add_part(arena, &parts, &passage->position);
    add_part(arena, &parts, &passage->priority);
    if (passage->time) add_lifetime_parts(arena, &parts, passage->time);
    return parts;
}

Passage passage_rewritten(const Passage *passage, Rewriter *rewriter) {
    Arena *arena = rewriter->done.arena;
    Passage copy = *passage;
    copy.effect = step_copy(arena, &passage->effect);
    DETACH(arena, copy.locals);
    DETACH(arena, copy.starts);
    EACH (start, copy.starts) DETACH(arena, start->arguments);
    if (passage->time) {
        copy.time = NEW(arena, Lifetime, 1);
        *copy.time = *passage->time;
        DETACH(arena, copy.time->middles);
        DETACH(arena, copy.time->branches);
    }
    Parts parts = passage_parts(arena, &copy);
    EACH (part, parts) **part = rewrite(rewriter, **part);
    return copy;
}

bool passage_uses(Arena *arena, const Passage *passage, unsigned uses) {
    Parts parts = passage_parts(arena, passage);
    EACH (part, parts)
        if ((**part)->uses & uses) return true;
    return false;
}

Successors successors_of(const Passage *passage) {
    const size_t all[] = {passage->next, passage->otherwise, passage->refused};
    Successors successors = {0};
    for (size_t i = 0; i < LENGTH(all); i++)
        if (all[i] != NO_PASSAGE) successors.at[successors.count++] = all[i];
    return successors;
}

ResourceRange resources_of(const Passage *passage) {
    size_t fixed = fixed_resource(passage);
    if (fixed != SIZE_MAX) return (ResourceRange){fixed, fixed + 1};
    return (ResourceRange){passage->first_resource, passage->first_resource + passage->resources};
}

bool *states_changed_by_jobs(Arena *arena, const Model *model) {
    bool *is_changed = NEW(arena, bool, model->states.count);
    EACH (resource, model->jobs->resources)
        is_changed[resource->busy] = is_changed[resource->waiting] = true;
    EACH (passage, model->jobs->passages)
        EACH (statement, passage->effect.statements)
            for (size_t i = 0; statement->kind != STATEMENT_ADD && i < statement->count; i++)
                is_changed[statement->target + i] = true;
    return is_changed;
}
