/* Writes random models in the model language. Every assignment is guarded or clamped, so none stops
 * its run. */
#include "support/random_model.h"

#include "support/support.h"

typedef struct {
    unsigned short dice[3];
    ModelKind kind;
    Text out;
    int states, array;
    bool periodic, real;
} Author;

static int below(Author *author, int count) { return (int)(erand48(author->dice) * count); }

#define ONE_OF(author, ...)                                                                        \
    ((const char *[]){__VA_ARGS__})[below(author, LENGTH(((const char *[]){__VA_ARGS__})))]

static const char *state(Author *author) { return TEXT("s%d", below(author, author->states)); }

static const char *element(Author *author) {
    return TEXT("row[mod(%s, %d) + 1]", state(author), author->array);
}

static const char *condition(Author *author, int depth);

static const char *integer(Author *author, int depth) {
    int form = below(author, depth ? 15 : 5);
    if (form < 2) return state(author);
    if (form == 2) return ONE_OF(author, "a", "b", "1", "2", "-3");
    if (form == 3) return author->periodic ? ONE_OF(author, "turn", "table[turn]") : "table[b]";
    if (form == 4) return author->array ? element(author) : state(author);
    const char *x = integer(author, depth - 1), *y = integer(author, depth - 1);
    switch (form) {
    case 5:
    case 6: return TEXT("(%s + %s)", x, y);
    case 7: return TEXT("(%s - %s)", x, y);
    case 8: return TEXT("(%s * %s)", x, ONE_OF(author, "2", "3", "-5", "b"));
    case 9: return TEXT("%s(%s, %s)", ONE_OF(author, "min", "max"), x, y);
    case 10:
    case 11: {
        const char *divisor = ONE_OF(author, "2", "4", "3", "-2", "b");
        return TEXT("%s(%s, %s)", form == 10 ? "div" : "mod", x, divisor);
    }
    case 12: return TEXT("abs(%s)", x);
    case 13: return TEXT("(%s ? %s : %s)", condition(author, depth - 1), x, y);
    default: return TEXT("table[mod(%s, 4) + 1]", x);
    }
}

static const char *condition(Author *author, int depth) {
    int form = below(author, depth ? 7 : 4);
    if (form == 0) return TEXT("(mod(%s, 3) != 1)", state(author));
    if (form < 4) {
        const char *x = integer(author, depth), *y = integer(author, 0);
        return TEXT("(%s %s %s)", x, ONE_OF(author, "<", "<=", ">", ">=", "!=", "=="), y);
    }
    const char *x = condition(author, depth - 1), *y = condition(author, depth - 1);
    return form == 4 ? TEXT("(not %s)", x) : TEXT("(%s %s %s)", x, form == 5 ? "and" : "or", y);
}

/* The state `x` stays between 0 and 3. */
static void real_statement(Author *author) {
    const char *s = state(author), *whole = integer(author, 1);
    const char *statements[] = {
        TEXT("x = 3 * exp(-abs(x - %s) / b)", whole),
        "x = min(3, log(1 + x + now - since))",
        "gain += now - since; since = now",
        TEXT("gain += pow(1 + x, mod(%s, 3) - 0.5) + sqrt(x)", s),
        "if x > draw(uniform(min = 0, max = 3)) { edge += 1; x = x / 2 }",
        TEXT("%s = max(low%s, min(high%s, floor(x * 1.5)))", s, s + 1, s + 1),
    };
    text_print(&author->out, "%s\n", statements[below(author, LENGTH(statements))]);
}

static void statement(Author *author, int depth) {
    Text *out = &author->out;
    if (author->real && !below(author, 3)) {
        real_statement(author);
        return;
    }
    int s = below(author, author->states), form = below(author, depth ? 9 : 7);
    bool wide = author->kind == MODEL_WIDE;
    if (form < 2) {
        text_print(out, "if s%d < high%d { s%d += 1 } else { edge += 1 }\n", s, s, s);
    } else if (form < 4) {
        text_print(out, "if s%d > low%d { s%d -= 1 }\n", s, s, s);
    } else if (form == 4) {
        text_print(out, "s%d = max(low%d, min(high%d, %s))\n", s, s, s, integer(author, 2));
    } else if (form == 5 && author->array) {
        const char *target = element(author);
        text_print(out, "%s = mod(%s, 3) - 1\n", target, integer(author, 1));
    } else if (form <= 6) {
        const char *large =
            wide ? ONE_OF(author, "255", "256", "65537", "3000000000", "-129", "0.1") : "2";
        const char *drawn = ONE_OF(author, "draw(discrete(values = [1, 7, 300]))",
                                   "draw(uniform(min = 0, max = b))");
        const char *counted = integer(author, 1);
        text_print(out, "gain += %s\n", ONE_OF(author, large, counted, wide ? drawn : "1"));
    } else {
        if (form == 7) text_print(out, "if %s {\n", condition(author, 1));
        else
            text_print(out, "choose {\n%s: {\n", ONE_OF(author, "1", "b", "2.5", "1 + mod(s0, 3)"));
        statement(author, depth - 1);
        text_print(out, form == 7 ? "} else {\n" : "}\n2: {\n");
        statement(author, depth - 1);
        text_print(out, form == 7 ? "}\n" : "}\n}\n");
    }
}

static const char *timing(Author *author) {
    if (author->kind == MODEL_TIMED && below(author, 4))
        return ONE_OF(author, "after uniform(min = 0.2, max = 2)", "after deterministic(value = 1)",
                      "after deterministic(value = b / 2)", "after erlang(k = 3, mean = b)",
                      "after lognormal(mean = 1, sd = 2)", "after gamma(shape = 0.7, mean = 1)",
                      "after weibull(shape = 2, scale = 1 + mod(s0, 2))",
                      "after discrete(values = [0.5, 1, 3])",
                      "after triangular(min = 0, mode = 1, max = 1 + b)",
                      "after exponential(rate = b)");
    const char *counted = TEXT("rate mod(%s, 4) * 0.7", integer(author, 1));
    const char *periodic = author->periodic ? "rate table[turn] / 3" : "rate 1.5";
    return ONE_OF(author, "rate 1", "rate 2.5", "rate b / 2", counted, periodic,
                  "rate 0.5 + 1 / (1 + s0 - low0)", "rate sqrt(b) * min(s0 - low0, 3)");
}

static void declare_states(Author *author) {
    static const int edges[] = {0, 0, 0, -4, 124, 252, -131, 32764, 65532, -32771, 2147483630};
    for (int s = 0; s < author->states; s++) {
        bool wide = author->kind == MODEL_WIDE;
        int low = wide ? edges[below(author, LENGTH(edges))] : -below(author, 2);
        const char *span =
            wide ? ONE_OF(author, "3", "4", "7", "b", "mod(a, 9)") : ONE_OF(author, "2", "b");
        text_print(&author->out, "const low%d = %d\nformula high%d = low%d + %s\n", s, low, s, s,
                   span);
        /* A range from 0 to an edge, and not only around it. */
        const char *bottom = wide && low > 0 && below(author, 2) ? "0" : TEXT("low%d", s);
        text_print(&author->out, "state s%d in %s..high%d = low%d\n", s, s ? bottom : "low0", s, s);
    }
    if (author->array) text_print(&author->out, "state row[%d] in -1..1 = 0\n", author->array);
}

const char *random_model(unsigned seed, ModelKind kind) {
    Author author = {{(unsigned short)(seed * 40503), (unsigned short)(seed * 7919), kind},
                     kind,
                     text_new(test_arena())};
    Text *out = &author.out;
    below(&author, 1);
    author.states = 1 + below(&author, 3);
    author.array = below(&author, 3) ? 0 : kind == MODEL_SMALL || below(&author, 3) ? 2 : 20;
    author.periodic = !below(&author, 4);
    const char *count =
        kind == MODEL_WIDE ? ONE_OF(&author, "1", "5", "21", "43", "171", "345") : "2";
    text_print(out,
               "const table = [3, 1, 4, 2]\ndesign a in 1..%s\ndesign b in 1..3\ncounter "
               "edge\ncounter gain\n",
               count);
    if (author.periodic) text_print(out, "period turn in 1..3 every [2, 0.5, 1.5]\n");
    author.real = kind == MODEL_REAL || (kind == MODEL_TIMED && seed % 2);
    if (author.real)
        text_print(out, "state x real = 1\nstate since real\nevent fade rate 0.3 { x = exp(-x); "
                        "since = now }\n");
    declare_states(&author);
    for (int e = 0, events = 2 + below(&author, 4); e < events; e++) {
        text_print(out, "event e%d %s", e, timing(&author));
        text_print(out, " when %s {\n", e && below(&author, 2) ? condition(&author, 1) : "true");
        for (int left = 1 + below(&author, 3); left--;) statement(&author, 2);
        text_print(out, "}\n");
    }
    /* Each state can always step both ways, so that no path is trapped by chance. */
    for (int s = 0; s < author.states; s++)
        text_print(
            out,
            "event stir%d rate 0.5 { s%d = low%d + mod(s%d - low%d + 1, high%d - low%d + 1) }\n", s,
            s, s, s, s, s, s);
    int ending = below(&author, 4);
    if (ending < 2) text_print(out, "horizon 12\nmeasure last = final(%s)\n", integer(&author, 1));
    if (ending == 0)
        text_print(out, "stop when s0 == high0 and %s\nmeasure length = elapsed\n",
                   condition(&author, 0));
    const char *per = ending < 2 ? "" : " / elapsed";
    text_print(out, "measure edges = edge%s\nmeasure gains = gain%s\nmeasure fired = count(e1)%s\n",
               per, per, per);
    text_print(out, "measure level = average(%s)%s\n", integer(&author, 1),
               ending < 2 ? " * elapsed" : "");
    if (author.real) text_print(out, "measure mean_x = average(log(1 + x))\n");
    return out->at;
}

unsigned model_count(unsigned most) {
    const char *given = getenv("STDCLOCK_TEST_MODELS");
    return given ? (unsigned)strtoul(given, NULL, 10) : is_thorough() ? most : (most + 3) / 4;
}
