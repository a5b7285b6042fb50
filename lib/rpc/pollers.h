/* The threads of a server. Each takes events from one completion queue and handles them itself, as handing a call
 * to a worker costs about as much as receiving it. A thread that is about to block leaves another in its place.
 * Private to lib/rpc. */
#pragma once

#include <grpc/grpc.h>
#include <stdbool.h>

/* Every tag on the queue starts with this struct. */
struct akin_event {
    void (*handle)(struct akin_event *event, bool succeeded);
};

struct akin_pollers;

/* Borrows the queue. */
struct akin_pollers *akin_pollers_start(grpc_completion_queue *queue);

/* Brackets work that may take long, within the handling of an event. The callers bound how many do so at once,
 * and so the number of threads. */
void akin_pollers_step_out(struct akin_pollers *pollers);
void akin_pollers_step_in(struct akin_pollers *pollers);

/* Shuts the queue down and waits for the threads. Nothing may be pending. */
void akin_pollers_stop(struct akin_pollers *pollers);
