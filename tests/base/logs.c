/* The times and lengths of time in logs, as people and programs write them. */
#include "base/log/log.h"
#include "support/support.h"

/* The table's column is named `c`, and the unit is the minute. */
typedef struct {
    const char *table;
    const char *values; /* as they are printed here; or, after "!", part of the error */
    const char *warning;
    LogRequest request;
} Case;

typedef Series Reader(Arena *, const Sheet *, const LogRequest *);

typedef struct {
    const Case *given;
    Reader *read;
    Series series;
} Trial;

static void try_case(void *data) {
    Trial *trial = data;
    LogRequest request = trial->given->request;
    if (!request.from && !request.column) request.column = "c";
    if (!request.unit) request.unit = "minutes";
    if (!*request.unit) request.unit = NULL;
    const Sheet *sheet = log_open(test_arena(), test_file("log.csv", trial->given->table), NULL,
                                  request.from ? request.from : request.column);
    trial->series = trial->read(test_arena(), sheet, &request);
}

static void expect_case(const Case *given, Reader *read) {
    Trial trial = {given, read};
    bool is_read = attempt(test_arena(), try_case, &trial);
    const char *error = is_read ? "" : arena_failure(test_arena())->message;
    if (given->values[0] == '!') {
        cr_expect(strstr(error, given->values + 1), "%s\ngave: %s", given->table, error);
        return;
    }
    Text values = text_new(test_arena()), said = text_new(test_arena());
    for (size_t i = 0; i < trial.series.count; i++)
        text_print(&values, "%s%.10g", i ? " " : "", trial.series.values[i]);
    EACH (warning, trial.series.warnings) text_print(&said, "%s\n", *warning);
    cr_expect(!strcmp(values.at, given->values), "%s\ngave: %s%s", given->table, values.at, error);
    cr_expect(given->warning ? strstr(said.at, given->warning) != NULL : !said.length,
              "%s\nsaid: %s", given->table, said.at);
}

#define EXPECT_CASES(read, ...)                                                                    \
    do {                                                                                           \
        const Case cases[] = {__VA_ARGS__};                                                        \
        for (size_t i = 0; i < LENGTH(cases); i++) expect_case(&cases[i], read);                   \
    } while (0)

Test(logs, each_usual_way_to_write_two_instants_gives_the_time_between_them) {
    const char *pairs[][2] = {
        {"2026-03-02T23:30:00Z", "2026-03-03T01:00:00.000Z"},
        {"2026-03-02 23:30:00+01:00", "2026-03-03 00:00:00+00"},
        {"2026-03-02 23:30:00 -0500 EST", "2026-03-03 01:00:00 -0500 EST"},
        {"2026-03-02T23:30+01:00[Europe/Paris]", "2026-03-03T01:00+01:00[Europe/Paris]"},
        {"20260302T233000", "20260303T010000"},
        {"20260302 2330", "20260303 0100"},
        {"202603022330", "202603030100"},
        {"20260302233000", "20260303010000"},
        {"17-04-2024 23.30", "18-04-2024 1.00"},
        {"17.04.2024 23h30", "18.04.2024 01h00"},
        {"4/17/24 11:30 PM", "4/18/24 1:00 a.m."},
        {"11:30 PM 4/17/2024", "1 AM 4/18/2024"},
        {"\"March 2, 2026 at 11:30 PM PST\"", "\"March 3, 2026 at 1:00 AM PST\""},
        {"[10/Oct/2000:23:30:00 -0700]", "[11/Oct/2000:01:00:00 -0700]"},
        {"\"Mon, 02 Mar 2026 23:30:00 GMT\"", "\"Tue, 03 Mar 2026 01:00:00 GMT\""},
        {"Mon Mar  2 23:30:00 2026", "Tue Mar  3 01:00:00 2026"},
        {"Mon Mar 02 23:30:00 +0000 2026", "Tue Mar 03 01:00:00 +0000 2026"},
        {"Mon Mar 02 2026 23:30:00 GMT+0100 (CET)", "Tue Mar 03 2026 01:00:00 GMT+0100 (CET)"},
        {"Dec 31 23:30:00", "Jan  1 01:00:00"},
        {"02MAR2026:23:30:00", "03MAR2026:01:00:00"},
        {"28-FEB-2026 11.30.00.000000 PM", "01-MAR-2026 01.00.00.000000 AM"},
        {"1772494200", "1772499600"},
        {"1772494200250", "1772499600250"},
        {"1772494200.125", "1772499600.125"},
        {"1772494200000000000", "1772499600000000000"},
        {"23:30:00", "25:00:00"},
        {"08:00 IST", "09:30 IST"},
        {"0 days 23:30:00", "1 days 01:00:00"},
        /* The clocks go forward between these. */
        {"2026-03-08 01:00 EST", "2026-03-08 03:30 EDT"},
        {"2026-03-29 00:30 GMT", "2026-03-29 03:00 BST"},
        {"2026-03-08 01:00 America/New_York", "2026-03-08 03:30 America/New_York"},
        {"2050-03-27 01:00 Europe/Berlin", "2050-03-27 03:30 Europe/Berlin"},
        {"2050-10-02 01:00 Australia/Sydney", "2050-10-02 03:30 Australia/Sydney"}};
    for (size_t i = 0; i < LENGTH(pairs); i++)
        for (int last = 0; last < 2; last++)
            expect_case(&(Case){TEXT("c\n%s\n%s\n", pairs[i][!last], pairs[i][last]), "0 90"},
                        log_instants);
}

Test(logs, a_format_reads_what_cannot_be_guessed) {
    EXPECT_CASES(
        log_instants, {"c\n0930\n950\n1100\n", "0 20 90", NULL, {.format = "hhmm"}},
        {"c\n93000\n110030\n", "0 90.5", NULL, {.format = "%H%M%S"}},
        {"c\n8.4\n9\n9.05\n", "0 20 25", NULL, {.format = "hh.mm"}},
        {"c\n04:30\n65:00\n", "0 60.5", NULL, {.format = "mm:ss"}},
        {"c\n46083.33333\n46083.375\n46083.41667\n", "0 60 120", NULL, {.format = "spreadsheet"}},
        {"c\n0.9791666667\n0.0416666667\n", "0 90", NULL, {.format = "spreadsheet"}},
        {"c\n30\n90\n", "0.5 1.5", NULL, {.format = "seconds"}},
        {"c\n1000\n61000\n", "0 1", NULL, {.format = "unix-ms"}},
        {"c\n1772494200\n", "1772494200", NULL, {.format = "number"}},
        {"c\n01/02/26 8:00\n02/02/26 8:00\n", "0 1440", NULL, {.format = "dd/mm/yy hh:mm"}},
        {"c\n01/02/26 8:00\n2026-02-02 08:00:00\n", "0 1440", NULL, {.format = "%d/%m/%y %H:%M"}},
        {"c\n2/28 11:59:30.0 PM\n3/1 12:00:00 AM\n",
         "0 0.5",
         NULL,
         {.format = "m/d h:mm:ss.000 AM/PM"}},
        {"c\n2024_059_23\n2024_061_00\n", "0 1500", NULL, {.format = "%Y_%j_%H"}},
        {"c\n8:00 +01\n8:00 Z\n", "0 60", NULL, {.format = "%H:%M %z"}},
        {"c\n30/02/26\n", "!row 2: '30/02/26' in column 'c' does not fit",
         .request.format = "d/m/yy"},
        {"c\n0975\n", "!does not fit the format \"hhmm\"", NULL, {.format = "hhmm"}},
        {"c\n1\n", "!the format is \"epoch\"; it can be", NULL, {.format = "epoch"}},
        {"c\n1\n", "!the format is \"%\"", NULL, {.format = "%"}},
        {"c\n1e300\n", "!too large", NULL, {.format = "unix"}});
}

Test(logs, numbers_stay_model_times_unless_they_can_only_be_something_else) {
    EXPECT_CASES(log_instants, {"c\n0\n12.5\n130\n", "0 12.5 130"},
                 {"c\n930\n950\n1100\n", "930 950 1100", NULL, {.unit = ""}},
                 {"c\n0930\n0950\n1100\n", "930 950 1100", "spans 1:30:00; add format = \"hhmm\""},
                 {"c\n8.40\n9.10\n", "8.4 9.1", "'8.40' is 08:40:00"},
                 {"c\n46083.333333\n46083.375\n", "46083.33333 46083.375", "2026-03-02 08:00:00"},
                 {"c\n1772494200\n", "1772494200", "add a unit and format", {.unit = ""}},
                 {"c\n2350\n0010\n", "0 20"}, {"c\n-1\n", "!row 2: the timestamp -1 is negative"});
    Text clock = text_new(test_arena()), days = text_new(test_arena());
    Text times = text_new(test_arena());
    for (int minute = 0; minute < 300; minute += 7) {
        text_print(&clock, "%d%02d\n", 9 + minute / 60, minute % 60);
        text_print(&days, "%.5f\n", 46083 + (540 + minute) / 1440.0);
        text_print(&times, "%s%d", minute ? " " : "", minute);
    }
    expect_case(&(Case){TEXT("c\n%s", clock.at), times.at}, log_instants);
    expect_case(&(Case){TEXT("c\n%s", days.at), times.at}, log_instants);
}

Test(logs, a_doubtful_date_gets_both_readings) {
    const char *years = "c\n24-05-13\n24-05-14\n", *dots = "c\n13.01.15\n13.04.30\n13.09.45\n";
    EXPECT_CASES(log_instants, {dots, "0 3.25 8.5", "format = \"dd.mm.yy\""},
                 {dots, "0 3.25 8.5", NULL, {.format = "hh.mm.ss"}},
                 {"c\n13.01.15\n13.44.30\n", "0 43.25"}, {"c\n13.01.15\n14.01.15\n", "0 1440"},
                 {years, "0 525600", "read year-first they span 1 day"},
                 {years, "0 1440", NULL, {.dates = "year-first"}},
                 {"c\n2026-03-02\n2026-03-16\n2026-03-17\n",
                  "0 2 2.142857143",
                  "unit = \"days\"",
                  {.unit = "weeks"}},
                 {"c\n99-01-31\n99-02-01\n", "0 1440"},
                 {"c\n01/02/2026\n02/02/2026\n", "!add dates = \"day-first\""},
                 {"c\n2026-11-01 01:30 America/Chicago\n", "0", "came twice"},
                 {"c\n08:00 IST\n09:00 GMT\n", "!row 2: the offset of the time zone 'IST'"},
                 {"c\n2026-11-01 01:30 Nowhere/Land\n", "!'Nowhere/Land' is not known"},
                 {"c\n2026-03-02 08:00\n09:00\n", "!row 3: some times have a date"},
                 {"c\n08:00\nsoon\n", "!row 3: 'soon' in column 'c' is not a date or a time"});
}

Test(logs, times_of_day_take_their_dates_from_another_column) {
    const char *two = "a,b,c\n2024-05-06,2024-05-06,9:00\n2024-05-07,2024-05-08,8:00\n";
    EXPECT_CASES(
        log_instants,
        {"date,c\n2024-05-06,8:00:00 AM\n2024-05-06,4:30:00 PM\n2024-05-07,8:05:00 AM\n",
         "0 510 1445"},
        {"date,c\n2024-05-06,8:00\n2024-05-07,9:00\n", "0 1500"},
        {"date,c\n2024-05-06,8:00\n2024-05-07,9:00\n", "0 60", NULL, {.date = ""}},
        {"Date,c\n13.05.24,9:00\n14.05.24,8:00\n", "0 1380"},
        {"date,c\n990131,9:00:00\n990201,8:00:00\n", "0 1380"},
        {"day,c\n1,9:00\n3,8:00\n", "0 2820"},
        {"date,c\n45418,0900\n45419,800\n", "0 1380", NULL, {.format = "hhmm"}},
        {"date,c\n2024-05-06,23:50\n2024-05-06,00:10\n", "0 20"},
        {"date of birth,c\n1950-05-06,8:00\n1960-05-07,9:00\n", "0 60"},
        {"due,c\n2024-05-08,8:00\n2024-05-06,9:00\n2024-05-07,9:30\n", "0 60 90", "date = \"due\""},
        {"end date,start date,start time\n2024-05-06,2024-05-06,9:00\n2024-05-09,2024-05-07,8:00\n",
         "0 1380",
         NULL,
         {"start time"}},
        {two, "!add date = \"a\" or date = \"b\""}, {two, "0 2820", NULL, {.date = "b"}},
        {"c,time\n2024-05-06,8:00\n2024-05-07,9:00\n", "0 1440", "each row comes at midnight"},
        {"date,c\n2024-05-06,9:00\n,8:00\n2024-05-07,7:00\n", "!row 3: the time has no date"});
}

#define ON_DAYS(name, first, second) name ",c\n" first ",8:00\n" second ",8:05\n"

Test(logs, a_column_named_for_dates_may_have_them_in_short) {
    EXPECT_CASES(
        log_instants, {ON_DAYS("date", "30092023", "1102023"), "0 1445"},
        {ON_DAYS("date", "20230930", "20231001"), "0 1445"},
        {ON_DAYS("date", "170923", "180923"), "0 1445", "read year-first they span 365 days"},
        {ON_DAYS("date", "170923", "180923"), "0 1445", NULL, {.dates = "day-first"}},
        {ON_DAYS("date", "170923", "180923"), "0 525605", NULL, {.dates = "year-first"}},
        {ON_DAYS("Date", "31-Dec", "1-Jan"), "0 1445"},
        {ON_DAYS("Date", "Mar 2", "Mar 3"), "0 1445"},
        {ON_DAYS("Date", "3/2", "3/3"), "0 1445", "read day-first they span 28 days"},
        {ON_DAYS("Day", "Day 9", "Day 10"), "0 1445"}, {ON_DAYS("Day", "Sunday", "Mon."), "0 1445"},
        {"Day,c\nTue,8:00\nMon,8:00\nTue,8:00\n", "0 8640 10080", "cover 8 days"},
        {ON_DAYS("year,month,day", "2026,1,31", "2026,2,1"), "0 1445"},
        {ON_DAYS("day,month", "31,January", "1,February"), "0 1445"},
        {ON_DAYS("day,date", "Mon,2026-03-02", "Tue,2026-03-10"), "0 11525"},
        {ON_DAYS("date", "2026-03-02T00:00+01:00", "2026-03-03T00:00+01:00"), "0 1445"},
        {ON_DAYS("candidate", "1", "2"), "0 5"},
        {"date,c\n2026-03-02,8:00\n,8:05\n2026-03-03,7:00\n,7:30\n", "0 5 1380 1410"},
        {"c,ended\n07.01.14,07.02.09\n07.02.14,07.03.05\n", "0 1", NULL, {.format = "hh.mm.ss"}});
}

Test(logs, of_several_columns_of_dates_the_times_take_their_own) {
    const char *stays = "Admit Date,c,Discharge Date,out\n2026-03-02,08:00,2026-03-03,09:00\n"
                        "2026-03-02,09:00,2026-03-02,10:00\n";
    const char *trips = "Fecha_Retiro,Fecha_Arribo,Hora_Retiro,Hora_Arribo\n"
                        "30/06/2022,01/07/2022,08:00,09:00\n";
    const char *unclear = "a,b,c,out\n2026-03-02,2026-03-03,08:00,09:00\n";
    EXPECT_CASES(
        log_instants, {stays, "0 60"},
        {ON_DAYS("Year,Month,DayofMonth,DayOfWeek", "2008,1,3,4", "2008,1,12,6"), "0 12965"},
        {ON_DAYS("DayOfWeek", "7", "1"), "0 1445"});
    EXPECT_CASES(log_values, {stays, "1500 60", NULL, {.from = "c", .to = "out"}},
                 {trips, "1500", NULL, {.from = "Hora_Retiro", .to = "Hora_Arribo"}},
                 {unclear, "60", "taken to be under a day", {.from = "c", .to = "out"}});
}

Test(logs, a_name_that_gives_another_unit_is_warned_of) {
    const char *doubted[] = {"Talk (s)", "talk_sec", "TalkSeconds", "wait [h]"};
    const char *plain[] = {"Talk (min)", "s", "calls per sec", "class", "hour", "Status"};
    for (size_t i = 0; i < LENGTH(doubted); i++)
        expect_case(
            &(Case){TEXT("x,%s\n1,90\n", doubted[i]), "90", "though its name says", {doubted[i]}},
            log_values);
    for (size_t i = 0; i < LENGTH(plain); i++)
        expect_case(&(Case){TEXT("x,%s\n1,90\n", plain[i]), "90", NULL, {plain[i]}}, log_values);
}

Test(logs, a_date_that_cannot_be_read_is_named) {
    const char *falling = "on,c\n2026-03-02,9:00\n2026-03-1O,8:00\n2026-03-11,8:00\n";
    EXPECT_CASES(log_instants, {falling, "!row 3: '2026-03-1O' in column 'on' cannot be read"},
                 {falling, "0 0 60", NULL, {.date = ""}},
                 {ON_DAYS("date", "2026-03-02", "lost"), "0 5", "in row 3 'lost'"},
                 {ON_DAYS("date", "first", "first"), "0 5"});
}

Test(logs, am_and_pm_may_be_in_the_next_column) {
    EXPECT_CASES(log_instants, {"c,\n8:50,AM\n12:10,pm\n9:10,PM\n", "0 200 740"},
                 {"c,shift\n8:50,AM\n11:55,PM\n13:00,PM\n", "0 185 250"});
}

Test(logs, a_clock_of_twelve_hours_may_pass_noon) {
    const char *lunch = "c,out\n12:50,12:58\n12:57,1:02\n1:01,1:04\n";
    EXPECT_CASES(log_instants, {lunch, "0 7 11", "in the afternoon from row 4 on"},
                 {lunch, "0 709 716", NULL, {.order = "any"}});
    EXPECT_CASES(log_values, {lunch, "8 5 3", NULL, {.from = "c", .to = "out"}});
}

Test(logs, a_web_server_needs_no_header) {
    const char *log =
        "a.example - - [01/Jul/1995:23:59:01 -0400] \"GET /\\\" x\" 200 62\n\n"
        "b.example - ann [02/Jul/1995:00:00:01 -0400] \"GET /\" 200 39 \"-\" \"A b\"\n";
    EXPECT_CASES(log_instants, {log, "0 1", NULL, {"time"}}, {log, "!has the columns host, ident"});
    EXPECT_CASES(log_values, {log, "62 39", NULL, {"bytes"}});
}

Test(logs, lengths_that_a_spreadsheet_has_changed_are_known) {
    const char *days = "c\n0.002430555555555556\n0.0006944444444444445\n";
    EXPECT_CASES(log_values, {days, "0.002430555556 0.0006944444444", "0.00243056 is 0:03:30"},
                 {"c\n1-02:00:00\nUnknown\n", "1560 nan"},
                 {days, "3.5 1", NULL, {.format = "spreadsheet"}},
                 {"c\n0.3333333333333333\n1.0166666666666666\n", "0.3333333333 1.016666667"},
                 {"c\n3:30\n25:30:00\n1:05:00\n", "3.5 25.5 65", NULL, {.format = "mm:ss"}});
}

Test(logs, rows_are_put_in_the_order_of_time) {
    const char *days = "c\n08:00\n12:00\n17:00\n08:30\n";
    EXPECT_CASES(
        log_instants, {"c\n2024-02-01 10:00\n2024-02-01 08:30\n2024-02-01 09:15\n", "0 45 90"},
        {"c\n5\n1\n3\n", "1 3 5"}, {"c\n23:30\n01:00\n", "0 90"}, {"c\n01:00\n23:30\n", "0 1350"},
        {"c\n23.30.00\n01.00.00\n", "0 90"}, {"c\n01:00\n00:30\n23:30\n", "0 60 90"},
        {"c\n1899-12-31 23:30:00\n1899-12-31 01:00:00\n", "0 90"},
        {"c\n17:00\n12:00\n08:00\n", "0 240 540"},
        {"c\n08:00\n08:10\n08:05\n21:00\n", "0 5 10 780"},
        {"c\n22:00\n23:59\n00:01\n23:58\n01:00\n", "0 118 119 121 180"},
        {"c\n06:00\n14:00\n22:00\n02:00\n08:00\n", "0 480 960 1200 1560", "order = \"any\""},
        {days, "0 30 240 540", "order = \"oldest-first\""},
        {days, "0 30 240 540", NULL, {.order = "any"}},
        {days, "0 240 540 1470", NULL, {.order = "oldest-first"}},
        {"c\n08:00\n10:00\n13:00\n", "0 1260 2580", NULL, {.order = "newest-first"}},
        {"c,x\n08:00,1\nNA,2\n,3\n09:00,4\n", "0 60", "2 rows (the first is row 3) are left"});
}

Test(logs, start_says_which_instant_is_time_0) {
    const char *day = "c\n2026-03-02 08:10\n2026-03-02 09:00\n";
    const char *zoned = "c\n2026-03-02 08:10+01:00\n";
    EXPECT_CASES(log_instants, {day, "10 60", NULL, {.start = "08:00"}},
                 {day, "490 540", NULL, {.start = "2026-03-02"}},
                 {day, "30", "row 2 is left out, being before the start", {.start = "08:30"}},
                 {"c\n00:30\n", "150", NULL, {.start = "22:00"}},
                 {"date,c\n2026-03-02,08:00\n", "1920", NULL, {.start = "2026-03-01"}},
                 {"c\n1772494200\n", "30", NULL, {.start = "23:00"}},
                 {"c\n2026-03-02 08:10 EST\n", "10", NULL, {.start = "08:00"}},
                 {"c\n2026-03-02 08:10 EST\n", "10", NULL, {.start = "13:00 UTC"}},
                 {zoned, "10", NULL, {.start = "08:00+01:00"}},
                 {zoned, "!the log has time zones", NULL, {.start = "08:00"}},
                 {day, "!after the last row", NULL, {.start = "2026-03-03"}},
                 {day, "!not written like", NULL, {.start = "02/03/2026"}});
}

Test(logs, each_usual_way_to_write_a_length_of_time_is_read) {
    const char *ways[] = {"1:02:30",    "01:02:30.000",        "1.02.30",
                          "62:30.0",    "1h 2m 30s",           "0 days 01:02:30",
                          "62.5 min",   "PT1H2M30S",           "P0DT3750S",
                          "0.01:02:30", "3750s (~1.04 hours)", "1H 2M 30S",
                          "3750000 ms", "\"0 days, 1:02:30\""};
    for (size_t i = 0; i < LENGTH(ways); i++)
        expect_case(&(Case){TEXT("c\n%s\n", ways[i]), "62.5"}, log_values);
    const char *calls = "c\n04:30\n02:15\n45:15\n00:40\n";
    EXPECT_CASES(
        log_values,
        {calls, "270 135 2715 40", "790 minutes; as minutes and seconds the mean is 13.167"},
        {calls, "270 135 2715 40", NULL, {.format = "hh:mm"}},
        {"c\n04:30\n1:02:15\n0\n", "4.5 62.25 0", NULL, {.format = "mm:ss"}},
        {"c\n04:30\n00:01.5\n", "4.5 0.025"}, {"c\n4.30\n", "4.5", NULL, {.format = "mm.ss"}},
        {"c\n90\n", "1.5", NULL, {.format = "seconds"}},
        {"c\n0.003125\n", "4.5", NULL, {.format = "spreadsheet"}},
        {"c\n2 days 01:00:00\n-1 days +23:59:00\n", "2940 -1"},
        {"c,x\n2,a\nNA,b\n,c\nNaT,d\n", "2 nan nan nan"},
        {"c\n0:01:30\n7\n", "1.5 7", "the plain number in row 3 is read as minutes"},
        {"c\nP1M\n", "!'P1M' in column 'c' is not a number or a length of time"},
        {"c\n0:01:30\n", "!say what one unit of model time is", NULL, {.unit = ""}},
        {"c\n1\n", "!is that of an instant", NULL, {.format = "unix"}});
}

Test(logs, a_length_may_be_the_time_between_two_columns) {
    LogRequest between = {.from = "a", .to = "b"};
    EXPECT_CASES(
        log_values, {"a,b\n08:00,08:07\n23:58,00:03\n09:00,\n", "7 5 nan", NULL, between},
        {"a,b\n10:05,10:03\n", "1438", "read as on the next day, 23:58:00 later", between},
        {"a,b\n2026-03-02 23:00,2026-03-04 00:00\n", "1500", NULL, between},
        {"a,b\n2026-03-02 23:00,00:30\n", "90", NULL, between},
        {"a,b\n1772494200,1772494230.6\n", "0.51", NULL, between},
        {"a,b\n100000.1,100000.4\n", "0.3", NULL, between},
        {"a,b\n02/03/2026 8:00,02/04/2026 8:00\n", "!its day or its month first", NULL, between},
        {"a,b\n5,08:00\n", "!are not on one clock", NULL, between},
        {"in date,in time,out date,out time\n2026-03-02,8:00,2026-03-04,7:00\n",
         "2820",
         NULL,
         {.from = "in time", .to = "out time"}});
}
