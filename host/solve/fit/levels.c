/* The values that each input took. Rows held out of a grid lie on its levels, and so say nothing of
 * what is between. */
#include "model/operators.h"
#include "solve/fit/fit.h"

#include <math.h>
#include <stdlib.h>

size_t survey_levels(Arena *arena, Input *input, double *values, size_t count) {
    size_t levels = sort_distinct(values, count);
    bool whole = true;
    for (size_t i = 0; i < levels; i++) whole &= values[i] == floor(values[i]);
    /* Where every row has a level of its own, those held out are between the others. */
    for (size_t i = 0; levels <= MOST_LEVELS && levels < count && i < levels; i++)
        PUSH(arena, input->levels, values[i]);
    if (whole && 2 * (double)levels > input->high - input->low + 2) return levels - 1;
    /* Least squares on evenly spaced levels swings between them above about twice the root of their
     * number. */
    return smaller(levels - 1, (size_t)(2 * sqrt((double)levels)));
}

bool is_between_levels(const Input *input, double value) {
    EACH (level, input->levels)
        if (fabs(value - *level) <= 1e-9 * (input->high - input->low)) return false;
    return input->levels.count && value > input->low && value < input->high;
}
