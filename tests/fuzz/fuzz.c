/* A libFuzzer target for the readers of what users bring. $STDCLOCK_FUZZ names one: des, prism,
 * props, table or workbook. */
#include "base/table/sheet.h"
#include "parse/prism/prism.h"

#include "../support/zipped.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const char CHAIN[] =
    "ctmc const N = 3; module m x : [0..N]; b : bool; [go] x<N -> (x'=x+1); endmodule label "
    "\"l\" = b; rewards \"r\" [go] true : x; endrewards";

typedef struct {
    Arena *arena;
    const char *bytes, *path;
    size_t length;
    const char *arguments, *model; /* of a log, and a model in which LOG stands for them */
} Input;

static const Source *source_of(const Input *input) {
    return source_from_bytes(input->arena, "input", input->bytes, input->length);
}

static void read_des(void *data) {
    const Input *input = data;
    const Source *source = source_of(input);
    build_model(input->arena, source, parse_model(input->arena, source), &(Settings){0});
}

static void read_prism(void *data) {
    const Input *input = data;
    const Source *source = source_of(input);
    prism_build(input->arena, source, prism_parse(input->arena, source), &(Settings){0});
}

static void read_props(void *data) {
    const Input *input = data;
    const Source *source = source_from_bytes(input->arena, "model", CHAIN, strlen(CHAIN));
    PrismFile *file = prism_parse(input->arena, source);
    prism_parse_properties(input->arena, source_of(input), file);
    prism_build(input->arena, source, file, &(Settings){0});
}

static void read_table(void *data) {
    const Input *input = data;
    const char *mark = strstr(input->model, "LOG");
    const char *text =
        format(input->arena, "%.*sfile = \"%s\", unit = \"minutes\"%s%s\nhorizon 9",
               (int)(mark - input->model), input->model, input->path, input->arguments, mark + 3);
    read_des(&(Input){input->arena, text, .length = strlen(text)});
}

/* The input is a table, and after a '~' more arguments for the call that reads it. */
static void read_as_each_log(Input *input) {
    static const char *const models[] = {
        "process p after timestamps(LOG, column = \"c\") { if row.k == \"x\" { hold row.d } }",
        "event e after empirical(LOG, column = \"c\") { }",
        "event e after timestamps(LOG, column = \"time\") { }",
        "event e after trace(LOG, from = \"c\", to = \"d\") { }"};
    const char *end = input->bytes + input->length;
    const char *mark = memchr(input->bytes, '~', input->length);
    input->arguments = mark ? format(input->arena, ", %.*s", (int)(end - mark - 1), mark + 1) : "";
    int file = memfd_create("table", 0);
    if (write(file, input->bytes, (size_t)((mark ? mark : end) - input->bytes)) < 0) abort();
    input->path = format(input->arena, "/proc/self/fd/%d", file);
    for (size_t m = 0; m < LENGTH(models); m++) {
        input->model = models[m];
        attempt(input->arena, read_table, input);
    }
    close(file);
}

static bool is_c(const void *data, const char *name) {
    (void)data;
    return !strcmp(name, "c");
}

/* Random bytes would never pass an archive's checksums, so the input is the XML of a sheet, the
 * shared strings, the styles and the list of sheets, with a '~' between them. Bytes after one more
 * then spoil the archive: two for each place, and one to put there. */
static void read_workbook(void *data) {
    const Input *input = data;
    char *rest = arena_copy(input->arena, input->bytes, input->length);
    const char *end = rest + input->length;
    BookXml xml = {0};
    xml.sheets[0] = xml.sheets[1] = strsep(&rest, "~");
    xml.strings = strsep(&rest, "~");
    xml.styles = strsep(&rest, "~");
    xml.book = strsep(&rest, "~");
    Text zip = zipped_workbook(input->arena, xml);
    for (; rest && end - rest >= 3; rest += 3) {
        size_t place = (size_t)(unsigned char)rest[0] << 8 | (unsigned char)rest[1];
        zip.at[place % zip.length] = rest[2];
    }
    TableFile file = {"input", zip.at, zip.length};
    sheet_of_file(input->arena, &file, NULL, &(Quest){is_c, NULL, "c"});
}

int LLVMFuzzerTestOneInput(const char *bytes, size_t length);
int LLVMFuzzerTestOneInput(const char *bytes, size_t length) {
    static Failure failure;
    const char *target = getenv("STDCLOCK_FUZZ");
    Input input = {arena_new(&failure), bytes, .length = length};
    if (!target || !input.arena) abort();
    if (!strcmp(target, "workbook")) {
        attempt(input.arena, read_workbook, &input);
    } else if (strcmp(target, "table") != 0) {
        attempt(input.arena,
                !strcmp(target, "des")     ? read_des
                : !strcmp(target, "prism") ? read_prism
                                           : read_props,
                &input);
    } else {
        read_as_each_log(&input);
    }
    arena_free(input.arena);
    return 0;
}
