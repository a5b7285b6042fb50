/* What a segment has measured of its own approximate plans. */
#pragma once

#include <stdbool.h>

struct akin_calibration {
    bool measured;
};
