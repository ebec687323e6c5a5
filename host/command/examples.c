/* The models that are built into the command. */
#include "command/command.h"

#include <stdlib.h>
#include <string.h>

/* A name, then its text; NULL after the last. */
extern const char *const EMBEDDED_MODELS[];

/* The question that opens the model: its first comment, up to the first question mark or
 * full stop. */
static void print_question(FILE *out, const char *text) {
    for (int column = 0; *text && (!column || !strchr("?.", text[-1]) || !strchr(" \n", *text));
         text++) {
        if (*text == '#' || (*text == ' ' && text[-1] == '#')) continue;
        bool breaks = strchr(" \n", *text) &&
                      column + (int)strcspn(text + 1 + 2 * (*text == '\n'), " \n") >= 60;
        if (breaks) fprintf(out, "\n%18s", "");
        else fputc(*text == '\n' ? ' ' : *text, out);
        column = breaks ? 1 : column + 1;
    }
}

char *example_text(const char *name) {
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out) return NULL;
    for (const char *const *model = EMBEDDED_MODELS; *model; model += 2) {
        int stem = (int)strcspn(*model, ".");
        bool is_model = !strcmp(*model + stem, ".des");
        if (name &&
            (!strcmp(name, *model) || (!strncmp(name, *model, (size_t)stem) && !name[stem])))
            fputs(model[1], out);
        if (name || !is_model) continue;
        fprintf(out, "%-18.*s", stem, *model);
        print_question(out, model[1]);
        fputc('\n', out);
    }
    if (!name)
        fputs("\nTo start from one: stdclock examples testbed > mine.des\nThe clinic needs its log "
              "too: stdclock "
              "examples clinic_log > clinic_log.csv\n",
              out);
    if (!fclose(out) && size) return text;
    free(text);
    return NULL;
}
