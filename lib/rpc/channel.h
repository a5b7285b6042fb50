/* The calling side of a service, in two forms: a direct call within the process, and gRPC. Thread-safe. */
#pragma once

#include "lib/rpc/service.h"

struct akin_channel;

/* Paths of PEM and token files; NULL where unused. */
struct akin_channel_opts {
    const char *tls_ca; /* turns TLS on */
    const char *tls_cert, *tls_key;
    const char *tls_server_name; /* the name expected in the peer's certificate, if not the address's host */
    const char *token_file;
    /* Gives a silent peer 30 s rather than 4, and pings it rarely: for the command line, and for etcd, which
     * drops clients that ping often. */
    bool patient;
};

/* Borrows *service. Handlers run on the caller's thread, in the caller's arena, with nothing serialized. */
struct akin_channel *akin_channel_direct(const struct akin_service *service, const char *name);

/* Connects lazily, and reconnects by itself. opts may be NULL. */
enum akin_code akin_channel_open(const ProtobufCServiceDescriptor *descriptor, const char *address,
                                 const struct akin_channel_opts *opts, struct akin_channel **out, struct akin_err *err);

/* The address or name that it was made with. */
const char *akin_channel_name(const struct akin_channel *channel);

/* No call may be in flight. Accepts NULL. */
void akin_channel_free(struct akin_channel *channel);

/* One outgoing call and its outcome. */
struct akin_rpc {
    struct akin_channel *channel;
    const char *method;
    const void *request;
    void *response;      /* out: on success, in the parent's arena; it may point into the request */
    struct akin_err err; /* out */
};

/* Starts all the calls at once and returns when each has ended; the outcome of each is in its own err. They end
 * early at the parent's deadline, after `timeout` nanoseconds (0 for none) or once the parent is cancelled. A
 * peer that is down, frozen or shutting down gives AKIN_UNAVAILABLE. */
void akin_rpc_fanout(struct akin_call *parent, struct akin_rpc *rpcs, size_t count, int64_t timeout);

/* One call, whose error goes to parent->err. `response` is the address of a message pointer, or NULL. */
enum akin_code akin_rpc_call(struct akin_call *parent, struct akin_channel *channel, const char *method,
                             const void *request, void *response);
