/* From a part's estimate of a query to the range that its value is known to lie in. */
#include "solve/slot.h"

#include "solve/estimate/student.h"

/* The chance that `exact` may leave out of a part. */
static const double NEGLECTED = 1e-18;
/* Of a mean over replications, and far less than the share of any one. */
static const double ROUNDING = 1e-12;

/* The second rule is that of a value which never varied. */
double joint_widening(double confidence, size_t count, size_t batches) {
    if (count < 2 || batches < 2) return 1;
    double alone = 1 - confidence, shared = alone / (double)count, freedom = (double)batches - 1;
    return fmax(student_quantile(shared / 2, freedom) / student_quantile(alone / 2, freedom),
                log(shared) / log(alone));
}

bool slot_is_suspect(const Slot *slot, size_t design) {
    return slot->unstable[design] || slot->suspect[design] ||
           slot->estimates.doubts[design] & DOUBT_VERY_SLOW;
}

/* A replication that met the cap might have gone either way. */
static Enclosure sampled_enclosure(const Query *query, const Slot *slot, size_t design,
                                   double widening) {
    double mean = slot->estimates.mean[design];
    double width = widening * slot->estimates.half_width[design];
    double cut_off = slot->cut_off ? slot->cut_off[design] : 0;
    if (isnan(width) || slot_is_suspect(slot, design)) width = INFINITY;
    Enclosure enclosure = {mean, mean - width, mean + width, .is_sampled = width > 0};
    if (cut_off > 0) {
        enclosure.is_sampled = true;
        if (query->negated) enclosure.low -= widening * cut_off;
        else enclosure.high += widening * cut_off;
    }
    return enclosure;
}

/* A path that was followed to its end shows that its outcome is possible, however rare it is.
 * `may_lack` says that the chance of the goal may be short for other reasons than a miss. */
static Enclosure witnessed(const Query *query, double mean, bool may_lack) {
    double of_goal = query->negated ? 1 - mean : mean;
    bool has_met = of_goal > ROUNDING, has_missed = !may_lack && of_goal < 1 - ROUNDING;
    bool is_positive = query->negated ? has_missed : has_met;
    bool is_below_one = query->negated ? has_met : has_missed;
    return (Enclosure){NAN, is_positive ? LEAST_CHANCE : 0, is_below_one ? GREATEST_CHANCE : 1};
}

Enclosure slot_enclosure(const Slot *slot, const Query *query, size_t design, double widening) {
    double mean = slot->estimates.mean[design];
    /* A reward that is earned for ever may be a loss, so only the chain can say which it is. */
    bool is_infinite = is_surely_infinite(&slot->estimates, design) && query->kind != QUERY_TOTAL;
    Enclosure enclosure = enclosure_of(is_infinite ? INFINITY : NAN);
    if (isnan(mean) && !query->is_probability) return enclosure;
    if (!isnan(mean) && slot->is_sampled) {
        enclosure = sampled_enclosure(query, slot, design, widening);
    } else if (!isnan(mean)) {
        double error = slot->estimates.half_width[design] + (query->is_probability ? NEGLECTED : 0);
        enclosure = enclosure_solved(mean, isnan(error) ? INFINITY : error);
    }
    if (!query->is_probability) return enclosure;
    enclosure.is_chance = true;
    bool is_sampled = slot->is_sampled;
    /* A long run may owe a chance above 0 to its start. */
    if (query->kind == QUERY_STEADY) {
        enclosure.is_blind = !is_certain(enclosure) && is_sampled;
        return enclosure_within(enclosure, (Enclosure){NAN, 0, 1});
    }
    /* What a solver finds above 0 is so, but what it lacks of 1 may be only its error. */
    if (!is_sampled)
        return enclosure_within(enclosure, (Enclosure){NAN, mean > 0 ? LEAST_CHANCE : 0, 1});
    bool may_lack = slot->cut_off && slot->cut_off[design] > 0;
    return enclosure_within(enclosure, witnessed(query, mean, may_lack));
}
