/* What the host and a kernel on visits exchange. The host includes this file too. */
#ifndef VISIT_CALL_H
#define VISIT_CALL_H

/* A row of a buffer has a double for each of so many lanes. */
enum { VISIT_LANES = 8 };

/* A station's step adds to its sums whatever the time, or only between limits of time. */
enum { VISIT_WHOLE, VISIT_LIMITED, VISIT_FORMS };

/* A server's free time may carry so many values. The first is NO_JOB if no job goes on from it. */
enum { MOST_CARRIED = 8 };
#define NO_JOB (-0x1.23456789abcdep+1023)

/* Takes one tile of a station through some jobs. The offsets are in doubles. */
typedef struct {
    unsigned station, form;
    unsigned jobs; /* a job that arrives at infinity is only padding */
    unsigned input, input_gap, output;
    /* The kept columns are followed by the later free times of the servers, and then by those of
     * the places in the queue. Each list ascends, and is padded with infinity. Each of a
     * server's is followed by the values that it carries. */
    unsigned kept, later_servers, later_places;
} VisitCall;

/* The columns of a rota, which gives a station's servers in each slice of the periods' cycle. */
enum {
    ROTA_OPENING, /* when a server is there for the job in hand */
    ROTA_SLICE,   /* that holds that time */
    ROTA_CYCLES,  /* that have gone by */
    ROTA_LAST,    /* the time beyond which nothing matters */
    ROTA_MOST,    /* servers in any slice */
    ROTA_SLICES,
    ROTA_TABLE /* for each slice: its end in the cycle, and its servers */
};

#endif
