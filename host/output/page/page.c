/* The page: the answer first, then the table and the plots, and last what reproduces it. */
#include "output/page/page.h"

#include <string.h>

enum { MOST_ROWS = 100, MOST_SOURCE_BYTES = 100000 };

static const char STYLE[] =
    ":root{color-scheme:light "
    "dark;--ink:#1d2530;--soft:#5b6674;--rule:#dde2e8;--paper:#fff;--tint:#f4f6f9}\n"
    "@media(prefers-color-scheme:dark){:root{--ink:#e6eaf0;--soft:#a3adba;--rule:#343c47;--paper:#"
    "14181e;--tint:#"
    "1d232b}}\n"
    "body{font:16px/1.5 "
    "system-ui,sans-serif;color:var(--ink);background:var(--paper);max-width:72rem;margin:0 "
    "auto;padding:1.5rem 1rem}\n"
    "h1{font-size:1.55rem;line-height:1.3;margin:.2rem 0 .6rem}h1,p,li,h3{overflow-wrap:anywhere}\n"
    "h2{font-size:1.15rem;margin:2rem 0 .5rem}h3{font-size:1rem;margin:0}p{margin:.3rem "
    "0}.about,figcaption{color:var(--soft);font-size:.875rem}\n"
    ".warnings{border-left:4px solid #d9730d;background:var(--tint);margin:1rem 0;padding:.6rem "
    "1rem .6rem 2rem}\n"
    ".scroll,pre{overflow-x:auto}pre{background:var(--tint);padding:.8rem;font-size:.85rem}\n"
    "table{border-collapse:collapse;margin-top:1rem;font-variant-numeric:tabular-nums}\n"
    "th,td{text-align:right;white-space:nowrap;padding:.2rem .7rem;border-bottom:1px solid "
    "var(--rule)}\n"
    ".plots{display:grid;gap:1.8rem;margin-top:2rem;grid-template-columns:repeat(auto-fill,minmax("
    "min(20rem,100%),1fr))"
    "}figure{margin:0}\n"
    "svg{width:100%;display:block}text{font-size:12.5px;fill:var(--soft)}text.name{fill:var(--ink);"
    "font-size:13.5px}."
    "grid{stroke:var(--rule)}\n"
    ".line,.dots{fill:none;stroke:currentColor;stroke-width:2;stroke-linejoin:round}.dots{stroke-"
    "width:4.5;stroke-"
    "linecap:round}\n"
    ".large{stroke-width:9}.dashed{stroke-dasharray:5 5;stroke-width:1.3}\n"
    ".first{color:#2f74c0}.second{color:#d9730d}.third{color:#2e9468}.faint{color:#a9b1bc}\n";

static void element(Text *out, const char *opening, const char *text, const char *closing) {
    text_print(out, "%s", opening);
    append_html(out, text);
    text_print(out, "%s\n", closing);
}

/* A command that explains itself does so in its first note. */
static const char *answer(Arena *arena, const Results *results, size_t *notes_used) {
    const Model *model = results->model;
    bool runs = !strncmp(results->command, "stdclock run", 12) || results->is_exact;
    if ((*notes_used = !runs && results->notes.count)) return results->notes.at[0];
    if (!model->has_objective && results->rows > 1)
        return format(arena, "%s designs, with no objective to rank them by",
                      show_count(arena, (double)results->rows));
    size_t m = model->has_objective ? model->objective : 0;
    const MeasureEstimates *measure = &results->estimates->measures[m];
    const char *word = results_word(results, m, results->order[0]);
    const char *value = format(arena, "%s is %s", model->measures.at[m].name,
                               word ? word
                                    : estimate_text(arena, measure->mean[results->order[0]],
                                                    measure->half_width[results->order[0]], -1));
    if (results->rows == 1) return value;
    return format(arena, "%s %s: its %s",
                  model->limits.count && !results->within_limits
                      ? "No design meets the limits. The first is"
                  : results->is_exact ? "The best design is"
                                      : "The best estimate is for",
                  design_name(arena, results->designs, results_design(results, 0)), value);
}

static void write_certainty(Text *out, const Results *results) {
    const Model *model = results->model;
    if (strncmp(results->command, "stdclock run", 12) != 0 || !model->has_objective ||
        results->rows < 2)
        return;
    const MeasureEstimates *measure = &results->estimates->measures[model->objective];
    if (!(measure->half_width[results->order[0]] > 0)) return;
    size_t first = results->order[0], near = 0;
    for (size_t row = 1; row < results->rows; row++) {
        size_t at = results->order[row];
        near += results->meets[at] && fabs(measure->mean[at] - measure->mean[first]) <=
                                          measure->half_width[at] + measure->half_width[first];
    }
    text_print(out,
               "<p>Its interval overlaps that of %s other design%s. For a choice with a guarantee, "
               "use <code>stdclock "
               "best</code>.</p>\n",
               near ? show_count(out->arena, (double)near) : "no", near > 1 ? "s" : "");
}

static void write_rows(Text *out, const Results *results, size_t rows) {
    size_t columns;
    Strings cells = table_cells(out->arena, results, rows, &columns);
    text_print(out, "<div class=\"scroll\"><table>\n");
    for (size_t i = 0; i < cells.count; i++)
        element(out,
                // NOLINTNEXTLINE(clang-analyzer-core.*): a table has a column
                i >= columns ? (i % columns ? "<td>" : "<tr><td>")
                : i          ? "<th>"
                             : "<tr><th>",
                format(out->arena, "%.300s", cells.at[i]), "");
    text_print(out, "</table></div>\n");
    if (rows < results->rows)
        text_print(out, "<p class=\"about\">And %s more.</p>\n",
                   show_count(out->arena, (double)(results->rows - rows)));
}

void write_page(const Results *results, size_t rows, Sink *sink) {
    Text *out = &sink->text, heading = text_new(out->arena);
    size_t notes_used;
    rows = smaller(rows, larger(1, smaller(MOST_ROWS, 20000 / results->columns.count)));
    text_print(
        out,
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" "
        "content=\"width=device-width,initial-scale=1\">\n"
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src "
        "'unsafe-inline'\">\n");
    element(out, "<title>", results->name, " - stdclock</title>");
    text_print(out, "<style>\n%s</style></head><body>\n", STYLE);
    element(out, "<p class=\"about\">", results->name, "</p>");
    element(out, "<h1>", answer(out->arena, results, &notes_used), "</h1>");
    write_certainty(out, results);
    for (size_t i = notes_used; i < results->notes.count; i++)
        element(out, "<p>", results->notes.at[i], "</p>");
    append_heading(&heading, results);
    for (char *rest = NULL, *line = strtok_r(heading.at, "\n", &rest); line;
         line = strtok_r(NULL, "\n", &rest))
        element(out, "<p class=\"about\">", line, "</p>");
    if (results->warnings.count) text_print(out, "<ul class=\"warnings\">\n");
    EACH (warning, results->warnings) element(out, "<li>", *warning, "</li>");
    if (results->warnings.count) text_print(out, "</ul>\n");
    write_rows(out, results, rows);
    text_print(out, "<div class=\"plots\">\n");
    plot_designs(out, results, rows);
    plot_command(out, results);
    text_print(out, "</div>\n");
    if (results->source)
        element(out, "<h2>The model</h2><pre>",
                format(out->arena, "%.*s%s", MOST_SOURCE_BYTES, results->source,
                       strlen(results->source) > MOST_SOURCE_BYTES ? "\n..." : ""),
                "</pre>");
    element(out, "<h2>To run it again</h2><pre>", results->command, "</pre>");
    text_print(out, "<p class=\"about\">stdclock %s</p></body></html>\n", stdclock_version());
}
