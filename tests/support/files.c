/* A test's own folder, and running the command in it. */
#include "support/support.h"

#include "base/source.h"

#include <ftw.h>
#include <sys/wait.h>

static char folder[] = "/tmp/stdclock-test-XXXXXX";

static int remove_one(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    return remove(path);
}

static void remove_folder(void) { nftw(folder, remove_one, 16, FTW_DEPTH | FTW_PHYS); }

const char *test_folder(void) {
    if (strstr(folder, "XXXXXX")) {
        cr_assert_not_null(mkdtemp(folder));
        atexit(remove_folder);
    }
    return folder;
}

const char *test_bytes(const char *name, const void *bytes, size_t length) {
    const char *path = TEXT("%s/%s", test_folder(), name);
    FILE *file = fopen(path, "wb");
    cr_assert_not_null(file);
    cr_assert_eq(fwrite(bytes, 1, length, file), length);
    cr_assert_eq(fclose(file), 0);
    return path;
}

const char *test_file(const char *name, const char *text) {
    return test_bytes(name, text, strlen(text));
}

const char *contents(const char *path) {
    Text text = text_new(test_arena());
    cr_assert(read_file(path, 1 << 30, &text), "cannot read %s", path);
    return text.at;
}

Outcome shell(const char *line) {
    const char *script = test_file(".script", line), *out = test_file(".out", ""),
               *err = test_file(".err", "");
    setenv("MODELS", ROOT "/models", 1);
    int status = system(TEXT("cd %s && PATH='" BUILD "':\"$PATH\" bash %s >%s 2>%s", test_folder(),
                             script, out, err));
    return (Outcome){WIFEXITED(status) ? WEXITSTATUS(status) : -1, contents(out), contents(err)};
}
