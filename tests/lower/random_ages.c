/* Takes the usual random models, and gives their times laws with bounded hazards. */
#include "lower/random_ages.h"

#include "support/random_model.h"
#include "support/support.h"

static const char *const LAWS[] = {
    "lognormal(mean = 1, sd = 0.5)",   "gamma(shape = 2.5, mean = b / 2)",
    "lognormal(mean = 0.7, sd = b)",   "gamma(shape = 0.7 + b, mean = 1)",
    "weibull(shape = 1, scale = 0.8)", "lognormal(mean = 1.5, sd = 0.2)",
    "gamma(shape = 1.2, mean = 0.4)"};

static const char *law_for(const char *model, unsigned number) {
    if (number % 4 == 0 && strstr(model, "period turn"))
        return number % 8 ? "lognormal(mean = turn / b, sd = 0.6)" : "erlang(k = 3, mean = turn)";
    return LAWS[number % LENGTH(LAWS)];
}

static const char *past_call(const char *at) {
    at = strchr(at, '(') + 1;
    for (int depth = 1; depth; at++) depth += (*at == '(') - (*at == ')');
    return at;
}

/* Replaces each law that follows the word. */
static const char *with_laws(const char *model, const char *word, unsigned number) {
    Text out = text_new(test_arena());
    const char *rest = model;
    for (const char *at; (at = strstr(rest, word));) {
        at += strlen(word);
        bool is_law = at[strspn(at, "abcdefghijklmnopqrstuvwxyz")] == '(';
        text_print(&out, "%.*s%s", (int)(at - rest), rest, is_law ? law_for(model, number++) : "");
        rest = is_law ? past_call(at) : at;
    }
    return TEXT("%s%s", out.length ? out.at : "", rest);
}

static const char *candidate(unsigned number, bool has_jobs) {
    if (!has_jobs) return with_laws(random_model(number, MODEL_TIMED), " after ", number);
    const char *model = with_laws(random_job_model(number, true), " after ", number);
    return with_laws(with_laws(model, " for ", number + 2), "hold ", number + 3);
}

const char *random_aged_model(unsigned seed) {
    enum { TRIES = 41 };
    for (unsigned number = seed * TRIES; number < (seed + 1) * TRIES; number++) {
        const char *model = candidate(number, seed % 2);
        bool has_ages = strstr(model, "lognormal(") || strstr(model, "gamma(");
        if (has_ages && strstr(checked(model, ""), "sc   applies")) return model;
    }
    cr_assert_fail("too few models can be thinned by age");
    return NULL;
}
