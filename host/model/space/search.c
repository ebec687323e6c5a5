/* Prunes the design space: exactly for linear requirements, and by interval arithmetic for the
 * others. */
#include "model/space/search.h"

#include <math.h>

#include "model/linear.h"
#include "model/operators.h"
#include "model/walk.h"

/* One variable's part in a linear requirement. The sum up to it must lie in [low, high] for the
 * rest to fit. Factors are scaled so that every sum is a whole number. */
typedef struct Share {
    double factor, low, high, sum;
    const struct Share *before;
    size_t level, next_level; /* 0 if no later variable has a part */
} Share;

typedef struct {
    Exprs nodes;
    size_t (*operands)[3];
    Interval *values;
    size_t last_level;
} Condition;

typedef struct {
    LIST(Share *) shares;
    LIST(Condition *) conditions;
    size_t needed_until; /* the last level whose conditions read this variable */
} Level;

struct Search {
    Arena *arena;
    const Model *model;
    Level *levels;
    LIST(Share *) shares;
    uint32_t *codes;
    double *key, work;
    bool impossible;
};

static Expr forgive(Rewriter *rewriter, Expr e) {
    Graph *graph = rewriter->graph;
    if (!OPERATORS[e->op].compares || (is_whole(e->a) && is_whole(e->b))) return NULL;
    Expr a = rewrite(rewriter, e->a), b = rewrite(rewriter, e->b);
    Expr size = binary(graph, OP_MIN, binary(graph, OP_MAX, b, minus(graph, graph->zero, b)),
                       constant(graph, 1e300));
    Expr slack = times(graph, size, constant(graph, 1e-12));
    if (e->op == OP_LESS) return less(graph, a, minus(graph, b, slack));
    Expr below = at_most(graph, a, plus(graph, b, slack));
    return e->op == OP_AT_MOST ? below
                               : both(graph, below, at_most(graph, minus(graph, b, slack), a));
}

Expr forgiving(Graph *graph, Expr requirement) {
    Rewriter rewriter = rewriter_new(graph->arena, graph, forgive, NULL);
    return rewrite(&rewriter, requirement);
}

static bool is_nearly_whole(double x) {
    return fabs(x) < 1e12 && fabs(x - round(x)) <= 1e-14 * fmax(fabs(x), 1);
}

/* The power of ten that makes every term whole, or 0. */
static double whole_scale(const Model *model, const Linear *form) {
    for (int digits = 0; digits <= 6; digits++) {
        double scale = pow(10, digits);
        bool whole = is_nearly_whole(form->offset * scale);
        EACH (term, form->terms) {
            if (term->atom->op != OP_DESIGN) return 0;
            const Domain *domain = &model->variables.at[term->atom->index].domain;
            for (size_t i = 0;
                 whole && i < (domain->values ? domain->count : smaller(domain->count, 2)); i++)
                whole = is_nearly_whole(term->factor * scale * domain_value(domain, i));
            whole = whole &&
                    is_nearly_whole(term->factor * scale * domain_value(domain, domain->count - 1));
        }
        if (whole) return scale;
    }
    return 0;
}

static void add_shares(Search *search, const Linear *form, double scale, double low, double high) {
    Share *later = NULL;
    for (size_t level = search->model->variables.count; level--;) {
        EACH (term, form->terms) {
            if (term->atom->index != level || term->factor == 0) continue;
            Share *share = NEW(search->arena, Share, 1);
            *share = (Share){term->factor * scale, low, high, .level = level,
                             .next_level = later ? later->level : 0};
            Interval range = search->model->variables.at[level].range;
            low -= round(fmax(share->factor * range.low, share->factor * range.high));
            high -= round(fmin(share->factor * range.low, share->factor * range.high));
            if (later) later->before = share;
            later = share;
            PUSH(search->arena, search->levels[level].shares, share);
            PUSH(search->arena, search->shares, share);
        }
    }
    search->impossible |= low > 0 || high < 0;
}

/* False if the requirement is not linear. */
static bool add_linear(Search *search, Expr e, Keeping keeping) {
    bool negated = e->op == OP_NOT;
    if (negated) e = e->a;
    if (!OPERATORS[e->op].compares || (negated && e->op == OP_EQUAL)) return false;
    Linear form = {0};
    linear_add(search->arena, &form, e->a, 1);
    linear_add(search->arena, &form, e->b, -1);
    double scale = whole_scale(search->model, &form);
    if (scale == 0) return false;
    double high = round(-form.offset * scale) - (e->op == OP_LESS);
    if (e->op == OP_EQUAL) add_shares(search, &form, scale, high, high);
    else if (keeping != KEEP_LINEAR_EQUATIONS)
        add_shares(search, &form, scale, negated ? high + 1 : -INFINITY, negated ? INFINITY : high);
    return true;
}

static void add_condition(Search *search, Expr e) {
    Arena *arena = search->arena;
    Condition *condition = NEW(arena, Condition, 1);
    Exprs nodes = condition->nodes = walk(arena, &e, 1);
    condition->operands = arena_alloc(arena, nodes.count, sizeof *condition->operands);
    condition->values = NEW(arena, Interval, nodes.count);
    Map position = map_new(arena);
    for (size_t i = 0; i < nodes.count; i++) {
        Expr node = nodes.at[i], operands[] = {node->a, node->b, node->c};
        note(&position, node)->index = i;
        for (size_t k = 0; k < 3 && operands[k]; k++)
            condition->operands[i][k] = note_of(&position, operands[k])->index;
        if (node->op == OP_DESIGN)
            condition->last_level = larger(condition->last_level, node->index);
    }
    EACH (node, nodes) {
        if ((*node)->op != OP_DESIGN) continue;
        Level *level = &search->levels[(*node)->index];
        PUSH(arena, level->conditions, condition);
        level->needed_until = larger(level->needed_until, condition->last_level);
    }
}

Search *search_new(Arena *arena, const Model *model, Keeping keeping) {
    size_t variables = model->variables.count;
    Search *search = NEW(arena, Search, 1);
    *search = (Search){arena, model, NEW(arena, Level, variables),
                       .codes = NEW(arena, uint32_t, variables)};
    Exprs parts = {0};
    if (keeping != KEEP_NONE)
        EACH (requirement, model->requirements) flatten(arena, requirement->holds, OP_AND, &parts);
    EACH (part, parts) {
        if (is_constant(*part)) search->impossible |= (*part)->value == 0;
        else if (!add_linear(search, *part, keeping) && keeping == KEEP_ALL)
            add_condition(search, forgiving(model->graph, *part));
    }
    search->key = NEW(arena, double, 1 + variables + search->shares.count);
    return search;
}

/* Whether the condition can hold with the variable at `level` in `range`. */
static bool may_hold(Search *search, const Condition *condition, size_t level, Interval range) {
    bool exact = level == condition->last_level && range.low == range.high;
    Interval *values = condition->values;
    search->work += 4.0 * (double)condition->nodes.count;
    for (size_t i = 0; i < condition->nodes.count; i++) {
        Expr e = condition->nodes.at[i];
        const size_t *from = condition->operands[i];
        if (e->op == OP_DESIGN) {
            const Variable *variable = &search->model->variables.at[e->index];
            double value = domain_value(&variable->domain, search->codes[e->index]);
            values[i] = e->index < level    ? between(value, value)
                        : e->index == level ? range
                                            : variable->range;
        } else if (exact) {
            double value =
                operate_once(e, values[from[0]].low, values[from[1]].low, values[from[2]].low);
            values[i] = between(value, value);
        } else {
            values[i] = interval_apply(e, values[from[0]], values[from[1]], values[from[2]]);
        }
    }
    return values[condition->nodes.count - 1].high != 0;
}

static bool conditions_may_hold(Search *search, size_t level, size_t first, size_t last) {
    const Domain *domain = &search->model->variables.at[level].domain;
    EACH (condition, search->levels[level].conditions)
        if (!may_hold(search, *condition, level,
                      between(domain_value(domain, first), domain_value(domain, last))))
            return false;
    return true;
}

static double sum_before(const Share *share) { return share->before ? share->before->sum : 0; }

Candidates search_begin(Search *search, size_t level) {
    const Domain *domain = &search->model->variables.at[level].domain;
    double first = 0, last = search->impossible ? -1 : (double)domain->count - 1;
    search->work += 1 + (double)search->levels[level].shares.count;
    if (domain->step > 0 && domain->count > 1)
        EACH (each, search->levels[level].shares) {
            const Share *share = *each;
            double base = sum_before(share) + round(share->factor * domain_value(domain, 0)),
                   step = round(share->factor * domain->step);
            double a = (share->low - base) / step, b = (share->high - base) / step;
            first = fmax(first, ceil(fmin(a, b)));
            last = fmin(last, floor(fmax(a, b)));
        }
    return first <= last ? (Candidates){(size_t)first, (size_t)last + 1} : (Candidates){0, 0};
}

static bool assign(Search *search, size_t level, size_t code) {
    double value = domain_value(&search->model->variables.at[level].domain, code);
    search->codes[level] = (uint32_t)code;
    search->work += 1 + (double)search->levels[level].shares.count;
    EACH (each, search->levels[level].shares) {
        Share *share = *each;
        share->sum = sum_before(share) + round(share->factor * value);
        if (share->sum < share->low || share->sum > share->high) return false;
    }
    return conditions_may_hold(search, level, code, code);
}

bool search_next(Search *search, size_t level, Candidates *candidates) {
    bool ascending = search->model->variables.at[level].domain.step > 0;
    while (candidates->next < candidates->end) {
        if (assign(search, level, candidates->next++)) return true;
        /* Gallops over values that are ruled out together. */
        for (size_t stride = 4; ascending && candidates->next < candidates->end; stride *= 2) {
            size_t end = smaller(candidates->next + stride, candidates->end);
            if (conditions_may_hold(search, level, candidates->next, end - 1)) break;
            candidates->next = end;
        }
    }
    return false;
}

bool search_is_flat(const Search *search, size_t level) {
    const Domain *domain = &search->model->variables.at[level].domain;
    EACH (share, search->levels[level].shares)
        if ((*share)->next_level || domain->step == 0 || domain->count == 1) return false;
    return !search->levels[level].conditions.count;
}

size_t search_key(Search *search, size_t level, const double **key) {
    size_t length = 0;
    search->key[length++] = (double)level;
    EACH (share, search->shares)
        if ((*share)->level < level && (*share)->next_level >= level)
            search->key[length++] = (*share)->sum + 0.0;
    for (size_t v = 0; v < level; v++)
        if (search->levels[v].needed_until >= level) search->key[length++] = search->codes[v];
    search->work += 4 + (double)(search->shares.count + level) / 8;
    *key = search->key;
    return length * sizeof(double);
}

const uint32_t *search_codes(const Search *search) { return search->codes; }

double search_work(const Search *search) { return search->work; }

bool search_accepts(Search *search, const uint32_t *codes) {
    for (size_t level = 0; level < search->model->variables.count; level++)
        if (!assign(search, level, codes[level])) return false;
    return !search->impossible;
}
