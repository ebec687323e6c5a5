/* Writes random networks of first-come resources. A job asks for them only in rising order, so
 * there is no cycle, and branches and processes meet again at the later ones. */
#include "support/random_model.h"

#include "support/support.h"

enum { RESOURCES = 5, LOGGED_JOBS = 400 };
/* One replay in so many is so many times as long, and takes several blocks of jobs. */
enum { LONG = 8 };

typedef struct {
    unsigned short dice[3];
    Text out;
    bool is_replay, is_periodic, may_tie;
    bool is_limited[RESOURCES];
    int length; /* of a replay: 1 or LONG */
} Author;

static int below(Author *author, int count) { return (int)(erand48(author->dice) * count); }

#define ONE_OF(author, ...)                                                                        \
    ((const char *[]){__VA_ARGS__})[below(author, LENGTH(((const char *[]){__VA_ARGS__})))]

/* From 0 to 1, and different for each job. */
static const char *scattered(Author *author) {
    return TEXT("min(1, max(0, mod(came * %d.%03d7, 1)))", 11 + below(author, 80),
                below(author, 1000));
}

static const char *any_time(Author *author) {
    const char *trace = TEXT("trace(file = \"%s/log.csv\", column = \"takes\")", test_folder());
    if (author->is_replay && !below(author, 12)) return trace;
    if (author->is_replay && author->may_tie && !below(author, 6))
        return ONE_OF(author, "0.5 * kind", "a - 1");
    if (author->is_replay)
        return ONE_OF(author, "0.7", TEXT("0.1 + floor(20 * %s) / 10", scattered(author)),
                      TEXT("0.05 + 2 * %s / b", scattered(author)), "0.3 + 0.4 * kind",
                      author->is_periodic ? "0.4 * turn" : "1.1");
    if (author->may_tie && !below(author, 3))
        return ONE_OF(author, "1", "0.3 * b", "discrete(values = [0.2, 0.6, 1.2])", "0.2 + kind");
    return ONE_OF(author, "exponential(mean = 1)", "lognormal(mean = 1, sd = 1.5)",
                  "gamma(shape = 0.7, mean = 1 / b)", "uniform(min = 0, max = 1 + kind)",
                  "normal(mean = 1, sd = 1, min = 0)", "weibull(shape = 1 + c / 2, scale = 1)",
                  "triangular(min = 0, mode = 1, max = 1.5)",
                  author->is_periodic ? "exponential(mean = turn / 2)" : "erlang(k = 2, mean = 1)");
}

static const char *condition(Author *author) {
    const char *by_chance = author->is_replay ? TEXT("%s < 0.6", scattered(author)) : "chance(0.6)";
    const char *by_design =
        author->is_replay ? TEXT("%s < c / 4", scattered(author)) : "chance(c / 4)";
    return ONE_OF(author, by_chance, by_chance, by_design, "kind", "now - came < 1.4",
                  author->is_periodic ? "turn == 2" : by_chance);
}

static void request(Author *author, int r) {
    Text *out = &author->out;
    bool is_use = below(author, 3), is_patient = below(author, 3);
    const char *time = any_time(author);
    text_print(out, is_use ? "use r%d for %s" : "seize r%d", r, time);
    bool may_balk = !author->is_replay || !r;
    if (!is_patient)
        text_print(out, " patience %s", below(author, 5) || !may_balk ? any_time(author) : "0");
    if ((!is_patient || author->is_limited[r]) && below(author, 2))
        text_print(out, " else { lost += 1 + kind%s }",
                   is_use && below(author, 2) ? "" : "; leave");
    text_print(out, "\n");
    if (is_use) return;
    text_print(out, "record seen = now - came\nhold %s\n", time);
    if (!below(author, 3))
        text_print(out, "if %s { hold %s }\n", condition(author), any_time(author));
    text_print(out, "release r%d\n", r);
}

/* Uses some of the resources from `first` up to `end`. */
static void stretch(Author *author, int first, int end, int depth) {
    Text *out = &author->out;
    for (int r = first; r < end; r++) {
        int form = below(author, 10), middle = r + 1 + below(author, 2);
        if (form < 2 && depth && middle < end) {
            text_print(out, "if %s {\n", condition(author));
            stretch(author, r, middle, depth - 1);
            text_print(out, "} else {\n");
            stretch(author, below(author, 2) ? r : middle, middle + 1, depth - 1);
            text_print(out, "}\n");
            r = middle;
        } else if (form == 2) {
            text_print(out, "if %s { leave }\n", condition(author));
            request(author, r);
        } else if (form == 3) {
            text_print(out, "hold %s\nmark = now\n", any_time(author));
        } else {
            request(author, r);
        }
        if (!below(author, 6)) text_print(out, "record seen = now - mark\ngain += now - mark\n");
    }
}

static void declare_process(Author *author, int p) {
    const char *logged =
        TEXT("after timestamps(file = \"%s/log.csv\", column = \"at%d\")", test_folder(), p);
    const char *trigger =
        author->is_replay
            ? logged
            : ONE_OF(author, "rate 0.8", "rate 0.3 * c", "after gamma(shape = 1.5, mean = 1.5)",
                     author->is_periodic ? "rate 0.4 * turn" : "rate 0.5 when a > 1",
                     author->may_tie ? "after deterministic(value = 1.5)" : "rate 0.6");
    text_print(&author->out, "process p%d %s {\nlet came = now\nlet mark = now\nlet kind = %s\n", p,
               trigger, author->is_replay ? TEXT("%s < 0.5", scattered(author)) : "chance(0.5)");
    stretch(author, p ? below(author, 3) : 0, RESOURCES - below(author, 2), 2);
    text_print(&author->out, "}\n");
}

static void write_log(Author *author) {
    Text log = text_new(test_arena());
    int tenths[2] = {0, 0};
    text_print(&log, "at0,at1,takes\n");
    for (int row = 0; row < LOGGED_JOBS * author->length; row++) {
        for (int p = 0; p < 2; p++) tenths[p] += below(author, 25);
        text_print(&log, "%.1f,%.1f,%.1f\n", tenths[0] / 10.0, tenths[1] / 10.0,
                   (1 + below(author, 20)) / 10.0);
    }
    test_file("log.csv", log.at);
}

static void declare_measures(Author *author) {
    Text *out = &author->out;
    int ending = below(author, 3);
    if (ending) text_print(out, "horizon %d\n", author->is_replay ? 300 * author->length : 24);
    if (ending) text_print(out, "measure last = final(p0.present + r1.waiting)\n");
    if (ending == 1) text_print(out, "warmup 4\n");
    for (int r = 0; r < RESOURCES; r++)
        text_print(
            out,
            "measure busy%d = average(r%d.busy)\nmeasure queue%d = average(r%d.waiting)\n"
            "measure gone%d = (r%d.refused + 2 * r%d.abandoned + count(r%d.wait)) / elapsed\n",
            r, r, r, r, r, r, r, r);
    text_print(out, "measure there = average(2 * p0.present + a%s)\n",
               author->is_periodic ? " * turn" : "");
    text_print(out,
               "measure gains = (gain + lost + count(seen) + count(p0)) / elapsed\n"
               "measure stay = mean(p0.stay)\nmeasure spread = sd(p0.stay)\n"
               "measure brief = share(p0.stay <= 1.4)\nmeasure tail = quantile(p0.stay, 0.8)\n");
}

const char *random_network(unsigned seed, NetworkKind kind) {
    Author author = {{(unsigned short)(seed * 40503), (unsigned short)(seed * 7919), kind},
                     text_new(test_arena()),
                     kind == NETWORK_REPLAY};
    Text *out = &author.out;
    below(&author, 1);
    author.length = seed % LONG ? 1 : LONG;
    author.is_periodic = !below(&author, 3);
    author.may_tie = !below(&author, 3);
    if (author.is_replay) write_log(&author);
    text_print(out, "const staff = [2, 0, 1]\ndesign a in 1..90\ndesign b in 1..6\n"
                    "design c in 1..3\ncounter gain, lost\ntally seen\n");
    if (author.is_periodic) text_print(out, "period turn in 1..3 every [2, 0.5, 1.5]\n");
    for (int r = 0; r < RESOURCES; r++) {
        const char *rota = author.is_periodic ? "staff[turn] * a" : "a";
        const char *servers = ONE_OF(&author, "a", "a", "b", "c", "a + b", "1", "inf", rota, rota);
        /* In a replay, ties would decide who is turned away at a later one. */
        author.is_limited[r] = author.is_replay ? !r && below(&author, 2) : !below(&author, 5);
        text_print(out, "resource r%d servers %s%s\n", r, servers,
                   author.is_limited[r] ? ONE_OF(&author, " queue 2", " queue c - 1") : "");
    }
    for (int p = 0, count = 1 + below(&author, 2); p < count; p++) declare_process(&author, p);
    declare_measures(&author);
    return out->at;
}
