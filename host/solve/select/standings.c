/* Which designs of a stage meet the limits, and which of those may lead. */
#include <math.h>
#include <string.h>

#include "solve/select/judging.h"

/* Among many survivors, so many of the best get a pilot of their own. */
enum { VETTED = 16 };

static void leave_open(Judging *stage, const Limit *limit, double bound, size_t i, Margin margin,
                       double room) {
    double scale = stage->race->scales[limit->measure];
    double size = bound != 0 ? fabs(bound) : scale > 0 ? scale : 1;
    double doubt = isnan(room + margin.size) || !margin.is_sound ? INFINITY : margin.size / size;
    stage->judged[i] = OPEN;
    if (!(doubt > stage->doubts[i])) return;
    stage->doubts[i] = doubt;
    stage->widest[i] = margin;
    stage->rooms[i] = fabs(room);
}

static void judge_limit(Judging *stage, const Limit *limit, double bound, size_t i) {
    const MeasureEstimates *measure = &stage->estimates->measures[limit->measure];
    double sign = limit->upper ? -1 : 1, room = sign * (measure->mean[i] - bound);
    Contrast of_room = {measure, sign, i, SIZE_MAX};
    Margin above = margin_of(stage->width, of_room);
    Margin below = margin_of(stage->width, (Contrast){measure, -sign, i, SIZE_MAX});
    bool is_sound = stage->sound[i] || !is_measured(stage, limit->measure);
    bool is_exact = is_sound && above.size == 0 && fabs(room) <= 1e-13 * fabs(bound);
    bool breaks = is_exact   ? limit->strict
                  : is_sound ? room < -above.size
                             : is_lost(stage, of_room, room);
    /* What an earlier stage showed stands, while this one's estimate agrees. */
    bool meets =
        is_exact || (is_sound && room > (stage->race->standing[i] == MEETS ? 0 : below.size));
    Margin nearer = room > 0 ? below : above;
    nearer.is_sound = is_sound;
    if (breaks || (isnan(room) && stage->race->stage >= UNDEFINED_STAGES))
        stage->judged[i] = BREAKS;
    else if (!meets) leave_open(stage, limit, bound, i, nearer, room);
}

static void judge_limits(Judging *stage) {
    const Race *race = stage->race;
    for (size_t i = 0; i < race->group.count; i++) {
        bool is_infinite =
            stage->estimates->measures[stage->trials->model->objective].doubts[i] & DOUBT_INFINITE;
        stage->judged[i] = stage->estimates->unstable[i] || is_infinite ? BREAKS : MEETS;
        stage->doubts[i] = 0;
    }
    EACH (limit, stage->trials->model->limits) {
        const double *bounds = group_values(race->arena, race->group, 0, limit->bound);
        for (size_t i = 0; i < race->group.count; i++) {
            bool is_closed = stage->width.is_plain && race->standing[i] == MEETS;
            if (!is_closed && stage->judged[i] != BREAKS) judge_limit(stage, limit, bounds[i], i);
        }
    }
}

/* The best designs that are sound and meet the limits, best first. */
static size_t find_leaders(const Judging *stage, uint32_t *leaders, size_t most) {
    const double *means = stage->estimates->measures[stage->trials->model->objective].mean;
    double sign = stage->trials->sign;
    size_t count = 0;
    for (uint32_t i = 0; i < stage->race->group.count; i++) {
        if (!stage->sound[i] || stage->judged[i] != MEETS || isnan(means[i])) continue;
        size_t place = count;
        while (place && sign * means[i] > sign * means[leaders[place - 1]]) place--;
        if (place == most) continue;
        count = smaller(count + 1, most);
        memmove(leaders + place + 1, leaders + place, (count - 1 - place) * sizeof *leaders);
        leaders[place] = i;
    }
    return count;
}

/* A design that is still filling looks
 * better than it is, so one that the pilot has not run may not lead. */
size_t find_leader(Judging *stage) {
    const Race *race = stage->race;
    size_t count = race->group.count;
    uint32_t leaders[VETTED];
    size_t vetted = 0;
    if (!stage->width.is_plain) {
        bool *settled = find_settled(race, stage->sound);
        if (!is_each_piloted(race) && !stage->trials->by_replications) {
            judge_limits(stage);
            vetted = find_leaders(stage, leaders, VETTED);
            if (vetted) vet_leaders(race, leaders, vetted, settled);
        }
        for (size_t i = 0; i < count; i++) stage->sound[i] &= settled[i];
    }
    judge_limits(stage);
    if (!vetted) return find_leaders(stage, leaders, 1) ? leaders[0] : SIZE_MAX;
    for (size_t k = 0; k < vetted; k++)
        if (stage->sound[leaders[k]]) return leaders[k];
    return SIZE_MAX;
}
