/* Serves a dispatcher's services over gRPC, with the standard health and reflection services. */
#pragma once

#include "lib/rpc/address.h"
#include "lib/rpc/dispatch.h"
#include "lib/rpc/secret.h"

struct akin_server;

struct akin_server_opts {
    struct akin_dispatcher *dispatcher; /* outlives the server */
    struct akin_address address;        /* port 0 takes any free one */
    struct akin_tls tls;
    int max_request_bytes;
};

/* Block the signals that should end the process first, so that gRPC's threads do not receive them. */
enum akin_code akin_server_start(const struct akin_server_opts *opts, struct akin_server **out, struct akin_err *err);

/* With the port that was bound. */
const char *akin_server_address(const struct akin_server *server);

/* Takes no more calls, lets those under way run until `deadline`, a time of akin_now(), then cancels them, waits
 * for their handlers and frees the server. Accepts NULL. */
void akin_server_stop(struct akin_server *server, int64_t deadline);
