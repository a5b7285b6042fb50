/* Searches one segment: bounds every doc's score cheaply, and truly scores only those that could be hits. */
#pragma once

#include "lib/index/top.h"

/* What one search carries from part to part. */
struct akin_search {
    struct akin_top top;
    /* 0 for exact. The auto plan takes it from each calibrated part, and keeps it for the smaller ones after. */
    double caution;
    bool on_trial; /* for calibration: use the caution even where exact would cost no more */
};

/* Offers the part's best docs to the search. Uses the calling thread's scratch memory. */
void akin_scan_part(struct akin_search *search, const struct akin_part *part);
