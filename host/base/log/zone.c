/* The offsets of named time zones. The C library applies a zone only by changing the environment of
 * the whole process, so the system's files of zones are read here (RFC 8536). */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/log/moment.h"
#include "base/source.h"

enum { HEADER_BYTES = 44, TYPE_BYTES = 6, LARGEST_FILE = 1 << 20 };

/* IST is left out, as India, Ireland and Israel all use it. CST and BST are the American and the
 * British ones. */
static const struct {
    const char *name;
    double hours;
} SHORT_NAMES[] = {{"WET", 0},   {"WEST", 1},   {"BST", 1},     {"CET", 1},    {"CEST", 2},
                   {"MEZ", 1},   {"MESZ", 2},   {"EET", 2},     {"EEST", 3},   {"MSK", 3},
                   {"SAST", 2},  {"HKT", 8},    {"SGT", 8},     {"JST", 9},    {"KST", 9},
                   {"AWST", 8},  {"ACST", 9.5}, {"ACDT", 10.5}, {"AEST", 10},  {"AEDT", 11},
                   {"NZST", 12}, {"NZDT", 13},  {"NST", -3.5},  {"NDT", -2.5}, {"AST", -4},
                   {"ADT", -3},  {"EST", -5},   {"EDT", -4},    {"CST", -6},   {"CDT", -5},
                   {"MST", -7},  {"MDT", -6},   {"PST", -8},    {"PDT", -7},   {"AKST", -9},
                   {"AKDT", -8}, {"HST", -10}};

/* When the clocks change each year: week 5 is the last, and weekday 0 is Sunday. */
typedef struct {
    long month, week, weekday;
    double seconds;
} Change;

typedef struct {
    size_t count; /* of the listed changes */
    const unsigned char *times, *type_numbers, *types;
    /* What holds after the last of them. */
    double standard, summer;
    Change begins, ends;
    bool has_rule;
} Zone;

static int64_t big_endian(const unsigned char *at, size_t bytes) {
    uint64_t value = *at & 0x80 ? ~(uint64_t)0 : 0;
    for (size_t i = 0; i < bytes; i++) value = value << 8 | at[i];
    return (int64_t)value;
}

typedef struct {
    size_t changes, types, bytes;
} Block;

static Block block_at(const unsigned char *header, size_t time_bytes) {
    enum { UT, STANDARD, LEAPS, CHANGES, TYPES, LETTERS, COUNTS };
    size_t n[COUNTS];
    for (size_t i = 0; i < COUNTS; i++) n[i] = (uint32_t)big_endian(header + 20 + 4 * i, 4);
    return (Block){n[CHANGES], n[TYPES],
                   HEADER_BYTES + n[CHANGES] * (time_bytes + 1) + n[TYPES] * TYPE_BYTES +
                       n[LETTERS] + n[LEAPS] * (time_bytes + 4) + n[STANDARD] + n[UT]};
}

static long number_after_mark(char **at) { return **at ? strtol(*at + 1, at, 10) : 0; }

/* [ SIGN ] h [ ":" mm ] */
static double read_hours(char **at) {
    double sign = **at == '-' ? -1 : 1, seconds = fabs((double)strtol(*at, at, 10)) * HOUR;
    if (**at == ':') seconds += (double)number_after_mark(at) * MINUTE;
    return sign * seconds;
}

static void skip_name(char **at) { *at += strcspn(*at, **at == '<' ? ">" : "+-0123456789,\n"); }

/* ",M" month "." week "." weekday [ "/" hours ] */
static bool read_change(char **at, Change *change) {
    if (strncmp(*at, ",M", 2) != 0) return false;
    ++*at;
    change->month = number_after_mark(at);
    change->week = number_after_mark(at);
    change->weekday = number_after_mark(at);
    change->seconds = 2 * HOUR;
    if (**at != '/') return true;
    ++*at;
    change->seconds = read_hours(at);
    return true;
}

/* As in "CET-1CEST,M3.5.0,M10.5.0/3", where an offset counts westwards. */
static void read_rule(char *at, Zone *zone) {
    skip_name(&at);
    at += *at == '>';
    zone->standard = -read_hours(&at);
    skip_name(&at);
    at += *at == '>';
    zone->summer = *at == ',' ? zone->standard + HOUR : -read_hours(&at);
    zone->has_rule = read_change(&at, &zone->begins) && read_change(&at, &zone->ends);
}

/* NULL if the system has no such zone. The name has no dots, so it cannot leave the folder. */
static const Zone *load_zone(Arena *arena, const char *name) {
    const char *folder = getenv("TZDIR") ? getenv("TZDIR") : "/usr/share/zoneinfo";
    Text file = text_new(arena);
    if (!read_file(format(arena, "%s/%s", folder, name), LARGEST_FILE, &file)) return NULL;
    const unsigned char *bytes = (const unsigned char *)file.at;
    if (file.length < HEADER_BYTES || memcmp(bytes, "TZif", 4) != 0) return NULL;
    /* The first block has times of 32 bits, and the second the same in 64. */
    size_t second = block_at(bytes, 4).bytes;
    if (second + HEADER_BYTES > file.length) return NULL;
    Block block = block_at(bytes + second, 8);
    if (!block.types || second + block.bytes >= file.length) return NULL;
    Zone *zone = NEW(arena, Zone, 1);
    zone->count = block.changes;
    zone->times = bytes + second + HEADER_BYTES;
    zone->type_numbers = zone->times + 8 * block.changes;
    zone->types = zone->type_numbers + block.changes;
    for (size_t i = 0; i < block.changes; i++)
        if (zone->type_numbers[i] >= block.types) return NULL;
    read_rule(file.at + second + block.bytes + 1, zone);
    return zone;
}

/* In local seconds since 1970. */
static double time_of_change(Change change, int year) {
    double first, day;
    day_of_date(year, (int)change.month, 1, &first);
    long first_weekday = ((long)first % 7 + 11) % 7; /* 1970 began on a Thursday */
    long date = 1 + (change.weekday - first_weekday + 7) % 7 + 7 * (change.week - 1);
    if (!day_of_date(year, (int)change.month, (int)date, &day)) day -= 7;
    return day * DAY + change.seconds;
}

static double offset_by_rule(const Zone *zone, double utc) {
    struct tm parts;
    if (!gmtime_r(&(time_t){(time_t)utc}, &parts)) return zone->standard;
    double begins = time_of_change(zone->begins, 1900 + parts.tm_year) - zone->standard;
    double ends = time_of_change(zone->ends, 1900 + parts.tm_year) - zone->summer;
    bool is_summer = begins < ends ? utc >= begins && utc < ends : utc >= begins || utc < ends;
    return is_summer ? zone->summer : zone->standard;
}

static double offset_at(const Zone *zone, double utc) {
    size_t past = 0;
    for (size_t end = zone->count; past < end;) {
        size_t middle = (past + end) / 2;
        if ((double)big_endian(zone->times + 8 * middle, 8) <= utc) past = middle + 1;
        else end = middle;
    }
    if (past == zone->count && zone->has_rule) return offset_by_rule(zone, utc);
    size_t type = past ? zone->type_numbers[past - 1] : 0;
    return (double)big_endian(zone->types + TYPE_BYTES * type, 4);
}

/* An hour that the clocks show twice is taken as the first, and one that they skip as if they had
 * not changed yet. */
static ZoneOutcome apply_region(const Zone *zone, Moment *moment) {
    double local = moment->day * DAY + moment->seconds;
    double before = offset_at(zone, local - DAY), after = offset_at(zone, local + DAY);
    bool fits_before = offset_at(zone, local - before) == before;
    bool fits_after = offset_at(zone, local - after) == after;
    moment->seconds -= fits_after && !fits_before ? after : before;
    moment->zone = NULL;
    return before != after && fits_before && fits_after ? ZONE_HOUR_REPEATS : ZONE_APPLIED;
}

ZoneOutcome apply_zone(Map *zones, Moment *moment) {
    const char *name = moment->zone;
    size_t length = moment->zone_length;
    for (size_t i = 0; length <= 4 && i < LENGTH(SHORT_NAMES); i++) {
        if (strncmp(SHORT_NAMES[i].name, name, length) != 0 || SHORT_NAMES[i].name[length])
            continue;
        moment->seconds -= SHORT_NAMES[i].hours * HOUR;
        moment->zone = NULL;
        return ZONE_APPLIED;
    }
    if (!memchr(name, '/', length)) return ZONE_UNKNOWN;
    MapValue *known = map_put(zones, name, length);
    if (!known->pointer)
        known->pointer = load_zone(zones->arena, arena_copy(zones->arena, name, length));
    return known->pointer ? apply_region(known->pointer, moment) : ZONE_UNKNOWN;
}
