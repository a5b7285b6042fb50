/* Learns field weights from judged questions, through the public service. */
#pragma once

#include "cli/quality/ask.h"

/* Replaces the values of *weights, which lists the fields that may count. */
enum akin_code akin_learn_weights(struct akin_args *args, struct akin_questions questions, uint32_t k,
                                  struct akin_weights *weights, struct akin_err *err);
