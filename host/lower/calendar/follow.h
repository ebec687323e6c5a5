/* Augmented system analysis, as a pass over a calendar: its lane becomes the nominal design, and
 * the lanes of a tile follow that one's events. */
#pragma once

#include "lower/calendar/calendar.h"

/* What the host needs to know of the program that the pass leaves. */
typedef struct {
    /* Followers count time in whole units from an origin. The host sets these columns of the
     * leader, so that the longest span of units holds about so many events. */
    size_t origin, unit;
    double longest_span, events_in_a_span;
    /* A follower that fails a check keeps its number and its value here, and moves no more. */
    size_t fault, fault_value;
    Checks needed, needless;
    Expr *covered; /* for each event, whether the nominal supplies it as the follower needs it */
} Following;

/* Why augmented system analysis cannot run the model, or NULL. */
const char *following_obstacle(Analysis *analysis, Place *place);
Following *add_following(Calendar *calendar);
/* The check that a value of the column `fault`, other than 0, stands for. */
const Check *following_fault(const Following *following, double number);
