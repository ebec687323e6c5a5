/* An automaton for a path formula that is made of X, F, U, "and" and "or".
 *
 * A position is what the rest of the path still owes: a choice among sets of subformulas, of which
 * all of one set must hold. Reading a state turns each subformula into what it owes from the next
 * state on. */
#include "base/limits.h"
#include "parse/prism/prism.h"

#include <string.h>

enum { MOST_TERMS = 64, MOST_ATOMS = 10, MOST_POSITIONS = 128, MOST_WAYS = 64 };

typedef enum { TERM_ATOM, TERM_AND, TERM_OR, TERM_NEXT, TERM_UNTIL } TermKind;

/* A subformula, with negations only in its atoms. */
typedef struct {
    TermKind kind;
    size_t a, b; /* its operands; for an atom, its number and the value that it must have */
} Term;

/* Each way is a set of terms. They are in order, and none holds another. */
typedef struct {
    size_t count;
    uint64_t ways[MOST_WAYS];
} Debt;

typedef struct {
    Translator *translator;
    Query *query;
    Term terms[MOST_TERMS];
    Expr atoms[MOST_ATOMS];
    size_t term_count, atom_count, depth;
    bool is_endless; /* whether some subformula can never be shown to hold */
} Compiler;

_Noreturn static void fail_too_large(const Compiler *compiler) {
    fail_at(compiler->translator->builder.arena, compiler->query->place,
            "its path formula is too large: the limits are %d operators, %d different conditions "
            "and an automaton of %d states",
            MOST_TERMS, MOST_ATOMS, MOST_POSITIONS);
}

static bool is_connective(const Node *node) {
    if (node->kind == NODE_UNARY) return !strcmp(node->text, "not");
    return node->kind == NODE_BINARY && (!strcmp(node->text, "and") || !strcmp(node->text, "or"));
}

bool has_temporal(const PrismFile *file, const Node *node) {
    /* A long chain of operators leans to the left, and only its right operands count as nested. */
    for (; is_connective(node); node = node->a)
        if (node->b && has_temporal(file, node->b)) return true;
    return is_temporal(clause_of(file, node));
}

static size_t add_term(Compiler *compiler, TermKind kind, size_t a, size_t b) {
    for (size_t i = 0; i < compiler->term_count; i++) {
        const Term *term = &compiler->terms[i];
        if (term->kind == kind && term->a == a && term->b == b) return i;
    }
    if (compiler->term_count == MOST_TERMS) fail_too_large(compiler);
    compiler->terms[compiler->term_count] = (Term){kind, a, b};
    return compiler->term_count++;
}

static size_t add_atom(Compiler *compiler, Expr holds, bool negated) {
    if (holds->op == OP_NOT) return add_atom(compiler, holds->a, !negated);
    size_t atom = 0;
    while (atom < compiler->atom_count && compiler->atoms[atom] != holds) atom++;
    if (atom == MOST_ATOMS) fail_too_large(compiler);
    if (atom == compiler->atom_count) compiler->atoms[compiler->atom_count++] = holds;
    return add_term(compiler, TERM_ATOM, atom, !negated);
}

static size_t read_term(Compiler *compiler, const Node *node, bool negated);

/* !(G b) is F !b; !(a R b) is !a U !b; and !(a W b) is !b U (!a & !b). */
static size_t read_temporal(Compiler *compiler, const Clause *clause, bool negated) {
    Builder *builder = &compiler->translator->builder;
    if (clause->from || clause->to)
        fail_at(builder->arena, clause->place,
                "a time bound is supported only in a path with one temporal operator");
    size_t right = read_term(compiler, clause->operand, negated);
    if (clause->kind == CLAUSE_NEXT) return add_term(compiler, TERM_NEXT, right, 0);
    bool must_come = clause->kind == CLAUSE_EVENTUALLY || clause->kind == CLAUSE_UNTIL;
    compiler->is_endless |= must_come == negated;
    size_t left = clause->left ? read_term(compiler, clause->left, negated)
                               : add_atom(compiler, builder->graph->one, false);
    if (clause->kind != CLAUSE_WEAK_UNTIL) return add_term(compiler, TERM_UNTIL, left, right);
    return add_term(compiler, TERM_UNTIL, right, add_term(compiler, TERM_AND, left, right));
}

static size_t read_term(Compiler *compiler, const Node *node, bool negated) {
    Translator *translator = compiler->translator;
    Graph *graph = translator->builder.graph;
    if (!has_temporal(translator->file, node)) {
        Expr holds = build_operand(translator, compiler->query, node, graph->one);
        return add_atom(compiler, truth(graph, holds), negated);
    }
    if (++compiler->depth > LIMIT_NESTING) fail_too_large(compiler);
    size_t term;
    if (node->kind == NODE_UNARY) {
        term = read_term(compiler, node->a, !negated);
    } else if (node->kind == NODE_BINARY) {
        bool is_and = !strcmp(node->text, "and") != negated;
        size_t left = read_term(compiler, node->a, negated);
        size_t right = read_term(compiler, node->b, negated);
        term = add_term(compiler, is_and ? TERM_AND : TERM_OR, left, right);
    } else {
        term = read_temporal(compiler, clause_of(translator->file, node), negated);
    }
    compiler->depth--;
    return term;
}

static const Debt UNPAYABLE = {0}, PAID = {1};

static Debt owing(size_t term) { return (Debt){1, {(uint64_t)1 << term}}; }

static void add_way(const Compiler *compiler, Debt *debt, uint64_t way) {
    size_t kept = 0;
    for (size_t i = 0; i < debt->count; i++)
        if (!(debt->ways[i] & ~way)) return;
    for (size_t i = 0; i < debt->count; i++)
        if (way & ~debt->ways[i]) debt->ways[kept++] = debt->ways[i];
    if (kept == MOST_WAYS) fail_too_large(compiler);
    debt->count = kept + 1;
    for (; kept && debt->ways[kept - 1] > way; kept--) debt->ways[kept] = debt->ways[kept - 1];
    debt->ways[kept] = way;
}

static Debt one_of(const Compiler *compiler, Debt a, const Debt *b) {
    for (size_t i = 0; i < b->count; i++) add_way(compiler, &a, b->ways[i]);
    return a;
}

static Debt all_of(const Compiler *compiler, Debt a, const Debt *b) {
    Debt product = UNPAYABLE;
    for (size_t i = 0; i < a.count; i++)
        for (size_t j = 0; j < b->count; j++) add_way(compiler, &product, a.ways[i] | b->ways[j]);
    return product;
}

/* What each term owes after a state in which the atoms have the bits of `letter`. */
static void read_letter(const Compiler *compiler, size_t letter, Debt *after) {
    for (size_t i = 0; i < compiler->term_count; i++) {
        Term term = compiler->terms[i];
        switch (term.kind) {
        case TERM_ATOM: after[i] = (letter >> term.a & 1) == term.b ? PAID : UNPAYABLE; break;
        case TERM_AND: after[i] = all_of(compiler, after[term.a], &after[term.b]); break;
        case TERM_OR: after[i] = one_of(compiler, after[term.a], &after[term.b]); break;
        case TERM_NEXT: after[i] = owing(term.a); break;
        case TERM_UNTIL:
            after[i] = all_of(compiler, owing(i), &after[term.a]);
            after[i] = one_of(compiler, after[i], &after[term.b]);
            break;
        }
    }
}

static Debt carry_on(const Compiler *compiler, const Debt *debt, const Debt *after) {
    Debt next = UNPAYABLE;
    for (size_t w = 0; w < debt->count; w++) {
        Debt way = PAID;
        for (size_t i = 0; i < compiler->term_count; i++)
            if (debt->ways[w] >> i & 1) way = all_of(compiler, way, &after[i]);
        next = one_of(compiler, next, &way);
    }
    return next;
}

typedef LIST(Debt) Positions;

static size_t position_of(const Compiler *compiler, Arena *arena, Positions *positions, Debt debt) {
    EACH (known, *positions)
        if (known->count == debt.count &&
            !memcmp(known->ways, debt.ways, debt.count * sizeof *debt.ways))
            return (size_t)(known - positions->at);
    if (positions->count == MOST_POSITIONS) fail_too_large(compiler);
    PUSH(arena, *positions, debt);
    return positions->count - 1;
}

/* The value in `next` at the letter of the state, from the atoms from `atom` on. */
static Expr choose_by_atoms(const Compiler *compiler, const size_t *next, size_t atom,
                            size_t letter) {
    Graph *graph = compiler->translator->builder.graph;
    if (atom == compiler->atom_count) return constant(graph, (double)next[letter]);
    Expr then = choose_by_atoms(compiler, next, atom + 1, letter | (size_t)1 << atom);
    Expr otherwise = choose_by_atoms(compiler, next, atom + 1, letter);
    return choice(graph, compiler->atoms[atom], then, otherwise);
}

/* Equal automata are one, so that equal queries are. */
static const Automaton *keep_automaton(Translator *translator, Exprs moves) {
    MapValue *known = map_put(&translator->automata, moves.at, moves.count * sizeof(Expr));
    if (known->pointer) return known->pointer;
    Automaton *automaton = NEW(translator->builder.arena, Automaton, 1);
    *automaton = (Automaton){moves.count, moves.at};
    return known->pointer = automaton;
}

static const Automaton *compile(const Compiler *compiler, size_t root) {
    Builder *builder = &compiler->translator->builder;
    Arena *scratch = arena_child(builder->arena);
    size_t letters = (size_t)1 << compiler->atom_count;
    size_t *next = NEW(scratch, size_t, letters);
    Debt *after = NEW(scratch, Debt, compiler->term_count);
    Positions positions = {0};
    PUSH(scratch, positions, UNPAYABLE);
    PUSH(scratch, positions, PAID);
    PUSH(scratch, positions, owing(root));
    Exprs moves = {0};
    for (size_t at = 0; at < positions.count; at++) {
        for (size_t letter = 0; letter < letters; letter++) {
            builder->steps += compiler->term_count;
            spend_step(builder, compiler->query->place);
            read_letter(compiler, letter, after);
            Debt debt = carry_on(compiler, &positions.at[at], after);
            next[letter] = position_of(compiler, scratch, &positions, debt);
        }
        PUSH(builder->arena, moves, choose_by_atoms(compiler, next, 0, 0));
    }
    arena_free(scratch);
    return keep_automaton(compiler->translator, moves);
}

const Automaton *build_automaton(Translator *translator, Query *query, const Node *path,
                                 bool negated) {
    Compiler compiler = {translator, query};
    size_t root = read_term(&compiler, path, negated);
    return compiler.is_endless ? NULL : compile(&compiler, root);
}

const Automaton *build_next_automaton(Translator *translator, Query *query, const Node *operand) {
    Compiler compiler = {translator, query};
    size_t root = add_term(&compiler, TERM_NEXT, read_term(&compiler, operand, false), 0);
    return compile(&compiler, root);
}
