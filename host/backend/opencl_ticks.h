/* What the files of OpenCL on the schedule of ticks share. */
#pragma once

#include "backend/opencl.h"
#include "base/buffer.h"

typedef struct {
    uint32_t end_of_ticks, ticks, end_of_rows, rows;
} PackedSegment;

typedef struct {
    uint32_t *rows; /* until they are sent */
    PackedSegment *segments;
    size_t count;
    Buffer memory;
} PackedBlock;

/* All that lasts only as long as one group of lanes. */
typedef struct {
    cl_mem parameters, columns, states, factors, totals;
    DeviceBuffer ticks[2], segments, strands, sums;
    DeviceBuffer seams, lists, terms, has_fault;
    /* If the kernel takes its ticks in rows. */
    PackedBlock packed[2];
    Buffer rows, row_places;
} LaneMemory;

typedef struct {
    Opencl opencl;
    Remote remote;
    Queue *uploads; /* so that ticks can be sent while a kernel runs */
    Lanes lanes;
    LaneMemory held;

    size_t group;      /* work-items in a work-group; 0 until it is tuned */
    double affordable; /* in one launch: the ticks of a work-item, times the waves of those */
    double started, in_flight; /* when the launches in hand began, and their work in those units */

    cl_kernel mend_seams, clear, gather; /* on a GPU, once they are needed */
} Launcher;

/* opencl_gather.c: fills in the optional part of `remote`. */
void offer_gathering(Launcher *launcher);

/* opencl_rows.c */
const uint32_t *pack_block(Launcher *launcher, const TickBlock *block, size_t *words);
const SegmentPlace *places_in_rows(Launcher *launcher, const TickBlock *block);
