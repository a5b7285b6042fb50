/* What `serve`, `shard` and `coordinator` share: their flags, their ports, and the course of a server's life.
 *
 *     akin_host_start; open the data; akin_host_attach; akin_host_wait; akin_host_stop; close the data */
#pragma once

#include "cli/args.h"
#include "lib/rpc/channel.h"

/* TLS, tokens, limits, logs and draining. A server command sets `.shared = akin_host_flags`, and declares --listen
 * and --http itself. */
extern const struct akin_flag akin_host_flags[];

/* For the table of a command that calls shards or is one. */
/* clang-format off */
#define AKIN_CLUSTER_FLAGS                                                                                            \
    {"http", .type = AKIN_FLAG_TEXT, .value = "HOST:PORT", .help = "also serve HTTP here, with probes and metrics"},  \
    {"cluster-token-file", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "the token of calls to shards"},          \
    {"tls-ca", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "call shards by TLS, trusting these certificates"},   \
    {"tls-server-name", .type = AKIN_FLAG_TEXT, .value = "NAME",                                                      \
     .help = "the name in the shards' certificates, if not their host"},                                              \
    {"cluster-cert", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "show shards this, rather than --tls-cert"},    \
    {"cluster-key", .type = AKIN_FLAG_PATH, .value = "FILE", .help = "its private key"}
/* clang-format on */

struct akin_host;

/* Sets up the log and signals, checks the flags and listens; call it before any thread starts. `services` ends
 * with NULL. If the first is not the public service, this is a shard, and its callers need the cluster token. */
enum akin_code akin_host_start(struct akin_args *args, const ProtobufCServiceDescriptor *const *services,
                               struct akin_host **out, struct akin_err *err);

/* Of gRPC, with the port that was bound. */
const char *akin_host_address(const struct akin_host *host);

/* From then on the service answers, and counts as ready when it says so. It must live until akin_host_stop. */
void akin_host_attach(struct akin_host *host, const struct akin_service *service);

/* Returns after SIGTERM or SIGINT and --drain-delay. The process is then not ready, but still answers. */
void akin_host_wait(struct akin_host *host);

/* Closes the ports, waits for the calls under way and frees the host. Accepts NULL. */
void akin_host_stop(struct akin_host *host);

/* How to call shards, from AKIN_CLUSTER_FLAGS. */
struct akin_channel_opts akin_host_channel_opts(const struct akin_args *args);
