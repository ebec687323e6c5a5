/* Finds out from its number format what each style of a workbook shows. */
#include "base/workbook/styles.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/map.h"

/* Formats that a workbook need not spell out. Those from 27 on, but for 45 to 47, are East Asian
 * and Thai. */
static Style built_in(size_t format) {
    enum { HOURS_AND_MINUTES = 20 };
    if (format == HOURS_AND_MINUTES) return (Style){SHOWS_CLOCK, .hides_seconds = true};
    static const struct {
        size_t first, last;
        Shows shows;
    } ranges[] = {
        {14, 17, SHOWS_DATE},          {18, 21, SHOWS_CLOCK},   {22, 22, SHOWS_DATE_AND_TIME},
        {27, 31, SHOWS_DATE},          {32, 35, SHOWS_CLOCK},   {36, 36, SHOWS_DATE},
        {45, 45, SHOWS_CLOCK},         {46, 46, SHOWS_ELAPSED}, {47, 47, SHOWS_CLOCK},
        {50, 58, SHOWS_DATE},          {71, 74, SHOWS_DATE},    {75, 76, SHOWS_CLOCK},
        {77, 77, SHOWS_DATE_AND_TIME}, {78, 78, SHOWS_CLOCK},   {79, 79, SHOWS_ELAPSED},
        {80, 80, SHOWS_CLOCK},         {81, 81, SHOWS_DATE}};
    for (size_t i = 0; i < LENGTH(ranges); i++)
        if (format >= ranges[i].first && format <= ranges[i].last) return (Style){ranges[i].shows};
    return (Style){SHOWS_NUMBER};
}

/* What the first section of a format has places for. */
typedef struct {
    bool year, day, month_or_minute, hour_or_second, elapsed, digit;
} Places;

static const char *past(const char *at, char end) {
    const char *found = strchr(at, end);
    return found ? found + 1 : at + strlen(at);
}

/* Takes one code or literal, and returns what follows it. */
static const char *take_code(const char *at, Places *places) {
    if (!strncasecmp(at, "general", 7)) {
        places->digit = true;
        return at + 7;
    }
    char code = (char)tolower((unsigned char)*at++);
    if (code == '"') return past(at, '"');
    if (strchr("\\_*", code)) return at + (*at != 0);
    if (code == '[') {
        size_t letters = strspn(at, "hmsHMS");
        places->elapsed |= letters && at[letters] == ']';
        return past(at, ']');
    }
    /* Zeros after the seconds are their fraction. */
    if (strchr(".,", code) && (places->hour_or_second || places->elapsed))
        return at + strspn(at, "0");
    places->year |= code == 'y';
    places->day |= code == 'd';
    places->month_or_minute |= code == 'm';
    places->hour_or_second |= code == 'h' || code == 's';
    places->digit |= strchr("0#?", code) != NULL;
    return at;
}

static Style style_of_format(const char *code) {
    enum { MOST_DIGITS = 20 };
    size_t zeros = strspn(code, "0");
    if (!code[zeros] && zeros <= MOST_DIGITS) return (Style){SHOWS_NUMBER, (int)zeros};
    size_t length = strcspn(code, ";");
    bool is_plain = length == strlen("h:mm") || length == strlen("hh:mm");
    if (is_plain && (!strncasecmp(code, "h:mm", length) || !strncasecmp(code, "hh:mm", length)))
        return (Style){SHOWS_CLOCK, .hides_seconds = true};
    Places places = {0};
    while (*code && *code != ';') code = take_code(code, &places);
    if (places.elapsed) return (Style){SHOWS_ELAPSED};
    if (places.digit) return (Style){SHOWS_NUMBER};
    /* Without a year, as in "d hh:mm", the days are likely to be part of a duration. */
    if (places.hour_or_second) return (Style){places.year ? SHOWS_DATE_AND_TIME : SHOWS_CLOCK};
    bool is_date = places.year || places.day || places.month_or_minute;
    return (Style){is_date ? SHOWS_DATE : SHOWS_NUMBER};
}

typedef struct {
    Arena *arena;
    bool in_formats, in_cell_styles; /* other lists have elements of the same names */
    Map formats;                     /* from a format's number to its Style */
    LIST(size_t) used;               /* the format of each style */
} Reading;

static void open_element(void *data, const char *element, const char **attributes) {
    Reading *reading = data;
    reading->in_formats |= !strcmp(element, "numFmts");
    reading->in_cell_styles |= !strcmp(element, "cellXfs");
    size_t format = 0;
    bool has_format = xml_index(xml_attribute(attributes, "numFmtId"), &format);
    if (reading->in_cell_styles && !strcmp(element, "xf"))
        PUSH(reading->arena, reading->used, format);
    if (reading->in_formats && has_format) {
        Style *style = NEW(reading->arena, Style, 1);
        *style = style_of_format(xml_attribute(attributes, "formatCode"));
        map_put(&reading->formats, &format, sizeof format)->pointer = style;
    }
}

static bool close_element(void *data, const char *element, const char *text) {
    (void)text;
    Reading *reading = data;
    if (!strcmp(element, "numFmts")) reading->in_formats = false;
    if (!strcmp(element, "cellXfs")) reading->in_cell_styles = false;
    return true;
}

Styles styles_read(Arena *arena, Package *package, const char *part) {
    Reading reading = {arena, .formats = map_new(arena)};
    package_read(package, part, (XmlReader){open_element, close_element, &reading});
    Styles styles = {0};
    EACH (format, reading.used) {
        const MapValue *own = map_find(&reading.formats, format, sizeof *format);
        PUSH(arena, styles, own ? *(const Style *)own->pointer : built_in(*format));
    }
    return styles;
}
