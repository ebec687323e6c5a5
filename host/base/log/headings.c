/* What the name of a column says of its cells. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/log/reading.h"

static const char *const DATE_WORDS[] = {"date", "datum", "fecha", "tanggal", NULL};
static const char *const TIME_WORDS[] = {"time", "uhrzeit", "zeit", "hora", "heure",
                                         "tijd", "waktu",   "jam",  NULL};

/* "Start date" and "startDate" have the word, and "candidate" has not. */
static bool has_whole_word(const char *name, const char *word) {
    for (const char *at = name; (at = strcasestr(at, word)); at++) {
        bool begins = at == name || !isalpha((unsigned char)at[-1]) ||
                      (isupper((unsigned char)*at) && islower((unsigned char)at[-1]));
        if (begins && !islower((unsigned char)at[strlen(word)])) return true;
    }
    return false;
}

bool names_a_day_of_month(const char *name) {
    return is_any_of(name, (const char *[]){"day", "day of month", "day of the month", NULL});
}

bool names_a_weekday(const char *name) {
    return is_any_of(name, (const char *[]){"weekday", "day of week", "day of the week", NULL});
}

bool names_a_date(const char *name) {
    for (const char *const *word = DATE_WORDS; *word; word++)
        if (has_whole_word(name, *word)) return true;
    return names_a_day_of_month(name);
}

bool names_a_birth(const char *name) {
    for (const char *const *word = (const char *[]){"birth", "dob", "born", "geburt", NULL}; *word;
         word++)
        if (strcasestr(name, *word)) return true;
    return false;
}

/* The name without the first of the words that it has; NULL if it has none. */
static const char *without_word(Arena *arena, const char *name, const char *const *words) {
    for (; *words; words++) {
        const char *at = strcasestr(name, *words);
        if (at) return format(arena, "%.*s%s", (int)(at - name), name, at + strlen(*words));
    }
    return NULL;
}

bool are_a_pair(Arena *arena, const char *date, const char *time) {
    const char *of_date = without_word(arena, date, DATE_WORDS);
    const char *of_time = without_word(arena, time, TIME_WORDS);
    return of_date && of_time && same_column_name(of_date, of_time);
}

/* The unit that ends a name such as "Talk (s)" or "duration_sec", or NULL. */
static const char *unit_in(const char *name) {
    static const struct {
        const char *unit, *words[5], *in_brackets;
    } units[] = {{"milliseconds", {"ms", "msec", "millis", "milliseconds"}},
                 {"seconds", {"s", "sec", "secs", "seconds"}},
                 {"minutes", {"mins", "minutes"}, "min"},
                 {"hours", {"hrs", "hours"}, "h"}};
    size_t end = strlen(name);
    bool is_bracketed = end && strchr(")]", name[end - 1]);
    end -= is_bracketed;
    size_t start = end;
    while (start && isalpha((unsigned char)name[start - 1]))
        if (isupper((unsigned char)name[--start]) && start &&
            islower((unsigned char)name[start - 1]))
            break;
    char word[16] = "";
    if (end - start >= sizeof word || has_whole_word(name, "per") || strchr(name, '/')) return NULL;
    memcpy(word, name + start, end - start);
    if (!start && end == 1) return NULL;
    for (size_t i = 0; i < LENGTH(units); i++) {
        const char *in_brackets = is_bracketed ? units[i].in_brackets : NULL;
        if (is_any_of(word, units[i].words) || (in_brackets && !strcasecmp(word, in_brackets)))
            return units[i].unit;
    }
    return NULL;
}

void warn_of_named_unit(Reading *reading, size_t column) {
    const char *name = reading->sheet->header[column], *unit = unit_in(name);
    if (!unit || reading->unit == 0 || seconds_in(unit) == reading->unit) return;
    warn(reading,
         "the numbers in column '%s' are read as %s, though its name says %s; add format = \"%s\" "
         "for that, or format = \"number\" to keep this",
         name, reading->request->unit, unit, unit);
}
