/* What a segment has measured of approximate plans on its own docs: how much caution buys how much recall. */
#pragma once

#include "lib/index/segment.h"

enum {
    AKIN_SHAPES = 2,    /* of queries: by text, and by example */
    AKIN_DEPTHS = 3,    /* k of 10, 100 and 1,000 */
    AKIN_CAUTIONS = 10, /* rising */
};

/* Start zeroed, which promises nothing. */
struct akin_calibration {
    uint32_t docs;                                          /* that were measured */
    float recalls[AKIN_SHAPES][AKIN_DEPTHS][AKIN_CAUTIONS]; /* lower confidence bounds */
};

/* Measures a segment that is not yet shared, on all cores. Small ones are left alone: exact is as fast there. */
void akin_calibrate(struct akin_segment *segment, const _Atomic bool *stop);

/* The least caution that gives the recall, or 0 if only the exact plan does. `depth` is k, divided by the share of
 * docs that a filter passes. */
double akin_caution_for(const struct akin_calibration *calibration, bool by_example, double depth, double recall);

/* The stored form is empty if nothing was measured. Reading gives false if it was measured on other plans than
 * this version's. */
void akin_calibration_write(const struct akin_calibration *calibration, struct akin_buf *out);
bool akin_calibration_read(struct akin_bytes bytes, struct akin_calibration *calibration);
