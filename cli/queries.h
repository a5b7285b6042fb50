/* `search --queries`: a file of SearchRequests, answered in order as JSON Lines. */
#pragma once

#include "cli/client.h"
#include "cli/lines.h"

/* Each line takes from `defaults` the members that it does not name. Lines are sent in batches, but none waits for
 * input that has not arrived, so a program may write one query and read its answer.
 *
 * A failed query ends the run, after the answers before it. With keep_going its answer is {"error": ...} instead,
 * and the run fails at the end. */
enum akin_code akin_queries_answer(const struct akin_client *client, struct akin_lines *lines,
                                   const Akin__V1__SearchRequest *defaults, bool keep_going, struct akin_err *err);
