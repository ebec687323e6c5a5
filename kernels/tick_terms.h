/* What the host tells a device about the seams of a block, and about the terms of its totals. */
#ifndef STDCLOCK_TICK_TERMS_H
#define STDCLOCK_TICK_TERMS_H

/* Two sets of states that should be equal: the end of a piece, and the start of the next. */
typedef struct {
    unsigned end, guess; /* offsets, in words */
    unsigned is_stale;   /* whether the guess has changed since the piece was run from it */
} Seam;

#if !defined(__OPENCL_VERSION__) || HAS_DOUBLES
enum { TERM_INT32, TERM_INT64, TERM_REAL, TERM_COUNTED };
#define NO_FACTORS 0xffffffffu
#define OF_FAULTS 0xffffffffu

/* A lane's sum in one segment, times its factor, times the unit. */
typedef struct {
    double counted; /* the sum, if it is the same in all lanes */
    double factor, unit;
    unsigned sums, kind; /* where the lanes' sums are otherwise, and of what kind */
    unsigned factors;    /* where the lanes' own factors are, or NO_FACTORS */
    unsigned unused;
} Term;

/* The terms that are added to one total of one path, in order. */
typedef struct {
    unsigned first, count;
    unsigned totals; /* where the lanes' are; or OF_FAULTS, if the terms count failed checks */
} TermList;
#endif

#endif
