/* Results as an .xlsx workbook with the columns of the CSV, by libxlsxwriter.
 *
 * That library works in temporary files. It prints if it cannot make one, and does not notice if
 * one is cut short. So the room for them is checked before, and the workbook is read back after. */
#include "output/xlsx.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>
#include <xlsxwriter.h>

#include "base/library.h"
#include "base/limits.h"
#include "base/source.h"
#include "base/workbook/package.h"

enum {
    CELL_BYTES = 64, /* of XML, at most, for a number or around a text */
    OTHER_BYTES = 1 << 16,
    NARROWEST = 12, /* of a column, in characters */
    WIDEST = 60,
    CREATED = 946684800, /* a fixed time, 2000-01-01, so that equal results are equal bytes */
};

/* Like libzip, it is loaded only when it is needed. */
#define WRITER_FUNCTIONS(X)                                                                        \
    X(workbook_new_opt)                                                                            \
    X(workbook_add_worksheet)                                                                      \
    X(workbook_set_properties)                                                                     \
    X(workbook_close)                                                                              \
    X(worksheet_set_column)                                                                        \
    X(worksheet_freeze_panes)                                                                      \
    X(worksheet_write_number)                                                                      \
    X(worksheet_write_string)

typedef struct {
    Arena *arena;
    const Results *results;
    size_t rows;
    int file; /* in memory */
    const char *path;
    lxw_workbook *workbook;
    lxw_worksheet *sheet;
    size_t cells; /* written so far */
    Text escaped;
// NOLINTNEXTLINE(bugprone-macro-parentheses): it declares a name
#define DECLARE(name) __typeof__(name) *name;
    WRITER_FUNCTIONS(DECLARE)
} Writer;

static void load_library(Writer *writer) {
    static const char *const files[] = {"libxlsxwriter.so." LXW_SOVERSION, "libxlsxwriter.so",
                                        NULL};
#define FIND(name)                                                                                 \
    library_find(writer->arena, files, "libxlsxwriter (libxlsxwriter-dev)", #name, &writer->name);
    WRITER_FUNCTIONS(FIND)
}

/* ---- What must hold before ---- */

static char *temporary_folder(Arena *arena) {
    const char *folder = getenv("TMPDIR");
    return format(arena, "%s", folder && *folder ? folder : "/tmp");
}

static void check_room(Arena *arena, double xml_bytes) {
    const char *folder = temporary_folder(arena);
    char *probe = format(arena, "%s/.stdclock-XXXXXX", folder);
    int file = mkstemp(probe);
    if (file < 0)
        fail(arena, STDCLOCK_SYSTEM, "a workbook needs temporary files in %s: %s; set TMPDIR",
             folder, strerror(errno));
    unlink(probe);
    struct statvfs disk;
    bool is_known = !fstatvfs(file, &disk) && disk.f_blocks;
    close(file);
    /* The rows are in two files at once. */
    double needed = 2 * xml_bytes + OTHER_BYTES;
    struct rlimit limit;
    if ((is_known && (double)disk.f_bavail * (double)disk.f_frsize < needed) ||
        (!getrlimit(RLIMIT_FSIZE, &limit) && (double)limit.rlim_cur < xml_bytes + OTHER_BYTES))
        fail(arena, STDCLOCK_SYSTEM,
             "the workbook needs %.0f MB of temporary files, and %s has no room for them; set "
             "TMPDIR, or write CSV",
             ceil(needed / (1 << 20)), folder);
}

static double bytes_of_cells(double rows, size_t columns) {
    return (rows + 1) * (double)(columns + 1) * CELL_BYTES;
}

static void check_shape(Arena *arena, double rows, size_t columns) {
    if (rows >= SHEET_ROWS)
        fail(arena, STDCLOCK_LIMIT,
             "%s rows are more than the %s that a sheet holds; write CSV, or give --top",
             show_count(arena, rows), show_count(arena, SHEET_ROWS - 1));
    if (columns > SHEET_COLUMNS)
        fail(arena, STDCLOCK_LIMIT, "%s columns are more than the %s that a sheet holds; write CSV",
             show_count(arena, (double)columns), show_count(arena, SHEET_COLUMNS));
    if (bytes_of_cells(rows, columns) > LIMIT_DATA_BYTES)
        fail(arena, STDCLOCK_LIMIT,
             "%s rows of %zu columns could pass the limit of %d MB for an unpacked workbook; write "
             "CSV, or give --top",
             show_count(arena, rows), columns, LIMIT_DATA_BYTES >> 20);
}

void check_xlsx(Arena *arena, double rows, size_t columns) {
    check_shape(arena, rows, columns);
    load_library(&(Writer){arena});
    check_room(arena, bytes_of_cells(rows, columns));
}

static double bytes_of_texts(const Results *results, size_t rows) {
    double bytes = 0;
    EACH (column, results->columns) bytes += (double)strlen(*column);
    EACH (extra, results->extras)
        for (size_t row = 0; extra->in_csv && extra->texts && row < rows; row++)
            bytes += (double)strlen(extra->texts[results->order[row]]);
    return bytes;
}

/* ---- Cells ---- */

/* The library would pass "<r>…</r>" on as markup, leave what looks like an escape for readers to
 * undo, and write the two characters that XML forbids. */
static const char *escape(Text *escaped, const char *text) {
    text_clear(escaped);
    for (const char *at = text; *at;) {
        const char *start = at;
        bool is_markup = at == text && !strncmp(at, "<r>", 3);
        bool is_escape = !strncmp(at, "_x", 2) && strnlen(at, 7) == 7 && at[6] == '_';
        uint32_t character = next_character(&at);
        if (is_markup || is_escape || character == 0xfffe || character == 0xffff)
            text_print(escaped, "_x%04X_", (unsigned)character);
        else text_append(escaped, start, (size_t)(at - start));
    }
    return escaped->at;
}

static void count_cell(Writer *writer, lxw_error error) {
    if (error == LXW_ERROR_MAX_STRING_LENGTH_EXCEEDED)
        fail(writer->arena, STDCLOCK_LIMIT, "a text is longer than a cell holds");
    if (error) fail(writer->arena, STDCLOCK_NO_MEMORY, "out of memory");
    writer->cells++;
}

static void put_text(Writer *writer, lxw_row_t row, lxw_col_t column, const char *text) {
    if (!*text) return;
    text = escape(&writer->escaped, text);
    count_cell(writer, writer->worksheet_write_string(writer->sheet, row, column, text, NULL));
}

static void put_number(Writer *writer, lxw_row_t row, lxw_col_t column, double value) {
    if (!isfinite(value)) return;
    count_cell(writer, writer->worksheet_write_number(writer->sheet, row, column, value, NULL));
}

static void put_header(Writer *writer) {
    lxw_col_t column = 0;
    EACH (name, writer->results->columns) {
        size_t width = smaller(larger(text_width(*name, strlen(*name)) + 2, NARROWEST), WIDEST);
        writer->worksheet_set_column(writer->sheet, column, column, (double)width, NULL);
        put_text(writer, 0, column++, *name);
    }
    writer->worksheet_freeze_panes(writer->sheet, 1, 0);
}

/* Estimates have the 15 digits of the CSV, so that both give one fit. */
static void put_result(Writer *writer, size_t row) {
    const Results *results = writer->results;
    size_t position = results->order[row];
    lxw_row_t line = (lxw_row_t)row + 1;
    lxw_col_t column = 0;
    for (size_t v = 0; v < results->model->variables.count; v++)
        put_number(writer, line, column++,
                   design_value(results->designs, results_design(results, row), v));
    for (size_t m = 0; m < results->model->measures.count; m++) {
        const MeasureEstimates *measure = &results->estimates->measures[m];
        put_number(writer, line, column++, tidy_decimal(measure->mean[position]));
        put_number(writer, line, column++, tidy_decimal(measure->half_width[position]));
    }
    EACH (extra, results->extras) {
        if (!extra->in_csv) continue;
        if (extra->texts) put_text(writer, line, column++, extra->texts[position]);
        else put_number(writer, line, column++, tidy_decimal(extra->numbers[position]));
    }
}

/* ---- The file ---- */

static void fill_workbook(void *data) {
    Writer *writer = data;
    lxw_workbook_options options = {.constant_memory = LXW_TRUE,
                                    .tmpdir = temporary_folder(writer->arena)};
    writer->workbook = writer->workbook_new_opt(writer->path, &options);
    if (writer->workbook)
        writer->sheet = writer->workbook_add_worksheet(writer->workbook, "Results");
    if (!writer->sheet) fail(writer->arena, STDCLOCK_SYSTEM, "the workbook could not be made");
    writer->workbook_set_properties(writer->workbook, &(lxw_doc_properties){.created = CREATED});
    put_header(writer);
    for (size_t row = 0; row < writer->rows; row++) put_result(writer, row);
}

/* The library names its files by srand and rand, so it gets a generator that is not the caller's,
 * and runs in one thread at a time. */
static void make_workbook(Writer *writer) {
    static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
    static int32_t generator[32];
    pthread_mutex_lock(&turn);
    char *callers = initstate((unsigned)getpid(), (char *)generator, sizeof generator);
    bool is_filled = attempt(writer->arena, fill_workbook, writer);
    bool is_closed = writer->workbook && !writer->workbook_close(writer->workbook);
    setstate(callers);
    pthread_mutex_unlock(&turn);
    if (!is_filled) fail_again(writer->arena);
    if (!is_closed) fail(writer->arena, STDCLOCK_SYSTEM, "the workbook could not be made");
}

static void count_element(void *cells, const char *element, const char **attributes) {
    (void)attributes;
    *(size_t *)cells += !strcmp(element, "c");
}

static void read_back(const Writer *writer, Text *bytes) {
    if (!read_file(writer->path, LIMIT_DATA_BYTES, bytes))
        fail(writer->arena, STDCLOCK_SYSTEM, "the workbook could not be made");
    size_t cells = 0;
    Package *package = package_open(writer->arena, "the results", bytes->at, bytes->length);
    package_read_all(package, (XmlReader){count_element, NULL, &cells});
    if (cells != writer->cells) package_damaged(package, "cells are missing");
}

static void close_file(void *writer) { close(((Writer *)writer)->file); }

void write_xlsx(const Results *results, size_t rows, Sink *sink) {
    Arena *arena = sink->text.arena;
    size_t columns = results->columns.count;
    check_shape(arena, (double)rows, columns);
    check_room(arena, bytes_of_cells((double)rows, columns) + bytes_of_texts(results, rows));
    Writer *writer = NEW(arena, Writer, 1);
    *writer = (Writer){arena, results, rows, -1, .escaped = text_new(arena)};
    load_library(writer);
    arena_defer(arena, close_file, writer);
    /* The library writes only to a file with a name. */
    writer->file = memfd_create("workbook", MFD_CLOEXEC);
    writer->path = format(arena, "/proc/self/fd/%d", writer->file);
    if (access(writer->path, W_OK))
        fail(arena, STDCLOCK_SYSTEM, "the workbook could not be made: %s", strerror(errno));
    make_workbook(writer);
    read_back(writer, &sink->text);
}
