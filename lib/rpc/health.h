/* gRPC's standard health service. Private to lib/rpc. */
#pragma once

#include "lib/rpc/dispatch.h"

#define AKIN_HEALTH_WATCH_PATH "/grpc.health.v1.Health/Watch"

/* With the handler of Check. */
struct akin_service akin_health_service(struct akin_dispatcher *dispatcher);

/* The open calls of Watch, a stream, and the thread that tells them of changes. */
struct akin_watchers;
struct akin_incoming;

struct akin_watchers *akin_watchers_start(struct akin_dispatcher *dispatcher);
void akin_watch_begin(struct akin_incoming *incoming);

/* Tells them now, rather than at the next look. */
void akin_watchers_update(struct akin_watchers *watchers);

/* Every call has ended. */
void akin_watchers_free(struct akin_watchers *watchers);
