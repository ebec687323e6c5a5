/* Writes random models with jobs. A job asks for resources only in rising order, so none waits for
 * ever on another, and each source has a guard that limits its jobs. */
#include "support/random_model.h"

#include "support/support.h"

typedef struct {
    unsigned short dice[3];
    Text out;
    bool is_markov, periodic, has_bank;
    int resources, requests;
    bool is_preemptive[3];
    bool may_start; /* whether this body may start a job of `extra` */
} Author;

static int below(Author *author, int count) { return (int)(erand48(author->dice) * count); }

#define ONE_OF(author, ...)                                                                        \
    ((const char *[]){__VA_ARGS__})[below(author, LENGTH(((const char *[]){__VA_ARGS__})))]

static const char *plain_time(Author *author) {
    return ONE_OF(author, "exponential(mean = 1)", "exponential(rate = b)",
                  "exponential(mean = 0.4)");
}

static const char *any_time(Author *author) {
    if (!author->is_markov && below(author, 4))
        return ONE_OF(author, "1", "0.3", "0.1 * b", "s", "uniform(min = 0, max = 2)",
                      "lognormal(mean = 1, sd = 2)", "gamma(shape = 0.7, mean = 1)",
                      "normal(mean = 1, sd = 1, min = 0)", "poisson(mean = 1)",
                      "beta(a = 2, b = b)", "discrete(values = [0, 0.6, 1.2])", "mine / 2");
    if (below(author, 3)) return plain_time(author);
    return ONE_OF(author, "erlang(k = 2, mean = 1)", "exponential(rate = 1 + s)",
                  "hyperexponential(means = [0.2, 2], weights = [2, 1])",
                  "exponential(rate = 1 + mine)");
}

static const char *condition(Author *author) {
    const char *queue = TEXT("r%d.waiting > 0", below(author, author->resources));
    const char *servers = TEXT("r%d.busy < b", below(author, author->resources));
    return ONE_OF(author, "chance(0.4)", "chance(b / 4)", "s == 1", "mine > 0", queue, servers,
                  author->periodic ? "turn == 2" : "s < b");
}

static void block(Author *author, int lowest, int depth);

/* Jobs that differ can be counted only if their priorities do. */
static const char *priority(Author *author) {
    int own = ++author->requests * 7 % 31;
    if (author->is_markov)
        return TEXT(" priority %d%s", 2 * own, below(author, 2) ? " + mine" : "");
    return ONE_OF(author, "", "", " priority 1", " priority mine", " priority -now",
                  " priority draw(uniform(min = -1, max = 2))");
}

static const char *patience(Author *author) {
    if (below(author, 2)) return "";
    if (!below(author, 4)) return " patience 0";
    return TEXT(" patience %s", author->is_markov ? plain_time(author) : any_time(author));
}

static void request(Author *author, int lowest, int depth) {
    Text *out = &author->out;
    int r = lowest + below(author, author->resources - lowest);
    bool is_use = author->is_preemptive[r] || !depth || below(author, 2);
    text_print(out, "%s r%d", is_use ? "use" : "seize", r);
    if (is_use) text_print(out, " for %s", any_time(author));
    text_print(out, "%s", priority(author));
    const char *wait = patience(author);
    text_print(out, "%s", wait);
    if (*wait && below(author, 2))
        text_print(out, " else { lost += 1%s }", is_use && below(author, 2) ? "" : "; leave");
    text_print(out, "\n");
    if (is_use) return;
    text_print(out, "hold %s\n", any_time(author));
    block(author, r + 1, depth - 1);
    text_print(out, "release r%d\n", r);
}

/* The bank's resources come last in the order. */
static void visit_bank(Author *author) {
    const char *index = ONE_OF(author, "1 + mine", "1 + chance(0.3)", "min(b, 2)",
                               "argmin(j in 1..2: bank[j].busy + bank[j].waiting)");
    const char *time = ONE_OF(author, "exponential(rate = at)", "erlang(k = 2, mean = takes[at])");
    text_print(&author->out, "if true { let at = %s\nuse bank[at] for %s%s }\n", index, time,
               priority(author));
}

static void simple_statement(Author *author) {
    const char *start = "if extra.present < 1 { start extra(s > 0) }";
    const char *timed = author->is_markov ? "gain += 2" : "record seen = now - came";
    text_print(&author->out, "%s\n",
               ONE_OF(author, "s = mod(s + 1, 3)", "gain += 1 + s", "if chance(0.2) { leave }",
                      "mine = 1 - mine", "record seen = s + mine", timed,
                      author->may_start ? start : "gain += mine"));
}

static void statement(Author *author, int lowest, int depth) {
    Text *out = &author->out;
    int form = below(author, depth ? 10 : 7);
    if (author->has_bank && !below(author, 3)) {
        visit_bank(author);
    } else if (form < 4 && lowest < author->resources) {
        request(author, lowest, depth);
    } else if (form <= 4) {
        text_print(out, "hold %s\n", any_time(author));
    } else if (form < 7) {
        simple_statement(author);
    } else if (form == 7) {
        text_print(out, "while chance(0.3) {\nhold %s\n", plain_time(author));
        block(author, lowest, depth - 1);
        text_print(out, "}\n");
    } else {
        if (form == 8) text_print(out, "if %s {\n", condition(author));
        else text_print(out, "choose {\n%s: {\n", ONE_OF(author, "1", "b", "s"));
        block(author, lowest, depth - 1);
        text_print(out, form == 8 ? "} else {\n" : "}\n2: {\n");
        block(author, lowest, depth - 1);
        text_print(out, form == 8 ? "}\n" : "}\n}\n");
    }
}

static void block(Author *author, int lowest, int depth) {
    for (int left = 1 + below(author, author->is_markov && !depth ? 1 : 2); left--;)
        statement(author, lowest, depth);
}

static void declare_resource(Author *author, int r) {
    author->is_preemptive[r] = !below(author, 3);
    bool may_shift = author->periodic && !(author->is_markov && author->is_preemptive[r]);
    const char *own_queue = TEXT("1 + (r%d.busy + r%d.waiting > 2)", r, r);
    const char *servers =
        ONE_OF(author, "1", "1", "b", "s", may_shift ? "staff[turn]" : "2",
               may_shift ? "staff[turn]" : "1", author->is_markov ? "inf" : own_queue);
    const char *room = ONE_OF(author, "", "", " queue 1", " queue b - 1", " queue s");
    text_print(&author->out, "resource r%d servers %s%s%s\n", r, servers, room,
               author->is_preemptive[r] ? " preemptive" : "");
}

static void declare_process(Author *author, int p) {
    Text *out = &author->out;
    bool is_once = p && !below(author, 3);
    if (is_once) {
        const char *shape = ONE_OF(author, "", "[i in 1..2]", "[i in 1..5]");
        text_print(out, "process p%d%s once%s {\n", p, shape, *shape ? " when i <= b" : "");
    } else {
        const char *periodic = author->periodic ? "rate turn / 2" : "rate 1.5";
        const char *timed = author->is_markov ? "after erlang(k = 2, mean = 1)"
                                              : "after deterministic(value = 0.6)";
        text_print(out, "process p%d %s when p%d.present < %d {\n", p,
                   ONE_OF(author, "rate 1", "rate b / 2", "rate 0.5 + s", periodic, timed), p,
                   author->is_markov ? 2 + below(author, 2) : 3 + below(author, 90));
    }
    text_print(out, "let came = now\nlet mine = %s\n",
               ONE_OF(author, "0", "1", "s > 0", is_once ? "0" : "chance(0.5)"));
    if (is_once) text_print(out, "while true {\nhold %s\n", plain_time(author));
    request(author, 0, 1);
    if (below(author, 3)) block(author, 0, author->is_markov ? 1 : 2);
    text_print(out, is_once ? "}\n}\n" : "}\n");
}

static void declare_measures(Author *author) {
    Text *out = &author->out;
    int ending = below(author, 4);
    if (ending) text_print(out, "horizon 12\nmeasure last = final(s + r0.busy + r0.waiting)\n");
    if (ending == 1) text_print(out, "warmup 2.5\n");
    if (ending == 2 && !author->is_markov) text_print(out, "stop when r0.waiting > 3\n");
    for (int r = 0; r < author->resources; r++)
        text_print(out,
                   "measure busy%d = average(r%d.busy)\nmeasure queue%d = average(r%d.waiting)\n"
                   "measure gone%d = (r%d.refused + 2 * r%d.abandoned) / elapsed\n",
                   r, r, r, r, r, r, r);
    text_print(out, "measure begun = count(p0) / elapsed\nmeasure there = average(p0.present)\n"
                    "measure done = (count(p0.stay) + count(extra.stay)) / elapsed\n"
                    "measure gains = (gain + lost + count(seen)) / elapsed\n");
    if (!author->is_markov)
        text_print(out, "measure wait = mean(r0.wait)\nmeasure spread = sd(p0.stay)\n"
                        "measure brief = share(p0.stay <= b)\n"
                        "measure tail = quantile(p0.stay, 0.8)\n");
}

const char *random_job_model(unsigned seed, bool is_markov) {
    Author author = {{(unsigned short)(seed * 40503), (unsigned short)(seed * 7919), is_markov},
                     text_new(test_arena()),
                     is_markov};
    Text *out = &author.out;
    below(&author, 1);
    author.periodic = !below(&author, 3);
    author.resources = 1 + below(&author, 3);
    text_print(out, "const staff = [2, 0, 1]\ndesign b in 1..%d\n", is_markov ? 2 : 3);
    if (author.periodic) text_print(out, "period turn in 1..3 every [2, 0.5, 1.5]\n");
    text_print(out, "state s in 0..2 = 1\ncounter gain, lost\ntally seen\n");
    for (int r = 0; r < author.resources; r++) declare_resource(&author, r);
    author.has_bank = !below(&author, 3);
    if (author.has_bank)
        text_print(out, "const takes = [0.5, 1.5]\nresource bank[i in 1..2] servers i queue 1\n"
                        "measure banked[i in 1..2] = average(bank[i].busy + bank[i].waiting)\n");
    text_print(out, "event stir rate 0.7 { s = mod(s + 1, 3); record seen = s }\n");
    author.may_start = true;
    for (int p = 0, count = 1 + below(&author, is_markov ? 2 : 3); p < count; p++)
        declare_process(&author, p);
    author.may_start = false;
    text_print(out, "process extra(mine) {\nlet came = now\n");
    statement(&author, 0, 0);
    text_print(out, "}\n");
    declare_measures(&author);
    return out->at;
}
